"""A catalog's pieces, window after window, in the form that screening reads."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from . import _checks, _pieces, _schedules
from ._checks import Floats, Ints
from ._columns import Columns
from ._crew import Crew
from ._flight import Flight
from ._launch import Launch
from ._setup import Setup
from .kernels import catch
from .kernels.catch import Finder, Tracks
from .kernels.chebyshev import NODES, Pieces, differentiate
from .kernels.chords import bound_curvature

BYTES_A_FINDING = 800  # in the kernel's row, the sorted copies and the result


class Tracker:
    """Flies a catalog through ascending windows. `outcome` is what has happened so far."""

    def __init__(
        self, columns: Columns, setup: Setup, span_s: float, slack: float, crew: Crew
    ) -> None:
        self._span_s, self._slack, self._crew = span_s, slack, crew
        conics = columns.conics()
        self._lengths_s = (
            _pieces.likely_length_s(conics.period_s, conics.eccentricity) * slack**0.07
        )
        self._flights = Launch(columns, setup, crew, np.array([span_s]), dense=True).flights(1.0)
        self.outcome = _schedules.all_well(len(columns))

    def windows(self, edges_s: Floats) -> Iterator[Tracks]:
        """The tracks from each edge to the next."""
        parts, longest_s = [], np.diff(edges_s).max()
        for flight in self._flights:
            states = NODES * np.ceil(longest_s / self._lengths_s[flight.rows])
            groups, _ = flight.tasks(longest_s, states, self._crew.threads)
            parts += [flight[group] for group in groups]
        for low, high in pairwise(edges_s.tolist()):
            yield self._window(parts, low, high)

    def _window(self, parts: list[Flight], low: float, high: float) -> Tracks:
        n = len(self._lengths_s)
        limits = np.zeros((n + 1, 2, 6))

        def fly(part: Flight) -> tuple[Ints, Pieces]:
            lengths_s = self._lengths_s[part.rows]
            window = _pieces.fly_window(part, low, high, lengths_s, self._crew.stop, self._slack)
            if part.by_sgp4:  # whose velocity can be 1 m/s off the rate of its own position
                differentiate(window.pieces)
            limits[part.rows] = window.limits
            self.outcome.calls[part.rows[window.outcome.calls > 0]] = 0  # they count from t = 0
            _schedules.note(self.outcome, part.rows, window.outcome)
            return part.rows, window.pieces

        pieces = _pieces.merge(self._crew.map(fly, parts), n)
        curvature = np.empty(len(pieces.spans))
        cuts = np.linspace(0, len(curvature), self._crew.threads + 1).astype(int).tolist()
        self._crew.map(lambda cut: bound_curvature(pieces, *cut, curvature), [*pairwise(cuts)])
        return Tracks(pieces, curvature, limits, low, high, self._span_s)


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
    _checks.require_memory(
        BYTES_A_FINDING * events,
        f"About {events:.2g} events within threshold_km={threshold_km:g}",
        "Lower the threshold, shorten the span, or screen some primaries only.",
    )
