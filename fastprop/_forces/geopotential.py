"""The Earth's spherical harmonics as a force."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fastprop._base.checks import Floats
from fastprop._forces.base import Averaging, Force
from fastprop._forces.gravity import GravityField
from fastprop._forces.model import Forces, earth_of, field_of, order_of
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels.forces.geopotential import Harmonics, harmonics_of
from fastprop.kernels.mean_elements.averages import MOST_DEGREE


@dataclass(frozen=True)
class Geopotential(Force):
    field: GravityField
    degree: int
    order: int
    mu_km3_s2: float
    allow_single: bool = False

    is_small = is_smooth = True
    needs_eop = True
    off_terms = Harmonics(np.zeros((1, 1)), 0, 0, 0.0, 0.0, 0.0)

    @classmethod
    def of(cls, forces: Forces) -> Self | None:
        field = field_of(forces)
        return cls(field, forces.degree, order_of(forces), earth_of(forces).mu) if field else None

    def settings_when_off(self) -> dict[str, Any]:
        return {"degree": 2, "order": None, "gravity": None}  # J2 stays

    def settings_when_averaged(self) -> tuple[dict[str, Any], str]:
        lost = ["the tesseral harmonics"] * (self.order > 0)
        lost += [f"the zonals above degree {MOST_DEGREE}"] * (self.degree > MOST_DEGREE)
        return {"degree": min(self.degree, MOST_DEGREE), "order": 0}, ", ".join(lost)

    def averaged(self, parts: Averaging, parameter: Floats) -> Averaging:
        earth, n = parts.forces.earth, np.arange(2, self.degree + 1)
        j = -np.sqrt(2 * n + 1) * self.field._c[n, 0] * (self.field.radius_km / earth.radius) ** n
        forces = parts.forces._replace(earth=earth._replace(j2=float(j[0])), zonals=j[1:].copy())
        return parts._replace(forces=forces)

    def rounded(self) -> Self:
        return replace(self, allow_single=True)

    def terms(self, frame_table: FrameTable, row: int) -> Harmonics:
        return _harmonics(self)


@functools.lru_cache(maxsize=8)
def _harmonics(force: Geopotential) -> Harmonics:
    kept = np.s_[: force.degree + 1, : force.degree + 1]
    c, s = force.field._c[kept], force.field._s[kept]
    return harmonics_of(
        c, s, force.order, force.mu_km3_s2, force.field.radius_km, force.allow_single
    )
