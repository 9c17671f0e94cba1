"""From an object's segments to its StateTable, and to its row of a catalog."""

import bisect
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fastprop._base.constants import FRAMES
from fastprop._base.lists import rows_by
from fastprop._catalog.columns import Columns, Kind
from fastprop._catalog.covariance_table import joined_tables
from fastprop._catalog.state_table import MAX_NODES, StateTable
from fastprop._frames.file_frames import HELD_IN, held_to_gcrf, to_held_frame
from fastprop._io.read.ephemerides.breaks import smooth_parts
from fastprop._io.read.ephemerides.polynomials import error_km, velocity_at
from fastprop._io.read.ephemerides.segment import Segment, sound_rows
from fastprop._io.read.identity import read_identities
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile

_COARSE_KM = 0.01  # a row that is left out is missed by some ten times the error between rows
_FEW_ROWS = 6  # up to which a segment that is short of rows makes up for them with its velocities


def named_object(source: TextFile, name: str, designator: str = "", number: str = "") -> Columns:
    """A row that has only its identity, by the rules of every other format."""
    cells = {"OBJECT_NAME": [name], "OBJECT_ID": [designator], "NORAD_CAT_ID": [number]}
    values = {"TEXT": [source.text[:2000]]}  # from which a nameless object gets its id
    ids, names, designators = read_identities(Records(source, [1], {**cells, **values}))
    return Columns.of(ids, 0, names=names, designators=designators)


def tabulated(source: TextFile, one: Columns, segments: Iterable[Segment]) -> Columns:
    """An object that starts from its first usable row; no object if it has none."""
    parts = usable_parts(source, one.label(0), segments)
    first = next((part for part in parts if len(part) > 1 or part.has_velocities), None)
    if first is None:
        reason = f"{one.label(0)} has neither a state nor two positions in a row. Give more rows."
        source.reject(parts[0].lines[0] if parts else 0, reason)
        return one[:0]
    state = first.states[0].copy()
    if not first.has_velocities:
        state[3:] = velocity_at(first, 0)
    start = {"epochs": first.instants[0], "frames": FRAMES.index(first.frame), "states": state}
    return with_table(one.with_rows(0, **start), table_of(source, one.label(0), parts))


def with_table(one: Columns, table: StateTable | None) -> Columns:
    """An object with its table; without one it stays a state vector."""
    if table is None:
        return one
    return replace(one, kinds=np.full(1, Kind.TABULATED, np.int8), tables=np.full(1, table))


def usable_parts(source: TextFile, label: str, segments: Iterable[Segment]) -> list[Segment]:
    """The good rows in smooth parts, in frames that a catalog holds."""
    parts: list[Segment] = []
    for segment in segments:
        if len(sound := sound_rows(source, segment)):
            parts += map(_with_its_nodes, smooth_parts(source, label, in_held_frame(sound)))
    return [part for part in parts if part.span[0] <= part.span[1]]


def in_held_frame(segment: Segment) -> Segment:
    """In the one of FRAMES that stands for its frame."""
    frame, axes_epochs = segment.frame, segment.instants
    if segment.axes_epoch is not None:
        frame = "frozen teme" if frame == "teme" else frame
        axes_epochs = np.full(len(segment), segment.axes_epoch)
    states = to_held_frame(segment.states, frame, axes_epochs)
    return replace(segment, states=states, frame=HELD_IN[frame], axes_epoch=None)


def _with_its_nodes(part: Segment) -> Segment:
    if not part.has_velocities:
        states = np.column_stack([part.states[:, :3], np.full((len(part), 3), np.nan)])
        nodes = part.nodes * 2 if part.hermite else part.nodes
        return replace(part, states=states, nodes=min(nodes, len(part)), hermite=False)
    is_short = len(part) < part.nodes and len(part) <= _FEW_ROWS
    return replace(part, nodes=min(part.nodes, len(part)), hermite=part.hermite or is_short)


