"""A screening volume: an ellipsoid in an object's radial, in-track and cross-track axes.

An offset's *scale* is the factor on the semi-axes that puts it on the surface: under 1 is inside.
"""

from typing import NamedTuple

import numpy as np

from fastprop.kernels.simd.arrays import Bools, Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, lane_of


class Volume(NamedTuple):
    semi_axes_km: Floats  # radial, in-track, cross-track
    owners: Bools  # for each row of the catalog: whether the volume stands around that object


NO_VOLUME = Volume(np.empty(0), np.empty(0, np.bool_))


@routine
def scale_squared(owner: Lanes, other: Lanes, semi_axes_km: Floats) -> float:
    """Of the other's offset, in the owner's axes."""
    x, y, z = lane_of(owner, 0), lane_of(owner, 1), lane_of(owner, 2)
    u, v, w = lane_of(owner, 3), lane_of(owner, 4), lane_of(owner, 5)
    dx, dy, dz = lane_of(other, 0) - x, lane_of(other, 1) - y, lane_of(other, 2) - z
    hx, hy, hz = y * w - z * v, z * u - x * w, x * v - y * u
    r2, h2 = x * x + y * y + z * z, hx * hx + hy * hy + hz * hz
    radial2 = (dx * x + dy * y + dz * z) ** 2 / r2
    level2 = max(dx * dx + dy * dy + dz * dz - radial2, 0.0)
    a, b, c = semi_axes_km[0], semi_axes_km[1], semi_axes_km[2]
    if h2 <= 1e-20 * r2 * (u * u + v * v + w * w):  # a radial path, which may have any plane
        return radial2 / a**2 + level2 / max(b, c) ** 2
    cross2 = (dx * hx + dy * hy + dz * hz) ** 2 / h2
    return radial2 / a**2 + max(level2 - cross2, 0.0) / b**2 + cross2 / c**2


@inline
def differentiate(series: Floats) -> None:
    """Turn a Chebyshev series into that of its derivative."""
    above = two_above = term_above = 0.0
    for k in range(len(series) - 1, -1, -1):
        term, series[k] = series[k], two_above + 2 * (k + 1) * term_above
        above, two_above, term_above = series[k], above, term
    series[0] /= 2


@inline
def is_steady(slope: Floats) -> bool:
    """Whether a series keeps so far from zero that it has no root in or next to its interval."""
    change = 0.0
    for k in range(1, len(slope)):
        change += abs(slope[k])
    return abs(slope[0]) > 3 * change
