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
_BETWEEN_POINTS = 1 / math.cos((NODES - 1) * math.pi / (2 * _POINTS))
# Each T_k and T_k'' at those points.
_VALUES = np.ascontiguousarray(chebval(chebpts1(_POINTS), np.eye(NODES)))
_SECOND_DERIVATIVES = np.ascontiguousarray(chebval(chebpts1(_POINTS), chebder(np.eye(NODES), 2)))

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
def term_of(series: Floats, segment: int, k: int, model: Lanes) -> Vector:
    """The kth coefficient of a segment's position, in every lane."""
    at = 6 * (segment * NODES + k)
    x, y, z = peek(series, at), peek(series, at + 1), peek(series, at + 2)
    return Vec3(like(x, model), like(y, model), like(z, model))


@inline
def _largest_length(squares: Lanes) -> float:
    top = 0.0
    for lane in range(WIDTH):
        top = max(top, lane_of(squares, lane))
    return _BETWEEN_POINTS * math.sqrt(top)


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
        whole = rest = zero = like(0.0, load_wide(_VALUES, 0))
        for first in range(0, _POINTS, WIDTH):
            r = acceleration = Vec3(zero, zero, zero)
            for k in range(NODES):
                term = term_of(series, segment, k, zero)
                r += term * load_wide(_VALUES, k * _POINTS + first)
                acceleration += term * load_wide(_SECOND_DERIVATIVES, k * _POINTS + first)
            unexplained = acceleration + r * (pull * half2)
            whole = maximum(whole, dot(acceleration, acceleration))
            rest = maximum(rest, dot(unexplained, unexplained))
        curvature[place] = _largest_length(whole) / half2
        pulls[place, 0], pulls[place, 1] = pull, _largest_length(rest) / half2
