"""State vectors and ballistic coefficients that follow each element set's SGP4 arc."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import DRAG_COEFFICIENT, RADIATION_COEFFICIENT
from fastprop._catalog.columns import Columns, Kind
from fastprop._estimation import auto_arc
from fastprop._estimation.arcs import FAR_KM, SAMPLES_PER_ORBIT, Fitter, sample_times
from fastprop._estimation.least_squares import Prior, Problem, gauss_newton
from fastprop._estimation.offsets import Guess, dot
from fastprop._forces.density import weather_of
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.initialize import InitialStates
from fastprop._propagators.methods import SGP4
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at
from fastprop.kernels.schedule import OK

_ORBITS = 18
# SGP4's air is denser than the table's, so B grows; but it is not to stand in for the Moon.
_MAX_BALLISTIC_GAIN = 50.0
_TYPICAL_BALLISTIC = 0.1  # m²/kg, of debris
_FIRST_ARC_S = 0.75 * time.DAY_S
_CLEARANCE_KM = 40.0  # the last dive, this near the re-entry altitude, is not fitted


def fit_to_sgp4(columns: Columns, options: RunOptions, spans_s: Floats | None) -> Columns:
    """Without spans, each set is fitted at its own epoch, on an arc of its own."""
    at_start = replace(options, start=None) if spans_s is None else options
    with WorkerPool(options.threads) as pool:
        by_sgp4 = replace(at_start, method=SGP4, frame="teme")
        plain = states_at(columns, by_sgp4, np.zeros((len(columns), 1)), pool)[:, 0]
        rows = np.flatnonzero(~np.isnan(plain[:, 0]))
        if not len(rows):
            return columns
        sets, plain = columns[rows], plain[rows]
        if spans_s is not None:
            arcs_s, ratios = spans_s[rows], np.ones(len(rows))
        else:
            displacement_km = auto_arc.drag_displacement_km(sets, at_start, pool)
            arcs_s = auto_arc.arcs_s(displacement_km)
            ratios = auto_arc.density_ratios(sets, plain, displacement_km, at_start, pool)
            if weather_of(options.forces.density) is not None:
                at_start = replace(at_start, forces=auto_arc.in_steady_air(options.forces))
        values = _fit_arcs(sets, plain, arcs_s, ratios, at_start, pool)
        fitted = columns.with_rows(rows, fit_residual=values["fit_residual"])
        # Such a set is better left to SGP4 than given any start.
        near = ~(values["fit_residual"] > FAR_KM)
        values |= {"epochs": at_start.starts(sets), "set_epochs": sets.known_epochs}
        values = {name: column[near] for name, column in values.items()}
        fitted = fitted.with_rows(rows[near], kinds=Kind.STATE_VECTOR, **values)
        return _carried_to_start(fitted, rows[near], options, pool) if spans_s is None else fitted


def _carried_to_start(
    columns: Columns, rows: Ints, options: RunOptions, pool: WorkerPool
) -> Columns:
    """Some state vectors moved to the start. One that ends on the way stays at its epoch."""
    initial = InitialStates(columns[rows], options, pool, np.zeros(1), dense=False)
    arrived = initial.outcome.status == OK
    starts = options.starts(columns)[rows]
    return columns.with_rows(rows[arrived], states=initial.states[arrived], epochs=starts[arrived])


def _fit_arcs(
    sets: Columns,
    plain: Floats,
    spans_s: Floats,
    ratios: Floats,
    options: RunOptions,
    pool: WorkerPool,
) -> dict[str, Any]:
    """The columns that a fit settles, for element sets whose states at the start are `plain`.

    An object's real B is its ratio times the B that follows its arc under these options.
    """
    first = Guess(plain, np.nan_to_num(sets.ballistic_or_bstar), np.nan_to_num(sets.srp))
    largest = np.maximum(_MAX_BALLISTIC_GAIN * first.ballistic, 1.0)[:, None]
    conics, earth = sets.conics(), options.model.earth
    fitter = Fitter(
        starts=options.starts(sets),
        options=options,
        perigee_radius_km=conics.perigee_radius_km,
        prior=Prior(first.ballistic[:, None], largest / 4, largest),
        pool=pool,
    )

    def problem_of(arc_s: Floats, orbits: int) -> Problem:
        times_s = sample_times(conics.period_s, arc_s, orbits)
        target = states_at(sets, replace(options, method=SGP4), times_s, pool)
        radii2 = dot(target[..., :3], target[..., :3])
        low = radii2 < (earth.radius + earth.reentry + _CLEARANCE_KM) ** 2
        target[np.maximum.accumulate(low, axis=1)] = np.nan
        return fitter.problem(times_s, target)

    guess = first.take(np.arange(len(sets)))
    # A short arc removes most of the drift, and leaves the long one nearly linear.
    if len(long := np.flatnonzero(spans_s > 2 * _FIRST_ARC_S)):
        problem = problem_of(np.minimum(spans_s, _FIRST_ARC_S), _ORBITS // 3)
        guess.put(long, gauss_newton(problem, guess, pool, iterations=4).best.take(long))
    problem = problem_of(spans_s, _ORBITS)
    gets_srp = options.forces.srp & np.isnan(sets.srp)
    if gets_srp.any():
        guess = _with_srp(problem, guess, gets_srp, ratios, pool)
    solution = gauss_newton(problem, guess, pool)

    samples = np.count_nonzero(~np.isnan(problem.target[..., 0]), axis=1)
    converged = solution.converged & (samples >= SAMPLES_PER_ORBIT)
    best, residual_km = solution.best, solution.residual_km
    if len(failed := np.flatnonzero(~converged)):
        best.put(failed, first.take(failed))
        misses = problem.full(failed, first.take(failed))[..., :3] - problem.target[failed, :, :3]
        squares = np.ma.masked_invalid(dot(misses, misses))
        residual_km[failed] = np.sqrt(squares.mean(axis=1).filled(np.nan))
    converged &= residual_km <= FAR_KM
    return {
        "states": best.states,
        "ballistic": np.where(
            converged & options.forces.drag, ratios * best.ballistic, sets.ballistic_or_bstar
        ),
        "srp": np.where(converged & gets_srp, best.srp, sets.srp),
        "fit_residual": residual_km,
        "fit_converged": converged,
    }


def _with_srp(
    problem: Problem, guess: Guess, wanted: Bools, ratios: Floats, pool: WorkerPool
) -> Guess:
    """The guess after one step, in which some objects get the C_R A / m that goes with their B.

    SGP4 has no radiation pressure, so its arc cannot show the coefficient; but drag shows A / m.
    """
    solution = gauss_newton(problem, guess, pool, iterations=1)
    rows = np.flatnonzero(wanted & np.isfinite(solution.proposed.states).all(axis=1))
    stepped = solution.proposed.take(rows)
    # Where drag is too weak to show B, the fitted one is noise, and B*'s is taken instead.
    weight = 1 / (1 + ((ratios * solution.ballistic_sigma)[rows] / _TYPICAL_BALLISTIC) ** 2)
    from_bstar = np.minimum(problem.prior.mean[rows, 0], _TYPICAL_BALLISTIC)
    ballistic = weight * ratios[rows] * stepped.ballistic + (1 - weight) * from_bstar
    guess = guess.take(np.arange(len(wanted)))
    guess.put(rows, stepped._replace(srp=ballistic * RADIATION_COEFFICIENT / DRAG_COEFFICIENT))
    return guess
