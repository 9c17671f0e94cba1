"""Cowell's method: the equations of motion, integrated numerically, as a source of states."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.time import DAY_S
from fastprop._forces.total import ForceModel
from fastprop._frames.slow_table import FrameTable
from fastprop._propagators import schedules
from fastprop._propagators.base import Departure, Propagator, Rows
from fastprop._propagators.integrators import RK4, RK45, GaussJackson, Integrator, is_default
from fastprop.kernels import pack
from fastprop.kernels.forces.total import Model
from fastprop.kernels.frames import transform
from fastprop.kernels.frames.slow_table import INTERVAL_S
from fastprop.kernels.integrators import gauss_jackson, rk4, rk45
from fastprop.kernels.integrators.driver import workspace
from fastprop.kernels.integrators.step_size import LONGEST_STEP_S, Stepping, select_first_steps
from fastprop.kernels.schedule import OK, Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag

_FRAMES = {"inertial": transform.FROZEN, "teme": transform.TEME, "gcrf": transform.GCRF}
_TABLE_WINDOW_S = 16 * DAY_S
# A state depends on the forces up to five steps away: in the start-up, and in dense output.
_REACH_STEPS = 5


@dataclass(frozen=True)
class CowellPropagator(Propagator):
    checkpoints: Floats  # (objects, CHECKPOINT): the rows of a pack that say where each stands
    direction: float
    kernel: Any
    stepping: Stepping
    forces: ForceModel
    frame_table: FrameTable
    model: Model  # without the tables that grow with the span
    tables_kept_s: float
    frame: str = "inertial"

    @classmethod
    def of(cls, integrator: Integrator, departure: Departure) -> Self:
        """Objects at t = 0, each with its first step."""
        forces, frame_table = departure.forces, departure.frame_table
        checkpoints = np.zeros((len(departure.states), pack.CHECKPOINT))
        for first, values in (
            (pack.PARAMETERS, departure.parameters),
            (pack.CLOCK, departure.clocks),
            (pack.AXES, departure.axes),
            (pack.POSITION, departure.states),
        ):
            checkpoints[:, first : first + values.shape[1]] = values
        kernel, stepping = _kernel_and_stepping(integrator)
        if is_default(integrator) and departure.neighbours == 1:
            stepping = stepping._replace(thrifty=True)
            checkpoints[:, pack.MAY_VARY] = forces.is_smooth(departure.parameters)
        model = forces.for_kernels(frame_table)
        select_first_steps(checkpoints, departure.direction, stepping, model)
        # With one step, the errors of neighbouring orbits are alike, and cancel in differences.
        if departure.neighbours > 1:
            runs = checkpoints.reshape(-1, departure.neighbours, pack.CHECKPOINT)
            for row in (pack.STEP, pack.FLOOR, pack.CHECK_RADIUS2):
                runs[:, 1:, row] = runs[:, :1, row]
        return cls(
            checkpoints,
            departure.direction,
            kernel,
            stepping,
            forces,
            frame_table,
            model,
            forces.tables_kept_s,
        )

    def take(self, rows: Rows) -> Self:
        return replace(self, checkpoints=self.checkpoints[rows])

    def in_frame(self, frame: str) -> Self:
        return replace(self, frame=frame) if frame != self.frame and frame in _FRAMES else self

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        if math.isinf(self.tables_kept_s):
            self._run(self.model, schedule, states, outcome, stop)
        else:
            self._run_in_windows(schedule, states, outcome, stop)

    def steps_per_s(self) -> Floats:
        return 1 / np.fmax(self.checkpoints[:, pack.MEAN_STEP], 0.1)

    def drag_spacing(self) -> Floats:
        """Infinite for those on which no force with a coefficient acts."""
        parameters = self.checkpoints[:, pack.PARAMETERS : pack.PARAMETERS + pack.MAX_PARAMETERS]
        return np.where(parameters.any(axis=1), self.checkpoints[:, pack.SPACING], np.inf)

    def _run(
        self, model: Model, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag
    ) -> None:
        work = workspace(
            self.checkpoints,
            self.direction,
            schedule,
            states,
            outcome,
            _FRAMES[self.frame],
            self.frame_table.table,
        )
        self.kernel(work, self.stepping, model, stop)

    def _run_in_windows(
        self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag
    ) -> None:
        """With the forces' tables for a few weeks at a time, so that memory does not grow.

        Steps do not depend on the times that are asked for, so the windows change no result.
        """
        sign, left = self.direction, schedule
        clocks = self.checkpoints[:, pack.CLOCK : pack.CLOCK + 2]
        # Times here are on the frame table's clock, and rise in the direction of the run.
        origins_s = sign * (clocks[:, 0] * INTERVAL_S + clocks[:, 1])
        ends_s = origins_s + sign * schedule.times[schedule.first + schedule.count - 1]
        while left.count.any() and not stop[0]:
            present_s = origins_s + sign * self._checkpoint_times_s()
            low_s = present_s[left.count > 0].min()
            # A leg's first time can lie a moment before its origin.
            high_s = np.clip(ends_s[left.count > 0].max(), low_s, low_s + _TABLE_WINDOW_S)
            inside = (left.count > 0) & (present_s <= high_s)
            reach_s = _REACH_STEPS * LONGEST_STEP_S
            edges_s = sorted([sign * (low_s - reach_s), sign * (high_s + reach_s)])
            model = self.forces.for_kernels(self.frame_table, (edges_s[0], edges_s[1]))

            limits_s = np.where(ends_s <= high_s, np.inf, high_s - origins_s)
            counts = schedules.count_up_to(left, sign, limits_s) * inside
            self._run(model, left._replace(count=counts), states, outcome, stop)
            left = schedules.after_first(left, counts)
            going_on = inside & (left.count > 0) & (outcome.status == OK)
            if going_on.any():  # to the window's end, though no state is wanted there
                edge = schedules.ragged(sign * limits_s[going_on], going_on.astype(np.int64))
                self._run(model, edge, np.empty((len(going_on), 6)), outcome, stop)
            left = schedules.without_ended(left, outcome, states)

    def _checkpoint_times_s(self) -> Floats:
        origins_s = self.checkpoints[:, pack.ORIGIN]
        if self.stepping.rtol:  # RK45's origin is its checkpoint
            return origins_s
        return origins_s + self.checkpoints[:, pack.TAKEN] * self.checkpoints[:, pack.STEP]


def _kernel_and_stepping(integrator: Integrator) -> tuple[Any, Stepping]:
    match integrator:
        case GaussJackson():
            return gauss_jackson.propagate, Stepping(integrator.steps_per_orbit, 0.0, 0.0)
        case RK45():
            first_guess = max(2 * integrator.rtol**-0.2, 20.0)
            return rk45.propagate, Stepping(first_guess, 0.0, integrator.rtol)
        case RK4():
            step_s = integrator.step_s or 0.0
            return rk4.propagate, Stepping(integrator.steps_per_orbit, step_s, 0.0)
