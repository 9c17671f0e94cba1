"""The resonances of one-day and half-day orbits with the Earth's field, in deep-space SGP4.

The mean motion n and a slow longitude λ follow ṅ = Σ D sin(j ω + k λ - φ) and λ̇ = n + constant,
integrated from the epoch by Taylor steps of half a day. sgp4_lunisolar.py has the reference. The
terms of the sum stand side by side in the lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from fastprop.kernels.analytic.sgp4_init import Terms
from fastprop.kernels.analytic.sgp4_lunisolar import Changes
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import WIDTH, Lanes, bits, floor, lane_of, lowest_bit, where
from fastprop.kernels.simd.memory import like, load_wide, peek, poke
from fastprop.kernels.simd.vector_math import sincos

STEP_MIN = 720.0
_J2000_DAYS = 18263.5
_EARTH_RATE = 4.37526908801129966e-3  # rad/min

# j, k and φ of each term: three of the one-day resonance, then ten of the half-day one.
_G22, _G32, _G44, _G52, _G54 = 5.7686396, 0.95240898, 1.8014998, 1.0508330, 4.4108898
_ONE_DAY = [(0, 1, 0.13130908), (0, 2, 2 * 2.8843198), (0, 3, 3 * 0.37448087)]
_HALF_DAY = [(2, 1, _G22), (0, 1, _G22), (1, 1, _G32), (-1, 1, _G32), (2, 2, _G44)]
_HALF_DAY += [(0, 2, _G44), (1, 1, _G52), (-1, 1, _G52), (1, 2, _G54), (-1, 2, _G54)]
TERMS = len(_ONE_DAY + _HALF_DAY)
_FIRST_HALF_DAY = len(_ONE_DAY)
_J, _K, _PHASE = np.pad(_ONE_DAY + _HALF_DAY, ((0, WIDTH - TERMS), (0, 0))).T.copy()

# The eccentricity functions of the half-day terms, as cubics in e: G201, G211, G310, G322, G410,
# G422, G520, G532, G521, G533. Each has a second fit from _SECOND_FROM on, and G520 a third.
_G_FITS = np.array(
    [
        [[-0.306 + 0.64 * 0.44, -0.44, 0, 0], [-0.306 + 0.64 * 0.44, -0.44, 0, 0]],
        [[3.616, -13.247, 16.29, 0], [-72.099, 331.819, -508.738, 266.724]],
        [[-19.302, 117.39, -228.419, 156.591], [-346.844, 1582.851, -2415.925, 1246.113]],
        [[-18.9068, 109.7927, -214.6334, 146.5816], [-342.585, 1554.908, -2366.899, 1215.972]],
        [[-41.122, 242.694, -471.094, 313.953], [-1052.797, 4758.686, -7193.992, 3651.957]],
        [[-146.407, 841.88, -1629.014, 1083.435], [-3581.69, 16178.11, -24462.77, 12422.52]],
        [[-532.114, 3017.977, -5740.032, 3708.276], [1464.74, -4664.75, 3763.64, 0]],
        [[-853.666, 4690.25, -8624.77, 5341.4], [-40023.88, 170470.89, -242699.48, 115605.82]],
        [[-822.71072, 4568.6173, -8491.4146, 5337.524],
         [-51752.104, 218913.95, -309468.16, 146349.42]],
        [[-919.2277, 4988.61, -9064.77, 5542.21], [-37995.78, 161616.52, -229838.2, 109377.94]],
    ]
)  # fmt: skip
_SECOND_FROM = np.array([np.nextafter(0.65, 1)] * 7 + [0.7] * 3)
_G520, _G520_THIRD_OVER, _G520_THIRD = 6, 0.715, (-5149.66, 29936.92, -54087.36, 31324.56)
# The degree of each half-day term, and the strength of its harmonic.
_DEGREES = np.array([2.0, 2, 3, 3, 4, 4, 5, 5, 5, 5])
_STRENGTHS = np.repeat(
    [1.7891679e-6, 3.7393792e-7, 2 * 7.3636953e-9, 1.1428639e-7, 2 * 2.1765803e-9], 2
)


class Resonance(NamedTuple):
    revolutions: int  # a day: 1 or 2, and 0 if the orbit is not resonant
    longitude: float  # λ at the epoch
    drift: float  # λ̇ at the epoch


class Integral(NamedTuple):
    """Where the integration stands: n and λ less what they would be without the resonance."""

    steps: float  # from the epoch; negative before it
    mean_motion: float
    longitude: float


@routine
def resonance_of(terms: Terms, rates: Changes, epoch_days: float, amplitudes: Floats) -> Resonance:
    """An orbit's resonance, with the D of its terms written to the WIDTH `amplitudes`."""
    for k in range(WIDTH):
        poke(amplitudes, k, 0.0)
    node = terms.nodeo - _sidereal_angle(epoch_days)
    anomaly_rate = terms.mdot + rates.anomaly
    node_rate = terms.nodedot + rates.node - _EARTH_RATE
    if 0.0034906585 < terms.no_unkozai < 0.0052359877:
        _one_day_amplitudes(terms, amplitudes)
        drift = anomaly_rate + node_rate + terms.argpdot + rates.perigee
        return Resonance(1, terms.mo + node + terms.argpo, drift)
    if 8.26e-3 <= terms.no_unkozai <= 9.24e-3 and terms.ecco >= 0.5:
        _half_day_amplitudes(terms, amplitudes)
        return Resonance(2, terms.mo + 2 * node, anomaly_rate + 2 * node_rate)
    return Resonance(0, 0.0, 0.0)


