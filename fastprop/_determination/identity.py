"""Which object the fixes are of: its element set, its number and name, and its burns."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Catalog, catalog_of, columns_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.manoeuvres import Manoeuvre, with_burns
from fastprop._determination.fixes import Fixes, instants_of
from fastprop._io.read.load import load
from fastprop._propagators.sources import has_mean_elements

_ANY_STATE = [7000.0, 0, 0, 0, 0, 7.5]  # until the fit has found the real one


def element_set_of(given: Any, id: int | None, fixes: Fixes) -> Columns | None:
    """Of several sets of the object, the one nearest in time."""
    if given is None:
        return None
    if not isinstance(given, Catalog | str | os.PathLike):
        raise InputError(f"element_set is {checks.shown(given)}; give a Catalog or a file's name.")
    catalog = given if isinstance(given, Catalog) else load(given, keep_all=True)
    columns = columns_of(catalog if id is None else catalog.select(id))
    if (count := len(np.unique(columns.ids))) != 1:
        raise InputError(f"element_set has {count:,} objects; say which it is with id= or --id.")
    if not has_mean_elements(columns).any():
        raise InputError(f"element_set has no set for {columns.label(0)}; give a TLE or an OMM.")
    if fixes.frame == "inertial":
        raise InputError(
            'fixes in the frame "inertial" cannot be held against an element set. Name their '
            "real frame, or leave out element_set."
        )
    columns = columns[has_mean_elements(columns)]
    apart_s = abs(time.seconds_between(int(np.median(instants_of(fixes))), columns.epochs))
    return columns[[apart_s.argmin()]]


def identity_of(
    element_set: Columns | None, manoeuvres: Any, id: Any, name: Any, epoch: int, frame: str
) -> Columns:
    """The object at the first fix, with its burns. Those name it if nothing else does."""
    if name is not None and not isinstance(name, str):
        raise InputError(f"name is {checks.shown(name)}; give text.")
    is_file = isinstance(manoeuvres, str | os.PathLike)
    listed = [] if manoeuvres is None or is_file else manoeuvres
    listed = list(listed) if isinstance(listed, Iterable) else [listed]
    designator = ""
    if element_set is not None:
        id, designator = int(element_set.ids[0]), element_set.designators[0]
        name = str(element_set.names[0]) if name is None else name
    elif listed and isinstance(listed[0], Manoeuvre):
        label = listed[0].id
        if isinstance(label, str) and not label.isdecimal():
            name = label if name is None else name
        elif id is None:
            id = int(label)
    elif is_file and id is None and name is None:
        raise InputError("a table of manoeuvres names its objects. Give this one's id or name too.")
    columns = Columns.of(
        [0 if id is None else checks.whole(id, "id", 0, 999_999_999)],
        epoch,
        frame,
        states=_ANY_STATE,
        names=name or "",
        designators=designator,
        is_counted=id is None,
    )
    if is_file:
        return columns_of(load(catalog_of(columns), manoeuvres=manoeuvres, strict=True))
    return with_burns(columns, listed)
