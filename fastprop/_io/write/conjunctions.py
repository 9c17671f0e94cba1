"""A screening's three tables, as CSV or as JSON: events, pairs that stay close, and endings."""

import contextlib
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._io.write import text_columns
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.dispatch import Destination, extension_of
from fastprop._io.write.layout import STATUS_NAMES
from fastprop._io.write.states_csv import as_cell, print_texts

if TYPE_CHECKING:
    from fastprop._screening.conjunctions import Conjunctions

FORMAT, VERSION = "fastprop conjunctions", 1
_KINDS = ("closest", "at_start", "at_end")  # by the values of Encounter
_STATE = ("x{}_km", "y{}_km", "z{}_km", "vx{}_km_s", "vy{}_km_s", "vz{}_km_s")
_BYTES_PER_CELL = 16


class _Instants(NamedTuple):
    """A column of dates, as seconds from a start."""

    start: ArrayLike
    seconds: Floats


Table = dict[str, NDArray[Any] | _Instants]


def write_conjunctions(path: Destination, hits: "Conjunctions") -> None:
    """A CSV file holds one table, so the other two go beside it; "-" takes the events alone."""
    extension = extension_of(path, (".csv", ".json"))
    events, others = _events(hits), {"staying_close": _staying_close(hits), "ended": _ended(hits)}
    if extension == "-":
        print_texts(_csv(events))
        return
    files = {path: _json(hits, {"events": events, **others})}
    if extension == ".csv":
        files[path] = _csv(events)
        for key, table in others.items():
            files[Path(path).with_stem(f"{Path(path).stem}.{key}")] = _csv(table)
    size = _BYTES_PER_CELL * len(events) * len(hits) * (2 if extension == ".json" else 1)
    with contextlib.ExitStack() as drafts:  # none takes its name before all are whole
        for name, texts in files.items():
            file = drafts.enter_context(new_file(target_of(name), size * (name == path)))
            file.writelines(texts)
            file.flush()


def _events(hits: "Conjunctions") -> Table:
    return {
        "id1": hits.id1,
        "id2": hits.id2,
        "name1": hits.name1,
        "name2": hits.name2,
        "tca_utc": _Instants(hits._starts, hits.tca_s),
        "tca_s": hits.tca_s,
        "miss_km": hits.miss_km,
        **dict(
            zip(("radial_km", "in_track_km", "cross_track_km"), hits.miss_ric_km.T, strict=True)
        ),
        "speed_km_s": hits.speed_km_s,
        "kind": np.array(_KINDS)[hits.kind],
        "age1_s": hits.age1_s,
        "age2_s": hits.age2_s,
        "frame": np.full(len(hits), hits.frame),
        **{key.format(1): column for key, column in zip(_STATE, hits.state1.T, strict=True)},
        **{key.format(2): column for key, column in zip(_STATE, hits.state2.T, strict=True)},
    }


def _staying_close(hits: "Conjunctions") -> Table:
    def column(key: str) -> NDArray[Any]:
        return np.array([getattr(pair, key) for pair in hits.staying_close])

    return {
        **{key: column(key) for key in ("id1", "id2", "name1", "name2")},
        "since_utc": _Instants(hits._starts, column("since_s")),
        **{key: column(key) for key in ("since_s", "range_km")},
    }


def _ended(hits: "Conjunctions") -> Table:
    rows = np.flatnonzero(hits.status)
    return {
        "id": hits.ids[rows],
        "name": hits.names[rows],
        "status": np.array(STATUS_NAMES)[hits.status[rows]],
        "end_utc": _Instants(hits._starts, hits.end_s[rows]),
        "end_s": hits.end_s[rows],
    }


def _csv(table: Table) -> Iterator[bytes]:
    yield f"{','.join(table)},format_version\n".encode()
    for batch in _batches(table, as_cell, b"", ""):
        parts = [part for column in batch for part in (column, b",")]
        yield text_columns.text_of(text_columns.side_by_side(*parts, f"{VERSION}\n".encode()))


def _json(hits: "Conjunctions", tables: dict[str, Table]) -> Iterator[bytes]:
    """One line a record, which keeps a large file open to grep and out of memory."""
    run = {
        "format": FORMAT,
        "format_version": VERSION,
        "start_utc": f"{time.format_utc(hits._starts)}Z",
        "duration_s": hits.duration_s,
        "threshold_km": hits.threshold_km if math.isfinite(hits.threshold_km) else None,
        "objects": len(hits.ids),
        "settings": hits.settings,
    }
    yield json.dumps(run, indent=2).removesuffix("\n}").encode()
    for name, table in tables.items():
        yield f',\n  "{name}": ['.encode()
        keys = [f', "{key}": '.encode() for key in table]
        keys[0] = b",\n    {" + keys[0].removeprefix(b", ")
        for count, batch in enumerate(_batches(table, json.dumps, b'"', "null")):
            parts = [part for pair in zip(keys, batch, strict=True) for part in pair]
            text = text_columns.text_of(text_columns.side_by_side(*parts, b"}"))
            yield text if count else text.removeprefix(b",")
        yield b"\n  ]"
    yield b"\n}\n"


def _batches(
    table: Table, quoted: Callable[[str], str], date_quote: bytes, unknown: str
) -> Iterator[list[text_columns.TextColumn]]:
    """The cells of each column, for some rows at a time."""

    def of(key: str, column: NDArray[Any] | _Instants, rows: slice) -> text_columns.TextColumn:
        if isinstance(column, _Instants):
            dates = text_columns.of_instants(time.after(column.start, column.seconds[rows]), "us")
            return text_columns.side_by_side(date_quote, dates, b"Z" + date_quote)
        if column.dtype.kind == "f":
            decimals = 12 if key.endswith("_km_s") else 9 if key.endswith("_km") else 6
            blanks = text_columns.of_texts(["", unknown])[np.isnan(column[rows]).astype(np.intp)]
            return text_columns.side_by_side(
                text_columns.of_numbers(column[rows], decimals), blanks
            )
        distinct, places = np.unique(column[rows], return_inverse=True)
        spell: Callable[[Any], str] = quoted if column.dtype.kind == "U" else str
        return text_columns.of_texts(list(map(spell, distinct.tolist())))[places]

    for low in range(0, len(next(iter(table.values()))), text_columns.LINES_PER_BATCH):
        yield [
            of(*entry, slice(low, low + text_columns.LINES_PER_BATCH)) for entry in table.items()
        ]
