"""scipy's DOP853, one object at a time, under J2."""

import numpy as np
from scipy.integrate import solve_ivp

from fastprop._base.constants import EARTH_RADIUS_KM, J2, MU_KM3_S2

_OBLATE = 1.5 * J2 * EARTH_RADIUS_KM**2


def _rates(_: float, state: np.ndarray) -> list[float]:
    x, y, z, vx, vy, vz = state.tolist()  # Python's floats are faster than NumPy's scalars
    r2 = x * x + y * y + z * z
    central = -MU_KM3_S2 * r2**-1.5
    oblate = central * _OBLATE / r2
    equatorial = central + oblate * (1 - 5 * z * z / r2)
    return [vx, vy, vz, equatorial * x, equatorial * y, (equatorial + 2 * oblate) * z]


def end_states(states: np.ndarray, span_s: float, rtol: float) -> np.ndarray:
    options = {"method": "DOP853", "t_eval": [span_s], "rtol": rtol, "atol": rtol}
    return np.array([solve_ivp(_rates, (0, span_s), s, **options).y[:, -1] for s in states])
