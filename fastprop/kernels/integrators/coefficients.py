"""The weights of Gauss-Jackson and of dense output, derived in exact arithmetic.

Time is counted in steps. With D the derivative, the summed form writes position and velocity as

    r / h² = S + (1/D² - 1/(4 sinh²(D/2))) a        v / h = s + (1/D - 1/(e^D - 1)) a

where the first sum s takes in every acceleration before the present one, and the second sum S every
first sum up to the present one. Both operators are power series in D with Bernoulli numbers for
coefficients; applied to the polynomial through some accelerations, they give those their weights.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import comb, factorial, perm

import numpy as np

from fastprop.kernels.simd.arrays import Floats


def _bernoulli(count: int) -> list[Fraction]:
    numbers = [Fraction(1)]
    for m in range(1, count):
        numbers.append(-Fraction(sum(comb(m + 1, k) * numbers[k] for k in range(m)), m + 1))
    return numbers


_B = _bernoulli(16)
# The coefficients of D^k in each operator.
POSITION = [(k + 1) * _B[k + 2] / factorial(k + 2) for k in range(14)]
VELOCITY = [-_B[k + 1] / factorial(k + 1) for k in range(14)]
VALUE = [Fraction(1)]


def _apply(operator: Sequence[Fraction], nodes: Sequence[int], at: int) -> list[Fraction]:
    """The weights on values at `nodes` that apply an operator, at `at`, to their polynomial."""
    result = []
    for node in nodes:
        product, scale = [1], 1  # Lagrange's polynomial in powers of (t - at), and its divisor
        for other in nodes:
            if other != node:
                pairs = zip([*product, 0], [0, *product], strict=True)
                product = [(at - other) * same + lower for same, lower in pairs]
                scale *= node - other
        terms = zip(operator, product, strict=False)
        result.append(
            Fraction(sum(c * (factorial(k) * p) for k, (c, p) in enumerate(terms)), scale)
        )
    return result


def weights(operator: Sequence[Fraction], nodes: Iterable[int], at: int) -> Floats:
    """`_apply` in floats."""
    return np.array(_apply(operator, list(nodes), at), np.float64)


def integral_weights(nodes: Sequence[int], times: int) -> Floats:
    """Row i integrates the polynomial through `nodes` from 0 to node i, once or twice."""
    powers = range(times, times + len(nodes))
    operators = ([Fraction(end**k, factorial(k)) for k in powers] for end in nodes)
    return np.array([weights(operator, nodes, 0) for operator in operators])


def hermite_basis(with_middle: bool) -> Floats:
    """The (8, 8) matrix from an interpolant's data to the wₖ of dense_output.py, at length 1.

    Its rows belong to v₀ and a₀, and then to r - r₀ - θ v₀, v - v₀ and a at θ = 1/2 and at θ = 1.
    """
    thetas = [Fraction(1, 2)] * with_middle + [Fraction(1)]
    conditions = [(Fraction(0), 2), *((theta, order) for theta in thetas for order in range(3))]
    size = len(conditions)
    rows = [
        [perm(power, order) * theta ** (power - order) for theta, order in conditions]
        + [Fraction(power - 2 == j) for j in range(size)]
        for power in range(2, size + 2)
    ]
    for i in range(size):  # Gauss-Jordan elimination
        pivot = next(j for j in range(i, size) if rows[j][i])
        rows[i], rows[pivot] = rows[pivot], rows[i]
        rows[i] = [x / rows[i][i] for x in rows[i]]
        for j in range(size):
            if j != i:
                rows[j] = [x - rows[j][i] * y for x, y in zip(rows[j], rows[i], strict=True)]
    basis = np.zeros((8, 8))
    basis[0, 0] = 1
    basis[[1, *range(9 - size, 8)], 1 : size + 1] = [row[size:] for row in rows]
    return basis
