"""CATCH: the closest approaches of two objects, as the roots of a Chebyshev proxy.

Denenberg, "Satellite closest approach calculation through Chebyshev Proxy Polynomials", Acta
Astronautica 170 (2020). On an interval, g = Δr·Δv is sampled at Lobatto nodes and turned into a
series; the range has a minimum where g rises through zero.

A root belongs to the interval in which g goes from below zero to zero or above. Neighbours take g
at their common edge from the same sample, so a root on the edge is found exactly once.
"""

import math

import numpy as np

from fastprop.kernels.chebyshev.roots import (
    first_scan,
    is_resolved,
    next_scan,
    root_between,
)
from fastprop.kernels.chebyshev.windows import WindowSegments, end_of, next_jump, state_at
from fastprop.kernels.screening.finding import (
    AT_END,
    AT_START,
    CLOSEST,
    MARK,
    NEAREST,
    SHORTEST_S,
    STAYING_CLOSE,
    CatchWorkspace,
    R,
    V,
    dot_in,
    fit_series,
    record,
)
from fastprop.kernels.screening.marks import mark, mark_approaches, mark_dips, scale_at
from fastprop.kernels.simd.arrays import Floats, StopFlag
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.memory import load_batch

_LOW, _HIGH = 0, 6  # where each state begins in an object's `limits`

TOUCHING_KM = 1e-3
_ONE_POINT_KM = 1e-6  # as after a break-up
_FLAT = 1e-7  # of |Δr| |Δv|: a g that stays below it is rounding, and the range is constant


@inline
def _record_minima(
    window: WindowSegments, i: int, j: int, low: float, high: float, work: CatchWorkspace
) -> None:
    """Every rising root of g's series, from left to right."""
    scan = first_scan(work.series, work.samples[0])
    while scan.x < 1.0:
        last, scan = scan, next_scan(work.series, work.samples[-1], scan)
        if last.value < 0.0 <= scan.value:
            root = root_between(work.series, last, scan)
            record(window, i, j, CLOSEST, min(low + (high - low) * (root + 1) / 2, high), work)


@inline
def _g_at_edge(window: WindowSegments, i: int, j: int, at: int) -> float:
    """g at the window's _LOW or _HIGH edge, from the propagator's own states."""
    relative = load_batch(window.limits, 12 * j + at) - load_batch(window.limits, 12 * i + at)
    return dot_in(relative, R, V)


@inline
def _start_at_one_point(window: WindowSegments, i: int, j: int) -> bool:
    relative = load_batch(window.limits, 12 * j + _LOW) - load_batch(window.limits, 12 * i + _LOW)
    return dot_in(relative, R, R) <= _ONE_POINT_KM**2


@routine
def _sample(
    window: WindowSegments, i: int, j: int, low: float, high: float, work: CatchWorkspace
) -> bool:
    """Fill in g and its series, and say whether the two touch or keep their range throughout."""
    nodes, touching, flat = len(work.samples), True, True
    for k in range(nodes):
        t = high if k == nodes - 1 else low + (high - low) * work.fractions[k]
        relative = state_at(window, j, t) - state_at(window, i, t)
        work.samples[k] = g = dot_in(relative, R, V)
        touching &= dot_in(relative, R, R) <= TOUCHING_KM**2
        flat &= g * g <= _FLAT**2 * dot_in(relative, R, R) * dot_in(relative, V, V)
    fit_series(work.samples, work.series, work)
    # Two windows share no segment, so at their common edge both go by the method's own states.
    if low == window.low and low > 0.0:
        work.samples[0] = _g_at_edge(window, i, j, _LOW)
    if low == 0.0 and _start_at_one_point(window, i, j):  # where the sign of g is rounding
        work.samples[0] = 0.0
    if high == window.high and high < window.run_end:
        work.samples[-1] = _g_at_edge(window, i, j, _HIGH)
    return touching or flat


@inline
def _recorded_as_close(
    window: WindowSegments, i: int, j: int, before: float, low: float, work: CatchWorkspace
) -> bool:
    """Whether the search of the interval before has found that the two stay close."""
    if not before >= window.low:
        return False
    within = scale_at(window, i, j, before, work) <= 1.0
    return within and _sample(window, i, j, before, low, work)


