"""The broad phase of screening: which pairs can come within the threshold during a slab of time.

Each chord is tried against those in the cells around it. A pair whose chords, followed in step,
come within the threshold plus both bounds goes to CATCH.
"""

from typing import NamedTuple

import numpy as np

from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.screening.catch import search_interval
from fastprop.kernels.screening.chords import (
    MARGIN,
    SLABS,
    prefetch_series,
    prefetch_spans,
)
from fastprop.kernels.screening.finding import CatchWorkspace
from fastprop.kernels.screening.spatial_grid import (
    BOUND,
    ENDED,
    HALF,
    KEY,
    MIDDLE,
    OUTLIERS,
    SpatialGrid,
    cell_of,
    record_chords,
    sort_chords,
)
from fastprop.kernels.simd.arrays import Bools, Floats, Int32s, Ints, Singles, StopFlag
from fastprop.kernels.simd.jit import inline, kernel, routine
from fastprop.kernels.simd.lanes import Lanes, Mask, Vec3, Vector, bits, floor, lane_of, lowest_bit
from fastprop.kernels.simd.memory import RUN, align_stack, like, load_run, peek, poke, store_flat
from fastprop.kernels.simd.single import to_double
from fastprop.kernels.simd.vector_math import dot

_FEW_PRIMARIES = 1000  # up to here, only the primaries look around, as outliers
_CHORDS_AT_ONCE = 256  # whose runs stay in the first-level cache
_PLACE_BITS = 27  # a run is one integer: two places, and which of the chords at once
_PLACE = 2**_PLACE_BITS - 1
_COLUMNS = 5  # that a chord looks in


class Chords(NamedTuple):
    """A chord in each lane, in km."""

    middle: Vector
    half: Vector  # from the middle to the end
    bound: Lanes  # on the path's distance from the chord


class Candidates(NamedTuple):
    """One thread's lists of what is still to be tried, by places among the sorted chords."""

    runs: Ints  # each a chord, and the first and one past the last of some to try it with
    near_runs: Ints  # those in which the line of some chord passes near
    pairs: Int32s  # (pairs, 2)
    keys: Floats  # (2, RUN): the ends of what some chords reach in their own columns


def candidates_for(n: int) -> Candidates:
    """Room for n objects."""
    runs = _COLUMNS * _CHORDS_AT_ONCE
    return Candidates(
        runs=np.empty(runs, np.int64),
        near_runs=np.empty(runs, np.int64),
        keys=np.empty((2, RUN)),
        pairs=np.empty((2 * n + RUN * runs, 2), np.int32),
    )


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
def _line_is_near(gap: Vector, drift: Vector, limit: Lanes) -> Mask:
    """True wherever |gap + s drift| ≤ limit for any s.

    It needs no division. The factor just under 1 outweighs the rounding of the cross product.
    """
    along = dot(gap, drift)
    return (0.999998 * dot(gap, gap) - limit * limit) * dot(drift, drift) <= along * along


@inline
def _may_meet(gap: Vector, drift: Vector, limit: Lanes) -> Mask:
    """True wherever that holds for an s from -1 to 1, and seldom elsewhere."""
    # |gap| cannot exceed |drift| + limit.
    in_reach = dot(gap, gap) <= 1.125 * dot(drift, drift) + 9.0 * (limit * limit)
    return _line_is_near(gap, drift, limit) & in_reach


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
def _cells_in_reach(first: int, threshold: float, grid: SpatialGrid) -> tuple[Vector, Vector]:
    """For RUN chords, the lowest and the highest cell with one that they can meet."""
    middle, half, bound = _load_chords(grid.chords, first)
    beyond = to_double(bound) + (grid.geometry.reach + threshold)
    reach = 1.001 * (abs(to_double(half)) + beyond)
    middle = to_double(middle)
    return cell_of(middle - reach, grid.geometry), cell_of(middle + reach, grid.geometry)


@inline
def _add_run(own: int, first: int, last: int, wanted: int, runs: Ints, count: int) -> int:
    """List a run if it is wanted and not empty. A branch on that would often be mispredicted."""
    poke(runs, count, (own << _PLACE_BITS | last) << _PLACE_BITS | first)
    return count + (wanted & (first < last))


@inline
def _unpacked(run: int, begin: int) -> tuple[int, int, int]:
    """The places of a run's own chord, of its first, and past its last."""
    return begin + (run >> 2 * _PLACE_BITS), run & _PLACE, run >> _PLACE_BITS & _PLACE


@routine
def _list_runs(
    begin: int, end: int, threshold: float, grid: SpatialGrid, candidates: Candidates
) -> int:
    """List the runs of chords within reach of those from `begin` to `end`, and say how many.

    A chord looks onward in its own column, and in four of the eight around it, so that a pair comes
    up once.
    """
    align_stack()
    starts, side, count = grid.starts, grid.geometry.side, 0
    runs, keys = candidates.runs, candidates.keys
    next_y = grid.geometry.layers * side  # from a cell's key to its neighbour's
    next_x = side * next_y
    for first in range(begin, end, RUN):
        low, high = _cells_in_reach(first, threshold, grid)
        key = to_double(load_run(grid.chords, KEY * grid.chords.shape[1] + first))
        column, x = floor((key + 0.5) * (1.0 / next_y)), floor((key + 0.5) * (1.0 / next_x))
        y = column - x * side
        above_x, below_y, above_y = bits(high.x > x), bits(low.y < y), bits(high.y > y)
        store_flat(keys, 0, column * next_y + low.z)
        store_flat(keys, RUN, column * next_y + high.z + 1.0)
        for lane in range(min(RUN, end - first)):
            place, bottom, top = first + lane, int(peek(keys, lane)), int(peek(keys, RUN + lane))
            own = place - begin
            count = _add_run(own, place + 1, peek(starts, top), 1, runs, count)
            for offset, wanted in (
                (next_y, above_y),
                (next_x - next_y, above_x & below_y),
                (next_x, above_x),
                (next_x + next_y, above_x & above_y),
            ):
                since, until = peek(starts, bottom + offset), peek(starts, top + offset)
                count = _add_run(own, since, until, wanted >> lane, runs, count)
    return count


