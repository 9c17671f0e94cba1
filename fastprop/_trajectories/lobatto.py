"""LobattoGrid, and the states of some objects on one."""

import operator
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError
from fastprop._catalog.columns import Columns
from fastprop._io.write import dispatch
from fastprop._io.write.layout import Layout
from fastprop._report.status import Status
from fastprop._trajectories.geodetic import Located


@dataclass(frozen=True)
class LobattoGrid:
    """The span from 0 to `duration_s`, cut into segments that each have `nodes` Lobatto nodes.

    A segment lasts a period over `segments_per_orbit`, and the last is shortened to end with the
    span. The period is each object's own unless `period_s` gives one for all.
    """

    duration_s: float
    segments_per_orbit: int = 16
    nodes: int = 32
    period_s: float | None = None

    def __post_init__(self) -> None:
        period_s = None if self.period_s is None else time.duration_s(self.period_s, "period_s")
        vars(self).update(
            duration_s=time.duration_s(self.duration_s, "duration_s"),
            segments_per_orbit=checks.whole(self.segments_per_orbit, "segments_per_orbit", 1),
            nodes=checks.whole(self.nodes, "nodes", 2, 1024),
            period_s=period_s,
        )

    def _segments(self, columns: Columns, mu: float) -> tuple[Floats, Ints]:
        """The length of each object's segments, and their number."""
        period_s = (
            np.full(len(columns), self.period_s) if self.period_s else columns.conics(mu).period_s
        )
        for row in np.flatnonzero(~(period_s > 0))[:1]:
            raise InputError(
                f"{columns.label(row)} is on an unbound orbit, which has no period. Give the grid "
                "one, as in LobattoGrid(duration_s, period_s=5400)."
            )
        lengths = period_s / self.segments_per_orbit
        # The rounding of a span that holds a whole number of segments must not add a sliver.
        counts = np.ceil(self.duration_s / lengths * (1 - 1e-14))
        return lengths, np.minimum(counts, 1e12).astype(np.int64)


@dataclass(frozen=True, eq=False)
class GridTrack:
    """One object on its grid: `times_s` is (segments, nodes) and `states` (segments, nodes, 6)."""

    id: int
    name: str
    status: Status
    end_s: float
    times_s: Floats
    states: Floats

    @property
    def position_km(self) -> Floats:
        return self.states[..., :3]

    @property
    def velocity_km_s(self) -> Floats:
        return self.states[..., 3:]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GridTrajectories(Located):
    """Some objects on a grid. Index it by position for one object's GridTrack.

    `times_s` and `states` hold the segments of all, one object after another: those of object i
    are from `offsets[i]` to `offsets[i + 1]`.
    """

    grid: LobattoGrid
    offsets: Ints

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, position: int) -> GridTrack:
        i = range(len(self))[operator.index(position)]
        own = slice(self.offsets[i], self.offsets[i + 1])
        known = int(self.ids[i]), str(self.names[i]), Status(self.status[i]), float(self.end_s[i])
        return GridTrack(*known, self.times_s[own], self.states[own])

    def __iter__(self) -> Iterator[GridTrack]:
        return (self[i] for i in range(len(self)))

    def save(self, path: dispatch.Destination) -> None:
        """Write a .npz, .csv, .oem or .zarr, as the path ends. "-" is CSV on standard output."""
        dispatch.write(path, self._layout, [self._layout.whole(self.states, self.times_s)])

    def to_xarray(self) -> Any:
        """An xarray.Dataset that shares these arrays; `states` is (segment, node, component)."""
        return dispatch.dataset(self._layout, self._layout.whole(self.states, self.times_s))

    @property
    def _layout(self) -> Layout:
        return Layout.on_grid(self, asdict(self.grid), self.offsets)
