"""Bounds on the distance from the Earth's centre along Chebyshev segments.

On a segment |r|² is a polynomial of degree d = 2 (NODES - 1). It leaves the middle of its values at
the m zeros of T_m by at most 1 / cos(d π / 2m) times half their range (Ehlich and Zeller, 1964).
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebval

from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments
from fastprop.kernels.chebyshev.windows import term_of
from fastprop.kernels.simd.arrays import Floats, Ints
from fastprop.kernels.simd.jit import kernel
from fastprop.kernels.simd.lanes import WIDTH, Vec3, lane_of, maximum, minimum
from fastprop.kernels.simd.memory import like, load_wide
from fastprop.kernels.simd.vector_math import dot

_POINTS = 6 * WIDTH
_BETWEEN_POINTS = 1 / math.cos((NODES - 1) * math.pi / _POINTS)
_POLYNOMIALS = np.ascontiguousarray(chebval(chebpts1(_POINTS), np.eye(NODES)))


@kernel
def bound_radius(
    segments: ChebyshevSegments, objects: Ints, lowest_km: Floats, highest_km: Floats
) -> None:
    """For each of `objects`. One without segments gets infinity and minus infinity."""
    zero = like(0.0, load_wide(_POLYNOMIALS, 0))
    for i in range(len(objects)):
        lowest_km[i], highest_km[i] = math.inf, -math.inf
        for segment in range(segments.first[objects[i]], segments.first[objects[i] + 1]):
            least, most = zero + math.inf, zero
            for first in range(0, _POINTS, WIDTH):
                r = Vec3(zero, zero, zero)
                for k in range(NODES):
                    term = term_of(segments.series, segment, k, zero)
                    r += term * load_wide(_POLYNOMIALS, k * _POINTS + first)
                least, most = minimum(least, dot(r, r)), maximum(most, dot(r, r))
            low, high = math.inf, 0.0
            for lane in range(WIDTH):
                low, high = min(low, lane_of(least, lane)), max(high, lane_of(most, lane))
            middle, swing = (high + low) / 2, _BETWEEN_POINTS * (high - low) / 2
            lowest_km[i] = min(lowest_km[i], math.sqrt(max(middle - swing, 0.0)))
            highest_km[i] = max(highest_km[i], math.sqrt(middle + swing))
