"""The Sun and the Moon in deep-space SGP4: their secular rates, and their long-period terms.

The equations and their symbols (a, X, Z) are those of Hoots, Schumacher and Glover, "History of
analytical orbit modeling in the U.S. Space Surveillance System", J. Guidance 27 (2004), appendix A.
"""

import math
from typing import NamedTuple

from fastprop.kernels.analytic.sgp4_init import Terms
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes
from fastprop.kernels.simd.vector_math import add_small_angle, sincos

_DAYS_FROM_1900_TO_1950 = 18261.5
_SIN_OBLIQUITY, _COS_OBLIQUITY = 0.39785416, 0.91744867
_SUN_PERIGEE = (-0.98088458, 0.1945905)  # its sine and cosine
_EQUATORIAL_RAD = 5.2359877e-2  # within 3° of the equator the node has no secular rate

SinCos = tuple[float, float]


class Changes(NamedTuple):
    """Of the elements: numbers for a rate or an amplitude, and Lanes for a sum at some times."""

    e: Lanes
    inclination: Lanes
    anomaly: Lanes
    perigee: Lanes  # δω + cos i δΩ
    node: Lanes  # sin i δΩ


class Body(NamedTuple):
    """The Sun or the Moon, with true anomaly f, as it acts on one orbit."""

    anomaly: float  # its mean anomaly at the epoch
    mean_motion: float
    e: float
    secular: Changes  # a minute
    of_f2: Changes  # the amplitudes of sin²f / 2 - 1/4
    of_f3: Changes  # of -sin f cos f / 2
    of_sin: Changes  # of sin f


class _BodyOrbit(NamedTuple):
    perigee: SinCos
    inclination: SinCos
    node: float
    anomaly: float
    mean_motion: float
    e: float
    strength: float  # C, in rad/min


@routine
def sun_and_moon(terms: Terms, epoch_days: float) -> tuple[Body, Body]:
    """For an epoch in days from 1949-12-31."""
    day = epoch_days + _DAYS_FROM_1900_TO_1950
    obliquity, anomaly = (_SIN_OBLIQUITY, _COS_OBLIQUITY), 6.2565837 + 0.017201977 * day
    sun = _BodyOrbit(_SUN_PERIGEE, obliquity, 0.0, anomaly, 1.19459e-5, 0.01675, 2.9864797e-6)

    # The Moon's orbit, from the ecliptic to the equator.
    ecliptic_node = 4.5236020 - 9.2422029e-4 * day
    sin, cos = math.sin(ecliptic_node), math.cos(ecliptic_node)
    cos_i = 0.91375164 - 0.03568096 * cos
    sin_i = math.sqrt(1.0 - cos_i * cos_i)
    node = math.asin(0.089683511 * sin / sin_i)
    between_nodes = math.atan2(
        _SIN_OBLIQUITY * sin / sin_i, math.cos(node) * cos + _COS_OBLIQUITY * math.sin(node) * sin
    )
    perigee_longitude = 5.8351514 + 0.0019443680 * day
    argp = perigee_longitude + between_nodes - ecliptic_node
    perigee, anomaly = (math.sin(argp), math.cos(argp)), 4.7199672 + 0.22997150 * day
    moon = _BodyOrbit(
        perigee,
        (sin_i, cos_i),
        node,
        anomaly - perigee_longitude,
        1.5835218e-4,
        0.0549,
        4.7968065e-7,
    )
    return _acting_on(terms, sun), _acting_on(terms, moon)


