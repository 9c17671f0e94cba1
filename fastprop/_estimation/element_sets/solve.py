"""From arcs to the element sets that follow them, in a TLE's digits.

Most orbits need two quick fits: one with B* free, and one with B* held at a sensible value. Where
SGP4 is far from a Kepler orbit or has kinks, each is continued with SGP4's own differences.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import BALLISTIC_PER_BSTAR
from fastprop._catalog.columns import (
    MEAN_ANOMALY,
    MEAN_MOTION,
    elements_from_published,
)
from fastprop._catalog.published import in_tle_digits, published_of
from fastprop._estimation.element_sets.bstar import allowed_cost_km, sensible_ballistic
from fastprop._estimation.element_sets.problem import Arcs, mean_elements
from fastprop._estimation.element_sets.restarts import is_irregular, other_guesses
from fastprop._estimation.least_squares import Prior, Solution, gauss_newton
from fastprop._estimation.offsets import Guess, dot
from fastprop._parallel.threads import WorkerPool
from fastprop.kernels.simd.memory import BATCH

_FREE, _HELD = 1e4, 1e-12  # sigmas of B in m²/kg, against residuals of 1 km
_LARGEST = 100 * BALLISTIC_PER_BSTAR
_STRONG_DRAG_KM = 20.0  # drag that shapes an arc by more than this spoils the analytic partials
_LOST_KM, _NEGLIGIBLE_KM = 30.0, 1e-4
_CAREFUL_ITERATIONS = 24


class _Fits(NamedTuple):
    """One entry an arc."""

    guess: Guess
    residual_km: Floats
    ballistic_sigma: Floats

    def put(self, rows: Ints, other: "_Fits", chosen: Ints) -> None:
        self.guess.put(rows, other.guess.take(chosen))
        self.residual_km[rows] = other.residual_km[chosen]
        self.ballistic_sigma[rows] = other.ballistic_sigma[chosen]


def fitted_elements(arcs: Arcs, expected: Floats, is_held: Bools) -> tuple[Floats, Floats]:
    """Each set's elements and its residual in km. `expected` is its B*, as a B."""
    is_known = ~np.isnan(arcs.target[..., 0])
    samples, arc_s = is_known.sum(axis=1), arcs.times_s.max(axis=1, where=is_known, initial=0)
    sigmas = np.where(is_held, _HELD, _FREE)
    with WorkerPool(1) as pool:
        first = _quick_fit(arcs, arcs.first_guess(expected), _prior(expected, sigmas), pool)
        free = _Fits(first.best, first.residual_km, first.ballistic_sigma)
        drag_km = abs(free.guess.ballistic) / (free.ballistic_sigma * np.sqrt(samples))
        is_hard = ~first.converged | is_irregular(mean_elements(free.guess))
        is_hard |= ~is_held & (drag_km > _STRONG_DRAG_KM)
        if len(hard := np.flatnonzero(is_hard)):
            found = _search(
                arcs.take(hard), free.guess.take(hard), expected[hard], sigmas[hard], pool
            )
            free.put(hard, found, np.arange(len(hard)))

        km_per_ballistic = 1 / (free.ballistic_sigma * np.sqrt(samples))
        with np.errstate(invalid="ignore"):  # of an arc that nothing follows
            ballistic = sensible_ballistic(
                expected, free.guess.ballistic, km_per_ballistic, free.residual_km, arc_s
            )
        ballistic = np.where(is_held | np.isnan(ballistic), expected, ballistic)
        held = free.guess._replace(states=free.guess.states.copy(), ballistic=ballistic)
        has_moved = abs(ballistic - free.guess.ballistic) * km_per_ballistic > _NEGLIGIBLE_KM
        for chosen, solve in ((~is_hard, _quick_fit), (is_hard & has_moved, _careful_fit)):
            if len(rows := np.flatnonzero(chosen)):
                prior = _prior(ballistic[rows], np.full(len(rows), _HELD))
                held.put(rows, solve(arcs.take(rows), held.take(rows), prior, pool).best)

    elements, residual_km = _rounded(arcs, held)
    # Where the change of B* has led over a kink, the first set may be far better.
    limit_km = free.residual_km + 2 * allowed_cost_km(free.residual_km, arc_s)
    if len(rows := np.flatnonzero(~(residual_km <= limit_km))):
        other, other_km = _rounded(arcs.take(rows), free.guess.take(rows))
        is_better = other_km + allowed_cost_km(other_km, arc_s[rows]) < residual_km[rows]
        elements[rows[is_better]] = other[is_better]
        residual_km[rows[is_better]] = other_km[is_better]
    return elements, residual_km


