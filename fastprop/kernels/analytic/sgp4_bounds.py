"""Bounds on the radius that SGP4 gives over spans of time, by interval arithmetic on its formulas.

With p = a (1 - e²), where e includes the long-period term of J₃, that radius is

    a (1 - e cos E) (1 - (3/4) J₂ (3 cos²i - 1) sqrt(1 - e²) / p²) + (J₂ / 4p) sin²i cos 2u

Each factor is bounded over the span, and each sine and cosine by 1. The lanes run across spans.
"""

import math
from typing import NamedTuple

from fastprop.kernels.analytic.sgp4 import WILD_APOGEES
from fastprop.kernels.analytic.sgp4_init import J2, J3, RADIUS_KM, Terms, terms_of
from fastprop.kernels.analytic.sgp4_lead import Leads, e_per_growth, rate_bounds
from fastprop.kernels.analytic.sgp4_lunisolar import Body, Changes, secular_rates, sun_and_moon
from fastprop.kernels.analytic.sgp4_mean import LEAST_E, LEAST_VALID_E, inverse_cube_root
from fastprop.kernels.analytic.sgp4_resonance import TERMS, resonance_of
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Lanes, Mask, maximum, minimum, sqrt, where
from fastprop.kernels.simd.memory import like, load_wide, peek, store
from fastprop.kernels.simd.vector_math import polynomial

_TAME = 0.05  # beyond this relative change of sqrt(a), or of n, nothing is claimed
# A step of a resonance changes n by no more than this many times Σ|D| a minute: 1 for ṅ, and less
# than 2 for the term of its derivative, since |k λ̇| stays under 4/720 while n is tame.
_STEP_GAIN = 3.0


class Shape(NamedTuple):
    """Bounds on the mean a and e over spans, and what else went into them."""

    least_a: Lanes
    most_a: Lanes
    least_e: Lanes
    most_e: Lanes
    known: Mask  # where the bounds hold, and e is valid
    lead_rate: Lanes  # the most |τ'|
    rates: Changes  # secular, by the Sun and the Moon
    swings: Changes  # the most that their periodic terms can be
    n_rate: float  # the most relative change of n in a minute, by a resonance


@kernel
def bound_radius(
    elements: Floats,
    ages_s: Floats,
    epoch_days: Floats,
    leads: Leads | None,
    edges_s: Floats,
    lowest_km: Floats,
    highest_km: Floats,
    amplitudes: Floats,
) -> None:
    """Fill two (objects, WIDTH) arrays, for the spans between WIDTH + 1 ascending edges.

    Where SGP4 might fail or diverge within a span, its bounds are 0 and infinity.
    """
    for i in range(len(elements)):
        terms = terms_of(elements, i)
        begin = (load_wide(edges_s, 0) + ages_s[i]) / 60.0
        end = (load_wide(edges_s, 1) + ages_s[i]) / 60.0
        shape = bound_shape(begin, end, terms, epoch_days[i], leads, i, amplitudes)
        low, high, elliptic = _radius(shape.least_a, shape.most_a, shape.most_e, terms)
        known = shape.known & elliptic & (low > 1.0)
        known = known & (high < WILD_APOGEES * terms.ao * (1.0 + terms.ecco))
        store(lowest_km, i, where(known, RADIUS_KM * low, 0.0))
        store(highest_km, i, where(known, RADIUS_KM * high, math.inf))


