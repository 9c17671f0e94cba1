"""fit: state vectors and coefficients that follow element sets or ephemerides."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog, catalog_of, columns_of
from fastprop._catalog.columns import Columns
from fastprop._estimation.arcs import FAR_KM
from fastprop._estimation.ephemeris_fit import fit_ephemerides
from fastprop._estimation.sgp4_fit import fit_to_sgp4
from fastprop._forces.model import Forces
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators.methods import MethodChoice
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_mean_elements, has_source

_OBJECTS_PER_BLOCK = 16_384
_OBJECTS_PER_TASK = 2048  # on a cluster
_EPHEMERIDES_PER_BLOCK = 256


def fit(
    catalog: Catalog,
    duration_s: time.Duration = 7 * time.DAY_S,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = "gauss-jackson",
    forces: Forces | str = "j2+drag",
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
) -> Catalog:
    """Fit state vectors and coefficients that follow element sets or ephemerides under a model.

    With radiation pressure on, a set that has no C_R A / m gets the one that goes with its B.
    A fitted state keeps the age and the uncertainty of its set. If a burn comes before `start`,
    the state is at the set's epoch, so that the burn is still flown.

    An ephemeris gives the state, B and C_R A/m that follow its positions, so that it can be
    extended. Its arc begins at `start`, or by default at its first state, and with "auto" is its
    last day. Of an arc with burns, the part after the last is fitted, and the state is where
    that begins.

    Args:
        catalog: The objects. State vectors, and element sets for which SGP4 fails at the start,
            stay as they are.
        duration_s: The arc to follow, in seconds or as text such as "7d". To predict the real
            orbit, give "auto": each set then gets an arc of its own from its epoch, and under MSIS
            its drag is taken as what it met in the weather before that epoch.
        start: The epoch of the fitted states; by default the catalog's latest epoch, or with
            "auto" each object's own.
        method: The integrator; not "sgp4" or "auto".
        forces: A `Forces`, or the name of a model. Propagate the result with the same.
        threads, progress: As for `propagate`.
        client: A dask.distributed.Client, whose workers then share the objects.

    Returns:
        The catalog in the same order. Its `fit_residual_km` is each object's root mean square
        distance from its arc, in km. Where `fit_converged` is False, the object has SGP4's state
        at the start and the ballistic coefficient that it had; but if that residual is over
        100 km, it keeps its element set, with a warning.

    Example:
        >>> fitted = fp.fit(fp.load("catalog.csv"), "3d", forces="full")  # doctest: +SKIP
        >>> out = fp.propagate(fitted, [86400], forces="full")  # doctest: +SKIP
    """
    columns = columns_of(catalog)
    if columns.is_from_forecast.any():
        raise InputError(
            f"{columns.label(int(columns.is_from_forecast.argmax()))} is from a forecast, which "
            "needs no fit. Propagate the forecast as it is, or fit the records it was made from."
        )
    threads = dask_cluster.threads_on(client, threads)
    options = RunOptions.of(columns, start, method, forces, "inertial", threads)
    options.method.require_place("a fit")
    if options.follows_sources:
        raise InputError(
            f"method is {options.method.name!r}, but fit makes starts for an integrator. Name one."
        )
    span_s = None
    if not (isinstance(duration_s, str) and duration_s.strip().lower() == "auto"):
        span_s = time.duration_s(duration_s, "duration_s")
    if span_s is None and start is None:
        options = replace(options, start=None, is_default_start=False)
    is_set, has_arc = has_mean_elements(columns), has_source(columns)
    options.check_span(columns[is_set].without_burns(), 0.0, span_s or 0.0, "duration_s")

    sets, tables = np.flatnonzero(is_set), np.flatnonzero(has_arc & ~is_set)
    sets = sets[np.argsort(columns.conics().eccentricity[sets])]  # like orbits fill packs better
    sets_per_block = _OBJECTS_PER_BLOCK if client is None else _OBJECTS_PER_TASK
    blocks = _blocks(sets, sets_per_block) + _blocks(tables, _EPHEMERIDES_PER_BLOCK)
    fit_block = functools.partial(_fit_block, options=options, span_s=span_s)
    others = np.flatnonzero(~has_arc)
    fitted = [columns[others]]
    with WorkerPool(options.threads, progress, len(sets) + len(tables), "Fitting") as bar:
        if client is None:
            for rows in blocks:
                fitted.append(fit_block(columns[rows]))
                bar.advance(len(rows))
        else:
            parts = (columns[rows] for rows in blocks)
            fitted += dask_cluster.map_on(client, fit_block, parts, bar, map(len, blocks))
    order = np.argsort(np.r_[others, sets, tables])
    result = Columns.join(fitted)[order]
    _warn_of_far_sets(result)
    return catalog_of(result, catalog.rejected)


def _warn_of_far_sets(columns: Columns) -> None:
    if len(rows := np.flatnonzero(has_mean_elements(columns) & (columns.fit_residual > FAR_KM))):
        more = f" So do {len(rows) - 1:,} more." if len(rows) > 1 else ""
        warn(
            f"the fit of {columns.label(rows[0])} is {columns.fit_residual[rows[0]]:,.0f} km from "
            f"its arc, so it has not converged, and the object keeps its element set.{more} The "
            'method "auto" follows those with SGP4.'
        )


def _blocks(rows: Ints, size: int) -> list[Ints]:
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _fit_block(columns: Columns, options: RunOptions, span_s: float | None) -> Columns:
    """Objects of one kind. Their burns are not fitted, and are kept for what follows."""
    fit_kind = _fit_sets if has_mean_elements(columns)[0] else fit_ephemerides
    return replace(fit_kind(columns, options, span_s), burns=columns.burns)


def _fit_sets(columns: Columns, options: RunOptions, span_s: float | None) -> Columns:
    """A set with a burn before the start is fitted at its own epoch, so that it flies the burn."""
    starts = options.starts(columns)
    burns_early = np.zeros(len(columns), bool)
    for row in np.flatnonzero(columns.has_burns):
        burns_early[row] = columns.burns[row][0].ignition < starts[row]
    groups = np.flatnonzero(~burns_early), np.flatnonzero(burns_early)
    parts = []
    for rows, run in zip(groups, (options, replace(options, start=None)), strict=True):
        if len(rows):
            sets = columns[rows].without_burns()
            before_start_s = time.seconds_between(run.starts(sets), starts[rows])
            spans_s = None if span_s is None else before_start_s + span_s
            parts.append(fit_to_sgp4(sets, run, spans_s))
    return Columns.join(parts)[np.argsort(np.concatenate(groups))]
