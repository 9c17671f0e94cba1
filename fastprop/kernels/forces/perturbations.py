"""The forces that depend on the date: the Earth's harmonics, the Sun, the Moon and sunlight."""

from typing import NamedTuple

from fastprop.kernels.forces.geopotential import Harmonics, harmonics
from fastprop.kernels.forces.srp import radiation_pressure, shadow_function
from fastprop.kernels.frames.slow_table import (
    CHANNELS,
    INTERVAL_S,
    MOON,
    POLE,
    SIDEREAL,
    SUN,
    TO_TEME,
    polar_motion,
)
from fastprop.kernels.pack import (
    AXES,
    CLOCK,
    FRAME_CUBICS,
    FRAME_INTERVAL,
    RADIATION,
    lane_value,
    lane_vector,
)
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import (
    Array,
    Lanes,
    Vec3,
    Vector,
    bits,
    floor,
    lowest_bit,
    maximum,
    minimum,
)
from fastprop.kernels.simd.memory import align_stack, like, load, load3, store
from fastprop.kernels.simd.vector_math import dot, rsqrt, sincos, turn_about_z

SUN_MU = 132_712_440_041.279  # km³/s², from DE440
MOON_MU = 4902.800118


class Environment(NamedTuple):
    frame_table: Array
    field: Harmonics  # of degree 0 for none
    sun: bool
    moon: bool
    srp: bool


@routine
def _look_up(frame_table: Array, pack: Array, lane: int) -> None:
    """Copy a lane's cell of the sky into its rows, turned from GCRF to its own axes."""
    index = int(lane_value(pack, FRAME_INTERVAL, lane))
    for power in range(4):
        values, row = frame_table[index, power], FRAME_CUBICS + power * CHANNELS
        for at in (SIDEREAL, POLE, POLE + 1):
            pack[row + at, lane] = values[at]
        for axis in range(3):
            x, y, z = lane_vector(pack, AXES + 3 * axis, lane)
            for at in (TO_TEME, TO_TEME + 3, TO_TEME + 6, SUN, MOON):
                pack[row + at + axis, lane] = (
                    x * values[at] + y * values[at + 1] + z * values[at + 2]
                )


@inline
def _fraction(t: Lanes, frame_table: Array, pack: Array) -> Lanes:
    """Bring each lane's cell to hand, and say how far through it t is."""
    passed = (t + load(pack, CLOCK + 1)) * (1 / INTERVAL_S)
    index = minimum(len(frame_table) - 1.0, maximum(0.0, load(pack, CLOCK) + floor(passed)))
    moved = bits((index < load(pack, FRAME_INTERVAL)) | (index > load(pack, FRAME_INTERVAL)))
    if moved:
        store(pack, FRAME_INTERVAL, index)
        while moved:
            _look_up(frame_table, pack, lowest_bit(moved))
            moved &= moved - 1
    return passed - floor(passed)


@inline
def _vector(pack: Array, channel: int, u: Lanes) -> Vector:
    """Three channels of the sky."""
    row = FRAME_CUBICS + channel
    value = load3(pack, row + 3 * CHANNELS) * u + load3(pack, row + 2 * CHANNELS)
    return (value * u + load3(pack, row + CHANNELS)) * u + load3(pack, row)


@inline
def third_body(r: Vector, body: Vector, mu: float) -> Vector:
    """a = mu [(b - r) / |b - r|³ - b / |b|³]: the body's pull less that on the Earth."""
    to_body = body - r
    inv_d, inv_b = rsqrt(dot(to_body, to_body)), rsqrt(dot(body, body))
    return to_body * (mu * inv_d * inv_d * inv_d) - body * (mu * inv_b * inv_b * inv_b)


@inline
def _geopotential(r: Vector, inv_r: Lanes, u: Lanes, field: Harmonics, pack: Array) -> Vector:
    """The harmonics, by way of TEME of date and ITRF."""
    x, y, z = (
        _vector(pack, TO_TEME, u),
        _vector(pack, TO_TEME + 3, u),
        _vector(pack, TO_TEME + 6, u),
    )
    sidereal, pole_x, pole_y = _vector(pack, SIDEREAL, u)
    sin, cos = sincos(sidereal)
    fixed = polar_motion(
        turn_about_z(Vec3(dot(x, r), dot(y, r), dot(z, r)), sin, cos), pole_x, pole_y
    )
    a = turn_about_z(polar_motion(harmonics(fixed, inv_r, field), -pole_x, -pole_y), -sin, cos)
    return x * a.x + y * a.y + z * a.z


@routine
def perturbations(
    t: Lanes,
    r: Vector,
    v: Vector,
    gravity: Vector,
    step: Lanes,
    radius: float,
    world: Environment,
    pack: Array,
) -> Vector:
    """The sum of the environment's accelerations, in km/s²."""
    align_stack()
    u, zero = _fraction(t, world.frame_table, pack), like(0.0, t)
    a = Vec3(zero, zero, zero)
    if world.field.degree:
        a += _geopotential(r, rsqrt(dot(r, r)), u, world.field, pack)
    if world.moon:
        a += third_body(r, _vector(pack, MOON, u), MOON_MU)
    if world.sun or world.srp:
        sun, coefficient = _vector(pack, SUN, u), load(pack, RADIATION)
        if world.sun:
            a += third_body(r, sun, SUN_MU)
        if world.srp and bits(coefficient > 0.0):
            lit = shadow_function(r, v, gravity, step, sun, radius)
            a += radiation_pressure(r, sun, coefficient * lit)
    return a
