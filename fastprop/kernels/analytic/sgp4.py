"""SGP4, with the lanes running across one object's times.

Names follow the routine `sgp4` in Vallado's code; sgp4_init.py has the references and the units.
"""

from fastprop.kernels.analytic import sgp4_mean
from fastprop.kernels.analytic.sgp4_init import J2, KE, RADIUS_KM, Terms, terms_of
from fastprop.kernels.analytic.sgp4_lead import Leads, with_lead
from fastprop.kernels.analytic.sgp4_lunisolar import secular_rates, sun_and_moon
from fastprop.kernels.analytic.sgp4_mean import MeanElements
from fastprop.kernels.analytic.sgp4_resonance import Integral, integrate, resonance_of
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
from fastprop.kernels.simd.vector_math import add_angle, add_small_angle, sincos

WILD_APOGEES = 2.0  # output beyond this many times the apogee's radius belongs to no orbit
WILD_KM_S = 20.0  # nor does output this fast
_KM_S = RADIUS_KM * KE / 60.0


@inline
def solve_kepler(u: Lanes, el: Lanes, axnl: Lanes, aynl: Lanes) -> tuple[Lanes, Lanes]:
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
    return add_small_angle(sin, cos, change)


@inline
def _state(mean: MeanElements, terms: Terms) -> tuple[Vector, Vector, Lanes, Mask, Mask]:
    """TEME position and velocity, the radius, and the lanes that have failed and diverged."""
    # Long-period terms, and Kepler's equation.
    am, em, sinio, cosio = mean.root_a * mean.root_a, mean.e, mean.sini, mean.cosi
    sin_argp, cos_argp = sincos(mean.argp)
    inv_p = 1.0 / (am * (1.0 - em * em))
    axnl = em * cos_argp
    aynl = em * sin_argp + inv_p * mean.aycof
    el2 = axnl * axnl + aynl * aynl
    failed = mean.failed | (el2 > 1.0)
    u = mean.latitude + inv_p * mean.xlcof * axnl
    sineo1, coseo1 = solve_kepler(u, sqrt(el2), axnl, aynl)
    esine = axnl * sineo1 - aynl * coseo1
    r_over_a = 1.0 - axnl * coseo1 - aynl * sineo1
    betal = sqrt(1.0 - el2)
    a_over_r, inv_root_am = 1.0 / r_over_a, 1.0 / abs(mean.root_a)
    temp = esine / (1.0 + betal)
    sinu = a_over_r * (sineo1 - aynl - axnl * temp)
    cosu = a_over_r * (coseo1 - axnl + aynl * temp)

    # Short-period terms. mrt is the radius, mvt its rate, and rvdot the transverse speed.
    sin2u, cos2u = 2.0 * sinu * cosu, 1.0 - 2.0 * sinu * sinu
    inv_pl = 1.0 / (am * (1.0 - el2))
    temp1 = 0.5 * J2 * inv_pl
    temp2 = temp1 * inv_pl
    nm_temp1 = temp1 * inv_root_am * inv_root_am * inv_root_am
    cosio2 = cosio * cosio
    con41, x1mth2 = 3.0 * cosio2 - 1.0, 1.0 - cosio2
    mrt = am * r_over_a * (1.0 - 1.5 * con41 * temp2 * betal) + 0.5 * x1mth2 * temp1 * cos2u
    mvt = inv_root_am * a_over_r * esine - x1mth2 * nm_temp1 * sin2u
    rvdot = inv_root_am * a_over_r * betal + nm_temp1 * (x1mth2 * cos2u + 1.5 * con41)
    sinsu, cossu = add_angle(sinu, cosu, 0.25 * (1.0 - 7.0 * cosio2) * temp2 * sin2u)
    snod, cnod = sincos(mean.node + 1.5 * cosio * temp2 * sin2u)
    delta_i = 1.5 * cosio * sinio * temp2 * cos2u
    sini, cosi = add_angle(sinio, cosio, delta_i)

    # The report's unit vectors U and V.
    xmx, xmy = -snod * cosi, cnod * cosi
    radial = Vec3(xmx * sinsu + cnod * cossu, xmy * sinsu + snod * cossu, sini * sinsu)
    transverse = Vec3(xmx * cossu - cnod * sinsu, xmy * cossu - snod * sinsu, sini * cossu)
    # Long after a decay, sqrt(a) passes through zero and the orbit seems to grow again.
    diverged = ~((mean.root_a > 0.0) & (mrt < WILD_APOGEES * terms.ao * (1.0 + terms.ecco)))
    diverged = diverged | (abs(mvt) + abs(rvdot) > WILD_KM_S / _KM_S)
    velocity = (_KM_S * mvt) * radial + (_KM_S * rvdot) * transverse
    return (RADIUS_KM * mrt) * radial, velocity, mrt, failed, diverged


