"""Gauss-Jackson in summed form: order 10, fixed step, one force call a step.

The scheme is that of Berry and Healy, "Implementation of Gauss-Jackson integration for orbit
propagation", J. Astronaut. Sci. 52 (2004); coefficients.py has the formulas. The state is two
running sums and the last accelerations. A step predicts the position and calls the forces there.
The corrector feeds nothing back, so it runs only for the knots that something reads.

At its default setting it spares force calls in three ways: by a predictor that takes longer steps,
by drag as impulses (impulses.py), and by a step that varies (halving.py).
"""

import math

import numpy as np

from fastprop.kernels.forces.total import Model, acceleration, drag_alone, without_drag
from fastprop.kernels.integrators import halving, impulses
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
    IMPULSE,
    KNOT_A,
    KNOT_R,
    KNOT_T,
    KNOT_V,
    LAST_IMPULSE,
    LEAST_RADIUS2,
    LEAST_STEP,
    MOST_STEP,
    NEEDS_STARTUP,
    NEXT,
    ORIGIN,
    POSITION,
    SCRATCH,
    SECOND_SUM,
    SPACING,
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

_ORDERS = [np.pad(weights(POSITION_SERIES, _LATEST[k:], 1), (k, 0)) for k in range(3)]
# The default's predictor is a blend of three orders. With 0.55 of the last difference it is stable
# from 69 steps an orbit on, and with 1.026 of the one before, the energy does not drift at 72.
_BLEND = _ORDERS[2] + 1.026 * (_ORDERS[1] - _ORDERS[2]) + 0.55 * (_ORDERS[0] - _ORDERS[1])
_PREDICTORS = np.array([_ORDERS[0], _BLEND])
# Only drag reads the predicted velocity. A shorter formula serves, and is stable in denser air.
_PREDICT_V = weights(VELOCITY_SERIES, _LATEST[-7:], 1)
_PREDICT_R, _NEWEST_R = _PREDICTORS[:, :-1].copy(), _PREDICTORS[:, -1].copy()
_PREDICT_V, _NEWEST_V = _PREDICT_V[:-1], _PREDICT_V[-1]
_FIRST, _SECOND = SCRATCH, SCRATCH + 3
_CORRECT_R = weights(POSITION_SERIES, _LATEST, 0)
_CORRECT_V = weights(VELOCITY_SERIES, _LATEST, 0)
# What accelerations that alternate from step to step add to the corrected velocity.
_ALTERNATING = (-1.0) ** np.arange(HISTORY)
_LAST_DIFFERENCE = _ALTERNATING * [math.comb(HISTORY - 1, j) for j in range(HISTORY)]
_RINGING = _LAST_DIFFERENCE * (_CORRECT_V @ _ALTERNATING - 0.5) / 2 ** (HISTORY - 1)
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
    first, spacing, mu = SCRATCH + 3 * _HALF, load(pack, SPACING), model.earth.mu
    last = first + 3 * (HISTORY - 1)
    for j in range(HISTORY):
        store(pack, first + 3 * j, r * (-mu * rsqrt(dot(r, r)) / dot(r, r)))
    for _ in range(_ITERATIONS):
        for j in range(HISTORY):
            dt = (j - _HALF) * h
            r_j = r + dt * v + (h * h) * _weighted(_INTEGRATE_TWICE[j], pack, last)
            v_j = v + h * _weighted(_INTEGRATE_ONCE[j], pack, last)
            a = without_drag(t + dt, r_j, v_j, h, model, pack)
            drag = drag_alone(t + dt, r_j, v_j, spacing * h, model, pack)
            store(pack, first + 3 * j, where(spacing < 2.0, a + drag, a))
            store(pack, IMPULSE + 3 * j, impulses.impulse_of(drag, r, v, h, spacing, mu))
    impulse = load3(pack, IMPULSE + 3 * _HALF)
    change = (load3(pack, IMPULSE + 3 * _HALF + 6) - load3(pack, IMPULSE + 3 * _HALF - 6)) / 4.0
    dr, dv = impulses.saw_tooth(impulse, change, h, spacing, 0)
    r, v = r + dr, v + dv

    # The history goes back along the same polynomial, so the first five steps retrace it.
    for row in range(first - 3, SCRATCH - 1, -3):
        store(pack, row, _weighted(_EXTEND_BACK, pack, row + 3 * HISTORY))
    fresh = load(pack, NEEDS_STARTUP) > 0.0
    for j in range(HISTORY):
        _set(fresh, pack, ACCELERATION - 3 * j, load3(pack, first + 3 * (_HALF - j)))
    _set(fresh, pack, LAST_IMPULSE, impulse)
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


