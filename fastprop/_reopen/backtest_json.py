"""A ProbabilityBacktest from its JSON file."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._backtest.probability_result import COLUMNS, VERSION, ProbabilityBacktest
from fastprop._io.read import stored

_COUNTS = ("objects", "without_later_set", "new_objects", "staying_close")
# What JSON may hold for each of NumPy's kinds of array.
_TYPES: dict[str, set[type]] = {
    "U": {str},
    "M": {str},
    "i": {int},
    "b": {bool},
    "f": {float, int, type(None)},
}


def probability_backtest_of(path: Any, whole: dict[str, Any]) -> ProbabilityBacktest:
    stored.check_version(path, whole["format_version"], VERSION)
    settings, counts, rows = (whole[key] for key in ("settings", "counts", "rows"))
    for key in ("horizon_s", "duration_s", "radius_m", "threshold_km"):
        stored.require(0 < settings[key] < math.inf, key)
    stored.require(settings["kinds"] in (["sgp4"], ["sgp4", "forecast"]), "kinds")
    stored.require(isinstance(settings["cutoffs"], list), "cutoffs")
    if (forecast := settings.get("forecast")) is not None:
        stored.require(forecast["history_days"] >= 0 and "weather" in forecast, "forecast")
    for key in _COUNTS:
        stored.require(type(counts[key]) is int and counts[key] >= 0, key)
    columns = {
        name: column_of(rows[name], name, kind, len(rows["kind"])) for name, kind in COLUMNS.items()
    }
    stored.require(np.isin(columns["kind"], settings["kinds"]).all(), "kind")
    pc = columns["pc"][columns["listed"] & columns["scorable"]]
    stored.require(((pc >= 0) & (pc <= 1)).all(), "pc")
    return ProbabilityBacktest(**columns, settings=settings, counts=counts)


def column_of(values: Any, name: str, dtype: Any, count: int) -> NDArray[Any]:
    kind = np.dtype(dtype).kind
    is_whole = isinstance(values, list) and len(values) == count
    stored.require(is_whole and set(map(type, values)) <= _TYPES[kind], name)
    if kind == "M":
        values = [value.removesuffix("Z") for value in values]
    return np.array(values, dtype)
