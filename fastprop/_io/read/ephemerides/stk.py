"""STK's ephemeris files (.e): keywords, then rows that each begin with a time."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints, shown
from fastprop._base.lists import first_few
from fastprop._catalog.columns import Columns
from fastprop._io.read.ephemerides import rows
from fastprop._io.read.ephemerides.oem_segments import interpolation_of
from fastprop._io.read.ephemerides.segment import Segment
from fastprop._io.read.ephemerides.tables import named_object, tabulated
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import Line, TextFile, numbered_lines

SIGNATURE = re.compile(r"(?im)^[ \t]*+BEGIN[ \t]++Ephemeris[ \t]*+(?:#.*)?$")
_WIDTHS = {"ephemeristimepos": 4, "ephemeristimeposvel": 7, "ephemeristimeposvelacc": 10}
# Files of STK 4 and earlier name the frame in the keyword of their rows.
_OLD_FRAMES = {"ephemerisecitimeposvel": "J2000", "ephemerisecftimeposvel": "Fixed"}
_WIDTHS |= dict.fromkeys(_OLD_FRAMES, 7)
_KM_PER_UNIT = {"Meters": 1e-3, "Kilometers": 1.0, "Feet": 0.3048e-3, "NauticalMiles": 1.852}
_FRAMES = {
    "Fixed": "itrf",
    "ITRF": "itrf",
    "J2000": "eme2000",
    "ICRF": "gcrf",
    "Inertial": "gcrf",
    # STK has none of the next three, but other programs write them.
    "GCRF": "gcrf",
    "EME2000": "eme2000",
    "TEME": "teme",
    **{f"TrueOf{when}": "tod" for when in ("Date", "Epoch")},
    **{f"MeanOf{when}": "mod" for when in ("Date", "Epoch")},
    **{f"TEMEOf{when}": "teme" for when in ("Date", "Epoch")},
}
_SAME_TIME_S = 1e-5  # a boundary and its rows may be printed with different digits
# The keywords that are used, or that have no bearing on the states.
_KNOWN = re.compile(
    r"stk\.v.*|(?:begin|end) .*|ephemeris.*|.*covariance.*|numberofephemerispoints|scenarioepoch"
    r"|centralbody|coordinatesystem(?:epoch)?|distanceunit|time(?:format|scale)|blockingfactor"
    r"|interpolation(?:method|samplesm1|order)|messagelevel|computevelocity"
)
_SECONDS_PER_UNIT = {"EpSec": 1, "EpMin": 60, "EpHr": 3600, "EpDay": 86400, "EpYr": 31_557_600}
# Each count of days, with its time system and its value on 1970-01-01.
_DAY_COUNTS = {
    "JDate": ("UTC", time.UNIX_JD),
    "ModJDate": ("UTC", time.UNIX_MJD),
    "JED": ("TT", time.UNIX_JD),
    "JDTDB": ("TDB", time.UNIX_JD),
}
_CALENDARS = dict.fromkeys(("UTCG", "ISO-YMD", "ISO-YD", "UTCJ", "UTCJFOUR"), "UTC")
_CALENDARS |= {"TAIG": "TAI", "TAIJ": "TAI", "TDTG": "TT", "TDBG": "TDB", "GPSG": "GPS"}
_TIME_FORMATS = [*_SECONDS_PER_UNIT, *_CALENDARS, *_DAY_COUNTS]

_LONGEST_S = 3e9
_FIRST_S, _LAST_S = -2.2e9, 6.9e9  # from 1970, within the calendar
_CLOCK = re.compile(r"(?<![\d:])(\d\d?): ?(\d\d?): ?(\d\d?|(?=\.\d))(?!\d)")
_DAY_AND_YEAR = re.compile(r"(\d{1,3})/(\d\d|\d{4}) ")
_FIRST_SHORT_YEAR = 60  # STK reads 60 as 1960, and 59 as 2059


class _Sections:
    """A file's keywords, in small letters, each with its value and the rows that follow it."""

    def __init__(self, source: TextFile) -> None:
        self.source = source
        self.values: dict[str, Line] = {}
        self.rows: dict[str, list[Line]] = {}
        key = ""
        for number, line in numbered_lines(source.text):
            if not (line := line.partition("#")[0].strip()):
                continue
            word, *rest = line.split(None, 1)
            is_known = word.lower().startswith(("end", "begin", "covariance", "ephemeris"))
            if not line[0].isalpha() or (key in _WIDTHS and not is_known):
                self.rows.setdefault(key, []).append((number, line))
                continue
            key = (
                " ".join(line.lower().split()) if word.upper() in ("BEGIN", "END") else word.lower()
            )
            if key == "begin ephemeris" and key in self.values:
                raise source.error(number, "a second ephemeris begins here. Give it its own file.")
            self.values[key] = number, "".join(rest)

    def text(self, keyword: str) -> Line:
        return self.values.get(keyword.lower(), (1, ""))

    def choice(self, keyword: str, choices: list[str]) -> str:
        """A keyword's value among the choices, of which the first is the default."""
        line, value = self.text(keyword)
        for choice in choices:
            if value.strip("\"'").lower() in ("", choice.lower()):
                return choice
        raise self.source.error(line, f"{keyword} is {shown(value)}; give {', '.join(choices)}.")

    def instant(self, keyword: str) -> int:
        """The date of a keyword, which is in UTC whatever the TimeFormat of the rows."""
        line, value = self.text(keyword)
        instants, good = _dates([_unquoted(value).removesuffix("UTCG")], "UTC")
        if not good[0]:
            problem = f"{keyword} is {shown(value) if value else 'missing'}"
            raise self.source.error(line, f"{problem}; give a date like 1 Nov 2024 00:00:00.000.")
        return int(instants[0])


