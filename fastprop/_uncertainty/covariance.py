"""From an element set's three standard deviations to the covariance of its state."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.constants import MU_KM3_S2
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._uncertainty.terms import axis_km, kinds_of, mean_speed_km_s, terms_of

R, T, N, V_R, V_T, V_N = range(6)
_BLOCK = 2048  # states, whose arrays stay in the cache


def sigmas_km(coefficients: Floats, elements: Floats, ages_s: Floats) -> Floats:
    """(n, 3). None is larger than its orbit, where it would mean nothing."""
    parts = coefficients[kinds_of(elements)] * terms_of(elements, ages_s)
    return np.minimum(np.sqrt(np.einsum("nij,nij->ni", parts, parts)), axis_km(elements)[:, None])


def rtn_covariances(sigmas_km: Floats, elements: Floats, ages_s: Floats, states: Floats) -> Floats:
    """(n, 6, 6) in the radial, in-track and cross-track axes of each inertial state."""
    return _sum_of(_errors(sigmas_km, elements, ages_s, states))


def inertial_covariances(
    sigmas_km: Floats, elements: Floats, ages_s: Floats, states: Floats
) -> Floats:
    """(n, 6, 6) in the axes that the states are in."""
    covariances = np.empty((len(states), 6, 6))
    for first in range(0, len(states), _BLOCK):
        rows = slice(first, first + _BLOCK)
        errors = _errors(sigmas_km[rows], elements[rows], ages_s[rows], states[rows])
        turned = errors.reshape(-1, 12, 3) @ orbit_axes(states[rows])
        covariances[rows] = _sum_of(turned.reshape(-1, 6, 6))
    return covariances


def _sum_of(errors: Floats) -> Floats:
    return np.ascontiguousarray(errors.swapaxes(1, 2)) @ errors


def _errors(sigmas_km: Floats, elements: Floats, ages_s: Floats, states: Floats) -> Floats:
    """(n, 6, 6): six independent errors of each state, as rows in its own axes."""
    radial, in_track, cross_track = sigmas_km.T
    r, v = states[:, :3], states[:, 3:]
    radius = np.sqrt(np.einsum("ni,ni->n", r, r))
    v_r = np.einsum("ni,ni->n", r, v) / radius
    v_t = np.linalg.norm(np.cross(r, v), axis=1) / radius
    rate, gravity = v_t / radius, MU_KM3_S2 / radius**2
    lead_s = in_track / mean_speed_km_s(elements)

    errors = np.zeros((len(states), 6, 6))
    # Early or late on the same orbit, with the position and the velocity of that other time.
    errors[:, 0, R], errors[:, 0, T] = v_r * lead_s, v_t * lead_s
    errors[:, 0, V_R] = -gravity * lead_s
    # The two phases of an error of eccentricity. The first keeps the angular momentum.
    errors[:, 1, R], errors[:, 1, V_T] = radial, -rate * radial
    errors[:, 2, V_R] = rate * radial
    # An error of energy, which drifts at three times its own speed, and so has made the lead.
    errors[:, 3, V_T] = in_track / (3 * (abs(ages_s) + time.DAY_S))
    # The two phases of a tilt of the plane.
    errors[:, 4, N], errors[:, 5, V_N] = cross_track, rate * cross_track
    return errors
