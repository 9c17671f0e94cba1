"""A catalog's pieces, window after window, in the form that screening reads."""

import threading
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from fastprop._base import checks
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._ephemeris import segments
from fastprop._parallel.threads import Crew
from fastprop._propagators import schedules
from fastprop._propagators.base import Flight
from fastprop._propagators.initialize import Launch
from fastprop._propagators.options import Setup
from fastprop.kernels.chebyshev.segments import NODES, Pieces, differentiate
from fastprop.kernels.screening import catch
from fastprop.kernels.screening.catch import Finder, Tracks
from fastprop.kernels.screening.chords import bound_curvature

BYTES_A_FINDING = 800  # in the kernel's row, the sorted copies and the result


class Tracker:
    """Flies a catalog through ascending windows. `outcome` is what has happened so far."""

    def __init__(
        self, columns: Columns, setup: Setup, span_s: float, slack: float, crew: Crew
    ) -> None:
        self._span_s, self._slack, self._crew = span_s, slack, crew
        conics = columns.conics()
        self._lengths_s = segments.likely_length_s(conics.period_s, conics.eccentricity)
        self._flights = Launch(columns, setup, crew, np.array([span_s]), dense=True).flights(1.0)
        self.outcome = schedules.all_well(len(columns))

    def windows(self, edges_s: Floats) -> Iterator[Tracks]:
        """The tracks from each edge to the next; each is valid until the next is asked for."""
        parts, longest_s = [], np.diff(edges_s).max()
        for flight in self._flights:
            states = NODES * np.ceil(longest_s / self._lengths_s[flight.rows])
            groups, _ = flight.tasks(longest_s, states, self._crew.threads)
            # Two tasks that hold the GIL would only wait for each other, so they become one.
            held = flight.holds_gil
            groups = [np.flatnonzero(held), *(group[~held[group]] for group in groups)]
            parts += [flight[group] for group in groups if len(group)]
        # Room to spare costs nothing until it is touched.
        shelf = _Shelf(len(self._lengths_s), int(2 * np.ceil(longest_s / self._lengths_s).sum()))
        for low, high in pairwise(edges_s.tolist()):
            yield self._window(parts, low, high, shelf)

    def _window(self, parts: list[Flight], low: float, high: float, shelf: "_Shelf") -> Tracks:
        n = len(self._lengths_s)
        limits = np.zeros((n + 1, 2, 6))
        shelf.clear()

        def fly(part: Flight) -> None:
            lengths_s = self._lengths_s[part.rows]
            window = segments.fly_window(part, low, high, lengths_s, self._crew.stop, self._slack)
            if part.by_sgp4:  # whose velocity can be 1 m/s off the rate of its own position
                differentiate(window.pieces)
            curvature = np.empty(len(window.pieces.spans))
            bound_curvature(window.pieces, curvature)
            limits[shelf.add(part.rows, window.pieces, curvature)] = window.limits
            self.outcome.calls[part.rows[window.outcome.calls > 0]] = 0  # they count from t = 0
            schedules.note(self.outcome, part.rows, window.outcome)

        self._crew.map(fly, parts)
        pieces = Pieces(shelf.first, shelf.spans, shelf.series)
        return Tracks(pieces, shelf.curvature, limits, shelf.rows, low, high, self._span_s)


class _Shelf:
    """One window's pieces, in the order in which threads bring them. The next uses it again."""

    def __init__(self, objects: int, pieces: int) -> None:
        self.rows, self.first = np.zeros(objects, np.int64), np.zeros(objects + 1, np.int64)
        self.spans, self.curvature = np.empty((pieces, 2)), np.empty(pieces)
        self.series = np.empty((pieces + 1, NODES, 6))
        self._filled, self._lock = 0, threading.Lock()

    def clear(self) -> None:
        self._filled = 0

    def add(self, rows: Ints, pieces: Pieces, curvature: Floats) -> slice:
        """Take in some objects' pieces, and say which tracks they have become."""
        with self._lock:
            tracks = slice(self._filled, self._filled + len(rows))
            low = self.first[tracks.start]
            high, self._filled = low + len(curvature), tracks.stop
            if high > len(self.spans):
                self.spans, self.curvature, self.series = (
                    np.concatenate([old, np.empty((high, *old.shape[1:]))])
                    for old in (self.spans, self.curvature, self.series)
                )
            self.rows[tracks], self.first[1:][tracks] = rows, low + pieces.first[1:]
            self.spans[low:high], self.curvature[low:high] = pieces.spans, curvature
            self.series[low : high + 1] = pieces.series
        return tracks


def find(
    search: Callable[[Finder, Any], None], threshold_km: float, nodes: int, crew: Crew
) -> Floats:
    """What a kernel finds. If there was no room for it all, the search is repeated with enough."""
    room = 100_000
    while True:
        finder = catch.finder(threshold_km, nodes, room)
        search(finder, crew.stop)
        if (count := int(finder.count[0])) <= room:
            return finder.found[:count]
        require_room(count, threshold_km)
        room = count


def require_room(events: float, threshold_km: float) -> None:
    """Refuse a screening whose events would not fit in memory."""
    checks.require_memory(
        BYTES_A_FINDING * events,
        f"About {events:.2g} events within threshold_km={threshold_km:g}",
        "Lower the threshold, shorten the span, or screen some primaries only.",
    )
