"""Joining the arcs of one object, such as daily files, into one ephemeris."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.errors import warn
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_table import CovarianceTable, joined_tables
from fastprop._catalog.history import by_id_and_epoch
from fastprop._catalog.state_table import StateTable
from fastprop._frames.file_frames import held_to_gcrf
from fastprop._io.read.ephemerides.segment import Segment
from fastprop._io.read.ephemerides.tables import in_one_frame, stacked, without_overlaps
from fastprop._io.syntax.text_file import TextFile

_BRIDGED_STEPS = 2.5  # as within a file, where one missing row is bridged and two are not
_LIKE_STEPS = 5.0  # a polynomial through rows whose steps differ by more than this swings
_EPOCH = "Its epoch is that of the newest arc; keep_all=True or --keep-all keeps the arcs apart."


def with_joined_arcs(columns: Columns) -> Columns:
    """One row for all the ephemerides of an object, in the place of the first.

    But for its table and covariances it is the row of the arc that starts last.
    """
    rows = by_id_and_epoch(columns, np.flatnonzero(columns.is_tabulated))
    objects = np.split(rows, np.flatnonzero(np.diff(columns.ids[rows])) + 1)
    if not (objects := [own for own in objects if len(own) > 1]):
        return columns
    tables, covariances = columns.tables.copy(), columns.covariances.copy()
    places, remarks = np.arange(len(columns)), TextFile("joining ephemerides", "")
    for own in objects:
        arcs, last = columns[own], own[-1]
        tables[last] = _joined_table(remarks, columns.label(last), arcs.tables.tolist())
        covariances[last] = _joined_covariances(remarks, columns.label(last), arcs)
        places[own] = -1
        places[own.min()] = last
    for remark in remarks.notes.values():
        warn(remark)
    return replace(columns, tables=tables, covariances=covariances)[places[places >= 0]]


def distance_km(one: StateTable, other: StateTable) -> float:
    """The larger distance at the two ends of the time that both cover; NaN if there is none."""
    edges = np.r_[one.spans.ravel(), other.spans.ravel()]
    if not len(shared := edges[_covers(one, edges) & _covers(other, edges)]):
        return np.nan
    ends = int(shared.min()), int(shared.max())
    return max(float(np.linalg.norm(_position(one, at) - _position(other, at))) for at in ends)


def _covers(table: StateTable, instants: Ints) -> Bools:
    spans = np.searchsorted(table.spans[:, 0], instants, "right") - 1
    return np.asarray((spans >= 0) & (instants <= table.spans[spans, 1]))


def _position(table: StateTable, instant: int) -> Floats:
    """In the GCRF, from a polynomial through the nearest rows' positions."""
    part = _segment(table, int(np.searchsorted(table.spans[:, 0], instant, "right")) - 1)
    times_s = time.seconds_between(instant, part.instants)
    near = np.argsort(abs(times_s))[:8]
    scaled = times_s[near] / abs(times_s[near]).max()
    terms = np.linalg.lstsq(np.vander(scaled, increasing=True), part.states[near, :3])[0]
    state = np.r_[terms[0], np.zeros(3)][None]
    return held_to_gcrf(state, table.frame, np.array([instant]))[0, :3]


def _segment(table: StateTable, k: int) -> Segment:
    rows = slice(table.offsets[k], table.offsets[k + 1])
    instants = table.instants[rows]
    return Segment(
        np.zeros(len(instants), np.int64),
        instants,
        table.states[rows],
        table.frame,
        start=int(table.spans[k, 0]),
        stop=int(table.spans[k, 1]),
        nodes=int(table.nodes[k]),
        hermite=bool(table.hermite[k]),
    )


