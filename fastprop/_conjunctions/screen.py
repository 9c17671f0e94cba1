"""screen and closest_approaches: the close approaches in a catalog, and those of one pair."""

import functools
import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog, columns_of, rows_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.history_rules import with_histories
from fastprop._catalog.selection import rows_matching
from fastprop._conjunctions.conjunctions import Conjunctions
from fastprop._conjunctions.files.messages import identity_settings
from fastprop._conjunctions.flags import small_reach_words
from fastprop._conjunctions.pair_errors import pair_error_settings
from fastprop._conjunctions.risk_of_screening import RiskOptions, assessed
from fastprop._conjunctions.search.findings import event_fields, find, without_self_meetings
from fastprop._conjunctions.search.screening import Screening
from fastprop._conjunctions.search.twins import warn_of_twins
from fastprop._conjunctions.search.volume import checked_volume, entering
from fastprop._ephemeris.windows import WindowPropagator
from fastprop._forces.model import Forces
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators.defaults import DEFAULT_FORCES
from fastprop._propagators.methods import MethodChoice
from fastprop._propagators.options import RunOptions
from fastprop._propagators.start import (
    default_start,
    warn_if_after_tables,
    warn_if_newest_is_outlier,
)
from fastprop._trajectories.lobatto import LobattoGrid, grid_segments
from fastprop._uncertainty.model import UncertaintyModel, model_of
from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.schedule import Outcome
from fastprop.kernels.screening import catch, finding
from fastprop.kernels.screening.volume import NO_VOLUME, Volume

_SEGMENTS_PER_WINDOW = 20_000


class _Default(float):
    """A default that can be told from the same number when it is given."""


_THRESHOLD_KM = _Default(5.0)


def screen(
    catalog: Catalog,
    duration_s: time.Duration,
    threshold_km: float = _THRESHOLD_KM,
    *,
    start: time.Instant | None = None,
    primaries: ArrayLike | None = None,
    volume_km: ArrayLike | None = None,
    method: MethodChoice = "auto",
    forces: Forces | str = DEFAULT_FORCES,
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
    history: str | None = None,
    probability: bool = False,
    uncertainty: UncertaintyModel | str | os.PathLike[str] | None = None,
    radius_m: float | None = None,
    default_radius_m: float | None = None,
) -> Conjunctions:
    """Find every approach of two objects within a threshold, or within a volume.

    Args:
        catalog: The objects.
        duration_s: The span, in seconds or as text such as "7d".
        threshold_km: The largest miss distance to report, in km.
        start: The instant at which the span begins; by default the catalog's latest epoch.
        primaries: Ids, names or designators. If given, only their approaches are found.
        volume_km: In place of a threshold, the radial, in-track and cross-track semi-axes of an
            ellipsoid around each primary, or around every object if there are none. An approach
            is an event if it is inside at any time.
        method: "auto" uses SGP4 for element sets, follows ephemerides, and integrates the rest. Any
            other method of `propagate` is used for all objects.
        forces: A `Forces`, or the name of a model, for the objects that are integrated.
        threads: How many to use; by default, as for `propagate`.
        progress: Whether to show a progress bar, as for `propagate`.
        client: A Dask client, whose workers share the span.
        history: As for `propagate`.
        probability: True to give each event `pc`, `max_pc` and `pc_reliable`. An object without a
            covariance gets an assumed one, and the event says so.
        uncertainty: The model that assumes those, or its file; by default the built-in one.
        radius_m: One hard-body radius for every event: that of both objects together, in m. By
            default it is the sum of the objects' own, from their properties.
        default_radius_m: The radius that is assumed for an object without one; by default 5 m.

    Returns:
        The events in order of time, the pairs that stay together, and the objects that ended.

    Raises:
        InputError: If an argument is invalid, or the events would not fit in memory.

    Example:
        >>> import fastprop as fp
        >>> hits = fp.screen(fp.synthetic_catalog(300), "6h", threshold_km=50)
        >>> bool((hits.miss_km <= 50).all())
        True
    """
    columns = with_histories(columns_of(catalog), history)
    risk = RiskOptions.of(columns, probability, uncertainty, radius_m, default_radius_m)
    threads = dask_cluster.threads_on(client, threads)
    options, span_s = _options_and_span(columns, duration_s, start, method, forces, threads)
    primary = np.full(len(columns), primaries is None)
    if primaries is not None:
        primary[rows_matching(columns, primaries, "primaries")] = True
    threshold_km, volume = _reach(threshold_km, volume_km, primary)
    if start is None and options.follows_sources:
        warn_if_after_tables(columns, options.start or 0, primary)
    warn_of_twins(columns, options, span_s, primary)
    screening = Screening.of(columns, options, span_s, threshold_km, primary, volume)
    with WorkerPool(options.threads, progress, span_s, "Screening") as pool:
        if client is None:
            found, outcome = screening.run(screening.blocks, pool)
        else:
            found, outcome = screening.run_on(client, pool)
    found = without_self_meetings(found, columns)
    return _result(found, columns, options, outcome, span_s, primary, threshold_km, volume, risk)


