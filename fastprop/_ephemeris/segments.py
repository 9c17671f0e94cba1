"""Chebyshev segments of a propagation, each made as short as it has to be."""

from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM, MU_KM3_S2
from fastprop._catalog.elements import Conics
from fastprop._ephemeris.intervals import Intervals
from fastprop._propagators import schedules
from fastprop._propagators.base import Propagator
from fastprop._propagators.propagation import Propagation
from fastprop.kernels.chebyshev import segments as chebyshev
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments
from fastprop.kernels.schedule import OK, Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag
from fastprop.kernels.simd.memory import BATCH, aligned_zeros

# Limits on the last terms of a series, in km and km/s. Its error is far smaller where the
# trajectory is smooth, and up to twenty times as large at a kink.
_TOLERANCE = np.array([5e-7, 5e-9])
_SHORTEST_S = 1.0  # a jump in a method's own output is narrowed down to this
_NOISE = 2000.0  # in tolerances: roughness below it that no split cures is the method's rounding
_SLACK_AT_KNOTS = 50.0  # at most, since a table's roughness shows less in the last terms
_LENGTH_EXPONENT = 0.07  # the length of a segment goes as this power of the tolerance
_GRADE = 0.7  # the step of Intervals.grade at which few segments have to be split again
_FADING = 1.55  # a harmonic is felt until its factor (R / r)ⁿ has fallen to e to the minus this
# A segment holds this much of a wave that is some degrees shorter than the shortest one felt.
_PHASE_RAD, _SPARE_DEGREES = 22.0, 5
_FRACTIONS = chebyshev.lobatto_fractions(NODES)


class Piece(NamedTuple):
    """The series of one round of sampling, and the place of each in a window; -1 for none."""

    spans: Floats
    series: Floats
    places: Ints


class Window(NamedTuple):
    """A propagation's segments over a span. Those of an object that ends stop at its end.

    Their series stay where they were fitted, so that each is copied once, to where it is read.
    """

    first: Ints  # as in ChebyshevSegments
    spans: Floats
    pieces: list[Piece]
    limits: Floats  # (objects, 2, 6): the method's own states at both ends of the span
    outcome: Outcome

    def write_series(self, target: Floats) -> None:
        """Fill the start of an array with the series in order, and one of padding."""
        for piece in self.pieces:
            chebyshev.scatter(piece.series, piece.places, target)
        target[len(self.spans)] = 0.0

    def segments(self) -> ChebyshevSegments:
        if len(self.pieces) == 1 and len(self.pieces[0].spans) == len(self.spans):
            return ChebyshevSegments(self.first, self.spans, self.pieces[0].series)
        series = np.empty((len(self.spans) + 1, NODES, 6))
        self.write_series(series)
        return ChebyshevSegments(self.first, self.spans, series)


class _Round(NamedTuple):
    """The series fitted over some intervals, and which of them are within the tolerance."""

    intervals: Intervals
    series: Floats
    good: Bools


def likely_length_s(period_s: Floats, e: Floats) -> Floats:
    """A first guess of the length of a segment; around a perigee they come out shorter."""
    return np.where(period_s > 0, period_s / (2.8 + 4 * np.sqrt(np.minimum(e, 0.5))), 3600.0)


def integrated_length_s(conics: Conics, degree: int) -> Floats:
    """A length of segments that seldom has to be split, for orbits in a field of some degree.

    A split has the orbit integrated again, which costs far more than segments that are too short.
    So the length suits the perigee, and there the shortest waves of the field that reach so high.
    """
    radius = np.fmax(conics.perigee_radius_km, 1.01 * EARTH_RADIUS_KM)
    s_per_rad = np.sqrt(radius**3 / (MU_KM3_S2 * (1 + conics.eccentricity)))
    felt = np.minimum(degree, _FADING / np.log(radius / EARTH_RADIUS_KM))
    lengths_s = np.minimum(
        likely_length_s(2 * np.pi * s_per_rad, conics.eccentricity),
        s_per_rad * _PHASE_RAD / (felt + _SPARE_DEGREES),
    )
    return np.fmax(lengths_s, 60.0)  # whatever the state


def fit_segments(
    propagation: Propagation,
    low_s: float,
    high_s: float,
    lengths_s: Floats,
    stop: StopFlag,
    slack: float = 1.0,
) -> Window:
    """Take a propagation from `low_s` to `high_s`, starting with segments of about `lengths_s`.

    They are within `slack` times 1 cm and 0.1 mm/s of the propagator's own states.
    """
    n, source = len(propagation), propagation.propagator
    if source.has_knots:
        slack = min(slack, _SLACK_AT_KNOTS)
    at_low = propagation[np.arange(n)]  # a copy, from which later rounds start again
    intervals = _first_intervals(propagation, low_s, high_s, lengths_s, slack)
    most_splits = 8 * np.bincount(intervals.owner) + 128
    outcome, limits = schedules.blank_outcome(n), np.full((n, 2, 6), np.nan)
    rounds: list[_Round] = []
    while len(intervals.owner) and not stop[0]:
        objects, counts = np.unique(intervals.owner, return_counts=True)
        if rounds:
            values, found = _sample(at_low[objects], intervals.spans, counts, high_s, stop)
            found.calls[:] = 0  # the first round has counted them
        else:
            values, found = _sample(propagation, intervals.spans, counts, high_s, stop)
            limits[:, 0] = values[np.cumsum(counts) - counts, 0]
            limits[:, 1] = values[np.cumsum(counts) - 1, -1]
        schedules.note(outcome, objects, found)
        tails = np.empty((len(intervals.owner), 2))
        chebyshev.to_series(values, tails, aligned_zeros(NODES, BATCH))

        excess = np.maximum(*(tails / (slack * _TOLERANCE)).T)
        good = (excess <= 1) | ((intervals.lengths <= _SHORTEST_S) & np.isfinite(excess))
        splits = np.bincount(intervals.owner[excess > 1], minlength=n)
        rough = (splits > most_splits)[intervals.owner] & (not source.has_knots)
        good |= rough & (excess < _NOISE)
        rounds.append(_Round(intervals, values, good))
        _end(intervals.where(rough & ~good), outcome, source.divergence)

        again = ~good & (at_low.at_start.status == OK)[intervals.owner]
        intervals = _refined(intervals.where(again), excess[again], outcome.end_s, source)

    propagation.at_start.status[:], propagation.at_start.end_s[:] = outcome.status, outcome.end_s
    return Window(*_assemble(rounds, outcome.end_s), limits, outcome)


