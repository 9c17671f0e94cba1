"""Spans: what passes, eclipses and crossings have in common as results."""

import functools
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.data_frames import data_frame
from fastprop._catalog.selection import checked_index
from fastprop._frames.station import Station
from fastprop._io.write.dispatch import Destination
from fastprop._io.write.event_tables import (
    EventTables,
    Instants,
    Table,
    ended_table,
    write_event_tables,
)
from fastprop._report.event_list import EventList
from fastprop._report.report import record_of

VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spans(EventList):
    """Events that each last from one time to another."""

    _object: NDArray[np.int32]  # per event: its row in `ids`
    cut_at_end: Bools
    duration_s: float

    # The columns of its tables, between the object and the flags. The first is when it begins.
    _columns: ClassVar[tuple[str, ...]]
    _caches: ClassVar[tuple[str, ...]] = ("id", "name")

    def __getitem__(self, events: Any) -> Self:
        what, other_way = type(self).__name__, "to_pandas() for columns by name"
        return self._take(checked_index(events, len(self), what, other_way))

    @functools.cached_property
    def id(self) -> Ints:
        """Each event's object."""
        return self.ids[self._object]

    @functools.cached_property
    def name(self) -> NDArray[np.str_]:
        """That object's name."""
        return self.names[self._object]

    @property
    def cut_at_start(self) -> Bools:
        """Whether the event was under way at the start, which then stands for its beginning."""
        return getattr(self, self._columns[0]) == 0

    def sorted_by(self, key: str | ArrayLike, *, descending: bool = False) -> Self:
        """The same events in another order. Ties keep theirs, and NaN comes last.

        Args:
            key: The name of an attribute that has one value an event, or such values.
            descending: Put the largest first.

        Returns:
            The sorted events.
        """
        return self._sorted(key, descending, f"id, {self._columns[0]} or {self._columns[1]}")

    def to_pandas(self) -> Any:
        """A pandas.DataFrame with a row an event, and the columns of the CSV file."""
        return data_frame(
            {
                key: self._dates(column.seconds) if isinstance(column, Instants) else column
                for key, column in self._table().items()
            }
        )

    def save(self, path: Destination) -> None:
        """Write the events to a file.

        Args:
            path: A name that ends in .json, which `open_result` reads back, or in .csv; "-" is CSV
                on standard output. Beside NAME.csv goes NAME.ended.csv.
        """
        run = {
            "start_utc": f"{time.format_utc(record_of(self).starts)}Z",
            "duration_s": self.duration_s,
            "objects": self.object_count,
            "frame": self.frame,
            "settings": self.settings,
            "stations": [asdict(station) for station in self._stations()],
        }
        others = {"ended": ended_table(self)}
        write_event_tables(
            path, EventTables(format_of(type(self)), VERSION, run, self._table(), others)
        )

    def summary(self) -> str:
        """The run's summary, and the counts of what it found."""
        hours = self.duration_s / 3600
        span = f"{hours:g} h" if hours >= 1 else f"{self.duration_s:g} s"
        span = span if hours < 1000 else f"{hours / 24:,.0f} d"
        count = f"{len(self):,} in {span}, for {len(np.unique(self._object)):,} of the objects"
        lines = [("events", count), *self._summary_lines()]
        for cut, words in (
            (self.cut_at_start & ~self.cut_at_end, "under way at the start"),
            (self.cut_at_end & ~self.cut_at_start, "under way when the span or the object ends"),
            (self.cut_at_start & self.cut_at_end, "under way throughout"),
        ):
            if cut.any():
                lines.append(("flagged", f"{cut.sum():,} {words}"))
        return "\n".join([super().summary(), *(f"{label:<9}{text}" for label, text in lines)])

    def _summary_lines(self) -> list[tuple[str, str]]:
        return []

    def _stations(self) -> tuple[Station, ...]:
        return ()

    def _labels(self) -> Table:
        return {"id": self.id, "name": self.name}

    def _table(self) -> Table:
        table = self._labels()
        for key in (*self._columns, "cut_at_start", "cut_at_end"):
            if key.endswith("_s") and not key.endswith("_deg_s"):
                instants = Instants(record_of(self).starts, getattr(self, key))
                table[key.removesuffix("_s") + "_utc"] = instants
            table[key] = getattr(self, key)
        return table

    def _dates(self, seconds: Floats) -> time.Dates:
        dates = time.tai_to_utc(time.after(record_of(self).starts, np.nan_to_num(seconds)))
        return np.where(np.isnan(seconds), np.datetime64("NaT", "ns"), dates)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,} among {self.object_count:,} objects>"


def format_of(kind: type[Spans]) -> str:
    """What its files call their format."""
    return f"fastprop {kind.__name__.lower()}"
