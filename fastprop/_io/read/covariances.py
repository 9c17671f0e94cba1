"""The covariances of files. One that cannot be used is named, and its object is kept without it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.errors import InputError
from fastprop._catalog import covariance_checks, covariance_table
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariances import MAX_DRAG_UNCERTAINTY, orbit_sizes, single_tables
from fastprop._frames.file_frames import HELD_IN, to_held_frame
from fastprop._io.read.frames import frame_named, read_axes_epochs
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.keywords import COVARIANCE, squeezed
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile

KEYS = (*COVARIANCE, "COV_REF_FRAME", "COVARIANCE_SOURCE", "DRAG_UNCERTAINTY")
# Axes that turn with the orbit would give other velocities, and are not among these.
_ORBIT_AXES = {
    **dict.fromkeys(("RTN", "RSW", "RIC", "UVW", "QSW", "RSWINERTIAL", "UVWINERTIAL"), "rtn"),
    **dict.fromkeys(("TNW", "TNWINERTIAL"), "tnw"),
}


class CovarianceRows(NamedTuple):
    """Covariances as a file has them."""

    lines: Ints
    instants: Ints
    axes: NDArray[np.str_]  # "rtn", "tnw" or a key of HELD_IN
    axes_epochs: Ints  # of a frame of date
    triangles: Floats  # (rows, 21) in km and km/s

    def take(self, rows: Ints | Bools) -> "CovarianceRows":
        return CovarianceRows._make(column[rows] for column in self)


def axes_named(word: str) -> str:
    """The axes that a file's word stands for; empty if they are not known."""
    return _ORBIT_AXES.get(squeezed(word)) or frame_named(word)


def note_unusable(source: TextFile, line: int, label: str, why: str) -> None:
    source.note_object("covariance", line, label, f"has a covariance that is not used: {why}")


def with_record_covariances(records: Records, columns: Columns) -> Columns:
    """For records of one state or one element set, of which `columns` has a row each."""
    if records.cells.keys().isdisjoint(KEYS):
        return columns
    columns = _with_drag_uncertainty(records, columns)
    filled = zip(*map(records.text, COVARIANCE), strict=True)
    stated = records.good & np.array([not _is_blank(cells) for cells in filled], bool)
    if not len(places := np.flatnonzero(stated)):
        return columns
    own = columns[places]
    kept, rows = rows_of_records(records.take(places.tolist()), own.label, own.epochs)
    places, own = places[kept], own[kept]
    usable, axes, matrices, repaired = _usable(records.source, own.label, rows, orbit_sizes(own))
    places, marks = places[usable], records.text("COVARIANCE_SOURCE")
    sources = [_source(marks[k], fixed) for k, fixed in zip(places.tolist(), repaired, strict=True)]
    tables = single_tables(columns.epochs[places], axes, matrices, sources)
    return columns.with_rows(places, covariances=np.array(tables, object))


def _is_blank(cells: Sequence[str]) -> bool:
    return all(cell.strip().upper() in ("", "NAN", "NULL", "NONE") for cell in cells)


def _source(mark: str, repaired: bool) -> str:
    """What fastprop assumed when it wrote a file is still assumed when that is read."""
    if mark.strip().lower() == covariance_table.ASSUMED:
        return covariance_table.ASSUMED
    return (
        covariance_table.REPAIRED
        if repaired or mark.strip().lower() == covariance_table.REPAIRED
        else covariance_table.GIVEN
    )


def _with_drag_uncertainty(records: Records, columns: Columns) -> Columns:
    shares = records.numbers("DRAG_UNCERTAINTY", required=False)
    way_out = f"give a share of the drag from 0 to {MAX_DRAG_UNCERTAINTY:g}, as 0.2 for 20%"
    is_outside = (shares < 0) | (shares > MAX_DRAG_UNCERTAINTY)
    records.reject_values(is_outside, "DRAG_UNCERTAINTY", way_out)
    return replace(columns, drag_uncertainty=np.nan_to_num(shares))


class _Faults(Records):
    """Records whose faults cost only the covariance."""

    label: Callable[[int], str]

    def reject(self, row: int, reason: str, key: str = "") -> None:
        if self.good[row]:
            self.good[row] = False
            note_unusable(self.source, self.line(row, key), self.label(row), reason)


