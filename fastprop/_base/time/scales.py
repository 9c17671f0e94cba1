"""Instants from ISO 8601 text and from the clocks of the time scales, and the IERS table."""

import datetime as dt
import functools
import re
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import warn
from fastprop._base.time.clock import (
    DAY_NS,
    FIRST_YEAR,
    LAST_YEAR,
    NS,
    UNIX_MJD,
    after,
    format_utc,
    julian_date,
    seconds_between,
    utc_reading,
    utc_to_tai,
)

SCALE_MINUS_TAI_NS = {
    "TAI": 0,
    "TT": 32_184_000_000,
    "GPS": -19 * NS,
    "GALILEO": -19 * NS,
    "BEIDOU": -33 * NS,
}
TIME_SCALES = ("UTC", *SCALE_MINUS_TAI_NS, "UT1", "TDB", "TCG", "TCB")

# The IAU's definitions: TT, TCG and TCB all read this at 1977-01-01T00:00:00 TAI.
_COORDINATE_EPOCH_NS = 2557 * DAY_NS + SCALE_MINUS_TAI_NS["TT"]
_ARCSEC = np.pi / 648000
# Columns of finals2000A.all.
_MJD, _POLE_X, _POLE_Y, _UT1_MINUS_UTC = slice(7, 15), slice(18, 27), slice(37, 46), slice(58, 68)
_ISO = re.compile(
    r"(?P<year>\d{4})-(?:(?P<month>\d\d)-(?P<day>\d\d)|(?P<day_of_year>\d{3}))"
    r"(?:[T ](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d*))?)?)?"
    rf" ?(?:(?P<scale>Z|{'|'.join(TIME_SCALES)})"
    r"|(?P<sign>[+-])(?P<east_h>\d\d):?(?P<east_min>[0-5]\d)?)?",
    re.IGNORECASE | re.ASCII,
)


def to_tai(readings_ns: ArrayLike, scale: str) -> Ints:
    """Instants from a clock's readings, counted in ns as datetime64 counts them.

    `scale` is one of TIME_SCALES. TDB and TCB are those of the Earth's centre.
    """
    readings = np.asarray(readings_ns, np.int64)
    if scale == "UTC":
        return utc_to_tai(readings)
    if scale == "UT1":
        return _ut1_to_tai(readings)
    if scale in SCALE_MINUS_TAI_NS:
        return readings - SCALE_MINUS_TAI_NS[scale]
    elapsed_s = (readings - _COORDINATE_EPOCH_NS) / NS
    if scale == "TCG":
        return to_tai(after(readings, -erfa.ELG * elapsed_s), "TT")
    if scale == "TCB":
        readings = after(readings, erfa.TDB0 - erfa.ELB * elapsed_s)
    tdb_minus_tt = erfa.dtdb(*julian_date(readings), 0.0, 0.0, 0.0, 0.0)
    return to_tai(after(readings, -tdb_minus_tt), "TT")


def _ut1_to_tai(readings: Ints) -> Ints:
    days, (ut1_minus_tai, _, _) = iers_table()
    days_in_ut1 = after(days, ut1_minus_tai)
    if ((readings < days_in_ut1[0]) | (readings > days_in_ut1[-1])).any():
        first, last = (str(day)[:10] for day in format_utc(days[[0, -1]]))
        warn(
            f"a time is given in UT1, which is known only from {first} to {last}. The nearest "
            "UT1 - TAI is held, which can be seconds off. Give UTC, or for later dates: pip "
            "install --upgrade astropy-iers-data."
        )
    return after(readings, -np.interp(readings / NS, days_in_ut1 / NS, ut1_minus_tai))


@functools.cache
def iers_table() -> tuple[Ints, Floats]:
    """The days of finals2000A.all as instants, and UT1 - TAI in s and the pole in rad on each."""
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
    fields = [
        (line[_MJD], line[_UT1_MINUS_UTC], line[_POLE_X], line[_POLE_Y])
        for line in lines
        if line[_UT1_MINUS_UTC].strip()
    ]
    mjd, ut1_minus_utc, pole_x, pole_y = np.array(fields, np.float64).T
    midnights = (mjd.astype(np.int64) - UNIX_MJD) * DAY_NS
    days = utc_to_tai(midnights)
    ut1_minus_tai = ut1_minus_utc - seconds_between(midnights, days)
    return days, np.array([ut1_minus_tai, pole_x * _ARCSEC, pole_y * _ARCSEC])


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
    nanoseconds = int((match["fraction"] or "").ljust(9, "0")[:9])
    tai = int(to_tai(reading + nanoseconds, scale))
    if leap:
        tai += NS
        _, in_leap_second = utc_reading(tai)
        if scale != "UTC" or not in_leap_second:
            raise ValueError("there was no leap second then")
    return tai