@routine
def _advance(pack: Floats, stepping: Stepping, model: Model) -> int:
    calls = 1 if stepping.steps_per_orbit >= ONE_CALL_FROM else 2
    align_stack()
    h, first_sum, second_sum = load(pack, STEP), load3(pack, FIRST_SUM), load3(pack, SECOND_SUM)
    lowest, a = like(np.inf, h), load3(pack, ACCELERATION)
    closest, which = impulses.closest_spacing(pack), int(stepping.thrifty)
    older_weights, newest_weight = _PREDICT_R[which], _NEWEST_R[which]
    spaced = len(model.drag) > 0 and bits(load(pack, SPACING) > 1.0) != 0
    for k in range(1, STEPS + 1):
        # The older accelerations come first: the processor sums them while it waits for the newest.
        row, newest = ACCELERATION + 3 * k, a
        r = _weighted(older_weights, pack, row - 6)
        first_sum += a
        second_sum += first_sum
        r = (h * h) * (second_sum + (r + newest_weight * a))
        lowest = minimum(dot(r, r), lowest)
        v = _predicted_velocity(pack, row, first_sum, newest)  # dropped if no force reads it
        a = without_drag(_time(pack, k), r, v, h, model, pack)
        if len(model.drag) and k & (closest - 1) == 0:
            v, spacing = _predicted_velocity(pack, row, first_sum, newest), load(pack, SPACING)
            drag = drag_alone(_time(pack, k), r, v, spacing * h, model, pack)
            if closest == 1:
                a = where(spacing < 2.0, a + drag, a)
            if spaced and k % 2 == 0:
                impulse = impulses.impulse_of(drag, r, v, h, spacing, model.earth.mu)
                store(pack, IMPULSE + 3 * (k // 2), impulse)
                first_sum += impulses.due(impulse, spacing, k)
        store(pack, row, a)
        if calls == 2:
            r, v = _correct(pack, k, first_sum, second_sum)
            a = acceleration(_time(pack, k), r, v, h, model, pack)
            store(pack, row, a)

    store(pack, _FIRST, first_sum)
    store(pack, _SECOND, second_sum)
    if spaced:
        impulses.fill_in(pack)
    _put_knot(pack, STEPS, first_sum, second_sum, spaced)
    r = load3(pack, KNOT_R + 3 * STEPS)
    store(pack, KNOT_T + STEPS, _time(pack, STEPS))
    store(pack, LEAST_RADIUS2, minimum(lowest, dot(r, r)))  # NaN, if the lane has become so
    return calls


@inline
def _predicted_velocity(pack: Floats, row: int, first_sum: Vector, newest: Vector) -> Vector:
    older = _weighted(_PREDICT_V, pack, row - 6)
    return load(pack, STEP) * (first_sum + (older + _NEWEST_V * newest))


@inline
def _put_knot(pack: Floats, k: int, first_sum: Vector, second_sum: Vector, spaced: bool) -> None:
    r, v = _correct(pack, k, first_sum, second_sum)
    store(pack, KNOT_R + 3 * k, r)
    store(pack, KNOT_V + 3 * k, v)
    store(pack, KNOT_A + 3 * k, load3(pack, ACCELERATION + 3 * k))
    if spaced:
        impulses.smooth_knot(pack, k, _weighted(_RINGING, pack, ACCELERATION + 3 * k))


@routine
def _record(pack: Floats, whole: bool, model: Model) -> None:
    """Every second knot, which is all that the interpolants take."""
    spacing = load(pack, SPACING)
    spaced = len(model.drag) > 0 and bits(spacing > 1.0) != 0
    store(pack, KNOT_R, load3(pack, POSITION))
    store(pack, KNOT_V, load3(pack, VELOCITY))
    store(pack, KNOT_A, load3(pack, ACCELERATION) + load3(pack, LAST_IMPULSE) / spacing)
    for k in range(0, STEPS, 2):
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
            if spaced:
                first_sum += impulses.due(load3(pack, IMPULSE + 3 * (k // 2)), spacing, k)
            reach = _SPAN - k % _SPAN  # a knot at an interpolant's end serves the next one too
            begin, end = load(pack, KNOT_T + k - reach), load(pack, KNOT_T + k + reach)
            if whole or bits((first <= sign * end) & (last >= sign * begin)):
                _put_knot(pack, k, first_sum, second_sum, spaced)


@routine
def _roll(pack: Floats, model: Model) -> None:
    for j in range(HISTORY):
        store(pack, ACCELERATION - 3 * j, load3(pack, ACCELERATION + 3 * (STEPS - j)))
    store(pack, FIRST_SUM, load3(pack, _FIRST))
    store(pack, SECOND_SUM, load3(pack, _SECOND))
    store(pack, TAKEN, load(pack, TAKEN) + STEPS)
    if len(model.drag):
        impulse = load3(pack, IMPULSE + 3 * (STEPS // 2))
        store(pack, LAST_IMPULSE, where(load(pack, SPACING) > 1.0, impulse, 0.0))
    if bits(load(pack, MOST_STEP) > load(pack, LEAST_STEP)):
        _vary_step(pack, model.earth.mu)


@routine
def _vary_step(pack: Floats, mu: float) -> None:
    """Halve or double the steps that call for it, and find the sums that go with them."""
    r, v = load3(pack, KNOT_R + 3 * STEPS), load3(pack, KNOT_V + 3 * STEPS)
    factor = halving.step_factor(r, v, mu, pack)
    changed = abs(factor - 1.0) > 0.0
    if bits(changed):
        halving.respace_history(pack, factor)
        h = factor * load(pack, STEP)
        store(pack, STEP, h)
        store(pack, ORIGIN, where(changed, load(pack, KNOT_T + STEPS), load(pack, ORIGIN)))
        store(pack, TAKEN, where(changed, 0.0, load(pack, TAKEN)))
        _set(changed, pack, FIRST_SUM, v / h - _weighted(_CORRECT_V, pack, ACCELERATION))
        _set(changed, pack, SECOND_SUM, r / (h * h) - _weighted(_CORRECT_R, pack, ACCELERATION))


propagate = integrator_kernel(_begin, _advance, _record, _roll, shape(steps=_SPAN))
