"""lifetime: each object's date of re-entry, with an early and a late one."""

import functools
import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats
from fastprop._base.constants import DRAG_COEFFICIENT, RADIATION_COEFFICIENT
from fastprop._base.errors import InputError, InputWarning, warn
from fastprop._base.lists import AND_MORE, first_few
from fastprop._catalog.catalog import Catalog, catalog_of, columns_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.forecasts import behaviours_of
from fastprop._catalog.history import one_instant
from fastprop._estimation.fit import fit
from fastprop._forces.density import for_decades
from fastprop._forces.model import Forces, forces_of, settings_of
from fastprop._forces.msis import MSIS, checked_weather
from fastprop._forces.space_weather import SpaceWeather, quiet_and_active
from fastprop._forces.total import averaged_forces
from fastprop._forecast.records import known_by, one_record_each
from fastprop._forecast.shells import may_thrust
from fastprop._io.read.load import load
from fastprop._lifetime.ballistic import ASSUMED, FAILED, TYPICAL, coefficients_of
from fastprop._lifetime.result import COLUMNS, CURVES_UP_TO, Lifetimes
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Progress, WorkerPool, thread_count
from fastprop._propagators.mean_elements import mean_apsides_km
from fastprop._propagators.methods import MEAN_ELEMENTS
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_spans
from fastprop._propagators.start import default_start, warn_if_newest_is_outlier
from fastprop._report.status import Status
from fastprop._trajectories.samples import states_and_outcome_at

_OBJECTS_PER_BLOCK = 2048
_CURVE_POINTS = 200
_CHAOTIC_E = 0.25
_STALE_DAYS = 30
_LISTED = 3


