"""Near-Earth SGP4, with the lanes running across one object's times.

Names follow the routine `sgp4` in Vallado's code; sgp4_init.py has the references and the units.
"""

import math

from fastprop.kernels.analytic.sgp4_init import (
    DEEP_SPACE_PERIOD_MIN,
    J2,
    KE,
    RADIUS_KM,
    Terms,
    terms_of,
)
from fastprop.kernels.schedule import (
    SGP4_DECAYED,
    SGP4_DIVERGED,
    SGP4_FAILED,
    Outcome,
    Schedule,
    blank,
    put_states,
)
from fastprop.kernels.simd.arrays import Floats, StopFlag
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import (
    WIDTH,
    Lanes,
    Mask,
    Vec3,
    Vector,
    bits,
    lowest_bit,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastprop.kernels.simd.memory import align_stack, like, load_wide, store_states
from fastprop.kernels.simd.vector_math import polynomial, sincos

DEEP_SPACE = -1  # not a status: the object is left to the caller
WILD_APOGEES = 2.0  # output beyond this many times the apogee's radius belongs to no orbit
WILD_KM_S = 20.0  # nor does output this fast
_KM_S = RADIUS_KM * KE / 60.0


@inline
def _add_small_angle(sin: Lanes, cos: Lanes, angle: Lanes) -> tuple[Lanes, Lanes]:
    """A sine and a cosine after a small angle is added."""
    square = angle * angle
    small_sin = angle * polynomial(square, (1.0, -1 / 6, 1 / 120, -1 / 5040))
    small_cos = polynomial(square, (1.0, -1 / 2, 1 / 24, -1 / 720))
    return sin * small_cos + cos * small_sin, cos * small_cos - sin * small_sin


@inline
def _solve_kepler(u: Lanes, el: Lanes, axnl: Lanes, aynl: Lanes) -> tuple[Lanes, Lanes]:
    """sin and cos of the x = E + ω in u = x - axnl sin x + aynl cos x, by Halley's method."""
    x_minus_u = like(0.0, u)
    sin, cos, change = x_minus_u, x_minus_u, x_minus_u
    for _ in range(16):
        sin, cos = sincos(u + x_minus_u)
        esine = axnl * sin - aynl * cos
        slope = 1.0 - axnl * cos - aynl * sin
        error = esine - x_minus_u
        change = error * slope / maximum(slope * slope + 0.5 * error * esine, 0.5 * slope * slope)
        size = abs(change)
        # A lane that is done stands still, so its result does not depend on the others.
        active = (el * size * size * size > 1e-12 * slope * slope) | (size > 0.01)
        if not bits(active):
            break
        x_minus_u = where(active, minimum(el, maximum(-el, x_minus_u + change)), x_minus_u)
    return _add_small_angle(sin, cos, change)


@inline
def _state(
    t: Lanes, terms: Terms, delmo: float, sinmao: float
) -> tuple[Vector, Vector, Lanes, Mask, Mask]:
    """At t minutes: TEME position and velocity, the radius, and the failed and diverged lanes."""
    # Secular gravity and drag.
    xmdf = terms.mo + terms.mdot * t
    sin_m, cos_m = sincos(xmdf)
    delmtemp = 1.0 + terms.eta * cos_m
    # δω + δM, which drag takes from the argument of perigee and adds to the mean anomaly.
    delta = terms.omgcof * t + terms.xmcof * (delmtemp * delmtemp * delmtemp - delmo)
    large = abs(delta) > 0.02
    if bits(large):
        sin_m = where(large, sincos(xmdf + delta)[0], _add_small_angle(sin_m, cos_m, delta)[0])
    else:
        sin_m = _add_small_angle(sin_m, cos_m, delta)[0]
    argpdf = terms.argpo + terms.argpdot * t
    mean_latitude = xmdf + argpdf + terms.no_unkozai * (t * t) * polynomial(t, terms.templ_cof)
    nodem = terms.nodeo + t * (terms.nodedot + terms.nodecf * t)
    tempa = 1.0 - t * polynomial(t, terms.tempa_cof)
    am = terms.ao * tempa * tempa
    root_am = math.sqrt(terms.ao) * abs(tempa)
    em = terms.ecco - (terms.bstar_cc4 * t + terms.bstar_cc5 * (sin_m - sinmao))
    failed = ~((em < 1.0) & (em >= -0.001))
    em = maximum(em, 1e-6)

    # Long-period terms, and Kepler's equation.
    sin_argp, cos_argp = sincos(argpdf - delta)
    inv_p = 1.0 / (am * (1.0 - em * em))
    axnl = em * cos_argp
    aynl = em * sin_argp + inv_p * terms.aycof
    el2 = axnl * axnl + aynl * aynl
    failed = failed | (el2 > 1.0)
    u = mean_latitude + inv_p * terms.xlcof * axnl
    sineo1, coseo1 = _solve_kepler(u, sqrt(el2), axnl, aynl)
    esine = axnl * sineo1 - aynl * coseo1
    r_over_a = 1.0 - axnl * coseo1 - aynl * sineo1
    betal = sqrt(1.0 - el2)
    a_over_r, inv_root_am = 1.0 / r_over_a, 1.0 / root_am
    temp = esine / (1.0 + betal)
    sinu = a_over_r * (sineo1 - aynl - axnl * temp)
    cosu = a_over_r * (coseo1 - axnl + aynl * temp)

    # Short-period terms. mrt is the radius, mvt its rate, and rvdot the transverse speed.
    sin2u, cos2u = 2.0 * sinu * cosu, 1.0 - 2.0 * sinu * sinu
    inv_pl = 1.0 / (am * (1.0 - el2))
    temp1 = 0.5 * J2 * inv_pl
    temp2 = temp1 * inv_pl
    nm_temp1 = temp1 * inv_root_am * inv_root_am * inv_root_am
    cosio2 = terms.cosio * terms.cosio
    con41, x1mth2 = 3.0 * cosio2 - 1.0, 1.0 - cosio2
    mrt = am * r_over_a * (1.0 - 1.5 * con41 * temp2 * betal) + 0.5 * x1mth2 * temp1 * cos2u
    mvt = inv_root_am * a_over_r * esine - x1mth2 * nm_temp1 * sin2u
    rvdot = inv_root_am * a_over_r * betal + nm_temp1 * (x1mth2 * cos2u + 1.5 * con41)
    sinsu, cossu = _add_small_angle(sinu, cosu, 0.25 * (1.0 - 7.0 * cosio2) * temp2 * sin2u)
    snod, cnod = sincos(nodem + 1.5 * terms.cosio * temp2 * sin2u)
    delta_i = 1.5 * terms.cosio * terms.sinio * temp2 * cos2u
    sini, cosi = _add_small_angle(like(terms.sinio, t), like(terms.cosio, t), delta_i)

    # The report's unit vectors U and V.
    xmx, xmy = -snod * cosi, cnod * cosi
    radial = Vec3(xmx * sinsu + cnod * cossu, xmy * sinsu + snod * cossu, sini * sinsu)
    transverse = Vec3(xmx * cossu - cnod * sinsu, xmy * cossu - snod * sinsu, sini * cossu)
    # Long after a decay, sqrt(a) passes through zero and the orbit seems to grow again.
    diverged = ~((tempa > 0.0) & (mrt < WILD_APOGEES * terms.ao * (1.0 + terms.ecco)))
    diverged = diverged | (abs(mvt) + abs(rvdot) > WILD_KM_S / _KM_S)
    velocity = (_KM_S * mvt) * radial + (_KM_S * rvdot) * transverse
    return (RADIUS_KM * mrt) * radial, velocity, mrt, failed, diverged


@kernel
def propagate(
    elements: Floats,
    ages_s: Floats,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
    stop: StopFlag,
) -> None:
    """Propagate element sets that are `ages_s` old at t = 0. Each ends where it first fails."""
    align_stack()
    for i in range(len(elements)):
        first, count, row = schedule.first[i], schedule.count[i], schedule.row[i]
        if count == 0 or stop[0]:
            continue
        terms = terms_of(elements[i])
        if 2.0 * math.pi / terms.no_unkozai >= DEEP_SPACE_PERIOD_MIN:
            outcome.status[i] = DEEP_SPACE
            continue
        delmo = (1.0 + terms.eta * math.cos(terms.mo)) ** 3
        sinmao = math.sin(terms.mo)
        for done in range(0, count, WIDTH):
            minutes = (load_wide(schedule.times, first + done) + ages_s[i]) / 60.0
            r, v, radius, failed, diverged = _state(minutes, terms, delmo, sinmao)
            if done + WIDTH <= count:
                store_states(states, row + done, r, v)
            else:
                put_states(states, row + done, count - done, r, v)
            ended = bits(failed | diverged | (radius < 1.0))
            if ended and done + lowest_bit(ended) < count:
                lane = lowest_bit(ended)
                if bits(failed) >> lane & 1:
                    outcome.status[i] = SGP4_FAILED
                elif bits(radius < 1.0) >> lane & 1:
                    outcome.status[i] = SGP4_DECAYED
                else:
                    outcome.status[i] = SGP4_DIVERGED
                outcome.end_s[i] = schedule.times[first + done + lane]
                blank(states, schedule, i, done + lane)
                break
