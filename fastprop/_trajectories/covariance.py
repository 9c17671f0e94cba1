"""The covariances of chosen objects, each at a time of its own.

A given covariance is carried from its instant by the state transition matrix. Between two rows of
an ephemeris both are carried to the time and blended, which keeps the result positive definite and
lets it turn with the orbit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_table import ASSUMED, matrices_of
from fastprop._catalog.covariances import in_gcrf
from fastprop._forces.model import two_body_of
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._frames.state_maps import mapped, rotation_maps
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.neighbours import origins_of, partials_of_pairs
from fastprop._trajectories.pairs import frozen_at, states_of_pairs

_TWO_BODY_GAP_S = 600.0  # between rows, up to which the other forces change nothing that matters


class Covariances(NamedTuple):
    """Per pair of an object and an instant."""

    matrices: Floats  # (pairs, 6, 6); NaN if none was given, or once the object has ended
    given: Bools  # not for one that an earlier run assumed and saved, though that is carried too


class _Terms(NamedTuple):
    """Rows of covariance tables, each to be carried to the instant of a pair."""

    pairs: Ints
    rows: Ints  # within the table of the pair's object
    weights: Floats  # those of a pair add up to 1
    gaps_s: Floats  # between the two rows that the pair lies between; else infinite


def given_covariances(
    columns: Columns,
    options: RunOptions,
    pool: WorkerPool,
    objects: Ints,
    instants: Ints,
    states: Floats | None = None,
) -> Covariances:
    """In the GCRF, for rows of `columns` at an instant each, in any order.

    `states` are the run's own at those instants, in the GCRF. Without them they are computed, as by
    a run from each object's epoch.
    """
    records, owners = _records_in_force(columns, objects, instants)
    given = records.has_covariance[owners]
    matrices = np.full((len(objects), 6, 6), np.nan)
    if not len(pairs := np.flatnonzero(given)):
        return Covariances(matrices, given)
    if states is None:
        used, places = np.unique(objects[pairs], return_inverse=True)
        ages_s = time.seconds_between(columns.epochs[objects[pairs]], instants[pairs])
        in_run = replace(options, frame="gcrf")
        own = states_of_pairs(columns[used], in_run, pool, places, ages_s)[0]
    else:
        own = states[pairs]
    used, places = np.unique(owners[pairs], return_inverse=True)
    matrices[pairs] = _carried(records[used], options, pool, places, instants[pairs], own)
    matrices[pairs[np.isnan(own[:, 0])]] = np.nan
    given[pairs] = np.array([table.source != ASSUMED for table in records.covariances[used]])[
        places
    ]
    return Covariances(matrices, given)


def _records_in_force(columns: Columns, objects: Ints, instants: Ints) -> tuple[Columns, Ints]:
    """The columns with the sets of their histories after them, and the row of each pair."""
    parts, owners, size = [columns], objects.copy(), len(columns)
    for row, pairs in _pairs_of(objects, columns.has_history):
        history = columns.histories[row]
        if history.sets.has_covariance.any():
            owners[pairs] = size + history.in_force(instants[pairs])
            parts.append(history.sets)
            size += len(history.sets)
    return (Columns.join(parts) if len(parts) > 1 else columns), owners


def _pairs_of(owners: Ints, chosen: Bools) -> list[tuple[int, Ints]]:
    """Each chosen object that has pairs, with them."""
    pairs = np.flatnonzero(chosen[owners])
    pairs = pairs[np.argsort(owners[pairs], kind="stable")]
    rows, firsts = np.unique(owners[pairs], return_index=True)
    return list(zip(rows.tolist(), np.split(pairs, firsts)[1:], strict=True))


def _carried(
    records: Columns,
    options: RunOptions,
    pool: WorkerPool,
    owners: Ints,
    instants: Ints,
    states: Floats,
) -> Floats:
    """For records that all have a covariance."""
    terms = _terms(records, options, owners, instants)
    sizes = np.array([len(table.instants) for table in records.covariances])
    offsets = np.cumsum(sizes) - sizes
    used, origin_of = np.unique(offsets[owners[terms.pairs]] + terms.rows, return_inverse=True)
    record_of = np.searchsorted(offsets, used, "right") - 1
    dates, axes = (
        np.concatenate([getattr(table, name) for table in records.covariances])[used]
        for name in ("instants", "axes")
    )
    triangles = np.empty((len(used), 21))
    edges = np.append(np.searchsorted(used, offsets), len(used))
    for record in np.unique(record_of).tolist():
        own = slice(edges[record], edges[record + 1])
        triangles[own] = records.covariances[record].triangles_at(used[own] - offsets[record])
    origins = origins_of(records, options, pool, record_of, dates)
    frozen = frozen_at(records, options)[record_of]
    initial = in_gcrf(matrices_of(triangles), axes, dates, frozen, origins.states)
    # The path that carries a covariance may leave the run's own, as an integration leaves SGP4.
    strays = records.is_element_set | (records.is_tabulated & options.follows_sources)
    strays = strays[record_of] | (dates != records.epochs[record_of])

    integrated = replace(options, method="gauss-jackson") if options.follows_sources else options
    two_body = replace(options, method="kepler", forces=two_body_of(options.forces))
    is_short = terms.gaps_s <= _TWO_BODY_GAP_S
    # Rows on either side already hold what the drag did between them.
    drag = origins.drag_uncertainty[origin_of] * np.isinf(terms.gaps_s) * options.forces.drag
    total = np.zeros((len(owners), 6, 6))
    for chosen, how, by_drag in (
        (is_short, two_body, False),
        (~is_short & (drag == 0), integrated, False),
        (drag > 0, integrated, True),
    ):
        some = np.flatnonzero(chosen)
        wanted = origin_of[some], instants[terms.pairs[some]]
        for block in partials_of_pairs(origins, how, pool, *wanted, by_drag):
            k = some[block.pairs]
            pairs, partials = terms.pairs[k], block.matrices
            if (off := strays[origin_of[k]]).any():
                partials[off] = _realignment(block.states[off], states[pairs[off]]) @ partials[off]
            found = mapped(np.ascontiguousarray(partials[:, :, :6]), initial[origin_of[k]])
            if by_drag:
                shift = partials[:, :, 6] * drag[k, None]
                found += shift[:, :, None] * shift[:, None, :]
            found *= terms.weights[k, None, None]
            for side in (k < len(owners), k >= len(owners)):  # on each, no pair comes twice
                total[pairs[side]] += found[side]
    return total


def _realignment(carrying: Floats, actual: Floats) -> Floats:
    """What keeps a covariance's radial, in-track and cross-track parts on another state."""
    return rotation_maps(orbit_axes(actual).swapaxes(1, 2) @ orbit_axes(carrying))


