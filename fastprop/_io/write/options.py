"""What a user may ask of a writer besides the states."""

from collections.abc import Callable
from typing import NamedTuple

from fastprop._base.checks import Floats
from fastprop._io.write.layout import Layout

# From a layout, some of its rows, and their states and times: columns shaped like states[..., 0].
Derivation = Callable[[Layout, slice, Floats, Floats], Floats]


class DerivedColumns(NamedTuple):
    """Columns that follow from the states, and the argument that asks for them."""

    argument: str
    names: tuple[str, ...]
    compute: Derivation


class WriteOptions(NamedTuple):
    """`derived` is for CSV, and `conforming` for an OEM."""

    derived: tuple[DerivedColumns, ...] = ()
    conforming: bool = False
