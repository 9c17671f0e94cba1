"""Manoeuvres: from a table of their own, and from an Orbit Parameter Message."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints, shown
from fastprop._base.errors import InputError
from fastprop._catalog.columns import Columns
from fastprop._catalog.manoeuvres import Manoeuvre, with_burns
from fastprop._catalog.selection import rows_matching
from fastprop._frames.file_frames import HELD_IN, to_held_frame
from fastprop._io.read.identity import parse_id, read_designators, read_labels
from fastprop._io.syntax.dates import join_epoch_parts, read_epochs
from fastprop._io.syntax.delimited import read_tables
from fastprop._io.syntax.keywords import IDENTITIES, squeezed
from fastprop._io.syntax.manoeuvre_keywords import (
    COLUMNS,
    IN_ANY_AXES,
    IN_RTN,
    OF_MANOEUVRES,
    header_of,
    headings_by_key,
    unread_speeds,
)
from fastprop._io.syntax.records import Message, Records
from fastprop._io.syntax.text_file import OtherContent, TextFile

_AXES = {
    "rtn": "(RTN|RSW|RIC|QSW|UVW)(ROTATING|INERTIAL)?",
    "tnw": "TNW(ROTATING|INERTIAL)?",
    "inertial": "INERTIAL",
    "gcrf": r"GCR[FS]\d?|ICRF[23]?",
    "eme2000": "EME(2000|J2000|2K|00)|J2000|J2K",
    "teme": "TEME(OFDATE)?",
    "tod": "TOD(EARTH)?",
    "mod": "MOD(EARTH)?",
}
_OF_AN_OPM = ("MAN_DURATION", "MAN_REF_FRAME", *IN_ANY_AXES)  # besides the ignition and the mass


def apply_manoeuvres(columns: Columns, source: TextFile) -> Columns:
    """The columns with the manoeuvres of a table besides their own."""
    tables = list(read_tables(source, OF_MANOEUVRES))
    if not tables:
        raise OtherContent(f"{source.name} has no header of a table of manoeuvres. Give {COLUMNS}.")
    burns, good_rows = columns.burns.copy(), 0
    objects: dict[int | str, Ints] = {}
    for records in tables:
        header, first_fault = header_of(records), len(source.rejected)
        join_epoch_parts(records)
        _require_columns(records, header)
        _fill_empty_axes(records)
        labels = _labels(records)
        spent_masses = np.nan_to_num(records.numbers("SPENT_MASS", required=False))
        for row, manoeuvre in _manoeuvres(records, labels, spent_masses):
            try:
                if labels[row] not in objects:
                    objects[labels[row]] = rows_matching(columns, [labels[row]], "the object")
                rows = objects[labels[row]]
                own = columns[rows].with_rows(slice(None), burns=burns[rows])
                burns[rows] = with_burns(own, [manoeuvre]).burns
                good_rows += 1
            except InputError as error:
                records.reject(row, str(error))
        _use_headings(source, first_fault, headings_by_key(header))
    if not good_rows:
        first = min(source.rejected, default=None)
        fault = f"Line {first.line}: {first.reason}" if first else "Add a row for each."
        raise InputError(f"{source.name} has no manoeuvre that can be flown. {fault}")
    return columns.with_rows(slice(None), burns=burns)


def with_own_manoeuvres(columns: Columns, messages: Sequence[Message], records: Records) -> Columns:
    """The objects of the good records among some messages, each with those that it lists."""
    burns = columns.burns.copy()
    masses_kg = records.numbers("MASS", required=False)
    for k, row in enumerate(np.flatnonzero(records.good).tolist()):
        if messages[row].manoeuvres:
            one, listed = columns[k : k + 1], _records_of(records.source, messages[row])
            labels = [int(one.ids[0])] * len(listed)
            for place, manoeuvre in _manoeuvres(listed, labels, _shares(listed, masses_kg[row])):
                try:
                    one = with_burns(one, [manoeuvre])
                except InputError as error:
                    listed.reject(place, str(error))
            burns[k] = one.burns[0]
    return columns.with_rows(slice(None), burns=burns)


def _require_columns(records: Records, header: list[str]) -> None:
    source, keys = records.source, records.cells.keys()
    components = [key for key in (*IN_RTN, *IN_ANY_AXES) if key in keys]
    headings, problem = headings_by_key(header), ""
    if not keys & IDENTITIES:
        problem = "no column says which object burns"
    elif "EPOCH" not in keys:
        problem = "no column has the time"
    elif not components:
        problem = "the columns of the delta-v are missing"
    elif keys & set(IN_RTN) and keys & set(IN_ANY_AXES):
        listed = ", ".join(headings.get(key, key) for key in components)
        problem = f"the columns {listed} mix two ways to give the delta-v"
    elif len(components) < 3 and (unread := unread_speeds(header)):
        problem = f"the column {shown(unread[0])} is not known, and may be an axis that is missing"
    elif components[0] in IN_ANY_AXES and "MAN_REF_FRAME" not in keys:
        problem = "no column names the axes of the delta-v"
    elif bare := [key for key in (*components, "MAN_DURATION") if records.units.get(key) == ""]:
        problem = f"the column {headings.get(bare[0], bare[0])} has no unit"
    if problem:
        notes = "".join(f" {note}" for note in source.notes.values())
        raise InputError(f"{source.name}: {problem}. Give {COLUMNS}.{notes}")


def _fill_empty_axes(records: Records) -> None:
    """An empty cell or a missing column is 0, as long as the row gives some axis."""
    axes = IN_RTN if records.cells.keys() & set(IN_RTN) else IN_ANY_AXES
    for row in records.rows(~np.any([records.filled(key) for key in axes], axis=0)):
        records.reject(row, "the row has no delta-v. Give it along one axis at least.")
    for key in axes:
        records.cells[key] = [cell.strip() or "0" for cell in records.text(key)]


def _use_headings(source: TextFile, first_fault: int, headings: dict[str, str]) -> None:
    """Where a message names a field by its keyword, put the table's own heading."""

    def reworded(message: str) -> str:
        keyword = r"(?:^|(?<=: ))[A-Z_0-9]+(?= is )"
        return re.sub(keyword, lambda key: headings.get(key[0], key[0]), message, count=1)

    faults = source.rejected[first_fault:]
    source.rejected[first_fault:] = [one._replace(reason=reworded(one.reason)) for one in faults]
    source.notes.update({topic: reworded(note) for topic, note in source.notes.items()})


