"""Air drag as a force."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from fastprop._base.checks import Floats
from fastprop._catalog.columns import Columns
from fastprop._forces.atmosphere import DensityTable
from fastprop._forces.base import Force
from fastprop._forces.model import Forces
from fastprop._frames.slow_table import FrameTable
from fastprop._report.report import NO_BALLISTIC
from fastprop.kernels.forces.drag import DragTerms, band_table
from fastprop.kernels.frames.slow_table import EARTH_RATE


@dataclass(frozen=True)
class Drag(Force):
    density: DensityTable
    air_rate: float  # rad/s about z

    missing_trait = NO_BALLISTIC

    @classmethod
    def of(cls, forces: Forces) -> Self | None:
        if not forces.drag:
            return None
        return cls(forces.density, EARTH_RATE if forces.rotating_atmosphere else 0.0)

    def terms(self, frame_table: FrameTable, row: int) -> DragTerms:
        return DragTerms(bands_of(self.density), self.air_rate, row)

    def parameter(self, columns: Columns) -> Floats:
        return columns.ballistic_or_bstar


@functools.lru_cache(maxsize=8)
def bands_of(table: DensityTable) -> Floats:
    """A density table as the kernel reads it."""
    return band_table(
        np.array(table.altitude_km), np.array(table.density_kg_m3), np.array(table.scale_height_km)
    )
