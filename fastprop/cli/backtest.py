"""fastprop backtest: forecasts from past element sets, scored against the later ones."""

import functools
import sys
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._catalog_options import history_options
from fastprop.cli._files import require_file
from fastprop.cli._groups import with_options
from fastprop.cli._pictures import new_picture, require_picture
from fastprop.cli._quantities import distance_option, duration_option, metres_option
from fastprop.cli._run_options import Quiet, Threads
from fastprop.cli.force_options import force_options

if TYPE_CHECKING:
    from fastprop._base.checks import Floats
    from fastprop._base.time import Dates

_HORIZONS_DAYS = (1, 3, 7, 12)
_CUTOFF_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_DAY_S = 86400.0
_WINDOW_HORIZON_S, _WINDOW_S = 3 * _DAY_S, _DAY_S / 4


@dataclass(frozen=True)
class ProbabilityTest:
    """What --probability asks for: the arguments of `fp.backtest_probabilities` that were given."""

    arguments: dict[str, Any]

    @property
    def duration_s(self) -> float:
        return float(self.arguments.get("duration_s", _WINDOW_S))


def probability_test_options(
    probability: Annotated[
        bool,
        typer.Option("--probability", help="Count expected and observed approaches instead."),
    ] = False,
    window: Annotated[
        float | None, duration_option("--window", "Screened from the horizon on.  [default: 6h]")
    ] = None,
    hbr: Annotated[
        float | None,
        metres_option("--hbr", help="An approach within this radius counts.  [default: 2km]"),
    ] = None,
    threshold: Annotated[
        float | None, distance_option("--threshold", "Of that screening.  [default: 150 radii]")
    ] = None,
    uncertainty: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The model of SGP4's errors.  [default: built in]"),
    ] = None,
) -> ProbabilityTest | None:
    """The test of probabilities that the options describe, if any."""
    from fastprop._base import checks
    from fastprop._conjunctions.assess import RADII_M

    arguments = {}
    for option, name, value in (
        ("--window", "duration_s", window),
        ("--hbr", "radius_m", hbr),
        ("--threshold", "threshold_km", threshold),
        ("--uncertainty", "uncertainty", uncertainty),
    ):
        if value is not None:
            if not probability:
                raise fp.InputError(f"{option} serves the probabilities; add --probability.")
            arguments[name] = value
    if hbr is not None:
        checks.number(hbr, "--hbr in metres", *RADII_M)
    return ProbabilityTest(arguments) if probability else None


