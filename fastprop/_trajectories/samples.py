"""The states of objects, each at times of its own. A sample is one object at one instant."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._catalog.columns import Columns
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.initialize import InitialStates
from fastprop._propagators.options import RunOptions
from fastprop._propagators.propagation import Propagation
from fastprop.kernels.schedule import Outcome, Schedule


def every_sample(columns: Columns, options: RunOptions, times_s: Floats) -> tuple[Ints, Ints]:
    """The object and the instant of each state of a run, one object after another."""
    objects = np.repeat(np.arange(len(columns)), len(times_s))
    if options.instants is not None:
        return objects, np.tile(options.instants, len(columns))
    return objects, time.after(options.starts(columns)[:, None], times_s).ravel()


def frozen_at(columns: Columns, options: RunOptions) -> Ints:
    """For each object, the instant whose TEME a run takes "inertial" for."""
    never_turned = (columns.frames == FRAMES.index("inertial")) & (options.instants is not None)
    return np.where(never_turned, columns.epochs, options.starts(columns))


def sample_in_tasks(
    initial: InitialStates,
    direction: float,
    counts: Ints,
    reach_s: Floats,
    pool: WorkerPool,
    sample: Callable[[Propagation], object],
    progress_per_sample: float | None = None,
) -> None:
    """Share among the threads the objects that have samples in a direction, and call `sample`.

    For each object, `counts` is the number of its samples and `reach_s` the furthest of them.
    """
    if not counts.any():
        return
    for propagation in initial.propagations(direction):
        if not (wanted := counts[propagation.rows]).all():
            propagation = propagation[np.flatnonzero(wanted)]
        if len(rows := propagation.rows):
            groups, shares = propagation.tasks(reach_s[rows], counts[rows], pool.threads)
            parts = [propagation[group] for group in groups]
            if progress_per_sample is None:
                pool.map(sample, parts)
            else:
                pool.map(sample, parts, shares * progress_per_sample * wanted.sum())


def states_at(columns: Columns, options: RunOptions, times_s: Floats, pool: WorkerPool) -> Floats:
    """(objects, times, 6), for a row of times an object, all of which run one way from t = 0."""
    return states_and_outcome_at(columns, options, times_s, pool)[0]


def states_and_outcome_at(
    columns: Columns, options: RunOptions, times_s: Floats, pool: WorkerPool
) -> tuple[Floats, Outcome]:
    schedule = schedules.ragged(times_s, np.full(len(columns), times_s.shape[1]))
    states, outcome = np.empty((times_s.size, 6)), schedules.blank_outcome(len(columns))
    initial = InitialStates(columns, options, pool, times_s[:, -1:], dense=True)
    direction = -1.0 if times_s.min(initial=0) < 0 else 1.0

    def write(part: Propagation) -> None:
        schedules.note(outcome, part.rows, _write_states(schedule, states, pool, part))

    sample_in_tasks(initial, direction, schedule.count, times_s[:, -1], pool, write)
    return states.reshape(*times_s.shape, 6), outcome


def states_of_samples(
    columns: Columns, options: RunOptions, pool: WorkerPool, objects: Ints, ages_s: Floats
) -> Floats:
    """(orbits, samples, 6): the orbits of `objects`, `ages_s` after their epoch; NaN once ended.

    An object is `options.orbits_per_object` consecutive rows of `columns`: itself and neighbours.
    """
    orbits, count = options.orbits_per_object, len(columns) // options.orbits_per_object
    object_of_row, orbit_of_row = np.divmod(np.arange(len(columns)), orbits)
    spans_s = np.zeros((count, 2))
    np.minimum.at(spans_s[:, 0], objects, ages_s)
    np.maximum.at(spans_s[:, 1], objects, ages_s)
    spans_s = spans_s[object_of_row]
    from_epochs = replace(options, start=None, instants=None)
    initial = InitialStates(columns, from_epochs, pool, spans_s, dense=True)

    # The samples that lie backward and then those that lie forward, each object's in the order met.
    order = np.lexsort((abs(ages_s), objects, ages_s >= 0))
    counts = np.bincount(objects + count * (ages_s >= 0), minlength=2 * count)
    both_ways = schedules.ragged(ages_s[order], counts)
    states = np.empty((orbits, len(order), 6))
    for side, direction in enumerate((-1.0, 1.0)):
        schedule = schedules.part_of(both_ways, side * count + object_of_row)
        schedule = schedule._replace(row=schedule.first + orbit_of_row * len(order))
        write = partial(_write_states, schedule, states.reshape(-1, 6), pool)
        sample_in_tasks(initial, direction, schedule.count, spans_s[:, side], pool, write)
    return states if (np.diff(order) == 1).all() else states[:, np.argsort(order)]


def _write_states(
    schedule: Schedule, states: Floats, pool: WorkerPool, part: Propagation
) -> Outcome:
    return part.sample(schedules.part_of(schedule, part.rows), states, pool.stop)
