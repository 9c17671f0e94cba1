"""The loop that takes objects through their schedule, pack by pack, with any integrator.

Nothing that happens to a lane depends on another, and the steps do not depend on the schedule. So
an object's states are the same to the last bit in any company, and in one call or in many.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastprop.kernels import pack as rows
from fastprop.kernels.forces.base import Earth
from fastprop.kernels.forces.total import Model
from fastprop.kernels.frames.slow_table import CHANNELS, INTERVAL_S
from fastprop.kernels.frames.transform import FROZEN, compose, rotate
from fastprop.kernels.integrators.dense_output import (
    INTERPOLANT_SIZE,
    InterpolantBasis,
    build_interpolant,
    interpolate,
)
from fastprop.kernels.integrators.events import CHANGE_STEP, first_event
from fastprop.kernels.integrators.step_size import Stepping, select_step
from fastprop.kernels.pack import CHECKPOINT, KNOT_T, STEPS, lane_value
from fastprop.kernels.schedule import (
    NOT_CONVERGED,
    OK,
    Outcome,
    Schedule,
    blank,
    fetch_ahead,
    put_states,
)
from fastprop.kernels.simd.arrays import Floats, Ints, StopFlag
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import WIDTH, bits, lowest_bit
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

_INTERVAL = 4 * CHANNELS
_EDGE_S = 1e-5  # so near to the end of an interval of the frame table, each time finds its own
RUNNING, DONE = 0, 1  # what `_visit` says, besides CHANGE_STEP


class Workspace(NamedTuple):
    """What one call is to do, and the memory that it works in."""

    checkpoints: Floats  # (objects, CHECKPOINT): where each stands, before the call and after
    direction: float  # 1 or -1
    schedule: Schedule
    states: Floats
    outcome: Outcome
    frame: int  # of the states: FROZEN, TEME or GCRF
    frame_table: Floats
    rotations: Floats  # per lane: the cubic of the rotation to that frame, and then its interval
    pack: Floats
    interpolant: Floats
    column: Floats  # one lane's checkpoint
    done: Ints  # per lane: how many of its states are written
    restart_knot: Ints  # per lane: the knot from which it takes a new step size


def workspace(
    checkpoints: Floats,
    direction: float,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
    frame: int,
    frame_table: Floats,
) -> Workspace:
    return Workspace(
        checkpoints=checkpoints,
        direction=direction,
        schedule=schedule,
        states=states,
        outcome=outcome,
        frame=frame,
        frame_table=frame_table,
        rotations=np.zeros((WIDTH, _INTERVAL + 1)),
        pack=aligned_zeros(rows.ROWS),
        interpolant=aligned_zeros(1, INTERPOLANT_SIZE),
        column=np.zeros(CHECKPOINT),
        done=np.zeros(WIDTH, np.int64),
        restart_knot=np.zeros(WIDTH, np.int64),
    )


@inline
def _wanted_time(work: Workspace, i: int, n: int) -> float:
    """Object i's nth time, times the direction of time; after its last, infinity."""
    if n >= work.schedule.count[i]:
        return math.inf
    return work.direction * peek(work.schedule.times, work.schedule.first[i] + n)


@routine
def load_lanes(work: Workspace, base: int) -> int:
    """Load the pack with the objects from `base` on, and return the bits of the lanes in use."""
    pack, schedule, running = work.pack, work.schedule, 0
    for lane in range(WIDTH):
        i = base + lane
        used = i < len(work.checkpoints) and schedule.count[i] > 0
        for row in range(CHECKPOINT):
            pack[row, lane] = work.checkpoints[i, row] if used else math.nan
        pack[rows.NEXT, lane] = _wanted_time(work, i, 0) if used else math.inf
        pack[rows.AFTER_NEXT, lane] = _wanted_time(work, i, 1) if used else math.inf
        for row in range(rows.BAND, rows.FRAME_INTERVAL):
            pack[row, lane] = 0.0
        pack[rows.FRAME_INTERVAL, lane] = work.rotations[lane, _INTERVAL] = -1.0
        work.done[lane] = 0
        running |= used << lane
    return running


@inline
def _rotation_at(work: Workspace, i: int, lane: int, due: float) -> tuple[float, float]:
    """Compose the rotation for a wanted time. Returns when its interval begins, and its reach."""
    sign, offset = work.direction, lane_value(work.pack, rows.CLOCK + 1, lane)
    passed = math.floor((due + sign * offset) * (1 / INTERVAL_S))
    whole = passed if sign > 0.0 else -1 - passed
    interval = int(lane_value(work.pack, rows.CLOCK, lane)) + whole
    if work.rotations[lane, _INTERVAL] != interval:
        work.rotations[lane, _INTERVAL], axes = interval, work.checkpoints[i, rows.AXES :]
        compose(FROZEN, work.frame, work.frame_table[interval], axes, work.rotations[lane])
    reach = (passed + 1) * INTERVAL_S - sign * offset - _EDGE_S
    return whole * INTERVAL_S - offset, max(reach, due)


