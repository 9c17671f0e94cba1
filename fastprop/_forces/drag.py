"""Air drag as a force."""

import functools
import math
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.constants import FLATTENING
from fastprop._catalog.columns import Columns
from fastprop._forces import msis_table
from fastprop._forces.atmosphere import STANDARD_TABLE, DensityTable
from fastprop._forces.base import Averaging, Force
from fastprop._forces.density import Density, for_decades, weather_of
from fastprop._forces.model import Forces
from fastprop._forces.msis import MSIS
from fastprop._forces.space_weather import require_dates
from fastprop._frames.slow_table import FrameTable
from fastprop._report.report import NO_BALLISTIC
from fastprop.kernels.forces.drag import DragTerms, band_table
from fastprop.kernels.forces.msis import NODE_S, MsisTerms
from fastprop.kernels.frames.slow_table import EARTH_RATE

Air = TypeVar("Air", bound=Density)


@dataclass(frozen=True)
class Drag(Force, Generic[Air]):
    """Each kind of density model has a subclass, and a kernel."""

    density: Air
    air_rate: float  # rad/s about z

    density_class: ClassVar[type]
    switches = ("drag",)
    hides_rounding = is_smooth = is_drag = True
    missing_bit = NO_BALLISTIC

    @classmethod
    def of(cls, forces: Forces) -> Self | None:
        if not (forces.drag and isinstance(forces.density, cls.density_class)):
            return None
        return cls(cast(Air, forces.density), EARTH_RATE if forces.rotating_atmosphere else 0.0)

    def notes(self) -> list[str]:
        notes = ["rotating atmosphere" if self.air_rate else "", self.density._name()]
        return [note for note in notes if note]

    def settings_when_averaged(self) -> tuple[dict[str, Any], str]:
        return {"density": for_decades(self.density)}, ""

    def averaged(self, parts: Averaging, parameter: Floats) -> Averaging:
        varies = weather_of(self.density) is not None  # such air lies on the ellipsoid in any case
        flattening = FLATTENING if varies else parts.forces.earth.flattening
        forces = parts.forces._replace(
            air_rate=self.air_rate, air_flattening=flattening, air_varies=varies
        )
        return parts._replace(forces=forces, density=self.density, ballistic=parameter)

    def parameter(self, columns: Columns) -> Floats:
        return columns.ballistic_or_bstar


class TableDrag(Drag[DensityTable]):
    density_class = DensityTable

    def terms(self, frame_table: FrameTable, row: int) -> DragTerms:
        return DragTerms(bands_of(self.density), self.air_rate, row)


class MsisDrag(Drag[MSIS]):
    density_class = MSIS
    has_dates = True
    tables_kept_s = 0.75 * msis_table.KEPT_NODES * NODE_S

    def terms(self, frame_table: FrameTable, row: int) -> MsisTerms:
        no_table, typical = np.zeros((0, 0, 0), np.float32), bands_of(STANDARD_TABLE)
        return MsisTerms(no_table, msis_table.LEVELS_KM, 0.0, self.air_rate, row, typical)

    def with_tables(
        self, terms: MsisTerms, frame_table: FrameTable, low_s: float, high_s: float
    ) -> MsisTerms:
        first, last = math.floor(low_s / NODE_S - 0.5), math.ceil(high_s / NODE_S)
        origin = 2 * frame_table.first
        table = msis_table.tabulate(self.density, origin + first, origin + last)
        return terms._replace(table=table, first_node=float(first))

    def check_dates(self, first: int, last: int) -> None:
        require_dates(self.density.weather, first, last)


@functools.lru_cache(maxsize=8)
def bands_of(table: DensityTable) -> Floats:
    """A density table as the kernel reads it."""
    return band_table(
        np.array(table.altitude_km), np.array(table.density_kg_m3), np.array(table.scale_height_km)
    )
