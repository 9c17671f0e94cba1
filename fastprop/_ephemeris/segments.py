"""Chebyshev pieces of a flight, each made as short as it has to be."""

from typing import Any, NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._ephemeris.intervals import Intervals
from fastprop._propagators import schedules, sgp4
from fastprop._propagators.base import Propagation
from fastprop.kernels.chebyshev import segments as chebyshev
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments
from fastprop.kernels.schedule import NOT_CONVERGED, OK, SGP4_DIVERGED, Outcome, Schedule
from fastprop.kernels.simd.memory import BATCH, aligned_zeros

# Limits on the last terms of a series, in km and km/s. Its error is far smaller where the
# trajectory is smooth, and up to twenty times as large at a kink.
_TOLERANCE = np.array([5e-7, 5e-9])
_SHORTEST_S = 1.0  # a jump in a method's own output is narrowed down to this
_NOISE = 2000.0  # in tolerances: roughness below it that no split cures is the method's rounding
_LENGTH_EXPONENT = 0.07  # the length of a piece goes as this power of the tolerance
_GRADE = 0.7  # the step of Intervals.grade at which few pieces have to be split again
_FRACTIONS = chebyshev.lobatto_fractions(NODES)


class Window(NamedTuple):
    """A flight's pieces over a span. Those of an object that ends stop at its end."""

    segments: ChebyshevSegments
    limits: Floats  # (objects, 2, 6): the method's own states at both ends of the span
    outcome: Outcome


def likely_length_s(period_s: Floats, e: Floats) -> Floats:
    """A first guess of the length of a piece; around a perigee they come out shorter."""
    return np.where(period_s > 0, period_s / (2.8 + 4 * np.sqrt(np.minimum(e, 0.5))), 3600.0)


def fit_segments(
    propagation: Propagation,
    low_s: float,
    high_s: float,
    lengths_s: Floats,
    stop: Any,
    slack: float = 1.0,
) -> Window:
    """Take a flight from `low_s` to `high_s`, starting with pieces of about `lengths_s`.

    They are within `slack` times 1 cm and 0.1 mm/s of the flight.
    """
    n, by_sgp4, before = (
        len(propagation),
        propagation.by_sgp4,
        propagation[np.arange(len(propagation))],
    )
    intervals = _first_intervals(propagation, low_s, high_s, lengths_s, slack)
    crowd = 8 * np.bincount(intervals.owner) + 128
    outcome, limits = schedules.blank_outcome(n), np.full((n, 2, 6), np.nan)
    kept: list[tuple[Intervals, Floats, Bools]] = []
    while len(intervals.owner) and not stop[0]:
        objects, tally = np.unique(intervals.owner, return_counts=True)
        values, found = _sample(
            before[objects] if kept else propagation, intervals.spans, tally, stop
        )
        schedules.note(outcome, objects, found._replace(calls=found.calls * (not kept)))
        if not kept:
            limits[:, 0] = values[np.cumsum(tally) - tally, 0]
            limits[:, 1] = values[np.cumsum(tally) - 1, -1]
        tails = np.empty((len(intervals.owner), 2))
        chebyshev.to_series(values, tails, aligned_zeros(NODES, BATCH))

        excess = np.maximum(*(tails / (slack * _TOLERANCE)).T)
        good = (excess <= 1) | ((intervals.lengths <= _SHORTEST_S) & np.isfinite(excess))
        crowded = (np.bincount(intervals.owner[excess > 1], minlength=n) > crowd)[intervals.owner]
        good |= crowded & (excess < _NOISE)
        kept.append((intervals, values, good))
        _end(intervals.where(crowded & ~good), outcome, SGP4_DIVERGED if by_sgp4 else NOT_CONVERGED)

        # NaN marks the piece in which an object ended: it is tried again, up to that end.
        again = ~good & (before.at_start.status == OK)[intervals.owner]
        intervals, excess = intervals.where(again), excess[again]
        ends_within = outcome.end_s[intervals.owner] < intervals.spans[:, 1]
        intervals.spans[ends_within, 1] = outcome.end_s[intervals.owner[ends_within]]
        counts = np.where(np.isfinite(excess), np.clip(np.ceil(excess**0.1), 2, 4), ends_within)
        intervals = intervals.split(counts * (intervals.lengths > 0))

    propagation.at_start.status[:], propagation.at_start.end_s[:] = outcome.status, outcome.end_s
    return Window(_assemble(kept, outcome.end_s), limits, outcome)


