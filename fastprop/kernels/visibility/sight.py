"""The line of sight from a station, and where it crosses the edge of what the station sees.

A station sees a cone about an axis: its zenith, or the centre of a telescope's field. With z the
part of the line of sight along that axis and ρ its length, an object is inside where z - ρ sin e
is not negative; e is the least elevation, or 90° less the field's radius. A mask narrows the cone.
"""

import math
from typing import NamedTuple

from fastprop.kernels.chebyshev.lane_roots import EVENLY, root_in_step
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments, state_on
from fastprop.kernels.chebyshev.windows import vector_on
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vector, bits, lane_of, lowest_bit, sqrt
from fastprop.kernels.simd.memory import align_stack, filled, load_wide, peek
from fastprop.kernels.simd.vector_math import dot
from fastprop.kernels.visibility.sky import (
    EAST,
    FIELD,
    MASK_END,
    MASK_FIRST,
    NORTH,
    PLACE,
    SINE,
    UP,
    Sky,
    sky_at,
    vector_in,
)

_CONVERGED_S = 1e-4
_FINEST_S = 1e-3  # of the steps along a mask

Pair = tuple[float, float]
Triple = tuple[float, float, float]


class View(NamedTuple):
    """One segment of an object, from one station."""

    segments: ChebyshevSegments
    segment: int
    curvature: float  # a bound on the object's acceleration
    station: Floats
    masks: Floats  # (points, 2): azimuths and elevations in rad, as in mask_all_round
    sky: Sky


class Sight(NamedTuple):
    t: float
    r: Triple  # from the station
    v: Triple
    range: float
    along: float  # z
    margin: float  # z - ρ sin e
    slope: float  # its rate


@inline
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _triple(station: Floats, at: int) -> Triple:
    return peek(station, at), peek(station, at + 1), peek(station, at + 2)


@inline
def part_along(view: View, axis: int, sight: Sight) -> float:
    """The line of sight's part to the EAST, NORTH or UP."""
    return _dot(_triple(view.station, axis), sight.r)


@inline
def has_mask(view: View) -> bool:
    return peek(view.station, MASK_END) > peek(view.station, MASK_FIRST)


@routine
def _field_at(sky: Sky, t: float) -> Triple:
    align_stack()
    x, y, z = sky_at(sky, FIELD, filled(t))
    axis = lane_of(x, 0), lane_of(y, 0), lane_of(z, 0)
    length = math.sqrt(_dot(axis, axis))
    return axis[0] / length, axis[1] / length, axis[2] / length


@inline
def sight_at(view: View, t: float) -> Sight:
    state, place = state_on(view.segments, view.segment, t), _triple(view.station, PLACE)
    r = lane_of(state, 0) - place[0], lane_of(state, 1) - place[1], lane_of(state, 2) - place[2]
    v = lane_of(state, 3), lane_of(state, 4), lane_of(state, 5)
    return _sight(view, t, r, v)


@inline
def _sight(view: View, t: float, r: Triple, v: Triple) -> Sight:
    axis, turning = _triple(view.station, UP), 0.0
    if view.sky.has_field:
        axis = _field_at(view.sky, t)
        turning = view.sky.spin * (axis[1] * r[0] - axis[0] * r[1])
    distance, along, sine = math.sqrt(_dot(r, r)), _dot(axis, r), peek(view.station, SINE)
    slope = _dot(axis, v) + turning - sine * _dot(r, v) / distance
    return Sight(t, r, v, distance, along, along - sine * distance, slope)


@inline
def climb_at(view: View, t: Lanes, r: Vector, v: Vector) -> Lanes:
    """ρ³ times the rate of z / ρ. Unlike that rate, it is smooth however near the object comes."""
    axis = vector_in(view.station, UP, t)
    along_rate = dot(axis, v)
    if view.sky.has_field:
        axis = sky_at(view.sky, FIELD, t)
        along_rate = dot(axis, v) + view.sky.spin * (axis.y * r.x - axis.x * r.y)
    return along_rate * dot(r, r) - dot(axis, r) * dot(r, v)


