"""Turning a schedule's states, in place, from the axes of their method to the user's frame."""

import math

from .jit import inline, kernel
from .lanes import Array, Lanes, Vec3, Vector, bits, lowest_bit
from .memory import BATCH, align_stack, like, load_batch, load_states, peek, store_states
from .schedule import Schedule, fetch_ahead, put_states
from .sky import CELL_S, POLE, SIDEREAL, TO_TEME, channel, teme_to_itrf
from .vector_math import dot

TEME, GCRF, ITRF, FROZEN = range(4)

Matrix = tuple[Vector, Vector, Vector]


@inline
def _apply(matrix: Matrix, a: Vector) -> Vector:
    return Vec3(dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a))


@inline
def _undo(matrix: Matrix, a: Vector) -> Vector:
    return matrix[0] * a.x + matrix[1] * a.y + matrix[2] * a.z


@inline
def _fixed_row(axes: Array, at: int, t: Lanes) -> Vector:
    return Vec3(like(peek(axes, at), t), like(peek(axes, at + 1), t), like(peek(axes, at + 2), t))


@inline
def _dated_row(sky: Array, cell: int, at: int, u: Lanes) -> Vector:
    x, y = channel(sky, cell, TO_TEME + at, u), channel(sky, cell, TO_TEME + at + 1, u)
    return Vec3(x, y, channel(sky, cell, TO_TEME + at + 2, u))


@kernel
def reframe(
    source: int,
    target: int,
    sky: Array,
    clocks: Array,
    axes: Array,
    schedule: Schedule,
    states: Array,
    spare: Array,
) -> None:
    """From TEME or FROZEN to another frame; `clocks` and `axes` are as a pack's CLOCK and AXES.

    `spare` is (BATCH, 6), for the last rows of an object.
    """
    align_stack()
    for i in range(len(clocks)):
        first, count, done = schedule.first[i], schedule.count[i], 0
        while done < count:
            row, whole = schedule.row[i] + done, done + BATCH <= count
            if whole:
                old_r, old_v = load_states(states, row)
            else:
                for k in range(6 * (count - done)):
                    spare[k // 6, k % 6] = peek(states, 6 * row + k)
                old_r, old_v = load_states(spare, 0)

            u = (load_batch(schedule.times, first + done) + clocks[i, 1]) * (1 / CELL_S)
            passed = math.floor((peek(schedule.times, first + done) + clocks[i, 1]) * (1 / CELL_S))
            u, cell = u - passed, int(clocks[i, 0]) + passed
            within = min(lowest_bit(~(bits((u >= 0.0) & (u < 1.0)) | 1)), count - done)
            frozen = (
                _fixed_row(axes, 9 * i, u),
                _fixed_row(axes, 9 * i + 3, u),
                _fixed_row(axes, 9 * i + 6, u),
            )
            dated = (
                _dated_row(sky, cell, 0, u),
                _dated_row(sky, cell, 3, u),
                _dated_row(sky, cell, 6, u),
            )

            r, v = old_r, old_v
            if source == FROZEN:
                r, v = _undo(frozen, r), _undo(frozen, v)
                if target != GCRF:
                    r, v = _apply(dated, r), _apply(dated, v)
            elif target != ITRF:
                r, v = _undo(dated, r), _undo(dated, v)
                if target == FROZEN:
                    r, v = _apply(frozen, r), _apply(frozen, v)
            if target == ITRF:
                x, y = channel(sky, cell, POLE, u), channel(sky, cell, POLE + 1, u)
                r, v = teme_to_itrf(r, v, channel(sky, cell, SIDEREAL, u), x, y)

            if within == BATCH:
                store_states(states, row, r, v)
                fetch_ahead(schedule.times, first + done, states, row)
                done += BATCH
            else:
                put_states(states, row, within, r, v)
                done += within
