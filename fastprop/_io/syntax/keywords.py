"""The fields that readers use, under their CCSDS keywords, with other names and units for them."""

import enum
import functools
import math
import re
import unicodedata
from collections.abc import Callable, Collection
from typing import NamedTuple

from fastprop._base.time import TIME_SCALES
from fastprop._catalog.columns import BOOKKEEPING
from fastprop._catalog.covariance_table import TERMS

# Factors to the unit that the standard prescribes, which comes first.
_LENGTH = {"km": 1.0, "m": 1e-3}
_SPEED = {"km/s": 1.0, "m/s": 1e-3}
_ANGLE = {"deg": 1.0, "degrees": 1.0, "rad": 180 / math.pi}
_AREA = {"m**2": 1.0, "km**2": 1e6, "cm**2": 1e-4}
_DIMENSIONLESS = {"n/a": 1.0}

IDENTITIES = {"NORAD_CAT_ID", "OBJECT_ID", "OBJECT_NAME"}
POSITION, VELOCITY = ("X", "Y", "Z"), ("X_DOT", "Y_DOT", "Z_DOT")
ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
# The digits of the second's fraction that each holds.
FRACTIONS = {"EPOCH_MILLISECONDS": 3, "EPOCH_MICROSECONDS": 6, "EPOCH_NANOSECONDS": 9}
EPOCH_PARTS = ("EPOCH_DATE", "TIME_OF_DAY", *FRACTIONS)
COVARIANCE = tuple(TERMS)
UNUSED_BY_SGP4 = tuple(key for key in BOOKKEEPING if key != "EPHEMERIS_TYPE")
_VARIANCES = [{f"km**2{per}": 1.0, f"m**2{per}": 1e-6} for per in ("", "/s", "/s**2")]
_OF_BURNS = {
    **dict.fromkeys(
        ("DV_R", "DV_T", "DV_N", "MAN_DV_1", "MAN_DV_2", "MAN_DV_3"),
        _SPEED | {"cm/s": 1e-5, "mm/s": 1e-6},
    ),
    "MAN_DURATION": {"s": 1.0, "min": 60.0, "h": 3600.0},
    "MAN_DELTA_MASS": {"kg": 1.0},
    "SPENT_MASS": _DIMENSIONLESS,
}
_OF_STATIONS = {
    **dict.fromkeys(("LATITUDE", "LONGITUDE", "MIN_ELEVATION"), _ANGLE),
    "STATION_HEIGHT": {"m": 1.0, "km": 1e3, "ft": 0.3048},
}
_OF_FIXES = {
    **{f"SIGMA{axis}": {"m": 1.0, "km": 1e3} for axis in ("", "_X", "_Y", "_Z")},
    **{key: {"s": 1.0} for key in ("SECOND_OF_WEEK", "UNIX_TIME")},
    "WEEK": _DIMENSIONLESS,
}
UNITS: dict[str, dict[str, float]] = {
    "MEAN_MOTION": {"rev/day": 1.0, "revs/day": 1.0, "rev/d": 1.0},
    "ECCENTRICITY": _DIMENSIONLESS,
    **dict.fromkeys((*ANGLES, "TRUE_ANOMALY"), _ANGLE),
    "SEMI_MAJOR_AXIS": _LENGTH,
    "BSTAR": {"1/ER": 1.0, "1/Earth radii": 1.0},
    "EPHEMERIS_TYPE": _DIMENSIONLESS,
    **dict.fromkeys(POSITION, _LENGTH),
    **dict.fromkeys(VELOCITY, _SPEED),
    "MASS": {"kg": 1.0, "g": 1e-3},
    **dict.fromkeys(("AREA", "DRAG_AREA", "SOLAR_RAD_AREA"), _AREA),
    **dict.fromkeys(("DRAG_COEFF", "SOLAR_RAD_COEFF"), _DIMENSIONLESS),
    **dict.fromkeys(("BALLISTIC", "SRP"), {"m**2/kg": 1.0}),  # noqa: RUF024 (never changed)
    "HBR": {"m": 1.0, "km": 1e3, "cm": 1e-2},
    **{key: _VARIANCES[velocities] for key, velocities in TERMS.items()},
    "DRAG_UNCERTAINTY": _DIMENSIONLESS,
    "FITTED_SET_BSTAR": _DIMENSIONLESS,
    "FIT_RESIDUAL": _LENGTH,
    "END_S": _DIMENSIONLESS,
    "FORMAT_VERSION": _DIMENSIONLESS,
    **dict.fromkeys(("ALTITUDE", "SCALE_HEIGHT"), _LENGTH),
    "DENSITY": {"kg/m**3": 1.0, "g/cm**3": 1e3},
    **_OF_BURNS,
    **_OF_STATIONS,
    **_OF_FIXES,
}
_AIR = ("ALTITUDE", "SCALE_HEIGHT", "DENSITY")
_TEXTS = (
    *("NORAD_CAT_ID", "OBJECT_NAME", "OBJECT_ID", "EPOCH", "TIME_SYSTEM"),
    *("CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "MEAN_ELEMENT_THEORY"),
    *("COV_REF_FRAME", "COVARIANCE_SOURCE", "CREATION_DATE", "FITTED_SET_EPOCH"),
    *("TLE", "TLE_LINE0", "TLE_LINE1", "TLE_LINE2", "STATUS", *EPOCH_PARTS),
    *UNUSED_BY_SGP4,
)
_OF_OTHER_TABLES = (*_AIR, *_OF_BURNS, *_OF_STATIONS, *_OF_FIXES)
_OBJECT_KEYS = _TEXTS + tuple(key for key in UNITS if key not in _OF_OTHER_TABLES)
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
    "HBR": ("hard_body_radius",),
    "ALTITUDE": ("alt", "height"),
    "DENSITY": ("rho", "mass_density"),
    "STATION": ("name", "station_name", "site", "site_name"),
    "LATITUDE": ("lat",),
    "LONGITUDE": ("lon", "long", "lng"),
    "STATION_HEIGHT": ("height", "altitude", "alt"),
    "MIN_ELEVATION": ("min_el", "min_elev", "minimum_elevation", "elevation_mask"),
}
# These yield to any other name of their field, and never spoil a file by standing beside it.
_LOOSE_NAMES = {
    "OBJECT_NAME": ("satellite_name", "sat_name", "satname"),
    "EPOCH": ("datetime", "timestamp"),
    "EPOCH_DATE": ("date",),
    "TIME_OF_DAY": ("epoch_time",),
    "EPOCH_MILLISECONDS": ("milliseconds", "epoch_ms"),
    "EPOCH_MICROSECONDS": ("microseconds", "epoch_us"),
    "EPOCH_NANOSECONDS": ("nanoseconds", "epoch_ns"),
    "REF_FRAME": ("reference_frame", "coordinate_system", "coordinate_frame"),
    "SEMI_MAJOR_AXIS": ("a", "sma"),
    "ECCENTRICITY": ("e", "ecc"),
    "INCLINATION": ("i", "inc", "incl"),
    "RA_OF_ASC_NODE": ("raan",),
    "ARG_OF_PERICENTER": ("argp", "aop", "arg_of_perigee", "argument_of_perigee"),
    "TRUE_ANOMALY": ("nu",),
    "DRAG_COEFF": ("drag_coefficient", "drag_coef", "coefficient_of_drag"),
    "SOLAR_RAD_COEFF": (
        *("reflectivity_coefficient", "coefficient_of_reflectivity", "radiation_coefficient"),
        *("srp_coefficient", "srp_coeff", "solar_rad_coefficient"),
        *("radiation_pressure_coefficient", "solar_radiation_pressure_coefficient"),
    ),
    "TLE_LINE0": ("line0", "tle0"),
    "TLE_LINE1": ("line1", "tle1"),
    "TLE_LINE2": ("line2", "tle2"),
}
# Without their units these could be in any, or be the inverse.
_NAMES_WITH_UNITS = {
    "BALLISTIC": ("ballistic_coefficient", "ballistic_coeff", "bc"),
    "AREA": ("cross_section", "cross_sectional_area", "cross_section_area"),
    "STATION_HEIGHT": ("elevation", "elev"),
}


