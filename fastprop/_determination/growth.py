"""From a first guess to an orbit that passes most of the fixes, by fitting longer and longer arcs.

Each arc is short enough that the orbit of the last one cannot be a revolution out on it. No fix is
rejected yet, but one that is far off has next to no weight.
"""

import itertools

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._determination.arc import Arc, Estimate
from fastprop._determination.first_guess import first_guesses
from fastprop._estimation.least_squares import gauss_newton

_MOST_FIXES = 2000  # the others wait for the last fit
_GUESSES = 4  # that are tried at most
_NEAR_KM = 1.0  # an orbit with its median fix this near needs no rival
_FEWEST_NEW = 3  # so that an outlier among them is outvoted
_ROUNDS = 12
_LEAST_SCALE_KM = 1e-5


def rough_orbit(arc: Arc) -> Estimate | None:
    """At the first fix; None if no orbit was found."""
    arc = arc[np.unique(np.linspace(0, len(arc) - 1, _MOST_FIXES).astype(np.int64))]
    best, least = None, np.inf
    for estimate, window in itertools.islice(first_guesses(arc), _GUESSES):
        if (grown := _grown(arc, estimate, window)) is None:
            continue
        distances_km = _distances_km(arc, grown)
        # Half of the fixes may lie in one stretch, which an orbit can follow and miss the rest.
        if (miss := float(np.log(distances_km.clip(_NEAR_KM, 1e5)).mean())) < least:
            best, least = grown, miss
        if np.mean(distances_km < _NEAR_KM) > 0.9:
            break
    return best


def _grown(arc: Arc, estimate: Estimate, window: slice) -> Estimate | None:
    is_new = np.ones(len(arc), bool)
    while True:
        part = arc[window]
        estimate = part.from_first_fix(estimate)
        if not np.isfinite(estimate.guess.states).all():
            return None
        estimate = _robust_fit(part, estimate, np.flatnonzero(is_new[window]))
        if len(part) == len(arc):
            return estimate
        is_new[window] = False
        window = _widened(arc, window)


def _widened(arc: Arc, window: slice) -> slice:
    """By its own length on either side, or further if a gap is in the way."""
    first, last = arc.instants[window][[0, -1]]
    outside = np.r_[first - arc.instants[: window.start], arc.instants[window.stop :] - last]
    reach = max(last - first, np.sort(outside)[:_FEWEST_NEW][-1])
    rows = np.flatnonzero((arc.instants >= first - reach) & (arc.instants <= last + reach))
    return slice(int(rows[0]), int(rows[-1]) + 1)


def _robust_fit(arc: Arc, estimate: Estimate, new: Ints) -> Estimate:
    """With Cauchy's weights, whose scale shrinks from the new fixes' distance to that of all."""
    distances_km = _distances_km(arc, estimate)
    scale_km = max(np.median(distances_km[new]), np.median(distances_km), _LEAST_SCALE_KM)
    for _ in range(_ROUNDS):
        weights = 1 / (np.hypot(1, distances_km / (2 * scale_km)) * arc.spread)
        problem = arc.problem(estimate, np.tile(weights, (3, 1)), scale_km)
        estimate = estimate._replace(guess=gauss_newton(problem, estimate.guess, arc.pool).best)
        distances_km = _distances_km(arc, estimate)
        reached_km = max(np.median(distances_km), _LEAST_SCALE_KM)
        if reached_km > 0.7 * scale_km:
            break
        scale_km = max(reached_km, scale_km / 5)
    return estimate


def _distances_km(arc: Arc, estimate: Estimate) -> Floats:
    """Scaled to a fix of the typical accuracy. An orbit that has re-entered is far from all."""
    distances_km = np.linalg.norm(arc.path(estimate)[:, :3] - arc.states[:, :3], axis=1)
    return np.nan_to_num(distances_km, nan=1e4) / arc.spread
