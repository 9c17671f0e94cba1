"""The file of an Ephemeris: an .npz archive of its report and its Chebyshev segments."""

import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import require_memory, shown
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.layout import attributes_of, variables_of
from fastprop._io.write.states_npz import put_arrays
from fastprop._report.report import Report, RunRecord, record_of
from fastprop._report.status import Status
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments

FORMAT, VERSION = "fastprop ephemeris", 1
_PER_OBJECT = {
    "ids": np.int64,
    "names": np.str_,
    "designators": np.str_,
    "status": np.int8,
    "end_s": np.float64,
    "force_calls": np.int64,
}


def write_ephemeris(
    path: Any, report: Report, duration_s: float, segments: ChebyshevSegments
) -> None:
    arrays = {
        "format": FORMAT,
        "format_version": VERSION,
        **attributes_of(report),
        **{name: variable.values for name, variable in variables_of(report).items()},
        "traits": record_of(report).traits,
        "duration_s": duration_s,
        "offsets": segments.first,
        "spans_s": segments.spans,
        "coefficients": segments.series[:-1],
    }
    size = sum(np.asarray(values).nbytes for values in arrays.values())
    with new_file(target_of(path), size) as file, zipfile.ZipFile(file, "w") as archive:
        put_arrays(archive, arrays)


def read_ephemeris(path: Any) -> dict[str, Any]:
    """The arguments of Ephemeris."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {shown(path)}; give the name of a file.")
    foreign = InputError(f"{path} is no fastprop ephemeris; give a file that Ephemeris.save wrote.")
    try:
        file = Path(path).expanduser().open("rb")
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read: {why}. Check the path.") from None
    with file:
        if file.read(4) != b"PK\x03\x04":
            raise foreign
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                if str(archive.get("format")) != FORMAT:
                    raise foreign
                _check_version(path, int(_array(archive, "format_version", np.int64)))
                size = sum(member.file_size for member in archive.zip.infolist())
                require_memory(2 * size, f"Loading {path}", "Free some, or use a larger machine.")
                return _arguments(archive)
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib, NumPy and json each raise many kinds
            raise InputError(f"{path} is damaged ({error}). Copy or save it again.") from None


def _check_version(path: Any, version: int) -> None:
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this fastprop reads up to {VERSION}. "
            "Upgrade fastprop."
        )
    _require(version >= 1, "format_version")


def _arguments(archive: Mapping[str, Any]) -> dict[str, Any]:
    n = len(archive["ids"])
    columns = {name: _array(archive, name, kind, n) for name, kind in _PER_OBJECT.items()}
    _require(np.isin(columns["status"], list(Status)).all(), "status")
    frame, settings = (str(_array(archive, name, np.str_)) for name in ("frame", "settings"))
    _require(frame in FRAMES, "frame")
    plain = json.loads(settings)
    _require(all(isinstance(plain[key]["name"], str) for key in ("method", "forces")), "settings")
    duration_s = float(_array(archive, "duration_s", np.float64))
    _require(0 < duration_s < np.inf, "duration_s")
    shape_of_starts = (n,) if archive["start_tai_ns"].ndim else ()
    starts = _array(archive, "start_tai_ns", np.int64, *shape_of_starts)
    return columns | {
        "frame": frame,
        "settings": plain,
        "duration_s": duration_s,
        "_record": RunRecord(starts, _array(archive, "traits", np.int8, n)),
        "_segments": _segments(archive, columns["status"], duration_s),
    }


def _segments(
    archive: Mapping[str, Any], status: NDArray[np.int8], duration_s: float
) -> ChebyshevSegments:
    """Checked in full, because the kernel that evaluates them trusts every index."""
    first = _array(archive, "offsets", np.int64, len(status) + 1)
    _require(first[0] == 0 and (first[1:] >= first[:-1]).all(), "offsets")
    spans = _array(archive, "spans_s", np.float64, first[-1], 2)
    begins, ends = spans.T
    has_segments = first[1:] > first[:-1]
    first_segment, last_segment = first[:-1][has_segments], first[1:][has_segments] - 1
    # Each object's segments join up from 0, and reach the end of the span unless the object ended.
    expected_begins = np.roll(ends, 1)
    expected_begins[first_segment] = 0.0
    _require((begins == expected_begins).all() and (ends > begins).all(), "spans_s")
    reach = np.zeros(len(status))
    reach[has_segments] = ends[last_segment]
    reach_is_valid = np.where(status == Status.OK, reach == duration_s, reach <= duration_s)
    _require(reach_is_valid.all(), "spans_s")
    series = _array(archive, "coefficients", np.float64, first[-1], NODES, 6)
    _require(np.isfinite(series).all(), "coefficients")
    return ChebyshevSegments(first, spans, np.concatenate([series, np.zeros((1, NODES, 6))]))


def _array(archive: Mapping[str, Any], name: str, kind: Any, *shape: int) -> NDArray[Any]:
    array = archive[name]
    if not np.issubdtype(array.dtype, kind) or array.shape != shape:
        raise ValueError(f"{name} is {array.dtype} of shape {array.shape}")
    return np.asarray(array, kind, order="C")


def _require(holds: bool | np.bool_, name: str) -> None:
    if not holds:
        raise ValueError(f"{name} holds an impossible value")
