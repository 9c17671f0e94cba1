"""SGP4's mean elements as a problem for the least-squares solver.

The solver's unknown is a state, so a set is carried as its *mean state*: the place and the heading
on its mean ellipse at the epoch. That has no singularity for circular, equatorial or retrograde
orbits, and the solver's analytic partial derivatives hold for it. B* is carried as a B.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import BALLISTIC_PER_BSTAR
from fastprop._catalog.columns import BSTAR, ECCENTRICITY, INCLINATION, MEAN_MOTION, Columns
from fastprop._catalog.elements import elements_of_states, states_of_elements
from fastprop._estimation.least_squares import Prior, Problem
from fastprop._estimation.offsets import Gravity, Guess, dot
from fastprop._propagators import schedules
from fastprop._propagators.sgp4 import Sgp4Propagator
from fastprop.kernels.analytic.sgp4_init import J2, KE, RADIUS_KM

GRAVITY = Gravity(RADIUS_KM**3 * (KE / 60) ** 2, J2 * RADIUS_KM**2)  # WGS-72
_FIRST_GUESS_ROUNDS = 3
_NEVER_STOP = np.zeros(1, np.uint8)


@dataclass(frozen=True)
class Arcs:
    """What some element sets are to follow."""

    sets: Sgp4Propagator  # with their epochs, and without elements
    times_s: Floats  # (objects, times), from t = 0
    target: Floats  # (objects, times, 6) in TEME; NaN where there is nothing to follow

    @classmethod
    def of(cls, epochs: Ints, starts: Ints, times_s: Floats, target: Floats) -> Self:
        return cls(Sgp4Propagator.of(Columns.of(epochs, epochs), starts), times_s, target)

    def __len__(self) -> int:
        return len(self.target)

    def take(self, rows: Ints | slice) -> Self:
        return type(self)(self.sets.take(rows), self.times_s[rows], self.target[rows])

    def at(self, samples: slice | Ints) -> Self:
        parts = (np.ascontiguousarray(x[:, samples]) for x in (self.times_s, self.target))
        return type(self)(self.sets, *parts)

    def paths(self, elements: Floats, objects: Ints | slice = slice(None)) -> Floats:
        """(objects, times, 6) by SGP4; NaN from where it fails."""
        sets, times_s = replace(self.sets.take(objects), elements=elements), self.times_s[objects]
        counts = np.where(np.isfinite(elements).all(axis=1), times_s.shape[1], 0)
        schedule = schedules.ragged(times_s, np.full(len(times_s), times_s.shape[1]))
        states = np.empty((*times_s.shape, 6))
        states[counts == 0] = np.nan
        outcome = schedules.blank_outcome(len(times_s))
        sets.sample_to_first_failure(
            schedule._replace(count=counts), states.reshape(-1, 6), outcome, _NEVER_STOP
        )
        return states

    def residual_km(self, elements: Floats) -> Floats:
        """The root mean square distance; infinite for a set with which SGP4 fails in the arc."""
        misses = self.paths(elements) - self.target
        squares = dot(misses[..., :3], misses[..., :3])
        squares[np.isnan(squares)] = np.inf
        return np.sqrt(np.mean(squares, axis=1, where=~np.isnan(self.target[..., 0])))

    def problem(self, prior: Prior) -> Problem:
        def propagate(objects: Ints, guess: Guess) -> Floats:
            return self.paths(mean_elements(guess), objects)

        return Problem(
            target=self.target,
            times_s=self.times_s,
            full=propagate,
            cheap=propagate,
            gravity=GRAVITY,
            feels_drag=np.ones(len(self), bool),
            prior=prior,
            is_signed=True,
        )

    def first_guess(self, ballistic: Floats) -> Guess:
        """Mean states from which SGP4 gives the first state of each arc, as nearly as it will."""
        start = self.at(slice(1))
        best = trial = start.target[:, 0].copy()
        least_km, srp = np.full(len(self), np.inf), np.zeros(len(self))
        for _ in range(_FIRST_GUESS_ROUNDS + 1):
            paths = start.paths(mean_elements(Guess(trial, ballistic, srp)))
            miss = start.target[:, 0] - paths[:, 0]
            miss_km = np.linalg.norm(miss[:, :3], axis=1)
            best = np.where((miss_km < least_km)[:, None], trial, best)
            least_km, trial = np.fmin(least_km, miss_km), trial + miss
        return Guess(best, ballistic.copy(), srp)


def mean_elements(guess: Guess) -> Floats:
    """As in `Columns.elements`; NaN for an unbound orbit.

    The solver keeps the energy with J2's potential while it varies the orbit's shape. The ellipse
    is given that energy, so that its mean motion stays as it is too.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        states = _with_more_energy(guess.states, 1)
        a, e, *angles, _, anomaly = elements_of_states(states, GRAVITY.mu)
        mean_motion = 60 * np.sqrt(GRAVITY.mu / a**3)
    bstar = guess.ballistic / BALLISTIC_PER_BSTAR
    return np.column_stack([mean_motion, e, *np.radians([*angles, anomaly]), bstar])


def mean_states(elements: Floats) -> Floats:
    """The inverse of `mean_elements`, without B*."""
    a = np.cbrt(GRAVITY.mu / (elements[:, MEAN_MOTION] / 60) ** 2)
    angles = np.degrees(elements[:, INCLINATION:BSTAR].T)
    orbits = np.vstack([a, elements[:, ECCENTRICITY], angles])
    return _with_more_energy(states_of_elements(orbits, "mean_anomaly_deg", GRAVITY.mu), -1)


def _with_more_energy(states: Floats, sign: int) -> Floats:
    """With the speed that adds J2's potential to the energy, or takes it away."""
    r, v = states[:, :3], states[:, 3:]
    oblate = GRAVITY.potential(r) + GRAVITY.mu / np.sqrt(dot(r, r))
    return np.hstack([r, v * np.sqrt(1 + 2 * sign * oblate / dot(v, v))[:, None]])
