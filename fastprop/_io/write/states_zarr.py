"""Zarr, version 3, as xarray reads it. Any process that sees the folder can fill in rows."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.errors import InputError, import_extra
from fastprop._io.write.atomic import draft_for, replace_folder, require_disk
from fastprop._io.write.layout import Block, Layout, Variable

_CHUNK_BYTES = 8_000_000
_CHUNK_ENTRIES = 1_000_000  # of the small arrays
_GROUP_FILES = ("zarr.json", ".zgroup", ".zarray")


def write_zarr(target: Path, layout: Layout, blocks: Iterable[Block]) -> None:
    check_target(target)
    require_disk(target, layout.shape[0] * layout.row_bytes)
    with draft_for(target) as draft:
        begin(draft, layout, chunk_rows(layout, layout.shape[0]))
        for block in blocks:
            large = {name: variable.values for name, variable in layout.large(block).items()}
            put_rows(draft, layout.rows_of(block.objects), large)
        finish(draft, layout, {})
        replace_folder(draft, target)


def check_target(target: Path) -> None:
    """Only another store, or an empty folder, is ever replaced."""
    _zarr()
    is_store = any((target / name).is_file() for name in _GROUP_FILES)
    if target.exists() and not is_store and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is no Zarr store. Remove it, or give another name.")


def chunk_rows(layout: Layout, at_most: int) -> int:
    """The rows in a chunk. Two processes must never write to the same one."""
    return max(min(_CHUNK_BYTES // max(layout.row_bytes, 1), at_most, layout.shape[0]), 1)


def begin(draft: Path, layout: Layout, rows_per_chunk: int) -> None:
    """Make the large arrays, empty. Without its group's own file, the folder is no store yet."""
    chunks = rows_per_chunk, max(min(layout.width, _CHUNK_BYTES // 48), 1), 6, 6
    empty = np.empty(0)
    nothing = layout.whole(empty, empty, empty if layout.has_covariance else None)
    for name, variable in layout.large(nothing).items():
        ndim = len(variable.dims)
        _zarr().create_array(
            draft / name,
            shape=(*layout.shape, 6)[:ndim],
            chunks=chunks[:ndim],
            dtype="float64",
            # Any object's covariance can be NaN, which would not tell of a chunk that is lost.
            fill_value=np.inf if name == "covariance" else np.nan,
            compressors=None,  # the digits of orbits hardly compress
            dimension_names=variable.dims,
            attributes=variable.attributes,
            zarr_format=3,
        )


def put_rows(draft: Path, rows: slice, arrays: dict[str, Floats]) -> None:
    for name, values in arrays.items():
        if values.size:
            _zarr().open_array(draft / name, mode="r+")[rows] = values


def finish(draft: Path, layout: Layout, attributes: dict[str, Any]) -> None:
    """Add the small arrays, and last of all the group."""
    zarr = _zarr()
    for name, variable in (layout.variables() | layout.labels()).items():
        dims, values, own = _encoded(variable)
        zarr.create_array(
            draft / name,
            shape=values.shape,
            chunks=tuple(max(min(size, _CHUNK_ENTRIES), 1) for size in values.shape),
            dtype=str if values.dtype.kind == "U" else values.dtype,
            dimension_names=dims,
            attributes=own,
            zarr_format=3,
            overwrite=True,
        )[...] = values
    attributes = layout.attributes() | attributes | {"coordinates": " ".join(layout.coordinates())}
    zarr.open_group(draft, mode="a", zarr_format=3).attrs.update(attributes)
    with warnings.catch_warnings():
        # An extension to the specification; xarray warns of every store that lacks it.
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        warnings.filterwarnings("ignore", "Object at journal is not recognized")
        zarr.consolidate_metadata(draft)


def open_store(target: Path) -> Any:
    return _zarr().open_group(target, mode="r")


def _encoded(variable: Variable) -> Variable:
    """Dates as the CF conventions store them."""
    if variable.values.dtype.kind != "M":
        return variable
    calendar = {"units": "nanoseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    return Variable(variable.dims, variable.values.astype(np.int64), calendar)


def _zarr() -> ModuleType:
    return import_extra("zarr", "zarr", "Writing .zarr")
