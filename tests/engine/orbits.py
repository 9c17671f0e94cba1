"""Made-up orbits, and the model written out again for scipy, apart from fastprop's kernels."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import fastprop as fp

MU, RADIUS, J2 = 398600.4418, 6378.137, 1082.63e-6
DAY = 86400.0
START = "2024-11-01T00:00:00Z"


def state(perigee_km, e=0.0, inclination=0.9, node=0.3, argument=1.1, anomaly=0.0):
    """From a perigee altitude and angles in rad; `anomaly` is the true one."""
    p = (RADIUS + perigee_km) * (1 + e)
    r = p / (1 + e * np.cos(anomaly)) * np.array([np.cos(anomaly), np.sin(anomaly), 0])
    v = np.sqrt(MU / p) * np.array([-np.sin(anomaly), e + np.cos(anomaly), 0])
    return Rotation.from_euler("ZXZ", [node, inclination, argument]).apply([r, v]).ravel()


def seeded_states(n, seed, lowest_km=190.0):
    """Perigees from `lowest_km` to 1,500 km, with e up to 0.9 for half and small for the rest."""
    draws = np.random.default_rng(seed).random((n, 6))
    draws[0, :2] = 0, 1
    return np.array(
        [
            state(
                lowest_km * (1500 / lowest_km) ** p,
                0.9 * e ** (1 + 7 * (k % 2)),
                np.pi * i,
                *7 * angles,
            )
            for k, (p, e, i, angles) in enumerate(zip(*draws.T[:3], draws[:, 3:], strict=True))
        ]
    )


def catalog(states, **options):
    return fp.Catalog.from_states(states, START, **options)


def metres(a, b):
    return 1000 * np.linalg.norm(np.asarray(a)[..., :3] - np.asarray(b)[..., :3], axis=-1)


def density(height_km, table=None):
    table = table or fp.DensityTable.standard()
    row = np.maximum(np.searchsorted(table.altitude_km, height_km, "right") - 1, 0)
    base, rho, scale = np.array([table.altitude_km, table.density_kg_m3, table.scale_height_km])
    return rho[row] * np.exp(-(height_km - base[row]) / scale[row])


def acceleration(r, v, j2=J2, ballistic=0.0):
    distance = np.sqrt(r @ r)
    k, s = -1.5 * j2 * MU * RADIUS**2 / distance**5, 5 * (r[2] / distance) ** 2
    a = -MU * r / distance**3 + k * r * [1 - s, 1 - s, 3 - s]
    return a - 500 * ballistic * density(distance - RADIUS) * np.sqrt(v @ v) * v if ballistic else a


def by_scipy(start, times, max_step=np.inf, **model):
    """The states at ascending times, and when the object sinks through 100 km, or NaN."""

    def reentry(t, y):
        return np.linalg.norm(y[:3]) - RADIUS - 100

    reentry.terminal = True
    solution = solve_ivp(
        lambda t, y: np.r_[y[3:], acceleration(y[:3], y[3:], **model)],
        (0, times[-1]),
        start,
        "DOP853",
        times,
        events=reentry,
        rtol=2.3e-14,
        atol=1e-13,
        max_step=max_step,
    )
    states = np.full((len(times), 6), np.nan)
    states[: len(solution.t)] = np.reshape(solution.y, (6, -1)).T
    return states, np.r_[solution.t_events[0], np.nan][0]
