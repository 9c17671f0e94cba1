"""Two-line element sets in the cells of a table, or in the values of JSON."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints, shown
from fastprop._catalog.columns import Columns
from fastprop._catalog.element_sets import RANGES
from fastprop._io.read import covariances, spacecraft
from fastprop._io.read.identity import parse_id
from fastprop._io.read.omm import element_sets, require_sgp4
from fastprop._io.read.tle import fields_of_lines
from fastprop._io.read.tle_epochs import read_tle_epochs
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile

REQUIRED = ("TLE_LINE1", "TLE_LINE2")  # or TLE, which holds both


def read_tle_cells(table: Records) -> Columns:
    """The good element sets. The lines give the orbit; other columns give names and masses."""
    require_sgp4(table)
    rows, names, lines = _lines(table)
    places = [(at, at + 1) for at in range(0, len(lines), 2)]
    line_numbers = [table.line(row, key) for row in rows for key in REQUIRED]
    records, kept = fields_of_lines(table.source, lines, names, places, line_numbers)
    beside = table.take([rows[at // 2] for at in kept])
    for key in beside.cells.keys() & {*spacecraft.KEYS, *covariances.KEYS, "CREATION_DATE"}:
        records.cells[key] = beside.cells[key]
    records.units, records.delimiter = table.units, table.delimiter
    designators = zip(records.text("OBJECT_ID"), beside.text("OBJECT_ID"), strict=True)
    records.cells["OBJECT_ID"] = [own.strip() or other for own, other in designators]
    epochs = read_tle_epochs(records)
    _note_what_differs(records, beside, epochs)
    return element_sets(records, epochs)


def _lines(table: Records) -> tuple[list[int], list[str], list[str]]:
    """The rows that have two lines, their names, and their lines one after another."""
    rows, names, lines = [], [], []
    keys = ("OBJECT_NAME", "TLE_LINE0", "TLE_LINE1", "TLE_LINE2", "TLE")
    for row, cells in enumerate(zip(*map(table.text, keys), strict=True)):
        name, zero, one, two, whole = map(str.strip, cells)
        parts = [one, two] if one or two else whole.splitlines()
        parts = [part.strip() for part in parts if part.strip()]
        if len(parts) == 3:
            zero = parts.pop(0)
        if len(parts) != 2:
            table.reject(row, f"the record has {len(parts)} TLE lines; give line 1 and line 2.")
        elif table.good[row]:
            rows.append(row)
            names.append(name or zero.removeprefix("0 "))
            lines += parts
    return rows, names, lines


def _note_what_differs(records: Records, beside: Records, epochs: Ints) -> None:
    """Name the columns that say something else than the lines."""
    differs = {}
    if "EPOCH" in beside.cells:
        source, beside.source = beside.source, TextFile("", "")  # its faults spoil no record
        gaps_ns = abs(read_epochs(beside, by_hand=True) - epochs)
        differs["EPOCH"], beside.source = beside.good & (gaps_ns > time.NS), source
    ids = zip(records.text("NORAD_CAT_ID"), beside.text("NORAD_CAT_ID"), strict=True)
    differs["NORAD_CAT_ID"] = np.array(
        [bool(other.strip()) and parse_id(other) != parse_id(own) for own, other in ids], bool
    )
    for key, mask in differs.items():
        for row in records.rows(mask):
            cell = shown(beside.text(key)[row].strip())
            message = f"{key} is {cell}, but the TLE lines say otherwise. The lines are used."
            records.source.note(f"{key} beside lines", records.line(row), message)
    if len(records) and (unused := [key for key in RANGES if "".join(beside.text(key)).strip()]):
        message = f"the orbit comes from the TLE lines, and not from {', '.join(unused)}."
        records.source.note("elements beside lines", records.line(0), message)
