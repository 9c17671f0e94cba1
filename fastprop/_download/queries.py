"""What can be asked of CelesTrak, and how data is told from its other answers."""

import csv
import io
import numbers
import re
from typing import Any, NamedTuple

from sgp4.alpha5 import from_alpha5

from fastprop._base.checks import shown
from fastprop._base.errors import InputError

HOUR_S = 3600.0
_ELEMENT_COLUMNS = ("NORAD_CAT_ID", "EPOCH", "MEAN_MOTION", "ECCENTRICITY", "INCLINATION")
_WEATHER_COLUMNS = ("DATE", "AP_AVG", "F10.7_OBS")
_CHOICES = (
    "give a CelesTrak group such as active or stations, a catalog number such as 25544, a launch "
    "such as 1998-067, or space-weather."
)


class Query(NamedTuple):
    """One file that CelesTrak serves."""

    label: str
    address: str  # below the base URL
    file_name: str
    update_s: float  # it is asked for at most once in this time
    columns: tuple[str, ...]  # that its header must have

    @property
    def is_element_sets(self) -> bool:
        """Space weather is not: its one file holds all its past."""
        return self.columns == _ELEMENT_COLUMNS


def query_of(what: Any) -> Query:
    """The query for a group, a catalog number, a launch or "space-weather"."""
    is_usable = isinstance(what, str | numbers.Integral) and not isinstance(what, bool)
    text = str(what).strip().lower() if is_usable else ""
    if re.fullmatch(r"space[-_ ]?weather", text):
        return Query(
            "space weather", "SpaceData/SW-All.csv", "SW-All.csv", 3 * HOUR_S, _WEATHER_COLUMNS
        )
    if re.fullmatch(r"[a-hj-np-z][0-9]{4}", text):
        text = str(from_alpha5(text.upper()))
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text):
        return _elements("object", "CATNR", str(int(text)))
    if re.fullmatch(r"[0-9]{4}-[0-9]{3}", text):
        return _elements("launch", "INTDES", text)
    if re.fullmatch(r"[0-9]{4}-[0-9]{3}[a-z]{1,3}", text):
        raise InputError(
            f"cannot download {shown(what)}: CelesTrak serves whole launches. Download {text[:8]}, "
            "or give the object's catalog number."
        )
    if re.fullmatch(r"[a-z0-9][a-z0-9-]{0,59}", text) and not text.isdigit():
        return _elements("group", "GROUP", text)
    raise InputError(f"cannot download {shown(what)}; {_CHOICES}")


def _elements(kind: str, key: str, value: str) -> Query:
    address = f"NORAD/elements/gp.php?{key}={value}&FORMAT=csv"
    return Query(f"{kind} {value}", address, f"{kind}-{value}.csv", 2 * HOUR_S, _ELEMENT_COLUMNS)


def fault_in(body: bytes, query: Query) -> str | None:
    """Why an answer is not the table that was asked for; None if it is."""
    text = body.decode("utf-8-sig", "replace").strip()
    if not text:
        return "the answer is empty"
    if text.startswith("<"):
        return f"the answer is a web page, not data ({excerpt(body)})"
    try:
        header, *rows = filter(None, csv.reader(io.StringIO(text, newline="")))
    except csv.Error:
        header, rows = [], []
    if not set(query.columns) <= set(header):
        return f"the answer is {excerpt(body)}, not data"
    if not rows:
        return "the answer has a header but no records"
    for number, row in enumerate(rows, 1):
        if len(row) != len(header):
            return f"record {number:,} of the answer has {len(row)} of {len(header)} fields"
    return None


def excerpt(body: bytes) -> str:
    """The first words of an answer, in quotes and without markup."""
    text = body[:20_000].decode("utf-8-sig", "replace")
    text = re.sub(r"(?is)<(script|style)\b.*?(</\1>|$)|<[^<>]*>", " ", text)
    words = " ".join(text.split())
    return repr(words if len(words) <= 200 else words[:197] + "...")
