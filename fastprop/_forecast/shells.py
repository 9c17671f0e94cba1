"""Shells: many satellites in several planes, at one inclination and one height.

Drag would soon spread them in height, so they must be holding their places. The pieces of a fresh
break-up and a flock without engines are close in height too, but they share one plane.
"""

from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import EARTH_RATE_RAD_S
from fastprop._catalog.columns import ECCENTRICITY, INCLINATION, MEAN_MOTION, NODE, Columns
from fastprop._forecast.tracks import drag_km, latitude_rate
from fastprop._uncertainty.terms import axis_km

_LEAST_MEMBERS = 12
_MOST_ECCENTRICITY = 0.01
_INCLINATION_RAD = np.radians(0.1)
# From the shell's semi-major axis: most members, those on a detour, and the background.
_CORE_KM, _MEMBER_KM, _BACKGROUND_KM = 0.15, 0.5, 1.5
_MOST_ALIGNMENT = 0.7  # the length of the mean of the nodes' unit vectors; 1 in a single plane
_LEAST_DRAG_KM = 0.15  # in weaker drag a shell lasts without thrust, and SGP4 does well
_LOOSEST_KM_DAY = 4.0  # of the members' drifts, besides what a day's drag adds
# A set describes the coasting between two burns, and its mean motion is that near the end. Within
# a fixed box, the drift at that point grows as the root of the drag. This is the factor, in √km.
_SAW_TOOTH = 2.5
_FLEET_RAD = np.radians(0.03)
_FLEET_BELOW_KM, _FLEET_ABOVE_KM = 400.0, 10.0
_GEOSTATIONARY_RAD, _SYNCHRONOUS_KM_DAY = np.radians(0.3), 30.0
RISING_KM = -5.0  # of drag in a day. A B* that lifts an orbit this fast stands for thrust


class Shell(NamedTuple):
    members: Ints
    inclination: float
    axis_km: float
    latitude_rate: float  # rad/day


def find_shells(elements: Floats) -> list[Shell]:
    """Among one element set an object, the most crowded first."""
    inclination, a = elements[:, INCLINATION], axis_km(elements)
    free = elements[:, ECCENTRICITY] < _MOST_ECCENTRICITY
    cells = np.round(np.column_stack([inclination / _INCLINATION_RAD, a / _CORE_KM]))[free]
    cells, counts = np.unique(cells, axis=0, return_counts=True)
    drag, rates, shells = drag_km(elements), latitude_rate(elements), []
    for cell in cells[np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= 4)]]:
        tilt, height = cell * (_INCLINATION_RAD, _CORE_KM)
        core = free & (abs(inclination - tilt) < _INCLINATION_RAD) & (abs(a - height) < _CORE_KM)
        if not core.any():
            continue
        tilt, height = np.median(inclination[core]), np.median(a[core])
        gap_km = np.where(
            free & (abs(inclination - tilt) < _INCLINATION_RAD), abs(a - height), np.inf
        )
        core, members = np.flatnonzero(gap_km < _CORE_KM), np.flatnonzero(gap_km < _MEMBER_KM)
        stands_out = len(core) >= max(
            _LEAST_MEMBERS, 0.4 * np.count_nonzero(gap_km < _BACKGROUND_KM)
        )
        if stands_out and _is_held(elements[core, NODE], drag[core], rates[core] * height):
            rate = _held_speed(drag[core], rates[core] * height) / height
            shells.append(Shell(members, float(tilt), float(height), rate))
            free[members] = False
    return shells


def _is_held(nodes: Floats, drag: Floats, speeds_km_day: Floats) -> bool:
    typical_drag = np.percentile(abs(drag), 75)
    scatter = 1.5 * np.median(abs(speeds_km_day - np.median(speeds_km_day)))
    in_several_planes = abs(np.exp(1j * nodes).mean()) < _MOST_ALIGNMENT
    is_tight = scatter < _LOOSEST_KM_DAY + typical_drag
    return bool(in_several_planes and is_tight and typical_drag > _LEAST_DRAG_KM)


def _held_speed(drag: Floats, speeds_km_day: Floats) -> float:
    """A weighted median, in which the sets that need the least correction count most."""
    speeds = speeds_km_day - _SAW_TOOTH * np.sign(drag) * np.sqrt(abs(drag))
    order = np.argsort(speeds)
    weights = np.cumsum(1 / np.sqrt(1 + abs(drag[order])))
    return float(speeds[order[np.searchsorted(weights, weights[-1] / 2)]])


def in_fleet(elements: Floats, shell: Shell) -> Bools:
    """The objects that may be on their way up to a shell, or down from it."""
    below_km = shell.axis_km - axis_km(elements)
    return (
        (abs(elements[:, INCLINATION] - shell.inclination) < _FLEET_RAD)
        & (elements[:, ECCENTRICITY] < _MOST_ECCENTRICITY)
        & (below_km < _FLEET_BELOW_KM)
        & (below_km > -_FLEET_ABOVE_KM)
    )


def in_one_shell(first: Floats, second: Floats) -> Bools:
    """For the elements of pairs of objects that both keep their stations."""
    return (
        (abs(first[:, INCLINATION] - second[:, INCLINATION]) < _INCLINATION_RAD)
        & (abs(axis_km(first) - axis_km(second)) < 2 * _MEMBER_KM)
        & ~is_synchronous(first)
    )


def seems_geostationary(elements: Floats) -> Bools:
    """At rest over the equator. Without thrust the inclination grows by 0.8° a year."""
    return is_synchronous(elements) & (elements[:, INCLINATION] < _GEOSTATIONARY_RAD)


def is_synchronous(elements: Floats) -> Bools:
    drift = (1440 * elements[:, MEAN_MOTION] - time.DAY_S * EARTH_RATE_RAD_S) * axis_km(elements)
    return (abs(drift) < _SYNCHRONOUS_KM_DAY) & (elements[:, ECCENTRICITY] < _MOST_ECCENTRICITY)


def may_thrust(sets: Columns) -> Bools:
    """The objects that, by one element set each, seem to hold a place or to change their orbit."""
    found = np.zeros(len(sets), bool)
    rows = np.flatnonzero(sets.comes_from_set)
    elements = sets.elements[rows]
    found[rows] = is_rising(elements) | seems_geostationary(elements)
    for shell in find_shells(elements):
        found[rows[shell.members]] = found[rows[in_fleet(elements, shell)]] = True
    return found


def is_rising(elements: Floats) -> Bools:
    """By B*. Sunlight lifts light debris too, but it makes their orbits eccentric."""
    return (drag_km(elements) < RISING_KM) & (elements[:, ECCENTRICITY] < _MOST_ECCENTRICITY)
