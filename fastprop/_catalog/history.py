"""Finding records by their epochs, in a catalog that has several for an object."""

from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError
from fastprop._catalog.columns import Columns


def one_instant(value: Any, name: str) -> int:
    """The instant of an argument that takes a single date."""
    tai = time.instants(value, name)
    if tai.ndim:
        raise InputError(f"{name} has shape {tai.shape}; give one date.")
    return int(tai)


def newest_rows(columns: Columns, tai: int) -> Ints:
    """Each object's newest record up to an instant, in the order of their first records.

    Of records with one epoch, the last counts.
    """
    known = np.flatnonzero(columns.epochs <= tai)
    ids = columns.ids[known]
    _, first, counts = np.unique(ids, return_index=True, return_counts=True)
    newest = np.lexsort((columns.epochs[known], ids))[np.cumsum(counts) - 1]
    return known[newest[np.argsort(first)]]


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
    near = near[np.lexsort((-near, gaps[near], columns.ids[near]))]
    rows = near[np.searchsorted(columns.ids[near], ids).clip(max=len(near) - 1)]
    return np.where(columns.ids[rows] == ids, rows, -1)
