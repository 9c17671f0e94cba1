"""Tracks: where each object has been along its orbit, by its element sets of the last two weeks.

All is measured from the object's reference: its newest set, flown by SGP4 without drag. Drag and
thrust change little but the place along the orbit, so a forecast is a curve in that one dimension.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import MU_KM3_S2
from fastprop._catalog.columns import BSTAR, ECCENTRICITY, INCLINATION, MEAN_MOTION, Columns
from fastprop._catalog.history import by_id_and_epoch
from fastprop._propagators import schedules
from fastprop._propagators.sgp4 import Sgp4Propagator
from fastprop._propagators.short_periods import equation_of_centre
from fastprop._uncertainty.terms import axis_km, decay_rate_km_day, mean_speed_km_s
from fastprop.kernels.analytic.sgp4_init import J2, RADIUS_KM

HISTORY_DAYS = 14
_SETS_PER_DAY = 3  # at most. More than that repeat the same observations
_LEAST_SETS, _LEAST_DAYS = 5, 4.0  # of a history that says more than its newest set


@dataclass(frozen=True)
class Tracks:
    """A row an object. The columns are its sets, newest first, and NaN where it has no more."""

    elements: Floats  # (objects, 7), of the newest set
    age_days: Floats  # (objects,), of the newest set at the start
    days: Floats  # from the newest set's epoch, so none is positive
    ahead_km: Floats  # of the reference
    drift_km_day: Floats  # how fast the set's mean motion takes it ahead of the reference
    drag_km: Floats  # how far the set's B* takes it ahead in a day; in t days, t² times as far

    def __len__(self) -> int:
        return len(self.elements)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def has_history(self) -> Bools:
        enough = np.isfinite(self.days).sum(axis=1) >= _LEAST_SETS
        return enough & (np.fmin.reduce(self.days, axis=1) <= -_LEAST_DAYS)


def tracks_of(sets: Columns, newest: Ints, start: int) -> Tracks:
    """For the objects whose newest sets are those rows."""
    owners, rows = _recent_sets(sets, newest)
    place = np.arange(len(rows)) - np.searchsorted(owners, owners)
    reference = sets[newest]

    def table(values: Floats) -> Floats:
        cells = np.full((len(newest), place.max(initial=0) + 1), np.nan)
        cells[owners, place] = values
        return cells

    elements, own = sets.elements[rows], reference.elements[owners]
    days = table(time.seconds_between(reference.epochs[owners], sets.epochs[rows]) / time.DAY_S)
    drift = table((latitude_rate(elements) - latitude_rate(own)) * axis_km(own))
    # The mean motions say roughly how far ahead each set is, which settles the whole turns.
    rough_km = np.zeros_like(days)
    rough_km[:, 1:] = np.cumsum((drift[:, 1:] + drift[:, :-1]) / 2 * np.diff(days), axis=1)
    ahead = np.zeros(len(rows))
    older = place > 0
    ahead[older] = ahead_km(
        reference, owners[older], sets[rows[older]], rough_km[owners, place][older]
    )
    known = np.isfinite(table(ahead))
    return Tracks(
        reference.elements,
        time.seconds_between(reference.epochs, start) / time.DAY_S,
        *(
            np.where(known, x, np.nan)
            for x in (days, table(ahead), drift, table(drag_km(elements)))
        ),
    )


def _recent_sets(sets: Columns, newest: Ints) -> tuple[Ints, Ints]:
    """The object and the row of each set that counts, by object and then from the newest back."""
    ids = sets.ids[newest]
    order = np.argsort(ids, kind="stable")
    rows = by_id_and_epoch(sets, np.flatnonzero(np.isin(sets.ids, ids)))[::-1]
    owners = order[np.searchsorted(ids[order], sets.ids[rows])]
    # Objects that share an id have no history, since nobody knows whose each set is.
    _, which, counts = np.unique(ids, return_inverse=True, return_counts=True)
    back_ns = sets.epochs[newest[owners]] - sets.epochs[rows]
    counted = (
        (back_ns >= 0) & (back_ns <= HISTORY_DAYS * time.DAY_NS) & (counts[which[owners]] == 1)
    )
    owners, rows = np.r_[np.arange(len(newest)), owners[counted]], np.r_[newest, rows[counted]]
    period = np.r_[np.zeros(len(newest), np.int64), back_ns[counted] * _SETS_PER_DAY // time.DAY_NS]
    _, first = np.unique(owners * (HISTORY_DAYS * _SETS_PER_DAY + 1) + period, return_index=True)
    return owners[first], rows[first]


def latitude_rate(elements: Floats) -> Floats:
    """Of the mean argument of latitude, in radians a day, to first order in J₂."""
    p = axis_km(elements) * (1 - elements[:, ECCENTRICITY] ** 2) / RADIUS_KM
    of_perigee = 0.75 * J2 / p**2 * (5 * np.cos(elements[:, INCLINATION]) ** 2 - 1)
    return 1440 * elements[:, MEAN_MOTION] * (1 + of_perigee)


def km_day_per_km(elements: Floats) -> Floats:
    """How fast an orbit drifts ahead for each kilometre that it is lower."""
    return 1.5 * 1440 * elements[:, MEAN_MOTION]


def drag_km(elements: Floats) -> Floats:
    sinking_km_day = np.sign(elements[:, BSTAR]) * decay_rate_km_day(elements)
    return km_day_per_km(elements) * sinking_km_day / 2


def ahead_km(newest: Columns, owners: Ints, sets: Columns, rough_km: Floats) -> Floats:
    """How far each set is ahead of its owner's reference at its own epoch. `owners` ascend."""
    positions = _states(sets, np.ones(len(sets), np.int64), np.zeros(len(sets)))[:, :3]
    times_s = time.seconds_between(newest.epochs[owners], sets.epochs)
    speed, rate = (
        mean_speed_km_s(newest.elements)[owners],
        newest.elements[owners, MEAN_MOTION] / 60,
    )
    lead_s, counts = rough_km / speed, np.bincount(owners, minlength=len(newest))
    for _ in range(2):  # the second time, both are at one place and share their periodic terms
        states = reference_states(newest, counts, times_s + np.nan_to_num(lead_s))
        lead_s += mean_anomaly_to(positions, states) / rate
    return lead_s * speed


