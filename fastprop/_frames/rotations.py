"""Bringing state vectors into the axes of integration: TEME frozen at the start."""

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._frames import earth_orientation
from fastprop._frames.slow_table import FrameTable, intervals_at
from fastprop.kernels.frames.slow_table import EARTH_RATE, POLE, SIDEREAL


def frozen_states(states: Floats, epochs: Ints, frames: NDArray[np.int8], start: Ints) -> Floats:
    """State vectors, still at their epochs, in the axes of each one's start.

    `frames` holds indices into FRAMES.
    """
    states = states.copy()
    teme, gcrf, itrf = (frames == FRAMES.index(name) for name in ("teme", "gcrf", "itrf"))
    dated = (teme | itrf) & (epochs != start)
    frozen = dated | gcrf
    if not (frozen | itrf).any():
        return states
    if itrf.any():
        earth_orientation.warn_if_outside(epochs[itrf].min(), epochs[itrf].max())
    frame_table = FrameTable.of_intervals(
        intervals_at(np.r_[epochs[dated | itrf], start[frozen]]), needs_eop=itrf.any()
    )
    states[itrf] = _itrf_to_teme(
        states[itrf], *frame_table.at(epochs[itrf], slice(SIDEREAL, POLE + 2)).T
    )
    states[dated] = _rotate(frame_table.to_teme(epochs[dated]).swapaxes(1, 2), states[dated])
    states[frozen] = _rotate(frame_table.to_teme(start[frozen]), states[frozen])
    return states


def _rotate(matrices: Floats, states: Floats) -> Floats:
    # Spelled out, since a matrix product may round differently with the number of rows.
    pairs = states.reshape(-1, 2, 3)
    x, y, z = (matrices[:, None, :, k] * pairs[:, :, k, None] for k in range(3))
    return (x + y + z).reshape(-1, 6)


def _itrf_to_teme(states: Floats, sidereal: Floats, pole_x: Floats, pole_y: Floats) -> Floats:
    zero, one, sin, cos = 0 * sidereal, 0 * sidereal + 1, np.sin(sidereal), np.cos(sidereal)
    untilt = np.array([[one, zero, -pole_x], [zero, one, pole_y], [pole_x, -pole_y, one]])
    unturn = np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, one]])
    states = _rotate(np.moveaxis(untilt, 2, 0), states)
    states[:, 3:] += np.cross([0, 0, EARTH_RATE], states[:, :3])
    return _rotate(np.moveaxis(unturn, 2, 0), states)
