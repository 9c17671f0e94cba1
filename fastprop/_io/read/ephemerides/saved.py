"""The results and ephemerides that fastprop saved as .npz or Zarr, as tables of states."""

import io
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints, require_memory
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError, import_extra
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_table import triangles_of
from fastprop._catalog.state_table import StateTable
from fastprop._io.read.covariances import CovarianceRows, with_covariance_rows
from fastprop._io.read.ephemerides.segment import Segment
from fastprop._io.read.ephemerides.tables import in_held_frame, tabulated, with_table
from fastprop._io.syntax.text_file import OtherContent, TextFile
from fastprop.kernels.chebyshev.segments import NODES, lobatto_fractions

_NEWEST_VERSIONS = {"fastprop states": 2, "fastprop ephemeris": 1}
_SHORTEST_S = 1e-6  # a Chebyshev segment under this has no distinct nanoseconds for its nodes
_Arrays = Mapping[str, Any]


def read_saved(source: TextFile, place: bytes | Path) -> Columns:
    """The objects of an archive's content, or of a Zarr store's folder."""
    try:
        with np.errstate(all="ignore"):
            parts = list(_objects(source, _arrays(source.name, place)))
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, Zarr and NumPy each raise many kinds
        why = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{source.name} is damaged ({why}). Copy or save it again.") from None
    if not any(map(len, parts)):
        why = f" {source.rejected[0]}" if source.rejected else ""
        raise InputError(f"{source.name} holds no state.{why}")
    return Columns.join(parts)


