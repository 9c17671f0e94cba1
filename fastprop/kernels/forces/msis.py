"""Drag in air whose density depends on the place and the time, from a table of NRLMSIS.

The table has a node in the middle of every three hours, and at each node a row for each level of
altitude. A row gives ln rho as its mean over the globe plus a variation, which is a series in the
unit position (x, y, z):

    Σ Re[(a_mk - i b_mk) (x + i y)^m] z^k        for m ≤ ORDER and m + k ≤ DEGREE

These span the same functions as spherical harmonics. The axes do not turn with the Earth, so the
day side hardly moves between nodes. The mean is a cubic spline in altitude, and all else is linear
in altitude and in time. So the density has no jumps, which a fixed step could not follow.
"""

import math
from typing import NamedTuple

from fastprop.kernels.forces.base import Context, Orbit, register_force
from fastprop.kernels.forces.drag import altitude, drag, drag_rate
from fastprop.kernels.frames.slow_table import INTERVAL_S
from fastprop.kernels.pack import BAND, CLOCK, DENSITY_SERIES, lane_value
from fastprop.kernels.simd.arrays import Floats, Singles
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import (
    Lanes,
    Vec3,
    Vector,
    bits,
    floor,
    lowest_bit,
    maximum,
    minimum,
)
from fastprop.kernels.simd.memory import align_stack, like, load, peek, rolled, store
from fastprop.kernels.simd.single import load_single, poke_single, to_double, to_single
from fastprop.kernels.simd.vector_math import exp2

NODE_S = INTERVAL_S / 2
DEGREE, ORDER = 7, 4
# A row: the mean, its slope per km, and the series from the highest m and k down, each a before b.
MEAN, SLOPE, SERIES = 0, 1, 2
TERMS = DEGREE + 1 + ORDER * (2 * DEGREE + 1 - ORDER)

_WGS84_RADIUS_KM, _WGS84_FLATTENING = 6378.137, 1 / 298.257223563
_ACTIVE = 2.0  # on the density from which the step is chosen
# What a lane caches: its band of altitude and its node, and where it was when it left them.
_LOW, _HIGH, _LEVEL, _NODE, _ALTITUDE = range(BAND, BAND + 5)
# Then the mean's cubic at that node and the next, and in half rows the series at the four corners.
_CUBICS, _CORNERS = DENSITY_SERIES, 2 * (DENSITY_SERIES + 8)


class MsisTerms(NamedTuple):
    table: Singles  # (nodes, levels, SERIES + TERMS)
    levels: Floats  # km above the ellipsoid
    first_node: float  # counted from the beginning of the frame table
    rate: float  # of the air about z, rad/s
    row: int  # of the pack, for B in m²/kg
    typical: Floats  # a band_table, so that the step does not depend on the weather


@routine
def _cache_corners(table: Singles, levels: Floats, pack: Floats, lane: int) -> None:
    """Copy what a lane needs of the two levels and the two nodes around it."""
    height, level = lane_value(pack, _ALTITUDE, lane), int(lane_value(pack, _LEVEL, lane))
    while level > 0 and height < levels[level]:
        level -= 1
    while level < len(levels) - 2 and height >= levels[level + 1]:
        level += 1
    pack[_LOW, lane], pack[_HIGH, lane], pack[_LEVEL, lane] = (
        levels[level],
        levels[level + 1],
        level,
    )
    width, node = levels[level + 1] - levels[level], int(lane_value(pack, _NODE, lane))
    for later in range(2):
        below, above = table[node + later, level], table[node + later, level + 1]
        rise = float(above[MEAN]) - float(below[MEAN])
        slope_below, slope_above = width * below[SLOPE], width * above[SLOPE]
        cubic = _CUBICS + 4 * later
        pack[cubic, lane], pack[cubic + 1, lane] = below[MEAN], slope_below
        pack[cubic + 2, lane] = 3.0 * rise - 2.0 * slope_below - slope_above
        pack[cubic + 3, lane] = slope_below + slope_above - 2.0 * rise
        for term in range(TERMS):
            # Hidden from LLVM, which would scatter the terms; that takes three times as long.
            corner = rolled(_CORNERS + 4 * term + 2 * later)
            poke_single(pack, corner, lane, peek(below, SERIES + term))
            poke_single(pack, corner + 1, lane, peek(above, SERIES + term))


