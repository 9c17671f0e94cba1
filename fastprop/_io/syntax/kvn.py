"""CCSDS keyword = value notation, of OMM, OPM and OEM messages."""

import re
from collections.abc import Iterator

from fastprop._base.checks import shown
from fastprop._io.syntax.keywords import POSITION, VELOCITY
from fastprop._io.syntax.records import Message
from fastprop._io.syntax.text_file import TextFile

SIGNATURE = re.compile(r"(?im)^[ \t]*+(?:CCSDS_[A-Z]{3}_VERS|EPOCH)[ \t]*+=")
_VERSION = re.compile(r"CCSDS_([A-Z]{3})_VERS")
_BRACKET = re.compile("[A-Z]+_(START|STOP)")
_BEGINNING = re.compile("(?i)META_START|COVARIANCE_START|CCSDS_[A-Z]{3}_VERS")
_KEYWORD = re.compile(r"[A-Z][A-Z0-9_]*")
_TLE_LINE = re.compile(r"1 [ \w]{5}[A-Z] .{9}\d{5}\.\d{8}|2 [ \w]{5} [ \d]{3}\.\d{4} ")
_DAMAGED_ROW = re.compile(r"(?i)^(?!COMMENT)[^\s=]*+(?:\s++[-+.\dE]++){6}")


def parse_kvn(source: TextFile) -> Iterator[Message]:
    """One message for each OMM, each OPM and each segment of an OEM."""
    message = Message("", 1)
    version, in_covariance = "", False
    lines = source.text.split("\n")
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] == "#":
            continue
        if in_covariance and message.kind == "OEM" and not _BEGINNING.match(line):
            message.covariance_lines.append((number, line))
            in_covariance = line.upper() != "COVARIANCE_STOP"
            continue
        is_row = message.kind == "OEM" and line[0].isdigit()
        if is_row and not (line[1:2] == " " and _TLE_LINE.match(line)):
            message.rows.append(line)
            message.row_lines.append(number)
            if not message.span.is_reached and message.takes_state():
                _put_state(message, line, number)
                is_cut = number == len(lines) and source.ends_mid_line
                message.unended = "Z_DOT" if is_cut else ""
            continue
        in_covariance = line.upper() == "COVARIANCE_START"
        keyword, _, value = line.partition("=")
        begins = _VERSION.fullmatch(keyword.rstrip().upper())
        # An OEM's header belongs to its first segment.
        is_next_segment = line.upper() == "META_START" and message.values.keys() - {"CREATION_DATE"}
        if begins or (message.kind == "OEM" and is_next_segment):
            if message.kind or message.values:
                yield message
            kind = message.kind
            if begins:
                kind, version = begins[1], value.strip()
            message = Message(kind, number, continues=not begins)
            message.require_version(version)
        elif is_row:
            if line[0] == "1":
                source.reject(number, "a TLE inside an OEM is not read. Give it a file of its own.")
        elif message.rows and _DAMAGED_ROW.search(line):
            source.reject(number, f"{shown(line)} does not begin with a date. It is damaged.")
        else:
            _put_line(message, line, number, number == len(lines) and source.ends_mid_line)
    yield message


def _put_line(message: Message, line: str, number: int, ends_file: bool) -> None:
    has_state = message.kind == "OEM" and "EPOCH" in message.values
    keyword, equals, value = line.partition("=")
    keyword = keyword.rstrip().upper()
    if keyword.startswith("COMMENT"):
        message.comments.append((number, line[len("COMMENT") :]))
    elif equals and _KEYWORD.fullmatch(keyword):
        if message.kind != "OEM" or keyword != "EPOCH":  # there, the epoch of a covariance
            message.put(keyword, value.lstrip(), number)
        message.unended = keyword if ends_file else ""
    elif (message.kind or message.values) and not (has_state or _BRACKET.fullmatch(keyword)):
        way_out = "It is cut off or damaged; a remark begins with COMMENT"
        message.reject(number, f"{shown(line)} is not KEYWORD = value. {way_out}.")


def _put_state(message: Message, line: str, number: int) -> None:
    epoch, *values = line.split()
    if len(values) not in (6, 9):
        way_out = "give 6, or 9 with the acceleration"
        message.reject(number, f"the first state has {len(values)} numbers; {way_out}.")
    for key, value in zip(("EPOCH", *POSITION, *VELOCITY), (epoch, *values), strict=False):
        message.put(key, value, number)
