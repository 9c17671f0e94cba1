"""What the Runge-Kutta methods share: they keep no history, and write every knot as they go."""

from fastprop.kernels.forces.total import Model, acceleration
from fastprop.kernels.pack import (
    ACCELERATION,
    CALLS,
    KNOT_A,
    KNOT_R,
    KNOT_T,
    KNOT_V,
    NEEDS_STARTUP,
    ORIGIN,
    POSITION,
    STEPS,
    VELOCITY,
)
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vector, where
from fastprop.kernels.simd.memory import like, load, load3, store


@routine
def begin(pack: Floats, model: Model) -> None:
    """The acceleration at the first knot."""
    t, fresh = load(pack, ORIGIN), load(pack, NEEDS_STARTUP)
    zero = like(0.0, t)
    a = acceleration(t, load3(pack, POSITION), load3(pack, VELOCITY), zero, model, pack)
    store(pack, ACCELERATION, where(fresh > 0.0, a, load3(pack, ACCELERATION)))
    store(pack, CALLS, load(pack, CALLS) + fresh)
    store(pack, NEEDS_STARTUP, zero)


@inline
def put_knot(pack: Floats, k: int, t: Lanes, r: Vector, v: Vector, a: Vector) -> None:
    store(pack, KNOT_T + k, t)
    store(pack, KNOT_R + 3 * k, r)
    store(pack, KNOT_V + 3 * k, v)
    store(pack, KNOT_A + 3 * k, a)


@inline
def record(pack: Floats, whole: bool, model: Model) -> None:
    """Nothing is left to fill in."""


@inline
def roll_acceleration(pack: Floats) -> None:
    store(pack, ACCELERATION, load3(pack, KNOT_A + 3 * STEPS))
