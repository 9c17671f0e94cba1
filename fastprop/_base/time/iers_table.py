"""The IERS table that astropy-iers-data ships, which ties UT1 and the pole to TAI."""

import functools
from pathlib import Path

import astropy_iers_data
import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._base.time.clock import DAY_NS, UNIX_MJD, seconds_between, utc_to_tai

_ARCSEC = np.pi / 648000
# Columns of finals2000A.all.
_MJD, _POLE_X, _POLE_Y, _UT1_MINUS_UTC = slice(7, 15), slice(18, 27), slice(37, 46), slice(58, 68)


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
