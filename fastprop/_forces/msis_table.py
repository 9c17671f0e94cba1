"""Filling the table of kernels/forces/msis.py from pymsis.

A node depends only on its absolute time and on the weather, so every run reads the same numbers.
"""

import functools
import threading

import erfa
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError, import_extra
from fastprop._forces.msis import MSIS
from fastprop._forces.smooth_air import to_series
from fastprop._forces.space_weather import msis_indices
from fastprop.kernels.forces.msis import DEGREE, MEAN, NODE_S, ORDER, SERIES, SLOPE, TERMS
from fastprop.kernels.simd.arrays import Singles

_SAMPLED_KM = np.r_[
    [0, 20, 45, 70, 90, 100, 110, 120, 135, 150, 175, 200, 240, 280, 330, 380, 440, 500],
    [560, 630, 700, 775, 850, 950, 1050, 1200, 1400, 1700, 2100, 2700],
].astype(float)
# Above the last sample, the density falls on as it does there.
LEVELS_KM = np.r_[_SAMPLED_KM, 100_000.0]
KEPT_NODES = 2048  # 256 days, in 14 MB

_SINES, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE + 1)  # of the latitudes
_RIGHT_ASCENSIONS = np.linspace(0, 2 * np.pi, 2 * ORDER + 2, endpoint=False)
_lock = threading.Lock()  # so that threads wait for a node, and do not all compute it


def tabulate(air: MSIS, first: int, last: int) -> Singles:
    """The nodes from `first` to `last`. Node k is k + 1/2 intervals after the origin of TAI."""
    instants = time.after(0, (np.arange(first, last + 1) + 0.5) * NODE_S)
    indices = msis_indices(air.weather, instants)
    activities = np.column_stack([indices.f107, indices.f107a, indices.aps]).tolist()
    nodes = []
    for instant, activity in zip(instants.tolist(), activities, strict=True):
        with _lock:
            nodes.append(_node(air.version, instant, tuple(activity)))
    return np.array(nodes)


@functools.lru_cache(maxsize=KEPT_NODES)
def _node(version: str, instant: int, activity: tuple[float, ...]) -> Singles:
    log_density = np.log(_sample(version, instant, activity))
    mean = np.tile(_WEIGHTS, len(_RIGHT_ASCENSIONS)) @ log_density / (2 * len(_RIGHT_ASCENSIONS))
    rows = np.empty((len(LEVELS_KM), SERIES + TERMS))
    rows[:-1, MEAN], rows[:-1, SLOPE] = mean, _to_spline_slopes() @ mean
    rows[:-1, SERIES:] = (to_series(DEGREE, ORDER) @ (log_density - mean)).T
    rows[-1] = rows[-2]
    rows[-1, MEAN] += rows[-1, SLOPE] * (LEVELS_KM[-1] - LEVELS_KM[-2])
    return rows.astype(np.float32)


def _sample(version: str, instant: int, activity: tuple[float, ...]) -> Floats:
    """The density at (right ascensions × latitudes, altitudes)."""
    pymsis = import_extra("pymsis", "msis", "An atmosphere from NRLMSIS")
    utc = time.tai_to_utc([instant])
    sidereal = erfa.gmst82(*time.julian_date(utc.astype(np.int64)))
    f107, f107a, *aps = activity
    # With all three indices given, pymsis downloads nothing.
    grid = pymsis.calculate(
        utc,
        np.degrees(_RIGHT_ASCENSIONS - sidereal) % 360,
        np.degrees(np.arcsin(_SINES)),
        _SAMPLED_KM,
        f107s=[f107],
        f107as=[f107a],
        aps=[aps],
        version=version,
        geomagnetic_activity=-1,
    )
    density = grid[0, ..., pymsis.Variable.MASS_DENSITY].astype(float).reshape(-1, len(_SAMPLED_KM))
    return _mended(density, utc[0], activity)


def _mended(density: Floats, utc: np.datetime64, activity: tuple[float, ...]) -> Floats:
    """In the greatest storms the models fail at a few points near the poles.

    Those get the geometric mean of their altitude.
    """
    good = np.isfinite(density) & (density > 0)
    if good.all():
        return density
    if (good.mean(axis=0) < 0.5).any():
        raise InputError(
            f"NRLMSIS gives no density on {utc.astype('datetime64[m]')}, for F10.7 = "
            f"{activity[0]:g} with a mean of {activity[1]:g}, and Ap = {activity[2]:g}. Correct "
            "the space weather, or choose the other version of the model."
        )
    mean = np.log(np.where(good, density, 1.0)).sum(axis=0) / good.sum(axis=0)
    return np.where(good, density, np.exp(mean))


@functools.cache
def _to_spline_slopes() -> Floats:
    """The matrix from values at the sampled altitudes to the slopes of their natural spline."""
    n = len(_SAMPLED_KM)
    slopes, values = np.zeros((n, n)), np.zeros((n, n))
    for k, width in enumerate(np.diff(_SAMPLED_KM)):
        slopes[k : k + 2, k : k + 2] += np.array([[2, 1], [1, 2]]) / width
        values[k : k + 2, k : k + 2] += np.array([[-3, 3], [-3, 3]]) / width**2
    return np.asarray(np.linalg.solve(slopes, values), np.float64)
