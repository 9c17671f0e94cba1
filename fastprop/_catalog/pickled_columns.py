"""A catalog's columns as a pickle holds them: without any private class."""

from dataclasses import fields
from typing import Any

import numpy as np

from fastprop._catalog.columns import MEAN_MOTION, Columns, Kind
from fastprop._catalog.covariance_table import CovarianceTable
from fastprop._catalog.forecasts import Forecast, StoredForces
from fastprop._catalog.manoeuvres import Burn
from fastprop._catalog.state_table import StateTable


def _plain_table(table: StateTable | CovarianceTable | Forecast) -> dict[str, Any]:
    return {field.name: getattr(table, field.name) for field in fields(table)}


# For each column of objects: from an entry to plain values, and back.
_CONVERSIONS = {
    "tables": (_plain_table, lambda plain: StateTable(**plain)),
    "covariances": (_plain_table, lambda plain: CovarianceTable(**plain)),
    "forecasts": (
        lambda forecast: _plain_table(forecast) | {"forces": tuple(forecast.forces)},
        lambda plain: Forecast(**plain | {"forces": StoredForces(*plain["forces"])}),
    ),
    "burns": (
        lambda burns: [burn._asdict() for burn in burns],
        lambda plain: tuple(Burn(**burn) for burn in plain),
    ),
}
# These are left out while they are blank.
_OPTIONAL = ("radius_m", "created", "is_counted", "set_epochs", "bookkeeping")


def plain_columns(columns: Columns) -> dict[str, Any]:
    """Arrays, and for each column of objects its entries by their rows."""
    plain = columns.by_name()
    del plain["histories"]  # no catalog has any
    for name, (to_plain, _) in _CONVERSIONS.items():
        entries = enumerate(plain[name])
        plain[name] = {row: to_plain(entry) for row, entry in entries if entry is not None}
    if not (plain["covariances"] or columns.drag_uncertainty.any()):
        del plain["covariances"], plain["drag_uncertainty"]
    if not plain["forecasts"]:
        del plain["forecasts"]
    blank = Columns.of(0, 0).by_name()
    for name in _OPTIONAL:
        if np.array_equal(np.unique(plain[name]), np.unique(blank[name]), equal_nan=True):
            del plain[name]
    return plain


def restored_columns(stored: Any, version: int) -> Columns:
    """The inverse of `plain_columns`, for a pickle of any version."""
    plain = dict(stored if version else vars(stored))
    if version == 0:  # which told an element set by its mean motion
        is_set = ~np.isnan(plain["elements"][:, MEAN_MOTION])
        plain["kinds"] = np.where(is_set, Kind.ELEMENT_SET, Kind.STATE_VECTOR).astype(np.int8)
    blank = Columns.of(plain["ids"], plain["epochs"]).by_name()
    for name, (_, from_plain) in _CONVERSIONS.items():
        column = np.full(len(plain["ids"]), None)
        for row, entry in plain.get(name, {}).items():
            column[row] = from_plain(entry)
        plain[name] = column
    return Columns(**blank | plain)
