"""The ellipse near which SGP4 stays over a span of time, with a proven bound on how near.

SGP4's position is a point in Kepler's motion, turned into place and stretched a little by J₂. The
ellipse has the secular elements of the span's middle, and all that it leaves out is bounded:

- Turns and the stretch move a point by a share of its radius. Their sum is TURN.
- In the plane, with β² = 1 - e², a point moves by at most (1 + e) δa with the semi-major axis, by
  a (1 + e) / β δλ with the mean argument of latitude, and by a (3 + e) / β |δe| with the
  eccentricity vector. Their sum is OFF.

The lanes run across spans.
"""

import math

from fastprop.kernels.analytic import ellipses
from fastprop.kernels.analytic.sgp4_bounds import bound_shape
from fastprop.kernels.analytic.sgp4_init import J2, J3, RADIUS_KM, Terms, terms_of
from fastprop.kernels.analytic.sgp4_lead import Leads, lead_at
from fastprop.kernels.analytic.sgp4_lunisolar import Changes
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import WIDTH, Lanes, Mask, Vec3, maximum, sqrt, where
from fastprop.kernels.simd.memory import align_stack, like, load_wide, store
from fastprop.kernels.simd.vector_math import polynomial, sincos

# The short-period terms of u, Ω, i and the radius together, in J₂ / p², at any inclination.
_SHORT_PERIOD = 3.5
_STRETCH = 1.01  # the most by which the radius before those terms exceeds that after them
_J3_SHIFT = abs(0.5 * J3 / J2)  # of the eccentricity vector, times p
_MOST_E = 0.95


@kernel
def bound_by_ellipses(
    elements: Floats,
    ages_s: Floats,
    epoch_days: Floats,
    leads: Leads | None,
    edges_s: Floats,
    rows: Floats,
    amplitudes: Floats,
) -> None:
    """Fill (objects, ELLIPSE_ROWS, WIDTH), for the spans between WIDTH + 1 ascending edges."""
    align_stack()
    for i in range(len(elements)):
        terms = terms_of(elements, i)
        begin = (load_wide(edges_s, 0) + ages_s[i]) / 60.0
        end = (load_wide(edges_s, 1) + ages_s[i]) / 60.0
        t, half, furthest = 0.5 * (begin + end), 0.5 * (end - begin), maximum(abs(begin), abs(end))
        shape = bound_shape(begin, end, terms, epoch_days[i], leads, i, amplitudes)
        rates, swings, zero = shape.rates, shape.swings, like(0.0, t)
        lead = zero
        if leads is not None:
            lead = lead_at(t, WIDTH, leads, i)[0]

        # The angles in the middle, and how far each can be from steady motion within the span.
        node_rate, argp_rate = terms.nodedot + rates.node, terms.argpdot + rates.perigee
        node = terms.nodeo + t * (node_rate + terms.nodecf * t) + 7 / 3 * terms.nodedot * lead
        node_drift = abs(node_rate) + 2 * abs(terms.nodecf) * furthest
        node_drift = half * (node_drift + 7 / 3 * abs(terms.nodedot) * shape.lead_rate)
        inclination = terms.inclo + rates.inclination * t
        tilt = abs(rates.inclination) * half + swings.inclination
        argp = terms.argpo + (argp_rate - terms.omgcof) * t - terms.xmcof * (1.0 - terms.delmo)
        argp_drift = abs(argp_rate - terms.omgcof) * half
        argp_drift += abs(terms.xmcof) * ((1.0 + abs(terms.eta)) ** 3 - 1.0)
        rate, lead_gain = terms.mdot + rates.anomaly + argp_rate, terms.mdot + terms.argpdot
        latitude = terms.mo + terms.argpo + rate * t + lead_gain * lead
        latitude += terms.no_unkozai * (t * t) * polynomial(t, terms.templ_cof)
        latitude_drift = half * (_drag_rate(furthest, terms) + abs(lead_gain) * shape.lead_rate)

        a, e = 0.5 * (shape.least_a + shape.most_a), 0.5 * (shape.least_e + shape.most_e)
        j3_shift = _J3_SHIFT / (shape.least_a * (1.0 - shape.most_e * shape.most_e))
        most_e = shape.most_e + j3_shift
        beta2 = 1.0 - most_e * most_e
        least_p = shape.least_a * beta2
        turn, xlcof, regular = _turn_by_sun_and_moon(inclination, tilt, swings, terms)
        turn += node_drift + tilt + _SHORT_PERIOD * J2 / (least_p * least_p)
        along = latitude_drift + swings.anomaly + xlcof * most_e / least_p
        across = shape.most_e - e + e * argp_drift + j3_shift
        off = (1.0 + most_e) * (shape.most_a - a)
        off += a / sqrt(beta2) * ((1.0 + most_e) * along + (3.0 + most_e) * across)
        known = shape.known & regular & (most_e < _MOST_E) & (least_p > 0.9)
        known = known & (zero + shape.n_rate <= 0.0)  # nothing is claimed in a resonance

        e = where(known, e, 0.0)
        _store_axes(rows[i], RADIUS_KM * a, e, inclination, node, argp)
        store(rows[i], ellipses.E, e)
        store(rows[i], ellipses.ANOMALY, where(known, latitude - argp, 0.0))
        store(rows[i], ellipses.RATE, zero + rate / 60.0)
        store(rows[i], ellipses.OFF, where(known, RADIUS_KM * off, math.inf))
        store(rows[i], ellipses.TURN, where(known, _STRETCH * turn, 0.0))


