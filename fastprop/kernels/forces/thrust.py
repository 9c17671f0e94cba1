"""Constant thrust, from t = 0 on. An arc ends by a restart without it, so it has no edge here."""

import math
from typing import NamedTuple

from fastprop.kernels.forces.base import Context, Orbit, register_force
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Vector, where
from fastprop.kernels.simd.memory import load, load3
from fastprop.kernels.simd.vector_math import cross, dot, rsqrt

# An object's parameters: three components of the acceleration at ignition in km/s², their axes,
# and the mass that it loses each second, as a share of that at ignition and of that at cutoff.
ACCELERATION, AXES, FLOW, FINAL_FLOW, PARAMETER_COUNT = 0, 3, 4, 5, 6
FIXED, RTN, TNW = range(3)


class ThrustTerms(NamedTuple):
    row: int  # of the pack, for the first parameter


@inline
def _add_acceleration(a: Vector, terms: ThrustTerms, context: Context, pack: Floats) -> Vector:
    r, v = context.r, context.v
    push, axes = load3(pack, terms.row + ACCELERATION), load(pack, terms.row + AXES)
    first = where(axes > RTN + 0.5, v * rsqrt(dot(v, v)), r * context.inv_r)
    momentum = cross(r, v)
    normal = momentum * rsqrt(dot(momentum, momentum))
    turned = first * push.x + cross(normal, first) * push.y + normal * push.z
    mass = 1.0 - load(pack, terms.row + FLOW) * context.t
    return a + where(axes > FIXED + 0.5, turned, push) / mass


@inline
def _limit_step(rate: float, terms: ThrustTerms, orbit: Orbit, column: Floats) -> float:
    x, y, z = column[terms.row], column[terms.row + 1], column[terms.row + 2]
    by_speed = 10.0 * math.sqrt(x * x + y * y + z * z) / orbit.present_speed
    return max(rate, 2.0 * orbit.angular_rate, by_speed, 4.0 * column[terms.row + FINAL_FLOW])


register_force(ThrustTerms, _add_acceleration, _limit_step)
