"""Tells a file's format from its content, and hands it to the reader of that format."""

import itertools
import re
from collections.abc import Iterator

from fastprop._base.checks import shown
from fastprop._base.errors import InputError
from fastprop._catalog.columns import Columns
from fastprop._io.read import tle
from fastprop._io.read.blocks import joined
from fastprop._io.read.ephemerides import cpf, itc, oem, sp3, stk
from fastprop._io.read.forms import FORMATS, Form, form_of_message, read_table
from fastprop._io.read.manoeuvres import with_own_manoeuvres
from fastprop._io.syntax import cdm_flat, json_records, kvn
from fastprop._io.syntax.dates import join_epoch_parts
from fastprop._io.syntax.delimited import has_header, read_tables, refuse_wide_table
from fastprop._io.syntax.ndm_xml import parse_xml
from fastprop._io.syntax.records import BLOCK_ROWS, Message, Records
from fastprop._io.syntax.text_file import OtherContent, TextFile

_HEAD = 100_000  # characters in which a format has to show itself
_HEADER = 5000  # and in which an ephemeris has to
_HTML = re.compile(r"<(?:!doctype\s+html|html|head|title|h1|pre)[\s>]", re.IGNORECASE)
_TO_READ_CDMS = "Read it with fp.load_cdm or fastprop risk."
_MANOEUVRES = (
    "the file lists manoeuvres. They are not flown: every object is in free flight. To fly them, "
    "add --opm-manoeuvres or opm_manoeuvres=True."
)


def read_objects(source: TextFile, with_manoeuvres: bool = False) -> Columns:
    """The good records of a file, in its order. A file without one is an error."""
    try:
        objects = joined(_parts(source, with_manoeuvres))
    except InputError as error:
        if "encoding" not in source.notes:
            raise
        hint = "The file is not UTF-8, which may be the cause: give its encoding."
        raise type(error)(f"{error} {hint}") from None
    source.rejected.sort()
    if len(objects):
        return objects
    if source.rejected:
        first, count = source.rejected[0], len(source.rejected)
        others = f" and {count - 1:,} more bad ones" if count > 1 else ""
        raise InputError(f"{first} The file has no good record, only this{others}.")
    if "ended" in source.notes:
        raise InputError(f"{source.name} holds no state: its objects had all ended. {FORMATS}")
    refuse_wide_table(source)
    raise OtherContent(f"{source.name} holds no orbit: {_appearance(source.text)} {FORMATS}")


def _parts(source: TextFile, with_manoeuvres: bool) -> Iterator[Columns]:
    head = source.text.lstrip()[:_HEAD]
    if head.startswith("<"):
        if not _HTML.search(head):
            yield from _of_messages(source, parse_xml(source), with_manoeuvres)
    elif sp3.SIGNATURE.match(head):
        yield from sp3.read_sp3(source)
    elif cpf.SIGNATURE.search(head, 0, _HEADER):
        yield cpf.read_cpf(source)
    elif stk.SIGNATURE.search(head, 0, _HEADER):
        yield stk.read_stk(source)
    elif itc.SIGNATURE.search(head, 0, _HEADER):
        yield itc.read_itc(source)
    elif cdm_flat.SIGNATURE.search(head, 0, _HEADER):
        raise OtherContent(f"{source.name} holds CDMs. {_TO_READ_CDMS}")
    elif json_records.SIGNATURE.match(head):
        yield from _of_messages(source, json_records.parse_json(source), with_manoeuvres)
    elif kvn.SIGNATURE.search(head):
        yield from _of_messages(source, kvn.parse_kvn(source), with_manoeuvres)
    elif has_header(head):
        # A loop variable would hold each block's cells while the next is split, which is slower.
        yield from itertools.chain.from_iterable(map(read_table, filter(len, read_tables(source))))
    elif tle.SIGNATURE.search(head):
        yield tle.read_tle(source)


def _of_messages(
    source: TextFile, messages: Iterator[Message], with_manoeuvres: bool
) -> Iterator[Columns]:
    first = list(itertools.islice(messages, BLOCK_ROWS))
    if not any(message.values or message.kind for message in first):
        return
    messages = itertools.chain(first, messages)
    for (kind, form), run in itertools.groupby(messages, lambda m: (m.kind, form_of_message(m))):
        yield from _of_one_kind(source, kind, form, run, with_manoeuvres)


def _of_one_kind(
    source: TextFile, kind: str, form: Form, messages: Iterator[Message], with_manoeuvres: bool
) -> Iterator[Columns]:
    if kind not in ("", "OMM", "OPM", "OEM"):
        way_out = _TO_READ_CDMS if kind == "CDM" else FORMATS
        for message in messages:
            source.reject(message.line, f"this is a CCSDS {kind} message. {way_out}")
        return
    if kind == "OEM":
        yield from oem.read_oems(source, messages)
        return
    while block := list(itertools.islice(messages, BLOCK_ROWS)):
        listed = next((message.manoeuvres for message in block if message.manoeuvres), None)
        if listed and not with_manoeuvres:
            source.note("manoeuvres", min(listed[0].values())[0], _MANOEUVRES)
        records = Records.of_messages(source, block)
        join_epoch_parts(records)
        objects = form.read(records)
        yield (
            with_own_manoeuvres(objects, block, records) if listed and with_manoeuvres else objects
        )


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
    if head[0] in "<[{":
        syntax = "XML" if head[0] == "<" else "JSON"
        return f"it looks like {syntax} without records: {shown(' '.join(head.split()))}."
    if re.search(r"[,;\t].*[,;\t]", head.partition("\n")[0]):
        return f"it looks like a table without rows, or without a known header: {first_line}."
    return f"it looks like plain text, and begins {first_line}."
