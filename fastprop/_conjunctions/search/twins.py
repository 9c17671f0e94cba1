"""Warning of an object that seems to be a catalog's entry under another id."""

from dataclasses import replace

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.errors import warn
from fastprop._base.lists import first_few
from fastprop._catalog.columns import Columns
from fastprop._catalog.numbering import may_hide_identity
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_spans, has_state_vector, spans_of
from fastprop._trajectories.propagate import trajectories

_TWIN_KM = 30.0  # an element set that is some days old can be so far off
_SIFTING_KM = 1000.0  # at the start, where an ephemeris may be far outside its table
_ORBIT_S = 800.0  # a low orbit's 1/n: neighbours' distance over it bounds their relative speed
_SAMPLES = 25
_MOST_SUSPECTS = 500  # each costs a propagation of its own
_LISTED = 3


def warn_of_twins(columns: Columns, options: RunOptions, span_s: float, primary: Bools) -> None:
    """For objects whose files may have hidden who they are, and that fly with a numbered one."""
    unsure, has_ends = may_hide_identity(columns), has_spans(columns)
    entries = np.flatnonzero(~unsure)
    suspects = np.flatnonzero(
        unsure & ~(columns.is_counted & ~has_state_vector(columns))
    )  # made up
    by_urgency = np.lexsort((~has_ends[suspects], ~primary[suspects]))
    suspects = suspects[by_urgency[:_MOST_SUSPECTS]]
    if not len(entries) or not len(suspects):
        return
    options, twins = replace(options, frame="gcrf"), []
    with WorkerPool(options.threads) as pool:
        at_start = trajectories(columns, options, np.zeros(1), pool).states[:, 0]
        for row in suspects.tolist():
            near = entries[abs(at_start[entries, 0] - at_start[row, 0]) < _SIFTING_KM]
            near = near[_separations_km(at_start[near], at_start[row]) < _SIFTING_KM]
            near = near[(primary[near] | primary[row]) & (columns.ids[near] != columns.ids[row])]
            if len(near):
                twins += _twin_of(columns, options, pool, row, near, span_s)
    if twins:
        listed = first_few(twins, _LISTED, between="; ", rest="; and so for {:,} more")
        warn(
            f"{listed}. If they are one, their events are false: give "
            "the file's object its number with --catalog-number FILE=NUMBER, or catalog_numbers= "
            "in load."
        )


def _twin_of(
    columns: Columns, options: RunOptions, pool: WorkerPool, row: int, near: Ints, span_s: float
) -> list[str]:
    """A sentence on the nearest of some entries, if it stays near for the whole span."""
    low_s, high_s = 0.0, span_s
    if has_spans(columns)[row]:  # beyond its table it drifts off, twin or not
        edges = spans_of(columns, row).ravel()[[0, -1]]
        first_s, last_s = time.seconds_between(options.start or 0, edges)
        if first_s < span_s and last_s > 0:
            low_s, high_s = max(first_s, 0.0), min(last_s, span_s)
    times_s = np.linspace(low_s, high_s, _SAMPLES)
    states = trajectories(columns[np.r_[row, near]], options, times_s, pool).states
    widest_km = np.nan_to_num(_separations_km(states[1:], states[0]), nan=np.inf).max(axis=1)
    best = int(widest_km.argmin())
    if widest_km[best] > _TWIN_KM:
        return []
    range_km = np.linalg.norm(states[1 + best, :, :3] - states[0, :, :3], axis=1).max()
    return [
        f"{columns.label(row)} flies within {range_km:.3g} km of {columns.label(near[best])} for "
        "the whole span, and may be its twin"
    ]


def _separations_km(states: Floats, other: Floats) -> Floats:
    """The distance; or more, for two that only pass each other."""
    offsets = states - other
    range_km, speed_km_s = (np.linalg.norm(one, axis=-1) for one in np.split(offsets, 2, axis=-1))
    return np.asarray(np.maximum(range_km, speed_km_s * _ORBIT_S / 2))
