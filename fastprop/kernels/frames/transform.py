"""Turning a schedule's states, in place, from the axes of their method to the user's frame."""

import math

from fastprop.kernels.frames.slow_table import (
    CHANNELS,
    INTERVAL_S,
    POLE,
    SIDEREAL,
    TO_TEME,
    channel,
    teme_to_itrf,
)
from fastprop.kernels.schedule import Schedule, fetch_ahead, put_states
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector, bits, lowest_bit
from fastprop.kernels.simd.memory import (
    BATCH,
    align_stack,
    load_batch,
    load_states,
    peek,
    poke,
    store_states,
)
from fastprop.kernels.simd.vector_math import dot

TEME, GCRF, ITRF, FROZEN = range(4)

# Working memory: an interval of the frame table, with the whole rotation in TO_TEME; then a batch
# of states.
_STATES_ROW = 4 * CHANNELS // 6
SPARE_SHAPE = (_STATES_ROW + BATCH, 6)


@routine
def compose(source: int, target: int, cubics: Floats, axes: Floats, scratch: Floats) -> None:
    """Fill in the cubic of the rotation to the target, or for ITRF to TEME."""
    for power in range(4):
        of_date, at = cubics[power], power * CHANNELS
        for which in range(SIDEREAL, POLE + 2):
            poke(scratch, at + which, of_date[which])
        for i in range(3):
            for j in range(3):
                if source == TEME and target == GCRF:
                    entry = of_date[TO_TEME + 3 * j + i]
                elif source == TEME and target == ITRF:
                    entry = 1.0 if i == j and power == 0 else 0.0
                elif target == GCRF:
                    entry = axes[3 * j + i] if power == 0 else 0.0
                else:  # between TEME of date and TEME frozen, by way of GCRF
                    a, b = (i, j) if source == FROZEN else (j, i)
                    entry = 0.0
                    for k in range(3):
                        entry += peek(of_date, TO_TEME + 3 * a + k) * peek(axes, 3 * b + k)
                poke(scratch, at + TO_TEME + 3 * i + j, entry)


@inline
def _row(cubics: Floats, at: int, u: Lanes) -> Vector:
    return Vec3(channel(cubics, at, u), channel(cubics, at + 1, u), channel(cubics, at + 2, u))


@inline
def rotate(r: Vector, v: Vector, u: Lanes, cubics: Floats) -> tuple[Vector, Vector]:
    """By the cubic that `compose` has filled in, at fractions of its interval."""
    x, y, z = _row(cubics, TO_TEME, u), _row(cubics, TO_TEME + 3, u), _row(cubics, TO_TEME + 6, u)
    return Vec3(dot(x, r), dot(y, r), dot(z, r)), Vec3(dot(x, v), dot(y, v), dot(z, v))


@kernel
def reframe(
    source: int,
    target: int,
    frame_table: Floats,
    clocks: Floats,
    axes: Floats,
    schedule: Schedule,
    states: Floats,
    scratch: Floats,
) -> None:
    """From TEME or FROZEN to another frame.

    For each object, `clocks` holds t = 0 as a row of the frame table and seconds into it, and
    `axes` the rotation from GCRF to its frozen TEME, row by row.
    """
    align_stack()
    times = schedule.times
    for i in range(len(clocks)):
        first, count, row, done = schedule.first[i], schedule.count[i], schedule.row[i], 0
        start_interval, offset = int(clocks[i, 0]), clocks[i, 1]
        while done < count:
            passed = math.floor((peek(times, first + done) + offset) / INTERVAL_S)
            compose(source, target, frame_table[start_interval + passed], axes[i], scratch)
            first_lane = 1  # the first time is in this interval, whatever the rounding
            while True:
                whole = done + BATCH <= count
                if not whole:
                    for k in range(6 * (count - done)):
                        poke(scratch, 6 * _STATES_ROW + k, peek(states, 6 * (row + done) + k))
                r, v = (
                    load_states(states, row + done) if whole else load_states(scratch, _STATES_ROW)
                )
                seconds = load_batch(times, first + done) + offset - passed * INTERVAL_S
                r, v = rotate(r, v, seconds * (1 / INTERVAL_S), scratch)
                if target == ITRF:
                    sidereal, pole_x, pole_y = _row(scratch, SIDEREAL, seconds * (1 / INTERVAL_S))
                    r, v = teme_to_itrf(r, v, sidereal, pole_x, pole_y)
                inside = bits((seconds >= 0.0) & (seconds < INTERVAL_S)) | first_lane
                if not whole or inside != (1 << BATCH) - 1:
                    within = min(lowest_bit(~inside), count - done)
                    put_states(states, row + done, within, r, v)
                    done += within
                    break
                store_states(states, row + done, r, v)
                fetch_ahead(times, first + done, states, row + done)
                done, first_lane = done + BATCH, 0
