"""propagate_grid and iter_grid: the states of a catalog on Gauss-Lobatto segment grids."""

import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.history_rules import with_histories
from fastprop._forces.model import Forces
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators import schedules
from fastprop._propagators.defaults import DEFAULT_FORCES, DEFAULT_METHOD
from fastprop._propagators.edges import edges_of
from fastprop._propagators.initialize import OBJECTS_PER_BLOCK, InitialStates
from fastprop._propagators.methods import MethodChoice
from fastprop._propagators.options import RunOptions
from fastprop._propagators.propagation import Propagation
from fastprop._trajectories.lobatto import GridTrajectories, LobattoGrid, grid_segments
from fastprop._trajectories.partition import Partition
from fastprop.kernels.chebyshev.segments import grid_times, lobatto_fractions
from fastprop.kernels.schedule import PADDING, Schedule
from fastprop.kernels.simd.lanes import WIDTH

_BYTES_PER_NODE = 56  # a state and its time
_BLOCK_BYTES = 400e6
# Two packs of low orbits for two weeks. Less leaves lanes idle, and more only takes fresh pages.
_BLOCK_BYTES_PER_THREAD = 250e6


def propagate_grid(
    catalog: Catalog,
    grid: LobattoGrid,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = DEFAULT_METHOD,
    forces: Forces | str = DEFAULT_FORCES,
    frame: str | None = None,
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
    history: str | None = None,
) -> GridTrajectories:
    """The state of every object at every node of its grid.

    Args:
        catalog: The objects.
        grid: The span, and how it is cut.
        start, method, forces, frame, threads, progress, client, history: As for `propagate`.

    Returns:
        Times in s and states in km and km/s, segment by segment.

    Example:
        >>> out = fp.propagate_grid(fp.example_catalog(), fp.LobattoGrid("1d"))
        >>> out[0].states.shape
        (241, 32, 6)
    """
    columns = with_histories(columns_of(catalog), history)
    options = RunOptions.of(
        columns, start, method, forces, frame, dask_cluster.threads_on(client, threads)
    )
    segment_counts(columns, options, grid)
    with WorkerPool(options.threads, progress, len(columns)) as pool:
        if client is None:
            return grid_trajectories(columns, options, grid, pool)
        return GridTrajectories(
            **Partition(grid_trajectories, columns, options, grid).gather(pool, client)
        )


def iter_grid(
    catalog: Catalog,
    grid: LobattoGrid,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = DEFAULT_METHOD,
    forces: Forces | str = DEFAULT_FORCES,
    frame: str | None = None,
    threads: int | None = None,
    progress: Progress = False,
    history: str | None = None,
) -> Iterator[GridTrajectories]:
    """`propagate_grid` in blocks of whole objects, in order, of up to 400 MB or of one object.

    Args:
        catalog: The objects.
        grid: The span, and how it is cut.
        start, method, forces, frame, threads, progress, history: As for `propagate`.

    Returns:
        The blocks, each as `propagate_grid` gives it. One stays valid for as long as it is kept.

    Example:
        >>> for block in fp.iter_grid(cat, fp.LobattoGrid("14d")):
        ...     print(block.ids, block.height_km.min())
    """
    columns = with_histories(columns_of(catalog), history)
    options = RunOptions.of(columns, start, method, forces, frame, threads)
    segment_counts(columns, options, grid)
    pool = WorkerPool(options.threads, progress, len(columns))

    def blocks() -> Iterator[GridTrajectories]:
        with pool:
            yield from grid_blocks(columns, options, grid, pool)

    return blocks()


def segment_counts(columns: Columns, options: RunOptions, grid: LobattoGrid) -> Ints:
    """Check that the objects can go on the grid, and count each one's segments."""
    if not isinstance(grid, LobattoGrid):
        raise InputError(f"grid is {checks.shown(grid)}; give fp.LobattoGrid(duration_s).")
    options.check_span(columns, 0.0, grid.duration_s, "duration_s")
    return grid_segments(grid, columns, options.model.earth.mu).counts


def grid_trajectories(
    columns: Columns, options: RunOptions, grid: LobattoGrid, pool: WorkerPool
) -> GridTrajectories:
    """`propagate_grid` after its checks. The pool advances by one for each object."""
    initial = InitialStates(columns, options, pool, np.array([grid.duration_s]), dense=True)
    return _fill(columns, initial.propagations(1.0), 0, options, grid, pool, np.empty)


