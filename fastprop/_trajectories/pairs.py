"""The states of chosen objects, each at a time of its own, reached from their epochs."""

import operator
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
from fastprop.kernels.schedule import Schedule


def every_pair(columns: Columns, options: RunOptions, times_s: Floats) -> tuple[Ints, Ints]:
    """The object and the instant of each state of a run, one object after another."""
    objects = np.repeat(np.arange(len(columns)), len(times_s))
    if options.instants is not None:
        return objects, np.tile(options.instants, len(columns))
    return objects, time.after(options.starts(columns)[:, None], times_s).ravel()


def frozen_at(columns: Columns, options: RunOptions) -> Ints:
    """For each object, the instant whose TEME a run takes "inertial" for."""
    never_turned = (columns.frames == FRAMES.index("inertial")) & (options.instants is not None)
    return np.where(never_turned, columns.epochs, options.starts(columns))


def states_of_pairs(
    columns: Columns, options: RunOptions, pool: WorkerPool, families: Ints, ages_s: Floats
) -> Floats:
    """(family_size, pairs, 6): each pair's orbits, `ages_s` after their epoch; NaN once ended.

    A family is `options.family_size` consecutive objects, and `families` has one for each pair.
    """
    size, count = options.family_size, len(columns) // options.family_size
    spans_s = np.zeros((count, 2))
    np.minimum.at(spans_s[:, 0], families, ages_s)
    np.maximum.at(spans_s[:, 1], families, ages_s)
    spans_s = np.repeat(spans_s, size, axis=0)
    from_epochs = replace(options, start=None, instants=None)
    initial = InitialStates(columns, from_epochs, pool, spans_s, dense=True)

    # The pairs that lie backward and then those that lie forward, each family's in the order met.
    order = np.lexsort((abs(ages_s), families, ages_s >= 0))
    counts = np.bincount(families + count * (ages_s >= 0), minlength=2 * count)
    times, firsts = schedules.ragged(ages_s[order], counts)[:2]
    states = np.empty((size, len(order), 6))

    def sample(propagation: Propagation, side: int, group: Ints) -> None:
        family, member = np.divmod(propagation.rows[group], size)
        first, own = firsts[side * count + family], counts[side * count + family]
        schedule = Schedule(times, first, own, first + member * len(order))
        propagation[group].sample(schedule, states.reshape(-1, 6), pool.stop)

    for side, direction in enumerate((-1.0, 1.0)):
        wanted = np.repeat(counts[side * count :][:count], size)
        for propagation in initial.propagations(direction) if wanted.any() else []:
            if not wanted[propagation.rows].all():
                propagation = propagation[np.flatnonzero(wanted[propagation.rows])]
            if len(rows := propagation.rows):
                groups, _ = propagation.tasks(spans_s[rows, side], wanted[rows], pool.threads)
                pool.map(operator.call, [partial(sample, propagation, side, g) for g in groups])
    return states if (np.diff(order) == 1).all() else states[:, np.argsort(order)]
