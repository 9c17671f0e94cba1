"""Each object's path through a short slab of time, as a chord and a bound on how far it strays.

Where |r''| ≤ A over a time Δ, a path stays within A Δ² / 8 of the point that moves steadily along
its chord. A comes from the piece's own coefficients, so the bound holds whatever made the piece.
"""

import math

from .catch import Tracks, end_of
from .chebyshev import NODES, piece_of, state_on
from .jit import inline
from .lanes import WIDTH, Array, Lanes, Vec3, Vector, lane_of, maximum, minimum, sqrt, where
from .memory import like, load_batch, load_wide, peek, store_flat
from .vector_math import dot

SLABS = WIDTH - 1  # taken at once: their edges fill the lanes


@inline
def _positions(tracks: Tracks, piece: int, t: Lanes) -> Vector:
    """Clenshaw's recurrence, across times."""
    series, base = tracks.pieces.series, piece * NODES * 6
    low, high = peek(tracks.pieces.spans, 2 * piece), peek(tracks.pieces.spans, 2 * piece + 1)
    x, zero = ((t - low) - (high - t)) * (1.0 / (high - low)), like(0.0, t)
    newer = older = Vec3(zero, zero, zero)
    for k in range(NODES - 1, -1, -1):
        at = base + 6 * k
        term = Vec3(
            like(peek(series, at), t), like(peek(series, at + 1), t), like(peek(series, at + 2), t)
        )
        newer, older = (term - older) + (x + x) * newer, newer
    return newer - x * older


@inline
def _curvature(tracks: Tracks, piece: int) -> float:
    """A bound on |r''| over a piece: the sum of the lengths of its second derivative's terms."""
    series, base = tracks.pieces.series, piece * NODES * 6
    zero = like(0.0, load_batch(series, base))
    slope, older_slope, bend, older_bend, total = zero, zero, zero, zero, 0.0
    for k in range(NODES - 1, 0, -1):
        bend, older_bend = older_bend + (2.0 * k) * slope, bend
        slope, older_slope = older_slope + (2.0 * k) * load_batch(series, base + 6 * k), slope
        square = bend * bend
        length = math.sqrt(lane_of(square, 0) + lane_of(square, 1) + lane_of(square, 2))
        total += length if k > 1 else length / 2
    half = (peek(tracks.pieces.spans, 2 * piece + 1) - peek(tracks.pieces.spans, 2 * piece)) / 2
    return total / (half * half)


@inline
def trace(tracks: Tracks, i: int, edges: Array, scratch: Array) -> None:
    """Rows 0-2 of `scratch` get the positions at WIDTH edges, and row 3 each slab's bound.

    The bound is NaN for slabs after the object's end; in the slab of its end it stays where it is.
    """
    pieces, end = tracks.pieces, end_of(tracks, i)
    t, later = load_wide(edges, 0), load_wide(edges, 1)
    zero = like(0.0, t)
    if not end > edges[0]:
        store_flat(scratch, 3 * WIDTH, zero + math.nan)
        return
    first, held = piece_of(pieces, i, edges[0]), minimum(t, end)
    r, bow, last = Vec3(zero, zero, zero), zero, first
    while True:
        low, high = pieces.spans[last, 0], pieces.spans[last, 1]
        r = where(held >= low, _positions(tracks, last, held), r)
        inside = maximum(minimum(later, high) - maximum(t, low), 0.0)
        bow = maximum(bow, (_curvature(tracks, last) / 8) * inside * inside)
        if high >= min(end, edges[WIDTH - 1]):
            break
        last += 1
    store_flat(scratch, 0, r)

    # Where pieces meet in a slab, the bound holds about the broken line through their joints.
    start = Vec3(load_wide(scratch, 0), load_wide(scratch, WIDTH), load_wide(scratch, 2 * WIDTH))
    chord = (
        Vec3(
            load_wide(scratch, 1), load_wide(scratch, WIDTH + 1), load_wide(scratch, 2 * WIDTH + 1)
        )
        - start
    )
    detour = zero
    for piece in range(first, last + 1):
        joint = pieces.spans[piece, 1]
        if joint < edges[WIDTH - 1]:
            state = state_on(pieces, piece, joint)
            at = Vec3(
                like(lane_of(state, 0), t), like(lane_of(state, 1), t), like(lane_of(state, 2), t)
            )
            off = start + chord * ((joint - t) / (later - t)) - at
            detour = where(
                (t < joint) & (later > joint), maximum(detour, sqrt(dot(off, off))), detour
            )
    # The last term covers the rounding to single precision of all that follows.
    bound = (
        bow
        + detour
        + 2e-6 * (abs(r.x) + abs(r.y) + abs(r.z) + abs(chord.x) + abs(chord.y) + abs(chord.z))
    )
    store_flat(scratch, 3 * WIDTH, where(t < end, bound, math.nan))
