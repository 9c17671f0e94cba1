"""Records: what every syntax is parsed into, and where the faults of single records collect."""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, shown
from fastprop._base.lists import rows_by
from fastprop._io.syntax import keywords
from fastprop._io.syntax.numerals import decimal_marks, is_ambiguous, parse_number
from fastprop._io.syntax.text_file import TextFile

_SPAN_KEYS = ("USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
BLOCK_ROWS = 2000  # records read at a time: their cells stay in the cache until they are numbers
CUT_OFF = "the file ends inside this record. Fetch it again."
_NO_VALUE = {"", "NULL", "NONE", "NAN", "NA", "N/A", "#N/A", "-"}


@dataclass
class UseableSpan:
    """Of an OEM's segment. States beyond it only help an interpolation; no bound is no limit."""

    stated: dict[str, tuple[int, str]] = field(default_factory=dict)  # a line and a text, by key
    skipped: int = 0  # states before it
    is_reached: bool = False

    def reading(self, key: str, scale: str = "UTC") -> int | None:
        return _reading(self.stated[key][1], scale) if key in self.stated else None

    def is_before(self, epoch: str) -> bool:
        start = self.reading("USEABLE_START_TIME")
        return start is not None and (when := _reading(epoch)) is not None and when < start

    def is_after(self, epoch: str) -> bool:
        stop = self.reading("USEABLE_STOP_TIME")
        return stop is not None and (when := _reading(epoch)) is not None and when > stop


def _reading(text: str, scale: str = "UTC") -> int | None:
    """UTC orders the times of any one scale rightly, leap seconds too."""
    try:
        return time.parse_instant(text.removesuffix("Z"), scale)
    except ValueError:
        return None


@dataclass
class Message:
    """One record of KVN, XML or JSON, while it is being parsed."""

    kind: str  # "OMM", "OPM" or "OEM"; empty if the file does not say
    line: int
    values: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    comments: list[tuple[int, str]] = field(default_factory=list)
    fault: tuple[int, str] | None = None
    # Of an OPM: for each manoeuvre, the line and the value of each keyword.
    manoeuvres: list[dict[str, tuple[int, str]]] = field(default_factory=list)
    unended: str = ""  # the key of a value that ends the file, with no line end after it
    continues: bool = False  # whether it is a later segment of a message
    span: UseableSpan = field(default_factory=UseableSpan)
    loose: dict[str, str] = field(default_factory=dict)  # the names of loosely named values
    unused: list[str] = field(default_factory=list)  # names that look meaningful
    # Of an OEM's segment: each state as a line of KVN, and the keywords for interpolating them.
    rows: list[str] = field(default_factory=list)
    row_lines: list[int] = field(default_factory=list)
    interpolation: dict[str, tuple[int, str]] = field(default_factory=dict)
    # And the lines of its covariances as KVN has them, with each block's COVARIANCE_STOP.
    covariance_lines: list[tuple[int, str]] = field(default_factory=list)

    def put(self, name: str, value: str, line: int) -> None:
        """Take a keyword's value, if a reader uses it."""
        known = keywords.field_named(name)
        if known is None:
            self._put_unknown(name, value, line)
            return
        key = known.key
        if known.unit and value:
            value = f"{value} [{known.unit}]" if key in keywords.UNITS else f"{value} {known.unit}"
        if key in self.values:
            self._put_again(name, known, value, line)
            return
        self.values[key], self.lines[key] = value, line
        if known.rank == keywords.Rank.LOOSE:
            self.loose[key] = name

    def _put_again(self, name: str, known: keywords.Heading, value: str, line: int) -> None:
        """A loose name yields to another; two that are not loose must agree."""
        key, earlier = known.key, self.values[known.key]
        if key in self.loose and known.rank != keywords.Rank.LOOSE:
            self.values[key], self.lines[key] = value, line
            loser = self.loose.pop(key)
        elif known.rank == keywords.Rank.LOOSE:
            loser = name
        else:
            if earlier != value:
                both = f"{shown(earlier)} and {shown(value)}"
                self.reject(line, f"{key} is given twice in one record, as {both}. Keep one.")
            return
        if earlier != value:
            self.unused.append(loser)

    def _put_unknown(self, name: str, value: str, line: int) -> None:
        keyword = name.upper().replace("USABLE", "USEABLE")
        if keyword.startswith("MAN_"):
            begins = not self.manoeuvres or keyword == "MAN_EPOCH_IGNITION"
            if begins or keyword in self.manoeuvres[-1]:
                self.manoeuvres.append({})
            self.manoeuvres[-1][keyword] = line, value
        elif keyword in ("INTERPOLATION", "INTERPOLATION_DEGREE"):
            self.interpolation[keyword] = line, value.strip()
        elif keyword in _SPAN_KEYS:
            if value:
                self.span.stated[keyword] = line, value
        elif not self.kind and value and keywords.OF_OBJECTS.looks_meaningful(name):
            self.unused.append(name)

    def takes_state(self) -> bool:
        """Whether an ephemeris's next state is wanted; if so, one that was too early is dropped."""
        if "EPOCH" not in self.values:
            return True
        if self.span.is_reached or not self.span.is_before(self.values["EPOCH"]):
            self.span.is_reached = True
            return False
        self.span.skipped += 1
        for key in ("EPOCH", *keywords.POSITION, *keywords.VELOCITY):
            self.values.pop(key, None)
            self.lines.pop(key, None)
        return True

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
    delimiter: str = ""  # of a table
    headings: Sequence[str] = ()  # of a table, as it spells them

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
            if message.unused:
                source.note_unused(message.line, "key", message.unused, keywords.OF_OBJECTS.advice)
            if message.fault:
                source.reject(*message.fault)
                records.good[row] = False
        return records

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Sequence[int]) -> Self:
        """Some of the rows, in rising order."""
        taken = replace(
            self,
            lines=[self.lines[row] for row in rows],
            cells={key: [cells[row] for row in rows] for key, cells in self.cells.items()},
            lines_of={key: [lines[row] for row in rows] for key, lines in self.lines_of.items()},
            unended=self.unended if len(self) - 1 in rows[-1:] else "",
        )
        taken.good = self.good[list(rows)]
        return taken

    def line(self, row: int, key: str = "") -> int:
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

    def reject_values(self, mask: Bools, key: str, way_out: str) -> None:
        for row in self.rows(mask):
            self.reject_value(row, key, way_out)

    def reject_last(self, key: str) -> None:
        """Drop the last row, whose value under `key` ends the file and seems to lack its end."""
        way_out = "the file ends there and seems cut off. If it is whole, end the line"
        self.reject_value(len(self) - 1, key, way_out)

    def rows(self, mask: Bools) -> Iterator[int]:
        """The rows of a mask that are still good."""
        return iter(np.flatnonzero(mask & self.good).tolist())

    def text(self, key: str) -> Sequence[str]:
        """A column as the file has it; empty cells if it has none."""
        return self.cells[key] if key in self.cells else [""] * len(self)

    def filled(self, key: str) -> Bools:
        return np.array([bool(cell.strip()) for cell in self.text(key)], bool)

    def words(self, key: str) -> dict[str, list[int]]:
        """The rows that hold each word of a column of few words, in capitals."""
        if key not in self.cells:
            return {"": list(range(len(self)))}
        return rows_by(cell.strip().upper() for cell in self.cells[key])

    def require_word(self, key: str, allowed: Sequence[str], way_out: str) -> None:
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
        has_underscore = "_" in self._numeric_text.get(key, "")  # float("1_0") is 10
        if self._decimal_marks == {"."} and not has_underscore:
            try:
                values = np.fromiter(map(float, cells), np.float64, len(cells))
            except ValueError:
                values = np.fromiter(map(_float_or_nan, cells), np.float64, len(cells))
            with np.errstate(over="ignore"):
                values *= keywords.unit_factor(key, self.units.get(key, ""))
        unparsed = ~np.isfinite(values)
        values[unparsed] = np.nan
        for row in self.rows(unparsed):
            if required or cells[row].strip().upper() not in _NO_VALUE:
                try:
                    values[row] = self._number(key, row)
                except ValueError as error:
                    self.reject_value(row, key, error)
        return values

    def _number(self, key: str, row: int) -> float:
        cell = self.cells[key][row] if key in self.cells else ""
        value, unit = parse_number(cell, self._decimal_marks)
        if "," in cell:
            self._check_comma(key, row, value)
        value *= keywords.unit_factor(key, unit or self.units.get(key, ""))
        if not math.isfinite(value):
            raise ValueError("give a finite number")
        return value

    def _check_comma(self, key: str, row: int, value: float) -> None:
        """A comma beside decimal points may come from someone who writes decimal commas."""
        cell, marks = self.cells[key][row].strip(), self._decimal_marks
        if marks == {"."} and is_ambiguous(cell) and not self._commas_group_digits:
            doubt = (
                '"," may be a decimal mark or separate thousands, as other cells have decimal '
                "points. Write numbers with a decimal point and without separators"
            )
            if self.delimiter == ";":  # which is chosen where commas are decimal marks
                raise ValueError(doubt)
        elif len(marks) > 1:
            doubt = (
                "the file mixes decimal commas and decimal points, so a number such as 1.250 is in "
                "doubt, and is read as 1.25. Use one decimal mark"
            )
        else:
            return
        message = f"{key} is {shown(cell)}, read as {value:.15g}; but {doubt}."
        self.source.note("decimal marks", self.line(row, key), message)

    @functools.cached_property
    def _commas_group_digits(self) -> bool:
        """Whether a number such as 6,655.99 proves it."""
        cells = itertools.chain(*(self.cells[key] for key in self._numeric_text))
        return any(re.search(r"\d,\d{3}[.,]\d", cell) for cell in cells)

    @functools.cached_property
    def _numeric_text(self) -> dict[str, str]:
        """The cells of each numeric column joined, to search them at once."""
        return {key: "".join(cells) for key, cells in self.cells.items() if key in keywords.UNITS}

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        usual_marks = {","} if self.delimiter == ";" else set()
        if not usual_marks and not any("," in text for text in self._numeric_text.values()):
            return {"."}
        columns = (self.cells[key] for key in self._numeric_text)
        return decimal_marks(itertools.chain(*columns)) or usual_marks


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        return math.nan
