"""Joining the blocks in which a long file is read, without holding its objects twice."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fastprop._catalog.columns import Columns


def joined(blocks: Iterable[Columns]) -> Columns:
    """As `Columns.join`, but each block is let go before the next is read. There may be none."""
    filled = filter(len, blocks)
    first = next(filled, None)
    if first is None:
        return Columns.of([], [])
    arrays: dict[str, Any] = {}
    count = room = len(first)
    for block in filled:
        arrays = arrays or {name: column.copy() for name, column in first.by_name().items()}
        end = count + len(block)
        if end > room:
            room = end + end // 16
            _resize(arrays, room)
        for name, column in block.by_name().items():
            # Text columns are as wide as their longest entry.
            arrays[name] = arrays[name].astype(np.result_type(arrays[name], column), copy=False)
            arrays[name][count:end] = column
        count = end
    _resize(arrays, count)
    return Columns(**arrays) if arrays else first


def _resize(arrays: dict[str, Any], rows: int) -> None:
    """In place, which the system mostly does without a copy. No view of them may exist."""
    for array in arrays.values():
        array.resize((rows, *array.shape[1:]), refcheck=False)
