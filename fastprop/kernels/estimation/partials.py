"""Residuals of a path, and how the path moves with its initial state, in its own axes.

Both are radial, in-track and cross-track, and are laid out as (objects, ..., 3, times). The number
of times must be a multiple of BATCH.

The partial derivatives are those of a Kepler orbit whose node and perigee precess under J2, taken
at the path's own states. They are for six equinoctial offsets at t = 0, none of which is singular
for a bound orbit; see Broucke and Cefola, Celestial Mechanics 5 (1972).
"""

from typing import NamedTuple

from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector, sqrt, where
from fastprop.kernels.simd.memory import BATCH, filled, load_batch, load_states, store_flat
from fastprop.kernels.simd.vector_math import angle, cross, dot, rsqrt, sincos, turn_about_z

# δa / a at the orbit's energy; the eccentricity vector's change along the initial radial and
# in-track axes; turns of the orbit about those axes; and the mean longitude's change.
SIZE, E_RADIAL, E_IN_TRACK, TILT_RADIAL, TILT_IN_TRACK, LONGITUDE = range(6)


class _Point(NamedTuple):
    """A state, in terms of its own axes and its osculating orbit."""

    radial: Vector
    in_track: Vector
    normal: Vector
    radius: Lanes
    velocity: Vector  # in those axes
    a: Lanes
    n: Lanes
    eta: Lanes  # sqrt(1 - e²)
    k: Lanes  # the eccentricity vector along the radial axis
    h: Lanes  # and along the in-track axis


@inline
def _axes(r: Vector, v: Vector) -> tuple[Vector, Vector, Vector]:
    momentum = cross(r, v)
    radial, normal = r * rsqrt(dot(r, r)), momentum * rsqrt(dot(momentum, momentum))
    return radial, cross(normal, radial), normal


@inline
def _point(r: Vector, v: Vector, mu: float) -> _Point:
    radial, in_track, normal = _axes(r, v)
    radius, v_r, v_t = dot(r, radial), dot(v, radial), dot(v, in_track)
    a = 1.0 / (2.0 / radius - dot(v, v) / mu)
    n, momentum = sqrt(mu / a) / a, radius * v_t
    k, h = momentum * v_t / mu - 1.0, -momentum * v_r / mu
    velocity = Vec3(v_r, v_t, filled(0.0))
    return _Point(radial, in_track, normal, radius, velocity, a, n, momentum / (n * a * a), k, h)


@inline
def _put(out: Floats, vector_index: int, first: int, value: Vector) -> None:
    times = out.shape[-1]
    store_flat(out, 3 * vector_index * times + first, value.x)
    store_flat(out, (3 * vector_index + 1) * times + first, value.y)
    store_flat(out, (3 * vector_index + 2) * times + first, value.z)


@kernel
def curvilinear_residuals(path: Floats, target: Floats, out: Floats) -> None:
    """target - path, both (objects, times, 6). The lag is an arc, in which it stays linear."""
    times = path.shape[1]
    for i in range(len(path)):
        for first in range(0, times, BATCH):
            r, v = load_states(path, i * times + first)
            wanted, _ = load_states(target, i * times + first)
            radial, in_track, normal = _axes(r, v)
            x, y, radius = dot(wanted, radial), dot(wanted, in_track), dot(r, radial)
            in_plane = sqrt(x * x + y * y)
            lag = radius * angle(abs(y) / in_plane, x / in_plane)
            residual = Vec3(in_plane - radius, where(y < 0.0, -lag, lag), dot(wanted, normal))
            _put(out, i, first, residual)


@inline
def _turned(axis: Vector, at: _Point) -> Vector:
    """How a point moves when its orbit turns about an axis."""
    return Vec3(filled(0.0), dot(axis, at.normal), -dot(axis, at.in_track)) * at.radius


@inline
def _reshaped(change: Vector, at: _Point) -> Vector:
    """How a point moves when its eccentricity vector changes, at a fixed mean longitude."""
    dk, dh, v = dot(change, at.radial), dot(change, at.in_track), at.velocity
    along_path = v * ((at.h * dk - at.k * dh) / (at.n * (1.0 + at.eta)))
    return along_path - Vec3(dk, dk * v.x / v.y + 2.0 * dh, filled(0.0)) * at.a


@kernel
def state_partials(
    starts: Floats, path: Floats, times_s: Floats, mu: float, j2_radius2: float, out: Floats
) -> None:
    """Fill in the first six of (objects, unknowns, 3, times). `j2_radius2` is J2 Rₑ²."""
    times, zero = path.shape[1], filled(0.0)
    pole = Vec3(zero, zero, zero + 1.0)
    for i in range(len(path)):
        x, y, z, u, v, w = starts[i]
        r0, v0 = Vec3(filled(x), filled(y), filled(z)), Vec3(filled(u), filled(v), filled(w))
        start, row = _point(r0, v0, mu), i * out.shape[1]
        cos_i, eta2 = start.normal.z, start.eta * start.eta
        rate = 0.75 * start.n * j2_radius2 / (start.a * start.a * eta2 * eta2)
        node_rate, perigee_rate = -2.0 * rate * cos_i, rate * (5.0 * cos_i * cos_i - 1.0)
        for first in range(0, times, BATCH):
            r_now, v_now = load_states(path, i * times + first)
            t, at = load_batch(times_s, i * times + first), _point(r_now, v_now, mu)
            sin, cos = sincos(-node_rate * t)
            radial = turn_about_z(start.radial, sin, cos)
            in_track = turn_about_z(start.in_track, sin, cos)
            sin, cos = sincos(perigee_rate * t)
            # What the precession adds: for a relative change in its rates, and for one in cos i.
            by_rate = _turned(pole * node_rate + at.normal * perigee_rate, at) * t
            by_cos_i = _turned(at.normal * (10.0 * cos_i) - pole * 2.0, at) * (rate * t)

            size = Vec3(at.radius, zero, zero) - at.velocity * (1.5 * t) - by_rate * 3.5
            by_k = _reshaped(radial * cos + in_track * sin, at) + by_rate * (4.0 * start.k / eta2)
            by_h = _reshaped(in_track * cos - radial * sin, at) + by_rate * (4.0 * start.h / eta2)
            _put(out, row + SIZE, first, size)
            _put(out, row + E_RADIAL, first, by_k)
            _put(out, row + E_IN_TRACK, first, by_h)
            _put(out, row + TILT_RADIAL, first, _turned(radial, at) - by_cos_i * start.in_track.z)
            _put(out, row + TILT_IN_TRACK, first, _turned(in_track, at) + by_cos_i * start.radial.z)
            _put(out, row + LONGITUDE, first, at.velocity / at.n)