def _labels(records: Records) -> list[int | str]:
    """What names each row's object: its id, or else its designator, or else its name."""
    labels: list[int | str] = []
    others = read_designators(records), read_labels(records, "OBJECT_NAME")
    for row, cells in enumerate(zip(records.text("NORAD_CAT_ID"), *others, strict=True)):
        number = parse_id(cells[0])
        labels.append(next(filter(None, map(str.strip, cells)), "") if number is None else number)
        if labels[-1] == "":
            records.reject(row, "the row names no object; give its id or its name.")
    return labels


def _records_of(source: TextFile, message: Message) -> Records:
    """A row for each manoeuvre of a message."""
    blocks = message.manoeuvres
    keywords = {key: key for key in (*_OF_AN_OPM, "MAN_DELTA_MASS")}
    keywords["EPOCH"] = "MAN_EPOCH_IGNITION"
    lines = [min(line for line, _ in block.values()) for block in blocks]
    records = Records(source, lines, {}, kind=message.kind)
    for key, keyword in keywords.items():
        given = [block.get(keyword, (line, "")) for block, line in zip(blocks, lines, strict=True)]
        records.lines_of[key], records.cells[key] = zip(*given, strict=True)
    records.cells["TIME_SYSTEM"] = [message.values.get("TIME_SYSTEM", "")] * len(blocks)
    for row, block in enumerate(blocks):
        if missing := [key for key in (keywords["EPOCH"], *_OF_AN_OPM) if key not in block]:
            records.reject(row, f"the manoeuvre lacks {missing[0]}. It is cut off or damaged.")
    if message.unended == "MAN_DV_3":
        *others, last = (records.text(key)[-1].strip() for key in IN_ANY_AXES)
        decimals = [len(re.sub(r"^[^.]*\.?|\D.*", "", cell)) for cell in (*others, last)]
        if not last.endswith("]") and decimals[2] < min(decimals[:2]):
            records.reject_last("MAN_DV_3")
    return records


def _shares(records: Records, mass_kg: float) -> Floats:
    """Of the mass that is left by then, the share that each manoeuvre of an OPM uses up."""
    changes_kg = np.nan_to_num(records.numbers("MAN_DELTA_MASS", required=False))
    way_out = "a burn loses mass, so give a negative number"
    records.reject_values(changes_kg > 0, "MAN_DELTA_MASS", way_out)
    shares, is_arc = np.zeros(len(records)), records.numbers("MAN_DURATION") > 0
    for row in np.argsort(read_epochs(records, by_hand=True), kind="stable").tolist():
        if not records.good[row] or not changes_kg[row]:
            continue
        if -changes_kg[row] < mass_kg:
            shares[row] = -changes_kg[row] / mass_kg
            mass_kg += changes_kg[row]
        elif mass_kg > 0:
            records.reject_value(row, "MAN_DELTA_MASS", f"only {mass_kg:g} kg of MASS are left")
        elif is_arc[row]:
            message = "MAN_DELTA_MASS is not used without a MASS; the acceleration is constant."
            records.source.note("MAN_DELTA_MASS", records.line(row, "MAN_DELTA_MASS"), message)
    return shares


def _manoeuvres(
    records: Records, labels: Sequence[int | str], spent_masses: Floats
) -> Iterator[tuple[int, Manoeuvre]]:
    """Those of the good rows, each with its row."""
    ignitions = read_epochs(records, by_hand=True, planned=not records.kind)
    is_rtn = IN_RTN[0] in records.cells
    delta_v = np.column_stack([records.numbers(key) for key in (IN_RTN if is_rtn else IN_ANY_AXES)])
    durations_s = np.nan_to_num(records.numbers("MAN_DURATION", required=False))
    records.reject_values(durations_s < 0, "MAN_DURATION", "give 0 for an impulse, or more")
    for row in records.rows(records.good):
        word = records.text("MAN_REF_FRAME")[row].strip() or ("rtn" if is_rtn else "")
        axes = next((name for name in _AXES if re.fullmatch(_AXES[name], squeezed(word))), None)
        if axes is None or (is_rtn and axes != "rtn"):
            known = f"give {', '.join(_AXES).upper()}"
            way_out = "the headings say RTN. For others, write dv1, dv2, dv3" if is_rtn else known
            given = shown(word) if word else "missing"
            records.reject(row, f"the axes are {given}; {way_out}.", "MAN_REF_FRAME")
            continue
        vector = np.r_[delta_v[row], 0, 0, 0][None]
        if axes in ("tod", "mod"):
            vector, axes = to_held_frame(vector, axes, ignitions[[row]]), HELD_IN[axes]
        x, y, z = (1000 * part for part in vector[0, :3].tolist())
        date, duration_s = f"{time.format_utc(ignitions[row], 'ns')}Z", float(durations_s[row])
        try:
            one = Manoeuvre(
                labels[row], date, (x, y, z), duration_s, axes, spent_masses[row].item()
            )
        except InputError as error:
            records.reject(row, str(error))
        else:
            yield row, one
