"""UT1 and the pole, from the IERS table that astropy-iers-data ships."""

import functools
from pathlib import Path

import astropy_iers_data
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import warn

_ARCSEC = np.pi / 648000
# Columns of finals2000A.all.
_MJD, _POLE_X, _POLE_Y, _UT1_MINUS_UTC = slice(7, 15), slice(18, 27), slice(37, 46), slice(58, 68)


@functools.cache
def _table() -> tuple[Ints, Floats]:
    """The days of finals2000A.all as instants, and UT1 - TAI in s and the pole in rad on each."""
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
    fields = [
        (line[_MJD], line[_UT1_MINUS_UTC], line[_POLE_X], line[_POLE_Y])
        for line in lines
        if line[_UT1_MINUS_UTC].strip()
    ]
    mjd, ut1_minus_utc, pole_x, pole_y = np.array(fields, np.float64).T
    midnights = (mjd.astype(np.int64) - time.UNIX_MJD) * time.DAY_NS
    days = time.utc_to_tai(midnights)
    ut1_minus_tai = ut1_minus_utc - time.seconds_between(midnights, days)
    return days, np.array([ut1_minus_tai, pole_x * _ARCSEC, pole_y * _ARCSEC])


def at(tai: Ints) -> Floats:
    """Rows of UT1 - TAI in s and the pole's x and y in rad. Outside the table its ends hold."""
    days, values = _table()
    return np.array([np.interp(tai / time.NS, days / time.NS, row) for row in values])


def warn_if_outside(first: int, last: int) -> None:
    """Say so if the Earth's orientation is needed at instants that the table does not reach."""
    days, _ = _table()
    if first < days[0] or last > days[-1]:
        needed, start, end = (
            str(time.format_utc(tai, "s"))[:10]
            for tai in (first if first < days[0] else last, days[0], days[-1])
        )
        warn(
            f"the Earth's orientation is needed on {needed} but is known from {start} to {end}. "
            "The nearest values are held, which can misplace the ground by hundreds of metres. For "
            "later dates: pip install --upgrade astropy-iers-data."
        )
