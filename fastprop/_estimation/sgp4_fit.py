"""fit: state vectors and ballistic coefficients that follow each element set's SGP4 arc."""

import functools
from dataclasses import replace

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Catalog, catalog_of, columns_of
from fastprop._catalog.columns import Columns, Kind
from fastprop._estimation.least_squares import Guess, gauss_newton
from fastprop._forces.model import Forces
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.initialize import InitialStates
from fastprop._propagators.methods import Method
from fastprop._propagators.options import RunOptions
from fastprop.kernels.chebyshev.segments import lobatto_fractions

_ORBITS, _SAMPLES_PER_ORBIT = 18, 4
# SGP4's air is denser than the table's, so B grows; but it is not to stand in for the Moon.
_MAX_BALLISTIC_GAIN = 50.0
_OBJECTS_PER_BLOCK = 2048
_FIRST_ARC_S = 0.75 * time.DAY_S
_CLEARANCE_KM = 40.0  # the last dive, this near the re-entry altitude, is not fitted


def fit(
    catalog: Catalog,
    duration_s: time.Duration = 7 * time.DAY_S,
    *,
    start: time.Instant | None = None,
    method: Method = "gauss-jackson",
    forces: Forces | str = "j2+drag",
    threads: int | None = None,
    progress: Progress = False,
) -> Catalog:
    """Fit state vectors and ballistic coefficients that stay near SGP4 under a force model.

    This matches SGP4, not the truth.

    Args:
        catalog: The objects. State vectors, and element sets for which SGP4 fails at the start,
            stay as they are.
        duration_s: The arc to follow, in seconds or as text such as "7d".
        start: The epoch of the fitted states; by default the catalog's latest epoch.
        method: The integrator; not "sgp4" or "auto".
        forces: A `Forces`, or the name of a model. Propagate the result with the same.
        threads: How many to use; by default, as for `propagate`.
        progress: Whether to show a progress bar, as for `propagate`.

    Returns:
        The catalog in the same order. Its `fit_residual_km` is each object's root mean square
        distance from its arc, in km. Where `fit_converged` is False, the object has SGP4's state
        at the start and the ballistic coefficient that it had.

    Raises:
        InputError: If `method` is "sgp4" or "auto", or an argument is invalid.

    Example:
        >>> import fastprop as fp
        >>> fitted = fp.fit(fp.load("catalog.csv"), "3d", forces="full")  # doctest: +SKIP
        >>> out = fp.propagate(fitted, [86400], forces="full")  # doctest: +SKIP
    """
    columns = columns_of(catalog)
    options = RunOptions.of(columns, start, method, forces, "inertial", threads)
    if options.method in ("sgp4", "auto"):
        raise InputError(
            f"method is {options.method!r}, but fit makes starts for an integrator. Name one."
        )
    span_s = time.duration_s(duration_s, "duration_s")
    options.check_span(columns, 0.0, span_s, "duration_s")

    rows = np.flatnonzero(columns.is_element_set)
    rows = rows[np.argsort(columns.conics().eccentricity[rows])]  # like orbits fill packs better
    fitted = [columns[~columns.is_element_set]]
    with (
        WorkerPool(options.threads, progress, len(rows), "Fitting") as bar,
        WorkerPool(options.threads) as pool,
    ):
        for first in range(0, len(rows), _OBJECTS_PER_BLOCK):
            block = columns[rows[first : first + _OBJECTS_PER_BLOCK]]
            fitted.append(_fit_block(block, options, span_s, pool))
            bar.advance(len(block))
    order = np.argsort(np.r_[np.flatnonzero(~columns.is_element_set), rows])
    return catalog_of(Columns.join(fitted)[order], catalog.rejected)


def _fit_block(columns: Columns, options: RunOptions, span_s: float, pool: WorkerPool) -> Columns:
    sgp4_options = replace(options, method="sgp4")
    unfitted = _states_at(
        columns, replace(sgp4_options, frame="teme"), np.zeros((len(columns), 1)), pool
    )
    rows = np.flatnonzero(~np.isnan(unfitted[:, 0, 0]))
    if not len(rows):
        return columns
    some, unfitted = columns[rows], unfitted[rows, 0]
    starts = options.starts(columns)[rows]
    earth, known = options.model.earth, some.ballistic_or_bstar

    def propagate(times_s: Floats, objects: Ints, states: Floats, ballistic: Floats) -> Floats:
        given = {"states": states, "ballistic": ballistic, "srp": some.srp[objects]}
        trial = Columns.of(objects, starts[objects], "inertial", **given)
        return _states_at(trial, options, times_s[objects], pool)

    # A short arc first removes most of the drift, so that the whole one is nearly linear.
    guess = Guess(unfitted, np.nan_to_num(known))
    max_ballistic = np.maximum(_MAX_BALLISTIC_GAIN * guess.ballistic, 1.0)
    arcs = [(_FIRST_ARC_S, _ORBITS // 3)] if span_s > 2 * _FIRST_ARC_S else []
    for arc_s, orbits in [*arcs, (span_s, _ORBITS)]:
        times_s = _sample_times(some.conics().period_s, arc_s, orbits)
        target = _states_at(some, sgp4_options, times_s, pool)[..., :3]
        low = np.linalg.norm(target, axis=2) < earth.radius + earth.reentry + _CLEARANCE_KM
        target[np.maximum.accumulate(low, axis=1)] = np.nan
        guess, converged = gauss_newton(
            guess, target, functools.partial(propagate, times_s), max_ballistic
        )

    converged &= np.count_nonzero(~np.isnan(target[..., 0]), axis=1) >= _SAMPLES_PER_ORBIT
    states = np.where(converged[:, None], guess.states, unfitted)
    ballistic = np.where(converged & options.forces.drag, guess.ballistic, known)
    path = propagate(times_s, np.arange(len(rows)), states, ballistic)
    squares = np.ma.masked_invalid(np.sum((path[..., :3] - target) ** 2, axis=2))
    return columns.with_rows(
        rows,
        kinds=Kind.STATE_VECTOR,
        epochs=starts,
        elements=np.nan,
        states=states,
        ballistic=ballistic,
        fit_residual=np.sqrt(squares.mean(axis=1).filled(np.nan)),
        fit_converged=converged,
    )


def _sample_times(period_s: Floats, arc_s: float, orbits: int) -> Floats:
    """(objects, times): some orbits of the arc, each sampled evenly so that its ripples cancel.

    The orbits crowd towards the ends, as Lobatto nodes do, which evens out the largest distance.
    """
    orbit_s = np.minimum(period_s, arc_s / 2)[:, None, None]
    phases = np.arange(_SAMPLES_PER_ORBIT) / _SAMPLES_PER_ORBIT
    times_s = (arc_s - orbit_s) * lobatto_fractions(orbits)[:, None] + orbit_s * phases
    return np.sort(times_s.reshape(len(period_s), -1), axis=1)


def _states_at(columns: Columns, options: RunOptions, times_s: Floats, pool: WorkerPool) -> Floats:
    """(objects, times, 6), for a row of ascending times an object."""
    schedule = schedules.ragged(times_s, np.full(len(columns), times_s.shape[1]))
    states = np.empty((times_s.size, 6))
    initial = InitialStates(columns, options, pool, times_s[:, -1], dense=True)
    (propagation,) = initial.propagations(1.0)
    groups, _ = propagation.tasks(times_s[:, -1], times_s.shape[1], pool.threads)
    pool.map(
        lambda some: propagation[some].sample(schedules.part_of(schedule, some), states, pool.stop),
        groups,
    )
    return states.reshape(*times_s.shape, 6)