def closest_approaches(
    catalog: Catalog,
    id1: int,
    id2: int,
    duration_s: time.Duration,
    *,
    start: time.Instant | None = None,
    threshold_km: float | None = None,
    volume_km: ArrayLike | None = None,
    segments_per_orbit: int = 16,
    nodes: int = 32,
    method: MethodChoice = "auto",
    forces: Forces | str = DEFAULT_FORCES,
    threads: int | None = None,
    progress: Progress = False,
    history: str | None = None,
    probability: bool = False,
    uncertainty: UncertaintyModel | str | os.PathLike[str] | None = None,
    radius_m: float | None = None,
    default_radius_m: float | None = None,
) -> Conjunctions:
    """Find every local minimum of the range between two objects, by CATCH.

    Args:
        catalog: A catalog that holds each of the two once.
        id1: The id of one object.
        id2: The id of the other.
        duration_s: The span, in seconds or as text such as "7d".
        start: The instant at which the span begins; by default the catalog's latest epoch.
        threshold_km: Without a threshold, only minima are returned. With one, in km, the events
            are those of `screen`: the minima within it, and `AT_START` and `AT_END`.
        volume_km: In place of a threshold, as for `screen`. It stands around both objects.
        segments_per_orbit: How many intervals are searched in the shorter of the two periods.
        nodes: The Lobatto nodes in each interval, from 4 to 1024.
        method: As for `screen`.
        forces: A `Forces`, or the name of a model, for the objects that are integrated.
        threads: How many to use; by default, as for `propagate`.
        progress: Whether to show a progress bar, as for `propagate`.
        history: As for `propagate`.
        probability, uncertainty, radius_m, default_radius_m: As for `screen`.

    Returns:
        The events in order of time. The lower id is the result's `id1`.

    Raises:
        InputError: If the ids are not two objects of the catalog, or an argument is invalid.

    Example:
        >>> import fastprop as fp
        >>> cat = fp.synthetic_catalog(10)
        >>> pair = fp.closest_approaches(cat, cat.ids[0], cat.ids[1], "1d")
        >>> nearest_km = pair.miss_km.min()
    """
    everything = with_histories(columns_of(catalog), history)
    risk = RiskOptions.of(everything, probability, uncertainty, radius_m, default_radius_m)
    rows = np.r_[rows_of(everything.ids, id1, "id1"), rows_of(everything.ids, id2, "id2")]
    if len(rows) != 2 or rows[0] == rows[1]:
        raise InputError(
            f"id1={id1} and id2={id2} are not two objects; give two ids that each stand once in "
            "the catalog."
        )
    both = np.ones(2, bool)
    if start is None:
        warn_if_newest_is_outlier(everything)
        warn_if_after_tables(everything[rows], default_start(everything), both)
        start = f"{time.format_utc(default_start(everything), 'ns')}Z"
    columns = everything[rows]
    options, span_s = _options_and_span(columns, duration_s, start, method, forces, threads)
    limit_km, volume = math.inf, NO_VOLUME
    if threshold_km is not None or volume_km is not None:
        given_km = _THRESHOLD_KM if threshold_km is None else threshold_km
        limit_km, volume = _reach(given_km, volume_km, both)
    period_s = np.fmin.reduce(columns.conics(options.model.earth.mu).period_s)
    grid = LobattoGrid(
        span_s,
        segments_per_orbit,
        checks.whole(nodes, "nodes", 4, 1024),
        period_s if period_s > 0 else 5400.0,  # two unbound objects get a low orbit's
    )
    lengths_s, counts = grid_segments(grid, columns, options.model.earth.mu)
    checks.require_memory(16.0 * counts[0], f"A grid of {counts[0]:,} segments", "Ask for fewer.")
    edges = np.r_[np.arange(counts[0]) * lengths_s[0], span_s]

    def search(window: WindowSegments) -> Floats:
        own = edges[(edges >= window.low) & (edges <= window.high)]
        kernel = functools.partial(catch.search_pair, window, own)
        return find(kernel, limit_km, grid.nodes, pool, volume)

    found = []
    with WorkerPool(options.threads, progress, span_s, "Screening") as pool:
        propagator = WindowPropagator(columns, options, span_s, 1.0, pool)
        for window in propagator.windows(np.r_[edges[:-1:_SEGMENTS_PER_WINDOW], span_s]):
            found += pool.map(search, [window])
            pool.advance(window.high - window.low)
    findings = np.concatenate(found)
    if limit_km == math.inf:
        findings = findings[~np.isin(findings[:, finding.KIND], (finding.AT_START, finding.AT_END))]
    return _result(
        findings, columns, options, propagator.outcome, span_s, both, limit_km, volume, risk
    )