@routine
def _try_runs(
    begin: int, listed: int, threshold: float, chords: Singles, candidates: Candidates, count: int
) -> tuple[int, int]:
    """Try the first RUN chords of each run, and list the rest again: how many runs, and pairs.

    Runs differ in length, so the end of a loop over one run would often be mispredicted.
    """
    align_stack()
    runs, near, left, k = candidates.runs, 0, 0, 0
    while k < listed:
        place, first, _ = _unpacked(peek(runs, k), begin)
        own, (middle, half, bound) = _chord(chords, place, threshold), _load_chords(chords, first)
        if bits(_line_is_near(middle - own.middle, half - own.half, bound + own.bound)):
            poke(candidates.near_runs, near, peek(runs, k))
            near += 1
        k += 1
    for k in range(near):
        place, first, last = _unpacked(peek(candidates.near_runs, k), begin)
        own = _chord(chords, place, threshold)
        count = _add_pairs_in_run(place, own, first, last, chords, candidates.pairs, count)
    for k in range(listed):
        rest = peek(runs, k) + RUN
        _, first, last = _unpacked(rest, begin)
        poke(runs, left, rest)
        left += first < last
    return left, count


@routine
def _around_outlier(
    place: int, threshold: float, grid: SpatialGrid, pairs: Int32s, count: int
) -> int:
    """Add one outlier's pairs, with the outliers before it and the cells in its reach."""
    chords, starts, side = grid.chords, grid.starts, grid.geometry.side
    own = _chord(chords, place, threshold)
    count = _add_pairs(place, own, np.int64(starts[OUTLIERS]), place, chords, pairs, count)
    low, high = _cells_in_reach(place, threshold, grid)
    bottom, top = int(lane_of(low.z, 0)), int(lane_of(high.z, 0)) + 1
    for x in range(int(lane_of(low.x, 0)), int(lane_of(high.x, 0)) + 1):
        for y in range(int(lane_of(low.y, 0)), int(lane_of(high.y, 0)) + 1):
            column = (x * side + y) * side * grid.geometry.layers
            first, last = np.int64(starts[column + bottom]), np.int64(starts[column + top])
            count = _add_pairs(place, own, first, last, chords, pairs, count)
    return count


@routine
def _search_pairs(
    window: WindowSegments,
    members: Ints,
    primary: Bools,
    pairs: Int32s,
    count: int,
    before: float,
    low: float,
    high: float,
    work: CatchWorkspace,
) -> None:
    """Pass to CATCH those of `count` pairs of members that have a primary."""
    for k in range(count):
        for side in range(2):
            prefetch_spans(window, members[pairs[min(k + 6, count - 1), side]])
            prefetch_series(window, members[pairs[min(k + 2, count - 1), side]], low, high)
        if primary[pairs[k, 0]] or primary[pairs[k, 1]]:
            i, j = members[pairs[k, 0]], members[pairs[k, 1]]
            if window.rows[i] > window.rows[j]:  # whatever the order of the members
                i, j = j, i
            search_interval(window, i, j, before, low, high, work)


@kernel
def screen_slabs(
    window: WindowSegments,
    members: Ints,
    primary: Bools,
    slab_s: float,
    edges: Floats,
    grid: SpatialGrid,
    candidates: Candidates,
    work: CatchWorkspace,
    stop: StopFlag,
) -> None:
    """Screen up to SLABS slabs for pairs of `members` of which at least one is `primary`.

    `edges` holds SLABS + 2 times; after the last slab they repeat its end.
    """
    threshold = np.float32(min(MARGIN * work.threshold, 1e12))
    chords, pairs, primaries = grid.chords, candidates.pairs, 0
    for is_primary in primary:
        primaries += is_primary
    few_primaries = primaries <= min(_FEW_PRIMARIES, len(members) // 2)
    record_chords(window, members, primary, few_primaries, edges, grid)
    for slab in range(SLABS):
        low, high = edges[slab], edges[slab + 1]
        if high == low:
            return
        sort_chords(slab, grid)
        first_outlier, end = np.int64(grid.starts[OUTLIERS]), np.int64(grid.starts[ENDED])
        place, listed = first_outlier if few_primaries else np.int64(0), np.int64(0)
        begin = place
        while (listed or place < end) and not stop[0]:
            count = np.int64(0)
            while (listed or place < end) and count < len(members):
                if listed:
                    listed, count = _try_runs(begin, listed, threshold, chords, candidates, count)
                elif place < first_outlier:
                    begin, place = place, min(place + _CHORDS_AT_ONCE, first_outlier)
                    listed = _list_runs(begin, place, threshold, grid, candidates)
                else:
                    count = _around_outlier(place, threshold, grid, pairs, count)
                    place += 1
            for k in range(2 * count):
                poke(pairs, k, peek(grid.owners, np.int64(peek(pairs, k))))
            _search_pairs(window, members, primary, pairs, count, low - slab_s, low, high, work)
