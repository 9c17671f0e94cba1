"""CelesTrak's space weather files, as CSV and in fixed columns."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints, shown
from fastprop._base.errors import InputError, warn
from fastprop._base.time import DAY_NS, tai_to_utc
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.numerals import parse_number
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile, numbered_lines

_AP = (*(f"AP{k}" for k in range(1, 9)), "AP_AVG")
_FLUX = ("F10.7_OBS", "F10.7_OBS_CENTER81")
_KIND = "F10.7_DATA_TYPE"
_COLUMNS = ("DATE", _KIND, *_FLUX, *_AP)
# Observed, interpolated between observations, predicted for a day, predicted for a month.
_STAGE_OF_KIND = {"OBS": 0, "INT": 0, "PRD": 1, "PRM": 2}
# Each section's kind, and the counts of values in its rows: predicted rows may lack the qualifier.
_SECTIONS = {
    "OBSERVED": ("OBS", (33,)),
    "DAILY_PREDICTED": ("PRD", (32, 33)),
    "MONTHLY_PREDICTED": ("PRM", (12,)),
    "MONTHLY_FIT": ("PRM", (12,)),
}
_NOT_MEASURED = ("2", "3", "4")  # of the flux qualifier
_LONGEST_STEP_DAYS = 31
_FETCH = "Fetch the file again."

_Row = tuple[int, Sequence[str]]  # the line, and the cells of _COLUMNS


class WeatherRows(NamedTuple):
    """Rows by rising date: observed days, predicted days, then predicted months."""

    days: Ints  # from 1970-01-01
    flux: Floats
    mean_flux: Floats
    ap: Floats  # (rows, 9): eight intervals and the day's; NaN in monthly rows
    interpolated: Bools
    predicted: Bools


def read_space_weather(source: TextFile) -> WeatherRows:
    """The rows of either form. Every fault is an error, since no day can be left out."""
    in_sections = re.search(r"(?mi)^\W*BEGIN\s+OBSERVED", source.text)
    rows = list(_fixed_rows(source) if in_sections else _csv_rows(source))
    if not rows:
        raise InputError(f"{source.name} has no rows of space weather. {_FETCH}")
    lines = np.array([line for line, _ in rows])
    cells = dict(zip(_COLUMNS, zip(*(row for _, row in rows), strict=True), strict=True))

    kinds = [kind.strip().upper() for kind in cells[_KIND]]
    for line, kind in zip(lines, kinds, strict=True):
        if kind not in _STAGE_OF_KIND:
            raise source.error(line, f"{_KIND} is {shown(kind)}; give OBS, INT, PRD or PRM.")
    stages = np.array([_STAGE_OF_KIND[kind] for kind in kinds])
    daily = np.flatnonzero(stages < 2)
    values = np.full((len(rows), len(_FLUX) + len(_AP)), np.nan)
    for k, name in enumerate(_FLUX):
        values[:, k] = _numbers(source, name, cells[name], lines, 30, 3000)
    for k, name in enumerate(_AP, len(_FLUX)):
        of_days = [cells[name][row] for row in daily.tolist()]
        values[daily, k] = _numbers(source, name, of_days, lines[daily], 0, 400)

    days = _days(source, cells["DATE"], lines)
    order = _in_sequence(source, lines, days, stages, values)
    for note in source.notes.values():
        warn(note)
    values, interpolated = values[order], (np.array(kinds) == "INT")[order]
    return WeatherRows(
        days[order], values[:, 0], values[:, 1], values[:, 2:], interpolated, stages[order] > 0
    )


def _csv_rows(source: TextFile) -> Iterator[_Row]:
    headings: list[str] = []
    places: list[int] = []
    delimiter = ","
    for number, line in numbered_lines(source.text):
        if header := re.search(r"(?i)AP1[\"' ]*([,;\t|])", line):
            delimiter = header[1]
            headings = [_plain(cell) for cell in _cells(line, delimiter)]
            while headings and not headings[-1]:
                headings.pop()
            for name in _COLUMNS:
                if (count := headings.count(_plain(name))) != 1:
                    problem = f"the header has {count} columns named {name}, and needs one."
                    raise source.error(number, f"{problem} {_FETCH}")
            places = [headings.index(_plain(name)) for name in _COLUMNS]
        elif headings and line.strip(f'{delimiter} \t"') and not line.lstrip().startswith("#"):
            cells = _cells(line, delimiter)
            if len(cells) < len(headings) or "".join(cells[len(headings) :]).strip():
                problem = f"the row has {len(cells)} cells but the header has {len(headings)}"
                raise source.error(number, f"{problem}: it is cut off or damaged. {_FETCH}")
            yield number, [cells[place] for place in places]
    if not headings:
        raise InputError(
            f"{source.name} is not a space weather file: it has neither a header with DATE and AP1 "
            "nor a line BEGIN OBSERVED. Give CelesTrak's SW-All or SW-Last5Years, .csv or .txt."
        )


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).upper()


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _fixed_rows(source: TextFile) -> Iterator[_Row]:
    """No value fills its columns, so blanks part them all, however an editor has changed those."""
    section, number = "", 0
    for number, line in numbered_lines(source.text):
        words = line.upper().split()
        if not words or words[0].startswith("#"):
            continue
        if not section:
            if words[0] == "BEGIN" and " ".join(words[1:]) in _SECTIONS:
                section = words[1]
            elif words[0] in ("BEGIN", "END") or re.match(r"\s*\d{4}\s+\d+\s+\d+\s", line):
                problem = f"{shown(line.strip())} is in no known section."
                raise source.error(number, f"{problem} {_FETCH}")
        elif words == ["END", section]:
            section = ""
        else:
            kind, counts = _SECTIONS[section]
            if len(words) not in counts:
                problem = f"the row has {len(words)} values, and those of {section} have"
                raise source.error(
                    number, f"{problem} {counts[0]}: it is cut off or damaged. {_FETCH}"
                )
            if kind == "OBS" and words[27] in _NOT_MEASURED:
                kind = "INT"
            ap = [""] * len(_AP) if kind == "PRM" else words[14:23]
            yield number, ["-".join(words[:3]), kind, *words[-3:-1], *ap]
    if section:
        raise source.error(number, f"the file is cut off before END {section}. {_FETCH}")


def _numbers(
    source: TextFile, name: str, cells: Sequence[str], lines: Ints, low: float, high: float
) -> Floats:
    value_of = {cell: _number(cell) for cell in set(cells)}
    values = np.array([value_of[cell] for cell in cells], np.float64)
    bad = ~((low <= values) & (values <= high))
    if bad.any():
        row = int(bad.argmax())
        value = shown(cells[row].strip()) if cells[row].strip() else "missing"
        problem = f"{name} is {value}; give a number from {low} to {high}"
        raise source.error(lines[row], f"{problem}, or fetch the file again.")
    return values


def _number(cell: str) -> float:
    try:
        value, unit = parse_number(cell, set())
    except ValueError:
        return np.nan
    return np.nan if unit else value


def _days(source: TextFile, cells: Sequence[str], lines: Ints) -> Ints:
    stamps = [cell.strip() if ":" in cell else f"{cell.strip()}T00:00:00" for cell in cells]
    dates = Records(TextFile(source.name, ""), lines.tolist(), {"EPOCH": stamps})
    utc = tai_to_utc(read_epochs(dates, by_hand=True)).astype(np.int64)
    bad = ~dates.good | (utc % DAY_NS != 0)
    if bad.any():
        row = int(bad.argmax())
        raise source.error(lines[row], f"DATE is {shown(cells[row])}; write it like 2024-11-01.")
    return utc // DAY_NS


def _in_sequence(source: TextFile, lines: Ints, days: Ints, stages: Ints, values: Floats) -> Ints:
    """The rows by date, without exact repeats. Gaps and contradictions are refused."""
    order = np.argsort(days, kind="stable")
    content = np.column_stack([days, stages, np.nan_to_num(values)])[order]
    order = order[np.r_[True, np.diff(content, axis=0).any(axis=1)]]
    steps = np.diff(days[order])
    longest = np.where(stages[order[1:]] == 2, _LONGEST_STEP_DAYS, 1)
    bad = (steps == 0) | (steps > longest) | (np.diff(stages[order]) < 0)
    if bad.any():
        k = bad.argmax()
        before, row = order[k], order[k + 1]
        earlier, date = days[[before, row]].astype("datetime64[D]")
        if steps[k] == 0:
            problem = f"line {lines[before]} has other values for {date}. Keep one of the rows."
        elif steps[k] > longest[k]:
            problem = f"the rows between {earlier} and {date} are missing. {_FETCH}"
        else:
            problem = f"{date} is out of turn: observed rows come first, monthly last. {_FETCH}"
        raise source.error(lines[row], problem)
    return order
