"""From a catalog to its propagations: each object's state at t = 0, and its propagator."""

import erfa
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import warn
from fastprop._catalog.columns import Columns
from fastprop._frames.slow_table import FrameTable, intervals_at, intervals_between
from fastprop._parallel.threads import FEW_OBJECTS, WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.base import Propagator
from fastprop._propagators.burns import build_legs
from fastprop._propagators.from_states import in_axes_of_start, propagator_from_states
from fastprop._propagators.legs import LegBuilder
from fastprop._propagators.options import RunOptions
from fastprop._propagators.propagation import Propagation
from fastprop._propagators.sources import sources_in
from fastprop.kernels.schedule import OK, REENTERED

OBJECTS_PER_BLOCK = 50_000  # for callers that are to bound the memory taken besides the result

_OBJECTS_PER_TASK = 8192
_NO_TABLE = FrameTable.of_intervals(np.zeros(0, np.int64))


class InitialStates:
    """A catalog at t = 0, to be sampled at `times`, or if `dense` at times from 0 up to them.

    If `dense`, `times` may also have a row for each object. A run that is dense or `samples_start`
    learns for itself how the sources that it follows stand at t = 0, so they are not asked here.
    """

    def __init__(
        self,
        columns: Columns,
        options: RunOptions,
        pool: WorkerPool,
        times: Floats,
        dense: bool,
        samples_start: bool = False,
    ) -> None:
        n = len(columns)
        self._columns, self._options, self._pool = columns, options, pool
        self._starts = options.starts(columns)
        self.states = np.full((n, 6), np.nan)  # in TEME frozen at the start
        self.outcome = schedules.blank_outcome(n)

        self._followed: list[tuple[Ints, Propagator]] = []  # objects and their own source
        self._in_legs = options.in_legs(columns)
        self._integrated = ~self._in_legs
        self._from_vector = ~self._in_legs  # integrated from a state vector at their epoch
        self._take_up_sources(dense or samples_start)

        self._frame_table = self._frame_table_for(times, dense)
        self._axes = np.zeros((n, 9))
        if self._frame_table is not _NO_TABLE:
            self._axes = self._frame_table.to_teme(self._starts).reshape(-1, 9)
        self._start_state_vectors(self._from_vector.nonzero()[0])
        self._legs = self._lay_out_legs(times)
        self._warn_of_stranded(times)

    def propagations(self, direction: float) -> list[Propagation]:
        """One for each source that is followed, one for objects in legs, and one for the rest."""
        frame = self._options.frame
        propagations = [
            self._propagation(propagator, rows, self._starts[rows], frame)
            for rows, propagator in self._followed
        ]
        if len(rows := self._integrated.nonzero()[0]):
            propagations.append(self._from_states(rows, direction, self._starts[rows], frame))
        if self._legs is not None:
            rows, piecewise = np.flatnonzero(self._in_legs), self._legs.propagator(direction, frame)
            propagations.append(self._propagation(piecewise, rows, self._starts[rows], frame))
        return propagations

    def _columns_of(self, rows: Ints) -> Columns:
        return self._columns if len(rows) == len(self._columns) else self._columns[rows]

    def _lay_out_legs(self, times: Floats) -> LegBuilder | None:
        (rows,) = self._in_legs.nonzero()
        if not len(rows):
            return None
        low_s, high_s = (
            np.broadcast_to(extreme(axis=-1, initial=0.0), len(self._columns))[rows]
            for extreme in (times.min, times.max)
        )
        legs = build_legs(self._columns[rows], self._options, self._pool, low_s, high_s)
        at_start = legs.origins_at(np.arange(len(rows)), self._starts[rows])
        self.states[rows] = at_start.states
        schedules.note(self.outcome, rows, at_start.outcome)
        return legs

    def _take_up_sources(self, samples_start: bool) -> None:
        """Make the propagators of the objects that bring their own, and ask those for t = 0."""
        follows = self._options.follows_sources
        for source, own in sources_in(self._columns):
            (rows,) = (own & ~self._in_legs).nonzero()
            if not len(rows) or (source.has_state_vector and not follows):
                continue
            propagator = source.propagator(self._columns_of(rows), self._starts[rows])
            self._from_vector[rows] = False
            if not (follows and samples_start):
                self._start_from(propagator, rows)
            if follows:
                self._followed.append((rows, propagator))
                self._integrated[rows] = False
            else:
                self._end_those_too_low(rows, 0.0)

    def _start_from(self, propagator: Propagator, rows: Ints) -> None:
        def sample(first: int) -> None:
            part = slice(first, first + _OBJECTS_PER_TASK)
            outcome = schedules.blank_outcome(len(rows[part]))
            schedule = schedules.shared(0.0, rows[part])
            propagator.take(part).sample(schedule, self.states, outcome, self._pool.stop)
            schedules.note(self.outcome, rows[part], outcome)

        self._pool.map(
            sample, range(0, len(rows), _OBJECTS_PER_TASK), brief=len(rows) <= FEW_OBJECTS
        )

    def _frame_table_for(self, times: Floats, dense: bool) -> FrameTable:
        starts, model, frame = self._starts, self._options.model, self._options.frame
        low, high = times.min(axis=-1, initial=0.0), times.max(axis=-1, initial=0.0)
        reads_table = model.needs_frame_table and self._options.method.reads_frame_table
        if self._integrated.any() and reads_table:
            epochs_s = time.seconds_between(starts, self._columns.epochs) * self._from_vector
            return FrameTable.of_intervals(
                intervals_between(starts, np.minimum(low, epochs_s), np.maximum(high, epochs_s)),
                needs_eop=frame == "itrf" or model.needs_eop,
                needs_sun_moon=model.needs_sun_moon,
            )
        frames_given = {propagator.frame for _, propagator in self._followed}
        if self._integrated.any():
            frames_given.add("inertial")
        if frames_given <= {frame}:
            return _NO_TABLE
        if dense:
            intervals = intervals_between(starts, low, high)
        else:
            intervals = intervals_at(starts, np.append(times, 0.0))
        return FrameTable.of_intervals(intervals, needs_eop=frame == "itrf")

    def _start_state_vectors(self, rows: Ints) -> None:
        if not len(rows):
            return
        epochs = self._columns.epochs
        states, frames = self._columns.states[rows], self._columns.frames[rows]
        self.states[rows] = in_axes_of_start(states, epochs[rows], frames, self._starts[rows])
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
                propagation = self._from_states(moving, direction, epochs[moving], "inertial")
                groups, _ = propagation.tasks(gaps_s[moving], 1, self._pool.threads)
                parts = [propagation[group] for group in groups]
                self._pool.map(carry, parts, brief=propagation.is_brief(gaps_s[moving], 1))

    def _warn_of_stranded(self, times: Floats) -> None:
        """Objects that end on the way to the start are lost at their own side of that end, too."""
        end_s, epochs = self.outcome.end_s, self._columns.epochs
        if not self.outcome.status.any():
            return
        low, high = times.min(axis=-1, initial=0.0), times.max(axis=-1, initial=0.0)
        lost = ((end_s > 0) & (end_s < high)) | ((end_s < 0) & (end_s > low))
        if len(rows := np.flatnonzero(lost)):
            more = f", as do {len(rows) - 1:,} more" if len(rows) > 1 else ""
            warn(
                f"{self._columns.label(rows[0])} ends on the way from its epoch to the start"
                f"{more}, and so has no states at all. To propagate it, start at its epoch, "
                f"{time.format_utc(epochs[rows[0]], 'ms')}Z."
            )

    def _end_those_too_low(self, rows: Ints, when_s: Floats | float) -> None:
        earth, r = self._options.model.earth, self.states[rows, :3]
        height = np.linalg.norm(r, axis=1) - earth.radius
        if earth.flattening:
            height = erfa.gc2gde(earth.radius, earth.flattening, np.nan_to_num(r))[2]
        low = (height < earth.reentry) & (self.outcome.status[rows] == OK)
        if low.any():
            self.outcome.status[rows[low]] = REENTERED
            self.outcome.end_s[rows[low]] = np.broadcast_to(when_s, len(rows))[low]

    def _from_states(self, rows: Ints, direction: float, origins: Ints, frame: str) -> Propagation:
        """The propagation of objects whose present `states` hold at the instants `origins`."""
        propagator = propagator_from_states(
            self._options.method,
            self._options.model,
            self._frame_table,
            direction,
            self._pool,
            columns=self._columns_of(rows),
            states=self.states[rows],
            clocks=self._frame_table.clocks(origins),
            axes=self._axes[rows],
            orbits_per_object=self._options.orbits_per_object,
        )
        return self._propagation(propagator, rows, origins, frame)

    def _propagation(
        self, propagator: Propagator, rows: Ints, origins: Ints, frame: str
    ) -> Propagation:
        return Propagation(
            propagator=propagator,
            rows=rows,
            at_start=schedules.outcome_part(self.outcome, rows),
            frame=frame,
            frame_table=self._frame_table,
            clocks=self._frame_table.clocks(origins),
            axes=self._axes[rows],
        )
