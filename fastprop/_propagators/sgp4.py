"""SGP4 for any element set: near-Earth on the lanes, deep space by the sgp4 package."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import ECCENTRICITY, MEAN_ANOMALY, MEAN_MOTION, Columns
from fastprop._propagators import schedules
from fastprop._propagators.base import Breakpoints, Cost, Perigees, Propagator, Rows
from fastprop.kernels.analytic import sgp4
from fastprop.kernels.analytic.sgp4_init import DEEP_SPACE_PERIOD_MIN, RADIUS_KM
from fastprop.kernels.schedule import (
    OK,
    SGP4_DECAYED,
    SGP4_DIVERGED,
    SGP4_FAILED,
    Outcome,
    Schedule,
)
from fastprop.kernels.simd.arrays import StopFlag

_RESONANCE_STEP_S = 43_200.0  # the step of the integrator for the 12-hour and 24-hour resonances

_DAYS_FROM_1950_TO_1970 = 7306  # the package counts from 1949-12-31
_DECAYED = 6  # the package's code
_SLICE = 100_000  # the package holds the GIL, so no call of it may take long
_PACKAGE_STEPS_PER_S = 0.2  # its work for an object, as the steps of an integrator
_SUBDIVISIONS, _REFINEMENTS = 16, 7  # in the search for the time of a failure


@dataclass(frozen=True)
class Sgp4Propagator(Propagator):
    """An object ends before its first failure, where SGP4 last works."""

    elements: Floats
    ages_s: Floats  # from each epoch to t = 0
    epoch_days: Floats  # as the sgp4 package counts them
    satrecs: NDArray[np.object_]  # the package's own objects, once they are made

    frame = "teme"
    exact_velocity = False
    divergence = SGP4_DIVERGED

    @classmethod
    def of(cls, columns: Columns, starts: Ints) -> Self:
        unix_days = time.tai_to_utc(columns.epochs).astype(np.int64) / time.DAY_NS
        return cls(
            elements=columns.elements.copy(),
            ages_s=time.seconds_between(columns.epochs, starts),
            epoch_days=unix_days + _DAYS_FROM_1950_TO_1970,
            satrecs=np.full(len(columns), None),
        )

    def take(self, rows: Rows) -> Self:
        return type(self)(
            self.elements[rows], self.ages_s[rows], self.epoch_days[rows], self.satrecs[rows]
        )

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        _sample_to_first_failure(self, schedule, states, outcome, stop)
        failed = (schedule.count > 0) & (outcome.status != OK) & (outcome.end_s != 0)
        if failed.any():
            _date_failures(self, np.flatnonzero(failed), schedule, outcome, stop)

    def cost(self) -> Cost:
        deep = self.elements[:, MEAN_MOTION] <= 2 * np.pi / DEEP_SPACE_PERIOD_MIN
        return Cost(steps_per_s=np.where(deep, _PACKAGE_STEPS_PER_S, 0.0), holds_gil=deep)

    def breakpoints(self, low_s: float, high_s: float) -> Breakpoints:
        """The steps of the integrator for the resonances, which count from the epoch."""
        period_min, e = 2 * np.pi / self.elements[:, MEAN_MOTION], self.elements[:, ECCENTRICITY]
        one_day = (period_min > 1190) & (period_min < 1810)
        half_day = (abs(period_min - 720) < 45) & (e >= 0.5)
        resonant = np.flatnonzero(one_day | half_day)
        epochs_s = -self.ages_s[resonant, None]
        first = np.floor((low_s - epochs_s) / _RESONANCE_STEP_S)
        steps = first + np.arange((high_s - low_s) // _RESONANCE_STEP_S + 2)
        times_s = epochs_s + _RESONANCE_STEP_S * steps
        inside = (times_s > low_s) & (times_s < high_s)
        return Breakpoints(np.repeat(resonant, inside.sum(axis=1)), times_s[inside])

    def perigees(self) -> Perigees:
        mean_motion = self.elements[:, MEAN_MOTION] / 60
        time_s = -self.ages_s - self.elements[:, MEAN_ANOMALY] / mean_motion
        return Perigees(time_s, mean_motion, self.elements[:, ECCENTRICITY])


def _date_failures(
    sets: Sgp4Propagator, failed: Ints, schedule: Schedule, outcome: Outcome, stop: StopFlag
) -> None:
    """Close in on each failure from the time before it in the schedule, or from t = 0."""
    bad, good = outcome.end_s[failed], np.zeros(len(failed))
    for k, i in enumerate(failed):
        times = schedule.times[schedule.first[i] :][: schedule.count[i]]
        if position := np.argmax(times == bad[k]):
            good[k] = times[position - 1]

    sets = sets.take(failed)
    for _ in range(_REFINEMENTS):
        times = np.linspace(good, bad, _SUBDIVISIONS + 1, axis=1)
        closer = schedules.ragged(times[:, 1:], np.full(len(failed), _SUBDIVISIONS))
        found = schedules.blank_outcome(len(failed))
        _sample_to_first_failure(sets, closer, np.empty((times.size, 6)), found, stop)
        bad = found.end_s
        good = times[np.arange(len(failed)), np.argmax(times[:, 1:] == bad[:, None], axis=1)]
    outcome.status[failed], outcome.end_s[failed] = found.status, good


def _sample_to_first_failure(
    sets: Sgp4Propagator, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag
) -> None:
    sgp4.propagate(sets.elements, sets.ages_s, schedule, states, outcome, stop)
    deep = np.flatnonzero(outcome.status == sgp4.DEEP_SPACE)
    if not len(deep):
        return
    outcome.status[deep] = OK
    for i in deep.tolist():
        if sets.satrecs[i] is None:
            sets.satrecs[i] = _satrec(sets.elements[i], sets.epoch_days[i])
    # In bunches, so that NumPy's work is not repeated for every object with a few times.
    bunches = np.cumsum(schedule.count[deep]) // _SLICE
    for bunch in np.split(deep, np.flatnonzero(np.diff(bunches)) + 1):
        _sample_deep_space(bunch, sets, schedule, states, outcome, stop)


def _satrec(elements: Floats, epoch_days: float) -> Satrec:
    n, e, inclination, node, perigee, anomaly, bstar = elements.tolist()
    satrec = Satrec()
    # The catalog number stays out of it: the package refuses long ones.
    satrec.sgp4init(
        WGS72, "i", 0, epoch_days, bstar, 0.0, 0.0, e, perigee, inclination, anomaly, n, node
    )
    return satrec


def _sample_deep_space(
    objects: Ints,
    sets: Sgp4Propagator,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
    stop: StopFlag,
) -> None:
    satrecs, counts = sets.satrecs[objects].tolist(), schedule.count[objects]
    ends = np.cumsum(counts)
    owner = np.repeat(np.arange(len(objects)), counts)
    index = np.arange(ends[-1]) - (ends - counts)[owner]
    times = schedule.times[schedule.first[objects][owner] + index]
    days = np.array([satrec.jdsatepoch for satrec in satrecs])[owner]
    fractions = np.array([satrec.jdsatepochF for satrec in satrecs])[owner]
    fractions += (times + sets.ages_s[objects][owner]) / time.DAY_S
    apogees = np.array([satrec.a * (1 + satrec.ecco) for satrec in satrecs])

    answers = []
    for satrec, low, high in zip(satrecs, (ends - counts).tolist(), ends.tolist(), strict=True):
        for first in range(low, high, _SLICE):
            last = min(first + _SLICE, high)
            answers.append(satrec.sgp4_array(days[first:last], fractions[first:last]))
            if stop[0]:
                return
    codes, r, v = (np.concatenate(parts) for parts in zip(*answers, strict=True))

    limit = sgp4.WILD_APOGEES * RADIUS_KM * apogees[owner]
    r2, v2 = (np.einsum("ij,ij->i", part, part) for part in (r, v))
    failed = np.flatnonzero((codes != 0) | ~((r2 < limit * limit) & (v2 < sgp4.WILD_KM_S**2)))
    for k in failed[np.unique(owner[failed], return_index=True)[1]]:
        i = objects[owner[k]]
        outcome.status[i] = {0: SGP4_DIVERGED, _DECAYED: SGP4_DECAYED}.get(codes[k], SGP4_FAILED)
        outcome.end_s[i] = times[k]
        r[k : ends[owner[k]]] = v[k : ends[owner[k]]] = np.nan
    states[schedule.row[objects][owner] + index] = np.hstack([r, v])
