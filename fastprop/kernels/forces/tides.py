"""The gravity of the solid Earth's tides: harmonics up to degree 4 that change with time.

The bulge follows the Moon and the Sun, so its coefficients change slowly in TEME, where they are
tabulated. The potential is written as in geopotential.py, but is not normalised.
"""

from typing import NamedTuple

from fastprop.kernels.forces.base import Context, Orbit, register_force
from fastprop.kernels.frames.slow_table import INTERVAL_S
from fastprop.kernels.pack import CLOCK, FRAME_INTERVAL
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector, floor
from fastprop.kernels.simd.memory import align_stack, gather, like, load
from fastprop.kernels.simd.vector_math import dot

DEGREE, ORDER = 4, 3
TERMS = [(n, m) for m in range(ORDER + 1) for n in range(max(m, 2), DEGREE + 1)]
_PER_INTERVAL = 4 * len(TERMS)


class TideTerms(NamedTuple):
    # (intervals of the frame table, TERMS, 4): C and S at its beginning, and how both change in it.
    table: Floats
    radius: float  # km, to which they refer


@routine
def _bulge(unit: Vector, ratio: Lanes, table: Floats, first: Lanes, fraction: Lanes) -> Vector:
    """The potential's gradient over mu / r², in a direction in TEME. `ratio` is R / r."""
    align_stack()
    zero = like(0.0, ratio)
    x = y = z = radial = zero
    re, im, d_re, d_im = zero + 1.0, zero, zero, zero  # (x + i y)^m and its derivative
    sectoral, at = zero + 1.0, 0
    for m in range(ORDER + 1):
        # (R / r)ⁿ A_nm and its derivative in z, at this degree and at the one below.
        value, slope, lower, lower_slope = sectoral, zero, zero, zero
        for n in range(m, DEGREE + 1):
            if n >= 2:
                c = gather(table, at, first) + fraction * gather(table, at + 2, first)
                s = gather(table, at + 1, first) + fraction * gather(table, at + 3, first)
                wave = c * re + s * im
                x, y = x + value * (c * d_re + s * d_im), y + value * (s * d_re - c * d_im)
                z, radial = z + slope * wave, radial + (n + 1.0) * value * wave
                at += 4
            rise = ratio * ((2 * n + 1) / (n + 1 - m))
            fall = ratio * ratio * ((n + m) / (n + 1 - m))
            slope, lower_slope = rise * (value + unit.z * slope) - fall * lower_slope, slope
            value, lower = rise * unit.z * value - fall * lower, value
        d_re, d_im = (m + 1.0) * re, (m + 1.0) * im
        re, im = re * unit.x - im * unit.y, re * unit.y + im * unit.x
        sectoral = sectoral * ratio * (2.0 * m + 1.0)
    along = Vec3(x, y, z)
    return along - unit * (radial + dot(unit, along))


@inline
def _add_acceleration(a: Vector, terms: TideTerms, context: Context, pack: Floats) -> Vector:
    axes, r, inv_r = context.rotation, context.r, context.inv_r
    unit = Vec3(dot(axes.x, r), dot(axes.y, r), dot(axes.z, r)) * inv_r
    passed = (context.t + load(pack, CLOCK + 1)) * (1 / INTERVAL_S)
    first = load(pack, FRAME_INTERVAL) * float(_PER_INTERVAL)
    g = _bulge(unit, terms.radius * inv_r, terms.table, first, passed - floor(passed))
    return a + (axes.x * g.x + axes.y * g.y + axes.z * g.z) * (context.earth.mu * inv_r * inv_r)


@inline
def _limit_step(rate: float, terms: TideTerms, orbit: Orbit, column: Floats) -> float:
    return rate


register_force(TideTerms, _add_acceleration, _limit_step)
