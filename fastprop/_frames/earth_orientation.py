"""UT1 and the pole, from the IERS table that astropy-iers-data ships."""

import functools
from pathlib import Path

import astropy_iers_data
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import warn

_ARCSEC = np.pi / 648000


@functools.cache
def _table() -> tuple[Ints, Floats]:
    """The days of finals2000A.all as instants, and UT1 - UTC in s and the pole in rad on each."""
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
    fields = [(x[7:15], x[58:68], x[18:27], x[37:46]) for x in lines if x[58:68].strip()]
    table = np.array(fields, np.float64)
    midnights = (table[:, 0].astype(np.int64) - time.UNIX_MJD) * time.DAY_NS
    days = time.utc_to_tai(midnights)
    ut1_minus_tai = table[:, 1] - time.seconds_between(midnights, days)
    return days, np.array([ut1_minus_tai, table[:, 2] * _ARCSEC, table[:, 3] * _ARCSEC])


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
