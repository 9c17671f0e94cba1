"""A search's tables, as CSV or JSON: its events, and others such as the objects that ended."""

import contextlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._io.write import text_columns
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.dispatch import Destination, extension_of
from fastprop._io.write.layout import STATUS_NAMES
from fastprop._io.write.states_csv import as_cell, print_texts
from fastprop._io.write.text_columns import LINES_PER_BATCH, TextColumn
from fastprop._report.report import Report, record_of

_BYTES_PER_CELL = 16


class Instants(NamedTuple):
    """A column of dates, as seconds from a start."""

    start: ArrayLike
    seconds: Floats


Table = dict[str, NDArray[Any] | Instants]


class EventTables(NamedTuple):
    """A search's settings, which only JSON has room for, and its tables."""

    format: str
    version: int
    run: dict[str, Any]
    events: Table
    others: dict[str, Table]


class _Syntax(NamedTuple):
    """How a format spells what is not a number."""

    quoted: Callable[[str], str]
    date_quote: bytes
    unknown: str  # for NaN


_CSV = _Syntax(as_cell, date_quote=b"", unknown="")
_JSON = _Syntax(json.dumps, date_quote=b'"', unknown="null")


def ended_table(report: Report) -> Table:
    rows = np.flatnonzero(report.status)
    return {
        "id": report.ids[rows],
        "name": report.names[rows],
        "status": np.array(STATUS_NAMES)[report.status[rows]],
        "end_utc": Instants(record_of(report).starts, report.end_s[rows]),
        "end_s": report.end_s[rows],
    }


def write_event_tables(path: Destination, tables: EventTables) -> None:
    """A CSV file holds one table, so the others go beside it; "-" takes the events alone."""
    extension = extension_of(path, (".csv", ".json"))
    events, others = tables.events, tables.others
    if extension == "-":
        print_texts(_csv(events, tables.version))
        return
    size = _BYTES_PER_CELL * len(events) * len(next(iter(events.values())))
    if extension == ".json":
        files = {path: _json(tables)}
        size *= 2  # every value has its key
    else:
        files = {path: _csv(events, tables.version)}
        for key, table in others.items():
            files[Path(path).with_stem(f"{Path(path).stem}.{key}")] = _csv(table, tables.version)
    with contextlib.ExitStack() as drafts:  # none takes its name before all are whole
        for name, texts in files.items():
            file = drafts.enter_context(new_file(target_of(name), size if name == path else 0))
            file.writelines(texts)
            file.flush()


def _csv(table: Table, version: int) -> Iterator[bytes]:
    yield f"{','.join(table)},format_version\n".encode()
    for batch in _batches(table, _CSV):
        parts = [part for column in batch for part in (column, b",")]
        yield text_columns.text_of(text_columns.side_by_side(*parts, f"{version}\n".encode()))


def _json(tables: EventTables) -> Iterator[bytes]:
    """One line a record, which keeps a large file open to grep and out of memory."""
    header = {"format": tables.format, "format_version": tables.version, **tables.run}
    yield json.dumps(header, indent=2).removesuffix("\n}").encode()
    for name, table in {"events": tables.events, **tables.others}.items():
        yield f',\n  "{name}": ['.encode()
        keys = [f', "{key}": '.encode() for key in table]
        keys[0] = b",\n    {" + keys[0].removeprefix(b", ")
        for count, batch in enumerate(_batches(table, _JSON)):
            parts = [part for pair in zip(keys, batch, strict=True) for part in pair]
            text = text_columns.text_of(text_columns.side_by_side(*parts, b"}"))
            yield text if count else text.removeprefix(b",")
        yield b"\n  ]"
    yield b"\n}\n"


def _batches(table: Table, syntax: _Syntax) -> Iterator[list[TextColumn]]:
    """The cells of each column, for some rows at a time."""
    first_column = next(iter(table.values()))
    for low in range(0, len(first_column), LINES_PER_BATCH):
        rows = slice(low, low + LINES_PER_BATCH)
        yield [_cells(key, column, rows, syntax) for key, column in table.items()]


def _cells(key: str, column: NDArray[Any] | Instants, rows: slice, syntax: _Syntax) -> TextColumn:
    if isinstance(column, Instants):
        return _dates(column.start, column.seconds[rows], syntax)
    values = column[rows]
    if values.dtype.kind == "b":
        return text_columns.of_texts(["false", "true"])[values.astype(np.intp)]
    if values.dtype.kind == "f" and not key.endswith(("_km", "_s", "_deg")):
        # Probabilities and covariances span many decades, and need all their digits.
        texts = [repr(value) if value == value else syntax.unknown for value in values.tolist()]
        return text_columns.of_texts(texts)
    if values.dtype.kind == "f":
        numbers = text_columns.of_numbers(values, _decimals(key))
        blanks = text_columns.of_texts(["", syntax.unknown])[np.isnan(values).astype(np.intp)]
        return text_columns.side_by_side(numbers, blanks)
    distinct, places = np.unique(values, return_inverse=True)
    spell: Callable[[Any], str] = syntax.quoted if values.dtype.kind == "U" else str
    return text_columns.of_texts(list(map(spell, distinct.tolist())))[places]


def _dates(start: ArrayLike, seconds: Floats, syntax: _Syntax) -> TextColumn:
    dates = text_columns.of_instants(time.after(start, np.nan_to_num(seconds)), "us")
    cells = text_columns.side_by_side(syntax.date_quote, dates, b"Z" + syntax.date_quote)
    cells[np.isnan(seconds)] = text_columns.of_texts([syntax.unknown, " " * cells.shape[1]])[0]
    return cells


def _decimals(key: str) -> int:
    if key.endswith("_km_s"):
        return 12
    return 9 if key.endswith("_km") else 6
