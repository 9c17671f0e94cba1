"""The force function that every integrator calls."""

from typing import Any, NamedTuple

from fastprop.kernels.forces.base import Context, Earth, add_accelerations
from fastprop.kernels.forces.context import environment_at, no_environment
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector
from fastprop.kernels.simd.memory import align_stack, like
from fastprop.kernels.simd.vector_math import dot, rsqrt


class Model(NamedTuple):
    """The terms of the forces. An integrator is compiled once for each combination of classes."""

    earth: Earth
    frame_table: Floats | None  # None if there is no dated force
    dated: tuple[Any, ...]  # those that read the Sun, the Moon or the Earth's rotation
    undated: tuple[Any, ...]
    drag: tuple[Any, ...]  # undated, and weak enough to be given as impulses on most orbits


@inline
def oblate_gravity(r: Vector, inv_r: Lanes, earth: Earth) -> Vector:
    """a = -mu r / |r|³ + k [(1 - 5s) x, (1 - 5s) y, (3 - 5s) z] / |r|, in km/s².

    Here k = -(3/2) J2 (mu / r²) (R / r)² and s = (z / r)².
    """
    inv_r2, j = inv_r * inv_r, 1.5 * earth.j2 * earth.radius * earth.radius
    central = (-earth.mu * inv_r) * inv_r2
    oblate = central * inv_r2
    equatorial = central + oblate * (j - (5.0 * j) * (r.z * r.z) * inv_r2)
    return Vec3(equatorial * r.x, equatorial * r.y, (equatorial + (2.0 * j) * oblate) * r.z)


@inline
def acceleration(t: Lanes, r: Vector, v: Vector, step: Lanes, model: Model, pack: Floats) -> Vector:
    """The sum of the model's accelerations, in km/s².

    A caller that sums them at a fixed `step` passes it, and gets values that allow for the kinks
    and edges between its steps. Any other passes 0.
    """
    a = without_drag(t, r, v, step, model, pack)
    return add_accelerations(a, model.drag, _undated_context(t, r, v, step, model), pack)


@inline
def without_drag(t: Lanes, r: Vector, v: Vector, step: Lanes, model: Model, pack: Floats) -> Vector:
    return _sum(_undated_context(t, r, v, step, model), model, model.frame_table, pack)


@inline
def drag_alone(t: Lanes, r: Vector, v: Vector, step: Lanes, model: Model, pack: Floats) -> Vector:
    zero, context = like(0.0, t), _undated_context(t, r, v, step, model)
    return add_accelerations(Vec3(zero, zero, zero), model.drag, context, pack)


@inline
def _undated_context(t: Lanes, r: Vector, v: Vector, step: Lanes, model: Model) -> Context:
    inv_r = rsqrt(dot(r, r))
    gravity = oblate_gravity(r, inv_r, model.earth)
    sun, moon, rotation = no_environment(t)
    return Context(t, r, v, inv_r, gravity, step, model.earth, sun, moon, rotation)


@inline
def _sum(context: Context, model: Model, frame_table: Any, pack: Floats) -> Vector:
    a = context.gravity
    # Numba drops a branch on None only when it tests an argument.
    if frame_table is not None:
        a += _sum_dated(context.t, context.r, context.v, a, context.step, model, pack)
    return add_accelerations(a, model.undated, context, pack)


@routine
def _sum_dated(
    t: Lanes, r: Vector, v: Vector, gravity: Vector, step: Lanes, model: Any, pack: Floats
) -> Vector:
    """The forces that depend on the date, which are too long to be inlined at every call."""
    align_stack()
    sun, moon, rotation = environment_at(t, model.frame_table, pack)
    context = Context(t, r, v, rsqrt(dot(r, r)), gravity, step, model.earth, sun, moon, rotation)
    zero = like(0.0, t)
    return add_accelerations(Vec3(zero, zero, zero), model.dated, context, pack)
