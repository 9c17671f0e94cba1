"""The broad phase of screening: which pairs can come within the threshold during a slab of time.

Objects are sorted into cubic cells by the middle of their chord. A cell is so large that two which
meet are in the same or in neighbouring cells, unless one is faster than any near-circular orbit;
those few are tried against everything. A pair whose chords, flown in step, come within the
threshold plus both bounds goes to CATCH.
"""

import math
from typing import NamedTuple

import numpy as np

from .catch import Finder, Tracks, search_segment
from .chords import SLABS, trace
from .jit import inline, kernel, routine
from .lanes import WIDTH, Array, Vec3, bits, lowest_bit, maximum, minimum
from .memory import align_stack, aligned_zeros, load_16, peek, poke
from .vector_math import dot

_RUN = 16  # single-precision lanes
_FIELDS = 7  # of a chord: its middle, half of it, and its bound
_USUAL_SPEED, _USUAL_CURVATURE = 7.9, 0.02  # km/s and km/s²
# Space beyond the crowded orbits is drawn in, and beyond the grid it is clamped. Neither takes two
# points further apart, so no neighbours are lost.
_CROWDED_KM, _SQUEEZE, _EXTENT_KM = 8200.0, 0.125, 12600.0
_FEW_PRIMARIES = 64  # up to here it is quicker to try each against everything than to sort


class Sieve(NamedTuple):
    """The grid, and the memory that one thread works in."""

    reach: float  # km from a chord's middle, along any axis, that the cells allow for
    cell: float  # km
    side: int  # cells along an axis, with an empty one at either end
    scratch: Array
    knots: Array  # (WIDTH, objects, 4): at each edge the position, and the next slab's bound
    keys: Array
    ends: Array  # per cell, and last for the loners: where its chords begin in `chords`
    chords: Array  # (_FIELDS, objects + _RUN)
    owners: Array


def sieve(n: int, slab_s: float, threshold_km: float) -> Sieve:
    """For n objects, and slabs no longer than `slab_s`."""
    reach = _USUAL_SPEED * slab_s / 2 + _USUAL_CURVATURE * slab_s**2 / 8
    cell = max(1.001 * (2 * reach + threshold_km), _EXTENT_KM / (1.2 * n ** (1 / 3) + 1))
    side = 2 * math.ceil(_EXTENT_KM / cell) + 2
    singles = np.empty((WIDTH, n, 4), np.float32), np.zeros((_FIELDS, n + _RUN), np.float32)
    keys, ends, owners = (np.zeros(size, np.int32) for size in (n, side**3 + 2, n))
    return Sieve(reach, cell, side, aligned_zeros(4), singles[0], keys, ends, singles[1], owners)


@inline
def _cell_along(x: float, sieve: Sieve) -> int:
    inner = min(max(x, -_CROWDED_KM), _CROWDED_KM)
    place = (inner + (x - inner) * _SQUEEZE) * (1.0 / sieve.cell) + sieve.side // 2
    return int(min(max(place, 1.0), sieve.side - 1.5))


@inline
def _chord(knots: Array, at: int, ahead: int) -> tuple[float, ...]:
    """The middle, the half and the bound of the chord from the knot at flat position `at`."""
    half = np.float32(0.5)
    x, y, z = peek(knots, at), peek(knots, at + 1), peek(knots, at + 2)
    u = half * (peek(knots, at + ahead) - x)
    v = half * (peek(knots, at + ahead + 1) - y)
    w = half * (peek(knots, at + ahead + 2) - z)
    return x + u, y + v, z + w, u, v, w, peek(knots, at + 3)


