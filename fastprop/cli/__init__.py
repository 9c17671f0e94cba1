"""The command line: one file a command.

A command is a function in `_COMMANDS`. Its parameters are its options, and `with_options` adds the
groups of options that commands share.

Help must not wait for NumPy and Numba. So in this package the names of `fp` are used only inside
functions and in quoted annotations, and NumPy and private helpers are imported inside functions.
"""

import functools
import gc
from typing import Annotated, Any

import typer

from fastprop.cli._exits import plain_endings
from fastprop.cli._repeats import NamingDroppedFiles
from fastprop.cli._terminal import tolerate_any_encoding
from fastprop.cli.accuracy import accuracy
from fastprop.cli.backtest import backtest
from fastprop.cli.compile import compile
from fastprop.cli.convert import convert
from fastprop.cli.determine import determine
from fastprop.cli.download import download
from fastprop.cli.fit_tle import fit_tle
from fastprop.cli.info import info
from fastprop.cli.lifetime import lifetime
from fastprop.cli.passes import passes
from fastprop.cli.propagate import propagate
from fastprop.cli.risk import risk
from fastprop.cli.screen import screen

_COMMANDS = (
    propagate,
    screen,
    passes,
    risk,
    determine,
    lifetime,
    backtest,
    accuracy,
    info,
    convert,
    fit_tle,
    download,
    compile,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        # Typer would import Pydantic to check the None of this flag, which doubles the time that
        # a command's own help takes.
        "default_map": {"help": False},
    },
)


def _options_of(name: str) -> list[str]:
    group: Any = typer.main.get_command(app)
    return [option for parameter in group.commands[name].params for option in parameter.opts]


for command in _COMMANDS:
    endings = plain_endings(functools.partial(_options_of, command.__name__.replace("_", "-")))
    app.command(cls=NamingDroppedFiles)(endings(command))


def _show_version(asked: bool) -> None:
    if asked:
        import importlib.metadata

        try:
            print("fastprop", importlib.metadata.version("fastprop"))
        except importlib.metadata.PackageNotFoundError:
            print("fastprop, from a source folder that is not installed")
        raise typer.Exit


@app.callback()
def _fastprop(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Numerical propagation and conjunction screening of whole satellite catalogs."""


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its code: 0, or 2 for bad input.

    Example:
        `sys.argv[1:] = ["info", "catalog.tle"]`, and then `fastprop.cli.main()`.
    """
    # Numba's imports leave so many objects that searching them for cycles, during the run and
    # again at exit, takes a third of a short command's time.
    gc.set_threshold(50_000)
    tolerate_any_encoding()
    try:
        app(prog_name="fastprop")
    finally:
        gc.freeze()
