"""An ephemeris as a source of states."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._catalog.columns import Columns
from fastprop._catalog.state_table import MAX_NODES, StateTable
from fastprop._frames.rotations import frozen_states, gcrf_to_eme2000
from fastprop._frames.slow_table import FrameTable, intervals_at, intervals_between
from fastprop._propagators import schedules
from fastprop._propagators.base import Coverage, Propagator, Rows
from fastprop.kernels.analytic import interpolation
from fastprop.kernels.analytic.interpolation import MAX_TERMS, Tables
from fastprop.kernels.frames import transform
from fastprop.kernels.schedule import Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag
from fastprop.kernels.simd.memory import BATCH


@dataclass(frozen=True)
class TabulatedPropagator(Propagator):
    """Each of its objects is one segment of a table, so nothing is interpolated across an edge."""

    tables: Tables

    exact_velocity = False
    has_knots = True

    @classmethod
    def of(cls, columns: Columns, starts: Ints) -> Self:
        """For the rows that `table_coverage` gives."""
        parts: list[StateTable] = columns.tables.tolist()
        size = np.array([len(part.instants) for part in parts])
        instants = np.concatenate([part.instants for part in parts])
        times = schedules.padded(len(instants))
        times[: len(instants)] = time.seconds_between(np.repeat(starts, size), instants)
        tables = Tables(
            times=times,
            states=np.concatenate([*(part.states for part in parts), np.zeros((1, 6))]),
            first=np.cumsum(size) - size,
            size=size,
            nodes=np.array([part.nodes[0] for part in parts], np.int64),
            rule=np.array(list(map(_rule_of, parts))),
            rotations=np.tile(np.eye(3), (len(parts), 1, 1)),
        )
        hermite = tables.rule == interpolation.HERMITE
        tables.nodes[:] = np.minimum(tables.nodes, np.minimum(size, MAX_TERMS // (1 + hermite)))
        _to_axes_of_start(tables, np.array([part.frame for part in parts]), instants, starts)
        return cls(tables)

    def take(self, rows: Rows) -> Self:
        per_object = ("first", "size", "nodes", "rule", "rotations")
        kept = {name: getattr(self.tables, name)[rows] for name in per_object}
        return type(self)(self.tables._replace(**kept))

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        times, terms = np.empty(MAX_TERMS), np.empty((MAX_TERMS, BATCH))
        interpolation.interpolate(self.tables, schedule, states, times, terms, stop)

    def nearest_knots(self, objects: Ints, times_s: Floats) -> Floats:
        first, size = self.tables.first[objects], self.tables.size[objects]
        rows = Schedule(self.tables.times, first, size, first)
        later = first + schedules.count_up_to(rows, 1.0, times_s).clip(1, size - 1)
        before, after = self.tables.times[later - 1], self.tables.times[later]
        return np.where(times_s - before < after - times_s, before, after)


def table_coverage(columns: Columns, first: Ints, last: Ints) -> Coverage:
    """A row for each segment of each table, cut down to what is read between two instants."""
    tables: list[StateTable] = columns.tables.tolist()
    owners = np.repeat(np.arange(len(tables)), [len(table.spans) for table in tables])
    parts = [
        _part_of(table, segment, first[i], last[i])
        for i, table in enumerate(tables)
        for segment in range(len(table.spans))
    ]
    rows = columns[owners].with_rows(slice(None), tables=np.array(parts, object))
    return Coverage(rows, owners, np.concatenate([table.spans for table in tables]))


def _part_of(table: StateTable, segment: int, first: int, last: int) -> StateTable:
    begin, end = table.offsets[segment : segment + 2]
    needed = np.clip([first, last], *table.spans[segment])
    low, high = begin + np.searchsorted(table.instants[begin:end], needed)
    rows = slice(max(low - MAX_NODES - 1, begin), min(high + MAX_NODES + 1, end))
    own = slice(segment, segment + 1)
    return StateTable(
        origin=table.origin,
        frame=table.frame,
        instants=table.instants[rows],
        states=table.states[rows],
        offsets=np.array([0, rows.stop - rows.start]),
        spans=table.spans[own],
        nodes=table.nodes[own],
        hermite=table.hermite[own],
    )


def _rule_of(part: StateTable) -> int:
    if np.isnan(part.states[0, 3]):
        return interpolation.POSITIONS_ONLY
    return interpolation.HERMITE if part.hermite[0] else interpolation.LAGRANGE


def _to_axes_of_start(tables: Tables, frames: np.ndarray, instants: Ints, starts: Ints) -> None:
    """Rows in axes that turn are brought there now, and others get a rotation for the kernel."""
    to_teme = FrameTable.of_intervals(intervals_at(starts)).to_teme(starts)
    tables.rotations[frames == "gcrf"] = to_teme[frames == "gcrf"]
    tables.rotations[frames == "eme2000"] = gcrf_to_eme2000(to_teme[frames == "eme2000"])
    if len(own := np.flatnonzero(frames == "teme")):
        first, size = tables.first[own], tables.size[own]
        spans_s = tables.times[first], tables.times[first + size - 1]
        frame_table = FrameTable.of_intervals(intervals_between(starts[own], *spans_s))
        transform.reframe(
            transform.TEME,
            transform.FROZEN,
            frame_table.table,
            frame_table.clocks(starts[own]),
            to_teme[own].reshape(-1, 9),
            Schedule(tables.times, first, size, first),
            tables.states,
            np.zeros(transform.SPARE_SHAPE),
        )
    if len(rows := np.flatnonzero(np.repeat(frames == "itrf", tables.size))):
        itrf = np.full(len(rows), FRAMES.index("itrf"), np.int8)
        own_starts = np.repeat(starts, tables.size)[rows]
        tables.states[rows] = frozen_states(tables.states[rows], instants[rows], itrf, own_starts)
