"""Report: what a run did with each object. Every kind of result is one."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.data_frames import data_frame
from fastprop._base.pickling import Versioned, public
from fastprop._report.status import Status

# The bits of `RunRecord.flags`. Stored files hold them. Releases up to 0.2 told by the last two
# which source an object followed; now the settings say that.
NO_BALLISTIC, NO_RADIATION, BY_SGP4, BY_TABLE = 2, 4, 1, 8

# A reopened file may not say which method each object took, nor its force calls.
UNKNOWN_FLAGS = np.empty(0, np.int8)
UNKNOWN_CALLS = -1

SET_EPOCH = "set_epoch_utc"  # the column of `RunRecord.epochs` in tables
LISTED = 3  # objects that a line of a summary names


class Edge(NamedTuple):
    """An instant at which an object's state jumps, as at a burn."""

    row: int
    time_s: float
    before: Floats  # the state, in the result's frame
    after: Floats


class RunRecord(NamedTuple):
    """What a Report knows besides its public fields."""

    starts: Ints  # one instant for all, of shape (), or one an object
    flags: NDArray[np.int8]
    notes: tuple[tuple[str, str], ...] = ()  # more lines for the summary: a label and a text each
    epochs: Ints | None = None  # of the objects' records, if some id has several
    edges: tuple[Edge, ...] = ()  # within the times of a result that has states, by row and time


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Versioned):
    """The objects of a run, what became of each, and the run's settings.

    `status` holds values of `Status`. `end_s` is when an object ended, in seconds from its start,
    and NaN if it did not. `force_calls` counts the evaluations of the forces that it took.
    `settings` has the method and the forces as plain values, fit for JSON.
    """

    ids: Ints
    names: NDArray[np.str_]
    designators: NDArray[np.str_]
    status: NDArray[np.int8]
    end_s: Floats
    force_calls: Ints
    frame: str
    settings: dict[str, Any]
    _record: RunRecord

    @property
    def start(self) -> Any:
        """t = 0 as a datetime64 in UTC; with start="epoch", an array of one an object."""
        return time.tai_to_utc(self._record.starts)[()]

    @property
    def end_times(self) -> time.Dates:
        """When each object ended, as by re-entry: datetime64 in UTC, and NaT if it did not."""
        ends = time.tai_to_utc(time.after(self._record.starts, np.nan_to_num(self.end_s)))
        return np.where(np.isnan(self.end_s), np.datetime64("NaT", "ns"), ends)

    def summary(self) -> str:
        """A few lines on the objects, the start, the model, and what ended and why."""
        start = "each object's epoch"
        if not self._record.starts.ndim:
            start = f"{time.format_utc(self._record.starts, 'ms')}Z"
        lines = [
            ("objects", f"{len(self.ids):,}"),
            ("start", start),
            ("model", model_text(self)),
            ("frame", self.frame),
        ]
        for bit, label, lack in (
            (NO_BALLISTIC, "no drag", "no ballistic coefficient, or a negative B*"),
            (NO_RADIATION, "no srp", "no radiation coefficient"),
        ):
            if count := np.count_nonzero(self._record.flags & bit):
                lines.append((label, f"{count:,} with {lack}"))
        lines += self._record.notes
        lines += [("ended", text) for text in self._endings() or ["none"]]
        return "\n".join(f"{label:<9}{text}" for label, text in lines)

    def to_pandas(self) -> Any:
        """What became of the objects, as a table.

        Returns:
            A pandas.DataFrame with a row an object: id, name, designator, start_utc, status, end_s,
            end_utc and force_calls. If an id has several records, set_epoch_utc tells them apart.

        Example:
            >>> fp.propagate_to("out.npz", cat, "14d").to_pandas().query("status != 'ok'")
        """
        table = {
            "id": self.ids,
            "name": self.names,
            "designator": self.designators,
            "start_utc": np.broadcast_to(self.start, len(self.ids)),
            "status": np.array([Status(code).name.lower() for code in self.status.tolist()], str),
            "end_s": self.end_s,
            "end_utc": self.end_times,
            "force_calls": self.force_calls,
        }
        if self._record.epochs is not None:
            table[SET_EPOCH] = time.tai_to_utc(self._record.epochs)
        return data_frame(table)

    def _endings(self) -> list[str]:
        texts = []
        for status in list(Status)[1:]:
            if len(rows := np.flatnonzero(self.status == status)):
                first = rows[np.argsort(abs(self.end_s[rows]), kind="stable")[:LISTED]]
                listed = [f"{self.ids[i]} at {self.end_s[i] / time.DAY_S:.3g} d" for i in first]
                more = ", ..." if len(rows) > LISTED else ""
                texts.append(f"{len(rows):,} {status.reason} ({', '.join(listed)}{more})")
        return texts

    def _plain_state(self) -> dict[str, Any]:
        record = self._record._asdict() | {"edges": [tuple(edge) for edge in self._record.edges]}
        record["traits"] = record.pop("flags")  # its name in files
        return super()._plain_state() | {"_record": record}

    @classmethod
    def _attributes(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        if version == 0:
            state["_record"] = {"starts": state.pop("_starts"), "traits": state.pop("_traits")}
        record = dict(state["_record"])
        record["edges"] = tuple(Edge(*edge) for edge in record.get("edges", ()))
        return state | {"_record": RunRecord(flags=record.pop("traits"), **record)}

    def __repr__(self) -> str:
        ended = np.count_nonzero(self.status)
        return (
            f"<{type(self).__name__} of {len(self.ids):,} objects in {self.frame}, {ended:,} ended>"
        )


def record_of(report: Report) -> RunRecord:
    """The part of a report that is for fastprop's own use."""
    return report._record


def model_text(report: Report) -> str:
    """The method and the forces in words."""
    if "model" in report.settings:
        return str(report.settings["model"])
    method, flags = report.settings["method"]["name"], report._record.flags
    by_sgp4, by_table = (np.count_nonzero(flags & bit) for bit in (BY_SGP4, BY_TABLE))
    if method == "sgp4" or 0 < by_sgp4 == len(flags):
        return "sgp4"
    method = method.replace("auto", "gauss-jackson") if len(flags) else method
    text = f"{method}, {report.settings['forces']['name']}"
    followed = [f"sgp4 for {by_sgp4:,} element sets"] if by_sgp4 else []
    if by_table:
        return "; ".join([*followed, f"their tables for {by_table:,} ephemerides", f"else {text}"])
    return "; ".join([*followed, f"for state vectors {text}"]) if by_sgp4 else text
