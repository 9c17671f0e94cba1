"""Laying out the legs of objects that have an ephemeris, a history of element sets, or burns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._catalog.columns import Columns, Kind
from fastprop._catalog.history_rules import history_legs
from fastprop._frames.slow_table import FrameTable, intervals_between
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.base import Coverage, Propagator
from fastprop._propagators.from_states import in_axes_of_start, propagator_from_states
from fastprop._propagators.options import RunOptions
from fastprop._propagators.piecewise import LegGroup, PiecewisePropagator
from fastprop._propagators.propagation import Propagation
from fastprop._propagators.sources import SOURCES, Source, sources_in
from fastprop.kernels.schedule import Outcome

# A leg takes over this long before its instant. So a time that is meant to be that instant falls in
# the later leg whatever its rounding, and no change falls on the round edge of a screening's slab.
LEAD_S = 1e-6


class Legs(NamedTuple):
    """Per leg: its object, and when it holds, in seconds from that object's start."""

    owners: Ints
    low_s: Floats
    high_s: Floats

    def take(self, rows: Ints | Bools) -> "Legs":
        return Legs(self.owners[rows], self.low_s[rows], self.high_s[rows])


class Origins(NamedTuple):
    """Per leg: the state from which it is integrated, in the axes of its object's start."""

    instants: Ints
    states: Floats
    outcome: Outcome  # of those that never got there; the ends count from the object's start


