"""From a catalog to its flights: each object's state at the start, and the engine for it."""

import functools
from typing import Any

import erfa
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import warn
from fastprop._catalog.columns import Columns
from fastprop._frames.rotations import frozen_states
from fastprop._frames.slow_table import FrameTable, intervals_at, intervals_between
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules, sgp4
from fastprop._propagators.base import Propagation
from fastprop._propagators.methods import GaussJackson, Integrator
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sgp4 import Data
from fastprop.kernels import pack
from fastprop.kernels.analytic import kepler
from fastprop.kernels.forces.total import Earth, Model
from fastprop.kernels.frames import transform
from fastprop.kernels.integrators import step_size
from fastprop.kernels.integrators.driver import workspace
from fastprop.kernels.schedule import OK, REENTERED, Outcome, Schedule

OBJECTS_PER_BLOCK = 50_000  # for callers that are to bound the memory taken besides the result

_TARGETS = {
    "teme": transform.TEME,
    "gcrf": transform.GCRF,
    "itrf": transform.ITRF,
    "inertial": transform.FROZEN,
}


class InitialStates:
    """A catalog at t = 0, to be sampled at `times`, or if `dense` at times from 0 up to them."""

    def __init__(
        self, columns: Columns, options: RunOptions, pool: WorkerPool, times: Floats, dense: bool
    ) -> None:
        self._columns, self._options, self._pool = columns, options, pool
        self._starts = options.starts(columns)
        self._by_sgp4 = options.by_sgp4(columns)
        self._frame_table = self._frame_table_for(times, dense)
        self._axes = np.zeros((len(columns), 9))
        if self._frame_table is not _NO_TABLE:
            self._axes = self._frame_table.to_teme(self._starts).reshape(-1, 9)
        self._sgp4 = sgp4.data_of(columns, self._starts)

        self.states = np.full((len(columns), 6), np.nan)  # in TEME frozen at the start
        self.outcome = schedules.blank_outcome(len(columns))
        # A dense run asks SGP4 for t = 0 anyway, and deep-space calls are dear.
        self._start_element_sets(np.flatnonzero(columns.is_element_set & ~(self._by_sgp4 & dense)))
        self._start_state_vectors(np.flatnonzero(~columns.is_element_set))
        self._warn_of_stranded(times)

    def propagations(self, direction: float) -> list[Propagation]:
        """Every object in one flight, or in two if SGP4 takes only some."""
        target = _TARGETS[self._options.frame]
        propagations = []
        if len(rows := np.flatnonzero(self._by_sgp4)):
            data = tuple(column[rows] for column in self._sgp4)
            parts = sgp4.propagate, data, rows, sgp4.steps_per_s(data), self._outcome_of(rows)
            clocks = self._frame_table.clocks(self._starts[rows])
            propagations.append(
                Propagation(
                    *parts, transform.TEME, target, self._frame_table, clocks, self._axes[rows]
                )
            )
        if len(rows := np.flatnonzero(~self._by_sgp4)):
            propagations.append(self._from_states(rows, direction, self._starts[rows], target))
        return propagations

    def _frame_table_for(self, times: Floats, dense: bool) -> FrameTable:
        options, starts, forces = self._options, self._starts, self._options.forces
        low, high = times.min(initial=0.0), times.max(initial=0.0)
        numerical = ~self._by_sgp4
        needs_eop = options.frame == "itrf"
        if numerical.any() and (forces._needs_eop or forces._needs_sun_moon):
            lead = np.where(
                self._columns.is_element_set, 0, time.seconds_between(starts, self._columns.epochs)
            )
            intervals = intervals_between(starts, np.minimum(low, lead), np.maximum(high, lead))
            return FrameTable.of_intervals(
                intervals,
                needs_eop=needs_eop or forces._needs_eop,
                needs_sun_moon=forces._needs_sun_moon,
            )
        if np.all(np.where(numerical, options.frame == "inertial", options.frame == "teme")):
            return _NO_TABLE
        intervals = (
            intervals_between(starts, low, high)
            if dense
            else intervals_at(starts, np.r_[0.0, times])
        )
        return FrameTable.of_intervals(intervals, needs_eop=needs_eop)

    def _outcome_of(self, rows: Ints) -> Outcome:
        return Outcome(*(column[rows] for column in self.outcome))

    def _start_element_sets(self, rows: Ints) -> None:
        def start(rows: Ints) -> None:
            data, outcome = tuple(column[rows] for column in self._sgp4), self._outcome_of(rows)
            sgp4.propagate(data, schedules.shared(0.0, rows), self.states, outcome, self._pool.stop)
            self._sgp4[-1][rows] = data[-1]
            self.outcome.status[rows], self.outcome.end_s[rows] = outcome.status, outcome.end_s

        if len(rows):
            self._pool.map(start, np.array_split(rows, len(rows) // 8192 + 1))
            self._end_those_too_low(rows[~self._by_sgp4[rows]], 0.0)

    def _start_state_vectors(self, rows: Ints) -> None:
        if not len(rows):
            return
        epochs = self._columns.epochs
        given = self._columns[rows]
        self.states[rows] = frozen_states(
            given.states, given.epochs, given.frames, self._starts[rows]
        )
        gaps_s = time.seconds_between(epochs, self._starts)
        self._end_those_too_low(rows, 0.0 - gaps_s[rows])

        def carry(part: Propagation) -> None:
            once = np.ones(len(part), np.int64)
            schedule = schedules.ragged(gaps_s[part.rows], once)._replace(row=part.rows)
            status, end_s, calls = part.sample(schedule, self.states, self._pool.stop)
            self.outcome.status[part.rows], self.outcome.calls[part.rows] = status, calls
            self.outcome.end_s[part.rows] = end_s - gaps_s[part.rows]

        for direction in (1.0, -1.0):
            moving = rows[(direction * gaps_s[rows] > 0) & (self.outcome.status[rows] == OK)]
            if len(moving):
                propagation = self._from_states(moving, direction, epochs[moving], transform.FROZEN)
                groups, _ = propagation.tasks(gaps_s[moving], 1, self._pool.threads)
                self._pool.map(carry, [propagation[group] for group in groups])

    def _warn_of_stranded(self, times: Floats) -> None:
        """Objects that end on the way to the start are lost at their own side of that end, too."""
        end_s, epochs = self.outcome.end_s, self._columns.epochs
        lost = ((end_s > 0) & (end_s < times.max(initial=0))) | (
            (end_s < 0) & (end_s > times.min(initial=0))
        )
        if len(rows := np.flatnonzero(lost)):
            more = f", as do {len(rows) - 1:,} more" if len(rows) > 1 else ""
            warn(
                f"{self._columns.label(rows[0])} ends on the way from its epoch to the start"
                f"{more}, and so has no states at all. To fly it, start at its epoch, "
                f"{time.format_utc(epochs[rows[0]], 'ms')}Z."
            )

    def _end_those_too_low(self, rows: Ints, when_s: Floats | float) -> None:
        earth, r = self._options.forces._earth, self.states[rows, :3]
        height = np.linalg.norm(r, axis=1) - earth.radius
        if earth.flattening:
            height = erfa.gc2gde(earth.radius, earth.flattening, np.nan_to_num(r))[2]
        low = (height < earth.reentry) & (self.outcome.status[rows] == OK)
        self.outcome.status[rows[low]] = REENTERED
        self.outcome.end_s[rows[low]] = np.broadcast_to(when_s, len(rows))[low]

    def _from_states(self, rows: Ints, direction: float, origins: Ints, target: int) -> Propagation:
        """The flight of objects whose present `states` hold at the instants `origins`."""
        method, forces = self._options.method, self._options.forces
        clocks, axes = self._frame_table.clocks(origins), self._axes[rows]
        if method == "kepler":
            engine = functools.partial(_fly_kepler, direction, forces._earth)
            data, steps_per_s = self.states[rows], np.zeros(len(rows))
        else:
            integrator = method if isinstance(method, Integrator) else GaussJackson()
            model = forces._model(self._frame_table)
            engine = functools.partial(_integrate, direction, integrator, model)
            data = np.zeros((len(rows), pack.CHECKPOINT))
            data[:, pack.BALLISTIC] = np.nan_to_num(self._columns.ballistic_or_bstar[rows])
            data[:, pack.RADIATION] = np.nan_to_num(self._columns.srp[rows])
            data[:, pack.CLOCK : pack.CLOCK + 2] = clocks
            data[:, pack.AXES : pack.AXES + 9] = axes
            data[:, pack.POSITION : pack.POSITION + 6] = self.states[rows]
            self._pool.map(
                lambda all_: step_size.select_first_steps(
                    all_, direction, integrator._stepping, model
                ),
                [data],
            )
            flying = self.outcome.status[rows] == OK
            steps_per_s = np.where(flying, 1 / np.maximum(abs(data[:, pack.STEP]), 0.1), 0.0)
        parts = engine, (data,), rows, steps_per_s, self._outcome_of(rows)
        return Propagation(*parts, transform.FROZEN, target, self._frame_table, clocks, axes)


_NO_TABLE = FrameTable.of_intervals(np.zeros(0, np.int64))


def _fly_kepler(
    direction: float,
    earth: Earth,
    data: Data,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
    stop: Any,
) -> None:
    needs_eop = earth.radius + earth.reentry
    kepler.propagate(data[0], direction, earth.mu, needs_eop, schedule, states, outcome, stop)


def _integrate(
    direction: float,
    integrator: Integrator,
    model: Model,
    data: Data,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
    stop: Any,
) -> None:
    integrator._kernel(
        workspace(data[0], direction, schedule, states, outcome), integrator._stepping, model, stop
    )
