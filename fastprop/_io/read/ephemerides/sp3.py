"""SP3 precise orbits, versions a to d: Earth-fixed positions of many satellites, in columns."""

import contextlib
import datetime as dt
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints, shown
from fastprop._catalog.columns import Columns
from fastprop._io.read.ephemerides.rows import CUT_OFF, read_numbers, without_velocities
from fastprop._io.read.ephemerides.segment import Segment, lengths
from fastprop._io.read.ephemerides.tables import named_object, tabulated
from fastprop._io.read.frames import frame_named, needs_epoch
from fastprop._io.syntax.keywords import squeezed
from fastprop._io.syntax.text_file import TextFile, numbered_lines

SIGNATURE = re.compile(r"#[a-d][PV ]\d{4} ")
_EPOCH = re.compile(
    r"\* +(\d{4})" + r" +(\d\d?)" * 4 + r" +(?=\.?\d)(\d{0,2})(?:\.(\d*))?\s*", re.ASCII
)
# Versions a and b have no time system, and are in GPS time. GLO is GLONASS's UTC.
_SCALES = {"CCC": "GPS", "": "GPS", "QZS": "GPS", "IRN": "GPS", "GLO": "UTC"}
_SCALES |= {"GAL": "GALILEO", "BDT": "BEIDOU", "BDS": "BEIDOU"}
_FRAME_COLUMNS = range(46, 51)
# Besides the ITRF's usual names: the terrestrial system as such, and the frames of the navigation
# systems, which are within a metre of it.
_EARTH_FIXED = re.compile(r"CTR?S|TRF|ITR|IGS|GTRF|PZ90|BDCS|CGCS2?|JGS\d*")
_SOME_INERTIAL = re.compile(r"ECI|CIS|CRF|CRS|INERT(IAL)?|[BM]1950|[BM]50")
_KM_S_PER_DM_S = 1e-4
_NO_VALUE = 999999.0  # and above; three zeros mean the same
_MANOEUVRE_COLUMN = 78


@dataclass
class _Records:
    """One satellite's lines of one kind, P or V."""

    lines: list[int] = field(default_factory=list)
    instants: list[int] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    manoeuvres: list[int] = field(default_factory=list)  # lines that follow one


def read_sp3(source: TextFile) -> Iterator[Columns]:
    """Each satellite, named by its code, such as G01."""
    frame = _frame(source)
    satellites = _records(source)
    listed = "".join(re.findall(r"(?m)^\+ .{7}(.{0,51})", source.text[:20_000]))
    codes = [_code(listed[k : k + 3]) for k in range(0, len(listed), 3)]
    if absent := [code for code in codes if code[1:].strip("0") and code not in satellites]:
        source.note("absent", 3, f"the header lists {', '.join(absent)}, but no row does.")
    for code, (positions, velocities) in satellites.items():
        lines, instants, values = _read_values(source, code, positions)
        states = without_velocities(values)
        _add_velocities(source, code, instants, states, velocities)
        whole = Segment(lines, instants, states, frame)
        for line in positions.manoeuvres[:1]:
            message = "has a manoeuvre flag. The orbit is integrated over the step before each."
            source.note_object("manoeuvre", line, code, message)
        segments = whole.split(np.searchsorted(lines, positions.manoeuvres))
        yield tabulated(source, named_object(source, code), segments)


def _frame(source: TextFile) -> str:
    """The frame that the first line names. The format's own is the Earth-fixed one."""
    header = source.text.lstrip()[:80].partition("\n")[0]
    label = header[_FRAME_COLUMNS.start : _FRAME_COLUMNS.stop].strip()
    # A label may be too long for its columns, or a little beside them.
    nearby = [
        word[0]
        for word in re.finditer(r"\S+", header)
        if word.start() < _FRAME_COLUMNS.stop and word.end() > _FRAME_COLUMNS.start
    ]
    way_out = "write ITRF, GCRF, EME00, TEME, TOD or MOD in columns 47 to 51"
    for word in (label, *nearby):
        if needs_epoch(word) or _SOME_INERTIAL.fullmatch(squeezed(word)):
            problem = f"the frame {shown(word)} is inertial, but its axes are not known"
            raise source.error(1, f"{problem}. If they are one of these, {way_out}.")
        if frame := "itrf" if _EARTH_FIXED.fullmatch(squeezed(word)) else frame_named(word):
            return frame
    problem = f"the frame {shown(label)} is not known" if label else "the header names no frame"
    message = (
        f"{problem}. The rows are taken as Earth-fixed (ITRF), as is usual in SP3; if they are "
        f"inertial, the orbit is thousands of km off. To say which, {way_out}."
    )
    source.note("frame", 1, message)
    return "itrf"


def _code(text: str) -> str:
    """Version a has numbers alone, which are GPS's."""
    return (text[:1].strip() or "G") + text[1:].replace(" ", "0")


