"""A search for spans of time: block after block of objects, each through windows of a day."""

import abc
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.history_rules import with_histories
from fastprop._ephemeris.windows import WindowPropagator
from fastprop._frames.rotations import itrf_to_gcrf
from fastprop._frames.slow_table import FrameTable, intervals_at
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.options import RunOptions
from fastprop._propagators.start import warn_if_after_tables
from fastprop.kernels.chebyshev.segments import lobatto_fractions
from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.frames import slow_table
from fastprop.kernels.schedule import Outcome
from fastprop.kernels.simd.arrays import StopFlag
from fastprop.kernels.visibility.findings import IS_HELD, OBJECT, TARGET, Workspace, workspace_for
from fastprop.kernels.visibility.sky import Sky

Fields = dict[str, Any]  # arrays
Kernel = Callable[[int, Workspace, StopFlag], None]

_WINDOW_S = time.DAY_S
_SLACK = 5000.0  # on the tolerance of the segments, which leaves them within centimetres
_OBJECT_SECONDS_PER_BLOCK = 2e8  # about 50 MB of segments
_ROWS_PER_THREAD = 20_000  # of a block, which holds a row for each object and target
_ROWS_PER_TASK = 2000
_EVENTS_PER_ROW = 20  # in a window; with more, a task is done again
_BYTES_PER_EVENT = 250  # in the parts, and in the result
_CUBIC_NODES = lobatto_fractions(4)


@dataclass(frozen=True)
class Run:
    """The arguments that every search takes, checked."""

    columns: Columns
    options: RunOptions
    span_s: float

    @classmethod
    def of(
        cls,
        catalog: Catalog,
        duration_s: Any,
        frame: str,
        start: Any,
        method: Any,
        forces: Any,
        threads: Any,
        client: Any,
        history: Any,
    ) -> "Run":
        columns = with_histories(columns_of(catalog), history)
        threads = dask_cluster.threads_on(client, threads)
        options = RunOptions.of(columns, start, method, forces, frame, threads)
        options.method.require_place("passes, eclipses or crossings")
        if options.start is None:
            raise InputError('start is "epoch", but the sky has one clock. Give an instant.')
        span_s = time.duration_s(duration_s, "duration_s")
        options.check_span(columns, 0.0, span_s, "duration_s")
        if start is None and options.follows_sources:
            warn_if_after_tables(columns, options.start, np.ones(len(columns), bool))
        return cls(columns, options, span_s)

    def report(self, outcome: Outcome, **settings: Any) -> dict[str, Any]:
        """The arguments of a result that are not its events."""
        report = self.options.report(self.columns, outcome, (0.0, self.span_s))
        return report | {"settings": report["settings"] | settings, "duration_s": self.span_s}


