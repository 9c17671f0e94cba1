"""The segments of many objects over one window of a run, in which events are searched for."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebpts1, chebval

from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments, segment_index, state_on
from fastprop.kernels.simd.arrays import Bools, Floats, Ints
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import WIDTH, Lanes, Vec3, Vector, lane_of, maximum
from fastprop.kernels.simd.memory import like, load_wide, peek
from fastprop.kernels.simd.vector_math import dot

# A polynomial of degree d exceeds its largest value at the m zeros of T_m by at most the factor
# 1 / cos(d π / 2m) (Ehlich and Zeller, 1964).
_POINTS = 3 * WIDTH
_BETWEEN_POINTS = 1 / math.cos((NODES - 3) * math.pi / (2 * _POINTS))
# Each T_k'' at those points.
_SECOND_DERIVATIVES = np.ascontiguousarray(chebval(chebpts1(_POINTS), chebder(np.eye(NODES), 2)))


class WindowSegments(NamedTuple):
    """The objects' segments over one window of a run."""

    segments: ChebyshevSegments
    curvature: Floats  # per segment: a bound on |r''|
    jumps: Bools  # per segment: whether the state may jump at its end, as at a burn
    any_jumps: bool
    limits: Floats  # (objects + 1, 2, 6): their states at `low` and `high`; the last is padding
    rows: Ints  # per object: where it stands in the catalog
    low: float
    high: float
    run_end: float


@inline
def end_of(window: WindowSegments, i: int) -> float:
    """Where an object's segments stop."""
    last = window.segments.first[i + 1] - 1
    return window.segments.spans[last, 1] if last >= window.segments.first[i] else -math.inf


@inline
def state_at(window: WindowSegments, i: int, t: float) -> Lanes:
    return state_on(window.segments, segment_index(window.segments, i, t), t)


@inline
def next_jump(window: WindowSegments, i: int, low: float, high: float) -> float:
    """An object's first jump after `low`; `high` if there is none before that."""
    segments = window.segments
    for segment in range(segment_index(segments, i, low), segments.first[i + 1] - 1):
        joint = segments.spans[segment, 1]
        if joint >= high:
            break
        if window.jumps[segment] and joint > low:
            return joint
    return high


@inline
def term_of(series: Floats, segment: int, k: int, model: Lanes) -> Vector:
    """The kth coefficient of a segment's position, in every lane."""
    at = 6 * (segment * NODES + k)
    x, y, z = peek(series, at), peek(series, at + 1), peek(series, at + 2)
    return Vec3(like(x, model), like(y, model), like(z, model))


@kernel
def bound_curvature(spans: Floats, series: Floats, places: Ints, curvature: Floats) -> None:
    """A bound on each segment's |r''|, in km/s², at its place unless that is negative."""
    for segment in range(len(spans)):
        if places[segment] < 0:
            continue
        largest = zero = like(0.0, load_wide(_SECOND_DERIVATIVES, 0))
        for first in range(0, _POINTS, WIDTH):
            acceleration = Vec3(zero, zero, zero)
            for k in range(2, NODES):
                term = term_of(series, segment, k, zero)
                acceleration += term * load_wide(_SECOND_DERIVATIVES, k * _POINTS + first)
            largest = maximum(largest, dot(acceleration, acceleration))
        top = 0.0
        for lane in range(WIDTH):
            top = max(top, lane_of(largest, lane))
        half = (spans[segment, 1] - spans[segment, 0]) / 2
        curvature[places[segment]] = _BETWEEN_POINTS * math.sqrt(top) / (half * half)
