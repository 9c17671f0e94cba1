"""propagate: the states of a catalog at common times."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.history_rules import with_histories
from fastprop._forces.model import Forces
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.defaults import DEFAULT_FORCES, DEFAULT_METHOD
from fastprop._propagators.edges import edges_of
from fastprop._propagators.initialize import OBJECTS_PER_BLOCK, InitialStates
from fastprop._propagators.methods import MethodChoice
from fastprop._propagators.options import RunOptions
from fastprop._propagators.propagation import Propagation
from fastprop._propagators.sources import covariance_sources, has_state_vector
from fastprop._trajectories.covariance_run import covariances_of_run, with_covariance_options
from fastprop._trajectories.from_epochs import propagate_from_epochs
from fastprop._trajectories.partition import Partition
from fastprop._trajectories.trajectories import Trajectories
from fastprop._uncertainty.model import UncertaintyModel
from fastprop.kernels.schedule import OK, Outcome


def propagate(
    catalog: Catalog,
    times: Any,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = DEFAULT_METHOD,
    forces: Forces | str = DEFAULT_FORCES,
    frame: str | None = None,
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
    history: str | None = None,
    covariance: bool = False,
    uncertainty: UncertaintyModel | str | os.PathLike[str] | None = None,
) -> Trajectories:
    """The state of every object at every time.

    Args:
        catalog: The objects.
        times: Seconds from `start`, timedeltas or instants, in any order and of either sign.
        start: An ISO string, a datetime or a datetime64, in UTC unless it says otherwise, or
            "epoch" for each object's own. By default the newest epoch in the catalog; but if
            `times` are instants, each object then goes to them from its own epoch.
        method: "gauss-jackson", "rk45", "rk4", "kepler", "sgp4", "auto" (SGP4 for element sets, its
            own table for an ephemeris, else Gauss-Jackson), or a GaussJackson, RK45 or RK4.
            For a forecast the default is "auto", which follows it.
        forces: "two-body", "j2", "j2+drag", "full" or a Forces. SGP4 has its own. For a
            forecast the default is the forces that it carries.
        frame: "teme", "gcrf", "eme2000" (or "j2000"), "itrf" (or "ecef") or "inertial". By
            default the one that the objects came in.
        threads: By default one a core.
        progress: True for a bar on a terminal, or a function that takes the fraction done.
        client: A dask.distributed.Client, whose workers then share the objects. `threads` is then
            for each of their tasks, and by default one.
        history: For a catalog with several element sets an object: "nearest" or "latest" flies
            it by its nearest or its latest earlier set at each time.
        covariance: Give each state's covariance too. One that was given is carried forward, and
            for an element set without one it is assumed.
        uncertainty: The model for those element sets, or its file; by default the built-in one.

    Returns:
        States of shape (objects, times, 6) in km and km/s, and what became of each object.

    Example:
        >>> out = fp.propagate(fp.example_catalog(), [0, 3600], forces="full", frame="gcrf")
        >>> out.position_km.shape
        (5, 2, 3)
    """
    columns = with_histories(columns_of(catalog), history)
    options = RunOptions.of(
        columns, start, method, forces, frame, dask_cluster.threads_on(client, threads)
    )
    options = with_covariance_options(columns, options, covariance, uncertainty)
    options, times_s = checked_times(columns, options, times)
    with WorkerPool(options.threads, progress, len(columns)) as pool:
        if client is None:
            return trajectories(columns, options, times_s, pool)
        return Trajectories(
            **Partition(trajectories, columns, options, times_s).gather(pool, client)
        )


def checked_times(columns: Columns, options: RunOptions, times: Any) -> tuple[RunOptions, Floats]:
    """The options as the `times` of a call settle them, and those times in seconds."""
    times_s = time.seconds_from(None if options.start is None else np.array(options.start), times)
    if options.is_default_start and len(times_s) and time.are_instants(times):
        options = replace(options, instants=time.instants(times, "times").reshape(-1))
    options.check_times(columns, times_s, "times")
    return options, times_s


def trajectories(
    columns: Columns, options: RunOptions, times_s: Floats, pool: WorkerPool
) -> Trajectories:
    """`propagate` after its checks. The pool advances by one for each object."""
    n = len(columns)
    checks.require_memory(
        (48 if options.uncertainty is None else 336) * (n + 1) * len(times_s),
        f"The states of {n:,} objects at {len(times_s):,} times",
        "Ask for fewer objects or times, or stream them to a file with fp.propagate_to or --out.",
    )
    states, outcome = np.empty((n, len(times_s), 6)), schedules.blank_outcome(n)
    for first in range(0, n, OBJECTS_PER_BLOCK):
        block = slice(first, first + OBJECTS_PER_BLOCK)
        some = columns if n <= OBJECTS_PER_BLOCK else columns[block]
        if options.instants is None:
            ends = _propagate_from_start(some, options, times_s, states[block], pool)
        else:
            ends = propagate_from_epochs(some, options, options.instants, states[block], pool, 1.0)
        schedules.note(outcome, np.arange(n)[block], ends)
    report = options.report(columns, outcome, times_s, edges_of(columns, options, times_s))
    if options.uncertainty is not None:
        report["covariance"] = covariances_of_run(columns, options, times_s, states, pool)
        report["covariance_source"] = covariance_sources(columns)
    return Trajectories(states=states, times_s=times_s, **report)


def _propagate_from_start(
    columns: Columns, options: RunOptions, times_s: Floats, states: Floats, pool: WorkerPool
) -> Outcome:
    outcome, directions = schedules.blank_outcome(len(columns)), _directions(times_s)
    samples_start = options.follows_sources and times_s.min(initial=1.0) == 0
    initial = InitialStates(
        columns, options, pool, times_s, dense=False, samples_start=samples_start
    )
    for direction, order in directions:
        for propagation in initial.propagations(direction):
            _propagate_one_way(
                propagation, times_s, order, states, outcome, pool, 1 / len(directions)
            )
    if options.start is not None and outcome.status.any():
        ended = (initial.outcome.status != OK) | (samples_start & (outcome.end_s == 0))
        failed = ~has_state_vector(columns) & ended
        for side in (-1, 1):
            rows = np.flatnonzero(failed & (np.sign(columns.epochs - options.start) == side))
            wanted = np.flatnonzero(np.sign(times_s) == side)
            if len(rows) and len(wanted):
                found, ends = _short_of_start(columns[rows], options, times_s[wanted], pool)
                states[rows[:, None], wanted] = found
                schedules.note(outcome, rows, ends)
    return outcome


def _short_of_start(
    columns: Columns, options: RunOptions, times_s: Floats, pool: WorkerPool
) -> tuple[Floats, Outcome]:
    """For element sets that have ended by the start: their states on their epochs' side of it."""
    # The start is among the instants, so that a failure before it is dated.
    instants = time.after(options.starts(columns)[0], np.r_[times_s, 0.0])
    states = np.empty((len(columns), len(instants), 6))
    outcome = propagate_from_epochs(columns, options, instants, states, pool, 0.0)
    return states[:, :-1], outcome


