"""What every force kernel is given, and how one is registered.

A force is a named tuple of its constants and tables, called its terms, and two functions:

    add_acceleration(a, terms, context, pack)   gives `a` plus the force's own, in km/s²
    limit_step(rate, terms, orbit, column)      gives `rate` or the force's own, if that is higher

A rate is the angular rate, in rad/s, of the circular orbit that would need the same step.
"""

from typing import Any, NamedTuple

from fastprop.kernels.simd import cache
from fastprop.kernels.simd.dispatch import fold_by_class
from fastprop.kernels.simd.lanes import Lanes, Vector


class Earth(NamedTuple):
    mu: float  # km³/s²
    radius: float  # km
    j2: float
    flattening: float  # of the surface from which altitude counts
    reentry: float  # the altitude at which an object ends, km


class EarthRotation(NamedTuple):
    """From the axes of integration to the ITRF."""

    x: Vector  # the axes of TEME of date
    y: Vector
    z: Vector
    sidereal: Lanes  # rad, as are the pole's coordinates
    pole_x: Lanes
    pole_y: Lanes


class Context(NamedTuple):
    """What is computed once a force call. The last three hold only if a force has asked."""

    t: Lanes  # s from the lane's t = 0
    r: Vector
    v: Vector
    inv_r: Lanes  # 1 / |r|
    gravity: Vector  # of the point mass and J2
    step: Lanes  # of a sum at a fixed step, which needs kinks and edges allowed for; else 0
    earth: Earth
    sun: Vector  # km
    moon: Vector
    rotation: EarthRotation


class Orbit(NamedTuple):
    """What a step has to serve. The first four are of the orbit's lowest point."""

    radius: float
    speed: float
    radial_speed: float
    angular_rate: float  # rad/s
    e: float
    apogee_radius: float
    floor_altitude: float  # below it, the step is chosen anew
    present_altitude: float
    present_speed: float


_ACCELERATIONS: dict[type, Any] = {}
_STEP_LIMITS: dict[type, Any] = {}

add_accelerations = fold_by_class(_ACCELERATIONS)
limit_steps = fold_by_class(_STEP_LIMITS)


def register_force(terms: type, add_acceleration: Any, limit_step: Any) -> None:
    """Make the two functions those of the force whose terms are of this class."""
    _ACCELERATIONS[terms], _STEP_LIMITS[terms] = add_acceleration, limit_step
    if not terms.__module__.startswith("fastprop.kernels."):
        cache.uncached_types.add(terms.__name__)  # the cache would not see a change in its source
