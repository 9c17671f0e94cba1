"""The times of astropy and Skyfield. Neither is imported: whoever holds one has done that."""

import sys
from typing import Any

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError
from fastprop._base.time import clock
from fastprop._base.time.clock import DAY_NS, FIRST_YEAR, LAST_YEAR, UNIX_JD, utc_to_tai
from fastprop._base.time.scales import TIME_SCALES, to_tai


def is_time(value: Any) -> bool:
    """Whether this is a Time of astropy or Skyfield, be it one instant or an array."""
    return _is_a(value, "astropy.time", "Time") or _is_a(value, "skyfield.timelib", "Time")


def is_time_delta(value: Any) -> bool:
    return _is_a(value, "astropy.time", "TimeDelta")


def instants_of(value: Any, name: str) -> Ints:
    """The instants of a Time, in its shape.

    Astropy is not asked to change the scale, since it may then download its tables.
    """
    if _is_a(value, "skyfield.timelib", "Time"):
        scale, whole, part = "TT", value.whole, value.tt_fraction
    else:
        _require_unmasked(value, name)
        scale, whole, part = value.scale.upper(), value.jd1, value.jd2
    if scale not in TIME_SCALES:
        raise InputError(f"{name} is in the time scale {scale.lower()!r}; give one such as 'utc'.")
    days, fraction = np.divmod(np.asarray(whole, np.float64) - UNIX_JD, 1)
    more_days, more_fraction = np.divmod(np.asarray(part, np.float64), 1)
    carried, fraction = np.divmod(fraction + more_fraction, 1)
    days = np.asarray(days + more_days + carried)
    bad = ~((days >= clock.FIRST_DAY) & (days < clock.END_DAY))
    if bad.any():
        raise InputError(
            f"{name} holds the Julian date {days[bad].flat[0] + UNIX_JD}; give dates from "
            f"{FIRST_YEAR} to {LAST_YEAR}."
        )
    midnights = days.astype(np.int64) * DAY_NS
    if scale != "UTC":
        return to_tai(midnights + np.rint(fraction * DAY_NS).astype(np.int64), scale)
    # A Julian date in UTC spreads a leap second over its day.
    begin, end = utc_to_tai(midnights), utc_to_tai(midnights + DAY_NS)
    return begin + np.rint(fraction * (end - begin)).astype(np.int64)


def seconds_of(value: Any, name: str) -> Floats:
    """The seconds of a TimeDelta, in its shape."""
    _require_unmasked(value, name)
    return np.array(value.sec, np.float64)


def _is_a(value: Any, module: str, class_name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), class_name, ()))


def _require_unmasked(value: Any, name: str) -> None:
    if np.any(value.mask):
        raise InputError(f"{name} has masked entries; leave them out.")
