"""New ids: the numbers that a user gives, and those that tell apart objects which share one."""

import fnmatch
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fastprop._base.checks import Ints, shown
from fastprop._base.errors import InputError, warn
from fastprop._base.lists import LISTED, first_few
from fastprop._catalog.columns import Columns
from fastprop._catalog.numbering import MAX_CATALOG_NUMBER, has_catalog_number, is_designator
from fastprop._catalog.selection import rows_matching
from fastprop._io.read.ephemerides.arcs import distance_km
from fastprop._io.read.identity import hashed_id, is_placeholder, parse_id

_OPTION = "catalog_numbers (--catalog-number)"
_APART_KM = 500.0  # at one instant: more than two ephemerides of one satellite differ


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


def with_distinct_ids(columns: Columns) -> Columns:
    """The objects that shared an id each get one from their name."""
    numbered = has_catalog_number(columns)
    rows = np.flatnonzero(~numbered | columns.is_tabulated)
    rows = rows[np.argsort(columns.ids[rows], kind="stable")]
    groups = [
        objects
        for own in np.split(rows, np.flatnonzero(np.diff(columns.ids[rows])) + 1)
        if len(own) > 1 and len(objects := _objects(columns, own, bool(numbered[own[0]]))) > 1
    ]
    if not groups:
        return columns
    ids, designators = columns.ids.copy(), columns.designators.copy()
    for objects in groups:
        for label, own in objects.items():
            ids[own] = hashed_id(f"{columns.ids[own[0]]} {label}")
        shared = np.concatenate(list(objects.values()))
        if len(set(designators[shared])) == 1:  # or it would match them to one element set
            designators[shared] = ""
    distinct = replace(columns, ids=ids, designators=designators)
    firsts = [own[0] for own in groups[0].values()]
    listed = first_few(firsts, LISTED, distinct.label)
    more = f" The same holds for {len(groups) - 1:,} more ids." if groups[1:] else ""
    number = columns.ids[firsts[0]]
    stated = number if number <= MAX_CATALOG_NUMBER else columns.designators[firsts[0]] or number
    warn(
        f"{len(firsts):,} objects share the id {stated}, but differ in name or orbit, so each has "
        f"its own now: {listed}.{more} To number them, or to make them one, "
        "give catalog_numbers= or --catalog-number."
    )
    return distinct


def _objects(columns: Columns, rows: Ints, is_numbered: bool) -> dict[str, list[int]]:
    """The rows of one id, by a label for each object among them.

    Names change, so under a real number or designator only the orbits can prove two objects. And
    there a wrong orbit is likelier than two objects of one name.
    """
    by_name: dict[str, list[int]] = {}
    names, designators = columns.names[rows].tolist(), columns.designators[rows].tolist()
    for row, name in zip(rows.tolist(), names, strict=True):
        label = "" if is_placeholder(name) else " ".join(name.upper().split())
        by_name.setdefault(label, []).append(row)
    real = sorted(filter(is_designator, set(designators)))
    if len(real) > 1 and not is_numbered:
        labels = [
            one if one in real else name for one, name in zip(designators, names, strict=True)
        ]
        return {one: rows[np.array(labels) == one].tolist() for one in dict.fromkeys(labels)}
    if is_numbered or real:
        are_several = len(by_name) > 1 and len(_by_orbit(columns, rows.tolist())) > 1
        return by_name if are_several else {}
    if len(by_name) == 2 and "" in by_name:  # a record without a name is no proof of another
        by_name = {max(by_name): rows.tolist()}
    return {
        f"{name} {k}": same
        for name, own in by_name.items()
        for k, same in enumerate(_by_orbit(columns, own))
    }


def _by_orbit(columns: Columns, rows: list[int]) -> list[list[int]]:
    """The rows in as few groups as keep apart the ephemerides that are in two places at once."""
    tables = columns.tables
    groups: list[list[int]] = [[row for row in rows if tables[row] is None]]
    latest: list[int | None] = [None]  # each group's ephemeris that starts last
    for row in sorted(set(rows) - set(groups[0]), key=lambda row: (columns.epochs[row], row)):
        apart_km = np.array(
            [np.nan if one is None else distance_km(tables[one], tables[row]) for one in latest]
        )
        # One that it agrees with goes before one with which it has no time in common.
        nearest = int(np.argmin(np.nan_to_num(apart_km, nan=_APART_KM)))
        if apart_km[nearest] > _APART_KM:
            groups.append([row])
            latest.append(row)
        else:
            groups[nearest].append(row)
            latest[nearest] = row
    return groups
