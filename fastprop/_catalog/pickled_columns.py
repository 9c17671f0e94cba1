"""A catalog's columns as a pickle holds them: without any private class."""

from dataclasses import fields
from typing import Any

import numpy as np

from fastprop._catalog.columns import MEAN_MOTION, UNDATED, Columns, Kind
from fastprop._catalog.covariance_table import CovarianceTable
from fastprop._catalog.manoeuvres import Burn
from fastprop._catalog.state_table import StateTable


def _plain_table(table: StateTable | CovarianceTable) -> dict[str, Any]:
    return {field.name: getattr(table, field.name) for field in fields(table)}


# For each column of objects: from an entry to plain values, and back.
_CONVERSIONS = {
    "tables": (_plain_table, lambda plain: StateTable(**plain)),
    "covariances": (_plain_table, lambda plain: CovarianceTable(**plain)),
    "burns": (
        lambda burns: [burn._asdict() for burn in burns],
        lambda plain: tuple(Burn(**burn) for burn in plain),
    ),
}


def plain_columns(columns: Columns) -> dict[str, Any]:
    """Arrays, and for each column of objects its entries by their rows."""
    plain = columns.by_name()
    del plain["histories"]  # no catalog has any
    for name, (to_plain, _) in _CONVERSIONS.items():
        entries = enumerate(plain[name])
        plain[name] = {row: to_plain(entry) for row, entry in entries if entry is not None}
    if not (plain["covariances"] or columns.drag_uncertainty.any()):
        del plain["covariances"], plain["drag_uncertainty"]
    if (columns.created == UNDATED).all():
        del plain["created"]
    if not columns.is_counted.any():
        del plain["is_counted"]
    if np.isnan(columns.radius_m).all():
        del plain["radius_m"]
    return plain


def restored_columns(stored: Any, version: int) -> Columns:
    """The inverse of `plain_columns`, for a pickle of any version."""
    plain = dict(stored if version else vars(stored))
    if version == 0:  # which told an element set by its mean motion
        is_set = ~np.isnan(plain["elements"][:, MEAN_MOTION])
        plain["kinds"] = np.where(is_set, Kind.ELEMENT_SET, Kind.STATE_VECTOR).astype(np.int8)
    plain.setdefault("created", np.full(len(plain["ids"]), UNDATED))
    plain.setdefault("is_counted", np.zeros(len(plain["ids"]), bool))
    plain.setdefault("radius_m", np.full(len(plain["ids"]), np.nan))
    plain.setdefault("drag_uncertainty", np.zeros(len(plain["ids"])))
    plain["histories"] = np.full(len(plain["ids"]), None)
    for name, (_, from_plain) in _CONVERSIONS.items():
        column = np.full(len(plain["ids"]), None)
        for row, entry in plain.get(name, {}).items():
            column[row] = from_plain(entry)
        plain[name] = column
    return Columns(**plain)