# Words of an unknown heading that seem to bear on an orbit, in small letters and spaced.
_MEANINGFUL = re.compile(
    r"\b(?:mass|masse|weight|area|surface|cross ?section|diameter|radius|size m|ballistic|drag"
    r"|srp|solar|radiation|reflect|albedo|coef|thrust|delta ?v|mano?euv|burn|frame|coord|axes"
    r"|equinox|epoch|time ?(?:zone|scale|system|stamp)|julian|cent(?:er|re|ral)|theory|covar|sigma"
    r"|veloc|position|anomal|bstar|bterm|agom|ephemeris|eccentr|inclin|semi ?major|fraction)"
    r"|\b(?:c ?[dr]a?|b ?c|b|a ?m|amr|gm|mu|tle|tz|zone|utc|tai|tdb|m?jd|units?|scale|[dv]v?[xyz]"
    r"|[xyz]|year|month|day|doy|hours?|minutes?|sec(?:ond)?s?|kg|lbs?|(?:[ck]?m|ft) ?2)\b"
)
# What catalogs and fastprop's own tables carry beside an orbit, and what follows from the orbit.
_DESCRIPTIVE = re.compile(
    r"(?:rev (?:at|num)|launch|decay|creat|updat|rcs|radar|user defined|fit |is |period|apo|peri)"
    r"|(?:mean motion d?dot|t s|time s|set epoch utc)$"
)


