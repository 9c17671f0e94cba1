"""The headings of a table of GNSS fixes."""

import functools
import re

from fastprop._base.time import TIME_SCALES
from fastprop._io.syntax.keywords import (
    EPOCH_PARTS,
    POSITION,
    VELOCITY,
    Heading,
    Rank,
    Vocabulary,
    field_named,
    squeezed,
    units_of,
)

COLUMNS = (
    "the columns time_utc; x_m, y_m and z_m, or latitude_deg, longitude_deg and height_m; and if "
    "you have them vx_m_s, vy_m_s, vz_m_s, sigma_m and fix_quality"
)
GEODETIC = ("LATITUDE", "LONGITUDE", "ALTITUDE")
SIGMAS = ("SIGMA_X", "SIGMA_Y", "SIGMA_Z")

# As in ecef_pos_x, r_gcrf_x or x_ecef_m.
_FRAME = re.compile("ECEF|ECF|ITR[FS]|WGS84|GCR[FS]|ICRF|EME2000|J2000|TEME|ECI")
_SHARED = {"EPOCH", "TIME_SYSTEM", "REF_FRAME", "NORAD_CAT_ID", *EPOCH_PARTS}
_NAMES = {
    **{
        key: (x, *(f"{s}{x}" for s in ("r", "p", "pos", "position")), f"{x}pos", f"{x}position")
        for key, x in zip(POSITION, "xyz", strict=True)
    },
    **{
        key: (
            *(f"{s}{x}" for s in ("v", "vel", "velocity")),
            *(f"{x}{s}" for s in ("dot", "vel", "velocity")),
        )
        for key, x in zip(VELOCITY, "xyz", strict=True)
    },
    **{
        key: (f"sigma{x}", f"{x}sigma", f"std{x}", f"{x}std", f"sd{x}")
        for key, x in zip(SIGMAS, "xyz", strict=True)
    },
    "LATITUDE": ("latitude", "lat", "geodetic_latitude"),
    "LONGITUDE": ("longitude", "lon", "long", "lng"),
    "ALTITUDE": ("altitude", "alt", "height", "h", "hae", "ellipsoidal_height", "ellipsoid_height"),
    "SIGMA": ("sigma", "pos_sigma", "position_sigma", "sigma_pos", "accuracy", "p_acc"),
    "QUALITY": (
        *("fix", "fix_quality", "fix_type", "fix_mode", "fix_status", "fix_valid", "fix_ok"),
        *("quality", "valid", "navigation_state", "nav_state", "nav_status", "solution_status"),
    ),
    "WEEK": ("week", "week_number", "wn"),
    "SECOND_OF_WEEK": ("tow", "sow", "time_of_week", "seconds_of_week", "week_seconds"),
    "UNIX_TIME": ("unix", "unix_time", "unix_timestamp", "posix_time", "time_unix"),
}


@functools.cache
def _headings() -> dict[str, Heading]:
    headings = {"STATUS": Heading("QUALITY", "", Rank.LOOSE)}
    for key, names in _NAMES.items():
        rank = Rank.LOOSE if key == "QUALITY" else Rank.OTHER
        for unit in ("", *units_of(key)):
            headings |= {squeezed(name + unit): Heading(key, unit, rank) for name in names}
    for scale in TIME_SCALES:
        for name in ("", "TIME", "DATETIME", "TIMESTAMP", "EPOCH"):
            headings[scale + name] = Heading("EPOCH", scale, Rank.LOOSE)
    return headings


def _field_named(heading: str) -> Heading | None:
    if (shared := field_named(heading)) and shared.key in _SHARED:
        return shared
    plain = _FRAME.sub("", squeezed(heading))
    plain = re.sub("MET(ER|RE)S$", "M", re.sub("MPS$", "MS", plain))
    return _headings().get(plain) or _headings().get(re.sub("^(GPS|GNSS)", "", plain))


def frame_in(heading: str) -> str:
    """The word for a frame in the heading of a position; empty if there is none."""
    known, found = _field_named(heading), _FRAME.search(squeezed(heading))
    return found[0] if found and known and known.key in POSITION else ""


OF_FIXES = Vocabulary(
    _field_named,
    lambda heading: bool(re.search("(?i)vel|sigma|std|acc|qual|valid|fix|frame|leap|msl", heading)),
    COLUMNS,
)