@routine
def _sort(slab: int, gridded: bool, primary: Array, sieve: Sieve) -> None:
    """Sort the slab's chords by cell, with the loners last, and leave out ended objects."""
    n, loners, ends = len(sieve.keys), len(sieve.ends) - 2, sieve.ends
    for key in range(len(ends)):
        poke(ends, key, 0)
    for k in range(n):
        x, y, z, u, v, w, bound = _chord(sieve.knots, 4 * (slab * n + k), 4 * n)
        key = loners if primary[k] else 0
        if gridded:
            key = (_cell_along(x, sieve) * sieve.side + _cell_along(y, sieve)) * sieve.side
            key += _cell_along(z, sieve)
            key = key if max(abs(u), abs(v), abs(w)) + bound <= sieve.reach else loners
        key = key if bound >= 0.0 else -1
        poke(sieve.keys, k, key)
        if key >= 0:
            poke(ends, key, peek(ends, key) + 1)
    total = 0
    for key in range(len(ends)):
        total += peek(ends, key)
        poke(ends, key, total)
    for k in range(n):
        key = peek(sieve.keys, k)
        if key >= 0:
            place = peek(ends, key) - 1
            poke(ends, key, place)
            poke(sieve.owners, place, k)
            chord = _chord(sieve.knots, 4 * (slab * n + k), 4 * n)
            for field in range(_FIELDS):
                poke(sieve.chords, field * (n + _RUN) + place, chord[field])


@inline
def _meets(chords: Array, stride: int, place: int, first: int, threshold: float) -> int:
    """The bits of the _RUN chords from `first` on that come near the one at `place`."""
    gap = Vec3(
        load_16(chords, first) - peek(chords, place),
        load_16(chords, first + stride) - peek(chords, place + stride),
        load_16(chords, first + 2 * stride) - peek(chords, place + 2 * stride),
    )
    drift = Vec3(
        load_16(chords, first + 3 * stride) - peek(chords, place + 3 * stride),
        load_16(chords, first + 4 * stride) - peek(chords, place + 4 * stride),
        load_16(chords, first + 5 * stride) - peek(chords, place + 5 * stride),
    )
    limit = load_16(chords, first + 6 * stride) + (peek(chords, place + 6 * stride) + threshold)
    when = minimum(maximum(dot(gap, drift) / dot(drift, drift), -1.0), 1.0)
    nearest = gap - when * drift
    return bits(dot(nearest, nearest) <= limit * limit)


@inline
def _try_run(
    place: int,
    first: int,
    last: int,
    low: float,
    high: float,
    tracks: Tracks,
    members: Array,
    primary: Array,
    sieve: Sieve,
    finder: Finder,
) -> None:
    """Try the chord at `place` against those from `first` to before `last`."""
    stride, threshold = len(sieve.keys) + _RUN, np.float32(1.000001 * finder.threshold)
    while True:
        near = _meets(sieve.chords, stride, place, first, threshold)
        near &= (1 << min(last - first, _RUN)) - 1
        while near:
            one, other = sieve.owners[place], sieve.owners[first + lowest_bit(near)]
            if primary[one] or primary[other]:
                search_segment(tracks, members[one], members[other], low, high, finder)
            near &= near - 1
        first += _RUN
        if first >= last:
            return


@kernel
def screen_slabs(
    tracks: Tracks,
    members: Array,
    primary: Array,
    edges: Array,
    sieve: Sieve,
    finder: Finder,
    stop: Array,
) -> None:
    """Screen up to SLABS slabs for pairs of `members` of which at least one is `primary`.

    `edges` holds WIDTH + 1 times; after the last slab they repeat its end.
    """
    align_stack()
    n, side, ends, primaries = len(members), sieve.side, sieve.ends, 0
    for k in range(n):
        primaries += primary[k]
        trace(tracks, members[k], edges, sieve.scratch)
        for edge in range(WIDTH):
            for field in range(4):
                poke(
                    sieve.knots,
                    4 * (edge * n + k) + field,
                    peek(sieve.scratch, field * WIDTH + edge),
                )

    gridded = primaries > _FEW_PRIMARIES
    for slab in range(SLABS):
        low, high = edges[slab], edges[slab + 1]
        if high == low:
            return
        _sort(slab, gridded, primary, sieve)
        for place in range(0 if gridded else ends[-2], ends[-1]):
            if stop[0]:
                return
            loner, key = place >= ends[-2], peek(sieve.keys, peek(sieve.owners, place))
            # Half of the 26 neighbours, so that each pair comes up once: they lie in five runs.
            for run in range(1 if loner else 5):
                if loner:
                    first, last = 0, place
                elif run == 0:
                    first, last = place + 1, peek(ends, key + 2)
                else:
                    middle = key + (side if run == 1 else side * (side + run - 3))
                    first, last = peek(ends, middle - 1), peek(ends, middle + 2)
                _try_run(place, first, last, low, high, tracks, members, primary, sieve, finder)
