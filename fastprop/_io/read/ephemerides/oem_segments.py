"""One segment of an OEM: its frame, its times, its way of interpolating and its rows."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints, shown
from fastprop._base.errors import InputError
from fastprop._catalog.state_table import MAX_NODES
from fastprop._frames.file_frames import OF_DATE
from fastprop._io.read.ephemerides.rows import ends_inside_number, note_if_short
from fastprop._io.read.ephemerides.segment import DEFAULT_NODES, Segment
from fastprop._io.read.frames import read_frames
from fastprop._io.syntax.dates import read_epochs, scale_named
from fastprop._io.syntax.keywords import POSITION, VELOCITY
from fastprop._io.syntax.records import Message, Records
from fastprop._io.syntax.text_file import TextFile

_KEYS = ("EPOCH", *POSITION, *VELOCITY)
_CLOCK = r"T\d\d:\d\d:\d\d(?:\.\d{1,18}+)?+Z?+\n"
_BY_MONTH = re.compile(rf"(?:(?:19|20)\d\d-\d\d-\d\d{_CLOCK})*+", re.ASCII)
_BY_DAY_OF_YEAR = re.compile(rf"(?:(?:19|20)\d\d-\d\d\d{_CLOCK})*+", re.ASCII)


def read_segment(source: TextFile, message: Message) -> Segment | None:
    """None for a segment whose metadata cannot be used, which is listed as a bad record."""
    metadata = Records.of_messages(source, [replace(message, fault=None)])
    try:
        metadata.require_word("CENTER_NAME", ("", "EARTH"), "give an orbit about the Earth")
        frame = str(read_frames(metadata)[0])
    except InputError:
        metadata.reject_value(0, "REF_FRAME", "give a known frame")
    scale = scale_named(metadata.text("TIME_SYSTEM")[0])
    if scale not in time.TIME_SCALES:
        metadata.reject_value(0, "TIME_SYSTEM", f"give {', '.join(time.TIME_SCALES)}")
    axes_epoch = None
    if metadata.good[0] and frame in OF_DATE and metadata.text("REF_FRAME_EPOCH")[0].strip():
        axes_epoch = int(read_epochs(metadata, "REF_FRAME_EPOCH", by_hand=True)[0])
    if not message.rows:
        metadata.reject(0, "the segment has no state. It is cut off or damaged.")
    if not metadata.good[0]:
        return None
    if message.fault and message.fault[0] not in message.row_lines:
        source.reject(*message.fault)
        return None
    start, stop, end = (
        message.span.reading(key, scale)
        for key in ("USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
    )
    rows = _read_rows(source, message.row_lines, message.rows, scale)
    line, method = message.interpolation.get("INTERPOLATION", (message.line, ""))
    line, degree = message.interpolation.get("INTERPOLATION_DEGREE", (line, ""))
    nodes, hermite = interpolation_of(source, line, method, degree)
    segment = Segment(*rows, frame, axes_epoch, start, stop, nodes, hermite)
    note_if_short(source, segment, end if stop is None else stop)
    return segment


def interpolation_of(source: TextFile, line: int, method: str, degree: str) -> tuple[int, bool]:
    """The rows to interpolate through, and whether by Hermite, for a method and its degree."""
    method, default = method.upper(), f"Lagrange of degree {DEFAULT_NODES - 1} is used."
    if method == "LINEAR":
        return 2, False
    if method not in ("", "LAGRANGE", "HERMITE"):
        source.note("method", line, f"the interpolation {shown(method)} is not known. {default}")
        return DEFAULT_NODES, False
    hermite = method == "HERMITE"
    if degree and not re.fullmatch(r"\+?0*[1-9][0-9]{0,5}(\.0*)?", degree):
        source.note("degree", line, f"the degree {shown(degree)} is not 1 or more. {default}")
        return DEFAULT_NODES, False
    wanted = int(float(degree)) if degree else DEFAULT_NODES - 1
    if wanted >= MAX_NODES:
        source.note("degree", line, f"the degree {wanted} is lowered to {MAX_NODES - 1}.")
        wanted = MAX_NODES - 1
    return (max(wanted // 2 + 1, 2) if hermite else wanted + 1), hermite


def _read_rows(
    source: TextFile, lines: Sequence[int], texts: Sequence[str], scale: str
) -> tuple[Ints, Ints, Floats]:
    """The lines, instants and states of the good rows."""
    if ends_inside_number(source, lines, texts):
        lines, texts = lines[:-1], texts[:-1]
    with contextlib.suppress(ValueError):
        return np.array(lines), *_plain_rows(texts, scale)
    rows = [text.split() for text in texts]
    cells = {key: ["".join(row[k : k + 1]) for row in rows] for k, key in enumerate(_KEYS)}
    records = Records(source, lines, {**cells, "TIME_SYSTEM": [scale] * len(rows)})
    for k, row in enumerate(rows):
        if len(row) not in (7, 10):
            way_out = "give 6, or 9 with the acceleration"
            records.reject(k, f"the state has {len(row) - 1} numbers; {way_out}.")
    instants = read_epochs(records, by_hand=True)
    states = np.column_stack([records.numbers(key) for key in _KEYS[1:]])
    return np.array(lines)[records.good], instants[records.good], states[records.good]


def _plain_rows(texts: Sequence[str], scale: str) -> tuple[Ints, Floats]:
    """All at once. ValueError unless every row is spelled as the standard spells it."""
    width = 9 if len(texts[0].split()) == 10 else 6
    columns = np.dtype([("epoch", object), ("values", np.float64, (width,))])
    table = np.loadtxt(texts, columns, comments=None, ndmin=1)
    epochs = "\n".join(table["epoch"].tolist()) + "\n"
    if _BY_DAY_OF_YEAR.fullmatch(epochs):
        of_year = {epoch[:8] for epoch in table["epoch"]}
        days = {day: str(time.format_utc(time.parse_instant(day)))[:10] for day in of_year}
        epochs = "".join(f"{days[epoch[:8]]}{epoch[8:]}\n" for epoch in table["epoch"])
    if not _BY_MONTH.fullmatch(epochs) or not np.isfinite(table["values"]).all():
        raise ValueError("some row is not plain")
    readings = np.array(epochs.replace("Z", "").split(), "datetime64[ns]").astype(np.int64)
    return time.to_tai(readings, scale), np.ascontiguousarray(table["values"][:, :6])
