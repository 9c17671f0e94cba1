"""Each object's path through a short slab of time, as a chord and a bound on how far it strays.

With m the chord's middle, h half of it and s from -1 to 1, the path is m + s h + (1 - s²) S + y.
The sag S = κ(m) m Δ² / 8 is that of a free fall, and nearly the same for two objects that meet.
Where |y''| ≤ A over the time Δ, the rest y stays within A Δ² / 8. A comes from the segment's own
coefficients, so the bound holds whatever made them. docs/screening.md has the proof.
"""

import math

from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments, segment_index, state_on
from fastprop.kernels.chebyshev.windows import GREATEST_PULL, MU, SURFACE_KM, WindowSegments, end_of
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import (
    WIDTH,
    Lanes,
    Vec3,
    Vector,
    lane_of,
    maximum,
    minimum,
    next_lane,
    sqrt,
    where,
)
from fastprop.kernels.simd.memory import like, load_wide, peek, prefetch
from fastprop.kernels.simd.vector_math import dot

SLABS = WIDTH - 1  # taken at once: their edges fill the lanes
LONGEST_SLAB_S = 120.0
# On bounds and thresholds: over 1 / (1 - 3σ) for σ = GREATEST_PULL Δ² / 8, with seconds to spare.
MARGIN = 1.01


@inline
def _coordinate(series: Floats, first: int, x: Lanes) -> Lanes:
    """Clenshaw's recurrence, across times."""
    newer = older = like(0.0, x)
    for k in range(NODES - 1, -1, -1):
        newer, older = (peek(series, first + 6 * k) - older) + (x + x) * newer, newer
    return newer - x * older


@inline
def _positions(segments: ChebyshevSegments, segment: int, t: Lanes) -> Vector:
    low, high = peek(segments.spans, 2 * segment), peek(segments.spans, 2 * segment + 1)
    x = ((t - low) - (high - t)) * (1.0 / (high - low))
    series, at = segments.series, 6 * NODES * segment
    # An axis at a time: all three would not fit in the registers of AVX2.
    return Vec3(
        _coordinate(series, at, x), _coordinate(series, at + 1, x), _coordinate(series, at + 2, x)
    )


@inline
def prefetch_spans(window: WindowSegments, i: int) -> None:
    """Start to load what `prefetch_series` reads: a window is far larger than the cache."""
    first, last = peek(window.segments.first, i), peek(window.segments.first, i + 1) - 1
    for k in range(5):  # evenly spread, since a loop of varying length would be mispredicted
        prefetch(window.segments.spans, 2 * (first + (last - first) * k // 4))


@inline
def prefetch_series(window: WindowSegments, i: int, low: float, high: float) -> None:
    """Start to load the segments that object i is on at two times."""
    segments = window.segments
    first, last = segment_index(segments, i, low), segment_index(segments, i, high)
    prefetch(window.pulls, 2 * first)
    for at in range(first * NODES * 6, (min(last, first + 2) + 1) * NODES * 6 + 1, 8):
        prefetch(segments.series, at)


@inline
def _broadcast_position(state: Lanes, t: Lanes) -> Vector:
    return Vec3(like(lane_of(state, 0), t), like(lane_of(state, 1), t), like(lane_of(state, 2), t))


@inline
def chords_of(window: WindowSegments, i: int, edges: Floats) -> tuple[Vector, Vector, Lanes]:
    """For each slab between `edges`: the middle of object i's chord, half of it, and the bound.

    Two objects within d of each other have chords within MARGIN d plus both bounds at that time.
    The bound is NaN for slabs after the object's end; in the slab of its end it stays where it is.
    """
    segments, end = window.segments, end_of(window, i)
    t, later = load_wide(edges, 0), load_wide(edges, 1)
    zero = like(0.0, t)
    if not end > edges[0]:
        return Vec3(zero, zero, zero), Vec3(zero, zero, zero), zero + math.nan
    first, clamped = segment_index(segments, i, edges[0]), minimum(t, end)
    r, last = Vec3(zero, zero, zero), first
    while True:
        low, high = segments.spans[last, 0], segments.spans[last, 1]
        r = where(clamped >= low, _positions(segments, last, clamped), r)
        if high >= min(end, edges[WIDTH - 1]):
            break
        last += 1
    half = 0.5 * (Vec3(next_lane(r.x), next_lane(r.y), next_lane(r.z)) - r)
    middle, eighth = r + half, 0.125 * (later - t) * (later - t)
    radius, half_length = sqrt(dot(middle, middle)), sqrt(dot(half, half))
    outside = maximum(radius, SURFACE_KM)
    pull = MU / (outside * outside * outside)

    # Where segments meet in a slab, the bound holds about the broken line through their joints.
    stray = joint_offset = zero
    for segment in range(first, last + 1):
        low, joint = segments.spans[segment, 0], segments.spans[segment, 1]
        inside = maximum(minimum(later, joint) - maximum(t, low), 0.0)
        unexplained = window.pulls[segment, 1] + abs(pull - window.pulls[segment, 0]) * radius
        stray = maximum(stray, 0.125 * unexplained * inside * inside)
        if joint < edges[WIDTH - 1]:
            s = ((joint - t) - (later - joint)) / (later - t)
            falling = middle * (1.0 + (1.0 - s * s) * pull * eighth) + half * s
            off = falling - _broadcast_position(state_on(segments, segment, joint), t)
            within = (t < joint) & (later >= joint)
            offset2 = dot(off, off)
            if window.jumps[segment] and joint < end:
                off = falling - _broadcast_position(state_on(segments, segment + 1, joint), t)
                offset2 = maximum(offset2, dot(off, off))
            joint_offset = where(within, maximum(joint_offset, sqrt(offset2)), joint_offset)
    # The pull changes along the path, and from this chord's middle to the other's.
    tide = GREATEST_PULL * eighth * (1.77 * half_length + pull * eighth * radius)
    # All that follows is in single precision, whose rounding is far below this.
    rounding = 4e-6 * (radius + 2.0 * half_length)
    bound = MARGIN * (stray + joint_offset + tide) + rounding
    return middle, half, where(t < end, bound, math.nan)
