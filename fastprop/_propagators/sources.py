"""The kinds of object that bring their own source of states."""

from collections.abc import Callable
from typing import NamedTuple

from fastprop._base.checks import Ints
from fastprop._catalog.columns import Columns, Kind
from fastprop._propagators.base import Propagator
from fastprop._propagators.sgp4 import Sgp4Propagator
from fastprop._report.report import BY_SGP4


class Source(NamedTuple):
    """The method "auto" follows an object's own source. An integrator only starts from it."""

    # Takes the objects of its kind and the instant of each one's t = 0.
    propagator: Callable[[Columns, Ints], Propagator]
    # Whether an integrator starts from the object's state vector, and not from this at t = 0.
    has_state_vector: bool
    # The bit that a report sets for an object that followed it.
    trait: int


SOURCES: dict[int, Source] = {
    Kind.ELEMENT_SET: Source(Sgp4Propagator.of, has_state_vector=False, trait=BY_SGP4),
}
