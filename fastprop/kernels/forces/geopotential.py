"""The gravity of spherical harmonics from degree 2 on, normalised, and regular at the poles.

With (s, t, u) the unit position in ITRF, the potential is Pines' (AIAA Journal 11, 1973):

    U = (mu / r) Σ (R / r)ⁿ A_nm(u) Re[(C_nm - i S_nm) (s + i t)^m]

A_nm is the normalised Legendre function without its factor cos^m of the latitude, and its
derivative is a multiple of A_n,m+1. No angle appears, and nothing is divided by a cosine.

All terms but C₂₀ together are 1e-5 of gravity, so they can be summed in single precision.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastprop.kernels.forces.base import Context, EarthRotation, Orbit, register_force
from fastprop.kernels.frames.slow_table import EARTH_RATE, polar_motion
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import WIDTH, Lanes, Vec3, Vector
from fastprop.kernels.simd.memory import (
    align_stack,
    like,
    part_of,
    part_width,
    peek,
    rolled,
    with_part,
)
from fastprop.kernels.simd.single import in_precision_of, to_double
from fastprop.kernels.simd.vector_math import dot, sincos, turn_about_z

_COLUMNS = 5
# Below these degrees single precision gains little, and above them its exponent is too short.
_SINGLE_DEGREES = range(4, 41)


class Harmonics(NamedTuple):
    terms: Floats  # from harmonics_of: one row for each order m and degree n ≥ m
    degree: int  # 0 if the force is off
    order: int
    mu: float
    radius: float
    j2: float  # which the terms leave out


def harmonics_of(
    c: Floats, s: Floats, order: int, mu: float, radius: float, allow_single: bool = False
) -> Harmonics:
    """The field of (degree + 1, degree + 1) normalised coefficients, indexed [n, m].

    Each A_nm is written as a scale times a monic polynomial, whose recurrence in n has only one
    coefficient. The scales go into the rows, from the highest order down.
    """
    degree = len(c) - 1
    n, m = np.mgrid[: degree + 1, : degree + 2].astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        upward = np.where(n > m, np.sqrt((4 * n * n - 1) / (n * n - m * m)), 1.0)
    sectoral = np.sqrt(np.cumprod(np.r_[1.0, 3.0, 1 + 0.5 / m[0, 2:]]))
    scale = (sectoral * np.cumprod(upward, axis=0))[:, :-1, None]
    kept = ((n + m > 2) & (n >= 2) & (m <= order))[:, :-1, None]
    value = np.pad(scale * kept * np.stack([c, s], axis=-1), ((0, 0), (0, 1), (0, 0)))
    # The derivative of a monic polynomial is its degree, n - m, times that of the next order.
    slope = np.roll(value * (n - m)[..., None], 1, axis=1)
    recurrence = ((n * n - m * m) / (4 * n * n - 1))[..., None]
    rows = np.concatenate([value, slope, recurrence], axis=-1)
    top = min(order + 1, degree)
    precision: Any = np.float32 if allow_single and degree in _SINGLE_DEGREES else np.float64
    terms = np.concatenate([rows[k:, k] for k in range(top, -1, -1)]).astype(precision)
    return Harmonics(terms, degree, top, mu, radius, -math.sqrt(5) * c[2, 0])


@routine
def harmonics(r: Vector, inv_r: Lanes, field: Harmonics) -> Vector:
    """The gradient of U, in km/s², at a position in ITRF."""
    align_stack()
    unit, ratio = r * inv_r, field.radius * inv_r
    # Each is rounded once, and only here: their rounding is most of the noise.
    scaled, ratio2 = (
        in_precision_of(unit * ratio, field.terms),
        in_precision_of(ratio * ratio, field.terms),
    )
    x = y = z = radial = ratio2
    # A part at a time, so that the sums stay in registers.
    for k in range(0, rolled(WIDTH), part_width(x)):
        some = Vec3(part_of(scaled.x, k), part_of(scaled.y, k), part_of(scaled.z, k))
        a, inward = _derivatives(some, part_of(ratio2, k), field)
        x, y, z = with_part(x, k, a.x), with_part(y, k, a.y), with_part(z, k, a.z)
        radial = with_part(radial, k, inward)
    along = to_double(Vec3(x, y, z)) * ratio
    of_terms = along - unit * (to_double(radial) + unit.z * along.z)
    oblate = (-1.5 * field.j2) * ratio * ratio
    flat = oblate * (1.0 - 5.0 * unit.z * unit.z)
    of_j2 = Vec3(flat * unit.x, flat * unit.y, (flat + 2.0 * oblate) * unit.z)
    return (field.mu * inv_r * inv_r) * (of_j2 + of_terms)


class _Sums(NamedTuple):
    """Over the degrees of one order, with C and with S: for U, and its derivatives in r and u."""

    uc: Lanes
    us: Lanes
    rc: Lanes
    rs: Lanes
    zc: Lanes
    zs: Lanes


@inline
def _with_term(sums: _Sums, legendre: Lanes, terms: Floats, at: int) -> _Sums:
    uc, us = sums.uc + peek(terms, at) * legendre, sums.us + peek(terms, at + 1) * legendre
    zc, zs = sums.zc + peek(terms, at + 2) * legendre, sums.zs + peek(terms, at + 3) * legendre
    return _Sums(uc, us, sums.rc + uc, sums.rs + us, zc, zs)


@inline
def _derivatives(scaled: Vector, ratio2: Lanes, field: Harmonics) -> tuple[Vector, Lanes]:
    """Of the sum, along the axes and the radius. `scaled` is (s, t, u) R / r, `ratio2` (R / r)²."""
    (x, y, rise), zero = scaled, like(0.0, ratio2)
    # Horner's scheme in x + i y: for U, its derivative in x + i y, and those in r and in u.
    u_re = u_im = d_re = d_im = r_re = r_im = z_re = z_im = zero
    terms, at = field.terms, 0
    for m in range(field.order, -1, -1):
        sums, count = _Sums(zero, zero, zero, zero, zero, zero), field.degree + 1 - m
        # The polynomials of even and of odd n - m. With one of each a turn, they keep their places.
        even, odd = zero + 1.0, zero
        for _ in range(count // 2):
            odd = rise * even - (peek(terms, at + 4) * ratio2) * odd
            sums = _with_term(sums, even, terms, at)
            even = rise * odd - (peek(terms, at + _COLUMNS + 4) * ratio2) * even
            sums = _with_term(sums, odd, terms, at + _COLUMNS)
            at += 2 * _COLUMNS
        if count % 2:
            sums = _with_term(sums, even, terms, at)
            at += _COLUMNS
        uc, us, rc, rs, zc, zs = sums
        # The derivative in r weighs a term by n + m + 1. The sum of the running sums has weighed it
        # by degree - n + 1, and took no multiplication.
        rc, rs = (field.degree + m + 2) * uc - rc, (field.degree + m + 2) * us - rs
        d_re, d_im = d_re * x - d_im * y + u_re, d_re * y + d_im * x + u_im
        u_re, u_im = u_re * x - u_im * y + uc, u_re * y + u_im * x - us
        r_re, r_im = r_re * x - r_im * y + rc, r_re * y + r_im * x - rs
        if m > 0:  # these sums belong to the order below
            z_re, z_im = z_re * x - z_im * y + zc, z_re * y + z_im * x - zs
    return Vec3(d_re, -d_im, z_re), r_re


@inline
def geopotential(r: Vector, inv_r: Lanes, rotation: EarthRotation, field: Harmonics) -> Vector:
    """The harmonics in the axes of integration, by way of TEME of date and the ITRF."""
    x, y, z, sidereal, pole_x, pole_y = rotation
    sin, cos = sincos(sidereal)
    teme = Vec3(dot(x, r), dot(y, r), dot(z, r))
    fixed = polar_motion(turn_about_z(teme, sin, cos), pole_x, pole_y)
    a = turn_about_z(polar_motion(harmonics(fixed, inv_r, field), -pole_x, -pole_y), -sin, cos)
    return x * a.x + y * a.y + z * a.z


@inline
def _add_acceleration(a: Vector, field: Harmonics, context: Context, pack: Floats) -> Vector:
    if field.degree:
        a += geopotential(context.r, context.inv_r, context.rotation, field)
    return a


@inline
def _limit_step(rate: float, field: Harmonics, orbit: Orbit, column: Floats) -> float:
    if not field.degree:
        return rate
    # Degree n ripples n times an orbit, and fades with height as (R / r)ⁿ.
    felt = min(field.degree, 14.0 / max(math.log(orbit.radius / field.radius), 0.01))
    return max(rate, (orbit.angular_rate + EARTH_RATE) * (1.0 + felt / 40.0))


register_force(Harmonics, _add_acceleration, _limit_step)
