"""Altitude, density and drag."""

import math
from typing import NamedTuple

import numpy as np

from fastprop.kernels.forces.base import Context, Orbit, register_force
from fastprop.kernels.pack import BAND, lane_value
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector, bits, lowest_bit, minimum, sqrt, where
from fastprop.kernels.simd.memory import load, store
from fastprop.kernels.simd.vector_math import dot, exp2

# An entry of the table has a band edge, the edges next to it, and the bands on its two sides.
# A lane caches the entry of its nearest edge, and after it the entry's number and its altitude.
EDGE_BELOW, EDGE, EDGE_ABOVE, LOWER_BAND, UPPER_BAND, ENTRY, ALTITUDE = 0, 1, 2, 3, 5, 7, 8
INTERCEPT, SLOPE = range(2)  # of a band


class DragTerms(NamedTuple):
    table: Floats  # (edges, 7), from band_table
    rate: float  # of the air about z, rad/s
    row: int  # of the pack, for B in m²/kg


def band_table(base_km: Floats, density: Floats, scale_height_km: Floats) -> Floats:
    """The table of the bands rho = density exp(-(h - base) / scale_height).

    There, a band is log₂ rho = INTERCEPT + SLOPE h. The lowest has no bottom.
    """
    slope = -1 / (scale_height_km * math.log(2))
    bands = np.column_stack([np.log2(density) - slope * base_km, slope])
    below, above = np.r_[-np.inf, base_km[:-1]], np.r_[base_km[1:], np.inf]
    return np.column_stack([below, base_km, above, np.r_[bands[:1], bands[:-1]], bands])


@inline
def altitude(r: Vector, inv_r: Lanes, radius: float, flattening: float) -> Lanes:
    """Height above the ellipsoid, in km: a series in the flattening, good to 0.1 m."""
    height = dot(r, r) * inv_r - radius
    if flattening > 0.0:
        sin2 = (r.z * inv_r) * (r.z * inv_r)
        second_order = 2.0 * flattening * (1.0 - sin2) * (radius * inv_r - 0.25)
        height += radius * flattening * sin2 * (1.0 + second_order)
    return height


@inline
def entry_of(table: Floats, height: float, guess: int) -> int:
    """The entry of the edge that is nearest to an altitude, searched from a guess."""
    while guess > 0 and height - table[guess, EDGE_BELOW] < table[guess, EDGE] - height:
        guess -= 1
    while (
        guess < len(table) - 1 and table[guess, EDGE_ABOVE] - height <= height - table[guess, EDGE]
    ):
        guess += 1
    return guess


@inline
def _cache_entries(lanes: int, height: Lanes, table: Floats, pack: Floats) -> None:
    """For the lanes whose bits are set."""
    store(pack, BAND + ALTITUDE, height)
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        guess = int(lane_value(pack, BAND + ENTRY, lane))
        entry = entry_of(table, lane_value(pack, BAND + ALTITUDE, lane), guess)
        pack[BAND + ENTRY, lane] = entry
        for column in range(ENTRY):
            pack[BAND + column, lane] = table[entry, column]


@inline
def _density(height: Lanes, sweep: Lanes, pack: Floats) -> Lanes:
    """The density in kg/m³; `sweep` is the altitude that one step covers, or 0 for a plain value.

    A fixed-step sum over a kink in the table is wrong by the kink times B₂(u)/2, where B₂ is
    Bernoulli's polynomial and u the distance, in steps, to the nearest step. That step carries the
    correction.
    """
    lower, upper, d = BAND + LOWER_BAND, BAND + UPPER_BAND, height - load(pack, BAND + EDGE)
    intercept = where(d < 0.0, load(pack, lower + INTERCEPT), load(pack, upper + INTERCEPT))
    slope = where(d < 0.0, load(pack, lower + SLOPE), load(pack, upper + SLOPE))
    half_kink = (0.5 * math.log(2)) * (load(pack, lower + SLOPE) - load(pack, upper + SLOPE))
    u = abs(d) / sweep
    correction = where(u < 0.5, 1.0 - (half_kink * sweep) * (u * (u - 1.0) + 1 / 6), 1.0)
    return exp2(intercept + slope * height) * correction


@inline
def drag(r: Vector, v: Vector, rho: Lanes, rate: float, ballistic: Lanes) -> Vector:
    """a = -500 B rho |w| w in km/s², with w the velocity through the air."""
    wind = Vec3(v.x + rate * r.y, v.y - rate * r.x, v.z)
    return wind * (-500.0 * ballistic * sqrt(dot(wind, wind)) * rho)


@inline
def _add_acceleration(a: Vector, terms: DragTerms, context: Context, pack: Floats) -> Vector:
    r, v, inv_r, earth = context.r, context.v, context.inv_r, context.earth
    ballistic = load(pack, terms.row)
    if not bits(abs(ballistic) > 0.0):
        return a
    height = altitude(r, inv_r, earth.radius, earth.flattening)
    sweep = abs(dot(r, v) * (inv_r * context.step))

    # A lane that has come nearer to another edge needs that entry. But until it is within a step of
    # that edge, the old one gives the same bits. So it mostly changes after the force, while the
    # processor is waiting for that anyway.
    room = minimum(height - load(pack, BAND + EDGE_BELOW), load(pack, BAND + EDGE_ABOVE) - height)
    moved = bits(room <= abs(height - load(pack, BAND + EDGE)))
    urgent = moved & bits(room <= sweep)
    if urgent:
        _cache_entries(urgent, height, terms.table, pack)
    a += drag(r, v, _density(height, sweep, pack), terms.rate, ballistic)
    if moved != urgent:
        _cache_entries(moved ^ urgent, height, terms.table, pack)
    return a


@inline
def _air_at(height: float, table: Floats) -> tuple[float, float]:
    """The density, and one over the scale height."""
    entry = table[entry_of(table, height, 0)]
    band = LOWER_BAND if height < entry[EDGE] else UPPER_BAND
    intercept, slope = entry[band + INTERCEPT], entry[band + SLOPE]
    return math.exp(math.log(2) * (intercept + slope * height)), math.log(2) * abs(slope)


@inline
def drag_rate(orbit: Orbit, ballistic: float, table: Floats) -> float:
    """The rate that drag asks of the step. Its factors are empirical."""
    rho, steepness = _air_at(orbit.floor_altitude, table)
    braking = 500.0 * ballistic * rho  # 1/km
    # Nothing reaches dense air at the speed that it would have in a vacuum. It is slowed within
    # a scale height, and then falls at its terminal speed.
    now = 500.0 * ballistic * _air_at(orbit.present_altitude, table)[0] * orbit.present_speed
    terminal = 2.0 * math.sqrt(braking * orbit.angular_rate**2 * orbit.radius)
    damping = min(braking * orbit.speed, max(now, orbit.speed * steepness, terminal))  # 1/s
    # Around perigee the density is a Gaussian in time, of this inverse width.
    sharpness = (orbit.e + 0.002) / (1.0 + orbit.e) * steepness / orbit.radius
    passage = orbit.speed * math.sqrt(sharpness)
    # The more that drag moves an object, the better that peak has to be resolved.
    weight = min(0.25 * (damping / 1e-10) ** 0.25, 2.5)
    return max(weight * (passage + orbit.radial_speed * steepness), 10.0 * damping)


@inline
def _limit_step(rate: float, terms: DragTerms, orbit: Orbit, column: Floats) -> float:
    if column[terms.row] == 0.0:
        return rate
    return max(rate, drag_rate(orbit, column[terms.row], terms.table))


register_force(DragTerms, _add_acceleration, _limit_step)
