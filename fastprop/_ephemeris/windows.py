"""A catalog's segments, window after window, in the form that searches for events read."""

import functools
import threading
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._ephemeris import segments
from fastprop._ephemeris.segments import Window
from fastprop._ephemeris.sieve import Secondaries
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.initialize import InitialStates
from fastprop._propagators.options import RunOptions
from fastprop._propagators.propagation import Propagation
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments, differentiate
from fastprop.kernels.chebyshev.windows import WindowSegments, bound_curvature

_LEAST_STATES_PER_TASK = 150_000  # to outweigh the Python that fits a task's segments

Span = tuple[float, float]


class Primaries(NamedTuple):
    """The objects whose approaches are wanted, and within what distance."""

    chosen: Bools
    threshold_km: float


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
        integrated_s = segments.integrated_length_s(conics, options.forces.degree)
        for propagation in self._propagations:
            steps_per_s = np.broadcast_to(propagation.propagator.steps_per_s(), len(propagation))
            rows = propagation.rows[steps_per_s > 0]
            self._lengths_s[rows] = np.minimum(self._lengths_s[rows], integrated_s[rows])
        self.outcome = schedules.blank_outcome(len(columns))

    def windows(
        self, edges_s: Floats, primaries: Primaries | None = None
    ) -> Iterator[WindowSegments]:
        """The segments from each edge to the next; each is valid until the next is asked for.

        A window leaves out objects that provably cannot meet one of the `primaries` in it.
        """
        longest_s = np.diff(edges_s).max()
        parts, secondaries = [], []
        for propagation in self._propagations:
            if primaries is not None and propagation.propagator.bounds_radius:
                chosen = primaries.chosen[propagation.rows]
                if not chosen.all():
                    secondaries.append(Secondaries(propagation[np.flatnonzero(~chosen)], edges_s))
                    propagation = propagation[np.flatnonzero(chosen)]
            parts += [propagation[group] for group in self._groups(propagation, longest_s)]
        # Room to spare costs nothing until it is touched.
        capacity = int(2 * np.ceil(longest_s / self._lengths_s).sum())
        buffer = SegmentBuffer(len(self._lengths_s), capacity)
        any_jumps = any(part.propagator.jumps for part in parts)
        for window, span in enumerate(pairwise(edges_s.tolist())):
            buffer.clear()
            self._pool.map(functools.partial(self._add_segments, span, buffer), parts)
            if primaries is not None and secondaries:
                places = np.flatnonzero(primaries.chosen[buffer.rows])
                for others in secondaries:
                    so_far = buffer.window(span, any_jumps, self._span_s)
                    near = others.near(window, so_far, places, primaries.threshold_km, self._pool)
                    self._add_some(span, buffer, others.propagation, near)
            yield buffer.window(span, any_jumps, self._span_s)

    def _groups(self, propagation: Propagation, span_s: float) -> list[Ints]:
        if not len(propagation):
            return []
        states = NODES * np.ceil(span_s / self._lengths_s[propagation.rows])
        return propagation.tasks(span_s, states, self._pool.threads, _LEAST_STATES_PER_TASK)[0]

    def _add_some(
        self, span: Span, buffer: "SegmentBuffer", propagation: Propagation, objects: Ints
    ) -> None:
        some = propagation[objects]
        parts = [some[group] for group in self._groups(some, span[1] - span[0])]
        self._pool.map(functools.partial(self._add_segments, span, buffer), parts)
        propagation.at_start.status[objects] = self.outcome.status[some.rows]

    def _add_segments(self, span: Span, buffer: "SegmentBuffer", part: Propagation) -> None:
        lengths_s = self._lengths_s[part.rows]
        fitted = segments.fit_segments(part, *span, lengths_s, self._pool.stop, self._slack)
        curvature, pulls = np.empty(len(fitted.spans)), np.empty((len(fitted.spans), 2))
        for spans, series, places in fitted.pieces:
            if not part.propagator.exact_velocity:
                differentiate(spans, series)
            bound_curvature(spans, series, places, curvature, pulls)
        jumps = np.zeros(len(curvature), bool)
        if part.propagator.jumps:
            breakpoints = part.propagator.breakpoints(*span)
            jumps = np.isin(fitted.spans[:, 1], breakpoints.times_s)
        buffer.add(part.rows, fitted, curvature, pulls, jumps)
        self.outcome.calls[part.rows[fitted.outcome.calls > 0]] = 0  # they count from t = 0
        schedules.note(self.outcome, part.rows, fitted.outcome)


class SegmentBuffer:
    """One window's segments, in the order in which threads bring them. The next reuses it."""

    def __init__(self, objects: int, segments: int) -> None:
        self._rows, self._first = np.zeros(objects, np.int64), np.zeros(objects + 1, np.int64)
        self._limits = np.zeros((objects + 1, 2, 6))
        self._spans, self._curvature = np.empty((segments, 2)), np.empty(segments)
        self._pulls, self._jumps = np.empty((segments, 2)), np.empty(segments, bool)
        self._series = np.empty((segments + 1, NODES, 6))
        self._filled, self._lock = 0, threading.Lock()

    @property
    def rows(self) -> Ints:
        """Where its objects stand in the catalog."""
        return self._rows[: self._filled]

    @property
    def segments(self) -> ChebyshevSegments:
        return ChebyshevSegments(self._first[: self._filled + 1], self._spans, self._series)

    def clear(self) -> None:
        self._filled = 0

    def add(
        self, rows: Ints, fitted: Window, curvature: Floats, pulls: Floats, jumps: Bools
    ) -> None:
        """Take in some objects' segments."""
        with self._lock:
            places = slice(self._filled, self._filled + len(rows))
            low = self._first[places.start]
            high = low + len(curvature)
            self._filled = places.stop
            if high > len(self._spans):
                full = self._spans, self._curvature, self._pulls, self._jumps, self._series
                self._spans, self._curvature, self._pulls, self._jumps, self._series = (
                    np.concatenate([old, np.empty((high, *old.shape[1:]), old.dtype)])
                    for old in full
                )
            self._rows[places], self._limits[places] = rows, fitted.limits
            self._first[1:][places] = low + fitted.first[1:]
            self._spans[low:high], self._curvature[low:high] = fitted.spans, curvature
            self._pulls[low:high], self._jumps[low:high] = pulls, jumps
            fitted.write_series(self._series[low:])

    def window(self, span: Span, any_jumps: bool, run_end_s: float) -> WindowSegments:
        return WindowSegments(
            segments=self.segments,
            curvature=self._curvature,
            pulls=self._pulls,
            jumps=self._jumps,
            any_jumps=any_jumps,
            limits=self._limits,
            rows=self.rows,
            low=span[0],
            high=span[1],
            run_end=run_end_s,
        )
