"""The frames of files, and how their states come into the frames that a catalog holds."""

import erfa
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._frames import earth_orientation
from fastprop._frames.rotations import eme2000_to_gcrf, frozen_states, rotate
from fastprop._frames.slow_table import FrameTable, intervals_at

# Each frame, with the one of FRAMES in which its states are held.
HELD_IN = {
    "teme": "teme",
    "gcrf": "gcrf",
    "itrf": "itrf",
    "inertial": "inertial",
    "eme2000": "gcrf",
    "tod": "gcrf",
    "mod": "gcrf",
    "cirs": "gcrf",
    "frozen teme": "gcrf",  # that of another instant than the state's
    "pef": "itrf",
}
OF_DATE = ("teme", "frozen teme", "tod", "mod", "cirs")
ROTATING = ("itrf", "pef")

_FROM_GCRF = {"tod": erfa.pnm06a, "mod": erfa.pmat06, "cirs": erfa.c2i06a}


def to_held_frame(states: Floats, frame: str, axes_epochs: Ints) -> Floats:
    """(n, 6) states of one frame in HELD_IN[frame], by IAU 2006/2000A.

    `axes_epochs` has the instant of each row's axes: the state's own, unless the file says
    otherwise. Velocities are turned like positions, as the axes turn too slowly to matter.
    """
    if HELD_IN[frame] == frame or not len(states):
        return states
    if frame == "eme2000":
        return eme2000_to_gcrf(states)
    distinct, places = np.unique(axes_epochs, return_inverse=True)
    return rotate(_matrices(frame, distinct)[places], states)


def held_to_gcrf(states: Floats, frame: str, tai: Ints) -> Floats:
    """(n, 6) states in TEME, the ITRF or the GCRF, each at its instant, in the GCRF."""
    if frame == "gcrf":
        return states
    in_teme = frozen_states(states, tai, np.full(len(tai), FRAMES.index(frame), np.int8), tai)
    return to_held_frame(in_teme, "frozen teme", tai)


def _matrices(frame: str, tai: Ints) -> Floats:
    if frame == "pef":
        earth_orientation.warn_if_outside(tai.min(), tai.max())
        _, pole_x, pole_y = earth_orientation.at(tai)
        return erfa.pom00(pole_x, pole_y, 0.0)
    if frame == "frozen teme":
        from_gcrf = FrameTable.of_intervals(intervals_at(tai)).to_teme(tai)
    else:
        from_gcrf = _FROM_GCRF[frame](*time.julian_date(tai + time.SCALE_MINUS_TAI_NS["TT"]))
    return from_gcrf.swapaxes(1, 2)
