"""Ephemerides from a table that has several states of an object."""

from dataclasses import replace

import numpy as np

from fastprop._base.constants import FRAMES
from fastprop._base.lists import rows_by
from fastprop._catalog.columns import Columns, Kind
from fastprop._catalog.covariance_table import joined_tables
from fastprop._io.read.ephemerides.segment import Segment
from fastprop._io.read.ephemerides.tables import table_of, usable_parts, with_table
from fastprop._io.syntax.text_file import TextFile


def as_ephemerides(source: TextFile, columns: Columns) -> Columns:
    """Each object's state vectors as one ephemeris, in the place of the first of them."""
    is_state = (columns.kinds == Kind.STATE_VECTOR).tolist()
    numbers = enumerate(columns.ids.tolist())
    groups = rows_by((number, -1 if is_state[row] else row) for row, number in numbers)
    return Columns.join([_joined(source, columns[rows]) for rows in groups.values()])


def _joined(source: TextFile, own: Columns) -> Columns:
    if len(own) == 1:
        return own
    own = own[np.argsort(own.epochs, kind="stable")]
    frames, label = sorted({FRAMES[index] for index in own.frames.tolist()}), own.label(0)
    if len(frames) > 1:
        problem = f"{label} has states in {' and '.join(frames)}"
        raise source.error(0, f"{problem}. For an ephemeris, give them in one frame.")
    segment = Segment(np.zeros(len(own), np.int64), own.epochs, own.states, frames[0])
    parts = usable_parts(source, label, [segment.without_copies()])
    first = own[:1]
    if own.has_covariance.any():
        table = joined_tables(own.covariances[own.has_covariance].tolist())
        first = replace(first, covariances=np.full(1, table))
    return with_table(first, table_of(source, label, parts))
