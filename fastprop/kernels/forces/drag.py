"""Altitude, density and drag."""

from typing import NamedTuple

import numpy as np

from fastprop.kernels.pack import BALLISTIC, BAND, lane_value
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import Array, Lanes, Vec3, Vector, bits, lowest_bit, sqrt, where
from fastprop.kernels.simd.memory import load, store
from fastprop.kernels.simd.vector_math import dot, exp

# An entry of the table serves the altitudes around a band edge, half-way to its neighbours.
LOW, HIGH, EDGE, LOG_DENSITY, SLOPE, JUMP, KINK, ENTRY = range(8)


class Atmosphere(NamedTuple):
    table: Array  # (edges, 7), from band_table
    rate: float  # rad/s about z


def band_table(base_km: Array, density: Array, scale_height_km: Array) -> Array:
    """The table of the bands rho = density exp(-(h - base) / scale_height).

    Above its edge an entry gives ln rho = LOG_DENSITY + SLOPE d, with d = h - EDGE. Below it, the
    band underneath differs from that by JUMP + KINK d. The lowest band has no bottom.
    """
    slope, log_density = -1 / scale_height_km, np.log(density)
    middles = (base_km[1:] + base_km[:-1]) / 2
    jump = log_density[:-1] + slope[:-1] * np.diff(base_km) - log_density[1:]
    low, high = np.r_[-np.inf, middles], np.r_[middles, np.inf]
    kink = np.r_[0.0, -np.diff(slope)]
    return np.column_stack([low, high, base_km, log_density, slope, np.r_[0.0, jump], kink])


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
def entry_of(table: Array, height: float, guess: int) -> int:
    """The entry that serves an altitude, searched from a guess."""
    while guess > 0 and height < table[guess, LOW]:
        guess -= 1
    while guess < len(table) - 1 and height >= table[guess, HIGH]:
        guess += 1
    return guess


@inline
def density(height: Lanes, sweep: Lanes, table: Array, pack: Array) -> Lanes:
    """The density in kg/m³; `sweep` is the altitude that one step covers, or 0 for a plain value.

    A fixed-step sum over a kink in the table is wrong by the kink times B₂(u)/2, where B₂ is
    Bernoulli's polynomial and u the distance, in steps, to the nearest step. That step carries the
    correction.
    """
    outside = bits((height < load(pack, BAND + LOW)) | (height >= load(pack, BAND + HIGH)))
    if outside:
        store(pack, BAND + ENTRY + 1, height)
        while outside:
            lane = lowest_bit(outside)
            outside &= outside - 1
            entry = entry_of(
                table,
                lane_value(pack, BAND + ENTRY + 1, lane),
                int(lane_value(pack, BAND + ENTRY, lane)),
            )
            pack[BAND + ENTRY, lane] = entry
            for column in range(7):
                pack[BAND + column, lane] = table[entry, column]

    d = height - load(pack, BAND + EDGE)
    kink = load(pack, BAND + KINK)
    log_density = load(pack, BAND + LOG_DENSITY) + load(pack, BAND + SLOPE) * d
    log_density += where(d < 0.0, load(pack, BAND + JUMP) + kink * d, 0.0)
    bernoulli = d * d / sweep - abs(d) + sweep * (1 / 6)
    return exp(log_density) * where(abs(d) < 0.5 * sweep, 1.0 - 0.5 * kink * bernoulli, 1.0)


@inline
def drag(r: Vector, v: Vector, rho: Lanes, rate: float, pack: Array) -> Vector:
    """a = -500 B rho |w| w in km/s², with w the velocity through the air."""
    wind = Vec3(v.x + rate * r.y, v.y - rate * r.x, v.z)
    return wind * (-500.0 * load(pack, BALLISTIC) * sqrt(dot(wind, wind)) * rho)
