"""The command line: one file a command, on the public names of fastprop alone."""

import gc
import importlib.metadata
from typing import Annotated

import typer

from fastprop.cli._exits import plain_endings
from fastprop.cli.accuracy import accuracy
from fastprop.cli.info import info
from fastprop.cli.propagate import propagate
from fastprop.cli.screen import screen

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (propagate, screen, accuracy, info):
    app.command()(plain_endings()(command))


def _show_version(asked: bool) -> None:
    if asked:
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
    """Run the command that the arguments name, and exit."""
    # Numba's imports leave so many objects that searching them for cycles, during the run and
    # again at exit, takes a third of a short command's time.
    gc.freeze()
    gc.set_threshold(50_000)
    try:
        app(prog_name="fastprop")
    finally:
        gc.freeze()
