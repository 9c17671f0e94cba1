"""The choice of each object's step.

A step is chosen for an orbit and holds down to a floor somewhat under its perigee. An object that
sinks through its floor gets a new step there, so decay costs short steps only at the end.
"""

import math
from typing import NamedTuple

from fastprop.kernels.forces.base import Earth, Orbit, limit_steps
from fastprop.kernels.forces.total import Model
from fastprop.kernels.integrators.halving import mean_step
from fastprop.kernels.pack import (
    CHECK_RADIUS2,
    FLOOR,
    LEAST_STEP,
    MAY_VARY,
    MEAN_STEP,
    MOST_STEP,
    NEEDS_STARTUP,
    POSITION,
    SPACING,
    STEP,
    VELOCITY,
)
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, kernel, routine

SHORTEST_STEP_S = 1e-4
LONGEST_STEP_S = 7200.0  # so that a start-up stays within the margin of the frame table
_SLACK_KM = 25.0  # J2 alone moves a low orbit's osculating perigee by up to 20 km
_ROUND_E = 0.02  # below it, J2 moves the osculating perigee too far round to time the step by
# Of drag, each with the largest eccentricity on which it still resolves the kinks of the density.
_SPACINGS = ((2.0, 0.1), (4.0, 0.01))
_MILD = 1.25  # a force that asks for more steps than this, such as a large field, gets them all
_THRIFTY_SHARE = 72 / 84  # of the steps, which a predictor that is made for them allows


class Stepping(NamedTuple):
    """An integrator's settings."""

    steps_per_orbit: float
    step_s: float  # if not 0, the step of every object
    rtol: float
    thrifty: bool = False  # Gauss-Jackson's default, which spares force calls in three ways


@routine
def _rates(orbit: Orbit, stepping: Stepping, model: Model, column: Floats) -> tuple[float, float]:
    """That of all the forces, and that of drag. docs/integrators.md has what they achieve."""
    rate = orbit.angular_rate * (1.0 + min((6.0 if stepping.thrifty else 4.0) * orbit.e, 1.0))
    dated = limit_steps(0.0, model.dated, orbit, column)
    if stepping.thrifty:
        rate *= _THRIFTY_SHARE
        dated *= _THRIFTY_SHARE if dated < _MILD * orbit.angular_rate else 1.0
    rate = max(rate, dated)
    rate = limit_steps(rate, model.undated, orbit, column)
    drag_rate = limit_steps(0.0, model.drag, orbit, column)
    return max(rate, drag_rate), drag_rate


@inline
def _round_orbit(radius: float, earth: Earth) -> Orbit:
    speed, altitude = math.sqrt(earth.mu / radius), radius - earth.radius
    return Orbit(radius, speed, 0.0, speed / radius, 0.0, radius, altitude, altitude, speed)


@inline
def _allow_doubling(column: Floats, orbit: Orbit, stepping: Stepping, model: Model) -> None:
    """Up to the step of a round orbit at the height of the apogee."""
    radius, mu = orbit.apogee_radius, model.earth.mu
    rate, _ = _rates(_round_orbit(radius - _SLACK_KM, model.earth), stepping, model, column)
    most = min(2.0 * math.pi / (stepping.steps_per_orbit * rate), LONGEST_STEP_S)
    period = 2.0 * math.pi * math.sqrt(((orbit.radius + radius) / 2) ** 3 / mu)
    column[MEAN_STEP] = mean_step(column[LEAST_STEP], most, period)
    if column[MEAN_STEP] > column[LEAST_STEP]:
        column[MOST_STEP] = most


@routine
def select_step(
    column: Floats, floor: float, direction: float, stepping: Stepping, model: Model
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
    radial_speed = math.sqrt(max(speed * speed - momentum2 / closest**2, 0.0))
    angular_rate = max(speed / closest, math.sqrt(earth.mu / closest**3))
    orbit = Orbit(
        radius=closest,
        speed=speed,
        radial_speed=radial_speed,
        angular_rate=angular_rate,
        e=e,
        apogee_radius=apogee,
        floor_altitude=lowest - earth.radius,
        present_altitude=radius - earth.radius,
        present_speed=math.sqrt(speed2),
    )
    rate, drag_rate = _rates(orbit, stepping, model, column)
    step = min(stepping.step_s or 2.0 * math.pi / (stepping.steps_per_orbit * rate), LONGEST_STEP_S)
    if stepping.rtol:  # only a first guess
        step = max(step, SHORTEST_STEP_S)
    if step < SHORTEST_STEP_S or step * angular_rate > 1.0:
        step, column[VELOCITY] = SHORTEST_STEP_S, math.nan  # its first step will not converge

    column[STEP], column[SPACING] = direction * step, 1.0
    column[LEAST_STEP] = column[MOST_STEP] = column[MEAN_STEP] = step
    if stepping.thrifty and column[MAY_VARY] and e > _ROUND_E and energy < 0.0 and perigee > lowest:
        _allow_doubling(column, orbit, stepping, model)
    if stepping.thrifty and column[MOST_STEP] == step:
        _, on_floor = _rates(_round_orbit(lowest, earth), stepping, model, column)
        if 4.0 * on_floor < angular_rate:  # the saw-tooth of strong drag would show in velocities
            for spacing, most_e in _SPACINGS:
                if spacing * drag_rate < rate and e < most_e:
                    column[SPACING] = spacing
    column[FLOOR] = lowest
    # Between two knots the path dips below both by no more than its chord does.
    column[CHECK_RADIUS2] = max(lowest**2, ground**2 + (step * speed) ** 2 / 4)
    column[NEEDS_STARTUP] = 1.0


@kernel
def select_first_steps(
    checkpoints: Floats, direction: float, stepping: Stepping, model: Model
) -> None:
    """The first step of every object."""
    for i in range(len(checkpoints)):
        select_step(checkpoints[i], math.inf, direction, stepping, model)
