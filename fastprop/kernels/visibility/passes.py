"""Passes over stations, and crossings of a telescope's field.

The root finder gives every time at which the elevation turns. Between two of them it only rises or
only falls, so it crosses the least elevation once if the two ends differ, and otherwise not at all.
"""

import math

import numpy as np

from fastprop.kernels.chebyshev.lane_roots import NODES_X, UNRESOLVED, find_roots
from fastprop.kernels.chebyshev.windows import WindowSegments, vector_on
from fastprop.kernels.simd.arrays import Floats, StopFlag
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import Lanes, Vector, bits, sqrt
from fastprop.kernels.simd.memory import align_stack, load3, load_wide, peek, store
from fastprop.kernels.simd.vector_math import dot, rsqrt
from fastprop.kernels.visibility.findings import (
    IS_CUT,
    IS_HELD,
    OBJECT,
    OWN_COLUMNS,
    SHORTEST_PART,
    TARGET,
    Workspace,
    finish,
)
from fastprop.kernels.visibility.shadow import UMBRA, find_spans
from fastprop.kernels.visibility.sight import (
    Sight,
    View,
    climb_at,
    cone_edge,
    has_mask,
    is_over_mask,
    mask_edge,
    part_along,
    sight_at,
)
from fastprop.kernels.visibility.sky import (
    EAST,
    NORTH,
    PLACE,
    SINE,
    UP,
    Sky,
    node_times,
    time_of,
    vector_in,
)

# A pass's RISE, SET and TOP each have a time, and the line of sight's parts to the east and north.
RISE, SET, TOP = range(OWN_COLUMNS, OWN_COLUMNS + 9, 3)
# At the top also: its part upwards, z / ρ, and for a field its rate against the stars in rad/s.
TOP_UP, TOP_SINE, TOP_RATE, LEAST_RANGE, VISIBLE_FROM, VISIBLE_UNTIL, COLUMNS = range(
    TOP + 3, TOP + 10
)

_WHOLE, _PART = 0, 6  # rows of the workspace's nodes
_UNKNOWN = -1
# The part of a segment from each node to halfway to the farther of its neighbours.
_REACH = np.maximum(np.diff(NODES_X, prepend=-1.0), np.diff(NODES_X, append=1.0)) / 4


@inline
def _note(row: Floats, at: int, view: View, sight: Sight) -> None:
    row[at] = sight.t
    row[at + 1], row[at + 2] = part_along(view, EAST, sight), part_along(view, NORTH, sight)


@inline
def _rate_against_stars(sight: Sight, spin: float) -> float:
    x, y, z = sight.r
    vx, vy, vz = sight.v[0] - spin * y, sight.v[1] + spin * x, sight.v[2]
    across = (y * vz - z * vy) ** 2 + (z * vx - x * vz) ** 2 + (x * vy - y * vx) ** 2
    return math.sqrt(across) / sight.range**2


@inline
def _include(row: Floats, view: View, sight: Sight) -> None:
    """Take a moment of a pass for its highest or its nearest, if it is."""
    row[LEAST_RANGE] = min(row[LEAST_RANGE], sight.range)
    if sight.along > row[TOP_SINE] * sight.range:
        _note(row, TOP, view, sight)
        row[TOP_UP], row[TOP_SINE] = part_along(view, UP, sight), sight.along / sight.range
        if view.sky.has_field:
            row[TOP_RATE] = _rate_against_stars(sight, view.sky.spin)


@inline
def _rise(row: Floats, view: View, sight: Sight) -> None:
    row[IS_HELD] = row[IS_CUT] = 1.0
    row[TOP_SINE], row[LEAST_RANGE] = -2.0, math.inf
    row[VISIBLE_FROM] = row[VISIBLE_UNTIL] = math.nan
    _note(row, RISE, view, sight)
    _include(row, view, sight)


@inline
def _set(row: Floats, work: Workspace) -> None:
    row[IS_CUT] = 0.0
    finish(row, work)


@inline
def _note_visible(
    row: Floats, view: View, low: float, high: float, nights: Floats, lit: int, work: Workspace
) -> int:
    """When in a span it is lit at night. `lit` counts the segment's spans of light, once known."""
    for night in range(len(nights)):
        if nights[night, 0] > high:
            break
        dusk, dawn = max(nights[night, 0], low), min(nights[night, 1], high)
        if dusk < dawn:
            if lit == _UNKNOWN:
                lit = find_spans(view.segments, view.segment, view.sky, UMBRA, False, work)
            for k in range(lit):
                begin, end = max(work.spans[k, 0], dusk), min(work.spans[k, 1], dawn)
                if begin < end:
                    row[VISIBLE_UNTIL] = end
                    if math.isnan(row[VISIBLE_FROM]):
                        row[VISIBLE_FROM] = begin
    return lit


@inline
def _store_nodes(view: View, t: Lanes, at: int, work: Workspace) -> None:
    for part in range(0, 6, 3):
        store(work.nodes, at + part, vector_on(view.segments, view.segment, part, t))


