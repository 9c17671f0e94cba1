"""backtest_probabilities: whether close approaches come as often as their probabilities say."""

import itertools
import math
import os
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._backtest.backtest import element_sets_of, joined, listed, report_idle, tolerance_ns
from fastprop._backtest.forecasts import Forecaster
from fastprop._backtest.probability_result import (
    CO_MOVING_DEG,
    NEGLIGIBLE_PC,
    ProbabilityBacktest,
)
from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.errors import InputError, InputWarning
from fastprop._catalog.catalog import Catalog, catalog_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.forecasts import behaviours_of
from fastprop._catalog.history import nearest_rows, newest_rows
from fastprop._conjunctions.assess import RADII_M
from fastprop._conjunctions.conjunctions import Conjunctions
from fastprop._conjunctions.events import Encounter
from fastprop._conjunctions.screen import screen
from fastprop._forces.msis import MSIS
from fastprop._forces.space_weather import SpaceWeather
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._parallel.threads import Progress, WorkerPool, thread_count
from fastprop._report.status import Status
from fastprop._uncertainty.model import UncertaintyModel, model_of

_THRESHOLD_RADII = 150  # on a real catalog, a wider threshold adds no event with a pc over 0.001
# An approach may come so much earlier or later. The next one of its pair is half an orbit away.
_SLACK_S = 600.0
_PIECE_S = 300.0  # screened at a time, since a wide threshold gives millions of events


@dataclass(frozen=True)
class _Window:
    """The span after each cutoff that is screened, and how."""

    horizon_s: float
    duration_s: float
    radius_m: float
    threshold_km: float
    model: UncertaintyModel | None
    threads: int

    @property
    def edges_s(self) -> Floats:
        """Of its pieces, from the cutoff. They overhang, for approaches that cross an end."""
        span_s = self.duration_s + 2 * _SLACK_S
        return self.horizon_s - _SLACK_S + np.linspace(0, span_s, math.ceil(span_s / _PIECE_S) + 1)

    def holds(self, times_s: Floats) -> Bools:
        return (times_s >= self.horizon_s) & (times_s < self.horizon_s + self.duration_s)


class _Approaches(NamedTuple):
    id1: Ints
    id2: Ints
    tca_s: Floats  # from the cutoff
    miss_km: Floats
    pc: Floats
    co_moving: Bools

    def take(self, rows: Bools) -> "_Approaches":
        return _Approaches._make(column[rows] for column in self)


