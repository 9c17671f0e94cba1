"""The options that forecast a catalog before a run, and save that forecast."""

import functools
import inspect
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._catalog_options import id_list, selected
from fastprop.cli._files import require_file
from fastprop.cli._run_options import method_options
from fastprop.cli.force_options import force_options

# `_catalog` with the values of its options, not yet called.
Loader = functools.partial["fp.Catalog"]

_OF_METHOD = list(inspect.signature(method_options).parameters)
_OF_FORCES = list(inspect.signature(force_options).parameters)
_OF_WEATHER = ("space_weather", "msis")


@dataclass(frozen=True)
class Forecasting:
    """What the options ask for, and whether the user left the method and the forces open."""

    wanted: bool
    file: str | None
    sets_method: bool
    sets_forces: bool

    def catalog(
        self, load: Loader, start: str | None, forces: "fp.Forces", threads: int | None
    ) -> "tuple[fp.Catalog, list[str]]":
        """The catalog to run, and lines for the summary."""
        if not self.wanted:
            return load(), []
        # A satellite's shell is told from its neighbours, so --id must wait for the forecast.
        wanted = id_list(load.keywords["ids"], "--id")
        records = _records(load, start)
        selected(records, wanted)  # a misspelt one need not
        began = time.perf_counter()
        weather = forces.density if isinstance(forces.density, fp.MSIS) else None
        ahead = fp.forecast(records, weather, start=start, threads=threads)
        elapsed_s = time.perf_counter() - began
        lines = [f"records  {len(records):,} read; {len(ahead):,} forecast, in {elapsed_s:.2f} s"]
        if self.file is not None:
            ahead.save(self.file)
            lines.append(f"saved    {self.file}: that forecast, to give as FILE to later runs")
        return selected(ahead, wanted), lines

    def defaults(self, catalog: "fp.Catalog") -> dict[str, Any]:
        """Arguments by which a run follows a new or a saved forecast, where no option is given."""
        from fastprop._catalog.catalog import columns_of
        from fastprop._propagators.defaults import DEFAULT_FORCES

        arguments: dict[str, Any] = {}
        if columns_of(catalog).has_forecast.any():
            if not self.sets_method:
                arguments["method"] = "auto"
            if not self.sets_forces:
                arguments["forces"] = DEFAULT_FORCES
            if self.wanted:  # its own, for "now" has moved on
                arguments["start"] = None
        return arguments


def forecast_options(
    context: typer.Context,
    forecast: Annotated[
        bool,
        typer.Option(
            "--forecast",
            help="Give each object the best prediction, from all its sets and --space-weather.",
        ),
    ] = False,
    save_forecast: Annotated[
        str | None, typer.Option(metavar="FILE", help="A .npz of the forecast, for later runs.")
    ] = None,
) -> Forecasting:
    """The forecast that the options describe. An option that would undo it is an error."""
    if not forecast:
        if save_forecast is not None:
            raise fp.InputError("--save-forecast saves what --forecast makes; add --forecast.")
        sets_method, sets_forces = (bool(_typed(context, x)) for x in (_OF_METHOD, _OF_FORCES))
        return Forecasting(False, None, sets_method, sets_forces)
    is_auto = context.params["method"].strip().lower() == "auto"
    rivals = {
        "chooses each object's start": ["fit", "fit_arc", "fit_residuals"],
        "reads all of an object's sets by itself": ["history"],
        "chooses each object's method": [x for x in _OF_METHOD if x != "method" or not is_auto],
        "chooses the forces, and takes only --space-weather and --msis": [
            name for name in _OF_FORCES if name not in _OF_WEATHER
        ],
    }
    for reason, names in rivals.items():
        if flags := _typed(context, names):
            raise fp.InputError(f"--forecast {reason}; leave out {' and '.join(flags)}.")
    if save_forecast is not None:
        path = require_file(save_forecast, "--save-forecast", [".npz"])
        for name in context.params["out"] or ():
            if name.lower().endswith(".npz") and require_file(name, "--out", [".npz"]) == path:
                raise fp.InputError(f"--save-forecast and --out are both {name}; give two names.")
    return Forecasting(True, save_forecast, sets_method=False, sets_forces=False)


def loader_of(group: "Callable[..., fp.Catalog]") -> Callable[..., Loader]:
    """The same options, but the command reads the files when it is ready to."""

    @functools.wraps(group)
    def loader(**options: Any) -> Loader:
        return functools.partial(group, **options)

    return loader


def _records(load: Loader, start: str | None) -> "fp.Catalog":
    """Every record of every object. Burns come last, or a set after the start would refuse them."""
    from fastprop._catalog.catalog import catalog_of, columns_of
    from fastprop._catalog.history import one_instant
    from fastprop._forecast.records import known_by

    instant = None if start is None else one_instant(start, "--start")
    records = load(ids=None, keep_all=True, manoeuvres=None)
    if load.keywords["manoeuvres"] is None:
        return records
    if instant is not None:
        records = catalog_of(known_by(columns_of(records), instant), records.rejected)
    options = {name: load.keywords[name] for name in ("manoeuvres", "strict", "encoding")}
    return fp.load(records, keep_all=True, **options)


def _typed(context: Any, names: Iterable[str]) -> list[str]:
    """The flags of those parameters that the command line gives, even at their default values."""
    options = {option.name: option for option in context.command.params}
    return [
        (options[name].secondary_opts if context.params[name] is False else options[name].opts)[0]
        for name in names
        if name in options and context.get_parameter_source(name).name == "COMMANDLINE"
    ]
