"""Conjunctions: what a screening found."""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._io.write.conjunctions import write_conjunctions
from fastprop._io.write.dispatch import Destination
from fastprop._report.report import LISTED, Report, record_of
from fastprop._screening.tables import tables_of
from fastprop.kernels.screening import catch


class Encounter(enum.IntEnum):
    """Why an event is the nearest point of an encounter."""

    CLOSEST = catch.CLOSEST  # a minimum of the range
    AT_START = catch.AT_START  # inside the threshold at the start, and already drawing apart
    AT_END = catch.AT_END  # still closing when the span, or one of the two, ends


class ClosePair(NamedTuple):
    """Two objects that touch or keep their range, from `since_s` on: docked ones, above all."""

    id1: int
    id2: int
    name1: str
    name2: str
    since_s: float
    range_km: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conjunctions(Report):
    """Close approaches in order of time: the arrays below have one entry an event.

    `id1` is the lower id. `kind` holds values of `Encounter`. `state1` and `state2` are in `frame`.
    `age1_s` and `age2_s` are the times from each object's epoch to the event. As in any Report,
    `ids`, `status` and `end_s` are of all the objects that were screened.
    """

    id1: Ints
    id2: Ints
    name1: NDArray[np.str_]
    name2: NDArray[np.str_]
    kind: NDArray[np.int8]
    tca_s: Floats
    state1: Floats
    state2: Floats
    age1_s: Floats
    age2_s: Floats
    staying_close: tuple[ClosePair, ...]
    duration_s: float
    threshold_km: float

    def __len__(self) -> int:
        return len(self.tca_s)

    @property
    def tca(self) -> time.Dates:
        """The time of closest approach, as datetime64 in UTC."""
        return time.tai_to_utc(time.after(record_of(self).starts, self.tca_s))

    @property
    def miss_km(self) -> Floats:
        return np.linalg.norm(self.state2[:, :3] - self.state1[:, :3], axis=1)

    @property
    def speed_km_s(self) -> Floats:
        """The relative speed."""
        return np.linalg.norm(self.state2[:, 3:] - self.state1[:, 3:], axis=1)

    @property
    def miss_ric_km(self) -> Floats:
        """(events, 3): where the second is, radially, in-track and cross-track from the first."""
        r, v = self.state1[:, :3], self.state1[:, 3:]
        normal = np.cross(r, v)
        axes = np.stack([r, np.cross(normal, r), normal], axis=1)
        with np.errstate(invalid="ignore"):  # a radial fall has no plane
            axes /= np.linalg.norm(axes, axis=2, keepdims=True)
        return np.einsum("ijk,ik->ij", axes, self.state2[:, :3] - r)

    def save(self, path: Destination) -> None:
        """Write a .json or a .csv, as the path ends. "-" is the events as CSV on standard output.

        Beside NAME.csv, which holds the events, go NAME.staying_close.csv and NAME.ended.csv.
        """
        write_conjunctions(path, tables_of(self))

    def summary(self) -> str:
        """The run's summary, and the counts of what it found."""
        within = f" within {self.threshold_km:g} km" if np.isfinite(self.threshold_km) else ""
        lines = [
            super().summary(),
            f"events   {len(self):,}{within} in {self.duration_s / 3600:g} h",
        ]
        for kind, words in (
            (Encounter.AT_START, "already inside at the start"),
            (Encounter.AT_END, "still closing at the end"),
        ):
            if count := np.count_nonzero(self.kind == kind):
                lines.append(f"flagged  {count:,} {words}")
        if self.staying_close:
            pairs = len(self.staying_close)
            verb = "pairs stay together, and are no events" if pairs > 1 else "pair stays together"
            listed = [f"{pair.id1} with {pair.id2}" for pair in self.staying_close[:LISTED]]
            more = ", ..." * (pairs > LISTED)
            lines.append(f"close    {pairs:,} {verb} ({', '.join(listed)}{more})")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Conjunctions: {len(self):,} events among {len(self.ids):,} objects>"


def once_a_pair(found: Floats) -> Floats:
    """The kernels' findings, with only the first of those that say that a pair stays close."""
    close = found[:, catch.KIND] == catch.STAYING_CLOSE
    rows = found[close][np.argsort(found[close, catch.TIME], kind="stable")]
    pairs = np.sort(rows[:, [catch.FIRST, catch.SECOND]].astype(np.int64), axis=1)
    firsts = np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_index=True)[1]
    return np.concatenate([found[~close], rows[firsts]])


def event_fields(found: Floats, columns: Columns, start: int) -> dict[str, Any]:
    """The arguments of Conjunctions that come from the kernels' findings."""
    found = once_a_pair(found)
    rows = found[:, [catch.FIRST, catch.SECOND]].astype(np.int64)
    states = found[:, catch.STATES :].reshape(-1, 2, 6)
    rank = np.argsort(np.argsort(columns.ids, kind="stable"))
    swap = rank[rows[:, 0]] > rank[rows[:, 1]]
    rows[swap], states[swap] = rows[swap, ::-1], states[swap, ::-1]
    order = np.lexsort((rank[rows[:, 1]], rank[rows[:, 0]], found[:, catch.TIME]))
    is_close = found[order, catch.KIND] == catch.STAYING_CLOSE
    events, close = order[~is_close], order[is_close]

    ids, names = columns.ids[rows[close]].T.tolist(), columns.names[rows[close]].T.tolist()
    ranges = np.linalg.norm(states[close, 1, :3] - states[close, 0, :3], axis=1).tolist()
    fields: dict[str, Any] = {
        "kind": found[events, catch.KIND].astype(np.int8),
        "tca_s": found[events, catch.TIME],
        "staying_close": tuple(
            map(ClosePair, *ids, *names, found[close, catch.TIME].tolist(), ranges)
        ),
    }
    for side in (0, 1):
        objects = rows[events, side]
        fields |= {
            f"id{side + 1}": columns.ids[objects],
            f"name{side + 1}": columns.names[objects],
            f"state{side + 1}": states[events, side],
            f"age{side + 1}_s": time.seconds_between(columns.epochs[objects], start)
            + fields["tca_s"],
        }
    return fields
