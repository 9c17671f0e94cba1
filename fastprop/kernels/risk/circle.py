"""The mass of a 2-D Gaussian inside a circle, and its maximum over the Gaussian's scale.

Lengths are in radii of the circle, along the ellipse's axes: x is the minor one and y the major.
Masses are logarithms, so that far tails keep their digits.
"""

import math
from typing import NamedTuple

from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, kernel, routine

_TERMS = 12  # of the series; inside its range the next is under 1e-12
_INVERSE_FACTORIALS = tuple(1 / math.factorial(k) for k in range(_TERMS + 1))
_INTERVALS = 16  # of the first trapezoidal sum
_MAX_INTERVALS = 1 << 17
_NEGLIGIBLE = 25.0  # e-foldings under the integrand's peak
_TOLERANCE = 1e-7  # between two sums; the finer is far better, as they converge exponentially
_STENCIL = 0.01  # in the logarithm of the scale


class _Gaussian(NamedTuple):
    x: float  # the mean, with y >= 0
    y: float
    sigma_x: float
    sigma_y: float


@inline
def _hermite_terms(z: float, sigma: float, terms: Floats) -> None:
    """He₂ₖ(z) / (k! (2 sigma)²ᵏ)."""
    even, odd, power = 1.0, z, 1.0
    for k in range(_TERMS):
        terms[k] = even * power * _INVERSE_FACTORIALS[k]
        even = z * odd - (2 * k + 1) * even
        odd = z * even - (2 * k + 2) * odd
        power *= 0.25 / (sigma * sigma)


@inline
def _log_series(g: _Gaussian, work: Floats) -> float:
    """Pizzetti's formula: a function's mean over the unit disc is Σ Δᵏf / (4ᵏ k! (k + 1)!)."""
    a, b = g.x / g.sigma_x, g.y / g.sigma_y
    _hermite_terms(a, g.sigma_x, work[0])
    _hermite_terms(b, g.sigma_y, work[1])
    total = 0.0
    for k in range(_TERMS):
        laplacian = 0.0
        for i in range(k + 1):
            laplacian += work[0, i] * work[1, k - i]
        total += laplacian * _INVERSE_FACTORIALS[k + 1]
    return math.log(total / (2.0 * g.sigma_x * g.sigma_y)) - 0.5 * (a * a + b * b)


@inline
def _log_erfc(z: float) -> float:
    """For z over 20, by the asymptotic series."""
    w = 0.5 / (z * z)
    return math.log((1.0 - w * (1.0 - w * (3.0 - 15.0 * w))) / (z * math.sqrt(math.pi))) - z * z


@routine
def _log_chord(g: _Gaussian, angle: float) -> float:
    """The integrand: the mass on the chord at x = cos(angle), but for a constant factor."""
    half_chord, scale = math.sin(angle), math.sqrt(0.5) / g.sigma_y
    centre, half = g.y * scale, half_chord * scale
    across = -0.5 * ((math.cos(angle) - g.x) / g.sigma_x) ** 2
    if half * (1.0 + centre) < 1e-5:  # the difference of two erfc would lose its digits
        return across - centre * centre + math.log(4.0 / math.sqrt(math.pi) * half * half_chord)
    if centre - half > 20.0:
        near, far = _log_erfc(centre - half), _log_erfc(centre + half)
        return across + near + math.log(-math.expm1(far - near) * half_chord)
    return across + math.log((math.erfc(centre - half) - math.erfc(centre + half)) * half_chord)


@routine
def _log_quadrature(g: _Gaussian, logs: Floats) -> float:
    """The integrand has one peak. Close in on it, and then halve a trapezoidal sum's step."""
    low, high, peak = 0.0, math.pi, 0.0
    for _ in range(40):
        step, peak = (high - low) / _INTERVALS, -math.inf
        for k in range(1, _INTERVALS):
            logs[k] = _log_chord(g, low + k * step)
            peak = max(peak, logs[k])
        first, last = 1, _INTERVALS - 1
        while first < last and logs[first] < peak - _NEGLIGIBLE:
            first += 1
        while last > first and logs[last] < peak - _NEGLIGIBLE:
            last -= 1
        if last - first + 2 > _INTERVALS // 2 or step < 1e-14:
            break
        low, high = low + (first - 1) * step, low + (last + 1) * step
    total, intervals = 0.0, _INTERVALS
    for k in range(1, _INTERVALS):
        total += math.exp(logs[k] - peak)
    while intervals < _MAX_INTERVALS and peak > -1e4:  # so far out, only the size counts
        between = 0.0
        for k in range(intervals):
            value = _log_chord(g, low + (k + 0.5) * step)
            if value > peak:
                shrink, peak = math.exp(peak - value), value
                total, between = total * shrink, between * shrink
            between += math.exp(value - peak)
        change = abs(between - total)
        total, step, intervals = total + between, step / 2, intervals * 2
        if change < _TOLERANCE * total:
            break
    return peak + math.log(total * step / (2.0 * math.sqrt(2.0 * math.pi) * g.sigma_x))


@routine
def _log_mass(g: _Gaussian, log_scale: float, work: Floats) -> float:
    scale = math.exp(log_scale)
    g = _Gaussian(g.x, g.y, g.sigma_x * scale, g.sigma_y * scale)
    if g.sigma_x > 1.0 and abs(g.x) / g.sigma_x**2 + g.y / g.sigma_y**2 < 2.0:
        return _log_series(g, work)
    return min(_log_quadrature(g, work[0]), 0.0)


@routine
def _log_maximum(g: _Gaussian, work: Floats) -> float:
    """Newton's method in the logarithm of the scale, from the answer for a small circle."""
    miss = math.hypot(g.x, g.y)
    if miss < 1.0:
        return 0.0  # a certain miss inside the circle
    at = math.log(math.hypot(max(abs(g.x) - 1.0 / miss, 0.0) / g.sigma_x, g.y / g.sigma_y) + 1e-9)
    at -= math.log(2.0) / 2
    best, reach, step = -math.inf, 1.0, 0.0
    for _ in range(60):
        here = _log_mass(g, at, work)
        below, above = _log_mass(g, at - _STENCIL, work), _log_mass(g, at + _STENCIL, work)
        slope, curvature = (
            (above - below) / (2 * _STENCIL),
            (above - 2 * here + below) / _STENCIL**2,
        )
        best = max(best, here)
        if abs(slope) < -curvature * 0.003:
            return max(best, here - 0.5 * slope * slope / curvature)
        if abs(slope) < 1e-7:
            break
        if slope * step < 0.0:
            reach /= 2
        length = abs(slope / curvature) if curvature < 0.0 else reach
        step = math.copysign(min(length, reach), slope)
        at += step
    return best


def work_shape() -> tuple[int, int]:
    return 2, max(_TERMS, _INTERVALS)


@kernel
def circle_masses(gaussians: Floats, work: Floats, mass: Floats, maximum: Floats) -> None:
    """For rows of x, y, sigma_x and sigma_y, with 0 < sigma_x <= sigma_y."""
    for i in range(len(gaussians)):
        g = _Gaussian(gaussians[i, 0], abs(gaussians[i, 1]), gaussians[i, 2], gaussians[i, 3])
        mass[i] = math.exp(_log_mass(g, 0.0, work))
        maximum[i] = max(mass[i], math.exp(_log_maximum(g, work)))
