"""Element sets from the sgp4 package's Satrec objects."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.errors import InputError, warn
from fastprop._catalog.checks import per_object
from fastprop._catalog.columns import (
    BOOKKEEPING,
    REV_DAY_PER_RAD_MIN,
    Columns,
    elements_from_published,
)
from fastprop._catalog.element_sets import RANGES, type_doubts, type_faults

_SATREC_ELEMENTS = ("no_kozai", "ecco", "inclo", "nodeo", "argpo", "mo", "bstar")
_WGS72_RADIUS_KM = 6378.135
_UNITS = "A Satrec takes radians, and radians a minute."
_AFSPC_MODE = (
    "is in the AFSPC operation mode ('a'), but the improved mode ('i') is used. They differ for "
    "deep-space orbits of low inclination; build the Satrec with 'i' to compare like with like."
)
_LISTED = 3


def columns_of_satrecs(satrecs: Iterable[Any], names: ArrayLike | None) -> Columns:
    records = list(satrecs) if isinstance(satrecs, Iterable) else [satrecs]
    for i, record in enumerate(records):
        _check_satrec(record, f"satrecs[{i}]")
    n = len(records)
    days = np.array([record.jdsatepoch - time.UNIX_JD for record in records])
    fraction = np.array([record.jdsatepochF for record in records]) + days % 1
    clock = time.after(np.floor(days).astype(np.int64) * time.DAY_NS, fraction * time.DAY_S)
    elements = [[getattr(record, key) for key in _SATREC_ELEMENTS] for record in records]
    columns = Columns.of(
        [record.satnum for record in records],
        time.instants(clock.astype("datetime64[ns]"), "the epoch of satrecs"),
        names="" if names is None else per_object(np.asarray(names, np.str_), n, "names"),
        elements=np.reshape(elements, (n, 7)),
        bookkeeping=np.reshape(list(map(_bookkeeping, records)), (n, len(BOOKKEEPING))),
    )
    types = np.array([_ephemeris_type(record) for record in records], np.float64)
    if faults := type_faults(types):
        row = min(faults)
        raise InputError(f"{_place(columns, row)}: ephtype is {types[row]:g}; {faults[row]}.")
    _check_ranges(columns)
    _warn_of(columns, type_doubts(types, columns.elements))
    modes = [getattr(record, "operationmode", "i") for record in records]
    _warn_of(columns, {row: _AFSPC_MODE for row, mode in enumerate(modes) if mode == "a"})
    return columns


def _bookkeeping(record: Any) -> list[float]:
    """The package has the mean motion's derivatives in radians and minutes."""
    first, second = (getattr(record, key, np.nan) for key in ("ndot", "nddot"))
    counts = (str(getattr(record, key, "")).strip() for key in ("elnum", "revnum"))
    letter = str(getattr(record, "classification", ""))
    return [
        float(f"{first * REV_DAY_PER_RAD_MIN * 1440:.12g}"),
        float(f"{second * REV_DAY_PER_RAD_MIN * 1440**2:.12g}"),
        *(float(text) if text.isdecimal() else np.nan for text in counts),
        _ephemeris_type(record),
        ord(letter) if len(letter) == 1 and "A" <= letter <= "Z" else np.nan,
    ]


def _ephemeris_type(record: Any) -> float:
    """The package's pure-Python Satrec keeps the TLE's character, which may be a space."""
    text = str(getattr(record, "ephtype", 0)).strip()
    return float(text) if text.lstrip("-").isdecimal() else 0.0


def _check_ranges(columns: Columns) -> None:
    """The ranges of files. Beyond one that SGP4 itself does without, there is only a warning."""
    published = columns.elements / elements_from_published(np.ones(len(RANGES)))
    for k, (key, (low, high, wanted)) in enumerate(RANGES.items()):
        attribute, values = _SATREC_ELEMENTS[k], published[:, k]
        outside = (values < low) | (values > high + 1e-12)  # the change of units rounds
        is_harmless = (key == "MEAN_MOTION") & (values < low) | (high == 360)
        if (outside & ~is_harmless).any():
            row = int(np.argmax(outside & ~is_harmless))
            raise InputError(
                f"{_place(columns, row)}: {attribute} is {columns.elements[row, k]:g}; give a "
                f"value {wanted}. {_UNITS}"
            )
        doubt = f"has a {attribute} that is not {wanted}, and is used as it is. {_UNITS}"
        _warn_of(columns, dict.fromkeys(np.flatnonzero(outside).tolist(), doubt))


def _warn_of(columns: Columns, doubts: dict[int, str]) -> None:
    """One warning for each kind of doubt."""
    for doubt in dict.fromkeys(doubts.values()):
        first, *others = (row for row in doubts if doubts[row] == doubt)
        listed = ", ".join(map(columns.label, others[:_LISTED]))
        more = f" The same holds for {len(others):,} more, such as {listed}." if others else ""
        warn(f"{_place(columns, first)} {doubt}{more}")


def _place(columns: Columns, row: int) -> str:
    return f"satrecs[{row}], {columns.label(row)}"


def _check_satrec(record: Any, place: str) -> None:
    if not all(hasattr(record, key) for key in (*_SATREC_ELEMENTS, "jdsatepochF")):
        raise InputError(f"{place} is a {type(record).__name__}; give sgp4.api.Satrec objects.")
    place = f"{place}, object {record.satnum}"
    for key in (*_SATREC_ELEMENTS, "jdsatepoch", "jdsatepochF"):
        checks.number(getattr(record, key), f"{place}: {key}")
    checks.positive(record.no_kozai, f"{place}: no_kozai")
    checks.number(record.ecco, f"{place}: ecco", 0, np.nextafter(1, 0))
    if record.radiusearthkm != _WGS72_RADIUS_KM:
        raise InputError(
            f"{place} has an Earth radius of {record.radiusearthkm} km. Element sets are made for "
            "WGS-72: build the Satrec with sgp4.api.WGS72."
        )
