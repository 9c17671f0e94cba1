"""scipy's DOP853, one object at a time, under J2."""

import numpy as np
from scipy.integrate import solve_ivp

import fastprop as fp

_EARTH = fp.Forces()
_MU, _OBLATE = _EARTH.mu_km3_s2, 1.5 * _EARTH.j2 * _EARTH.radius_km**2


def _rates(_: float, state: np.ndarray) -> list[float]:
    x, y, z, vx, vy, vz = state.tolist()  # Python's floats are faster than NumPy's scalars
    r2 = x * x + y * y + z * z
    central = -_MU * r2**-1.5
    oblate = central * _OBLATE / r2
    equatorial = central + oblate * (1 - 5 * z * z / r2)
    return [vx, vy, vz, equatorial * x, equatorial * y, (equatorial + 2 * oblate) * z]


def end_states(states: np.ndarray, span_s: float, rtol: float) -> np.ndarray:
    options = {"method": "DOP853", "t_eval": [span_s], "rtol": rtol, "atol": rtol}
    return np.array([solve_ivp(_rates, (0, span_s), s, **options).y[:, -1] for s in states])
