"""The table of what changes slowly: the Earth's orientation, and where the Sun and the Moon are.

It is (intervals, 4, CHANNELS): for every six hours of TAI, the coefficients of each channel's cubic
in the fraction of the interval.
"""

import math

from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector
from fastprop.kernels.simd.memory import peek
from fastprop.kernels.simd.vector_math import sincos, turn_about_z

INTERVAL_S = 21600.0
TO_TEME = 0  # 9 channels: the rotation from GCRF to TEME of date, row by row
SIDEREAL = 9  # the angle from TEME to Greenwich, rad
POLE = 10  # 2 channels: the pole's x and y, rad
SUN = 12  # 3 channels: km in GCRF
MOON = 15
CHANNELS = 18

EARTH_RATE = 2.0 * math.pi * 1.00273781191135448 / 86400.0  # rad/s


@inline
def channel(cubics: Floats, which: int, fraction: Lanes) -> Lanes:
    """A channel's value at fractions of one interval."""
    value = peek(cubics, which + 3 * CHANNELS) * fraction + peek(cubics, which + 2 * CHANNELS)
    return (value * fraction + peek(cubics, which + CHANNELS)) * fraction + peek(cubics, which)


@inline
def polar_motion(a: Vector, x: Lanes, y: Lanes) -> Vector:
    """From axes about the spin axis to ITRF. The pole is 2e-6 rad off, so first order is enough."""
    return Vec3(a.x + x * a.z, a.y - y * a.z, a.z - x * a.x + y * a.y)


@inline
def teme_to_itrf(
    r: Vector, v: Vector, sidereal: Lanes, x: Lanes, y: Lanes
) -> tuple[Vector, Vector]:
    sin, cos = sincos(sidereal)
    r, v = turn_about_z(r, sin, cos), turn_about_z(v, sin, cos)
    v = Vec3(v.x + EARTH_RATE * r.y, v.y - EARTH_RATE * r.x, v.z)
    return polar_motion(r, x, y), polar_motion(v, x, y)
