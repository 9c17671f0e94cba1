"""forecast: a catalog in which each object has the best prediction that can be made of it."""

import importlib.util
import os
from dataclasses import replace
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog, catalog_of, columns_of
from fastprop._catalog.columns import BSTAR, NO_BEHAVIOUR, Columns, Kind
from fastprop._catalog.forecasts import BEHAVIOURS, Forecast, StoredForces
from fastprop._catalog.history import one_instant
from fastprop._estimation.fit import fit
from fastprop._forces.model import Forces
from fastprop._forces.msis import MSIS, checked_weather
from fastprop._forces.space_weather import SpaceWeather, weather_settings
from fastprop._forces.stored import stored_forces
from fastprop._forecast.predictions import predict
from fastprop._forecast.records import known_by, one_record_each
from fastprop._io.read.load import load
from fastprop._parallel.threads import thread_count
from fastprop._propagators.leads import splines_through
from fastprop._propagators.sources import has_mean_elements
from fastprop._propagators.start import default_start, warn_if_newest_is_outlier

_DEGREE = 4  # against later element sets, a larger field forecasts no better
_STALE_WEATHER_DAYS = 3
_MANOEUVRING = BEHAVIOURS.index("manoeuvring")
_NO_SPLINE, _NO_SIGMAS = np.zeros(0), np.zeros((3, 3))


def forecast(
    catalog: Any,
    weather: SpaceWeather | MSIS | str | os.PathLike[str] | None = None,
    *,
    start: time.Instant | None = None,
    threads: int | None = None,
) -> Catalog:
    """Give each object the best prediction that can be made of it, with its uncertainty.

    The orbits alone show whether an object coasts, keeps its station or manoeuvres. An ephemeris
    or a state vector stays as it is, and an element set with given burns flies them.

    Args:
        catalog: A Catalog, or whatever `load` takes, such as a folder of downloads. Ten days of
            element sets give a much better forecast than one set an object.
        weather: A `SpaceWeather`, the path of one, or an `MSIS`. Without it, drag is taken to stay
            as it was, with a warning.
        start: The instant at which the forecast is made; by default the newest epoch. No element
            set and no weather from after it is used.
        threads: How many to use; by default, as for `propagate`.

    Returns:
        A catalog that holds each object once, with its `behaviour`. Unless they are given another
        method, start or forces, `propagate` and `screen` follow it, for up to 32 days.

    Raises:
        InputError: If the catalog is a forecast already, or has no record as old as `start`.

    Example:
        >>> ahead = fp.forecast(fp.example_catalog(), fp.SpaceWeather.constant(f107=150, ap=15))
        >>> out = fp.propagate(ahead, ["1d", "3d"], covariance=True)
    """
    threads = thread_count(threads)
    if not isinstance(catalog, Catalog):
        catalog = load(catalog, keep_all=True)
    records = columns_of(catalog)
    if records.is_determined.any():
        raise InputError(
            f"{records.label(int(records.is_determined.argmax()))} is a determined orbit, whose B "
            "holds for its own forces. Forecast the other objects, and join the two with +."
        )
    if records.has_forecast.any():
        raise InputError(
            f"{records.label(int(records.has_forecast.argmax()))} is from a forecast already. "
            "Forecast the records that it was made from, or join two forecasts with +."
        )
    if start is None:
        instant = default_start(records)
    else:
        instant = one_instant(start, "start")
        records = known_by(records, instant)
    if not len(records):
        return catalog
    objects, sets = one_record_each(records)
    if start is None:
        warn_if_newest_is_outlier(objects)
    forces = _forces_in(weather, instant)
    air = forces.density if isinstance(forces.density, MSIS) else None
    objects = _predicted(objects, sets, instant, air, stored_forces(forces))
    return catalog_of(_with_burns_flown(objects, forces, threads), catalog.rejected)


def _forces_in(weather: Any, start: int) -> Forces:
    """For whatever is integrated, with the weather as it was known at the start."""
    forces = Forces.named("full", degree=_DEGREE)
    if weather is None:
        warn(
            "no space weather is given, so the forecast cannot allow for changes in the air's "
            "density, and whatever is integrated meets the standard table. Give CelesTrak's "
            "SW-Last5Years.csv as the weather."
        )
        return forces
    weather = checked_weather(weather)
    model = weather if isinstance(weather, MSIS) else None
    if model is not None:
        weather = model.weather
    known = weather.known_at(f"{time.format_utc(start, 'ns')}Z")
    _warn_if_stale(known, start)
    if model is not None:
        return replace(forces, density=replace(model, weather=known))
    if importlib.util.find_spec("pymsis") is None:
        warn(
            "pymsis is not installed, so the weather is not used, and whatever is integrated meets "
            'the standard table. Install it with: pip install "fastprop[msis]".'
        )
        return forces
    return replace(forces, density=MSIS(known))


def _warn_if_stale(weather: SpaceWeather, start: int) -> None:
    if (date := weather_settings(weather)["predicted_from"]) is None:
        return
    days = float(time.seconds_between(time.parse_instant(date), start)) / time.DAY_S
    if days > _STALE_WEATHER_DAYS:
        warn(
            f"the space weather is observed only until {date}, {days:,.0f} days before the start, "
            "so the forecast does not know what air the newest sets met. Give a newer file."
        )


def _predicted(
    objects: Columns, sets: Columns, start: int, air: MSIS | None, forces: StoredForces
) -> Columns:
    """The objects with their forecasts. A set with burns stays a set, and gets only its sigmas."""
    forecasts = np.full(
        len(objects), Forecast(start, forces, NO_BEHAVIOUR, 0.0, _NO_SPLINE, _NO_SIGMAS)
    )
    if not len(rows := np.flatnonzero(has_mean_elements(objects))):
        return replace(objects, forecasts=forecasts)
    newest = np.searchsorted(sets.ids, objects.ids[rows], "right") - 1
    burns = objects.has_burns[rows]
    found = predict(sets, newest, start, air, burns)
    behaviours = np.where(burns, _MANOEUVRING, found.behaviours).tolist()
    splines: list[Floats] = list(splines_through(found.leads_s))
    for k in np.flatnonzero(burns):
        splines[k] = _NO_SPLINE
    own = zip(behaviours, found.step_s.tolist(), splines, found.sigmas, strict=True)
    forecasts[rows] = [Forecast(start, forces, *values) for values in own]

    rows, elements = rows[~burns], objects.elements[rows[~burns]]
    elements[:, BSTAR] = found.bstar[~burns]
    objects = objects.with_rows(rows, kinds=Kind.FORECAST, elements=elements)
    return replace(objects, forecasts=forecasts)


def _with_burns_flown(objects: Columns, forces: Forces, threads: int) -> Columns:
    """Each set that has burns becomes the fitted state from which they are flown."""
    if not (burns := has_mean_elements(objects)).any():
        return objects
    sets = replace(objects[burns], forecasts=np.full(burns.sum(), None))
    fitted = columns_of(fit(catalog_of(sets), "auto", forces=forces, threads=threads))
    fitted = replace(fitted, forecasts=objects.forecasts[burns])
    return objects.with_objects(burns, fitted)
