"""Orbit Ephemeris Messages (CCSDS 502.0-B): the first useable state of each object."""

import re
from collections.abc import Iterable, Iterator

from fastprop._base.checks import shown
from fastprop._io.syntax.keywords import unit_factor
from fastprop._io.syntax.numerals import parse_number
from fastprop._io.syntax.records import Message
from fastprop._io.syntax.text_file import TextFile

# The standard has no keywords for these in an OEM, so NASA's ephemerides put them in comments.
_PARAMETER = re.compile(
    r"\s*+(?P<key>MASS|(?:DRAG|SOLAR_RAD)_(?:AREA|COEFF))\s*+=\s*+(?P<value>[-+]?[\d.].*)",
    re.IGNORECASE,
)
_MANOEUVRE = re.compile(r"(?<!no )\b(?:mano?euv|reboost|burns?\b)", re.IGNORECASE)


def first_segments(source: TextFile, segments: Iterable[Message]) -> Iterator[Message]:
    """In each message, each object's first segment, with what comments say of it."""
    first: dict[tuple[str, ...], Message] = {}
    for segment in segments:
        if not segment.continues:
            yield from first.values()
            first = {}
        identity = tuple(segment.values.get(key, "") for key in ("OBJECT_ID", "OBJECT_NAME"))
        kept = first.setdefault(identity, segment)
        if kept is segment:
            _apply_useable_span(source, segment)
        for line, comment in segment.comments:
            if kept is segment and (parameter := _PARAMETER.match(comment)):
                _take_parameter(source, kept, parameter["key"].upper(), parameter["value"], line)
            elif _MANOEUVRE.search(comment):
                kept.manoeuvre_line = kept.manoeuvre_line or line
    yield from first.values()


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


def _apply_useable_span(source: TextFile, segment: Message) -> None:
    span, epoch = segment.span, segment.values.get("EPOCH", "")
    for key, (line, text) in span.stated.items():
        if key != "STOP_TIME" and span.reading(key) is None:
            source.note(key, line, f"{key} is {shown(text)}, which is no date and is not used.")
    line = segment.lines.get("EPOCH", segment.line)
    if span.is_before(epoch) or span.is_after(epoch):
        segment.reject(line, "no state lies from USEABLE_START_TIME to USEABLE_STOP_TIME.")
        return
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
