"""The covariances of chosen objects, each at a time of its own.

A given covariance is carried from its instant by the state transition matrix. Between two rows of
an ephemeris both are carried to the time and blended, which keeps the result positive definite and
lets it turn with the orbit. A sample is an object at an instant.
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
from fastprop._propagators.methods import KEPLER
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_state_vector
from fastprop._trajectories.neighbours import origins_of, partials_at
from fastprop._trajectories.samples import frozen_at, states_of_samples

_TWO_BODY_GAP_S = 600.0  # between rows, up to which the other forces change nothing that matters


class Covariances(NamedTuple):
    """Per sample."""

    matrices: Floats  # (samples, 6, 6); NaN if none was given, or once the object has ended
    given: Bools  # not for one that an earlier run assumed and saved, though that is carried too


class _Terms(NamedTuple):
    """Rows of covariance tables, each to be carried to the instant of a sample."""

    samples: Ints
    rows: Ints  # within the table of the sample's object
    weights: Floats  # those of a sample add up to 1
    gaps_s: Floats  # between the two rows that the sample lies between; else infinite


class _Origins(NamedTuple):
    """Given covariances, each with the state vector from which it is carried."""

    objects: Columns  # in the GCRF, at the covariances' instants
    matrices: Floats
    # Whether the path that carries it may leave the run's own, as an integration leaves SGP4.
    leaves_path: Bools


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
    if not len(samples := np.flatnonzero(given)):
        return Covariances(matrices, given)
    if states is None:
        used, places = np.unique(objects[samples], return_inverse=True)
        ages_s = time.seconds_between(columns.epochs[objects[samples]], instants[samples])
        in_run = replace(options, frame="gcrf")
        own = states_of_samples(columns[used], in_run, pool, places, ages_s)[0]
    else:
        own = states[samples]
    used, places = np.unique(owners[samples], return_inverse=True)
    matrices[samples] = _carried(records[used], options, pool, places, instants[samples], own)
    matrices[samples[np.isnan(own[:, 0])]] = np.nan
    given[samples] = np.array([table.source != ASSUMED for table in records.covariances[used]])[
        places
    ]
    return Covariances(matrices, given)


def _records_in_force(columns: Columns, objects: Ints, instants: Ints) -> tuple[Columns, Ints]:
    """The columns with the sets of their histories after them, and the row of each sample."""
    parts, owners, size = [columns], objects.copy(), len(columns)
    for row, samples in _samples_of(objects, columns.has_history):
        history = columns.histories[row]
        if history.sets.has_covariance.any():
            owners[samples] = size + history.in_force(instants[samples])
            parts.append(history.sets)
            size += len(history.sets)
    return (Columns.join(parts) if len(parts) > 1 else columns), owners


def _samples_of(owners: Ints, chosen: Bools) -> list[tuple[int, Ints]]:
    """Each chosen object that has samples, with them."""
    samples = np.flatnonzero(chosen[owners])
    samples = samples[np.argsort(owners[samples], kind="stable")]
    rows, firsts = np.unique(owners[samples], return_index=True)
    return list(zip(rows.tolist(), np.split(samples, firsts)[1:], strict=True))


def _carried(
    records: Columns,
    options: RunOptions,
    pool: WorkerPool,
    owners: Ints,
    instants: Ints,
    states: Floats,
) -> Floats:
    """For records that all have a covariance: the weighted sum of each sample's terms."""
    terms = _terms(records, options, owners, instants)
    origins, origin_of_term = _origins(records, options, pool, owners[terms.samples], terms.rows)
    is_short = terms.gaps_s <= _TWO_BODY_GAP_S
    # Rows on either side already hold what the drag did between them.
    is_alone = np.isinf(terms.gaps_s)
    drag_sigma = origins.objects.drag_uncertainty[origin_of_term] * is_alone * options.forces.drag
    integrated = replace(options, method=options.method.without_sources())
    two_body = replace(options, method=KEPLER, forces=two_body_of(options.forces))

    total = np.zeros((len(owners), 6, 6))
    for chosen, how, by_drag in (
        (np.flatnonzero(is_short), two_body, False),
        (np.flatnonzero(~is_short & (drag_sigma == 0)), integrated, False),
        (np.flatnonzero(drag_sigma > 0), integrated, True),
    ):
        wanted = origin_of_term[chosen], instants[terms.samples[chosen]]
        for block in partials_at(origins.objects, how, pool, *wanted, by_drag):
            term = chosen[block.samples]
            origin, sample, transition = origin_of_term[term], terms.samples[term], block.matrices
            if (off := origins.leaves_path[origin]).any():
                realign = _realignment(block.states[off], states[sample[off]])
                transition[off] = realign @ transition[off]
            carried = mapped(np.ascontiguousarray(transition[:, :, :6]), origins.matrices[origin])
            if by_drag:
                shift = transition[:, :, 6] * drag_sigma[term, None]
                carried += shift[:, :, None] * shift[:, None, :]
            carried *= terms.weights[term, None, None]
            # A sample has at most one first and one second term, and += needs each to come once.
            is_first = term < len(owners)
            for side in (is_first, ~is_first):
                total[sample[side]] += carried[side]
    return total


