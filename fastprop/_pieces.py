"""Chebyshev pieces of a flight, each made as short as it has to be."""

from typing import Any, NamedTuple

import numpy as np

from . import _schedules
from ._checks import Floats, Ints
from ._flight import Flight
from .kernels import chebyshev
from .kernels.chebyshev import NODES, Pieces
from .kernels.pack import NOT_CONVERGED, OK, SGP4_DIVERGED
from .kernels.reframing import TEME
from .kernels.schedule import Outcome, Schedule

# Limits on the last terms of a series, which are larger than its error: km and km/s.
_TOLERANCE = np.array([2e-6, 2e-8])
_SHORTEST_S = 1.0  # a jump in a method's own output is narrowed down to this
_FRACTIONS = chebyshev.lobatto_fractions(NODES)


class Window(NamedTuple):
    """A flight's pieces over a span. Those of an object that ends stop at its end."""

    pieces: Pieces
    limits: Floats  # (objects, 2, 6): the method's own states where the pieces begin and end
    outcome: Outcome


class _Drafts(NamedTuple):
    """Pieces in order of their object, then of time."""

    owner: Ints
    spans: Floats

    def where(self, keep: Any) -> "_Drafts":
        return _Drafts(self.owner[keep], self.spans[keep])

    def split(self, parts: Ints) -> "_Drafts":
        """Each piece cut into equal parts."""
        source = np.repeat(np.arange(len(parts)), parts)
        k = np.arange(len(source)) - (np.cumsum(parts) - parts)[source]
        (low, high), count = self.spans[source].T, parts[source]
        begins, ends = low + (high - low) * (k / count), low + (high - low) * ((k + 1) / count)
        return _Drafts(
            self.owner[source], np.column_stack([begins, np.where(k + 1 == count, high, ends)])
        )


def likely_length_s(period_s: Floats, e: Floats) -> Floats:
    """A first guess of the length of a piece; around a perigee they come out shorter."""
    return np.where(period_s > 0, period_s / (2.5 + 6 * np.sqrt(np.minimum(e, 0.5))), 3600.0)


def fly_window(flight: Flight, low_s: float, high_s: float, lengths_s: Floats, stop: Any) -> Window:
    """Take a flight from `low_s` to `high_s`, starting with pieces of about `lengths_s`."""
    n, before = len(flight), flight[np.arange(len(flight))]
    whole = _Drafts(np.arange(n), np.tile([low_s, high_s], (n, 1)))
    counts = np.ceil((high_s - low_s) / lengths_s).astype(np.int64)
    drafts = whole.split(np.where(flight.at_start.status == OK, counts, 1))
    outcome, limits = _schedules.all_well(n), np.full((n, 2, 6), np.nan)
    kept: list[tuple[_Drafts, Floats]] = []
    while len(drafts.owner) and not stop[0]:
        objects, tally = np.unique(drafts.owner, return_counts=True)
        values, found = _sample(before[objects] if kept else flight, drafts.spans, tally, stop)
        _schedules.note(outcome, objects, found._replace(calls=found.calls * (not kept)))
        series, tails = np.empty_like(values), np.empty((len(drafts.owner), 2))
        chebyshev.to_series(values, series, tails)
        if not kept:
            limits[:, 0] = values[np.cumsum(tally) - tally, 0]
            limits[:, 1] = values[np.cumsum(tally) - 1, -1]

        excess, length = (tails / _TOLERANCE).max(axis=1), np.diff(drafts.spans)[:, 0]
        good = (excess <= 1) | ((length <= _SHORTEST_S) & np.isfinite(excess))
        kept.append((drafts.where(good), series[:-1] if good.all() else series[:-1][good]))
        drafts, excess = drafts.where(~good), excess[~good]
        _give_up(
            drafts,
            16 * counts + 256,
            outcome,
            SGP4_DIVERGED if flight.source == TEME else NOT_CONVERGED,
        )

        # NaN marks the piece in which an object ended: it is tried again, up to that end.
        drafts.spans[:, 1] = np.fmin(drafts.spans[:, 1], outcome.end_s[drafts.owner])
        parts = np.where(np.isfinite(excess), np.clip(np.ceil(excess**0.1), 2, 4), 1)
        drafts = drafts.split(parts.astype(np.int64) * (np.diff(drafts.spans)[:, 0] > 0))

    flight.at_start.status[:], flight.at_start.end_s[:] = outcome.status, outcome.end_s
    return Window(_assemble(kept, outcome.end_s), limits, outcome)


def _sample(flight: Flight, spans: Floats, tally: Ints, stop: Any) -> tuple[Floats, Outcome]:
    """The states at the nodes of the spans, `tally` spans an object, and one of padding."""
    times, values = _schedules.padded(len(spans) * NODES), np.empty((len(spans) + 1, NODES, 6))
    values[-1] = 0.0
    chebyshev.span_times(spans, _FRACTIONS, times)
    first = (np.cumsum(tally) - tally) * NODES
    return values, flight.sample(
        Schedule(times, first, tally * NODES, first), values.reshape(-1, 6), stop
    )


def _give_up(rough: _Drafts, limits: Ints, outcome: Outcome, status: int) -> None:
    """End the objects whose rough pieces only multiply: their output is no orbit."""
    for i in np.flatnonzero(np.bincount(rough.owner, minlength=len(limits)) > limits):
        begins = rough.spans[np.searchsorted(rough.owner, i), 0]
        if not begins >= outcome.end_s[i]:
            outcome.status[i], outcome.end_s[i] = status, begins


def _assemble(kept: list[tuple[_Drafts, Floats]], end_s: Floats) -> Pieces:
    owner = np.concatenate([np.zeros(0, np.int64), *(drafts.owner for drafts, _ in kept)])
    spans = np.concatenate([np.zeros((0, 2)), *(drafts.spans for drafts, _ in kept)])
    order = np.lexsort((spans[:, 0], owner))
    order = order[~(spans[order, 1] > end_s[owner[order]])]
    # Pieces that lie beyond an end which was found later go to the padding.
    place = np.full(len(owner), len(order))
    place[order] = np.arange(len(order))
    series, done = np.empty((len(order) + 1, NODES, 6)), 0
    for _, part in kept:
        series[place[done : done + len(part)]] = part
        done += len(part)
    series[-1] = 0.0
    return Pieces(np.searchsorted(owner[order], np.arange(len(end_s) + 1)), spans[order], series)


def merge(parts: list[tuple[Ints, Pieces]], n: int) -> Pieces:
    """The pieces of n objects from those of groups of them. It empties `parts`, to save memory."""
    counts = np.zeros(n, np.int64)
    for rows, pieces in parts:
        counts[rows] = np.diff(pieces.first)
    first = np.r_[0, np.cumsum(counts)]
    merged = Pieces(first, np.empty((first[-1], 2)), np.empty((first[-1] + 1, NODES, 6)))
    merged.series[-1] = 0.0
    while parts:
        rows, pieces = parts.pop()
        place = np.repeat(first[rows] - pieces.first[:-1], counts[rows]) + np.arange(
            len(pieces.spans)
        )
        merged.spans[place], merged.series[place] = pieces.spans, pieces.series[:-1]
    return merged