def read_stk(source: TextFile) -> Columns:
    """The file's one object, named after the file."""
    sections = _Sections(source)
    sections.choice("CentralBody", ["Earth"])
    time_format = sections.choice("TimeFormat", _TIME_FORMATS)
    sections.choice("TimeScale", ["UTC"])
    system = _coordinate_system(sections)
    _note_ignored(sections)
    axes_epoch = sections.instant("CoordinateSystemEpoch") if system.endswith("Epoch") else None
    km_per_unit = _KM_PER_UNIT[sections.choice("DistanceUnit", list(_KM_PER_UNIT))]
    epoch = sections.instant("ScenarioEpoch") if time_format in _SECONDS_PER_UNIT else 0
    for key in sections.values.keys() & {"covariancetimepos", "covariancetimeposvel"}:
        message = "the covariances of an STK file are not read. To use them, give an OEM."
        source.note("covariance", sections.values[key][0], message)
    texts, width = _state_rows(sections)
    lines, instants, values = _timed_rows(source, texts, width - 1, time_format, epoch)
    one = named_object(source, rows.file_stem(source))
    if texts and not len(lines):  # the rows' own faults say why
        return one[:0]
    states = values[:, :6] * km_per_unit
    if states.shape[1] == 3:
        states = rows.without_velocities(states)
    nodes, hermite = _interpolation(sections)
    whole = Segment(
        lines, instants, states, _FRAMES[system], axes_epoch, nodes=nodes, hermite=hermite
    )
    texts = sections.rows.get("begin segmentboundarytimes", [])
    _, boundaries, _ = _timed_rows(source, texts, 0, time_format, epoch)
    origin = instants[0] if len(instants) else 0
    segments = _segments(whole, (instants - origin) / time.NS, (boundaries - origin) / time.NS)
    return tabulated(source, one, segments)


def _coordinate_system(sections: _Sections) -> str:
    source, (line, axes) = sections.source, sections.text("CoordinateAxes")
    if axes:
        way_out = "Export the file in a CoordinateSystem, such as J2000."
        raise source.error(
            line, f"CoordinateAxes is {shown(axes)}, which only STK knows. {way_out}"
        )
    if sections.text("CoordinateSystem")[1]:
        system = sections.choice("CoordinateSystem", list(_FRAMES))
        line, axes_epoch = sections.text("CoordinateSystemEpoch")
        if system == "TEME" and axes_epoch:
            message = "TEME is read as TEMEOfDate. To use CoordinateSystemEpoch, write TEMEOfEpoch."
            source.note("frame", line, message)
        return system
    for key, system in _OLD_FRAMES.items():
        if key in sections.values:
            return system
    message = "the file has no CoordinateSystem. As in STK, Fixed is assumed."
    source.note("frame", sections.text("begin ephemeris")[0], message)
    return "Fixed"


def _note_ignored(sections: _Sections) -> None:
    if ignored := [key for key in sections.values if not _KNOWN.fullmatch(key)]:
        listed = first_few(ignored, 5, shown)
        message = f"these keywords are ignored: {listed}. Check their spelling."
        sections.source.note("keywords", sections.values[ignored[0]][0], message)


def _segments(whole: Segment, times_s: Floats, boundaries_s: Floats) -> list[Segment]:
    """The rows, cut at the boundaries. Where one has no row, the step that holds it is left out."""
    edges_s = np.sort(np.r_[-np.inf, boundaries_s, np.inf])
    passed = np.searchsorted(edges_s, times_s + _SAME_TIME_S)
    on_boundary = times_s - edges_s[passed - 1] < _SAME_TIME_S
    after_bare = np.flatnonzero((np.diff(passed) > 0) & ~on_boundary[1:]) + 1
    runs = zip(whole.split(after_bare), np.split(on_boundary, after_bare), strict=False)
    return [part for run, marks in runs for part in _between(run, np.flatnonzero(marks))] or [whole]


def _between(whole: Segment, boundary_rows: Ints) -> list[Segment]:
    """A boundary has a row for each side, or one that both share."""
    edges = [0, *boundary_rows.tolist(), len(whole) - 1]
    parts = [whole[edges[k] : edges[k + 1] + 1] for k in range(len(edges) - 1)]
    spanning = [part for part in parts if len(part) and np.ptp(part.instants)]
    return spanning or [whole]


