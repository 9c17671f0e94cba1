"""A day's air as one smooth function of the place, whose coefficients all lanes share.

ln rho is its mean over the globe plus a variation. Both are series in `height_variable`, and the
variation is one in the unit position too, in axes whose x points to noon:

    Σ Re[(a_mk - i b_mk) (x + i y)^m] z^k        for m ≤ ORDER and m + k ≤ DEGREE
"""

import math

from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Lanes, Vector, maximum, minimum, where
from fastprop.kernels.simd.memory import like, peek
from fastprop.kernels.simd.vector_math import exp2, rsqrt

LOWEST_KM, HIGHEST_KM = 100.0, 2500.0  # the density is held below, and there is no drag above
DEGREE, ORDER = 4, 2
TERMS = DEGREE + 1 + ORDER * (2 * DEGREE + 1 - ORDER)
# A row: the mean's powers of the height, highest first. Then likewise for each term of the series,
# from the highest m and k down, each a before b.
MEAN_POWERS, TERM_POWERS = 16, 6
COLUMNS = MEAN_POWERS + TERMS * TERM_POWERS

_BASE_KM = 70.0
_LOW, _HIGH = (LOWEST_KM - _BASE_KM) ** 0.25, (HIGHEST_KM - _BASE_KM) ** 0.25


def heights_km(variable: Floats) -> Floats:
    """The inverse of `height_variable`."""
    return _BASE_KM + (_LOW + (variable + 1) / 2 * (_HIGH - _LOW)) ** 4


@inline
def height_variable(height: Lanes) -> Lanes:
    """From -1 to 1. It stretches the low heights, where the air changes fastest."""
    root = rsqrt(rsqrt(minimum(HIGHEST_KM, maximum(LOWEST_KM, height)) - _BASE_KM))
    return (root - _LOW) * (2.0 / (_HIGH - _LOW)) - 1.0


@inline
def _series(row: Floats, at: int, count: int, x: Lanes) -> Lanes:
    total = like(peek(row, at), x)
    for k in range(1, count):
        total = total * x + peek(row, at + k)
    return total


@inline
def density(height: Lanes, unit: Vector, row: Floats, varies: bool) -> Lanes:
    """In kg/m³."""
    x = height_variable(height)
    real = imaginary = zero = like(0.0, x)
    at = MEAN_POWERS
    for m in range(ORDER if varies else -1, -1, -1):
        a = b = zero
        for _ in range(DEGREE - m + 1):
            a = a * unit.z + _series(row, at, TERM_POWERS, x)
            at += TERM_POWERS
            if m > 0:
                b = b * unit.z + _series(row, at, TERM_POWERS, x)
                at += TERM_POWERS
        turned = real * unit.x - imaginary * unit.y + a
        imaginary = real * unit.y + imaginary * unit.x - b
        real = turned
    rho = exp2((_series(row, 0, MEAN_POWERS, x) + real) * (1 / math.log(2)))
    return where(height < HIGHEST_KM, rho, 0.0)
