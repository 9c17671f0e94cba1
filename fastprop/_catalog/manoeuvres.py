"""Manoeuvre: an impulse or a thrust arc, and how a catalog holds them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastprop._base import checks, time
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError, warn
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.columns import Columns
from fastprop._catalog.selection import rows_matching

ORBIT_AXES = ("rtn", "tnw")
_AXES = {
    **{name: name for name in (*ORBIT_AXES, "inertial", "gcrf", "eme2000", "teme")},
    **{"ric": "rtn", "rsw": "rtn", "uvw": "rtn", "j2000": "eme2000"},
}
_MAX_DELTA_V_M_S = 20_000.0


@public
@dataclass(frozen=True)
class Manoeuvre(Versioned):
    """A burn: an impulse, or with a duration an arc of constant thrust.

    Args:
        id: The object's catalog number, name or designator.
        time: The instant of the impulse, or of the ignition.
        delta_v_m_s: Three components in m/s. For an arc, the integral of its acceleration.
        duration_s: Seconds, a timedelta or text such as "10min"; 0 for an impulse.
        axes: "rtn" for radial, in-track and cross-track, or "tnw" for along the velocity, inward
            and cross-track; during an arc these turn with the orbit. Or "gcrf", "eme2000", "teme",
            or "inertial" for the frame that the object came in (TEME if that is Earth-fixed).
        spent_mass: The share of the mass that an arc uses up, so that its acceleration grows.

    Example:
        >>> burn = fp.Manoeuvre(45534, "2024-11-01T06:00:00Z", delta_v_m_s=(0, 0.1, 0))
        >>> out = fp.propagate(fp.example_catalog().with_manoeuvres([burn]), "1d")
    """

    id: int | str
    time: Any
    delta_v_m_s: tuple[float, float, float]
    duration_s: Any = 0.0
    axes: str = "rtn"
    spent_mass: float = 0.0

    def __post_init__(self) -> None:
        instant = time.instants(self.time, "time")
        if instant.ndim:
            raise InputError(f"time has shape {instant.shape}; give one instant for a manoeuvre.")
        delta_v = checks.floats(self.delta_v_m_s, "delta_v_m_s")
        if delta_v.shape != (3,) or not math.hypot(*delta_v) <= _MAX_DELTA_V_M_S:
            raise InputError(
                f"delta_v_m_s is {checks.shown(self.delta_v_m_s)}; give three components in m/s, "
                f"of {_MAX_DELTA_V_M_S:g} m/s at most."
            )
        is_impulse = isinstance(self.duration_s, int | float) and self.duration_s == 0
        vars(self).update(
            time=f"{time.format_utc(instant, 'ns')}".rstrip("0").rstrip(".") + "Z",
            delta_v_m_s=tuple(delta_v.tolist()),
            duration_s=0.0 if is_impulse else time.duration_s(self.duration_s, "duration_s"),
            axes=_AXES[checks.one_of(self.axes, "axes", _AXES)],
            spent_mass=checks.number(self.spent_mass, "spent_mass", 0, 0.99),
        )


class Burn(NamedTuple):
    """A manoeuvre as a catalog holds it. An object's are in order of time, and do not overlap."""

    ignition: int  # an instant
    cutoff: int  # the same, for an impulse
    delta_v_km_s: tuple[float, float, float]
    axes: str  # of ORBIT_AXES, or an entry of FRAMES
    spent_mass: float


def with_burns(columns: Columns, manoeuvres: Iterable[Manoeuvre]) -> Columns:
    """The columns with these manoeuvres besides those that they have."""
    burns = columns.burns.copy()
    for k, manoeuvre in enumerate(manoeuvres):
        if not isinstance(manoeuvre, Manoeuvre):
            raise InputError(f"manoeuvres[{k}] is {checks.shown(manoeuvre)}; give fp.Manoeuvre.")
        for row in rows_matching(columns, [manoeuvre.id], f"the manoeuvre at {manoeuvre.time}"):
            if columns.has_behaviour[row]:
                raise InputError(
                    f"{columns.label(row)} has a forecast, which was made without the manoeuvre at "
                    f"{manoeuvre.time}. Give the manoeuvres first, and then forecast."
                )
            burn = _burn_of(manoeuvre, FRAMES[columns.frames[row]])
            if burn.ignition < columns.epochs[row]:
                warn(
                    f"the manoeuvre of {columns.label(row)} at {manoeuvre.time} is before its "
                    f"epoch, {time.format_utc(columns.epochs[row], 'ms')}Z. It is left out, since "
                    "the orbit already holds it. To fly it, give an earlier orbit."
                )
            else:
                burns[row] = joined_burns(burns[row] or (), burn, columns.label(row))
    return columns.with_rows(slice(None), burns=burns)


def _burn_of(manoeuvre: Manoeuvre, own_frame: str) -> Burn:
    ignition, axes = time.parse_instant(manoeuvre.time), manoeuvre.axes
    if axes == "inertial":
        axes = "teme" if own_frame == "itrf" else own_frame
    time.require_in_calendar(np.array([ignition]), 0.0, manoeuvre.duration_s, "duration_s")
    x, y, z = (part / 1000 for part in manoeuvre.delta_v_m_s)
    cutoff = int(time.after(ignition, manoeuvre.duration_s))
    return Burn(ignition, cutoff, (x, y, z), axes, manoeuvre.spent_mass)


def joined_burns(burns: tuple[Burn, ...], new: Burn, label: str) -> tuple[Burn, ...]:
    for other in burns:
        earlier, later = sorted([other, new])
        if later.ignition < earlier.cutoff or later.ignition == earlier.ignition:
            first, second = time.format_utc([earlier.ignition, later.ignition], "ms")
            raise InputError(
                f"the manoeuvres of {label} at {first}Z and {second}Z overlap. Join them into one, "
                "or correct their times."
            )
    return tuple(sorted([*burns, new]))
