"""Objects that seem to thrust, in a run that is no forecast and so takes them to fall."""

import numpy as np

from fastprop._base.checks import Bools, Ints
from fastprop._base.errors import warn
from fastprop._base.lists import AND_MORE, first_few
from fastprop._catalog.columns import Columns
from fastprop._forecast.shells import may_thrust

_LISTED = 3


def thrusts_unforecast(catalog: Columns) -> Bools:
    """Give it the whole catalog: an object's neighbours show that it holds its place."""
    plain = catalog.comes_from_set & ~catalog.has_behaviour
    return plain & may_thrust(catalog) if plain.any() else plain


def warn_of_thrust(columns: Columns, rows: Ints, consequence: str) -> None:
    if len(rows := np.unique(rows)):
        listed = first_few(rows.tolist(), _LISTED, columns.label, rest=AND_MORE)
        warn(
            f"{listed} may thrust, to hold a place or to change orbit. The covariance that is "
            f"assumed for an element set leaves that out, so {consequence}. Use fp.forecast, or "
            "--forecast."
        )
