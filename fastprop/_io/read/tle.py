"""Two-line element sets, with or without a name line.

Each field is matched at its own width, so a line whose columns have shifted does not match. The
two widenings that providers publish are part of the layout: an eccentricity of eight digits, and
an exponent of two.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from fastprop._base.checks import shown
from fastprop._catalog.columns import Columns
from fastprop._io.read.blocks import joined
from fastprop._io.read.omm import element_sets
from fastprop._io.read.tle_epochs import YEARS, read_tle_epochs
from fastprop._io.syntax.numerals import CHECKSUM_TABLE
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import Line, TextFile

SIGNATURE = re.compile(r"(?m)^[ \t]*+[12][ \t]+[A-Za-z]?\d{1,9}[A-Za-z]?[ \t].*\d\.\d{4}")
# Whatever stands before it, a line 1 with its line 2 ends a record, so a block may end there.
_AFTER_NUMBER = r"[ \t]++[A-Za-z]?\d{1,9}[A-Za-z]?[ \t](?=.*\d\.\d{4}).*+"
_PAIR = re.compile(rf"(?m)^[^\S\n]*+1{_AFTER_NUMBER}\s++2{_AFTER_NUMBER}")
_BLOCK_CHARACTERS = 300_000  # as Python strings, their fields take 15 times as many bytes

_ID = r" ([A-HJ-NP-Z\d]\d{4}| \d{4}|  \d{3}|   \d\d|    \d)"
_THREE_DIGITS = r"(?:\d{3}| \d\d|  \d)"
_ANGLE = rf" ({_THREE_DIGITS}\.\d{{4}})"
_EXPONENTIAL = r"[ +-][ \d]{4}\d[ +-]\d|[ +-]?\d{5}-[01]\d| {8}"
_LAYOUTS = {
    1: {
        "catalog number": "1" + _ID,
        "classification": "([A-Z ])",
        "designator": r" ([ \dA-Z-]{8})",
        "epoch": rf" (\d\d)({_THREE_DIGITS}\.\d{{8}})",
        "mean motion's first derivative": r" ([ +0-][.\d]\d{8})",
        "mean motion's second derivative": f" ({_EXPONENTIAL})",
        "B*": f" ({_EXPONENTIAL})",
        "ephemeris type": r" ([ \d])",
        "element set number": r" ([ \d]{4})",
        "checksum": r"(\d?)$",
    },
    2: {
        "catalog number": "2" + _ID,
        "inclination": _ANGLE,
        "right ascension of the node": _ANGLE,
        "eccentricity": r" (\d{7,8}|(?= *\d+ )[ \d]{6}\d)",
        "argument of perigee": _ANGLE,
        "mean anomaly": _ANGLE,
        "mean motion": r" ([ \d]\d\.\d{8})",
        "revolution number": r"([ \d]{5})",
        # The SGP4 verification cases add a start, a stop and a step.
        "checksum": r"(\d?)(?:(?: +-?\d+\.\d*){3})?$",
    },
}
# A web page or an e-mail leaves one space where there were several.
_COLLAPSED = {
    1: r"1 (\w{1,5}?)([A-Z]) (?:(\d{5}[A-Z]{0,3}) )?(\S{14}) (\S{9,10}) "
    r"([+-]?\d{5}[+-]\d) ([+-]?\d{5}[+-]\d) (\d) (\d{2,5})",
    2: r"2 (\w+) (\S+) (\S+) (\d{7,8}) (\S+) (\S+) (\d\d?\.\d{8}) ?(\d{2,6})",
}
_RESPACED = {
    1: "1 {:>5}{} {:8} {} {:>10} {:>8} {:>8} {} {:>5}",
    2: "2 {:>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>6}",
}
# The groups of the two layouts, in order.
_LINE_1_KEYS = (
    *("NORAD_CAT_ID", "CLASSIFICATION_TYPE", "OBJECT_ID", "year", "day", "MEAN_MOTION_DOT"),
    *("MEAN_MOTION_DDOT", "BSTAR", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", "checksum 1"),
)
_LINE_2_KEYS = (
    "line 2's id",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ECCENTRICITY",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "MEAN_MOTION",
    "REV_AT_EPOCH",
    "checksum 2",
)
_CHECKSUM_2_GROUP = _LINE_2_KEYS.index("checksum 2") + 1


def read_tle(source: TextFile) -> Columns:
    return joined(_read_block(source, *block) for block in _blocks(source.text))


def _blocks(text: str) -> Iterator[tuple[int, str]]:
    """Stretches of whole records, each with the number of its first line."""
    start, number = 0, 1
    while start < len(text):
        pair = _PAIR.search(text, start + _BLOCK_CHARACTERS)
        block = text[start : pair.end() if pair else None]
        yield number, block
        start += len(block) + 1
        number += block.count("\n") + 1


def _read_block(source: TextFile, first_line: int, text: str) -> Columns:
    lines = list(map(str.strip, text.split("\n")))
    numbers = range(first_line, first_line + len(lines))
    if "/EX" in text or "SB KEPS" in text:
        _blank_bulletin_text(lines)
    names, places = _pairs(source, lines, numbers)
    records, _ = fields_of_lines(source, lines, names, places, numbers)
    return element_sets(records, read_tle_epochs(records))


def fields_of_lines(
    source: TextFile,
    lines: list[str],
    names: Sequence[str],
    places: Sequence[tuple[int, int]],
    line_numbers: Sequence[int],
) -> tuple[Records, list[int]]:
    """The fields of the pairs of lines at these places, and the place of each record's line 1."""
    records, kept = _records(source, lines, names, places, line_numbers)
    ids, other_ids = records.text("NORAD_CAT_ID"), records.text("line 2's id")
    if ids != other_ids:
        for row, (one, other) in enumerate(zip(ids, other_ids, strict=True)):
            if one.lstrip(" 0") != other.lstrip(" 0"):
                objects = f"object {other.strip()} but line 1 is for {one.strip()}"
                records.reject(row, f"line 2 is for {objects}.")
    cells = records.cells
    cells["NORAD_CAT_ID"] = list(map(str.lstrip, ids))
    cells["OBJECT_ID"] = list(map(_designator, cells["OBJECT_ID"]))
    cells["ECCENTRICITY"] = ["." + digits.replace(" ", "0") for digits in cells["ECCENTRICITY"]]
    cells["BSTAR"] = list(map(_decimal, cells["BSTAR"]))
    decimals = {field: _decimal(field) for field in set(cells["MEAN_MOTION_DDOT"])}  # most are 0
    cells["MEAN_MOTION_DDOT"] = [decimals[field] for field in cells["MEAN_MOTION_DDOT"]]
    return records, kept