@with_options(
    test=probability_test_options,
    forces=functools.partial(force_options, forces="full"),
    history=history_options,
)
def backtest(
    history: "fp.Catalog",
    cutoff: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME",
            help="Predict from here. Repeat it, or use commas.  [default: five in the history]",
        ),
    ] = None,
    horizon: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DURATION",
            help="Score this long after. Repeat it, or use commas.  [default: 1d,3d,7d,12d]",
        ),
    ] = None,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out", "-o", metavar="FILE", help="A .csv of the rows; a .json for --probability."
        ),
    ] = None,
    plot: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A .png, .svg or .pdf of the table."),
    ] = None,
    *,
    forecast: Annotated[
        bool, typer.Option("--forecast", help="Score the forecast beside SGP4, and not the fits.")
    ] = False,
    history_days: Annotated[
        float | None,
        typer.Option(
            metavar="N", help="The forecast sees so many; 0 is one catalog.  [default: 10]"
        ),
    ] = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="With --forecast, score the fits too, which are slow.")
    ] = False,
    save_uncertainty: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A .json for a model of SGP4's errors, for screen --uncertainty."
        ),
    ] = None,
    manoeuvring: Annotated[
        bool, typer.Option("--manoeuvring", help="Fit that model to objects that manoeuvre too.")
    ] = False,
    test: "ProbabilityTest | None",
    forces: "fp.Forces",
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Predict from past element sets, and score against later ones, with SGP4 beside."""
    import numpy as np

    from fastprop._base.time import duration_s, instants, tai_to_utc

    for name in out or ():
        require_file(name, "--out", [".csv", ".json"] if test else [".csv"])
    for name in plot or ():
        require_picture(name)
    if save_uncertainty is not None:
        require_file(save_uncertainty, "--save-uncertainty", [".json"])
    elif manoeuvring:
        raise fp.InputError("--manoeuvring is a setting of the model; add --save-uncertainty FILE.")
    if fit and test:
        raise fp.InputError("--probability tests SGP4 and the forecast, not fits; leave out --fit.")
    fit = fit or not (forecast or test)
    shared = _forecast_arguments(forecast, history_days, forces)
    if not fit:
        _require_no_forces(
            forces, forecast, "--probability" if test else "--forecast without --fit"
        )
        forces = fp.Forces.named("full")
    remaining_s = _remaining_s(history)
    horizons_s = [duration_s(word, "--horizon") for word in _words(horizon)]
    if test:
        if len(horizons_s) > 1:
            raise fp.InputError("--probability screens one window a cutoff; give one --horizon.")
        horizons_s = horizons_s or [_WINDOW_HORIZON_S]
    horizons_s = horizons_s or _default_horizons_s(remaining_s)
    if cutoff:
        cutoffs = tai_to_utc([instants(word, "--cutoff") for word in _words(cutoff)])
    else:
        reach_s = max(horizons_s) + (test.duration_s if test else 0)
        cutoffs = _default_cutoffs(history, remaining_s, reach_s)

    began = time.perf_counter()
    if save_uncertainty is not None:  # first, as it is quick, and may find the history too short
        model = fp.fit_uncertainty(history, manoeuvring=manoeuvring, threads=threads)
    shared |= {"threads": threads, "progress": not quiet}
    result: fp.Backtest | fp.ProbabilityBacktest
    if test:
        result = fp.backtest_probabilities(
            history, cutoffs, horizons_s[0], **test.arguments, **shared
        )
        scored = tai_to_utc(instants(result.settings["cutoffs"], "--cutoff"))
    else:
        result = fp.backtest(history, cutoffs, horizons_s, forces=forces, fit=fit, **shared)
        scored = np.unique(result.cutoffs)
    closing = [f"cutoff     {date}" for date in np.datetime_as_string(scored, "auto")]
    for name in out or ():
        result.save(name)
        closing.append(f"output     {name}")
    for name in plot or ():
        _draw(result, name)
        closing.append(f"plot       {name}")
    tables = [result.table()]
    if save_uncertainty is not None:
        model.save(save_uncertainty)
        tables.append(model.table())
        closing.append(f"model      {save_uncertainty}")
    print(*tables, sep="\n\n", flush=True)
    if not quiet:
        closing.append(f"time       {time.perf_counter() - began:.2f} s")
        print(*closing, sep="\n", file=sys.stderr)


def _forecast_arguments(
    forecast: bool, history_days: float | None, forces: "fp.Forces"
) -> dict[str, Any]:
    from fastprop._base import checks

    if history_days is not None:
        if not forecast:
            raise fp.InputError("--history-days serves the forecast; add --forecast.")
        checks.number(history_days, "--history-days", 0)
    if not forecast:
        return {}
    return {"forecast": True, "weather": _weather(forces), "history_days": history_days}


def _weather(forces: "fp.Forces") -> "fp.MSIS | None":
    return forces.density if isinstance(forces.density, fp.MSIS) else None


def _require_no_forces(forces: "fp.Forces", forecast: bool, mode: str) -> None:
    """But for the space weather, which a forecast takes."""
    taken: dict[str, Any] = {"density": forces.density} if forecast and _weather(forces) else {}
    if forces != fp.Forces.named("full", **taken):
        raise fp.InputError(
            f"{mode} makes no fits, so the forces {forces} would not be used. Leave their options "
            "out; --forecast takes only --space-weather."
        )


def _draw(result: "fp.Backtest | fp.ProbabilityBacktest", name: str) -> None:
    if isinstance(result, fp.ProbabilityBacktest):
        with new_picture(name, (9, 4.5)) as figure:
            fp.plot.probabilities(result, figure.add_subplot())
        return
    by = "altitude" if result.behaviour is None else "behaviour"
    with new_picture(name, (8, 8)) as figure:
        fp.plot.backtest(result, figure.add_subplot(2, 1, 1))
        fp.plot.backtest(result, figure.add_subplot(2, 1, 2), by=by)


def _words(values: list[str] | None) -> list[str]:
    return [word.strip() for value in values or () for word in value.split(",")]


def _remaining_s(history: "fp.Catalog") -> "Floats":
    """From each element set to its object's last."""
    import numpy as np

    from fastprop._backtest.backtest import element_sets_of

    sets = element_sets_of(history)
    ids, owners = np.unique(sets.ids, return_inverse=True)
    last = np.full(len(ids), sets.epochs.min())
    np.maximum.at(last, owners, sets.epochs)
    return (last[owners] - sets.epochs) / 1e9


def _default_horizons_s(remaining_s: "Floats") -> list[float]:
    """Those that a fifth of the sets leave room for, after the next midnight."""
    fitting = [days for days in _HORIZONS_DAYS if (remaining_s >= (days + 1) * _DAY_S).mean() > 0.2]
    return [days * _DAY_S for days in fitting or _HORIZONS_DAYS[:1]]


def _default_cutoffs(history: "fp.Catalog", remaining_s: "Floats", horizon_s: float) -> "Dates":
    """Midnights, spread over the sets that leave room for the horizon."""
    import numpy as np

    epochs = np.sort(history.epochs[remaining_s >= horizon_s + _DAY_S])
    if not len(epochs):
        raise fp.InputError(
            f"the longest history of an object spans {remaining_s.max() / _DAY_S:.3g} d, too "
            f"little for a horizon of {horizon_s / _DAY_S:.3g} d. Give a longer one, or a shorter "
            "--horizon and a --cutoff."
        )
    chosen = epochs[(np.array(_CUTOFF_QUANTILES) * len(epochs)).astype(int)]
    return np.unique(chosen.astype("datetime64[D]") + 1)
