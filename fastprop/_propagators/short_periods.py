"""Between mean and osculating orbits: the short-period terms of J2, to first order.

They are Brouwer's, in the polar-nodal form of Lara, "LEO intermediary propagation as a feasible
alternative to Brouwer's gravity solution", Adv. Space Res. 56 (2015). They are applied as small
turns of the orbit's axes, so no eccentricity or inclination is singular.
"""

import numpy as np

from fastprop._base.checks import Floats
from fastprop._frames.orbit_axes import orbit_axes
from fastprop.kernels.forces.base import Earth

_ITERATIONS = 6


def equation_of_centre(e_cos: Floats, e_sin: Floats, eta: Floats) -> Floats:
    """The true anomaly less the mean, from e times the former's cosine and sine, and √(1 - e²)."""
    return 2 * np.arctan2(e_sin, 1 + eta + e_cos) + eta * e_sin / (1 + e_cos)


def osculating(mean: Floats, earth: Earth) -> Floats:
    """Of (n, 6) states on mean orbits."""
    axes, r = orbit_axes(mean), np.linalg.norm(mean[:, :3], axis=1)
    speed_r, speed_t = np.einsum("nij,nj->in", axes[:, :2], mean[:, 3:])
    momentum = r * speed_t
    p = momentum**2 / earth.mu
    e_cos, e_sin = p / r - 1, p * speed_r / momentum
    eta = np.sqrt(np.maximum(1 - e_cos**2 - e_sin**2, 0.0))
    centre = equation_of_centre(e_cos, e_sin, eta)
    # The pole in the orbit's axes is (sin i sin u, sin i cos u, cos i).
    up, along, c = axes[:, :, 2].T
    s2, u = 1 - c * c, np.arctan2(up, along)
    sin, cos, size = np.sin(2 * u), np.cos(2 * u), -earth.j2 * earth.radius**2 / (4 * p * p)

    radial = (2 - 3 * s2) * (e_cos / (1 + eta) + 2 * eta / (1 + e_cos) + 1) - s2 * cos
    rising = 2 * (1 + e_cos) ** 2 * s2 * sin
    rising -= (2 - 3 * s2) * e_sin * (eta + (1 + e_cos) ** 2 / (1 + eta))
    spin = -((3 + 4 * e_cos) * cos + 2 * e_sin * sin)
    node = c * (6 * centre - (3 + 4 * e_cos) * sin + 2 * e_sin * (3 + cos))
    latitude = (3 - 3.5 * s2 + (4 - 6 * s2) * e_cos) * sin - 3 * (4 - 5 * s2) * centre
    latitude -= 2 * e_sin * (5 - 6 * s2 + (2 + e_cos) / (1 + eta) * (1 - 1.5 * s2))
    latitude -= 2 * e_sin * (1 - 2 * s2) * cos
    turn = np.array(
        [node * up + c * spin * along, node * along - c * spin * up, node * c + latitude]
    )
    turn = np.einsum("in,nij->nj", size * turn, axes)[:, None]
    once = np.cross(turn, axes[:, :2])
    outward, forward = (axes[:, :2] + once + np.cross(turn, once) / 2).transpose(1, 2, 0)

    new_r = r + size * p * radial
    velocity = (speed_r + size * momentum / p * rising) * outward
    velocity += momentum * (1 + size * s2 * spin) / new_r * forward
    return np.vstack([new_r * outward, velocity]).T


def mean_of(states: Floats, earth: Earth) -> Floats:
    """The inverse of `osculating`."""
    mean = states
    for _ in range(_ITERATIONS):
        mean = mean + (states - osculating(mean, earth))
    return mean
