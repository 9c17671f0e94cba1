"""Excel workbooks and pandas tables, as the text that a CSV file of them would hold."""

import csv
import datetime as dt
import io
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fastprop._base.errors import InputError

MAX_CELLS = 20_000_000


def sheets_as_text(name: str, content: bytes) -> Iterator[tuple[str, str]]:
    """The name and the text of each sheet that is not empty. Formulas give their last values."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it lacks
            sheets = {title: text for title, text in _sheets(name, content) if text.strip(",\n")}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on those of zipfile, XML and its own models
        problem = f"is a damaged Excel workbook ({type(error).__name__}: {error})"
        raise InputError(f"{name} {problem}. Save it again, or as CSV.") from None
    for title, text in sheets.items():
        yield name if len(sheets) == 1 else f"{name} sheet {title!r}", text


def _sheets(name: str, content: bytes) -> Iterator[tuple[str, str]]:
    import openpyxl  # only now, since it takes a fifth of a second

    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    # Dates then come as counts of days. openpyxl would round them to 1 ms, which is 7 m of orbit.
    workbook._date_formats = set()
    cell_count = 0
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = []
        for row in sheet.iter_rows():
            cells = [_cell_text(cell, workbook.epoch) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            rows.append(cells)
            cell_count += len(row) + 1
            _require_few(name, cell_count)
        width = max(map(len, rows), default=0)
        _require_few(name, width * len(rows))
        if width == 1:  # the lines of a file, pasted
            yield sheet.title, "".join(f"{''.join(cells)}\n" for cells in rows)
        else:
            yield sheet.title, _as_csv(cells + [""] * (width - len(cells)) for cells in rows)


def _require_few(name: str, cell_count: int) -> None:
    if cell_count > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells. Split it.")


def _cell_text(cell: Any, day_zero: dt.datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if not isinstance(value, int | float) or not cell.is_date or not 0 <= value < 10**6:
        return str(value)
    when = day_zero + dt.timedelta(days=value)
    nearest_ms = when + dt.timedelta(microseconds=500)
    if nearest_ms.microsecond % 1000 in (499, 500, 501):  # a count of days is good to 1 µs
        when = nearest_ms.replace(microsecond=nearest_ms.microsecond // 1000 * 1000)
    if value < 1:
        return str(when.time())
    shows_time = "h" in cell.number_format.lower()
    return str(when if shows_time or value % 1 else when.date())


def _as_csv(rows: Iterable[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def is_data_frame(value: Any) -> bool:
    """Whether this is a DataFrame. Whoever holds one has imported pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def data_frame_as_text(table: Any) -> str:
    """Every digit of a DataFrame, and the levels of its index that have names."""
    levels = [level for level in table.index.names if level and level not in table.columns]
    table = table.reset_index(levels) if levels else table.copy(deep=False)
    table.columns = [
        " ".join(map(str, heading)) if isinstance(heading, tuple) else str(heading)
        for heading in table.columns
    ]
    for place, dtype in enumerate(table.dtypes):
        if dtype.kind == "M":
            dates = table.iloc[:, place].to_numpy("datetime64[ns]")  # in UTC, if they have a zone
            table.isetitem(place, np.where(np.isnat(dates), "", np.datetime_as_string(dates)))
    return str(table.to_csv(index=False, lineterminator="\n"))
