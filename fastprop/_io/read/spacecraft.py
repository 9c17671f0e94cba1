"""Drag and radiation coefficients from a record's mass, areas and coefficients."""

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.constants import DRAG_COEFFICIENT, OWN_RADII_M, RADIATION_COEFFICIENT
from fastprop._io.syntax.records import Records

KEYS = (
    "MASS",
    "AREA",
    "DRAG_AREA",
    "SOLAR_RAD_AREA",
    "DRAG_COEFF",
    "SOLAR_RAD_COEFF",
    "BALLISTIC",
    "SRP",
    "HBR",
)


# Each is a coefficient times an area over the mass: its key, those of its factors, and the default.
_PRODUCTS = {
    "ballistic": ("BALLISTIC", "DRAG_AREA", "DRAG_COEFF", DRAG_COEFFICIENT),
    "srp": ("SRP", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", RADIATION_COEFFICIENT),
}


def read_coefficients(records: Records) -> dict[str, Floats]:
    """The `ballistic`, `srp` and `radius_m` columns; NaN where a record does not settle them."""
    given = {key: records.numbers(key, required=False) for key in KEYS}
    columns = {"radius_m": _usable_radii(records, given.pop("HBR"))}
    for key, values in given.items():
        records.reject_values(values < 0, key, "it cannot be negative")

    for name, (key, area_key, coefficient_key, default_coefficient) in _PRODUCTS.items():
        area = _first_known(given[area_key], given["AREA"])
        coefficient = _first_known(given[coefficient_key], default_coefficient)
        # Zeros throughout are how some programs write "not known", and come out as NaN.
        with np.errstate(all="ignore"):
            from_parts = coefficient * area / given["MASS"]
        columns[name] = _first_known(given[key], from_parts)
        way_out = "give a positive mass to go with the area"
        records.reject_values(np.isinf(columns[name]), "MASS", way_out)
        for row in records.rows((area > 0) & np.isnan(columns[name])):
            message = "an area without a mass is not used. Give the mass too."
            records.source.note("area alone", records.line(row), message)
        has_parts = ~np.isnan(given[key]) & np.isfinite(from_parts)
        differs = has_parts & ~np.isclose(from_parts, given[key], rtol=0.01, atol=0)
        for row in records.rows(differs):
            message = (
                f"{name}_m2_kg is {columns[name][row]:g}, but the area and the mass give "
                f"{from_parts[row]:g}. The first is used."
            )
            records.source.note(f"{name} twice", records.line(row), message)
        is_alone = (given[coefficient_key] > 0) & np.isnan(area) & np.isnan(columns[name])
        for row in records.rows(is_alone):
            message = f"{coefficient_key} is not used without an area. Give one."
            records.source.note(f"{name} coefficient alone", records.line(row), message)
    return columns


def _usable_radii(records: Records, radii_m: Floats) -> Floats:
    """Only probabilities need a radius, so a bad one does not cost the rest of its record."""
    least, largest = OWN_RADII_M
    unusable = (radii_m < least) | (radii_m > largest)
    for row in records.rows(unusable):
        message = (
            f"a radius of {radii_m[row]:g} m is not used. Give from {least:g} to {largest:g} m."
        )
        records.source.note("radius", records.line(row), message)
    return np.where(unusable, np.nan, radii_m)


def _first_known(values: Floats, fallback: Floats | float) -> Floats:
    return np.where(np.isnan(values), fallback, values)
