"""A table of numbers and dates as a CSV file with a version."""

import csv
import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError
from fastprop._io.write.atomic import new_file, target_of

_ROWS_PER_BATCH = 8192
_BYTES_PER_CELL = 12


def write_table(path: Any, columns: Mapping[str, NDArray[Any]], version: int) -> None:
    """Write the columns, and format_version after them. NaN and NaT leave their cells empty."""
    target = target_of(path)
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path} does not end in .csv, the one format for this table. Rename it.")
    count = len(next(iter(columns.values())))
    with new_file(target, _BYTES_PER_CELL * count * len(columns)) as file:
        file.write((",".join([*columns, "format_version"]) + "\n").encode())
        for first in range(0, count, _ROWS_PER_BATCH):
            cells = [_cells(column[first : first + _ROWS_PER_BATCH]) for column in columns.values()]
            text = io.StringIO()
            rows = ((*row, version) for row in zip(*cells, strict=True))
            csv.writer(text, lineterminator="\n").writerows(rows)
            file.write(text.getvalue().encode())


def exact_table(columns: Mapping[str, NDArray[Any]]) -> str:
    """The columns as CSV, with numbers that are read back to the last bit."""
    text = io.StringIO()
    cells = (_cells(column, is_exact=True) for column in columns.values())
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    return text.getvalue()


def exact_dates(instants: Ints) -> NDArray[np.str_]:
    """In UTC. More programs read microseconds, so only a date that needs them has nanoseconds."""
    return np.where(instants % 1000, time.format_utc(instants, "ns"), time.format_utc(instants))


def _cells(column: NDArray[Any], is_exact: bool = False) -> list[Any]:
    if column.dtype.kind == "M":
        texts = np.datetime_as_string(column, "us", "UTC")
        return np.where(np.isnat(column), "", texts).tolist()
    if column.dtype.kind == "f" and is_exact:
        return ["" if math.isnan(value) else repr(value) for value in column.tolist()]
    if column.dtype.kind == "f":
        return np.where(np.isnan(column), "", np.char.mod("%.12g", column)).tolist()
    if column.dtype.kind == "b":
        return np.where(column, "true", "false").tolist()
    return column.tolist()