def _joined_table(remarks: TextFile, label: str, arcs: Sequence[StateTable]) -> StateTable:
    """Of arcs in the order of their starts."""
    parts = [_segment(arc, k) for arc in arcs for k in range(len(arc.spans))]
    parts = in_one_frame(without_overlaps(parts)[0])
    starts, bridges, gaps = {int(arc.spans[0, 0]) for arc in arcs}, [], []
    for before, after in itertools.pairwise(parts):
        if before.span[1] < after.span[0] and after.span[0] in starts:
            if (bridge := _bridge(before, after)) is not None:
                bridges.append(bridge)
            else:
                gaps.append((before.span[1], after.span[0]))
    if gaps:
        begin, end = time.format_utc(gaps[0], "s")
        more = f", and {len(gaps) - 1:,} more gaps" if gaps[1:] else ""
        message = (
            f"has no arc from {begin}Z to {end}Z{more}. The orbit is integrated there. {_EPOCH}"
        )
        remarks.note_object("gap", 0, label, message)
    _note_overlaps(remarks, label, arcs)
    origin = f"{arcs[-1].origin} (joined with {len(arcs) - 1:,} more)"
    return stacked(origin, sorted(parts + bridges, key=lambda part: part.span))


def _bridge(before: Segment, after: Segment) -> Segment | None:
    """The step from one arc's last row to the next one's first, if it is like their own steps."""
    begin, end = before.span[1], after.span[0]
    if (begin, end) != (before.instants[-1], after.instants[0]):
        return None  # their makers call that time unusable
    steps = [begin - before.instants[-2], end - begin, after.instants[1] - end]
    if steps[1] > _BRIDGED_STEPS * max(steps[::2]) or max(steps) > _LIKE_STEPS * min(steps):
        return None
    rule = max(before, after, key=lambda part: part.nodes * (1 + part.hermite))
    sides = before[-rule.nodes :], after[: rule.nodes]
    instants = np.concatenate([side.instants for side in sides])
    states = np.concatenate([side.states for side in sides])
    if np.isnan(states).any():
        if rule.hermite:
            return None
        states[:, 3:] = np.nan
    lines = np.zeros(len(instants), np.int64)
    return replace(rule, lines=lines, instants=instants, states=states, start=begin, stop=end)


def _note_overlaps(remarks: TextFile, label: str, arcs: Sequence[StateTable]) -> None:
    overlaps = [
        (apart_km, earlier.origin, later.origin)
        for earlier, later in itertools.pairwise(arcs)
        if (apart_km := distance_km(earlier, later)) >= 0
        and (earlier.spans[-1, 1] > later.spans[0, 0] or apart_km > 1e-3)
    ]
    if overlaps:
        apart_km, earlier_name, later_name = max(overlaps)
        message = (
            f"has {len(arcs):,} arcs, and where they overlap the later one is used. They differ "
            f"most, by {apart_km * 1e3:,.3f} m, where {later_name} replaces {earlier_name}. "
            f"{_EPOCH}"
        )
        remarks.note_object("overlap", 0, label, message)


def _joined_covariances(remarks: TextFile, label: str, arcs: Columns) -> CovarianceTable | None:
    """Each arc's covariances, but for those of times at which a later arc replaces it."""
    kept = []
    for k in np.flatnonzero(arcs.has_covariance).tolist():
        table = arcs.covariances[k]
        used = np.ones(len(table.instants), bool)
        for later in arcs.tables[k + 1 :]:
            used &= ~_covers(later, table.instants) | (table.instants == later.spans[0, 0])
        if used.any():
            kept.append(_rows_of(table, np.flatnonzero(used)))
    if arcs.has_covariance.any() and not arcs.has_covariance.all():
        bare = arcs.tables[np.argmin(arcs.has_covariance)].origin
        result = "Those of its other arcs are carried there" if kept else "It has none now"
        remarks.note_object("covariance", 0, label, f"has no covariance in {bare}. {result}.")
    if not kept:
        return None
    whole = joined_tables(kept)
    return _rows_of(whole, np.argsort(whole.instants, kind="stable"))


def _rows_of(table: CovarianceTable, rows: Ints) -> CovarianceTable:
    return replace(
        table, instants=table.instants[rows], axes=table.axes[rows], triangles=table.triangles[rows]
    )
