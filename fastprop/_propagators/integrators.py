"""The integrators' settings, as users give them."""

from dataclasses import dataclass
from typing import Any, ClassVar

from fastprop._base import checks, time
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop.kernels.integrators import gauss_jackson
from fastprop.kernels.integrators.step_size import LONGEST_STEP_S, SHORTEST_STEP_S


class _Default(float):
    """Equal to its number, but it shows that the caller chose nothing."""


def _settle(method: object, name: str, low: float, high: float) -> None:
    object.__setattr__(method, name, checks.number(getattr(method, name), name, low, high))


@public
@dataclass(frozen=True)
class GaussJackson(Versioned):
    """Gauss-Jackson of order 10, with a step chosen for each object.

    By default the step doubles away from the perigee of an eccentric orbit, and weak drag acts as
    an impulse at every second or fourth step. Any `steps_per_orbit` that is given makes it a plain
    fixed step, with every force at each.

    `steps_per_orbit` is what a circular orbit without drag takes. Eccentricity, drag and the
    gravity field add to it in proportion, so doubling it halves every step. Below 84, a step costs
    two force calls in place of one.

    Example:
        >>> out = fp.propagate(cat, [86400], method=fp.GaussJackson(steps_per_orbit=168))
    """

    steps_per_orbit: float = _Default(gauss_jackson.ONE_CALL_FROM)
    name: ClassVar[str] = "gauss-jackson"

    def __post_init__(self) -> None:
        if not is_default(self):
            _settle(self, "steps_per_orbit", gauss_jackson.STABLE_FROM, 1e6)

    def _plain_state(self) -> dict[str, Any]:
        return {} if is_default(self) else vars(self)


@public
@dataclass(frozen=True)
class RK45(Versioned):
    """Dormand-Prince 5(4). Each step keeps its error below `rtol` of the position and velocity.

    Example:
        >>> out = fp.propagate(cat, [86400], method=fp.RK45(rtol=1e-11))
    """

    rtol: float = 3e-13
    name: ClassVar[str] = "rk45"

    def __post_init__(self) -> None:
        _settle(self, "rtol", 1e-16, 1e-2)


@public
@dataclass(frozen=True)
class RK4(Versioned):
    """The classical Runge-Kutta method.

    Every object takes steps of `step_s`. Without it, each gets its own, from `steps_per_orbit` as
    for GaussJackson.

    Example:
        >>> out = fp.propagate(cat, [86400], method=fp.RK4(step_s=10))
    """

    step_s: float | None = None
    steps_per_orbit: float = 600.0
    name: ClassVar[str] = "rk4"

    def __post_init__(self) -> None:
        _settle(self, "steps_per_orbit", 8, 1e6)
        if self.step_s is not None:
            object.__setattr__(self, "step_s", time.duration_s(self.step_s, "step_s"))
            _settle(self, "step_s", SHORTEST_STEP_S, LONGEST_STEP_S)
            if self.steps_per_orbit != RK4.steps_per_orbit:
                raise InputError("both step_s and steps_per_orbit are given; give one of them.")


Integrator = GaussJackson | RK45 | RK4


def is_default(integrator: Integrator) -> bool:
    """Whether it is Gauss-Jackson with nothing set."""
    return isinstance(integrator, GaussJackson) and isinstance(integrator.steps_per_orbit, _Default)
