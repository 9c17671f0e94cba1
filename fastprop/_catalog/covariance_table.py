"""CovarianceTable: the covariances that an object was given, each for an instant."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES

# A frame, or the axes of the object's own inertial state. Pickles hold their positions.
AXES = (*FRAMES, "rtn", "tnw")
RTN, TNW = AXES.index("rtn"), AXES.index("tnw")

_ROWS, _COLUMNS = np.tril_indices(6)
_PLACES = np.zeros((6, 6), np.int64)
_PLACES[_ROWS, _COLUMNS] = _PLACES[_COLUMNS, _ROWS] = np.arange(21)


@dataclass(frozen=True, eq=False, slots=True)
class CovarianceTable:
    """One row for a state vector or an element set, and any number for an ephemeris.

    The rows are checked, and stay in the axes in which they came. Their instants do not fall. They
    need not hold the object's epoch, which a fit can move.
    """

    instants: Ints
    axes: NDArray[np.int8]  # per row: an index into AXES
    triangles: Floats  # (rows, 21) in km and km/s
    repaired: bool  # whether rounding had left some row slightly indefinite

    def __repr__(self) -> str:
        content = b"".join(a.tobytes() for a in (self.instants, self.axes, self.triangles))
        return f"<CovarianceTable {hashlib.sha256(content).hexdigest()}>"


def triangles_of(matrices: Floats) -> Floats:
    """(..., 21): the lower triangles of (..., 6, 6), row by row, as CCSDS messages list them."""
    return matrices[..., _ROWS, _COLUMNS]


def matrices_of(triangles: Floats) -> Floats:
    """The inverse of `triangles_of`."""
    return triangles[..., _PLACES]
