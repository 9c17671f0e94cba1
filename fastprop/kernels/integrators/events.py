"""Events in one lane's window: whether its object re-entered, diverged or needs a shorter step."""

import math

from fastprop.kernels.forces.base import Earth
from fastprop.kernels.forces.drag import altitude
from fastprop.kernels.integrators.dense_output import (
    InterpolantBasis,
    build_interpolant,
    interpolate,
)
from fastprop.kernels.pack import FLOOR, KNOT_R, KNOT_T, STEPS, lane_value, lane_vector
from fastprop.kernels.schedule import NOT_CONVERGED, OK, REENTERED
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import lane_of
from fastprop.kernels.simd.memory import filled
from fastprop.kernels.simd.vector_math import dot, rsqrt

CHANGE_STEP = -1  # not a status: the object goes on with a new step


@routine
def _clearance(t: float, earth: Earth, interpolant: Floats) -> float:
    """How far above the re-entry altitude the object is at t."""
    r, _ = interpolate(filled(t), interpolant)
    height = altitude(r, rsqrt(dot(r, r)), earth.radius, earth.flattening)
    return lane_of(height, 0) - earth.reentry


@inline
def _crossing(above: float, below: float, earth: Earth, interpolant: Floats) -> float:
    """When the object first sinks through the re-entry altitude between two times, or NaN."""
    if _clearance(below, earth, interpolant) >= 0.0:  # it may still graze on the way
        early = above
        for _ in range(30):
            third = (below - early) / 3
            first = _clearance(early + third, earth, interpolant)
            if first < _clearance(below - third, earth, interpolant):
                below -= third
            else:
                early += third
        if _clearance(below, earth, interpolant) >= 0.0:
            return math.nan
    for _ in range(40):
        middle = (above + below) / 2
        if _clearance(middle, earth, interpolant) < 0.0:
            below = middle
        else:
            above = middle
    return above


@routine
def first_event(
    earth: Earth, shape: InterpolantBasis, interpolant: Floats, pack: Floats, lane: int
) -> tuple[int, int, float]:
    """What happens first in the window (OK if nothing does), the knot before it and its time."""
    ground, floor = earth.radius + earth.reentry, lane_value(pack, FLOOR, lane)
    for k in range(0, STEPS, shape.steps):
        t = lane_value(pack, KNOT_T + k, lane)
        x0, y0, z0 = lane_vector(pack, KNOT_R + 3 * k, lane)
        x1, y1, z1 = lane_vector(pack, KNOT_R + 3 * (k + shape.steps), lane)
        before, after = x0 * x0 + y0 * y0 + z0 * z0, x1 * x1 + y1 * y1 + z1 * z1
        chord2 = (x1 - x0) ** 2 + (y1 - y0) ** 2 + (z1 - z0) ** 2
        if not after < math.inf:
            return NOT_CONVERGED, k, t
        if floor > ground and after < floor * floor:
            return CHANGE_STEP, k, t
        if chord2 > 0.0 and min(before, after) - chord2 / 4 < ground * ground:
            build_interpolant(interpolant, shape, pack, k, lane)
            crossing = _crossing(
                t, lane_value(pack, KNOT_T + k + shape.steps, lane), earth, interpolant
            )
            if not math.isnan(crossing):
                return REENTERED, k, crossing
    return OK, STEPS, lane_value(pack, KNOT_T + STEPS, lane)
