"""Gauss-Jackson in summed form: order 10, fixed step, one force call a step.

The scheme is that of Berry and Healy, "Implementation of Gauss-Jackson integration for orbit
propagation", J. Astronaut. Sci. 52 (2004); coefficients.py has the formulas. The state is two
running sums and the last accelerations. A step predicts the position and calls the forces there.
The corrector feeds nothing back, so it runs only for the knots that something reads.
"""

import numpy as np

from fastprop.kernels.forces.total import Model, acceleration
from fastprop.kernels.integrators.coefficients import POSITION as POSITION_SERIES
from fastprop.kernels.integrators.coefficients import VALUE, integral_weights, weights
from fastprop.kernels.integrators.coefficients import VELOCITY as VELOCITY_SERIES
from fastprop.kernels.integrators.dense_output import shape
from fastprop.kernels.integrators.driver import integrator_kernel
from fastprop.kernels.integrators.step_size import Stepping
from fastprop.kernels.pack import (
    ACCELERATION,
    AFTER_NEXT,
    CALLS,
    FIRST_SUM,
    HISTORY,
    KNOT_R,
    KNOT_T,
    KNOT_V,
    LEAST_RADIUS2,
    NEEDS_STARTUP,
    NEXT,
    ORIGIN,
    POSITION,
    SCRATCH,
    SECOND_SUM,
    STEP,
    STEPS,
    TAKEN,
    VELOCITY,
)
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vector, bits, maximum, minimum, where
from fastprop.kernels.simd.memory import align_stack, like, load, load3, rolled, store
from fastprop.kernels.simd.vector_math import dot, rsqrt

# With fewer steps an orbit, one call a step is unstable, and a second follows the corrector.
ONE_CALL_FROM = 84.0
STABLE_FROM = 20.0
_ITERATIONS = 8
_SPAN = 4  # steps of an interpolant
_HALF = HISTORY // 2
_LATEST = range(1 - HISTORY, 1)
_CENTRED = range(-_HALF, _HALF + 1)

_PREDICT_R = weights(POSITION_SERIES, _LATEST, 1)
# Only drag reads the predicted velocity. A shorter formula serves, and is stable in denser air.
_PREDICT_V = weights(VELOCITY_SERIES, _LATEST[-7:], 1)
_PREDICT_R, _NEWEST_R = _PREDICT_R[:-1], _PREDICT_R[-1]
_PREDICT_V, _NEWEST_V = _PREDICT_V[:-1], _PREDICT_V[-1]
_FIRST, _SECOND = SCRATCH, SCRATCH + 3
_CORRECT_R = weights(POSITION_SERIES, _LATEST, 0)
_CORRECT_V = weights(VELOCITY_SERIES, _LATEST, 0)
_CENTRE_R = weights(POSITION_SERIES, _CENTRED, 0)
_CENTRE_V = weights(VELOCITY_SERIES, _CENTRED, 0)
_INTEGRATE_TWICE = integral_weights(_CENTRED, 2)
_INTEGRATE_ONCE = integral_weights(_CENTRED, 1)
_EXTEND_BACK = weights(VALUE, range(HISTORY), -1)


@inline
def _weighted(weights: Floats, pack: Floats, last: int) -> Vector:
    """The weighted sum of the vectors that end in row `last`, oldest first."""
    first = last - 3 * (len(weights) - 1)
    total = weights[0] * load3(pack, first)
    for j in range(1, rolled(len(weights))):  # unrolled, it would run out of registers
        total += weights[j] * load3(pack, first + 3 * j)
    return total


@routine
def _begin(pack: Floats, model: Model) -> None:
    """Find the accelerations five steps to either side by iteration, and the sums from them."""
    t, h, r, v = load(pack, ORIGIN), load(pack, STEP), load3(pack, POSITION), load3(pack, VELOCITY)
    first = SCRATCH + 3 * _HALF
    last = first + 3 * (HISTORY - 1)
    for j in range(HISTORY):
        store(pack, first + 3 * j, r * (-model.earth.mu * rsqrt(dot(r, r)) / dot(r, r)))
    for _ in range(_ITERATIONS):
        for j in range(HISTORY):
            dt = (j - _HALF) * h
            r_j = r + dt * v + (h * h) * _weighted(_INTEGRATE_TWICE[j], pack, last)
            v_j = v + h * _weighted(_INTEGRATE_ONCE[j], pack, last)
            store(pack, first + 3 * j, acceleration(t + dt, r_j, v_j, h, model, pack))

    # The history goes back along the same polynomial, so the first five steps retrace it.
    for row in range(first - 3, SCRATCH - 1, -3):
        store(pack, row, _weighted(_EXTEND_BACK, pack, row + 3 * HISTORY))
    fresh = load(pack, NEEDS_STARTUP) > 0.0
    for j in range(HISTORY):
        _set(fresh, pack, ACCELERATION - 3 * j, load3(pack, first + 3 * (_HALF - j)))
    _set(fresh, pack, FIRST_SUM, v / h - _weighted(_CENTRE_V, pack, last))
    _set(fresh, pack, SECOND_SUM, r / (h * h) - _weighted(_CENTRE_R, pack, last))
    store(pack, CALLS, load(pack, CALLS) + load(pack, NEEDS_STARTUP) * (_ITERATIONS * HISTORY))
    store(pack, NEEDS_STARTUP, like(0.0, h))


