"""Instants and durations as the arguments of public calls."""

import datetime as dt
import math
import re
from time import time_ns
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats, Ints, floats, positive, shown
from fastprop._base.errors import InputError, warn
from fastprop._base.time import clock, other_libraries
from fastprop._base.time.clock import (
    DAY_NS,
    DAY_S,
    FIRST_YEAR,
    LAST_YEAR,
    NS,
    UNIX_JD,
    UNIX_MJD,
    seconds_between,
    utc_to_tai,
)
from fastprop._base.time.scales import parse_instant

_YEAR_DAYS = 365.25
_USUAL_DAYS = (20 * _YEAR_DAYS, 80 * _YEAR_DAYS)  # from 1970: the years 1990 to 2050
_ROUND_S = 300  # times that people choose are multiples of it, and dates seldom are


class _Time(Protocol):
    """A Time of astropy or Skyfield."""

    @property
    def tai(self) -> Any: ...


class _TimeDelta(Protocol):
    """Astropy's TimeDelta."""

    @property
    def sec(self) -> Any: ...


Instant = str | dt.date | np.datetime64 | _Time
Duration = float | str | dt.timedelta | np.timedelta64 | _TimeDelta

_FIRST_NS, _END_NS = int(clock.FIRST_DAY) * clock.DAY_NS, int(clock.END_DAY) * clock.DAY_NS
_UNIT_S = {"ms": 1e-3, "s": 1, "min": 60, "m": 60, "h": 3600, "d": DAY_S, "w": 7 * DAY_S}
_UNIT_S["y"] = 365.25 * DAY_S
_TERM = rf"([0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?) ?({'|'.join(_UNIT_S)}) ?"
_COMPACT_DATE = re.compile(r"(?:19|20|21)\d\d[01]\d[0-3]\d(?:\d{6})?")


def instants(value: Any, name: str) -> Ints:
    """Instants from ISO strings, "now", datetimes, datetime64s or Times, one or an array."""
    if other_libraries.is_time(value):
        return other_libraries.instants_of(value, name)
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
    if isinstance(value, np.datetime64) or other_libraries.is_time(value):
        return int(instants(value, name))
    if isinstance(value, str) and value.strip().lower() == "now":
        return int(utc_to_tai(time_ns()))
    text = value.isoformat() if isinstance(value, dt.date) else value
    try:
        if not isinstance(text, str):
            raise ValueError("give an ISO string, a datetime, a datetime64 or a Time")
        return parse_instant(text)
    except ValueError as error:
        raise InputError(f"{name} is {shown(value)}, which is not a date: {error}.") from None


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


def are_instants(times: Any) -> bool:
    """Whether the `times` of a call are instants, and not durations from the start."""
    if type(times) is list and times and type(times[0]) in (int, float):
        return False
    if other_libraries.is_time(times) or other_libraries.is_time_delta(times):
        return other_libraries.is_time(times)
    array = _as_row(times)
    if not array.size:
        return False
    first = array[0]
    if isinstance(first, str):
        return math.isnan(_text_s(first)) or bool(_COMPACT_DATE.fullmatch(first.strip()))
    return isinstance(first, dt.date | np.datetime64) or other_libraries.is_time(first)


def seconds_from(start: Ints | None, times: Any) -> Floats:
    """The `times` of a call as a 1-D array of seconds; `start` is None if objects share none."""
    if type(times) is list and times and all(type(item) in (int, float) for item in times):
        numbers = _finite(floats(times, "times"))  # the short way, for a loop of short calls
        _warn_if_dates(start, numbers)
        return numbers
    if other_libraries.is_time_delta(times):
        return _finite(_as_row(other_libraries.seconds_of(times, "times")))
    if are_instants(times):
        given = times if other_libraries.is_time(times) else _as_row(times)
        tai = _as_row(_instants_of_times(given))
        if start is None:
            raise InputError(
                'times holds instants, but with start="epoch" each object has its own start. '
                "Give seconds, or one start for all."
            )
        return seconds_between(start, tai)
    array = _as_row(times)
    if array.dtype.kind == "m":
        return _finite(_timedelta_s(array, "times"), array)
    if array.dtype.kind in "OU" and any(map(_has_unit, array)):
        seconds = [_signed_s(item, f"times[{i}]") for i, item in enumerate(array)]
        return _finite(np.array(seconds), array)
    numbers = _finite(np.atleast_1d(floats(times, "times")) if array.size else np.empty(0), array)
    _warn_if_dates(start, numbers)
    return numbers


