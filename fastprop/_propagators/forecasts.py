"""What a forecast settles for a run, and what a run says of it."""

from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Ints
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns
from fastprop._catalog.forecasts import HORIZON_DAYS
from fastprop._forces.model import Forces, forces_of
from fastprop._forces.stored import restored_forces
from fastprop._propagators.defaults import Default
from fastprop._propagators.methods import AUTO, Method, method_of


def method_and_forces(columns: Columns, method: Any, forces: Any) -> tuple[Method, Forces]:
    """Those of a call. For a forecast, the defaults are "auto" and the forces that it carries."""
    if not columns.has_forecast.any():
        return method_of(method), forces_of(forces)
    chosen = AUTO if isinstance(method, Default) else method_of(method)
    chosen.check(columns)  # before any warning
    count = np.count_nonzero(columns.is_forecast)
    if count and not chosen.follows_sources:
        warn(
            f'the method "{chosen.name}" only starts from the forecast of {_objects(count)}, and '
            'goes on in free fall. To follow the forecast, use the method "auto".'
        )
    if isinstance(forces, Default):
        is_followed = (columns.is_forecast | columns.is_element_set) & chosen.follows_sources
        is_integrated = ~is_followed | columns.has_burns | columns.has_covariance
        return chosen, _carried_forces(columns, is_integrated)
    given = forces_of(forces)
    if count and chosen.follows_sources:
        warn(
            f"the forces that are given ({given}) do not move the {_objects(count)} with "
            "a forecast, and replace the forecast's own for any others. Leave them out."
        )
    return chosen, given


def _carried_forces(columns: Columns, is_integrated: Bools) -> Forces:
    """Joined forecasts may carry several, which matters only if something is integrated."""
    concerned = columns.has_forecast & is_integrated
    rows = np.flatnonzero(concerned if concerned.any() else columns.has_forecast).tolist()
    carriers = {columns.forecasts[row].forces: row for row in rows}
    if len(carriers) > 1 and is_integrated.any():
        first, second = (columns.label(row) for row in list(carriers.values())[:2])
        raise InputError(
            f"{first} and {second} come from forecasts or fixes with different forces or weather, "
            "and a run has one model. Forecast all the objects together, or give the forces."
        )
    return restored_forces(max(carriers, key=lambda one: columns.forecasts[carriers[one]].start))


def forecast_starts(columns: Columns) -> Ints:
    """Of the objects that `has_forecast`."""
    return np.array([one.start for one in columns.forecasts[columns.has_forecast]], np.int64)


def warn_if_past_horizon(columns: Columns, lasts: Ints) -> None:
    """For a run that takes each object up to an instant."""
    if not columns.has_forecast.any():
        return
    days = time.seconds_between(forecast_starts(columns), lasts[columns.has_forecast]) / time.DAY_S
    if (farthest := days[columns.is_forecast[columns.has_forecast]].max(initial=0)) > HORIZON_DAYS:
        warn(
            f"the run goes {farthest:,.1f} days past the start of the forecast, which reaches "
            f"{HORIZON_DAYS}. Beyond that it is only extended, and its covariances are not "
            "reliable. Shorten the run, or forecast from newer sets."
        )


def warn_of_unused_uncertainty(columns: Columns) -> None:
    """For a run that was given an uncertainty model."""
    if count := np.count_nonzero(columns.has_behaviour):
        warn(
            f"the uncertainty model is for element sets, and is not used for the {_objects(count)} "
            "with a forecast, which states its own. To replace that, use with_covariance."
        )


def _objects(count: int | np.integer) -> str:
    return "1 object" if count == 1 else f"{count:,} objects"