@inline
def _set(mask: Lanes, pack: Floats, row: int, value: Vector) -> None:
    store(pack, row, where(mask, value, load3(pack, row)))


@inline
def _correct(pack: Floats, k: int, first_sum: Vector, second_sum: Vector) -> tuple[Vector, Vector]:
    h, row = load(pack, STEP), ACCELERATION + 3 * k
    r = (h * h) * (second_sum + _weighted(_CORRECT_R, pack, row))
    return r, h * (first_sum + _weighted(_CORRECT_V, pack, row))


@inline
def _time(pack: Floats, k: int) -> Lanes:
    return load(pack, ORIGIN) + (load(pack, TAKEN) + k) * load(pack, STEP)


@inline
def _put_knot(pack: Floats, k: int, r: Vector, v: Vector) -> None:
    store(pack, KNOT_T + k, _time(pack, k))
    store(pack, KNOT_R + 3 * k, r)
    store(pack, KNOT_V + 3 * k, v)


@routine
def _advance(pack: Floats, stepping: Stepping, model: Model) -> int:
    calls = 1 if stepping.steps_per_orbit >= ONE_CALL_FROM else 2
    align_stack()
    h, first_sum, second_sum = load(pack, STEP), load3(pack, FIRST_SUM), load3(pack, SECOND_SUM)
    lowest, a = like(np.inf, h), load3(pack, ACCELERATION)
    for k in range(1, STEPS + 1):
        # The older accelerations come first: the processor sums them while it waits for the newest.
        row = ACCELERATION + 3 * k
        r = _weighted(_PREDICT_R, pack, row - 6)
        v = _weighted(_PREDICT_V, pack, row - 6)
        first_sum += a
        second_sum += first_sum
        r = (h * h) * (second_sum + (r + _NEWEST_R * a))
        v = h * (first_sum + (v + _NEWEST_V * a))
        lowest = minimum(dot(r, r), lowest)
        a = acceleration(_time(pack, k), r, v, h, model, pack)
        store(pack, row, a)
        if calls == 2:
            r, v = _correct(pack, k, first_sum, second_sum)
            a = acceleration(_time(pack, k), r, v, h, model, pack)
            store(pack, row, a)

    store(pack, _FIRST, first_sum)
    store(pack, _SECOND, second_sum)
    r, v = _correct(pack, STEPS, first_sum, second_sum)
    store(pack, LEAST_RADIUS2, minimum(lowest, dot(r, r)))  # NaN, if the lane has become so
    _put_knot(pack, STEPS, r, v)
    return calls


@routine
def _record(pack: Floats, whole: bool) -> None:
    """Every second knot, which is all that the interpolants take."""
    _put_knot(pack, 0, load3(pack, POSITION), load3(pack, VELOCITY))
    for k in range(2, STEPS, 2):
        store(pack, KNOT_T + k, _time(pack, k))
    # The lanes of a pack keep about abreast, so with sparse output they want the same few knots.
    sign = load(pack, STEP) / abs(load(pack, STEP))
    first = maximum(load(pack, NEXT), sign * load(pack, KNOT_T))
    last = where(load(pack, AFTER_NEXT) <= sign * load(pack, KNOT_T + STEPS), np.inf, first)

    first_sum, second_sum = load3(pack, FIRST_SUM), load3(pack, SECOND_SUM)
    for k in range(1, STEPS - 1):
        first_sum += load3(pack, ACCELERATION + 3 * k - 3)
        second_sum += first_sum
        if k % 2 == 0:
            reach = _SPAN - k % _SPAN  # a knot at an interpolant's end serves the next one too
            begin, end = load(pack, KNOT_T + k - reach), load(pack, KNOT_T + k + reach)
            if whole or bits((first <= sign * end) & (last >= sign * begin)):
                r, v = _correct(pack, k, first_sum, second_sum)
                store(pack, KNOT_R + 3 * k, r)
                store(pack, KNOT_V + 3 * k, v)


@routine
def _roll(pack: Floats) -> None:
    for j in range(HISTORY):
        store(pack, ACCELERATION - 3 * j, load3(pack, ACCELERATION + 3 * (STEPS - j)))
    store(pack, FIRST_SUM, load3(pack, SCRATCH))
    store(pack, SECOND_SUM, load3(pack, SCRATCH + 3))
    store(pack, TAKEN, load(pack, TAKEN) + STEPS)


propagate = integrator_kernel(_begin, _advance, _record, _roll, shape(steps=_SPAN))
