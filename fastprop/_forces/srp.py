"""Solar radiation pressure as a force."""

from typing import Any, Self

from fastprop._base.checks import Floats
from fastprop._catalog.columns import Columns
from fastprop._forces.base import Averaging, Force
from fastprop._forces.model import Forces
from fastprop._frames.slow_table import FrameTable
from fastprop._report.report import NO_RADIATION
from fastprop.kernels.forces.srp import RadiationTerms


class RadiationPressure(Force):
    switches = ("srp",)
    is_small = True
    needs_sun_moon = True
    off_terms = RadiationTerms(on=False, row=0)
    missing_bit = NO_RADIATION

    @classmethod
    def of(cls, forces: Forces) -> Self | None:
        return cls() if forces.srp else None

    def settings_when_averaged(self) -> tuple[dict[str, Any], str]:
        return {}, ""

    def averaged(self, parts: Averaging, parameter: Floats) -> Averaging:
        return parts._replace(radiation=parameter)

    def terms(self, frame_table: FrameTable, row: int) -> RadiationTerms:
        return RadiationTerms(on=True, row=row)

    def parameter(self, columns: Columns) -> Floats:
        return columns.srp
