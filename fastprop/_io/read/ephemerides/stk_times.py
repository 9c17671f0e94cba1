"""STK's ways of writing a time: since the scenario's epoch, as a count of days, or a date."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints, shown
from fastprop._io.read.ephemerides.rows import numbers_of_lines, read_numbers
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import Line, TextFile

SECONDS_PER_UNIT = {"EpSec": 1, "EpMin": 60, "EpHr": 3600, "EpDay": 86400, "EpYr": 31_557_600}
# Each count of days, with its time system and its value on 1970-01-01.
_DAY_COUNTS = {
    "JDate": ("UTC", time.UNIX_JD),
    "ModJDate": ("UTC", time.UNIX_MJD),
    "JED": ("TT", time.UNIX_JD),
    "JDTDB": ("TDB", time.UNIX_JD),
}
_CALENDARS = dict.fromkeys(("UTCG", "ISO-YMD", "ISO-YD", "UTCJ", "UTCJFOUR"), "UTC")
_CALENDARS |= {"TAIG": "TAI", "TAIJ": "TAI", "TDTG": "TT", "TDBG": "TDB", "GPSG": "GPS"}
TIME_FORMATS = [*SECONDS_PER_UNIT, *_CALENDARS, *_DAY_COUNTS]

_LONGEST_S = 3e9
_FIRST_S, _LAST_S = -2.2e9, 6.9e9  # from 1970, within the calendar
_CLOCK = re.compile(r"(?<![\d:])(\d\d?): ?(\d\d?): ?(\d\d?|(?=\.\d))(?!\d)")
_DAY_AND_YEAR = re.compile(r"(\d{1,3})/(\d\d|\d{4}) ")
_FIRST_SHORT_YEAR = 60  # STK reads 60 as 1960, and 59 as 2059


def scenario_instant(source: TextFile, keyword: str, line: int, value: str) -> int:
    """The date of a keyword, which is in UTC whatever the TimeFormat of the rows."""
    instants, good = _dates([_unquoted(value).removesuffix("UTCG")], "UTC")
    if not good[0]:
        problem = f"{keyword} is {shown(value) if value else 'missing'}"
        raise source.error(line, f"{problem}; give a date like 1 Nov 2024 00:00:00.000.")
    return int(instants[0])


def timed_rows(
    source: TextFile, lines: Sequence[Line], width: int, time_format: str, epoch: int
) -> tuple[Ints, Ints, Floats]:
    """The lines, instants and values of the rows that are a time and `width` numbers."""
    if time_format in SECONDS_PER_UNIT:
        numbers, values = numbers_of_lines(source, lines, width + 1)
        with np.errstate(over="ignore"):
            elapsed_s = values[:, 0] * SECONDS_PER_UNIT[time_format]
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
        places, values = read_numbers(source, numbers.tolist(), texts, width)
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
