"""Kepler's solution of the two-body problem as a source of states."""

from dataclasses import dataclass, replace
from typing import Self

from fastprop._base.checks import Floats
from fastprop._propagators.base import Propagator, Rows
from fastprop.kernels.analytic import kepler
from fastprop.kernels.forces.base import Earth
from fastprop.kernels.schedule import Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag


@dataclass(frozen=True)
class KeplerPropagator(Propagator):
    initial_states: Floats
    direction: float
    earth: Earth

    def take(self, rows: Rows) -> Self:
        return replace(self, initial_states=self.initial_states[rows])

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        mu, reentry_radius = self.earth.mu, self.earth.radius + self.earth.reentry
        kepler.propagate(
            self.initial_states, self.direction, mu, reentry_radius, schedule, states, outcome, stop
        )