def lifetime(
    catalog: Any,
    weather: SpaceWeather | MSIS | str | os.PathLike[str],
    duration_s: time.Duration = "25y",
    *,
    start: time.Instant | None = None,
    forces: Forces | str = "full",
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
) -> Lifetimes:
    """Find when each object comes down if it coasts from now on, and how early or late that may be.

    Each object is followed in mean elements from its own epoch, three times: as expected; with a
    high B under an active Sun; and with a low B under a quiet one. B is the one that is given, else
    the one that a history's decay shows, else the one that fits the newest element set.

    Args:
        catalog: A Catalog, or whatever `load` takes. Give all the element sets that you have.
        weather: A `SpaceWeather`, its path, or an `MSIS`. Past its end a mean solar cycle is
            repeated, with a warning.
        duration_s: How long to follow the objects, in seconds or as text.
        start: From when lifetimes count; by default the newest epoch. No element set from after it
            is used, but the weather is taken as it is given.
        forces: A `Forces` or a name. Its atmosphere is replaced by NRLMSIS in the weather.
        threads, progress, client: As for `propagate`.

    Returns:
        A row for each object.

    Example:
        >>> life = fp.lifetime(fp.example_catalog(), fp.SpaceWeather.constant(f107=120), "5y")
        >>> falling = life[life.verdict == "re-enters"]
    """
    span_s = time.duration_s(duration_s, "duration_s")
    threads = thread_count(dask_cluster.threads_on(client, threads))
    if not isinstance(catalog, Catalog):
        catalog = load(catalog, keep_all=True)
    records, given = columns_of(catalog), _with_air(forces_of(forces), weather)
    instant = default_start(records) if start is None else one_instant(start, "start")
    time.require_in_calendar(np.array([instant]), 0.0, span_s, "duration_s")
    objects, sets = one_record_each(records if start is None else known_by(records, instant))
    if start is None:
        warn_if_newest_is_outlier(objects)
    MEAN_ELEMENTS.check(objects)
    _refuse_forecasts_without_b(objects)
    used, left_out = averaged_forces(given)
    options = RunOptions(None, MEAN_ELEMENTS, used, "inertial", threads)
    for force in options.model.active:
        force.check_dates(instant, int(time.after(instant, span_s)))
    objects = _with_ephemerides_fitted(objects, given, threads)
    _warn_if_stale(objects, instant)

    thrusts = np.isin(behaviours_of(objects), ("station-keeping", "manoeuvring"))
    thrusts |= may_thrust(objects) & ~objects.has_behaviour
    # Those that come down together share a block, and so their packs.
    order = np.argsort(objects.conics().perigee_radius_km, kind="stable")
    blocks = np.array_split(order, len(order) // _OBJECTS_PER_BLOCK + 1)
    parts = ((objects[b], sets[np.isin(sets.ids, objects.ids[b])], thrusts[b]) for b in blocks)
    follow = functools.partial(
        _follow, options, given.density, instant, span_s, len(objects) <= CURVES_UP_TO
    )
    with WorkerPool(threads, progress, len(objects), "Following") as bar:
        if client is not None:
            found = list(dask_cluster.map_on(client, follow, parts, bar, map(len, blocks)))
        else:
            found = []
            for part in parts:
                found.append(follow(part))
                bar.advance(len(part[0]))
    back = np.argsort(order)
    columns = {name: np.concatenate([one[name] for one in found])[back] for name in found[0]}
    settings = {"duration_s": span_s, "forces": settings_of(used), "left_out": left_out}
    return Lifetimes(**columns, start=time.tai_to_utc([instant])[0], settings=settings)


def _with_air(forces: Forces, weather: Any) -> Forces:
    weather = checked_weather(weather)
    air = weather if isinstance(weather, MSIS) else MSIS(weather)
    if not forces.drag:
        raise InputError(f'the forces {forces} have no drag, which sets a lifetime. Give "full".')
    if forces.density not in (Forces().density, air):
        warn("the atmosphere of the forces is not used: NRLMSIS in the weather replaces it.")
    return replace(forces, density=air)


def _refuse_forecasts_without_b(objects: Columns) -> None:
    if len(rows := np.flatnonzero(objects.is_forecast & np.isnan(objects.ballistic))):
        raise InputError(
            f"{objects.label(rows[0])} is a forecast, whose B* is that of the coming days and does"
            " not show its decay so far. Give lifetime the element sets that it was made from."
        )


def _with_ephemerides_fitted(objects: Columns, forces: Forces, threads: int) -> Columns:
    """A table becomes the state and the B that follow its last day."""
    if not (tables := has_spans(objects)).any():
        return objects
    fitted = columns_of(fit(catalog_of(objects[tables]), "auto", forces=forces, threads=threads))
    given = objects.ballistic[tables]
    fitted = fitted.with_rows(
        ~np.isnan(given), ballistic=given[~np.isnan(given)], fit_residual=np.nan
    )
    return objects.with_objects(tables, fitted)


def _warn_if_stale(objects: Columns, start: int) -> None:
    if len(rows := np.flatnonzero(start - objects.epochs > _STALE_DAYS * time.DAY_NS)):
        warn(
            f"the epoch of {first_few(rows.tolist(), _LISTED, objects.label, rest=AND_MORE)} is "
            f"over {_STALE_DAYS} days before the start. Such an object is followed from its epoch, "
            "and may come down before the start. Before its first date, the weather is that date's."
        )


def _follow(
    options: RunOptions,
    air: Any,
    start: int,
    span_s: float,
    with_curves: bool,
    part: tuple[Columns, Columns, Bools],
) -> dict[str, Any]:
    """The result's columns for some objects, their element sets and which of them may thrust."""
    objects, sets, thrusts = part
    to_start_s = time.seconds_between(objects.epochs, start)
    times_s = np.column_stack([np.zeros(len(objects)), np.maximum(to_start_s + span_s, 0)])
    quiet, active = quiet_and_active(air.weather)
    ends_s, curves = np.full((3, len(objects)), np.nan), []
    with WorkerPool(options.threads) as pool, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the space weather of .* ends on", InputWarning)
        found = coefficients_of(objects, sets, thrusts, options, pool)
        failed = np.zeros(len(objects), bool)
        # Where B is not known, neither is the area that sunlight meets.
        area = np.where(found.source == ASSUMED, TYPICAL[1], found.ballistic[0]) / DRAG_COEFFICIENT
        srp = np.where(np.isnan(objects.srp), RADIATION_COEFFICIENT * area, objects.srp)
        is_chaotic = objects.conics().eccentricity > _CHAOTIC_E
        rows = np.arange(len(objects))
        for k, weather in enumerate((active, air.weather, quiet)):
            density = for_decades(replace(air, weather=weather))
            run = replace(options, forces=replace(options.forces, density=density))
            flown = objects.with_rows(slice(None), ballistic=found.ballistic[2 - k], srp=srp)
            states, outcome = states_and_outcome_at(flown[rows], run, times_s[rows], pool)
            if k == 0:
                perigee_km, apogee_km = mean_apsides_km(states[:, 0], options.model).T
            fell = np.isin(outcome.status, (Status.REENTERED, Status.SGP4_DECAYED))
            failed[rows] |= ~fell & (outcome.status != Status.OK)
            ends_s[k, rows[fell]] = outcome.end_s[fell]
            rows = rows[fell | is_chaotic[rows]]  # any other stays up in less drag too
            if with_curves:
                curves.append(_curves(flown, run, np.fmin(ends_s[k], times_s[:, 1]), pool))
    # A chaotic orbit may last longer with more drag, so the limits are the extremes of the three.
    ends = ends_s - to_start_s
    values = (
        *(objects.ids, objects.names, perigee_km, apogee_km),
        *(ends[1], np.fmin.reduce(ends), ends.max(axis=0), found.ballistic[1], found.source),
        np.where(failed, FAILED, found.flag),
    )
    columns: dict[str, Any] = dict(zip(COLUMNS, values, strict=True))
    if with_curves:
        columns["curves"] = np.stack(curves, axis=1)
        columns["curves"][..., 0] -= to_start_s[:, None, None]
    return columns


def _curves(objects: Columns, options: RunOptions, spans_s: Floats, pool: WorkerPool) -> Floats:
    """(objects, points, 3): the time, the perigee and the apogee. The points crowd at the end."""
    shares = np.sin(np.linspace(0, np.pi / 2, _CURVE_POINTS)) * (1 - 1e-9)
    times_s = spans_s[:, None] * shares
    states, _ = states_and_outcome_at(objects, options, times_s, pool)
    return np.dstack([times_s, mean_apsides_km(states, options.model)])
