"""The choice of each object's step.

A step is chosen for an orbit and holds down to a floor somewhat under its perigee. An object that
sinks through its floor is planned again from there, so decay costs short steps only at the end.
"""

import math
from typing import Any, NamedTuple

from fastprop.kernels.forces.drag import EDGE, JUMP, KINK, LOG_DENSITY, SLOPE, entry_of
from fastprop.kernels.forces.total import Model
from fastprop.kernels.frames.slow_table import EARTH_RATE
from fastprop.kernels.pack import (
    BALLISTIC,
    CHECK_RADIUS2,
    FLOOR,
    NEEDS_STARTUP,
    POSITION,
    RADIATION,
    STEP,
    VELOCITY,
)
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Array

SHORTEST_STEP_S = 1e-4
LONGEST_STEP_S = 7200.0  # so that a start-up stays within the margin of the sky's table
_MOON_REACH_KM = 250_000.0
_LUNAR_FLYBY_RATE = 3e-3  # twice the angular rate of a pass that grazes the Moon
_SLACK_KM = 25.0  # J2 alone moves a low orbit's osculating perigee by up to 20 km


class Stepping(NamedTuple):
    """An integrator's settings."""

    steps_per_orbit: float
    step_s: float  # if not 0, the step of every object
    rtol: float


class _Approach(NamedTuple):
    """The lowest point of an orbit that a step has to serve."""

    radius: float
    speed: float
    climb: float  # the radial speed there
    turning: float  # rad/s
    e: float


# Each of the rates below is the angular rate, in rad/s, of the circular orbit that would need the
# same step. Their factors are empirical; docs/integrators.md has what they achieve.


@inline
def _air_at(height: float, table: Array) -> tuple[float, float]:
    """The density, and one over the scale height."""
    entry = table[entry_of(table, height, 0)]
    d = height - entry[EDGE]
    slope = entry[SLOPE] + entry[KINK] * (d < 0.0)
    return math.exp(entry[LOG_DENSITY] + entry[JUMP] * (d < 0.0) + slope * d), abs(slope)


@inline
def _drag_rate(
    low: _Approach, floor_km: float, now_km: float, now_km_s: float, ballistic: float, air: Any
) -> float:
    if air is None or ballistic == 0.0:
        return 0.0
    rho, steepness = _air_at(floor_km, air.table)
    braking = 500.0 * ballistic * rho  # 1/km
    # Nothing reaches dense air at the speed that it would have in a vacuum. It is slowed within
    # a scale height, and then falls at its terminal speed.
    now = 500.0 * ballistic * _air_at(now_km, air.table)[0] * now_km_s
    most = max(now, low.speed * steepness, 2.0 * math.sqrt(braking * low.turning**2 * low.radius))
    damping = min(braking * low.speed, most)  # 1/s
    # Around perigee the density is a Gaussian in time, of this inverse width.
    passage = low.speed * math.sqrt((low.e + 0.002) / (1.0 + low.e) * steepness / low.radius)
    # The more that drag moves an object, the better that peak has to be resolved.
    weight = min(0.25 * (damping / 1e-10) ** 0.25, 2.5)
    return max(weight * (passage + low.climb * steepness), 10.0 * damping)


@inline
def _environment_rate(low: _Approach, apogee: float, radiation: float, world: Any) -> float:
    if world is None:
        return 0.0
    rate = 0.0
    if world.field.degree:
        # Degree n ripples n times an orbit, and fades with height as (R / r)ⁿ.
        felt = min(world.field.degree, 14.0 / max(math.log(low.radius / world.field.radius), 0.01))
        rate = (low.turning + EARTH_RATE) * (1.0 + felt / 40.0)
    if world.srp and radiation > 0.0:
        rate = max(rate, 2.0 * low.turning)
    if world.moon and apogee > _MOON_REACH_KM:
        rate = max(rate, _LUNAR_FLYBY_RATE)
    return rate


@routine
def select_step(
    column: Array, floor: float, direction: float, stepping: Stepping, model: Model
) -> None:
    """Give an object's column a step, and a floor under `floor`."""
    earth = model.earth
    x, y, z = column[POSITION], column[POSITION + 1], column[POSITION + 2]
    u, v, w = column[VELOCITY], column[VELOCITY + 1], column[VELOCITY + 2]
    radius, speed2 = math.sqrt(x * x + y * y + z * z), u * u + v * v + w * w
    outward = direction * (x * u + y * v + z * w)
    momentum2 = max(radius * radius * speed2 - outward * outward, 0.0)
    energy = speed2 / 2 - earth.mu / radius
    e = math.sqrt(max(1.0 + 2.0 * energy * momentum2 / earth.mu**2, 0.0))
    perigee = momentum2 / earth.mu / (1.0 + e)
    apogee = -earth.mu / energy - perigee if energy < 0.0 else math.inf
    if energy >= 0.0 and outward > 0.0:  # its perigee is behind it for good
        perigee = radius

    ground = earth.radius + earth.reentry
    lowest = min(perigee, floor)
    lowest -= max(_SLACK_KM, 0.03 * (lowest - earth.radius))
    if lowest < ground:  # on its way in: go down by halves
        above = min(radius, floor) - ground
        lowest = ground + max(min(0.5 * above, above - 10.0), 0.0)

    closest = max(perigee, lowest)
    speed = math.sqrt(2.0 * (energy + earth.mu / closest))
    climb = math.sqrt(max(speed * speed - momentum2 / closest**2, 0.0))
    turning = max(speed / closest, math.sqrt(earth.mu / closest**3))
    low = _Approach(closest, speed, climb, turning, e)
    rate = max(
        turning * (1.0 + min(4.0 * e, 1.0)),
        _drag_rate(
            low,
            lowest - earth.radius,
            radius - earth.radius,
            math.sqrt(speed2),
            column[BALLISTIC],
            model.atmosphere,
        ),
        _environment_rate(low, apogee, column[RADIATION], model.environment),
    )
    step = min(stepping.step_s or 2.0 * math.pi / (stepping.steps_per_orbit * rate), LONGEST_STEP_S)
    if stepping.rtol:  # only a first guess
        step = max(step, SHORTEST_STEP_S)
    if step < SHORTEST_STEP_S or step * turning > 1.0:
        step, column[VELOCITY] = SHORTEST_STEP_S, math.nan  # its first step will not converge

    column[STEP] = direction * step
    column[FLOOR] = lowest
    # Between two knots the path dips below both by no more than its chord does.
    column[CHECK_RADIUS2] = max(lowest**2, ground**2 + (step * speed) ** 2 / 4)
    column[NEEDS_STARTUP] = 1.0


@kernel
def select_first_steps(
    checkpoints: Array, direction: float, stepping: Stepping, model: Model
) -> None:
    """The first plan of every object."""
    for i in range(len(checkpoints)):
        select_step(checkpoints[i], math.inf, direction, stepping, model)
