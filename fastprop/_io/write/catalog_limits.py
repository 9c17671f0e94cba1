"""What a catalog's text formats cannot hold. An orbit is refused, and anything else is named."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Bools
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_table import ASSUMED
from fastprop._catalog.covariances import covariance_origins

_TO_FIT = "fit element sets with fp.fit_element_sets or fastprop fit-tle"


class Loss(NamedTuple):
    """Something that a file lacks."""

    objects: Bools
    what: str  # to go between "has no place for" and "of object 5"
    kept_by: str  # a format, or what else to do


def refuse(columns: Columns, objects: Bools, why: str | Callable[[int], str]) -> None:
    """If there are such objects, raise an error in which `why` follows the first one's label."""
    if len(rows := np.flatnonzero(objects)):
        more = f" The same holds for {len(rows) - 1:,} more." if len(rows) > 1 else ""
        text = why if isinstance(why, str) else why(int(rows[0]))
        raise InputError(f"{columns.label(rows[0])} {text}{more}")


def require_plain_orbits(columns: Columns, format: str) -> None:
    """Refuse the objects that would fly elsewhere once they were read back."""
    if not len(columns):
        raise InputError("the catalog is empty, so there is nothing to write. Only .npz can be so.")
    cannot = f"which a .{format} file cannot hold"
    way_out = f"Save it as .npz, or {_TO_FIT}."
    refuse(
        columns,
        columns.has_failed_fit & (columns.is_element_set | (format != "csv")),
        "has a fit that failed. Save only the others, as catalog[catalog.fit_converged].",
    )
    refuse(columns, columns.is_from_forecast, f"is from a forecast, {cannot}. {way_out}")
    refuse(
        columns,
        columns.is_tabulated,
        f"is an ephemeris, {cannot}. Save it as .npz, propagate it to an .oem, or {_TO_FIT}.",
    )
    refuse(columns, columns.has_burns, f"has manoeuvres, {cannot}. {way_out}")
    if format != "csv":
        why = f"is a state vector, {cannot}. Save it as .csv or .npz, or {_TO_FIT}."
        refuse(columns, ~columns.is_element_set, why)


def extras_lost(columns: Columns, format: str) -> list[Loss]:
    """What objects have beside their orbits, and the format has no place for."""
    at_epoch, at_other_times = np.zeros((2, len(columns)), bool)
    for row in np.flatnonzero(columns.has_covariance):
        is_at_epoch = columns.covariances[row].instants == columns.epochs[row]
        at_epoch[row], at_other_times[row] = is_at_epoch.any(), not is_at_epoch.all()
    losses = [Loss(at_other_times, "a covariance away from the epoch", ".npz")]
    losses.append(Loss(columns.is_determined, "the forces", ".npz"))
    if format in ("csv", "json"):
        return losses
    if format in ("tle", "3le"):
        losses.append(Loss(at_epoch, "the covariance", "OMM"))
    else:
        assumed = at_epoch & (covariance_origins(columns, at_epoch) == ASSUMED)
        losses.append(Loss(assumed, 'the mark "assumed" on the covariance', ".csv"))
    return [
        *losses,
        Loss(~np.isnan(columns.ballistic), "the ballistic coefficient", ".csv"),
        Loss(~np.isnan(columns.srp), "the radiation coefficient", ".csv"),
        Loss(~np.isnan(columns.radius_m), "the radius", ".csv"),
        Loss(columns.drag_uncertainty > 0, "the drag uncertainty", ".csv"),
    ]


def on_one_line(labels: NDArray[np.str_]) -> list[str]:
    """Names or designators, with a space for each character that would break a line."""
    return [
        label if label.isprintable() else "".join(c if c.isprintable() else " " for c in label)
        for label in map(str.strip, labels.tolist())
    ]


def warn_of_losses(columns: Columns, path: Any, losses: list[Loss]) -> None:
    parts = []
    for objects, what, kept_by in losses:
        if len(rows := np.flatnonzero(objects)):
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            parts.append(f"{what} of {columns.label(rows[0])}{more} (use {kept_by})")
    if parts:
        warn(f"{path} has no place for {'; nor for '.join(parts)}.")
    if columns.ids[columns.is_counted & columns.is_element_set].any():
        warn(
            f"{path} has catalog numbers that only count the objects, and that real satellites "
            "have. Give the objects ids of their own."
        )
