"""EME2000, the mean equator and equinox of J2000, which is 0.023" from the GCRF."""

import erfa
import numpy as np

from fastprop._base.checks import Floats

GCRF_TO_EME2000: Floats = erfa.bp06(erfa.DJ00, 0.0)[0]  # by IAU 2006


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
