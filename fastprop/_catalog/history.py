"""Finding records by their epochs, in a catalog that has several for an object."""

from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError
from fastprop._catalog.columns import UNDATED, Columns


def one_instant(value: Any, name: str) -> int:
    tai = time.instants(value, name)
    if tai.ndim:
        raise InputError(f"{name} has shape {tai.shape}; give one date.")
    return int(tai)


def by_id_and_epoch(columns: Columns, rows: Ints) -> Ints:
    """Some rows in that order. Of records with one epoch, the one that counts comes last.

    That is the last one read, among those that no later CREATION_DATE supersedes.
    """
    rows = rows[np.lexsort((columns.epochs[rows], columns.ids[rows]))]
    created = columns.created[rows]
    if (created == UNDATED).all():
        return rows
    begins = np.r_[True, (np.diff(columns.ids[rows]) != 0) | (np.diff(columns.epochs[rows]) != 0)]
    ties = np.cumsum(begins) - 1
    latest = np.maximum.reduceat(created, np.flatnonzero(begins))[ties]
    stands = (created == latest) | (created == UNDATED)
    return rows[np.lexsort((created * ~stands, stands, ties))]


def newest_rows(columns: Columns, tai: int) -> Ints:
    """Each object's newest record up to an instant, in the order of their first records."""
    known = np.flatnonzero(columns.epochs <= tai)
    ids = columns.ids[known]
    _, first, counts = np.unique(ids, return_index=True, return_counts=True)
    newest = by_id_and_epoch(columns, known)[np.cumsum(counts) - 1]
    return newest[np.argsort(first)]


def rows_as_of(columns: Columns, instant: Any) -> Ints:
    """`newest_rows` for a user's instant, which must not come before every record."""
    tai = one_instant(instant, "instant")
    if len(columns) and tai < columns.epochs.min():
        given, earliest = time.format_utc([tai, columns.epochs.min()], "ms")
        raise InputError(
            f"no record is as old as {given}Z; the earliest is from {earliest}Z. Give a later date."
        )
    return newest_rows(columns, tai)


def nearest_rows(columns: Columns, ids: Ints, tai: int, tolerance_ns: int) -> Ints:
    """For each id, the record whose epoch is nearest to an instant; -1 if none is near enough."""
    gaps = abs(columns.epochs - tai)
    near = np.flatnonzero(gaps <= tolerance_ns)
    if not len(near):
        return np.full(len(ids), -1)
    near = by_id_and_epoch(columns, near)[::-1]
    near = near[np.lexsort((gaps[near], columns.ids[near]))]
    rows = near[np.searchsorted(columns.ids[near], ids).clip(max=len(near) - 1)]
    return np.where(columns.ids[rows] == ids, rows, -1)
