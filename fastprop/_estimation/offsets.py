"""The unknowns of a fit, as offsets from a guess.

Six are the equinoctial offsets of kernels/estimation/partials.py, and then come B and C_R A/m. The
orbit's energy, J2 included, changes only with the first. It alone makes an orbit drift, so the
other five can be varied widely and stay linear.
"""

from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop.kernels.estimation import partials

BALLISTIC, RADIATION = 6, 7  # the second is an unknown only in some fits


class Gravity(NamedTuple):
    """The part of a force model that the partial derivatives know."""

    mu: float
    j2_radius2: float  # J2 Rₑ²

    def potential(self, r: Floats) -> Floats:
        r2 = dot(r, r)
        oblate = self.j2_radius2 / r2 * (1.5 * r[:, 2] ** 2 / r2 - 0.5)
        return -self.mu / np.sqrt(r2) * (1 - oblate)


class Guess(NamedTuple):
    """Per object: its initial state and its coefficients."""

    states: Floats
    ballistic: Floats
    srp: Floats

    def take(self, rows: Ints) -> "Guess":
        return Guess(self.states[rows], self.ballistic[rows], self.srp[rows])

    def put(self, rows: Ints, other: "Guess") -> None:
        self.states[rows], self.ballistic[rows], self.srp[rows] = other

    def moved(self, offsets: Floats, gravity: Gravity, is_signed: bool = False) -> "Guess":
        with np.errstate(invalid="ignore", divide="ignore"):  # NaN ends that object's fit
            states = _moved_states(self.states, offsets, gravity)
        srp = self.srp + offsets[:, RADIATION] if offsets.shape[1] > RADIATION else self.srp
        ballistic = self.ballistic + offsets[:, BALLISTIC]
        return Guess(
            states, ballistic if is_signed else np.maximum(ballistic, 0), np.maximum(srp, 0)
        )

    @property
    def coefficients(self) -> Floats:
        return np.column_stack([self.ballistic, self.srp])


def _moved_states(states: Floats, offsets: Floats, gravity: Gravity) -> Floats:
    r, v, mu = states[:, :3], states[:, 3:], gravity.mu
    radial, normal = _unit(r), _unit(np.cross(r, v))
    in_track = np.cross(normal, radial)
    radius, v_r, v_t = dot(r, radial), dot(v, radial), dot(v, in_track)
    a, momentum = 1 / (2 / radius - dot(v, v) / mu), radius * v_t
    n = np.sqrt(mu / a**3)
    eta, k, h = momentum / (n * a * a), momentum * v_t / mu - 1, -momentum * v_r / mu

    size = offsets[:, partials.SIZE]
    dk, dh = offsets[:, partials.E_RADIAL], offsets[:, partials.E_IN_TRACK]
    tilt_r, tilt_t = offsets[:, partials.TILT_RADIAL], offsets[:, partials.TILT_IN_TRACK]
    delay = (offsets[:, partials.LONGITUDE] + (h * dk - k * dh) / (1 + eta)) / n
    slide = a * (v_t * dh + v_r * dk) / momentum
    new_r = (
        radial * (radius * (1 + size) + v_r * delay - a * dk)[:, None]
        + in_track * (v_t * delay - radius * slide - a * dh)[:, None]
        - normal * (radius * tilt_t)[:, None]
    )
    direction = (
        radial * (v_r * (1 - size / 2) - mu / radius**2 * delay + v_t * slide)[:, None]
        + in_track
        * (v_t * (1 - size / 2) - v_r * slide + mu * a * dk / (momentum * radius))[:, None]
        + normal * (v_t * tilt_r - v_r * tilt_t)[:, None]
    )
    energy = (dot(v, v) / 2 + gravity.potential(r)) / (1 + size)
    speed = np.sqrt(2 * (energy - gravity.potential(new_r)))
    return np.hstack([new_r, speed[:, None] * _unit(direction)])


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def _unit(a: Floats) -> Floats:
    return a / np.sqrt(dot(a, a))[..., None]
