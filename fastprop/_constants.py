"""The model's default constants."""

MU_KM3_S2 = 398600.4418
EARTH_RADIUS_KM = 6378.137
J2 = 1082.63e-6
EARTH_RATE_RAD_S = 7.292115146706979e-5
REENTRY_ALTITUDE_KM = 100.0
DRAG_COEFFICIENT = 2.2
RADIATION_COEFFICIENT = 1.3
BALLISTIC_PER_BSTAR = 12.741621  # m²/kg for a B* of one inverse Earth radius

FRAMES = ("teme", "gcrf", "itrf", "inertial")
