"""backtest: predict from the element sets known at past instants, and score against later ones."""

import os
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._backtest.forecasts import Forecaster
from fastprop._backtest.result import Backtest
from fastprop._backtest.trial import Scores, Trial
from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog, catalog_of, columns_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.history import nearest_rows, newest_rows
from fastprop._estimation.decay import decay_km_day, manoeuvres_so_far
from fastprop._forces.model import Forces, forces_of, settings_of
from fastprop._forces.msis import MSIS
from fastprop._forces.space_weather import SpaceWeather
from fastprop._parallel.threads import Progress, WorkerPool, thread_count
from fastprop._propagators.methods import GAUSS_JACKSON, SGP4
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at

_TOLERANCE_S = time.DAY_S / 2


def backtest(
    history: Catalog,
    cutoffs: Any,
    horizons_s: Any,
    *,
    forces: Forces | str = "full",
    forecast: bool = False,
    weather: SpaceWeather | MSIS | str | os.PathLike[str] | None = None,
    history_days: float | None = None,
    fit: bool | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Backtest:
    """Predict from what was known at each cutoff, and score against the later element sets.

    Each object's newest set at the cutoff is propagated by SGP4, and also fitted and integrated.
    With `MSIS` that is done twice: with the weather as it came, and as known at the cutoff. A
    forecast is scored at the epoch of the set nearest to cutoff + horizon, against that set's own
    position. The set must lie within 12 hours, or within half of a horizon shorter than a day.

    Args:
        history: Element sets, several for each object, as from `load(path, keep_all=True)`.
        cutoffs: One instant or several: ISO strings, datetimes or datetime64s.
        horizons_s: One or several times from a cutoff: seconds, timedeltas, or text such as "7d".
        forces: A `Forces`, or the name of a model, for the fits.
        forecast: True to score `fp.forecast` beside SGP4, by behaviour, and to count the errors
            that lie within the in-track 90% interval of each.
        weather: For the forecast, which sees it only as it was known at the cutoff.
        history_days: The forecast sees the sets of so many days before the cutoff, by default 10,
            and each object's newest. With 0 it sees one catalog.
        fit: Whether to score the fits, which are slow. By default they run without `forecast`.
        threads: By default one a core.
        progress: True for a bar on a terminal, or a function that takes the fraction done.

    Returns:
        The errors in km, one row for each object, cutoff and horizon that could be scored.

    Example:
        >>> history = fp.load("history.3le", keep_all=True)
        >>> forces = fp.Forces.named("full", density=fp.MSIS(fp.SpaceWeather.load("SW-All.csv")))
        >>> print(fp.backtest(history, ["2024-11-01"], ["1d", "7d"], forces=forces).table())
    """
    sets, forces, threads = element_sets_of(history), forces_of(forces), thread_count(threads)
    instants = np.unique(time.instants(listed(cutoffs, "cutoffs"), "cutoffs"))
    horizons = np.unique(
        [time.duration_s(value, "horizons_s") for value in listed(horizons_s, "horizons_s")]
    )
    time.require_in_calendar(instants, 0.0, horizons[-1], "horizons_s")

    forecaster = Forecaster.of(forecast, weather, history_days)
    fit = forecaster is None if fit is None else checks.flag(fit, "fit")
    if not fit and forces != Forces.named("full"):
        raise InputError(
            f"the forces {forces} serve the fits; add fit=True. A forecast chooses its own, and "
            "takes the space weather as weather=."
        )

    with WorkerPool(threads) as pool:
        at_epoch = RunOptions.of(sets, "epoch", "sgp4", forces, "teme", threads)
        truth = states_at(sets, at_epoch, np.zeros((len(sets), 1)), pool)[:, 0]
        plans = _plans(sets, np.flatnonzero(~np.isnan(truth[:, 0])), instants, horizons)
        for cutoff, (used, later) in plans.items():  # before the work, not after most of it
            last_s = time.seconds_between(cutoff, sets.epochs[later[later >= 0]]).max(initial=0)
            options = replace(at_epoch, start=cutoff, method=GAUSS_JACKSON if fit else SGP4)
            options.check_span(sets[used[(later >= 0).any(axis=1)]], 0.0, last_s, "horizons_s")
        decay = decay_km_day(sets, pool)

        scores = []
        with WorkerPool(threads, progress, len(plans), "Backtesting") as bar:
            for cutoff, (used, later) in plans.items():
                trial = Trial(sets, truth, used, later, cutoff, pool)
                scores.append(trial.scores(forces, forecaster))
                if fit:
                    scores[-1].errors_km.update(trial.errors_of_fits(forces, bar.advance))
                else:
                    bar.advance(1)
    settings = {"forces": settings_of(forces)} if fit else {}
    if forecaster is not None:
        settings["forecast"] = forecaster.settings
    return _result(sets, plans, horizons, decay, scores, settings)


def element_sets_of(history: Catalog) -> Columns:
    """The columns of a history, if it is one."""
    sets = columns_of(history)
    if not sets.is_element_set.all():
        raise InputError(
            f"{sets.label(int(sets.is_element_set.argmin()))} is no element set, and a backtest "
            "takes only element sets. Leave it out."
        )
    if len(np.unique(sets.ids)) == len(sets):
        raise InputError(
            "no object has more than one element set, so there is nothing to score against. Give "
            "a history of the same objects over some weeks; fp.load needs keep_all=True for it."
        )
    return sets


def listed(values: Any, name: str) -> list[Any]:
    is_one = isinstance(values, str) or getattr(values, "shape", None) == ()
    items = [values] if is_one or not np.iterable(values) else list(values)
    if not items:
        raise InputError(f"{name} is empty; give at least one.")
    return items


def _plans(
    sets: Columns, valid: Ints, cutoffs: Ints, horizons_s: Floats
) -> dict[int, tuple[Ints, Ints]]:
    """For each cutoff, the sets in use, and (objects, horizons) those that score them, or -1."""
    plans, scoring = {}, sets[valid]
    for cutoff in cutoffs.tolist():
        used = newest_rows(sets, cutoff)
        later = np.empty((len(used), len(horizons_s)), np.int64)
        for k, horizon_s in enumerate(horizons_s):
            target = int(time.after(cutoff, horizon_s))
            nearest = nearest_rows(scoring, sets.ids[used], target, tolerance_ns(horizon_s))
            later[:, k] = np.r_[valid, -1][nearest]
        if (later >= 0).any():
            plans[cutoff] = used, later
    report_idle(sets, cutoffs, plans)
    return plans


def tolerance_ns(horizon_s: float) -> int:
    """How far from a horizon the later set may lie. It is always one from after the cutoff."""
    return int(min(_TOLERANCE_S, horizon_s / 2) * time.NS)


def report_idle(sets: Columns, cutoffs: Ints, scored: Collection[int]) -> None:
    """Warn of the cutoffs that have nothing to score, and refuse a run that has no others."""
    if idle := [f"{time.format_utc(one, 's')}Z" for one in cutoffs.tolist() if one not in scored]:
        first, last = time.format_utc([sets.epochs.min(), sets.epochs.max()], "s")
        problem = (
            f"no object has both an element set by the cutoff {', '.join(idle)} and one near a "
            f"horizon after it. The history runs from {first}Z to {last}Z"
        )
        if not scored:
            raise InputError(f"{problem}; choose cutoffs and horizons inside it.")
        warn(f"{problem}. The other cutoffs are scored.")


def _result(
    sets: Columns,
    plans: dict[int, tuple[Ints, Ints]],
    horizons_s: Floats,
    decay: Floats,
    scores: list[Scores],
    settings: dict[str, Any],
) -> Backtest:
    parts = []
    for cutoff, (used, later) in plans.items():
        objects, columns = np.nonzero(later >= 0)
        parts.append([np.full(len(objects), cutoff), columns, used[objects], later[later >= 0]])
    cutoffs, columns, used, later = np.concatenate(parts, axis=1)
    manoeuvres, known = manoeuvres_so_far(sets, decay), catalog_of(sets[used])
    behaviours = [one.behaviour for one in scores if one.behaviour is not None]
    return Backtest(
        ids=known.ids,
        cutoffs=time.tai_to_utc(cutoffs),
        horizon_s=horizons_s[columns],
        lead_s=time.seconds_between(cutoffs, sets.epochs[later]),
        age_s=time.seconds_between(sets.epochs[used], cutoffs),
        perigee_km=known.perigee_km,
        eccentricity=known.eccentricity,
        decay_km_day=decay[used],
        manoeuvred=manoeuvres[later] != manoeuvres[used],
        errors_km=joined([one.errors_km for one in scores]),
        sigma_km=joined([one.sigma_km for one in scores]) or None,
        held=joined([one.held for one in scores]) or None,
        behaviour=np.concatenate(behaviours) if behaviours else None,
        unscored=sum(int(np.count_nonzero(later < 0)) for _, later in plans.values()),
        settings=settings,
    )


def joined(parts: list[dict[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
    """The arrays under each key, end to end."""
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
