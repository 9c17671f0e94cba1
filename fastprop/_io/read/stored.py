"""Reading back the files that fastprop wrote, and checking what they hold."""

import contextlib
import io
import json
import math
import os
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import require_memory, shown
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError, import_extra
from fastprop._catalog.covariance_table import NONE, ORIGINS
from fastprop._io.versions import CATALOG_FORMAT, CATALOG_VERSION
from fastprop._report.report import RunRecord
from fastprop._report.status import Status
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments

ZIP_SIGNATURE = b"PK\x03\x04"
_PER_OBJECT = {
    "ids": np.int64,
    "names": np.str_,
    "designators": np.str_,
    "status": np.int8,
    "end_s": np.float64,
    "force_calls": np.int64,
}
STATES, EPHEMERIS = "fastprop states", "fastprop ephemeris"
_NEWEST_VERSIONS = {STATES: 2, EPHEMERIS: 1, CATALOG_FORMAT: CATALOG_VERSION}
Arrays = Mapping[str, NDArray[Any]]


def open_stored(path: Any) -> IO[bytes]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {shown(path)}; give the name of a file.")
    try:
        return Path(path).expanduser().open("rb")
    except (OSError, ValueError, RuntimeError) as error:
        why = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read: {why}. Check the path.") from None


@contextlib.contextmanager
def reporting_damage(path: Any) -> Iterator[None]:
    """Turn whatever goes wrong in reading into an error that names the file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, Zarr, NumPy and json each raise many kinds
        why = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged ({why}). Copy or save it again.") from None


def check_version(path: Any, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, and this fastprop reads up to {newest}. "
            "Upgrade fastprop."
        )
    require(version >= 1, "format_version")


def report_arguments(archive: Mapping[str, Any], flags: NDArray[np.int8]) -> dict[str, Any]:
    """The arguments of Report."""
    n = len(archive["ids"])
    columns = {name: array_of(archive, name, kind, n) for name, kind in _PER_OBJECT.items()}
    require(np.isin(columns["status"], list(Status)).all(), "status")
    frame, settings = (str(array_of(archive, name, np.str_)) for name in ("frame", "settings"))
    require(frame in FRAMES, "frame")
    shape_of_starts = (n,) if archive["start_tai_ns"].ndim else ()
    starts = array_of(archive, "start_tai_ns", np.int64, *shape_of_starts)
    epochs = None
    if "set_epoch_tai_ns" in archive:
        epochs = array_of(archive, "set_epoch_tai_ns", np.int64, n)
    return columns | {
        "frame": frame,
        "settings": checked_settings(json.loads(settings)),
        "_record": RunRecord(starts, flags, epochs=epochs),
    }


def covariance_arguments(
    matrices: NDArray[np.float64], sources: NDArray[np.str_]
) -> dict[str, Any]:
    """The arguments of Trajectories, from (objects, times, 6, 6) and a source an object."""
    require(np.isin(sources, ORIGINS).all(), "covariance_source")
    known = np.asarray(np.isfinite(matrices).all(axis=(2, 3)))
    require((known | np.isnan(matrices).all(axis=(2, 3))).all(), "covariance")
    require(not known[sources == NONE].any(), "covariance")
    return {"covariance": matrices, "covariance_source": sources}


def checked_settings(settings: Any) -> dict[str, Any]:
    require(all(isinstance(settings[key]["name"], str) for key in ("method", "forces")), "settings")
    return settings


def array_of(archive: Mapping[str, Any], name: str, kind: Any, *shape: int) -> NDArray[Any]:
    """An array that has the type and the shape that the format prescribes."""
    array = archive[name]
    if not np.issubdtype(array.dtype, kind) or array.shape != shape:
        raise ValueError(f"{name} is {array.dtype} of shape {array.shape}")
    return np.asarray(array, kind, order="C")


def require(holds: bool | np.bool_, name: str) -> None:
    if not holds:
        raise ValueError(f"{name} holds an impossible value")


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


def read_ephemeris(path: Any) -> dict[str, Any]:
    """The arguments of Ephemeris."""
    with open_stored(path) as file, reporting_damage(path):
        if file.read(4) == ZIP_SIGNATURE:
            way_out = "Free some, or use a larger machine."
            if arrays := read_arrays(path, Path(path).expanduser(), {EPHEMERIS: 2}, way_out):
                return ephemeris_arguments(arrays)
    raise InputError(f"{path} is no fastprop ephemeris; give a file that Ephemeris.save wrote.")


def ephemeris_arguments(archive: Mapping[str, Any]) -> dict[str, Any]:
    flags = array_of(archive, "traits", np.int8, len(archive["ids"]))
    report = report_arguments(archive, flags)
    duration_s = float(array_of(archive, "duration_s", np.float64))
    require(0 < duration_s < np.inf, "duration_s")
    segments = _segments(archive, report["status"], duration_s)
    return report | {"duration_s": duration_s, "_segments": segments}


def _segments(
    archive: Mapping[str, Any], status: NDArray[np.int8], duration_s: float
) -> ChebyshevSegments:
    """Checked in full, because the kernel that evaluates them trusts every index."""
    first = array_of(archive, "offsets", np.int64, len(status) + 1)
    require(first[0] == 0 and (first[1:] >= first[:-1]).all(), "offsets")
    spans = array_of(archive, "spans_s", np.float64, first[-1], 2)
    begins, ends = spans.T
    has_segments = first[1:] > first[:-1]
    first_segment, last_segment = first[:-1][has_segments], first[1:][has_segments] - 1
    # Each object's segments join up from 0, and reach the end of the span unless the object ended.
    expected_begins = np.roll(ends, 1)
    expected_begins[first_segment] = 0.0
    require((begins == expected_begins).all() and (ends > begins).all(), "spans_s")
    reach = np.zeros(len(status))
    reach[has_segments] = ends[last_segment]
    reach_is_valid = np.where(status == Status.OK, reach == duration_s, reach <= duration_s)
    require(reach_is_valid.all(), "spans_s")
    series = array_of(archive, "coefficients", np.float64, first[-1], NODES, 6)
    require(np.isfinite(series).all(), "coefficients")
    return ChebyshevSegments(first, spans, np.concatenate([series, np.zeros((1, NODES, 6))]))
