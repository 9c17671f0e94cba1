"""The last fit: outliers rejected, the noise measured, and the covariance at the arc's end."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats
from fastprop._determination.arc import Arc, Estimate
from fastprop._estimation.least_squares import Problem, covariance, difference_steps, gauss_newton
from fastprop._estimation.offsets import BALLISTIC
from fastprop._frames.orbit_axes import in_rtn
from fastprop.kernels.estimation.partials import SIZE

_OUTLIER_SIGMAS = 5.0  # of the three axes together; Gaussian noise goes beyond once in 65,000 fixes
_SIGMA_PER_MEDIAN = 1.4826  # of a Gaussian's absolute values
_LEAST_SIGMA_KM, _LEAST_SIGMA_KM_S = 1e-5, 1e-7  # below these, the integrator's errors count too
_ROUNDS = 8
_FEWEST_BLOCKS = 8
_FEWEST_VELOCITIES = 4


class Fit(NamedTuple):
    estimate: Estimate
    converged: bool
    accepted: Bools
    has_bad_velocity: Bools  # of those: only the position is used
    residuals: Floats  # (fixes, 6): fix less orbit, radial, in-track and cross-track
    sigma_km: float  # of a typical fix along one axis
    correlation: float  # how many neighbouring fixes say no more than one
    covariance: Floats  # of the solver's offsets


def final_fit(arc: Arc, estimate: Estimate, stated_km: float, model_error_km: float) -> Fit:
    """From an orbit that is near. `stated_km` is a typical fix's sigma as given, or else 0."""
    least_km = max(stated_km, _LEAST_SIGMA_KM)
    residuals = _residuals(arc, estimate)
    accepted = _are_inliers(residuals[:, :3], arc.spread, least_km)
    for rounds in range(1, _ROUNDS + 1):
        scaled = residuals / arc.spread[:, None]
        sigma_km = max(_sigma(scaled[accepted, :3]), least_km)
        correlation, wander = _correlation(scaled[accepted, :3] / sigma_km)
        weights = np.tile(accepted / arc.spread, (3, 1))
        # Velocities count by the noise that they show.
        moving = accepted & _are_inliers(residuals[:, 3:], arc.spread, _LEAST_SIGMA_KM_S)
        if np.count_nonzero(moving) >= _FEWEST_VELOCITIES:
            sigma_km_s = max(_sigma(scaled[moving, 3:]), _LEAST_SIGMA_KM_S)
            weights = np.vstack([weights, weights * moving * sigma_km / sigma_km_s])
        noise_km = sigma_km * np.sqrt(correlation)
        problem = arc.problem(estimate, weights, noise_km)
        solution = gauss_newton(problem, estimate.guess, arc.pool)
        estimate = estimate._replace(guess=solution.best)
        residuals = _residuals(arc, estimate)
        inliers = _are_inliers(residuals[:, :3], arc.spread, least_km)
        if rounds == _ROUNDS or (rounds > 1 and (inliers == accepted).all()):
            break
        accepted = inliers
    matrix = noise_km**2 * covariance(problem, estimate.guess, arc.pool)[0]
    matrix[:6, :6] += _of_wandering(arc, estimate, max(wander * sigma_km, model_error_km))
    if arc.options.forces.drag:
        estimate = _with_some_drag(arc, problem, estimate, np.sqrt(matrix[BALLISTIC, BALLISTIC]))
    converged, residuals = bool(solution.converged[0]), _residuals(arc, estimate)
    has_bad_velocity = accepted & ~moving & ~np.isnan(arc.states[:, 3])
    return Fit(
        estimate, converged, accepted, has_bad_velocity, residuals, sigma_km, correlation, matrix
    )


