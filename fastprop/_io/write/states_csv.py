"""CSV: a line for each object and time, in the columns that `load` reads states from."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints
from fastprop._io.versions import CSV_VERSION
from fastprop._io.write import text_columns
from fastprop._io.write.atomic import new_file
from fastprop._io.write.layout import STATUS_NAMES, Block, Layout
from fastprop._report.report import Report

_HEADER = "id,name,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,t_s,status,end_s"
_OK_CELLS = ",ok,"
_OTHER_BYTES = 65  # in a line, besides the name and the state


def write_csv(target: Path, layout: Layout, blocks: Iterable[Block]) -> None:
    names = np.strings.str_len(layout.report.names) * np.diff(layout.offsets).astype(float)
    size = (
        layout.state_count * (text_columns.STATE_BYTES + _OTHER_BYTES) + names.sum() * layout.width
    )
    with new_file(target, size) as file:
        file.writelines(_texts(layout, blocks))


def print_csv(layout: Layout, blocks: Iterable[Block]) -> None:
    print_texts(_texts(layout, blocks))


def print_texts(texts: Iterable[bytes]) -> None:
    """Write to standard output: in UTF-8, unless it takes only text, as a notebook's does."""
    sys.stdout.flush()
    for text in texts:
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.write(text)
        else:
            sys.stdout.write(text.decode())
    sys.stdout.flush()


def _texts(layout: Layout, blocks: Iterable[Block]) -> Iterator[bytes]:
    yield f"{_HEADER}{',segment,node' if layout.grid else ''},format_version\n".encode()
    unit = text_columns.time_unit(layout)
    for block in blocks:
        count = len(block.states) * layout.width
        for low in range(0, count, text_columns.LINES_PER_BATCH):
            high = min(low + text_columns.LINES_PER_BATCH, count)
            yield _lines(layout, block, np.arange(low, high), unit)


def _lines(layout: Layout, block: Block, places: Ints, unit: str) -> bytes:
    """The lines of some of a block's states, which are counted straight through."""
    report = layout.report
    row, column = np.divmod(places, layout.width)
    states = block.states[row, column]
    times_s = block.times_s[row, column] if layout.grid else block.times_s[column]
    row += layout.offsets[block.objects.start]
    owner = np.searchsorted(layout.offsets, row, "right") - 1
    objects = range(owner[0], owner[-1] + 1)
    place_in_objects = owner - objects.start

    identities = [f"{report.ids[i]},{as_cell(str(report.names[i]))}," for i in objects]
    # Only a line without a state has its object's status; the others take the last text, ok.
    statuses = [*(_status_cells(report, i) for i in objects), _OK_CELLS]
    place_in_statuses = np.where(np.isnan(states[:, 0]), place_in_objects, len(objects))
    on_grid: list[text_columns.TextColumn | bytes] = []
    if layout.grid:
        on_grid = [
            b",",
            text_columns.of_counts(row - layout.offsets[owner]),
            b",",
            text_columns.of_counts(column),
        ]
    lines = text_columns.side_by_side(
        text_columns.of_texts(identities)[place_in_objects],
        text_columns.of_instants(time.after(layout.starts[owner], times_s), unit),
        f"Z,{report.frame}".encode(),
        *text_columns.of_states(states, b","),
        b",",
        text_columns.of_numbers(times_s, 9 if unit == "ns" else 6),
        text_columns.of_texts(statuses)[place_in_statuses],
        *on_grid,
        f",{CSV_VERSION}\n".encode(),
    )
    return text_columns.text_of(lines)


def _status_cells(report: Report, i: int) -> str:
    """An object's status and end_s, each after a comma."""
    if not report.status[i]:
        return _OK_CELLS
    return f",{STATUS_NAMES[report.status[i]]},{report.end_s[i]:.6f}"


def as_cell(name: str) -> str:
    """A cell that no reader splits and no spreadsheet runs."""
    if not name.isprintable():
        name = "".join(c if c.isprintable() or c == "\n" else " " for c in name)
    if name.lstrip().startswith(("=", "+", "-", "@")):
        name = f"'{name.lstrip()}"
    if any(mark in name for mark in ',;"\n'):
        return '"' + name.replace('"', '""') + '"'
    return name
