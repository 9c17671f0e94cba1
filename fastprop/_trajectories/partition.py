"""Partition: a propagation that is done in parts, here or on a cluster."""

import operator
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from fastprop._base import checks
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._io.write.layout import Block, Layout
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.edges import edges_of
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import covariance_sources
from fastprop._report.report import Report
from fastprop._trajectories.lobatto import LobattoGrid, grid_segments
from fastprop.kernels.schedule import Outcome

_PART_BYTES = 128_000_000
# From enough to fill the lanes with like orbits, to what is still a small message to a worker.
_OBJECTS_PER_PART = (256, 16_384)
_SHARED_PARTS = 32  # for workers to share out, and for a resumed run to keep


@dataclass(frozen=True)
class Partition:
    """`compute(columns, setup, when, pool)` gives Trajectories, or GridTrajectories."""

    compute: Callable[..., Any]
    columns: Columns
    options: RunOptions
    when: Floats | LobattoGrid

    def __getitem__(self, objects: slice) -> Self:
        return replace(self, columns=self.columns[objects])

    def run(self, pool: WorkerPool) -> Any:
        return self.compute(self.columns, self.options, self.when, pool)

    def layout(self) -> Layout:
        """With a report in which nothing has happened yet; `enter` fills it in."""
        times_s = (0.0, self.when.duration_s) if isinstance(self.when, LobattoGrid) else self.when
        outcome = schedules.blank_outcome(len(self.columns))
        edges = edges_of(self.columns, self.options, times_s)
        report = Report(**self.options.report(self.columns, outcome, times_s, edges))
        if not isinstance(self.when, LobattoGrid):
            sources = None if self.options.uncertainty is None else covariance_sources(self.columns)
            return Layout.at_times(report, self.when, sources)
        counts: Ints = grid_segments(self.when, self.columns, self.options.model.earth.mu).counts
        return Layout.on_grid(report, asdict(self.when), np.r_[0, np.cumsum(counts)])

    def blocks(self, layout: Layout, pool: WorkerPool, client: Any) -> Generator[Block, None, None]:
        """The states of all objects, in order."""
        step = rows_per_part(layout, shared=client is not None)
        cuts = np.searchsorted(layout.offsets, np.arange(0, layout.shape[0], step))
        edges = np.unique(np.r_[cuts, len(self.columns)]).tolist()
        parts = list(map(slice, edges, edges[1:]))
        results = self.map(client, pool, [(objects, _as_it_is) for objects in parts])
        for objects, result in zip(parts, results, strict=True):
            enter(layout.report, objects, outcome_of(result))
            covariance = result.covariance if layout.has_covariance else None
            yield Block(objects, result.states, result.times_s, covariance)

    def gather(self, pool: WorkerPool, client: Any) -> dict[str, Any]:
        """The arguments of the whole result, from a cluster."""
        layout = self.layout()
        checks.require_memory(
            layout.shape[0] * layout.row_bytes,
            f"The {layout.state_count:,} states of {len(self.columns):,} objects",
            "Let the workers write them to a Zarr store, with fp.propagate_to.",
        )
        states = np.empty(layout.shape)
        times_s = np.empty(layout.shape[:2]) if layout.grid else layout.times_s
        more: dict[str, Any] = {"grid": self.when, "offsets": layout.offsets} if layout.grid else {}
        if layout.has_covariance:
            more["covariance"] = np.empty((*layout.shape, 6))
            more["covariance_source"] = layout.covariance_source
        for block in self.blocks(layout, pool, client):
            if block.covariance is not None:
                more["covariance"][block.objects] = block.covariance
            states[layout.rows_of(block.objects)] = block.states
            if layout.grid:
                times_s[layout.rows_of(block.objects)] = block.times_s
        return {"states": states, "times_s": times_s, **more, **vars(layout.report)}

    def map(
        self, client: Any, pool: WorkerPool, parts: Sequence[tuple[slice, Callable[[Any], Any]]]
    ) -> Iterator[Any]:
        """Run slices of the objects, each with a function that takes its result on the spot."""
        if client is None:
            return (use(self[objects].run(pool)) for objects, use in parts)
        tasks = (partial(_run_alone, self[objects], use) for objects, use in parts)
        shares = (objects.stop - objects.start for objects, _ in parts)
        return dask_cluster.map_on(client, operator.call, tasks, pool, shares)


def rows_per_part(layout: Layout, shared: bool) -> int:
    """How many rows to compute at once; never fewer than any one object has."""
    n, (fewest, most) = len(layout.report.ids), _OBJECTS_PER_PART
    objects = min(max(n // _SHARED_PARTS, fewest), most) if shared else most
    rows = min(objects * layout.shape[0] // max(n, 1), _PART_BYTES // max(layout.row_bytes, 1))
    return max(rows, int(np.diff(layout.offsets).max(initial=1)))


def outcome_of(report: Report) -> Outcome:
    return Outcome(report.status, report.end_s, report.force_calls)


def enter(report: Report, objects: slice, outcome: Outcome) -> None:
    """Put what became of some objects into the report of all."""
    for whole, part in zip(outcome_of(report), outcome, strict=True):
        whole[objects] = part


def _as_it_is(result: Any) -> Any:
    return result


def _run_alone(partition: Partition, use: Callable[[Any], Any]) -> Any:
    with WorkerPool(partition.options.threads) as pool:
        return use(partition.run(pool))
