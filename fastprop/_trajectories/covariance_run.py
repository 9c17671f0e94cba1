"""The covariances of a run: carried where they are given, and assumed for other element sets."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastprop._base import checks
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_table import NONE
from fastprop._frames.state_maps import inverse_maps, mapped, maps_from_gcrf
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.forecasts import warn_of_unused_uncertainty
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import (
    covariance_sources,
    covariances_by_sources,
    has_assumed_covariance,
)
from fastprop._trajectories.covariance import Covariances, given_covariances
from fastprop._trajectories.samples import every_sample, frozen_at
from fastprop._uncertainty.model import UncertaintyModel, model_of

_SAMPLES_PER_BLOCK = 200_000


def with_covariance_options(
    columns: Columns, options: RunOptions, covariance: Any, uncertainty: Any
) -> RunOptions:
    """The options with those arguments of a call."""
    if not checks.flag(covariance, "covariance"):
        if uncertainty is not None:
            raise InputError(
                "an uncertainty model is given, but no covariance is asked for. Add --covariance "
                "or covariance=True."
            )
        return options
    if len(rows := np.flatnonzero(covariance_sources(columns) == NONE)):
        more = f", nor have {len(rows) - 1:,} more" if len(rows) > 1 else ""
        lack = f"{columns.label(rows[0])} has no covariance{more}"
        way_out = (
            "One is assumed only for an element set, or a fit to one. Give one in the file, or "
            "with Catalog.with_covariance."
        )
        if len(rows) == len(columns):
            raise InputError(f"{lack}. {way_out}")
        warn(f"{lack}, and gets NaN for it. {way_out}")
    if uncertainty is not None:
        warn_of_unused_uncertainty(columns)
    return replace(options, uncertainty=model_of(uncertainty))


def covariances_at(
    columns: Columns,
    options: RunOptions,
    pool: WorkerPool,
    objects: Ints,
    instants: Ints,
    states: Floats,
    model: UncertaintyModel,
) -> Covariances:
    """As `given_covariances`, but in `options.frame`, as `states` are.

    An object that was given none takes its source's, if that states one.
    """
    frames = np.full(len(objects), FRAMES.index(options.frame), np.int8)
    to_frame = maps_from_gcrf(frames, instants, frozen_at(columns, options)[objects])
    inertial = np.einsum("nij,nj->ni", inverse_maps(to_frame), states)
    matrices, given = given_covariances(columns, options, pool, objects, instants, inertial)
    assumed = ~given & has_assumed_covariance(columns)[objects] & ~np.isnan(states[:, 0])
    if assumed.any():
        wanted = objects[assumed], instants[assumed], inertial[assumed]
        matrices[assumed] = covariances_by_sources(model, columns, *wanted)
    return Covariances(mapped(to_frame, matrices), given)


def covariances_of_run(
    columns: Columns, options: RunOptions, times_s: Floats, states: Floats, pool: WorkerPool
) -> Floats:
    """(objects, times, 6, 6) for the states of a run that asks for them."""
    assert options.uncertainty is not None
    matrices = np.empty((*states.shape, 6))
    step = max(_SAMPLES_PER_BLOCK // max(len(times_s), 1), 1)
    for first in range(0, len(columns) if len(times_s) else 0, step):
        block = slice(first, first + step)
        some, own = columns[block], states[block].reshape(-1, 6)
        samples = every_sample(some, options, times_s)
        found = covariances_at(some, options, pool, *samples, own, options.uncertainty)
        matrices[block] = found.matrices.reshape(-1, len(times_s), 6, 6)
    lost = (np.isnan(matrices[:, :, 0, 0]) & ~np.isnan(states[:, :, 0])).any(axis=1)
    if len(rows := np.flatnonzero(lost & columns.has_covariance)):
        more = f", as do those of {len(rows) - 1:,} more" if len(rows) > 1 else ""
        warn(
            f"the orbits that carry the covariance of {columns.label(rows[0])} end before it "
            f"does{more}, as near a re-entry. The covariance is NaN from there on."
        )
    return matrices
