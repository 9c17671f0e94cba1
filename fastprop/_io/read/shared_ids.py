"""Telling apart the objects that come with one id, as when both kept a program's default."""

from dataclasses import replace

import numpy as np

from fastprop._base.checks import Ints
from fastprop._base.errors import warn
from fastprop._base.lists import LISTED, first_few
from fastprop._catalog.columns import Columns
from fastprop._catalog.numbering import MAX_CATALOG_NUMBER, has_catalog_number, is_designator
from fastprop._io.read.ephemerides.arcs import distance_km
from fastprop._io.read.identity import hashed_id, is_placeholder

_APART_KM = 500.0  # at one instant: more than two ephemerides of one satellite differ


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
