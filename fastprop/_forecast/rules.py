"""Which rule each object follows, told from the orbits alone, and the path that it gives."""

import enum

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Bools, Floats
from fastprop._catalog.columns import Columns
from fastprop._forecast import slots, trends
from fastprop._forecast.drag import Air, coasting
from fastprop._forecast.paths import Paths, Signs
from fastprop._forecast.shells import find_shells, in_fleet, is_synchronous, seems_geostationary
from fastprop._forecast.tracks import Tracks
from fastprop._uncertainty.terms import axis_km

_OBJECTS_PER_BLOCK = 2048  # each has the density of two months
_ARRIVED_KM = 1.0


class Rule(enum.IntEnum):
    COASTS = 0
    COASTS_IN_FLEET = 1  # but it may be parked, and set off at any time
    IN_SHELL = 2
    ON_OWN_LINE = 3
    AT_LONGITUDE = 4
    FOLLOWS_TREND = 5


def follow_rules(
    newest: Columns, tracks: Tracks, air: Air, days: Floats, must_coast: Bools
) -> tuple[NDArray[np.int64], Paths]:
    """Each object's rule, and its path at (objects, knots) days from its epoch."""
    n, elements = len(tracks), tracks.elements
    slope, ceiling_km, has_fleet = np.full(n, np.nan), np.full(n, np.inf), np.zeros(n, bool)
    for shell in find_shells(elements):
        slope[shell.members] = slots.shell_slope(tracks[shell.members], shell)
        fleet, below_km = in_fleet(elements, shell), shell.axis_km - axis_km(elements)
        has_fleet |= fleet
        np.minimum(ceiling_km, below_km, out=ceiling_km, where=fleet & (below_km > _ARRIVED_KM))
    synchronous, motion = is_synchronous(elements), np.zeros((n, 2))
    motion[synchronous] = slots.longitude_motion(newest[synchronous])

    tests = {  # the first that holds counts
        Rule.COASTS: must_coast,
        Rule.IN_SHELL: np.isfinite(slope) & ~slots.falls_through(tracks, slope),
        Rule.AT_LONGITUDE: seems_geostationary(elements)
        | (synchronous & slots.keeps_longitude(tracks, motion)),
        Rule.ON_OWN_LINE: slots.keeps_own_line(tracks),
        Rule.FOLLOWS_TREND: trends.is_manoeuvring(tracks),
        Rule.COASTS_IN_FLEET: has_fleet,
    }
    rules = np.select(list(tests.values()), list(tests), Rule.COASTS)

    paths = Paths(np.zeros(n), np.zeros(days.shape), Signs(*np.zeros((len(Signs._fields), n))))
    for rule in Rule:
        chosen = np.flatnonzero(rules == rule)
        for first in range(0, len(chosen), _OBJECTS_PER_BLOCK):
            rows = chosen[first : first + _OBJECTS_PER_BLOCK]
            match rule:
                case Rule.COASTS | Rule.COASTS_IN_FLEET:
                    part = coasting(tracks[rows], air, days[rows])
                case Rule.IN_SHELL:
                    part = slots.in_shell(tracks[rows], slope[rows], days[rows])
                case Rule.ON_OWN_LINE:
                    part = slots.on_own_line(tracks[rows], days[rows])
                case Rule.AT_LONGITUDE:
                    part = slots.at_longitude(tracks[rows], motion[rows], days[rows])
                case Rule.FOLLOWS_TREND:
                    part = trends.following_trend(tracks[rows], ceiling_km[rows], days[rows])
            paths.drag_km[rows], paths.lead_km[rows] = part.drag_km, part.lead_km
            for whole, values in zip(paths.signs, part.signs, strict=True):
                whole[rows] = values
    return rules, paths
