"""The size and shape of the osculating orbit through a state."""

from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Floats


class Conics(NamedTuple):
    """One entry an object. An unbound orbit has a NaN period and an infinite apogee."""

    eccentricity: Floats
    perigee_radius_km: Floats
    apogee_radius_km: Floats
    period_s: Floats


def conics_of_states(states: Floats, mu: float) -> Conics:
    """From (n, 6) states in axes that do not turn."""
    r, v = states[:, :3], states[:, 3:]
    r2, v2, radial = (np.einsum("ij,ij->i", a, b) for a, b in ((r, r), (v, v), (r, v)))
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse_a = 2 / np.sqrt(r2) - v2 / mu
        semi_latus = np.maximum(r2 * v2 - radial**2, 0) / mu
        e = np.sqrt(np.maximum(1 - semi_latus * inverse_a, 0))
        a = np.where(inverse_a > 0, 1 / inverse_a, np.nan)
    apogee = np.where(inverse_a <= 0, np.inf, a * (1 + e))
    return Conics(e, semi_latus / (1 + e), apogee, 2 * np.pi * np.sqrt(a**3 / mu))


def conics_of_elements(period_s: Floats, e: Floats, mu: float) -> Conics:
    """From the period and the eccentricity."""
    a = np.cbrt(mu * (period_s / (2 * np.pi)) ** 2)
    return Conics(e, a * (1 - e), a * (1 + e), period_s)
