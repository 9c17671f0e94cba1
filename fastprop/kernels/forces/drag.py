"""Altitude, density and drag."""

import math
from typing import NamedTuple

import numpy as np

from fastprop.kernels.forces.base import Context, Orbit, register_force
from fastprop.kernels.pack import BAND, lane_value
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Lanes, Vec3, Vector, bits, lowest_bit, sqrt, where
from fastprop.kernels.simd.memory import load, store
from fastprop.kernels.simd.vector_math import dot, exp

# An entry of the table serves the altitudes around a band edge, half-way to its neighbours.
# A lane caches its entry, and after it the entry's number and the altitude that it looked up.
LOW, HIGH, EDGE, LOG_DENSITY, SLOPE, JUMP, KINK, ENTRY, ALTITUDE = range(9)


class DragTerms(NamedTuple):
    table: Floats  # (edges, 7), from band_table
    rate: float  # of the air about z, rad/s
    row: int  # of the pack, for B in m²/kg


def band_table(base_km: Floats, density: Floats, scale_height_km: Floats) -> Floats:
    """The table of the bands rho = density exp(-(h - base) / scale_height).

    Above its edge an entry gives ln rho = LOG_DENSITY + SLOPE d, with d = h - EDGE. Below it, the
    band underneath differs from that by JUMP + KINK d. The lowest band has no bottom.
    """
    slope, log_density = -1 / scale_height_km, np.log(density)
    middles = (base_km[1:] + base_km[:-1]) / 2
    jump = log_density[:-1] + slope[:-1] * np.diff(base_km) - log_density[1:]
    table = np.zeros((len(base_km), ENTRY))
    table[:, LOW], table[:, HIGH] = np.r_[-np.inf, middles], np.r_[middles, np.inf]
    table[:, EDGE], table[:, LOG_DENSITY], table[:, SLOPE] = base_km, log_density, slope
    table[1:, JUMP], table[1:, KINK] = jump, -np.diff(slope)
    return table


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
    """The entry that serves an altitude, searched from a guess."""
    while guess > 0 and height < table[guess, LOW]:
        guess -= 1
    while guess < len(table) - 1 and height >= table[guess, HIGH]:
        guess += 1
    return guess


@inline
def density(height: Lanes, sweep: Lanes, table: Floats, pack: Floats) -> Lanes:
    """The density in kg/m³; `sweep` is the altitude that one step covers, or 0 for a plain value.

    A fixed-step sum over a kink in the table is wrong by the kink times B₂(u)/2, where B₂ is
    Bernoulli's polynomial and u the distance, in steps, to the nearest step. That step carries the
    correction.
    """
    outside = bits((height < load(pack, BAND + LOW)) | (height >= load(pack, BAND + HIGH)))
    if outside:
        store(pack, BAND + ALTITUDE, height)
        while outside:
            lane = lowest_bit(outside)
            outside &= outside - 1
            entry = entry_of(
                table,
                lane_value(pack, BAND + ALTITUDE, lane),
                int(lane_value(pack, BAND + ENTRY, lane)),
            )
            pack[BAND + ENTRY, lane] = entry
            for column in range(ENTRY):
                pack[BAND + column, lane] = table[entry, column]

    d = height - load(pack, BAND + EDGE)
    kink = load(pack, BAND + KINK)
    log_density = load(pack, BAND + LOG_DENSITY) + load(pack, BAND + SLOPE) * d
    log_density += where(d < 0.0, load(pack, BAND + JUMP) + kink * d, 0.0)
    bernoulli = d * d / sweep - abs(d) + sweep * (1 / 6)
    return exp(log_density) * where(abs(d) < 0.5 * sweep, 1.0 - 0.5 * kink * bernoulli, 1.0)


@inline
def drag(r: Vector, v: Vector, rho: Lanes, rate: float, ballistic: Lanes) -> Vector:
    """a = -500 B rho |w| w in km/s², with w the velocity through the air."""
    wind = Vec3(v.x + rate * r.y, v.y - rate * r.x, v.z)
    return wind * (-500.0 * ballistic * sqrt(dot(wind, wind)) * rho)


@inline
def _add_acceleration(a: Vector, terms: DragTerms, context: Context, pack: Floats) -> Vector:
    r, v, inv_r, earth = context.r, context.v, context.inv_r, context.earth
    height = altitude(r, inv_r, earth.radius, earth.flattening)
    rho = density(height, abs(dot(r, v) * inv_r * context.step), terms.table, pack)
    return a + drag(r, v, rho, terms.rate, load(pack, terms.row))


@inline
def _air_at(height: float, table: Floats) -> tuple[float, float]:
    """The density, and one over the scale height."""
    entry = table[entry_of(table, height, 0)]
    d = height - entry[EDGE]
    slope = entry[SLOPE] + entry[KINK] * (d < 0.0)
    return math.exp(entry[LOG_DENSITY] + entry[JUMP] * (d < 0.0) + slope * d), abs(slope)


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
