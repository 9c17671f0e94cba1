"""The loop that flies objects through their schedule, pack by pack, with any integrator.

Nothing that happens to a lane depends on another, and the steps do not depend on the schedule. So
an object's states are the same to the last bit in any company, and in one call or in many.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .atmosphere import ENTRY, HIGH, LOW
from .dense import PIECE_SIZE, build_piece, piece_at
from .endings import REPLAN, examine
from .forces import Model
from .jit import kernel, routine
from .lanes import WIDTH, Array, bits, lowest_bit
from .memory import BATCH, aligned_zeros, load, load3, load_batch, peek, store, store_states
from .pack import (
    ALARM,
    BAND,
    CALLS,
    CHECKPOINT,
    FLOOR,
    FRESH,
    KNOT_R,
    KNOT_T,
    KNOT_V,
    LOWEST,
    NEXT,
    NOT_CONVERGED,
    OK,
    ORIGIN,
    POSITION,
    ROWS,
    SKY_CELL,
    STEP,
    STEPS,
    TAKEN,
    VELOCITY,
    cell,
)
from .planning import Stepping, plan
from .schedule import Outcome, Schedule, blank, put_states


class Workspace(NamedTuple):
    """The memory that one call works in."""

    pack: Array
    piece: Array
    column: Array  # one lane's checkpoint
    done: Array  # per lane: how many of its states are written
    replan: Array  # per lane: the knot from which it takes a new step size


def workspace() -> Workspace:
    per_lane = np.zeros((2, WIDTH), np.int64)
    return Workspace(
        aligned_zeros(ROWS), aligned_zeros(1, PIECE_SIZE), np.zeros(CHECKPOINT), *per_lane
    )


@routine
def _board(
    checkpoints: Array, base: int, direction: float, schedule: Schedule, work: Workspace
) -> int:
    """Load a pack with the objects from `base` on, and return the bits of the lanes in use."""
    pack, flying = work.pack, 0
    for lane in range(WIDTH):
        i = base + lane
        used = i < len(checkpoints) and schedule.count[i] > 0
        for row in range(CHECKPOINT):
            pack[row, lane] = checkpoints[i, row] if used else math.nan
        pack[NEXT, lane] = direction * schedule.times[schedule.first[i]] if used else math.inf
        pack[BAND + LOW, lane] = pack[BAND + HIGH, lane] = math.inf
        pack[BAND + ENTRY, lane] = 0.0
        pack[SKY_CELL, lane] = -1.0
        work.done[lane] = 0
        flying |= used << lane
    return flying


@routine
def _sample(
    until: float,
    direction: float,
    basis: Array,
    schedule: Schedule,
    i: int,
    states: Array,
    work: Workspace,
    lane: int,
) -> int:
    """Write object i's states up to the time `until`, and return the knot of the last."""
    pack, times, first, count = work.pack, schedule.times, schedule.first[i], schedule.count[i]
    done, row, k, limit = work.done[lane], schedule.row[i], 0, direction * until
    while done < count and direction * peek(times, first + done) <= limit and k < STEPS:
        end = direction * cell(pack, KNOT_T + k + 1, lane)
        retried = end == direction * cell(pack, KNOT_T + k, lane)
        if retried or end < direction * peek(times, first + done):
            k += 1
            continue
        build_piece(work.piece, basis, pack, k, lane)
        t = load_batch(times, first + done)
        r, v = piece_at(t, work.piece, pack, k, lane)
        within = min(lowest_bit(~bits(direction * t <= min(end, limit))), count - done)
        if done + BATCH <= count:
            store_states(states, row + done, r, v)
        else:
            put_states(states, row + done, within, r, v)
        done += within
    work.done[lane] = done
    pack[NEXT, lane] = direction * times[first + done] if done < count else math.inf
    return k


@routine
def _replan(
    lane: int, calls: float, direction: float, stepping: Stepping, model: Model, work: Workspace
) -> None:
    """Start a lane again from a knot of the window that it has just flown."""
    pack, column, k = work.pack, work.column, work.replan[lane]
    for row in range(CHECKPOINT):
        column[row] = pack[row, lane]
    for axis in range(3):
        column[POSITION + axis] = pack[KNOT_R + 3 * k + axis, lane]
        column[VELOCITY + axis] = pack[KNOT_V + 3 * k + axis, lane]
    column[ORIGIN], column[TAKEN] = pack[KNOT_T + k, lane], 0.0
    plan(column, column[FLOOR], direction, stepping, model)
    for row in range(CHECKPOINT):
        pack[row, lane] = column[row]


def flight_kernel(begin: Any, advance: Any, record: Any, roll: Any, basis: Array) -> Any:
    """The kernel of the integrator with these parts, each of which takes the pack first.

    begin(pack, model)              starts the lanes that are FRESH
    advance(pack, stepping, model)  takes STEPS steps; sets LOWEST and the last knot; returns the
                                    force calls a step
    record(pack)                    fills in the other knots, when something is to read them
    roll(pack)                      moves what it keeps of its own to the start of the next window
    """

    def fly(
        checkpoints: Array,
        direction: float,
        stepping: Stepping,
        model: Model,
        schedule: Schedule,
        states: Array,
        outcome: Outcome,
        work: Workspace,
        stop: Array,
    ) -> None:
        pack = work.pack
        for base in range(0, len(checkpoints), WIDTH):
            flying = _board(checkpoints, base, direction, schedule, work)
            while flying and not stop[0]:
                if bits(load(pack, FRESH) > 0.0) & flying:
                    begin(pack, model)
                calls = advance(pack, stepping, model)
                alarmed = bits(~(load(pack, LOWEST) >= load(pack, ALARM)))
                wanted = bits(load(pack, NEXT) <= direction * load(pack, KNOT_T + STEPS))
                visits, replans = (alarmed | wanted) & flying, 0
                if visits:
                    record(pack)
                while visits:
                    lane = lowest_bit(visits)
                    visits &= visits - 1
                    i, event, until = base + lane, OK, cell(pack, KNOT_T + STEPS, lane)
                    if alarmed >> lane & 1:
                        event, work.replan[lane], until = examine(
                            model.earth, work.piece, basis, pack, lane
                        )
                    k = STEPS - 1
                    if event != NOT_CONVERGED or work.replan[lane] > 0:
                        k = _sample(until, direction, basis, schedule, i, states, work, lane)
                    finished = work.done[lane] == schedule.count[i]
                    if finished or event > OK:
                        flying &= ~(1 << lane)
                        outcome.calls[i] = cell(pack, CALLS, lane) + calls * (k + 1)
                        for row in range(CHECKPOINT):
                            checkpoints[i, row] = pack[row, lane]
                        pack[STEP, lane] = math.nan  # so that the idle lane looks nothing up
                        if not finished:
                            outcome.status[i], outcome.end_s[i] = event, until
                            blank(states, schedule, i, work.done[lane])
                    elif event == REPLAN:
                        replans |= 1 << lane

                roll(pack)
                store(pack, POSITION, load3(pack, KNOT_R + 3 * STEPS))
                store(pack, VELOCITY, load3(pack, KNOT_V + 3 * STEPS))
                store(pack, CALLS, load(pack, CALLS) + calls * STEPS)
                while replans:
                    _replan(lowest_bit(replans), calls, direction, stepping, model, work)
                    replans &= replans - 1

    fly.__module__ = advance.__module__  # which names it in the cache
    return kernel(fly)
