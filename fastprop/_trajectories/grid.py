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
from fastprop._forces.model import Forces
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Crew, Progress
from fastprop._propagators import schedules
from fastprop._propagators.base import Flight
from fastprop._propagators.initialize import OBJECTS_A_LAUNCH, Launch
from fastprop._propagators.methods import Method
from fastprop._propagators.options import Setup
from fastprop._trajectories.lobatto import GridTrajectories, LobattoGrid
from fastprop._trajectories.partition import Job
from fastprop.kernels.chebyshev.segments import grid_times, lobatto_fractions
from fastprop.kernels.schedule import PADDING, Schedule
from fastprop.kernels.simd.lanes import WIDTH

_BYTES_A_NODE = 56  # a state and its time
_BLOCK_BYTES = 400e6


def propagate_grid(
    catalog: Catalog,
    grid: LobattoGrid,
    *,
    start: time.Instant | None = None,
    method: Method = "gauss-jackson",
    forces: Forces | str = "j2+drag",
    frame: str | None = None,
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
) -> GridTrajectories:
    """The state of every object at every node of its grid. The options are those of `propagate`."""
    columns = columns_of(catalog)
    setup = Setup.of(
        columns, start, method, forces, frame, dask_cluster.threads_on(client, threads)
    )
    segment_counts(columns, setup, grid)
    with Crew(setup.threads, progress, len(columns)) as crew:
        if client is None:
            return grid_trajectories(columns, setup, grid, crew)
        return GridTrajectories(**Job(grid_trajectories, columns, setup, grid).gather(crew, client))


def iter_grid(
    catalog: Catalog,
    grid: LobattoGrid,
    *,
    start: time.Instant | None = None,
    method: Method = "gauss-jackson",
    forces: Forces | str = "j2+drag",
    frame: str | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Iterator[GridTrajectories]:
    """`propagate_grid` in blocks of whole objects, in order, of up to 400 MB or of one object.

    A block stays valid for as long as it is kept.
    """
    columns = columns_of(catalog)
    setup = Setup.of(columns, start, method, forces, frame, threads)
    segment_counts(columns, setup, grid)
    crew = Crew(setup.threads, progress, len(columns))

    def blocks() -> Iterator[GridTrajectories]:
        with crew:
            yield from grid_blocks(columns, setup, grid, crew)

    return blocks()


def segment_counts(columns: Columns, setup: Setup, grid: LobattoGrid) -> Ints:
    """Check that the objects can go on the grid, and count each one's segments."""
    if not isinstance(grid, LobattoGrid):
        raise InputError(f"grid is {checks.shown(grid)}; give fp.LobattoGrid(duration_s).")
    setup.check_span(columns, 0.0, grid.duration_s, "duration_s")
    return grid._segments(columns, setup.forces._earth.mu)[1]


def grid_trajectories(
    columns: Columns, setup: Setup, grid: LobattoGrid, crew: Crew
) -> GridTrajectories:
    """`propagate_grid` after its checks. The crew advances by one for each object."""
    launch = Launch(columns, setup, crew, np.array([grid.duration_s]), dense=True)
    return _fill(columns, launch.flights(1.0), 0, setup, grid, crew, np.empty)


def grid_blocks(
    columns: Columns, setup: Setup, grid: LobattoGrid, crew: Crew
) -> Iterator[GridTrajectories]:
    """`iter_grid` after its checks."""
    buffers = _Buffers()
    for first in range(0, len(columns), OBJECTS_A_LAUNCH):
        some = columns[first : first + OBJECTS_A_LAUNCH]
        flights = Launch(some, setup, crew, np.array([grid.duration_s]), dense=True).flights(1.0)
        counts = grid._segments(some, setup.forces._earth.mu)[1]
        ends = np.cumsum(np.r_[0.0, counts]) * grid.nodes * _BYTES_A_NODE
        low, round_ = 0, WIDTH * setup.threads
        while low < len(some):
            size = max(int(np.searchsorted(ends, ends[low] + _BLOCK_BYTES, "right")) - 1 - low, 1)
            if size > round_ and low + size < len(some):
                size -= size % round_  # whole packs for every thread
            parts = [
                flight[slice(*np.searchsorted(flight.rows, [low, low + size]))]
                for flight in flights
            ]
            yield _fill(some[low : low + size], parts, low, setup, grid, crew, buffers.take)
            low += size


def _fill(
    columns: Columns,
    flights: list[Flight],
    first_row: int,
    setup: Setup,
    grid: LobattoGrid,
    crew: Crew,
    allocate: Callable[[int], Floats],
) -> GridTrajectories:
    """Fly the objects of `columns`, which stand from `first_row` on in the flights' catalog."""
    lengths, counts = grid._segments(columns, setup.forces._earth.mu)
    nodes = counts.sum(dtype=np.float64) * grid.nodes
    checks.require_memory(
        nodes * _BYTES_A_NODE,
        f"The {nodes:,.0f} nodes of {len(columns):,} objects",
        "Take them block by block with fp.iter_grid, stream them to a file, or shorten the span.",
    )
    offsets, size = np.r_[0, np.cumsum(counts)], int(nodes)
    memory = allocate(7 * size + PADDING)
    states, times = memory[: 6 * size].reshape(-1, 6), memory[6 * size :]
    times[size:] = 0.0
    fractions, outcome = lobatto_fractions(grid.nodes), schedules.all_well(len(columns))

    def fly(part: Flight) -> None:
        rows = part.rows - first_row
        first = offsets[rows] * grid.nodes
        grid_times(first, counts[rows], lengths[rows], grid.duration_s, fractions, times)
        schedule = Schedule(times, first, counts[rows] * grid.nodes, first)
        schedules.note(outcome, rows, part.sample(schedule, states, crew.stop))

    for flight in filter(len, flights):
        groups, shares = flight.tasks(
            grid.duration_s, counts[flight.rows - first_row] * grid.nodes, crew.threads
        )
        crew.map(fly, [flight[group] for group in groups], shares * len(flight))
    return GridTrajectories(
        grid=grid,
        offsets=offsets,
        times_s=times[:size].reshape(-1, grid.nodes),
        states=states.reshape(-1, grid.nodes, 6),
        **setup.report(columns, outcome),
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
