"""The ILRS's Consolidated Prediction Format, versions 1 and 2: positions in metres, in UTC."""

import re

import numpy as np

from fastprop._base import time
from fastprop._base.checks import shown
from fastprop._catalog.columns import Columns
from fastprop._io.read.ephemerides import rows
from fastprop._io.read.ephemerides.tables import named_object, tabulated
from fastprop._io.read.identity import full_year
from fastprop._io.syntax.text_file import Line, TextFile, numbered_lines

SIGNATURE = re.compile(r"(?im)^H1 +CPF\b")
_FRAMES = {"0": "itrf", "1": "tod", "2": "eme2000"}
_FRAME_FIELD = 19  # of H2
_YEAR_FIELDS = (4, 10)  # of H2
_NAME_FIELD = {"1": 9, "2": 10}  # of H1, by version
_PIECES = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_PASSED_OVER = {"00", "30", "40", "50", "60", "70", "99", *(f"H{k}" for k in range(3, 10))}


def read_cpf(source: TextFile) -> Columns:
    records = _records(source)
    one, frame = _target(source, records)
    lines, values = rows.numbers_of_lines(source, records["10"], 7)
    if values[:, 0].any():
        raise source.error(
            lines[values[:, 0] != 0][0],
            "the position is for a pulse's way out or back, as for the Moon. Give a file of "
            "instantaneous positions, with the direction flag 0.",
        )
    states = rows.without_velocities(values[:, 4:] / 1000)
    velocity_lines, velocities = rows.numbers_of_lines(source, records["20"], 4)
    if len(lines):  # a velocity follows its position
        owners, firsts = np.unique(np.searchsorted(lines, velocity_lines) - 1, return_index=True)
        states[owners[owners >= 0], 3:] = velocities[firsts[owners >= 0], 1:] / 1000
    days = values[:, 1] - time.UNIX_MJD
    segment = rows.utc_segment(source, lines, days, values[:, 2], states, frame)
    return tabulated(source, one, [segment])


def _records(source: TextFile) -> dict[str, list[Line]]:
    """The lines of each type that is used, without the type."""
    records: dict[str, list[Line]] = {"H1": [], "H2": [], "10": [], "20": []}
    last, has_ended = 1, False
    for number, line in numbered_lines(source.text):
        if line := line.strip():
            last, kind = number, line[:2].upper()
            has_ended |= kind == "99"
            if kind in records:
                records[kind].append((number, line[2:]))
            elif kind not in _PASSED_OVER and records["H1"]:
                source.reject(number, f"{shown(line)} is no record of CPF. It is damaged.")
    if not has_ended:
        source.reject(last, f"{rows.CUT_OFF}: its last record is not 99. Fetch it again.")
    return records


def _target(source: TextFile, records: dict[str, list[Line]]) -> tuple[Columns, str]:
    for kind in ("H1", "H2"):
        if len(records[kind]) != 1:
            problem = f"the file has {len(records[kind])} {kind} records"
            line = records[kind][-1][0] if records[kind] else 1
            raise source.error(line, f"{problem}. Give one whole prediction in a file.")
    (first_line, first), (line, second) = records["H1"][0], records["H2"][0]
    h1, h2 = ["H1", *first.split()], ["H2", *second.split()]
    version = "".join(h1[2:3]).lstrip("0")
    if version not in _NAME_FIELD:
        raise source.error(first_line, f"CPF version {shown(version)} is not known; give 1 or 2.")
    if not all(re.fullmatch("[0-9]{4}", "".join(h2[k : k + 1])) for k in _YEAR_FIELDS):
        problem = "H2 lacks a field or has one too many, so its reference frame is not known"
        raise source.error(line, f"{problem}. Give three ids, then the start and the end.")
    frame = "".join(h2[_FRAME_FIELD : _FRAME_FIELD + 1])
    if frame not in _FRAMES:
        raise source.error(line, f"H2's reference frame is {shown(frame)}; give 0, 1 or 2.")
    name = "".join(h1[_NAME_FIELD[version] :][:1])
    number = h2[3] if re.fullmatch(r"0*[1-9][0-9]{0,8}", h2[3]) and h2[3].strip("9") else ""
    return named_object(source, name, _designator(h2[1]), number), _FRAMES[frame]


def _designator(ilrs_id: str) -> str:
    """7603901 is 1976-039A."""
    found = re.fullmatch(r"([0-9]{2})([0-9]{3})([0-9]{2})", ilrs_id.zfill(7))
    if not found or not int(found[3]):
        return ""
    high, low = divmod(int(found[3]) - 1, len(_PIECES))
    piece = (_PIECES[high - 1] if high else "") + _PIECES[low]
    return f"{full_year(int(found[1]))}-{found[2]}{piece}"
