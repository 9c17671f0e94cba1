"""The Sun and a telescope's field over one window, and the nights at a station."""

import math
from typing import NamedTuple

from fastprop.kernels.chebyshev.lane_roots import NODES_X, find_roots
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector, lane_of, sqrt
from fastprop.kernels.simd.memory import like, load_wide, peek
from fastprop.kernels.simd.vector_math import dot, sincos, turn_about_z

# A station's row: four vectors in the ITRF, the sine of its least elevation, and where its mask
# begins and ends in the table of masks.
PLACE, EAST, NORTH, UP, SINE, MASK_FIRST, MASK_END, STATION_COLUMNS = 0, 3, 6, 9, 12, 13, 14, 15
SUN, FIELD = 0, 1
MOST_SPANS = 32  # of light in a segment, or of darkness in a window
_PARTS_OF_A_DAY = 4  # each of which resolves the Sun's elevation


class Sky(NamedTuple):
    """Cubics in the time since `low`, in the axes that the run's frame has then."""

    cubics: Floats  # (2, 4, 3): the SUN in km, and the direction of the FIELD
    low: float
    spin: float  # of the run's frame about z, rad/s
    earth_radius: float  # of the sphere that casts the shadow
    has_field: bool


@inline
def vector_in(array: Floats, at: int, model: Lanes) -> Vector:
    """Three numbers from a flat position on, in every lane."""
    x, y, z = peek(array, at), peek(array, at + 1), peek(array, at + 2)
    return Vec3(like(x, model), like(y, model), like(z, model))


@inline
def sky_at(sky: Sky, which: int, t: Lanes) -> Vector:
    """The SUN or the FIELD in the run's frame."""
    since = t - sky.low
    total = vector_in(sky.cubics, 12 * which + 9, t)
    for power in range(2, -1, -1):
        total = total * since + vector_in(sky.cubics, 12 * which + 3 * power, t)
    sin, cos = sincos(sky.spin * since)
    return turn_about_z(total, sin, cos)


@inline
def node_times(low: float, high: float) -> Lanes:
    return low + (high - low) / 2 * (load_wide(NODES_X, 0) + 1.0)


@inline
def time_of(x: float, low: float, high: float) -> float:
    return min(low + (high - low) / 2 * (x + 1.0), high)


@inline
def add_spans(
    spans: Floats, count: int, is_in: bool, roots: Floats, n_roots: int, low: float, high: float
) -> int:
    """Add every other span between an interval's roots, from the first on if `is_in`."""
    begin = low
    for k in range(n_roots + 1):
        end = time_of(roots[k], low, high) if k < n_roots else high
        if is_in:
            if count == 0 or (spans[count - 1, 1] < begin and count < len(spans)):
                spans[count, 0], count = begin, count + 1
            spans[count - 1, 1] = end
        begin, is_in = end, not is_in
    return count


@kernel
def find_nights(
    sky: Sky, high: float, stations: Floats, sine: float, nights: Floats, scratch: Floats
) -> None:
    """Fill (stations, MOST_SPANS, 2) with when the sine of the Sun's elevation is under `sine`.

    The window is a day at most. Infinity follows a station's last night.
    """
    step = (high - sky.low) / _PARTS_OF_A_DAY
    for k in range(len(stations)):
        count, end = 0, sky.low
        for part in range(1, _PARTS_OF_A_DAY + 1):
            begin, end = end, high if part == _PARTS_OF_A_DAY else sky.low + part * step
            t = node_times(begin, end)
            sun = sky_at(sky, SUN, t) - vector_in(stations[k], PLACE, t)
            above = dot(sun, vector_in(stations[k], UP, t)) / sqrt(dot(sun, sun)) - sine
            found = find_roots(above, False, scratch[0], scratch[1])
            is_dark = lane_of(above, 0) < 0.0
            count = add_spans(nights[k], count, is_dark, scratch[1], found, begin, end)
        for rest in range(count, MOST_SPANS):
            nights[k, rest, 0] = nights[k, rest, 1] = math.inf
