"""determine_orbit: a state, B and a covariance from fixes."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fastprop._base import checks
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog, catalog_of
from fastprop._catalog.columns import NO_BEHAVIOUR, Columns
from fastprop._catalog.covariances import MAX_DRAG_UNCERTAINTY
from fastprop._catalog.forecasts import Forecast
from fastprop._catalog.manoeuvres import Manoeuvre
from fastprop._determination import verdicts
from fastprop._determination.arc import TYPICAL, Arc
from fastprop._determination.clock import clock_offset_s
from fastprop._determination.final_fit import Fit, final_fit, state_and_covariance
from fastprop._determination.fixes import Fixes, instants_of, states_of
from fastprop._determination.growth import rough_orbit
from fastprop._determination.identity import element_set_of, identity_of
from fastprop._determination.result import DeterminedOrbit
from fastprop._estimation.offsets import BALLISTIC
from fastprop._forces.model import Forces, forces_of
from fastprop._forces.stored import stored_forces
from fastprop._frames.file_frames import HELD_IN, held_to_gcrf, to_held_frame
from fastprop._frames.state_maps import mapped, maps_from_gcrf
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.integrators import GaussJackson
from fastprop._propagators.options import RunOptions

DEFAULT_CHANGES: dict[str, Any] = {"degree": 70, "ellipsoid": True, "tides": True}  # to "full"
_DEFAULT_MODEL_ERROR_M = 1.0  # in low orbit: ocean tides, higher degrees, and changes of the air
# A plain step in double precision, so that differences of neighbouring orbits are smooth.
_INTEGRATOR = GaussJackson(steps_per_orbit=96)
_BYTES_PER_FIX = 2500


def determine_orbit(
    fixes: Fixes,
    *,
    forces: Forces | str | None = None,
    manoeuvres: Manoeuvre | Iterable[Manoeuvre] | str | os.PathLike[str] | None = None,
    element_set: Catalog | str | os.PathLike[str] | None = None,
    id: int | None = None,
    name: str | None = None,
    drag_uncertainty: float = 0.2,
    model_error_m: float | None = None,
) -> DeterminedOrbit:
    """Fit a state, B and a covariance to fixes. It needs no first guess, and rejects outliers.

    Args:
        fixes: At least 6, over 5 minutes or more. They may have gaps of hours.
        forces: A `Forces`, or the name of a model. By default "full", with a 70 × 70 field,
            tides and the ellipsoid. With radiation pressure, C_R A/m is fitted too.
        manoeuvres: The object's burns, or a table of them. They are taken as exact. Those after
            the last fix stay with the result.
        element_set: A catalog or a file with the object's element set. It gives the number and the
            name, and checks the fixes' clock. It has no part in the fit.
        id, name: The object's. `id` also picks the element set out of a larger catalog.
        drag_uncertainty: By what share the air to come may differ from that of the arc. The
            result's drag uncertainty holds this and the uncertainty of the fitted B.
        model_error_m: How far the forces may leave the real orbit within the arc, though the
            residuals do not show it. It widens the covariance. By default it is 1 m for the
            default forces, and 0 for those that you give.

    Returns:
        The orbit. Its `catalog` has the state at the last accepted fix, in the fixes' frame, and
        carries the forces, which later calls then use by default.

    Example:
        >>> orbit = fp.determine_orbit(fp.load_fixes("fixes.csv"))  # doctest: +SKIP
        >>> out = fp.propagate(orbit.catalog, ["1d"], covariance=True)  # doctest: +SKIP
    """
    if not isinstance(fixes, Fixes):
        raise InputError(
            f"fixes is a {type(fixes).__name__}; give Fixes, from fp.load_fixes(path) or "
            "fp.Fixes(times, position_km)."
        )
    model = Forces.named("full", **DEFAULT_CHANGES) if forces is None else forces_of(forces)
    air_share = checks.number(drag_uncertainty, "drag_uncertainty", 0, MAX_DRAG_UNCERTAINTY)
    if model_error_m is None:
        model_error_m = _DEFAULT_MODEL_ERROR_M if forces is None else 0.0
    model_error_km = checks.number(model_error_m, "model_error_m", 0, 1e4) / 1000
    checks.require_memory(_BYTES_PER_FIX * len(fixes), "The fit", "Thin the fixes: fixes[::10].")
    rows = verdicts.usable_rows(fixes, model)
    instants = instants_of(fixes)[rows]
    frame = "inertial" if fixes.frame == "inertial" else "gcrf"

    known_set = element_set_of(element_set, id, fixes)
    identity = identity_of(known_set, manoeuvres, id, name, int(instants[0]), HELD_IN[fixes.frame])
    options = RunOptions.of(identity, "epoch", _INTEGRATOR, model, frame, 1)
    for force in options.model.active:
        force.check_dates(int(instants[0]), int(instants[-1]))
    sigma_m = np.ones(len(rows)) if fixes.sigma_m is None else fixes.sigma_m[rows]
    stated_km = 0.0 if fixes.sigma_m is None else float(np.median(sigma_m)) / 1000

    with WorkerPool(1) as pool:
        states, spread = _inertial_states(fixes[rows]), sigma_m / np.median(sigma_m)
        arc = Arc(instants, states, spread, options, identity.burns[0] or (), TYPICAL, pool)
        fit = _fit(arc, stated_km, model_error_km, fixes.frame)
        kept = arc[np.flatnonzero(fit.accepted)]
        offset_s = np.nan
        if known_set is not None:
            offset_s = clock_offset_s(known_set, kept.instants, kept.states, pool)
        residuals_m = np.full((len(fixes), 3), np.nan)
        residuals_m[rows] = 1000 * fit.residuals[:, :3]
        sigmas = np.sqrt(np.diagonal(fit.covariance))
        return DeterminedOrbit(
            catalog=_catalog(arc, fit, identity, air_share),
            fixes=fixes,
            forces=model,
            residuals_m=residuals_m,
            rejected=np.setdiff1d(np.arange(len(fixes)), rows[fit.accepted]),
            rejected_velocities=np.sort(rows[fit.has_bad_velocity]),
            ballistic_sigma_m2_kg=float(sigmas[BALLISTIC]) if model.drag else np.nan,
            clock_offset_s=offset_s,
        )


def _inertial_states(fixes: Fixes) -> Floats:
    """In the GCRF, unless they are in plain inertial axes."""
    states, instants = states_of(fixes), instants_of(fixes)
    if fixes.frame == "inertial":
        return states
    return held_to_gcrf(
        to_held_frame(states, fixes.frame, instants), HELD_IN[fixes.frame], instants
    )


def _fit(arc: Arc, stated_km: float, model_error_km: float, frame: str) -> Fit:
    estimate = rough_orbit(arc)
    if estimate is None or np.isnan(arc.path(estimate)[:, 0]).mean() > 0.5:
        raise verdicts.no_orbit("no orbit passes through the fixes", frame)
    fit = final_fit(arc, estimate, stated_km, model_error_km)
    verdicts.judge(arc, fit, stated_km, frame)
    return fit


def _catalog(arc: Arc, fit: Fit, identity: Columns, air_share: float) -> Catalog:
    """The object at its last accepted fix, or at the ignition of a burn that is then under way."""
    last = int(arc.instants[fit.accepted][-1])
    to_come = tuple(burn for burn in arc.burns if burn.cutoff > last)
    epoch = min([last, *(burn.ignition for burn in to_come)])
    state, matrix = state_and_covariance(arc, fit, epoch)
    if arc.options.frame == "gcrf":
        turn = maps_from_gcrf(identity.frames, np.array([epoch]), np.array([epoch]))
        state, matrix = turn[0] @ state, mapped(turn, matrix[None])[0]

    forces, guess = arc.options.forces, fit.estimate.guess
    burns, carried = np.full(1, None), np.full(1, None)
    burns.fill(to_come or None)
    if forces.gravity is None:
        no_lead, no_sigmas = np.zeros(0), np.zeros((3, 3))
        carried.fill(Forecast(epoch, stored_forces(forces), NO_BEHAVIOUR, 0.0, no_lead, no_sigmas))
    else:
        warn("a catalog cannot carry your gravity field. Give forces=orbit.forces in each call.")
    columns = replace(identity, burns=burns, forecasts=carried).with_rows(
        slice(None),
        epochs=epoch,
        states=state,
        ballistic=guess.ballistic if forces.drag else np.nan,
        srp=guess.srp if forces.srp else np.nan,
        fit_residual=verdicts.rms_km(fit),
        fit_converged=True,
    )
    share = 0.0
    if forces.drag:
        of_fit = np.sqrt(fit.covariance[BALLISTIC, BALLISTIC]) / guess.ballistic[0]
        share = min(np.hypot(of_fit, air_share), MAX_DRAG_UNCERTAINTY)
    return catalog_of(columns).with_covariance((matrix + matrix.T) / 2, drag_uncertainty=share)