def rows_of_records(
    given: Records, label: Callable[[int], str], instants: Ints | None = None
) -> tuple[Bools, CovarianceRows]:
    """Which records have a whole covariance in known axes, and those."""
    records = _Faults(given.source, given.lines, given.cells, given.units, given.lines_of)
    records.label, records.delimiter = label, given.delimiter
    if given.unended in COVARIANCE and _seems_cut_off(given):
        records.reject_last(given.unended)
    if instants is None:
        instants = read_epochs(records, by_hand=True)
    axes = np.full(len(records), "", "U16")
    for key in ("REF_FRAME", "COV_REF_FRAME"):
        for word, rows in records.words(key).items():
            if word or key == "REF_FRAME":  # which only an element set may leave out
                axes[rows] = axes_named(word or "TEME")
    way_out = "give RTN, TNW or a frame such as GCRF, EME2000, TEME or ITRF"
    records.reject_values(axes == "", "COV_REF_FRAME", way_out)
    axes_epochs = read_axes_epochs(records, axes, instants)
    triangles = np.column_stack([records.numbers(key) for key in COVARIANCE])
    lines = np.array([records.line(row, COVARIANCE[0]) for row in range(len(records))])
    rows_read = CovarianceRows(lines, instants, axes, axes_epochs, triangles)
    return records.good, rows_read.take(records.good)


def _seems_cut_off(records: Records) -> bool:
    """A number that lost its end is still a number, but is shorter than the other variances."""
    last, other = (records.text(key)[-1].strip() for key in (records.unended, "CY_DOT_Y_DOT"))
    return len(last) < len(other) and not last.endswith("]")


def with_covariance_rows(
    source: TextFile, one: Columns, rows: CovarianceRows, mark: str = ""
) -> Columns:
    """One object, or none, with the usable covariances of its ephemeris."""
    if not len(one) or not len(rows.lines):
        return one
    rows = rows.take(np.argsort(rows.instants, kind="stable"))
    sizes = np.broadcast_to(orbit_sizes(one), (len(rows.lines), 6))
    usable, axes, matrices, repaired = _usable(source, lambda _: one.label(0), rows, sizes)
    if not len(usable):
        return one
    origin = _source(mark, bool(repaired.any()))
    table = covariance_table.CovarianceTable(
        rows.instants[usable], axes, covariance_table.compact(matrices), origin
    )
    return replace(one, covariances=np.full(1, table))


def _usable(
    source: TextFile, label: Callable[[int], str], rows: CovarianceRows, sizes: Floats
) -> tuple[Ints, NDArray[np.int8], Floats, Bools]:
    """The usable rows, their codes of AXES, their matrices, and which were repaired."""
    matrices = covariance_table.matrices_of(rows.triangles)
    zero, vast = (
        covariance_checks.why_unknown(matrices) == "zeros",
        covariance_checks.is_placeholder(matrices),
    )
    good, repaired = ~zero & ~vast, np.zeros(len(matrices), bool)
    for row in np.flatnonzero(~good).tolist():
        what = "all zeros" if zero[row] else "wider than the Earth"
        why = f"it is {what}, as programs write for one that is not known."
        note_unusable(source, rows.lines[row], label(row), why)

    def check(some: Ints) -> None:
        """The checks stop at a first fault, so rows that have any are halved."""
        try:
            with np.errstate(all="ignore"):
                sound, fixed = covariance_checks.checked_covariances(matrices[some], lambda _: "it")
                covariance_checks.check_units(
                    sound, sizes[some], lambda k: _subject(source, label(some[k]))
                )
            matrices[some], repaired[some] = sound, fixed
        except InputError as error:
            if len(some) > 1:
                for half in np.array_split(some, 2):
                    check(half)
                return
            good[some], name = False, label(some[0])
            why = str(error).replace(_subject(source, name), "it")
            note_unusable(source, rows.lines[some[0]], name, why)

    check(np.flatnonzero(good))
    for row in np.flatnonzero(repaired).tolist():
        message = "has a covariance that rounding left slightly indefinite. It is repaired."
        source.note_object("repaired covariance", rows.lines[row], label(row), message)
    kept = np.flatnonzero(good)
    return kept, *_in_held_axes(rows.take(kept), matrices[kept]), repaired[kept]


def _subject(source: TextFile, label: str) -> str:
    return f"{source.name}: the covariance of {label}"


def _in_held_axes(rows: CovarianceRows, matrices: Floats) -> tuple[NDArray[np.int8], Floats]:
    frozen = (rows.axes == "teme") & (rows.axes_epochs != rows.instants)
    names, codes = np.where(frozen, "frozen teme", rows.axes), np.zeros(len(matrices), np.int8)
    for name in set(names.tolist()):
        own, held = names == name, HELD_IN.get(name, name)
        codes[own] = covariance_table.AXES[held]
        if held != name:
            units = np.tile(np.eye(3, 6), (own.sum(), 1))
            turned = to_held_frame(units, name, np.repeat(rows.axes_epochs[own], 3))
            rotations = turned[:, :3].reshape(-1, 3, 3).swapaxes(1, 2)
            matrices[own] = covariance_checks.rotate_covariances(rotations, matrices[own])
    return codes, matrices