def _first_intervals(
    propagation: Propagation, low_s: float, high_s: float, lengths_s: Floats, slack: float
) -> Intervals:
    intervals = Intervals(
        np.arange(len(propagation)), np.tile([low_s, high_s], (len(propagation), 1))
    )
    if propagation.by_sgp4:
        intervals = intervals.cut(sgp4.first_kink_s(propagation.data), sgp4.KINK_EVERY_S)
    longer, alive = slack**_LENGTH_EXPONENT, propagation.at_start.status[intervals.owner] == OK
    counts = np.where(alive, np.ceil(intervals.lengths / (longer * lengths_s[intervals.owner])), 1)
    if not propagation.by_sgp4:
        return intervals.split(counts)
    # Deep-space samples are dear, and here the perigees are known beforehand.
    perigees_s, rates, e = (
        column[intervals.owner] for column in sgp4.mean_orbits(propagation.data)
    )
    return intervals.grade(counts, perigees_s, rates, e, _GRADE * longer)


def _sample(
    propagation: Propagation, spans: Floats, tally: Ints, stop: Any
) -> tuple[Floats, Outcome]:
    """The states at the nodes of the spans, `tally` spans an object, and one of padding."""
    times, values = schedules.padded(len(spans) * NODES), np.empty((len(spans) + 1, NODES, 6))
    values[-1] = 0.0
    chebyshev.span_times(spans, _FRACTIONS, times)
    first = (np.cumsum(tally) - tally) * NODES
    schedule = Schedule(times, first, tally * NODES, first)
    return values, propagation.sample(schedule, values.reshape(-1, 6), stop)


def _end(hopeless: Intervals, outcome: Outcome, status: int) -> None:
    """End objects at their first piece of output that is no orbit."""
    for i, k in zip(*np.unique(hopeless.owner, return_index=True), strict=True):
        if not hopeless.spans[k, 0] >= outcome.end_s[i]:
            outcome.status[i], outcome.end_s[i] = status, hopeless.spans[k, 0]


def _assemble(kept: list[tuple[Intervals, Floats, Bools]], end_s: Floats) -> ChebyshevSegments:
    """The good pieces of every round, in order, without those beyond an end that came to light."""
    owner = np.concatenate([np.zeros(0, np.int64), *(intervals.owner for intervals, _, _ in kept)])
    spans = np.concatenate([np.zeros((0, 2)), *(intervals.spans for intervals, _, _ in kept)])
    good = np.concatenate([np.zeros(0, bool), *(good for _, _, good in kept)])
    order = np.flatnonzero(good & ~(spans[:, 1] > end_s[owner]))
    if len(kept) > 1:
        order = order[np.lexsort((spans[order, 0], owner[order]))]
    first = np.searchsorted(owner[order], np.arange(len(end_s) + 1))
    if len(kept) == 1 and len(order) == len(owner):
        return ChebyshevSegments(first, spans, kept[0][1])
    place = np.full(len(owner), -1)
    place[order] = np.arange(len(order))
    series, done = np.empty((len(order) + 1, NODES, 6)), 0
    for intervals, part, _ in kept:
        chebyshev.scatter(part, place[done : done + len(intervals.owner)], series)
        done += len(intervals.owner)
    series[-1] = 0.0
    return ChebyshevSegments(first, spans[order], series)


def merge(parts: list[tuple[Ints, ChebyshevSegments]], n: int) -> ChebyshevSegments:
    """The pieces of n objects from those of groups of them. It empties `parts`, to save memory."""
    counts = np.zeros(n, np.int64)
    for rows, segments in parts:
        counts[rows] = np.diff(segments.first)
    first = np.r_[0, np.cumsum(counts)]
    merged = ChebyshevSegments(first, np.empty((first[-1], 2)), np.empty((first[-1] + 1, NODES, 6)))
    merged.series[-1] = 0.0
    while parts:
        rows, segments = parts.pop()
        shifts = np.repeat(first[rows] - segments.first[:-1], counts[rows])
        place = shifts + np.arange(len(segments.spans))
        merged.spans[place] = segments.spans
        chebyshev.scatter(segments.series, place, merged.series)
    return merged
