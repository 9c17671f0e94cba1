"""Partial derivatives of trajectories, from neighbouring orbits that share a step.

A neighbour drifts along the track, a thousand times further in a week than in any other direction.
The curve of the orbit would spoil a plain difference, unless the neighbour began so near that
rounding spoiled it instead. So the drift is measured as a time and taken out along the curve, and
then put back along the tangent. One neighbour for each derivative is then enough.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._frames.state_maps import maps_to_gcrf
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.methods import AUTO
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import has_state_vector
from fastprop._trajectories.samples import frozen_at, states_of_samples

_STATE_STEP = 2.5e-7  # of the radius, and of the speed of a circular orbit there
_DRAG_STEP = 1e-3  # of the ballistic coefficient
_LONGEST_SHIFT_RAD = 0.3  # up to which the series of `_differences` hold

_ORIGINS_PER_BLOCK = 8192
_SAMPLES_PER_BLOCK = 200_000
_SAMPLES_PER_TASK = 2048


class Partials(NamedTuple):
    """Of some samples, each an origin at a time, in the GCRF; NaN once an object has ended."""

    samples: Ints
    states: Floats  # (samples, 6)
    # (samples, 6, 6): by the state at the origin. A seventh column is by the logarithm of the drag.
    matrices: Floats


def origins_of(
    columns: Columns, options: RunOptions, pool: WorkerPool, rows: Ints, instants: Ints
) -> Columns:
    """Some objects at an instant each, as state vectors in the GCRF with their later burns."""
    states = np.empty((len(rows), 6))
    known = (instants == columns.epochs[rows]) & has_state_vector(columns)[rows]
    own, frozen = rows[known], frozen_at(columns, options)
    maps = maps_to_gcrf(columns.frames[own], instants[known], frozen[own])
    states[known] = np.einsum("nij,nj->ni", maps, columns.states[own])
    if not known.all():
        used, places = np.unique(rows[~known], return_inverse=True)
        unpowered = columns[used].without_burns()
        ages_s = time.seconds_between(columns.epochs[rows[~known]], instants[~known])
        following = replace(options, method=AUTO, frame="gcrf")
        states[~known] = states_of_samples(unpowered, following, pool, places, ages_s)[0]
    burns = columns.burns[rows]
    for k in np.flatnonzero(burns.astype(bool)):
        burns[k] = tuple(burn for burn in burns[k] if burn.ignition >= instants[k]) or None
    return Columns.of(
        columns.ids[rows],
        instants,
        "gcrf",
        states=states,
        ballistic=columns.ballistic_or_bstar[rows],
        srp=columns.srp[rows],
        drag_uncertainty=columns.drag_uncertainty[rows],
        burns=burns,
    )


def partials_at(
    origins: Columns,
    options: RunOptions,
    pool: WorkerPool,
    owners: Ints,
    instants: Ints,
    by_drag: bool = False,
) -> Iterator[Partials]:
    """In blocks. `origins` are state vectors in the GCRF, and `owners` has one for each sample."""
    options = replace(options, frame="gcrf", orbits_per_object=7 + by_drag)
    order = np.argsort(owners, kind="stable")
    used, firsts, counts = np.unique(owners[order], return_index=True, return_counts=True)
    blocks = np.arange(len(used)) // _ORIGINS_PER_BLOCK + firsts // _SAMPLES_PER_BLOCK
    for block in np.split(np.arange(len(used)), np.flatnonzero(np.diff(blocks)) + 1):
        if len(block):
            samples = order[firsts[block[0]] :][: counts[block].sum()]
            in_block = np.repeat(np.arange(len(block)), counts[block])
            found = _partials(origins[used[block]], options, pool, in_block, instants[samples])
            yield Partials(samples, *found)


def _partials(
    origins: Columns, options: RunOptions, pool: WorkerPool, owners: Ints, instants: Ints
) -> tuple[Floats, Floats]:
    size, mu = options.orbits_per_object, options.model.earth.mu
    dates = np.r_[origins.epochs, instants]
    for force in options.model.active:
        force.check_dates(int(dates.min()), int(dates.max()))
    neighbours, steps = _neighbours(origins, size, mu)
    ages_s = time.seconds_between(origins.epochs[owners], instants)
    states = states_of_samples(neighbours, options, pool, owners, ages_s)
    matrices = np.empty((len(owners), 6, size - 1))

    def divide(first: int) -> None:
        part = slice(first, first + _SAMPLES_PER_TASK)
        with np.errstate(all="ignore"):
            differences = _differences(np.ascontiguousarray(states[:, part].transpose(2, 0, 1)), mu)
        matrices[part] = differences.transpose(2, 0, 1) / steps[owners[part], None]

    pool.map(divide, range(0, len(owners), _SAMPLES_PER_TASK))
    at_origin = (ages_s == 0) & ~origins.has_burns[owners] & ~np.isnan(states[0, :, 0])
    matrices[at_origin] = np.eye(6, size - 1)
    return states[0], matrices


def _neighbours(origins: Columns, size: int, mu: float) -> tuple[Columns, Floats]:
    """Each origin and then its neighbours, and (origins, size - 1) steps to those."""
    radius = np.linalg.norm(origins.states[:, :3], axis=1)
    sizes = np.repeat(np.column_stack([radius, np.sqrt(mu / radius)]), 3, axis=1)
    steps = np.full((len(origins), size - 1), _DRAG_STEP)
    steps[:, :6] = (origins.states + _STATE_STEP * sizes) - origins.states  # as they are rounded
    states = np.repeat(origins.states[:, None], size, axis=1)
    states[:, 1:7] += steps[:, :6, None] * np.eye(6)
    ballistic = np.repeat(origins.ballistic[:, None], size, axis=1)
    ballistic[:, 7:] *= 1 + _DRAG_STEP
    neighbours = Columns.of(
        np.repeat(origins.ids, size),
        np.repeat(origins.epochs, size),
        "gcrf",
        states=states.reshape(-1, 6),
        ballistic=ballistic.ravel(),
        srp=np.repeat(origins.srp, size),
        burns=np.repeat(origins.burns, size),
    )
    return neighbours, steps


def _differences(states: Floats, mu: float) -> Floats:
    """(6, size - 1, samples) from (6, size, samples): each neighbour's first-order offset."""
    r0, v0, r, v = states[:3, :1], states[3:, :1], states[:3, 1:], states[3:, 1:]
    radius2 = _dot(r0, r0)
    rate2 = mu / (radius2 * np.sqrt(radius2))  # gravity is -rate2 * r
    dr, dv = r - r0, v - v0
    lead_s = (_dot(dr, v0) - _dot(dv, r0)) / (_dot(v0, v0) + rate2 * radius2)
    longest_s = _LONGEST_SHIFT_RAD / np.sqrt(rate2 + _dot(v0, v0) / radius2)
    t = -np.clip(lead_s, -longest_s, longest_s)

    # The f and g series, which take the neighbour back by its lead, less their terms 1 and t.
    # See Vallado, Fundamentals of Astrodynamics and Applications, section 2.3.
    inverse2 = 1 / _dot(r, r)
    u, p = mu * inverse2 * np.sqrt(inverse2), _dot(r, v) * inverse2
    fourth = u * (3 * _dot(v, v) * inverse2 - 2 * u - 15 * p * p)
    f = t * t * (-u / 2 + t * (u * p / 2 + t * fourth / 24))
    g = t * t * t * u * (-1 / 6 + t * p / 4)
    f_rate = t * (-u + t * (1.5 * u * p + t * fourth / 6))
    g_rate = t * t * u * (-0.5 + t * p)
    positions = dr + t * dv + f * r + g * v
    return np.concatenate([positions, dv + f_rate * r + g_rate * v + t * rate2 * r0])


def _dot(a: Floats, b: Floats) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
