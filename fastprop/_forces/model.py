"""Forces: what acts on the objects."""

import functools
import os
from dataclasses import dataclass, fields, replace
from typing import Any

from fastprop._base import checks
from fastprop._base.constants import EARTH_RADIUS_KM, FLATTENING, J2, MU_KM3_S2, REENTRY_ALTITUDE_KM
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._forces.atmosphere import STANDARD_TABLE, DensityTable
from fastprop._forces.density import Density
from fastprop._forces.gravity import MAX_DEGREE, GravityField
from fastprop._forces.msis import MSIS
from fastprop.kernels.forces.base import Earth


@public
@dataclass(frozen=True, kw_only=True)
class Forces(Versioned):
    """A force model. The defaults are "j2+drag"; `Forces.named` starts from another.

    Attributes:
        degree: 0 for a point mass, 2 for J2 alone, and up to 70 for spherical harmonics.
        order: By default the degree, but 0 for J2 alone. `degree=2, order=2` is a 2 × 2 field.
        gravity: The harmonics' coefficients, or the path of a .gfc file. By default EGM2008.
        drag, sun, moon, srp: Air drag, the two third bodies, and solar radiation pressure.
        tides, relativity: The solid Earth's tides and general relativity, by the IERS Conventions.
        rotating_atmosphere: Whether the air turns with the Earth.
        ellipsoid: Whether altitude counts from the WGS-84 ellipsoid in place of a sphere.
        density: The atmosphere: a table of altitude, or MSIS, which follows the space weather.
        mu_km3_s2: By default 398600.4418, or with harmonics the field's own.
        radius_km: The equatorial radius, for J2, altitude and the shadow.
        j2: Its value where J2 stands alone.
        reentry_altitude_km: An object that sinks below it ends.

    Example:
        >>> print(fp.Forces(degree=8, moon=True))
        EGM2008 8x8+drag+moon
    """

    degree: int = 2
    order: int | None = None
    gravity: GravityField | str | os.PathLike[str] | None = None
    drag: bool = True
    sun: bool = False
    moon: bool = False
    srp: bool = False
    tides: bool = False
    relativity: bool = False
    rotating_atmosphere: bool = False
    ellipsoid: bool = False
    density: DensityTable | MSIS = STANDARD_TABLE
    mu_km3_s2: float | None = None
    radius_km: float = EARTH_RADIUS_KM
    j2: float = J2
    reentry_altitude_km: float = REENTRY_ALTITUDE_KM

    def __post_init__(self) -> None:
        settled = vars(self)
        switches = [setting.name for setting in fields(self) if setting.type is bool]
        settled.update({name: checks.flag(settled[name], name) for name in switches})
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
            ("density", "a DensityTable or an MSIS", Density),
            ("gravity", "a GravityField or a path", GravityField | str | os.PathLike | None),
        ):
            if not isinstance(settled[name], fits):
                raise InputError(f"{name} is {checks.shown(settled[name])}; give {kind}.")
        if isinstance(self.gravity, str | os.PathLike):
            settled["gravity"] = GravityField.load(self.gravity)
        if (field := field_of(self)) and self.degree > field.degree:
            raise InputError(f"degree is {self.degree}; {field.name} ends at {field.degree}.")
        if field and self.j2 != J2:
            raise InputError(f"j2 is {self.j2}, but {field.name} has its own. Leave j2 out.")

    @staticmethod
    def named(name: str, **changes: Any) -> "Forces":
        """A named model, with any of its settings changed.

        Args:
            name: "two-body", "j2", "j2+drag" or "full".
            changes: Attributes of Forces.

        Example:
            >>> forces = fp.Forces.named("full", degree=70)
        """
        return replace(Forces(**_NAMED[checks.one_of(name, "forces", _NAMED)]), **changes)

    def _pickle_version(self) -> int:
        """An older release would open it and leave these two out."""
        return 2 if self.tides or self.relativity else super()._pickle_version()

    def __str__(self) -> str:
        from fastprop._forces.total import ForceModel  # every force imports this module

        field, active = field_of(self), ForceModel.of(self).active
        gravity = "j2" if self.degree >= 2 else "two-body"
        parts = [f"{field.name} {self.degree}x{order_of(self)}" if field else gravity]
        for force in sorted(active, key=lambda force: force.is_small):
            parts += [switch for switch in force.switches if getattr(self, switch)]
        notes = [note for force in active for note in force.notes()]
        noted = ", ".join([*notes, "ellipsoid"] if self.ellipsoid else notes)
        return "+".join(parts) + (f" ({noted})" if noted else "")


_NAMED: dict[str, dict[str, Any]] = {
    "two-body": {"degree": 0, "drag": False},
    "j2": {"drag": False},
    "j2+drag": {},
    "full": {"degree": 20, "sun": True, "moon": True, "srp": True, "rotating_atmosphere": True},
}


def forces_of(forces: Any) -> Forces:
    """The Forces that a call was given, by name or as they are."""
    return forces if isinstance(forces, Forces) else _named(checks.one_of(forces, "forces", _NAMED))


_named = functools.cache(Forces.named)


def order_of(forces: Forces) -> int:
    """The order of the harmonics, with its default filled in."""
    if forces.order is not None:
        return forces.order
    return forces.degree if forces.degree > 2 or forces.gravity else 0


def field_of(forces: Forces) -> GravityField | None:
    """The field in use, unless the Earth is a point mass or has J2 alone."""
    if forces.degree < 2:
        return None
    if isinstance(forces.gravity, GravityField):
        return forces.gravity
    return GravityField.egm2008() if forces.degree > 2 or order_of(forces) else None


def earth_of(forces: Forces) -> Earth:
    """The Earth's constants, with their defaults filled in."""
    field = field_of(forces)
    return Earth(
        mu=forces.mu_km3_s2 or (field.mu_km3_s2 if field else MU_KM3_S2),
        radius=forces.radius_km,
        j2=forces.j2 if forces.degree >= 2 and not field else 0.0,
        flattening=FLATTENING if forces.ellipsoid else 0.0,
        reentry=forces.reentry_altitude_km,
    )


def two_body_of(forces: Forces) -> Forces:
    earth = earth_of(forces)
    return Forces.named(
        "two-body", mu_km3_s2=earth.mu, radius_km=earth.radius, reentry_altitude_km=earth.reentry
    )


def attributes_of(forces: Forces) -> dict[str, Any]:
    """Tides and relativity are named only when on, so that what was stored before still matches."""
    values = {setting.name: getattr(forces, setting.name) for setting in fields(forces)}
    return {name: x for name, x in values.items() if x or name not in ("tides", "relativity")}


def settings_of(forces: Forces) -> dict[str, Any]:
    """Every setting that bears on a result, fit for JSON."""
    settings = {"name": str(forces)} | attributes_of(forces)
    field = field_of(forces)
    return settings | {
        "order": order_of(forces),
        "gravity": f"{field.name} {field._digest}" if field else None,
        "density": forces.density._settings(),
        "mu_km3_s2": earth_of(forces).mu,
    }
