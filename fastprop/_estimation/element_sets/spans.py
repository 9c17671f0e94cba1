"""The stretch of each object's orbit to which its element set is fitted."""

from dataclasses import dataclass, replace

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.errors import warn
from fastprop._base.lists import AND_MORE, LISTED, first_few
from fastprop._catalog.columns import Columns
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_spans, spans_of
from fastprop._trajectories.samples import states_at

_BESIDE_S = 1e-3  # a joint, on either side
_LEAST_BURN_KM_S = 5e-5  # more than gravity does between those two times


@dataclass(frozen=True)
class Spans:
    """Per object."""

    columns: Columns
    options: RunOptions
    begins: Ints
    lengths_s: Floats  # 0 if there is nothing to follow
    in_table: Bools  # whether the span is a part of an ephemeris, and begins where that allows

    def states(self, rows: Ints, times_s: Floats, pool: WorkerPool) -> Floats:
        """(rows, times, 6), at seconds from each one's beginning; NaN in a table's gaps."""
        states, in_table = np.empty((*times_s.shape, 6)), self.in_table[rows]
        # A table does not depend on its epoch, which can so stand for the start of its own arc.
        dated = replace(self.columns[rows], epochs=self.begins[rows])
        for own, objects, options in (
            (in_table, dated, replace(self.options, start=None)),
            (~in_table, self.columns[rows], self.options),
        ):
            if own.any():
                states[own] = states_at(objects[own], options, times_s[own], pool)
        for k in np.flatnonzero(in_table).tolist():
            edges = spans_of(self.columns, rows[k]).ravel()
            edges_s = time.seconds_between(self.begins[rows[k]], edges)
            for low_s, high_s in edges_s[1:-1].reshape(-1, 2):
                states[k, (times_s[k] > low_s) & (times_s[k] < high_s)] = np.nan
        return states


def spans_to_fit(columns: Columns, options: RunOptions, span_s: float) -> Spans:
    """From the start on; but of an ephemeris, only what it holds, unless it is left for a burn."""
    in_table = has_spans(columns) & options.follows_sources & ~columns.has_burns
    options.check_span(columns[~in_table], 0.0, span_s, "duration_s")
    begins = options.starts(columns).copy()
    for row in np.flatnonzero(in_table & options.is_default_start).tolist():
        begins[row] = spans_of(columns, row)[0, 0]
    time.require_in_calendar(begins, 0.0, span_s, "duration_s")
    ends = time.after(begins, span_s)
    is_cut, has_break = np.zeros((2, len(columns)), bool)
    joints: dict[int, Ints] = {}
    for row in np.flatnonzero(in_table).tolist():
        parts = spans_of(columns, row).clip(begins[row], ends[row])
        parts = parts[parts[:, 1] > parts[:, 0]]
        first, last = (parts[0, 0], parts[-1, 1]) if len(parts) else (begins[row], begins[row])
        is_cut[row] = 0 < last - first < ends[row] - begins[row]
        begins[row], ends[row] = first, last
        if len(parts) > 1:
            joints[row] = np.column_stack([parts[:-1, 1], parts[1:, 0]])
    spans = Spans(columns, options, begins, time.seconds_between(begins, ends), in_table)
    for row, edges in joints.items():
        has_break[row] = _has_break(spans, row, edges)
    for row in np.flatnonzero(columns.has_burns).tolist():
        burns = columns.burns[row]
        has_break[row] = any(b.cutoff > begins[row] and b.ignition < ends[row] for b in burns)

    def with_span(row: int) -> str:
        first, last = time.format_utc([begins[row], ends[row]], "s")
        return f"{columns.label(row)} from {first}Z to {last}Z"

    if is_cut.any():
        listed = first_few(np.flatnonzero(is_cut), LISTED, with_span, rest=AND_MORE)
        warn(f"an ephemeris is fitted only as far as it goes: {listed}.")
    if has_break.any():
        listed = first_few(np.flatnonzero(has_break), LISTED, columns.label, rest=AND_MORE)
        warn(
            f"the arc has a burn or a gap for {listed}. One element set is fitted to both sides, "
            "and cannot follow a burn. To predict, start after it."
        )
    return spans


def _has_break(spans: Spans, row: int, edges: Ints) -> bool:
    """Whether a table has a gap or a burn at (joints, 2) instants. Files may just meet there."""
    if (edges[:, 1] > edges[:, 0]).any():
        return True
    times_s = (
        time.seconds_between(spans.begins[row], edges) + np.array([-_BESIDE_S, _BESIDE_S])
    ).clip(0)
    with WorkerPool(1) as pool:
        states = spans.states(np.array([row]), times_s.reshape(1, -1), pool)[0]
    return bool((abs(states[1::2, 3:] - states[::2, 3:]) > _LEAST_BURN_KM_S).any())
