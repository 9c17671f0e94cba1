"""Gauss-Newton fits of many objects' initial states to their arcs, all at once.

Only the residuals come from the full force model. The partial derivatives for the state are
analytic, and those for B come from a cheap model. An object that these do not bring home, as in its
last days or near the Moon, goes on with differences of the full model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM
from fastprop._estimation.offsets import BALLISTIC, Gravity, Guess, dot
from fastprop._parallel.threads import WorkerPool
from fastprop.kernels.estimation import partials

# From some objects and a guess for each to (objects, times, 6). An object may be named repeatedly.
Propagate = Callable[[Ints, Guess], Floats]

DIFFERENCE_STEPS = np.array([3e-7, 1e-5, 1e-5, 1e-5, 1e-5, 1e-5])  # of the six for the state
_ITERATIONS = 12
_ANALYTIC_ITERATIONS = 6
_STALLS = 4  # iterations in a row without progress
_DRAG_SCALE_KM = 150.0  # a change of the orbit by this much could change its drag by all of it
_OBJECTS_PER_TASK = 256


class _Rules(NamedTuple):
    """How steps are judged. The first three are shares of a distance from the arc."""

    tolerated: float  # a step that leads further than this is taken back
    progress: float  # one that does not get below this is a stall
    settled: float  # one that cannot get below this, less `enough_km`, is not taken
    enough_km: float
    shortening: float  # of a step that was taken back


_BOLD, _CAUTIOUS = _Rules(1.5, 0.9, 0.93, 0.0, 2), _Rules(1.0, 0.998, 0.998, 5e-4, 3)


class Prior(NamedTuple):
    """(objects, 1) for B, or (objects, 2) for B and C_R A/m, which are then both unknowns."""

    mean: Floats  # each stays near it where the arc says little
    sigma: Floats  # against residuals of 1 km
    largest: Floats


@dataclass(frozen=True)
class Problem:
    """Some objects' arcs, and the means to follow them."""

    target: Floats  # (objects, times, 6); NaN where there is nothing to follow
    times_s: Floats  # (objects, times), a multiple of 8
    full: Propagate
    cheap: Propagate  # with the same drag; it may be `full` itself
    gravity: Gravity
    feels_drag: Bools
    prior: Prior
    # Whether every partial derivative comes from the full model, for residuals of metres.
    is_precise: bool = False
    is_signed: bool = False  # whether B may be negative, as SGP4's B* may
    # Whether every step is tried, and kept only if it comes nearer: for a model that has kinks.
    is_cautious: bool = False
    # What each residual is multiplied by: (objects, 3, times), or 6 with the velocities. A typical
    # position has 1, so that distances stay in km. It needs `is_precise`.
    weights: Floats | None = None

    @property
    def unknowns(self) -> int:
        return BALLISTIC + self.prior.mean.shape[1]


class Solution(NamedTuple):
    """Per object. Where it did not converge, `best` is the best guess that was tried."""

    best: Guess
    proposed: Guess  # the next that would have been tried
    converged: Bools
    residual_km: Floats  # root mean square
    ballistic_sigma: Floats  # against residuals of 1 km


class _Step(NamedTuple):
    """Per object: the least-squares step from a path. Distances are root mean squares."""

    offsets: Floats
    miss_km: Floats  # before it
    left_km: Floats  # after it, by the linear model
    linear_error_km: Floats  # how far that model may be off
    ballistic_sigma: Floats
    lost_share: Floats  # of the arc, which comes after the path's re-entry
    covariance: Floats  # of the offsets, against residuals of 1 km


