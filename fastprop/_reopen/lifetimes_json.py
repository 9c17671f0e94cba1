"""Lifetimes from their JSON file."""

import math
from typing import Any

import numpy as np

from fastprop._io.read import stored
from fastprop._lifetime.ballistic import FLAGS, SOURCES
from fastprop._lifetime.result import COLUMNS, VERSION, Lifetimes
from fastprop._reopen.backtest_json import column_of


def lifetimes_of(path: Any, whole: dict[str, Any]) -> Lifetimes:
    stored.check_version(path, whole["format_version"], VERSION)
    settings, rows, curves = whole["settings"], whole["rows"], whole["curves"]
    stored.require(0 < settings["duration_s"] < math.inf, "duration_s")
    count = len(rows["ids"])
    columns = {name: column_of(rows[name], name, kind, count) for name, kind in COLUMNS.items()}
    stored.require(np.isin(columns["flag"], ["", *FLAGS]).all(), "flag")
    stored.require(np.isin(columns["ballistic_source"], SOURCES).all(), "ballistic_source")
    if curves is not None:
        curves = np.array(curves, float).reshape(count, 3, -1 if count else 0, 3)
    start = np.datetime64(whole["start"].removesuffix("Z"), "ns")
    result = Lifetimes(**columns, start=start, settings=settings, curves=curves)
    result.summary()  # which reads every setting, and every date
    return result
