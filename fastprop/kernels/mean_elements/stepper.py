"""The loop that takes mean orbits through their schedule, a day at a time.

A step drifts half of its time under J2, takes the averaged rates there, and drifts the other half.
Steps end with the days of TAI, so the lanes of a pack share a day's Sun, Moon and air. They do not
depend on the schedule or on other lanes.
"""

import math

from fastprop.kernels.mean_elements.averages import AveragedForces, rates_of
from fastprop.kernels.mean_elements.orbit import Orbit, Rates, changed, drifted, state_of
from fastprop.kernels.pack import lane_value
from fastprop.kernels.schedule import NOT_CONVERGED, REENTERED, Outcome, Schedule, blank
from fastprop.kernels.simd.arrays import Floats, StopFlag
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import (
    WIDTH,
    Lanes,
    bits,
    lane_of,
    lowest_bit,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastprop.kernels.simd.memory import align_stack, load, load3, peek, store
from fastprop.kernels.simd.vector_math import dot

DAY_S = 86400.0
MOST_APOGEE_KM = 200_000.0  # further out, the Moon changes an orbit too much within a revolution
# The columns of an object's checkpoint, and the rows of a pack. Times are from the origin of TAI,
# times the direction of the run. The rates are those of the last step.
AXIS, E, POLE, MEAN, RATES, ZERO_S, NOW_S, BALLISTIC, RADIATION, CALLS = (
    0,
    1,
    4,
    7,
    10,
    18,
    19,
    20,
    21,
    22,
)
CHECKPOINT = 23
_NEXT, _DONE, ROWS = 23, 24, 25

_SHORTEST_S = 30.0
# In a step, the perigee sinks by at most this share of its height over the ground of the air, which
# is a fifth of a scale height. The axis changes by at most the second share.
_MOST_SINKING, _AIR_GROUND_KM, _MOST_SHRINKING = 0.03, 60.0, 0.01


@inline
def _orbit(pack: Floats) -> Orbit:
    return Orbit(load(pack, AXIS), load3(pack, E), load3(pack, POLE), load3(pack, MEAN))


@inline
def _perigee_km(orbit: Orbit, forces: AveragedForces) -> Lanes:
    return orbit.a * (1.0 - sqrt(dot(orbit.e, orbit.e))) - forces.earth.radius


@inline
def _step_s(orbit: Orbit, rates: Rates, forces: AveragedForces) -> Lanes:
    e = sqrt(dot(orbit.e, orbit.e))
    sinking = abs(rates.a * (1.0 - e) - orbit.a * dot(orbit.e, rates.e) / (e + 1e-9))
    room = _MOST_SINKING * maximum(_perigee_km(orbit, forces) - _AIR_GROUND_KM, 10.0)
    longest = minimum(room / sinking, _MOST_SHRINKING * orbit.a / abs(rates.a))
    return maximum(_SHORTEST_S, minimum(longest, DAY_S))


@routine
def _after(orbit: Orbit, rates: Rates, whole: Lanes, part: Lanes, forces: AveragedForces) -> Orbit:
    """After a part of a step. The rates hold for the orbit as it lies in the step's middle."""
    middle = changed(drifted(orbit, 0.5 * whole, forces.earth), rates, part)
    middle = Orbit(orbit.a, middle.e, middle.pole, middle.mean)
    # The first half has drifted with the old axis; half of the part has to do so with the new one.
    middle = drifted(middle, 0.5 * (part - whole), forces.earth)
    sunk = Orbit(orbit.a + rates.a * part, middle.e, middle.pole, middle.mean)
    return drifted(sunk, 0.5 * part, forces.earth)


@inline
def _wanted_s(schedule: Schedule, i: int, done: int, sign: float) -> float:
    if done >= schedule.count[i]:
        return math.inf
    return sign * peek(schedule.times, schedule.first[i] + done)


@routine
def _write(
    pack: Floats,
    base: int,
    lanes: int,
    orbit: Orbit,
    mu: float,
    sign: float,
    schedule: Schedule,
    states: Floats,
) -> None:
    r, v = state_of(orbit, mu)
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        done = int(pack[_DONE, lane])
        for axis in range(3):
            states[schedule.row[base + lane] + done, axis] = lane_of(r[axis], lane)
            states[schedule.row[base + lane] + done, 3 + axis] = lane_of(v[axis], lane)
        pack[_DONE, lane], pack[_NEXT, lane] = (
            done + 1,
            _wanted_s(schedule, base + lane, done + 1, sign),
        )


@routine
def _step(
    pack: Floats,
    base: int,
    day: Floats,
    day_end_s: float,
    sign: float,
    forces: AveragedForces,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
) -> None:
    """One step of the lanes that are in this day and still have a state to give."""
    align_stack()
    orbit, now, calls = _orbit(pack), load(pack, NOW_S), load(pack, CALLS)
    active = (now < day_end_s) & (load(pack, _NEXT) < math.inf)
    rates = Rates(
        load(pack, RATES), load3(pack, RATES + 1), load3(pack, RATES + 4), load(pack, RATES + 7)
    )
    # The first step has no length, and only finds the rates.
    end = minimum(day_end_s, now + where(calls > 0.0, _step_s(orbit, rates, forces), 0.0))
    dt = sign * (end - now)
    middle = drifted(orbit, 0.5 * dt, forces.earth)
    guess = changed(middle, rates, 0.5 * dt)
    rates = rates_of(guess, load(pack, BALLISTIC), load(pack, RADIATION), day, forces)
    after = drifted(changed(middle, rates, dt), 0.5 * dt, forces.earth)

    high, low = _perigee_km(orbit, forces), _perigee_km(after, forces)
    falls = low < forces.earth.reentry
    is_lost = ~falls & ~((after.a > 0.0) & (2.0 * after.a - low < MOST_APOGEE_KM))
    share = where(high > forces.earth.reentry, (high - forces.earth.reentry) / (high - low), 0.0)
    last = where(falls, now + share * (end - now), where(is_lost, now, end)) - load(pack, ZERO_S)
    while bits(active & (load(pack, _NEXT) <= last) & ~is_lost):
        due = bits(active & (load(pack, _NEXT) <= last) & ~is_lost)
        part = sign * (minimum(load(pack, _NEXT), last) - (now - load(pack, ZERO_S)))
        there = _after(orbit, rates, dt, part, forces)
        _write(pack, base, due, there, forces.earth.mu, sign, schedule, states)

    going = active & (load(pack, _NEXT) < math.inf)  # the others keep the start of this step
    ended, going = bits(going & (falls | is_lost)), going & ~(falls | is_lost)
    while ended:
        lane = lowest_bit(ended)
        ended &= ended - 1
        outcome.status[base + lane] = REENTERED if bits(falls) >> lane & 1 else NOT_CONVERGED
        outcome.end_s[base + lane], pack[_NEXT, lane] = sign * lane_of(last, lane), math.inf
        blank(states, schedule, base + lane, int(pack[_DONE, lane]))
    for row, value in (
        (AXIS, after.a),
        (RATES, rates.a),
        (RATES + 7, rates.longitude),
        (NOW_S, end),
        (CALLS, calls + 1.0),
    ):
        store(pack, row, where(going, value, load(pack, row)))
    for row, vector in (
        (E, after.e),
        (POLE, after.pole),
        (MEAN, after.mean),
        (RATES + 1, rates.e),
        (RATES + 4, rates.pole),
    ):
        store(pack, row, where(going, vector, load3(pack, row)))


@kernel
def propagate(
    checkpoints: Floats,
    sign: float,
    days: Floats,
    first_day: int,
    forces: AveragedForces,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
    pack: Floats,
    stop: StopFlag,
) -> None:
    """The states are those of the mean orbits. `days` has a row a day, from `first_day` on."""
    for base in range(0, len(checkpoints), WIDTH):
        lanes = min(WIDTH, len(checkpoints) - base)
        for lane in range(WIDTH):
            for row in range(CHECKPOINT):
                pack[row, lane] = checkpoints[base + lane, row] if lane < lanes else math.nan
            pack[_DONE, lane] = 0.0
            pack[_NEXT, lane] = (
                _wanted_s(schedule, base + lane, 0, sign) if lane < lanes else math.inf
            )
        while not stop[0]:
            now = math.inf
            for lane in range(lanes):
                if lane_value(pack, _NEXT, lane) < math.inf:
                    now = min(now, lane_value(pack, NOW_S, lane))
            if now == math.inf:
                break
            day = math.floor(now / DAY_S)
            row = days[(day if sign > 0.0 else -1 - day) - first_day]
            _step(pack, base, row, (day + 1) * DAY_S, sign, forces, schedule, states, outcome)
        for lane in range(lanes):
            if schedule.count[base + lane]:
                outcome.calls[base + lane] = pack[CALLS, lane]
                for column in range(CHECKPOINT):
                    checkpoints[base + lane, column] = pack[column, lane]
