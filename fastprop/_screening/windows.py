"""A catalog's segments, window after window, in the form that screening reads."""

import threading
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from fastprop._base import checks
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._ephemeris import segments
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.initialize import InitialStates
from fastprop._propagators.options import RunOptions
from fastprop._propagators.propagation import Propagation
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments, differentiate
from fastprop.kernels.screening import catch
from fastprop.kernels.screening.catch import CatchWorkspace, WindowSegments
from fastprop.kernels.screening.chords import bound_curvature
from fastprop.kernels.simd.arrays import StopFlag

BYTES_PER_FINDING = 500  # in the kernel's row, the sorted copies and the result


class WindowPropagator:
    """Propagates a catalog through ascending windows. `outcome` is what has happened so far."""

    def __init__(
        self, columns: Columns, options: RunOptions, span_s: float, slack: float, pool: WorkerPool
    ) -> None:
        self._span_s, self._slack, self._pool = span_s, slack, pool
        conics = columns.conics()
        self._lengths_s = segments.likely_length_s(conics.period_s, conics.eccentricity)
        initial = InitialStates(columns, options, pool, np.array([span_s]), dense=True)
        self._propagations = initial.propagations(1.0)
        self.outcome = schedules.blank_outcome(len(columns))

    def windows(self, edges_s: Floats) -> Iterator[WindowSegments]:
        """The segments from each edge to the next; each is valid until the next is asked for."""
        parts, longest_s = [], np.diff(edges_s).max()
        for propagation in self._propagations:
            states = NODES * np.ceil(longest_s / self._lengths_s[propagation.rows])
            groups, _ = propagation.tasks(longest_s, states, self._pool.threads)
            # Two tasks that hold the GIL would only wait for each other, so they become one.
            held = propagation.propagator.cost().holds_gil
            groups = [np.flatnonzero(held), *(group[~held[group]] for group in groups)]
            parts += [propagation[group] for group in groups if len(group)]
        # Room to spare costs nothing until it is touched.
        capacity = int(2 * np.ceil(longest_s / self._lengths_s).sum())
        buffer = SegmentBuffer(len(self._lengths_s), capacity)
        for low, high in pairwise(edges_s.tolist()):
            yield self._window(parts, low, high, buffer)

    def _window(
        self, parts: list[Propagation], low: float, high: float, buffer: "SegmentBuffer"
    ) -> WindowSegments:
        n = len(self._lengths_s)
        limits = np.zeros((n + 1, 2, 6))
        buffer.clear()

        def advance(part: Propagation) -> None:
            lengths_s = self._lengths_s[part.rows]
            fitted = segments.fit_segments(part, low, high, lengths_s, self._pool.stop, self._slack)
            if not part.propagator.exact_velocity:
                differentiate(fitted.segments)
            curvature = np.empty(len(fitted.segments.spans))
            bound_curvature(fitted.segments, curvature)
            jumps = np.zeros(len(curvature), bool)
            if part.propagator.jumps:
                breakpoints = part.propagator.breakpoints(low, high)
                jumps = np.isin(fitted.segments.spans[:, 1], breakpoints.times_s)
            limits[buffer.add(part.rows, fitted.segments, curvature, jumps)] = fitted.limits
            self.outcome.calls[part.rows[fitted.outcome.calls > 0]] = 0  # they count from t = 0
            schedules.note(self.outcome, part.rows, fitted.outcome)

        self._pool.map(advance, parts)
        return WindowSegments(
            segments=ChebyshevSegments(buffer.first, buffer.spans, buffer.series),
            curvature=buffer.curvature,
            jumps=buffer.jumps,
            any_jumps=any(part.propagator.jumps for part in parts),
            limits=limits,
            rows=buffer.rows,
            low=low,
            high=high,
            run_end=self._span_s,
        )


class SegmentBuffer:
    """One window's segments, in the order in which threads bring them. The next reuses it."""

    def __init__(self, objects: int, segments: int) -> None:
        self.rows, self.first = np.zeros(objects, np.int64), np.zeros(objects + 1, np.int64)
        self.spans, self.curvature = np.empty((segments, 2)), np.empty(segments)
        self.jumps = np.empty(segments, bool)
        self.series = np.empty((segments + 1, NODES, 6))
        self._filled, self._lock = 0, threading.Lock()

    def clear(self) -> None:
        self._filled = 0

    def add(
        self, rows: Ints, segments: ChebyshevSegments, curvature: Floats, jumps: Bools
    ) -> slice:
        """Take in some objects' segments, and say where in the window those objects stand."""
        with self._lock:
            places = slice(self._filled, self._filled + len(rows))
            low = self.first[places.start]
            high = low + len(curvature)
            self._filled = places.stop
            if high > len(self.spans):
                self.spans, self.curvature, self.jumps, self.series = (
                    np.concatenate([old, np.empty((high, *old.shape[1:]), old.dtype)])
                    for old in (self.spans, self.curvature, self.jumps, self.series)
                )
            self.rows[places] = rows
            self.first[1:][places] = low + segments.first[1:]
            self.spans[low:high], self.curvature[low:high] = segments.spans, curvature
            self.jumps[low:high] = jumps
            self.series[low : high + 1] = segments.series
        return places


def find(
    search: Callable[[CatchWorkspace, StopFlag], None],
    threshold_km: float,
    nodes: int,
    pool: WorkerPool,
) -> Floats:
    """What a kernel finds. If there was no room for it all, the search is repeated with enough."""
    capacity = 100_000
    while True:
        work = catch.workspace_for(threshold_km, nodes, capacity)
        search(work, pool.stop)
        if (count := int(work.n_found[0])) <= capacity:
            return work.found if count == capacity else work.found[:count].copy()
        require_room(count, threshold_km)
        capacity = count


def require_room(events: float, threshold_km: float) -> None:
    """Refuse a screening whose events would not fit in memory."""
    checks.require_memory(
        BYTES_PER_FINDING * events,
        f"About {events:.2g} events within threshold_km={threshold_km:g}",
        "Lower the threshold, shorten the span, or screen some primaries only.",
    )
