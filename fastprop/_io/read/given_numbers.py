"""The catalog numbers that a user gives to the objects of files."""

import fnmatch
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fastprop._base.checks import Ints, shown
from fastprop._base.errors import InputError
from fastprop._catalog.columns import Columns
from fastprop._catalog.numbering import MAX_CATALOG_NUMBER
from fastprop._catalog.selection import rows_matching
from fastprop._io.read.identity import parse_id

_OPTION = "catalog_numbers (--catalog-number)"


def checked_numbers(given: Any) -> dict[str, int]:
    """The argument of `load`, with text for its keys."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f'catalog_numbers is {shown(given)}; give a dict, as {{"ours.e": 25544}}.')
    numbers = {}
    for key, value in given.items():
        number = parse_id(str(value))
        if number is None or not 0 < number <= MAX_CATALOG_NUMBER:
            raise InputError(
                f"{_OPTION} gives {key} the number {shown(value)}; give a whole number from 1 to "
                f"{MAX_CATALOG_NUMBER:,}."
            )
        numbers[str(key)] = number
    return numbers


def with_given_numbers(
    columns: Columns, files: list[tuple[str, int]], numbers: dict[str, int]
) -> Columns:
    """`files` has the name and the count of rows of each part of the columns."""
    if not numbers:
        return columns
    ids, designators = columns.ids.copy(), columns.designators.astype(object)
    given: dict[int, int] = {}
    for key, number in numbers.items():
        rows = _rows_meant(columns, files, key)
        for row in rows.tolist():
            if given.setdefault(row, number) != number:
                raise InputError(
                    f"{_OPTION} gives {columns.label(row)} both {given[row]} and {number}. "
                    "Give one."
                )
        ids[rows] = number
        listed = columns.designators[(columns.ids == number) & columns.is_element_set]
        if len(listed) and listed[-1]:
            designators[rows] = listed[-1]
    renamed = replace(columns, ids=ids, designators=designators.astype(np.str_))
    return renamed.with_rows(list(given), is_counted=False)


def _rows_meant(columns: Columns, files: list[tuple[str, int]], key: str) -> Ints:
    """Those of the files that a key names; or else those of the objects that it names."""
    rows: list[int] = []
    first = 0
    for name, count in files:
        if name and _names_file(key, name):
            _require_one_object(columns, np.arange(first, first + count), name)
            rows += range(first, first + count)
        first += count
    if rows:
        return np.array(rows)
    try:
        return rows_matching(columns, [key], _OPTION)
    except InputError:
        listed = ", ".join([name for name, _ in files if name][:5])
        raise InputError(
            f"{_OPTION} names {key!r}, which is neither a file that is read nor the name, id or "
            f"designator of an object. Give one of those{f', such as {listed}' if listed else ''}."
        ) from None


def _names_file(key: str, name: str) -> bool:
    """By its path or its folder's, by its name alone, or by a pattern."""
    path, wanted = Path(name).absolute(), Path(key).absolute()
    patterns = ((name, key), (Path(name).name, key), (str(path), str(wanted)))
    return wanted == path.parent or any(
        text == pattern or fnmatch.fnmatch(text, pattern) for text, pattern in patterns
    )


def _require_one_object(columns: Columns, rows: Ints, file: str) -> None:
    # An element set's name may change from one epoch to the next.
    names = np.where(columns.is_element_set[rows], "", columns.names[rows])
    if (count := len(set(zip(columns.ids[rows].tolist(), names.tolist(), strict=True)))) > 1:
        example = columns.names[rows[0]] or columns.ids[rows[0]]
        raise InputError(
            f"{_OPTION} names {file}, which holds {count:,} objects. Name one of them instead, "
            f"such as {example}."
        )
