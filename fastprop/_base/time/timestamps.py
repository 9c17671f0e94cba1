"""Numbers that were given as seconds from the start, but look like dates."""

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import warn
from fastprop._base.time.clock import DAY_NS, DAY_S, UNIX_JD, UNIX_MJD

_YEAR_DAYS = 365.25
_USUAL_DAYS = (20 * _YEAR_DAYS, 80 * _YEAR_DAYS)  # from 1970: the years 1990 to 2050
_ROUND_S = 300  # times that people choose are multiples of it, and dates seldom are


def warn_if_dates(start: Ints | None, seconds: Floats) -> None:
    """Name the likely cause if every one of the `times` looks like a date of one kind."""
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
