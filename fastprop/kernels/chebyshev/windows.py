"""The segments of many objects over one window of a run, in which events are searched for."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebpts1, chebval

from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments, segment_index, state_on
from fastprop.kernels.simd.arrays import Bools, Floats, Ints
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import WIDTH, Lanes, Vec3, Vector, lane_of
from fastprop.kernels.simd.memory import like, load_wide, peek
from fastprop.kernels.simd.vector_math import dot

# A polynomial of degree d exceeds its largest value at the m zeros of T_m by at most the factor
# 1 / cos(d π / 2m) (Ehlich and Zeller, 1964).
_POINTS = 2 * WIDTH
_BETWEEN_POINTS = 1 / np.cos(np.arange(NODES) * np.pi / (2 * _POINTS))  # by the degree
# Each T_k and T_k'' at the positive points. At the others, the odd terms change their sign.
_POSITIVE = chebpts1(_POINTS)[WIDTH:]
_VALUES = np.ascontiguousarray(chebval(_POSITIVE, np.eye(NODES)))
_SECOND_DERIVATIVES = np.ascontiguousarray(chebval(_POSITIVE, chebder(np.eye(NODES), 2)))

# A pull of -κ r, with κ = μ / r³ down to the surface, is what neighbours have in common. Bounds on
# the rest hold with any μ, and are tightest with the true one.
MU, SURFACE_KM = 398600.0, 6378.0
GREATEST_PULL = MU / SURFACE_KM**3


class WindowSegments(NamedTuple):
    """The objects' segments over one window of a run."""

    segments: ChebyshevSegments
    curvature: Floats  # per segment: a bound on |r''|
    pulls: Floats  # (segments, 2): a κ from 0 to GREATEST_PULL, and a bound on |r'' + κ r|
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
def term_of(series: Floats, segment: int, k: int, model: Lanes, part: int = 0) -> Vector:
    """The kth coefficient of a segment's position, or for part 3 its velocity, in every lane."""
    at = 6 * (segment * NODES + k) + part
    x, y, z = peek(series, at), peek(series, at + 1), peek(series, at + 2)
    return Vec3(like(x, model), like(y, model), like(z, model))


@inline
def vector_on(segments: ChebyshevSegments, segment: int, part: int, t: Lanes) -> Vector:
    """A segment's position (part 0) or velocity (part 3) at a time in each lane."""
    low, high = segments.spans[segment, 0], segments.spans[segment, 1]
    x, zero = ((t - low) - (high - t)) * (1.0 / (high - low)), like(0.0, t)
    newer = older = Vec3(zero, zero, zero)
    for k in range(NODES - 1, 0, -1):
        term = term_of(segments.series, segment, k, t, part)
        newer, older = (term - older) + (x + x) * newer, newer
    return (term_of(segments.series, segment, 0, t, part) - older) + x * newer


@inline
def _every_other_term(series: Floats, segment: int, first: int, table: Floats) -> Vector:
    """The sum of the even or of the odd terms at the positive points."""
    zero = like(0.0, load_wide(table, 0))
    total = Vec3(zero, zero, zero)
    for k in range(first, NODES, 2):
        total += term_of(series, segment, k, zero) * load_wide(table, k * WIDTH)
    return total


@inline
def _longest(even: Vector, odd: Vector) -> float:
    """The greatest length of a vector at all the points, from its even and its odd part."""
    squares = dot(even, even) + dot(odd, odd) + 2.0 * abs(dot(even, odd))
    top = 0.0
    for lane in range(WIDTH):
        top = max(top, lane_of(squares, lane))
    return math.sqrt(top)


@inline
def _mean_pull(series: Floats, segment: int) -> float:
    """κ at about the segment's root mean square radius."""
    radius2 = 0.0
    for k in range(5):
        for axis in range(3):
            radius2 += (0.5 if k else 1.0) * peek(series, 6 * (segment * NODES + k) + axis) ** 2
    return MU / (radius2 * math.sqrt(radius2)) if radius2 > SURFACE_KM**2 else GREATEST_PULL


@kernel
def bound_curvature(
    spans: Floats, series: Floats, places: Ints, curvature: Floats, pulls: Floats
) -> None:
    """Fill in those of WindowSegments, in km and s, at each segment's place if it has one."""
    for segment in range(len(spans)):
        place = places[segment]
        if place < 0:
            continue
        half2 = ((spans[segment, 1] - spans[segment, 0]) / 2) ** 2
        pull = _mean_pull(series, segment)
        even = _every_other_term(series, segment, 2, _SECOND_DERIVATIVES)
        odd = _every_other_term(series, segment, 3, _SECOND_DERIVATIVES)
        curvature[place] = _BETWEEN_POINTS[NODES - 3] * _longest(even, odd) / half2
        even += _every_other_term(series, segment, 0, _VALUES) * (pull * half2)
        odd += _every_other_term(series, segment, 1, _VALUES) * (pull * half2)
        pulls[place, 0] = pull
        pulls[place, 1] = _BETWEEN_POINTS[NODES - 1] * _longest(even, odd) / half2
