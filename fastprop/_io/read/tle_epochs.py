"""The epochs of two-line element sets."""

import re

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._io.read.identity import full_year
from fastprop._io.syntax.records import Records

YEARS = {f"{digits:02}": full_year(digits) for digits in range(100)}
_EPOCH_FIELD = re.compile(r"1 .{16}(\d\d)(\d{3}\.\d{8})", re.ASCII)


def read_tle_epochs(records: Records) -> Ints:
    """The instants of the fields "year" and "day". Day 0 is the last of the year before."""
    years = np.fromiter(map(YEARS.get, records.text("year")), np.int64)
    days = np.fromiter(map(float, records.text("day")), np.float64)
    # Sets made around New Year are published with a 32nd of December.
    last_day = np.where(years % 4 == 0, 367, 366)
    for row in records.rows(days >= last_day + 1):
        records.reject(row, f"the epoch is day {days[row]:g}, which {years[row]} lacks.", "day")
    return _instants(years, days)


def note_other_lines(records: Records, epochs: Ints) -> None:
    """Say so if TLE lines beside an OMM's own fields are of another epoch."""
    if "TLE_LINE1" not in records.cells:
        return
    matches = enumerate(map(_EPOCH_FIELD.match, records.text("TLE_LINE1")))
    fields = {row: match for row, match in matches if match and records.good[row]}
    years = np.array([YEARS[match[1]] for match in fields.values()], np.int64)
    days = np.array([float(match[2]) for match in fields.values()])
    rows = np.array(list(fields), np.int64)
    gaps_ns = abs(_instants(years, days) - epochs[rows])
    for k in np.flatnonzero(gaps_ns > 10**6):  # a TLE counts in steps of 0.864 ms
        records.source.note(
            "lines and fields",
            records.line(rows[k], "EPOCH"),
            f"EPOCH is {gaps_ns[k] / time.NS:,.3f} s from the epoch in TLE_LINE1. EPOCH and the "
            "other fields are used; to use the lines, remove MEAN_MOTION.",
        )


def _instants(years: Ints, days: Floats) -> Ints:
    new_year = (years - 1970).astype("datetime64[Y]").astype("datetime64[ns]").astype(np.int64)
    ticks = np.rint((days - 1) * 10**8).astype(np.int64)
    return time.utc_to_tai(new_year + ticks * (time.DAY_NS // 10**8))
