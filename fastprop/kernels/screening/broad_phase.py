"""The broad phase of screening: which pairs can come within the threshold during a slab of time.

Each chord is tried against those in the cells around it. A pair whose chords, followed in step,
come within the threshold plus both bounds goes to CATCH.
"""

from typing import NamedTuple

import numpy as np

from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.screening.catch import search_interval
from fastprop.kernels.screening.chords import SLABS, prefetch_segment
from fastprop.kernels.screening.finding import CatchWorkspace
from fastprop.kernels.screening.spatial_grid import (
    BOUND,
    ENDED,
    HALF,
    KEY,
    MIDDLE,
    OUTLIERS,
    SpatialGrid,
    cell_along,
    record_chords,
    sort_chords,
)
from fastprop.kernels.simd.arrays import Bools, Floats, Int32s, Ints, Singles, StopFlag
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Lanes, Mask, Vec3, Vector, bits, lane_of, lowest_bit
from fastprop.kernels.simd.memory import RUN, align_stack, filled, like, load_run, peek, poke
from fastprop.kernels.simd.vector_math import dot

_FEW_PRIMARIES = 1000  # up to here, only the primaries look around, as outliers


class Chords(NamedTuple):
    """A chord in each lane, in km."""

    middle: Vector
    half: Vector  # from the middle to the end
    bound: Lanes  # on the path's distance from the chord


def pair_buffer(n: int) -> Int32s:
    """The array in which `screen_slabs` gathers pairs among n objects."""
    return np.empty((2 * n + 1000, 2), np.int32)


@inline
def _load_chords(chords: Singles, first: int) -> Chords:
    """RUN chords from `first` on."""
    n = chords.shape[1]
    x, y, z = MIDDLE * n + first, (MIDDLE + 1) * n + first, (MIDDLE + 2) * n + first
    u, v, w = HALF * n + first, (HALF + 1) * n + first, (HALF + 2) * n + first
    return Chords(
        Vec3(load_run(chords, x), load_run(chords, y), load_run(chords, z)),
        Vec3(load_run(chords, u), load_run(chords, v), load_run(chords, w)),
        load_run(chords, BOUND * n + first),
    )


@inline
def _broadcast_first(run: Vector) -> Vector:
    x, y, z = run
    return Vec3(like(lane_of(x, 0), x), like(lane_of(y, 0), y), like(lane_of(z, 0), z))


@inline
def _chord(chords: Singles, place: int, threshold: float) -> Chords:
    """One chord in every lane, with the threshold added to its bound."""
    middle, half, bound = _load_chords(chords, place)
    return Chords(
        _broadcast_first(middle), _broadcast_first(half), like(lane_of(bound, 0) + threshold, bound)
    )


@inline
def _may_meet(gap: Vector, drift: Vector, limit: Lanes) -> Mask:
    """True wherever |gap + s drift| ≤ limit for an s from -1 to 1, and seldom elsewhere.

    The whole line has to pass that near, and |gap| cannot exceed |drift| + limit. Neither needs a
    division. The factor just under 1 outweighs the rounding of the cross product.
    """
    gap2, drift2 = dot(gap, gap), dot(drift, drift)
    along, limit2 = dot(gap, drift), limit * limit
    on_line = (0.999998 * gap2 - limit2) * drift2 <= along * along
    return on_line & (gap2 <= 1.125 * drift2 + 9.0 * limit2)


@inline
def _add_pairs_in_run(
    place: int, own: Chords, first: int, last: int, chords: Singles, pairs: Int32s, count: int
) -> int:
    """Add the near pairs of the chord at `place` with a run from `first`, short of `last`."""
    middle, half, bound = _load_chords(chords, first)
    near = bits(_may_meet(middle - own.middle, half - own.half, bound + own.bound))
    while near and first + lowest_bit(near) < last:
        poke(pairs, 2 * count, place)
        poke(pairs, 2 * count + 1, first + lowest_bit(near))
        count += 1
        near &= near - 1
    return count


@inline
def _add_pairs(
    place: int, own: Chords, first: int, last: int, chords: Singles, pairs: Int32s, count: int
) -> int:
    """The same with all chords from `first` up to `last`."""
    while first < last:
        count = _add_pairs_in_run(place, own, first, last, chords, pairs, count)
        first += RUN
    return count


@inline
def _list_runs(key: int, grid: SpatialGrid) -> int:
    """The runs in the four columns of three cells that lie after a cell's own, and how many."""
    side, count = grid.geometry.side, 0
    for offset in (side, side * (side - 1), side * side, side * (side + 1)):
        first, last = peek(grid.starts, key + offset - 1), peek(grid.starts, key + offset + 2)
        while first < last:
            poke(grid.runs, 2 * count, first)
            poke(grid.runs, 2 * count + 1, last)
            first, count = first + RUN, count + 1
    return count


