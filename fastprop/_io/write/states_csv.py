"""CSV: a line for each object and time, in the columns that `load` reads states from."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.covariance_table import HEADINGS, SOURCE_HEADING, triangles_of
from fastprop._io.versions import CSV_VERSION, CSV_WITH_COVARIANCE
from fastprop._io.write import text_columns
from fastprop._io.write.atomic import new_file
from fastprop._io.write.layout import STATUS_NAMES, Block, DerivedColumns, Layout
from fastprop._report.report import SET_EPOCH, Report, record_of

HEADER = "id,name,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,t_s,status,end_s"
_OK_CELLS = ",ok,"
_OTHER_BYTES = 65  # in a line, besides the name and the state
_SET_EPOCH_BYTES = 31
_DERIVED_BYTES = 17  # in a cell
_STATES_PER_STRETCH = 200_000  # whose derived columns are computed at once
_LARGEST_FIXED = 1e15
# Carried far, a covariance is so long and thin that it needs all its digits to stay positive.
_TRIANGLE = ",%.16e" * 21

Derived = tuple[DerivedColumns, ...]


def write_csv(target: Path, layout: Layout, blocks: Iterable[Block], derived: Derived) -> None:
    names = np.strings.str_len(layout.report.names) * np.diff(layout.offsets).astype(float)
    size = names.sum() * layout.width
    size += layout.state_count * (text_columns.STATE_BYTES + _OTHER_BYTES)
    size += layout.state_count * _DERIVED_BYTES * sum(len(columns.names) for columns in derived)
    if record_of(layout.report).epochs is not None:
        size += layout.state_count * _SET_EPOCH_BYTES
    size += layout.state_count * text_columns.COVARIANCE_BYTES * layout.has_covariance
    with new_file(target, size) as file:
        file.writelines(csv_texts(layout, blocks, derived))


def print_texts(texts: Iterable[bytes]) -> None:
    """Write to standard output: in UTF-8, unless it takes only text, as a notebook's does."""
    sys.stdout.flush()
    for text in texts:
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.write(text)
        else:
            sys.stdout.write(text.decode())
    sys.stdout.flush()


def csv_texts(layout: Layout, blocks: Iterable[Block], derived: Derived) -> Iterator[bytes]:
    on_grid = ["segment", "node"] if layout.grid else []
    names = [name for columns in derived for name in columns.names]
    if record_of(layout.report).epochs is not None:
        names.append(SET_EPOCH)
    if layout.has_covariance:
        names += [*HEADINGS, SOURCE_HEADING]
    yield ",".join([HEADER, *on_grid, *names, "format_version\n"]).encode()
    unit, step = text_columns.time_unit(layout), _STATES_PER_STRETCH // max(layout.width, 1) + 1
    for block in blocks:
        for first in range(0, len(block.states), step):
            rows = slice(first, min(first + step, len(block.states)))
            values = _derived_values(layout, block, rows, derived)
            places = np.arange(rows.start * layout.width, rows.stop * layout.width)
            for low in range(0, len(places), text_columns.LINES_PER_BATCH):
                batch = slice(low, low + text_columns.LINES_PER_BATCH)
                more = {name: column[batch] for name, column in values.items()}
                yield _lines(layout, block, places[batch], unit, more)


def _derived_values(
    layout: Layout, block: Block, rows: slice, derived: Derived
) -> dict[str, Floats]:
    """The optional columns of some of a block's rows, counted straight through."""
    first = int(layout.offsets[block.objects.start])
    in_layout = slice(first + rows.start, first + rows.stop)
    times_s = block.times_s[rows] if layout.grid else block.times_s
    values: dict[str, Floats] = {}
    for _, names, compute in derived:
        columns = compute(layout, in_layout, block.states[rows], times_s)
        values |= dict(zip(names, map(np.ravel, columns), strict=True))
    return values


def _derived_cells(name: str, values: Floats) -> text_columns.TextColumn:
    """Each has the decimals to keep a position to well under 1 mm."""
    if (abs(values) > _LARGEST_FIXED).any():  # the semi-major axis of what is nearly a parabola
        return text_columns.of_texts(["" if np.isnan(x) else repr(x) for x in values.tolist()])
    decimals = 9 if name.endswith("_km") else 12
    return text_columns.of_numbers(values, 15 if name == "e" else decimals)


def _lines(layout: Layout, block: Block, places: Ints, unit: str, more: dict[str, Floats]) -> bytes:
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
    columns: list[text_columns.TextColumn | bytes] = [
        text_columns.of_texts(identities)[place_in_objects],
        text_columns.of_instants(time.after(layout.starts[owner], times_s), unit),
        f"Z,{report.frame}".encode(),
        *text_columns.of_states(states, b","),
        b",",
        text_columns.of_numbers(times_s, 9 if unit == "ns" else 6),
        text_columns.of_texts(statuses)[place_in_statuses],
    ]
    if layout.grid:
        columns += b",", text_columns.of_counts(row - layout.offsets[owner])
        columns += b",", text_columns.of_counts(column)
    for name, values in more.items():
        columns += b",", _derived_cells(name, values)
    if (epochs := record_of(report).epochs) is not None:
        dates = text_columns.of_instants(epochs[objects.start : objects.stop], "ns")
        columns += b",", dates[place_in_objects], b"Z"
    version = CSV_VERSION
    if block.covariance is not None and layout.covariance_source is not None:
        cells = _covariance_cells(block.covariance.reshape(-1, 6, 6)[places])
        sources = [f",{as_cell(str(layout.covariance_source[i]))}" for i in objects]
        columns += text_columns.of_texts(cells), text_columns.of_texts(sources)[place_in_objects]
        version = CSV_WITH_COVARIANCE
    return text_columns.text_of(text_columns.side_by_side(*columns, f",{version}\n".encode()))


def _covariance_cells(matrices: Floats) -> list[str]:
    """For each, its lower triangle, with a comma before each cell. NaN leaves the cells empty."""
    return [(_TRIANGLE % tuple(row)).replace("nan", "") for row in triangles_of(matrices).tolist()]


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
