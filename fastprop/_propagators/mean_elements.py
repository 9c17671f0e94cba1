"""Mean elements as a source of states, for years and decades."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import erfa
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._forces.base import Averaging
from fastprop._forces.density import Density, air_by_day
from fastprop._forces.total import ForceModel
from fastprop._propagators.base import Departure, Propagator, Rows
from fastprop._propagators.short_periods import equation_of_centre, mean_of, osculating
from fastprop.kernels.frames.slow_table import INTERVAL_S
from fastprop.kernels.mean_elements import air, averages, stepper
from fastprop.kernels.mean_elements.averages import AveragedForces
from fastprop.kernels.schedule import Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag
from fastprop.kernels.simd.memory import aligned_zeros

_DAYS_PER_TABLE = 256
_STEPS_PER_DAY = 60.0  # of an integrator, that cost as much
_STATES_PER_BLOCK = 8192


@dataclass(frozen=True)
class MeanElementsPropagator(Propagator):
    checkpoints: Floats  # (objects, CHECKPOINT), as kernels/mean_elements/stepper.py has them
    direction: float
    forces: AveragedForces
    density: Density | None

    exact_velocity = False

    @classmethod
    def of(cls, departure: Departure) -> Self:
        parts = _averaging(departure.forces, departure.parameters)
        rows = np.zeros((len(departure.states), stepper.CHECKPOINT))
        with np.errstate(all="ignore"):  # an open orbit has none, and ends as not converged
            mean = mean_of(departure.states, parts.forces.earth)
            rows[:, : stepper.RATES] = _vectors_of(mean, parts.forces.earth.mu)
        interval, seconds = departure.clocks.T
        zero_s = (departure.frame_table.first + interval) * INTERVAL_S + seconds
        rows[:, stepper.ZERO_S] = rows[:, stepper.NOW_S] = departure.direction * zero_s
        rows[:, stepper.BALLISTIC], rows[:, stepper.RADIATION] = parts.ballistic, parts.radiation
        return cls(rows, departure.direction, parts.forces, parts.density)

    def take(self, rows: Rows) -> Self:
        return replace(self, checkpoints=self.checkpoints[rows])

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        if not (wanted := schedule.count > 0).any():
            return
        sign, own = self.direction, self.checkpoints[wanted]
        lasts_s = schedule.times[(schedule.first + schedule.count - 1)[wanted]]
        days = np.r_[sign * own[:, stepper.NOW_S], sign * own[:, stepper.ZERO_S] + lasts_s]
        days = days // time.DAY_S
        first, last = (int(day // _DAYS_PER_TABLE) for day in (days.min() - 1, days.max() + 1))
        table = np.concatenate([_days(self.density, k) for k in range(first, last + 1)])
        stepper.propagate(
            self.checkpoints,
            sign,
            table,
            first * _DAYS_PER_TABLE,
            self.forces,
            schedule,
            states,
            outcome,
            aligned_zeros(stepper.ROWS),
            stop,
        )
        starts = schedule.row - (np.cumsum(schedule.count) - schedule.count)
        rows = np.repeat(starts, schedule.count) + np.arange(schedule.count.sum())
        rows = rows[np.isfinite(states[rows, 0])]
        for block in np.array_split(rows, len(rows) // _STATES_PER_BLOCK + 1):
            if not stop[0]:
                states[block] = osculating(states[block], self.forces.earth)

    def steps_per_s(self) -> Floats:
        """Less for those that will soon end, so that they share their packs."""
        ballistic = self.checkpoints[:, stepper.BALLISTIC].clip(1e-4)
        safety_km = self._perigee_km() - 80 * np.log(ballistic / 0.02)
        return _STEPS_PER_DAY / time.DAY_S * np.fmax(safety_km / (safety_km + 500).clip(500), 0.01)

    def drag_spacing(self) -> Floats:
        has_drag = self.checkpoints[:, stepper.BALLISTIC] > 0
        return np.where(has_drag & (self._perigee_km() < air.HIGHEST_KM), 1.0, np.inf)

    def _perigee_km(self) -> Floats:
        e = np.linalg.norm(self.checkpoints[:, stepper.E : stepper.E + 3], axis=1)
        return self.checkpoints[:, stepper.AXIS] * (1 - e) - self.forces.earth.radius


def mean_apsides_km(states: Floats, model: ForceModel) -> Floats:
    """(..., 2): the heights of the mean perigee and apogee of inertial states."""
    earth = _averaging(model, np.zeros((0, len(model.active)))).forces.earth
    with np.errstate(all="ignore"):
        vectors = _vectors_of(mean_of(states.reshape(-1, 6), earth), earth.mu)
    a, e = vectors[:, 0], np.linalg.norm(vectors[:, 1:4], axis=1)
    return np.column_stack([a * (1 - e), a * (1 + e)]).reshape(*states.shape[:-1], 2) - earth.radius


def _averaging(model: ForceModel, parameters: Floats) -> Averaging:
    parts = Averaging(AveragedForces(model.earth))
    for k, force in enumerate(model.active):
        parts = force.averaged(parts, parameters[:, k])
    return parts


def _vectors_of(states: Floats, mu: float) -> Floats:
    """(n, 10): the semi-major axis, the eccentricity vector, the pole and the mean direction."""
    r, v = states[:, :3], states[:, 3:]
    radius, momentum = np.linalg.norm(r, axis=1), np.cross(r, v)
    outward, pole = r / radius[:, None], momentum / np.linalg.norm(momentum, axis=1)[:, None]
    e, forward = np.cross(v, momentum) / mu - outward, np.cross(pole, outward)
    e_cos, e_sin = np.sum(e * outward, axis=1), -np.sum(e * forward, axis=1)
    eta = np.sqrt(1 - e_cos**2 - e_sin**2)
    centre = equation_of_centre(e_cos, e_sin, eta)
    mean = np.cos(centre)[:, None] * outward - np.sin(centre)[:, None] * forward
    return np.column_stack([1 / (2 / radius - np.sum(v * v, axis=1) / mu), e, pole, mean])


@functools.lru_cache(maxsize=256)
def _days(density: Density | None, number: int) -> Floats:
    """The rows of some days of TAI, at noon and in the axes of date."""
    days = number * _DAYS_PER_TABLE + np.arange(_DAYS_PER_TABLE)
    julian = 2440588.0, days.astype(float)
    rows = np.zeros((len(days), averages.COLUMNS))
    to_date, au_km = erfa.pmat76(*julian), erfa.DAU / 1e3
    sun_au = -erfa.ufunc.plan94(*julian, 3)[0]["p"]
    for first, au in ((averages.SUN, sun_au), (averages.MOON, erfa.moon98(*julian)["p"])):
        rows[:, first : first + 3] = au_km * erfa.rxp(to_date, au)
    noon = erfa.gmst82(*julian)
    rows[:, averages.NOON], rows[:, averages.NOON + 1] = np.sin(noon), np.cos(noon)
    if density is not None:
        rows[:, averages.AIR :] = air_by_day(density, days)
    return rows
