"""Trajectories from the CSV file of states at common times, which does not hold the model."""

import csv
import io
import os
import re
from typing import IO, Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints, require_memory
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError
from fastprop._catalog.covariance_table import HEADINGS, SOURCE_HEADING, matrices_of
from fastprop._catalog.views import STATE_NAMES
from fastprop._io.read import stored
from fastprop._io.versions import CSV_WITH_COVARIANCE
from fastprop._io.write.layout import STATUS_NAMES
from fastprop._report.report import SET_EPOCH, UNKNOWN_CALLS, UNKNOWN_FLAGS, RunRecord
from fastprop._trajectories.trajectories import Trajectories

_MEMORY_PER_BYTE = 10  # every cell is a Python string for a while


def trajectories_of(path: Any, file: IO[bytes]) -> Trajectories:
    size = os.fstat(file.fileno()).st_size
    require_memory(_MEMORY_PER_BYTE * size, f"Opening {path}", "Save the run as .npz or .zarr.")
    cells = _cells(path, file)
    ids, times_s = np.array(cells["id"], np.int64), np.array(cells["t_s"], np.float64)
    width = _times_per_object(ids, times_s)
    if width is None:
        raise InputError(
            f"{path} does not have the same times for every object, so lines were lost, added or "
            "sorted. Save it again, or read it with fp.load or pandas.read_csv."
        )
    frames = set(cells["frame"])
    stored.require(len(frames) == 1 and frames <= set(FRAMES), "frame")
    stored.require(set(cells["status"]) <= set(STATUS_NAMES), "status")
    status = np.array([STATUS_NAMES.index(cell) for cell in cells["status"]], np.int8)
    states = np.column_stack([_numbers(cells[name]) for name in STATE_NAMES])
    stored.require((np.isfinite(states) == (status == 0)[:, None]).all(), "a state")
    n, names = len(ids) // width, cells["name"][::width]
    starts, epochs = _starts(cells["epoch_utc"], times_s[:width]), None
    if SET_EPOCH in cells:
        epochs = np.array([time.parse_instant(date) for date in cells[SET_EPOCH][::width]])
    covariance = {}
    if int(cells["format_version"][0]) == CSV_WITH_COVARIANCE:
        triangles = np.column_stack([_numbers(cells[name]) for name in HEADINGS])
        matrices, sources = matrices_of(triangles.reshape(n, width, -1)), cells[SOURCE_HEADING]
        covariance = stored.covariance_arguments(matrices, np.array(sources[::width]))
    return Trajectories(
        **covariance,
        states=states.reshape(n, width, 6),
        times_s=times_s[:width],
        ids=ids[::width],
        names=np.array([re.sub("^'(?=[-=+@])", "", name) for name in names]),
        designators=np.full(n, ""),
        status=status.reshape(n, width).max(axis=1),
        end_s=np.fmax.reduce(_numbers(cells["end_s"]).reshape(n, width), axis=1),
        force_calls=np.full(n, UNKNOWN_CALLS),
        frame=frames.pop(),
        settings={"method": {"name": "unknown"}, "forces": {"name": "unknown"}},
        _record=RunRecord(starts, UNKNOWN_FLAGS, epochs=epochs),
    )


def _cells(path: Any, file: IO[bytes]) -> dict[str, tuple[str, ...]]:
    with io.TextIOWrapper(file, "utf-8-sig", newline="") as text:
        headings, *rows = filter(None, csv.reader(text, strict=True))
    if not rows:
        raise InputError(f"{path} has no states. Save a result that has some.")
    for line, row in enumerate(rows, 2):
        if len(row) != len(headings):
            raise ValueError(f"row {line} has {len(row)} of {len(headings)} cells")
    cells = dict(zip(headings, zip(*rows, strict=True), strict=True))
    for version in set(cells["format_version"]):
        stored.check_version(path, int(version), CSV_WITH_COVARIANCE)
    return cells


def _times_per_object(ids: Ints, times_s: Floats) -> int | None:
    """The shortest period of the times within which the id holds. Neighbours may share an id."""
    changes = np.flatnonzero(np.diff(ids)) + 1
    longest = int(np.gcd.reduce(np.r_[changes, len(ids)]))
    for width in range(1, longest + 1):
        if longest % width == 0 and (times_s.reshape(-1, width) == times_s[:width]).all():
            return width
    return None


def _starts(dates: tuple[str, ...], times_s: Floats) -> Ints:
    """Each object's t = 0, from the line that is nearest to it; one for all if they agree."""
    column = int(abs(times_s).argmin())
    instants = [time.parse_instant(date) for date in dates[column :: len(times_s)]]
    starts = time.after(instants, -times_s[column])
    return np.array(starts[0]) if (starts == starts[0]).all() else starts


def _numbers(cells: tuple[str, ...]) -> Floats:
    return np.array([cell or "nan" for cell in cells], np.float64)