def state_and_covariance(arc: Arc, fit: Fit, instant: int) -> tuple[Floats, Floats]:
    """At an instant of the arc. What is unknown of B and C_R A/m has its part in the covariance."""
    (epoch, guess), unknowns = fit.estimate, len(fit.covariance)
    steps = difference_steps(guess, unknowns)[0]
    offsets = np.vstack([np.zeros(unknowns), np.diag(steps)])
    orbits = guess.take(np.zeros(len(offsets), np.int64)).moved(offsets, arc.gravity)
    states = arc.states_at(epoch, orbits, np.array([instant]))[:, 0]
    partials = ((states[1:] - states[0]) / steps[:, None]).T
    return states[0], partials @ fit.covariance @ partials.T


def _residuals(arc: Arc, estimate: Estimate) -> Floats:
    path = arc.path(estimate)
    apart = arc.states - path
    return np.hstack([in_rtn(apart[:, :3], path), in_rtn(apart[:, 3:], path)])


def _are_inliers(residuals: Floats, spread: Floats, least_sigma: float) -> Bools:
    """By sigmas that outliers do not sway. One axis may be worse than the others."""
    scaled = residuals / spread[:, None]
    if not len(sizes := abs(scaled[~np.isnan(scaled[:, 0])])):
        return np.zeros(len(scaled), bool)
    medians = np.maximum(np.median(sizes, axis=0), np.median(sizes))
    # A fit takes some of the noise of a few fixes into the orbit, and their median is unsure.
    sigmas = np.maximum(_SIGMA_PER_MEDIAN * medians * (1 + 8 / len(sizes)), least_sigma)
    return np.linalg.norm(scaled / sigmas, axis=1) <= _OUTLIER_SIGMAS


def _sigma(vectors: Floats) -> float:
    """Along one axis. Six values went into the orbit, and two allow for the sigma's own error."""
    return float(np.sqrt((vectors**2).sum() / max(vectors.size - 8, 1)))


def _correlation(residuals: Floats) -> tuple[float, float]:
    """How many times more the means of blocks of neighbours vary than those of white noise would.

    Also how far those means wander by more than noise, in sigmas as the residuals are. An excess
    that chance explains does not count.
    """
    largest, wander, size = 1.0, 0.0, 2
    while (blocks := len(residuals) // size) >= _FEWEST_BLOCKS:
        means = residuals[: blocks * size].reshape(blocks, size, 3).mean(axis=1)
        ratios = size * (means**2).mean(axis=0)
        if ratios.mean() > 1 + 4 * np.sqrt(2 / means.size):
            largest = max(largest, ratios.max())
            wander = max(wander, np.sqrt((ratios.max() - 1) / size))
        size *= 2
    return float(largest), float(wander)


def _of_wandering(arc: Arc, estimate: Estimate, wander_km: float) -> Floats:
    """(6, 6). What the forces leave out does not average away with more fixes.

    So the orbit's shape, plane and phase may each be off by as much as the residuals wander, and
    its size by what drifts that far in the arc.
    """
    radius = np.linalg.norm(estimate.guess.states[0, :3])
    span_s = time.seconds_between(arc.instants[0], arc.instants[-1])
    sigmas = np.full(6, wander_km / radius)
    sigmas[SIZE] /= max(1.5 * np.sqrt(arc.gravity.mu / radius**3) * span_s, 1)
    return np.diag(sigmas**2)


def _with_some_drag(arc: Arc, problem: Problem, estimate: Estimate, sigma: float) -> Estimate:
    """A catalog holds the drag's uncertainty as a share of B, so a B near 0 would hide it.

    B cannot be negative, so its likely value is then at least half its sigma. It is held there.
    """
    if estimate.guess.ballistic[0] >= sigma / 2:
        return estimate
    mean, spread = problem.prior.mean.copy(), problem.prior.sigma.copy()
    mean[0, 0], spread[0, 0] = sigma / 2, 1e-9
    held = replace(problem, prior=problem.prior._replace(mean=mean, sigma=spread))
    return estimate._replace(guess=gauss_newton(held, estimate.guess, arc.pool).best)
