"""States at given instants, which each object reaches from its own epoch.

No common start enters, so an object's states do not depend on the epochs of the others.
"""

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
from fastprop._trajectories.samples import sample_in_tasks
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

    def sample(direction: float, all_counts: Ints, part: Propagation) -> None:
        counts = all_counts[part.rows]
        owner = np.repeat(part.rows, counts)
        outward = schedules.ranges(np.zeros_like(counts), counts)
        places = order[earlier[owner] + (outward if direction > 0 else -1 - outward)]
        schedule = schedules.ragged(time.seconds_between(epochs[owner], instants[places]), counts)
        unsorted = np.empty((len(owner), 6))
        schedules.note(outcome, part.rows, part.sample(schedule, unsorted, pool.stop))
        states[owner, places] = unsorted

    # Forward comes last, so that an object which ends both ways reports its forward end.
    for side, (direction, counts) in enumerate([(-1.0, earlier), (1.0, len(instants) - earlier)]):
        one_way, per_sample = partial(sample, direction, counts), share / len(instants)
        sample_in_tasks(initial, direction, counts, spans_s[:, side], pool, one_way, per_sample)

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