@inline
def _sample(work: Workspace, shape: InterpolantBasis, i: int, lane: int, until: float) -> int:
    """Write object i's states up to the time `until`, and return the last knot that they took."""
    pack, interpolant, states = work.pack, work.interpolant, work.states
    times, sign, rotation = work.schedule.times, work.direction, work.rotations[lane]
    first, count, row = work.schedule.first[i], work.schedule.count[i], work.schedule.row[i]
    done, k, limit = work.done[lane], 0, sign * until
    due, zero_s, reach = lane_value(pack, rows.NEXT, lane), 0.0, math.inf
    while due <= limit and k < STEPS:
        begin = lane_value(pack, KNOT_T + k, lane)
        end = lane_value(pack, KNOT_T + k + shape.steps, lane)
        last = min(sign * end, limit)
        while due <= last and end != begin:  # RK45 repeats a knot when it rejects a step
            build_interpolant(interpolant, shape, pack, k, lane)
            if work.frame != FROZEN:
                zero_s, reach = _rotation_at(work, i, lane, due)
            stop = min(last, reach)
            while True:
                t = load_batch(times, first + done)
                within = min(lowest_bit(~bits(sign * t <= stop)), count - done)
                r, v = interpolate(t, interpolant)
                if work.frame != FROZEN:
                    r, v = rotate(r, v, (t - zero_s) * (1 / INTERVAL_S), rotation)
                fetch_ahead(times, first + done, states, row + done)
                if done + BATCH <= count:
                    store_states(states, row + done, r, v)
                else:
                    put_states(states, row + done, within, r, v)
                if done + BATCH >= count or sign * peek(times, first + done + BATCH) > stop:
                    break
                done += BATCH  # not `within`, for which the next batch would have to wait
            done += within
            due = _wanted_time(work, i, done)
        k += shape.steps
    work.done[lane], pack[rows.NEXT, lane] = done, due
    pack[rows.AFTER_NEXT, lane] = _wanted_time(work, i, done + 1)
    return k


@inline
def _visit(
    work: Workspace,
    shape: InterpolantBasis,
    earth: Earth,
    i: int,
    lane: int,
    needs_check: bool,
    calls: int,
) -> int:
    """Take from the window what object i needs, and save its lane if it is done or has ended."""
    pack, event, knot, until = work.pack, OK, STEPS, lane_value(work.pack, KNOT_T + STEPS, lane)
    if needs_check:
        event, knot, until = first_event(earth, shape, work.interpolant, pack, lane)
    work.restart_knot[lane] = reached = knot
    if event != NOT_CONVERGED or knot > 0:
        reached = _sample(work, shape, i, lane, until)
    if work.done[lane] < work.schedule.count[i]:
        if event in (OK, CHANGE_STEP):
            return CHANGE_STEP if event == CHANGE_STEP else RUNNING
        work.outcome.status[i], work.outcome.end_s[i], reached = event, until, knot
        blank(work.states, work.schedule, i, work.done[lane])
    work.outcome.calls[i] = lane_value(pack, rows.CALLS, lane) + calls * reached
    for row in range(CHECKPOINT):
        work.checkpoints[i, row] = pack[row, lane]
    for row in (rows.STEP, rows.SPACING, rows.MOST_STEP):
        pack[row, lane] = math.nan  # so that the idle lane looks nothing up, and asks for nothing
    return DONE


@routine
def _change_step(work: Workspace, lane: int, stepping: Stepping, model: Model) -> None:
    """Start a lane again from a knot of the window that it has just taken."""
    pack, column, k = work.pack, work.column, work.restart_knot[lane]
    for row in range(CHECKPOINT):
        column[row] = pack[row, lane]
    for axis in range(3):
        column[rows.POSITION + axis] = pack[rows.KNOT_R + 3 * k + axis, lane]
        column[rows.VELOCITY + axis] = pack[rows.KNOT_V + 3 * k + axis, lane]
    column[rows.ORIGIN], column[rows.TAKEN] = pack[KNOT_T + k, lane], 0.0
    select_step(column, column[rows.FLOOR], work.direction, stepping, model)
    for row in range(CHECKPOINT):
        pack[row, lane] = column[row]


def integrator_kernel(
    begin: Any, advance: Any, record: Any, roll: Any, shape: InterpolantBasis
) -> Any:
    """The kernel of the integrator with these parts.

    begin(pack, model)              starts the lanes that are NEEDS_STARTUP
    advance(pack, stepping, model)  takes STEPS steps, sets LEAST_RADIUS2 and the last knot,
                                    and returns the force calls a step
    record(pack, whole, model)      fills in the other knots: all, or those that wanted states read
    roll(pack, model)               moves what it keeps of its own to the start of the next window
    """

    def propagate(work: Workspace, stepping: Stepping, model: Model, stop: StopFlag) -> None:
        pack = work.pack
        for base in range(0, len(work.checkpoints), WIDTH):
            running = load_lanes(work, base)
            while running and not stop[0]:
                if bits(load(pack, rows.NEEDS_STARTUP) > 0.0) & running:
                    begin(pack, model)
                calls = advance(pack, stepping, model)
                needs_check = bits(
                    ~(load(pack, rows.LEAST_RADIUS2) >= load(pack, rows.CHECK_RADIUS2))
                )
                wanted = bits(load(pack, rows.NEXT) <= work.direction * load(pack, KNOT_T + STEPS))
                visits, restarts = (needs_check | wanted) & running, 0
                if visits:
                    record(pack, (needs_check & running) != 0, model)
                while visits:
                    lane = lowest_bit(visits)
                    visits &= visits - 1
                    checked = needs_check >> lane & 1 == 1
                    verdict = _visit(work, shape, model.earth, base + lane, lane, checked, calls)
                    running &= ~((verdict == DONE) << lane)
                    restarts |= (verdict == CHANGE_STEP) << lane

                roll(pack, model)
                store(pack, rows.POSITION, load3(pack, rows.KNOT_R + 3 * STEPS))
                store(pack, rows.VELOCITY, load3(pack, rows.KNOT_V + 3 * STEPS))
                store(pack, rows.CALLS, load(pack, rows.CALLS) + calls * STEPS)
                while restarts:
                    _change_step(work, lowest_bit(restarts), stepping, model)
                    restarts &= restarts - 1

    propagate.__module__ = advance.__module__  # which names it in the cache
    return kernel(propagate)
