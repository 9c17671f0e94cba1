"""From the rows that the kernels find to the fields of Conjunctions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._catalog.forecasts import behaviours_of
from fastprop._catalog.numbering import are_one_object
from fastprop._conjunctions.events import ClosePair
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.leg_checks import leaves_table
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_spans, last_known
from fastprop.kernels.screening import finding
from fastprop.kernels.screening.finding import CatchWorkspace
from fastprop.kernels.screening.volume import NO_VOLUME, Volume
from fastprop.kernels.simd.arrays import StopFlag

_BYTES_PER_FINDING = 500  # in the kernel's row, the sorted copies and the result


def find(
    search: Callable[[CatchWorkspace, StopFlag], None],
    threshold_km: float,
    nodes: int,
    pool: WorkerPool,
    volume: Volume = NO_VOLUME,
) -> Floats:
    """What a kernel finds. If there was no room for it all, the search is repeated with enough."""
    capacity = 100_000
    while True:
        work = finding.workspace_for(threshold_km, nodes, capacity, volume)
        search(work, pool.stop)
        if (count := int(work.n_found[0])) <= capacity:
            return work.found if count == capacity else work.found[:count].copy()
        require_room(count, threshold_km, volume)
        capacity = count


def require_room(events: float, threshold_km: float, volume: Volume = NO_VOLUME) -> None:
    """Refuse a screening whose events would not fit in memory."""
    within, remedy = f"threshold_km={threshold_km:g}", "Lower the threshold"
    if len(volume.semi_axes_km):
        within, remedy = f"volume_km={tuple(volume.semi_axes_km.tolist())}", "Shrink the volume"
    checks.require_memory(
        _BYTES_PER_FINDING * events,
        f"About {events:.2g} events within {within}",
        f"{remedy}, shorten the span, or screen some primaries only.",
    )


def joined(parts: list[Floats]) -> Floats:
    """Findings in one array. It empties `parts`, to save memory."""
    whole, filled = np.empty((sum(map(len, parts)), finding.COLUMNS)), 0
    while parts:
        part = parts.pop()
        whole[filled : filled + len(part)] = part
        filled += len(part)
    return whole


def once_a_pair(close: Floats) -> Floats:
    """Of findings that pairs stay close, each pair's earliest."""
    order = np.argsort(close[:, finding.TIME], kind="stable")
    pairs = np.sort(close[:, [finding.FIRST, finding.SECOND]].astype(np.int64)[order], axis=1)
    _, earliest = np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_index=True)
    return close[order[earliest]]


def without_self_meetings(found: Floats, columns: Columns) -> Floats:
    """The findings but for those between two records of one object."""
    one, other = found[:, finding.FIRST].astype(np.int64), found[:, finding.SECOND].astype(np.int64)
    suspects = np.flatnonzero(columns.ids[one] == columns.ids[other])
    if not len(suspects):
        return found
    pairs = np.array([one[suspects], other[suspects]])
    return np.delete(found, suspects[are_one_object(columns, pairs)], axis=0)


class _Sorted(NamedTuple):
    """Findings in order of time, each with the object of the lower id first."""

    places: Ints  # in the array of findings
    objects: Ints  # (findings, 2): rows of the catalog
    swapped: Bools  # whether the finding has the two the other way round

    @classmethod
    def of(cls, found: Floats, places: Ints, ids: Ints) -> "_Sorted":
        objects = found[places, finding.FIRST : finding.SECOND + 1].astype(np.int64)
        rank = np.argsort(np.argsort(ids, kind="stable"))
        swapped = rank[objects[:, 0]] > rank[objects[:, 1]]
        objects[swapped] = objects[swapped, ::-1]
        order = np.lexsort((rank[objects[:, 1]], rank[objects[:, 0]], found[places, finding.TIME]))
        return cls(places[order], objects[order], swapped[order])

    def states(self, found: Floats, side: int) -> Floats:
        both = found[:, finding.STATES :].reshape(-1, 2, 6)
        return both[self.places, np.where(self.swapped, 1 - side, side)]


def _close_pairs(close: Floats, columns: Columns) -> tuple[ClosePair, ...]:
    pairs = _Sorted.of(close, np.arange(len(close)), columns.ids)
    ranges_km = np.linalg.norm((pairs.states(close, 1) - pairs.states(close, 0))[:, :3], axis=1)
    # As Python's objects, so that a crowd's pairs share them.
    ids = columns.ids.astype(object)[pairs.objects]
    names = columns.names.astype(object)[pairs.objects]
    since_s = close[pairs.places, finding.TIME]
    return tuple(map(ClosePair, *ids.T, *names.T, since_s.tolist(), ranges_km.tolist()))


def event_fields(
    found: Floats, columns: Columns, options: RunOptions, depths: Floats | None = None
) -> dict[str, Any]:
    """The arguments of Conjunctions that come from the findings, and their depths in a volume."""
    is_close = found[:, finding.KIND] == finding.STAYING_CLOSE
    staying_close = _close_pairs(once_a_pair(found[is_close]), columns)
    events = _Sorted.of(found, np.flatnonzero(~is_close), columns.ids)
    fields: dict[str, Any] = {
        "kind": found[events.places, finding.KIND].astype(np.int8),
        "tca_s": found[events.places, finding.TIME],
        "staying_close": staying_close,
    }
    if depths is not None:
        fields["volume_scale"], fields["deepest_s"] = depths[events.places].T
    start = int(options.start or 0)
    instants = time.after(start, fields["tca_s"])
    for side in (0, 1):
        objects = events.objects[:, side]
        epochs = last_known(columns, objects, instants)
        age_at_start_s = time.seconds_between(epochs, start)
        fields |= {
            f"id{side + 1}": columns.ids[objects],
            f"name{side + 1}": columns.names[objects],
            f"state{side + 1}": events.states(found, side),
            f"age{side + 1}_s": age_at_start_s + fields["tca_s"],
        }
        if columns.is_from_forecast.any():
            fields[f"behaviour{side + 1}"] = behaviours_of(columns)[objects]
        if options.follows_sources and has_spans(columns).any():
            fields[f"extrapolated{side + 1}"] = leaves_table(columns, objects, instants, instants)
    return fields
