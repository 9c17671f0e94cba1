"""The covariances and radii of a screening's events: those that are given, or else assumed ones."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import OWN_RADII_M
from fastprop._base.errors import InputError, warn
from fastprop._base.lists import AND_MORE, first_few
from fastprop._catalog.columns import Columns
from fastprop._catalog.forecasts import ASSUMED_BY_FORECAST, behaviours_of
from fastprop._conjunctions.assess import RADII_M, with_probability
from fastprop._conjunctions.conjunctions import Conjunctions
from fastprop._conjunctions.events import REPAIRED_SUFFIX, STAND_IN, WITHOUT_THRUST
from fastprop._conjunctions.search.findings import event_fields
from fastprop._forecast.shells import in_one_shell
from fastprop._forecast.thrusters import thrusts_unforecast, warn_of_thrust
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.forecasts import warn_of_unused_uncertainty
from fastprop._propagators.options import RunOptions
from fastprop._propagators.sources import (
    covariances_by_sources,
    has_assumed_covariance,
    has_mean_elements,
)
from fastprop._trajectories.covariance_run import covariances_at
from fastprop._uncertainty.model import UncertaintyModel, model_of

DEFAULT_RADIUS_M = 5.0  # of one object
_LISTED = 5
# Of the variance of a forecast's error. A shell is steered as one, and its rate is estimated once.
# The share is set by counting approaches, so it also stands for the spacing that operators keep.
_SHARED_IN_SHELL = 0.85
_BUILT_IN = "the built-in model"
# By whether the first object has no radius, plus twice whether the second has none.
_RADIUS_SOURCES = ("given", "assumed for object 1", "assumed for object 2", "assumed for both")


@dataclass(frozen=True)
class RiskOptions:
    """What a screening's probabilities take beside the catalog."""

    model: UncertaintyModel
    model_name: str
    radius_m: float | None
    default_radius_m: float
    thrusting_ids: Ints

    @classmethod
    def of(
        cls,
        catalog: Columns,
        probability: Any,
        uncertainty: Any,
        radius_m: Any,
        default_radius_m: Any,
    ) -> Self | None:
        """None if no probabilities are wanted."""
        radii = {"radius_m": radius_m, "default_radius_m": default_radius_m}
        if not checks.flag(probability, "probability"):
            for name, value in {"uncertainty": uncertainty, **radii}.items():
                if value is not None:
                    raise InputError(f"{name} serves the probabilities; add probability=True.")
            return None
        if radius_m is not None and default_radius_m is not None:
            raise InputError(
                "radius_m is for every event, so default_radius_m would not be used. Give one."
            )
        if radius_m is not None:
            radius_m = checks.number(radius_m, "radius_m", *RADII_M)
        if default_radius_m is None:
            default_radius_m = DEFAULT_RADIUS_M
        return cls(
            model_of(uncertainty),
            _BUILT_IN if uncertainty is None else "the user's model",
            radius_m,
            checks.number(default_radius_m, "default_radius_m", *OWN_RADII_M),
            catalog.ids[thrusts_unforecast(catalog)],
        )


def assessed(
    hits: Conjunctions, found: Floats, columns: Columns, options: RunOptions, risk: RiskOptions
) -> Conjunctions:
    """The events that `found` gave, with their probabilities."""
    rows = _objects_of(found, columns, options)
    instants = np.tile(time.after(options.start or 0, hits.tca_s), 2)
    states = np.concatenate([hits.state1, hits.state2])
    covariances, sources = _covariances(columns, options, risk, rows, instants, states)
    radius_m, radius_source = _radii(columns, risk, rows)
    first, second = slice(len(hits)), slice(len(hits), None)
    return with_probability(
        hits,
        covariances[first],
        covariances[second],
        radius_m,
        sources[first],
        sources[second],
        radius_source,
    )


