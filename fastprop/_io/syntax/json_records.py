"""JSON: one flat object a record; alone, in an array, one a line, or under a key of a wrapper."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._io.syntax.keywords import field_named, looks_meaningful, squeezed
from fastprop._io.syntax.records import CUT_OFF, Message
from fastprop._io.syntax.text_file import MAX_DEPTH, TextFile

SIGNATURE = re.compile(r'(?:\s|//.*)*+(?:\[\s*+[\[\]{"\d]|\{\s*+["}])')
_BETWEEN = re.compile(r"(?:[\s,\[\]]|//.*)*+")
# Numbers stay text, to be checked as in every other format; an object becomes a tuple of pairs.
_DECODER = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple, strict=False
)


def parse_json(source: TextFile) -> Iterator[Message]:
    """One message for each object."""
    for value, line in json_values(source):
        yield from _messages(value, line)


def json_values(source: TextFile) -> Iterator[tuple[Any, int]]:
    """Each value outside all objects, with its line. An object is a tuple of pairs."""
    text = source.text
    depths = _depths(text)
    if depths.max(initial=0) > MAX_DEPTH:
        problem = f"the JSON nests deeper than the limit of {MAX_DEPTH} levels"
        raise source.error(1, f"{problem}. Give an array of flat records.")
    start, end, line = 0, 0, 1
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            if "}" in text[error.pos :]:
                problem = f"the JSON is damaged at column {error.colno} ({error.msg})"
                raise source.error(error.lineno, f"{problem}. Correct it.") from None
            source.reject(line, CUT_OFF)
            return
        yield value, line
    unclosed = len(depths) > 0 and depths[-1] > 0
    if end and unclosed:
        source.reject(line, "the file is cut off after this record. Fetch it again.")


def _depths(text: str) -> NDArray[np.int32]:
    """The depth after each bracket that is not inside a string."""
    unescaped = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    others = bytes(set(range(256)) - set(b'"[]{}'))
    marks = np.frombuffer(unescaped.translate(None, others), np.uint8)
    is_quote = marks == ord('"')
    in_string = np.logical_xor.accumulate(is_quote) | is_quote
    brackets = marks[~in_string]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    return np.cumsum(np.where(opens, np.int8(1), np.int8(-1)), dtype=np.int32)


def _messages(value: Any, line: int) -> Iterator[Message]:
    if isinstance(value, list):
        for item in value:
            yield from _messages(item, line)
        return
    message = Message("", line)
    nested = []
    if isinstance(value, tuple):
        for name, item in value:
            if isinstance(item, list | tuple):
                if squeezed(name) == "TLE" and all(isinstance(part, str) for part in item):
                    message.put(name, printable("\n".join(item)), line)
                else:
                    nested.append((name, item))
            elif item is not None:
                message.put(name, printable(str(item)), line)
    if not _is_record(message):  # it may be a wrapper around the records
        wrapped = list(_messages([item for _, item in nested], line))
        if any(map(_is_record, wrapped)):
            for one in wrapped:
                _inherit(one, message)
            yield from wrapped
            return
    for name, item in nested:
        records = filter(_is_record, _messages(item, line))
        if item and (field_named(name) or looks_meaningful(name) or any(records)):
            message.unused.append(name)
    yield message


def printable(text: str) -> str:
    """Without the lone surrogates that JSON's escapes can spell."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _is_record(message: Message) -> bool:
    return not message.values.keys().isdisjoint(("EPOCH", "TLE_LINE1", "TLE"))


def _inherit(record: Message, wrapper: Message) -> None:
    """A frame, a centre or a time system that is stated once holds for the records below it."""
    for key in ("REF_FRAME", "REF_FRAME_EPOCH", "CENTER_NAME", "TIME_SYSTEM"):
        if key in wrapper.values and _is_record(record):
            record.values.setdefault(key, wrapper.values[key])
