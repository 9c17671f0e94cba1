"""The choice of each object's step.

A step is chosen for an orbit and holds down to a floor somewhat under its perigee. An object that
sinks through its floor is planned again from there, so decay costs short steps only at the end.
"""

import math
from typing import Any, NamedTuple

from .atmosphere import EDGE, LOG_DENSITY, SLOPE, entry_of
from .forces import Model
from .jit import inline, kernel, routine
from .lanes import Array
from .pack import ALARM, BALLISTIC, FLOOR, FRESH, POSITION, STEP, VELOCITY

SHORTEST_STEP_S = 1e-4
LONGEST_STEP_S = 7200.0
_SLACK_KM = 25.0  # J2 alone moves a low orbit's osculating perigee by up to 20 km


class Stepping(NamedTuple):
    """An integrator's settings."""

    steps_per_orbit: float
    step_s: float  # if not 0, the step of every object
    rtol: float


@inline
def _drag_rate(
    height: float, e: float, speed: float, climb: float, ballistic: float, radius: float, air: Any
) -> float:
    """How fast drag changes at an altitude, in rad/s of an orbit that needs the same step."""
    if air is None or ballistic == 0.0:
        return 0.0
    entry = air.table[entry_of(air.table, height, 0)]
    steepness = abs(entry[SLOPE])
    rho = math.exp(entry[LOG_DENSITY] + entry[SLOPE] * (height - entry[EDGE]))
    damping = 500.0 * ballistic * rho * speed  # 1/s
    # The density peaks at perigee like a Gaussian of this inverse width in time.
    passage = speed * math.sqrt((e + 0.002) / (1.0 + e) * steepness / radius) + climb * steepness
    # The more that drag moves the object, the better its peak has to be resolved.
    weight = min((damping / 1e-10) ** 0.25 * 0.06, 1.0)
    return max(passage * weight, 10.0 * damping)


@routine
def plan(column: Array, floor: float, direction: float, stepping: Stepping, model: Model) -> None:
    """Give an object's column a step, and a floor under `floor`."""
    earth = model.earth
    x, y, z = column[POSITION], column[POSITION + 1], column[POSITION + 2]
    u, v, w = column[VELOCITY], column[VELOCITY + 1], column[VELOCITY + 2]
    radius, speed2 = math.sqrt(x * x + y * y + z * z), u * u + v * v + w * w
    momentum2 = max(radius * radius * speed2 - (x * u + y * v + z * w) ** 2, 0.0)
    energy = speed2 / 2 - earth.mu / radius
    e = math.sqrt(max(1.0 + 2.0 * energy * momentum2 / earth.mu**2, 0.0))
    perigee = momentum2 / earth.mu / (1.0 + e)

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
    rate = max(
        turning * (1.0 + min(4.0 * e, 1.0)),
        _drag_rate(
            lowest - earth.radius, e, speed, climb, column[BALLISTIC], closest, model.atmosphere
        ),
    )
    step = stepping.step_s or min(2.0 * math.pi / (stepping.steps_per_orbit * rate), LONGEST_STEP_S)
    if (not stepping.step_s and step < SHORTEST_STEP_S) or step * turning > 1.0:
        step, column[VELOCITY] = SHORTEST_STEP_S, math.nan  # its first step will not converge

    column[STEP] = direction * step
    column[FLOOR] = lowest
    # Between two knots the path dips below both by no more than its chord does.
    column[ALARM] = max(lowest**2, ground**2 + (step * speed) ** 2 / 4)
    column[FRESH] = 1.0


@kernel
def plan_all(checkpoints: Array, direction: float, stepping: Stepping, model: Model) -> None:
    """The first plan of every object."""
    for i in range(len(checkpoints)):
        plan(checkpoints[i], math.inf, direction, stepping, model)
