"""Delimited text: finds the header and the delimiter, and splits the rows into columns."""

import csv
import itertools
import re
from collections.abc import Generator, Iterable, Iterator

from fastprop._base.checks import shown
from fastprop._base.errors import InputError
from fastprop._io.syntax.keywords import (
    OF_OBJECTS,
    UNITS,
    Heading,
    Rank,
    Vocabulary,
    squeezed,
    units_of,
)
from fastprop._io.syntax.records import BLOCK_ROWS, Records
from fastprop._io.syntax.text_file import Line, TextFile, numbered_lines

MAX_TITLE_LINES = 100
MAX_COLUMNS = 1000
_OF_A_FORECAST = (
    "this is the table of a forecast, which holds only the element sets or states behind it. To "
    "keep the forecast itself, save it as .npz."
)
_MAX_ROW_LINES = 10  # a quoted cell may hold line ends, but a stray quote must not eat the file
_HEAD = 100_000  # characters in which a header that is too wide has to show itself
_DELIMITERS = ",;\t|"


def read_tables(source: TextFile, vocabulary: Vocabulary = OF_OBJECTS) -> Iterator[Records]:
    """The rows in blocks, at least one for each header. Joined files have several headers."""
    lines = numbered_lines(source.text)
    header = _first_header(lines, vocabulary)
    if header is None:
        refuse_wide_table(source, vocabulary)
    while header:
        table = _Table(source, vocabulary, header, lines)
        header = yield from table.blocks()
        lines = table.lines


def has_header(text: str) -> bool:
    """Whether the text begins like a table that has known columns."""
    return _first_header(numbered_lines(text), OF_OBJECTS) is not None


def refuse_wide_table(source: TextFile, vocabulary: Vocabulary = OF_OBJECTS) -> None:
    """For a file in which no header was found: raise if its width is why."""
    for number, line in numbered_lines(source.text[:_HEAD]):
        for delimiter in _DELIMITERS:
            if line.count(delimiter) >= MAX_COLUMNS and _known(line, delimiter, vocabulary) > 1:
                raise InputError(
                    f"{source.name} line {number}: the table has more than {MAX_COLUMNS:,} "
                    "columns, which is the limit. Delete those that are not needed."
                )


def _first_header(lines: Iterator[Line], vocabulary: Vocabulary) -> Line | None:
    not_empty = ((number, line) for number, line in lines if line)
    for number, line in itertools.islice(not_empty, MAX_TITLE_LINES + 1):
        if _delimiter_of_header(line, vocabulary):
            return number, line
    return None


def _is_later_header(line: str, vocabulary: Vocabulary) -> bool:
    """A row that lacked its line end when a header was joined to it is a bad row, not a header."""
    return not re.search(r"\d[.,]\d", line) and _delimiter_of_header(line, vocabulary) is not None


def _delimiter_of_header(line: str, vocabulary: Vocabulary) -> str | None:
    """The delimiter that splits a line into the most known headings, if into two or more."""
    usable = [delimiter for delimiter in _DELIMITERS if 0 < line.count(delimiter) < MAX_COLUMNS]
    known = {delimiter: _known(line, delimiter, vocabulary) for delimiter in usable}
    return max((one for one in usable if known[one] > 1), key=known.__getitem__, default=None)


def _known(line: str, delimiter: str, vocabulary: Vocabulary) -> int:
    headings, _ = _split([line], delimiter)
    return sum(vocabulary.field_named(heading) is not None for heading in headings)


