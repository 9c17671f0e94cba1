"""The roots of any smooth function on an interval, from its Chebyshev series. None is lost.

A scan goes from x = -1 to 1 in steps that each hold at most one root. With M a bound on |g''|, a
step of width w has no root if g keeps M w² / 8 clear of zero at both ends, and at most one if g
changes across it by more than M w². Any other step is halved. So the roots are where the sign of
the value changes from one step to the next, with zero counted as above.
"""

from typing import NamedTuple

from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline

_RESOLVED = 1e-6  # of its largest term, for the last terms of a series
_FINEST = 1e-6  # of half an interval: two roots closer than this count as none


class Scan(NamedTuple):
    x: float
    value: float
    width: float  # of the next step to try
    curvature: float  # the bound M


@inline
def is_resolved(series: Floats) -> bool:
    """Whether the series has terms enough. If not, its interval has to be taken in parts."""
    largest = 0.0
    for k in range(len(series)):
        largest = max(largest, abs(series[k]))
    return not abs(series[-1]) + abs(series[-2]) > _RESOLVED * largest


@inline
def value_at(series: Floats, x: float) -> float:
    """By Clenshaw's recurrence."""
    newer = older = 0.0
    for k in range(len(series) - 1, 0, -1):
        newer, older = (series[k] - older) + 2.0 * x * newer, newer
    return (series[0] - older) + x * newer


@inline
def first_scan(series: Floats, first_value: float) -> Scan:
    """The values at both ends are the function's own, so that neighbouring intervals agree."""
    curvature = 0.0
    for k in range(2, len(series)):
        curvature += abs(series[k]) * (k * k * (k * k - 1) / 3)
    return Scan(-1.0, first_value, 2.0, curvature)


@inline
def next_scan(series: Floats, last_value: float, scan: Scan) -> Scan:
    """One step on."""
    left, width = scan.value, scan.width
    while True:
        ahead = min(scan.x + width, 1.0)
        right = last_value if ahead == 1.0 else value_at(series, ahead)
        error_bound = scan.curvature * (ahead - scan.x) ** 2
        clear = (left < 0.0) == (right < 0.0) and min(abs(left), abs(right)) > error_bound / 8
        if clear or abs(right - left) >= error_bound or not width > _FINEST:
            return Scan(ahead, right, 2.0 * width, scan.curvature)
        width /= 2


@inline
def root_between(series: Floats, before: Scan, after: Scan) -> float:
    """The root in a step that changes the sign, by the Illinois form of the false position."""
    low, at_low, high, at_high = before.x, before.value, after.x, after.value
    x, side = high, 0
    for _ in range(60):
        last, x = x, low + (high - low) * (at_low / (at_low - at_high))
        g = value_at(series, x)
        if g == 0.0 or abs(x - last) < 1e-13:
            break
        if (g < 0.0) == (before.value < 0.0):
            if side < 0:
                at_high /= 2
            low, at_low, side = x, g, -1
        else:
            if side > 0:
                at_low /= 2
            high, at_high, side = x, g, 1
    return x
