"""The headings of a table of manoeuvres."""

import csv
import functools
import re

from fastprop._io.syntax.keywords import (
    EPOCH_PARTS,
    IDENTITIES,
    Heading,
    Rank,
    Vocabulary,
    field_named,
    squeezed,
    units_of,
)
from fastprop._io.syntax.records import Records

IN_RTN, IN_ANY_AXES = ("DV_R", "DV_T", "DV_N"), ("MAN_DV_1", "MAN_DV_2", "MAN_DV_3")
COLUMNS = (
    "the columns id or name; time; any of dv_r_m_s, dv_t_m_s and dv_n_m_s, or else of dv1_m_s, "
    "dv2_m_s and dv3_m_s, with axes; and for a thrust arc duration_s"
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


def header_of(records: Records) -> list[str]:
    """The headings above a table's rows, as the file spells them."""
    last = records.lines[0] - 1 if len(records) else -1
    for line in reversed(records.source.text.split("\n", last)[: last if len(records) else None]):
        if len(line) <= csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=records.delimiter, skipinitialspace=True))
            if sum(_field_named(cell) is not None for cell in cells) > 1:
                return [cell.strip() for cell in cells]
    return []


def headings_by_key(header: list[str]) -> dict[str, str]:
    known = [(field, text) for text in header if (field := _field_named(text))]
    by_rank = sorted(known, key=lambda pair: pair[0].rank)
    headings = {field.key: text for field, text in reversed(by_rank)}
    parts = [headings[key] for key in ("EPOCH_DATE", "EPOCH", "TIME_OF_DAY") if key in headings]
    return headings | {"EPOCH": " with ".join(parts)}


def unread_speeds(header: list[str]) -> list[str]:
    """The headings that are not known, but look like those of a delta-v."""
    looks = r"(?i)^\W*(man.?)?(d|delta|Δ)[\W_]?v|[\W_]([kcm]?m|ft?)[_/ p]s(ec)?\W*$"
    return [text for text in header if not _field_named(text) and re.search(looks, text)]


OF_MANOEUVRES = Vocabulary(
    _field_named,
    lambda heading: squeezed(heading) not in _DESCRIPTIVE,
    "a known heading and unit, such as dv_t_m_s, axes, duration_s or spent_mass",
)
