"""What polynomials through a segment's rows tell of it: its roughness, its error, a velocity."""

import math

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.constants import MU_KM3_S2
from fastprop._io.read.ephemerides.segment import Segment, lengths

ORDER = 7  # of the differences that show a jump; odd, so that they are centred on a step
_SAMPLE = 48  # rows that are left out in turn


def seconds_of(segment: Segment) -> Floats:
    """From its first row."""
    return (segment.instants - segment.instants[0]) / time.NS


def jumps(times_s: Floats, values: Floats) -> Floats:
    """For each step, about the size of a jump in it that would explain the differences there.

    The first and the last ORDER // 2 steps get 0.
    """
    sizes, half = np.zeros(len(times_s) - 1), ORDER // 2
    if len(times_s) > ORDER:
        rows = np.ascontiguousarray(values.T)
        for k in range(1, ORDER + 1):
            rows = (rows[:, 1:] - rows[:, :-1]) * (k / (times_s[k:] - times_s[:-k]))
        mean_step_s = (times_s[ORDER:] - times_s[:-ORDER]) / ORDER
        sizes[half:-half] = lengths(rows.T) * mean_step_s**ORDER / math.comb(ORDER - 1, half)
    return sizes


def error_km(segment: Segment) -> tuple[float, int]:
    """The largest miss of a row by the polynomial through its neighbours, and that row.

    The rows tried are evenly spread, with those at the roughest place.
    """
    times_s, n = seconds_of(segment), len(segment)
    if n == 2:  # none can be left out, so this is the error on a circle
        radius = float(lengths(segment.states[:, :3]).min())
        angle = math.sqrt(MU_KM3_S2 / radius**3) * times_s[1]
        return radius * (angle**4 / 384 if segment.hermite else angle**2 / 8), 0
    nodes = min(segment.nodes, n - 1)
    roughest = jumps(times_s, segment.states[:, :3]).argmax()
    middles = np.r_[np.linspace(0, n - 1, min(n, _SAMPLE)).astype(int), roughest, roughest + 1]
    firsts = np.unique(np.clip(middles - nodes // 2, 0, n - 1 - nodes))
    left_out = firsts + nodes // 2
    rows = firsts[:, None] + np.delete(np.arange(nodes + 1), nodes // 2)
    offsets_s = times_s[rows] - times_s[left_out, None]
    positions, _ = _at_zero(offsets_s, segment.states[rows], segment.hermite)
    misses = lengths(positions - segment.states[left_out, :3])
    return float(misses.max()), int(left_out[misses.argmax()])


def velocity_at(segment: Segment, row: int) -> Floats:
    """The derivative of the polynomial through the positions around a row."""
    first = max(min(row - segment.nodes // 2, len(segment) - segment.nodes), 0)
    near = segment[first : first + segment.nodes]
    offsets_s = (near.instants - segment.instants[row]) / time.NS
    return _at_zero(offsets_s[None], near.states[None], hermite=False)[1][0]


def _at_zero(times_s: Floats, states: Floats, hermite: bool) -> tuple[Floats, Floats]:
    """Newton's polynomial and its derivative at t = 0, for each of (m, nodes) sets of rows."""
    copies = 2 if hermite else 1
    knots = np.repeat(times_s, copies, axis=1)[..., None]
    terms = np.repeat(states[..., :3], copies, axis=1)
    for k in range(1, knots.shape[1]):
        widths = knots[:, k:] - knots[:, :-k]
        terms[:, k:] = (terms[:, k:] - terms[:, k - 1 : -1]) / np.where(widths == 0, 1, widths)
        if hermite and k == 1:
            terms[:, 1::2] = states[..., 3:]
    value, slope = terms[:, -1], np.zeros_like(terms[:, -1])
    for k in reversed(range(knots.shape[1] - 1)):
        value, slope = terms[:, k] - knots[:, k] * value, value - knots[:, k] * slope
    return value, slope
