"""Coasting: how drag moves an object along its orbit, in the weather as it is known.

A set's B* is the drag of the days before its epoch. Divided by the density of those days it gives
the object's own share, and that times the density to come gives the drag to come. The first day or
so is left to the set, since the air of today is much like that of yesterday.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._catalog.columns import ECCENTRICITY
from fastprop._forces import msis_table
from fastprop._forces.msis import MSIS
from fastprop._forecast.lines import integral, line_through, median, root_mean_square
from fastprop._forecast.paths import Paths, Signs
from fastprop._forecast.shells import RISING_KM
from fastprop._forecast.tracks import Tracks, km_day_per_km
from fastprop._uncertainty.terms import axis_km
from fastprop.kernels.analytic.sgp4_init import RADIUS_KM
from fastprop.kernels.forces.msis import MEAN, NODE_S

_STEP_DAYS = NODE_S / time.DAY_S
_PAST_DAYS = 28
_PERSISTENCE_DAYS = 1.5
# A set is fitted to about the time in which drag moves the object so far, within these days.
_ARC_KM, _ARC_DAYS = 45.0, (2.5, 12.0)
_WEAK_DRAG_KM = 0.05  # in a day. Below it, B* is mostly sunlight and noise
_SAME_HEIGHT_KM = 10.0
_RESPONSE = 0.85  # to the model's changes of density, in their logarithm, since those are forecasts
# One set does not show what air it was fitted to, so it gets only a part of the correction.
_TRUST_IN_ONE_SET = 0.5
_ABOVE_PERIGEE_KM = 30.0  # where an eccentric orbit meets its drag


@dataclass(frozen=True)
class Air:
    """NRLMSIS's mean density over the globe, by date and height. Beyond its dates it is steady."""

    first_day: float  # from the start
    log_density: Floats  # (heights, dates)

    @classmethod
    def of(cls, model: MSIS | None, start: int, days: float) -> Self:
        if model is None:
            return cls(0.0, np.zeros((len(msis_table.LEVELS_KM), 2)))
        now = start / time.NS / NODE_S
        first, last = int(now - _PAST_DAYS / _STEP_DAYS), int(now + days / _STEP_DAYS)
        table = msis_table.tabulate(model, first, last)[:, :, MEAN].T.astype(float)
        return cls(
            (first + 0.5 - now) * _STEP_DAYS,
            _RESPONSE * (table - table.mean(axis=1, keepdims=True)),
        )

    def met_by(self, tracks: Tracks) -> "Exposure":
        a, e = axis_km(tracks.elements), tracks.elements[:, ECCENTRICITY]
        height_km = a * (1 - e) - RADIUS_KM + np.minimum(a * e, _ABOVE_PERIGEE_KM)
        level = np.interp(
            height_km, msis_table.LEVELS_KM[:-1], np.arange(len(self.log_density) - 1)
        )
        below, share = level.astype(int), (level % 1)[:, None]
        density = np.exp(
            (1 - share) * self.log_density[below] + share * self.log_density[below + 1]
        )
        once = integral(density, _STEP_DAYS)
        return Exposure(self.first_day + tracks.age_days, density, once, integral(once, _STEP_DAYS))


@dataclass(frozen=True)
class Exposure:
    """Each object's relative density on a row of dates, and its first two integrals."""

    first_days: Floats  # from each object's epoch
    density: Floats
    once: Floats
    twice: Floats

    def at(self, days: Floats) -> tuple[Floats, Floats, Floats]:
        """The three at (objects, times) days from the epoch."""
        days = days - self.first_days[:, None]
        node = np.nan_to_num(days / _STEP_DAYS).round().clip(0, self.density.shape[1] - 1)
        density, once, twice = (
            np.take_along_axis(table, node.astype(int), axis=1)
            for table in (self.density, self.once, self.twice)
        )
        rest = days - node * _STEP_DAYS
        return density, once + density * rest, twice + (once + density * rest / 2) * rest

    def moved(self, since_days: Floats, days: Floats) -> Floats:
        """By a drag of 1 km in a day at unit density. In steady air, the time squared."""
        (_, once, before), after = self.at(since_days), self.at(days)[2]
        return 2 * (after - before - once * (days - since_days))


def own_drag_km(tracks: Tracks, air: Exposure) -> Floats:
    """At unit density: from the newest set, the other sets, and how the mean motion has grown."""
    arc_days = np.sqrt(_ARC_KM / np.maximum(abs(tracks.drag_km[:, :1]), 1e-9)).clip(*_ARC_DAYS)
    each = tracks.drag_km * arc_days**2 / air.moved(tracks.days, tracks.days - arc_days)
    # A set from another height, or one whose B* stood for thrust, says nothing of today's drag.
    height_km = tracks.drift_km_day / km_day_per_km(tracks.elements)[:, None]
    alike = (abs(height_km) < _SAME_HEIGHT_KM) & (tracks.drag_km > RISING_KM)
    alike[:, 0] = True
    newest, typical = each[:, 0], median(np.where(alike, each, np.nan))
    _, seen = line_through(2 * air.at(tracks.days)[1], tracks.drift_km_day, least_scatter=1.0)
    is_plausible = tracks.has_history & (alike | np.isnan(each)).all(axis=1)
    is_plausible &= abs(seen - typical) < abs(typical) / 2  # else it burnt
    past = (typical + np.where(is_plausible, seen, typical)) / 2
    weight = 0.6 * abs(typical) / (abs(typical) + _WEAK_DRAG_KM)
    return newest + weight * (past - newest)


def coasting(tracks: Tracks, air: Air, days: Floats) -> Paths:
    """At (objects, knots) days from the epochs."""
    met, step = air.met_by(tracks), np.diff(days[:, :2])
    own, newest = own_drag_km(tracks, met)[:, None], tracks.drag_km[:, :1]
    density = (met.at(days + step / 2)[1] - met.at(days - step / 2)[1]) / step
    lasting = np.exp(-days / _PERSISTENCE_DAYS)
    trust = np.where(tracks.has_history, 1.0, _TRUST_IN_ONE_SET)[:, None]
    drag = newest + trust * (1 - lasting) * (own * density - newest)
    # SGP4 flies the first week's mean, since it knows how drag grows as the orbit sinks.
    in_week = days <= np.maximum(tracks.age_days[:, None], 0) + 7
    steady = np.mean(drag, axis=1, where=in_week, keepdims=True)
    lead_km = integral(integral(2 * (drag - steady), step), step)

    once = met.at(tracks.days)[1]
    unexplained = root_mean_square(tracks.drift_km_day - 2 * own * (once - once[:, :1]))
    strength = np.maximum(abs(steady), abs(newest))[:, 0]
    return Paths(steady[:, 0], lead_km, Signs(strength, unexplained, abs(steady - newest)[:, 0]))