def _objects_of(found: Floats, columns: Columns, options: RunOptions) -> Ints:
    """The row of each event's first object, and then of each one's second."""
    # Ids may repeat. Their ranks do not, and put the events in the same order.
    order = np.argsort(columns.ids, kind="stable")
    events = event_fields(found, replace(columns, ids=np.argsort(order)), options)
    return order[np.r_[events["id1"], events["id2"]]]


def _covariances(
    columns: Columns,
    options: RunOptions,
    risk: RiskOptions,
    rows: Ints,
    instants: Ints,
    states: Floats,
) -> tuple[Floats, NDArray[np.str_]]:
    """In the axes of the states, each with its source."""
    covariances = covariances_by_sources(risk.model, columns, rows, instants, states)
    given, is_carried = np.zeros((2, len(rows)), bool)
    if len(some := np.flatnonzero((columns.has_covariance | columns.has_history)[rows])):
        with WorkerPool(options.threads) as pool:
            carried, has_one = covariances_at(
                columns, options, pool, rows[some], instants[some], states[some], risk.model
            )
        is_carried[some] = np.isfinite(carried.sum(axis=(1, 2)))
        given[some] = has_one & is_carried[some]
        covariances[is_carried] = carried[is_carried[some]]
    is_assumed = has_assumed_covariance(columns)[rows] & ~given
    unknown = ~is_assumed & ~is_carried
    repaired = np.array([one and one.repaired for one in columns.covariances], bool)[rows]

    if len(others := np.unique(rows[unknown])):
        warn(
            f"no covariance is known for {_listed(columns, others)}, so that of an element set "
            "with the same epoch and orbit is assumed, and its pc is not reliable. Give one."
        )
    if (is_assumed & has_mean_elements(columns)[rows]).any() and not options.follows_sources:
        warn(
            "the covariances that are assumed for element sets are those of SGP4, and an "
            'integrator strays much further from a set. Use the method "auto".'
        )
    if risk.model_name != _BUILT_IN:
        warn_of_unused_uncertainty(columns)
    assumed = f"assumed by {risk.model_name}"
    by_forecast = is_assumed & columns.has_behaviour[rows]
    is_plain = columns.comes_from_set & ~columns.has_behaviour
    thrusts = is_assumed & (is_plain & np.isin(columns.ids, risk.thrusting_ids))[rows]
    warn_of_thrust(columns, rows[thrusts], "the pc of their events is not reliable")
    in_shell = _are_neighbours(columns, rows, by_forecast)
    covariances[in_shell] *= 1 - _SHARED_IN_SHELL
    sources = np.select(
        [given & repaired, given, in_shell, by_forecast, thrusts, is_assumed, is_carried],
        [
            f"given{REPAIRED_SUFFIX}",
            "given",
            f"{ASSUMED_BY_FORECAST}, less what a shell shares",
            ASSUMED_BY_FORECAST,
            f"{assumed}, {WITHOUT_THRUST}",
            assumed,
            "assumed by the run that saved it",
        ],
        f"{assumed}, {STAND_IN}",
    )
    return covariances, sources


def _are_neighbours(columns: Columns, rows: Ints, by_forecast: Bools) -> Bools:
    """Both objects of the events between two members of a shell, whose shared errors cancel."""
    keeps_station = (behaviours_of(columns) == "station-keeping")[rows] & by_forecast
    both = keeps_station.reshape(2, -1).all(axis=0)
    both[both] = in_one_shell(*columns.elements[rows.reshape(2, -1)[:, both]])
    return np.tile(both, 2)


def _listed(columns: Columns, rows: Ints) -> str:
    return first_few(rows.tolist(), _LISTED, columns.label, rest=AND_MORE)


def _radii(columns: Columns, risk: RiskOptions, rows: Ints) -> tuple[Floats | float, Any]:
    """Of both objects together, and where they came from."""
    if risk.radius_m is not None:
        return risk.radius_m, "given for all events"
    each = columns.radius_m[rows].reshape(2, -1)
    unknown = np.isnan(each)
    sources = np.array(_RADIUS_SOURCES)[unknown[0] + 2 * unknown[1]]
    return np.where(unknown, risk.default_radius_m, each).sum(axis=0), sources
