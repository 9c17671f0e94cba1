"""A mean orbit as vectors, which no eccentricity or inclination makes singular, and J2's drift."""

from typing import NamedTuple

from fastprop.kernels.forces.base import Earth
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vector, maximum, sqrt, where
from fastprop.kernels.simd.vector_math import angle, cross, dot, rsqrt, sincos, turn_about_z

_KEPLER_ITERATIONS = 10


class Orbit(NamedTuple):
    a: Lanes  # km
    e: Vector  # towards the perigee
    pole: Vector  # a unit vector, as is the next
    mean: Vector  # the direction that lies the mean anomaly past the perigee


class Rates(NamedTuple):
    """Per second, besides the drift."""

    a: Lanes
    e: Vector
    pole: Vector
    longitude: Lanes


class Ellipse(NamedTuple):
    a: Lanes
    e: Lanes
    eta: Lanes  # the root of 1 - e²
    n: Lanes  # rad/s
    to_perigee: Vector
    ahead: Vector  # a quarter of a turn past the perigee


@inline
def ellipse_of(orbit: Orbit, mu: float) -> Ellipse:
    towards = orbit.e + 1e-14 * orbit.mean  # a circle's perigee is anywhere
    e2, to_perigee = dot(orbit.e, orbit.e), towards * rsqrt(dot(towards, towards))
    n, eta = sqrt(mu / orbit.a) / orbit.a, sqrt(maximum(0.0, 1.0 - e2))
    return Ellipse(orbit.a, sqrt(e2), eta, n, to_perigee, cross(orbit.pole, to_perigee))


@inline
def state_at(ellipse: Ellipse, sin: Lanes, cos: Lanes) -> tuple[Vector, Vector]:
    """At the eccentric anomaly of this sine and cosine."""
    a, e, eta, n, p, q = ellipse
    speed = n * a / (1.0 - e * cos)
    return p * (a * (cos - e)) + q * (a * eta * sin), q * (speed * eta * cos) - p * (speed * sin)


@routine
def state_of(orbit: Orbit, mu: float) -> tuple[Vector, Vector]:
    ellipse = ellipse_of(orbit, mu)
    side = dot(orbit.mean, ellipse.ahead)
    mean = angle(abs(side), dot(orbit.mean, ellipse.to_perigee))
    anomaly = mean + 0.85 * ellipse.e
    for _ in range(_KEPLER_ITERATIONS):
        sin, cos = sincos(anomaly)
        anomaly -= (anomaly - ellipse.e * sin - mean) / (1.0 - ellipse.e * cos)
    return state_at(ellipse, where(side < 0.0, -sin, sin), cos)


@routine
def _sincos(x: Lanes) -> tuple[Lanes, Lanes]:
    return sincos(x)


@inline
def _turned(vector: Vector, pole: Vector, by: Lanes) -> Vector:
    sin, cos = _sincos(by)
    return vector * cos + cross(pole, vector) * sin


@routine
def drifted(orbit: Orbit, dt: Lanes, earth: Earth) -> Orbit:
    """Under the secular rates of J2 and its square, as Brouwer gives them (AJ 64, 1959)."""
    eta2, n = 1.0 - dot(orbit.e, orbit.e), sqrt(earth.mu / orbit.a) / orbit.a
    eta, c, c2, p = sqrt(eta2), orbit.pole.z, orbit.pole.z * orbit.pole.z, orbit.a * eta2
    g = (0.5 * earth.j2 * earth.radius * earth.radius) / (p * p)
    of_anomaly = (-15.0 + 16.0 * eta + 25.0 * eta2) + c2 * (
        (30.0 - 96.0 * eta - 90.0 * eta2) + c2 * (105.0 + 144.0 * eta + 25.0 * eta2)
    )
    of_perigee = (-35.0 + 24.0 * eta + 25.0 * eta2) + c2 * (
        (90.0 - 192.0 * eta - 126.0 * eta2) + c2 * (385.0 + 360.0 * eta + 45.0 * eta2)
    )
    of_node = (-5.0 + 12.0 * eta + 9.0 * eta2) - c2 * (35.0 + 36.0 * eta + 5.0 * eta2)
    anomaly = n * dt * (1.0 + g * eta * (1.5 * (3.0 * c2 - 1.0) + (3 / 32) * g * of_anomaly))
    perigee = n * dt * g * (1.5 * (5.0 * c2 - 1.0) + (3 / 32) * g * of_perigee)
    sin, cos = _sincos(n * dt * g * c * (3.0 - (3 / 8) * g * of_node))  # the node's regression
    return Orbit(
        orbit.a,
        turn_about_z(_turned(orbit.e, orbit.pole, perigee), sin, cos),
        turn_about_z(orbit.pole, sin, cos),
        turn_about_z(_turned(orbit.mean, orbit.pole, anomaly + perigee), sin, cos),
    )


@routine
def changed(orbit: Orbit, rates: Rates, dt: Lanes) -> Orbit:
    pole = orbit.pole + rates.pole * dt
    pole *= rsqrt(dot(pole, pole))
    e, mean = orbit.e + rates.e * dt, _turned(orbit.mean, orbit.pole, rates.longitude * dt)
    e, mean = e - pole * dot(e, pole), mean - pole * dot(mean, pole)
    return Orbit(orbit.a + rates.a * dt, e, pole, mean * rsqrt(dot(mean, mean)))


@inline
def radius_with_j2(r: Vector, ellipse: Ellipse, pole: Vector, earth: Earth) -> Lanes:
    """The true distance where the mean orbit is at r. The two differ by up to 10 km."""
    inv_r, p, s2 = rsqrt(dot(r, r)), ellipse.a * ellipse.eta * ellipse.eta, 1.0 - pole.z * pole.z
    radius = dot(r, r) * inv_r
    steady = (
        (p * inv_r - 1.0) * (1.0 / (1.0 + ellipse.eta)) + (2.0 * ellipse.eta / p) * radius + 1.0
    )
    twice = s2 - 2.0 * (r.z * inv_r) * (r.z * inv_r)  # sin² i cos 2u
    size = (0.25 * earth.j2 * earth.radius * earth.radius) / p
    return radius - size * ((2.0 - 3.0 * s2) * steady - twice)
