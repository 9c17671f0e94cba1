"""The scan of roots.py with a point in each lane, for a function that is known at NODES nodes.

Lanes evaluate a series at 16 points in the time of one. So the first steps are those from node to
node, a step that may hold a root is cut into 15, and so again. Only if that leaves a doubt is
the interval scanned.
"""

import numpy as np

from fastprop.kernels.chebyshev.roots import first_scan, is_resolved, next_scan, root_between
from fastprop.kernels.chebyshev.segments import NODES, lobatto_fractions, series_matrix
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import Lanes, bits, lane_of, lowest_bit, minimum, next_lane, where
from fastprop.kernels.simd.memory import align_stack, like, load_wide, peek, store_flat

NODES_X = 2 * lobatto_fractions(NODES) - 1
EVENLY = np.linspace(0, 1, NODES)
UNRESOLVED = -1

_STEPS = NODES - 1
ALL_STEPS = (1 << _STEPS) - 1
_SERIES_OF_NODE = np.ascontiguousarray(series_matrix(NODES).T)
_SQUARES = np.arange(NODES, dtype=float) ** 2


@inline
def _changes(values: Lanes) -> int:
    """A bit for each step in which the sign changes."""
    below = bits(values < 0.0)
    return (below ^ (below >> 1)) & ALL_STEPS


@inline
def _not_clear(values: Lanes, error_bound: float) -> int:
    near = minimum(abs(values), abs(next_lane(values))) <= error_bound / 8
    return (bits(near) & ALL_STEPS) | _changes(values)


@inline
def _across(series: Floats, x: Lanes, values: Lanes, step: int) -> tuple[Lanes, Lanes]:
    """Points evenly across one step, and their values. Both ends keep those that they have."""
    evenly = load_wide(EVENLY, 0)
    finer = lane_of(x, step) + (lane_of(x, step + 1) - lane_of(x, step)) * evenly
    newer = older = like(0.0, x)
    for k in range(NODES - 1, 0, -1):
        newer, older = (peek(series, k) - older) + (finer + finer) * newer, newer
    found = (peek(series, 0) - older) + finer * newer
    found = where(evenly > 0.0, found, lane_of(values, step))
    return finer, where(evenly < 1.0, found, lane_of(values, step + 1))


@inline
def root_in_step(x: Lanes, values: Lanes, step: int) -> float:
    """The root in one of some even steps: its chord's, corrected by a parabola through a third."""
    left, right, middle = lane_of(values, step), lane_of(values, step + 1), max(step, 1)
    bend = lane_of(values, middle - 1) - 2.0 * lane_of(values, middle) + lane_of(values, middle + 1)
    per_value = 1.0 / (left - right)
    part = left * per_value
    part = min(max(part - bend / 2 * part * (1.0 - part) * per_value, 0.0), 1.0)
    return lane_of(x, step) + (lane_of(x, 1) - lane_of(x, 0)) * part


@routine
def _scan_all(series: Floats, first_value: float, last_value: float, roots: Floats) -> int:
    scan, count = first_scan(series, first_value), 0
    while scan.x < 1.0 and count < len(roots):
        last, scan = scan, next_scan(series, last_value, scan)
        if (last.value < 0.0) != (scan.value < 0.0):
            roots[count] = root_between(series, last, scan)
            count += 1
    return count


@routine
def find_roots(
    values: Lanes, may_refuse: bool, series: Floats, roots: Floats, wanted: int = ALL_STEPS
) -> int:
    """Put the roots of a function with these values at NODES_X in `roots`, and count them.

    If it `may_refuse`, a function that the nodes do not resolve gives UNRESOLVED. Roots may be
    left out in the steps whose bit in `wanted` is not set.
    """
    align_stack()
    terms = like(0.0, values)
    for node in range(NODES):
        terms += lane_of(values, node) * load_wide(_SERIES_OF_NODE, node * NODES)
    store_flat(series, 0, terms)
    if may_refuse and not is_resolved(series):
        return UNRESOLVED

    # With x = -cos θ the nodes are even steps of θ, and the curvature in θ is at most Σ k² |c|.
    bends, in_angle = abs(terms) * load_wide(_SQUARES, 0), 0.0
    for k in range(1, NODES):
        in_angle += lane_of(bends, k)
    doubtful = _not_clear(values, in_angle * (np.pi / _STEPS) ** 2) & wanted if in_angle else 0
    curvature, count = first_scan(series, 0.0).curvature, 0
    while doubtful:
        x, fine = _across(series, load_wide(NODES_X, 0), values, lowest_bit(doubtful))
        doubtful &= doubtful - 1
        error_bound = curvature * (lane_of(x, 1) - lane_of(x, 0)) ** 2
        still_doubtful, finer_bound = _not_clear(fine, error_bound), error_bound / _STEPS**2
        while still_doubtful:
            finer_x, finer = _across(series, x, fine, lowest_bit(still_doubtful))
            still_doubtful &= still_doubtful - 1
            may_turn = bits(abs(next_lane(finer) - finer) < finer_bound)
            if may_turn & _not_clear(finer, finer_bound):
                return _scan_all(series, lane_of(values, 0), lane_of(values, _STEPS), roots)
            changes = _changes(finer)
            while changes and count < len(roots):
                roots[count] = root_in_step(finer_x, finer, lowest_bit(changes))
                count, changes = count + 1, changes & (changes - 1)
    return count
