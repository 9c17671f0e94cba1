"""The file of an Ephemeris: an .npz archive of its report and its Chebyshev segments."""

import zipfile
from typing import Any

import numpy as np

from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.layout import attributes_of, variables_of
from fastprop._io.write.states_npz import put_arrays
from fastprop._report.report import Report, record_of
from fastprop.kernels.chebyshev.segments import ChebyshevSegments

FORMAT, VERSION = "fastprop ephemeris", 1


def write_ephemeris(
    path: Any, report: Report, duration_s: float, segments: ChebyshevSegments
) -> None:
    arrays = {
        "format": FORMAT,
        "format_version": VERSION,
        **attributes_of(report),
        **{name: variable.values for name, variable in variables_of(report).items()},
        "traits": record_of(report).flags,
        "duration_s": duration_s,
        "offsets": segments.first,
        "spans_s": segments.spans,
        "coefficients": segments.series[:-1],
    }
    size = sum(np.asarray(values).nbytes for values in arrays.values())
    with new_file(target_of(path), size) as file, zipfile.ZipFile(file, "w") as archive:
        put_arrays(archive, arrays)