@inline
def _search_part(
    row: Floats,
    view: View,
    before: Sight,
    high: float,
    turns: int,
    closing: Lanes,
    nights: Floats,
    lit: int,
    work: Workspace,
) -> tuple[Sight, int]:
    """Follow the elevation from `before` to `high`, from each of its turns to the next."""
    low, turn = before.t, 0
    after = sight_at(view, time_of(work.turns[0], low, high) if turns else high)
    while True:
        is_up = row[IS_HELD] > 0.0
        if has_mask(view):
            edge = mask_edge(view, before, after.t, is_up)
            crosses = edge <= after.t
            before = sight_at(view, edge) if crosses else after
        else:
            crosses = (after.margin >= 0.0) != is_up
            before = cone_edge(view, before, after) if crosses else after
        is_last = not crosses and turn == turns

        if is_up:
            _include(row, view, before)
        if is_up and (crosses or is_last):  # what is left to learn of the pass in this part
            since = max(row[RISE], low)
            _note(row, SET, view, before)
            nodes = node_times(low, high)
            steps = bits(nodes >= since) >> 1 & bits(nodes <= before.t)
            for k in range(find_roots(closing, False, work.series, work.roots, steps)):
                t = time_of(work.roots[k], low, high)
                if since < t < before.t:
                    row[LEAST_RANGE] = min(row[LEAST_RANGE], sight_at(view, t).range)
            lit = _note_visible(row, view, since, before.t, nights, lit, work)

        if is_last:
            return after, lit
        if not crosses:
            turn += 1
            after = sight_at(view, time_of(work.turns[turn], low, high) if turn < turns else high)
        elif is_up:
            _set(row, work)
        else:
            _rise(row, view, before)


@inline
def _search_segment(
    row: Floats, view: View, may_have_jumped: bool, nights: Floats, lit: int, work: Workspace
) -> int:
    """Unless the state may have jumped, the segment begins on the side where the last one ended."""
    begin, end = view.segments.spans[view.segment, 0], view.segments.spans[view.segment, 1]
    sight = sight_at(view, begin)
    if may_have_jumped:
        is_up = is_over_mask(view, sight) if has_mask(view) else sight.margin >= 0.0
        if is_up and row[IS_HELD]:
            _include(row, view, sight)
        elif is_up:
            _rise(row, view, sight)
        elif row[IS_HELD]:
            _set(row, work)

    length, shortest = end - begin, max(SHORTEST_PART * (end - begin), 1e-3)
    while sight.t < end:
        high = end if sight.t + 1.01 * length > end else sight.t + length
        t, at = node_times(sight.t, high), _WHOLE if high - sight.t == end - begin else _PART
        if at == _PART:
            _store_nodes(view, t, _PART, work)
        r, v = load3(work.nodes, at) - vector_in(view.station, PLACE, t), load3(work.nodes, at + 3)
        may_split = high - sight.t > shortest
        turns = find_roots(climb_at(view, t, r, v), may_split, work.series, work.turns)
        if turns == UNRESOLVED:
            length = (high - sight.t) / 2
        else:
            sight, lit = _search_part(row, view, sight, high, turns, dot(r, v), nights, lit, work)
            length *= 2.0
    return lit


@inline
def _stays_below(station: Floats, r: Vector, sag: Lanes) -> bool:
    """Whether a segment keeps under the horizon, or under a negative least elevation."""
    sight, sine = r - vector_in(station, PLACE, sag), peek(station, SINE)
    height = dot(sight, vector_in(station, UP, sag)) + sag
    if sine < 0.0:  # z - ρ sin e is then convex, so along a chord it is greatest at an end
        height -= sine * (sqrt(dot(sight, sight)) + sag)
    return not bits(height >= 0.0)


@inline
def _stays_outside(station: Floats, r: Vector, v: Vector, reach_s: Lanes, sag: Lanes) -> bool:
    """Whether it keeps under a positive least elevation, by planes that touch the cone."""
    sight, sine = r - vector_in(station, PLACE, sag), peek(station, SINE)
    normal = vector_in(station, UP, sag) - sight * (sine * rsqrt(dot(sight, sight)))
    greatest = dot(normal, sight) + abs(dot(normal, v)) * reach_s + (1.0 + sine) * sag
    return sine > 0.0 and not bits(greatest >= 0.0)


@kernel
def find_passes(
    window: WindowSegments,
    stations: Floats,
    masks: Floats,
    nights: Floats,
    sky: Sky,
    first: int,
    work: Workspace,
    stop: StopFlag,
) -> None:
    """For the objects from `first` on that the workspace holds. The segments are in the ITRF."""
    align_stack()
    segments = window.segments
    for i in range(first, first + len(work.held)):
        may_have_jumped = window.low == 0.0 or window.any_jumps
        for segment in range(segments.first[i], segments.first[i + 1]):
            if stop[0]:
                return
            low, high = segments.spans[segment, 0], segments.spans[segment, 1]
            curvature, lit, is_sampled = window.curvature[segment], np.int64(_UNKNOWN), False
            t, reach_s = node_times(low, high), (high - low) * load_wide(_REACH, 0)
            sag = curvature / 2 * reach_s * reach_s  # off a chord, or off a tangent
            r = vector_on(segments, segment, 0, t)
            for k in range(len(stations)):
                row = work.held[i - first, k]
                may_skip = not (row[IS_HELD] or sky.has_field)
                if may_skip and _stays_below(stations[k], r, sag):
                    continue
                if not is_sampled:
                    store(work.nodes, _WHOLE, r)
                    store(work.nodes, _WHOLE + 3, vector_on(segments, segment, 3, t))
                    is_sampled = True
                v = load3(work.nodes, _WHOLE + 3)
                if may_skip and _stays_outside(stations[k], r, v, reach_s, sag):
                    continue
                row[OBJECT], row[TARGET] = window.rows[i], k
                view = View(segments, segment, curvature, stations[k], masks, sky)
                lit = _search_segment(row, view, may_have_jumped, nights[k], lit, work)
            may_have_jumped = window.jumps[segment]
