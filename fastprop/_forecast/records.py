"""Which of a catalog's records a forecast may use, and which one stands for each object."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError, warn
from fastprop._base.lists import AND_MORE, first_few
from fastprop._catalog.columns import UNDATED, Columns
from fastprop._catalog.history import by_id_and_epoch, newest_rows
from fastprop._catalog.manoeuvres import joined_burns
from fastprop._io.read.ephemerides.arcs import with_joined_arcs
from fastprop._io.read.new_ids import with_distinct_ids
from fastprop._io.read.precedence import with_catalog_numbers, without_replaced_sets
from fastprop._propagators.sources import has_mean_elements, has_spans

_LISTED = 3
_END_OF_TIME = np.iinfo(np.int64).max


def known_by(columns: Columns, start: int) -> Columns:
    """Without the records that were made later. An ephemeris or a state may be a prediction."""
    is_late = (columns.created != UNDATED) & (columns.created > start)
    is_late |= (columns.epochs > start) & columns.comes_from_set
    is_later_state = (columns.epochs > start) & ~has_spans(columns)
    is_late |= is_later_state & np.isin(columns.ids, columns.ids[~is_late & ~is_later_state])
    date = f"{time.format_utc(start, 's')}Z"
    if len(columns) and is_late.all():
        earliest = time.format_utc(np.maximum(columns.epochs, columns.created).min(), "s")
        raise InputError(
            f"start is {date}, but the earliest record is from {earliest}Z, and a forecast uses "
            "nothing later than its start. Give a later start, or older records."
        )
    if listed := _listed(columns, np.flatnonzero(~np.isin(columns.ids, columns.ids[~is_late]))):
        warn(
            f"the forecast leaves out {listed}: every record is later than the start, {date}, by "
            "its epoch or its CREATION_DATE. Give a later start, or older records."
        )
    if listed := _listed(columns, np.flatnonzero(is_later_state & ~is_late)):
        warn(
            f"the state of {listed} is later than the start, {date}, and is taken as a prediction."
        )
    return columns[~is_late]


def _listed(columns: Columns, rows: Ints) -> str:
    firsts = rows[np.sort(np.unique(columns.ids[rows], return_index=True)[1])]
    return first_few(firsts.tolist(), _LISTED, columns.label, rest=AND_MORE)


def one_record_each(columns: Columns) -> tuple[Columns, Columns]:
    """Each object's ephemeris or else its newest record; and the distinct sets of those that are.

    The sets are in order of id and epoch.
    """
    columns = with_distinct_ids(with_catalog_numbers(columns))
    columns = without_replaced_sets(with_joined_arcs(columns))
    columns = columns[has_spans(columns) | ~np.isin(columns.ids, columns.ids[has_spans(columns)])]
    objects = _with_older_properties(columns[newest_rows(columns, _END_OF_TIME)], columns)
    is_wanted = has_mean_elements(columns) & np.isin(
        columns.ids, objects.ids[has_mean_elements(objects)]
    )
    rows = by_id_and_epoch(columns, np.flatnonzero(is_wanted))
    counts = np.ones(len(rows), bool)  # of sets with one epoch, the last
    counts[:-1] = (np.diff(columns.ids[rows]) != 0) | (np.diff(columns.epochs[rows]) != 0)
    return objects, columns[rows[counts]]


def _with_older_properties(objects: Columns, records: Columns) -> Columns:
    """A radius, coefficients and burns hold for an object, whichever record came with them."""
    by_id = np.argsort(objects.ids)
    owners = by_id[np.searchsorted(objects.ids, records.ids, sorter=by_id)]
    for name in ("radius_m", "ballistic", "srp"):
        values = getattr(records, name)
        rows = np.flatnonzero(~np.isnan(values) & np.isnan(getattr(objects, name))[owners])
        rows = rows[newest_rows(records[rows], _END_OF_TIME)]
        objects = objects.with_rows(owners[rows], **{name: values[rows]})
    burns = objects.burns.copy()
    for row in np.flatnonzero(records.has_burns).tolist():
        owner = owners[row]
        for burn in records.burns[row]:
            if burn.ignition >= objects.epochs[owner] and burn not in (burns[owner] or ()):
                burns[owner] = joined_burns(burns[owner] or (), burn, objects.label(owner))
    return objects.with_rows(slice(None), burns=burns)