def _directions(times_s: Floats) -> list[tuple[float, Ints]]:
    """Each direction that is needed, with the positions of its times in the order reached.

    Forward comes last, so that an object which ends both ways reports its forward end.
    """
    order = np.argsort(abs(times_s), kind="stable")
    if times_s.min(initial=0) == 0:
        return [(1.0, order)]
    if times_s.max() <= 0:
        return [(-1.0, order)]
    return [(-1.0, order[times_s[order] < 0]), (1.0, order[times_s[order] >= 0])]


def _propagate_one_way(
    propagation: Propagation,
    times_s: Floats,
    order: Ints,
    states: Floats,
    noted: Outcome,
    pool: WorkerPool,
    share: float,
) -> None:
    count = len(order)
    in_place = count > 0 and bool((order[1:] - order[:-1] == 1).all())
    first_column, span_s = (order[0], times_s[order[-1]]) if count else (0, 0.0)
    whole = schedules.shared(times_s[order], propagation.rows * len(times_s) + first_column)

    def advance(group: Ints) -> None:
        part, schedule = propagation[group], schedules.part_of(whole, group)
        if in_place:
            outcome = part.sample(schedule, states.reshape(-1, 6), pool.stop)
        else:
            unsorted = np.empty((len(part), count, 6))
            schedule = schedule._replace(row=np.arange(len(part)) * count)
            outcome = part.sample(schedule, unsorted.reshape(-1, 6), pool.stop)
            states[part.rows[:, None], order] = unsorted
        schedules.note(noted, part.rows, outcome)

    groups, shares = propagation.tasks(span_s, count, pool.threads)
    pool.map(
        advance,
        groups,
        shares * share * len(propagation),
        brief=propagation.is_brief(span_s, count),
    )
