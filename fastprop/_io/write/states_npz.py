"""NumPy's .npz: a zip archive of arrays, of which the large ones are written block by block."""

import contextlib
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import numpy as np

from fastprop._base.checks import Floats
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.layout import STATUS_NAMES, Block, Layout, attributes_of, variables_of
from fastprop._report.report import Report, record_of
from fastprop.kernels.chebyshev.segments import ChebyshevSegments

_BYTES_PER_WRITE = 1 << 24  # Ctrl-C is heard between writes
_BYTES_IN_BACKGROUND = 2e8
_EPHEMERIS_FORMAT, _EPHEMERIS_VERSION = "fastprop ephemeris", 1


def write_npz(target: Path, layout: Layout, blocks: Iterable[Block]) -> None:
    small = sum(variable.values.nbytes for variable in layout.variables().values())
    # An archive takes one member at a time, so a grid's times, or the covariances, wait in a
    # file of their own.
    state_bytes = 64 if layout.grid else 48 + 2 * 288 * layout.has_covariance
    with (
        new_file(target, small + layout.state_count * state_bytes) as file,
        zipfile.ZipFile(file, "w") as archive,
        tempfile.TemporaryFile(dir=target.parent) as waiting,
    ):
        with _member(archive, "states", layout.shape) as member:

            def put(block: Block) -> None:
                _put(member, block.states)
                if layout.grid:
                    _put(waiting, block.times_s)
                elif block.covariance is not None:
                    _put(waiting, block.covariance)

            _put_while_computing(put, blocks, may_block=not file.seekable())
        if layout.grid or layout.has_covariance:
            waiting.seek(0)
            name = "times_s" if layout.grid else "covariance"
            shape = layout.shape[:2] if layout.grid else (*layout.shape, 6)
            with _member(archive, name, shape) as member:
                shutil.copyfileobj(waiting, member, _BYTES_PER_WRITE)
        arrays = {name: variable.values for name, variable in layout.variables().items()}
        put_arrays(archive, {**arrays, "status_names": STATUS_NAMES, **layout.attributes()})


def _put_while_computing(
    put: Callable[[Block], None], blocks: Iterable[Block], may_block: bool
) -> None:
    """Write each block while the next is made, unless Ctrl-C would have to wait long for that."""
    with ThreadPoolExecutor(1) as writer:
        writing = None
        for block in blocks:
            if writing is not None:
                writing.result()
            if may_block or block.states.nbytes > _BYTES_IN_BACKGROUND:
                put(block)
            else:
                writing = writer.submit(put, block)
        if writing is not None:
            writing.result()


def put_arrays(archive: zipfile.ZipFile, arrays: dict[str, Any]) -> None:
    """Add arrays, numbers and texts, which all load without pickle."""
    for name, values in arrays.items():
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


@contextlib.contextmanager
def _member(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...]) -> Iterator[IO[bytes]]:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, header)
        yield member


def _put(file: IO[bytes], values: Floats) -> None:
    data = np.ascontiguousarray(values, "<f8").reshape(-1).view(np.uint8).data
    for low in range(0, len(data), _BYTES_PER_WRITE):
        file.write(data[low : low + _BYTES_PER_WRITE])


def write_ephemeris(
    path: Any, report: Report, duration_s: float, segments: ChebyshevSegments
) -> None:
    """Its report and its Chebyshev segments."""
    arrays = {
        "format": _EPHEMERIS_FORMAT,
        "format_version": _EPHEMERIS_VERSION,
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
