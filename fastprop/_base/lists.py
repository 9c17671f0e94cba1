"""Grouping the items of a list, and naming the first of them in a message."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Key = TypeVar("Key")
LISTED = 3  # objects that a message names
AND_MORE = " and {:,} more"


def rows_by(keys: Iterable[Key]) -> dict[Key, list[int]]:
    """The places at which each key stands."""
    rows: dict[Key, list[int]] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    return rows


def first_few(
    items: Any,
    most: int,
    text: Callable[[Any], str] = str,
    between: str = ", ",
    rest: str = ", ...",
) -> str:
    """The first items in words. If there are more, `rest` follows, with their count for any {}."""
    listed = between.join(map(text, items[:most]))
    return listed + rest.format(len(items) - most) if len(items) > most else listed
