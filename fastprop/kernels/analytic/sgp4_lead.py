"""A forecast's lead τ(t): how far an object is ahead of SGP4 along its track, as a time.

To gain on SGP4 an orbit must be lower, so its mean motion is 1 + τ' times SGP4's. The node turns
as n^(7/3). An eccentric orbit changes at its apogee, as it does under drag.
"""

from typing import NamedTuple

from fastprop.kernels.analytic.sgp4_init import Terms
from fastprop.kernels.analytic.sgp4_mean import LEAST_E, MeanElements, inverse_cube_root
from fastprop.kernels.simd.arrays import Floats, Ints
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import (
    WIDTH,
    Lanes,
    bits,
    floor,
    lane_of,
    lowest_bit,
    maximum,
    minimum,
    where,
)
from fastprop.kernels.simd.memory import like

_HALF_ECCENTRIC = 0.015  # the e at which an orbit keeps its perigee by half
_STEEPEST = 0.5  # a τ' beyond this belongs to no orbit


class Leads(NamedTuple):
    """Per object: a uniform cubic B-spline from its epoch, which goes on straight at both ends."""

    steps_min: Floats
    intervals: Ints
    splines_min: Floats  # (objects, at least intervals + 3)


@inline
def with_lead(
    mean: MeanElements, t: Lanes, count: int, terms: Terms, leads: Leads, i: int
) -> MeanElements:
    """Object i's mean elements at t minutes, in the first `count` lanes."""
    lead, rate = lead_at(t, count, leads, i)
    shrink = inverse_cube_root(1.0 + rate)
    return MeanElements(
        root_a=mean.root_a * shrink,
        e=maximum(
            mean.e + (1.0 - mean.e) * e_per_growth(mean.e) * (shrink * shrink - 1.0), LEAST_E
        ),
        sini=mean.sini,
        cosi=mean.cosi,
        node=mean.node + (7 / 3 * terms.nodedot) * lead,
        argp=mean.argp,
        latitude=mean.latitude + (terms.mdot + terms.argpdot) * lead,
        aycof=mean.aycof,
        xlcof=mean.xlcof,
        failed=mean.failed | ~(abs(rate) < _STEEPEST),
    )


@inline
def e_per_growth(e: Lanes) -> Lanes:
    """The share of the change of e that would keep the perigee."""
    return e / (e + _HALF_ECCENTRIC)


@inline
def lead_at(t: Lanes, count: int, leads: Leads, i: int) -> tuple[Lanes, Lanes]:
    """τ and τ'."""
    per_step, intervals = 1.0 / leads.steps_min[i], float(leads.intervals[i])
    steps = t * per_step
    inside = minimum(maximum(steps, 0.0), intervals)
    interval = minimum(floor(inside), intervals - 1.0)
    u = inside - interval
    c0 = c1 = c2 = c3 = like(0.0, t)
    wanted = (1 << min(count, WIDTH)) - 1
    while wanted:  # most often once
        k = int(lane_of(interval, lowest_bit(wanted)))
        here, spline = abs(interval - float(k)) < 0.5, leads.splines_min
        c0, c1 = where(here, spline[i, k], c0), where(here, spline[i, k + 1], c1)
        c2, c3 = where(here, spline[i, k + 2], c2), where(here, spline[i, k + 3], c3)
        wanted &= ~bits(here)
    first, second = 0.5 * (c2 - c0), c0 - 2.0 * c1 + c2
    third = c3 - c0 + 3.0 * (c1 - c2)
    value = c1 + second * (1 / 6) + u * (first + u * (0.5 * second + u * third * (1 / 6)))
    slope = first + u * (second + 0.5 * u * third)
    return value + slope * (steps - inside), slope * per_step


@inline
def rate_bounds(begin: Lanes, end: Lanes, leads: Leads, i: int) -> tuple[Lanes, Lanes]:
    """The least and the most τ' over ascending spans.

    In each interval it is a weighted mean of the three differences of its four coefficients.
    """
    per_step, last = 1.0 / leads.steps_min[i], leads.intervals[i] - 1.0
    low = minimum(maximum(floor(begin * per_step), 0.0), last)
    high = minimum(maximum(floor(end * per_step), 0.0), last) + 2.0
    least, most = like(1e300, begin), like(-1e300, begin)
    for k in range(int(lane_of(low, 0)), int(lane_of(high, WIDTH - 1)) + 1):
        rate = (leads.splines_min[i, k + 1] - leads.splines_min[i, k]) * per_step
        counts = (low < k + 0.5) & (high > k - 0.5)
        least = where(counts, minimum(least, rate), least)
        most = where(counts, maximum(most, rate), most)
    return least, most
