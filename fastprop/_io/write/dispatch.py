"""Hands states to the writer that a path asks for, or to xarray."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from fastprop._base.errors import InputError, import_extra
from fastprop._io.write.atomic import target_of
from fastprop._io.write.layout import Block, Layout, WriteOptions
from fastprop._io.write.states_csv import csv_texts, print_texts, write_csv
from fastprop._io.write.states_npz import write_npz
from fastprop._io.write.states_oem import write_oem
from fastprop._io.write.states_zarr import write_zarr

Destination = str | os.PathLike[str]

_EXTENSIONS = (".npz", ".csv", ".oem", ".zarr")


def extension_of(path: Destination, known: Collection[str] = _EXTENSIONS, or_give: str = "") -> str:
    """The format that a path asks for, or "-" for standard output. The path must be writable."""
    if path == "-":
        return "-"
    target_of(path)
    if (extension := Path(path).suffix.lower()) not in known:
        raise InputError(
            f"the format of {path} cannot be told from its name; end it in one of "
            f"{', '.join(known)}{f', or give {or_give}' if or_give else ''}."
        )
    return extension


def format_for(path: Destination, options: WriteOptions) -> str:
    """As `extension_of`, for a format that can do what the options ask."""
    extension = extension_of(path)
    if options.derived and extension not in (".csv", "-"):
        name = options.derived[0].argument
        raise InputError(
            f"--{name} or {name}=True adds columns to CSV, but {path} is none. End the name in "
            ".csv, or leave the option out."
        )
    if options.conforming and extension != ".oem":
        raise InputError(
            f"--conforming or conforming=True is for an OEM, but {path} is none. End the name in "
            ".oem, or leave the option out."
        )
    return extension


def write(
    path: Destination, layout: Layout, blocks: Iterable[Block], options: WriteOptions
) -> None:
    """Write the blocks, which must bring every object, in order."""
    match format_for(path, options):
        case "-":
            print_texts(csv_texts(layout, blocks, options.derived))
        case ".csv":
            write_csv(target_of(path), layout, blocks, options.derived)
        case ".oem":
            write_oem(target_of(path), layout, blocks, options.conforming)
        case ".npz":
            write_npz(target_of(path), layout, blocks)
        case ".zarr":
            write_zarr(target_of(path), layout, blocks)


def dataset(layout: Layout, whole: Block) -> Any:
    """What xarray would read from a Zarr store of the same states."""
    xarray = import_extra("xarray", "xarray", "to_xarray")
    variables = layout.large(whole) | layout.variables() | layout.labels()
    arrays = {name: tuple(variable) for name, variable in variables.items()}
    return xarray.Dataset(arrays, attrs=layout.attributes()).set_coords(layout.coordinates())
