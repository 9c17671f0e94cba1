"""States at given instants, which each object reaches from its own epoch.

No common start enters, so an object's states do not depend on the epochs of the others.
"""

import operator
from dataclasses import replace
from functools import partial

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._catalog.columns import Columns
from fastprop._frames.rotations import frozen_states
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.initialize import InitialStates
from fastprop._propagators.options import RunOptions
from fastprop._propagators.propagation import Propagation
from fastprop.kernels.schedule import Outcome


def propagate_from_epochs(
    columns: Columns,
    options: RunOptions,
    instants: Ints,
    states: Floats,
    pool: WorkerPool,
    share: float,
) -> Outcome:
    """Fill in (objects, instants, 6) states. The ends count from the start of `options`.

    The pool advances by `share` for each object.
    """
    epochs, outcome = columns.epochs, schedules.blank_outcome(len(columns))
    order = np.argsort(instants, kind="stable")
    spans_s = time.seconds_between(epochs[:, None], [instants.min(), instants.max()])
    initial = InitialStates(columns, replace(options, start=None), pool, spans_s, dense=True)
    earlier = np.searchsorted(instants[order], epochs)  # how many lie before each epoch

    def sample(part: Propagation, direction: float, counts: Ints) -> None:
        owner = np.repeat(part.rows, counts)
        outward = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
        places = order[earlier[owner] + (outward if direction > 0 else -1 - outward)]
        schedule = schedules.ragged(time.seconds_between(epochs[owner], instants[places]), counts)
        unsorted = np.empty((len(owner), 6))
        schedules.note(outcome, part.rows, part.sample(schedule, unsorted, pool.stop))
        states[owner, places] = unsorted

    # Forward comes last, so that an object which ends both ways reports its forward end.
    legs = (-1.0, earlier, spans_s[:, 0]), (1.0, len(instants) - earlier, spans_s[:, 1])
    for direction, counts, reach_s in legs:
        for everyone in initial.propagations(direction) if counts.any() else []:
            propagation = everyone[np.flatnonzero(counts[everyone.rows])]
            if not len(propagation):
                continue
            own = counts[propagation.rows]
            groups, shares = propagation.tasks(reach_s[propagation.rows], own, pool.threads)
            tasks = [partial(sample, propagation[g], direction, own[g]) for g in groups]
            pool.map(operator.call, tasks, shares * share * own.sum() / len(instants))

    outcome.end_s[:] += time.seconds_between(options.starts(columns), epochs)
    if options.frame == "inertial":
        _to_axes_of_start(columns, options.starts(columns), states)
    return outcome


def _to_axes_of_start(columns: Columns, starts: Ints, states: Floats) -> None:
    """From TEME frozen at each epoch, in place. States that came in "inertial" are never turned."""
    turned = (columns.epochs != starts) & (columns.frames != FRAMES.index("inertial"))
    rows = np.flatnonzero(turned)
    # Where the rotation takes each object's three axes.
    axes = frozen_states(
        np.tile(np.eye(3, 6), (len(rows), 1)),
        np.repeat(columns.epochs[rows], 3),
        np.full(3 * len(rows), FRAMES.index("teme"), np.int8),
        np.repeat(starts[rows], 3),
    )
    for row, own_axes in zip(rows, axes[:, :3].reshape(-1, 3, 3), strict=True):
        states[row] = (states[row].reshape(-1, 3) @ own_axes).reshape(-1, 6)
