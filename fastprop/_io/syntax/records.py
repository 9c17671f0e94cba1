"""Records: what every syntax is parsed into, and where the faults of single records collect."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fastprop._base.checks import Bools, Floats, shown
from fastprop._io.syntax.keywords import UNITS, field_named, unit_factor
from fastprop._io.syntax.numerals import decimal_marks, parse_number
from fastprop._io.syntax.text_file import TextFile

BLOCK_ROWS = 2000  # records read at a time: their cells stay in the cache until they are numbers
CUT_OFF = "the file ends inside this record. Fetch it again."
_NO_VALUE = {"", "NULL", "NONE", "NAN", "NA", "N/A", "#N/A", "-"}


@dataclass
class Message:
    """One record of KVN, XML or JSON, while it is being parsed."""

    kind: str  # "OMM", "OPM" or "OEM"; empty if the file does not say
    line: int
    values: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    comments: list[tuple[int, str]] = field(default_factory=list)
    fault: tuple[int, str] | None = None
    manoeuvre_line: int = 0
    unended: str = ""  # the key of a value that ends the file, with no line end after it

    def put(self, name: str, value: str, line: int) -> None:
        """Take a keyword's value, if a reader uses it."""
        known = field_named(name)
        if known is None:
            if name.upper() == "MAN_EPOCH_IGNITION":
                self.manoeuvre_line = self.manoeuvre_line or line
            return
        if known.unit and value:
            value = f"{value} {known.unit}" if known.key == "EPOCH" else f"{value} [{known.unit}]"
        self.lines.setdefault(known.key, line)
        if self.values.setdefault(known.key, value) != value:
            both = f"{shown(self.values[known.key])} and {shown(value)}"
            self.reject(line, f"{known.key} is given twice in one record, as {both}. Keep one.")

    def require_version(self, version: str) -> None:
        """Refuse a version of the standard that might give its keywords another meaning."""
        if version.partition(".")[0].strip() not in ("", "1", "2", "3"):
            self.reject(
                self.line, f"{self.kind} version {shown(version)} is not known; give 1 to 3."
            )

    def reject(self, line: int, reason: str) -> None:
        """Mark the record as bad; the first reason stands."""
        self.fault = self.fault or (line, reason)


@dataclass
class Records:
    """Columns of text under their CCSDS keywords. A bad row is reported once, and then dropped."""

    source: TextFile
    lines: Sequence[int]
    cells: dict[str, Sequence[str]]
    units: dict[str, str] = field(default_factory=dict)
    lines_of: dict[str, Sequence[int]] = field(default_factory=dict)  # if not on the row's line
    kind: str = ""  # as in Message
    unended: str = ""  # the key of the last row's value that ends the file, as in Message
    usual_marks: set[str] = field(default_factory=set)  # if no cell shows the decimal mark

    def __post_init__(self) -> None:
        self.good: Bools = np.ones(len(self.lines), bool)

    @classmethod
    def of_messages(cls, source: TextFile, messages: Sequence[Message]) -> Self:
        keys = sorted(set().union(*(message.values for message in messages)))
        records = cls(
            source,
            [message.line for message in messages],
            {key: [message.values.get(key, "") for message in messages] for key in keys},
            lines_of={key: [one.lines.get(key, one.line) for one in messages] for key in keys},
            kind=messages[0].kind,
            unended=messages[-1].unended,
        )
        for row, message in enumerate(messages):
            if message.fault:
                source.reject(*message.fault)
                records.good[row] = False
        return records

    def __len__(self) -> int:
        return len(self.lines)

    def line(self, row: int, key: str = "") -> int:
        """The line of a row's value."""
        return self.lines_of.get(key, self.lines)[row]

    def reject(self, row: int, reason: str, key: str = "") -> None:
        """Drop a row, and list it unless an earlier fault did."""
        if self.good[row]:
            self.good[row] = False
            self.source.reject(self.line(row, key), reason)

    def reject_value(self, row: int, key: str, way_out: object) -> None:
        """Drop a row for its value under `key`."""
        if self.good[row]:
            cell = self.text(key)[row].strip()
            self.reject(row, f"{key} is {shown(cell) if cell else 'missing'}; {way_out}.", key)

    def rows(self, mask: Bools) -> Iterator[int]:
        """The rows of a mask that are still good."""
        return iter(np.flatnonzero(mask & self.good).tolist())

    def text(self, key: str) -> Sequence[str]:
        """A column as the file has it; empty cells if it has none."""
        return self.cells[key] if key in self.cells else [""] * len(self)

    def words(self, key: str) -> dict[str, list[int]]:
        """The rows that hold each word of a column of few words, in capitals."""
        rows: dict[str, list[int]] = {}
        if key not in self.cells:
            return {"": list(range(len(self)))}
        for row, cell in enumerate(self.cells[key]):
            rows.setdefault(cell.strip().upper(), []).append(row)
        return rows

    def require_word(self, key: str, allowed: Sequence[str], way_out: str) -> None:
        """Drop the rows that hold some other word."""
        for word, rows in self.words(key).items():
            if word not in allowed:
                for row in rows:
                    self.reject_value(row, key, way_out)

    def require_format(self, version: int) -> None:
        """Drop the rows that state a later version of one of fastprop's own formats."""
        for row in self.rows(self.numbers("FORMAT_VERSION", required=False) > version):
            self.reject_value(row, "FORMAT_VERSION", "a newer fastprop wrote this. Upgrade")

    def numbers(self, key: str, required: bool = True) -> Floats:
        """A column in the standard's unit; NaN where it is empty or bad."""
        if key not in self.cells and not required:
            return np.full(len(self), np.nan)
        cells = self.text(key)
        values = np.full(len(self), np.nan)
        if self._decimal_marks == {"."} and "_" not in self._numeric_text.get(
            key, ""
        ):  # float("1_0") is 10
            try:
                values = np.fromiter(map(float, cells), np.float64, len(cells))
            except ValueError:
                values = np.fromiter(map(_float_or_nan, cells), np.float64, len(cells))
            with np.errstate(over="ignore"):
                values *= unit_factor(key, self.units.get(key, ""))
        unparsed = ~np.isfinite(values)
        values[unparsed] = np.nan
        for row in self.rows(unparsed):
            if required or cells[row].strip().upper() not in _NO_VALUE:
                try:
                    values[row] = self._number(key, cells[row])
                except ValueError as error:
                    self.reject_value(row, key, error)
        return values

    def _number(self, key: str, cell: str) -> float:
        value, unit = parse_number(cell, self._decimal_marks)
        value *= unit_factor(key, unit or self.units.get(key, ""))
        if not math.isfinite(value):
            raise ValueError("give a finite number")
        return value

    @functools.cached_property
    def _numeric_text(self) -> dict[str, str]:
        """The cells of each numeric column joined, to search them at once."""
        return {key: "".join(cells) for key, cells in self.cells.items() if key in UNITS}

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        if not self.usual_marks and not any("," in text for text in self._numeric_text.values()):
            return {"."}
        columns = (self.cells[key][:1000] for key in self._numeric_text)
        return decimal_marks(itertools.chain(*columns)) or self.usual_marks


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        return math.nan
