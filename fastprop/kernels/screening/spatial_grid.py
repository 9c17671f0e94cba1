"""Sorting a slab's chords into cells, by their middles. The cells are stacked in square columns.

A column is so wide that two objects which meet are in the same or in neighbouring columns, unless
one is faster than any near-circular orbit. Those few are outliers, and are kept apart.
"""

import math
from typing import NamedTuple

import numpy as np

from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.screening.chords import SLABS, chords_of, prefetch_series, prefetch_spans
from fastprop.kernels.simd.arrays import Bools, Floats, Int32s, Ints, Singles
from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import WIDTH, Lanes, Vec3, Vector, floor, maximum, minimum, where
from fastprop.kernels.simd.memory import RUN, align_stack, peek, poke, prefetch, store_records

# The fields of a chord: three for its middle, three for half of it, its bound, and its cell.
MIDDLE, HALF, BOUND, KEY, FIELDS = 0, 3, 6, 7, 8
OUTLIERS, ENDED = -2, -1  # the last two entries of `SpatialGrid.starts`

_TILE = 64
_MOST_CELLS = 16_000_000  # so that a key is exact in single precision
_USUAL_SPEED, _USUAL_CURVATURE = 7.8, 0.004  # km/s and km/s²
# Space beyond the crowded orbits is drawn in, and beyond the grid it is clamped. Neither takes two
# points further apart, so no neighbours are lost.
_CROWDED_KM, _SQUEEZE, _EXTENT_KM = 7700.0, 1 / 24, 9200.0


class GridGeometry(NamedTuple):
    reach: float  # km from a chord's middle, along any axis, that the cells allow for
    cell_km: float
    side: int  # columns along x and y, with an empty one at either end
    layers: int  # cells in as much of a column as it is wide


class SpatialGrid(NamedTuple):
    """A grid, and the memory in which one thread sorts on it."""

    geometry: GridGeometry
    records: Singles  # the chords of a block of slabs; see _record_index
    starts: Int32s  # where each cell's chords begin, then the outliers', then the ended objects'
    owners: Int32s  # the object of each chord, in sorted order
    chords: Singles  # (FIELDS, objects + RUN), in sorted order


def spatial_grid_for(n: int, primaries: int, slab_s: float, threshold_km: float) -> SpatialGrid:
    """For n objects, and slabs no longer than `slab_s`. Few primaries do with few cells."""
    reach = _USUAL_SPEED * slab_s / 2 + _USUAL_CURVATURE * slab_s**2 / 8
    lookers = min(n, 8 * primaries)
    half_side = min(lookers ** (1 / 3) + 1, 120)
    cell = max(1.001 * (2 * reach + threshold_km), _EXTENT_KM / half_side)
    side = 2 * math.ceil(_EXTENT_KM / cell) + 2
    layers = max(min(min(3 * lookers, _MOST_CELLS) // side**3, 4), 1)
    return SpatialGrid(
        geometry=GridGeometry(reach, cell, side, layers),
        records=np.empty((n // _TILE + 1, WIDTH, _TILE, FIELDS), np.float32),
        starts=np.zeros(layers * side**3 + 2, np.int32),
        owners=np.zeros(n, np.int32),
        chords=np.zeros((FIELDS, n + RUN), np.float32),
    )


@inline
def _widths(x: Lanes, geometry: GridGeometry) -> Lanes:
    """A coordinate in widths of a column, from the edge of the grid."""
    inner = minimum(maximum(x, -_CROWDED_KM), _CROWDED_KM)
    place = (inner + (x - inner) * _SQUEEZE) * (1.0 / geometry.cell_km) + geometry.side // 2
    return minimum(maximum(place, 1.0), geometry.side - 1.5)


@inline
def cell_of(point: Vector, geometry: GridGeometry) -> Vector:
    """Its column's two indices, and its layer."""
    x, y, z = _widths(point.x, geometry), _widths(point.y, geometry), _widths(point.z, geometry)
    return Vec3(floor(x), floor(y), floor(geometry.layers * z))


@inline
def _record_index(slab: int, k: int) -> int:
    """Where object k's chord is. Tiles of objects keep both writing and reading local."""
    return ((k // _TILE * WIDTH + slab) * _TILE + k % _TILE) * FIELDS


@routine
def record_chords(
    window: WindowSegments,
    members: Ints,
    primary: Bools,
    primaries_apart: bool,
    edges: Floats,
    grid: SpatialGrid,
) -> None:
    """Fill in the records of a block. With `primaries_apart`, those count as outliers."""
    align_stack()
    n, geometry = len(members), grid.geometry
    outlier_key = geometry.layers * geometry.side**3
    for k in range(n):
        prefetch_spans(window, members[min(k + 12, n - 1)])
        prefetch_series(window, members[min(k + 3, n - 1)], edges[0], edges[SLABS])
        middle, half, bound = chords_of(window, members[k], edges)
        x, y, z = cell_of(middle, geometry)
        key = (x * geometry.side + y) * (geometry.layers * geometry.side) + z
        reach = maximum(maximum(abs(half.x), abs(half.y)), abs(half.z)) + bound
        key = where(
            reach <= (-1.0 if primaries_apart and primary[k] else geometry.reach), key, outlier_key
        )
        key = where(bound >= 0.0, key, outlier_key + 1)
        fields = middle.x, middle.y, middle.z, half.x, half.y, half.z, bound, key
        store_records(grid.records, _record_index(0, k), _TILE * FIELDS, fields)


@routine
def sort_chords(slab: int, grid: SpatialGrid) -> None:
    """A counting sort of one slab's records."""
    records, starts, owners, chords = grid.records, grid.starts, grid.owners, grid.chords
    n, total = len(owners), 0
    for key in range(len(starts)):
        poke(starts, key, 0)
    for k in range(n):
        key = int(peek(records, _record_index(slab, k) + KEY))
        poke(starts, key, peek(starts, key) + 1)
        prefetch(records, _record_index(slab, k + 2 * _TILE))
    for key in range(len(starts)):
        total += peek(starts, key)
        poke(starts, key, total)
    for k in range(n):
        key = int(peek(records, _record_index(slab, k) + KEY))
        place = peek(starts, key) - 1
        poke(starts, key, place)
        poke(owners, place, k)
    for place in range(n):
        prefetch(records, _record_index(slab, np.int64(peek(owners, min(place + 24, n - 1)))))
        record = _record_index(slab, np.int64(peek(owners, place)))
        for field in range(FIELDS):
            poke(chords, field * (n + RUN) + place, peek(records, record + field))