def _time_scale(source: TextFile) -> str:
    found = re.search(r"(?m)^%c.{7}(.{3})", source.text)
    word = found[1].strip().upper() if found else ""
    scale = _SCALES.get(word, word)
    if found and scale not in time.TIME_SCALES:
        line = source.text.count("\n", 0, found.start()) + 1
        way_out = "Give GPS, GLO, GAL, BDT, QZS, IRN, TAI or UTC."
        raise source.error(line, f"the time system {shown(word)} is not known. {way_out}")
    if not found:
        source.note("time system", 1, "the header has no %c line. GPS time is assumed.")
    return scale


def _records(source: TextFile) -> dict[str, tuple[_Records, _Records]]:
    satellites: dict[str, tuple[_Records, _Records]] = {}
    scale, instant, epochs, last, has_ended = _time_scale(source), None, 0, 1, False
    for number, line in numbered_lines(source.text):
        if not line.strip():
            continue
        last, has_ended = number, line.startswith("EOF")
        if line[0] == "*":
            instant, epochs = _instant(source, number, line, scale), epochs + 1
        elif line[0] in "PV" and epochs:
            if len(line.rstrip()) < 46 or not re.fullmatch(r"[A-Z ][ 0-9][0-9]", line[1:4]):
                source.reject(number, f"{shown(line)} is cut off, or its columns are shifted.")
            elif instant is not None:
                if (code := _code(line[1:4])) not in satellites:
                    satellites[code] = _Records(), _Records()
                records = satellites[code][line[0] == "V"]
                records.lines.append(number)
                records.instants.append(instant)
                records.texts.append(f"{line[4:18]} {line[18:32]} {line[32:46]} ")
                if line[_MANOEUVRE_COLUMN : _MANOEUVRE_COLUMN + 1] == "M":
                    records.manoeuvres.append(number)
        elif epochs and SIGNATURE.match(line):
            raise source.error(number, "a second SP3 file begins here. Give each on its own.")
        elif epochs and not line.startswith(("EP", "EV", "EOF", "/*")):
            source.reject(number, f"{shown(line)} is no record of SP3. It is damaged.")
    announced = source.text.lstrip()[32:39].strip()
    if not has_ended and announced.isdecimal() and epochs < int(announced):
        reason = f"{CUT_OFF}: it has {epochs:,} of {int(announced):,} epochs. Fetch it again."
        source.reject(last, reason)
    elif not has_ended and _lacks_rows(satellites, instant):
        source.reject(last, f"{CUT_OFF}: its last epoch lacks rows, and EOF. Fetch it again.")
    return satellites


def _lacks_rows(satellites: dict[str, tuple[_Records, _Records]], last: int | None) -> bool:
    """Whether the positions or the velocities of some satellite end before the last epoch."""
    kinds = (records for both in satellites.values() for records in both)
    return any(records.instants[-1] != last for records in kinds if records.instants)


def _instant(source: TextFile, number: int, line: str, scale: str) -> int | None:
    try:
        if not (found := _EPOCH.fullmatch(line)):
            raise ValueError("give the year, month, day, hour, minute and second")
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        fraction = found[7] or "0"
        as_written = f"{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{fraction}"
        with contextlib.suppress(ValueError):  # first, since second 60 may be a leap second
            return time.parse_instant(as_written, scale)
        # Makers round a field up without carrying it over, and count days from 0 at a new year.
        if hour > 24 or minute > 60 or second > 60:
            raise ValueError("there is no such time of day")
        clock = dt.datetime(year, month, day or 1) + dt.timedelta(
            days=0 if day else -1, hours=hour, minutes=minute, seconds=second
        )
        return time.parse_instant(f"{clock.isoformat()}.{fraction}", scale)
    except (ValueError, OverflowError) as error:
        source.reject(number, f"{shown(line)} is no epoch, so its rows are not read; {error}.")
        return None


def _read_values(source: TextFile, code: str, records: _Records) -> tuple[Ints, Ints, Floats]:
    """The lines, instants and values of the records that have values."""
    places, values = read_numbers(source, records.lines, records.texts, 3)
    lines, instants = (np.array(one, np.int64)[places] for one in (records.lines, records.instants))
    marked = ~values.any(axis=1) | (np.floor(abs(values)) == _NO_VALUE).any(axis=1)
    if marked.any():
        message = f"has {marked.sum():,} records that are marked as bad or absent, and left out."
        source.note_object("bad values", lines[marked][0], code, message)
    return lines[~marked], instants[~marked], values[~marked]


def _add_velocities(
    source: TextFile, code: str, instants: Ints, states: Floats, records: _Records
) -> None:
    """Fill them in, unless they are in another unit than the format's, as some makers' are."""
    lines, own_instants, values = _read_values(source, code, records)
    _, rows, places = np.intersect1d(instants, own_instants, return_indices=True)
    velocities = values[places] * _KM_S_PER_DM_S
    if len(rows) > 1:
        with np.errstate(all="ignore"):
            chords = lengths(np.diff(states[rows, :3], axis=0)) / np.diff(instants[rows]) * time.NS
            ratio = np.median(lengths(velocities[1:]) / chords)
        if math.isfinite(ratio) and not 0.2 < ratio < 5:
            message = f"has velocities {ratio:.3g} times those of its positions. They are not used."
            source.note_object("velocities", lines[0], code, message)
            return
    states[rows, 3:] = velocities
