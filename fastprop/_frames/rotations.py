"""Turning state vectors: into TEME frozen at the start, and between EME2000 and the GCRF."""

import erfa
import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._frames import earth_orientation
from fastprop._frames.slow_table import FrameTable, intervals_at
from fastprop.kernels.frames.slow_table import EARTH_RATE, POLE, SIDEREAL

# EME2000 has the mean equator and equinox of J2000, which is 0.023" from the GCRF.
GCRF_TO_EME2000: Floats = erfa.bp06(erfa.DJ00, 0.0)[0]  # by IAU 2006


def frozen_states(states: Floats, epochs: Ints, frames: NDArray[np.int8], start: Ints) -> Floats:
    """State vectors, still at their epochs, in the axes of each one's start.

    `frames` holds indices into FRAMES.
    """
    states = states.copy()
    teme, gcrf, itrf = (frames == FRAMES.index(name) for name in ("teme", "gcrf", "itrf"))
    of_date = (teme | itrf) & (epochs != start)
    via_gcrf = of_date | gcrf
    if not (via_gcrf | itrf).any():
        return states
    if itrf.any():
        earth_orientation.warn_if_outside(epochs[itrf].min(), epochs[itrf].max())
    frame_table = FrameTable.of_intervals(
        intervals_at(np.r_[epochs[of_date | itrf], start[via_gcrf]]), needs_eop=itrf.any()
    )
    sidereal, pole_x, pole_y = frame_table.at(epochs[itrf], slice(SIDEREAL, POLE + 2)).T
    states[itrf] = _itrf_to_teme(states[itrf], sidereal, pole_x, pole_y)
    states[of_date] = rotate(frame_table.to_teme(epochs[of_date]).swapaxes(1, 2), states[of_date])
    states[via_gcrf] = rotate(frame_table.to_teme(start[via_gcrf]), states[via_gcrf])
    return states


def rotate(matrices: Floats, states: Floats) -> Floats:
    """(n, 6) states, each turned by its own of (n, 3, 3) matrices."""
    # Spelled out, since a matrix product may round differently with the number of rows.
    pairs = states.reshape(-1, 2, 3)
    x, y, z = (matrices[:, None, :, k] * pairs[:, :, k, None] for k in range(3))
    return (x + y + z).reshape(-1, 6)


def _itrf_to_teme(states: Floats, sidereal: Floats, pole_x: Floats, pole_y: Floats) -> Floats:
    zero, one = np.zeros_like(sidereal), np.ones_like(sidereal)
    sin, cos = np.sin(sidereal), np.cos(sidereal)
    itrf_to_pef = np.array([[one, zero, -pole_x], [zero, one, pole_y], [pole_x, -pole_y, one]])
    pef_to_teme = np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, one]])
    states = rotate(np.moveaxis(itrf_to_pef, 2, 0), states)
    states[:, 3:] += np.cross([0, 0, EARTH_RATE], states[:, :3])
    return rotate(np.moveaxis(pef_to_teme, 2, 0), states)


def eme2000_to_gcrf(vectors: Floats) -> Floats:
    """Rows of positions, or of whole states."""
    return _times(vectors, GCRF_TO_EME2000)


def gcrf_to_eme2000(vectors: Floats) -> Floats:
    """Rows of positions, or of whole states."""
    return _times(vectors, GCRF_TO_EME2000.T)


def _times(vectors: Floats, matrix: Floats) -> Floats:
    # Spelled out, since a matrix product may round differently with the number of rows.
    x, y, z = np.moveaxis(vectors.reshape(-1, 3, 1), 1, 0)
    return (x * matrix[0] + y * matrix[1] + z * matrix[2]).reshape(vectors.shape)


def itrf_to_gcrf(tai: Ints) -> Floats:
    """(n, 3, 3): the rotation at each instant."""
    frame_table = FrameTable.of_intervals(intervals_at(tai), needs_eop=True)
    sidereal, pole_x, pole_y = frame_table.at(tai, slice(SIDEREAL, POLE + 2)).T
    teme_to_itrf = erfa.pom00(pole_x, pole_y, 0.0) @ erfa.rz(sidereal, np.eye(3))
    return (teme_to_itrf @ frame_table.to_teme(tai)).swapaxes(1, 2)
