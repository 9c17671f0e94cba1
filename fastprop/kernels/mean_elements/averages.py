"""The rates of a mean orbit: Gauss's equations, averaged round it by the trapezoidal rule."""

import math
from typing import NamedTuple

import numpy as np

from fastprop.kernels.forces.base import Earth
from fastprop.kernels.forces.drag import drag
from fastprop.kernels.forces.srp import radiation_pressure
from fastprop.kernels.forces.third_body import MOON_MU, SUN_MU, third_body
from fastprop.kernels.mean_elements import air
from fastprop.kernels.mean_elements.orbit import (
    Ellipse,
    Orbit,
    Rates,
    ellipse_of,
    radius_with_j2,
    state_at,
)
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector, bits, maximum, minimum, sqrt, where
from fastprop.kernels.simd.memory import like, peek
from fastprop.kernels.simd.vector_math import angle, cross, dot, rsqrt, sincos, turn_about_z

MOST_DEGREE = 9  # of the zonals, which _POINTS can still average
# A day's row: the Sun and the Moon in km, the sine and cosine of noon's right ascension, the air.
SUN, MOON, NOON, AIR, COLUMNS = 0, 3, 6, 8, 8 + air.COLUMNS

_POINTS, _DRAG_POINTS = 16, 16
_SINES, _COSINES = (f(2 * np.pi * (np.arange(_POINTS) + 0.5) / _POINTS) for f in (np.sin, np.cos))
_DRAG_REACH = 2.5  # times the perigee's height: how far above it the air is followed


class AveragedForces(NamedTuple):
    earth: Earth  # with the field's J2
    zonals: Floats = np.zeros(0)  # J₃ and on
    moon: bool = False
    sun: bool = False
    air_rate: float = 0.0  # rad/s
    air_flattening: float = 0.0
    air_varies: bool = False  # with more than the height


class _Sums(NamedTuple):
    power: Lanes  # v · F
    torque: Vector
    e: Vector  # times mu
    virial: Lanes  # r · F


@inline
def _with(sums: _Sums, r: Vector, v: Vector, force: Vector, does_work: Lanes) -> _Sums:
    """`force` is times its share of the period. Gravity does no work in a whole revolution."""
    torque = cross(r, force)
    e = cross(force, cross(r, v)) + cross(v, torque)
    return _Sums(
        sums.power + does_work, sums.torque + torque, sums.e + e, sums.virial + dot(r, force)
    )


@inline
def _with_zonals(sums: _Sums, ellipse: Ellipse, forces: AveragedForces) -> _Sums:
    """Evenly in the true anomaly, in which they are polynomials."""
    for k in range(_POINTS):
        near = 1.0 / (1.0 + ellipse.e * _COSINES[k])
        sin, cos = ellipse.eta * _SINES[k] * near, (ellipse.e + _COSINES[k]) * near
        r, v = state_at(ellipse, sin, cos)
        inv_r = rsqrt(dot(r, r))
        u, ratio = r.z * inv_r, forces.earth.radius * inv_r
        # Legendre's polynomials and their derivatives, from degree 2 on.
        before, legendre, slope, power = u, 1.5 * u * u - 0.5, 3.0 * u, ratio * ratio
        outward = northward = like(0.0, u)
        for n in range(3, 3 + len(forces.zonals)):
            slope = n * legendre + u * slope
            before, legendre = legendre, ((2 * n - 1) / n) * u * legendre - ((n - 1) / n) * before
            power *= ratio
            outward += (peek(forces.zonals, n - 3) * power) * ((n + 1.0) * legendre + u * slope)
            northward -= (peek(forces.zonals, n - 3) * power) * slope
        size = (
            ellipse.n * ellipse.n * ellipse.a / (ellipse.eta * _POINTS)
        )  # mu / r², times the share
        force = Vec3(outward * r.x * inv_r, outward * r.y * inv_r, outward * u + northward) * size
        sums = _with(sums, r, v, force, 0.0 * u)
    return sums