class LegBuilder:
    """Collects the groups of legs of some objects, for a run from `low_s` to `high_s` of each."""

    def __init__(
        self, columns: Columns, options: RunOptions, pool: WorkerPool, low_s: Floats, high_s: Floats
    ) -> None:
        self.columns, self.options, self.pool = columns, options, pool
        self.starts = options.starts(columns)
        self.low_s, self.high_s = low_s, high_s
        self.groups: list[LegGroup] = []

    def seconds(self, owners: Ints, instants: Ints) -> Floats:
        return time.seconds_between(self.starts[owners], instants)

    def add_free_flight(self, first_burns: Ints) -> None:
        """Every object as if it had no burn. `first_burns` has instants, or else the starts."""
        columns, follows = self.columns, self.options.follows_sources
        left = ~columns.has_history
        if len(rows := np.flatnonzero(~left)):
            self._add_histories(rows)
        for source, has_it in sources_in(columns):
            rows = np.flatnonzero(left & has_it)
            if len(rows) and follows:
                self._add_followed(source, rows)
            elif len(rows) and not source.has_state_vector:
                instants = np.minimum(first_burns[rows], self.starts[rows])
                origins = self._origins_from(source, columns[rows], rows, instants)
                self._add_both_ways(_all_time(rows), columns[rows], origins)
            else:
                continue
            left[rows] = False
        if len(rows := np.flatnonzero(left)):
            own = columns[rows]
            states = in_axes_of_start(own.states, own.epochs, own.frames, self.starts[rows])
            origins = Origins(own.epochs, states, schedules.blank_outcome(len(rows)))
            self._add_both_ways(_all_time(rows), own, origins)

    def add_integrated(
        self,
        legs: Legs,
        columns: Columns,
        origins: Origins,
        direction: float,
        thrust: Floats | None = None,
    ) -> None:
        """Legs that leave their origins in one direction. `columns` has their coefficients."""
        if not len(legs.owners):
            return
        options, origins_s = self.options, self.seconds(legs.owners, origins.instants)
        needed_s = np.clip(
            [self.low_s[legs.owners], self.high_s[legs.owners]], legs.low_s, legs.high_s
        )
        reached = np.r_[time.after(self.starts[legs.owners], needed_s).ravel(), origins.instants]
        for force in options.model.active:
            force.check_dates(int(reached.min()), int(reached.max()))
        frame_table = self._frame_table(legs, origins_s)
        propagator = propagator_from_states(
            options.method,
            options.model,
            frame_table,
            direction,
            self.pool,
            columns=columns,
            states=origins.states,
            clocks=frame_table.clocks(origins.instants),
            axes=frame_table.to_teme(self.starts[legs.owners]).reshape(-1, 9),
            thrust=thrust,
            orbits_per_object=options.orbits_per_object,
        )
        outcome = origins.outcome._replace(end_s=origins.outcome.end_s - origins_s)
        self._add(legs, propagator, origins.instants, direction, frame_table, outcome)

    def propagator(self, direction: float, frame: str) -> PiecewisePropagator:
        """A fresh one of all the legs so far."""
        groups = tuple(
            replace(group, propagation=replace(group.propagation, frame=frame))
            for group in self.groups
        )
        whole = PiecewisePropagator(groups, len(self.columns), direction, frame)
        return whole.take(slice(None))

    def origins_at(self, owners: Ints, instants: Ints) -> Origins:
        """Some objects' states at an instant each, by the legs so far."""
        propagator = self.propagator(1.0, "inertial").take(owners)
        return Origins(instants, *self._sample_once(propagator, self.seconds(owners, instants)))

    def end_legs(self, owners: Ints, instants: Ints) -> None:
        """Cut off some objects' legs, for others to follow."""
        limits_s = np.full(len(self.columns), np.inf)
        limits_s[owners] = self.seconds(owners, instants) - LEAD_S
        for k, group in enumerate(self.groups):
            group = replace(group, high_s=np.minimum(group.high_s, limits_s[group.owners]))
            self.groups[k] = group.take(np.flatnonzero(group.low_s < group.high_s))
        self.groups = [group for group in self.groups if len(group.owners)]

    def _add_followed(self, source: Source, rows: Ints) -> None:
        own, starts = self.columns[rows], self.starts[rows]
        if not source.has_spans:
            self._add_source(_all_time(rows), source.propagator(own, starts), starts, 0.0)
            return
        needed = time.after(starts, [self.low_s[rows], self.high_s[rows]])
        coverage = source.coverage(own, *needed)
        owners = rows[coverage.owners]
        propagator = source.propagator(coverage.columns, self.starts[owners])
        low_s, high_s = (self.seconds(owners, edge) for edge in coverage.spans.T)
        # A span holds its last instant too, unless the next begins there.
        is_last = np.r_[owners[1:] != owners[:-1], True]
        next_low_s = np.where(is_last, np.inf, np.roll(low_s, -1) - LEAD_S)
        legs = Legs(owners, low_s - LEAD_S, np.minimum(high_s + LEAD_S, next_low_s))
        self._add_source(legs, propagator, self.starts[owners], 0.0)
        self._add_beyond(legs, next_low_s, coverage, propagator)

    def _add_beyond(
        self, covered: Legs, next_low_s: Floats, coverage: Coverage, propagator: Propagator
    ) -> None:
        """Before, between and after the spans, integration from the nearest end."""
        owners = covered.owners
        middle_s = (covered.high_s + next_low_s) / 2
        is_first = np.r_[True, owners[1:] != owners[:-1]]
        before = Legs(owners, np.where(is_first, -np.inf, np.roll(middle_s, 1)), covered.low_s)
        after = Legs(owners, covered.high_s, middle_s)
        for legs, instants, direction in zip(
            (before, after), coverage.spans.T, (-1, 1), strict=True
        ):
            if len(used := np.flatnonzero(self._is_needed(legs))):
                times_s = self.seconds(owners[used], instants[used])
                origins = Origins(
                    instants[used], *self._sample_once(propagator.take(used), times_s)
                )
                self.add_integrated(
                    legs.take(used), coverage.columns[used], origins, float(direction)
                )

    def _add_histories(self, rows: Ints) -> None:
        starts = self.starts[rows]
        needed = time.after(starts, [self.low_s[rows] - 1, self.high_s[rows] + 1])
        sets, owners, begins = history_legs(self.columns.histories[rows], *needed)
        owners = rows[owners]
        is_first = np.r_[True, owners[1:] != owners[:-1]]
        low_s = np.where(is_first, -np.inf, self.seconds(owners, begins) - LEAD_S)
        legs = Legs(owners, low_s, np.where(np.roll(is_first, -1), np.inf, np.roll(low_s, -1)))
        source = SOURCES[Kind.ELEMENT_SET]
        if not self.options.follows_sources:
            self._add_both_ways(legs, sets, self._origins_from(source, sets, owners, sets.epochs))
            return
        for direction, used, side in self._sides(legs, sets.epochs):
            epochs = sets.epochs[used]
            self._add_source(side, source.propagator(sets[used], epochs), epochs, direction)

    def _add_both_ways(self, legs: Legs, columns: Columns, origins: Origins) -> None:
        for direction, used, side in self._sides(legs, origins.instants):
            outcome = schedules.outcome_part(origins.outcome, used)
            own = Origins(origins.instants[used], origins.states[used], outcome)
            self.add_integrated(side, columns[used], own, direction)

    def _sides(self, legs: Legs, origins: Ints) -> list[tuple[float, Ints, Legs]]:
        """The parts of legs before their origins and after, as far as the run needs them."""
        origins_s = self.seconds(legs.owners, origins) - LEAD_S
        before = legs._replace(high_s=np.minimum(legs.high_s, origins_s))
        after = legs._replace(low_s=np.maximum(legs.low_s, origins_s))
        sides = []
        for direction, side in ((-1.0, before), (1.0, after)):
            if len(used := np.flatnonzero(self._is_needed(side))):
                sides.append((direction, used, side.take(used)))
        return sides

    def _is_needed(self, legs: Legs) -> Bools:
        in_run = (legs.high_s > self.low_s[legs.owners]) & (legs.low_s <= self.high_s[legs.owners])
        return in_run & (legs.low_s < legs.high_s)

    def _origins_from(self, source: Source, sets: Columns, owners: Ints, instants: Ints) -> Origins:
        """States at some instants from a source, whose axes are TEME at its own t = 0."""
        states, outcome = self._sample_once(source.propagator(sets, instants), np.zeros(len(sets)))
        teme = np.full(len(sets), FRAMES.index("teme"), np.int8)
        outcome.end_s[:] += self.seconds(owners, instants)
        return Origins(
            instants, in_axes_of_start(states, instants, teme, self.starts[owners]), outcome
        )

    def _sample_once(self, propagator: Propagator, times_s: Floats) -> tuple[Floats, Outcome]:
        states, outcome = np.empty((len(times_s), 6)), schedules.blank_outcome(len(times_s))
        schedule = schedules.ragged(times_s, np.ones(len(times_s), np.int64))
        self.pool.map(
            lambda stop: propagator.sample(schedule, states, outcome, stop), [self.pool.stop]
        )
        outcome.calls[:] = 0  # the legs count their own
        return states, outcome

    def _add_source(
        self, legs: Legs, propagator: Propagator, origins: Ints, direction: float
    ) -> None:
        frame_table = self._frame_table(legs, self.seconds(legs.owners, origins))
        outcome = schedules.blank_outcome(len(origins))
        self._add(legs, propagator, origins, direction, frame_table, outcome)

    def _frame_table(self, legs: Legs, origins_s: Floats) -> FrameTable:
        model, owners = self.options.model, legs.owners
        low_s, high_s = (
            np.minimum(self.low_s[owners], origins_s),
            np.maximum(self.high_s[owners], origins_s),
        )
        return FrameTable.of_intervals(
            intervals_between(self.starts[owners], low_s, high_s),
            needs_eop=self.options.frame == "itrf" or model.needs_eop,
            needs_sun_moon=model.needs_sun_moon,
        )

    def _add(
        self,
        legs: Legs,
        propagator: Propagator,
        origins: Ints,
        direction: float,
        frame_table: FrameTable,
        at_origin: Outcome,
    ) -> None:
        propagation = Propagation(
            propagator=propagator,
            rows=legs.owners,
            at_start=at_origin,
            frame=self.options.frame,
            frame_table=frame_table,
            clocks=frame_table.clocks(origins),
            axes=frame_table.to_teme(self.starts[legs.owners]).reshape(-1, 9),
        )
        origins_s = self.seconds(legs.owners, origins)
        self.groups.append(LegGroup(propagation, direction, *legs, origins_s))


def _all_time(owners: Ints) -> Legs:
    return Legs(owners, np.full(len(owners), -np.inf), np.full(len(owners), np.inf))