@routine
def _acting_on(terms: Terms, body: _BodyOrbit) -> Body:
    # Toward the body's perigee (odd numbers) and 90° on (even), along the satellite's node (a1,
    # a3), 90° on in its plane (a2, a4) and its pole (a5, a6); then from its perigee (X).
    (sin_g, cos_g), (sin_i, cos_i) = body.perigee, body.inclination
    sin_h, cos_h = math.sin(terms.nodeo - body.node), math.cos(terms.nodeo - body.node)
    a1, a3 = cos_g * cos_h + sin_g * cos_i * sin_h, cos_g * cos_i * sin_h - sin_g * cos_h
    a7, a9 = sin_g * cos_i * cos_h - cos_g * sin_h, sin_g * sin_h + cos_g * cos_i * cos_h
    a2, a5 = _turned(a7, sin_g * sin_i, terms.sinio, terms.cosio)
    a4, a6 = _turned(a9, cos_g * sin_i, terms.sinio, terms.cosio)
    sin_w, cos_w = math.sin(terms.argpo), math.cos(terms.argpo)
    x1, x3 = _turned(a1, a2, sin_w, cos_w)
    x2, x4 = _turned(a3, a4, sin_w, cos_w)
    x5, x6, x7, x8 = a5 * sin_w, a6 * sin_w, a5 * cos_w, a6 * cos_w

    e2 = terms.ecco * terms.ecco
    z31, z33 = 12 * x1 * x1 - 3 * x3 * x3, 12 * x2 * x2 - 3 * x4 * x4
    z32 = 24 * x1 * x2 - 6 * x3 * x4
    z1 = 6 * (a1 * a1 + a2 * a2) + (1 + e2) * z31
    z2 = 12 * (a1 * a3 + a2 * a4) + (1 + e2) * z32
    z3 = 6 * (a3 * a3 + a4 * a4) + (1 + e2) * z33
    z11 = -6 * (a1 * a5 + e2 * (4 * x1 * x7 + x3 * x5))
    z12 = -6 * (a1 * a6 + a3 * a5 + e2 * (4 * (x2 * x7 + x1 * x8) + x3 * x6 + x4 * x5))
    z13 = -6 * (a3 * a6 + e2 * (4 * x2 * x8 + x4 * x6))
    z21 = 6 * (a2 * a5 + e2 * (4 * x1 * x5 - x3 * x7))
    z22 = 6 * (a4 * a5 + a2 * a6 + e2 * (4 * (x2 * x5 + x1 * x6) - x4 * x7 - x3 * x8))
    z23 = 6 * (a4 * a6 + e2 * (4 * x2 * x6 - x4 * x8))

    # The factor of each element's terms.
    size, beta = body.strength / terms.no_unkozai, math.sqrt(1.0 - e2)
    k = Changes(
        -15 * terms.ecco * size * beta, -size / (2 * beta), -size, size * beta, size / (2 * beta)
    )
    secular = Changes(x1 * x3 + x2 * x4, z11 + z13, z1 + z3 - 14 - 6 * e2, z31 + z33 - 6, z21 + z23)
    return Body(
        anomaly=body.anomaly % (2 * math.pi),
        mean_motion=body.mean_motion,
        e=body.e,
        secular=_scaled(body.mean_motion, k, secular),
        of_f2=_scaled(2.0, k, Changes(x2 * x3 + x1 * x4, z12, z2, z32, z22)),
        of_f3=_scaled(2.0, k, Changes(x2 * x4 - x1 * x3, z13 - z11, z3 - z1, z33 - z31, z23 - z21)),
        of_sin=_scaled(-2 * body.e, k, Changes(0.0, 0.0, 21 + 9 * e2, 9.0, 0.0)),
    )


@inline
def _turned(x: float, y: float, sin: float, cos: float) -> tuple[float, float]:
    return cos * x + sin * y, cos * y - sin * x


@inline
def _scaled(factor: float, a: Changes, b: Changes) -> Changes:
    return Changes(
        factor * a.e * b.e,
        factor * a.inclination * b.inclination,
        factor * a.anomaly * b.anomaly,
        factor * a.perigee * b.perigee,
        factor * a.node * b.node,
    )


@routine
def secular_rates(terms: Terms, sun: Body, moon: Body) -> Changes:
    """The rates of e, i, M, ω and Ω themselves."""
    a, b = sun.secular, moon.secular
    is_equatorial = not _EQUATORIAL_RAD <= terms.inclo <= math.pi - _EQUATORIAL_RAD
    node = 0.0 if is_equatorial else (a.node + b.node) / terms.sinio
    perigee = a.perigee + b.perigee - terms.cosio * node
    return Changes(a.e + b.e, a.inclination + b.inclination, a.anomaly + b.anomaly, perigee, node)


@routine
def with_periodics(total: Changes, t: Lanes, body: Body) -> Changes:
    """`total` and a body's long-period terms at t minutes."""
    sin, cos = sincos(body.anomaly + body.mean_motion * t)
    sin, cos = add_small_angle(sin, cos, 2.0 * body.e * sin)
    f2, f3, a, b = 0.5 * sin * sin - 0.25, -0.5 * sin * cos, body.of_f2, body.of_f3
    return Changes(
        total.e + a.e * f2 + b.e * f3,
        total.inclination + a.inclination * f2 + b.inclination * f3,
        total.anomaly + a.anomaly * f2 + b.anomaly * f3 + body.of_sin.anomaly * sin,
        total.perigee + a.perigee * f2 + b.perigee * f3 + body.of_sin.perigee * sin,
        total.node + a.node * f2 + b.node * f3,
    )