@routine
def _among_neighbours(
    place: int, threshold: float, grid: SpatialGrid, pairs: Int32s
) -> tuple[int, int]:
    """Gather pairs from `place` on while there is room: the next place, and how many.

    Each chord looks at half of the 26 cells around it, so that a pair comes up once.
    """
    align_stack()
    chords, starts, count = grid.chords, grid.starts, 0
    end, keys = starts[OUTLIERS], KEY * chords.shape[1]
    while place < end:
        key = int(peek(chords, keys + place))
        runs, cell_end = _list_runs(key, grid), peek(starts, key + 1)
        while place < cell_end:
            if count + end > len(pairs):
                return place, count
            own = _chord(chords, place, threshold)
            count = _add_pairs(place, own, place + 1, peek(starts, key + 2), chords, pairs, count)
            for k in range(runs):
                first, last = peek(grid.runs, 2 * k), peek(grid.runs, 2 * k + 1)
                count = _add_pairs_in_run(place, own, first, last, chords, pairs, count)
            place += 1
    return place, count


@inline
def _cell_range(place: int, axis: int, threshold: float, grid: SpatialGrid) -> tuple[int, int]:
    """Along an axis, the first and the last cell with a chord that an outlier can meet."""
    chord = grid.chords[:, place]
    reach = 1.001 * (abs(chord[HALF + axis]) + chord[BOUND] + grid.geometry.reach + threshold)
    low = cell_along(filled(chord[MIDDLE + axis] - reach), grid.geometry)
    high = cell_along(filled(chord[MIDDLE + axis] + reach), grid.geometry)
    return int(lane_of(low, 0)), int(lane_of(high, 0))


@routine
def _around_outlier(
    place: int, threshold: float, grid: SpatialGrid, pairs: Int32s
) -> tuple[int, int]:
    """Gather one outlier's pairs, with the outliers before it and the cells in its reach."""
    chords, starts, side = grid.chords, grid.starts, grid.geometry.side
    own = _chord(chords, place, threshold)
    count = _add_pairs(place, own, np.int64(starts[OUTLIERS]), place, chords, pairs, np.int64(0))
    x0, x1 = _cell_range(place, np.int64(0), threshold, grid)
    y0, y1 = _cell_range(place, np.int64(1), threshold, grid)
    z0, z1 = _cell_range(place, np.int64(2), threshold, grid)
    for x in range(x0, x1 + 1):
        for y in range(y0, y1 + 1):
            column = (x * side + y) * side
            first, last = np.int64(starts[column + z0]), np.int64(starts[column + z1 + 1])
            count = _add_pairs(place, own, first, last, chords, pairs, count)
    return place + 1, count


@kernel
def screen_slabs(
    window: WindowSegments,
    members: Ints,
    primary: Bools,
    slab_s: float,
    edges: Floats,
    grid: SpatialGrid,
    pairs: Int32s,
    work: CatchWorkspace,
    stop: StopFlag,
) -> None:
    """Screen up to SLABS slabs for pairs of `members` of which at least one is `primary`.

    `edges` holds SLABS + 2 times; after the last slab they repeat its end.
    """
    threshold = np.float32(min(1.000001 * work.threshold, 1e12))
    primaries = 0
    for is_primary in primary:
        primaries += is_primary
    few_primaries = primaries <= min(_FEW_PRIMARIES, len(members) // 2)
    record_chords(window, members, primary, few_primaries, edges, grid)
    for slab in range(SLABS):
        low, high = edges[slab], edges[slab + 1]
        if high == low:
            return
        sort_chords(slab, grid)
        first_outlier = np.int64(grid.starts[OUTLIERS])
        place = first_outlier if few_primaries else np.int64(0)
        while place < grid.starts[ENDED] and not stop[0]:
            if place < first_outlier:
                place, count = _among_neighbours(place, threshold, grid, pairs)
            else:
                place, count = _around_outlier(place, threshold, grid, pairs)
            for k in range(count):
                for later in pairs[min(k + 2, count - 1)]:
                    prefetch_segment(window.segments, members[grid.owners[later]], low)
                one, other = grid.owners[pairs[k, 0]], grid.owners[pairs[k, 1]]
                if primary[one] or primary[other]:
                    search_interval(
                        window, members[one], members[other], low - slab_s, low, high, work
                    )