def _origins(
    records: Columns, options: RunOptions, pool: WorkerPool, owners: Ints, rows: Ints
) -> tuple[_Origins, Ints]:
    """Each distinct one among some rows of the records' tables, and which of them each row is."""
    longest = rows.max() + 1
    distinct, origin_of_row = np.unique(owners * longest + rows, return_inverse=True)
    owners, rows = np.divmod(distinct, longest)
    instants, axes = np.empty(len(rows), np.int64), np.empty(len(rows), np.int8)
    triangles = np.empty((len(rows), 21))
    for record, own in _samples_of(owners, records.has_covariance):
        table = records.covariances[record]
        instants[own], axes[own] = table.instants[rows[own]], table.axes[rows[own]]
        triangles[own] = table.triangles_at(rows[own])

    objects = origins_of(records, options, pool, owners, instants)
    frozen = frozen_at(records, options)[owners]
    matrices = in_gcrf(matrices_of(triangles), axes, instants, frozen, objects.states)
    by_source = options.followed(records) | ~has_state_vector(records)
    leaves_path = by_source[owners] | (instants != records.epochs[owners])
    return _Origins(objects, matrices, leaves_path), origin_of_row


def _realignment(carrying: Floats, actual: Floats) -> Floats:
    """What keeps a covariance's radial, in-track and cross-track parts on another state."""
    return rotation_maps(orbit_axes(actual).swapaxes(1, 2) @ orbit_axes(carrying))


def _terms(records: Columns, options: RunOptions, owners: Ints, instants: Ints) -> _Terms:
    """One for each sample, in order, and then a second for each that lies between two rows."""
    n = len(owners)
    rows, later_weights, gaps_s = np.zeros(n, np.int64), np.zeros(n), np.full(n, np.inf)
    followed = options.followed(records)
    has_several = np.array([len(table.instants) > 1 for table in records.covariances])
    for record, samples in _samples_of(owners, has_several):
        dates, own = records.covariances[record].instants, instants[samples]
        if not followed[record]:
            rows[samples] = len(dates) - 1 - abs(dates[::-1] - records.epochs[record]).argmin()
            continue
        if burns := records.burns[record]:  # at which the object leaves its ephemeris
            dates = dates[: max(np.searchsorted(dates, burns[0].ignition, "right"), 1)]
        later = np.searchsorted(dates, own, "right")
        rows[samples] = np.maximum(later - 1, 0)
        between = (later > 0) & (later < len(dates))
        before, after = dates[later[between] - 1], dates[later[between]]
        gaps_s[samples[between]] = time.seconds_between(before, after)
        later_weights[samples[between]] = (own[between] - before) / (after - before)
    second = np.flatnonzero(later_weights > 0)
    return _Terms(
        np.r_[np.arange(n), second],
        np.r_[rows, rows[second] + 1],
        np.r_[1 - later_weights, later_weights[second]],
        np.r_[gaps_s, gaps_s[second]],
    )
