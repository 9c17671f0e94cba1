"""The segments of an OEM: each object's states, divided where its trajectory jumps."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._io.write.layout import Block, Layout
from fastprop._report.report import Edge, record_of

_FEW_ROWS = 6  # up to which a reader needs the velocities to follow the positions
_AT_EDGE_NS = 1000  # a row this near may be of either side, so the edge's own take its place
_RESOLUTION_NS = {"us": 1000, "ns": 1}


class Segment(NamedTuple):
    """An object's states in order of time, or a stretch of them, and the text that precedes it."""

    object: int
    tai: Ints
    states: Floats
    head: str = ""
    is_short: bool = False  # whether jumps left it few rows
    # Instants and their covariances. The states at a jump have none.
    covariances: tuple[Ints, Floats] | None = None


def segments_of(layout: Layout, blocks: Iterable[Block], unit: str) -> Iterator[Segment]:
    """One or more an object, for dates that are written to a unit. One without states is empty."""
    edges: dict[int, list[Edge]] = {}
    for edge in record_of(layout.report).edges:
        edges.setdefault(edge.row, []).append(edge)
    starts = layout.starts
    for whole in _of_objects(layout, blocks):
        if len(whole.tai) and (own := edges.get(whole.object)):
            yield from _divided(whole, own, starts[whole.object], _RESOLUTION_NS[unit])
        else:
            yield whole


def _of_objects(layout: Layout, blocks: Iterable[Block]) -> Iterator[Segment]:
    """The standard wants times that rise, and has no way to write a missing state."""
    starts = layout.starts
    for block in blocks:
        offsets = layout.offsets[block.objects.start : block.objects.stop + 1]
        row_ranges = itertools.pairwise(offsets - offsets[0])
        for i, (low, high) in enumerate(row_ranges, block.objects.start):
            times_s = block.times_s[low:high].ravel() if layout.grid else block.times_s
            tai, order = np.unique(time.after(starts[i], times_s), return_index=True)
            states = block.states[low:high].reshape(-1, 6)
            known = ~np.isnan(states[order, 0])
            whole = Segment(i, tai[known], states[order[known]])
            if block.covariance is not None:
                whole = whole._replace(covariances=(whole.tai, block.covariance[low, order[known]]))
            yield whole


def _divided(whole: Segment, edges: list[Edge], start: int, unit_ns: int) -> Iterator[Segment]:
    """Each edge ends one segment with the state before it, and begins the next with that after."""
    instants = time.after(start, [edge.time_s for edge in edges])
    dates = (instants + unit_ns // 2) // unit_ns * unit_ns
    sides = np.array([[edge.before, edge.after] for edge in edges])
    sides[..., :3] += sides[..., 3:] * ((dates - instants) / time.NS)[:, None, None]
    firsts = np.r_[0, np.searchsorted(whole.tai, dates + _AT_EDGE_NS, "right")]
    lasts = np.r_[np.searchsorted(whole.tai, dates - _AT_EDGE_NS), len(whole.tai)]
    for k, rows in enumerate(map(slice, firsts, lasts)):
        before, after = slice(max(k - 1, 0), k), slice(k, k + 1)
        tai = np.r_[dates[before], whole.tai[rows], dates[after]]
        states = np.vstack([sides[before, 1], whole.states[rows], sides[after, 0]])
        if len(tai) == 1 or tai[-1] > tai[0]:
            own = whole.covariances and (whole.tai[rows], whole.covariances[1][rows])
            yield Segment(whole.object, tai, states, "", 1 < len(tai) <= _FEW_ROWS, own)
