"""Covariances as the cells of a CSV file, and as the block of an OEM."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.covariance_table import triangles_of

BYTES = 520  # for one matrix
# Carried far, a covariance is so long and thin that it needs all its digits to stay positive.
_CSV_CELLS = ",%.16e" * 21
_OEM_MATRIX = "EPOCH = %s\n" + "".join(" ".join(["%.15e"] * k) + "\n" for k in range(1, 7))


def csv_cells(matrices: Floats) -> list[str]:
    """For each, its lower triangle, with a comma before each cell. NaN leaves the cells empty."""
    return [(_CSV_CELLS % tuple(row)).replace("nan", "") for row in triangles_of(matrices).tolist()]


def oem_block(tai: Ints, matrices: Floats, unit: str) -> str:
    """In the segment's own frame; empty if all are NaN."""
    known = np.isfinite(matrices).all(axis=(1, 2))
    if not known.any():
        return ""
    rows = zip(
        time.format_utc(tai[known], unit), triangles_of(matrices[known]).tolist(), strict=True
    )
    body = "".join(_OEM_MATRIX % (date, *triangle) for date, triangle in rows)
    return f"\nCOVARIANCE_START\n{body}COVARIANCE_STOP\n"
