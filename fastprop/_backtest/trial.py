"""Trial: the predictions from one cutoff, against the later element sets."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._backtest.forecasts import Forecaster
from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.catalog import catalog_of, columns_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.forecasts import behaviours_of
from fastprop._estimation.fit import fit
from fastprop._forces.density import as_known_at, weather_of
from fastprop._forces.model import Forces
from fastprop._frames.orbit_axes import in_rtn, orbit_axes
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.defaults import DEFAULT_FORCES, DEFAULT_METHOD
from fastprop._propagators.methods import GAUSS_JACKSON, SGP4
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import covariances_by_sources
from fastprop._trajectories.samples import states_at
from fastprop._uncertainty.model import UncertaintyModel

HELD, HELD_SIGMAS = 0.9, 1.6449  # the part of a Gaussian that lies within so many σ


class Scores(NamedTuple):
    """Of the rows of one cutoff. Without a forecast, only the errors are filled."""

    errors_km: dict[str, Floats]
    sigma_km: dict[str, Floats]
    held: dict[str, Bools]
    behaviour: NDArray[np.str_] | None


class Trial:
    """`used` has each object's row of `sets`, and `later` (objects, horizons) those that score it.

    `truth` has every set's state at its epoch. Of later sets, a prediction sees only the epochs.
    """

    def __init__(
        self, sets: Columns, truth: Floats, used: Ints, later: Ints, cutoff: int, pool: WorkerPool
    ) -> None:
        self._sets, self._used, self._cutoff, self._pool = sets, used, cutoff, pool
        self._start = f"{time.format_utc(cutoff, 'ns')}Z"
        self._wanted = (later >= 0).any(axis=1)
        self._known, later = sets[used[self._wanted]], later[self._wanted]
        self._scored = later >= 0
        times_s = np.where(self._scored, time.seconds_between(cutoff, sets.epochs[later]), 0.0)
        self._times_s = np.maximum.accumulate(times_s, axis=1)
        # These three have one entry a row of the result.
        self._objects = np.nonzero(self._scored)[0]
        self._instants, self._truth = sets.epochs[later[self._scored]], truth[later[self._scored]]

    def scores(self, forces: Forces, forecaster: Forecaster | None) -> Scores:
        """Of SGP4, and of the forecast if there is one."""
        threads = self._pool.threads
        by_sgp4 = self._states(self._known, RunOptions(self._cutoff, SGP4, forces, "teme", threads))
        if forecaster is None:
            return Scores({"sgp4": self._errors(by_sgp4)}, {}, {}, None)
        # It is given every object, since which of them will have a later set is not yet known.
        ahead = forecaster.at(self._sets, self._used, self._cutoff, threads)[self._wanted]
        options = RunOptions.of(ahead, self._start, DEFAULT_METHOD, DEFAULT_FORCES, "teme", threads)
        options.check_span(ahead, 0.0, self._times_s.max(), "horizons_s")
        scores = Scores({}, {}, {}, behaviours_of(ahead)[self._objects])
        for kind, columns, states in (
            ("sgp4", self._known, by_sgp4),
            ("forecast", ahead, self._states(ahead, options)),
        ):
            scores.errors_km[kind] = errors = self._errors(states)
            scores.sigma_km[kind] = sigma_km = self._in_track_sigma_km(columns, states)
            scores.held[kind] = abs(self._along_the_orbit_km(errors)) <= HELD_SIGMAS * sigma_km
        return scores

    def errors_of_fits(self, forces: Forces, advance: Callable[[float], None]) -> dict[str, Floats]:
        models, threads = {"fitted": forces}, self._pool.threads
        if forces.drag and weather_of(forces.density) is not None:
            known_air = as_known_at(forces.density, self._start)
            models = {"as_came": forces, "as_known": replace(forces, density=known_air)}
        known, by_model = catalog_of(self._known), {}
        for model in models.values():
            if model not in by_model:
                fitted = fit(known, "auto", start=self._start, forces=model, threads=threads)
                options = RunOptions(self._cutoff, GAUSS_JACKSON, model, "teme", threads)
                by_model[model] = self._errors(self._states(columns_of(fitted), options))
            advance(1 / len(models))
        return {name: by_model[model] for name, model in models.items()}

    def _states(self, columns: Columns, options: RunOptions) -> Floats:
        return states_at(columns, options, self._times_s, self._pool)[self._scored]

    def _errors(self, states: Floats) -> Floats:
        """Prediction minus truth along the truth's radial, in-track and cross-track axes."""
        return in_rtn(states[:, :3] - self._truth[:, :3], self._truth)

    def _along_the_orbit_km(self, errors: Floats) -> Floats:
        """In straight axes, a prediction that is half an orbit off has no error in track."""
        radius_km = np.linalg.norm(self._truth[:, :3], axis=1)
        return radius_km * np.arctan2(errors[:, 1], radius_km + errors[:, 0])

    def _in_track_sigma_km(self, columns: Columns, states: Floats) -> Floats:
        """By the covariance that is assumed for each state; NaN where there is no state."""
        sigma_km, flying = np.full(len(states), np.nan), ~np.isnan(states[:, 0])
        if flying.any():
            model, states = UncertaintyModel.built_in(), states[flying]
            objects, instants = self._objects[flying], self._instants[flying]
            covariances = covariances_by_sources(model, columns, objects, instants, states)
            along = orbit_axes(states)[:, 1]
            variances = np.einsum("ni,nij,nj->n", along, covariances[:, :3, :3], along)
            sigma_km[flying] = np.sqrt(variances)
        return sigma_km
