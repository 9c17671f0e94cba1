"""Checks of covariances, and their rotation between an orbit's own axes and inertial ones.

A covariance is 6 × 6, of a state in km and km/s. RTN is radial, in-track and cross-track. As in
CCSDS messages, velocities are turned like positions: the axes are those of one instant.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import checks
from fastprop._base.checks import Bools, Floats
from fastprop._base.constants import EARTH_RADIUS_KM, MU_KM3_S2
from fastprop._base.errors import InputError, warn
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._frames.state_maps import rotation_maps

Label = Callable[[int], str]  # names the covariance of a row, to begin a message

COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")
# Both are of the correlation matrix, which has no units.
_ARITHMETIC = 1e-10  # what double precision leaves
_ROUNDING = 5e-3  # what printing four digits can leave
_ROWS_PER_BLOCK = 2048  # their terms stay in the cache
_DOUBTFUL_SIGMA_KM = 10.0  # in the best known direction
PLACEHOLDER_SIGMA_KM = 10 * EARTH_RADIUS_KM  # what the US Space Force writes for none


def why_unknown(covariances: Floats) -> NDArray[np.str_]:
    """For each matrix "zeros" or "a placeholder" if it stands for no covariance, and else ""."""
    variances = np.einsum("nii->ni", covariances)[:, :3]
    is_zero = ~covariances[:, :3, :3].any(axis=(1, 2))
    is_vast = variances.sum(axis=1) > 2 * EARTH_RADIUS_KM**2
    return np.select([is_zero, is_vast], ["zeros", "a placeholder"], "")


def is_placeholder(covariances: Floats) -> Bools:
    """Whether each is as wide as the Earth along every axis, which no wrong unit explains."""
    return np.einsum("nii->ni", covariances)[:, :3].min(axis=1) > 0.99 * EARTH_RADIUS_KM**2


def covariance_array(value: Any, count: int, name: str) -> Floats:
    """(count, 6, 6), from such an array or from one matrix for all."""
    array = checks.floats(value, name)
    if array.shape not in ((count, 6, 6), (6, 6)):
        raise InputError(
            f"{name} has the shape {array.shape}; give ({count}, 6, 6), or (6, 6) for all, in km "
            "and km/s."
        )
    return array if array.ndim == 3 else np.tile(array, (count, 1, 1))


def checked_covariances(covariances: Floats, label: Label) -> tuple[Floats, Bools]:
    """Symmetric, positive semidefinite matrices, and which of them needed repair.

    Only what rounding can explain is repaired. Anything worse is an InputError.
    """
    blocks = np.array_split(covariances, 1 + len(covariances) // _ROWS_PER_BLOCK)
    if all(map(_is_sound, blocks)):
        return (covariances + covariances.swapaxes(1, 2)) / 2, np.zeros(len(covariances), bool)
    if not np.isfinite(covariances).all():
        row, i, j = np.argwhere(~np.isfinite(covariances))[0]
        raise InputError(
            f"{label(row)} holds {covariances[row, i, j]} at [{i}, {j}]; give numbers."
        )
    variances = np.einsum("nii->ni", covariances)
    if (variances < 0).any():
        row, i = np.argwhere(variances < 0)[0]
        raise InputError(
            f"{label(row)} is not positive definite: the variance at [{i}, {i}] is "
            f"{variances[row, i]:.4g}. Correct it."
        )
    sigmas = np.sqrt(np.maximum(variances, 1e-100))
    scales = sigmas[:, :, None] * sigmas[:, None, :]
    with np.errstate(over="ignore"):
        correlations = np.clip(covariances / scales, -1e100, 1e100)
    asymmetry = correlations - correlations.swapaxes(1, 2)
    if asymmetry.max(initial=0) > _ROUNDING:
        row, i, j = np.argwhere(asymmetry > _ROUNDING)[0]
        raise InputError(
            f"{label(row)} is not symmetric: [{i}, {j}] is {covariances[row, i, j]:.6g} and "
            f"[{j}, {i}] is {covariances[row, j, i]:.6g}. Give both triangles."
        )
    covariances = (covariances + covariances.swapaxes(1, 2)) / 2
    correlations -= asymmetry / 2
    lowest = np.linalg.eigvalsh(correlations)[:, 0]
    if (lowest < -_ROUNDING).any():
        row = int(np.argmax(lowest < -_ROUNDING))
        raise InputError(
            f"{label(row)} is not positive definite: its correlation matrix has the eigenvalue "
            f"{lowest[row]:.3g}, which rounding does not explain. Check the order and the units of "
            "its terms."
        )
    repaired = lowest < -_ARITHMETIC
    covariances[repaired] = _repaired(correlations[repaired]) * scales[repaired]
    return covariances, repaired


def _is_sound(covariances: Floats) -> bool:
    """By Cholesky's elimination across all the matrices, many times quicker than eigenvalues."""
    size = covariances.shape[1]
    terms = covariances.transpose(1, 2, 0).copy()
    if not np.isfinite(terms).all():
        return False
    variances = terms[range(size), range(size)]
    terms[range(size), range(size)] += _ARITHMETIC * variances + 1e-110
    with np.errstate(all="ignore"):
        for k in range(size):
            asymmetry = terms[k + 1 :, k] - terms[k, k + 1 :]
            if (asymmetry**2 > _ARITHMETIC**2 * variances[k] * variances[k + 1 :]).any():
                return False
        for k in range(size):
            if not (terms[k, k] > 0).all():
                return False
            column = terms[k + 1 :, k]
            terms[k + 1 :, k + 1 :] -= column[:, None] * (column / terms[k, k])
    return True


