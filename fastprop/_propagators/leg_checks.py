"""What a run has to say about ephemerides and burns: errors, warnings and lines of its summary."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Ints
from fastprop._base.errors import warn
from fastprop._base.lists import first_few
from fastprop._catalog.columns import Columns
from fastprop._propagators.notes import Note
from fastprop._propagators.sources import has_mean_elements, has_source, has_spans, spans_of
from fastprop._report.report import LISTED


def warn_of_unfollowed_tables(columns: Columns) -> None:
    """For a run by an integrator."""
    if len(rows := np.flatnonzero(columns.is_tabulated)):
        more = f" The same holds for {len(rows) - 1:,} more." if len(rows) > 1 else ""
        warn(
            f"{columns.label(rows[0])} is propagated from the first state of "
            f"{columns.tables[rows[0]].origin}, without the later states or any manoeuvre in them. "
            f'The method "auto" would follow the file.{more}'
        )


def warn_of_late_burns(columns: Columns, lasts: Ints) -> None:
    """`lasts` has each object's last instant in the run."""
    late = [
        (row, burn.ignition)
        for row in np.flatnonzero(columns.has_burns).tolist()
        for burn in columns.burns[row]
        if burn.ignition > lasts[row]
    ]
    if late:
        row, ignition = late[0]
        ignition_text, last_text = time.format_utc([ignition, lasts[row]], "s")
        more = f", nor are {len(late) - 1:,} more" if len(late) > 1 else ""
        warn(
            f"the manoeuvre of {columns.label(row)} at {ignition_text}Z is outside the span, which "
            f"ends at {last_text}Z. It is not flown{more}. Lengthen the span, or correct its time."
        )


def leaves_table(columns: Columns, rows: Ints, firsts: Ints, lasts: Ints) -> Bools:
    """For some objects: whether one has a table, but not at all times between its two instants.

    From its first burn on, it does not follow the table either.
    """
    leaves = np.zeros(len(rows), bool)
    for k in np.flatnonzero(has_spans(columns)[rows]):
        spans, burns = spans_of(columns, rows[k]), columns.burns[rows[k]]
        overlaps = np.minimum(spans[:, 1], lasts[k]) - np.maximum(spans[:, 0], firsts[k])
        covered = (overlaps >= 0).any() and overlaps.clip(min=0).sum() == lasts[k] - firsts[k]
        leaves[k] = not covered or bool(burns and burns[0].ignition <= lasts[k])
    return leaves


def burns_flown(columns: Columns, lasts: Ints) -> Ints:
    """How many burns each object has begun by its last instant."""
    flown = np.zeros(len(columns), np.int64)
    for row in np.flatnonzero(columns.has_burns):
        flown[row] = sum(burn.ignition <= lasts[row] for burn in columns.burns[row])
    return flown


def leg_notes(columns: Columns, follows: bool, firsts: Ints, lasts: Ints) -> list[Note]:
    """For a run in which each object's times lie between two instants."""
    notes = []
    if follows and len(
        rows := np.flatnonzero(leaves_table(columns, np.arange(len(columns)), firsts, lasts))
    ):
        where = "ends, or after a burn" if columns.has_burns[rows].any() else "ends"
        listed = first_few(columns.ids[rows], LISTED)
        text = f"{len(rows):,} integrated where the ephemeris {where} ({listed})"
        notes.append(("outside", text))
    flown = burns_flown(columns, lasts)
    if len(rows := np.flatnonzero(flown)):
        text = f"{flown.sum():,} flown ({first_few(columns.ids[rows], LISTED)})"
        if follows and has_source(columns)[rows].any():
            text += "; from its first on, an object is integrated"
        notes.append(("burns", text))
        if follows and has_mean_elements(columns)[rows].any():
            notes.append(
                ("", "From one SGP4 state that drifts by kilometres a day; --fit mends it.")
            )
    if len(histories := columns.histories[columns.has_history]):
        sets = sum(len(history.sets) for history in histories)
        text = f"{len(histories):,} objects by the {histories[0].rule} of their {sets:,} sets"
        notes.append(("history", text))
    return notes
