"""The loop that flies objects through their schedule, pack by pack, with any integrator.

Nothing that happens to a lane depends on another, and the steps do not depend on the schedule. So
an object's states are the same to the last bit in any company, and in one call or in many.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastprop.kernels import pack as rows
from fastprop.kernels.forces.drag import ENTRY, HIGH, LOW
from fastprop.kernels.forces.total import Earth, Model
from fastprop.kernels.integrators.dense_output import PIECE_SIZE, Shape, build_piece, piece_at
from fastprop.kernels.integrators.events import REPLAN, examine
from fastprop.kernels.integrators.step_size import Stepping, plan
from fastprop.kernels.pack import CHECKPOINT, KNOT_T, NOT_CONVERGED, OK, STEPS, cell
from fastprop.kernels.schedule import Outcome, Schedule, blank, fetch_ahead, put_states
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import WIDTH, Array, bits, lowest_bit
from fastprop.kernels.simd.memory import (
    BATCH,
    aligned_zeros,
    load,
    load3,
    load_batch,
    peek,
    store,
    store_states,
)

_FLYING, _LANDED = 0, 1  # what `_visit` says, besides REPLAN


class Job(NamedTuple):
    """What one call is to do, and the memory that it works in."""

    checkpoints: Array  # (objects, CHECKPOINT): where each stands, before the call and after
    direction: float  # 1 or -1
    schedule: Schedule
    states: Array
    outcome: Outcome
    pack: Array
    piece: Array
    column: Array  # one lane's checkpoint
    done: Array  # per lane: how many of its states are written
    replan: Array  # per lane: the knot from which it takes a new step size


def job(
    checkpoints: Array, direction: float, schedule: Schedule, states: Array, outcome: Outcome
) -> Job:
    memory = aligned_zeros(rows.ROWS), aligned_zeros(1, PIECE_SIZE), np.zeros(CHECKPOINT)
    return Job(
        checkpoints, direction, schedule, states, outcome, *memory, *np.zeros((2, WIDTH), np.int64)
    )


@routine
def _board(job: Job, base: int) -> int:
    """Load the pack with the objects from `base` on, and return the bits of the lanes in use."""
    pack, schedule, flying = job.pack, job.schedule, 0
    for lane in range(WIDTH):
        i = base + lane
        used = i < len(job.checkpoints) and schedule.count[i] > 0
        for row in range(CHECKPOINT):
            pack[row, lane] = job.checkpoints[i, row] if used else math.nan
        pack[rows.NEXT, lane] = (
            job.direction * schedule.times[schedule.first[i]] if used else math.inf
        )
        pack[rows.BAND + LOW, lane] = pack[rows.BAND + HIGH, lane] = math.inf
        pack[rows.BAND + ENTRY, lane] = 0.0
        pack[rows.SKY_CELL, lane] = -1.0
        job.done[lane] = 0
        flying |= used << lane
    return flying


@inline
def _sample(job: Job, shape: Shape, i: int, lane: int, until: float) -> int:
    """Write object i's states up to the time `until`, and return the last knot that they took."""
    pack, piece, states, times, sign = (
        job.pack,
        job.piece,
        job.states,
        job.schedule.times,
        job.direction,
    )
    first, count, row = job.schedule.first[i], job.schedule.count[i], job.schedule.row[i]
    done, k, limit = job.done[lane], 0, sign * until
    due = cell(pack, rows.NEXT, lane)
    while due <= limit and k < STEPS:
        begin, end = cell(pack, KNOT_T + k, lane), cell(pack, KNOT_T + k + shape.steps, lane)
        last = min(sign * end, limit)
        if due <= last and end != begin:  # RK45 repeats a knot when it rejects a step
            build_piece(piece, shape, pack, k, lane)
            while True:
                t = load_batch(times, first + done)
                within = min(lowest_bit(~bits(sign * t <= last)), count - done)
                r, v = piece_at(t, piece)
                fetch_ahead(times, first + done, states, row + done)
                if done + BATCH <= count:
                    store_states(states, row + done, r, v)
                else:
                    put_states(states, row + done, within, r, v)
                if done + BATCH >= count or sign * peek(times, first + done + BATCH) > last:
                    break
                done += BATCH  # not `within`, for which the next batch would have to wait
            done += within
            due = sign * peek(times, first + done) if done < count else math.inf
        k += shape.steps
    job.done[lane], pack[rows.NEXT, lane] = done, due
    return k


