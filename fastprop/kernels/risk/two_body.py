"""Counts the sampled pairs of Kepler orbits that come within a radius of each other.

Each object's equinoctial elements are referred to its own radial, in-track and cross-track axes at
t = 0. Its inclination is then near zero, and no orbit is singular. See Broucke and Cefola,
Celestial Mechanics 5 (1972).
"""

import math
from typing import NamedTuple

from fastprop.kernels.simd.arrays import Floats, StopFlag
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import (
    WIDTH,
    Lanes,
    Vec3,
    Vector,
    bits,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastprop.kernels.simd.memory import like, load
from fastprop.kernels.simd.vector_math import dot, rsqrt, sincos

# The columns of `elements`, and the rows of `roots`.
MOTION, K, H, P, Q, LONGITUDE = range(6)


class _Orbit(NamedTuple):
    n: Lanes
    a: Lanes
    k: Lanes
    h: Lanes
    beta: Lanes  # 1 / (1 + sqrt(1 - e²))
    longitude: Lanes  # the mean longitude at t = 0
    f: Vector
    g: Vector


@inline
def _element(means: Floats, root: Floats, index: int, normals: Floats, row: int) -> Lanes:
    value = root[index, 0] * load(normals, row) + means[index]
    for column in range(1, 6):
        value += root[index, column] * load(normals, row + column)
    return value


@inline
def _from_axes(axes: Floats, x: Lanes, y: Lanes, z: Lanes) -> Vector:
    return Vec3(
        x * axes[0, 0] + y * axes[1, 0] + z * axes[2, 0],
        x * axes[0, 1] + y * axes[1, 1] + z * axes[2, 1],
        x * axes[0, 2] + y * axes[1, 2] + z * axes[2, 2],
    )


@inline
def _sample(
    means: Floats, root: Floats, axes: Floats, mu: float, normals: Floats, row: int
) -> _Orbit:
    """A sample that is no ellipse is NaN, and meets nothing."""
    n = _element(means, root, MOTION, normals, row)
    k, h = _element(means, root, K, normals, row), _element(means, root, H, normals, row)
    p, q = _element(means, root, P, normals, row), _element(means, root, Q, normals, row)
    n = where(n > 0.0, n, math.nan)
    cube, a = mu / (n * n), like((mu / means[MOTION] ** 2) ** (1 / 3), n)
    for _ in range(30):  # Halley's method for the cube root
        power = a * a * a
        change = a * (cube - power) / (2.0 * power + cube)
        a += change
        if not bits(abs(change) > 1e-5 * a):
            break
    scale = 1.0 / (1.0 + p * p + q * q)
    f = _from_axes(axes, 1.0 - p * p + q * q, 2.0 * p * q, -2.0 * p) * scale
    g = _from_axes(axes, 2.0 * p * q, 1.0 + p * p - q * q, 2.0 * q) * scale
    beta = 1.0 / (1.0 + sqrt(1.0 - k * k - h * h))
    return _Orbit(n, a, k, h, beta, _element(means, root, LONGITUDE, normals, row), f, g)


@inline
def _state(orbit: _Orbit, t: Lanes) -> tuple[Vector, Vector]:
    n, a, k, h, beta, longitude, f, g = orbit
    mean = longitude + n * t
    lead = like(0.0, t)  # the eccentric longitude less the mean one: e sin E
    for _ in range(40):
        sin, cos = sincos(mean + lead)
        change = (k * sin - h * cos - lead) / (1.0 - k * cos - h * sin)
        change = maximum(-0.5, minimum(0.5, change))
        lead += change
        if not bits(abs(change) > 1e-6):
            break
    sin, cos = sin + change * cos, cos - change * sin
    lead, e_cos = k * sin - h * cos, k * cos + h * sin
    r = f * (a * (cos - k + h * beta * lead)) + g * (a * (sin - h - k * beta * lead))
    v = f * (h * beta * e_cos - sin) + g * (cos - k * beta * e_cos)
    return r, v * (a * n / (1.0 - e_cos))


@inline
def _gravity(r: Vector, mu: float) -> Vector:
    inverse = rsqrt(dot(r, r))
    return r * (-mu * inverse * inverse * inverse)


@inline
def _least_range2(
    one: _Orbit, two: _Orbit, t: Lanes, low: float, high: float, mu: float, radius: float
) -> Lanes:
    """The least squared range from low to high, by Newton's method from t."""
    least = like(math.inf, t)
    for _ in range(10):
        r1, v1 = _state(one, t)
        r2, v2 = _state(two, t)
        r, v = r2 - r1, v2 - v1
        least, speed2 = minimum(dot(r, r), least), dot(v, v) + 1e-300
        curvature = maximum(speed2 + dot(r, _gravity(r2, mu) - _gravity(r1, mu)), 0.25 * speed2)
        later = maximum(low, minimum(high, t - dot(r, v) / curvature))
        if not bits((later - t) * (later - t) * speed2 > 1e-6 * radius * radius):
            break
        t = later
    return least


@kernel
def count_collisions(
    elements: Floats,
    roots: Floats,
    axes: Floats,
    mu: float,
    radius: float,
    times: Floats,
    normals: Floats,
    stop: StopFlag,
) -> int:
    """How many samples come within the radius from the first of the times to the last.

    `elements` (2, 6) are the means, `roots` (2, 6, 6) square roots of their covariances, and `axes`
    (2, 3, 3) has each object's axes as rows. `normals` is (packs, 12, WIDTH). The times must be
    close enough for the range to have one minimum between two of them.
    """
    count = 0
    for pack in range(len(normals)):
        if stop[0]:
            break
        one = _sample(elements[0], roots[0], axes[0], mu, normals, 12 * pack)
        two = _sample(elements[1], roots[1], axes[1], mu, normals, 12 * pack + 6)
        zero = like(0.0, one.n)
        before = _state(two, zero + times[0])[0] - _state(one, zero + times[0])[0]
        hit = 0
        for k in range(1, len(times)):
            low, high = times[k - 1], times[k]
            r1 = _state(one, zero + high)[0]
            after = _state(two, zero + high)[0] - r1
            chord = after - before
            part = maximum(0.0, minimum(1.0, -dot(before, chord) / (dot(chord, chord) + 1e-300)))
            nearest = before + chord * part
            # The path leaves its chord by a dt² / 8 at most, and the tidal acceleration a is under
            # 2 mu / r³ times the range. Twice that allows for the change of r.
            inverse, far = rsqrt(dot(r1, r1)), sqrt(maximum(dot(before, before), dot(after, after)))
            reach = radius + (0.5 * mu * (high - low) ** 2) * inverse * inverse * inverse * far
            if bits(dot(nearest, nearest) < reach * reach) & ~hit:
                least = _least_range2(one, two, low + part * (high - low), low, high, mu, radius)
                hit |= bits(least < radius * radius)
            before = after
        for lane in range(WIDTH):
            count += (hit >> lane) & 1
    return count
