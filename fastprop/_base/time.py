"""Instants and durations.

Inside fastprop an instant is an int64 count of TAI nanoseconds from 1970-01-01T00:00:00 TAI, so a
difference of two is exact and counts leap seconds. Before 1972, TAI - UTC is held at 10 s.
"""

import datetime as dt
import functools
import math
import re
from pathlib import Path
from typing import Any

import astropy_iers_data
import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base.checks import Floats, Ints, floats, positive, shown
from fastprop._base.errors import InputError

Instant = str | dt.date | np.datetime64
Duration = float | str | dt.timedelta | np.timedelta64
Dates = NDArray[np.datetime64]

NS = 10**9
DAY_S = 86400.0
DAY_NS = 86400 * NS
UNIX_JD = 2440587.5
UNIX_MJD = 40587
# Two instants of this range differ by less than an int64 of nanoseconds holds.
FIRST_YEAR, LAST_YEAR = 1900, 2189
SCALE_MINUS_TAI_NS = {"TAI": 0, "TT": 32_184_000_000, "GPS": -19 * NS}
TIME_SCALES = ("UTC", *SCALE_MINUS_TAI_NS)

_FIRST_NS, _END_NS = (
    int(np.datetime64(str(year), "ns").astype(np.int64)) for year in (FIRST_YEAR, LAST_YEAR + 1)
)
_ISO = re.compile(
    r"(?P<year>\d{4})-(?:(?P<month>\d\d)-(?P<day>\d\d)|(?P<day_of_year>\d{3}))"
    r"(?:[T ](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d*))?)?)?"
    r" ?(?:(?P<scale>Z|UTC|TAI|TT|GPS)|(?P<sign>[+-])(?P<east_h>\d\d):?(?P<east_min>[0-5]\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_UNIT_S = {"ms": 1e-3, "s": 1, "min": 60, "m": 60, "h": 3600, "d": DAY_S, "w": 7 * DAY_S}
_TERM = rf"([0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?) ?({'|'.join(_UNIT_S)}) ?"


@functools.cache
def _leap_seconds() -> tuple[Ints, Ints]:
    """The UTC midnights, in ns, at which TAI - UTC changed, and its value from each on."""
    lines = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text().splitlines()
    table = np.loadtxt(lines, usecols=(0, 4)).astype(np.int64)
    return (table[:, 0] - UNIX_MJD) * DAY_NS, table[:, 1] * NS


def utc_to_tai(utc_ns: ArrayLike) -> Ints:
    """Instants from UTC clock readings, counted in ns as datetime64 counts them."""
    midnights, offsets = _leap_seconds()
    utc = np.asarray(utc_ns, np.int64)
    return utc + offsets[np.searchsorted(midnights[1:], utc, side="right")]


def _utc_reading(tai: ArrayLike) -> tuple[Ints, NDArray[np.bool_]]:
    """The UTC clock in ns, which repeats 23:59:59 in a leap second, and whether it is in one."""
    midnights, offsets = _leap_seconds()
    tai = np.asarray(tai, np.int64)
    row = np.searchsorted(midnights[1:] + offsets[:-1], tai, side="right")
    utc = tai - offsets[row]
    return utc, (row > 0) & (utc < midnights[row])


def tai_to_utc(tai: ArrayLike) -> Dates:
    """UTC as datetime64[ns], which has no 23:59:60: a leap second stays at the day's last ns."""
    utc, leap = _utc_reading(tai)
    return np.where(leap, utc // NS * NS + NS - 1, utc).astype("datetime64[ns]")


def format_utc(tai: ArrayLike, unit: str = "us") -> NDArray[np.str_]:
    """ISO 8601 text in UTC, without a zone letter, rounded to "s", "ms", "us" or "ns"."""
    tick = {"s": NS, "ms": 10**6, "us": 10**3, "ns": 1}[unit]
    utc, leap = _utc_reading((np.asarray(tai, np.int64) + tick // 2) // tick * tick)
    text = np.asarray(np.datetime_as_string((utc // tick).astype(f"datetime64[{unit}]")))
    if leap.any():
        return np.where(leap, np.char.replace(text, "T23:59:59", "T23:59:60"), text)
    return text


def parse_instant(text: str, scale: str = "UTC") -> int:
    """The instant of an ISO 8601 date, in `scale` unless the text names its own.

    Raises ValueError with the reason, for the caller to add the place.
    """
    match = _ISO.fullmatch(text.strip())
    if match is None:
        raise ValueError("write it like 2024-11-01T00:00:00Z")
    year, month, day = int(match["year"]), int(match["month"] or 1), int(match["day"] or 1)
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    leap = second == 60
    clock = dt.datetime(year, month, day, hour, minute, 59 if leap else second)
    clock += dt.timedelta(days=int(match["day_of_year"] or 1) - 1)
    if clock.year != year:
        raise ValueError(f"{year} has no day {match['day_of_year']}")
    if match["sign"]:
        east = dt.time(int(match["east_h"]), int(match["east_min"] or 0))
        offset = dt.timedelta(hours=east.hour, minutes=east.minute)
        clock -= offset if match["sign"] == "+" else -offset
    if match["scale"] or match["sign"]:
        scale = (match["scale"] or "Z").upper().replace("Z", "UTC")

    reading = (clock - dt.datetime(1970, 1, 1)) // dt.timedelta(seconds=1) * NS
    tai = int(utc_to_tai(reading)) if scale == "UTC" else reading - SCALE_MINUS_TAI_NS[scale]
    if leap:
        tai += NS
        _, in_leap_second = _utc_reading(tai)
        if scale != "UTC" or not in_leap_second:
            raise ValueError("there was no leap second then")
    nanoseconds = int((match["fraction"] or "").ljust(9, "0")[:9])
    return tai + nanoseconds


def instants(value: Any, name: str) -> Ints:
    """Instants from ISO strings, datetimes or datetime64s, one or an array of them."""
    array = np.asarray(value)
    if array.dtype.kind == "M":
        years = array.astype("datetime64[Y]").astype(np.int64) + 1970
        bad = np.isnat(array) | (years < FIRST_YEAR) | (years > LAST_YEAR)
        if bad.any():
            raise InputError(
                f"{name} holds {array[bad].flat[0]}; give dates from {FIRST_YEAR} to {LAST_YEAR}."
            )
        return utc_to_tai(array.astype("datetime64[ns]").astype(np.int64))
    places = (f"{name}[{i}]" if array.ndim else name for i in range(array.size))
    return np.array(list(map(_instant, array.flat, places)), np.int64).reshape(array.shape)


def _instant(value: Any, name: str) -> int:
    if isinstance(value, np.datetime64):
        return int(instants(value, name))
    text = value.isoformat() if isinstance(value, dt.date) else value
    try:
        if not isinstance(text, str):
            raise ValueError("give an ISO string, a datetime or a datetime64")
        return parse_instant(text)
    except ValueError as error:
        raise InputError(f"{name} is {shown(value)}, which is not a date: {error}.") from None


def seconds_between(earlier: ArrayLike, later: ArrayLike) -> Floats:
    """SI seconds from one instant to another."""
    return (np.asarray(later, np.int64) - np.asarray(earlier, np.int64)) / NS


def after(tai: ArrayLike, seconds: ArrayLike) -> Ints:
    """The instants that lie `seconds` after `tai`."""
    fraction, whole = np.modf(np.asarray(seconds, np.float64))
    nanoseconds = whole.astype(np.int64) * NS + np.rint(fraction * NS).astype(np.int64)
    return np.asarray(tai, np.int64) + nanoseconds


def julian_date(clock_ns: ArrayLike) -> tuple[Floats, Floats]:
    """A clock's reading in ns as the two-part Julian date of the same clock."""
    days, rest = np.divmod(np.asarray(clock_ns, np.int64), DAY_NS)
    return days + UNIX_JD, rest / DAY_NS


def require_in_calendar(start: Ints, low_s: float, high_s: float, name: str) -> None:
    """Refuse seconds from `start` that leave the years which fastprop can date."""
    if not start.size:
        return
    for seconds, tai in (
        (low_s, start.min(initial=_END_NS)),
        (high_s, start.max(initial=_FIRST_NS)),
    ):
        if not _FIRST_NS <= int(tai) + seconds * NS <= _END_NS:
            raise InputError(
                f"{name} reaches {seconds:g} s from the start, outside the years {FIRST_YEAR} to "
                f"{LAST_YEAR}. Give seconds from the start, not a timestamp."
            )


def seconds_from(start: Ints | None, times: Any) -> Floats:
    """The `times` of a call as a 1-D array of seconds; `start` is None if objects share none."""
    try:
        array = np.atleast_1d(np.asarray(times))
    except ValueError:
        raise InputError("times has rows of unequal length; give a 1-D array.") from None
    if array.ndim != 1:
        raise InputError(f"times has shape {array.shape}; give a 1-D array.")
    first = array[0] if array.size else 0.0
    if isinstance(first, dt.timedelta | np.timedelta64):
        seconds = _timedelta_s(array, "times")
    elif isinstance(first, str | dt.date | np.datetime64):
        if start is None:
            raise InputError(
                f'times holds the instant {first}, but with start="epoch" each object has its own '
                "start. Give seconds, or one start for all."
            )
        seconds = seconds_between(start, instants(array, "times"))
    else:
        seconds = np.atleast_1d(floats(times, "times")) if array.size else np.empty(0)
    bad = ~np.isfinite(seconds)
    if bad.any():
        i = np.argmax(bad)
        raise InputError(f"times[{i}] is {array[i]}; give finite times.")
    return seconds


def _timedelta_s(array: NDArray[Any], name: str) -> Floats:
    try:
        if array.dtype.kind != "m":
            return np.array([item / dt.timedelta(seconds=1) for item in array], np.float64)
        return np.asarray(array / np.timedelta64(1, "s"), np.float64)
    except TypeError:
        raise InputError(
            f"{name} holds {array[0]!r}, and is not all durations of a fixed length; "
            "give timedeltas in days or smaller units."
        ) from None


def duration_s(value: Any, name: str) -> float:
    """A positive duration from seconds, a timedelta, or text such as "14d" or "1h30min"."""
    if isinstance(value, dt.timedelta | np.timedelta64):
        return positive(float(_timedelta_s(np.array([value]), name)[0]), name)
    if not isinstance(value, str):
        return positive(value, name)
    text = value.strip().lower()
    if len(text) < 100 and re.fullmatch(f"(?:{_TERM})+", text):
        seconds = sum(float(count) * _UNIT_S[unit] for count, unit in re.findall(_TERM, text))
    else:
        try:
            seconds = float(text)
        except ValueError:
            seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(
            f"{name} is {shown(value)}; give a positive duration such as 60s, 5min, 1.5h or 14d."
        )
    return seconds