def gauss_newton(
    problem: Problem, guess: Guess, pool: WorkerPool, iterations: int | None = None
) -> Solution:
    """The initial states and values of B that best follow the arcs."""
    n, rules = len(problem.target), _CAUTIOUS if problem.is_cautious else _BOLD
    active = np.arange(n)
    trial, best, best_merit = guess.take(active), guess.take(active), np.full(n, np.inf)
    offsets, converged = np.zeros((n, problem.unknowns)), np.zeros(n, bool)
    residual_km, ballistic_sigma = np.full(n, np.nan), problem.prior.sigma[:, 0].copy()
    stalls = np.zeros(n, np.int64)
    by_ballistic = np.zeros((n, 1, 3, problem.times_s.shape[1]))
    for iteration in range(_ITERATIONS if iterations is None else iterations):
        tried = trial.take(active)
        path = problem.full(active, tried)
        if problem.is_precise or iteration >= _ANALYTIC_ITERATIONS:
            differenced = _full_differences(problem, active, tried, path)
        else:
            if iteration != 1:  # most objects end at the second, with the first one's
                by_ballistic[active, 0] = _by_ballistic(problem, active, tried, path)
            differenced = by_ballistic[active]
        step = _steps(problem, active, tried, path, differenced, pool)

        # A step is judged by where it leads: what it has put wrong may be easy to put right.
        merit = step.miss_km if problem.is_cautious else step.left_km + step.linear_error_km
        merit = merit + EARTH_RADIUS_KM * step.lost_share
        kept = merit < rules.tolerated * best_merit[active]
        has_gained = merit < rules.progress * best_merit[active]
        stalls[active] = np.where(has_gained, 0, stalls[active] + 1)
        rows = active[kept]
        best.put(rows, trial.take(rows))
        best_merit[rows] = np.minimum(merit[kept], best_merit[rows])
        offsets[rows], ballistic_sigma[rows] = step.offsets[kept], step.ballistic_sigma[kept]
        offsets[active[~kept]] /= rules.shortening
        trial.put(
            active, best.take(active).moved(offsets[active], problem.gravity, problem.is_signed)
        )

        # The last step needs no trial if the linear model is sure of it, and none is taken if
        # there is little to gain.
        whole = kept & (step.lost_share == 0)
        sure = whole & (
            step.linear_error_km <= 0.2 * step.left_km + (1e-5 if problem.is_precise else 0.005)
        )
        sure &= not problem.is_cautious
        settled = whole & ~sure & (step.left_km >= rules.settled * step.miss_km - rules.enough_km)
        best.put(active[sure], trial.take(active[sure]))
        residual_km[active[sure]] = step.left_km[sure]
        residual_km[active[settled]] = step.miss_km[settled]
        converged[active] = sure | settled
        hopeful = (stalls[active] < _STALLS) & np.isfinite(trial.states[active]).all(axis=1)
        active = active[hopeful & ~converged[active]]
        if not len(active):
            break
    return Solution(best, trial, converged, residual_km, ballistic_sigma)


def residuals(path: Floats, target: Floats) -> Floats:
    """(objects, 3, times): radial, in-track and cross-track, from the path to the target."""
    out = np.empty((len(path), 3, path.shape[1]))
    partials.curvilinear_residuals(np.ascontiguousarray(path), np.ascontiguousarray(target), out)
    return out


def covariance(problem: Problem, guess: Guess, pool: WorkerPool) -> Floats:
    """(objects, unknowns, unknowns): of the offsets from a solution, against residuals of 1 km."""
    objects = np.arange(len(problem.target))
    path = problem.full(objects, guess)
    differenced = _full_differences(problem, objects, guess, path)
    return _steps(problem, objects, guess, path, differenced, pool).covariance


def difference_steps(guess: Guess, unknowns: int) -> Floats:
    """(objects, unknowns): the offsets by which partial derivatives are taken."""
    of_state = np.tile(DIFFERENCE_STEPS, (len(guess.states), 1))
    return np.hstack([of_state, _coefficient_steps(guess.coefficients[:, : unknowns - BALLISTIC])])


def _weighted_residuals(problem: Problem, objects: Ints, path: Floats, target: Floats) -> Floats:
    misses = residuals(path, target)
    if problem.weights is None:
        return misses
    if problem.weights.shape[1] > 3:
        misses = np.hstack([misses, (target[..., 3:] - path[..., 3:]).swapaxes(1, 2)])
    return misses * problem.weights[objects]


def _coefficient_steps(coefficients: Floats) -> Floats:
    return 1e-3 * abs(coefficients) + 1e-5


def _by_ballistic(problem: Problem, objects: Ints, guess: Guess, path: Floats) -> Floats:
    """(objects, 3, times): how the path moves with B, by forward differences in the cheap model."""
    result = np.zeros((len(objects), 3, path.shape[1]))
    rows = np.flatnonzero(problem.feels_drag[objects])
    if len(rows):
        guess, some = guess.take(rows), objects[rows]
        base = path[rows] if problem.cheap is problem.full else problem.cheap(some, guess)
        steps = _coefficient_steps(guess.ballistic)
        varied = problem.cheap(some, guess._replace(ballistic=guess.ballistic + steps))
        result[rows] = residuals(base, varied) / steps[:, None, None]
    return result


def _full_differences(problem: Problem, objects: Ints, guess: Guess, path: Floats) -> Floats:
    """(objects, unknowns, 3, times): how the path moves with each unknown in the full model."""
    steps = difference_steps(guess, problem.unknowns)
    each = np.repeat(np.arange(len(objects)), problem.unknowns)
    offsets = (steps[:, None] * np.eye(problem.unknowns)).reshape(-1, problem.unknowns)
    varied = problem.full(
        objects[each], guess.take(each).moved(offsets, problem.gravity, problem.is_signed)
    )
    moves = _weighted_residuals(problem, objects[each], path[each], varied)
    return moves.reshape(*steps.shape, *moves.shape[1:]) / steps[..., None, None]


