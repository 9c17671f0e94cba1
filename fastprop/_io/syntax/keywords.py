"""The fields that readers use, under their CCSDS keywords, with other names and units for them."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from fastprop._base.time import TIME_SCALES

# Factors to the unit that the standard prescribes, which comes first.
_LENGTH = {"km": 1.0, "m": 1e-3}
_SPEED = {"km/s": 1.0, "m/s": 1e-3}
_ANGLE = {"deg": 1.0, "degrees": 1.0, "rad": 180 / math.pi}
_AREA = {"m**2": 1.0, "km**2": 1e6, "cm**2": 1e-4}
_DIMENSIONLESS = {"n/a": 1.0}

POSITION, VELOCITY = ("X", "Y", "Z"), ("X_DOT", "Y_DOT", "Z_DOT")
ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
UNITS: dict[str, dict[str, float]] = {
    "MEAN_MOTION": {"rev/day": 1.0, "revs/day": 1.0, "rev/d": 1.0},
    "ECCENTRICITY": _DIMENSIONLESS,
    **dict.fromkeys(ANGLES, _ANGLE),
    "BSTAR": {"1/ER": 1.0, "1/Earth radii": 1.0},
    "EPHEMERIS_TYPE": _DIMENSIONLESS,
    **dict.fromkeys(POSITION, _LENGTH),
    **dict.fromkeys(VELOCITY, _SPEED),
    "MASS": {"kg": 1.0, "g": 1e-3},
    **dict.fromkeys(("AREA", "DRAG_AREA", "SOLAR_RAD_AREA"), _AREA),
    **dict.fromkeys(("DRAG_COEFF", "SOLAR_RAD_COEFF"), _DIMENSIONLESS),
    **dict.fromkeys(("BALLISTIC", "SRP"), {"m**2/kg": 1.0}),  # noqa: RUF024 (never changed)
    "END_S": _DIMENSIONLESS,
    "FORMAT_VERSION": _DIMENSIONLESS,
    **dict.fromkeys(("ALTITUDE", "SCALE_HEIGHT"), _LENGTH),
    "DENSITY": {"kg/m**3": 1.0, "g/cm**3": 1e3},
}
_AIR = ("ALTITUDE", "SCALE_HEIGHT", "DENSITY")
_TEXTS = (
    *("NORAD_CAT_ID", "OBJECT_NAME", "OBJECT_ID", "EPOCH", "TIME_SYSTEM"),
    *("CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "MEAN_ELEMENT_THEORY"),
)
_OBJECT_KEYS = _TEXTS + tuple(key for key in UNITS if key not in _AIR)
_OTHER_NAMES = {
    "NORAD_CAT_ID": ("id", "norad", "norad_id", "satnum", "catalog_number"),
    "OBJECT_NAME": ("name",),
    "OBJECT_ID": ("designator", "cospar_id"),
    "EPOCH": ("time",),
    "TIME_SYSTEM": ("time_scale",),
    "REF_FRAME": ("frame",),
    "X_DOT": ("vx",),
    "Y_DOT": ("vy",),
    "Z_DOT": ("vz",),
    "DRAG_COEFF": ("cd",),
    "SOLAR_RAD_COEFF": ("cr",),
    "SOLAR_RAD_AREA": ("srp_area",),
    "ALTITUDE": ("alt", "height"),
    "DENSITY": ("rho", "mass_density"),
}


class Heading(NamedTuple):
    """What a column's heading or a keyword stands for."""

    key: str
    unit: str  # or an epoch's time scale; empty if the name gives none
    is_standard: bool


class Vocabulary(NamedTuple):
    """The headings of one kind of table."""

    field_named: Callable[[str], Heading | None]
    near_miss: str  # a pattern for the unknown headings that deserve a warning
    advice: str


def squeezed(text: str) -> str:
    """Letters and digits alone, in capitals: "Area (m²)" and "area_m2" come out the same."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text[:200])).upper()


@functools.lru_cache(maxsize=1024)
def field_named(name: str) -> Heading | None:
    """The field that goes by this name, if a reader of objects uses it."""
    return _fields(_OBJECT_KEYS).get(squeezed(name))


def _air_field_named(name: str) -> Heading | None:
    return _fields((*_AIR, "FORMAT_VERSION")).get(squeezed(name))


OF_OBJECTS = Vocabulary(field_named, r"(area|mass|ballistic|srp)[\W_]", "m2, km2, kg or m2_kg")
OF_AIR = Vocabulary(_air_field_named, r"\S", "altitude_km, density_kg_m3 and scale_height_km")


@functools.cache
def _fields(keys: tuple[str, ...]) -> dict[str, Heading]:
    """Every heading of these fields, squeezed: each name, alone and with each unit."""
    fields = {}
    for key in keys:
        units = TIME_SCALES if key == "EPOCH" else UNITS.get(key, ())
        for name in (key, *_OTHER_NAMES.get(key, ())):
            for unit in ("", *units):
                fields[squeezed(name + unit)] = Heading(key, unit, is_standard=name == key)
    return fields


@functools.lru_cache(maxsize=1024)
def unit_factor(key: str, unit: str) -> float:
    """What turns a value in `unit` into the standard's unit. ValueError if it is not known."""
    for known, factor in UNITS[key].items():
        if squeezed(unit) in ("", squeezed(known)):
            return factor
    wanted = "without a unit" if UNITS[key] is _DIMENSIONLESS else f"in {' or '.join(UNITS[key])}"
    raise ValueError(f"give it {wanted}")
