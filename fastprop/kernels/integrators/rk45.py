"""Dormand-Prince 5(4): order 5, six force calls a step, and its own step control in each lane.

The pair is that of Dormand and Prince, "A family of embedded Runge-Kutta formulae", J. Comput.
Appl. Math. 6 (1980). A lane whose step is rejected repeats its knot and tries again.
"""

import math

import numpy as np

from fastprop.kernels.forces.total import Model, acceleration
from fastprop.kernels.integrators.dense_output import shape
from fastprop.kernels.integrators.driver import integrator_kernel
from fastprop.kernels.integrators.runge_kutta import begin, put_knot, record, roll_acceleration
from fastprop.kernels.integrators.step_size import LONGEST_STEP_S, SHORTEST_STEP_S, Stepping
from fastprop.kernels.pack import (
    ACCELERATION,
    KNOT_T,
    LEAST_RADIUS2,
    ORIGIN,
    POSITION,
    SCRATCH,
    STEP,
    STEPS,
    TAKEN,
    VELOCITY,
)
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vector, maximum, minimum, sqrt, where
from fastprop.kernels.simd.memory import align_stack, like, load, load3, store
from fastprop.kernels.simd.vector_math import dot

# The last stage is at the fifth-order solution, and is the first of the next step.
TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    ]
)
_FOURTH_ORDER = [5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40]
_ERROR = TABLEAU[-1] - _FOURTH_ORDER
_PATIENCE = 500.0  # tries in a row with too short a step: enough to cross a jump in the density
_STAGE_TIMES = TABLEAU.sum(axis=1)


@inline
def _slopes(weights: Floats, stages: int, pack: Floats) -> tuple[Vector, Vector]:
    """The weighted sums of the first stages' velocities and accelerations."""
    v, a = weights[0] * load3(pack, SCRATCH), weights[0] * load3(pack, SCRATCH + 3)
    for j in range(1, stages):
        v += weights[j] * load3(pack, SCRATCH + 6 * j)
        a += weights[j] * load3(pack, SCRATCH + 6 * j + 3)
    return v, a


@inline
def _growth(error2: Lanes) -> Lanes:
    """The factor on a step whose squared error, in tolerances, is `error2`.

    The exponent is 3/16 in place of 1/5: square roots give it, and it damps the control a little.
    """
    root = sqrt(sqrt(sqrt(sqrt(error2))))
    return minimum(5.0, maximum(0.9 / (root * sqrt(root)), 0.2))


@routine
def _advance(pack: Floats, stepping: Stepping, model: Model) -> int:
    align_stack()
    t, h, crawling = load(pack, ORIGIN), load(pack, STEP), load(pack, TAKEN)
    zero, lowest = like(0.0, h), like(math.inf, h)
    r, v, a = load3(pack, POSITION), load3(pack, VELOCITY), load3(pack, ACCELERATION)
    put_knot(pack, 0, t, r, v, a)
    for k in range(1, STEPS + 1):
        h = (t + h) - t  # a step that the clock can take exactly
        new_r, new_v, new_a = r, v, a
        for stage in range(1, 7):
            store(pack, SCRATCH + 6 * stage - 6, new_v)
            store(pack, SCRATCH + 6 * stage - 3, new_a)
            dr, dv = _slopes(TABLEAU[stage], stage, pack)
            new_r, new_v = r + h * dr, v + h * dv
            new_a = acceleration(t + _STAGE_TIMES[stage] * h, new_r, new_v, zero, model, pack)

        dr, dv = _slopes(_ERROR, 6, pack)
        dr, dv = dr + _ERROR[6] * new_v, dv + _ERROR[6] * new_a
        relative2 = dot(dr, dr) / dot(r, r) + dot(dv, dv) / (dot(v, v) + dot(new_v, new_v))
        error2 = relative2 * (h / stepping.rtol) * (h / stepping.rtol)
        good = error2 <= 1.0
        chord = where(good, new_r - r, 0.0)
        t, r = where(good, t + h, t), where(good, new_r, r)
        v, a = where(good, new_v, v), where(good, new_a, a)
        h = maximum(-LONGEST_STEP_S, minimum(LONGEST_STEP_S, h * _growth(error2)))
        crawling = where(abs(h) >= SHORTEST_STEP_S, 0.0, crawling + 1.0)
        r = where(crawling < _PATIENCE, r, math.nan)
        put_knot(pack, k, t, r, v, a)
        lowest = minimum(lowest, dot(r, r) - 0.25 * dot(chord, chord))
    store(pack, LEAST_RADIUS2, lowest)
    store(pack, SCRATCH, h)
    store(pack, SCRATCH + 1, crawling)
    return 6


@inline
def _roll(pack: Floats, model: Model) -> None:
    roll_acceleration(pack)
    store(pack, ORIGIN, load(pack, KNOT_T + STEPS))
    store(pack, STEP, load(pack, SCRATCH))
    store(pack, TAKEN, load(pack, SCRATCH + 1))


propagate = integrator_kernel(begin, _advance, record, _roll, shape(steps=1))
