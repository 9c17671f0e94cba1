"""Drag as impulses: weak drag is called only at every second or fourth step.

It stays out of Gauss-Jackson's accelerations, and goes straight into the first sum. So the path
that is integrated has a corner at each impulse, and differs from the true one by a saw-tooth. That
is added at the start and taken off the knots. An impulse is in the first sum's units, km/s².
"""

from fastprop.kernels.pack import (
    IMPULSE,
    KNOT_A,
    KNOT_R,
    KNOT_V,
    LAST_IMPULSE,
    SPACING,
    STEP,
    STEPS,
)
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vector, bits, where
from fastprop.kernels.simd.memory import load, load3, store
from fastprop.kernels.simd.vector_math import dot, rsqrt

_RINGING_RAD = 0.06  # of the orbit in a step, from which on the ringing matters


@inline
def closest_spacing(pack: Floats) -> int:
    spacing = load(pack, SPACING)
    return 1 if bits(spacing < 2.0) else 2 if bits(spacing < 4.0) else 4


@inline
def impulse_of(drag: Vector, r: Vector, v: Vector, h: Lanes, spacing: Lanes, mu: float) -> Vector:
    """The drag of `spacing` steps; 0 where it acts at each.

    A force that is left out of the predictor leaves the position h²/12 times itself behind, and the
    impulse makes up for the gravity that is missed there. It also allows for its own braking.
    """
    inv_r = rsqrt(dot(r, r))
    gradient = (h * inv_r) * (h * inv_r) * (mu / 12.0 * inv_r)
    missed = r * (3.0 * gradient * inv_r * inv_r * dot(r, drag))
    braking = (spacing * h * (1.0 / mu) * (dot(r, r) * inv_r)) * dot(drag, v)  # as v² = mu / r
    return (drag * (1.0 - gradient + braking) + missed) * where(spacing > 1.0, spacing, 0.0)


@inline
def due(impulse: Vector, spacing: Lanes, k: int) -> Vector:
    """In the lanes that get one at the even knot k."""
    return where((spacing > 1.0) & (spacing < (3.0 if k % 4 else 5.0)), impulse, 0.0)


@inline
def saw_tooth(
    impulse: Vector, change: Vector, h: Lanes, spacing: Lanes, k: int
) -> tuple[Vector, Vector]:
    """The path's position and velocity less the true ones, just after the even knot k.

    `change` is that of the impulse in a step. The factors are Bernoulli's polynomials B₁ and
    B₂ / 2, at an impulse and half way to the next.
    """
    between = spacing > (3.0 if k % 4 else 5.0)
    b1, b2 = where(between, 0.0 * h, -0.5), where(between, -spacing / 24.0, spacing / 12.0)
    return (-b2 * h * h) * impulse, h * (b2 * change - b1 * impulse)


@routine
def fill_in(pack: Floats) -> None:
    """Give every even knot of a window an impulse, though it may not be due there."""
    store(pack, IMPULSE, load3(pack, LAST_IMPULSE))
    sparse = load(pack, SPACING) > 3.0
    for row in range(IMPULSE + 3, IMPULSE + 3 * (STEPS // 2), 6):
        mean = 0.5 * (load3(pack, row - 3) + load3(pack, row + 3))
        store(pack, row, where(sparse, mean, load3(pack, row)))


@routine
def smooth_knot(pack: Floats, k: int, ringing: Vector) -> None:
    """Near its limit of stability the predictor rings with the impulses, so that goes too."""
    spacing, row = load(pack, SPACING), IMPULSE + 3 * (k // 2)
    impulse, later = load3(pack, row), min(k + 2, STEPS) - k
    change = (load3(pack, row + 3 * later // 2) - load3(pack, row - 3)) * (1.0 / (2 + later))
    h, r, a = load(pack, STEP), load3(pack, KNOT_R + 3 * k), load3(pack, KNOT_A + 3 * k)
    dr, dv = saw_tooth(impulse, change, h, spacing, k)
    dv += where(-(h * h) * dot(a, r) > _RINGING_RAD**2 * dot(r, r), h * ringing, 0.0)
    for first, less in ((KNOT_R, dr), (KNOT_V, dv), (KNOT_A, -impulse / spacing)):
        store(pack, first + 3 * k, load3(pack, first + 3 * k) - where(spacing > 1.0, less, 0.0))
