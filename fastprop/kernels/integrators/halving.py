"""A step that varies along an eccentric orbit: it doubles after perigee, and halves before it.

How long a step can be depends on how far it is from the perigee, in time. No step of a window, nor
of the history that it reads, may be nearer to the perigee than STEPS of its own length. That also
lets a lane come down by one halving a window.
"""

import math

import numpy as np

from fastprop.kernels.integrators.coefficients import VALUE, weights
from fastprop.kernels.pack import (
    ACCELERATION,
    HISTORY,
    LEAST_STEP,
    MOST_STEP,
    STEP,
    STEPS,
)
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Lanes, Vector, bits, minimum, sqrt, where
from fastprop.kernels.simd.memory import like, load, load3, rolled, store
from fastprop.kernels.simd.vector_math import angle, dot

_MARGIN = 32.0  # least steps, which are counted as part of the perigee on either side
_AHEAD, _BEHIND = 2.0 * STEPS, STEPS + HISTORY - 1.0
_NEWEST = ACCELERATION + 3 * STEPS
# Row j gives the acceleration j half steps back, from those at whole steps, newest first.
_HALF_STEPS = np.array([weights(VALUE, range(0, 2 * HISTORY, 2), j) for j in range(HISTORY)])


@inline
def step_factor(r: Vector, v: Vector, mu: float, pack: Floats) -> Lanes:
    """1/2, 1 or 2, for a window that starts from this state."""
    h, least = load(pack, STEP), load(pack, LEAST_STEP)
    radius = sqrt(dot(r, r))
    inverse_axis = 2.0 / radius - dot(v, v) * (1.0 / mu)
    root = sqrt(mu * inverse_axis)
    e_cos, e_sin = 1.0 - radius * inverse_axis, dot(r, v) * root * (1.0 / mu)
    e = sqrt(e_cos * e_cos + e_sin * e_sin)
    anomaly = angle(abs(e_sin) / e, e_cos / e) - abs(e_sin)
    since = where(e_sin * h > 0.0, anomaly, 2.0 * math.pi - anomaly)
    radian_s, margin = 1.0 / (root * inverse_axis), _MARGIN * least
    ahead = ((2.0 * math.pi - since) * radian_s - margin) * (1.0 / _AHEAD)
    behind = (since * radian_s - margin) * (1.0 / _BEHIND)

    longest = minimum(load(pack, MOST_STEP), minimum(ahead, behind))
    factor = where(longest >= 2.0 * abs(h), 2.0, like(1.0, h))
    is_long = (abs(h) > least) & (load(pack, MOST_STEP) > least)
    return where(is_long & ~(ahead >= abs(h)), 0.5, factor)


@inline
def respace_history(pack: Floats, factor: Lanes) -> None:
    """Put the last accelerations of the window that has ended at the new steps."""
    halved, doubled = factor < 1.0, factor > 1.0
    for j in range(1, rolled(HISTORY)):
        a = where(doubled, load3(pack, _NEWEST - 6 * j), load3(pack, _NEWEST - 3 * j))
        if bits(halved):
            between = load3(pack, _NEWEST - 3 * (j // 2))
            if j % 2:
                between = _HALF_STEPS[j, 0] * load3(pack, _NEWEST)
                for back in range(1, rolled(HISTORY)):
                    between += _HALF_STEPS[j, back] * load3(pack, _NEWEST - 3 * back)
            a = where(halved, between, a)
        store(pack, ACCELERATION - 3 * j, a)


@inline
def mean_step(least: float, most: float, period: float) -> float:
    """About what comes of it over an orbit; `least` itself if the step would hardly ever double."""
    # A step is too short for the times further from perigee than where twice its length would do.
    step, left, steps = least, period, 0.0
    while 2.0 * step <= most:
        longer = period - 2.0 * _MARGIN * least - (_AHEAD + _BEHIND) * 2.0 * step
        if longer < STEPS * step:
            break
        longer += STEPS * step  # the last window runs on
        steps += (left - longer) / step
        step, left = 2.0 * step, longer
    return least if step == least else period / (steps + left / step)
