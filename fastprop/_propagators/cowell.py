"""Cowell's method: the equations of motion, integrated numerically, as a source of states."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fastprop._base.checks import Floats
from fastprop._propagators.base import Cost, Propagator, Rows
from fastprop._propagators.methods import RK4, RK45, GaussJackson, Integrator
from fastprop.kernels import pack
from fastprop.kernels.forces.total import Model
from fastprop.kernels.integrators import gauss_jackson, rk4, rk45
from fastprop.kernels.integrators.driver import workspace
from fastprop.kernels.integrators.step_size import Stepping, select_first_steps
from fastprop.kernels.schedule import Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag


@dataclass(frozen=True)
class CowellPropagator(Propagator):
    checkpoints: Floats  # (objects, CHECKPOINT): the rows of a pack that say where each stands
    direction: float
    kernel: Any
    stepping: Stepping
    model: Model

    @classmethod
    def of(
        cls,
        integrator: Integrator,
        model: Model,
        direction: float,
        *,
        states: Floats,
        parameters: Floats,
        clocks: Floats,
        axes: Floats,
    ) -> Self:
        """Objects at t = 0, each with its first step. The last four have a row an object."""
        checkpoints = np.zeros((len(states), pack.CHECKPOINT))
        checkpoints[:, pack.PARAMETERS : pack.PARAMETERS + pack.MAX_PARAMETERS] = parameters
        checkpoints[:, pack.CLOCK : pack.CLOCK + 2] = clocks
        checkpoints[:, pack.AXES : pack.AXES + 9] = axes
        checkpoints[:, pack.POSITION : pack.POSITION + 6] = states
        kernel, stepping = _kernel_and_stepping(integrator)
        select_first_steps(checkpoints, direction, stepping, model)
        return cls(checkpoints, direction, kernel, stepping, model)

    def take(self, rows: Rows) -> Self:
        return replace(self, checkpoints=self.checkpoints[rows])

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        work = workspace(self.checkpoints, self.direction, schedule, states, outcome)
        self.kernel(work, self.stepping, self.model, stop)

    def cost(self) -> Cost:
        step_s = np.fmax(abs(self.checkpoints[:, pack.STEP]), 0.1)
        return Cost(steps_per_s=1 / step_s, holds_gil=np.zeros(len(step_s), bool))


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