@inline
def _with_bodies(
    sums: _Sums, ellipse: Ellipse, coefficient: Lanes, day: Floats, forces: AveragedForces
) -> _Sums:
    """The Moon, the Sun and its light, evenly in the eccentric anomaly."""
    zero = like(0.0, coefficient)
    sun = Vec3(zero + day[SUN], zero + day[SUN + 1], zero + day[SUN + 2])
    moon = Vec3(zero + day[MOON], zero + day[MOON + 1], zero + day[MOON + 2])
    to_sun = sun * rsqrt(dot(sun, sun))
    light = radiation_pressure(Vec3(zero, zero, zero), sun, coefficient)
    blur = _POINTS / (math.pi * ellipse.a)  # the shadow's edge is spread over about a point's arc
    for k in range(_POINTS):
        r, v = state_at(ellipse, zero + _SINES[k], zero + _COSINES[k])
        sunward, share = dot(r, to_sun), (1.0 - ellipse.e * _COSINES[k]) * (1 / _POINTS)
        behind = minimum(0.0, sunward) + sqrt(maximum(0.0, dot(r, r) - forces.earth.radius**2))
        pressure = light * (share * minimum(1.0, maximum(0.0, 0.5 + blur * behind)))
        force = pressure
        if forces.moon:
            force += third_body(r, moon, MOON_MU) * share
        if forces.sun:
            force += third_body(r, sun, SUN_MU) * share
        sums = _with(sums, r, v, force, dot(v, pressure))
    return sums


@inline
def _with_drag(
    sums: _Sums,
    ellipse: Ellipse,
    pole: Vector,
    ballistic: Lanes,
    day: Floats,
    forces: AveragedForces,
) -> _Sums:
    """Evenly in the eccentric anomaly, over the part of the orbit that has air."""
    earth, swing = forces.earth, ellipse.a * ellipse.e
    reach = _DRAG_REACH * maximum(ellipse.a - swing - earth.radius, air.LOWEST_KM)
    last = maximum(-1.0, 1.0 - reach / swing)
    width = angle(sqrt(1.0 - last * last), last) * (2.0 / _DRAG_POINTS)
    step_sin, step_cos = sincos(width)
    sin, cos = sincos(width * (0.5 - _DRAG_POINTS / 2))
    for _ in range(_DRAG_POINTS):
        r, v = state_at(ellipse, sin, cos)
        unit = r * rsqrt(dot(r, r))
        ground = earth.radius * (1.0 - forces.air_flattening * unit.z * unit.z)
        height = radius_with_j2(r, ellipse, pole, earth) - ground
        from_noon = turn_about_z(unit, like(day[NOON], sin), like(day[NOON + 1], sin))
        rho = air.density(height, from_noon, day[AIR:], forces.air_varies)
        share = (1.0 - ellipse.e * cos) * width * (0.5 / math.pi)
        force = drag(r, v, rho * share, forces.air_rate, ballistic)
        sums = _with(sums, r, v, force, dot(v, force))
        sin, cos = sin * step_cos + cos * step_sin, cos * step_cos - sin * step_sin
    return sums


@routine
def rates_of(
    orbit: Orbit, ballistic: Lanes, radiation: Lanes, day: Floats, forces: AveragedForces
) -> Rates:
    """`radiation` is C_R A / m."""
    mu, zero = forces.earth.mu, like(0.0, ballistic)
    ellipse, nothing = ellipse_of(orbit, mu), Vec3(zero, zero, zero)
    sums = _Sums(zero, nothing, nothing, zero)
    if len(forces.zonals):
        sums = _with_zonals(sums, ellipse, forces)
    if forces.moon or forces.sun or bits(radiation > 0.0):
        sums = _with_bodies(sums, ellipse, radiation, day, forces)
    in_air = orbit.a * (1.0 - ellipse.e) < forces.earth.radius + air.HIGHEST_KM
    if bits(in_air & (ballistic > 0.0)):
        sums = _with_drag(sums, ellipse, orbit.pole, where(in_air, ballistic, 0.0), day, forces)

    of_circle = ellipse.n * orbit.a * orbit.a  # the angular momentum
    tilt = (sums.torque - orbit.pole * dot(sums.torque, orbit.pole)) / (of_circle * ellipse.eta)
    e = sums.e * (1.0 / mu)
    longitude = (
        dot(cross(orbit.e, e), orbit.pole) / (1.0 + ellipse.eta) - 2.0 * sums.virial / of_circle
    )
    return Rates((2.0 / mu) * orbit.a * orbit.a * sums.power, e, tilt, longitude)