def _arrays(name: str, place: bytes | Path) -> _Arrays:
    """Every array and attribute, by name."""
    store: Any = place
    if isinstance(place, bytes):
        with zipfile.ZipFile(io.BytesIO(place)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require_memory(3 * size, f"Loading {name}", "Save fewer objects or times.")
            if "zarr.json" not in archive.namelist():
                with np.load(io.BytesIO(place), allow_pickle=False) as members:
                    _require_ours(name, members)
                    return dict(members)
            buffer = _zarr().core.buffer.default_buffer_prototype().buffer
            store = {key: buffer.from_bytes(archive.read(key)) for key in archive.namelist()}
    group = _zarr().open_group(store, mode="r")
    _require_ours(name, group.attrs)
    arrays = dict(group.arrays())
    size = 8 * sum(array.size for array in arrays.values())
    require_memory(3 * size, f"Loading {name}", "Save fewer objects or times.")
    return {**group.attrs, **{key: np.asarray(array[...]) for key, array in arrays.items()}}


def _zarr() -> Any:
    return import_extra("zarr", "zarr", "Reading .zarr")


def _require_ours(name: str, arrays: _Arrays) -> None:
    newest = _NEWEST_VERSIONS.get(str(arrays.get("format")))
    if newest is None:
        raise OtherContent(
            f"{name} holds arrays, but no states or ephemeris that fastprop saved. Give arrays to "
            "Catalog.from_states; fp.open_result opens other results."
        )
    if (version := int(arrays["format_version"])) > newest:
        raise InputError(
            f"{name} has format version {version}, and this fastprop reads up to {newest}. "
            "Upgrade fastprop."
        )


def _objects(source: TextFile, arrays: _Arrays) -> Iterator[Columns]:
    ids, frame = arrays["ids"], str(arrays["frame"])
    _require(frame in FRAMES, "frame")
    names, designators = (arrays[key].tolist() for key in ("names", "designators"))
    objects = Columns.of(ids, 0, names=names, designators=designators)
    starts = np.broadcast_to(arrays["start_tai_ns"], len(ids))
    offsets = arrays.get("offsets", np.arange(len(ids) + 1))
    is_series = "coefficients" in arrays
    values = arrays["coefficients" if is_series else "states"]
    _require(values.ndim == 3 and values.shape[2] == 6, "states")
    in_order = offsets[0] == 0 and (np.diff(offsets) >= 0).all()
    _require(in_order and offsets[len(ids)] == len(values), "offsets")
    for i in range(len(ids)):
        own, one = slice(offsets[i], offsets[i + 1]), objects[i : i + 1]
        if is_series:
            times_s, states = _at_nodes(arrays["spans_s"][own], values[own])
        else:
            times_s, states = arrays["times_s"], values[own]
            times_s = times_s[own] if times_s.ndim == 2 else times_s
        segment = _segment(times_s.ravel(), states.reshape(-1, 6), starts[i], frame)
        if not len(segment):
            source.note_object("ended", 0, one.label(0), "has no state, and is left out.")
        elif is_series:
            yield _of_series(source, one, segment)
        else:
            in_time = segment[np.argsort(segment.instants, kind="stable")]
            one = tabulated(source, one, [in_time.without_copies()])
            if "covariance" in arrays:
                _require(arrays["covariance"].shape == (*values.shape, 6), "covariance")
                rows = _covariance_rows(times_s, arrays["covariance"][i], starts[i], frame)
                one = with_covariance_rows(source, one, rows, str(arrays["covariance_source"][i]))
            yield one


def _covariance_rows(times_s: Floats, matrices: Floats, start: Ints, frame: str) -> CovarianceRows:
    known = ~np.isnan(matrices).all(axis=(1, 2))
    instants = time.after(start, times_s[known])
    axes = np.full(len(instants), "teme" if frame == "inertial" else frame)
    axes_epochs = np.full(len(instants), start) if frame == "inertial" else instants
    lines = np.zeros(len(instants), np.int64)
    return CovarianceRows(lines, instants, axes, axes_epochs, triangles_of(matrices[known]))


def _segment(times_s: Floats, states: Floats, start: Ints, frame: str) -> Segment:
    """The rows before the object ended. A result's inertial frame is TEME at its start."""
    known = np.isfinite(states).all(axis=1)
    _require(np.isfinite(times_s[known]).all(), "times_s")
    if known.any():
        time.require_in_calendar(np.asarray(start), times_s[known].min(), times_s[known].max(), "t")
    rows = np.zeros(known.sum(), np.int64), time.after(start, times_s[known]), states[known]
    return Segment(*rows, "teme", int(start)) if frame == "inertial" else Segment(*rows, frame)


def _at_nodes(spans_s: Floats, series: Floats) -> tuple[Floats, Floats]:
    """The times and states at each Chebyshev segment's nodes, which settle its polynomial."""
    _require(series.shape[1] == NODES and np.isfinite(series).all(), "coefficients")
    kept = spans_s[:, 1] - spans_s[:, 0] > _SHORTEST_S
    fractions = lobatto_fractions(NODES)
    times_s = spans_s[kept, :1] * (1 - fractions) + spans_s[kept, 1:] * fractions
    return times_s, np.polynomial.chebyshev.chebvander(2 * fractions - 1, NODES - 1) @ series[kept]


def _of_series(source: TextFile, one: Columns, nodes: Segment) -> Columns:
    nodes, count = in_held_frame(nodes), len(nodes) // NODES
    instants = nodes.instants.reshape(count, NODES)
    _require((np.diff(instants) > 0).all() and (np.diff(nodes.instants) >= 0).all(), "spans_s")
    table = StateTable(
        source.name,
        nodes.frame,
        nodes.instants,
        nodes.states,
        np.arange(count + 1) * NODES,
        np.ascontiguousarray(instants[:, [0, -1]]),
        np.full(count, NODES),
        np.zeros(count, bool),
    )
    start = {"epochs": instants[0, 0], "states": nodes.states[0]}
    return with_table(one.with_rows(0, frames=FRAMES.index(nodes.frame), **start), table)


def _require(holds: bool | np.bool_, name: str) -> None:
    if not holds:
        raise ValueError(f"{name} holds an impossible value")