@inline
def _near_edge(view: View, before: Sight, after: Sight) -> float:
    """A first guess, from the margins at even steps."""
    t = before.t + (after.t - before.t) * load_wide(EVENLY, 0)
    r = vector_on(view.segments, view.segment, 0, t) - vector_in(view.station, PLACE, t)
    axis = sky_at(view.sky, FIELD, t) if view.sky.has_field else vector_in(view.station, UP, t)
    margins = dot(axis, r) - peek(view.station, SINE) * sqrt(dot(r, r))
    beyond = bits(margins >= 0.0) if before.margin < 0.0 else bits(margins < 0.0)
    guess = root_in_step(t, margins, lowest_bit(beyond >> 1 | 1 << (NODES - 2)))
    return guess if before.t < guess < after.t else (before.t + after.t) / 2


@inline
def cone_edge(view: View, before: Sight, after: Sight) -> Sight:
    """The one crossing between two sights, by Newton's method inside a bracket."""
    if (before.margin < 0.0) == (after.margin < 0.0):  # the last segment ended a hair short of it
        return before
    low, high, sight, t = before.t, after.t, before, _near_edge(view, before, after)
    for _ in range(60):
        sight = sight_at(view, t)
        if (sight.margin < 0.0) == (before.margin < 0.0):
            low = t
        else:
            high = t
        step = sight.margin / sight.slope
        r, v, is_inside = sight.r, sight.v, low <= t - step <= high
        bend = 2.0 * view.curvature + _dot(v, v) / sight.range  # of the margin, at most
        if view.sky.has_field:
            bend += 2.0 * view.sky.spin * (math.sqrt(_dot(v, v)) + view.sky.spin * sight.range)
        if is_inside and bend * step * step < 2.0 * _CONVERGED_S * abs(sight.slope):
            r = r[0] - step * v[0], r[1] - step * v[1], r[2] - step * v[2]
            return _sight(view, t - step, r, v)
        if high - low < _CONVERGED_S:
            break
        t = t - step if is_inside else (low + high) / 2
    return sight


@routine
def _mask_between(masks: Floats, first: int, end: int, low: float, high: float) -> Pair:
    """A mask's least and greatest elevation between two azimuths."""
    point, count = first, end - first
    while count > 1:
        half = count >> 1
        point += half if masks[point + half, 0] <= low else 0
        count -= half
    least = greatest = _on_line(masks, point, low)
    while masks[point + 1, 0] <= high:
        point += 1
        least, greatest = min(least, masks[point, 1]), max(greatest, masks[point, 1])
    at_high = _on_line(masks, point, high)
    return min(least, at_high), max(greatest, at_high)


@inline
def _on_line(masks: Floats, point: int, azimuth: float) -> float:
    part = (azimuth - masks[point, 0]) / (masks[point + 1, 0] - masks[point, 0])
    return masks[point, 1] + part * (masks[point + 1, 1] - masks[point, 1])


@inline
def _limits(view: View, sight: Sight, reach_km: float) -> Pair:
    """The least and the greatest sine of the limit at any place within a reach of the object."""
    east, north = part_along(view, EAST, sight), part_along(view, NORTH, sight)
    azimuth, level_km = math.atan2(east, north), math.sqrt(east * east + north * north)
    turn = math.asin(reach_km / level_km) if reach_km < level_km else math.pi
    first, end = int(view.station[MASK_FIRST]), int(view.station[MASK_END])
    least, greatest = _mask_between(view.masks, first, end, azimuth - turn, azimuth + turn)
    floor = view.station[SINE]
    return max(math.sin(least), floor), max(math.sin(greatest), floor)


@routine
def is_over_mask(view: View, sight: Sight) -> bool:
    return sight.along / sight.range >= _limits(view, sight, 0.0)[0]


@routine
def mask_edge(view: View, before: Sight, end: float, is_in: bool) -> float:
    """The first time up to `end` at which `is_in` no longer holds, or infinity.

    The elevation must not turn on the way, so that in a step it lies between its ends. A step is
    taken if that keeps clear of the mask at every azimuth that the object could reach; else halved.
    """
    align_stack()
    width = end - before.t
    while before.t < end:
        after = sight_at(view, min(before.t + width, end))
        width = after.t - before.t
        reach_km = width * (math.sqrt(_dot(before.v, before.v)) + view.curvature * width / 2)
        least, greatest = _limits(view, before, reach_km)
        one, other = before.along / before.range, after.along / after.range
        is_clear = min(one, other) >= greatest if is_in else max(one, other) < least
        if not is_clear and width > _FINEST_S:
            width /= 2
        elif not is_clear and is_over_mask(view, after) != is_in:
            return after.t
        else:
            before, width = after, 2.0 * width
    return math.inf
