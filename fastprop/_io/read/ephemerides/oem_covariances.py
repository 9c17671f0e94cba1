"""The covariance blocks of an OEM's segments."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fastprop._base import time
from fastprop._base.checks import shown
from fastprop._catalog.columns import Columns
from fastprop._io.read.covariances import (
    CovarianceRows,
    note_unusable,
    rows_of_records,
    with_covariance_rows,
)
from fastprop._io.syntax.dates import scale_named
from fastprop._io.syntax.keywords import COVARIANCE
from fastprop._io.syntax.records import Message, Records
from fastprop._io.syntax.text_file import TextFile

_MARK = re.compile(r"\s*+Covariance: *+(.*)")  # as fastprop writes it
_OF_SEGMENT = ("REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM")


@dataclass
class _Matrix:
    line: int
    epoch: str = ""
    frame: str = ""
    cells: list[str] = field(default_factory=list)
    fault: str = ""


def with_oem_covariances(source: TextFile, one: Columns, segments: Sequence[Message]) -> Columns:
    """An object with the covariances of all its segments."""
    read = (_rows(source, one.label(0), segment) for segment in segments)
    if not (parts := [rows for rows in read if rows is not None]):
        return one
    marks = (_MARK.fullmatch(text) for segment in segments for _, text in segment.comments)
    mark = next((found[1] for found in marks if found), "")
    rows = CovarianceRows._make(map(np.concatenate, zip(*parts, strict=True)))
    return with_covariance_rows(source, one, rows, mark)


def _rows(source: TextFile, label: str, segment: Message) -> CovarianceRows | None:
    is_dated = scale_named(segment.values.get("TIME_SYSTEM", "")) in time.TIME_SCALES
    is_about_earth = segment.values.get("CENTER_NAME", "").strip().upper() in ("", "EARTH")
    if not (is_dated and is_about_earth and segment.values.get("REF_FRAME", "").strip()):
        return None  # the whole segment is listed as a bad record
    whole = []
    for matrix in _matrices(segment):
        if not matrix.fault and len(matrix.cells) != len(COVARIANCE):
            matrix.fault = f"it has {len(matrix.cells)} numbers; give the 21 of the lower triangle."
        if matrix.fault:
            note_unusable(source, matrix.line, label, matrix.fault)
        else:
            whole.append(matrix)
    if not whole:
        return None
    cells: dict[str, Sequence[str]] = {
        "EPOCH": [matrix.epoch for matrix in whole],
        "COV_REF_FRAME": [matrix.frame for matrix in whole],
        **{key: [segment.values[key]] * len(whole) for key in _OF_SEGMENT if key in segment.values},
        **dict(zip(COVARIANCE, zip(*(m.cells for m in whole), strict=True), strict=True)),
    }
    records = Records(source, [matrix.line for matrix in whole], cells)
    return rows_of_records(records, lambda _: label)[1]


def _matrices(segment: Message) -> Iterator[_Matrix]:
    matrix = None
    for number, line in segment.covariance_lines:
        keyword, equals, value = (part.strip() for part in line.partition("="))
        keyword = keyword.upper()
        if keyword.startswith("COMMENT"):
            continue
        if keyword in ("EPOCH", "COVARIANCE_STOP") and matrix is not None:
            yield matrix
            matrix = None
        if keyword == "COVARIANCE_STOP":
            continue
        matrix = matrix or _Matrix(number)
        if keyword == "EPOCH":
            matrix.epoch = value
        elif keyword == "COV_REF_FRAME" and not (matrix.frame or matrix.cells):
            matrix.frame = value or "?"
        elif equals:
            matrix.fault = f"{shown(line)} does not belong in it. Correct or remove the line."
        else:
            matrix.cells += line.split()
    if matrix is not None:
        matrix.fault = "no COVARIANCE_STOP follows it, so it may be cut off. Fetch the file again."
        yield matrix