class Rank(enum.IntEnum):
    """Of two names for one field, the lower goes first."""

    STANDARD = 0
    OTHER = 1
    LOOSE = 2


class Heading(NamedTuple):
    """What a column's heading or a keyword stands for."""

    key: str
    unit: str  # or an epoch's time scale; empty if the name gives none
    rank: Rank


class Vocabulary(NamedTuple):
    """The headings of one kind of table."""

    field_named: Callable[[str], Heading | None]
    looks_meaningful: Callable[[str], bool]  # whether an unknown heading deserves a warning
    advice: str


def squeezed(text: str) -> str:
    """Letters and digits alone, in capitals: "Area (m²)" and "area_m2" come out the same."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text[:200])).upper()


def units_of(key: str) -> Collection[str]:
    """What may follow a field's name in a heading."""
    return TIME_SCALES if key in ("EPOCH", "EPOCH_DATE", "TIME_OF_DAY") else UNITS.get(key, ())


@functools.cache
def _fields(keys: tuple[str, ...]) -> dict[str, Heading]:
    """Every heading of these fields, squeezed: each name, alone and with each unit."""
    fields = {}
    for key in keys:
        ranks = dict.fromkeys(_LOOSE_NAMES.get(key, ()), Rank.LOOSE)
        ranks |= dict.fromkeys(_OTHER_NAMES.get(key, ()), Rank.OTHER)
        ranks[key] = Rank.LOOSE if key in ("STATUS", *UNUSED_BY_SGP4) else Rank.STANDARD
        for name, rank in ranks.items():
            for unit in ("", *units_of(key)):
                fields[squeezed(name + unit)] = Heading(key, unit, rank)
        for name in _NAMES_WITH_UNITS.get(key, ()):
            for unit in units_of(key):
                fields[squeezed(name + unit)] = Heading(key, unit, Rank.LOOSE)
    return fields


@functools.lru_cache(maxsize=1024)
def field_named(name: str) -> Heading | None:
    """The field that goes by this name, if a reader of objects uses it."""
    if re.fullmatch(r"\s*a\s*/\s*m\s*", name, re.IGNORECASE):  # area over mass, and not a_m
        return None
    return _fields(_OBJECT_KEYS).get(squeezed(name))


@functools.lru_cache(maxsize=1024)
def looks_meaningful(heading: str) -> bool:
    """Whether leaving out a column of this name might change a result."""
    text = unicodedata.normalize("NFKC", heading[:200])
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", text).strip().lower()
    return bool(_MEANINGFUL.search(words)) and not _DESCRIPTIVE.match(words)


def _property_named(name: str) -> Heading | None:
    """Beside an orbit, "radius" may be that of the orbit. Among properties it is the object's."""
    text = squeezed(name)
    if text.startswith("RADIUS") and text != "RADIUS":  # without a unit it could be in any
        return field_named(text.replace("RADIUS", "HBR"))
    return field_named(name)


OF_OBJECTS = Vocabulary(
    field_named,
    looks_meaningful,
    "a known heading and unit, such as epoch_utc, frame, x_km, area_m2, mass_kg, cd or cr",
)
OF_PROPERTIES = Vocabulary(
    _property_named,
    looks_meaningful,
    "a known heading and unit, such as area_m2, mass_kg, cd, cr or radius_m",
)
OF_AIR = Vocabulary(
    lambda heading: _fields((*_AIR, "FORMAT_VERSION")).get(squeezed(heading)),
    lambda heading: bool(heading.strip()),
    "altitude_km, density_kg_m3 and scale_height_km",
)
OF_STATIONS = Vocabulary(
    lambda heading: _fields(("STATION", "MASK", *_OF_STATIONS, "FORMAT_VERSION")).get(
        squeezed(heading)
    ),
    lambda heading: bool(re.search(r"(?i)\b(?:el|alt|h\b)|height|elev|mask|horizon", heading)),
    "name, latitude_deg, longitude_deg, height_m, min_elevation_deg or mask",
)


@functools.lru_cache(maxsize=1024)
def unit_factor(key: str, unit: str) -> float:
    """What turns a value in `unit` into the standard's unit. ValueError if it is not known."""
    for known, factor in UNITS[key].items():
        if squeezed(unit) in ("", squeezed(known)):
            return factor
    wanted = "without a unit" if UNITS[key] is _DIMENSIONLESS else f"in {' or '.join(UNITS[key])}"
    raise ValueError(f"give it {wanted}")