@inline
def _sidereal_angle(epoch_days: float) -> float:
    """Of IAU 1982."""
    centuries = (epoch_days - _J2000_DAYS) / 36525.0
    rate = 876600.0 * 3600 + 8640184.812866 + centuries * (0.093104 - 6.2e-6 * centuries)
    return (67310.54841 + rate * centuries) % 86400.0 * (2 * math.pi / 86400.0)


@inline
def _one_day_amplitudes(terms: Terms, amplitudes: Floats) -> None:
    e2, sin, cos = terms.ecco * terms.ecco, terms.sinio, terms.cosio
    size = 3.0 * (terms.no_unkozai / terms.ao) ** 2
    f311, g310 = 0.9375 * sin * sin * (1 + 3 * cos) - 0.75 * (1 + cos), 1 + 2 * e2
    f220, g200 = 0.75 * (1 + cos) ** 2, 1 + e2 * (0.8125 * e2 - 2.5)
    f330, g300 = 1.875 * (1 + cos) ** 3, 1 + e2 * (6.60937 * e2 - 6)
    poke(amplitudes, 0, size * f311 * g310 * 2.1460748e-6 / terms.ao)
    poke(amplitudes, 1, 2 * size * f220 * g200 * 1.7891679e-6)
    poke(amplitudes, 2, 3 * size * f330 * g300 * 2.2123015e-7 / terms.ao)


@inline
def _half_day_amplitudes(terms: Terms, amplitudes: Floats) -> None:
    e, s, c = terms.ecco, terms.sinio, terms.cosio
    s2, c2 = s * s, c * c
    inclination_functions = (
        0.75 * (1 + 2 * c + c2),
        1.5 * s2,
        1.875 * s * (1 - 2 * c - 3 * c2),
        -1.875 * s * (1 + 2 * c - 3 * c2),
        26.25 * s2 * (1 + 2 * c + c2),
        39.375 * s2 * s2,
        9.84375 * s * (s2 * (1 - 2 * c - 5 * c2) + 0.33333333 * (4 * c + 6 * c2 - 2)),
        s * (4.92187512 * s2 * (10 * c2 - 4 * c - 2) + 6.56250012 * (1 + 2 * c - 3 * c2)),
        29.53125 * s * (2 - 8 * c + c2 * (8 * c + 10 * c2 - 12)),
        29.53125 * s * (c2 * (12 + 8 * c - 10 * c2) - 2 - 8 * c),
    )
    for k in range(len(inclination_functions)):
        at, g = 8 * k + 4 * (e >= peek(_SECOND_FROM, k)), 0.0
        is_third = k == _G520 and e > _G520_THIRD_OVER
        for power in (3, 2, 1, 0):
            g = g * e + (_G520_THIRD[power] if is_third else peek(_G_FITS, at + power))
        size = 3.0 * terms.no_unkozai**2 * peek(_STRENGTHS, k) / terms.ao ** peek(_DEGREES, k)
        poke(amplitudes, _FIRST_HALF_DAY + k, size * inclination_functions[k] * g)


@routine
def integrate(
    t: Lanes, wanted: int, at: Integral, resonance: Resonance, terms: Terms, amplitudes: Floats
) -> tuple[Lanes, Lanes, Integral]:
    """What the resonance adds to n and to λ at t minutes, in the lanes of the bits `wanted`."""
    whole = floor(abs(t) / STEP_MIN)
    steps = where(t < 0.0, -whole, whole)
    rest = t - steps * STEP_MIN
    mean_motion = longitude = like(0.0, t)
    while wanted:
        target = lane_of(steps, lowest_bit(wanted))
        if target * at.steps < at.steps * at.steps:  # the steps only lead away from the epoch
            at = Integral(0.0, 0.0, 0.0)
        while True:
            minutes, first, second = at.steps * STEP_MIN, 0.0, 0.0
            perigee = terms.argpo + terms.argpdot * minutes
            slow = resonance.longitude + resonance.drift * minutes + at.longitude
            k, size = load_wide(_K, 0), load_wide(amplitudes, 0)
            sin, cos = sincos(load_wide(_J, 0) * perigee + k * slow - load_wide(_PHASE, 0))
            sin, cos = size * sin, size * k * cos
            for term in range(TERMS):
                first, second = first + lane_of(sin, term), second + lane_of(cos, term)
            second *= resonance.drift + at.mean_motion
            if not abs(at.steps) < abs(target):
                break
            h = math.copysign(STEP_MIN, target)
            at = Integral(
                at.steps + h / STEP_MIN,
                at.mean_motion + h * (first + 0.5 * h * second),
                at.longitude + h * (at.mean_motion + 0.5 * h * first),
            )
        here = ~(abs(steps - target) > 0.5)
        mean_motion = where(
            here, at.mean_motion + rest * (first + 0.5 * second * rest), mean_motion
        )
        longitude = where(
            here, at.longitude + rest * (at.mean_motion + 0.5 * first * rest), longitude
        )
        wanted &= ~bits(here)
    return mean_motion, longitude, at
