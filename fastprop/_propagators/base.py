"""Propagation: some objects on their way, by any method. All states are read through it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._frames.slow_table import FrameTable
from fastprop._propagators.sgp4 import Data
from fastprop.kernels.frames import transform
from fastprop.kernels.schedule import OK, Outcome, Schedule
from fastprop.kernels.simd.lanes import WIDTH

Engine = Callable[[Data, Schedule, Floats, Outcome, Any], None]

# Work is counted in steps, and a state that is asked for costs about as much as ten.
_STEPS_PER_STATE = 10.0
_STEPS_PER_TASK = (1e5, 3e7)  # from enough to be worth a thread, to a tenth of a second


@dataclass(frozen=True)
class Propagation:
    """Objects that leave t = 0 in one direction. Indexing with an array gives a copy of some."""

    engine: Engine
    data: Data  # the engine's columns, in which it keeps each object's progress
    rows: Ints  # where the objects stand in the catalog
    steps_per_s: Floats
    at_start: Outcome  # of those that ended by t = 0
    # For turning what the engine gives, in `source`, to `target`.
    source: int
    target: int
    frame_table: FrameTable
    clocks: Floats
    axes: Floats

    @property
    def by_sgp4(self) -> bool:
        return self.source == transform.TEME

    @property
    def holds_gil(self) -> Bools:
        """The objects that the sgp4 package flies."""
        return self.by_sgp4 & (self.steps_per_s > 0)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, objects: NDArray[Any] | slice) -> Self:
        return replace(
            self,
            data=tuple(column[objects] for column in self.data),
            rows=self.rows[objects],
            steps_per_s=self.steps_per_s[objects],
            at_start=Outcome(*(column[objects] for column in self.at_start)),
            clocks=self.clocks[objects],
            axes=self.axes[objects],
        )

    def sample(self, schedule: Schedule, states: Floats, stop: Any) -> Outcome:
        """Write the states of a schedule, which must not go back before the last one's end."""
        outcome = Outcome(*(column.copy() for column in self.at_start))
        if len(ended := np.flatnonzero(outcome.status != OK)):
            for i in ended:
                states[schedule.row[i] : schedule.row[i] + schedule.count[i]] = np.nan
            schedule = schedule._replace(count=np.where(outcome.status == OK, schedule.count, 0))
        self.engine(self.data, schedule, states, outcome, stop)
        if self.source != self.target and not stop[0]:
            table, spare = self.frame_table.table, np.zeros(transform.SPARE_SHAPE)
            transform.reframe(
                self.source, self.target, table, self.clocks, self.axes, schedule, states, spare
            )
        outcome.calls[:] += self.at_start.calls
        return outcome

    def tasks(
        self, span_s: Floats | float, states: Ints | int, threads: int
    ) -> tuple[list[Ints], Floats]:
        """The objects in groups of about equal work, longest first, and each group's share of it.

        A pack flies until its last lane is done, so objects with like numbers of steps go together.
        """
        steps = self.steps_per_s * np.abs(span_s)
        order = np.argsort(-steps, kind="stable")
        packs = np.arange(0, len(self), min(WIDTH, -(-len(self) // threads)))
        work = np.add.reduceat((steps + _STEPS_PER_STATE * (states + 10))[order], packs)
        before = np.cumsum(work) - work
        size = np.clip(work.sum() / (12 * threads), *_STEPS_PER_TASK)
        firsts = np.unique(before // size, return_index=True)[1]
        return np.split(order, packs[firsts[1:]]), np.add.reduceat(work, firsts) / work.sum()
