"""Time scales: from the readings of their clocks to instants."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Ints
from fastprop._base.errors import warn
from fastprop._base.time.clock import DAY_NS, NS, after, format_utc, julian_date, utc_to_tai
from fastprop._base.time.iers_table import iers_table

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
