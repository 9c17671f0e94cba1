"""General relativity near the Earth: equation 10.12 of the IERS Conventions (2010)."""

import math
from typing import NamedTuple

from fastprop.kernels.forces.base import Context, Orbit, register_force
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Vec3, Vector
from fastprop.kernels.simd.memory import like
from fastprop.kernels.simd.vector_math import cross, dot

_LIGHT_KM_S = 299_792.458
_OBLIQUITY = math.radians(23.439)
_ECLIPTIC_POLE_Y, _ECLIPTIC_POLE_Z = -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)


class RelativityTerms(NamedTuple):
    spin: float = 980.0  # the Earth's angular momentum over its mass, km²/s
    precession: float = 2.95e-15  # rad/s: de Sitter's 19.2 mas a year, at its yearly mean


@inline
def _add_acceleration(a: Vector, terms: RelativityTerms, context: Context, pack: Floats) -> Vector:
    r, v, inv_r, mu = context.r, context.v, context.inv_r, context.earth.mu
    zero = like(0.0, inv_r)
    schwarzschild = r * (4.0 * mu * inv_r - dot(v, v)) + v * (4.0 * dot(r, v))
    dragged = cross(r, v) * (3.0 * r.z * inv_r * inv_r) + Vec3(v.y, zero - v.x, zero)
    lense_thirring = dragged * (2.0 * terms.spin)
    ecliptic_pole = Vec3(zero, zero + _ECLIPTIC_POLE_Y, zero + _ECLIPTIC_POLE_Z)
    de_sitter = cross(ecliptic_pole, v) * (2.0 * terms.precession)
    scale = (mu / _LIGHT_KM_S**2) * inv_r * inv_r * inv_r
    return a + (schwarzschild + lense_thirring) * scale + de_sitter


@inline
def _limit_step(rate: float, terms: RelativityTerms, orbit: Orbit, column: Floats) -> float:
    return rate


register_force(RelativityTerms, _add_acceleration, _limit_step)