def table_of(source: TextFile, label: str, parts: Sequence[Segment]) -> StateTable | None:
    """The table of an object's usable parts; None if none of them spans any time."""
    lone = [part for part in parts if len(part) == 1]
    spanning, overlapping = without_overlaps(p for p in parts if p.span[0] < p.span[1])
    for part in overlapping:
        message = f"has segments that overlap near {part.date(0)}. The later one is used there."
        source.note_object("overlap", part.lines[0], label, message)
    ends = {instant for part in spanning for instant in part.span}
    lone = [part for part in lone if part.span[0] not in ends and part is not parts[0]]
    if lone and "gap" not in source.notes:
        message = f"has a lone state at {lone[0].date(0)}, which is not used. Give two or more."
        source.note_object("lone state", lone[0].lines[0], label, message)
    if not spanning:
        return None
    _note_if_coarse(source, label, spanning)
    return stacked(source.name, in_one_frame(spanning))


def in_one_frame(parts: list[Segment]) -> list[Segment]:
    """In the GCRF, if they are in several."""
    if len({part.frame for part in parts}) == 1:
        return parts
    return [
        replace(part, states=held_to_gcrf(part.states, part.frame, part.instants), frame="gcrf")
        for part in parts
    ]


def stacked(origin: str, spanning: Sequence[Segment]) -> StateTable:
    """The table of parts in one frame whose spans follow one another."""
    return StateTable(
        origin,
        spanning[0].frame,
        np.concatenate([part.instants for part in spanning]),
        np.concatenate([part.states for part in spanning]),
        np.cumsum([0, *map(len, spanning)], dtype=np.int64),
        np.array([part.span for part in spanning], np.int64),
        np.array([part.nodes for part in spanning], np.int64),
        np.array([part.hermite for part in spanning], bool),
    )


def without_overlaps(parts: Iterable[Segment]) -> tuple[list[Segment], list[Segment]]:
    """The parts in order of time, each cut where a later one overlaps it; and those later ones."""
    kept: list[Segment] = []
    overlapping = []
    for part in parts:
        start, stop = part.span
        low = bisect.bisect_right(kept, start, key=lambda other: other.span[1])
        high = bisect.bisect_left(kept, stop, key=lambda other: other.span[0])
        pieces = [part]
        if low < high:
            overlapping.append(part)
            pieces = [replace(kept[low], stop=start), part, replace(kept[high - 1], start=stop)]
        kept[low:high] = [_trimmed(piece) for piece in pieces if piece.span[0] < piece.span[1]]
    return kept, overlapping


def _trimmed(part: Segment) -> Segment:
    """Without the rows that no interpolation within its span reads."""
    low, high = np.searchsorted(part.instants, part.span).tolist()
    return part[max(low - MAX_NODES, 0) : high + MAX_NODES]


def _note_if_coarse(source: TextFile, label: str, parts: Sequence[Segment]) -> None:
    errors = [error_km(part) for part in parts]
    worst = max(range(len(parts)), key=lambda k: errors[k])
    part, (miss_km, row) = parts[worst], errors[worst]
    if miss_km > _COARSE_KM:
        step_s = np.diff(part.instants[row : row + 2])[0] / 1e9
        shown = "a row that is left out is missed" if len(part) > 2 else "two rows miss an orbit"
        message = (
            f"has a table that is too coarse for its orbit, or has a wrong row: at {part.date(row)}"
            f", where rows are {step_s:,.4g} s apart, {shown} by {miss_km * 1e3:,.0f} m. Give "
            "rows that are closer together, or a higher degree."
        )
        source.note_object("coarse", part.lines[row], label, message)


def as_ephemerides(source: TextFile, columns: Columns) -> Columns:
    """Each object's state vectors as one ephemeris, in the place of the first of them."""
    is_state = (columns.kinds == Kind.STATE_VECTOR).tolist()
    numbers = enumerate(columns.ids.tolist())
    groups = rows_by((number, -1 if is_state[row] else row) for row, number in numbers)
    return Columns.join([_as_ephemeris(source, columns[rows]) for rows in groups.values()])


def _as_ephemeris(source: TextFile, own: Columns) -> Columns:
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
