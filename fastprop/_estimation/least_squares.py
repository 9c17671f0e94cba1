"""Gauss-Newton fits of many objects' initial states to their arcs, all at once.

The seven unknowns are offsets from the first guess: three of position, two of the velocity's
direction, one of energy and one of the ballistic coefficient. Energy stands in for speed because it
alone makes an orbit drift, so the other five can be varied widely and stay linear.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM, J2, MU_KM3_S2

# From (objects, states, ballistic) to (objects, times, 6). An object may be named several times.
Propagate = Callable[[Ints, Floats, Floats], Floats]

# The unknowns. The velocity's direction turns out of the orbit's plane, and in it.
_POSITION = slice(0, 3)
_OUT_OF_PLANE, _IN_PLANE, _ENERGY, _BALLISTIC = 3, 4, 5, 6
_UNKNOWNS = 7
# In km, rad and km²/s². B's step is set for each object.
DIFFERENCE_STEPS = np.array([0.05, 0.05, 0.05, 1e-5, 1e-5, 1e-5, np.nan])
_ITERATIONS = 12


class Guess(NamedTuple):
    states: Floats
    ballistic: Floats

    def moved(self, objects: Ints, offsets: Floats) -> "Guess":
        """The initial states of some objects, each at a row of offsets."""
        r, v = self.states[objects, :3], self.states[objects, 3:]
        in_track, normal = _unit(v), _unit(np.cross(r, v))
        out_of_plane = offsets[:, [_OUT_OF_PLANE]] * normal
        in_plane = offsets[:, [_IN_PLANE]] * np.cross(in_track, normal)
        direction = in_track + out_of_plane + in_plane
        new_r = r + offsets[:, _POSITION]
        gain = offsets[:, _ENERGY] + _potential(r) - _potential(new_r)
        speed = np.sqrt(np.maximum(_dot(v, v) + 2 * gain, 0))
        ballistic = np.maximum(self.ballistic[objects] + offsets[:, _BALLISTIC], 0)
        return Guess(np.hstack([new_r, speed[:, None] * _unit(direction)]), ballistic)


def gauss_newton(
    guess: Guess, target: Floats, propagate: Propagate, max_ballistic: Floats
) -> tuple[Guess, Bools]:
    """The initial states that best follow (objects, times, 3) positions, and which converged.

    B stays from 0 to `max_ballistic`, and near its guess where the arc says little about drag.
    """
    n, prior_sigma = len(target), max_ballistic / 4
    offsets, best = np.zeros((n, _UNKNOWNS)), np.zeros((n, _UNKNOWNS))
    best_cost, predicted_cost = np.full(n, np.inf), np.full(n, np.nan)
    converged, active = np.zeros(n, bool), np.arange(n)
    for _ in range(_ITERATIONS):
        path = propagate(active, *guess.moved(active, offsets[active]))
        residuals = _curvilinear_residuals(path, target[active])
        reentered = np.isnan(residuals[..., 0]) & ~np.isnan(target[active, :, 0])
        residuals = np.nan_to_num(residuals).reshape(len(active), -1)
        prior_residual = offsets[active, _BALLISTIC] / prior_sigma[active]
        # To re-enter before the arc ends counts as missing by the Earth's radius.
        cost = (
            _dot(residuals, residuals)
            + prior_residual**2
            + EARTH_RADIUS_KM**2 * reentered.sum(axis=1)
        )

        # A step that did what the linear model predicted has reached that model's minimum.
        done = (abs(cost - predicted_cost[active]) <= 0.02 * cost + 1e-4) & ~reentered.any(axis=1)
        converged[active[done]] = True
        better = cost < best_cost[active]
        improved = active[better]
        best[improved], best_cost[improved] = offsets[improved], cost[better]

        # A step that made things worse is halved.
        worse = active[~better & ~done]
        offsets[worse] = (offsets[worse] + best[worse]) / 2
        predicted_cost[worse] = np.nan

        stepping = better & ~done
        rows = active[stepping]
        if len(rows):
            partials = jacobian(guess, rows, offsets[rows], path[stepping], propagate)
            partials *= np.repeat(~np.isnan(target[rows, :, 0]), 3, axis=1)[:, None]
            ballistic = guess.ballistic[rows] + offsets[rows, _BALLISTIC]
            bounds = np.outer(max_ballistic[rows], [0, 1]) - ballistic[:, None]
            step, predicted_cost[rows] = _solve_step(
                partials, residuals[stepping], prior_residual[stepping], prior_sigma[rows], bounds
            )
            offsets[rows] += step
        active = active[~done]
        if not len(active):
            break
    return guess.moved(np.arange(n), best), converged


def jacobian(
    guess: Guess, objects: Ints, offsets: Floats, path: Floats, propagate: Propagate
) -> Floats:
    """(objects, 7, 3 times): how the path moves with each unknown, by forward differences."""
    differences = np.tile(DIFFERENCE_STEPS, (len(objects), 1))
    differences[:, _BALLISTIC] = 1e-3 * (guess.ballistic[objects] + offsets[:, _BALLISTIC]) + 1e-5
    varied = (offsets[:, None] + differences[:, None] * np.eye(_UNKNOWNS)).reshape(-1, _UNKNOWNS)
    each = np.repeat(objects, _UNKNOWNS)
    paths = propagate(each, *guess.moved(each, varied)).reshape(len(objects), _UNKNOWNS, -1, 6)
    changes = (paths[..., :3] - path[:, None, :, :3]).reshape(len(objects), _UNKNOWNS, -1)
    changes[np.isnan(changes)] = 0
    return changes / differences[..., None]


def _solve_step(
    partials: Floats, residuals: Floats, prior_residual: Floats, prior_sigma: Floats, bounds: Floats
) -> tuple[Floats, Floats]:
    """The least-squares step that changes B within `bounds`, and the cost that it predicts."""
    normal = partials @ partials.swapaxes(1, 2)
    gradient = (partials @ residuals[..., None])[..., 0]
    normal[:, _BALLISTIC, _BALLISTIC] += prior_sigma**-2
    gradient[:, _BALLISTIC] -= prior_residual / prior_sigma
    scale = 1 / np.sqrt(np.diagonal(normal, axis1=1, axis2=2) + 1e-30)
    outer = scale[:, :, None] * scale[:, None]
    inverse = np.linalg.inv(normal * outer + 1e-10 * np.eye(_UNKNOWNS)) * outer
    step = (inverse @ gradient[..., None])[..., 0]
    # Where B would pass a bound it is held there, and the other unknowns make up for it.
    least, most = bounds.T
    correction = np.clip(step[:, _BALLISTIC], least, most) - step[:, _BALLISTIC]
    step += inverse[:, _BALLISTIC] * (correction / inverse[:, _BALLISTIC, _BALLISTIC])[:, None]
    remaining = residuals - (step[:, None] @ partials)[:, 0]
    return step, _dot(remaining, remaining) + (
        prior_residual + step[:, _BALLISTIC] / prior_sigma
    ) ** 2


def _curvilinear_residuals(path: Floats, target: Floats) -> Floats:
    """target - path, with the lag along the orbit laid out on its tangent, where it is linear."""
    r = path[..., :3]
    radial, normal = _unit(r), _unit(np.cross(r, path[..., 3:]))
    in_track, radius = np.cross(normal, radial), np.sqrt(_dot(r, r))
    x, y, z = (_dot(target, axis) for axis in (radial, in_track, normal))
    height, arc = np.hypot(x, y) - radius, radius * np.arctan2(y, x)
    return radial * height[..., None] + in_track * arc[..., None] + normal * z[..., None]


def _potential(r: Floats) -> Floats:
    r2 = _dot(r, r)
    oblate = J2 * EARTH_RADIUS_KM**2 / r2 * (1.5 * r[:, 2] ** 2 / r2 - 0.5)
    return -MU_KM3_S2 / np.sqrt(r2) * (1 - oblate)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def _unit(a: Floats) -> Floats:
    return a / np.sqrt(_dot(a, a))[..., None]
