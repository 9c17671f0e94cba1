"""Checks of what describes an object: its id, its state, its area and its mass."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import constants
from fastprop._base.checks import Bools, Floats, Ints, floats, shown
from fastprop._base.errors import InputError
from fastprop._catalog.elements import MAX_RADIUS_KM, conics_of_states

MAX_SPEED_KM_S = 100.0  # every orbit given in m/s exceeds it
_UNHEARD_OF_KM_S = 20.0  # faster than any spacecraft has passed the Earth
_AS_ELEMENTS = (
    "looks like Keplerian elements, but a state is x, y, z, vx, vy, vz. Give elements to "
    "Catalog.from_elements, or under headings such as a_km and e."
)


def state_faults(states: Floats) -> dict[int, str]:
    """What is wrong with each impossible row of (n, 6) states, and the way out."""
    with np.errstate(over="ignore"):
        radius, speed = (np.linalg.norm(states[:, k : k + 3], axis=1) for k in (0, 3))
    faults = {}
    for row in np.flatnonzero(~((radius < MAX_RADIUS_KM) & (speed < MAX_SPEED_KM_S))).tolist():
        if _in_range_of_elements(states[row]):
            faults[row] = f"{states[row].tolist()} {_AS_ELEMENTS}"
        elif np.isfinite(states[row]).all():
            faults[row] = (
                f"position is {radius[row]:.3g} km from Earth's centre and speed {speed[row]:.4g} "
                "km/s; these look like metres. Divide by 1000."
            )
        else:
            faults[row] = f"{states[row].tolist()} is not finite. Correct or drop it."
    return faults


def state_doubts(states: Floats) -> dict[int, str]:
    """Why each row of (n, 6) states that is possible is probably not what was meant."""
    with np.errstate(all="ignore"):
        radius, speed = (np.linalg.norm(states[:, k : k + 3], axis=1) for k in (0, 3))
        conics = conics_of_states(states, constants.MU_KM3_S2)
    possible = (radius < MAX_RADIUS_KM) & (speed < MAX_SPEED_KM_S)
    # Made-up states often lie on the x axis too, so the ranges alone prove nothing.
    e, inclination, angles = states[:, 1], states[:, 2], states[:, 3:]
    no_orbit = (conics.perigee_radius_km < constants.EARTH_RADIUS_KM) | (conics.eccentricity >= 1)
    in_radians = (inclination <= np.pi) & ((angles >= 0) & (angles <= 2 * np.pi)).all(axis=1)
    dropped = (speed == 0) & (radius < 4e4)  # further out, it may be at rest over the ground
    inclined = (inclination > 0) & (no_orbit | (e > 0) & in_radians & (angles[:, 0] > 0.1))
    as_elements = _in_range_of_elements(states) & (dropped | inclined | (speed > _UNHEARD_OF_KM_S))
    inside = radius < constants.EARTH_RADIUS_KM / 2
    too_slow = (speed > 0) & (speed < 0.02) & (radius < 3e4)
    doubts = {}
    for row in np.flatnonzero(possible & (as_elements | inside | too_slow)).tolist():
        if as_elements[row]:
            doubts[row] = f"{states[row].tolist()} {_AS_ELEMENTS}"
        elif inside[row]:
            doubts[row] = (
                f"position is {radius[row]:.4g} km from Earth's centre, deep inside it. Give km "
                "from the centre, not Earth radii or an altitude."
            )
        else:
            doubts[row] = f"speed is {speed[row]:.3g} km/s, so it falls straight down. Give km/s."
    return doubts


def _in_range_of_elements(states: Floats) -> Bools:
    """Whether six numbers could be a, e, i and three more angles."""
    a, e, inclination = np.moveaxis(states[..., :3], -1, 0)
    conic = np.where(a > 0, (e >= 0) & (e < 1), (e > 1) & (e < 10)) & np.isfinite(a)
    angles = (abs(states[..., 3:]) <= 360).all(axis=-1)
    return conic & (inclination >= 0) & (inclination <= 180) & angles


def per_object(values: NDArray[Any], n: int, name: str, shared: bool = True) -> NDArray[Any]:
    """One value an object; a single value serves all if it may be `shared`."""
    if values.shape != (n,) and not (values.ndim == 0 and (shared or n == 1)):
        wanted = "one value, or one" if shared else "one"
        raise InputError(f"{name} has shape {values.shape}; give {wanted} for each of {n} objects.")
    return np.broadcast_to(values, n)


def whole_ids(ids: Any, name: str) -> Ints:
    """Catalog numbers, from integers or from their digits."""
    array = np.asarray(list(ids) if isinstance(ids, set | frozenset) else ids)
    if array.dtype.kind == "i":
        return array.astype(np.int64)
    for value in array.flat:
        is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
        is_digits = str(value).removeprefix("-").isdecimal()
        if not (is_whole or is_digits) or abs(int(value)) >= 2**63:
            raise InputError(
                f"{name} holds {shown(value)}; ids are whole numbers, and text goes in names."
            )
    return array.astype(np.int64)


def coefficients(n: int, label: Callable[[int], str], **given: Any) -> dict[str, Floats]:
    """The `ballistic` and `srp` columns, of those that the given properties settle."""
    values = {}
    for name, value in given.items():
        if value is not None:
            values[name] = column = per_object(floats(value, name), n, name)
            allowed = column > 0 if name == "mass_kg" else column >= 0
            bad = ~(allowed & np.isfinite(column))
            if bad.any():
                row = int(bad.argmax())
                wanted = "a positive number" if name == "mass_kg" else "a number of 0 or more"
                raise InputError(f"{label(row)}: {name} is {column[row]:g}; give {wanted}.")

    columns = {}
    if sphere := [name for name in ("area_m2", "mass_kg", "cd", "cr") if name in values]:
        if sphere[:2] != ["area_m2", "mass_kg"]:
            raise InputError(f"{' and '.join(sphere)} given alone; give both area_m2 and mass_kg.")
        if "ballistic_m2_kg" in values:
            raise InputError("both ballistic_m2_kg and area_m2 are given; give one of them.")
        area_to_mass = values["area_m2"] / values["mass_kg"]
        columns["ballistic"] = values.get("cd", constants.DRAG_COEFFICIENT) * area_to_mass
        columns["srp"] = values.get("cr", constants.RADIATION_COEFFICIENT) * area_to_mass
    for name in ("ballistic", "srp"):
        if f"{name}_m2_kg" in values:
            columns[name] = values[f"{name}_m2_kg"]
    return columns


def radii(n: int, label: Callable[[int], str], given: Any) -> Floats:
    column, (least, largest) = (
        per_object(floats(given, "radius_m"), n, "radius_m"),
        constants.OWN_RADII_M,
    )
    if (bad := (column < least) | (column > largest)).any():
        row = int(bad.argmax())
        raise InputError(
            f"{label(row)}: radius_m is {column[row]:g}; give from {least:g} to {largest:g} m."
        )
    return column
