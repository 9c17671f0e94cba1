"""The fields of an element set that SGP4 does not use. One that cannot be read spoils no record."""

import contextlib
import math

import numpy as np

from fastprop._base.checks import Floats
from fastprop._catalog.columns import BOOKKEEPING
from fastprop._io.syntax.records import Records

_COUNTS = ("ELEMENT_SET_NO", "REV_AT_EPOCH")
_LETTERS = {chr(code): float(code) for code in range(ord("A"), ord("Z") + 1)}


def read_bookkeeping(records: Records, ephemeris_types: Floats) -> Floats:
    """As `Columns.bookkeeping` has them."""
    columns = {"EPHEMERIS_TYPE": ephemeris_types}
    for key in BOOKKEEPING:
        if key in records.cells and key not in columns:
            columns[key] = _values(records, key)
    blank = np.full(len(records), np.nan)
    return np.column_stack([columns.get(key, blank) for key in BOOKKEEPING])


def _values(records: Records, key: str) -> Floats:
    cells = records.cells[key]
    if key == "CLASSIFICATION_TYPE":
        codes = {cell: _LETTERS.get(cell.strip().upper()[:1], np.nan) for cell in set(cells)}
        return np.fromiter(map(codes.get, cells), np.float64, len(cells))
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        values = np.array([_number(cell, key in _COUNTS) for cell in cells], np.float64)
    is_good = abs(values) < 1e15
    if key in _COUNTS:
        is_good &= (values >= 0) & (values == np.rint(values))
    return np.where(is_good, values, np.nan)


def _number(cell: str, is_count: bool) -> float:
    """Also with a unit, a decimal comma, or a count's thousands set apart."""
    text = cell.partition("[")[0].strip().removeprefix("'").replace("−", "-")
    if is_count:
        text = "".join(text.removesuffix(",0").replace(",", "").replace("'", "").split())
    with contextlib.suppress(ValueError):
        return float(text.replace(",", "."))
    return math.nan
