"""The frames that records name, and their states in the frames of a catalog."""

import re

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats, Ints, shown
from fastprop._base.constants import FRAMES
from fastprop._frames.file_frames import HELD_IN, OF_DATE, to_held_frame
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.keywords import squeezed
from fastprop._io.syntax.records import Records

# About the Earth, the ICRF's axes are the GCRF's. The ITRF's realisations differ by centimetres.
_SPELLINGS = {
    "teme": "TEME|TEMEOFDATE|TEMEOFEPOCH",
    "gcrf": r"GCR[FS]\d?|ICRF[23]?",
    "eme2000": "EME(2000|J2000|2K|00)|J2000|J2K",
    "tod": "TO[DE](EARTH)?|TRUEOFDATE",
    "mod": "MO[DE](EARTH)?|MEANOFDATE",
    "cirs": "CIRS",
    "itrf": r"ITR[FS]\d*|(ITR|IER|IG[SBC]|SLR)\d\d|ECE?F|WGS84|GRC",
    "pef": "TDR|PEF|GTOD|EFG",
    "inertial": "INERTIAL",  # fastprop's own name, which no CCSDS message uses
}
_NEEDS_EPOCH = "TEMEOFEPOCH|[TM]OE(EARTH)?"
_GRC = (
    "GRC is read as the ITRF. If the file's maker left out polar motion, which is up to 20 m in "
    "low orbit, write TDR."
)


def frame_named(word: str) -> str:
    """The key of HELD_IN that a file's word stands for; empty if there is none."""
    letters = squeezed(word)
    return next((frame for frame in _SPELLINGS if re.fullmatch(_SPELLINGS[frame], letters)), "")


def needs_epoch(word: str) -> bool:
    """Whether a file's word stands for axes that are frozen at an epoch of their own."""
    return bool(re.fullmatch(_NEEDS_EPOCH, squeezed(word)))


def read_frames(records: Records) -> NDArray[np.str_]:
    """Each record's frame, as a key of HELD_IN; empty for a bad record."""
    known = [frame for frame in _SPELLINGS if frame != "inertial" or not records.kind]
    way_out = f"give {', '.join(known).upper().replace('PEF', 'TDR, GRC')}"
    frames = np.full(len(records), "", "U16")
    for word, rows in records.words("REF_FRAME").items():
        letters = squeezed(word)
        frames[rows] = frame = frame_named(word) if frame_named(word) in known else ""
        if letters == "GRC":
            records.source.note("GRC", records.line(rows[0], "REF_FRAME"), _GRC)
        if needs_epoch(word):
            dates = records.text("REF_FRAME_EPOCH")
            for row in (row for row in rows if not dates[row].strip()):
                records.reject_value(row, "REF_FRAME_EPOCH", f"{word} needs it")
        if frame:
            continue
        for row in (row for row in rows if records.good[row]):
            if word:
                message = f"REF_FRAME is {shown(word)}, which is not a known frame; {way_out}."
                raise records.source.error(records.line(row, "REF_FRAME"), message)
            records.reject_value(row, "REF_FRAME", way_out)
    return frames


def read_axes_epochs(records: Records, frames: NDArray[np.str_], epochs: Ints) -> Ints:
    """The date of each record's axes: its own epoch, unless a frame of date states another."""
    if "REF_FRAME_EPOCH" not in records.cells:
        return epochs
    frozen = records.filled("REF_FRAME_EPOCH") & np.isin(frames, OF_DATE)
    return np.where(frozen, read_epochs(records, "REF_FRAME_EPOCH", by_hand=True), epochs)


def in_catalog_frames(
    records: Records, states: Floats, frames: NDArray[np.str_], epochs: Ints
) -> tuple[Floats, NDArray[np.int8]]:
    """The states in frames that a catalog holds, and those frames as indices into FRAMES."""
    axes_epochs = read_axes_epochs(records, frames, epochs)
    frames = np.where((frames == "teme") & (axes_epochs != epochs), "frozen teme", frames)
    states, indices = states.copy(), np.zeros(len(records), np.int8)
    for frame in np.unique(frames[records.good]).tolist():
        rows = (frames == frame) & records.good
        states[rows] = to_held_frame(states[rows], frame, axes_epochs[rows])
        indices[rows] = FRAMES.index(HELD_IN[frame])
    return states, indices
