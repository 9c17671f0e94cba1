"""The count of TAI nanoseconds: its arithmetic, and its tie to UTC by the leap seconds."""

import functools
from pathlib import Path

import astropy_iers_data
import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base.checks import Floats, Ints

Dates = NDArray[np.datetime64]

NS = 10**9
DAY_S = 86400.0
DAY_NS = 86400 * NS
UNIX_JD = 2440587.5
UNIX_MJD = 40587
# Two instants of this range differ by less than an int64 of nanoseconds holds.
FIRST_YEAR, LAST_YEAR = 1900, 2189
FIRST_DAY, END_DAY = np.array([str(FIRST_YEAR), str(LAST_YEAR + 1)], "M8[D]").view(np.int64)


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


def utc_reading(tai: ArrayLike) -> tuple[Ints, NDArray[np.bool_]]:
    """The UTC clock in ns, which repeats 23:59:59 in a leap second, and whether it is in one."""
    midnights, offsets = _leap_seconds()
    tai = np.asarray(tai, np.int64)
    row = np.searchsorted(midnights[1:] + offsets[:-1], tai, side="right")
    utc = tai - offsets[row]
    return utc, (row > 0) & (utc < midnights[row])


def tai_to_utc(tai: ArrayLike) -> Dates:
    """UTC as datetime64[ns], which has no 23:59:60: a leap second stays at the day's last ns."""
    utc, leap = utc_reading(tai)
    return np.where(leap, utc // NS * NS + NS - 1, utc).astype("datetime64[ns]")


def format_utc(tai: ArrayLike, unit: str = "us") -> NDArray[np.str_]:
    """ISO 8601 text in UTC, without a zone letter, rounded to "s", "ms", "us" or "ns"."""
    tick = {"s": NS, "ms": 10**6, "us": 10**3, "ns": 1}[unit]
    utc, leap = utc_reading((np.asarray(tai, np.int64) + tick // 2) // tick * tick)
    text = np.asarray(np.datetime_as_string((utc // tick).astype(f"datetime64[{unit}]")))
    if leap.any():
        return np.where(leap, np.char.replace(text, "T23:59:59", "T23:59:60"), text)
    return text


def seconds_between(earlier: ArrayLike, later: ArrayLike) -> Floats:
    return (np.asarray(later, np.int64) - np.asarray(earlier, np.int64)) / NS


def after(tai: ArrayLike, seconds: ArrayLike) -> Ints:
    fraction, whole = np.modf(np.asarray(seconds, np.float64))
    nanoseconds = whole.astype(np.int64) * NS + np.rint(fraction * NS).astype(np.int64)
    return np.asarray(tai, np.int64) + nanoseconds


def julian_date(clock_ns: ArrayLike) -> tuple[Floats, Floats]:
    """A clock's reading in ns as the two-part Julian date of the same clock."""
    days, rest = np.divmod(np.asarray(clock_ns, np.int64), DAY_NS)
    return days + UNIX_JD, rest / DAY_NS
