"""The classical Runge-Kutta method: order 4, fixed step, four force calls a step."""

import math

from fastprop.kernels.forces.total import Model, acceleration
from fastprop.kernels.integrators.dense_output import shape
from fastprop.kernels.integrators.driver import integrator_kernel
from fastprop.kernels.integrators.runge_kutta import begin, put_knot, record, roll_acceleration
from fastprop.kernels.integrators.step_size import Stepping
from fastprop.kernels.pack import (
    ACCELERATION,
    LEAST_RADIUS2,
    ORIGIN,
    POSITION,
    STEP,
    STEPS,
    TAKEN,
    VELOCITY,
)
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import minimum
from fastprop.kernels.simd.memory import align_stack, like, load, load3, store
from fastprop.kernels.simd.vector_math import dot


@routine
def _advance(pack: Floats, stepping: Stepping, model: Model) -> int:
    align_stack()
    h, origin, taken = load(pack, STEP), load(pack, ORIGIN), load(pack, TAKEN)
    half, zero, lowest = 0.5 * h, like(0.0, h), like(math.inf, h)
    t = origin + taken * h
    r, v, a = load3(pack, POSITION), load3(pack, VELOCITY), load3(pack, ACCELERATION)
    put_knot(pack, 0, t, r, v, a)
    for k in range(1, STEPS + 1):
        v2 = v + half * a
        a2 = acceleration(t + half, r + half * v, v2, zero, model, pack)
        v3 = v + half * a2
        a3 = acceleration(t + half, r + half * v2, v3, zero, model, pack)
        v4 = v + h * a3
        a4 = acceleration(t + h, r + h * v3, v4, zero, model, pack)
        r += (h / 6.0) * (v + v4 + 2.0 * (v2 + v3))
        v += (h / 6.0) * (a + a4 + 2.0 * (a2 + a3))
        t = origin + (taken + k) * h
        a = acceleration(t, r, v, zero, model, pack)
        put_knot(pack, k, t, r, v, a)
        lowest = minimum(lowest, dot(r, r))
    store(pack, LEAST_RADIUS2, lowest)
    return 4


@inline
def _roll(pack: Floats, model: Model) -> None:
    roll_acceleration(pack)
    store(pack, TAKEN, load(pack, TAKEN) + STEPS)


propagate = integrator_kernel(begin, _advance, record, _roll, shape(steps=1))