def _blank_bulletin_text(lines: list[str]) -> None:
    """Radio amateurs' bulletins run from "SB KEPS" to "/EX", and open with prose and a key."""
    heading: list[int] = []
    for at, line in enumerate(lines):
        if line.startswith("SB KEPS") or (heading and line and not SIGNATURE.match(line)):
            heading.append(at)
        elif heading and line:
            for above in heading[:-1] or heading:  # the last is the first object's name
                lines[above] = ""
            heading = []
        if line == "/EX":
            lines[at] = ""


def _records(
    source: TextFile,
    lines: list[str],
    names: Sequence[str],
    places: Sequence[tuple[int, int]],
    line_numbers: Sequence[int],
) -> tuple[Records, list[int]]:
    """The fields of every pair of lines that has the layout and its checksums."""
    patterns = ("".join(layout.values()) for layout in _LAYOUTS.values())
    match_1, match_2 = (re.compile(pattern, re.ASCII).match for pattern in patterns)
    cells: list[str] = []
    kept: dict[int, list[int]] = {1: [], 2: []}
    for name, (at_1, at_2) in zip(names, places, strict=True):
        one, two = match_1(lines[at_1]), match_2(lines[at_2])
        if not one:
            lines[at_1], lines[at_2] = _respaced(lines[at_1], lines[at_2])
            one, two = match_1(lines[at_1]), match_2(lines[at_2])
        if one and two:
            cells += (name, *one.groups(), *two.groups())
            kept[1].append(at_1)
            kept[2].append(at_2)
            if len(lines[at_2]) > 70:  # drop what follows the checksum
                lines[at_2] = lines[at_2][: two.end(_CHECKSUM_2_GROUP)]
        else:
            kind, at = (2, at_2) if one else (1, at_1)
            source.reject(line_numbers[at], _why_not_laid_out(lines[at], kind))

    keys = ("OBJECT_NAME", *_LINE_1_KEYS, *_LINE_2_KEYS)
    first, second = ([line_numbers[at] for at in kept[kind]] for kind in (1, 2))
    records = Records(source, second, {key: cells[k :: len(keys)] for k, key in enumerate(keys)})
    records.lines_of = dict.fromkeys(("OBJECT_NAME", *_LINE_1_KEYS), first)
    for kind, kept_places in kept.items():
        _verify_checksums(records, kind, [lines[at] for at in kept_places])
    _note_lone_checksums(records)
    return records, kept[1]


def _pairs(
    source: TextFile, lines: list[str], numbers: range
) -> tuple[list[str], list[tuple[int, int]]]:
    """Each line 1 that a line 2 follows, with its name. Every other line is reported."""
    names: list[str] = []
    places: list[tuple[int, int]] = []
    unpaired: list[int] = []
    for at, line in enumerate(lines):
        if not line or (line[0] == "#" and not line[1:2].isdigit()):
            continue
        if not (line[0] == "2" and unpaired and _are_pair(lines[unpaired[-1]], line)):
            unpaired.append(at)
            continue
        places.append((unpaired.pop(), at))
        name = lines[unpaired.pop()] if unpaired and not _is_data(lines[unpaired[-1]]) else ""
        names.append("" if name == "0" else name.removeprefix("0 "))
        if unpaired:
            at_top = len(names) == 1 and numbers[0] == 1
            _reject_unpaired(source, [(numbers[k], lines[k]) for k in unpaired], at_top)
            unpaired = []
    _reject_unpaired(source, [(numbers[k], lines[k]) for k in unpaired], at_top=False)
    return names, places


