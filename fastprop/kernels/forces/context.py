"""The Sun, the Moon and the Earth's rotation at each lane's time, from the frame table."""

from fastprop.kernels.forces.base import EarthRotation
from fastprop.kernels.frames.slow_table import (
    CHANNELS,
    INTERVAL_S,
    MOON,
    POLE,
    SIDEREAL,
    SUN,
    TO_TEME,
)
from fastprop.kernels.pack import AXES, CLOCK, FRAME_CUBICS, FRAME_INTERVAL, lane_value, lane_vector
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import (
    Lanes,
    Vec3,
    Vector,
    bits,
    floor,
    lowest_bit,
    maximum,
    minimum,
)
from fastprop.kernels.simd.memory import like, load, load3, store


@routine
def _cache_interval(frame_table: Floats, pack: Floats, lane: int) -> None:
    """Copy a lane's interval of the table into its rows, turned from GCRF to its own axes."""
    index = int(lane_value(pack, FRAME_INTERVAL, lane))
    for power in range(4):
        values, row = frame_table[index, power], FRAME_CUBICS + power * CHANNELS
        for at in (SIDEREAL, POLE, POLE + 1):
            pack[row + at, lane] = values[at]
        for axis in range(3):
            x, y, z = lane_vector(pack, AXES + 3 * axis, lane)
            for at in (TO_TEME, TO_TEME + 3, TO_TEME + 6, SUN, MOON):
                turned = x * values[at] + y * values[at + 1] + z * values[at + 2]
                pack[row + at + axis, lane] = turned


@inline
def _interval_fraction(t: Lanes, frame_table: Floats, pack: Floats) -> Lanes:
    """How far through its interval each lane is. A lane that has left one caches the next."""
    passed = (t + load(pack, CLOCK + 1)) * (1 / INTERVAL_S)
    index = minimum(len(frame_table) - 1.0, maximum(0.0, load(pack, CLOCK) + floor(passed)))
    moved = bits((index < load(pack, FRAME_INTERVAL)) | (index > load(pack, FRAME_INTERVAL)))
    if moved:
        store(pack, FRAME_INTERVAL, index)
        while moved:
            _cache_interval(frame_table, pack, lowest_bit(moved))
            moved &= moved - 1
    return passed - floor(passed)


@inline
def _three_channels(pack: Floats, channel: int, u: Lanes) -> Vector:
    row = FRAME_CUBICS + channel
    value = load3(pack, row + 3 * CHANNELS) * u + load3(pack, row + 2 * CHANNELS)
    return (value * u + load3(pack, row + CHANNELS)) * u + load3(pack, row)


@inline
def no_environment(t: Lanes) -> tuple[Vector, Vector, EarthRotation]:
    """Zeros for the Sun, the Moon and the rotation."""
    zero = like(0.0, t)
    nowhere = Vec3(zero, zero, zero)
    return nowhere, nowhere, EarthRotation(nowhere, nowhere, nowhere, zero, zero, zero)


@inline
def environment_at(
    t: Lanes, frame_table: Floats, pack: Floats
) -> tuple[Vector, Vector, EarthRotation]:
    """The Sun, the Moon and the Earth's rotation, in each lane's axes of integration."""
    u = _interval_fraction(t, frame_table, pack)
    sun, moon = _three_channels(pack, SUN, u), _three_channels(pack, MOON, u)
    x = _three_channels(pack, TO_TEME, u)
    y = _three_channels(pack, TO_TEME + 3, u)
    z = _three_channels(pack, TO_TEME + 6, u)
    sidereal, pole_x, pole_y = _three_channels(pack, SIDEREAL, u)
    return sun, moon, EarthRotation(x, y, z, sidereal, pole_x, pole_y)