def _power(matrices: Floats, exponent: float) -> Floats:
    """Of symmetric matrices, with their negative eigenvalues raised to all but zero."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.maximum(values, 1e-14)[:, None] ** exponent) @ vectors.swapaxes(1, 2)


def _repaired(correlations: Floats) -> Floats:
    """A sound position block is kept as it is, since probabilities depend on its last digits."""
    clipped = _power(correlations, 1.0)
    restore = np.tile(np.eye(clipped.shape[1]), (len(clipped), 1, 1))
    restore[:, :3, :3] = _power(correlations[:, :3, :3], 0.5) @ _power(clipped[:, :3, :3], -0.5)
    restored = restore @ clipped @ restore.swapaxes(1, 2)
    return (restored + restored.swapaxes(1, 2)) / 2


def check_units(covariances: Floats, states: Floats, label: Label) -> None:
    """Refuse sound matrices that are as large as their orbits, and doubt those that are nearly.

    A placeholder passes with a warning, and the events that have it get no probability.
    """
    if (vast := is_placeholder(covariances)).any():
        more = f", as are {vast.sum() - 1:,} more" if vast.sum() > 1 else ""
        warn(
            f"{label(int(vast.argmax()))} is wider than the Earth{more}. That stands for no "
            "covariance, and gives no pc."
        )
        covariances = np.where(vast[:, None, None], 0.0, covariances)
    sigmas = np.sqrt(np.einsum("nii->ni", covariances).reshape(-1, 2, 3).sum(axis=2))
    too_large = sigmas > 0.5 * np.linalg.norm(states.reshape(-1, 2, 3), axis=2)
    if too_large.any():
        row, part = np.argwhere(too_large)[0]
        raise InputError(
            f"{label(row)} has a standard deviation of {sigmas[row, part]:.4g} "
            f"{('km', 'km/s')[part]}, which says nothing of the orbit. Check its units: m² taken "
            "for km² is a million times too large."
        )
    least = np.sqrt(np.einsum("nii->ni", covariances)[:, :3].min(axis=1))  # or less
    wide = least > _DOUBTFUL_SIGMA_KM
    least[wide] = np.sqrt(abs(np.linalg.eigvalsh(covariances[wide, :3, :3])[:, 0]))
    if len(rows := np.flatnonzero(least > _DOUBTFUL_SIGMA_KM)):
        more = f", as do {len(rows) - 1:,} more" if len(rows) > 1 else ""
        warn(
            f"{label(rows[0])} has a standard deviation of {least[rows[0]]:.4g} km or more in "
            f"every direction{more}. Check that m² were not taken for km²."
        )


def rotate_covariances(matrices: Floats, covariances: Floats) -> Floats:
    """The covariances of states that are each turned by its own of (n, 3, 3) matrices."""
    whole = rotation_maps(matrices)
    turned = whole @ covariances @ whole.swapaxes(1, 2)
    return (turned + turned.swapaxes(1, 2)) / 2


def rtn_to_inertial(covariances: Floats, states: Floats) -> Floats:
    """From each state's own axes to those that the states are in."""
    return rotate_covariances(orbit_axes(states).swapaxes(1, 2), covariances)


def inertial_to_rtn(covariances: Floats, states: Floats) -> Floats:
    """From the axes that the states are in to each state's own."""
    return rotate_covariances(orbit_axes(states), covariances)


def with_velocity_terms(of_positions: Floats, states: Floats) -> Floats:
    """(n, 6, 6) from inertial (n, 3, 3), taking an error along the path for one of timing.

    An object that is early or late has the velocity of that other time. Zeros would instead make
    the error one of eccentricity.
    """
    r, v = states[:, :3], states[:, 3:]
    gravity = -MU_KM3_S2 * r / np.linalg.norm(r, axis=1, keepdims=True) ** 3
    timing = v / (v * v).sum(axis=1, keepdims=True)
    spread = np.tile(np.eye(6, 3), (len(states), 1, 1))
    spread[:, 3:] = gravity[:, :, None] * timing[:, None, :]
    return spread @ of_positions @ spread.swapaxes(1, 2)
