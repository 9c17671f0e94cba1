"""The results and ephemerides that fastprop saved as .npz or Zarr, as tables of states."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_table import triangles_of
from fastprop._catalog.state_table import StateTable
from fastprop._io.read.catalog_file import catalog_columns
from fastprop._io.read.covariances import CovarianceRows, with_covariance_rows
from fastprop._io.read.ephemerides.segment import Segment
from fastprop._io.read.ephemerides.tables import in_held_frame, tabulated, with_table
from fastprop._io.read.stored import (
    EPHEMERIS,
    STATES,
    Arrays,
    read_arrays,
    reporting_damage,
    require,
)
from fastprop._io.syntax.text_file import OtherContent, TextFile
from fastprop._io.versions import CATALOG_FORMAT
from fastprop.kernels.chebyshev.segments import NODES, lobatto_fractions

_SHORTEST_S = 1e-6  # a Chebyshev segment under this has no distinct nanoseconds for its nodes


def read_saved(source: TextFile, place: bytes | Path) -> Columns:
    """The objects of an archive's content, which may be a catalog, or of a Zarr store's folder."""
    with reporting_damage(source.name), np.errstate(all="ignore"):
        copies = {STATES: 3, EPHEMERIS: 3, CATALOG_FORMAT: 2}
        arrays = read_arrays(source.name, place, copies, "Save fewer objects or times.")
        if arrays is None:
            raise OtherContent(
                f"{source.name} holds arrays, but no states or ephemeris that fastprop saved. Give "
                "arrays to Catalog.from_states; fp.open_result opens other results."
            )
        if str(arrays["format"]) == CATALOG_FORMAT:
            return catalog_columns(arrays)
        parts = list(_objects(source, arrays))
    if not any(map(len, parts)):
        why = f" {source.rejected[0]}" if source.rejected else ""
        raise InputError(f"{source.name} holds no state.{why}")
    return Columns.join(parts)


def _objects(source: TextFile, arrays: Arrays) -> Iterator[Columns]:
    ids, frame = arrays["ids"], str(arrays["frame"])
    require(frame in FRAMES, "frame")
    names, designators = (arrays[key].tolist() for key in ("names", "designators"))
    objects = Columns.of(ids, 0, names=names, designators=designators)
    starts = np.broadcast_to(arrays["start_tai_ns"], len(ids))
    offsets = arrays.get("offsets", np.arange(len(ids) + 1))
    is_series = "coefficients" in arrays
    values = arrays["coefficients" if is_series else "states"]
    require(values.ndim == 3 and values.shape[2] == 6, "states")
    in_order = offsets[0] == 0 and (np.diff(offsets) >= 0).all()
    require(in_order and offsets[len(ids)] == len(values), "offsets")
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
                require(arrays["covariance"].shape == (*values.shape, 6), "covariance")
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
    require(np.isfinite(times_s[known]).all(), "times_s")
    if known.any():
        time.require_in_calendar(np.asarray(start), times_s[known].min(), times_s[known].max(), "t")
    rows = np.zeros(known.sum(), np.int64), time.after(start, times_s[known]), states[known]
    return Segment(*rows, "teme", int(start)) if frame == "inertial" else Segment(*rows, frame)


def _at_nodes(spans_s: Floats, series: Floats) -> tuple[Floats, Floats]:
    """The times and states at each Chebyshev segment's nodes, which settle its polynomial."""
    require(series.shape[1] == NODES and np.isfinite(series).all(), "coefficients")
    kept = spans_s[:, 1] - spans_s[:, 0] > _SHORTEST_S
    fractions = lobatto_fractions(NODES)
    times_s = spans_s[kept, :1] * (1 - fractions) + spans_s[kept, 1:] * fractions
    return times_s, np.polynomial.chebyshev.chebvander(2 * fractions - 1, NODES - 1) @ series[kept]


def _of_series(source: TextFile, one: Columns, nodes: Segment) -> Columns:
    nodes, count = in_held_frame(nodes), len(nodes) // NODES
    instants = nodes.instants.reshape(count, NODES)
    require((np.diff(instants) > 0).all() and (np.diff(nodes.instants) >= 0).all(), "spans_s")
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