def _terms(records: Columns, options: RunOptions, owners: Ints, instants: Ints) -> _Terms:
    """One for each pair, in order, and then a second for each that lies between two rows."""
    n = len(owners)
    rows, later_weights, gaps_s = np.zeros(n, np.int64), np.zeros(n), np.full(n, np.inf)
    has_several = np.array([len(table.instants) > 1 for table in records.covariances])
    for record, pairs in _pairs_of(owners, has_several):
        dates, own = records.covariances[record].instants, instants[pairs]
        if not (options.follows_sources and records.is_tabulated[record]):
            rows[pairs] = len(dates) - 1 - abs(dates[::-1] - records.epochs[record]).argmin()
            continue
        if burns := records.burns[record]:  # at which the object leaves its ephemeris
            dates = dates[: max(np.searchsorted(dates, burns[0].ignition, "right"), 1)]
        later = np.searchsorted(dates, own, "right")
        rows[pairs] = np.maximum(later - 1, 0)
        between = (later > 0) & (later < len(dates))
        before, after = dates[later[between] - 1], dates[later[between]]
        gaps_s[pairs[between]] = time.seconds_between(before, after)
        later_weights[pairs[between]] = (own[between] - before) / (after - before)
    second = np.flatnonzero(later_weights > 0)
    return _Terms(
        np.r_[np.arange(n), second],
        np.r_[rows, rows[second] + 1],
        np.r_[1 - later_weights, later_weights[second]],
        np.r_[gaps_s, gaps_s[second]],
    )
