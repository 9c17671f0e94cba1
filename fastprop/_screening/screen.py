"""screen and closest_approaches: the close approaches in a catalog, and those of one pair."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Catalog, columns_of, rows_of
from fastprop._catalog.columns import Columns
from fastprop._forces.model import Forces
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators.methods import Method
from fastprop._propagators.options import RunOptions
from fastprop._screening.conjunctions import Conjunctions, event_fields
from fastprop._screening.search import Screening
from fastprop._screening.windows import WindowPropagator, find
from fastprop._trajectories.lobatto import LobattoGrid
from fastprop.kernels.schedule import Outcome
from fastprop.kernels.screening import catch
from fastprop.kernels.screening.catch import WindowSegments

_SEGMENTS_PER_WINDOW = 20_000


def screen(
    catalog: Catalog,
    duration_s: time.Duration,
    threshold_km: float = 5.0,
    *,
    start: time.Instant | None = None,
    primaries: ArrayLike | None = None,
    method: Method = "auto",
    forces: Forces | str = "j2+drag",
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
) -> Conjunctions:
    """Every approach of two objects within `threshold_km`, from `start` for `duration_s`.

    With `primaries`, which are ids, only the approaches in which one of those takes part. The
    method "auto" flies element sets with SGP4 and state vectors with Gauss-Jackson. The other
    options are those of `propagate`; the workers of a `client` share the span.
    """
    columns = columns_of(catalog)
    options, span_s = _settle(
        columns, duration_s, start, method, forces, dask_cluster.threads_on(client, threads)
    )
    threshold_km = checks.positive(threshold_km, "threshold_km")
    primary = np.full(len(columns), primaries is None)
    if primaries is not None:
        primary[rows_of(columns.ids, primaries, "primaries")] = True
    job = Screening.of(columns, options, span_s, threshold_km, primary)
    with WorkerPool(options.threads, progress, span_s, "Screening") as pool:
        found, outcome = job.run(job.blocks, pool) if client is None else job.run_on(client, pool)
    return _result(found, columns, options, outcome, span_s, threshold_km)


def closest_approaches(
    catalog: Catalog,
    id1: int,
    id2: int,
    duration_s: time.Duration,
    *,
    start: time.Instant | None = None,
    threshold_km: float | None = None,
    segments_per_orbit: int = 16,
    nodes: int = 32,
    method: Method = "auto",
    forces: Forces | str = "j2+drag",
    threads: int | None = None,
    progress: Progress = False,
) -> Conjunctions:
    """Every local minimum of the range between two objects, by CATCH on their common grid.

    The grid has `segments_per_orbit` segments to the shorter period, each of `nodes` nodes. With
    `threshold_km`, the events are those of `screen`: the minima within it, and the flagged ends.
    """
    everything = columns_of(catalog)
    rows = np.r_[rows_of(everything.ids, id1, "id1"), rows_of(everything.ids, id2, "id2")]
    if len(rows) != 2 or rows[0] == rows[1]:
        raise InputError(
            f"id1={id1} and id2={id2} are not two objects; give two ids that each stand once in "
            "the catalog."
        )
    if start is None:
        start = f"{time.format_utc(everything.epochs.max(), 'ns')}Z"
    columns = everything[rows]
    options, span_s = _settle(columns, duration_s, start, method, forces, threads)
    limit_km = math.inf if threshold_km is None else checks.positive(threshold_km, "threshold_km")
    period_s = np.fmin.reduce(columns.conics(options.forces._earth.mu).period_s)
    grid = LobattoGrid(
        span_s,
        segments_per_orbit,
        checks.whole(nodes, "nodes", 4, 1024),
        period_s if period_s > 0 else 5400.0,  # two unbound objects get a low orbit's
    )
    lengths_s, counts = grid._segments(columns, options.forces._earth.mu)
    checks.require_memory(16.0 * counts[0], f"A grid of {counts[0]:,} segments", "Ask for fewer.")
    edges = np.r_[np.arange(counts[0]) * lengths_s[0], span_s]

    def search(window: WindowSegments) -> Floats:
        own = edges[(edges >= window.low) & (edges <= window.high)]
        return find(functools.partial(catch.search_pair, window, own), limit_km, grid.nodes, pool)

    found = []
    with WorkerPool(options.threads, progress, span_s, "Screening") as pool:
        propagator = WindowPropagator(columns, options, span_s, 1.0, pool)
        for window in propagator.windows(np.r_[edges[:-1:_SEGMENTS_PER_WINDOW], span_s]):
            found += pool.map(search, [window])
            pool.advance(window.high - window.low)
    findings = np.concatenate(found)
    if threshold_km is None:
        findings = findings[~np.isin(findings[:, catch.KIND], (catch.AT_START, catch.AT_END))]
    return _result(findings, columns, options, propagator.outcome, span_s, limit_km)


def _settle(
    columns: Columns, duration_s: Any, start: Any, method: Any, forces: Any, threads: Any
) -> tuple[RunOptions, float]:
    # Ranges and speeds are to be those of axes that do not turn.
    frame = "teme" if columns.frame == "itrf" else None
    options = RunOptions.of(columns, start, method, forces, frame, threads)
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
    threshold_km: float,
) -> Conjunctions:
    events = event_fields(found, columns, int(options.start or 0))
    return Conjunctions(
        duration_s=span_s, threshold_km=threshold_km, **events, **options.report(columns, outcome)
    )
