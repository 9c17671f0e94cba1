"""Source: what a kind of object that brings its own states says of itself."""

import abc
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import Columns, Kind
from fastprop._catalog.covariances import covariance_origins
from fastprop._catalog.history_rules import epochs_in_force
from fastprop._propagators.base import Coverage, Propagator
from fastprop._propagators.leads import leads_of
from fastprop._propagators.sgp4 import Sgp4Propagator
from fastprop._propagators.tabulated import TabulatedPropagator, table_coverage
from fastprop._uncertainty.forecasts import forecast_covariances
from fastprop._uncertainty.model import UncertaintyModel, assumed_covariances


class Source(abc.ABC):
    """The method "auto" follows an object's own source. An integrator only starts from it."""

    name: str  # in a summary, as in "sgp4 for 3 element sets"
    singular: str  # "an element set"
    plural: str
    # Whether an integrator starts from the object's state vector, and not from this at t = 0.
    has_state_vector = True
    # Whether `fit` follows it as SGP4's mean elements with their B*, and not as precise positions.
    has_mean_elements = False
    # Whether it knows its objects only in some spans, beyond which they are integrated.
    has_spans = False
    # Whether `covariances` is its own, and no mere stand-in for an object that was given none.
    states_covariance = False

    @abc.abstractmethod
    def propagator(self, columns: Columns, starts: Ints) -> Propagator:
        """For objects of its kind, and the instant of each one's t = 0."""

    def spans(self, columns: Columns, row: int) -> Ints:
        """If it `has_spans`: an object's, as (spans, 2) ascending instants."""
        raise TypeError(f"{self.name} has no spans.")

    def coverage(self, columns: Columns, firsts: Ints, lasts: Ints) -> Coverage:
        """If it `has_spans`: what its propagator needs for a run between two instants an object."""
        raise TypeError(f"{self.name} has no spans.")

    @staticmethod
    def epochs(columns: Columns, rows: Ints, instants: Ints) -> Ints:
        """For some objects at an instant each: when they were last known, which gives their age."""
        return epochs_in_force(columns, rows, instants)

    @staticmethod
    def covariances(
        model: UncertaintyModel, columns: Columns, rows: Ints, instants: Ints, states: Floats
    ) -> Floats:
        """(n, 6, 6) in the axes of those objects' inertial states; by default an element set's."""
        return assumed_covariances(model, columns, rows, instants, states)


class ElementSets(Source):
    name, singular, plural = "sgp4", "an element set", "element sets"
    has_state_vector = False
    has_mean_elements = True
    states_covariance = True

    def propagator(self, columns: Columns, starts: Ints) -> Propagator:
        return Sgp4Propagator.of(columns, starts)


class Forecasts(Source):
    name, singular, plural = "the forecast", "a forecast", "objects"
    has_state_vector = False
    states_covariance = True

    def propagator(self, columns: Columns, starts: Ints) -> Propagator:
        return Sgp4Propagator.of(columns, starts, leads_of(columns))

    @staticmethod
    def covariances(
        model: UncertaintyModel, columns: Columns, rows: Ints, instants: Ints, states: Floats
    ) -> Floats:
        return forecast_covariances(columns, rows, instants, states)


class Ephemerides(Source):
    name, singular, plural = "their tables", "an ephemeris", "ephemerides"
    has_spans = True

    def propagator(self, columns: Columns, starts: Ints) -> Propagator:
        return TabulatedPropagator.of(columns, starts)

    def spans(self, columns: Columns, row: int) -> Ints:
        return columns.tables[row].spans

    def coverage(self, columns: Columns, firsts: Ints, lasts: Ints) -> Coverage:
        return table_coverage(columns, firsts, lasts)


# A state vector has none: it is integrated.
SOURCES: dict[int, Source] = {
    Kind.ELEMENT_SET: ElementSets(),
    Kind.TABULATED: Ephemerides(),
    Kind.FORECAST: Forecasts(),
}


def sources_in(columns: Columns) -> Iterator[tuple[Source, Bools]]:
    """Each source that some objects have, with those objects."""
    for kind, source in SOURCES.items():
        if (own := columns.kinds == int(kind)).any():
            yield source, own


def has_source(columns: Columns, such_that: Callable[[Source], bool] = bool) -> Bools:
    """The objects that have a source of their own, or one of which something is true."""
    found = np.zeros(len(columns), bool)
    for source, own in sources_in(columns):
        found |= own & such_that(source)
    return found


def has_spans(columns: Columns) -> Bools:
    return has_source(columns, lambda source: source.has_spans)


def has_mean_elements(columns: Columns) -> Bools:
    return has_source(columns, lambda source: source.has_mean_elements)


def has_state_vector(columns: Columns) -> Bools:
    return ~has_source(columns, lambda source: not source.has_state_vector)


def has_assumed_covariance(columns: Columns) -> Bools:
    """The objects for which a covariance can be assumed, if none is given."""
    return has_source(columns, lambda source: source.states_covariance) | columns.is_fitted_to_set


def covariance_sources(columns: Columns) -> NDArray[np.str_]:
    """For each object of a run: "given", "assumed" or "none"."""
    return covariance_origins(columns, has_assumed_covariance(columns))


def spans_of(columns: Columns, row: int) -> Ints:
    """Of an object that `has_spans`."""
    return SOURCES[columns.kinds[row]].spans(columns, row)


def last_known(columns: Columns, rows: Ints, instants: Ints) -> Ints:
    """`Source.epochs`, for objects of any kinds."""
    epochs = np.empty_like(instants)
    for source, own in _by_source(columns, rows):
        epochs[own] = source.epochs(columns, rows[own], instants[own])
    return epochs


def covariances_by_sources(
    model: UncertaintyModel, columns: Columns, rows: Ints, instants: Ints, states: Floats
) -> Floats:
    """`Source.covariances`, for objects of any kinds."""
    matrices = np.empty((len(rows), 6, 6))
    for source, own in _by_source(columns, rows):
        found = source.covariances(model, columns, rows[own], instants[own], states[own])
        if own.all():  # which spares a copy of millions of them
            return found
        matrices[own] = found
    return matrices


def _by_source(columns: Columns, rows: Ints) -> Iterator[tuple[Source | type[Source], Bools]]:
    """A state vector gets the defaults, unless a forecast made it to fly a set's burns."""
    kinds = np.where(columns.has_behaviour, np.int8(Kind.FORECAST), columns.kinds)[rows]
    for kind in np.flatnonzero(np.bincount(kinds)).tolist():
        yield SOURCES.get(kind, Source), kinds == kind
