"""Whether an encounter is short and straight enough for the 2-D probability.

The integral takes the relative motion as a straight line at a known velocity, and the errors as
Gaussian in Cartesian axes. Real errors lie along curved orbits.
"""

import numpy as np

from fastprop._base.checks import Bools, Floats
from fastprop._base.constants import MU_KM3_S2
from fastprop._conjunctions.probability.plane import Ellipse, Encounters

_LONGEST_ARC_RAD = 0.1  # of the orbit, while the objects cross the uncertain region
_LARGEST_CHANGE = 1.1  # the factor by which the terms that are left out may change the probability
_OUT_OF_REACH = 8.0  # standard deviations: a probability under 1e-14
_GAUSS_HERMITE = ((0.0, 2 / 3), (-(3**0.5), 1 / 6), (3**0.5, 1 / 6))


def assumptions_hold(events: Encounters, ellipse: Ellipse) -> Bools:
    with np.errstate(all="ignore"):  # at no relative speed all is NaN, and nothing holds
        return _is_short(events) & _is_straight(events, ellipse)


def crossing_time_s(events: Encounters, sigmas: float) -> Floats:
    """How long the relative motion takes over the miss, the radius and so much of the error."""
    relative = events.state2 - events.state1
    variance = sum(
        np.einsum("nii->n", one[:, :3, :3]) for one in (events.covariance1, events.covariance2)
    )
    length = _norm(relative[:, :3]) + events.radius_km + sigmas * np.sqrt(variance)
    with np.errstate(divide="ignore"):
        return length / _norm(relative[:, 3:])


def _is_short(events: Encounters) -> Bools:
    """In a slow or long encounter gravity bends the relative path, and may bring it back."""
    rate = np.sqrt(MU_KM3_S2 / _norm(events.state1[:, :3]) ** 3)
    return rate * crossing_time_s(events, 1.0) < _LONGEST_ARC_RAD


def _is_straight(events: Encounters, ellipse: Ellipse) -> Bools:
    """Tries the second-order terms of the miss, on the errors that would lead to a collision.

    An object that is a time t ahead on its orbit lies g t² / 2 off its tangent. And if the
    collision comes a time τ late, an error of the relative velocity has added δv τ.
    """
    relative = events.state2 - events.state1
    velocity = relative[:, 3:]
    # The rows take a relative position to standard deviations in the plane, and to τ.
    whiten = ellipse.axes / ellipse.sigma_km[:, :, None]
    to_delay = -velocity / _dot(velocity, velocity)[:, None]
    rows = np.concatenate([whiten, to_delay[:, None]], axis=1)
    miss = ellipse.miss_km / ellipse.sigma_km

    # The covariances of those three with each object's lead t, with δv and with τ.
    with1, with2 = rows @ events.covariance1[:, :3], rows @ events.covariance2[:, :3]
    combined = with1 + with2
    terms = np.concatenate(
        [
            -with1[:, :, :3] @ _to_lead(events.state1)[:, :, None],
            with2[:, :, :3] @ _to_lead(events.state2)[:, :, None],
            combined[:, :, :3] @ to_delay[:, :, None],
            combined[:, :, 3:] @ whiten.swapaxes(1, 2),
        ],
        axis=2,
    )
    # Their means given a collision, and their change with one standard deviation of τ then.
    likeliest = -np.einsum("ni,nij->nj", miss, terms[:, :2])
    likeliest[:, 2] += _dot(to_delay, relative[:, :3])
    spread = terms[:, 2] - np.einsum("ni,nij->nj", terms[:, :2, 2], terms[:, :2])
    spread = np.where(spread[:, 2:3] > 0, spread / np.sqrt(spread[:, 2:3]), 0.0)

    r = events.state1[:, :3]
    gravity = np.einsum("nij,nj->ni", whiten, r) * (-MU_KM3_S2 / _norm(r) ** 3)[:, None]
    # A circle that is wider than the ellipse blurs what a shift can do.
    blur = 1 / np.sqrt(1 + (events.radius_km[:, None] / ellipse.sigma_km) ** 2 / 4)
    factor, largest = np.zeros((2, len(miss)))
    for node, weight in _GAUSS_HERMITE:
        point = likeliest + node * spread
        lead1, lead2, delay = point.T[:3, :, None]
        shift = gravity * (lead2**2 - lead1**2) / 2 + point[:, 3:] * delay
        factor += weight * np.exp(-_dot(shift * blur, (miss + shift / 2) * blur))
        largest = np.maximum(largest, _norm(shift))
    clearance = _norm(miss) - events.radius_km / ellipse.sigma_km[:, 0] - 2 * largest
    return (abs(np.log(factor)) < np.log(_LARGEST_CHANGE)) | (clearance > _OUT_OF_REACH)


def _to_lead(states: Floats) -> Floats:
    """Takes an error of position to the time in which the orbit sweeps the same angle."""
    r, v = states[:, :3], states[:, 3:]
    in_track = v - r * (_dot(r, v) / _dot(r, r))[:, None]
    return in_track / _dot(in_track, in_track)[:, None]


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ni,ni->n", a, b)


def _norm(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))