@routine
def _search_smooth(
    window: WindowSegments,
    i: int,
    j: int,
    before: float,
    low: float,
    high: float,
    work: CatchWorkspace,
) -> None:
    """Record what two objects do within the threshold from `low` to `high`, or until one ends.

    An interval that its nodes do not resolve, as around a sharp perigee, is taken in parts.
    `before` is where the interval before it began: a pair that stays close is recorded only once.
    """
    end = min(end_of(window, i), end_of(window, j))
    last = end if end < window.high else window.run_end
    high = min(high, end)
    length, shortest = high - low, max((high - low) / 100, SHORTEST_S)
    has_volume, side = len(work.volume.semi_axes_km) > 0, np.int64(NEAREST)
    while low < high:
        ahead = high if low + 1.01 * length > high else low + length
        since = work.n_found[0]
        if _sample(window, i, j, low, ahead, work) and ahead - low > SHORTEST_S:
            if has_volume and scale_at(window, i, j, low, work) > 1.0:
                mark_dips(window, i, j, np.int64(STAYING_CLOSE), low, ahead, work)
                mark_dips(window, j, i, np.int64(STAYING_CLOSE), low, ahead, work)
                if ahead == end:
                    mark(window, i, j, np.int64(STAYING_CLOSE), ahead, side, work)
            elif not _recorded_as_close(window, i, j, before, low, work):
                record(window, i, j, STAYING_CLOSE, low, work)
        else:
            if not is_resolved(work.series) and length > 2 * shortest:
                length = (ahead - low) / 2
                continue
            # A g that is next to nothing may be rounding at a maximum of the range.
            if low == 0.0 and work.samples[0] >= 0.0 and work.samples[0] > -1e-3 * work.samples[1]:
                record(window, i, j, AT_START, low, work)
            _record_minima(window, i, j, low, ahead, work)
            if ahead == last and work.samples[-1] < 0.0:
                record(window, i, j, AT_END, ahead, work)
            if has_volume:
                mark_approaches(window, i, j, low, ahead, since, work)
                if low == window.low:
                    mark(window, i, j, np.int64(MARK), low, side, work)
                if ahead == min(end, window.high):
                    mark(window, i, j, np.int64(MARK), ahead, side, work)
        before, low, length = low, ahead, 2.0 * length


@inline
def _record_corner(window: WindowSegments, i: int, j: int, t: float, work: CatchWorkspace) -> None:
    """A minimum of the range at a jump, where g has no root."""
    just_before = np.nextafter(t, -math.inf)
    early = state_at(window, j, just_before) - state_at(window, i, just_before)
    late = state_at(window, j, t) - state_at(window, i, t)
    rise = math.sqrt(dot_in(late, R, R)) - math.sqrt(dot_in(early, R, R))
    closing, opening = dot_in(early, R, V) < 0.0, dot_in(late, R, V) >= 0.0
    if closing and rise > TOUCHING_KM:
        record(window, i, j, CLOSEST, just_before, work)
    elif opening and (closing or rise < -TOUCHING_KM):
        record(window, i, j, CLOSEST, t, work)


@routine
def search_interval(
    window: WindowSegments,
    i: int,
    j: int,
    before: float,
    low: float,
    high: float,
    work: CatchWorkspace,
) -> None:
    """As `_search_smooth`, in parts between the jumps of either object."""
    while True:
        jump = high
        if window.any_jumps and low < min(end_of(window, i), end_of(window, j)):
            jump = next_jump(window, j, low, next_jump(window, i, low, high))
        ahead = np.nextafter(jump, -math.inf) if jump < high else high
        _search_smooth(window, i, j, before, low, ahead, work)
        if jump == high or jump >= min(end_of(window, i), end_of(window, j)):
            return
        _record_corner(window, i, j, jump, work)
        if len(work.volume.semi_axes_km):
            mark(window, i, j, np.int64(MARK), ahead, np.int64(NEAREST), work)
            mark(window, i, j, np.int64(MARK), jump, np.int64(NEAREST), work)
        before, low = -math.inf, jump


@kernel
def search_pair(
    window: WindowSegments, edges: Floats, work: CatchWorkspace, stop: StopFlag
) -> None:
    """CATCH for objects 0 and 1 on the intervals between `edges`."""
    for k in range(len(edges) - 1):
        if not stop[0]:
            before = edges[k - 1] if k else -math.inf
            search_interval(window, np.int64(0), np.int64(1), before, edges[k], edges[k + 1], work)