def _split(lines: Iterable[str], delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that begins these lines, and how many lines it takes."""
    reader = csv.reader((f"{x}\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:  # a cell beyond the csv module's own limit
        return [""], 1


class _Table:
    """The rows under one header."""

    def __init__(
        self, source: TextFile, vocabulary: Vocabulary, header: Line, lines: Iterator[Line]
    ) -> None:
        self.source, self.vocabulary, self.lines = source, vocabulary, lines
        self.header_number, self.header = header
        self.delimiter = _delimiter_of_header(self.header, vocabulary) or ","
        self.headings, _ = _split([self.header], self.delimiter)
        while not self.headings[-1].strip():
            self.headings.pop()
        self.rivals: dict[int, str] = {}  # the key of each column that yields to another
        columns = self._columns()
        self.places = {key: place for key, (place, _) in columns.items()}
        self.units = {key: known.unit for key, (_, known) in columns.items()}

    def blocks(self) -> Generator[Records, None, Line | None]:
        """Yields the rows, and returns the next header."""
        delimiter, width = self.delimiter, len(self.headings)
        a_heading = self.headings[self.places.get("EPOCH", min(self.places.values()))].strip()
        filler = f'{delimiter} \t"'
        cells: list[str] = []
        line_numbers: list[int] = []
        number = 0
        while entry := next(self.lines, None):
            number, line = entry
            if not line.strip(filler) or line == self.header:
                continue
            if a_heading in line and _is_later_header(line, self.vocabulary):
                break
            row = self._quoted_row(line) if '"' in line else line.split(delimiter)
            if len(row) != width and not self._trim(row, entry):
                continue
            if not line_numbers and self._take_units(row, number):
                continue
            if len(line_numbers) == BLOCK_ROWS and self._stands_alone(row):
                yield self._records(cells, line_numbers, ends_file=False)
                cells, line_numbers = [], []
            cells += row
            line_numbers.append(number)
        last_line_is_row = bool(line_numbers) and line_numbers[-1] == number
        yield self._records(cells, line_numbers, last_line_is_row and self.source.ends_mid_line)
        return entry

    def _stands_alone(self, row: list[str]) -> bool:
        """Whether rows like this need no others to settle the order of day and month."""
        return "EPOCH" in self.places and row[self.places["EPOCH"]].lstrip()[:4].isdecimal()

    def _records(self, cells: list[str], line_numbers: list[int], ends_file: bool) -> Records:
        if self.units.get("AREA") == "":
            problem = f"the column {shown(self.headings[self.places['AREA']])} has no unit"
            raise self.source.error(self.header_number, f"{problem}. Write area_m2 or area_km2.")
        width = len(self.headings)
        for place, key in self.rivals.items():
            self._note_rival(place, cells[place::width], key, cells[self.places[key] :: width])
        last_key = next((key for key, place in self.places.items() if place == width - 1), "")
        return Records(
            self.source,
            line_numbers,
            {key: cells[place::width] for key, place in self.places.items()},
            self.units,
            unended=last_key if ends_file else "",
            delimiter=self.delimiter,
            headings=self.headings,
        )

    def _note_rival(self, place: int, cells: list[str], key: str, used: list[str]) -> None:
        if any(
            cell.strip() not in ("", other.strip()) for cell, other in zip(cells, used, strict=True)
        ):
            loser, winner = shown(self.headings[place]), shown(self.headings[self.places[key]])
            message = f"the column {loser} is not used, since {winner} gives the same thing."
            self.source.note(f"rival {loser}", self.header_number, message)

    def _columns(self) -> dict[str, tuple[int, Heading]]:
        """The place and the unit of each field. A CCSDS keyword goes before another name for it."""
        fields = enumerate(map(self.vocabulary.field_named, self.headings))
        known_places = {place: known for place, known in fields if known}
        columns: dict[str, tuple[int, Heading]] = {}
        for place, known in sorted(known_places.items(), key=lambda item: item[1].rank):
            first_place, first = columns.setdefault(known.key, (place, known))
            if first_place == place:
                continue
            if first.rank == known.rank != Rank.LOOSE:
                both = f"{shown(self.headings[first_place])} and {shown(self.headings[place])}"
                problem = f"the columns {both} give the same thing. Keep one."
                raise self.source.error(self.header_number, problem)
            if known.key == "EPOCH" and "TIME_OF_DAY" not in columns:  # "epoch" and "time"
                columns["TIME_OF_DAY"] = place, known
            else:
                self.rivals[place] = known.key
        unknown = (text for place, text in enumerate(self.headings) if place not in known_places)
        if "behaviour" in self.headings and "EPOCH" in columns:
            self.source.note("behaviour", self.header_number, _OF_A_FORECAST)
        unused = list(filter(self.vocabulary.looks_meaningful, unknown))
        self.source.note_unused(self.header_number, "column", unused, self.vocabulary.advice)
        return columns

    def _quoted_row(self, line: str) -> list[str]:
        """The cells of a row with quotes, which may take the next lines too."""
        self.lines, ahead = itertools.tee(self.lines)
        following = (text for _, text in itertools.islice(ahead, _MAX_ROW_LINES - 1))
        row, taken = _split(itertools.chain([line], following), self.delimiter)
        if '="' in line:  # how a spreadsheet is told that a cell is text
            row = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in row]
        width = len(self.headings)
        if taken > 1:
            hides_a_row = any(cell.count(self.delimiter) >= width - 1 for cell in row)
            if hides_a_row or len(row) < width or "".join(row[width:]).strip():
                return []  # a stray quote: the next lines are rows of their own
            for _ in range(taken - 1):
                next(self.lines)
        return row

    def _trim(self, row: list[str], entry: Line) -> bool:
        """Drop a row's empty cells beyond the header. A row that still does not fit is reported."""
        width = len(self.headings)
        number, line = entry
        if len(row) > width and not "".join(row[width:]).strip():
            del row[width:]
            return True
        counts = f"the row has {len(row)} cells but the header has {width}."
        if line.count('"') % 2:
            reason = "a quote is not closed: the row is cut off, or the quote is a stray one."
        elif len(row) < width:
            reason = f"{counts} It is cut off, or lacks a cell."
        else:
            reason = f"{counts} Put quotes around a cell that holds {self.delimiter!r}."
        if not line.lstrip().startswith("#"):
            self.source.reject(number, reason)
        return False

    def _take_units(self, row: list[str], number: int) -> bool:
        """Adopt the units in the first row, if it holds those and no values."""
        given = {key: squeezed(row[place]) for key, place in self.places.items()}
        is_unit = {key: word in map(squeezed, units_of(key)) for key, word in given.items()}
        has_value = any(word[:1].isdigit() and not is_unit[key] for key, word in given.items())
        has_unit = any(is_unit[key] and word != "NA" for key, word in given.items())
        if has_value or not has_unit:
            return False
        for key, word in given.items():
            if is_unit[key] and squeezed(self.units[key]) in ("", word):
                self.units[key] = word
            elif is_unit[key] or (word and key in UNITS and not self.units[key]):
                unit, heading = row[self.places[key]], self.headings[self.places[key]]
                problem = f"the unit {shown(unit)} does not fit the column {shown(heading)}"
                raise self.source.error(number, f"{problem}. Correct one of them.")
        return True
