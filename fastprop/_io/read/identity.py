"""An object's identity: its catalog number, its name and its international designator."""

import hashlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Ints, shown
from fastprop._catalog.numbering import ALPHA_5
from fastprop._io.syntax.keywords import UNUSED_BY_SGP4
from fastprop._io.syntax.records import Records

MAX_NAME = 100
_FIRST_HASHED_ID = 10**14  # up to 10**15, which a float64 and a spreadsheet still hold exactly
_DESIGNATOR = re.compile(
    r"(?:(?P<year>(?:19|20)\d\d)-?|(?P<short_year>\d\d))(?P<launch>\d{3})-? *(?P<piece>[A-Z]{1,3})",
    re.ASCII,
)
_STANDARD_DESIGNATORS = re.compile(r"(?:(?:[0-9]{4}-[0-9]{3}[A-Z]*+)?+\n)*+")
_GUARDED_FORMULA = re.compile("'[=+@-]")  # the apostrophe keeps a spreadsheet from running it
_CONTROLS = re.compile(r"[\0-\x1f\x7f-\x9f\u2028-\u202e]")
_PLACEHOLDERS = {"", "UNKNOWN", "NONE", "NULL", "N/A", "TBA", "TBD", "TBA - TO BE ASSIGNED"}


class Identities(NamedTuple):
    """One entry a record."""

    ids: Ints
    names: Sequence[str]
    designators: Sequence[str]


def read_identities(records: Records, largest_id: int = 2**63 - 1) -> Identities:
    """Ids, names and designators. A record without a catalog number gets a derived id."""
    names, designators = read_labels(records, "OBJECT_NAME"), read_designators(records)
    cells = records.text("NORAD_CAT_ID")
    plain = [int(cell) if len(cell) <= 9 and cell.isdecimal() else -1 for cell in cells]
    ids = np.array(plain, np.int64)
    hashed_keys = _hashed_keys(records)
    for row in records.rows(ids < 0):
        if not cells[row].strip():
            whole_record = "\n".join(records.cells[key][row] for key in hashed_keys)
            ids[row] = _derived_id(designators[row], names[row], whole_record)
        elif (number := parse_id(cells[row])) is not None and abs(number) <= largest_id:
            ids[row] = number
        else:
            digits = len(str(largest_id + 1)) - 1
            way_out = f"give a whole number of up to {digits} digits; text goes in the name"
            records.reject_value(row, "NORAD_CAT_ID", way_out)
    return Identities(ids, names, designators)


def _hashed_keys(records: Records) -> list[str]:
    """The keys from which a nameless record gets its id. Adding one would change stored ids."""
    keys = records.cells.keys() - {"STATUS", "TLE", "TLE_LINE0", "TLE_LINE1", "TLE_LINE2"}
    keys -= {"CREATION_DATE", *UNUSED_BY_SGP4}
    if "X" in keys or "MEAN_MOTION" in keys:
        keys -= {"SEMI_MAJOR_AXIS", "TRUE_ANOMALY"}
    return sorted(keys)


def is_placeholder(name: str) -> bool:
    """Whether a name only says that there is none."""
    return name.strip().upper() in _PLACEHOLDERS


def parse_id(cell: str) -> int | None:
    """A whole number, also in Alpha-5 or as a spreadsheet writes one; None if it is not."""
    text = cell.strip().upper().removeprefix("'")
    if re.fullmatch(f"[{ALPHA_5}][0-9]{{4}}", text):
        return (10 + ALPHA_5.index(text[0])) * 10_000 + int(text[1:])
    if re.fullmatch(r"[1-9]\d{0,2}([, '’]\d{3}){1,2}", text):
        return int(re.sub(r"\D", "", text))
    match = re.fullmatch(r"([-+]?\d{1,19})(?:[.,]00?)?", text)
    return int(match[1]) if match else None


def read_labels(records: Records, key: str) -> list[str]:
    """A column of names: trimmed, on one line, and of bounded length."""
    labels = list(map(str.strip, records.text(key)))
    joined = "".join(labels)
    if _GUARDED_FORMULA.search(joined):
        labels = [label[1:] if _GUARDED_FORMULA.match(label) else label for label in labels]
    if not joined.isprintable():
        labels = [_CONTROLS.sub(" ", label).strip() for label in labels]
    if max(map(len, labels), default=0) > MAX_NAME:
        row = next(row for row, label in enumerate(labels) if len(label) > MAX_NAME)
        message = f"{key} {shown(labels[row])} was cut to the limit of {MAX_NAME} characters."
        records.source.note("long name", records.line(row, key), message)
        labels = [label[:MAX_NAME] for label in labels]
    return labels


def read_designators(records: Records) -> list[str]:
    """Designators spelled like 1998-067A; an operator's own label stays as it is."""
    labels = read_labels(records, "OBJECT_ID")
    if _STANDARD_DESIGNATORS.fullmatch("\n".join(labels) + "\n"):
        return labels
    return list(map(_respelled, labels))


def full_year(two_digits: int) -> int:
    """Element sets count years from Sputnik's."""
    return 1957 + (two_digits - 57) % 100


def _respelled(label: str) -> str:
    if match := _DESIGNATOR.fullmatch(label.upper()):
        year = match["year"] or full_year(int(match["short_year"]))
        return f"{year}-{match['launch']}{match['piece']}"
    return "" if is_placeholder(label) else label


def _derived_id(designator: str, name: str, whole_record: str) -> int:
    if re.fullmatch(r"\d{1,18}", designator):  # many operators put the catalog number here
        return int(designator)
    if match := _DESIGNATOR.fullmatch(designator):
        piece = 0
        for letter in match["piece"]:
            piece = 26 * piece + ord(letter) - ord("A") + 1
        return int(f"{match['year']}{match['launch']}{piece:05}")
    return hashed_id(designator or (whole_record if is_placeholder(name) else name))


def hashed_id(label: str) -> int:
    """An id that is the same wherever a label stands, and that no catalog number can equal."""
    digest = hashlib.sha256(" ".join(label.upper().split()).encode()).digest()
    return _FIRST_HASHED_ID + int.from_bytes(digest[:8]) % (9 * _FIRST_HASHED_ID)