def _state_rows(sections: _Sections) -> tuple[list[Line], int]:
    """The lines of the states, and how many numbers each has."""
    source = sections.source
    key = next((key for key in _WIDTHS if key in sections.values), None)
    if key is None:
        way_out = "Give EphemerisTimePos, EphemerisTimePosVel or EphemerisTimePosVelAcc."
        raise source.error(1, f"the file has no Cartesian rows. {way_out}")
    lines = sections.rows.get(key, [])
    line, count = sections.text("NumberOfEphemerisPoints")
    announced = int(count) if re.fullmatch("[0-9]{1,9}", count) else len(lines)
    if announced < len(lines):
        message = f"NumberOfEphemerisPoints is {announced:,}, so later rows are not used."
        source.note("points", line, message)
    elif announced > len(lines) or "end ephemeris" not in sections.values:
        problem = f"it has {len(lines):,} of {announced:,} rows, or no END Ephemeris"
        source.reject(lines[-1][0] if lines else line, f"{rows.CUT_OFF}: {problem}.")
    return lines[:announced], _WIDTHS[key]


def _interpolation(sections: _Sections) -> tuple[int, bool]:
    """STK counts rows, less one, for Hermite too."""
    line, method = sections.text("InterpolationMethod")
    degree = sections.text("InterpolationSamplesM1")[1] or sections.text("InterpolationOrder")[1]
    if method.upper() == "HERMITE" and re.fullmatch("[1-9][0-9]?", degree):
        degree = str(2 * int(degree) + 1)
    return interpolation_of(sections.source, line, method, degree)


def _timed_rows(
    source: TextFile, lines: Sequence[Line], width: int, time_format: str, epoch: int
) -> tuple[Ints, Ints, Floats]:
    """The lines, instants and values of the rows that are a time and `width` numbers."""
    if time_format in _SECONDS_PER_UNIT:
        numbers, values = rows.numbers_of_lines(source, lines, width + 1)
        with np.errstate(over="ignore"):
            elapsed_s = values[:, 0] * _SECONDS_PER_UNIT[time_format]
        reach_s = epoch / time.NS + elapsed_s
        good = (abs(elapsed_s) < _LONGEST_S) & (reach_s > _FIRST_S) & (reach_s < _LAST_S)
        for line in numbers[~good].tolist():
            source.reject(line, f"the time is too far from ScenarioEpoch. Give {time_format}.")
        return numbers[good], time.after(np.int64(epoch), elapsed_s[good]), values[good, 1:]

    numbers = np.array([number for number, _ in lines], np.int64)
    stamps = [text.rsplit(None, width)[0] for _, text in lines]
    places, values = np.arange(len(lines)), np.empty((len(lines), 0))
    if width:
        texts = [text[len(stamp) :] for (_, text), stamp in zip(lines, stamps, strict=True)]
        places, values = rows.read_numbers(source, numbers.tolist(), texts, width)
    numbers, stamps = numbers[places], [_unquoted(stamps[place]) for place in places.tolist()]
    if time_format in _CALENDARS:
        instants, good = _dates(stamps, _CALENDARS[time_format])
    else:
        instants, good = _counted_days(stamps, *_DAY_COUNTS[time_format])
    for row in np.flatnonzero(~good).tolist():
        problem = f"{shown(stamps[row])} is no time in the TimeFormat {time_format}"
        source.reject(numbers[row], f"{problem}. Correct the row, or the keyword.")
    return numbers[good], instants[good], values[good]


def _unquoted(text: str) -> str:
    return " ".join(re.sub("[\"']", " ", text).split())


def _dates(texts: Sequence[str], scale: str) -> tuple[Ints, Bools]:
    """The instants, and which of the texts are dates."""
    cells: dict[str, Sequence[str]] = {"EPOCH": [_usual_spelling(text) for text in texts]}
    cells["TIME_SYSTEM"] = [scale] * len(texts)
    records = Records(TextFile("", ""), range(len(texts)), cells)
    return read_epochs(records, by_hand=True), records.good


def _usual_spelling(text: str) -> str:
    """With zeros where a clock is padded with blanks, and 182/07 as 2007-182."""
    text = _CLOCK.sub(lambda clock: ":".join(part.zfill(2) for part in clock.groups()), text)
    if found := _DAY_AND_YEAR.match(text):
        year = int(found[2])
        if len(found[2]) == 2:
            year += 1900 if year >= _FIRST_SHORT_YEAR else 2000
        return f"{year}-{found[1]:0>3} {text[found.end() :]}"
    return text


def _counted_days(texts: Sequence[str], scale: str, origin: float) -> tuple[Ints, Bools]:
    """In decimal, since a Julian date in a float is good to only 40 µs, or 30 cm of orbit."""
    readings, good = np.zeros(len(texts), np.int64), np.zeros(len(texts), bool)
    for row, text in enumerate(texts):
        if re.fullmatch(r"\+?\d+\.?\d*([Ee][-+]?\d{1,3})?", text, re.ASCII):
            reading = round((Decimal(text) - Decimal(origin)) * time.DAY_NS)
            if _FIRST_S * time.NS < reading < _LAST_S * time.NS:
                readings[row], good[row] = reading, True
    if good.any():
        readings[good] = time.to_tai(readings[good], scale)
    return readings, good
