"""The force function that every integrator calls."""

from typing import Any, NamedTuple

from fastprop.kernels.forces.drag import Atmosphere, altitude, density, drag
from fastprop.kernels.forces.perturbations import Environment, perturbations
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Array, Lanes, Vec3, Vector
from fastprop.kernels.simd.vector_math import dot, rsqrt


class Earth(NamedTuple):
    mu: float  # km³/s²
    radius: float  # km
    j2: float
    flattening: float  # of the surface from which altitude counts
    reentry: float  # the altitude at which a flight ends, km


class Model(NamedTuple):
    """The forces. Kernels are compiled apart for each part that is None, and leave its code out."""

    earth: Earth
    atmosphere: Atmosphere | None
    environment: Environment | None


@inline
def oblate_gravity(r: Vector, inv_r: Lanes, earth: Earth) -> Vector:
    """a = -mu r / |r|³ + k [(1 - 5s) x, (1 - 5s) y, (3 - 5s) z] / |r|, in km/s².

    Here k = -(3/2) J2 (mu / r²) (R / r)² and s = (z / r)².
    """
    inv_r2 = inv_r * inv_r
    central = (-earth.mu * inv_r) * inv_r2
    oblate = (1.5 * earth.j2 * earth.radius * earth.radius * inv_r2) * central
    equatorial = central + oblate * (1.0 - (5.0 * r.z * r.z) * inv_r2)
    return Vec3(equatorial * r.x, equatorial * r.y, (equatorial + 2.0 * oblate) * r.z)


@inline
def acceleration(t: Lanes, r: Vector, v: Vector, step: Lanes, model: Model, pack: Array) -> Vector:
    """The sum of the model's accelerations, in km/s².

    A caller that sums them at a fixed `step` passes it, and gets values that allow for the kinks
    and edges between its steps. Any other passes 0.
    """
    return _sum(t, r, v, step, model.earth, model.atmosphere, model.environment, pack)


@inline
def _sum(
    t: Lanes,
    r: Vector,
    v: Vector,
    step: Lanes,
    earth: Earth,
    air: Any,
    environment: Any,
    pack: Array,
) -> Vector:
    # Numba drops a branch on None only when it tests an argument.
    inv_r = rsqrt(dot(r, r))
    a = oblate_gravity(r, inv_r, earth)
    if environment is not None:
        a += perturbations(t, r, v, a, step, earth.radius, environment, pack)
    if air is not None:
        height = altitude(r, inv_r, earth.radius, earth.flattening)
        rho = density(height, abs(dot(r, v) * inv_r * step), air.table, pack)
        a += drag(r, v, rho, air.rate, pack)
    return a
