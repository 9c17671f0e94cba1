"""CATCH: the closest approaches of two objects, as the roots of a Chebyshev proxy.

Denenberg, "Satellite closest approach calculation through Chebyshev Proxy Polynomials", Acta
Astronautica 170 (2020). On a segment, g = Δr·Δv is sampled at Lobatto nodes and turned into a
series; the range has a minimum where g rises through zero.

A root belongs to the segment in which g goes from below zero to zero or above. Neighbours take g at
their common edge from the same sample, so a root on the edge is found exactly once.
"""

import math
from typing import NamedTuple

import numpy as np

from fastprop.kernels.chebyshev.segments import (
    ChebyshevSegments,
    lobatto_fractions,
    segment_index,
    series_matrix,
    state_on,
)
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Array, Lanes, lane_of
from fastprop.kernels.simd.memory import load_batch

# What a row of findings is. fastprop.Encounter gives the first three their public names.
CLOSEST, AT_START, AT_END, STAYING_CLOSE = range(4)
# Its columns: the two objects' rows, the kind, the time, and the two states.
FIRST, SECOND, KIND, TIME, STATES, COLUMNS = 0, 1, 2, 3, 4, 16

TOUCHING_KM = 1e-3
_FLAT = 1e-7  # of |Δr| |Δv|: a g that stays below it is rounding, and the range is constant
_RESOLVED = 1e-6  # of its largest term, for the last terms of a series
_FINEST = 1e-6  # of half a segment: two roots closer than this are no dip in the range


class WindowSegments(NamedTuple):
    """The objects' pieces over one window of a run."""

    segments: ChebyshevSegments
    curvature: Array  # per piece: a bound on |r''|
    limits: Array  # (objects + 1, 2, 6): their states at `low` and `high`; the last is padding
    rows: Array  # per object: where it stands in the catalog
    low: float
    high: float
    run_end: float


class CatchWorkspace(NamedTuple):
    """CATCH's settings, the memory that it works in, and what it has found."""

    threshold: float
    fractions: Array
    to_series: Array
    samples: Array
    series: Array
    found: Array  # (room, COLUMNS)
    count: Array  # (1,): it goes on counting when there is no more room


def finder(threshold_km: float, nodes: int, room: int) -> CatchWorkspace:
    scratch = np.empty(nodes), np.empty(nodes), np.empty((room, COLUMNS)), np.zeros(1, np.int64)
    return CatchWorkspace(threshold_km, lobatto_fractions(nodes), series_matrix(nodes), *scratch)


@inline
def end_of(window: WindowSegments, i: int) -> float:
    """Where an object's pieces stop."""
    last = window.segments.first[i + 1] - 1
    return window.segments.spans[last, 1] if last >= window.segments.first[i] else -math.inf


@inline
def _state(window: WindowSegments, i: int, t: float) -> Lanes:
    return state_on(window.segments, segment_index(window.segments, i, t), t)


@inline
def _squares(state: Lanes, a: int, b: int) -> float:
    """The dot product of two parts of a state: 0 for the position, 3 for the velocity."""
    total = 0.0
    for axis in range(3):
        total += lane_of(state, a + axis) * lane_of(state, b + axis)
    return total


@routine
def _note(
    window: WindowSegments, i: int, j: int, kind: int, t: float, finder: CatchWorkspace
) -> None:
    """Keep a finding, if the two are within the threshold at t."""
    one, other = _state(window, i, t), _state(window, j, t)
    if _squares(other - one, 0, 0) <= finder.threshold**2:
        if finder.count[0] < len(finder.found):
            row = finder.found[finder.count[0]]
            row[FIRST], row[SECOND], row[KIND], row[TIME] = window.rows[i], window.rows[j], kind, t
            for k in range(6):
                row[STATES + k], row[STATES + 6 + k] = lane_of(one, k), lane_of(other, k)
        finder.count[0] += 1


@inline
def _value(series: Array, x: float) -> float:
    newer = older = 0.0
    for k in range(len(series) - 1, 0, -1):
        newer, older = (series[k] - older) + 2.0 * x * newer, newer
    return (series[0] - older) + x * newer


@inline
def _root(series: Array, low: float, below: float, high: float, above: float) -> float:
    """The root in a bracket, by the Illinois form of the false position."""
    x, side = high, 0
    for _ in range(60):
        last, x = x, low + (high - low) * (below / (below - above))
        g = _value(series, x)
        if g == 0.0 or abs(x - last) < 1e-13:
            break
        if g < 0.0:
            low, below, above, side = x, g, above / 2 if side < 0 else above, -1
        else:
            high, above, below, side = x, g, below / 2 if side > 0 else below, 1
    return x


