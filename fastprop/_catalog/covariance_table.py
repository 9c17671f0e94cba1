"""CovarianceTable: the covariances that an object was given, each for an instant."""

import contextlib
import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES

# A frame, or the axes of the object's own inertial state. Pickles hold these codes.
RTN, TNW = 100, 101
AXES = {frame: code for code, frame in enumerate(FRAMES)} | {"rtn": RTN, "tnw": TNW}

# Where a covariance came from. Stored files hold these words.
ORIGINS = GIVEN, REPAIRED, ASSUMED, NONE = "given", "given, repaired", "assumed", "none"

_COMPONENTS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
# The lower triangle under its CCSDS keywords, with the number of velocities in each term.
TERMS = {
    f"C{_COMPONENTS[i]}_{_COMPONENTS[j]}": i // 3 + j // 3 for i in range(6) for j in range(i + 1)
}
HEADINGS = tuple(f"{key.lower()}_{('km2', 'km2_s', 'km2_s2')[n]}" for key, n in TERMS.items())
SOURCE_HEADING = "covariance_source"

_LONG_TABLE = 2000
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
    axes: NDArray[np.int8]  # per row: a code of AXES
    # (rows, 21) in km and km/s; but in single precision, of their Cholesky factors. See `compact`.
    triangles: NDArray[np.floating]
    source: str  # of ORIGINS; it is assumed if a run assumed it, and saved it to a file

    @property
    def repaired(self) -> bool:
        return self.source == REPAIRED

    def triangles_at(self, rows: Ints | slice | int | np.integer) -> Floats:
        stored = self.triangles[rows]
        if stored.dtype != np.float32:
            return np.asarray(stored, np.float64)
        factors = np.tril(matrices_of(stored.astype(np.float64)))
        return triangles_of(factors @ factors.swapaxes(-1, -2))

    def __repr__(self) -> str:
        content = b"".join(a.tobytes() for a in (self.instants, self.axes, self.triangles))
        return f"<CovarianceTable {self.source} {hashlib.sha256(content).hexdigest()}>"


def triangles_of(matrices: Floats) -> Floats:
    """(..., 21): the lower triangles of (..., 6, 6), row by row, as CCSDS messages list them."""
    return matrices[..., _ROWS, _COLUMNS]


def compact(matrices: Floats) -> NDArray[np.floating]:
    """The `triangles` of a table. A long one takes half the memory, and keeps seven digits.

    Rounded factors still give a positive definite matrix, which rounded terms need not.
    """
    if len(matrices) > _LONG_TABLE:
        with contextlib.suppress(np.linalg.LinAlgError):  # one is only semi-definite
            factors = np.asarray(np.linalg.cholesky(matrices), np.float64)
            return triangles_of(factors).astype(np.float32)
    return triangles_of(matrices)


def matrices_of(triangles: Floats) -> Floats:
    """The inverse of `triangles_of`."""
    return triangles[..., _PLACES]


def joined_tables(tables: list[CovarianceTable]) -> CovarianceTable:
    """Tables that follow one another in time, as one, with the least sure of their sources."""
    return CovarianceTable(
        np.concatenate([table.instants for table in tables]),
        np.concatenate([table.axes for table in tables]),
        np.concatenate([table.triangles_at(slice(None)) for table in tables]),
        max((table.source for table in tables), key=ORIGINS.index),
    )
