"""Conjunctions: what a screening found."""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.pickling import public
from fastprop._catalog.columns import Columns
from fastprop._io.write.conjunctions import write_conjunctions
from fastprop._io.write.dispatch import Destination
from fastprop._report.report import LISTED, Report, record_of
from fastprop._screening.tables import tables_of
from fastprop.kernels.screening import catch


@public
class Encounter(enum.IntEnum):
    """Why an event is the nearest point of an encounter."""

    CLOSEST = catch.CLOSEST  # a minimum of the range
    AT_START = catch.AT_START  # inside the threshold at the start, and already drawing apart
    AT_END = catch.AT_END  # still closing when the span, or one of the two, ends


@public
class ClosePair(NamedTuple):
    """Two objects that touch or keep their range, as docked ones do.

    Attributes:
        id1, id2: The two objects; `id1` is the lower id.
        name1, name2: Their names.
        since_s: When they were first found so, in seconds from the start.
        range_km: Their distance then, in km.
    """

    id1: int
    id2: int
    name1: str
    name2: str
    since_s: float
    range_km: float


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conjunctions(Report):
    """Close approaches in order of time, as `screen` and `closest_approaches` return them.

    As in any Report, `ids`, `status` and `end_s` are of all the objects that were screened. The
    arrays below have one entry an event.

    Attributes:
        id1, id2: The two objects; `id1` is the lower id.
        name1, name2: Their names.
        kind: Values of `Encounter`.
        tca_s: The time of closest approach, in seconds from the start.
        state1, state2: (events, 6): their states then, in km and km/s, in `frame`.
        age1_s, age2_s: Seconds from each object's epoch to the event.
        staying_close: The pairs that touch or keep their range, each once. They are no events.
        duration_s: The span that was screened, in seconds.
        threshold_km: The threshold in km; infinite if there was none.

    Example:
        >>> import fastprop as fp
        >>> hits = fp.screen(fp.synthetic_catalog(300), "6h", threshold_km=50)
        >>> nearest = hits.miss_km.argmin()
        >>> pair, when = (hits.id1[nearest], hits.id2[nearest]), hits.tca[nearest]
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
        """The miss distance: the range at the time of closest approach, in km."""
        return np.linalg.norm(self.state2[:, :3] - self.state1[:, :3], axis=1)

    @property
    def speed_km_s(self) -> Floats:
        """The relative speed at the time of closest approach, in km/s."""
        return np.linalg.norm(self.state2[:, 3:] - self.state1[:, 3:], axis=1)

    @property
    def miss_ric_km(self) -> Floats:
        """(events, 3): the second's radial, in-track and cross-track offset from the first, km."""
        r, v = self.state1[:, :3], self.state1[:, 3:]
        normal = np.cross(r, v)
        axes = np.stack([r, np.cross(normal, r), normal], axis=1)
        with np.errstate(invalid="ignore"):  # a radial fall has no plane
            axes /= np.linalg.norm(axes, axis=2, keepdims=True)
        return np.einsum("ijk,ik->ij", axes, self.state2[:, :3] - r)

    def save(self, path: Destination) -> None:
        """Write the screening as JSON or CSV.

        Args:
            path: A name that ends in .json or .csv, or "-" for the events as CSV on standard
                output. Beside NAME.csv, which holds the events, go NAME.staying_close.csv and
                NAME.ended.csv.

        Example:
            >>> hits.save("conjunctions.json")  # doctest: +SKIP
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
            more = ", ..." if pairs > LISTED else ""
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

    ranges_km = np.linalg.norm(states[close, 1, :3] - states[close, 0, :3], axis=1)
    staying_close = []
    for finding, range_km in zip(close, ranges_km.tolist(), strict=True):
        id1, id2 = columns.ids[rows[finding]].tolist()
        name1, name2 = columns.names[rows[finding]].tolist()
        since_s = float(found[finding, catch.TIME])
        staying_close.append(ClosePair(id1, id2, name1, name2, since_s, range_km))
    fields: dict[str, Any] = {
        "kind": found[events, catch.KIND].astype(np.int8),
        "tca_s": found[events, catch.TIME],
        "staying_close": tuple(staying_close),
    }
    for side in (0, 1):
        objects = rows[events, side]
        age_at_start_s = time.seconds_between(columns.epochs[objects], start)
        fields |= {
            f"id{side + 1}": columns.ids[objects],
            f"name{side + 1}": columns.names[objects],
            f"state{side + 1}": states[events, side],
            f"age{side + 1}_s": age_at_start_s + fields["tca_s"],
        }
    return fields
