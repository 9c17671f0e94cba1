"""Tells a file's format from its content, and hands it to the reader of that format."""

import itertools
import re
from collections.abc import Iterator

from fastprop._base.checks import shown
from fastprop._base.errors import InputError
from fastprop._catalog.columns import Columns
from fastprop._io.read import omm, states, tle
from fastprop._io.read.oem import first_segments
from fastprop._io.syntax import json_records, kvn
from fastprop._io.syntax.delimited import has_header, read_tables
from fastprop._io.syntax.ndm_xml import parse_xml
from fastprop._io.syntax.records import BLOCK_ROWS, Message, Records
from fastprop._io.syntax.text_file import TextFile

_HEAD = 100_000  # characters in which a format has to show itself
_HTML = re.compile(r"<(?:!doctype\s+html|html|head|title|h1|pre)[\s>]", re.IGNORECASE)
_FORMATS = "Give TLE, OMM, OPM, OEM or a CSV file of states."
_MANOEUVRES = "the file lists manoeuvres. They are not flown: every object is in free flight."
_STATE_HEADER = "id,name,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"


def read_objects(source: TextFile) -> Columns:
    """The good records of a file, in its order. A file without one is an error."""
    try:
        parts = [part for part in _parts(source) if len(part)]
    except InputError as error:
        if "encoding" not in source.notes:
            raise
        hint = "The file is not UTF-8, which may be the cause: give its encoding."
        raise InputError(f"{error} {hint}") from None
    source.rejected.sort()
    if parts:
        return parts[0] if len(parts) == 1 else Columns.join(parts)
    if source.rejected:
        first, count = source.rejected[0], len(source.rejected)
        others = f" and {count - 1:,} more bad ones" if count > 1 else ""
        raise InputError(f"{first} The file has no good record, only this{others}.")
    if "ended" in source.notes:
        raise InputError(f"{source.name} holds no state: its objects had all ended. {_FORMATS}")
    raise InputError(f"{source.name} holds no orbit: {_appearance(source.text)} {_FORMATS}")


def _parts(source: TextFile) -> Iterator[Columns]:
    head = source.text.lstrip()[:_HEAD]
    if head.startswith("<"):
        if not _HTML.search(head):
            yield from _of_messages(source, parse_xml(source))
    elif json_records.SIGNATURE.match(head):
        yield from _of_messages(source, json_records.parse_json(source))
    elif kvn.SIGNATURE.search(head):
        yield from _of_messages(source, kvn.parse_kvn(source))
    elif has_header(head):
        # A loop variable would hold each block's cells while the next is split, which is slower.
        yield from map(_of_table, filter(len, read_tables(source)))
    elif tle.SIGNATURE.search(head):
        yield tle.read_tle(source)


def _of_table(records: Records) -> Columns:
    """Element sets or states, whichever the header comes closer to."""
    missing_elements = [key for key in omm.REQUIRED if key not in records.cells]
    missing_state = [key for key in states.REQUIRED if key not in records.cells]
    if not missing_elements:
        return omm.read_omm(records)
    if not missing_state:
        return states.read_states(records)
    if len(missing_elements) < len(missing_state) and len(missing_elements) < 5:
        problem = f"looks like a table of OMMs, but has no column {', '.join(missing_elements)}."
    elif len(missing_state) < 6:
        problem = (
            f"looks like a table of states, but has no column for {', '.join(missing_state)} (the "
            f"header is {_STATE_HEADER})."
        )
    else:
        problem = (
            f"is a table without element sets or states. {_FORMATS} A table of areas and masses "
            "is given as the properties."
        )
    raise InputError(f"{records.source.name} {problem}")


def _of_messages(source: TextFile, messages: Iterator[Message]) -> Iterator[Columns]:
    first = list(itertools.islice(messages, BLOCK_ROWS))
    if not any(message.values or message.kind for message in first):
        return
    for kind, run in itertools.groupby(itertools.chain(first, messages), _kind):
        yield from _of_one_kind(source, kind, run)


def _of_one_kind(source: TextFile, kind: str, messages: Iterator[Message]) -> Iterator[Columns]:
    if kind not in ("OMM", "OPM", "OEM"):
        for message in messages:
            source.reject(message.line, f"this is a CCSDS {kind} message. {_FORMATS}")
        return
    if kind == "OEM":
        messages = first_segments(messages)
    read = omm.read_omm if kind == "OMM" else states.read_states
    while block := list(itertools.islice(messages, BLOCK_ROWS)):
        for message in block:
            if message.manoeuvre_line:
                source.note("manoeuvres", message.manoeuvre_line, _MANOEUVRES)
        yield read(Records.of_messages(source, block))


def _kind(message: Message) -> str:
    is_state = "X" in message.values and "MEAN_MOTION" not in message.values
    return message.kind or ("OPM" if is_state else "OMM")


def _appearance(text: str) -> str:
    head = text.lstrip()[:2000]
    first_line = shown(head.partition("\n")[0])
    if not head:
        return "it is empty."
    if _HTML.search(head):
        title = re.search(r"<(?:title|h1)[^<>]*>([^<]+)", head, re.IGNORECASE)
        titled = f" titled {shown(title[1].strip())}" if title else ""
        return f"it looks like an HTML page{titled}, as a failed download leaves."
    if re.search(r"[\0-\x08\x0e-\x1f]", head):
        return "it looks like binary data."
    if re.match(r"#[a-d][PV]\d{4}", head):
        return "it looks like an SP3 precise orbit."
    if head[0] in "<[{":
        syntax = "XML" if head[0] == "<" else "JSON"
        return f"it looks like {syntax} without records: {shown(' '.join(head.split()))}."
    if re.search(r"[,;\t].*[,;\t]", head.partition("\n")[0]):
        return f"it looks like a table without rows, or without a known header: {first_line}."
    return f"it looks like plain text, and begins {first_line}."
