"""The kinds of object that bring their own source of states."""

from collections.abc import Callable
from typing import NamedTuple

from fastprop._base.checks import Ints
from fastprop._catalog.columns import Columns, Kind
from fastprop._propagators.base import Coverage, Propagator
from fastprop._propagators.sgp4 import Sgp4Propagator
from fastprop._propagators.tabulated import TabulatedPropagator, table_coverage
from fastprop._report.report import BY_SGP4, BY_TABLE


class Source(NamedTuple):
    """The method "auto" follows an object's own source. An integrator only starts from it."""

    # Takes the objects of its kind and the instant of each one's t = 0.
    propagator: Callable[[Columns, Ints], Propagator]
    # Whether an integrator starts from the object's state vector, and not from this at t = 0.
    has_state_vector: bool
    # The bit that a report sets for an object that followed it.
    trait: int
    # If it does not know them at all times: where it does, for a run between these instants.
    coverage: Callable[[Columns, Ints, Ints], Coverage] | None = None


SOURCES: dict[int, Source] = {
    Kind.ELEMENT_SET: Source(Sgp4Propagator.of, has_state_vector=False, trait=BY_SGP4),
    Kind.TABULATED: Source(
        TabulatedPropagator.of, has_state_vector=True, trait=BY_TABLE, coverage=table_coverage
    ),
}
