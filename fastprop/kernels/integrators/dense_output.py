"""Dense output: the polynomial of one object between two knots, at a batch of times.

An interpolant takes the position, velocity and acceleration at both of its ends, so they join
smoothly. For the Runge-Kutta methods it spans one step and is that quintic. For Gauss-Jackson it
spans four steps and takes the middle knot too, for degree eight. With θ the fraction of its span,

    r = r₀ + (t - t₀) Σ wₖ θᵏ        v = Σ (k + 1) wₖ θᵏ
"""

from typing import NamedTuple

import numpy as np

from fastprop.kernels.integrators.coefficients import hermite_basis
from fastprop.kernels.pack import KNOT_A, KNOT_R, KNOT_T, KNOT_V, lane_value
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector
from fastprop.kernels.simd.memory import BATCH, like, load_batch, peek, poke, rolled, store_flat

# An interpolant: for each axis the wₖ and then the (k + 1) wₖ; then r₀, t₀ and one over its length.
_R0, _T0, _INVERSE, INTERPOLANT_SIZE = 6 * BATCH, 6 * BATCH + 3, 6 * BATCH + 4, 7 * BATCH
_AXIS = 2 * BATCH
_POWERS = np.arange(1.0, BATCH + 1)


class InterpolantBasis(NamedTuple):
    """An integrator's kind of interpolant."""

    steps: int
    basis: Floats


def shape(steps: int) -> InterpolantBasis:
    return InterpolantBasis(steps, hermite_basis(with_middle=steps > 1))


@inline
def build_interpolant(
    interpolant: Floats, shape: InterpolantBasis, pack: Floats, k: int, lane: int
) -> None:
    """Fill in the interpolant that begins at knot k."""
    start = lane_value(pack, KNOT_T + k, lane)
    length = lane_value(pack, KNOT_T + k + shape.steps, lane) - start
    inverse = 1.0 / length
    poke(interpolant, _T0, start)
    poke(interpolant, _INVERSE, inverse)
    for axis in range(3):
        r0, v0 = (
            lane_value(pack, KNOT_R + 3 * k + axis, lane),
            lane_value(pack, KNOT_V + 3 * k + axis, lane),
        )
        a0 = lane_value(pack, KNOT_A + 3 * k + axis, lane)
        w = load_batch(shape.basis, 0) * v0 + load_batch(shape.basis, BATCH) * (length * a0)
        for half in (1, 2):
            row, at = 3 * (k + half * shape.steps // 2) + axis, (3 * half - 1) * BATCH
            bend = (lane_value(pack, KNOT_R + row, lane) - r0) * inverse - 0.5 * half * v0
            w += (
                load_batch(shape.basis, at) * bend
                + load_batch(shape.basis, at + BATCH) * (lane_value(pack, KNOT_V + row, lane) - v0)
                + load_batch(shape.basis, at + 2 * BATCH)
                * (length * lane_value(pack, KNOT_A + row, lane))
            )
        store_flat(interpolant, axis * _AXIS, w)
        store_flat(interpolant, axis * _AXIS + BATCH, w * load_batch(_POWERS, 0))
        poke(interpolant, _R0 + axis, r0)


@inline
def _vector(interpolant: Floats, at: int, stride: int, t: Lanes) -> Vector:
    x, y, z = (
        peek(interpolant, at),
        peek(interpolant, at + stride),
        peek(interpolant, at + 2 * stride),
    )
    return Vec3(like(x, t), like(y, t), like(z, t))


@inline
def interpolate(t: Lanes, interpolant: Floats) -> tuple[Vector, Vector]:
    """Position and velocity."""
    dt = t - peek(interpolant, _T0)
    theta = dt * peek(interpolant, _INVERSE)
    w, v = _vector(interpolant, BATCH - 1, _AXIS, t), _vector(interpolant, 2 * BATCH - 1, _AXIS, t)
    # The six sums go abreast. Unrolled, LLVM would put one after another, each waiting on itself.
    for k in range(rolled(BATCH - 2), -1, -1):
        w = w * theta + _vector(interpolant, k, _AXIS, t)
        v = v * theta + _vector(interpolant, BATCH + k, _AXIS, t)
    return _vector(interpolant, _R0, 1, t) + dt * w, v
