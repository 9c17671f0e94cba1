"""Tables for pandas, which is an optional extra."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from fastprop._base.errors import import_extra


def data_frame(columns: Mapping[str, ArrayLike]) -> Any:
    """A pandas.DataFrame that has its own copy of the columns. Dates are in UTC, and say so."""
    table = import_extra("pandas", "pandas", "to_pandas").DataFrame(dict(columns), copy=True)
    for name in table.select_dtypes("datetime"):
        table[name] = table[name].dt.tz_localize("UTC")
    return table
