"""The instants at which trajectories jump, with the states on both sides, for writers of files."""

import numpy as np
from numpy.typing import ArrayLike

from fastprop._catalog.columns import Columns
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.burns import build_legs
from fastprop._propagators.legs import LEAD_S
from fastprop._propagators.options import RunOptions
from fastprop._report.report import Edge

_SMOOTH = np.repeat([1e-6, 1e-9], 3)  # km and km/s: a smaller change is none


def edges_of(columns: Columns, options: RunOptions, times_s: ArrayLike) -> tuple[Edge, ...]:
    """Those after the first of the times, up to the last. The ends of a thrust arc count too."""
    may_jump = columns.has_burns | columns.has_history
    if options.follows_sources:
        may_jump[columns.is_tabulated] |= _have_segments(columns)
    rows = np.flatnonzero(may_jump)
    if not len(rows) or not np.size(times_s):
        return ()
    some, low_s, high_s = columns[rows], float(np.min(times_s)), float(np.max(times_s))
    with WorkerPool(1) as pool:
        spans_s = np.full(len(rows), min(low_s, 0)), np.full(len(rows), max(high_s, 0))
        legs = build_legs(some, options, pool, *spans_s)
        propagator = legs.propagator(1.0, options.frame)
        objects, changes_s = propagator.breakpoints(low_s, high_s)
        sides_s = np.column_stack([np.nextafter(changes_s, -np.inf), changes_s])
        schedule = schedules.ragged(sides_s, 2 * np.bincount(objects, minlength=len(rows)))
        states, outcome = np.empty((len(objects), 2, 6)), schedules.blank_outcome(len(rows))
        propagator.sample(schedule, states.reshape(-1, 6), outcome, pool.stop)
    jumps = (abs(states[:, 1] - states[:, 0]) > _SMOOTH).any(axis=1) | some.has_burns[objects]
    jumps &= np.isfinite(states).all(axis=(1, 2))
    states[..., :3] += LEAD_S * states[..., 3:]  # to the instant itself
    return tuple(
        Edge(int(rows[objects[k]]), round(changes_s[k] + LEAD_S, 9), *states[k])
        for k in np.flatnonzero(jumps)
    )


def _have_segments(columns: Columns) -> np.ndarray:
    return np.array([len(table.spans) > 1 for table in columns.tables[columns.is_tabulated]], bool)
