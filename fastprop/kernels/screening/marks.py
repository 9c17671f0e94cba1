"""Marks: the points inside a volume at which an approach can be deepest.

CATCH finds the approaches within the volume's longest semi-axis, and these say which enter it.
"""

import math

import numpy as np

from fastprop.kernels.chebyshev.roots import (
    first_scan,
    is_resolved,
    next_scan,
    root_between,
    value_at,
)
from fastprop.kernels.chebyshev.windows import WindowSegments, state_at
from fastprop.kernels.screening.finding import (
    EARLIER,
    LATER,
    MARK,
    NEAREST,
    SCALE,
    SHORTEST_S,
    SIDE,
    CatchWorkspace,
    R,
    V,
    dot_in,
    fit_series,
    record,
)
from fastprop.kernels.screening.volume import (
    differentiate,
    is_steady,
    scale_squared,
)
from fastprop.kernels.simd.jit import routine

_AT_TURN_S = 1.0  # so near to a root, the sign of g is not trusted


@routine
def scale_at(window: WindowSegments, i: int, j: int, t: float, work: CatchWorkspace) -> float:
    """The least in the volumes that the two have. Without any, that in the threshold's sphere."""
    one, other = state_at(window, i, t), state_at(window, j, t)
    semi_axes_km, owners = work.volume
    if not len(semi_axes_km):
        return math.sqrt(dot_in(other - one, R, R)) / work.threshold
    least = scale_squared(one, other, semi_axes_km) if owners[window.rows[i]] else math.inf
    if owners[window.rows[j]]:
        least = min(least, scale_squared(other, one, semi_axes_km))
    return math.sqrt(least)


@routine
def mark(
    window: WindowSegments, i: int, j: int, kind: int, t: float, side: int, work: CatchWorkspace
) -> None:
    """Keep a finding, if the two are in the volume at t. NEAREST leaves the side to the range."""
    scale, place = scale_at(window, i, j, t, work), work.n_found[0]
    if scale <= 1.0:
        record(window, i, j, kind, t, work)
    if place < min(work.n_found[0], len(work.found)):
        relative = state_at(window, j, t) - state_at(window, i, t)
        g = dot_in(relative, R, V)
        if side == NEAREST and abs(g) > _AT_TURN_S * dot_in(relative, V, V):
            side = LATER if g < 0.0 else EARLIER
        work.found[place, SCALE], work.found[place, SIDE] = scale, side


@routine
def mark_dips(
    window: WindowSegments, i: int, j: int, kind: int, low: float, high: float, work: CatchWorkspace
) -> None:
    """The minima of j's scale in the volume of i, if it has one."""
    length, shortest, side = high - low, (high - low) / 100, np.int64(NEAREST)
    while low < high and work.volume.owners[window.rows[i]]:
        ahead = high if low + 1.01 * length > high else low + length
        for k in range(len(work.scales)):
            t = min(low + (ahead - low) * work.fractions[k], ahead)
            owner, other = state_at(window, i, t), state_at(window, j, t)
            work.scales[k] = scale_squared(owner, other, work.volume.semi_axes_km)
        fit_series(work.scales, work.slope, work)
        if not is_resolved(work.slope) and length > max(2 * shortest, SHORTEST_S):
            length = (ahead - low) / 2
            continue
        differentiate(work.slope)
        if not is_steady(work.slope):
            # Neighbouring intervals need not agree on which of them has a minimum at their edge.
            mark(window, i, j, kind, low, side, work)
            mark(window, i, j, kind, ahead, side, work)
            scan, at_end = first_scan(work.slope, value_at(work.slope, -1.0)), work.slope.sum()
            while scan.x < 1.0:
                last, scan = scan, next_scan(work.slope, at_end, scan)
                if last.value < 0.0 <= scan.value:
                    t = low + (ahead - low) * (root_between(work.slope, last, scan) + 1) / 2
                    mark(window, i, j, kind, min(t, ahead), side, work)
        low, length = ahead, 2.0 * length


@routine
def mark_approaches(
    window: WindowSegments,
    i: int,
    j: int,
    low: float,
    high: float,
    since: int,
    work: CatchWorkspace,
) -> None:
    """Mark an interval whose g is sampled, and whose minima are the findings from `since` on.

    Those of a pass that begins and ends in the interval and misses the volume are dropped at once.
    """
    first = state_at(window, j, low) - state_at(window, i, low)
    final = state_at(window, j, high) - state_at(window, i, high)
    is_whole = min(dot_in(first, R, R), dot_in(final, R, R)) > work.threshold**2
    if is_whole and work.n_found[0] == since:
        return
    unmarked, kind = work.n_found[0], np.int64(MARK)
    mark_dips(window, i, j, kind, low, high, work)
    mark_dips(window, j, i, kind, low, high, work)
    scan = first_scan(work.series, work.samples[0])
    while scan.x < 1.0:  # a maximum of the range ends one approach and begins another
        last, scan = scan, next_scan(work.series, work.samples[-1], scan)
        if scan.value < 0.0 <= last.value:
            t = min(low + (high - low) * (root_between(work.series, last, scan) + 1) / 2, high)
            mark(window, i, j, kind, t, np.int64(EARLIER), work)
            mark(window, i, j, kind, t, np.int64(LATER), work)
    if is_whole and work.n_found[0] == unmarked:
        work.n_found[0] = since
