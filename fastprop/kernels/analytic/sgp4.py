"""Near-Earth SGP4, with the lanes running across one object's times. See sgp4_terms.py."""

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
from fastprop.kernels.simd.jit import inline, kernel
from fastprop.kernels.simd.lanes import (
    WIDTH,
    Array,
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
def _nudge(sin: Lanes, cos: Lanes, angle: Lanes) -> tuple[Lanes, Lanes]:
    """A sine and a cosine after a small angle is added."""
    square = angle * angle
    small_sin = angle * polynomial(square, (1.0, -1 / 6, 1 / 120, -1 / 5040))
    small_cos = polynomial(square, (1.0, -1 / 2, 1 / 24, -1 / 720))
    return sin * small_cos + cos * small_sin, cos * small_cos - sin * small_sin


@inline
def _solve_kepler(mean: Lanes, e: Lanes, ex: Lanes, ey: Lanes) -> tuple[Lanes, Lanes]:
    """sin and cos of the x that solves mean = x - ex sin x + ey cos x, by Halley's method."""
    shift = like(0.0, mean)
    sin, cos, change = shift, shift, shift
    for _ in range(16):
        sin, cos = sincos(mean + shift)
        e_sin, slope = ex * sin - ey * cos, 1.0 - ex * cos - ey * sin
        miss = e_sin - shift
        change = miss * slope / maximum(slope * slope + 0.5 * miss * e_sin, 0.5 * slope * slope)
        size = abs(change)
        # A lane that is done stands still, so its result does not depend on the others.
        going = (e * size * size * size > 1e-12 * slope * slope) | (size > 0.01)
        if not bits(going):
            break
        shift = where(going, minimum(e, maximum(-e, shift + change)), shift)
    return _nudge(sin, cos, change)


@inline
def _state(
    t: Lanes, terms: Terms, start_cube: float, start_sin: float
) -> tuple[Vector, Vector, Lanes, Mask, Mask]:
    """TEME position and velocity at t minutes, the radius, and the failed and the wild lanes."""
    # Secular gravity and drag.
    anomaly = terms.anomaly + terms.anomaly_rate * t
    sin_m, cos_m = sincos(anomaly)
    base = 1.0 + terms.eta * cos_m
    swap = terms.perigee_drag * t + terms.anomaly_drag * (base * base * base - start_cube)
    if bits(abs(swap) > 0.02):
        sin_m = where(abs(swap) > 0.02, sincos(anomaly + swap)[0], _nudge(sin_m, cos_m, swap)[0])
    else:
        sin_m = _nudge(sin_m, cos_m, swap)[0]
    perigee = terms.perigee + terms.perigee_rate * t
    latitude = anomaly + perigee + terms.n * (t * t) * polynomial(t, terms.lead)
    node = terms.node + t * (terms.node_rate + terms.node_drag * t)
    shrink = 1.0 - t * polynomial(t, terms.shrink)
    a, root_a = terms.a * shrink * shrink, math.sqrt(terms.a) * abs(shrink)
    e = terms.e - (terms.e_drag * t + terms.e_wave * (sin_m - start_sin))
    failed = ~((e < 1.0) & (e >= -0.001))
    e = maximum(e, 1e-6)

    # Long-period terms, and Kepler's equation.
    sin_w, cos_w = sincos(perigee - swap)
    inv_p = 1.0 / (a * (1.0 - e * e))
    ex, ey = e * cos_w, e * sin_w + inv_p * terms.long_y
    e2 = ex * ex + ey * ey
    failed = failed | (e2 > 1.0)
    sin, cos = _solve_kepler(latitude + inv_p * terms.long_l * ex, sqrt(e2), ex, ey)
    e_sin, ratio, beta = ex * sin - ey * cos, 1.0 - ex * cos - ey * sin, sqrt(1.0 - e2)
    inv_ratio, inv_root_a, lag = 1.0 / ratio, 1.0 / root_a, e_sin / (1.0 + beta)
    sin_u, cos_u = inv_ratio * (sin - ey - ex * lag), inv_ratio * (cos - ex + ey * lag)

    # Short-period terms.
    sin_2u, cos_2u = 2.0 * sin_u * cos_u, 1.0 - 2.0 * sin_u * sin_u
    inv_p = 1.0 / (a * (1.0 - e2))
    first = 0.5 * J2 * inv_p
    second, wobble = first * inv_p, first * inv_root_a * inv_root_a * inv_root_a
    cos2 = terms.cos_i * terms.cos_i
    p2, sin2 = 3.0 * cos2 - 1.0, 1.0 - cos2
    radius = a * ratio * (1.0 - 1.5 * p2 * second * beta) + 0.5 * sin2 * first * cos_2u
    climb = inv_root_a * inv_ratio * e_sin - sin2 * wobble * sin_2u
    sweep = inv_root_a * inv_ratio * beta + wobble * (sin2 * cos_2u + 1.5 * p2)
    sin_u, cos_u = _nudge(sin_u, cos_u, 0.25 * (1.0 - 7.0 * cos2) * second * sin_2u)
    sin_n, cos_n = sincos(node + 1.5 * terms.cos_i * second * sin_2u)
    tilt = 1.5 * terms.cos_i * terms.sin_i * second * cos_2u
    sin_i, cos_i = _nudge(like(terms.sin_i, t), like(terms.cos_i, t), tilt)

    mx, my = -sin_n * cos_i, cos_n * cos_i
    up = Vec3(mx * sin_u + cos_n * cos_u, my * sin_u + sin_n * cos_u, sin_i * sin_u)
    ahead = Vec3(mx * cos_u - cos_n * sin_u, my * cos_u - sin_n * sin_u, sin_i * cos_u)
    # Long after a decay, sqrt(a) passes through zero and the orbit seems to grow again.
    wild = ~((shrink > 0.0) & (radius < WILD_APOGEES * terms.a * (1.0 + terms.e)))
    wild = wild | (abs(climb) + abs(sweep) > WILD_KM_S / _KM_S)
    velocity = (_KM_S * climb) * up + (_KM_S * sweep) * ahead
    return (RADIUS_KM * radius) * up, velocity, radius, failed, wild


@kernel
def propagate(
    elements: Array, ages_s: Array, schedule: Schedule, states: Array, outcome: Outcome, stop: Array
) -> None:
    """Fly element sets that are `ages_s` old at t = 0. Each ends at the first time that fails."""
    align_stack()
    for i in range(len(elements)):
        first, count, row = schedule.first[i], schedule.count[i], schedule.row[i]
        if count == 0 or stop[0]:
            continue
        terms = terms_of(elements[i])
        if 2.0 * math.pi / terms.n >= DEEP_SPACE_PERIOD_MIN:
            outcome.status[i] = DEEP_SPACE
            continue
        cube, sin = (1.0 + terms.eta * math.cos(terms.anomaly)) ** 3, math.sin(terms.anomaly)
        for done in range(0, count, WIDTH):
            minutes = (load_wide(schedule.times, first + done) + ages_s[i]) / 60.0
            r, v, radius, failed, wild = _state(minutes, terms, cube, sin)
            if done + WIDTH <= count:
                store_states(states, row + done, r, v)
            else:
                put_states(states, row + done, count - done, r, v)
            ended = bits(failed | wild | (radius < 1.0))
            if ended and done + lowest_bit(ended) < count:
                lane = lowest_bit(ended)
                status = SGP4_DECAYED if bits(radius < 1.0) >> lane & 1 else SGP4_DIVERGED
                outcome.status[i] = SGP4_FAILED if bits(failed) >> lane & 1 else status
                outcome.end_s[i] = schedule.times[first + done + lane]
                blank(states, schedule, i, done + lane)
                break
