"""Orbit Ephemeris Messages (CCSDS 502.0-B): the first state of each object."""

import re
from collections.abc import Iterable, Iterator

from fastprop._io.syntax.records import Message

# The standard has no keywords for these in an OEM, so NASA's ephemerides put them in comments.
_PARAMETER = re.compile(
    r"\s*+(?P<key>MASS|(?:DRAG|SOLAR_RAD)_(?:AREA|COEFF))\s*+=\s*+(?P<value>[-+]?[\d.].*)",
    re.IGNORECASE,
)
_MANOEUVRE = re.compile(r"(?<!no )\b(?:mano?euv|reboost|burns?\b)", re.IGNORECASE)


def first_segments(segments: Iterable[Message]) -> Iterator[Message]:
    """Each object's first segment, with what the comments say of its mass and manoeuvres."""
    first: dict[tuple[str, ...], Message] = {}
    for segment in segments:
        identity = tuple(segment.values.get(key, "") for key in ("OBJECT_ID", "OBJECT_NAME"))
        kept = first.setdefault(identity, segment)
        for line, comment in segment.comments:
            if kept is segment and (parameter := _PARAMETER.match(comment)):
                if parameter["key"].upper() not in kept.values:  # later ones follow a manoeuvre
                    kept.put(parameter["key"], parameter["value"], line)
            elif _MANOEUVRE.search(comment):
                kept.manoeuvre_line = kept.manoeuvre_line or line
    return iter(first.values())
