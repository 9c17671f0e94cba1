"""Kepler's problem in universal variables, for every conic.

With alpha = 1/a, sigma = r₀·v₀ / sqrt(mu) and z = alpha chi², the anomaly chi solves

    sqrt(mu) t = sigma chi² C(z) + (1 - alpha r₀) chi³ S(z) + r₀ chi

whose derivative is the radius. Lagrange's f and g then give the state.
"""

import math
from typing import NamedTuple

from fastprop.kernels.schedule import REENTERED, Outcome, Schedule, blank
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Array


class _Conic(NamedTuple):
    radius: float
    sigma: float
    alpha: float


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
def _at(chi: float, conic: _Conic) -> tuple[float, float, float, float]:
    """sqrt(mu) t, the radius, chi (1 - z S) and chi² C, at an anomaly."""
    c, s = _stumpff(conic.alpha * chi * chi)
    second, third = chi * chi * c, chi * chi * chi * s
    first = chi - conic.alpha * third
    radius = second + conic.sigma * first + conic.radius * (1.0 - conic.alpha * second)
    return conic.radius * first + conic.sigma * second + third, radius, first, second


@routine
def _anomaly(time: float, conic: _Conic) -> float:
    """The anomaly at sqrt(mu) t = `time` ≥ 0, by Newton's method inside a shrinking bracket."""
    low, high = 0.0, math.inf
    chi = min(time / conic.radius, (6.0 * time) ** (1 / 3) + abs(conic.sigma))
    if conic.alpha > 0.0:
        time %= 2.0 * math.pi / conic.alpha**1.5
        chi, high = time * conic.alpha, 2.0 * math.pi / math.sqrt(conic.alpha)
    last = math.inf
    for _ in range(300):
        reached, radius, _first, _second = _at(chi, conic)
        if reached < time:
            low = chi
        else:
            high = chi
        change = (time - reached) / radius
        if abs(change) <= 1e-11 * chi:
            return chi + change
        if not (low < chi + change < high and (abs(change) < last / 2 or high == math.inf)):
            change = (low + high) / 2 - chi
        chi, last = chi + change, abs(change)
    return chi


@inline
def _fall(ground: float, conic: _Conic) -> float:
    """sqrt(mu) t at which the radius first sinks to `ground`; infinite if it never does."""
    root, offset = math.sqrt(abs(conic.alpha)), 1.0 - conic.radius * conic.alpha
    if conic.alpha > 0.0:
        perigee = -math.atan2(conic.sigma * root, offset) % (2.0 * math.pi) / root
    elif conic.alpha < 0.0:
        perigee = -math.atanh(conic.sigma * root / offset) / root
    else:
        perigee = -conic.sigma
    if perigee < 0.0 or not _at(perigee, conic)[1] < ground:
        return math.inf
    above, below = 0.0, perigee
    for _ in range(60):
        middle = (above + below) / 2
        if _at(middle, conic)[1] < ground:
            below = middle
        else:
            above = middle
    return _at(above, conic)[0]


@kernel
def propagate(
    starts: Array,
    direction: float,
    mu: float,
    ground: float,
    schedule: Schedule,
    states: Array,
    outcome: Outcome,
    stop: Array,
) -> None:
    """Fly (n, 6) states until they come within `ground` km of the centre."""
    root_mu = math.sqrt(mu)
    for i in range(len(starts)):
        x, y, z, u, v, w = starts[i]
        radius = math.sqrt(x * x + y * y + z * z)
        # Flying backward is flying forward with the velocity reversed.
        sigma = direction * (x * u + y * v + z * w) / root_mu
        conic = _Conic(radius, sigma, 2.0 / radius - (u * u + v * v + w * w) / mu)
        end = _fall(ground, conic) / root_mu
        for j in range(schedule.count[i]):
            t = direction * schedule.times[schedule.first[i] + j]
            if stop[0]:
                return
            if t > end:
                outcome.status[i], outcome.end_s[i] = REENTERED, direction * end
                blank(states, schedule, i, j)
                break
            _, now, first, second = _at(_anomaly(root_mu * t, conic), conic)
            f, g = 1.0 - second / radius, direction * (radius * first + sigma * second) / root_mu
            f_dot, g_dot = -direction * root_mu * first / (radius * now), 1.0 - second / now
            for axis in range(3):
                r0, v0 = starts[i, axis], starts[i, 3 + axis]
                states[schedule.row[i] + j, axis] = f * r0 + g * v0
                states[schedule.row[i] + j, 3 + axis] = f_dot * r0 + g_dot * v0
