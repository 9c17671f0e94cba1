"""The covariance that a forecast assumes for its objects."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import MEAN_MOTION, Columns
from fastprop._uncertainty.covariance import inertial_covariances
from fastprop._uncertainty.terms import axis_km

_BURN_ERROR = 0.05  # of a given burn's size, in any direction


def forecast_covariances(columns: Columns, rows: Ints, instants: Ints, states: Floats) -> Floats:
    """(n, 6, 6) in the axes of the inertial states, for objects that each have a behaviour."""
    used = np.flatnonzero(np.bincount(rows, minlength=len(columns)))
    squares = np.zeros((3, len(columns), 3))  # term, object, axis
    squares[:, used] = np.array([one.sigmas for one in columns.forecasts[used]]).transpose(2, 0, 1)
    squares **= 2
    ages_s = time.seconds_between(columns.known_epochs[rows], instants)
    days2 = ((ages_s / time.DAY_S) ** 2)[:, None]
    variances = squares[0, rows] + days2 * (squares[1, rows] + days2 * squares[2, rows])
    if len(burning := np.flatnonzero(columns.has_burns[rows])):
        variances[burning] += _variances_of_burns(columns, rows[burning], instants[burning])
    sigmas_km = np.minimum(np.sqrt(variances), axis_km(columns.elements)[rows, None])
    return inertial_covariances(sigmas_km, columns.elements[rows], ages_s, states)


def _variances_of_burns(columns: Columns, rows: Ints, instants: Ints) -> Floats:
    """(n, 3) in km², from the fit's residual and from burns that do not go quite as planned.

    By Hill's equations, an error v in each direction gives mean squares of 6.5 (v/n)² radially,
    14 (v/n)² + (3 v t)² in track, and 0.5 (v/n)² across it.
    """
    variances = np.repeat(
        np.nan_to_num(columns.fit_residual[rows, None], posinf=0) ** 2 / 3, 3, axis=1
    )
    order = np.argsort(rows, kind="stable")
    objects, firsts = np.unique(rows[order], return_index=True)
    for row, own in zip(objects, np.split(order, firsts[1:]), strict=True):
        radian_s = 60 / columns.elements[row, MEAN_MOTION]
        for burn in columns.burns[row]:
            error_km_s = _BURN_ERROR * np.linalg.norm(burn.delta_v_km_s)
            since_s = np.maximum(time.seconds_between(burn.ignition, instants[own]), 0.0)
            swing_km = error_km_s * np.minimum(since_s, radian_s)
            variances[own] += swing_km[:, None] ** 2 * [6.5, 14.0, 0.5]
            variances[own, 1] += (3 * error_km_s * since_s) ** 2
    return variances
