"""What every method is asked for, and what it answers."""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from fastprop.kernels.simd.arrays import Floats, Ints
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import WIDTH, Vector, lane_of
from fastprop.kernels.simd.memory import BATCH, prefetch

PADDING = WIDTH  # entries that `Schedule.times` holds after its last, for loads that overrun it


class Schedule(NamedTuple):
    """The times at which each of some objects is wanted, and the rows where its states go."""

    times: Floats  # seconds; each object's run away from t = 0
    first: Ints  # per object: its first entry in `times`
    count: Ints  # type: ignore[assignment]  # per object: how many
    row: Ints  # per object: its first row in the (n, 6) array of states


# The values of `Outcome.status`. fastprop.Status gives these their public names.
OK, REENTERED, NOT_CONVERGED, SGP4_FAILED, SGP4_DECAYED, SGP4_DIVERGED = range(6)


class Outcome(NamedTuple):
    """Per object of a schedule. Callers treat the columns alike, so these share one type."""

    status: NDArray[Any]  # int8
    end_s: NDArray[Any]  # float64: NaN unless it ended before its last time
    calls: NDArray[Any]  # int64: force calls from t = 0


@inline
def put_states(states: Floats, row: int, count: int, r: Vector, v: Vector) -> None:
    """Write the first `count` lanes alone, where a whole store would run into other rows."""
    for lane in range(count):
        for axis in range(3):
            states[row + lane, axis] = lane_of(r[axis], lane)
            states[row + lane, 3 + axis] = lane_of(v[axis], lane)


@inline
def fetch_ahead(times: Floats, at: int, states: Floats, row: int) -> None:
    """Start to load what a later batch needs: the processor does not foresee so many streams."""
    prefetch(times, at + 40 * BATCH)
    for line in range(6):
        prefetch(states, 6 * (row + 12 * BATCH) + 8 * line)


@routine
def blank(states: Floats, schedule: Schedule, i: int, done: int) -> None:
    """NaN for all but the first `done` states of object i."""
    for row in range(schedule.row[i] + done, schedule.row[i] + schedule.count[i]):
        for column in range(6):
            states[row, column] = math.nan
