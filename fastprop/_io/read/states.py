"""State vectors, from a table, an Orbit Parameter Message or an ephemeris's first line."""

import re
from dataclasses import replace

import erfa
import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints, shown
from fastprop._base.constants import FRAMES
from fastprop._catalog.checks import state_faults
from fastprop._catalog.columns import Columns
from fastprop._io.read.identity import read_identities
from fastprop._io.read.spacecraft import read_coefficients
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.keywords import POSITION, VELOCITY, squeezed
from fastprop._io.syntax.records import Records
from fastprop._io.versions import CSV_VERSION

REQUIRED = ("EPOCH", "REF_FRAME", *POSITION, *VELOCITY)
# About the Earth, the ICRF's axes are the GCRF's. The ITRF's realisations differ by centimetres.
_SPELLINGS = {
    "teme": "TEME|TEMEOFDATE",
    "gcrf": "GCR[FS]|ICRF[23]?",
    "eme2000": "EME2000|EMEJ2000|J2000",
    "tod": "TOD|TRUEOFDATE",
    "itrf": r"ITR[FS]\d*",
    "inertial": "INERTIAL",
}
_LOWEST_RADIUS_KM = 6350.0  # below the poles
_ENDED = (
    "the object had ended by then. Lines whose status is not ok hold no state and are left out; "
    "an object's earlier lines are read."
)


def read_states(records: Records) -> Columns:
    """The good states among the records. Those in EME2000 or TOD are turned into the GCRF."""
    records.require_format(CSV_VERSION)
    _skip_ended(records)
    records.require_word("CENTER_NAME", ("", "EARTH"), "give an orbit about the Earth")
    if records.kind:
        for row in records.words("TIME_SYSTEM").get("", ()):
            records.reject_value(row, "TIME_SYSTEM", f"an {records.kind} must state it")
    frames = _frames(records)
    epochs = read_epochs(records, by_hand=True)
    states = np.column_stack([records.numbers(key) for key in (*POSITION, *VELOCITY)])
    _reject_impossible(records, states)
    _reject_cut_off(records)
    _reject_frozen_frames(records, frames, epochs)
    ids, names, designators = read_identities(records)
    coefficients = read_coefficients(records)

    for frame in ("eme2000", "tod"):
        rows = (frames == frame) & records.good
        states[rows] = _to_gcrf(states[rows], frame, epochs[rows])
        frames[rows] = "gcrf"
    columns = Columns.of(
        ids, epochs, "teme", names=names, designators=designators, states=states, **coefficients
    )
    indices = np.argmax(frames[:, None] == np.array(FRAMES), axis=1)
    return replace(columns, frames=indices.astype(np.int8))[records.good]


def _skip_ended(records: Records) -> None:
    """In fastprop's own CSV, a line whose status is not ok has an end_s and no state."""
    if "END_S" in records.cells:
        pairs = zip(records.text("END_S"), records.text("X"), strict=True)
        ended = np.array([bool(end.strip()) and not x.strip() for end, x in pairs], bool)
        for row in records.rows(ended):
            records.good[row] = False
            records.source.note("ended", records.line(row), _ENDED)


def _frames(records: Records) -> NDArray[np.str_]:
    known = list(_SPELLINGS)
    if records.kind:
        known.remove("inertial")  # fastprop's own name, which no CCSDS message uses
    way_out = f"give {', '.join(known).upper()}"
    frames = np.full(len(records), "", "U8")
    for word, rows in records.words("REF_FRAME").items():
        frame = next((f for f in known if re.fullmatch(_SPELLINGS[f], squeezed(word))), "")
        frames[rows] = frame
        if frame:
            continue
        for row in rows:
            if not records.good[row]:
                continue
            if word:
                message = f"REF_FRAME is {shown(word)}, which is not a known frame; {way_out}."
                raise records.source.error(records.line(row, "REF_FRAME"), message)
            records.reject_value(row, "REF_FRAME", way_out)
    return frames


def _reject_impossible(records: Records, states: Floats) -> None:
    for row, fault in state_faults(states).items():
        records.reject(row, fault, "X")
    with np.errstate(over="ignore"):
        radius = np.linalg.norm(states[:, :3], axis=1)
    for row in records.rows(radius < _LOWEST_RADIUS_KM):
        place = f"position is {radius[row]:.4g} km from Earth's centre, inside the Earth"
        records.reject(row, f"{place}. Give km from the centre.", "X")


def _reject_cut_off(records: Records) -> None:
    """A number that lost its end is still a number, but is shorter than its neighbours."""
    if records.unended == "Z_DOT":
        *others, last = (_decimal_places(records.text(key)[-1]) for key in VELOCITY)
        if min(others) >= max(4, last + 2):
            way_out = "the file ends there and seems cut off. If it is whole, end the line"
            records.reject_value(len(records) - 1, "Z_DOT", way_out)


def _decimal_places(cell: str) -> int:
    match = re.search(r"[.,](\d*)", cell)
    return len(match[1]) if match else 0


def _reject_frozen_frames(records: Records, frames: NDArray[np.str_], epochs: Ints) -> None:
    """TEME and TOD are read as of the state's own date."""
    if "REF_FRAME_EPOCH" in records.cells:
        stated = np.array(list(map(bool, records.text("REF_FRAME_EPOCH"))))
        frozen = read_epochs(records, "REF_FRAME_EPOCH", by_hand=True) != epochs
        for row in records.rows(stated & frozen & np.isin(frames, ("teme", "tod"))):
            way_out = "axes of another date than the state's are not read. Give the state in GCRF"
            records.reject_value(row, "REF_FRAME_EPOCH", way_out)


def _to_gcrf(states: Floats, frame: str, epochs: Ints) -> Floats:
    """By the IAU 2006 frame bias; for TOD, precession and IAU 2000A nutation too."""
    if frame == "eme2000":
        from_gcrf = erfa.bp06(erfa.DJ00, 0.0)[0]
    else:
        from_gcrf = erfa.pnm06a(*time.julian_date(epochs + time.SCALE_MINUS_TAI_NS["TT"]))
    # Row vectors times a rotation undo it.
    return (states.reshape(-1, 2, 3) @ from_gcrf).reshape(-1, 6)
