"""SGP4's mean elements at some times, near the Earth and in deep space.

Names follow the routine `sgp4` in Vallado's code; sgp4_init.py has the references and the units.
"""

import math
from typing import NamedTuple

from fastprop.kernels.analytic.sgp4_init import J2, J3, Terms
from fastprop.kernels.analytic.sgp4_lunisolar import Body, Changes, with_periodics
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, Mask, bits, floor, maximum, sqrt, where
from fastprop.kernels.simd.memory import like
from fastprop.kernels.simd.vector_math import add_angle, angle, polynomial, sincos

LEAST_E, LEAST_VALID_E = 1e-6, -0.001  # between the two, e is raised to the first
_LYDDANE_BELOW_RAD = 0.2


class MeanElements(NamedTuple):
    root_a: Lanes
    e: Lanes
    sini: Lanes
    cosi: Lanes
    node: Lanes
    argp: Lanes
    latitude: Lanes  # M + ω
    aycof: Lanes  # of the long-period terms of J₃
    xlcof: Lanes
    failed: Mask


@inline
def inverse_cube_root(x: Lanes) -> Lanes:
    """For x near 1, by Newton's method."""
    root = (4.0 - x) * (1 / 3)
    for _ in range(4):
        root *= (4.0 - x * root * root * root) * (1 / 3)
    return root


@inline
def near_earth(t: Lanes, terms: Terms) -> MeanElements:
    """Under secular gravity and drag. `root_a` goes on through zero, long after a decay."""
    xmdf = terms.mo + terms.mdot * t
    sin_m, cos_m = sincos(xmdf)
    delmtemp = 1.0 + terms.eta * cos_m
    # δω + δM, which drag takes from the argument of perigee and adds to the mean anomaly.
    delta = terms.omgcof * t + terms.xmcof * (delmtemp * delmtemp * delmtemp - terms.delmo)
    sin_m = add_angle(sin_m, cos_m, delta)[0]
    argpdf = terms.argpo + terms.argpdot * t
    em = terms.ecco - (terms.bstar_cc4 * t + terms.bstar_cc5 * (sin_m - terms.sinmao))
    return MeanElements(
        root_a=math.sqrt(terms.ao) * (1.0 - t * polynomial(t, terms.tempa_cof)),
        e=maximum(em, LEAST_E),
        sini=like(terms.sinio, t),
        cosi=like(terms.cosio, t),
        node=terms.nodeo + t * (terms.nodedot + terms.nodecf * t),
        argp=argpdf - delta,
        latitude=xmdf + argpdf + terms.no_unkozai * (t * t) * polynomial(t, terms.templ_cof),
        aycof=like(terms.aycof, t),
        xlcof=like(terms.xlcof, t),
        failed=~((em < 1.0) & (em >= LEAST_VALID_E)),
    )


@routine
def deep_space(
    t: Lanes, terms: Terms, sun: Body, moon: Body, rates: Changes, more_n: Lanes, more_m: Lanes
) -> MeanElements:
    """With the Sun and the Moon, and what a resonance adds to the mean motion and the anomaly."""
    zero, speed_up = like(0.0, t), 1.0 + more_n * (1.0 / terms.no_unkozai)
    shrink = inverse_cube_root(speed_up)
    em = terms.ecco + (rates.e - terms.bstar_cc4) * t
    node = terms.nodeo + t * (terms.nodedot + rates.node + terms.nodecf * t)
    argp = terms.argpo + (terms.argpdot + rates.perigee) * t
    drag = terms.no_unkozai * terms.templ_cof[0] * t
    anomaly = terms.mo + (terms.mdot + rates.anomaly + drag) * t + more_m

    periodic = with_periodics(
        with_periodics(Changes(zero, zero, zero, zero, zero), t, sun), t, moon
    )
    e = maximum(em, LEAST_E) + periodic.e
    inclination = terms.inclo + rates.inclination * t + periodic.inclination
    sini, cosi = sincos(inclination)
    turn = periodic.node / sini
    low = inclination < _LYDDANE_BELOW_RAD
    if bits(low):  # Lyddane's form, which moves the orbit's pole and so holds at i = 0
        x, y = sini + periodic.inclination * cosi, periodic.node
        length = maximum(sqrt(x * x + y * y), 1e-100)
        size = angle(abs(y) / length, x / length)
        turn = where(low, where(y < 0.0, -size, size), turn)
        turns = 2 * math.pi * floor(abs(node) * (0.5 / math.pi))
        within_a_turn = node - where(node < 0.0, -turns, turns)
        argp -= where(low, periodic.inclination * sini * within_a_turn, 0.0)
    argp += periodic.perigee - cosi * turn
    aycof = (-0.5 * J3 / J2) * sini
    return MeanElements(
        root_a=math.sqrt(terms.ao) * shrink * abs(1.0 - terms.tempa_cof[0] * t),
        e=e,
        sini=sini,
        cosi=cosi,
        node=node + turn,
        argp=argp,
        latitude=anomaly + periodic.anomaly + argp,
        aycof=aycof,
        xlcof=0.5 * aycof * (3.0 + 5.0 * cosi) / maximum(1.0 + cosi, 1.5e-12),
        failed=~((speed_up > 0.0) & (em < 1.0) & (em >= LEAST_VALID_E) & (e >= 0.0) & (e <= 1.0)),
    )
