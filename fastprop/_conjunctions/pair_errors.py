"""Whether a threshold or a volume is small beside the errors of the orbits that are screened.

It is judged from the objects and not from the events, of which too small a volume may have none.
"""

from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_checks import inertial_to_rtn
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_assumed_covariance, has_source
from fastprop._trajectories.covariance_run import covariances_at
from fastprop._trajectories.propagate import trajectories
from fastprop._uncertainty.model import UncertaintyModel

_SAMPLE = 64  # of the primaries, and of all objects


def pair_error_settings(
    columns: Columns,
    options: RunOptions,
    span_s: float,
    primary: Bools,
    semi_axes_km: Floats,
    model: UncertaintyModel,
    *,
    may_integrate: bool,
) -> dict[str, Any]:
    """A typical pair's radial, in-track and cross-track 1σ at the end, if one exceeds its axis."""
    known = has_assumed_covariance(columns) | columns.has_covariance
    if not may_integrate:
        is_cheap = has_source(columns, lambda source: source.states_covariance)
        known &= is_cheap & ~columns.has_covariance & options.follows_sources
    samples = [_sample_of(columns, known & primary), _sample_of(columns, known)]
    if not len(rows := np.union1d(*samples)):
        return {}
    variances = _variances_at(columns[rows], options, span_s, model)
    alive = rows[np.isfinite(variances).all(axis=1)]
    sides = [variances[np.isin(rows, np.intersect1d(one, alive))] for one in samples]
    sigma_km = np.sqrt(sum((np.median(one, axis=0) for one in sides if len(one)), np.zeros(3)))
    if not (sigma_km > semi_axes_km).any():
        return {}
    return {"pair_sigma_km": [float(f"{km:.2g}") for km in sigma_km]}


def _sample_of(columns: Columns, among: Bools) -> Ints:
    """Evenly spread over the ids, so that the order of the catalog does not matter."""
    rows = np.flatnonzero(among)
    return rows[np.argsort(columns.ids[rows], kind="stable")][:: len(rows) // _SAMPLE + 1]


def _variances_at(
    columns: Columns, options: RunOptions, time_s: float, model: UncertaintyModel
) -> Floats:
    """(objects, 3) of the position, in each one's own axes. NaN for one that has ended."""
    variances = np.full((len(columns), 3), np.nan)
    with WorkerPool(options.threads) as pool:
        states = trajectories(columns, options, np.array([time_s]), pool).states[:, 0]
        if len(rows := np.flatnonzero(np.isfinite(states[:, 0]))):
            instants = time.after(options.start or 0, np.full(len(rows), time_s))
            found = covariances_at(columns, options, pool, rows, instants, states[rows], model)
            in_rtn = inertial_to_rtn(found.matrices, states[rows])
            variances[rows] = np.einsum("nii->ni", in_rtn)[:, :3]
    return variances
