"""Conjunctions: what a screening found."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.pickling import public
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
