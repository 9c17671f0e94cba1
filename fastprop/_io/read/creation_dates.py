"""CREATION_DATE, which decides between two records of one epoch."""

import re

import numpy as np

from fastprop._base.checks import Ints, shown
from fastprop._catalog.columns import UNDATED
from fastprop._io.read.identity import is_placeholder
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile

_KEY = "CREATION_DATE"
_TO_THE_MINUTE = re.compile(r"(?<=[T ])(\d\d?:\d\d)(?=Z?$)")


def read_creation_dates(records: Records) -> Ints:
    """In UTC, whatever the record's time system. One that cannot be read spoils no record."""
    created = np.full(len(records), UNDATED)
    cells = records.cells.get(_KEY, ())
    rows = np.flatnonzero([not is_placeholder(cell) for cell in cells])
    if not len(rows):
        return created
    texts = [_TO_THE_MINUTE.sub(r"\1:00", cells[row].strip()) for row in rows.tolist()]
    dates = Records(TextFile("", ""), rows.tolist(), {_KEY: texts})
    instants = read_epochs(dates, _KEY, by_hand=True)
    created[rows[dates.good]] = instants[dates.good]
    for row in rows[~dates.good & records.good[rows]][:1].tolist():
        message = f"{_KEY} is {shown(cells[row])}, which is no clear date and is not used."
        records.source.note(_KEY, records.line(row, _KEY), message)
    return created