def _steps(
    problem: Problem,
    objects: Ints,
    guess: Guess,
    path: Floats,
    differenced: Floats,
    pool: WorkerPool,
) -> _Step:
    """`differenced` has the partial derivatives for the last unknown, or for all."""

    coefficients = guess.coefficients[:, : problem.unknowns - BALLISTIC]

    def solve(first: int) -> _Step:
        rows = slice(first, first + _OBJECTS_PER_TASK)
        jacobian = np.empty((len(objects[rows]), problem.unknowns, *differenced.shape[2:]))
        if differenced.shape[1] < problem.unknowns:
            starts, times_s = guess.states[rows], problem.times_s[objects[rows]]
            partials.state_partials(starts, path[rows], times_s, *problem.gravity, jacobian)
        jacobian[:, -differenced.shape[1] :] = differenced[rows]
        return _step(problem, objects[rows], coefficients[rows], path[rows], jacobian)

    parts = pool.map(solve, range(0, len(objects), _OBJECTS_PER_TASK), brief=True)
    return _Step(*map(np.concatenate, zip(*parts, strict=True)))


def _step(
    problem: Problem, objects: Ints, coefficients: Floats, path: Floats, jacobian: Floats
) -> _Step:
    target = problem.target[objects]
    misses = _weighted_residuals(problem, objects, path, target)
    unknown = np.isnan(misses[:, 0])
    lost = np.count_nonzero(unknown & ~np.isnan(target[..., 0]), axis=1)
    for row in np.flatnonzero(unknown.any(axis=1) | ~np.isfinite(jacobian.sum(axis=(1, 2, 3)))):
        misses[row][:, unknown[row]] = jacobian[row][..., unknown[row]] = 0.0
        jacobian[row][~np.isfinite(jacobian[row])] = 0.0
    misses = misses.reshape(len(path), -1)
    jacobian = jacobian.reshape(len(path), problem.unknowns, -1)

    mean, sigma, largest = (column[objects] for column in problem.prior)
    normal = jacobian @ jacobian.swapaxes(1, 2)
    gradient = (jacobian @ misses[..., None])[..., 0]
    places = np.arange(BALLISTIC, problem.unknowns)
    normal[:, places, places] += sigma**-2
    gradient[:, places] += (mean - coefficients) / sigma**2
    scale = 1 / np.sqrt(np.diagonal(normal, axis1=1, axis2=2) + 1e-30)
    outer = scale[:, :, None] * scale[:, None]
    inverse = np.linalg.inv(normal * outer + 1e-10 * np.eye(problem.unknowns)) * outer
    offsets, unbounded = (inverse @ gradient[..., None])[..., 0], inverse.copy()
    ballistic, ballistic_sigma = coefficients[:, 0], np.sqrt(inverse[:, BALLISTIC, BALLISTIC])
    # A coefficient that would leave its range stops at the edge, and the others adapt to that.
    for k, place in enumerate(places):
        least = -largest[:, k] if problem.is_signed else 0.0
        allowed = np.clip(
            offsets[:, place], least - coefficients[:, k], largest[:, k] - coefficients[:, k]
        )
        gains = inverse[:, place] / inverse[:, place, [place]]
        stopped = allowed != offsets[:, place]
        offsets += gains * (allowed - offsets[:, place])[:, None]
        inverse[stopped] -= (gains[:, :, None] * inverse[:, None, place])[stopped]

    moves = (offsets[:, None] @ jacobian)[:, 0]
    samples = np.maximum(np.count_nonzero(~np.isnan(target[..., 0]), axis=1), 1)
    miss_km, left_km, moves_km, per_ballistic_km = (
        np.sqrt(dot(series, series) / samples)
        for series in (misses, misses - moves, moves, jacobian[:, BALLISTIC])
    )
    # The analytic partials do not know that drag changes with the orbit's altitude.
    shape = offsets[:, [partials.SIZE, partials.E_RADIAL, partials.E_IN_TRACK]]
    lift_km = np.sqrt(dot(shape, shape) * dot(path[:, 0, :3], path[:, 0, :3]))
    drag_error = abs(ballistic) * lift_km / _DRAG_SCALE_KM + 0.03 * abs(offsets[:, BALLISTIC])
    return _Step(
        offsets=offsets,
        miss_km=miss_km,
        left_km=left_km,
        linear_error_km=0.01 * moves_km + drag_error * per_ballistic_km,
        ballistic_sigma=ballistic_sigma,
        lost_share=lost / samples,
        covariance=unbounded,
    )
