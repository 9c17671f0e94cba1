"""The rows that a search for spans of time fills, and the memory that it works in."""

from typing import NamedTuple

import numpy as np

from fastprop.kernels.chebyshev.segments import NODES
from fastprop.kernels.simd.arrays import Floats, Ints
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.memory import aligned_zeros, peek, poke
from fastprop.kernels.visibility.sky import MOST_SPANS

# Every row begins with these. Its TARGET is a station or a shadow. A row IS_HELD until it is
# finished, and IS_CUT if its span lasts to the end of what has been searched.
OBJECT, TARGET, IS_HELD, IS_CUT, OWN_COLUMNS = range(5)
SHORTEST_PART = 1 / 256  # of a segment: a function that this does not resolve is rounding


class Workspace(NamedTuple):
    held: Floats  # (objects, targets, columns): the rows that the next window may go on with
    found: Floats  # (columns, capacity), since NumPy reads it a column at a time
    n_found: Ints  # (1,): it goes on counting when there is no more room
    nodes: Floats  # (12, NODES): the states at the nodes of a segment, and of a part of it
    series: Floats
    roots: Floats
    turns: Floats  # roots that are kept while others are found
    spans: Floats  # (MOST_SPANS, 2)


def workspace_for(held: Floats, capacity: int) -> Workspace:
    found, counter = np.empty((held.shape[2], capacity)), np.zeros(1, np.int64)
    series, roots, turns = aligned_zeros(3, NODES)
    spans = np.empty((MOST_SPANS, 2))
    return Workspace(held, found, counter, aligned_zeros(12, NODES), series, roots, turns, spans)


@inline
def finish(row: Floats, work: Workspace) -> None:
    """Move a row that is held to those that are found."""
    count, capacity = work.n_found[0], work.found.shape[1]
    if count < capacity:
        for column in range(len(row)):
            poke(work.found, column * capacity + count, peek(row, column))
    work.n_found[0], row[IS_HELD] = count + 1, 0.0
