"""Method: how a run moves its objects. Each value of `method=` is a class here."""

import abc
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from fastprop._base import checks
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns
from fastprop._forces.model import Forces, two_body_of
from fastprop._forces.total import averaged_forces
from fastprop._propagators.base import Departure, Propagator
from fastprop._propagators.cowell import CowellPropagator
from fastprop._propagators.integrators import RK4, RK45, GaussJackson, Integrator
from fastprop._propagators.kepler import KeplerPropagator
from fastprop._propagators.mean_elements import MeanElementsPropagator
from fastprop._propagators.sources import SOURCES, has_mean_elements


class Method(abc.ABC):
    name: str
    # Whether an object that has its own source of states follows that all the way.
    follows_sources: ClassVar[bool] = False
    uses_forces: ClassVar[bool] = True
    flies_impulses: ClassVar[bool] = True
    flies_thrust: ClassVar[bool] = True
    reads_frame_table: ClassVar[bool] = True  # for the forces that depend on the date
    # Whether the place along the orbit is good enough for events and fits.
    knows_place: ClassVar[bool] = True

    @abc.abstractmethod
    def propagator(self, departure: Departure) -> Propagator:
        """For objects whose states at t = 0 are known."""

    def forces_used(self, forces: Forces) -> Forces:
        """What it takes of the user's forces, which is what a summary names."""
        return forces

    def settings(self) -> dict[str, Any]:
        """Its name and its settings, fit for JSON."""
        return {"name": self.name}

    def without_sources(self) -> "Method":
        """The method with which it moves a state vector."""
        return self

    def require_place(self, purpose: str) -> None:
        if not self.knows_place:
            raise InputError(
                f'the method "{self.name}" soon loses the place along the orbit, so it cannot '
                f'serve {purpose}. Use the method "auto" or an integrator.'
            )

    def check(self, columns: Columns) -> None:
        """Refuse the objects that it cannot fly."""
        for row in np.flatnonzero(columns.has_burns).tolist():
            has_arc = any(burn.cutoff > burn.ignition for burn in columns.burns[row])
            if not self.flies_impulses or (has_arc and not self.flies_thrust):
                what = "a thrust arc" if self.flies_impulses else "a manoeuvre"
                raise InputError(
                    f'{columns.label(row)} has {what}, which the method "{self.name}" cannot fly. '
                    'Use the method "auto" or an integrator.'
                )


@dataclass
class Cowell(Method):
    integrator: Integrator

    def __post_init__(self) -> None:
        self.name = self.integrator.name

    def propagator(self, departure: Departure) -> Propagator:
        # Whoever sets an integrator may want its last digits, and so do differences of neighbours.
        if self.integrator == GAUSS_JACKSON.integrator and departure.neighbours == 1:
            departure = replace(departure, forces=departure.forces.rounded())
        return CowellPropagator.of(self.integrator, departure)

    def settings(self) -> dict[str, Any]:
        return {"name": self.name} | {
            own.name: getattr(self.integrator, own.name) for own in fields(self.integrator)
        }


class Kepler(Method):
    name = "kepler"
    flies_thrust = False

    def propagator(self, departure: Departure) -> Propagator:
        return KeplerPropagator(departure.states, departure.direction, departure.forces.earth)

    def forces_used(self, forces: Forces) -> Forces:
        return two_body_of(forces)


class MeanElements(Method):
    name = "mean-elements"
    flies_thrust = reads_frame_table = knows_place = False

    def propagator(self, departure: Departure) -> Propagator:
        return MeanElementsPropagator.of(departure)

    def forces_used(self, forces: Forces) -> Forces:
        used, left_out = averaged_forces(forces)
        if left_out:
            warn(f"mean elements leave out {', '.join(left_out)}. An integrator has every force.")
        return used


class Auto(Method):
    name = "auto"
    follows_sources = True

    def propagator(self, departure: Departure) -> Propagator:
        return GAUSS_JACKSON.propagator(departure)

    def without_sources(self) -> Method:
        return GAUSS_JACKSON


class Sgp4(Auto):
    """It follows sources too, but admits only element sets."""

    name = "sgp4"
    uses_forces = flies_impulses = flies_thrust = False

    def check(self, columns: Columns) -> None:
        if len(rows := np.flatnonzero(~has_mean_elements(columns))):
            source = SOURCES.get(columns.kinds[rows[0]])
            raise InputError(
                f"{columns.label(rows[0])} is {source.singular if source else 'a state vector'}, "
                'and SGP4 takes only element sets. Use the method "auto" or an integrator.'
            )
        super().check(columns)


GAUSS_JACKSON, KEPLER, SGP4, AUTO = Cowell(GaussJackson()), Kepler(), Sgp4(), Auto()
MEAN_ELEMENTS = MeanElements()
METHODS: list[Method] = [
    GAUSS_JACKSON,
    Cowell(RK45()),
    Cowell(RK4()),
    KEPLER,
    SGP4,
    AUTO,
    MEAN_ELEMENTS,
]

MethodChoice = Integrator | str  # what a user gives as `method`


def method_of(choice: Any) -> Method:
    if isinstance(choice, Method):
        return choice
    if isinstance(choice, Integrator):
        return Cowell(choice)
    named = {method.name: method for method in METHODS}
    return named[checks.one_of(choice, "method", named)]