@inline
def _note_minima(
    window: WindowSegments, i: int, j: int, low: float, high: float, finder: CatchWorkspace
) -> None:
    """Every rising root of the series, from left to right.

    With M a bound on |g''|, an interval of width w has no root if g keeps M w² / 8 clear of zero at
    both ends, and at most one if g changes across it by more than M w². Any other is halved.
    """
    series, bound = finder.series, 0.0
    for k in range(2, len(series)):
        bound += abs(series[k]) * (k * k * (k * k - 1) / 3)
    x, left, width = -1.0, finder.samples[0], 2.0
    while x < 1.0:
        ahead = min(x + width, 1.0)
        right = finder.samples[-1] if ahead == 1.0 else _value(series, ahead)
        doubt = bound * (ahead - x) ** 2
        clear = (left < 0.0) == (right < 0.0) and min(abs(left), abs(right)) > doubt / 8
        if clear or abs(right - left) >= doubt or not width > _FINEST:
            if left < 0.0 <= right:
                root = _root(series, x, left, ahead, right)
                _note(window, i, j, CLOSEST, min(low + (high - low) * (root + 1) / 2, high), finder)
            x, left, width = ahead, right, 2.0 * width
        else:
            width /= 2


@inline
def _seam(window: WindowSegments, i: int, j: int, at: int) -> float:
    gap = load_batch(window.limits, 12 * j + at) - load_batch(window.limits, 12 * i + at)
    return _squares(gap, 0, 3)


@inline
def _sample(
    window: WindowSegments, i: int, j: int, low: float, high: float, finder: CatchWorkspace
) -> bool:
    """Fill in g and its series, and say whether the two touch or keep their range throughout."""
    nodes, touching, flat = len(finder.samples), True, True
    for k in range(nodes):
        t = high if k == nodes - 1 else low + (high - low) * finder.fractions[k]
        gap = _state(window, j, t) - _state(window, i, t)
        finder.samples[k] = g = _squares(gap, 0, 3)
        touching &= _squares(gap, 0, 0) <= TOUCHING_KM**2
        flat &= g * g <= _FLAT**2 * _squares(gap, 0, 0) * _squares(gap, 3, 3)
    for k in range(nodes):
        total = 0.0
        for node in range(nodes):
            total += finder.to_series[k, node] * finder.samples[node]
        finder.series[k] = total
    # Two windows share no piece, so at their seam both go by the method's own states.
    if low == window.low and low > 0.0:
        finder.samples[0] = _seam(window, i, j, 0)
    if high == window.high and high < window.run_end:
        finder.samples[-1] = _seam(window, i, j, 6)
    return touching or flat


@routine
def search_segment(
    window: WindowSegments, i: int, j: int, low: float, high: float, finder: CatchWorkspace
) -> None:
    """Note what two objects do within the threshold from `low` to `high`, or until one ends.

    A segment that its nodes do not resolve, as around a sharp perigee, is taken in parts.
    """
    end = min(end_of(window, i), end_of(window, j))
    last = end if end < window.high else window.run_end
    high = min(high, end)
    length, shortest = high - low, max((high - low) / 100, 1e-3)
    while low < high:
        ahead = high if low + 1.01 * length > high else low + length
        if _sample(window, i, j, low, ahead, finder):
            _note(window, i, j, STAYING_CLOSE, low, finder)
        else:
            series, largest = finder.series, 0.0
            for k in range(len(series)):
                largest = max(largest, abs(series[k]))
            if abs(series[-1]) + abs(series[-2]) > _RESOLVED * largest and length > 2 * shortest:
                length = (ahead - low) / 2
                continue
            if low == 0.0 and finder.samples[0] >= 0.0 and finder.samples[1] > 0.0:
                _note(window, i, j, AT_START, low, finder)
            _note_minima(window, i, j, low, ahead, finder)
            if ahead == last and finder.samples[-1] < 0.0:
                _note(window, i, j, AT_END, ahead, finder)
        low, length = ahead, 2.0 * length


@kernel
def search_pair(window: WindowSegments, edges: Array, finder: CatchWorkspace, stop: Array) -> None:
    """CATCH for objects 0 and 1 on the segments between `edges`."""
    for k in range(len(edges) - 1):
        if not stop[0]:
            search_segment(window, np.int64(0), np.int64(1), edges[k], edges[k + 1], finder)
