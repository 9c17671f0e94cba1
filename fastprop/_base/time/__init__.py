"""Instants and durations.

Inside fastprop an instant is an int64 count of TAI nanoseconds from 1970-01-01T00:00:00 TAI, so a
difference of two is exact and counts leap seconds. Before 1972, TAI - UTC is held at 10 s.
"""

from fastprop._base.time.arguments import (
    Duration,
    Instant,
    are_instants,
    duration_s,
    instants,
    require_in_calendar,
    seconds_from,
)
from fastprop._base.time.clock import (
    DAY_NS,
    DAY_S,
    END_DAY,
    FIRST_DAY,
    FIRST_YEAR,
    LAST_YEAR,
    NS,
    UNIX_JD,
    UNIX_MJD,
    Dates,
    after,
    format_utc,
    julian_date,
    seconds_between,
    tai_to_utc,
    utc_to_tai,
)
from fastprop._base.time.scales import SCALE_MINUS_TAI_NS, TIME_SCALES, parse_instant, to_tai
