"""Hands states to the writer that a path asks for, or to xarray."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from fastprop._base.errors import InputError, import_extra
from fastprop._io.write.atomic import target_of
from fastprop._io.write.layout import Block, Layout
from fastprop._io.write.states_csv import print_csv, write_csv
from fastprop._io.write.states_npz import write_npz
from fastprop._io.write.states_oem import write_oem
from fastprop._io.write.states_zarr import write_zarr

Destination = str | os.PathLike[str]

_WRITERS = {".npz": write_npz, ".csv": write_csv, ".oem": write_oem, ".zarr": write_zarr}


def extension_of(path: Destination, known: Collection[str] = _WRITERS) -> str:
    """The format that a path asks for, or "-" for standard output. The path must be writable."""
    if path == "-":
        return "-"
    target_of(path)
    if (extension := Path(path).suffix.lower()) not in known:
        raise InputError(
            f"the format of {path} cannot be told from its name; end it in one of "
            f"{', '.join(known)}."
        )
    return extension


def write(path: Destination, layout: Layout, blocks: Iterable[Block]) -> None:
    """Write the blocks, which must bring every object, in order."""
    if (extension := extension_of(path)) == "-":
        print_csv(layout, blocks)
    else:
        _WRITERS[extension](target_of(path), layout, blocks)


def dataset(layout: Layout, whole: Block) -> Any:
    """What xarray would read from a Zarr store of the same states."""
    xarray = import_extra("xarray", "xarray", "to_xarray")
    variables = layout.large(whole) | layout.variables() | layout.labels()
    arrays = {name: tuple(variable) for name, variable in variables.items()}
    return xarray.Dataset(arrays, attrs=layout.attributes()).set_coords(layout.coordinates())
