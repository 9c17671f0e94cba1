"""The gravity of the Sun and of the Moon."""

from typing import NamedTuple

from fastprop.kernels.forces.base import Context, Orbit, register_force
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Vector
from fastprop.kernels.simd.vector_math import dot, rsqrt

SUN_MU = 132_712_440_041.279  # km³/s², from DE440
MOON_MU = 4902.800118
_MOON_REACH_KM = 250_000.0
_LUNAR_FLYBY_RATE = 3e-3  # twice the angular rate of a pass that grazes the Moon


class ThirdBodyTerms(NamedTuple):
    moon: bool
    sun: bool


@inline
def third_body(r: Vector, body: Vector, mu: float) -> Vector:
    """a = mu [(b - r) / |b - r|³ - b / |b|³]: the body's pull less that on the Earth."""
    to_body = body - r
    inv_d, inv_b = rsqrt(dot(to_body, to_body)), rsqrt(dot(body, body))
    return to_body * (mu * inv_d * inv_d * inv_d) - body * (mu * inv_b * inv_b * inv_b)


@inline
def _add_acceleration(a: Vector, terms: ThirdBodyTerms, context: Context, pack: Floats) -> Vector:
    if terms.moon:
        a += third_body(context.r, context.moon, MOON_MU)
    if terms.sun:
        a += third_body(context.r, context.sun, SUN_MU)
    return a


@inline
def _limit_step(rate: float, terms: ThirdBodyTerms, orbit: Orbit, column: Floats) -> float:
    if terms.moon and orbit.apogee_radius > _MOON_REACH_KM:
        return max(rate, _LUNAR_FLYBY_RATE)
    return rate


register_force(ThirdBodyTerms, _add_acceleration, _limit_step)
