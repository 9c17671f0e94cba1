"""Forces: what acts on the objects."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from ._constants import EARTH_RADIUS_KM, FLATTENING, J2, MU_KM3_S2, REENTRY_ALTITUDE_KM
from ._density import STANDARD_TABLE, DensityTable
from ._sky import Sky
from .kernels.atmosphere import Atmosphere, band_table
from .kernels.forces import Earth, Model
from .kernels.sky import EARTH_RATE


@dataclass(frozen=True, kw_only=True)
class Forces:
    """A force model. The defaults are "j2+drag"."""

    degree: int = 2
    drag: bool = True
    sun: bool = False
    moon: bool = False
    srp: bool = False
    rotating_atmosphere: bool = False
    ellipsoid: bool = False
    density: DensityTable = STANDARD_TABLE
    mu_km3_s2: float = MU_KM3_S2
    radius_km: float = EARTH_RADIUS_KM
    j2: float = J2
    reentry_altitude_km: float = REENTRY_ALTITUDE_KM
    _ground = False
    _bodies = False

    def __str__(self) -> str:
        return ("j2" if self.degree else "two-body") + "+drag" * self.drag

    def _as_plain(self) -> dict[str, Any]:
        return {}

    def _two_body(self) -> "Forces":
        return Forces(degree=0, drag=False)

    @property
    def _earth(self) -> Earth:
        j2 = self.j2 if self.degree else 0.0
        return Earth(
            self.mu_km3_s2,
            self.radius_km,
            j2,
            FLATTENING * self.ellipsoid,
            self.reentry_altitude_km,
        )

    def _model(self, sky: Sky) -> Model:
        table = band_table(*np.array(list(vars(self.density).values())))
        return Model(
            self._earth,
            Atmosphere(table, EARTH_RATE * self.rotating_atmosphere) if self.drag else None,
            None,
        )


_NAMED = {
    "two-body": Forces(degree=0, drag=False),
    "j2": Forces(drag=False),
    "j2+drag": Forces(),
}


def forces_of(forces: Any) -> Forces:
    return (
        forces if isinstance(forces, Forces) else _NAMED[_checks.one_of(forces, "forces", _NAMED)]
    )