def grid_blocks(
    columns: Columns, options: RunOptions, grid: LobattoGrid, pool: WorkerPool
) -> Iterator[GridTrajectories]:
    """`iter_grid` after its checks."""
    buffers, most_bytes = _Buffers(), min(_BLOCK_BYTES, _BLOCK_BYTES_PER_THREAD * options.threads)
    for first in range(0, len(columns), OBJECTS_PER_BLOCK):
        some = columns[first : first + OBJECTS_PER_BLOCK]
        propagations = InitialStates(
            some, options, pool, np.array([grid.duration_s]), dense=True
        ).propagations(1.0)
        counts = grid_segments(grid, some, options.model.earth.mu).counts
        ends = np.cumsum(np.r_[0.0, counts]) * grid.nodes * _BYTES_PER_NODE
        low, full_packs = 0, WIDTH * options.threads
        while low < len(some):
            last_that_fits = int(np.searchsorted(ends, ends[low] + most_bytes, "right")) - 1
            size = max(last_that_fits - low, 1)
            if size > full_packs and low + size < len(some):
                size -= size % full_packs  # whole packs for every thread
            parts = [
                propagation[slice(*np.searchsorted(propagation.rows, [low, low + size]))]
                for propagation in propagations
            ]
            yield _fill(some[low : low + size], parts, low, options, grid, pool, buffers.take)
            low += size


def _fill(
    columns: Columns,
    propagations: list[Propagation],
    first_row: int,
    options: RunOptions,
    grid: LobattoGrid,
    pool: WorkerPool,
    allocate: Callable[[int], Floats],
) -> GridTrajectories:
    """Propagate `columns`, which stand from `first_row` on in the propagations' catalog."""
    lengths, counts = grid_segments(grid, columns, options.model.earth.mu)
    nodes = counts.sum(dtype=np.float64) * grid.nodes
    checks.require_memory(
        nodes * _BYTES_PER_NODE,
        f"The {nodes:,.0f} nodes of {len(columns):,} objects",
        "Take them block by block with fp.iter_grid, stream them to a file, or shorten the span.",
    )
    offsets, size = np.r_[0, np.cumsum(counts)], int(nodes)
    memory = allocate(7 * size + PADDING)
    states, times = memory[: 6 * size].reshape(-1, 6), memory[6 * size :]
    times[size:] = 0.0
    fractions, outcome = lobatto_fractions(grid.nodes), schedules.blank_outcome(len(columns))

    def advance(part: Propagation) -> None:
        rows = part.rows - first_row
        first = offsets[rows] * grid.nodes
        grid_times(first, counts[rows], lengths[rows], grid.duration_s, fractions, times)
        schedule = Schedule(times, first, counts[rows] * grid.nodes, first)
        schedules.note(outcome, rows, part.sample(schedule, states, pool.stop))

    for propagation in filter(len, propagations):
        groups, shares = propagation.tasks(
            grid.duration_s, counts[propagation.rows - first_row] * grid.nodes, pool.threads
        )
        pool.map(advance, [propagation[group] for group in groups], shares * len(propagation))
    span_s = 0.0, grid.duration_s
    return GridTrajectories(
        grid=grid,
        offsets=offsets,
        times_s=times[:size].reshape(-1, grid.nodes),
        states=states.reshape(-1, grid.nodes, 6),
        **options.report(columns, outcome, span_s, edges_of(columns, options, span_s)),
    )


class _Buffers:
    """Hands out again the memory of blocks that nobody holds any more.

    Fresh pages, which the system has to clear, cost as much as the states that fill them.
    """

    def __init__(self) -> None:
        self._recent: list[tuple[Floats, weakref.ref[Floats]]] = []

    def take(self, size: int) -> Floats:
        free = [memory for memory, loan in self._recent if loan() is None and len(memory) >= size]
        # Blocks differ in size, and room to spare costs nothing until it is touched.
        room = max(size, min(2 * size, int(_BLOCK_BYTES) // 8 + PADDING))
        memory = free[0] if free else np.empty(room)
        # Behind a memoryview, this array is the base of every view of it, and so outlives them all.
        lent = np.frombuffer(memory.data, count=size)
        others = [entry for entry in self._recent if entry[0] is not memory]
        self._recent = [*others[-1:], (memory, weakref.ref(lent))]
        return lent
