"""Delimited text: finds the header and the delimiter, and splits the rows into columns."""

import csv
import re
from collections.abc import Iterator

from .._checks import shown
from .keywords import Field, field_named
from .records import Records
from .source import Source

MAX_TITLE_LINES = 100
MAX_COLUMNS = 1000
_MAX_ROW_LINES = 10  # a quoted cell may hold line ends, but a stray quote must not eat the file
_DELIMITERS = ",;\t|"


def read_tables(source: Source) -> Iterator[Records]:
    """The table under each header of the file: one, unless files were joined."""
    head = source.text.split("\n", MAX_TITLE_LINES + 1)[: MAX_TITLE_LINES + 1]
    at = next((i for i, line in enumerate(head) if _delimiter_of_header(line)), None)
    lines = [] if at is None else source.text.split("\n")
    while at is not None:
        records, at = _read_table(source, lines, at)
        yield records


def _delimiter_of_header(line: str) -> str | None:
    """The delimiter that splits a line into the most known headings, if into two or more."""
    best, most = None, 1
    for delimiter in _DELIMITERS:
        if 0 < line.count(delimiter) < MAX_COLUMNS:
            known = sum(map(bool, map(field_named, _split([line], delimiter)[0])))
            if known > most:
                best, most = delimiter, known
    return best


def _split(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that begins these lines, and how many lines it takes."""
    reader = csv.reader((f"{x}\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:  # a cell beyond the csv module's own limit
        return lines[:1], 1


def _read_table(source: Source, lines: list[str], at: int) -> tuple[Records, int | None]:
    """The table whose header is lines[at], and the place of the next header."""
    header = lines[at]
    delimiter = _delimiter_of_header(header) or ","
    headings = _split([header], delimiter)[0]
    while not headings[-1].strip():
        headings.pop()
    width, columns = len(headings), _columns(source, headings, at + 1)
    a_heading = headings[columns.get("EPOCH", min(columns.values()))[0]].strip()
    filler = f'{delimiter} \t"'

    cells: list[str] = []
    numbers: list[int] = []
    next_header, at = None, at + 1
    while at < len(lines):
        line, taken = lines[at], 1
        if not line.strip(filler) or line == header:
            at += 1
            continue
        if a_heading in line and _delimiter_of_header(line):
            next_header = at
            break
        if '"' in line:
            row, taken = _split(lines[at : at + _MAX_ROW_LINES], delimiter)
            if '="' in line:  # how a spreadsheet is told that a cell is text
                row = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in row]
            if taken > 1 and any(c.count(delimiter) >= width - 1 for c in row if "\n" in c):
                row = []  # two stray quotes, with other rows between them
        else:
            row = line.split(delimiter)
        if len(row) > width and not "".join(row[width:]).strip():
            del row[width:]
        if len(row) == width:
            cells += row
            numbers.append(at + 1)
        else:
            taken = 1
            if not line.lstrip().startswith("#"):
                source.reject(at + 1, _why_misshapen(line, len(row), width))
        at += taken

    ends_file = source.ends_mid_line and numbers[-1:] == [len(lines)]
    records = Records(
        source,
        numbers,
        {key: cells[place::width] for key, (place, _) in columns.items()},
        {key: known.unit for key, (_, known) in columns.items()},
        unended=next((k for k in columns if ends_file and columns[k][0] == width - 1), ""),
        usual_marks={","} if delimiter == ";" else set(),
    )
    return records, next_header


def _columns(source: Source, headings: list[str], line: int) -> dict[str, tuple[int, Field]]:
    """The place and the unit of each field. A CCSDS keyword goes before another name for it."""
    columns: dict[str, tuple[int, Field]] = {}
    for place, heading in enumerate(headings):
        known = field_named(heading)
        if known is None:
            if re.match(r"\s*(area|mass|ballistic|srp)[\W_]", heading, re.IGNORECASE):
                message = f"the column {shown(heading)} is not used. Give m2, km2, kg or m2_kg."
                source.note(heading, line, message)
            continue
        if known.key == "AREA" and not known.unit:
            raise source.error(line, f"{shown(heading)} has no unit. Write area_m2 or area_km2.")
        rival_place, rival = columns.setdefault(known.key, (place, known))
        if rival_place != place and rival.is_standard == known.is_standard:
            both = f"{shown(headings[rival_place])} and {shown(heading)}"
            raise source.error(line, f"the columns {both} give the same thing. Keep one.")
        if known.is_standard:
            columns[known.key] = place, known
    return columns


def _why_misshapen(line: str, cells: int, width: int) -> str:
    if line.count('"') % 2:
        return "a quote is not closed: the row is cut off, or the quote is a stray one."
    cause = "It is cut off, or lacks a cell" if cells < width else "Quote a cell with a delimiter"
    return f"the row has {cells} cells but the header has {width}. {cause}."
