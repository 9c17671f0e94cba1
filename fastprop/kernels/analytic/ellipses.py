"""Fixed ellipses near which objects provably stay, and whether one can meet a primary on time.

A window is cut into WIDTH spans, one a lane, and each span into equal steps. In a span an object is
within OFF + TURN |r| of a point that follows Kepler's equation on its ellipse. In a step that point
and the primary each stay near a chord, so the two can only meet if their chords come close in step.
"""

import math

from fastprop.kernels.analytic.sgp4 import solve_kepler
from fastprop.kernels.chebyshev.segments import ChebyshevSegments, segment_index, state_on
from fastprop.kernels.simd.arrays import Bools, Floats, Ints
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import WIDTH, Lanes, bits, lane_of, maximum, minimum, sqrt
from fastprop.kernels.simd.memory import align_stack, like, load, load3
from fastprop.kernels.simd.vector_math import dot

# The rows of an ellipse: its semi-axes as vectors in km, e, the mean anomaly in the middle of the
# span, its rate in rad/s, and the two parts of the bound. Where nothing is known, OFF is infinite.
MAJOR, MINOR, E, ANOMALY, RATE, OFF, TURN, ELLIPSE_ROWS = 0, 3, 6, 7, 8, 9, 10, 11
# The rows of a primary's step: where it begins, a bound on the path's distance from the chord, and
# one on its radius. After the primary's end the first bound is negative.
BEGIN, BOUND, RADIUS, STEP_ROWS = 0, 3, 4, 5


@inline
def _length(state: Lanes) -> float:
    return math.sqrt(lane_of(state, 0) ** 2 + lane_of(state, 1) ** 2 + lane_of(state, 2) ** 2)


@kernel
def primary_steps(
    segments: ChebyshevSegments, curvature: Floats, places: Ints, times_s: Floats, rows: Floats
) -> None:
    """Fill (primaries, steps + 1, STEP_ROWS, WIDTH) for (WIDTH, steps + 1) times.

    Each primary must have a segment. A segment's part of a step is within |r''| Δ² / 8 of the line
    between its own ends, and those are measured from the chord. So jumps are covered too.
    """
    steps = times_s.shape[1] - 1
    for p in range(len(places)):
        i = places[p]
        end = segments.spans[segments.first[i + 1] - 1, 1]
        for lane in range(WIDTH):
            for k in range(steps + 1):
                low, high = times_s[lane, k], times_s[lane, min(k + 1, steps)]
                first = segment_index(segments, i, low)
                last = segment_index(segments, i, high)
                begin = state_on(segments, first, min(low, end))
                chord = state_on(segments, last, min(high, end)) - begin
                bound = -1.0
                for segment in range(first, last + 1 if low < min(high, end) else first):
                    since = max(low, segments.spans[segment, 0])
                    until = min(high, segments.spans[segment, 1])
                    sagitta = curvature[segment] * (until - since) ** 2 / 8
                    for t in (since, until):
                        on_chord = begin + chord * ((t - low) / (high - low))
                        off = _length(state_on(segments, segment, t) - on_chord)
                        bound = max(bound, off + sagitta)
                for axis in range(3):
                    rows[p, k, BEGIN + axis, lane] = lane_of(begin, axis)
                rows[p, k, BOUND, lane] = bound
                rows[p, k, RADIUS, lane] = max(_length(begin), _length(begin + chord)) + bound


@kernel
def may_meet(
    ellipses: Floats, primaries: Floats, step_s: float, reach_km: float, near: Bools
) -> None:
    """For each of (objects, ELLIPSE_ROWS, WIDTH): whether it may come within reach of a primary."""
    align_stack()
    points = primaries.shape[1]
    for i in range(len(near)):
        ellipse = ellipses[i]
        major, minor, e = load3(ellipse, MAJOR), load3(ellipse, MINOR), load(ellipse, E)
        middle, sweep = load(ellipse, ANOMALY), load(ellipse, RATE) * step_s
        turn = load(ellipse, TURN)
        # The acceleration is greatest at the perigee, where it is n² a / (1 - e)².
        sagitta = sweep * sweep * sqrt(dot(major, major)) / (8.0 * (1.0 - e) * (1.0 - e))
        own = load(ellipse, OFF) + sagitta + (1.0 + turn) * reach_km
        found, before = 0, major
        for k in range(points):
            sin, cos = solve_kepler(middle + (k - 0.5 * (points - 1)) * sweep, e, e, like(0.0, e))
            here = (cos - e) * major + sin * minor
            for p in range(len(primaries) if k else 0):
                step = primaries[p, k - 1]
                gap = before - load3(step, BEGIN)
                drift = here - load3(primaries[p, k], BEGIN) - gap
                share = -dot(gap, drift) / maximum(dot(drift, drift), 1e-30)
                nearest = gap + minimum(maximum(share, 0.0), 1.0) * drift
                limit = own + load(step, BOUND) + turn * load(step, RADIUS)
                found |= bits((load(step, BOUND) >= 0.0) & ~(dot(nearest, nearest) > limit * limit))
            if found:
                break
            before = here
        near[i] = found != 0
