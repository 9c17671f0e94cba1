"""Gauss-Newton fits of many objects' starts to their arcs, all at once.

The seven unknowns are offsets from the first guess: three of position, two of the velocity's
direction, one of energy and one of the ballistic coefficient. Energy stands in for speed because it
alone makes an orbit drift, so the other five can be varied widely and stay linear.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM, J2, MU_KM3_S2

# fly(objects, states, ballistic) gives (objects, times, 6). An object may be named several times.
Propagate = Callable[[Ints, Floats, Floats], Floats]

DIFFERENCE_STEPS = np.array(
    [0.05, 0.05, 0.05, 1e-5, 1e-5, 1e-5, 1.0]
)  # km, rad, km²/s²; B's is its own
_ITERATIONS = 12


class Guess(NamedTuple):
    states: Floats
    ballistic: Floats

    def moved(self, objects: Ints, offsets: Floats) -> "Guess":
        """The starts of some objects, each at a row of offsets."""
        r, v = self.states[objects, :3], self.states[objects, 3:]
        ahead, normal = _unit(v), _unit(np.cross(r, v))
        direction = ahead + offsets[:, [3]] * normal + offsets[:, [4]] * np.cross(ahead, normal)
        new_r = r + offsets[:, :3]
        gain = offsets[:, 5] + _potential(r) - _potential(new_r)
        speed = np.sqrt(np.maximum(_dot(v, v) + 2 * gain, 0))
        ballistic = np.maximum(self.ballistic[objects] + offsets[:, 6], 0)
        return Guess(np.hstack([new_r, speed[:, None] * _unit(direction)]), ballistic)


def gauss_newton(
    guess: Guess, target: Floats, propagate: Propagate, ceiling: Floats
) -> tuple[Guess, Bools]:
    """The starts that best follow (objects, times, 3) positions, and which of them converged.

    B stays from 0 to `ceiling`, and near its guess where the arc says little about drag.
    """
    n, spread = len(target), ceiling / 4
    offsets, best = np.zeros((n, 7)), np.zeros((n, 7))
    best_cost, promised = np.full(n, np.inf), np.full(n, np.nan)
    converged, active = np.zeros(n, bool), np.arange(n)
    for _ in range(_ITERATIONS):
        path = propagate(active, *guess.moved(active, offsets[active]))
        residuals = _straightened(path, target[active])
        lost = np.isnan(residuals[..., 0]) & ~np.isnan(target[active, :, 0])
        residuals = np.nan_to_num(residuals).reshape(len(active), -1)
        prior = offsets[active, 6] / spread[active]
        # To re-enter before the arc ends counts as missing by the Earth's radius.
        cost = _dot(residuals, residuals) + prior**2 + EARTH_RADIUS_KM**2 * lost.sum(axis=1)

        # A step that did what the linear model promised has reached that model's minimum.
        done = (abs(cost - promised[active]) <= 0.02 * cost + 1e-4) & ~lost.any(axis=1)
        converged[active[done]] = True
        better = cost < best_cost[active]
        best[active[better]], best_cost[active[better]] = offsets[active[better]], cost[better]
        worse, going = active[~better & ~done], better & ~done
        offsets[worse], promised[worse] = (offsets[worse] + best[worse]) / 2, np.nan
        if len(rows := active[going]):
            partials = jacobian(guess, rows, offsets[rows], path[going], propagate)
            partials *= np.repeat(~np.isnan(target[rows, :, 0]), 3, axis=1)[:, None]
            room = np.outer(ceiling[rows], [0, 1]) - (guess.ballistic + offsets[:, 6])[rows, None]
            step, promised[rows] = _step(
                partials, residuals[going], prior[going], spread[rows], room
            )
            offsets[rows] += step
        if not len(active := active[~done]):
            break
    return guess.moved(np.arange(n), best), converged


def jacobian(
    guess: Guess, objects: Ints, offsets: Floats, path: Floats, propagate: Propagate
) -> Floats:
    """(objects, 7, 3 times): how the path moves with each unknown, by forward differences."""
    steps = np.tile(DIFFERENCE_STEPS, (len(objects), 1))
    steps[:, 6] = 1e-3 * (guess.ballistic[objects] + offsets[:, 6]) + 1e-5
    varied = (offsets[:, None] + steps[:, None] * np.eye(7)).reshape(-1, 7)
    each = np.repeat(objects, 7)
    paths = propagate(each, *guess.moved(each, varied)).reshape(len(objects), 7, -1, 6)
    moves = (paths[..., :3] - path[:, None, :, :3]).reshape(len(objects), 7, -1)
    moves[np.isnan(moves)] = 0
    return moves / steps[..., None]


def _step(
    partials: Floats, residuals: Floats, prior: Floats, spread: Floats, room: Floats
) -> tuple[Floats, Floats]:
    """The least-squares step that changes B within `room`, and the cost that it promises."""
    normal, gradient = partials @ partials.swapaxes(1, 2), (partials @ residuals[..., None])[..., 0]
    normal[:, 6, 6] += spread**-2
    gradient[:, 6] -= prior / spread
    scale = 1 / np.sqrt(np.diagonal(normal, axis1=1, axis2=2) + 1e-30)
    outer = scale[:, :, None] * scale[:, None]
    inverse = np.linalg.inv(normal * outer + 1e-10 * np.eye(7)) * outer
    step = (inverse @ gradient[..., None])[..., 0]
    step += (
        inverse[:, 6] * ((np.clip(step[:, 6], *room.T) - step[:, 6]) / inverse[:, 6, 6])[:, None]
    )
    left = residuals - (step[:, None] @ partials)[:, 0]
    return step, _dot(left, left) + (prior + step[:, 6] / spread) ** 2


def _straightened(path: Floats, target: Floats) -> Floats:
    """target - path, with the lag along the orbit laid out on its tangent, where it is linear."""
    r = path[..., :3]
    up, normal = _unit(r), _unit(np.cross(r, path[..., 3:]))
    ahead, radius = np.cross(normal, up), np.sqrt(_dot(r, r))
    x, y, z = (_dot(target, axis) for axis in (up, ahead, normal))
    parts = np.hypot(x, y) - radius, radius * np.arctan2(y, x), z
    return up * parts[0][..., None] + ahead * parts[1][..., None] + normal * parts[2][..., None]


def _potential(r: Floats) -> Floats:
    r2 = _dot(r, r)
    oblate = J2 * EARTH_RADIUS_KM**2 / r2 * (1.5 * r[:, 2] ** 2 / r2 - 0.5)
    return -MU_KM3_S2 / np.sqrt(r2) * (1 - oblate)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def _unit(a: Floats) -> Floats:
    return a / np.sqrt(_dot(a, a))[..., None]
