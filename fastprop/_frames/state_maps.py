"""Changes of frame as 6 × 6 matrices, for covariances and partial derivatives."""

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._frames.rotations import GCRF_TO_EME2000
from fastprop._frames.slow_table import FrameTable, intervals_at
from fastprop.kernels.frames.slow_table import EARTH_RATE, POLE, SIDEREAL

_SPIN = np.array([[0.0, -EARTH_RATE, 0.0], [EARTH_RATE, 0.0, 0.0], [0.0, 0.0, 0.0]])


def rotation_maps(rotations: Floats) -> Floats:
    """(n, 6, 6) from (n, 3, 3), turning velocities like positions."""
    maps = np.zeros((len(rotations), 6, 6))
    maps[:, :3, :3] = maps[:, 3:, 3:] = rotations
    return maps


def maps_from_gcrf(frames: NDArray[np.int8], instants: Ints, frozen_at: Ints) -> Floats:
    """(n, 6, 6): each takes a state at its instant from the GCRF to its entry of FRAMES.

    "inertial" is the TEME of `frozen_at`.
    """
    teme, itrf, frozen, biased = (
        frames == FRAMES.index(name) for name in ("teme", "itrf", "inertial", "eme2000")
    )
    rotations = np.tile(np.eye(3), (len(frames), 1, 1))
    rotations[biased] = GCRF_TO_EME2000
    if not (dated := teme | itrf | frozen).any():
        return rotation_maps(rotations)
    dates = np.where(frozen, frozen_at, instants)[dated]
    table = FrameTable.of_intervals(intervals_at(dates), needs_eop=itrf.any())
    rotations[dated] = table.to_teme(dates)
    maps = rotation_maps(rotations)
    if itrf.any():
        angles = table.at(instants[itrf], slice(SIDEREAL, POLE + 2))
        maps[itrf] = _teme_to_itrf(*angles.T) @ maps[itrf]
    return maps


def maps_to_gcrf(frames: NDArray[np.int8], instants: Ints, frozen_at: Ints) -> Floats:
    return inverse_maps(maps_from_gcrf(frames, instants, frozen_at))


def inverse_maps(maps: Floats) -> Floats:
    """Of changes of frame, each of which is a rotation and its rate."""
    inverses = maps.swapaxes(1, 2).copy()
    inverses[:, 3:, :3] = inverses[:, :3, 3:]
    inverses[:, :3, 3:] = 0.0
    return inverses


def mapped(maps: Floats, covariances: Floats) -> Floats:
    """The covariances of states that are each multiplied by a matrix."""
    product = maps @ covariances @ np.ascontiguousarray(maps.swapaxes(1, 2))
    return (product + product.swapaxes(1, 2)) / 2


def _teme_to_itrf(sidereal: Floats, x: Floats, y: Floats) -> Floats:
    zero, one = np.zeros_like(sidereal), np.ones_like(sidereal)
    sin, cos = np.sin(sidereal), np.cos(sidereal)
    to_pef = np.moveaxis(np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, one]]), 2, 0)
    polar_motion = np.moveaxis(np.array([[one, zero, x], [zero, one, -y], [-x, y, one]]), 2, 0)
    maps = rotation_maps(polar_motion @ to_pef)
    maps[:, 3:, :3] = -polar_motion @ _SPIN @ to_pef
    return maps
