"""Kepler's problem in universal variables, for every conic.

With alpha = 1/a, sigma = r₀·v₀ / sqrt(mu) and z = alpha chi², the anomaly chi solves

    sqrt(mu) t = sigma chi² C(z) + (1 - alpha r₀) chi³ S(z) + r₀ chi

whose derivative is the radius. Lagrange's f and g then give the state.
"""

import math
from typing import NamedTuple

from fastprop.kernels.schedule import REENTERED, Outcome, Schedule, blank
from fastprop.kernels.simd.arrays import Floats, StopFlag
from fastprop.kernels.simd.jit import inline, kernel, routine


class _Conic(NamedTuple):
    radius: float
    sigma: float
    alpha: float


class _Point(NamedTuple):
    """A place on a conic. u1 and u2 are Battin's universal functions."""

    time: float  # sqrt(mu) t
    radius: float
    u1: float  # chi (1 - z S)
    u2: float  # chi² C


@inline
def _stumpff(z: float) -> tuple[float, float]:
    """C(z) and S(z)."""
    if z > 1.0:
        x = math.sqrt(z)
        return 2.0 * math.sin(x / 2) ** 2 / z, (x - math.sin(x)) / (x * z)
    if z < -1.0:
        x = math.sqrt(-z)
        return (1.0 - math.cosh(x)) / z, (x - math.sinh(x)) / (x * z)
    c = s = 1.0
    for k in range(18, 0, -2):
        c = 1.0 - z * c / ((k + 1) * (k + 2))
        s = 1.0 - z * s / ((k + 2) * (k + 3))
    return c / 2, s / 6


@routine
def _point_at(chi: float, conic: _Conic) -> _Point:
    c, s = _stumpff(conic.alpha * chi * chi)
    u2, u3 = chi * chi * c, chi * chi * chi * s
    u1 = chi - conic.alpha * u3
    radius = u2 + conic.sigma * u1 + conic.radius * (1.0 - conic.alpha * u2)
    return _Point(conic.radius * u1 + conic.sigma * u2 + u3, radius, u1, u2)


@routine
def _anomaly(time: float, conic: _Conic) -> float:
    """The anomaly at sqrt(mu) t = `time` ≥ 0, by Newton's method inside a shrinking bracket."""
    low, high = 0.0, math.inf
    chi = min(time / conic.radius, (6.0 * abs(time)) ** (1 / 3) + abs(conic.sigma))
    if conic.alpha > 0.0:
        time %= 2.0 * math.pi / conic.alpha**1.5
        chi, high = time * conic.alpha, 2.0 * math.pi / math.sqrt(conic.alpha)
    last_change = math.inf
    for _ in range(300):
        point = _point_at(chi, conic)
        if point.time < time:
            low = chi
        else:
            high = chi
        change = (time - point.time) / point.radius
        if abs(change) <= 1e-11 * chi:
            return chi + change
        if not (low < chi + change < high and (abs(change) < last_change / 2 or high == math.inf)):
            change = (low + high) / 2 - chi
        chi, last_change = chi + change, abs(change)
    return chi


@inline
def _reentry_time(reentry_radius: float, conic: _Conic) -> float:
    """sqrt(mu) t at which the radius first sinks to `reentry_radius`; infinite if it never does."""
    root, offset = math.sqrt(abs(conic.alpha)), 1.0 - conic.radius * conic.alpha
    if conic.alpha > 0.0:
        perigee = -math.atan2(conic.sigma * root, offset) % (2.0 * math.pi) / root
    elif conic.alpha < 0.0:
        perigee = -math.atanh(conic.sigma * root / offset) / root
    else:
        perigee = -conic.sigma
    if perigee < 0.0 or not _point_at(perigee, conic).radius < reentry_radius:
        return math.inf
    above, below = 0.0, perigee
    for _ in range(60):
        middle = (above + below) / 2
        if _point_at(middle, conic).radius < reentry_radius:
            below = middle
        else:
            above = middle
    return _point_at(above, conic).time


@kernel
def propagate(
    initial_states: Floats,
    direction: float,
    mu: float,
    reentry_radius: float,
    schedule: Schedule,
    states: Floats,
    outcome: Outcome,
    stop: StopFlag,
) -> None:
    """Propagate (n, 6) states until they come within `reentry_radius` km of the centre."""
    root_mu = math.sqrt(mu)
    for i in range(len(initial_states)):
        x, y, z, u, v, w = initial_states[i]
        radius = math.sqrt(x * x + y * y + z * z)
        # Going backward is going forward with the velocity reversed.
        sigma = direction * (x * u + y * v + z * w) / root_mu
        conic = _Conic(radius, sigma, 2.0 / radius - (u * u + v * v + w * w) / mu)
        end = _reentry_time(reentry_radius, conic) / root_mu
        for j in range(schedule.count[i]):
            t = direction * schedule.times[schedule.first[i] + j]
            if stop[0]:
                return
            if t > end:
                outcome.status[i], outcome.end_s[i] = REENTERED, direction * end
                blank(states, schedule, i, j)
                break
            point = _point_at(_anomaly(root_mu * t, conic), conic)
            f = 1.0 - point.u2 / radius
            g = direction * (radius * point.u1 + sigma * point.u2) / root_mu
            f_dot = -direction * root_mu * point.u1 / (radius * point.radius)
            g_dot = 1.0 - point.u2 / point.radius
            for axis in range(3):
                r0, v0 = initial_states[i, axis], initial_states[i, 3 + axis]
                states[schedule.row[i] + j, axis] = f * r0 + g * v0
                states[schedule.row[i] + j, 3 + axis] = f_dot * r0 + g_dot * v0