def _reach(threshold_km: Any, volume_km: Any, owners: Bools) -> tuple[float, Volume]:
    """The largest miss that an event can have, and the volume if there is one."""
    if volume_km is None:
        return float(checks.positive(threshold_km, "threshold_km")), NO_VOLUME
    if not isinstance(threshold_km, _Default):
        raise InputError("both threshold_km and volume_km are given; give one of them.")
    semi_axes_km = checked_volume(volume_km)
    return float(semi_axes_km.max()), Volume(semi_axes_km, owners)


def _options_and_span(
    columns: Columns, duration_s: Any, start: Any, method: Any, forces: Any, threads: Any
) -> tuple[RunOptions, float]:
    # Ranges and speeds are to be those of axes that do not turn.
    frame = "teme" if columns.frame == "itrf" else None
    options = RunOptions.of(columns, start, method, forces, frame, threads)
    options.method.require_place("a screening")
    if options.start is None:
        raise InputError(
            'start is "epoch", but objects can only meet on one clock. Give an instant.'
        )
    span_s = time.duration_s(duration_s, "duration_s")
    options.check_span(columns, 0.0, span_s, "duration_s")
    return options, span_s


def _result(
    found: Floats,
    columns: Columns,
    options: RunOptions,
    outcome: Outcome,
    span_s: float,
    primary: Bools,
    threshold_km: float,
    volume: Volume,
    risk: RiskOptions | None,
) -> Conjunctions:
    volume_km, depths = tuple(volume.semi_axes_km.tolist()) or None, None
    if volume_km:
        found, depths = entering(found)
    events = event_fields(found, columns, options, depths)
    report = options.report(columns, outcome, (0.0, span_s))
    if risk is not None:
        in_events = np.isin(columns.ids, np.r_[events["id1"], events["id2"]])
        report["settings"] |= identity_settings(columns, in_events, options.follows_sources)
    judges_risk = risk is not None or volume_km is not None
    if threshold_km < math.inf:
        semi_axes_km = np.array(volume_km or threshold_km)
        model = risk.model if risk else model_of(None)
        report["settings"] |= pair_error_settings(
            columns, options, span_s, primary, semi_axes_km, model, may_integrate=judges_risk
        )
    hits = Conjunctions(
        duration_s=span_s,
        threshold_km=threshold_km,
        volume_km=volume_km,
        **events,
        **report,
    )
    if judges_risk and (words := small_reach_words(hits)):
        warn(
            f"{words} (radial, in-track, cross-track), so objects that are predicted to pass "
            "outside it may still meet. Widen it to about three times that, or shorten the span."
        )
    return hits if risk is None else assessed(hits, found, columns, options, risk)
