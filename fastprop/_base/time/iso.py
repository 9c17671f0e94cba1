"""Instants from ISO 8601 text."""

import datetime as dt
import re

from fastprop._base.time.clock import FIRST_YEAR, LAST_YEAR, NS, utc_reading
from fastprop._base.time.scales import TIME_SCALES, to_tai

_ISO = re.compile(
    r"(?P<year>\d{4})-(?:(?P<month>\d\d)-(?P<day>\d\d)|(?P<day_of_year>\d{3}))"
    r"(?:[T ](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d*))?)?)?"
    rf" ?(?:(?P<scale>Z|{'|'.join(TIME_SCALES)})"
    r"|(?P<sign>[+-])(?P<east_h>\d\d):?(?P<east_min>[0-5]\d)?)?",
    re.IGNORECASE | re.ASCII,
)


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
