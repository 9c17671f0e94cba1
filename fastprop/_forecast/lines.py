"""Medians and straight lines through the rows of tables in which NaN is a missing value."""

import numpy as np

from fastprop._base.checks import Floats


def median(values: Floats) -> Floats:
    """Of each row; NaN for an empty one. NumPy's nanmedian takes ten times as long, and warns."""
    ordered, count = np.sort(values, axis=1), np.isfinite(values).sum(axis=1, keepdims=True)
    middle = np.column_stack([(count - 1) // 2, count // 2])
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1)


def line_through(x: Floats, y: Floats, least_scatter: float) -> tuple[Floats, Floats]:
    """Each row's value at x = 0 and its slope, by least absolute deviations.

    A bad element set hardly moves such a line. Points within `least_scatter` of it count alike.
    """
    known = np.isfinite(x + y)
    x, y, weights = np.where(known, x, 0.0), np.where(known, y, 0.0), known.astype(float)
    for _ in range(8):
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        mean_x, mean_y = (np.sum(weights * z, axis=1, keepdims=True) for z in (x, y))
        spread = np.sum(weights * (x - mean_x) ** 2, axis=1, keepdims=True)
        slope = np.sum(weights * (x - mean_x) * y, axis=1, keepdims=True) / (spread + 1e-12)
        weights = known / np.maximum(abs(y - mean_y - slope * (x - mean_x)), least_scatter)
    return (mean_y - slope * mean_x)[:, 0], slope[:, 0]


def root_mean_square(values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.sqrt(np.sum(values**2, axis=1, where=known) / np.maximum(known.sum(axis=1), 1))


def integral(values: Floats, steps: Floats | float) -> Floats:
    """Along each row from its first column, by trapezoids."""
    sums = np.zeros(np.shape(values))
    sums[:, 1:] = np.cumsum((values[:, 1:] + values[:, :-1]) / 2 * steps, axis=1)
    return sums
