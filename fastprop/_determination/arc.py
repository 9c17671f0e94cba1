"""Arc: some fixes as a problem for the least-squares solver."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import J2
from fastprop._catalog.columns import Columns
from fastprop._catalog.manoeuvres import Burn
from fastprop._estimation.least_squares import Prior, Problem
from fastprop._estimation.offsets import Gravity, Guess
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at, states_of_samples
from fastprop.kernels.simd.memory import BATCH

# B and C_R A/m of a spacecraft, in m²/kg, and how far they may be from that.
TYPICAL = np.array([0.01, 0.01])
_SPREAD = np.array([0.03, 0.02])
_LARGEST = 50.0


class Estimate(NamedTuple):
    epoch: int
    guess: Guess  # of one object


@dataclass(frozen=True)
class Arc:
    """Fixes in order of time, in the inertial frame of `options`, and the model for them."""

    instants: Ints
    states: Floats  # (fixes, 6); NaN where there is no velocity
    spread: Floats  # each fix's standard deviation over the typical one
    options: RunOptions
    burns: tuple[Burn, ...]
    expected: Floats  # B and C_R A/m
    pool: WorkerPool

    def __len__(self) -> int:
        return len(self.instants)

    def __getitem__(self, rows: slice | Ints) -> Self:
        kept = {name: getattr(self, name)[rows] for name in ("instants", "states", "spread")}
        return replace(self, **kept)

    @property
    def gravity(self) -> Gravity:
        earth = self.options.model.earth
        return Gravity(earth.mu, J2 * earth.radius**2 if self.options.forces.degree >= 2 else 0.0)

    def states_at(self, epoch: int, guess: Guess, instants: Ints) -> Floats:
        """(orbits, instants, 6), for instants in order, from the epoch on."""
        times_s = np.tile(time.seconds_between(epoch, instants), (len(guess.states), 1))
        return states_at(self._columns(epoch, guess), self.options, times_s, self.pool)

    def path(self, estimate: Estimate) -> Floats:
        """(fixes, 6): the orbit at the fixes; NaN once it has ended."""
        return self.states_at(*estimate, self.instants)[0]

    def from_first_fix(self, estimate: Estimate) -> Estimate:
        """The same orbit at the first fix's time. On a way back there, no burn is undone."""
        epoch = int(self.instants[0])
        ages_s = time.seconds_between(estimate.epoch, self.instants[:1])
        orbit, own = self._columns(*estimate), np.zeros(1, np.int64)
        states = states_of_samples(orbit, self.options, self.pool, own, ages_s)[0]
        return Estimate(epoch, estimate.guess._replace(states=states))

    def problem(self, estimate: Estimate, weights: Floats, noise_km: float) -> Problem:
        """With (3 or 6, fixes) weights. A residual of weight 1 is expected to be `noise_km`."""
        padding = -len(self) % BATCH
        instants = np.pad(self.instants, (0, padding), "edge")

        def propagate(_: Ints, guess: Guess) -> Floats:
            return self.states_at(estimate.epoch, guess, instants)

        count = 2 if self.options.forces.srp else 1
        # A coefficient that has proved large is held less tightly, as for a drag sail.
        sigma = np.maximum(_SPREAD, estimate.guess.coefficients)[:, :count] / noise_km
        return Problem(
            target=np.pad(np.nan_to_num(self.states), ((0, padding), (0, 0)), "edge")[None],
            times_s=time.seconds_between(estimate.epoch, instants)[None],
            full=propagate,
            cheap=propagate,
            gravity=self.gravity,
            feels_drag=np.array([self.options.forces.drag]),
            prior=Prior(self.expected[None, :count], sigma, np.full((1, count), _LARGEST)),
            is_precise=True,
            weights=np.pad(weights, ((0, 0), (0, padding)))[None],
        )

    def _columns(self, epoch: int, guess: Guess) -> Columns:
        count = len(guess.states)
        burns = np.full(count, None)
        burns.fill(tuple(burn for burn in self.burns if burn.ignition >= epoch) or None)
        ids = np.arange(count)
        return Columns.of(ids, epoch, self.options.frame, burns=burns, **guess._asdict())
