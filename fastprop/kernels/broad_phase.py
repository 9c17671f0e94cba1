"""The broad phase of screening: which pairs can come within the threshold during a slab of time.

Each chord is tried against those in the cells around it. A pair whose chords, flown in step, come
within the threshold plus both bounds goes to CATCH.
"""

import numpy as np

from .catch import Finder, Tracks, search_segment
from .cells import BOUND, HALF, KEY, MIDDLE, RUN, Cells, cell_along, sort, trace
from .chords import SLABS, fetch_ahead
from .jit import inline, kernel, routine
from .lanes import Array, Lanes, Mask, Vec3, Vector, bits, lane_of, lowest_bit
from .memory import align_stack, filled, load_16, peek, poke
from .vector_math import dot

_FEW_PRIMARIES = 1000  # up to here, only the primaries look around, as loners


def pair_room(n: int) -> Array:
    """The array in which `screen_slabs` gathers pairs among n objects."""
    return np.empty((2 * n + 1000, 2), np.int32)


@inline
def _from(chords: Array, field: int, first: int, place: int) -> Vector:
    """Three fields of RUN chords from `first` on, less those of the chord at `place`."""
    stride = chords.shape[1]
    x, y, z = field * stride, (field + 1) * stride, (field + 2) * stride
    return Vec3(
        load_16(chords, x + first) - peek(chords, x + place),
        load_16(chords, y + first) - peek(chords, y + place),
        load_16(chords, z + first) - peek(chords, z + place),
    )


@inline
def _may_meet(gap: Vector, drift: Vector, limit: Lanes) -> Mask:
    """True wherever |gap + s drift| ≤ limit for an s from -1 to 1, and seldom elsewhere.

    The whole line has to pass that near, and |gap| cannot exceed |drift| + limit. Neither needs a
    division. The factor just under 1 outweighs the rounding of the cross product.
    """
    gap2, drift2, along, limit2 = dot(gap, gap), dot(drift, drift), dot(gap, drift), limit * limit
    on_line = (0.999998 * gap2 - limit2) * drift2 <= along * along
    return on_line & (gap2 <= 1.125 * drift2 + 9.0 * limit2)


@inline
def _try(
    place: int, first: int, last: int, threshold: float, chords: Array, pairs: Array, count: int
) -> int:
    """Add the near pairs of the chord at `place` with those from `first` up to `last`."""
    bounds = BOUND * chords.shape[1]
    while True:
        gap, drift = _from(chords, MIDDLE, first, place), _from(chords, HALF, first, place)
        limit = load_16(chords, bounds + first) + (peek(chords, bounds + place) + threshold)
        near = bits(_may_meet(gap, drift, limit)) & (1 << min(last - first, RUN)) - 1
        while near:
            poke(pairs, 2 * count, place)
            poke(pairs, 2 * count + 1, first + lowest_bit(near))
            count += 1
            near &= near - 1
        first += RUN
        if first >= last:
            return count


@routine
def _among_neighbours(place: int, threshold: float, cells: Cells, pairs: Array) -> tuple[int, int]:
    """Gather pairs from `place` on while there is room: the next place, and how many."""
    align_stack()
    chords, starts, side, count = cells.chords, cells.starts, cells.grid.side, 0
    end, keys = starts[-2], KEY * chords.shape[1]
    while place < end and count + end <= len(pairs):
        # Half of the 26 neighbours, so that each pair comes up once. They lie in five runs.
        key = int(peek(chords, keys + place))
        count = _try(place, place + 1, peek(starts, key + 2), threshold, chords, pairs, count)
        for offset in (side, side * (side - 1), side * side, side * (side + 1)):
            first, last = peek(starts, key + offset - 1), peek(starts, key + offset + 2)
            count = _try(place, first, last, threshold, chords, pairs, count)
        place += 1
    return place, count


@inline
def _cell_range(place: int, axis: int, threshold: float, cells: Cells) -> tuple[int, int]:
    """Along an axis, the first and the last cell with a chord that a loner can meet."""
    chord = cells.chords[:, place]
    reach = 1.001 * (abs(chord[HALF + axis]) + chord[BOUND] + cells.grid.reach + threshold)
    low = cell_along(filled(chord[MIDDLE + axis] - reach), cells.grid)
    high = cell_along(filled(chord[MIDDLE + axis] + reach), cells.grid)
    return int(lane_of(low, 0)), int(lane_of(high, 0))


@routine
def _around_loner(place: int, threshold: float, cells: Cells, pairs: Array) -> tuple[int, int]:
    """Gather one loner's pairs, with the loners before it and the cells in its reach."""
    chords, starts, side = cells.chords, cells.starts, cells.grid.side
    count = _try(place, np.int64(starts[-2]), place, threshold, chords, pairs, np.int64(0))
    x0, x1 = _cell_range(place, np.int64(0), threshold, cells)
    y0, y1 = _cell_range(place, np.int64(1), threshold, cells)
    z0, z1 = _cell_range(place, np.int64(2), threshold, cells)
    for x in range(x0, x1 + 1):
        for y in range(y0, y1 + 1):
            column = (x * side + y) * side
            first, last = np.int64(starts[column + z0]), np.int64(starts[column + z1 + 1])
            count = _try(place, first, last, threshold, chords, pairs, count)
    return place + 1, count


@kernel
def screen_slabs(
    tracks: Tracks,
    members: Array,
    primary: Array,
    edges: Array,
    cells: Cells,
    pairs: Array,
    finder: Finder,
    stop: Array,
) -> None:
    """Screen up to SLABS slabs for pairs of `members` of which at least one is `primary`.

    `edges` holds SLABS + 2 times; after the last slab they repeat its end.
    """
    primaries, threshold = 0, np.float32(min(1.000001 * finder.threshold, 1e12))
    for is_primary in primary:
        primaries += is_primary
    few = primaries <= min(_FEW_PRIMARIES, len(members) // 2)
    trace(tracks, members, primary, few, edges, cells)
    for slab in range(SLABS):
        low, high = edges[slab], edges[slab + 1]
        if high == low:
            return
        sort(slab, cells)
        loners = np.int64(cells.starts[-2])
        place = loners if few else np.int64(0)
        while place < cells.starts[-1] and not stop[0]:
            if place < loners:
                place, count = _among_neighbours(place, threshold, cells, pairs)
            else:
                place, count = _around_loner(place, threshold, cells, pairs)
            for k in range(count):
                for later in pairs[min(k + 2, count - 1)]:
                    fetch_ahead(tracks.pieces, members[cells.owners[later]], low)
                one, other = cells.owners[pairs[k, 0]], cells.owners[pairs[k, 1]]
                if primary[one] or primary[other]:
                    search_segment(tracks, members[one], members[other], low, high, finder)
