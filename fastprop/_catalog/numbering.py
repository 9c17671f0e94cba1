"""Which ids and designators name a real object, and which only stand in for one."""

import re

import numpy as np

from fastprop._base.checks import Bools, Ints
from fastprop._catalog.columns import Columns, Kind

MAX_CATALOG_NUMBER = 999_999_999
ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # for 10 to 33 in a TLE; I and O look like digits
# What programs and launch providers write until an object has a number. 9999 is a real one.
_PLACEHOLDER_NUMBERS = [10**digits - 1 for digits in range(5, 10)]
_DESIGNATOR = re.compile(r"(?:19|20)[0-9]{2}-(?!000|999)[0-9]{3}[A-Z]{1,3}")


def has_catalog_number(columns: Columns) -> Bools:
    """Whether each id can be a number of the public catalog: not derived, counted or a stand-in."""
    in_range = (columns.ids > 0) & (columns.ids <= MAX_CATALOG_NUMBER)
    return in_range & ~np.isin(columns.ids, _PLACEHOLDER_NUMBERS) & ~columns.is_counted


def is_catalog_number(number: int) -> bool:
    """The same for an id alone."""
    return 0 < number <= MAX_CATALOG_NUMBER and number not in _PLACEHOLDER_NUMBERS


def is_designator(label: str) -> bool:
    """Whether an OBJECT_ID is an international designator, and no stand-in such as 2025-000A."""
    return bool(_DESIGNATOR.fullmatch(label))


def may_hide_identity(columns: Columns) -> Bools:
    """The objects without a catalog number, and the ephemerides whose number may be made up."""
    unsure = ~has_catalog_number(columns)
    for row in np.flatnonzero(~unsure & columns.is_tabulated).tolist():
        unsure[row] = not is_designator(columns.designators[row])
    return unsure


def are_one_object(columns: Columns, pairs: Ints) -> Bools:
    """For (2, pairs) rows that share their id.

    They are taken for two objects if their designators differ, or for lack of those their names;
    or if one is a state vector with neither, whose id may be no more than a count. A label such as
    SatId is no designator, and an ephemeris may call a catalog's entry otherwise.
    """
    names, designators = columns.names[pairs], columns.designators[pairs]
    numbered = has_catalog_number(columns)[pairs].all(axis=0)
    are_real = np.vectorize(is_designator)(designators).all(axis=0)
    tell = (designators != "").all(axis=0) & (
        numbered | are_real | (designators[0] != designators[1])
    )
    labels = np.where(tell, designators, names)
    differ = (labels != "").all(axis=0) & (labels[0] != labels[1])
    is_entry = columns.is_tabulated[pairs].any(axis=0) & columns.is_given_by_elements[pairs].any(
        axis=0
    )
    differ &= are_real | ~(numbered & is_entry)
    counted = (columns.kinds[pairs] == Kind.STATE_VECTOR) & (names == "") & (designators == "")
    return ~differ & ~counted.any(axis=0)
