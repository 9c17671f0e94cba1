"""How a run's states are arranged, which is known beforehand, and what a writer is asked for."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.covariance_checks import COMPONENTS
from fastprop._report.report import Report, record_of
from fastprop._report.status import Status

FORMAT, VERSION = "fastprop states", 1  # of the arrays, in .npz, in Zarr and in xarray
VERSION_WITH_COVARIANCE = 2  # the newest; a file without one keeps the version above
STATUS_NAMES = tuple(status.name.lower() for status in sorted(Status))


class Block(NamedTuple):
    """The rows of some objects. On a grid, `times_s` has a row for each."""

    objects: slice
    states: Floats
    times_s: Floats
    covariance: Floats | None = None


class Variable(NamedTuple):
    """An array with named dimensions, as xarray takes it."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, Any]


@dataclass(frozen=True)
class Layout:
    """States come in rows: one an object at common times, or one a segment on a grid.

    Object i has the rows from `offsets[i]` to `offsets[i + 1]`. While states stream, the report
    tells what became of an object as soon as its block has arrived.
    """

    report: Report
    offsets: Ints
    width: int  # the states in a row
    times_s: Floats  # empty on a grid
    grid: dict[str, Any] | None
    covariance_source: NDArray[np.str_] | None = None  # per object, if the blocks have covariances

    @classmethod
    def at_times(
        cls, report: Report, times_s: Floats, covariance_source: NDArray[np.str_] | None = None
    ) -> Self:
        offsets = np.arange(len(report.ids) + 1)
        return cls(report, offsets, len(times_s), times_s, None, covariance_source)

    @classmethod
    def on_grid(cls, report: Report, grid: dict[str, Any], offsets: Ints) -> Self:
        return cls(report, offsets, grid["nodes"], np.empty(0), grid)

    @property
    def shape(self) -> tuple[int, int, int]:
        return int(self.offsets[-1]), self.width, 6

    @property
    def has_covariance(self) -> bool:
        return self.covariance_source is not None

    @property
    def dims(self) -> tuple[str, str, str]:
        return ("segment", "node", "component") if self.grid else ("object", "time", "component")

    @property
    def state_count(self) -> int:
        return math.prod(self.shape[:2])

    @property
    def row_bytes(self) -> int:
        floats_per_state = 7 if self.grid else 6  # on a grid, each has its own time
        return self.width * (floats_per_state + 36 * self.has_covariance) * 8

    @property
    def starts(self) -> Ints:
        """Each object's t = 0."""
        return np.broadcast_to(record_of(self.report).starts, len(self.report.ids))

    def starts_of(self, rows: slice) -> Ints:
        """The t = 0 of each of these rows."""
        owners = np.searchsorted(self.offsets, np.arange(rows.start, rows.stop), "right") - 1
        return self.starts[owners]

    def rows_of(self, objects: slice) -> slice:
        return slice(int(self.offsets[objects.start]), int(self.offsets[objects.stop]))

    def objects_in(self, rows: slice) -> slice:
        """The objects that have any of these rows."""
        first = np.searchsorted(self.offsets, rows.start, "right") - 1
        return slice(int(first), int(np.searchsorted(self.offsets, rows.stop)))

    def whole(self, states: Floats, times_s: Floats, covariance: Floats | None = None) -> Block:
        return Block(slice(0, len(self.report.ids)), states, times_s, covariance)

    def attributes(self) -> dict[str, Any]:
        grid = {"grid": json.dumps(self.grid)} if self.grid else {}
        version = VERSION_WITH_COVARIANCE if self.has_covariance else VERSION
        return {"format": FORMAT, "format_version": version, **attributes_of(self.report), **grid}

    def variables(self) -> dict[str, Variable]:
        """All arrays but the large ones, which come in blocks."""
        own = {"times_s": Variable(("time",), self.times_s, {"units": "s"})}
        if self.grid:
            own = {"offsets": Variable(("boundary",), self.offsets, {})}
        if self.covariance_source is not None:
            own["covariance_source"] = Variable(("object",), self.covariance_source, {})
        return variables_of(self.report) | own

    def large(self, block: Block) -> dict[str, Variable]:
        states = {"states": Variable(self.dims, block.states, {"units": "km, km/s"})}
        if block.covariance is not None:
            dims, units = (*self.dims, "other_component"), {"units": "products of km and km/s"}
            states["covariance"] = Variable(dims, block.covariance, units)
        times = {"times_s": Variable(self.dims[:2], block.times_s, {"units": "s"})}
        return states | times if self.grid else states

    def labels(self) -> dict[str, Variable]:
        """What xarray selects by, along each dimension."""
        labels = {"object": self.report.ids, "component": np.array(COMPONENTS)}
        if self.has_covariance:
            labels["other_component"] = labels["component"]
        starts = record_of(self.report).starts
        if not self.grid and starts.ndim == 0:
            labels["time"] = time.tai_to_utc(time.after(starts, self.times_s))
        return {name: Variable((name,), values, {}) for name, values in labels.items()}

    def coordinates(self) -> list[str]:
        """The variables that xarray is to carry along with the states."""
        usual = ["ids", "names", "designators", "start", "start_tai_ns", "times_s"]
        return [*usual, *_set_epochs(self.report)]


# From a layout, some of its rows, and their states and times: columns shaped like states[..., 0].
Derivation = Callable[[Layout, slice, Floats, Floats], Floats]


class DerivedColumns(NamedTuple):
    """Columns that follow from the states, and the argument that asks for them."""

    argument: str
    names: tuple[str, ...]
    compute: Derivation


class WriteOptions(NamedTuple):
    """`derived` is for CSV, and `conforming` for an OEM."""

    derived: tuple[DerivedColumns, ...] = ()
    conforming: bool = False


def attributes_of(report: Report) -> dict[str, Any]:
    """What holds for a whole run."""
    return {"frame": report.frame, "units": "km, km/s, s", "settings": json.dumps(report.settings)}


def variables_of(report: Report) -> dict[str, Variable]:
    """Who the objects are, when they start, and what became of them."""
    each = ("object",)
    starts = record_of(report).starts
    start_dims = each if starts.ndim else ()
    meanings = {"flag_values": list(range(len(Status))), "flag_meanings": " ".join(STATUS_NAMES)}
    return {
        "ids": Variable(each, report.ids, {}),
        "names": Variable(each, report.names, {}),
        "designators": Variable(each, report.designators, {}),
        "status": Variable(each, report.status, meanings),
        "end_s": Variable(each, report.end_s, {"units": "s"}),
        "force_calls": Variable(each, report.force_calls, {}),
        "start": Variable(start_dims, np.asarray(report.start), {}),
        # A datetime64 cannot name an instant inside a leap second.
        "start_tai_ns": Variable(start_dims, starts, {}),
        **_set_epochs(report),
    }


def _set_epochs(report: Report) -> dict[str, Variable]:
    """Which record each object is, if some id has several."""
    if (epochs := record_of(report).epochs) is None:
        return {}
    return {
        "set_epoch": Variable(("object",), time.tai_to_utc(epochs), {}),
        "set_epoch_tai_ns": Variable(("object",), epochs, {}),
    }
