"""What the error of an element set is taken to depend on: its kind of orbit, age and decay."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import BALLISTIC_PER_BSTAR, MU_KM3_S2
from fastprop._catalog.columns import BSTAR, ECCENTRICITY, MEAN_MOTION
from fastprop._catalog.elements import conics_of_states
from fastprop.kernels.analytic.sgp4_init import DEEP_SPACE_PERIOD_MIN, KE, RADIUS_KM

KINDS = (
    "perigee under 400 km",
    "perigee 400-550 km",
    "perigee 550-800 km",
    "perigee over 800 km",
    "eccentric",
    "medium",
    "geosynchronous",
)
AXES = ("radial", "in_track", "cross_track")
TERMS = ("km", "km_per_day", "km_per_day2", "of_decay")

_PERIGEE_EDGES_KM = (400, 550, 800)
_ECCENTRIC, _MEDIUM, _GEOSYNCHRONOUS = range(4, 7)
_LEAST_ECCENTRIC = 0.1
_LEAST_GEOSYNCHRONOUS_MIN = 1200.0


def axis_km(elements: Floats) -> Floats:
    """The semi-major axis of each of (n, 7) element sets."""
    return RADIUS_KM * (KE / elements[:, MEAN_MOTION]) ** (2 / 3)


def elements_like(states: Floats, ballistic: Floats) -> Floats:
    """Of inertial states, the elements that the model reads. An open orbit counts as a circle."""
    conics = conics_of_states(states, MU_KM3_S2)
    closed = conics.eccentricity < 0.99
    circle_s = 2 * np.pi * np.sqrt(np.linalg.norm(states[:, :3], axis=1) ** 3 / MU_KM3_S2)
    elements = np.full((len(states), 7), np.nan)
    elements[:, MEAN_MOTION] = 2 * np.pi * 60 / np.where(closed, conics.period_s, circle_s)
    elements[:, ECCENTRICITY] = np.where(closed, conics.eccentricity, 0.0)
    elements[:, BSTAR] = np.nan_to_num(ballistic) / BALLISTIC_PER_BSTAR
    return elements


def kinds_of(elements: Floats) -> Ints:
    """Indices into KINDS. The last three are those of SGP4's deep space."""
    period_min, e = 2 * np.pi / elements[:, MEAN_MOTION], elements[:, ECCENTRICITY]
    by_perigee = np.digitize(axis_km(elements) * (1 - e) - RADIUS_KM, _PERIGEE_EDGES_KM)
    return np.select(
        [
            period_min < DEEP_SPACE_PERIOD_MIN,
            e >= _LEAST_ECCENTRIC,
            period_min < _LEAST_GEOSYNCHRONOUS_MIN,
        ],
        [by_perigee, _ECCENTRIC, _MEDIUM],
        _GEOSYNCHRONOUS,
    )


def decay_rate_km_day(elements: Floats) -> Floats:
    """How fast B* changes the semi-major axis: 2 a |C₁| of SGP4, without its terms in J₂."""
    a, e = axis_km(elements), elements[:, ECCENTRICITY]
    perigee_km = np.maximum(a * (1 - e) - RADIUS_KM, 50.0)  # any lower, and SGP4 fails anyway
    s_km = np.clip(perigee_km - 78.0, 20.0, 78.0)
    height_km = a * e + perigee_km - s_km  # a - s
    eta = a * e / height_km
    shape = (1 + 1.5 * eta**2 + e * eta * (4 + eta**2)) / (1 - eta**2) ** 3.5
    density = ((120.0 - s_km) / height_km) ** 4
    c1 = abs(elements[:, BSTAR]) * density * elements[:, MEAN_MOTION] * a / RADIUS_KM * shape
    return 2 * a * c1 * 1440


def terms_of(elements: Floats, ages_s: Floats) -> Floats:
    """(n, AXES, TERMS): what each coefficient multiplies."""
    days = abs(ages_s) / time.DAY_S
    sunk_km = decay_rate_km_day(elements) * days
    ahead_km = 0.75 * elements[:, MEAN_MOTION] * 1440 * sunk_km * days
    terms = np.empty((len(days), len(AXES), len(TERMS)))
    terms[:, :, :3] = np.column_stack([np.ones_like(days), days, days * days])[:, None]
    terms[:, :, 3] = np.column_stack([sunk_km, ahead_km, sunk_km])
    return terms


def mean_speed_km_s(elements: Floats) -> Floats:
    """An error in track is one of timing, and is stated in km at this speed."""
    return elements[:, MEAN_MOTION] / 60 * axis_km(elements)
