"""Checked columns from the records of a JSON file of events."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._io.read import stored
from fastprop._io.write.layout import STATUS_NAMES
from fastprop._report.report import UNKNOWN_CALLS

Records = list[dict[str, Any]]


def objects_of(named: dict[int, str], ended: Records) -> dict[str, Any]:
    """The objects that ended, and then the others that the file names, in order of id."""
    others = sorted(named.keys() - {record["id"] for record in ended})
    records = ended + [{"id": i, "name": named[i], "status": "ok", "end_s": None} for i in others]
    return {
        "ids": column(records, "id", int),
        "names": column(records, "name", str),
        "designators": np.full(len(records), ""),
        "status": np.array([place_in(STATUS_NAMES, one, "status") for one in records], np.int8),
        "end_s": np.array([record["end_s"] for record in records], np.float64),
        "force_calls": np.full(len(records), UNKNOWN_CALLS),
    }


def column(records: Records, key: str, kind: type) -> NDArray[Any]:
    values = [record[key] for record in records]
    stored.require(all(type(value) is kind for value in values), key)
    return np.array(values, kind)


def numbers(records: Records, key: str, may_lack: bool = False) -> NDArray[np.float64]:
    values = np.array([record[key] for record in records], np.float64)
    stored.require(
        values.ndim == 1 and (np.isfinite(values) | (may_lack & np.isnan(values))).all(), key
    )
    return values


def place_in(names: tuple[str, ...], record: dict[str, Any], key: str) -> int:
    stored.require(record[key] in names, key)
    return names.index(record[key])
