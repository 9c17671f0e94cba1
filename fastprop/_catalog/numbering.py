"""Which ids and designators name a real object, and which only stand in for one."""

import re

import numpy as np

from fastprop._base.checks import Bools
from fastprop._catalog.columns import Columns

MAX_CATALOG_NUMBER = 999_999_999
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