@inline
def _drag_rate(furthest: Lanes, terms: Terms) -> Lanes:
    """A bound on what drag adds to the rate of the mean argument of latitude."""
    c2, c3, c4, c5 = terms.templ_cof
    slope = polynomial(furthest, (2 * abs(c2), 3 * abs(c3), 4 * abs(c4), 5 * abs(c5)))
    return terms.no_unkozai * furthest * slope


@inline
def _turn_by_sun_and_moon(
    inclination: Lanes, tilt: Lanes, swings: Changes, terms: Terms
) -> tuple[Lanes, Lanes, Mask]:
    """The turn by their periodic terms in Ω and ω, a bound on `xlcof`, and where both hold.

    δΩ and its share of δω together turn the orbit by sin i δΩ. Lyddane's form, below 0.2 rad, at
    most doubles that if i stays above 2 δi, and adds up to 2π sin i δi to ω.
    """
    zero = like(0.0, tilt)
    if not terms.is_deep:
        return zero, zero + abs(terms.xlcof), zero < 1.0
    turn = zero + swings.perigee + 2.0 * swings.node + 0.4 * math.pi * swings.inclination
    to_retrograde = math.pi - inclination - tilt  # tan(i / 2) is below 2 over this
    regular = (inclination - tilt > 2.0 * swings.inclination) & (to_retrograde > 0.01)
    return turn, 8.0 * _J3_SHIFT / to_retrograde, regular


@inline
def _store_axes(
    ellipse: Floats, a_km: Lanes, e: Lanes, inclination: Lanes, node: Lanes, argp: Lanes
) -> None:
    (sin_i, cos_i), (sin_n, cos_n), (sin_w, cos_w) = sincos(inclination), sincos(node), sincos(argp)
    to_node, ahead = Vec3(cos_n, sin_n, like(0.0, e)), Vec3(-sin_n * cos_i, cos_n * cos_i, sin_i)
    b_km = a_km * sqrt(1.0 - e * e)
    store(ellipse, ellipses.MAJOR, (a_km * cos_w) * to_node + (a_km * sin_w) * ahead)
    store(ellipse, ellipses.MINOR, (b_km * cos_w) * ahead - (b_km * sin_w) * to_node)