def reference_states(newest: Columns, counts: Ints, times_s: Floats) -> Floats:
    """At so many times for each object, counted from its epoch."""
    elements = newest.elements.copy()
    elements[:, BSTAR] = 0.0
    return _states(replace(newest, elements=elements), counts, times_s)


def _states(sets: Columns, counts: Ints, times_s: Floats) -> Floats:
    states = np.full((len(times_s), 6), np.nan)
    schedule, outcome = schedules.ragged(times_s, counts), schedules.blank_outcome(len(sets))
    Sgp4Propagator.of(sets, sets.epochs).sample(schedule, states, outcome, np.zeros(1, np.uint8))
    return states


def mean_anomaly_to(positions: Floats, states: Floats) -> Floats:
    """From each state to the direction of a position, along the state's orbit; within ±π."""
    r, v = states[:, :3], states[:, 3:]
    momentum = np.cross(r, v)
    pole, here, there = (x / np.linalg.norm(x, axis=1)[:, None] for x in (momentum, r, positions))
    e = np.cross(v, momentum) / MU_KM3_S2 - here
    root = np.sqrt(np.maximum(1 - np.sum(e * e, axis=1), 0.0))

    def past_mean(direction: Floats) -> Floats:
        e_cos, e_sin = np.sum(e * direction, axis=1), np.sum(np.cross(pole, e) * direction, axis=1)
        return equation_of_centre(e_cos, e_sin, root)

    angle = np.arctan2(np.sum(np.cross(pole, here) * there, axis=1), np.sum(here * there, axis=1))
    return angle - past_mean(there) + past_mean(here)
