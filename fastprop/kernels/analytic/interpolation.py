"""States between the rows of a table, by Lagrange's or Hermite's polynomial in Newton's form.

The six components of a state go through the divided differences together, in the lanes.
"""

from typing import NamedTuple

from fastprop.kernels.schedule import Schedule
from fastprop.kernels.simd.arrays import Floats, Ints, StopFlag
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Lanes, lane_of
from fastprop.kernels.simd.memory import BATCH, filled, load_batch, store_flat

MAX_TERMS = 16
# Velocities have a polynomial of their own, or are the rate of that of the positions.
LAGRANGE, POSITIONS_ONLY, HERMITE = range(3)


class Tables(NamedTuple):
    """The rows of some objects, one object after another."""

    times: Floats  # s from each object's t = 0
    states: Floats  # (rows + 1, 6); the last is padding
    first: Ints  # per object: its first row
    size: Ints  # per object: its rows
    nodes: Ints  # per object: the rows that one polynomial goes through
    rule: Ints  # per object: LAGRANGE, POSITIONS_ONLY or HERMITE
    rotations: Floats  # (objects, 3, 3): from the axes of its rows to those that are wanted


@inline
def _first_node(tables: Tables, i: int, t: float) -> int:
    """The first of the rows that lie most evenly around t."""
    low, high = tables.first[i], tables.first[i] + tables.size[i]
    last_choice = high - tables.nodes[i]
    while high - low > 1:
        middle = (low + high) // 2
        if tables.times[middle] <= t:
            low = middle
        else:
            high = middle
    return min(max(low + 1 - (tables.nodes[i] + 1) // 2, tables.first[i]), last_choice)


@routine
def _divide_differences(tables: Tables, i: int, row: int, times: Floats, terms: Floats) -> int:
    """Fill in the times and the coefficients of the polynomial from a row on, and count them."""
    repeats = 2 if tables.rule[i] == HERMITE else 1
    count = repeats * tables.nodes[i]
    for k in range(count):
        times[k] = tables.times[row + k // repeats]
        store_flat(terms, k * BATCH, load_batch(tables.states, 6 * (row + k // repeats)))
    for order in range(1, count):
        for k in range(count - 1, order - 1, -1):
            if repeats == 2 and order == 1 and k % 2 == 1:  # at a repeated row, the velocity
                slope = load_batch(tables.states, 6 * (row + k // 2) + 3)
            else:
                rise = load_batch(terms, k * BATCH) - load_batch(terms, (k - 1) * BATCH)
                slope = rise * (1.0 / (times[k] - times[k - order]))
            store_flat(terms, k * BATCH, slope)
    return count


@inline
def _put_turned(
    states: Floats, row: int, at: int, rotation: Floats, part: Lanes, lane: int
) -> None:
    x, y, z = lane_of(part, lane), lane_of(part, lane + 1), lane_of(part, lane + 2)
    for axis in range(3):
        states[row, at + axis] = (
            rotation[axis, 0] * x + rotation[axis, 1] * y + rotation[axis, 2] * z
        )


@kernel
def interpolate(
    tables: Tables, schedule: Schedule, states: Floats, times: Floats, terms: Floats, stop: StopFlag
) -> None:
    """`times` and `terms` are working memory, of MAX_TERMS and (MAX_TERMS, BATCH)."""
    for i in range(len(tables.first)):
        cached_row, count = -1, 0
        for j in range(0 if stop[0] else schedule.count[i]):
            t, out = schedule.times[schedule.first[i] + j], schedule.row[i] + j
            row = _first_node(tables, i, t)
            if row != cached_row:
                cached_row, count = row, _divide_differences(tables, i, row, times, terms)
            value, rate = load_batch(terms, (count - 1) * BATCH), filled(0.0)
            for k in range(count - 2, -1, -1):
                rate = rate * (t - times[k]) + value
                value = value * (t - times[k]) + load_batch(terms, k * BATCH)
            _put_turned(states, out, 0, tables.rotations[i], value, 0)
            if tables.rule[i] == LAGRANGE:
                _put_turned(states, out, 3, tables.rotations[i], value, 3)
            else:
                _put_turned(states, out, 3, tables.rotations[i], rate, 0)
