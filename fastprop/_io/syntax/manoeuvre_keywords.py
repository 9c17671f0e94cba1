"""The headings of a table of manoeuvres."""

import functools

from fastprop._io.syntax.keywords import (
    EPOCH_PARTS,
    Heading,
    Rank,
    Vocabulary,
    field_named,
    squeezed,
    units_of,
)

IN_RTN, IN_ANY_AXES = ("DV_R", "DV_T", "DV_N"), ("MAN_DV_1", "MAN_DV_2", "MAN_DV_3")
IDENTITIES = {"NORAD_CAT_ID", "OBJECT_ID", "OBJECT_NAME"}
COLUMNS = (
    "the columns id or name; time; dv_r_m_s, dv_t_m_s and dv_n_m_s, or else dv1_m_s, dv2_m_s, "
    "dv3_m_s and axes; and for a thrust arc duration_s"
)

_SHARED = {*IDENTITIES, "EPOCH", "TIME_SYSTEM", *EPOCH_PARTS}  # with the tables of objects
_COMPONENTS = {
    "DV_R": ("r", "radial"),
    "DV_T": ("t", "i", "in_track", "along_track", "transverse"),
    "DV_N": ("n", "c", "cross_track", "normal"),
    "MAN_DV_1": ("1", "x"),
    "MAN_DV_2": ("2", "y"),
    "MAN_DV_3": ("3", "z"),
}
_NAMES = {
    **{
        key: tuple(f"{stem}_{axis}" for stem in ("dv", "delta_v", "Δv") for axis in axes)
        for key, axes in _COMPONENTS.items()
    },
    "EPOCH": ("ignition", "man_epoch_ignition"),
    "MAN_DURATION": ("duration",),
    "MAN_REF_FRAME": ("axes", "frame", "ref_frame"),
    "SPENT_MASS": ("spent_mass",),
}
_STANDARD_UNITS = dict.fromkeys(IN_ANY_AXES, "km/s") | {"MAN_DURATION": "s", "MAN_REF_FRAME": ""}
_DESCRIPTIVE = {"", "NOTE", "NOTES", "COMMENT", "COMMENTS", "REMARK", "REMARKS", "DESCRIPTION"}


@functools.cache
def _headings() -> dict[str, Heading]:
    headings: dict[str, Heading] = {}
    for key, names in _NAMES.items():
        for unit in ("", *units_of(key)):
            headings |= {squeezed(name + unit): Heading(key, unit, Rank.OTHER) for name in names}
            if key in _STANDARD_UNITS:
                standard = Heading(key, unit or _STANDARD_UNITS[key], Rank.OTHER)
                headings[squeezed(key + unit)] = standard
    return headings


def _field_named(name: str) -> Heading | None:
    shared = field_named(name)
    return _headings().get(squeezed(name), shared if shared and shared.key in _SHARED else None)


OF_MANOEUVRES = Vocabulary(
    _field_named,
    lambda heading: squeezed(heading) not in _DESCRIPTIVE,
    "a known heading and unit, such as dv_t_m_s, axes, duration_s or spent_mass",
)
