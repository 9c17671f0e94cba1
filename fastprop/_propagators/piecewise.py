"""Trajectories in legs, each of which has its own source or its own initial state.

This is how an object follows its ephemeris and is integrated beyond it, changes from one element
set to the next, or starts again after a burn. No integrator ever steps across such a change.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._propagators import schedules
from fastprop._propagators.base import Breakpoints, Propagator, Rows
from fastprop._propagators.propagation import Propagation
from fastprop.kernels.schedule import OK, Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag


@dataclass(frozen=True)
class LegGroup:
    """Legs of one kind, in order of their object, then of time. Each is a row of `propagation`."""

    propagation: Propagation
    direction: float  # in which they leave their origins; 0 if times may come in any order
    owners: Ints
    low_s: Floats  # a leg holds from here to just before `high_s`; these count from t = 0
    high_s: Floats
    origins_s: Floats  # the propagation's own t = 0

    def take(self, legs: Ints) -> Self:
        """A copy of some legs."""
        columns = ("owners", "low_s", "high_s", "origins_s")
        kept = {name: getattr(self, name)[legs] for name in columns}
        return replace(self, propagation=self.propagation[legs], **kept)

    def legs_of(self, objects: Ints) -> tuple[Ints, Ints]:
        """Each object's first leg, and how many it has."""
        first = np.searchsorted(self.owners, objects)
        return first, np.searchsorted(self.owners, objects, "right") - first


@dataclass(frozen=True)
class PiecewisePropagator(Propagator):
    """Each object's legs cover all the times that it is asked for, without overlapping."""

    groups: tuple[LegGroup, ...]
    size: int
    direction: float
    frame: str

    exact_velocity = False
    has_knots = True
    jumps = True

    def take(self, rows: Rows) -> Self:
        objects, groups = np.arange(self.size)[rows], []
        for group in self.groups:
            first, counts = group.legs_of(objects)
            if counts.any():
                taken = group.take(schedules.ranges(first, counts))
                groups.append(replace(taken, owners=np.repeat(np.arange(len(objects)), counts)))
        return replace(self, groups=tuple(groups), size=len(objects))

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        lost_from = schedule.count.copy()  # per object: its first time without a state
        for group in self.groups:
            own = schedules.part_of(schedule, group.owners)
            begin, end = self._times_within(group, own)
            counts = end - begin
            if not counts.any():
                continue
            values, found = self._sample_legs(group, own.times, own.first + begin, counts, stop)
            states[schedules.ranges(own.row + begin, counts)] = values
            np.add.at(outcome.calls, group.owners, found.calls)
            for leg in np.flatnonzero((found.status != OK) & (counts > 0)):
                i, row = group.owners[leg], own.row[leg] + begin[leg]
                lost = begin[leg] + np.isnan(states[row : row + counts[leg], 0]).argmax()
                if lost < lost_from[i]:
                    lost_from[i], outcome.status[i] = lost, found.status[leg]
                    outcome.end_s[i] = found.end_s[leg] + group.origins_s[leg]
        schedules.without_ended(schedules.after_first(schedule, lost_from), outcome, states)

    def _times_within(self, group: LegGroup, own: Schedule) -> tuple[Ints, Ints]:
        """For each leg: where in its object's times its own begin and end."""
        if self.direction > 0:
            limits_s = np.nextafter(group.low_s, -np.inf), np.nextafter(group.high_s, -np.inf)
        else:
            limits_s = -group.high_s, -group.low_s
        begin, end = (schedules.count_up_to(own, self.direction, limit) for limit in limits_s)
        return begin, end

    def _sample_legs(
        self, group: LegGroup, times: Floats, first: Ints, counts: Ints, stop: StopFlag
    ) -> tuple[Floats, Outcome]:
        """The states at `counts` times of each leg, from `first` on."""
        propagation, order = group.propagation, np.arange(counts.sum())
        if group.direction == -self.direction:
            # The run comes towards these legs' origins, so each call starts from there afresh.
            propagation = propagation[np.arange(len(propagation))]
            order = np.repeat(2 * np.cumsum(counts) - counts - 1, counts) - order
        since_origin_s = times[schedules.ranges(first, counts)] - np.repeat(group.origins_s, counts)
        values = np.empty((len(order), 6))
        found = propagation.sample(schedules.ragged(since_origin_s[order], counts), values, stop)
        return values[order], found

    def steps_per_s(self) -> Floats:
        most = np.zeros(self.size)
        for group in self.groups:
            np.maximum.at(most, group.owners, group.propagation.propagator.steps_per_s())
        return most

    def breakpoints(self, low_s: float, high_s: float) -> Breakpoints:
        objects = np.concatenate([group.owners for group in self.groups])
        times_s = np.concatenate([group.low_s for group in self.groups])
        inside = np.flatnonzero((times_s > low_s) & (times_s < high_s))
        order = inside[np.lexsort((times_s[inside], objects[inside]))]
        return Breakpoints(objects[order], times_s[order])

    def nearest_knots(self, objects: Ints, times_s: Floats) -> Floats:
        knots_s = times_s.copy()
        for group in self.groups:
            if group.propagation.propagator.has_knots:
                first, counts = group.legs_of(objects)
                lows = Schedule(np.r_[group.low_s, 0.0], first, counts, first)
                begun = schedules.count_up_to(lows, 1.0, times_s)
                legs = first + begun - 1
                inside = np.flatnonzero((begun > 0) & (times_s < group.high_s[legs]))
                legs, origins_s = legs[inside], group.origins_s[legs[inside]]
                nearest = group.propagation.propagator.nearest_knots
                knots_s[inside] = origins_s + nearest(legs, times_s[inside] - origins_s)
        return knots_s
