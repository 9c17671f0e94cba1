"""When an object is in the Earth's shadow: the cones of kernels/forces/srp.py."""

from fastprop.kernels.chebyshev.lane_roots import UNRESOLVED, find_roots
from fastprop.kernels.chebyshev.segments import ChebyshevSegments
from fastprop.kernels.chebyshev.windows import WindowSegments, vector_on
from fastprop.kernels.forces.srp import SUN_RADIUS_KM
from fastprop.kernels.simd.arrays import StopFlag
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Lanes, Vector, lane_of, minimum, sqrt, where
from fastprop.kernels.simd.memory import align_stack
from fastprop.kernels.simd.vector_math import dot, rsqrt
from fastprop.kernels.visibility.findings import (
    IS_CUT,
    IS_HELD,
    OBJECT,
    OWN_COLUMNS,
    SHORTEST_PART,
    TARGET,
    Workspace,
    finish,
)
from fastprop.kernels.visibility.sky import SUN, Sky, add_spans, node_times, sky_at

PENUMBRA, UMBRA = 0, 1  # the first holds the second
ENTRY, EXIT, COLUMNS = range(OWN_COLUMNS, OWN_COLUMNS + 3)
_JOINT_S = 0.01  # two segments may place one edge of the shadow so far apart


@inline
def _clearance(r: Vector, sun: Vector, earth_radius: float, shadow: int) -> Lanes:
    """Negative in the shadow.

    Seen from the object, the discs of the Sun and the Earth touch when the angle between their
    centres is the sum or the difference of their radii. The cosines of these angles are smooth.
    """
    to_sun = sun - r
    inv_r, inv_d = rsqrt(dot(r, r)), rsqrt(dot(to_sun, to_sun))
    sin_earth, sin_sun = minimum(1.0, earth_radius * inv_r), SUN_RADIUS_KM * inv_d
    cosines = sqrt((1.0 - sin_earth * sin_earth) * (1.0 - sin_sun * sin_sun))
    cos_apart = -dot(r, to_sun) * inv_r * inv_d
    if shadow == PENUMBRA:
        return cosines - sin_earth * sin_sun - cos_apart
    return where(sin_earth > sin_sun, cosines + sin_earth * sin_sun - cos_apart, 1.0)


@routine
def find_spans(
    segments: ChebyshevSegments, segment: int, sky: Sky, shadow: int, inside: bool, work: Workspace
) -> int:
    """Put a segment's spans `inside` a shadow, or else outside it, in the workspace; count them."""
    align_stack()
    low, end = segments.spans[segment, 0], segments.spans[segment, 1]
    length, shortest, count = end - low, SHORTEST_PART * (end - low), 0
    while low < end:
        high = end if low + 1.01 * length > end else low + length
        t = node_times(low, high)
        r, sun = vector_on(segments, segment, 0, t), sky_at(sky, SUN, t)
        clearance = _clearance(r, sun, sky.earth_radius, shadow)
        found = find_roots(clearance, high - low > max(shortest, 1e-3), work.series, work.roots)
        if found == UNRESOLVED:
            length = (high - low) / 2
            continue
        is_in = (lane_of(clearance, 0) < 0.0) == inside
        count = add_spans(work.spans, count, is_in, work.roots, found, low, high)
        low, length = high, 2.0 * length
    return count


@kernel
def find_eclipses(
    window: WindowSegments, sky: Sky, first: int, work: Workspace, stop: StopFlag
) -> None:
    """For the objects from `first` on that the workspace holds: a row for each span in a shadow."""
    segments = window.segments
    for i in range(first, first + len(work.held)):
        for segment in range(segments.first[i], segments.first[i + 1]):
            if stop[0]:
                return
            for shadow in range(2):
                row = work.held[i - first, shadow]
                for k in range(find_spans(segments, segment, sky, shadow, True, work)):
                    if row[IS_HELD] and work.spans[k, 0] > row[EXIT] + _JOINT_S:
                        row[IS_CUT] = 0.0
                        finish(row, work)
                    if not row[IS_HELD]:
                        row[OBJECT], row[TARGET], row[IS_HELD] = window.rows[i], shadow, 1.0
                        row[ENTRY] = work.spans[k, 0]
                    row[EXIT] = work.spans[k, 1]
                row[IS_CUT] = row[EXIT] == segments.spans[segment, 1]