def _are_pair(one: str, two: str) -> bool:
    return one.startswith(("1 ", "1\t")) and two.startswith(("2 ", "2\t"))


def _is_data(line: str) -> bool:
    """Whether a line is what remains of a line 1 or 2, and so no name."""
    if len(line) > 40 and sum(map(str.isdigit, line[:80])) > 25:
        return True
    return line[:1] in "12" and re.match(r"[12]($| +[A-Z]?\d+([A-Z]? |[A-Z]?$))", line) is not None


def _reject_unpaired(source: TextFile, unpaired: list[Line], at_top: bool) -> None:
    """Report lines that make no pair, once for each record that they seem to have been."""
    is_data = [_is_data(line) for _, line in unpaired]
    reported_line_1 = None  # its place in `unpaired`; a line 2 right after it is the same record
    for k, (number, line) in enumerate(unpaired):
        if not is_data[k]:
            looks_like_name = line.startswith("0 ") or (line.isupper() and len(line) <= 24)
            is_title = at_top and not looks_like_name
            data_follows = k + 1 < len(unpaired) and is_data[k + 1]
            if not is_title and not data_follows:
                source.reject(number, f"{shown(line)} has no element set after it.")
        elif line.startswith("1 ") or reported_line_1 != k - 1:
            source.reject(number, _why_unpaired(line))
            if not line.startswith("2"):
                reported_line_1 = k


def _why_unpaired(line: str) -> str:
    if line.startswith("1 "):
        return "line 1 has no line 2 after it: the record is cut off or damaged."
    if line.startswith("2 "):
        return "line 2 has no line 1 before it."
    return f'{shown(line)} does not begin with "1 " or "2 ".'


def _respaced(one: str, two: str) -> tuple[str, str]:
    """Both lines in their columns again, if both lost their runs of spaces and nothing else."""
    one, two = one.upper(), two.upper()
    respaced = []
    for kind, line in ((1, one), (2, two)):
        match = re.fullmatch(_COLLAPSED[kind], line.replace("\t", " "))
        if match is None:
            return one, two
        respaced.append(_RESPACED[kind].format(*match.groups("")))
    return respaced[0], respaced[1]


def _why_not_laid_out(line: str, kind: int) -> str:
    end = 0
    for name, field in _LAYOUTS[kind].items():
        match = re.compile(field, re.ASCII).match(line, end)
        if match is None:
            if len(line) < 68 and len(line) - end < 12:
                return f"line {kind} is cut off or shifted: it has {len(line)} of 69 characters."
            return (
                f"line {kind} has {shown(line[end : end + 15])} from column {end + 1}, where the "
                f"{name} belongs: the columns have shifted, or the field is damaged."
            )
        end = match.end()
    return f"line {kind} does not have the layout of a TLE."


def _verify_checksums(records: Records, kind: int, lines: Sequence[str]) -> None:
    if not lines:
        return
    key = f"checksum {kind}"
    terms = "".join(lines).encode().translate(CHECKSUM_TABLE)
    lengths = np.fromiter(map(len, lines), np.int64)
    starts = np.cumsum(lengths) - lengths
    digits = np.frombuffer(terms, np.uint8)
    stated = digits[starts + lengths - 1]
    sums = (np.add.reduceat(digits, starts, dtype=np.int16) - stated) % 10
    has_checksum = np.fromiter(map(bool, records.text(key)), bool)
    for row in records.rows(has_checksum & (sums != stated)):
        reason = f"the checksum of line {kind} is {stated[row]} but its digits give {sums[row]}"
        records.reject(row, f"{reason}: the line is damaged.", key)


def _note_lone_checksums(records: Records) -> None:
    """Line 2 ends in a run of digits, so losing any one of them looks like losing the checksum."""
    has_1, has_2 = (np.array(records.text(f"checksum {kind}"), "U1") != "" for kind in (1, 2))
    for row in records.rows(has_1 & ~has_2):
        note = "line 1 has a checksum but line 2 has none. Check that it lost no other digit."
        records.source.note("lone checksum", records.line(row), note)


def _designator(field: str) -> str:
    """98067A as 1998-067A."""
    if field[:5].isdecimal():
        return f"{YEARS[field[:2]]}-{field[2:5]}{field[5:].strip()}"
    return field


def _decimal(field: str) -> str:
    """-12345-4 as -.12345e-4."""
    if field[0] in "+- " and len(field) == 8:
        return f"{field[0]}.{field[1:6].replace(' ', '0')}e{field[6:].strip() or 0}"
    return f"{field[:-8]}.{field[-8:-3]}e{field[-3:]}"
