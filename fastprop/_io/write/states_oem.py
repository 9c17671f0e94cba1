"""Orbit Ephemeris Messages (CCSDS 502.0-B-2) in keyword = value notation."""

import datetime as dt
import itertools
import operator
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError, warn
from fastprop._catalog.covariance_table import triangles_of
from fastprop._frames.slow_table import FrameTable, intervals_at
from fastprop._frames.state_maps import mapped, rotation_maps
from fastprop._io.write import text_columns
from fastprop._io.write.atomic import draft_for, new_file, rename, require_disk
from fastprop._io.write.layout import Block, Layout
from fastprop._io.write.oem_segments import Segment, segments_of
from fastprop._report.report import model_text, record_of
from fastprop._report.status import Status

VERSION = 1  # of our use of the standard
VERSION_WITH_COVARIANCE = 2
TEME_FRAMES = ("teme", "inertial")
_ID_FIELD = "{id}"
_MAX_VALUE = 200  # characters; the standard allows 254 in a line
_LISTED = 5
_MATRIX = "EPOCH = %s\n" + "".join(" ".join(["%.15e"] * k) + "\n" for k in range(1, 7))


class _Style(NamedTuple):
    """The unit to which dates are written, and whether the message keeps to the letter."""

    unit: str
    conforming: bool


def write_oem(target: Path, layout: Layout, blocks: Iterable[Block], conforming: bool) -> None:
    """One message; or one for each object, if the file's name holds {id}."""
    ids, style = layout.report.ids, _Style(text_columns.time_unit(layout), conforming)
    size = layout.state_count * (text_columns.STATE_BYTES + 27) + 300 * len(ids)
    size += layout.state_count * text_columns.COVARIANCE_BYTES * layout.has_covariance
    if conforming and len(ids) > 1 and _ID_FIELD not in target.name:
        raise InputError(
            f"{target.name} would get {len(ids):,} objects, but a conforming OEM has one. For a "
            f"file each, name it {target.stem}_{_ID_FIELD}.oem."
        )
    segments = segments_of(layout, blocks, style.unit)
    if conforming and layout.report.frame in TEME_FRAMES:
        segments = (_in_gcrf(layout, segment) for segment in segments)
    _tell_of_departures(target, layout, conforming)
    if _ID_FIELD in target.name:
        require_disk(target, size)
        _write_each(target, layout, segments, style)
        return
    with new_file(target, size) as file:
        if len(ids) > 1:
            warn(
                f"{target.name} gets {len(ids):,} objects, but the OEM standard and some readers "
                f"allow only one in a file. For a file each, name it {target.stem}_{_ID_FIELD}.oem."
            )
        file.write(_header(layout))
        headed = _with_notes(layout, segments, style)
        file.writelines(text for _, text in _texts(headed, style.unit))


def _tell_of_departures(target: Path, layout: Layout, conforming: bool) -> None:
    report = layout.report
    lacking = report.ids[report.designators == ""]
    if conforming:
        if len(lacking):
            more = f" and {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
            warn(
                f"{target.name}: no international designator is known for object {lacking[0]}"
                f"{more}, so OBJECT_ID is the catalog number."
            )
        return
    departures = []
    if report.frame in TEME_FRAMES:
        departures.append("is in TEME, which the standard allows only in OMMs")
    if len(lacking) < len(report.ids):
        departures.append(
            "has the catalog number as OBJECT_ID, where the standard recommends the international "
            "designator"
        )
    if departures:
        warn(
            f"{target.name} {', and '.join(departures)}. For a strict reader, add --conforming or "
            "conforming=True."
        )


def _in_gcrf(layout: Layout, segment: Segment) -> Segment:
    """From TEME of date, or from TEME of the start."""
    if not len(segment.tai):
        return segment
    instants = segment.tai if layout.report.frame == "teme" else layout.starts[[segment.object]]
    to_teme = FrameTable.of_intervals(intervals_at(instants)).to_teme(instants)
    if segment.covariances is not None:
        dates, matrices = segment.covariances
        places = np.searchsorted(instants, dates).clip(max=len(instants) - 1)
        turned = mapped(rotation_maps(to_teme[places].swapaxes(1, 2)), matrices)
        segment = segment._replace(covariances=(dates, turned))
    return segment._replace(states=(segment.states.reshape(-1, 2, 3) @ to_teme).reshape(-1, 6))


def _write_each(pattern: Path, layout: Layout, segments: Iterable[Segment], style: _Style) -> None:
    ids = layout.report.ids
    distinct, counts = np.unique(ids, return_counts=True)
    repeated = distinct[counts > 1]
    if len(repeated):
        raise InputError(
            f"several objects have the id {repeated[0]}, and would share a file. Keep one of them, "
            f"or leave {_ID_FIELD} out of the name."
        )
    headed = (one._replace(head=_metadata(layout, one, style)) for one in segments if len(one.tai))
    header, written = _header(layout), np.zeros(len(ids), bool)
    with draft_for(pattern) as draft:
        draft.mkdir()
        for i, texts in itertools.groupby(_texts(headed, style.unit), operator.itemgetter(0)):
            with (draft / str(ids[i])).open("wb") as file:
                file.write(header)
                file.writelines(text for _, text in texts)
            written[i] = True
        for number in map(str, ids[written]):
            rename(draft / number, pattern.with_name(pattern.name.replace(_ID_FIELD, number)))
    absent = np.flatnonzero(~written)
    if len(absent):
        listed = " ".join(_status_text(layout, i) for i in absent[:_LISTED])
        warn(f"no file was written for {len(absent):,} objects that have no state. {listed}")


