"""Element sets from the sgp4 package's Satrec objects."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.errors import InputError
from fastprop._catalog.checks import per_object
from fastprop._catalog.columns import Columns

_SATREC_ELEMENTS = ("no_kozai", "ecco", "inclo", "nodeo", "argpo", "mo", "bstar")
_WGS72_RADIUS_KM = 6378.135


def columns_of_satrecs(satrecs: Iterable[Any], names: ArrayLike | None) -> Columns:
    """The checked columns of one Satrec or of many."""
    records = list(satrecs) if isinstance(satrecs, Iterable) else [satrecs]
    for i, record in enumerate(records):
        _check_satrec(record, f"satrecs[{i}]")
    n = len(records)
    days = np.array([record.jdsatepoch - time.UNIX_JD for record in records])
    fraction = np.array([record.jdsatepochF for record in records]) + days % 1
    clock = time.after(np.floor(days).astype(np.int64) * time.DAY_NS, fraction * time.DAY_S)
    elements = [[getattr(record, key) for key in _SATREC_ELEMENTS] for record in records]
    return Columns.of(
        [record.satnum for record in records],
        time.instants(clock.astype("datetime64[ns]"), "the epoch of satrecs"),
        names="" if names is None else per_object(np.asarray(names, np.str_), n, "names"),
        elements=np.reshape(elements, (n, 7)),
    )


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