@inline
def _cubic(pack: Floats, row: int, u: Lanes) -> Lanes:
    return load(pack, row) + u * (
        load(pack, row + 1) + u * (load(pack, row + 2) + u * load(pack, row + 3))
    )


@inline
def _variation(unit: Vector, up: Lanes, on: Lanes, pack: Floats) -> Lanes:
    """The series, at the fractions `up` of the band and `on` of the three hours."""
    w0, w1, w2, w3 = (1.0 - up) * (1.0 - on), up * (1.0 - on), (1.0 - up) * on, up * on
    real = imaginary = zero = like(0.0, up)
    at = _CORNERS
    for m in range(ORDER, -1, -1):  # Horner's scheme in x + i y, and inside it in z
        a = b = zero
        for _ in range(DEGREE - m + 1):
            a = a * unit.z + _blend(pack, at, w0, w1, w2, w3)
            at += 4
            if m > 0:
                b = b * unit.z + _blend(pack, at, w0, w1, w2, w3)
                at += 4
        real, imaginary = (
            real * unit.x - imaginary * unit.y + a,
            real * unit.y + imaginary * unit.x - b,
        )
    return real


@inline
def _blend(pack: Floats, at: int, w0: Lanes, w1: Lanes, w2: Lanes, w3: Lanes) -> Lanes:
    earlier = w0 * load_single(pack, at) + w1 * load_single(pack, at + 1)
    return earlier + w2 * load_single(pack, at + 2) + w3 * load_single(pack, at + 3)


@routine
def msis_density(t: Lanes, r: Vector, inv_r: Lanes, terms: MsisTerms, pack: Floats) -> Lanes:
    """The density in kg/m³."""
    align_stack()
    height = altitude(r, inv_r, _WGS84_RADIUS_KM, _WGS84_FLATTENING)
    height = minimum(terms.levels[-1] - 1.0, maximum(terms.levels[0], height))
    passed = (t + load(pack, CLOCK + 1)) * (1 / NODE_S) - 0.5
    node = 2.0 * load(pack, CLOCK) - terms.first_node + floor(passed)
    node = minimum(len(terms.table) - 2.0, maximum(0.0, node))  # a window may overrun the table
    outside = (height < load(pack, _LOW)) | (height >= load(pack, _HIGH))
    moved = bits(outside | (node < load(pack, _NODE)) | (node > load(pack, _NODE)))
    moved &= bits(node >= 0.0)  # a lane whose time is NaN has no node
    if moved:
        store(pack, _ALTITUDE, height)
        store(pack, _NODE, maximum(node, 0.0))
        while moved:
            _cache_corners(terms.table, terms.levels, pack, lowest_bit(moved))
            moved &= moved - 1

    up = (height - load(pack, _LOW)) / (load(pack, _HIGH) - load(pack, _LOW))
    on = passed - floor(passed)
    earlier, later = _cubic(pack, _CUBICS, up), _cubic(pack, _CUBICS + 4, up)
    unit = Vec3(to_single(r.x * inv_r), to_single(r.y * inv_r), to_single(r.z * inv_r))
    variation = _variation(unit, to_single(up), to_single(on), pack)
    return exp2((1 / math.log(2)) * (earlier + on * (later - earlier) + to_double(variation)))


@inline
def _add_acceleration(a: Vector, terms: MsisTerms, context: Context, pack: Floats) -> Vector:
    ballistic = load(pack, terms.row)
    if not bits(abs(ballistic) > 0.0):
        return a
    rho = msis_density(context.t, context.r, context.inv_r, terms, pack)
    return a + drag(context.r, context.v, rho, terms.rate, ballistic)


@inline
def _limit_step(rate: float, terms: MsisTerms, orbit: Orbit, column: Floats) -> float:
    if column[terms.row] == 0.0:
        return rate
    return max(rate, drag_rate(orbit, _ACTIVE * column[terms.row], terms.typical))


register_force(MsisTerms, _add_acceleration, _limit_step)
