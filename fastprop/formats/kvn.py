"""CCSDS keyword = value notation, of OMM, OPM and OEM messages."""

import re

from .._checks import shown
from .keywords import POSITION, VELOCITY, field_named
from .records import Message
from .source import Source

SIGNATURE = re.compile(r"(?im)^[ \t]*+(?:CCSDS_[A-Z]{3}_VERS|EPOCH)[ \t]*+=")
_VERSION = re.compile(r"CCSDS_([A-Z]{3})_VERS")
_KEYWORD = re.compile(r"[A-Z][A-Z0-9_]*")


def parse_kvn(source: Source) -> list[Message]:
    """One message for each OMM, each OPM and each segment of an OEM."""
    messages: list[Message] = []
    message = Message("", 1)
    kind = version = ""
    lines = source.text.split("\n")
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] == "#":
            continue
        if kind == "OEM" and line[0].isdigit():
            if "EPOCH" not in message.values:
                _put_state(message, line, number)
                message.unended = "Z_DOT" if number == len(lines) else ""
            continue
        if line[:7].upper() == "COMMENT":
            message.comments.append((number, line[7:]))
            continue
        keyword, equals, value = line.partition("=")
        keyword, value = keyword.rstrip().upper(), value.lstrip()
        if begins := _VERSION.fullmatch(keyword):
            kind, version = begins[1], value
        if begins or (kind == "OEM" and keyword == "META_START"):
            # An OEM's header belongs to its first segment.
            if begins or message.values:
                message = Message(kind, number)
                messages.append(message)
                message.require_version(version)
        elif equals and _KEYWORD.fullmatch(keyword):
            if not messages and field_named(keyword):
                message.line = number
                messages.append(message)
            if kind != "OEM" or keyword != "EPOCH":  # there, the epoch of a covariance
                message.put(keyword, value, number)
            if number == len(lines) and source.ends_mid_line:
                message.unended = keyword
        elif messages and not keyword.endswith(("_START", "_STOP")):
            way_out = "It is cut off or damaged; a remark begins with COMMENT"
            if kind != "OEM" or "EPOCH" not in message.values:
                message.spoil(number, f"{shown(line)} is not KEYWORD = value. {way_out}.")
    return messages


def _put_state(message: Message, line: str, number: int) -> None:
    epoch, *values = line.split()
    if len(values) not in (6, 9):
        way_out = "give 6, or 9 with the acceleration"
        message.spoil(number, f"the first state has {len(values)} numbers; {way_out}.")
    for key, value in zip(("EPOCH", *POSITION, *VELOCITY), (epoch, *values), strict=False):
        message.put(key, value, number)