@dataclass(frozen=True)
class Search(abc.ABC):
    """The windows do not depend on the catalog, so any share of its objects finds the same."""

    options: RunOptions
    span_s: float

    columns_per_row: ClassVar[int]

    @property
    @abc.abstractmethod
    def targets(self) -> int:
        """How many stations, or shadows, each object is searched against."""

    @abc.abstractmethod
    def kernel_for(self, window: WindowSegments) -> Kernel:
        """What searches some of a window's objects."""

    @abc.abstractmethod
    def fields(self, rows: Floats) -> Fields:
        """New arrays from the kernel's rows. The first is the time by which events are sorted."""

    def sky(self, window: WindowSegments, field: Floats | None = None) -> Sky:
        """The Sun, and a direction in the GCRF, in the run's frame: the ITRF or the GCRF."""
        span_s = max(window.high - window.low, 60.0)  # a cubic needs nodes that lie apart
        since_s = span_s * _CUBIC_NODES
        tai = time.after(self.options.start or 0, window.low + since_s)
        table = FrameTable.of_intervals(intervals_at(tai), needs_sun_moon=True)
        sun = table.at(tai, slice(slow_table.SUN, slow_table.SUN + 3))
        vectors = np.stack([sun, np.broadcast_to(0.0 if field is None else field, sun.shape)])
        spin = slow_table.EARTH_RATE if self.options.frame == "itrf" else 0.0
        if spin:  # into the ITRF, and back by the angle that the Earth has turned in the window
            x, y, z = np.einsum("tji,ntj->int", itrf_to_gcrf(tai), vectors)
            sin, cos = np.sin(spin * since_s), np.cos(spin * since_s)
            vectors = np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)
        cubics = np.linalg.solve(np.vander(_CUBIC_NODES, increasing=True), vectors)
        cubics = np.ascontiguousarray(cubics / span_s ** np.arange(4)[:, None])
        radius_km = float(self.options.model.earth.radius)
        return Sky(cubics, window.low, spin, radius_km, field is not None)

    def run(self, columns: Columns, progress: Progress, client: Any) -> tuple[Fields, Outcome]:
        """The events in order of time, with their `_object` and `_target`, and what ended."""
        n, window_s = len(columns), np.clip(self.span_s, 3600.0, _WINDOW_S)
        most_rows = _ROWS_PER_THREAD * self.options.threads
        size = min(_OBJECT_SECONDS_PER_BLOCK / window_s, most_rows / self.targets)
        if client is not None:
            size = min(size, n / (2 * max(dask_cluster.worker_threads(client), 1)))
        blocks = np.array_split(np.arange(n), math.ceil(n / max(size, 1))) if n else []
        shares = (columns[rows] if len(rows) < n else columns for rows in blocks)
        parts = [self._fields(np.empty((0, self.columns_per_row)))]
        outcome = schedules.blank_outcome(n)
        with WorkerPool(self.options.threads, progress, n, "Searching") as pool:
            if client is None:
                results: Any = (self._search_block(share, pool) for share in shares)
            else:
                sizes = map(len, blocks)
                results = dask_cluster.map_on(client, self._search_alone, shares, pool, sizes)
            for (found, ends), rows in zip(results, blocks, strict=True):
                for part in found:
                    part["_object"] += rows[0]
                parts += found
                schedules.note(outcome, rows, ends)
                _require_room(parts, (rows[-1] + 1) / n)
        return _in_order(parts), outcome

    def _search_alone(self, columns: Columns) -> tuple[list[Fields], Outcome]:
        with WorkerPool(self.options.threads) as pool:
            return self._search_block(columns, pool)

    def _search_block(self, columns: Columns, pool: WorkerPool) -> tuple[list[Fields], Outcome]:
        n, parts = len(columns), []
        held = np.zeros((n, self.targets, self.columns_per_row))
        step = max(min(_ROWS_PER_TASK // self.targets, math.ceil(n / pool.threads)), 1)

        def search(kernel: Kernel, rows: Ints, first: int) -> Fields:
            own = rows[first : first + step]
            capacity = _EVENTS_PER_ROW * len(own) * self.targets
            while True:
                work = workspace_for(held[own], capacity)
                kernel(first, work, pool.stop)
                if (count := int(work.n_found[0])) <= capacity:
                    held[own] = work.held
                    return self._fields(work.found[:, :count].T)
                capacity = count

        propagator = WindowPropagator(columns, self.options, self.span_s, _SLACK, pool)
        for window in propagator.windows(np.r_[np.arange(0, self.span_s, _WINDOW_S), self.span_s]):
            task = functools.partial(search, self.kernel_for(window), window.rows)
            parts += pool.map(task, range(0, len(window.rows), step))
            pool.advance(n * (window.high - window.low) / self.span_s)
            if window.low == 0:
                _require_room(parts, window.high / self.span_s)
        return [*parts, self._fields(held[held[..., IS_HELD] > 0])], propagator.outcome

    def _fields(self, rows: Floats) -> Fields:
        objects, targets = rows[:, OBJECT].astype(np.int32), rows[:, TARGET].astype(np.int32)
        return self.fields(rows) | {"_object": objects, "_target": targets}


def _require_room(parts: list[Fields], done: float) -> None:
    events = sum(len(part["_object"]) for part in parts) / done
    way_out = "Ask for fewer objects or stations, or a shorter span."
    checks.require_memory(_BYTES_PER_EVENT * events, f"About {events:.2g} events", way_out)


def _in_order(parts: list[Fields]) -> Fields:
    """By the first field, then the object, then the target. It empties the parts as it goes."""
    whole = {key: np.concatenate([part.pop(key) for part in parts]) for key in list(parts[0])}
    times_s = next(iter(whole.values()))
    order = np.argsort(times_s)  # several times as fast as a sort by three keys, and ties are few
    same = np.diff(times_s[order]) == 0
    places = np.flatnonzero(np.r_[same, False] | np.r_[False, same]) if len(order) else order
    tied = order[places]
    order[places] = tied[
        np.lexsort((whole["_target"][tied], whole["_object"][tied], times_s[tied]))
    ]
    return {key: whole.pop(key).take(order) for key in list(whole)}
