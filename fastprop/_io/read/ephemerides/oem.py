"""Orbit Ephemeris Messages (CCSDS 502.0-B): each object's start, its table and its covariances."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fastprop._base import time
from fastprop._base.checks import shown
from fastprop._catalog.columns import Columns
from fastprop._io.read import covariances
from fastprop._io.read.ephemerides.oem_segments import read_segment
from fastprop._io.read.ephemerides.tables import table_of, usable_parts, with_table
from fastprop._io.read.states import read_states
from fastprop._io.syntax.dates import join_epoch_parts, scale_named
from fastprop._io.syntax.keywords import COVARIANCE, unit_factor
from fastprop._io.syntax.numerals import parse_number
from fastprop._io.syntax.records import BLOCK_ROWS, Message, Records
from fastprop._io.syntax.text_file import TextFile

# The standard has no keywords for these in an OEM, so NASA's ephemerides put them in comments.
_PARAMETER = re.compile(
    r"\s*+(?P<key>MASS|(?:DRAG|SOLAR_RAD)_(?:AREA|COEFF))\s*+=\s*+(?P<value>[-+]?[\d.].*)",
    re.IGNORECASE,
)
_CATALOG_NUMBER = re.compile(r"\s*+Catalog number: *+(-?[0-9]{1,18})\s*+")  # as fastprop writes it
_MARK = re.compile(r"\s*+Covariance: *+(.*)")  # as fastprop writes it
_OF_SEGMENT = ("REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM")


def read_oems(source: TextFile, segments: Iterable[Message]) -> Iterator[Columns]:
    """Each object of each message. One with a single state is a state vector."""
    objects = _by_object(source, segments)
    while block := list(itertools.islice(objects, BLOCK_ROWS)):
        records = Records.of_messages(source, [own[0] for own in block])
        join_epoch_parts(records)
        starts = read_states(records)
        good = list(itertools.compress(block, records.good))
        if all(len(own) == 1 and _is_one_state(own[0]) for own in good):
            yield starts
            continue
        for row, own in enumerate(good):
            label = starts.label(row)
            read = (read_segment(source, segment) for segment in own)
            parts = usable_parts(source, label, (one for one in read if one is not None))
            table = table_of(source, label, parts)
            if table is None:
                _note_useable_span(source, own[0])
            yield _with_covariances(source, with_table(starts[row : row + 1], table), own)


def _is_one_state(segment: Message) -> bool:
    return len(segment.rows) < 2 and not segment.covariance_lines


def _by_object(source: TextFile, segments: Iterable[Message]) -> Iterator[list[Message]]:
    """In each message, each object's segments. The first has what comments say of the object."""
    objects: dict[tuple[str, ...], list[Message]] = {}
    for segment in segments:
        if not segment.continues:
            yield from objects.values()
            objects = {}
        for line, comment in segment.comments:
            if number := _CATALOG_NUMBER.fullmatch(comment):
                segment.values.setdefault("NORAD_CAT_ID", number[1])
                segment.lines.setdefault("NORAD_CAT_ID", line)
        identity = tuple(segment.values.get(key, "") for key in ("OBJECT_ID", "OBJECT_NAME"))
        own = objects.setdefault(identity, [])
        own.append(segment)
        for key, (line, text) in segment.span.stated.items():
            if key != "STOP_TIME" and segment.span.reading(key) is None:
                source.note(key, line, f"{key} is {shown(text)}, which is no date and is not used.")
        if len(own) == 1:
            _require_useable_state(segment)
            for line, comment in segment.comments:
                if found := _PARAMETER.match(comment):
                    _take_parameter(source, segment, found["key"].upper(), found["value"], line)
    yield from objects.values()


def _take_parameter(source: TextFile, segment: Message, key: str, text: str, line: int) -> None:
    """A comment is free text, so one that cannot be used spoils nothing."""
    if key in segment.values:  # later ones follow a manoeuvre
        return
    try:
        value, unit = parse_number(text, set())
        value *= unit_factor(key, unit)
        if not 0 <= value < float("inf"):
            raise ValueError("give a positive number")
    except ValueError as error:
        message = f"the comment's {key} of {shown(text)} is not used; {error}."
        source.note(f"{key} in a comment", line, message)
        return
    if value or key != "MASS":  # a mass of 0 is how some programs write "not known"
        segment.put(key, repr(value), line)


def _require_useable_state(segment: Message) -> None:
    epoch = segment.values.get("EPOCH", "")
    if segment.span.is_before(epoch) or segment.span.is_after(epoch):
        line = segment.lines.get("EPOCH", segment.line)
        segment.reject(line, "no state lies from USEABLE_START_TIME to USEABLE_STOP_TIME.")


def _note_useable_span(source: TextFile, segment: Message) -> None:
    """What becomes of the useable times of an object that has no table."""
    span, epoch = segment.span, segment.values.get("EPOCH", "")
    line = segment.lines.get("EPOCH", segment.line)
    if span.skipped:
        message = (
            f"the states before USEABLE_START_TIME are left out ({span.skipped:,}). The orbit "
            f"starts from that of {epoch}."
        )
        source.note("useable start", line, message)
    if span.is_after(span.stated.get("STOP_TIME", (0, ""))[1]):
        line, text = span.stated["USEABLE_STOP_TIME"]
        message = (
            f"USEABLE_STOP_TIME is {text}, but does not limit a run: the orbit is propagated from "
            f"the state of {epoch}."
        )
        source.note("useable stop", line, message)


@dataclass
class _Matrix:
    line: int
    epoch: str = ""
    frame: str = ""
    cells: list[str] = field(default_factory=list)
    fault: str = ""


def _with_covariances(source: TextFile, one: Columns, segments: Sequence[Message]) -> Columns:
    read = (_covariance_rows(source, one.label(0), segment) for segment in segments)
    if not (parts := [rows for rows in read if rows is not None]):
        return one
    marks = (_MARK.fullmatch(text) for segment in segments for _, text in segment.comments)
    mark = next((found[1] for found in marks if found), "")
    rows = covariances.CovarianceRows._make(map(np.concatenate, zip(*parts, strict=True)))
    return covariances.with_covariance_rows(source, one, rows, mark)


def _covariance_rows(
    source: TextFile, label: str, segment: Message
) -> covariances.CovarianceRows | None:
    is_dated = scale_named(segment.values.get("TIME_SYSTEM", "")) in time.TIME_SCALES
    is_about_earth = segment.values.get("CENTER_NAME", "").strip().upper() in ("", "EARTH")
    if not (is_dated and is_about_earth and segment.values.get("REF_FRAME", "").strip()):
        return None  # the whole segment is listed as a bad record
    whole = []
    for matrix in _matrices(segment):
        if not matrix.fault and len(matrix.cells) != len(COVARIANCE):
            matrix.fault = f"it has {len(matrix.cells)} numbers; give the 21 of the lower triangle."
        if matrix.fault:
            covariances.note_unusable(source, matrix.line, label, matrix.fault)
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
    return covariances.rows_of_records(records, lambda _: label)[1]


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
