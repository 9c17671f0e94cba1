"""Which record of an object counts: the one created later, and an ephemeris before a set."""

import re
from dataclasses import replace

import numpy as np

from fastprop._base.checks import Ints, shown
from fastprop._base.errors import warn
from fastprop._base.lists import LISTED, first_few
from fastprop._catalog.columns import UNDATED, Columns
from fastprop._catalog.numbering import MAX_CATALOG_NUMBER
from fastprop._io.read.identity import is_placeholder
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile

_CREATED = "CREATION_DATE"
_TO_THE_MINUTE = re.compile(r"(?<=[T ])(\d\d?:\d\d)(?=Z?$)")


def read_creation_dates(records: Records) -> Ints:
    """In UTC, whatever the record's time system. One that cannot be read spoils no record."""
    created = np.full(len(records), UNDATED)
    cells = records.cells.get(_CREATED, ())
    rows = np.flatnonzero([not is_placeholder(cell) for cell in cells])
    if not len(rows):
        return created
    texts = [_TO_THE_MINUTE.sub(r"\1:00", cells[row].strip()) for row in rows.tolist()]
    dates = Records(TextFile("", ""), rows.tolist(), {_CREATED: texts})
    instants = read_epochs(dates, _CREATED, by_hand=True)
    created[rows[dates.good]] = instants[dates.good]
    for row in rows[~dates.good & records.good[rows]][:1].tolist():
        message = f"{_CREATED} is {shown(cells[row])}, which is no clear date and is not used."
        records.source.note(_CREATED, records.line(row, _CREATED), message)
    return created


def with_catalog_numbers(columns: Columns) -> Columns:
    """An ephemeris without a catalog number takes that of the element sets of its designator."""
    rows = np.flatnonzero(columns.is_tabulated & (columns.ids > MAX_CATALOG_NUMBER))
    if not len(rows):
        return columns
    numbers, ids = _numbers_of_sets(columns), columns.ids.copy()
    for row in rows.tolist():
        ids[row] = numbers.get(columns.designators[row], ids[row])
    return replace(columns, ids=ids)


def _numbers_of_sets(columns: Columns) -> dict[str, int]:
    """The id of each ephemeris's designator, where the element sets agree on one."""
    wanted = np.isin(columns.designators, columns.designators[columns.is_tabulated])
    found: dict[str, set[int]] = {}
    for row in np.flatnonzero(wanted & columns.is_given_by_elements & (columns.designators != "")):
        found.setdefault(columns.designators[row], set()).add(int(columns.ids[row]))
    return {designator: min(ids) for designator, ids in found.items() if len(ids) == 1}


def without_replaced_sets(columns: Columns) -> Columns:
    """Without the element sets of objects that have an ephemeris, which takes their place."""
    tabulated = np.flatnonzero(columns.is_tabulated).tolist()
    if not tabulated or not columns.is_given_by_elements.any():
        return columns
    numbers = _numbers_of_sets(columns)
    by_id = {numbers[d]: row for row in tabulated if (d := columns.designators[row]) in numbers}
    by_id |= {int(columns.ids[row]): row for row in tabulated}
    replaced = columns.is_given_by_elements & np.isin(columns.ids, list(by_id))
    if not replaced.any():
        return columns
    places, pairs = np.arange(len(columns)), {}
    for row in np.flatnonzero(replaced).tolist():
        winner = by_id[int(columns.ids[row])]
        places[winner] = min(places[winner], row)
        pairs[winner] = row
    sentences = [_sentence(columns, *pair) for pair in pairs.items()]
    listed = first_few(sentences, LISTED, between="; ", rest="; and so for {:,} more")
    warn(
        f"an ephemeris goes before an element set, whatever their epochs: {listed}. "
        "keep_all=True or --keep-all keeps both."
    )
    kept = np.flatnonzero(~replaced)
    return columns[kept[np.argsort(places[kept], kind="stable")]]


def _sentence(columns: Columns, winner: int, loser: int) -> str:
    new, old = str(columns.names[winner]), str(columns.names[loser])
    text = f"{columns.tables[winner].origin} is used for {columns.label(loser)}"
    if not is_placeholder(old) and not is_placeholder(new) and old.upper() != new.upper():
        text += f", so {new!r} replaces {old!r} as object {columns.ids[winner]}"
    return text
