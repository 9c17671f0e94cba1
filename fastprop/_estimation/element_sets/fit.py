"""fit_element_sets: SGP4 element sets that follow any source of states."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import BALLISTIC_PER_BSTAR
from fastprop._base.errors import InputError, warn
from fastprop._base.lists import AND_MORE, LISTED, first_few
from fastprop._catalog.catalog import Catalog, catalog_of, columns_of
from fastprop._catalog.checks import per_object
from fastprop._catalog.columns import BOOKKEEPING, UNDATED, Columns
from fastprop._catalog.element_sets import RANGES
from fastprop._catalog.history_rules import epochs_in_force, with_histories
from fastprop._catalog.published import published_of, tle_clock
from fastprop._estimation.element_sets.bstar import expected_ballistic, is_too_short
from fastprop._estimation.element_sets.problem import Arcs
from fastprop._estimation.element_sets.solve import fitted_elements
from fastprop._estimation.element_sets.spans import Spans, spans_to_fit
from fastprop._forces.model import Forces
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators.defaults import DEFAULT_FORCES, Default
from fastprop._propagators.methods import MethodChoice
from fastprop._propagators.options import RunOptions
from fastprop.kernels.simd.memory import BATCH

_SHORTEST_S, _LONGEST_S = 60.0, 60 * time.DAY_S
_FAR_KM, _FAR_SHARE = 20.0, 1e-3
_SAMPLE_STEP_S = 600.0
_FEWEST_SAMPLES = 64
_STATES_PER_BLOCK = 2_000_000
_STATES_PER_TASK = 80_000


def fit_element_sets(
    catalog: Catalog,
    duration_s: time.Duration = time.DAY_S,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = "auto",
    forces: Forces | str = DEFAULT_FORCES,
    history: str | None = None,
    bstar: ArrayLike | None = None,
    max_residual_km: float | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Catalog:
    """Fit SGP4 element sets to the orbits of a catalog, to be saved as TLE or OMM.

    Each set has its epoch at the start of its arc, and a TLE's digits. It keeps its object's
    number, names and radius. It has no covariance, and B* takes the place of the coefficients.

    Args:
        catalog: States, ephemerides, element sets or a forecast, with their burns.
        duration_s: The arc to follow, from a minute to 60 days, in seconds or as text such as
            "3d". An ephemeris is followed only as far as it goes.
        start: Where the arc begins, or "epoch" for each object's own. By default it is the
            catalog's latest epoch, and for an ephemeris its first state.
        method, forces, history, threads, progress: As for `propagate`. They give the orbits to
            follow; by default each object follows its own source, and a state is integrated.
        bstar: B* in inverse Earth radii, one value or one an object, if it is not to be fitted.
            A fitted B* stays near the object's own as far as the arc cannot show it.
        max_residual_km: A fit that is further from its arc has failed. By default it is 20 km, or
            a thousandth of the semi-major axis if that is more.

    Returns:
        The catalog in the same order. Its `fit_residual_km` is the root mean square distance of
        each set, as it will be written, from its arc. Where `fit_converged` is False, a warning
        names the object, it stays as it was, and `save` refuses to write it as a set.

    Example:
        >>> cat = fp.Catalog.from_states([6878, 0, 0, 0, 4.7, 5.99], "2024-11-01", "gcrf")
        >>> fp.fit_element_sets(cat, "1d").fit_converged
        array([ True])
    """
    columns = with_histories(columns_of(catalog), history)
    options = RunOptions.of(columns, start, method, forces, "teme", threads)
    options.method.require_place("a fit")
    span_s = time.duration_s(duration_s, "duration_s")
    if not _SHORTEST_S <= span_s <= _LONGEST_S:
        raise InputError(f"duration_s is {span_s:g}; give an arc of a minute to 60 days, as 1d.")
    limit_km = _limits_km(columns, max_residual_km)
    expected = expected_ballistic(columns) if bstar is None else _given_ballistic(columns, bstar)
    spans = spans_to_fit(columns, options, span_s)
    if not isinstance(forces, Default) and not columns.has_forecast.any():
        _warn_if_forces_are_unused(columns, options)
    is_held = is_too_short(spans.lengths_s, columns.conics().period_s) | (bstar is not None)

    samples = BATCH * math.ceil(max(span_s / _SAMPLE_STEP_S + 1, _FEWEST_SAMPLES) / BATCH)
    epochs = time.utc_to_tai(tle_clock(spans.begins))
    elements, residual_km = np.full((len(columns), 7), np.nan), np.full(len(columns), np.inf)
    has_arc, ends_early = np.zeros((2, len(columns)), bool)

    def fit_some(arcs: Arcs, objects: Ints, some: Ints) -> None:
        rows = objects[some]
        elements[rows], residual_km[rows] = fitted_elements(
            arcs.take(some), expected[rows], is_held[rows]
        )

    with WorkerPool(options.threads, progress, len(columns), "Fitting") as pool:
        for rows in _parts(np.flatnonzero(spans.lengths_s > 0), _STATES_PER_BLOCK // samples):
            times_s = spans.lengths_s[rows, None] * np.linspace(0, 1, samples)
            target = spans.states(rows, times_s, pool)
            is_known = ~np.isnan(target[..., 0])
            has_arc[rows], ends_early[rows] = is_known.sum(axis=1) >= BATCH, ~is_known[:, -1]
            arcs = Arcs.of(epochs[rows], spans.begins[rows], times_s, target)
            tasks = _parts(np.flatnonzero(has_arc[rows]), _STATES_PER_TASK // samples)
            pool.map(partial(fit_some, arcs, rows), tasks, np.array(list(map(len, tasks))))

    residual_km[~_can_be_loaded(elements)] = np.inf
    is_good = residual_km <= limit_km
    _warn_of_endings(columns, is_good & ends_early)
    _warn_of_failures(columns, spans, has_arc, residual_km, limit_km)
    sets = _as_sets(columns, epochs, elements)
    kept = replace(columns, histories=np.full(len(columns), None))
    chosen = Columns.join([kept, sets])[np.arange(len(columns)) + len(columns) * is_good]
    result = replace(chosen, fit_residual=residual_km, fit_converged=is_good)
    return catalog_of(result, catalog.rejected)


def _parts(rows: Ints, size: int) -> list[Ints]:
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _limits_km(columns: Columns, given: float | None) -> Floats:
    if given is not None:
        return np.full(len(columns), checks.positive(given, "max_residual_km"))
    conics = columns.conics()
    axes_km = (conics.perigee_radius_km + conics.apogee_radius_km) / 2
    return np.fmax(_FAR_KM, _FAR_SHARE * np.where(np.isfinite(axes_km), axes_km, 0))


def _given_ballistic(columns: Columns, bstar: ArrayLike) -> Floats:
    values = per_object(checks.floats(bstar, "bstar"), len(columns), "bstar")
    _, largest, wanted = RANGES["BSTAR"]
    if (bad := ~(abs(values) <= largest)).any():
        row = int(bad.argmax())
        raise InputError(
            f"bstar is {values[row]:g} for {columns.label(row)}; give a value {wanted}."
        )
    return BALLISTIC_PER_BSTAR * values


def _can_be_loaded(elements: Floats) -> Bools:
    lowest, highest, _ = zip(*RANGES.values(), strict=True)
    published = published_of(elements).round(10)
    return np.asarray(((published >= lowest) & (published <= highest)).all(axis=1))


def _as_sets(columns: Columns, epochs: Ints, elements: Floats) -> Columns:
    """A set that is fitted to an older one knows no more than that did, and keeps its age."""
    known_epochs = epochs_in_force(columns, np.arange(len(columns)), epochs)
    bookkeeping = np.full_like(columns.bookkeeping, np.nan)
    marking = BOOKKEEPING.index("CLASSIFICATION_TYPE")
    bookkeeping[:, marking] = columns.bookkeeping[:, marking]
    return Columns.of(
        columns.ids,
        epochs,
        names=columns.names,
        designators=columns.designators,
        elements=elements,
        bookkeeping=bookkeeping,
        set_epochs=np.where(columns.comes_from_set, known_epochs, UNDATED),
        radius_m=columns.radius_m,
        is_counted=columns.is_counted,
    )


def _warn_if_forces_are_unused(columns: Columns, options: RunOptions) -> None:
    if len(columns) and options.followed(columns).all() and not columns.has_burns.any():
        warn(
            f"every object follows its element set or its ephemeris, so the forces "
            f'{options.forces} are not used. To integrate, give method="gauss-jackson".'
        )


def _warn_of_endings(columns: Columns, ends_early: Bools) -> None:
    if len(rows := np.flatnonzero(ends_early)):
        listed = first_few(rows, LISTED, columns.label, rest=AND_MORE)
        warn(f"the orbit ends within the arc for {listed}. The fit goes only as far as that.")


def _warn_of_failures(
    columns: Columns, spans: Spans, has_arc: Bools, residual_km: Floats, limit_km: Floats
) -> None:
    def with_residual(row: int) -> str:
        return f"{columns.label(row)} by {float(f'{residual_km[row]:.3g}'):,g} km"

    is_far = np.isfinite(residual_km) & (residual_km > limit_km)
    for failed, text, why in (
        (
            spans.lengths_s <= 0,
            columns.label,
            "the ephemeris has nothing in the arc for {}. Give a start within it, or none",
        ),
        (
            (spans.lengths_s > 0) & ~has_arc,
            columns.label,
            "the orbit ends before the arc, or at its start, for {}. Give an earlier start",
        ),
        (
            has_arc & np.isinf(residual_km),
            columns.label,
            "SGP4 cannot follow {}. It needs a bound orbit that stays above the air",
        ),
        (
            is_far,
            with_residual,
            "the best fit misses the arc of {}. Give a shorter arc without burns, or a larger "
            "max_residual_km=... to accept it",
        ),
    ):
        if len(rows := np.flatnonzero(failed)):
            warn(f"no element set: {why.format(first_few(rows, LISTED, text, rest=AND_MORE))}.")