@inline
def _visit(
    job: Job, shape: Shape, earth: Earth, i: int, lane: int, alarmed: bool, calls: int
) -> int:
    """Take from the window what object i needs, and let it land if it is done or has ended."""
    pack, event, knot, until = job.pack, OK, STEPS, cell(job.pack, KNOT_T + STEPS, lane)
    if alarmed:
        event, knot, until = examine(earth, shape, job.piece, pack, lane)
    job.replan[lane] = reached = knot
    if event != NOT_CONVERGED or knot > 0:
        reached = _sample(job, shape, i, lane, until)
    if job.done[lane] < job.schedule.count[i]:
        if event in (OK, REPLAN):
            return REPLAN if event == REPLAN else _FLYING
        job.outcome.status[i], job.outcome.end_s[i], reached = event, until, knot
        blank(job.states, job.schedule, i, job.done[lane])
    job.outcome.calls[i] = cell(pack, rows.CALLS, lane) + calls * reached
    for row in range(CHECKPOINT):
        job.checkpoints[i, row] = pack[row, lane]
    pack[rows.STEP, lane] = math.nan  # so that the idle lane looks nothing up
    return _LANDED


@routine
def _replan(job: Job, lane: int, stepping: Stepping, model: Model) -> None:
    """Start a lane again from a knot of the window that it has just flown."""
    pack, column, k = job.pack, job.column, job.replan[lane]
    for row in range(CHECKPOINT):
        column[row] = pack[row, lane]
    for axis in range(3):
        column[rows.POSITION + axis] = pack[rows.KNOT_R + 3 * k + axis, lane]
        column[rows.VELOCITY + axis] = pack[rows.KNOT_V + 3 * k + axis, lane]
    column[rows.ORIGIN], column[rows.TAKEN] = pack[KNOT_T + k, lane], 0.0
    plan(column, column[rows.FLOOR], job.direction, stepping, model)
    for row in range(CHECKPOINT):
        pack[row, lane] = column[row]


def flight_kernel(begin: Any, advance: Any, record: Any, roll: Any, shape: Shape) -> Any:
    """The kernel of the integrator with these parts.

    begin(pack, model)              starts the lanes that are FRESH
    advance(pack, stepping, model)  takes STEPS steps, sets LOWEST and the last knot, and returns
                                    the force calls a step
    record(pack)                    fills in the other knots, when something is to read them
    roll(pack)                      moves what it keeps of its own to the start of the next window
    """

    def fly(job: Job, stepping: Stepping, model: Model, stop: Array) -> None:
        pack = job.pack
        for base in range(0, len(job.checkpoints), WIDTH):
            flying = _board(job, base)
            while flying and not stop[0]:
                if bits(load(pack, rows.FRESH) > 0.0) & flying:
                    begin(pack, model)
                calls = advance(pack, stepping, model)
                alarmed = bits(~(load(pack, rows.LOWEST) >= load(pack, rows.ALARM)))
                wanted = bits(load(pack, rows.NEXT) <= job.direction * load(pack, KNOT_T + STEPS))
                visits, replans = (alarmed | wanted) & flying, 0
                if visits:
                    record(pack)
                while visits:
                    lane = lowest_bit(visits)
                    visits &= visits - 1
                    verdict = _visit(
                        job, shape, model.earth, base + lane, lane, alarmed >> lane & 1 == 1, calls
                    )
                    flying &= ~((verdict == _LANDED) << lane)
                    replans |= (verdict == REPLAN) << lane

                roll(pack)
                store(pack, rows.POSITION, load3(pack, rows.KNOT_R + 3 * STEPS))
                store(pack, rows.VELOCITY, load3(pack, rows.KNOT_V + 3 * STEPS))
                store(pack, rows.CALLS, load(pack, rows.CALLS) + calls * STEPS)
                while replans:
                    _replan(job, lowest_bit(replans), stepping, model)
                    replans &= replans - 1

    fly.__module__ = advance.__module__  # which names it in the cache
    return kernel(fly)