def backtest_probabilities(
    history: Catalog,
    cutoffs: Any,
    horizon_s: time.Duration = "3d",
    duration_s: time.Duration = "6h",
    *,
    radius_m: float = 2000.0,
    threshold_km: float | None = None,
    uncertainty: UncertaintyModel | str | os.PathLike[str] | None = None,
    forecast: bool = False,
    weather: SpaceWeather | MSIS | str | os.PathLike[str] | None = None,
    history_days: float | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> ProbabilityBacktest:
    """Screen from what was known at each cutoff, and count the approaches that came true.

    Collisions are too rare to count, so every event gets a large hard-body radius. It came true if
    the later element sets, those nearest to the middle of the window, pass within that radius.
    Pairs whose orbits' planes lie within 1° are left out: they are docked or fly together.

    Args:
        history: Element sets, several for each object, as from `load(path, keep_all=True)`.
        cutoffs: One instant or several: ISO strings, datetimes or datetime64s.
        horizon_s: From a cutoff to the start of the window that is screened.
        duration_s: The length of the window, at most a day.
        radius_m: The hard-body radius of both objects together, in m.
        threshold_km: Of the screening; by default 150 times the radius.
        uncertainty: The model of SGP4's errors, or its file; by default the built-in one.
        forecast: True to test the probabilities of `fp.forecast` too, beside those of SGP4.
        weather, history_days: What the forecast sees, as for `backtest`.
        threads: By default one a core.
        progress: True for a bar on a terminal, or a function that takes the fraction done.

    Returns:
        The approaches that were listed or that came, with a table of them by `pc`.

    Example:
        >>> history = fp.load("history.3le", keep_all=True)
        >>> print(fp.backtest_probabilities(history, "2024-11-01").table())
    """
    sets = element_sets_of(history)
    instants = np.unique(time.instants(listed(cutoffs, "cutoffs"), "cutoffs"))
    window = _window(horizon_s, duration_s, radius_m, threshold_km, uncertainty, threads)
    time.require_in_calendar(instants, 0.0, window.edges_s[-1], "horizon_s")
    forecaster = Forecaster.of(forecast, weather, history_days)
    plans, kinds = _plans(sets, instants, window), ["sgp4", "forecast"] if forecaster else ["sgp4"]

    parts: list[dict[str, NDArray[Any]]] = []
    counts: Counter[str] = Counter()
    pieces = len(plans) * len(kinds) * (len(window.edges_s) - 1)
    with WorkerPool(window.threads, progress, pieces, "Backtesting") as bar:
        for cutoff, (used, later, new_objects) in plans.items():
            came, scorable, staying_close = _later_approaches(sets[later], cutoff, window)
            counts.update(
                objects=len(used),
                without_later_set=len(used) - len(scorable),
                new_objects=new_objects,
                staying_close=staying_close,
            )
            known, scored = sets[used], {}
            if forecaster is not None:  # first, as it may refuse the weather or the horizon
                known = forecaster.at(sets, used, cutoff, window.threads)
                own = replace(window, model=None)  # a forecast has its own covariances
                scored["forecast"] = _scored(known, cutoff, own, came, scorable, bar.advance)
            scored["sgp4"] = _scored(sets[used], cutoff, window, came, scorable, bar.advance)
            parts += [scored[kind] | _labels(scored[kind], kind, cutoff, known) for kind in kinds]
    settings: dict[str, Any] = {
        "kinds": kinds,
        "cutoffs": [_text(cutoff) for cutoff in plans],
        "horizon_s": window.horizon_s,
        "duration_s": window.duration_s,
        "radius_m": window.radius_m,
        "threshold_km": window.threshold_km,
    }
    if forecaster is not None:
        settings["forecast"] = forecaster.settings
    return ProbabilityBacktest(**joined(parts), settings=settings, counts=dict(counts))


def _window(
    horizon_s: Any,
    duration_s: Any,
    radius_m: Any,
    threshold_km: Any,
    uncertainty: Any,
    threads: Any,
) -> _Window:
    horizon_s = time.duration_s(horizon_s, "horizon_s")
    duration_s = time.duration_s(duration_s, "duration_s")
    if duration_s > time.DAY_S:
        raise InputError(
            f"the window is {duration_s / 3600:g} h long, and one later set an object cannot judge "
            "more than a day. Give a shorter one, and more cutoffs."
        )
    radius_km = checks.number(radius_m, "radius_m", *RADII_M) / 1000
    if threshold_km is None:
        threshold_km = _THRESHOLD_RADII * radius_km
    if (threshold_km := checks.positive(threshold_km, "threshold_km")) < radius_km:
        raise InputError(
            f"the threshold of {threshold_km:g} km lies inside the radius of {radius_km:g} km. "
            "Give a wider one."
        )
    model = None if uncertainty is None else model_of(uncertainty)
    return _Window(
        horizon_s, duration_s, float(radius_m), threshold_km, model, thread_count(threads)
    )


def _plans(sets: Columns, cutoffs: Ints, window: _Window) -> dict[int, tuple[Ints, Ints, int]]:
    """For each cutoff: the sets in use, their objects' later sets, and how many objects are new."""
    plans, middle_s = {}, window.horizon_s + window.duration_s / 2
    ids = np.unique(sets.ids)
    for cutoff in cutoffs.tolist():
        used = newest_rows(sets, cutoff)
        later = nearest_rows(sets, ids, int(time.after(cutoff, middle_s)), tolerance_ns(middle_s))
        later = later[later >= 0]
        is_known = np.isin(sets.ids[later], sets.ids[used])
        if is_known.any():
            plans[cutoff] = used, later[is_known], int(np.count_nonzero(~is_known))
    report_idle(sets, cutoffs, plans)
    return plans


def _later_approaches(
    later: Columns, cutoff: int, window: _Window
) -> tuple[_Approaches, Ints, int]:
    """What came, the ids for which that is known, and how many pairs stay together."""
    first_s, last_s = window.edges_s[[0, -1]]
    hits = screen(
        catalog_of(later),
        last_s - first_s,
        window.radius_m / 1000,
        start=_text(time.after(cutoff, first_s)),
        threads=window.threads,
    )
    scorable = hits.ids[hits.status == Status.OK]
    came = _approaches(hits, first_s)
    return came.take(_both_in(came, scorable)), scorable, len(hits.staying_close)


def _scored(
    known: Columns,
    cutoff: int,
    window: _Window,
    came: _Approaches,
    scorable: Ints,
    advance: Callable[[float], None],
) -> dict[str, NDArray[Any]]:
    """The rows of one prediction: what it lists, piece by piece, and then what it did not."""
    catalog, parts = catalog_of(known), []
    was_listed = np.zeros(len(came.id1), bool)
    for piece, (first_s, last_s) in enumerate(itertools.pairwise(window.edges_s)):
        with warnings.catch_warnings():  # these doubts are what the backtest measures
            warnings.filterwarnings("ignore", ".*(is small beside|may thrust)", InputWarning)
            if piece:  # the first has said what is wrong with the catalog
                warnings.simplefilter("ignore", InputWarning)
            hits = screen(
                catalog,
                last_s - first_s,
                window.threshold_km,
                start=_text(time.after(cutoff, first_s)),
                threads=window.threads,
                probability=True,
                uncertainty=window.model,
                radius_m=window.radius_m,
            )
        expected = _approaches(hits, first_s)
        observed = _is_among(expected, came)
        was_listed |= _is_among(came, expected.take(observed))
        kept = window.holds(expected.tca_s) & (observed | ~(expected.pc < NEGLIGIBLE_PC))
        expected = expected.take(kept)
        flags = {
            "listed": np.ones(len(expected.pc), bool),
            "observed": observed[kept],
            "scorable": _both_in(expected, scorable) & ~np.isnan(expected.pc),
        }
        parts.append(expected._asdict() | flags)
        advance(1)
    unlisted = came.take(~was_listed & window.holds(came.tca_s))
    every = np.ones(len(unlisted.pc), bool)
    unlisted = unlisted._replace(miss_km=np.full(len(every), np.nan))
    flags = {"listed": ~every, "observed": every, "scorable": every}
    return joined([*parts, unlisted._asdict() | flags])


def _labels(
    rows: dict[str, NDArray[Any]], kind: str, cutoff: int, known: Columns
) -> dict[str, NDArray[Any]]:
    """The columns that say whose rows these are."""
    by_id, count = np.argsort(known.ids), len(rows["pc"])
    ids, behaviours = known.ids[by_id], behaviours_of(known)[by_id]
    return {
        "kind": np.full(count, kind),
        "cutoff": np.full(count, time.tai_to_utc(cutoff)),
        **{f"behaviour{k}": behaviours[np.searchsorted(ids, rows[f"id{k}"])] for k in (1, 2)},
    }


def _approaches(hits: Conjunctions, first_s: float) -> _Approaches:
    """The minima of the range, of a screening that began so long after the cutoff."""
    normal1, normal2 = (orbit_axes(states)[:, 2] for states in (hits.state1, hits.state2))
    co_moving = np.einsum("ni,ni->n", normal1, normal2) > math.cos(math.radians(CO_MOVING_DEG))
    pc = np.full(len(hits), np.nan) if hits.pc is None else hits.pc
    every = _Approaches(hits.id1, hits.id2, first_s + hits.tca_s, hits.miss_km, pc, co_moving)
    return every.take(hits.kind == Encounter.CLOSEST)


def _is_among(these: _Approaches, those: _Approaches) -> Bools:
    """For each of these, whether one of those is of the same pair, at about the same time."""
    times_s: dict[tuple[int, int], list[float]] = {}
    for id1, id2, tca_s in zip(*(column.tolist() for column in those[:3]), strict=True):
        times_s.setdefault((id1, id2), []).append(tca_s)
    found = np.isin(these.id1, those.id1) & np.isin(these.id2, those.id2)
    rows = np.flatnonzero(found)
    found[rows] = [
        any(abs(other_s - tca_s) <= _SLACK_S for other_s in times_s.get((id1, id2), ()))
        for id1, id2, tca_s in zip(*(column[rows].tolist() for column in these[:3]), strict=True)
    ]
    return found


def _both_in(approaches: _Approaches, ids: Ints) -> Bools:
    return np.isin(approaches.id1, ids) & np.isin(approaches.id2, ids)


def _text(instant: Any) -> str:
    return f"{time.format_utc(instant, 'ns')}Z"
