"""State vectors and coefficients that follow the positions of ephemerides and other sources."""

from dataclasses import replace

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import DRAG_COEFFICIENT, FRAMES, RADIATION_COEFFICIENT
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns, Kind
from fastprop._estimation.arcs import FAR_KM, Fitter, sample_times
from fastprop._estimation.least_squares import Prior, gauss_newton
from fastprop._estimation.offsets import Guess
from fastprop._forces.model import Forces
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.methods import AUTO, KEPLER
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_spans, spans_of
from fastprop._trajectories.samples import states_at

_ORBITS = 60
_TYPICAL_BALLISTIC = 0.01  # m²/kg, of a spacecraft
# B and C_R A/m are thought known to this many m²/kg beforehand, and positions to this many km.
_PRIOR_SIGMAS, _POSITION_SIGMA_KM = np.array([0.1, 0.02]), 0.03
_CORRELATION = 6.0  # neighbouring residuals are much alike, so each says less than its size
_BEST_KM = 1e-5
_LARGEST = 50.0  # m²/kg


def fit_ephemerides(columns: Columns, options: RunOptions, span_s: float | None) -> Columns:
    """Each as a state vector at the beginning of its arc. One whose fit fails stays as it is."""
    wanted = None if options.is_default_start else options.start
    in_spans = has_spans(columns)
    begins = options.starts(columns).copy()
    ends = time.after(begins, span_s or time.DAY_S)
    for row in np.flatnonzero(in_spans).tolist():
        begins[row], ends[row] = _arc_of(columns, row, wanted, span_s)
    columns = columns.without_burns()
    for force in options.model.active:
        force.check_dates(int(begins.min()), int(ends.max()))
    arcs_s, conics = time.seconds_between(begins, ends), columns.conics()
    times_s = sample_times(np.fmin(conics.period_s, arcs_s), arcs_s, _ORBITS)

    ballistic = np.nan_to_num(columns.ballistic, nan=_TYPICAL_BALLISTIC)
    srp = np.where(
        np.isnan(columns.srp), ballistic * RADIATION_COEFFICIENT / DRAG_COEFFICIENT, columns.srp
    )
    means = np.column_stack([ballistic, srp])
    sigmas = np.broadcast_to(_PRIOR_SIGMAS / _POSITION_SIGMA_KM, means.shape)
    prior = Prior(means, sigmas, np.maximum(2 * means, _LARGEST))
    with WorkerPool(options.threads) as pool:
        target, following = np.empty((*times_s.shape, 6)), replace(options, method=AUTO)
        # A table does not depend on its epoch, which can so stand for the start of its own arc.
        for own, objects, run in (
            (in_spans, replace(columns, epochs=begins), replace(following, start=None)),
            (~in_spans, columns, following),
        ):
            if own.any():
                target[own] = states_at(objects[own], run, times_s[own], pool)
        fitter = Fitter(begins, options, conics.perigee_radius_km, prior, pool)
        problem = replace(fitter.problem(times_s, target), is_precise=True)
        solution = gauss_newton(problem, Guess(target[:, 0].copy(), ballistic, srp), pool)
        # Now the residuals say how good the model is, and so how far to trust it against the prior.
        # A prior that is off adds to them at first, so the weighing is repeated.
        for _ in range(3):
            noise_km = _CORRELATION * np.fmax(solution.residual_km, _BEST_KM)
            prior = prior._replace(sigma=_PRIOR_SIGMAS / noise_km[:, None])
            solution = gauss_newton(replace(problem, prior=prior), solution.best, pool)

    converged = solution.converged & (solution.residual_km <= FAR_KM)
    for row in np.flatnonzero(~converged).tolist():
        warn(
            f"the fit of {columns.label(row)} did not converge, so it stays an ephemeris. Its arc "
            "may hold thrust; try a shorter one."
        )
    rows = np.flatnonzero(converged)
    best, forces = solution.best.take(rows), options.forces
    return columns.with_rows(
        rows,
        kinds=Kind.STATE_VECTOR,
        tables=np.full(len(rows), None),
        epochs=begins[rows],
        states=_in_own_frames(columns[rows], best.states, begins[rows]),
        ballistic=best.ballistic if forces.drag else columns.ballistic[rows],
        srp=best.srp if forces.srp else columns.srp[rows],
        fit_residual=solution.residual_km[rows],
        fit_converged=True,
    )


def _in_own_frames(columns: Columns, states: Floats, epochs: Ints) -> Floats:
    """States in TEME at their epochs, brought to the frames that the objects came in."""
    states = states.copy()
    options = RunOptions(None, KEPLER, Forces.named("two-body"), "teme", 1)
    with WorkerPool(1) as pool:
        for code in set(columns.frames.tolist()) - {FRAMES.index("inertial")}:
            rows = np.flatnonzero(columns.frames == code)
            teme = Columns.of(rows, epochs[rows], "teme", states=states[rows])
            turned = states_at(
                teme, replace(options, frame=FRAMES[code]), np.zeros((len(rows), 1)), pool
            )
            states[rows] = turned[:, 0]
    return states


def _arc_of(columns: Columns, row: int, start: int | None, span_s: float | None) -> tuple[int, int]:
    """Two instants: the last stretch of one segment of the table that lies in the span.

    An object leaves its table at its first burn, so the arc ends there at the latest.
    """
    spans = spans_of(columns, row)
    if columns.burns[row]:
        ignition = columns.burns[row][0].ignition
        if ignition <= spans[0, 0]:
            raise InputError(
                f"{columns.label(row)} has a manoeuvre at {time.format_utc(ignition, 's')}Z, where "
                "its ephemeris begins, so there is nothing to fit. Leave out the fit."
            )
        spans = spans[spans[:, 0] < ignition].clip(max=ignition)
        start = start if start is None or start < ignition else None
    if span_s is None:
        first, last = spans[-1, 1] - time.DAY_NS, spans[-1, 1]
    else:
        first = spans[0, 0] if start is None else start
        last = time.after(first, span_s)
    parts = spans.clip(first, last)
    parts = parts[parts[:, 1] > parts[:, 0]]
    if not len(parts):
        begin, end = time.format_utc([spans[0, 0], spans[-1, 1]], "s")
        raise InputError(
            f"the ephemeris of {columns.label(row)} runs from {begin}Z to {end}Z, and has nothing "
            f"in the arc from {time.format_utc(first, 's')}Z. Give a start within it, or none."
        )
    if len(parts) > 1:
        warn(
            f"the ephemeris of {columns.label(row)} has a burn or a gap in the arc, so only its "
            f"part from {time.format_utc(parts[-1, 0], 's')}Z on is fitted."
        )
    return int(parts[-1, 0]), int(parts[-1, 1])
