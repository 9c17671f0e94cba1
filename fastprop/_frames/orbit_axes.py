"""An orbit's own axes: radial, in-track and cross-track (RTN), or along the velocity (TNW)."""

import numpy as np

from fastprop._base.checks import Bools, Floats

# Below this angle between r and v, in radians, rounding turns r × v visibly off their normal.
_RADIAL_WITHIN = 1e-10


def orbit_axes(
    states: Floats, along_velocity: Bools | bool = False, *, any_plane: bool = True
) -> Floats:
    """(n, 3, 3): the RTN, or else TNW, unit vectors of inertial states, as rows.

    A radial path has no plane. It is given one, which serves to turn a covariance; without
    `any_plane`, its second and third axes are NaN.
    """
    r, v = states[:, :3], states[:, 3:]
    normal = np.cross(r, v)
    if (radial := _squared(normal) <= _RADIAL_WITHIN**2 * _squared(r) * _squared(v)).any():
        aside = np.eye(3)[abs(r[radial]).argmin(axis=1)]
        normal[radial] = np.cross(r[radial], aside) if any_plane else np.nan
    first = np.where(np.reshape(along_velocity, (-1, 1)), v, r)
    axes = np.stack([first, np.cross(normal, first), normal], axis=1)
    with np.errstate(invalid="ignore"):
        return axes / np.sqrt(_squared(axes))[:, :, None]


def in_rtn(vectors: Floats, states: Floats) -> Floats:
    """(n, 3): the radial, in-track and cross-track parts of a vector for each inertial state."""
    return np.einsum("nij,nj->ni", orbit_axes(states, any_plane=False), vectors)


def _squared(vectors: Floats) -> Floats:
    return np.einsum("...i,...i->...", vectors, vectors)
