"""A screening run, cut into slabs, blocks of slabs, and windows of whole blocks."""

import functools
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._conjunctions.search.findings import find, joined, once_a_pair, require_room
from fastprop._ephemeris.windows import Primaries, WindowPropagator
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.options import RunOptions
from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.schedule import OK, Outcome
from fastprop.kernels.screening import broad_phase, finding
from fastprop.kernels.screening.chords import LONGEST_SLAB_S, SLABS
from fastprop.kernels.screening.spatial_grid import SpatialGrid, spatial_grid_for
from fastprop.kernels.screening.volume import NO_VOLUME, Volume

_SLAB_NODES = 8
_REMAINDER_S = 1.0  # a remainder of the span up to this long joins the slab before it
_SLACK = 200.0  # on the tolerance of the segments, which leaves them within centimetres
_OBJECT_SECONDS_PER_WINDOW = 7e8  # about 180 MB of segments
_TRIAL_OBJECTS = 200
_TRIAL_EVENTS = 30  # fewer say too little


class _Workspace(NamedTuple):
    """One thread's memory for the broad phase."""

    grid: SpatialGrid
    candidates: broad_phase.Candidates


@dataclass(frozen=True)
class Screening:
    """The cuts depend on the catalog's size alone, so any share of the blocks finds the same."""

    columns: Columns
    options: RunOptions
    span_s: float
    threshold_km: float
    primary: Bools
    slab_s: float
    blocks_per_window: int
    volume: Volume = NO_VOLUME  # which lies within the threshold

    @classmethod
    def of(
        cls,
        columns: Columns,
        options: RunOptions,
        span_s: float,
        threshold_km: float,
        primary: Bools,
        volume: Volume = NO_VOLUME,
    ) -> Self:
        # Longer slabs mean fewer sorts, but larger cells with more pairs in each.
        n = max(len(columns), 1)
        slab_s = float(np.clip(round(90 * (27_000 / n) ** 0.33), 10, LONGEST_SLAB_S))
        blocks = int(np.clip(_OBJECT_SECONDS_PER_WINDOW // (n * SLABS * slab_s), 2, 96))
        return cls(columns, options, span_s, threshold_km, primary, slab_s, blocks, volume)

    @property
    def blocks(self) -> range:
        return range(max(math.ceil((self.span_s - _REMAINDER_S) / (SLABS * self.slab_s)), 1))

    def _edges_s(self, blocks: ArrayLike) -> Floats:
        """Where some blocks begin; past the last, the span's end."""
        blocks = np.asarray(blocks)
        return np.where(blocks < len(self.blocks), blocks * (SLABS * self.slab_s), self.span_s)

    def run(self, blocks: range, pool: WorkerPool) -> tuple[Floats, Outcome]:
        """The findings in consecutive blocks, and what became of the objects in their windows."""
        size, memory = self.blocks_per_window, threading.local()
        firsts = range(blocks.start // size * size, blocks.stop, size)
        propagator = WindowPropagator(self.columns, self.options, self.span_s, _SLACK, pool)
        found: list[Floats] = []
        events: list[int] = []  # in each block
        close = np.empty((0, finding.COLUMNS))

        def screen(window: WindowSegments, members: Ints, primary: Bools, low_s: float) -> Floats:
            if getattr(memory, "objects", None) != len(members):
                memory.objects, memory.workspace = len(members), self._workspace(primary)
            return self._screen_block(window, members, primary, memory.workspace, pool, low_s)

        primaries = Primaries(self.primary, self.threshold_km)
        windows = propagator.windows(self._edges_s([*firsts, firsts[-1] + size]), primaries)
        for first in firsts:
            window = next(windows)
            if not events:
                pool.map(functools.partial(self._check_event_rate, pool), [window])
            begin, end = max(first, blocks.start), min(first + size, blocks.stop)
            edges = self._edges_s(range(begin, end + 1))
            members = np.arange(len(window.rows))
            parts = pool.map(
                functools.partial(screen, window, members, self.primary[window.rows]),
                edges[:-1].tolist(),
                np.diff(edges),
            )
            while parts:  # emptied as it goes, since a crowd's findings are large
                part = parts.pop()
                is_close = part[:, finding.KIND] == finding.STAYING_CLOSE
                if is_close.any():
                    close, part = (
                        once_a_pair(np.concatenate([close, part[is_close]])),
                        part[~is_close],
                    )
                found.append(part)
                events.append(len(part))
            self._require_room_for_rest(events)
        return joined([*found, close]), propagator.outcome

    def _require_room_for_rest(self, events: Sequence[float]) -> None:
        """Foresee from the events of some blocks those of all, by the median of the blocks.

        A mean would take a burst, such as a break-up, for the rule.
        """
        steady = np.median(events) if len(events) > 2 else min(events)
        expected = sum(events) + steady * (len(self.blocks) - len(events))
        require_room(expected, self.threshold_km, self.volume)

    def run_on(self, client: Any, pool: WorkerPool) -> tuple[Floats, Outcome]:
        """`run` for all blocks, on a cluster."""
        size = math.ceil(len(self.blocks) / (2 * max(dask_cluster.worker_threads(client), 1)))
        if size > self.blocks_per_window:  # whole windows, so that none is made twice
            size -= size % self.blocks_per_window
        shares = [self.blocks[first : first + size] for first in self.blocks[::size]]
        spans_s = [np.ptp(self._edges_s([share.start, share.stop])) for share in shares]
        found, outcome = [], schedules.blank_outcome(len(self.columns))
        for part, ends in dask_cluster.map_on(client, self._run_alone, shares, pool, spans_s):
            # SGP4 can come back to life, and a worker does not know what ended before its share.
            pairs = part[:, [finding.FIRST, finding.SECOND]].astype(np.int64)
            after_an_end = (part[:, [finding.TIME]] > outcome.end_s[pairs]).any(axis=1)
            found.append(part[~after_an_end])
            running = outcome.status == OK
            for whole, latest in zip(outcome, ends, strict=True):
                whole[running] = latest[running]
        return joined(found), outcome

    def _run_alone(self, blocks: range) -> tuple[Floats, Outcome]:
        with WorkerPool(self.options.threads) as pool:
            return self.run(blocks, pool)

    def _workspace(self, primary: Bools) -> _Workspace:
        n = len(primary)
        grid = spatial_grid_for(n, int(primary.sum()), self.slab_s, self.threshold_km)
        return _Workspace(grid, broad_phase.candidates_for(n))

    def _screen_block(
        self,
        window: WindowSegments,
        members: Ints,
        primary: Bools,
        workspace: _Workspace,
        pool: WorkerPool,
        low_s: float,
    ) -> Floats:
        edges = low_s + self.slab_s * np.arange(SLABS + 2)
        edges[1:][edges[1:] >= window.high - _REMAINDER_S] = window.high
        search = functools.partial(
            broad_phase.screen_slabs,
            window,
            members,
            primary,
            self.slab_s,
            edges,
            workspace.grid,
            workspace.candidates,
        )
        return find(search, self.threshold_km, _SLAB_NODES, pool, self.volume)

    def _check_event_rate(self, pool: WorkerPool, window: WindowSegments) -> None:
        """Foresee from a few objects a threshold that would keep even one block busy for hours."""
        n, primaries = len(window.rows), np.count_nonzero(self.primary)
        if n <= _TRIAL_OBJECTS:
            return
        sample = np.random.default_rng(0).choice(
            np.argsort(window.rows), _TRIAL_OBJECTS, replace=False
        )
        everyone = np.ones(len(sample), bool)
        workspace = self._workspace(everyone)
        trial = replace(self, volume=self.volume._replace(owners=np.ones_like(self.primary)))
        edges_s = self._edges_s(self.blocks)
        in_window = edges_s[(edges_s >= window.low) & (edges_s < window.high)]
        events = []
        for low_s in in_window[np.unique(np.linspace(0, len(in_window) - 1, 3).astype(int))]:
            found = trial._screen_block(window, sample, everyone, workspace, pool, low_s)
            events.append(len(found))
            if events[0] < _TRIAL_EVENTS:
                return
        pairs = primaries * (2 * n - primaries - 1) / (len(sample) * (len(sample) - 1))
        self._require_room_for_rest([pairs * count for count in events])
