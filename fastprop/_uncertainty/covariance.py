"""From an element set's three standard deviations to the covariance of its state."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.constants import MU_KM3_S2
from fastprop._uncertainty.terms import axis_km, kinds_of, mean_speed_km_s, terms_of

R, T, N, V_R, V_T, V_N = range(6)


def sigmas_km(coefficients: Floats, elements: Floats, ages_s: Floats) -> Floats:
    """(n, 3). None is larger than its orbit, where it would mean nothing."""
    parts = coefficients[kinds_of(elements)] * terms_of(elements, ages_s)
    return np.minimum(np.sqrt(np.einsum("nij,nij->ni", parts, parts)), axis_km(elements)[:, None])


def rtn_covariances(
    coefficients: Floats, elements: Floats, ages_s: Floats, states: Floats
) -> Floats:
    """(n, 6, 6) in the axes of each inertial state, as the sum of six independent errors."""
    radial, in_track, cross_track = sigmas_km(coefficients, elements, ages_s).T
    r, v = states[:, :3], states[:, 3:]
    radius = np.sqrt(np.einsum("ni,ni->n", r, r))
    v_r = np.einsum("ni,ni->n", r, v) / radius
    v_t = np.linalg.norm(np.cross(r, v), axis=1) / radius
    rate, gravity = v_t / radius, MU_KM3_S2 / radius**2
    lead_s = in_track / mean_speed_km_s(elements)

    errors = np.zeros((len(states), 6, 6))  # a column each
    # Early or late on the same orbit, with the position and the velocity of that other time.
    errors[:, R, 0], errors[:, T, 0] = v_r * lead_s, v_t * lead_s
    errors[:, V_R, 0] = -gravity * lead_s
    # The two phases of an error of eccentricity. The first keeps the angular momentum.
    errors[:, R, 1], errors[:, V_T, 1] = radial, -rate * radial
    errors[:, V_R, 2] = rate * radial
    # An error of energy, which drifts at three times its own speed, and so has made the lead.
    errors[:, V_T, 3] = in_track / (3 * (abs(ages_s) + time.DAY_S))
    # The two phases of a tilt of the plane.
    errors[:, N, 4], errors[:, V_N, 5] = cross_track, rate * cross_track
    return errors @ errors.swapaxes(1, 2)
