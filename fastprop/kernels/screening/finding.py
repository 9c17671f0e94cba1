"""What the search of a pair finds, a row each, and the memory that it works in."""

import functools
from typing import NamedTuple

import numpy as np

from fastprop.kernels.chebyshev.segments import (
    lobatto_fractions,
    series_matrix,
)
from fastprop.kernels.chebyshev.windows import WindowSegments, state_at
from fastprop.kernels.screening.volume import (
    NO_VOLUME,
    Volume,
)
from fastprop.kernels.simd.arrays import Floats, Ints
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, lane_of

# What a row of findings is. fastprop.Encounter gives the first three their public names.
CLOSEST, AT_START, AT_END, STAYING_CLOSE, MARK = range(5)
# Its columns: the two objects' rows, the kind, the time, and the two states.
FIRST, SECOND, KIND, TIME, STATES, COLUMNS = 0, 1, 2, 3, 4, 16
# In place of its velocities a mark has its scale, and the side on which the least range lies.
SCALE, SIDE = STATES + 3, STATES + 4
EARLIER, NEAREST, LATER = -1, 0, 1

R, V = 0, 3  # where the position and the velocity begin in a state
SHORTEST_S = 1e-3


class CatchWorkspace(NamedTuple):
    """CATCH's settings, the memory that it works in, and what it has found."""

    threshold: float
    fractions: Floats
    to_series: Floats
    samples: Floats
    series: Floats
    found: Floats  # (capacity, COLUMNS)
    n_found: Ints  # (1,): it goes on counting when there is no more room
    volume: Volume
    scales: Floats  # the samples of the scale's square
    slope: Floats  # the series of that, and then of its derivative


_series_matrix = functools.lru_cache(maxsize=4)(series_matrix)


def workspace_for(
    threshold_km: float, nodes: int, capacity: int, volume: Volume = NO_VOLUME
) -> CatchWorkspace:
    """For series of `nodes` terms, and up to `capacity` findings."""
    return CatchWorkspace(
        threshold=threshold_km,
        fractions=lobatto_fractions(nodes),
        to_series=_series_matrix(nodes),
        samples=np.empty(nodes),
        series=np.empty(nodes),
        found=np.empty((capacity, COLUMNS)),
        n_found=np.zeros(1, np.int64),
        volume=volume,
        scales=np.empty(nodes),
        slope=np.empty(nodes),
    )


@inline
def dot_in(state: Lanes, a: int, b: int) -> float:
    """The dot product of two parts of a state, each R or V."""
    total = 0.0
    for axis in range(3):
        total += lane_of(state, a + axis) * lane_of(state, b + axis)
    return total


@routine
def record(
    window: WindowSegments, i: int, j: int, kind: int, t: float, work: CatchWorkspace
) -> None:
    """Keep a finding, if the two are within the threshold at t."""
    one, other = state_at(window, i, t), state_at(window, j, t)
    if dot_in(other - one, R, R) <= work.threshold**2:
        if work.n_found[0] < len(work.found):
            row = work.found[work.n_found[0]]
            row[FIRST], row[SECOND] = window.rows[i], window.rows[j]
            row[KIND], row[TIME] = kind, t
            for k in range(6):
                row[STATES + k], row[STATES + 6 + k] = lane_of(one, k), lane_of(other, k)
        work.n_found[0] += 1


@inline
def fit_series(samples: Floats, series: Floats, work: CatchWorkspace) -> None:
    for k in range(len(samples)):
        total = 0.0
        for node in range(len(samples)):
            total += work.to_series[k, node] * samples[node]
        series[k] = total
