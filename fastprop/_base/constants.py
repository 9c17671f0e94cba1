"""The model's default constants, and the names of the frames."""

from fastprop._base import checks

MU_KM3_S2 = 398600.4418
EARTH_RADIUS_KM = 6378.137
J2 = 1082.63e-6
FLATTENING = 1 / 298.257223563  # WGS-84
EARTH_RATE_RAD_S = 7.292115146706979e-5
REENTRY_ALTITUDE_KM = 100.0
DRAG_COEFFICIENT = 2.2
RADIATION_COEFFICIENT = 1.3
BALLISTIC_PER_BSTAR = 12.741621  # m²/kg for a B* of one inverse Earth radius

FRAMES = ("teme", "gcrf", "itrf", "inertial", "eme2000")  # pickles hold their positions
_FRAME_ALIASES = {"j2000": "eme2000", "ecef": "itrf"}


def frame_name(value: object) -> str:
    """The entry of FRAMES that a user's name for a frame stands for."""
    name = checks.one_of(value, "frame", [*FRAMES, *_FRAME_ALIASES])
    return _FRAME_ALIASES.get(name, name)


OWN_RADII_M = (1e-6, 5e5)  # the least and the largest hard-body radius of one object
