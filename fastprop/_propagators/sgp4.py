"""SGP4, for element sets near the Earth and in deep space."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import ECCENTRICITY, MEAN_ANOMALY, MEAN_MOTION, Columns
from fastprop._propagators import schedules
from fastprop._propagators.base import Breakpoints, Perigees, Propagator, RadiusBounds, Rows
from fastprop._propagators.leads import rough_leads_s
from fastprop.kernels.analytic import sgp4, sgp4_bounds, sgp4_ellipses, sgp4_resonance
from fastprop.kernels.analytic.ellipses import ELLIPSE_ROWS
from fastprop.kernels.analytic.sgp4_lead import Leads
from fastprop.kernels.schedule import OK, SGP4_DIVERGED, Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag
from fastprop.kernels.simd.lanes import WIDTH

_RESONANCE_STEP_S = 60 * sgp4_resonance.STEP_MIN
_SAME_S = 1e-3  # breakpoints this near each other are one
_JD_OF_DAY_0 = 2433281.5  # SGP4 counts from 1949-12-31
_SUBDIVISIONS, _REFINEMENTS = 16, 7  # in the search for the time of a failure
_FRACTIONS = np.linspace(0, 1, _SUBDIVISIONS + 1)


@dataclass(frozen=True)
class Sgp4Propagator(Propagator):
    """An object ends before its first failure, where SGP4 last works."""

    elements: Floats
    ages_s: Floats  # from each epoch to t = 0
    epoch_days: Floats  # from 1949-12-31, in UTC
    leads: Leads | None = None  # of forecasts

    frame = "teme"
    exact_velocity = False
    bounds_radius = True
    divergence = SGP4_DIVERGED

    @classmethod
    def of(cls, columns: Columns, starts: Ints, leads: Leads | None = None) -> Self:
        unix_us = (time.tai_to_utc(columns.epochs).astype(np.int64) + 500) // 1000
        days = (
            (unix_us + round((time.UNIX_JD - _JD_OF_DAY_0) * time.DAY_S) * 10**6) / 1e6 / time.DAY_S
        )
        return cls(
            elements=columns.elements.copy(),
            ages_s=time.seconds_between(columns.epochs, starts),
            # Rounded as a Julian date, as the reference code has it: that can be worth millimetres.
            epoch_days=(days + _JD_OF_DAY_0) - _JD_OF_DAY_0,
            leads=leads,
        )

    def take(self, rows: Rows) -> Self:
        leads = self.leads and Leads._make(column[rows] for column in self.leads)
        return type(self)(self.elements[rows], self.ages_s[rows], self.epoch_days[rows], leads)

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        self.sample_to_first_failure(schedule, states, outcome, stop)
        failed = (schedule.count > 0) & (outcome.status != OK) & (outcome.end_s != 0)
        if failed.any():
            _date_failures(self, np.flatnonzero(failed), schedule, outcome, stop)

    def sample_to_first_failure(
        self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag
    ) -> None:
        """As `sample`, but an ending is dated only to the first time at which SGP4 fails."""
        sets = self.elements, self.ages_s, self.epoch_days, self.leads
        sgp4.propagate(*sets, schedule, states, outcome, np.empty(WIDTH), stop)

    def radius_bounds(self, edges_s: Floats) -> RadiusBounds:
        spans = len(edges_s) - 1
        lowest, highest = np.empty((2, len(self.elements), WIDTH))
        edges_s = np.pad(edges_s, (0, WIDTH - spans), "edge")
        sets = self.elements, self.ages_s, self.epoch_days, self.leads
        sgp4_bounds.bound_radius(*sets, edges_s, lowest, highest, np.empty(WIDTH))
        return RadiusBounds(lowest[:, :spans], highest[:, :spans])

    def ellipses(self, edges_s: Floats) -> Floats:
        rows = np.empty((len(self.elements), ELLIPSE_ROWS, WIDTH))
        sets = self.elements, self.ages_s, self.epoch_days, self.leads
        sgp4_ellipses.bound_by_ellipses(*sets, edges_s, rows, np.empty(WIDTH))
        return rows

    def breakpoints(self, low_s: float, high_s: float) -> Breakpoints:
        """The resonances' steps, and the two ends of a lead, beyond which it goes on straight."""
        steps = self._resonance_steps(low_s, high_s)
        if self.leads is None:
            return steps
        reach_s = 60 * self.leads.steps_min * self.leads.intervals
        ends_s = np.column_stack([-self.ages_s, reach_s - self.ages_s])
        inside = (ends_s > low_s) & (ends_s < high_s)
        objects, times_s = (
            np.r_[steps.objects, inside.nonzero()[0]],
            np.r_[steps.times_s, ends_s[inside]],
        )
        order = np.lexsort((times_s, objects))
        objects, times_s = objects[order], times_s[order]
        is_new = np.ones(len(order), bool)
        is_new[1:] = (np.diff(objects) != 0) | (np.diff(times_s) > _SAME_S)
        return Breakpoints(objects[is_new], times_s[is_new])

    def _resonance_steps(self, low_s: float, high_s: float) -> Breakpoints:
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
        if self.leads is not None:  # along the tangent at t = 0
            lead_s, rate = rough_leads_s(self.leads, self.ages_s)
            time_s, mean_motion = (time_s - lead_s) / (1 + rate), mean_motion * (1 + rate)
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

    sets, counts = sets.take(failed), np.full(len(failed), _SUBDIVISIONS)
    for _ in range(_REFINEMENTS):
        times = good[:, None] + (bad - good)[:, None] * _FRACTIONS
        times[:, -1] = bad
        closer = schedules.ragged(times[:, 1:], counts)
        found = schedules.blank_outcome(len(failed))
        sets.sample_to_first_failure(closer, np.empty((times.size, 6)), found, stop)
        bad = found.end_s
        good = times[np.arange(len(failed)), np.argmax(times[:, 1:] == bad[:, None], axis=1)]
    outcome.status[failed], outcome.end_s[failed] = found.status, good