def _instants_of_times(times: Any) -> Ints:
    try:
        return instants(times, "times")
    except InputError as error:
        if "not a date" not in str(error):
            raise
        raise InputError(
            f"{error} Give only instants, or only durations such as 90min and -2h."
        ) from None


def _as_row(times: Any) -> NDArray[Any]:
    try:
        array = np.atleast_1d(np.asarray(times))
    except ValueError:
        raise InputError("times has rows of unequal length; give a 1-D array.") from None
    except TypeError as error:  # a list of quantities
        raise InputError(f"times is not an array of times ({error}).") from None
    if array.ndim != 1:
        raise InputError(f"times has shape {array.shape}; give a 1-D array.")
    return array


def _finite(seconds: Floats, given: NDArray[Any] | None = None) -> Floats:
    bad = ~np.isfinite(seconds)
    if bad.any():
        i = np.argmax(bad)
        value = seconds[i] if given is None else given[i]
        raise InputError(f"times[{i}] is {value}; give finite times.")
    return seconds


def _has_unit(value: Any) -> bool:
    if isinstance(value, str):
        return not re.fullmatch(r"[-+.\deE ]+", value) or math.isnan(_text_s(value))
    return isinstance(value, dt.timedelta | np.timedelta64) or other_libraries.is_time_delta(value)


def _signed_s(value: Any, name: str) -> float:
    if isinstance(value, dt.timedelta | np.timedelta64):
        return float(_timedelta_s(np.array([value]), name)[0])
    if other_libraries.is_time_delta(value) and not value.shape:
        return float(other_libraries.seconds_of(value, name))
    seconds = _text_s(str(value))
    if math.isnan(seconds):
        raise InputError(
            f"{name} is {shown(value)}, among durations. Give only durations, such as 90min and "
            "-2h, or only instants."
        )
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
    if other_libraries.is_time_delta(value) and value.shape:
        raise InputError(f"{name} has shape {value.shape}; give one duration.")
    if not isinstance(value, str):
        return positive(_signed_s(value, name) if _has_unit(value) else value, name)
    seconds = _text_s(value)
    if not 0 < seconds < math.inf:
        raise InputError(
            f"{name} is {shown(value)}; give a positive duration such as 60s, 5min, 1.5h or 14d."
        )
    return seconds


def _text_s(value: str) -> float:
    """The seconds of text such as "-1h30min" or "60"; NaN if it is no duration."""
    text = value.strip().lower()
    if len(text) < 100 and re.fullmatch(f"[-+]?(?:{_TERM})+", text):
        seconds = sum(float(count) * _UNIT_S[unit] for count, unit in re.findall(_TERM, text))
        return -seconds if text.startswith("-") else seconds
    try:
        return float(text)
    except ValueError:
        return math.nan


def _warn_if_dates(start: Ints | None, seconds: Floats) -> None:
    """Name the likely cause if the seconds from the start all look like dates of one kind."""
    if not seconds.size:
        return
    start_day = np.nan if start is None else float(np.max(start)) / DAY_NS
    if found := _kind_of_date(seconds, start_day):
        kind, first_day = found
        date = np.datetime64(round(first_day * DAY_S), "s")
        warn(
            f"times[0] is {seconds[0]:.15g}, which looks like the {kind} of {date}, but numbers "
            f"are seconds from the start: this is {seconds[0] / DAY_S:,.1f} days after it. Give "
            f'instants, such as "{date}"; or, if seconds are meant, timedeltas.'
        )


def _kind_of_date(values: Floats, start_day: float) -> tuple[str, float] | None:
    """The kind, and the first value's days from 1970. Seconds that span a run fit none."""
    days = values / DAY_S
    if days.min() > 10 * _YEAR_DAYS and _are_usual(days, start_day):
        whole_years = not (days % _YEAR_DAYS).any() or not (days % 365).any()
        if not whole_years:
            return "Unix time", days[0]
    if not (values % _ROUND_S).any():
        return None
    days = values - UNIX_JD
    if _are_usual(days, start_day) and np.ptp(days) < 2 * _YEAR_DAYS:
        return "Julian date", days[0]
    # As seconds these are under a day, and quite ordinary, so only a close match counts.
    days = values - UNIX_MJD
    if (abs(days - start_day) < 30).all() and (len(days) > 1 or days[0] % 0.25 == 0):
        return "modified Julian date", days[0]
    return None


def _are_usual(days: Floats, start_day: float) -> bool:
    in_our_time = (days > _USUAL_DAYS[0]) & (days < _USUAL_DAYS[1])
    return bool((in_our_time | (abs(days - start_day) < _YEAR_DAYS)).all())
