"""The arrays of an .npz archive or a Zarr store that fastprop saved. Both hold the same ones."""

import io
import math
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import require_memory
from fastprop._base.errors import import_extra
from fastprop._io.read.stored import check_version, require
from fastprop._io.versions import CATALOG_FORMAT, CATALOG_VERSION

STATES, EPHEMERIS = "fastprop states", "fastprop ephemeris"
_NEWEST_VERSIONS = {STATES: 2, EPHEMERIS: 1, CATALOG_FORMAT: CATALOG_VERSION}
Arrays = Mapping[str, NDArray[Any]]


def read_arrays(
    name: Any, place: bytes | Path, copies: Mapping[str, float], way_out: str
) -> Arrays | None:
    """Every array and attribute of a file, a folder or a file's content; None for another format.

    `copies` has the formats that are wanted, each with the memory that the caller will need, as a
    multiple of the arrays' size. `way_out` is the advice if there is too little.
    """

    def is_wanted(attributes: Mapping[str, Any], size: int) -> bool:
        if (kind := str(attributes.get("format"))) not in copies:
            return False
        version = np.asarray(attributes["format_version"])
        require(version.dtype == np.int64 and version.ndim == 0, "format_version")
        check_version(name, int(version), _NEWEST_VERSIONS[kind])
        require_memory(copies[kind] * size, f"Opening {name}", way_out)
        return True

    if isinstance(place, Path) and place.is_dir():
        return _of_store(place, is_wanted)
    with io.BytesIO(place) if isinstance(place, bytes) else place.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if "zarr.json" in archive.namelist():
                require_memory(2 * size, f"Opening {name}", way_out)
                buffer = _zarr().core.buffer.default_buffer_prototype().buffer
                store = {key: buffer.from_bytes(archive.read(key)) for key in archive.namelist()}
                return _of_store(store, is_wanted)
        file.seek(0)
        with np.load(file, allow_pickle=False) as members:
            return dict(members) if is_wanted(members, size) else None


def _of_store(store: Any, is_wanted: Callable[[Mapping[str, Any], int], bool]) -> Arrays | None:
    group = _zarr().open(store, mode="r")
    members = dict(group.arrays()) if isinstance(group, _zarr().Group) else {}
    if not is_wanted(group.attrs, 8 * sum(math.prod(array.shape) for array in members.values())):
        return None
    arrays = {name: np.asarray(value) for name, value in group.attrs.items()}
    for name, array in members.items():
        values = np.asarray(array[...])
        arrays[name] = np.array(values.tolist(), np.str_) if values.dtype.kind in "OT" else values
    return arrays


def _zarr() -> Any:
    return import_extra("zarr", "zarr", "Opening a Zarr store")