def _refined(intervals: Intervals, excess: Floats, end_s: Floats, source: Propagator) -> Intervals:
    """The next round's. NaN marks one in which an object ended: it is tried again up to that."""
    ends_within = end_s[intervals.owner] < intervals.spans[:, 1]
    intervals.spans[ends_within, 1] = end_s[intervals.owner[ends_within]]
    parts = np.where(np.isfinite(excess), np.clip(np.ceil(excess**0.1), 2, 4), ends_within)
    return intervals.split(np.where(intervals.lengths > 0, parts, 0), source.nearest_knots)


def _first_intervals(
    propagation: Propagation, low_s: float, high_s: float, lengths_s: Floats, slack: float
) -> Intervals:
    intervals = _smooth_intervals(propagation, low_s, high_s)
    owner, longer = intervals.owner, slack**_LENGTH_EXPONENT
    running = propagation.at_start.status[owner] == OK
    counts = np.where(running, np.ceil(intervals.lengths / (longer * lengths_s[owner])), 1)
    perigees = propagation.propagator.perigees()
    if perigees is None:
        return intervals.split(counts)
    time_s, mean_motion, e = perigees.time_s[owner], perigees.mean_motion[owner], perigees.e[owner]
    return intervals.grade(counts, time_s, mean_motion, e, _GRADE * longer)


def _smooth_intervals(propagation: Propagation, low_s: float, high_s: float) -> Intervals:
    """Each object's span, cut at its breakpoints."""
    cuts = propagation.propagator.breakpoints(low_s, high_s)
    counts = 1 + np.bincount(cuts.objects, minlength=len(propagation))
    spans = np.tile([low_s, high_s], (counts.sum(), 1))
    before_cut = cuts.objects + np.arange(len(cuts.objects))
    spans[before_cut, 1] = spans[before_cut + 1, 0] = cuts.times_s
    return Intervals(np.repeat(np.arange(len(propagation)), counts), spans)


def _sample(
    propagation: Propagation, spans: Floats, counts: Ints, high_s: float, stop: StopFlag
) -> tuple[Floats, Outcome]:
    """The states at the nodes of the spans, `counts` spans an object, and one of padding."""
    times, values = schedules.padded(len(spans) * NODES), np.empty((len(spans) + 1, NODES, 6))
    values[-1] = 0.0
    chebyshev.span_times(spans, _FRACTIONS, times)
    if propagation.propagator.jumps:  # a segment ends with the state before the jump
        ends = times[NODES - 1 : len(spans) * NODES : NODES]
        ends[ends < high_s] = np.nextafter(ends[ends < high_s], -np.inf)
    first = (np.cumsum(counts) - counts) * NODES
    schedule = Schedule(times, first, counts * NODES, first)
    return values, propagation.sample(schedule, values.reshape(-1, 6), stop)


def _end(hopeless: Intervals, outcome: Outcome, status: int) -> None:
    """End objects at their first segment of output that is no orbit."""
    for i, k in zip(*np.unique(hopeless.owner, return_index=True), strict=True):
        if not hopeless.spans[k, 0] >= outcome.end_s[i]:
            outcome.status[i], outcome.end_s[i] = status, hopeless.spans[k, 0]


def _assemble(rounds: list[_Round], end_s: Floats) -> tuple[Ints, Floats, list[Piece]]:
    """The good segments of every round, in order, but for those beyond their object's end."""
    owner = np.concatenate([np.zeros(0, np.int64), *(one.intervals.owner for one in rounds)])
    spans = np.concatenate([np.zeros((0, 2)), *(one.intervals.spans for one in rounds)])
    good = np.concatenate([np.zeros(0, bool), *(one.good for one in rounds)])
    order = np.flatnonzero(good & ~(spans[:, 1] > end_s[owner]))
    if len(rounds) > 1:
        # Complex numbers sort by both parts, and a stable sort only has to merge the rounds.
        order = order[np.argsort(owner[order] + 1j * spans[order, 0], kind="stable")]
    first = np.searchsorted(owner[order], np.arange(len(end_s) + 1))
    places = np.full(len(owner), -1)
    places[order] = np.arange(len(order))
    pieces = []
    for intervals, series, _ in rounds:
        own, places = np.split(places, [len(intervals.owner)])
        pieces.append(Piece(intervals.spans, series, own))
    return first, spans.take(order, axis=0), pieces


def merge(parts: list[tuple[Ints, ChebyshevSegments]], n: int) -> ChebyshevSegments:
    """The segments of n objects from those of groups. It empties `parts`, to save memory."""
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