def _prior(mean: Floats, sigma: Floats) -> Prior:
    return Prior(mean[:, None], sigma[:, None], np.maximum(abs(mean), _LARGEST)[:, None])


def _quick_fit(arcs: Arcs, guess: Guess, prior: Prior, pool: WorkerPool) -> Solution:
    problem = replace(arcs.problem(prior), feels_drag=prior.sigma[:, 0] != _HELD)
    return gauss_newton(problem, guess, pool)


def _careful_fit(arcs: Arcs, guess: Guess, prior: Prior, pool: WorkerPool) -> Solution:
    problem = replace(arcs.problem(prior), is_precise=True, is_cautious=True)
    return gauss_newton(problem, guess, pool, _CAREFUL_ITERATIONS)


def _search(arcs: Arcs, guess: Guess, expected: Floats, sigmas: Floats, pool: WorkerPool) -> _Fits:
    """The best fit from several guesses for each arc."""
    owners, guesses = other_guesses(arcs, guess)
    if len(lost := np.flatnonzero(~(arcs.residual_km(mean_elements(guess)) < _LOST_KM))):
        grown = _by_growing_arcs(arcs.take(lost), expected[lost], sigmas[lost], pool)
        owners = np.r_[owners, lost]
        guesses = Guess(*map(np.concatenate, zip(guesses, grown, strict=True)))
    many = arcs.take(owners)
    found = _careful_fit(many, guesses, _prior(expected[owners], sigmas[owners]), pool)
    residual_km = _rounded(many, found.best)[1]
    order = np.lexsort((residual_km, owners))
    best = order[np.searchsorted(owners[order], np.arange(len(arcs)))]
    return _Fits(found.best.take(best), residual_km[best], found.ballistic_sigma[best])


def _by_growing_arcs(arcs: Arcs, expected: Floats, sigmas: Floats, pool: WorkerPool) -> Guess:
    """For a first guess that loses whole orbits, or decays, before the arc's end."""
    guess, samples = arcs.first_guess(np.where(sigmas == _HELD, expected, 0.0)), 2 * BATCH
    while samples < arcs.times_s.shape[1]:
        guess = _careful_fit(arcs.at(slice(samples)), guess, _prior(expected, sigmas), pool).best
        samples *= 2
    return guess


def _rounded(arcs: Arcs, guess: Guess) -> tuple[Floats, Floats]:
    """The elements in a TLE's digits, and their residuals.

    The mean anomaly is rounded last, and makes up for what the others moved along the track.
    """
    elements = _in_digits(mean_elements(guess))
    paths = arcs.paths(elements)
    is_known = ~np.isnan(arcs.target[..., 0])
    velocities, misses = paths[..., 3:], (arcs.target - paths)[..., :3]
    ahead = np.sum(dot(misses, velocities), axis=1, where=is_known)
    lag_s = ahead / np.sum(dot(velocities, velocities), axis=1, where=is_known)
    elements[:, MEAN_ANOMALY] += elements[:, MEAN_MOTION] * lag_s / 60
    elements = _in_digits(elements)
    return elements, arcs.residual_km(elements)


def _in_digits(elements: Floats) -> Floats:
    is_known = np.isfinite(elements)
    rounded = in_tle_digits(published_of(np.where(is_known, elements, 0)))
    return np.where(is_known, elements_from_published(rounded), np.nan)