@routine
def bound_shape(
    begin: Lanes,
    end: Lanes,
    terms: Terms,
    epoch_days: float,
    leads: Leads | None,
    i: int,
    amplitudes: Floats,
) -> Shape:
    """Of object i, between two times in minutes from its epoch."""
    rates = swings = Changes(0.0, 0.0, 0.0, 0.0, 0.0)
    n_rate = 0.0
    if terms.is_deep:
        sun, moon = sun_and_moon(terms, epoch_days)
        rates = secular_rates(terms, sun, moon)
        swings = _with_swings(_with_swings(swings, sun), moon)
        resonance_of(terms, rates, epoch_days, amplitudes)
        for k in range(TERMS):
            n_rate += _STEP_GAIN * abs(peek(amplitudes, k)) / terms.no_unkozai

    least_a, most_a, tame = _semi_major_axis(begin, end, terms, n_rate)
    e, e_rate = terms.ecco + terms.bstar_cc5 * terms.sinmao, rates.e - terms.bstar_cc4
    least_e = e + minimum(e_rate * begin, e_rate * end) - abs(terms.bstar_cc5)
    most_e = maximum(e + maximum(e_rate * begin, e_rate * end) + abs(terms.bstar_cc5), LEAST_E)
    valid = (least_e > LEAST_VALID_E) & (maximum(least_e, LEAST_E) > swings.e)
    least_e, most_e, lead_rate = least_e - swings.e, most_e + swings.e, like(0.0, begin)
    if leads is not None:
        least_rate, most_rate = rate_bounds(begin, end, leads, i)
        lead_rate = maximum(-least_rate, most_rate)
        tame = tame & (lead_rate < _TAME)
        least, most = inverse_cube_root(1.0 + most_rate), inverse_cube_root(1.0 + least_rate)
        least_a, most_a = least_a * least * least, most_a * most * most
        least_e -= e_per_growth(most_e) * maximum(1.0 - least * least, 0.0)
        most_e += e_per_growth(most_e) * maximum(most * most - 1.0, 0.0)
    least_e = maximum(least_e, 0.0)
    return Shape(least_a, most_a, least_e, most_e, tame & valid, lead_rate, rates, swings, n_rate)


@inline
def _with_swings(total: Changes, body: Body) -> Changes:
    """`total` and the most that a body's long-period terms can be."""
    a, b, c = body.of_f2, body.of_f3, body.of_sin
    return Changes(
        total.e + 0.25 * math.hypot(a.e, b.e),
        total.inclination + 0.25 * math.hypot(a.inclination, b.inclination),
        total.anomaly + 0.25 * math.hypot(a.anomaly, b.anomaly) + abs(c.anomaly),
        total.perigee + 0.25 * math.hypot(a.perigee, b.perigee) + abs(c.perigee),
        total.node + 0.25 * math.hypot(a.node, b.node),
    )


@inline
def _semi_major_axis(
    begin: Lanes, end: Lanes, terms: Terms, n_rate: float
) -> tuple[Lanes, Lanes, Mask]:
    """Its least and its most between two times, and whether they are tame."""
    middle, furthest = 0.5 * (begin + end), maximum(abs(begin), abs(end))
    c1, d2, d3, d4 = terms.tempa_cof
    steepest = polynomial(furthest, (abs(c1), 2 * abs(d2), 3 * abs(d3), 4 * abs(d4)))
    tempa, swing = 1.0 - middle * polynomial(middle, terms.tempa_cof), steepest * (end - middle)
    resonant = n_rate * furthest  # bounds the relative change of n, and so that of a
    least = terms.ao * (tempa - swing) * (tempa - swing) * (1.0 - resonant)
    most = terms.ao * (tempa + swing) * (tempa + swing) * (1.0 + resonant)
    return least, most, (abs(tempa - 1.0) + swing < _TAME) & (resonant < _TAME)


@inline
def _radius(
    least_a: Lanes, most_a: Lanes, mean_e: Lanes, terms: Terms
) -> tuple[Lanes, Lanes, Mask]:
    """The least and the most radius, and whether the orbit is an ellipse for certain."""
    # In deep space the inclination moves, and any is allowed for.
    con41 = 3.0 * terms.cosio * terms.cosio - 1.0
    least_con41, most_con41, sini = (
        (-1.0, 2.0, 1.0) if terms.is_deep else (con41, con41, terms.sinio)
    )
    e = mean_e + abs(0.5 * J3 / J2 * sini) / (least_a * (1.0 - mean_e * mean_e))
    least_p = least_a * (1.0 - e * e)
    strong, weak = (
        0.75 * J2 / (least_p * least_p),
        0.75 * J2 * sqrt(1.0 - e * e) / (most_a * most_a),
    )
    ripple = 0.25 * J2 * sini * sini / least_p
    low = least_a * (1.0 - e) * (1.0 - maximum(most_con41 * strong, most_con41 * weak))
    high = most_a * (1.0 + e) * (1.0 - minimum(least_con41 * strong, least_con41 * weak))
    return low - ripple, high + ripple, (mean_e < 1.0) & (e < 1.0)