def _with_notes(layout: Layout, segments: Iterable[Segment], style: _Style) -> Iterator[Segment]:
    """An object without a state cannot have a segment, so a neighbour's comments tell of it."""
    held, absent = None, []
    for segment in segments:
        if not len(segment.tai):
            absent.append(segment.object)
            continue
        if held is not None:
            yield held._replace(head=_metadata(layout, held, style, absent))
            absent = []
        held = segment
    if held is None:
        why = f" {_status_text(layout, absent[0])}" if absent else ""
        raise InputError(f"an OEM needs a state, and there is none.{why} Write .csv or .npz.")
    yield held._replace(head=_metadata(layout, held, style, absent))


def _texts(segments: Iterable[Segment], unit: str) -> Iterator[tuple[int, bytes]]:
    """The text of the segments, in stretches, each with its object."""
    for batch in _batches(segments):
        tai = np.concatenate([stretch.tai for stretch in batch])
        states = np.concatenate([stretch.states for stretch in batch])
        lines = text_columns.side_by_side(
            text_columns.of_instants(tai, unit), *text_columns.of_states(states, b" "), b"\n"
        )
        for stretch in batch:
            own, lines = lines[: len(stretch.tai)], lines[len(stretch.tai) :]
            yield stretch.object, stretch.head.encode() + text_columns.text_of(own)
            if stretch.covariances is not None:
                yield stretch.object, _covariance_block(*stretch.covariances, unit).encode()


def _covariance_block(tai: Ints, matrices: Floats, unit: str) -> str:
    """In the segment's own frame; empty if all are NaN."""
    known = np.isfinite(matrices).all(axis=(1, 2))
    if not known.any():
        return ""
    rows = zip(
        time.format_utc(tai[known], unit), triangles_of(matrices[known]).tolist(), strict=True
    )
    body = "".join(_MATRIX % (date, *triangle) for date, triangle in rows)
    return f"\nCOVARIANCE_START\n{body}COVARIANCE_STOP\n"


def _batches(segments: Iterable[Segment]) -> Iterator[list[Segment]]:
    """Short segments joined and long ones cut, to the size that is quickest to format."""
    batch, count = [], 0
    for i, tai, states, head, _, covariances in segments:
        for low in range(0, len(tai), text_columns.LINES_PER_BATCH):
            part = slice(low, low + text_columns.LINES_PER_BATCH)
            own = covariances if part.stop >= len(tai) else None  # they follow the last state
            batch.append(Segment(i, tai[part], states[part], "" if low else head, False, own))
            count += len(batch[-1].tai)
            if count >= text_columns.LINES_PER_BATCH:
                yield batch
                batch, count = [], 0
    if batch:
        yield batch


def _header(layout: Layout) -> bytes:
    version = VERSION_WITH_COVARIANCE if layout.has_covariance else VERSION
    return (
        "CCSDS_OEM_VERS = 2.0\n"
        f"COMMENT fastprop format_version {version}\n"
        f"COMMENT Model: {_ascii(model_text(layout.report))}\n"
        f"CREATION_DATE = {dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%S}\n"
        "ORIGINATOR = fastprop\n"
    ).encode()


def _metadata(layout: Layout, segment: Segment, style: _Style, absent: Iterable[int] = ()) -> str:
    report, i = layout.report, segment.object
    start, first, last = time.format_utc([layout.starts[i], *segment.tai[[0, -1]]], style.unit)
    comments = [
        f"Left out for lack of any state: {_status_text(layout, other)}" for other in absent
    ]
    object_id, designator = str(report.ids[i]), _ascii(report.designators[i])
    if designator and style.conforming:
        comments.append(f"Catalog number: {object_id}")
        object_id = designator
    elif designator:
        comments.append(f"International designator: {designator}")
    if (epochs := record_of(report).epochs) is not None:
        comments.append(f"From the record of epoch {time.format_utc(epochs[i], 'us')} UTC")
    if layout.covariance_source is not None:
        comments.append(f"Covariance: {layout.covariance_source[i]}")
    if report.status[i]:
        comments.append(_status_text(layout, i))
    frame = report.frame.upper()
    if style.conforming and report.frame in TEME_FRAMES:
        frame = "GCRF"
    elif report.frame == "inertial":
        frame = f"TEME\nREF_FRAME_EPOCH = {start}"
    interpolation = ""
    if segment.is_short:
        degree = 2 * len(segment.tai) - 1
        interpolation = f"INTERPOLATION = HERMITE\nINTERPOLATION_DEGREE = {degree}\n"
    return (
        "\nMETA_START\n"
        + "".join(f"COMMENT {comment}\n" for comment in comments)
        + f"OBJECT_NAME = {_ascii(report.names[i]) or 'UNKNOWN'}\n"
        f"OBJECT_ID = {object_id}\n"
        "CENTER_NAME = EARTH\n"
        f"REF_FRAME = {frame}\n"
        "TIME_SYSTEM = UTC\n"
        f"START_TIME = {first}\n"
        f"STOP_TIME = {last}\n"
        f"{interpolation}META_STOP\n\n"
    )


def _status_text(layout: Layout, i: int) -> str:
    report = layout.report
    if not report.status[i]:
        return f"Object {report.ids[i]} was given no times."
    when = time.format_utc(time.after(layout.starts[i], report.end_s[i]), "ms")
    return f"Object {report.ids[i]} {Status(report.status[i]).reason}, at {when} UTC."


def _ascii(text: str) -> str:
    """Printable ASCII on one line, which is all that the standard allows."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", "?", " ".join(bare.split()))[:_MAX_VALUE]
