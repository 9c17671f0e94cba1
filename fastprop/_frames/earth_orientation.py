"""UT1 and the pole, from the IERS table that astropy-iers-data ships."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import warn
from fastprop._base.time.scales import iers_table


def at(tai: Ints) -> Floats:
    """Rows of UT1 - TAI in s and the pole's x and y in rad. Outside the table its ends hold."""
    days, values = iers_table()
    return np.array([np.interp(tai / time.NS, days / time.NS, row) for row in values])


def warn_if_outside(first: int, last: int) -> None:
    """Say so if the Earth's orientation is needed at instants that the table does not reach."""
    days, _ = iers_table()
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
