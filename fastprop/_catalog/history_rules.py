"""Flying an object by one element set after another."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import checks
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns
from fastprop._catalog.history import by_id_and_epoch

RULES = ("nearest", "latest")


@dataclass(frozen=True, eq=False)
class History:
    """An object's element sets, with rising epochs."""

    sets: Columns
    rule: str

    @property
    def begins(self) -> Ints:
        """When each set takes over. The first also serves all earlier times."""
        epochs = self.sets.epochs
        if self.rule == "latest":
            return epochs
        return np.r_[epochs[0], epochs[:-1] + np.diff(epochs) // 2]

    def in_force(self, instants: Any) -> Ints:
        """The set that serves each instant."""
        return np.searchsorted(self.begins[1:], instants, "right")

    def __repr__(self) -> str:
        sets = self.sets
        content = b"".join(
            a.tobytes() for a in (sets.epochs, sets.elements, sets.ballistic, sets.srp)
        )
        if sets.has_covariance.any():
            content += repr(sets.covariances.tolist()).encode() + sets.drag_uncertainty.tobytes()
        return f"<History {self.rule} {hashlib.sha256(content).hexdigest()}>"


def with_histories(columns: Columns, rule: Any) -> Columns:
    """One row for all the element sets of an object: its newest, in the place of its first."""
    if rule is None:
        return columns
    rule = checks.one_of(rule, "history", RULES)
    rows = by_id_and_epoch(columns, np.flatnonzero(columns.is_element_set))
    histories, places = columns.histories.copy(), np.arange(len(columns))
    for own in np.split(rows, np.flatnonzero(np.diff(columns.ids[rows])) + 1):
        if len(own) < 2:
            continue
        if columns.has_burns[own].any():
            raise InputError(
                f"{columns.label(own[0])} has both a history and manoeuvres, but its later sets "
                "already hold what it did. Leave out the one or the other."
            )
        distinct = own[np.r_[np.diff(columns.epochs[own]) > 0, True]]  # of equals, the last
        histories[own[-1]] = History(columns[distinct], rule)
        places[own] = -1
        places[own.min()] = own[-1]
    fitted_ids, counts = np.unique(columns.ids[columns.is_fitted_to_set], return_counts=True)
    if (counts > 1).any():
        warn(
            f"object {fitted_ids[counts.argmax()]} was fitted to several element sets, and history "
            "joins only sets, so each fit flies alone. Leave out the fit, or fit one with as_of."
        )
    elif len(columns) and (places >= 0).all():
        warn(
            f"history is {rule!r}, but no object has more than one element set. Load the file "
            "with keep_all=True."
        )
    return columns.with_rows(slice(None), histories=histories)[places[places >= 0]]


def history_legs(
    histories: NDArray[np.object_], firsts: Ints, lasts: Ints
) -> tuple[Columns, Ints, Ints]:
    """The sets that serve between two instants an object: they, their objects and their begins."""
    sets, begins = [], []
    for history, first, last in zip(histories, firsts, lasts, strict=True):
        low, high = history.in_force([first, last])
        sets.append(history.sets[low : high + 1])
        begins.append(history.begins[low : high + 1])
    owners = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    return Columns.join(sets), owners, np.concatenate(begins)


def epochs_in_force(columns: Columns, rows: Ints, instants: Ints) -> Ints:
    """For some objects at an instant each: the epoch of the record that gives its state."""
    epochs = columns.known_epochs[rows]
    for k in np.flatnonzero(columns.has_history[rows]):
        history = columns.histories[rows[k]]
        epochs[k] = history.sets.epochs[history.in_force(instants[k])]
    return epochs
