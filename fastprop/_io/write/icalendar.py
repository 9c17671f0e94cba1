"""Events as an iCalendar file (RFC 5545)."""

import uuid
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.dispatch import Destination

VERSION = 1
_BYTES_PER_ENTRY = 500
_LINE_BYTES = 75
_SECOND = np.timedelta64(1, "s")
# A calendar must have a component, so one without events holds a time zone.
_UTC = (
    *("BEGIN:VTIMEZONE", "TZID:UTC", "BEGIN:STANDARD", "DTSTART:19700101T000000"),
    *("TZOFFSETFROM:+0000", "TZOFFSETTO:+0000", "END:STANDARD", "END:VTIMEZONE"),
)
_ESCAPES = str.maketrans({"\\": "\\\\", ";": "\\;", ",": "\\,"})


class Entry(NamedTuple):
    subject: str  # with the minute of `begin`, it lets a calendar know the event again
    begin: np.datetime64
    end: np.datetime64
    title: str
    lines: list[str]
    place: str
    latitude_deg: float
    longitude_deg: float


def write_calendar(path: Destination, count: int, entries: Iterable[Entry]) -> None:
    """The format has whole seconds, so each event is widened to them."""
    head = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//fastprop//passes//EN"]
    now, seen = _stamp(np.datetime64("now")), Counter[str]()
    with new_file(target_of(path), _BYTES_PER_ENTRY * count) as file:
        file.writelines(map(_folded, [*head, f"X-FASTPROP-FORMAT-VERSION:{VERSION}"]))
        if not count:
            file.writelines(map(_folded, _UTC))
        for entry in entries:
            key = f"{entry.subject} {entry.begin.astype('datetime64[m]')}"
            seen[key] += 1
            lines = [
                "BEGIN:VEVENT",
                f"UID:{uuid.uuid5(uuid.NAMESPACE_OID, f'{key} {seen[key]}')}",
                f"DTSTAMP:{now}",
                f"DTSTART:{_stamp(entry.begin)}",
                f"DTEND:{_stamp(entry.end + _SECOND)}",
                f"SUMMARY:{_text(entry.title)}",
                "DESCRIPTION:" + "\\n".join(map(_text, entry.lines)),
                f"LOCATION:{_text(entry.place)}",
                f"GEO:{entry.latitude_deg:.6f};{entry.longitude_deg:.6f}",
                "TRANSP:TRANSPARENT",
                "END:VEVENT",
            ]
            file.writelines(map(_folded, lines))
        file.write(_folded("END:VCALENDAR"))


def _stamp(date: np.datetime64) -> str:
    return f"{date.astype('datetime64[s]').item():%Y%m%dT%H%M%SZ}"


def _text(text: str) -> str:
    """Text that can end neither its value nor its line."""
    return "".join(c if c.isprintable() else " " for c in text).translate(_ESCAPES)


def _folded(line: str) -> bytes:
    """A long line goes on after a space on the next, and is never cut inside a character."""
    rest, lines = line.encode(), []
    while len(rest) > _LINE_BYTES:
        head = rest[:_LINE_BYTES].decode(errors="ignore").encode()
        lines.append(head)
        rest = b" " + rest[len(head) :]
    return b"\r\n".join([*lines, rest, b""])
