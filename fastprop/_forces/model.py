"""Forces: what acts on the objects."""

import functools
import os
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from fastprop._base import checks
from fastprop._base.constants import EARTH_RADIUS_KM, FLATTENING, J2, MU_KM3_S2, REENTRY_ALTITUDE_KM
from fastprop._base.errors import InputError
from fastprop._forces.atmosphere import STANDARD_TABLE, DensityTable
from fastprop._forces.gravity import MAX_DEGREE, GravityField
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels.forces.drag import Atmosphere, band_table
from fastprop.kernels.forces.geopotential import Harmonics, harmonics_of
from fastprop.kernels.forces.perturbations import Environment
from fastprop.kernels.forces.total import Earth, Model
from fastprop.kernels.frames.slow_table import EARTH_RATE

_SWITCHES = ("drag", "sun", "moon", "srp", "rotating_atmosphere", "ellipsoid")


@dataclass(frozen=True, kw_only=True)
class Forces:
    """A force model. The defaults are "j2+drag"; `Forces.named` starts from another.

    Attributes:
        degree: 0 for a point mass, 2 for J2 alone, and up to 70 for spherical harmonics.
        order: By default the degree, but 0 for J2 alone. `degree=2, order=2` is a 2 × 2 field.
        gravity: The harmonics' coefficients, or the path of a .gfc file. By default EGM2008.
        drag, sun, moon, srp: Air drag, the two third bodies, and solar radiation pressure.
        rotating_atmosphere: Whether the air turns with the Earth.
        ellipsoid: Whether altitude counts from the WGS-84 ellipsoid in place of a sphere.
        density: The atmosphere.
        mu_km3_s2: By default 398600.4418, or with harmonics the field's own.
        radius_km: The equatorial radius, for J2, altitude and the shadow.
        j2: Its value where J2 stands alone.
        reentry_altitude_km: An object that sinks below it ends.
    """

    degree: int = 2
    order: int | None = None
    gravity: GravityField | str | os.PathLike[str] | None = None
    drag: bool = True
    sun: bool = False
    moon: bool = False
    srp: bool = False
    rotating_atmosphere: bool = False
    ellipsoid: bool = False
    density: DensityTable = STANDARD_TABLE
    mu_km3_s2: float | None = None
    radius_km: float = EARTH_RADIUS_KM
    j2: float = J2
    reentry_altitude_km: float = REENTRY_ALTITUDE_KM

    def __post_init__(self) -> None:
        settled = vars(self)
        settled.update({name: checks.flag(settled[name], name) for name in _SWITCHES})
        settled["degree"] = checks.whole(self.degree, "degree", 0, MAX_DEGREE)
        if self.order is not None:
            settled["order"] = checks.whole(self.order, "order", 0, self.degree)
        if self.mu_km3_s2 is not None:
            settled["mu_km3_s2"] = checks.number(self.mu_km3_s2, "mu_km3_s2", 1e-3, 1e9)
        settled["radius_km"] = radius = checks.number(self.radius_km, "radius_km", 1e-3, 1e6)
        settled["j2"] = checks.number(self.j2, "j2", -1, 1)
        settled["reentry_altitude_km"] = checks.number(
            self.reentry_altitude_km, "reentry_altitude_km", -0.999 * radius
        )
        for name, kind, fits in (
            ("density", "a DensityTable", DensityTable),
            ("gravity", "a GravityField or a path", GravityField | str | os.PathLike | None),
        ):
            if not isinstance(settled[name], fits):
                raise InputError(f"{name} is {checks.shown(settled[name])}; give {kind}.")
        if isinstance(self.gravity, str | os.PathLike):
            settled["gravity"] = GravityField.load(self.gravity)
        if (field := self._harmonics) and self.degree > field.degree:
            raise InputError(f"degree is {self.degree}; {field.name} ends at {field.degree}.")
        if field and self.j2 != J2:
            raise InputError(f"j2 is {self.j2}, but {field.name} has its own. Leave j2 out.")

    @staticmethod
    def named(name: str, **changes: Any) -> "Forces":
        """The model "two-body", "j2", "j2+drag" or "full", with any of its settings changed."""
        return replace(Forces(**_NAMED[checks.one_of(name, "forces", _NAMED)]), **changes)

    def __str__(self) -> str:
        field = self._harmonics
        gravity = "j2" if self.degree >= 2 else "two-body"
        parts = [f"{field.name} {self.degree}x{self._order}" if field else gravity]
        parts += [name for name in ("drag", "moon", "sun", "srp") if getattr(self, name)]
        notes = {
            "rotating atmosphere": self.drag and self.rotating_atmosphere,
            "own density table": self.drag and self.density != STANDARD_TABLE,
            "ellipsoid": self.ellipsoid,
        }
        noted = ", ".join(note for note, holds in notes.items() if holds)
        return "+".join(parts) + (f" ({noted})" if noted else "")

    @property
    def _order(self) -> int:
        if self.order is not None:
            return self.order
        return self.degree if self.degree > 2 or self.gravity else 0

    @property
    def _harmonics(self) -> GravityField | None:
        """The field in use, unless the Earth is a point mass or has J2 alone."""
        if self.degree < 2:
            return None
        if isinstance(self.gravity, GravityField):
            return self.gravity
        return GravityField.egm2008() if self.degree > 2 or self._order else None

    @property
    def _needs_eop(self) -> bool:
        """Whether the forces need the Earth's orientation."""
        return self._harmonics is not None

    @property
    def _needs_sun_moon(self) -> bool:
        """Whether they need the Sun or the Moon."""
        return self.sun or self.moon or self.srp

    @property
    def _earth(self) -> Earth:
        field = self._harmonics
        mu = self.mu_km3_s2 or (field.mu_km3_s2 if field else MU_KM3_S2)
        j2 = self.j2 if self.degree >= 2 and not field else 0.0
        return Earth(mu, self.radius_km, j2, FLATTENING * self.ellipsoid, self.reentry_altitude_km)

    def _two_body(self) -> "Forces":
        mu, radius, _, _, reentry = self._earth
        return Forces.named("two-body", mu_km3_s2=mu, radius_km=radius, reentry_altitude_km=reentry)

    def _as_plain(self) -> dict[str, Any]:
        """Every setting that bears on a result, fit for JSON."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        field, table = self._harmonics, asdict(self.density).items()
        return plain | {
            "order": self._order,
            "gravity": field and f"{field.name} {field._digest}",
            "density": "standard"
            if self.density == STANDARD_TABLE
            else {k: [*v] for k, v in table},
            "mu_km3_s2": self._earth.mu,
        }

    def _model(self, frame_table: FrameTable) -> Model:
        air = world = None
        if self.drag:
            table = band_table(*np.array(list(vars(self.density).values())))
            air = Atmosphere(table, EARTH_RATE * self.rotating_atmosphere)
        if self._needs_eop or self._needs_sun_moon:
            field = _field(self._harmonics, self.degree, self._order, self._earth.mu)
            world = Environment(frame_table.table, field, self.sun, self.moon, self.srp)
        return Model(self._earth, air, world)


_NAMED: dict[str, dict[str, Any]] = {
    "two-body": {"degree": 0, "drag": False},
    "j2": {"drag": False},
    "j2+drag": {},
    "full": {"degree": 20, "sun": True, "moon": True, "srp": True, "rotating_atmosphere": True},
}


def forces_of(forces: Any) -> Forces:
    """The Forces that a call was given, by name or as they are."""
    return forces if isinstance(forces, Forces) else Forces.named(forces)


@functools.lru_cache(maxsize=8)
def _field(gravity: GravityField | None, degree: int, order: int, mu: float) -> Harmonics:
    if gravity is None:
        return Harmonics(np.zeros((1, 1)), 0, 0, mu, 0.0)
    kept = np.s_[: degree + 1, : degree + 1]
    return harmonics_of(gravity._c[kept], gravity._s[kept], order, mu, gravity.radius_km)
