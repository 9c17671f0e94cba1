"""LobattoGrid, and the states of some objects on one."""

import operator
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.data_frames import data_frame
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.columns import Columns
from fastprop._catalog.views import STATE_NAMES
from fastprop._io.write.layout import Layout
from fastprop._report.status import Status
from fastprop._trajectories.located import Located


@public
@dataclass(frozen=True)
class LobattoGrid(Versioned):
    """The span from 0 to `duration_s`, cut into segments that each have `nodes` Lobatto nodes.

    A segment lasts a period over `segments_per_orbit`, and the last is shortened to end with the
    span. The period is each object's own unless `period_s` gives one for all.

    Example:
        >>> out = fp.propagate_grid(cat, fp.LobattoGrid("1d", segments_per_orbit=8))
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


class GridSegments(NamedTuple):
    """Per object: how long its segments are, and how many it has."""

    lengths_s: Floats
    counts: Ints


def grid_segments(grid: LobattoGrid, columns: Columns, mu: float) -> GridSegments:
    """How a grid cuts the span for each object."""
    if grid.period_s is None:
        period_s = columns.conics(mu).period_s
    else:
        period_s = np.full(len(columns), grid.period_s)
    unbound = ~(period_s > 0)
    if unbound.any():
        raise InputError(
            f"{columns.label(int(unbound.argmax()))} is on an unbound orbit, which has no period. "
            "Give the grid one, as in LobattoGrid(duration_s, period_s=5400)."
        )
    lengths_s = period_s / grid.segments_per_orbit
    # The rounding of a span that holds a whole number of segments must not add a sliver.
    counts = np.ceil(grid.duration_s / lengths_s * (1 - 1e-14))
    return GridSegments(lengths_s, np.minimum(counts, 1e12).astype(np.int64))


@public
@dataclass(frozen=True, eq=False)
class GridTrack(Versioned):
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

    def to_pandas(self) -> Any:
        """A pandas.DataFrame with a row a node: `segment`, `node`, `t_s` and the state."""
        segment, node = np.indices(self.times_s.shape).reshape(2, -1)
        states = dict(zip(STATE_NAMES, self.states.reshape(-1, 6).T, strict=True))
        return data_frame({"segment": segment, "node": node, "t_s": self.times_s.ravel(), **states})


@public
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
        return GridTrack(
            id=int(self.ids[i]),
            name=str(self.names[i]),
            status=Status(self.status[i]),
            end_s=float(self.end_s[i]),
            times_s=self.times_s[own],
            states=self.states[own],
        )

    def __iter__(self) -> Iterator[GridTrack]:
        return (self[i] for i in range(len(self)))

    @property
    def _layout(self) -> Layout:
        return Layout.on_grid(self, asdict(self.grid), self.offsets)
