"""Reading the file of an Ephemeris."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base.errors import InputError
from fastprop._io.read import stored
from fastprop._io.read.stored import EPHEMERIS, array_of, read_arrays, require
from fastprop._report.status import Status
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments


def read_ephemeris(path: Any) -> dict[str, Any]:
    """The arguments of Ephemeris."""
    with stored.open_stored(path) as file, stored.reporting_damage(path):
        if file.read(4) == stored.ZIP_SIGNATURE:
            way_out = "Free some, or use a larger machine."
            if arrays := read_arrays(path, Path(path).expanduser(), {EPHEMERIS: 2}, way_out):
                return ephemeris_arguments(arrays)
    raise InputError(f"{path} is no fastprop ephemeris; give a file that Ephemeris.save wrote.")


def ephemeris_arguments(archive: Mapping[str, Any]) -> dict[str, Any]:
    flags = array_of(archive, "traits", np.int8, len(archive["ids"]))
    report = stored.report_arguments(archive, flags)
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
