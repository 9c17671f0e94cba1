"""Radiation pressure on a sphere, in the Earth's conical shadow."""

import math
from typing import NamedTuple

from fastprop.kernels.forces.base import Context, Orbit, register_force
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vector, bits, maximum, minimum, sqrt, where
from fastprop.kernels.simd.memory import align_stack, like, load
from fastprop.kernels.simd.single import to_double, to_single
from fastprop.kernels.simd.vector_math import angle, dot, polynomial, rsqrt

SUN_RADIUS_KM = 695_700.0
AU_KM = 149_597_870.7
PRESSURE_N_M2 = 4.56e-6  # at 1 au

_SUBSTEPS = 16
_LIGHT_M2_KG = 0.1
_ROUNDING_RAD = 1e-3  # of the angles in single precision, at worst
# The part of a disc on one side of a straight edge, x radii from its centre, is 1/2 + x p(x²). This
# p is fitted to within 0.001, and is 1/2 at the rim.
_EDGE = (0.63805, -0.12318, 0.03389, -0.04876)


class RadiationTerms(NamedTuple):
    on: bool
    row: int  # of the pack, for C_R A / m in m²/kg


@inline
def _apparent_radius(sin: Lanes) -> Lanes:
    sin = minimum(1.0, sin)
    return angle(sin, sqrt(1.0 - sin * sin))


@routine
def _discs(r: Vector, sun: Vector, earth_radius: float) -> tuple[Lanes, Lanes, Lanes]:
    """The angular radii of the Sun and the Earth as seen from r, and the angle between them."""
    align_stack()
    to_sun = sun - r
    inv_r, inv_d = 1.0 / sqrt(dot(r, r)), 1.0 / sqrt(dot(to_sun, to_sun))
    cos = -dot(r, to_sun) * inv_r * inv_d
    apart = angle(sqrt(maximum(0.0, 1.0 - cos * cos)), cos)
    return _apparent_radius(SUN_RADIUS_KM * inv_d), _apparent_radius(earth_radius * inv_r), apart


@inline
def _lit(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """The part of a disc of radius a that one of radius b, c away, leaves uncovered."""
    lit = where(c >= a + b, 1.0, where(b >= a, 0.0, 1.0 - (b / a) * (b / a)))
    partly = (c < a + b) & (c > abs(a - b))
    if bits(partly):
        x = ((c - b) * (c + b) + a * a) / (2.0 * c)
        y = sqrt(maximum(0.0, a * a - x * x))
        hidden = a * a * angle(y / a, x / a) + b * b * angle(y / b, (c - x) / b) - c * y
        lit = where(partly, 1.0 - hidden / (math.pi * a * a), lit)
    return lit


@routine
def shadow_function(
    r: Vector, v: Vector, a: Vector, step: Lanes, sun: Vector, earth_radius: float
) -> Lanes:
    """The part of the Sun's disc that is in view, for a sum at a fixed `step` or else for 0.

    A low orbit crosses the penumbra within a fraction of a step. So a fixed step gets the mean over
    the steps on either side, weighted by nearness, which sums to the right impulse and timing.
    """
    align_stack()
    # Single precision tells light from shadow, and is enough for the mean.
    rough_r, rough_v, rough_sun = to_single(r), to_single(v), to_single(sun)
    sun_size, earth_size, apart = _discs(rough_r, rough_sun, earth_radius)
    reach = 2.5 * abs(to_single(step)) * sqrt(dot(rough_v, rough_v) / dot(rough_r, rough_r))
    from_limb = abs(apart - earth_size) - sun_size
    near = (from_limb < reach) & (reach > 0.0) & (earth_size > 4.0 * sun_size)
    lit = where(apart > earth_size, 1.0, like(0.0, step))
    partly = ~near & (from_limb < _ROUNDING_RAD)
    if bits(partly):
        exact = _discs(r, sun, earth_radius)
        lit = where(partly, _lit(exact[0], exact[1], exact[2]), lit)
    if not bits(near):
        return lit

    # How many solar radii the Sun's centre stands above the limb, as a parabola in time.
    now = (apart - earth_size) / sun_size
    bend, jerk = (0.5 * step * step) * a, (step * step * step / 6.0 * dot(a, r) / dot(r, r)) * v
    _, size, gap = _discs(to_single(r + bend + (step * v + jerk)), rough_sun, earth_radius)
    later = (gap - size) / sun_size
    _, size, gap = _discs(to_single(r + bend - (step * v + jerk)), rough_sun, earth_radius)
    earlier = (gap - size) / sun_size
    slope, curve = 0.5 * (later - earlier), 0.5 * (later + earlier) - now
    mean = like(0.5, now)
    for k in range(1 - _SUBSTEPS, _SUBSTEPS):
        tau = k / _SUBSTEPS
        x = minimum(1.0, maximum(-1.0, now + tau * (slope + tau * curve)))
        mean += ((1.0 - abs(tau)) / _SUBSTEPS) * x * polynomial(x * x, _EDGE)
    return where(near, to_double(mean), lit)


@inline
def radiation_pressure(r: Vector, sun: Vector, coefficient: Lanes) -> Vector:
    """a = P (au / d)² (C_R A / m) away from the Sun, in km/s², in full light."""
    away = r - sun
    inv_d = rsqrt(dot(away, away))
    return away * ((1e-3 * PRESSURE_N_M2 * AU_KM**2) * coefficient * (inv_d * inv_d * inv_d))


@inline
def _add_acceleration(a: Vector, terms: RadiationTerms, context: Context, pack: Floats) -> Vector:
    coefficient = load(pack, terms.row)
    if terms.on and bits(coefficient > 0.0):
        r, sun = context.r, context.sun
        lit = shadow_function(
            r, context.v, context.gravity, context.step, sun, context.earth.radius
        )
        a += radiation_pressure(r, sun, coefficient * lit)
    return a


@inline
def _limit_step(rate: float, terms: RadiationTerms, orbit: Orbit, column: Floats) -> float:
    if terms.on and column[terms.row] > 0.0:  # the shadow's edge matters less to a dense object
        return max(
            rate, min(2.0, 2.0 * (column[terms.row] / _LIGHT_M2_KG) ** 0.25) * orbit.angular_rate
        )
    return rate


register_force(RadiationTerms, _add_acceleration, _limit_step)