@inline
def _put(
    mean: MeanElements,
    terms: Terms,
    schedule: Schedule,
    i: int,
    done: int,
    states: Floats,
    outcome: Outcome,
) -> bool:
    """Write object i's states after the first `done`, and say whether it has ended among them."""
    r, v, radius, failed, diverged = _state(mean, terms)
    row, left = schedule.row[i] + done, schedule.count[i] - done
    if left >= WIDTH:
        store_states(states, row, r, v)
    else:
        put_states(states, row, left, r, v)
    lane = lowest_bit(bits(failed | diverged | (radius < 1.0)) | 1 << min(left, WIDTH))
    if lane == min(left, WIDTH):
        return False
    if bits(failed) >> lane & 1:
        outcome.status[i] = SGP4_FAILED
    elif bits(radius < 1.0) >> lane & 1:
        outcome.status[i] = SGP4_DECAYED
    else:
        outcome.status[i] = SGP4_DIVERGED
    outcome.end_s[i] = schedule.times[schedule.first[i] + done + lane]
    blank(states, schedule, i, done + lane)
    return True


@kernel
def propagate(
    elements: Floats,
    ages_s: Floats,
    epoch_days: Floats,
    leads: Leads | None,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
    amplitudes: Floats,
    stop: StopFlag,
) -> None:
    """Propagate element sets that are `ages_s` old at t = 0. Each ends where it first fails.

    `epoch_days` count from 1949-12-31, and `amplitudes` is room for WIDTH numbers. It is compiled
    apart for forecasts, so plain SGP4 pays nothing for their `leads`.
    """
    align_stack()
    for i in range(len(elements)):
        first, count = schedule.first[i], schedule.count[i]
        if count == 0 or stop[0]:
            continue
        terms = terms_of(elements, i)
        if not terms.is_deep:
            for done in range(0, count, WIDTH):
                t = (load_wide(schedule.times, first + done) + ages_s[i]) / 60.0
                mean = sgp4_mean.near_earth(t, terms)
                if leads is not None:
                    mean = with_lead(mean, t, count - done, terms, leads, i)
                if _put(mean, terms, schedule, i, done, states, outcome):
                    break
            continue

        sun, moon = sun_and_moon(terms, epoch_days[i])
        rates = secular_rates(terms, sun, moon)
        resonance = resonance_of(terms, rates, epoch_days[i], amplitudes)
        integral = Integral(0.0, 0.0, 0.0)
        for done in range(0, count, WIDTH):
            t = (load_wide(schedule.times, first + done) + ages_s[i]) / 60.0
            more_n = more_m = like(0.0, t)
            if resonance.revolutions:
                wanted = (1 << min(count - done, WIDTH)) - 1
                more_n, more_m, integral = integrate(
                    t, wanted, integral, resonance, terms, amplitudes
                )
                # λ holds the node, so what drag adds to that comes off the anomaly.
                more_m -= (resonance.revolutions * terms.nodecf) * t * t
            mean = sgp4_mean.deep_space(t, terms, sun, moon, rates, more_n, more_m)
            if leads is not None:
                mean = with_lead(mean, t, count - done, terms, leads, i)
            if _put(mean, terms, schedule, i, done, states, outcome) or stop[0]:
                break
