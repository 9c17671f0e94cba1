"""Lobatto nodes, and Chebyshev segments of trajectories: making them and evaluating them."""

import math
from typing import NamedTuple

import numpy as np

from fastprop.kernels.simd.arrays import Floats, Ints
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import Lanes, lane_of
from fastprop.kernels.simd.memory import BATCH, filled, load_batch, peek, store_flat

NODES = 16  # of a segment, whose degree is one less


class ChebyshevSegments(NamedTuple):
    """The segments of some objects. Each object's follow one another without a gap."""

    first: Ints  # (objects + 1,): each object's first segment, then the number of segments
    spans: Floats  # (segments, 2): from when to when, s
    series: Floats  # (segments + 1, NODES, 6): the state's coefficients; the last is padding


def lobatto_fractions(nodes: int) -> Floats:
    """The Gauss-Lobatto nodes of [0, 1], ascending."""
    return np.sin(np.pi / 2 * np.arange(nodes) / (nodes - 1)) ** 2


def series_matrix(nodes: int) -> Floats:
    """The matrix from values at ascending Lobatto nodes to the coefficients of T₀, T₁, ..."""
    k, j = np.ogrid[:nodes, :nodes]
    matrix = 2 / (nodes - 1) * np.cos(np.pi * (k * (nodes - 1 - j) % (2 * nodes - 2)) / (nodes - 1))
    matrix[[0, -1], :] /= 2
    matrix[:, [0, -1]] /= 2
    return matrix


_TO_SERIES = series_matrix(NODES)


@inline
def _put_nodes(times: Floats, at: int, low: float, high: float, fractions: Floats) -> None:
    for j in range(len(fractions)):
        times[np.uint64(at + j)] = low + (high - low) * fractions[j]
    times[at + len(fractions) - 1] = high


@kernel
def grid_times(
    first: Ints, counts: Ints, lengths: Floats, end: float, fractions: Floats, times: Floats
) -> None:
    """From `times[first[i]]` on, the nodes of `counts[i]` segments of `lengths[i]` up to `end`."""
    for i in range(len(first)):
        for k in range(counts[i]):
            high = end if k == counts[i] - 1 else (k + 1) * lengths[i]
            _put_nodes(times, first[i] + k * len(fractions), k * lengths[i], high, fractions)


@kernel
def span_times(spans: Floats, fractions: Floats, times: Floats) -> None:
    """The nodes of each span."""
    for k in range(len(spans)):
        _put_nodes(times, k * len(fractions), spans[k, 0], spans[k, 1], fractions)


@kernel
def to_series(series: Floats, tails: Floats, scratch: Floats) -> None:
    """Turn states at the nodes into their series, in place, and size its last terms in r and in v.

    `series` is (segments + 1, NODES, 6), `tails` is (segments, 2), `scratch` is (NODES, BATCH).
    """
    for segment in range(len(tails)):
        base = segment * NODES * 6
        # By symmetry, even terms need only the sums of mirrored values, and odd ones differences.
        for j in range(NODES // 2):
            early = load_batch(series, base + 6 * j)
            late = load_batch(series, base + 6 * (NODES - 1 - j))
            store_flat(scratch, 2 * j * BATCH, early + late)
            store_flat(scratch, (2 * j + 1) * BATCH, early - late)
        beyond = load_batch(series, base + 6 * NODES)  # the last term's store runs into it
        for k in range(NODES):
            total = filled(0.0)
            for j in range(NODES // 2):
                total += _TO_SERIES[k, j] * load_batch(scratch, (2 * j + k % 2) * BATCH)
            store_flat(series, base + 6 * k, total)
        store_flat(series, base + 6 * NODES, beyond)

        # A kink in the trajectory can hide from the last two terms, but not from the last four.
        tail = abs(load_batch(series, base + 6 * (NODES - 1)))
        for k in range(3):
            tail += 0.5**k * abs(load_batch(series, base + 6 * (NODES - 2 - k)))
        tail *= tail
        tails[segment, 0] = math.sqrt(lane_of(tail, 0) + lane_of(tail, 1) + lane_of(tail, 2))
        tails[segment, 1] = math.sqrt(lane_of(tail, 3) + lane_of(tail, 4) + lane_of(tail, 5))


@kernel
def differentiate(spans: Floats, series: Floats) -> None:
    """Replace the velocity by the position's derivative, in segments long enough to show it."""
    for segment in range(len(spans)):
        length = spans[segment, 1] - spans[segment, 0]
        if length < 1.0:
            continue
        scale = 4.0 / length
        for axis in range(3):
            newer = older = 0.0
            for k in range(NODES - 1, -1, -1):
                series[segment, k, 3 + axis] = newer if k else newer / 2
                newer, older = older + k * scale * series[segment, k, axis], newer


@kernel
def scatter(series: Floats, places: Ints, target: Floats) -> None:
    """Copy each series to its place in `target`, unless that is negative."""
    for segment in range(len(places)):
        if places[segment] >= 0:
            for at in range(0, NODES * 6, BATCH):
                terms = load_batch(series, segment * NODES * 6 + at)
                store_flat(target, places[segment] * NODES * 6 + at, terms)


@inline
def segment_index(segments: ChebyshevSegments, i: int, t: float) -> int:
    """The last segment of object i that begins at or before t. The object must have one."""
    low = peek(segments.first, i)
    count = peek(segments.first, i + 1) - low
    while count > 1:  # without a branch on the times, which would be mispredicted
        half = count >> 1
        low += half & -np.int64(peek(segments.spans, 2 * (low + half)) <= t)
        count -= half
    return low


@inline
def state_on(segments: ChebyshevSegments, segment: int, t: float) -> Lanes:
    """The state in the first six lanes, by Clenshaw's recurrence."""
    low, high = peek(segments.spans, 2 * segment), peek(segments.spans, 2 * segment + 1)
    x, base = ((t - low) - (high - t)) / (high - low), segment * NODES * 6
    newer = load_batch(segments.series, base + 6 * (NODES - 1))
    older = filled(0.0)
    for k in range(NODES - 2, 0, -1):
        newer, older = (load_batch(segments.series, base + 6 * k) - older) + (x + x) * newer, newer
    return (load_batch(segments.series, base) - older) + x * newer


@kernel
def evaluate(
    segments: ChebyshevSegments, low: int, high: int, times: Floats, states: Floats
) -> None:
    """Fill rows `low` to `high` of (objects, times, 6), NaN after an object's last segment."""
    for i in range(low, high):
        last = segments.first[i + 1] - 1
        end = segments.spans[last, 1] if last >= segments.first[i] else -math.inf
        for j in range(len(times)):
            state = filled(math.nan)
            if times[j] <= end:
                state = state_on(segments, segment_index(segments, i, times[j]), times[j])
            for column in range(6):
                states[i, j, column] = lane_of(state, column)
