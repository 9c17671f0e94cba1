"""Kepler's equation: mean and true anomalies, in radians, of ellipses and hyperbolas."""

import math

import numpy as np

from fastprop._base.checks import Floats

_MOST_ITERATIONS = 60


def mean_anomaly(true: Floats, e: Floats) -> Floats:
    """From a true anomaly from -π to π. It has the same sign."""
    with np.errstate(divide="ignore", invalid="ignore"):
        half_tangent = np.sqrt(abs(1 - e) / (1 + e)) * np.tan(true / 2)
        eccentric = 2 * np.where(e < 1, np.arctan(half_tangent), np.arctanh(half_tangent))
        return _keplers_equation(eccentric, e)


def true_anomaly(mean: Floats, e: Floats) -> Floats:
    """From a mean anomaly, which for an ellipse is from -π to π. No e may be 1."""
    size, gap = abs(mean), abs(1 - e)
    # The equation is convex, so Newton's method descends to the root from any bound above it.
    bound = np.where(e < 1, np.minimum(size / gap, np.pi), np.arcsinh(size / gap))
    eccentric = np.minimum(bound, np.cbrt(12 * size))
    for _ in range(_MOST_ITERATIONS):
        half_sine = np.where(e < 1, np.sin(eccentric / 2), np.sinh(eccentric / 2))
        step = (_keplers_equation(eccentric, e) - size) / (gap + 2 * e * half_sine**2)
        eccentric = eccentric - step
        if not (abs(step) > 1e-14 * eccentric).any():
            break
    half_tangent = np.where(e < 1, np.tan(eccentric / 2), np.tanh(eccentric / 2))
    return np.copysign(2 * np.arctan(np.sqrt((1 + e) / gap) * half_tangent), mean)


def _keplers_equation(eccentric: Floats, e: Floats) -> Floats:
    """E - e sin E, or e sinh H - H, in a form that keeps its digits near a parabola's perigee."""
    square = np.where(e < 1, -1, 1) * eccentric**2
    series = eccentric**3 * np.polyval([1 / math.factorial(k) for k in (11, 9, 7, 5, 3)], square)
    plain = np.where(e < 1, eccentric - np.sin(eccentric), np.sinh(eccentric) - eccentric)
    return abs(1 - e) * eccentric + e * np.where(abs(eccentric) < 0.1, series, plain)
