"""Propagation: a propagator at work for a run. All states are read through it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._frames.rotations import gcrf_to_eme2000
from fastprop._frames.slow_table import FrameTable
from fastprop._propagators import schedules
from fastprop._propagators.base import Propagator, Rows
from fastprop.kernels.frames import transform
from fastprop.kernels.frames.slow_table import TO_TEME
from fastprop.kernels.schedule import OK, Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag
from fastprop.kernels.simd.lanes import WIDTH

_FRAME_CODES = {
    "teme": transform.TEME,
    "gcrf": transform.GCRF,
    "eme2000": transform.GCRF,  # with rotations that start from its axes
    "itrf": transform.ITRF,
    "inertial": transform.FROZEN,
}
# Work is counted in steps, and a state that is asked for costs about as much as ten.
_STEPS_PER_STATE = 10.0
_MOST_STEPS_PER_TASK = 3e7  # a tenth of a second
_BRIEF_STEPS = 5e4


@dataclass(frozen=True)
class Propagation:
    """Objects that leave t = 0 in one direction. Indexing with an array gives a copy of some."""

    propagator: Propagator
    rows: Ints  # where the objects stand in the catalog
    at_start: Outcome  # of those that ended by t = 0
    frame: str  # in which the states are wanted
    frame_table: FrameTable
    clocks: Floats  # (objects, 2): t = 0 in the frame table
    axes: Floats  # (objects, 9): the rotation from GCRF to TEME at t = 0

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, objects: Rows) -> Self:
        return replace(
            self,
            propagator=self.propagator.take(objects),
            rows=self.rows[objects],
            at_start=schedules.outcome_part(self.at_start, objects),
            clocks=self.clocks[objects],
            axes=self.axes[objects],
        )

    def sample(self, schedule: Schedule, states: Floats, stop: StopFlag) -> Outcome:
        """Write the states of a schedule, which must not go back before the last one's end."""
        outcome = Outcome(*(column.copy() for column in self.at_start))
        schedule = schedules.without_ended(schedule, outcome, states)
        propagator = self.propagator.in_frame(self.frame)
        propagator.sample(schedule, states, outcome, stop)
        if propagator.frame != self.frame and not stop[0]:
            self._to_frame(schedule, states)
        outcome.calls[:] += self.at_start.calls
        return outcome

    def rotation(self, time_s: float) -> Floats:
        """The matrix from the run's frame to the propagator's, at a time of the first object's."""
        axes = np.eye(3, 6)
        if self.propagator.frame != self.frame:
            self[:1]._to_frame(schedules.shared([time_s] * 3, np.zeros(1, np.int64)), axes)
        return axes[:, :3]

    def _to_frame(self, schedule: Schedule, states: Floats) -> None:
        source, target = _FRAME_CODES[self.propagator.frame], _FRAME_CODES[self.frame]
        table, axes, spare = self.frame_table.table, self.axes, np.zeros(transform.SPARE_SHAPE)
        if self.frame == "eme2000":  # each row of a rotation to TEME is a vector in the GCRF
            table, axes, to_teme = table.copy(), gcrf_to_eme2000(axes), slice(TO_TEME, TO_TEME + 9)
            table[..., to_teme] = gcrf_to_eme2000(table[..., to_teme])
        transform.reframe(source, target, table, self.clocks, axes, schedule, states, spare)

    def is_brief(self, span_s: Floats | float, states: int) -> bool:
        """Whether it is sure to be over before anybody could want to interrupt it."""
        if len(self) > WIDTH:
            return False
        steps_per_s = np.asarray(self.propagator.steps_per_s()).max()
        steps = steps_per_s * np.abs(span_s).max() + _STEPS_PER_STATE * states
        return bool(steps_per_s < 1.0 and steps < _BRIEF_STEPS)

    def tasks(
        self, span_s: Floats | float, states: Ints | int, threads: int, least_states: int = 10_000
    ) -> tuple[list[Ints], Floats]:
        """The objects in groups of about equal work, longest first, and each group's share of it.

        A pack runs until its last lane is done, so objects with like numbers of steps go together.
        A group has to be worth a thread: it has about the work of `least_states` or more.
        """
        if len(self) == 1:
            return [np.zeros(1, np.int64)], np.ones(1)
        running = self.at_start.status == OK
        steps = self.propagator.steps_per_s() * running * np.abs(span_s)
        order = np.lexsort((-steps, running * np.minimum(self.propagator.drag_spacing(), 99)))
        objects_per_pack = min(WIDTH, math.ceil(len(self) / threads))
        packs = np.arange(0, len(self), objects_per_pack)
        work = np.add.reduceat((steps + _STEPS_PER_STATE * (states + 10))[order], packs)
        if np.max(np.abs(span_s)) > self.propagator.tables_kept_s:  # one task a thread
            task = np.arange(len(self)) // objects_per_pack % threads
            groups = [order[task == k] for k in range(task.max() + 1)]
            return groups, np.full(len(groups), 1 / len(groups))
        work_before = np.cumsum(work) - work
        least_work = _STEPS_PER_STATE * least_states
        work_per_task = np.clip(work.sum() / (12 * threads), least_work, _MOST_STEPS_PER_TASK)
        _, first_packs = np.unique(work_before // work_per_task, return_index=True)
        groups = np.split(order, packs[first_packs[1:]])
        return groups, np.add.reduceat(work, first_packs) / work.sum()
