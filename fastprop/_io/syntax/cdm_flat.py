"""Space-Track's flat CDMs: a JSON object or a CSV row a message, with SAT1_ and SAT2_ keys."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from fastprop._io.syntax import json_records
from fastprop._io.syntax.cdm_sections import COVARIANCE_TERMS, Entry, Section
from fastprop._io.syntax.text_file import TextFile

SIGNATURE = re.compile(r"(?i)\bSAT1_(?:OBJECT|X)")
_VERSION = "CCSDS_CDM_VERS"


def flat_sections(source: TextFile) -> Iterator[list[Section]]:
    """As `cdm_sections` gives them."""
    if json_records.SIGNATURE.match(source.text):
        for value, line in json_records.json_values(source):
            yield from _json_messages(source, value, line)
    else:
        yield from _csv_messages(source)


def _json_messages(source: TextFile, value: Any, line: int) -> Iterator[list[Section]]:
    """The records in a value, which may be an array or a wrapper around them."""
    if isinstance(value, list):
        for item in value:
            yield from _json_messages(source, item, line)
    elif isinstance(value, tuple):
        nested = [item for _, item in value if isinstance(item, list | tuple)]
        if nested and not any(SIGNATURE.match(key) for key, _ in value):
            yield from _json_messages(source, nested, line)
        else:
            cells = ((key, item if isinstance(item, str) else "") for key, item in value)
            yield _sections(source, cells, line)


def _csv_messages(source: TextFile) -> Iterator[list[Section]]:
    header = re.search(r"(?im)^.*\bSAT1_(?:OBJECT|X).*", source.text)
    delimiter = max(",;\t", key=(header[0] if header else "").count)
    rows = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    headings: list[str] = []
    try:
        for row in rows:
            if any(map(SIGNATURE.match, row)):  # joined files have several headers
                headings = row
            elif headings and any(row):
                sections = _sections(source, zip(headings, row, strict=False), rows.line_num)
                if len(row) != len(headings):
                    problem = f"the row has {len(row)} cells, and its header {len(headings)}"
                    sections[0].fault = source.error(rows.line_num, f"{problem}. Fetch it again.")
                yield sections
    except csv.Error as error:
        raise source.error(rows.line_num, f"the CSV is damaged ({error}). Correct it.") from None


def _sections(source: TextFile, cells: Iterable[tuple[str, str]], line: int) -> list[Section]:
    pairs = [(key.strip().upper(), json_records.printable(cell).strip()) for key, cell in cells]
    pairs = [(key, "" if cell.lower() == "null" else cell) for key, cell in pairs]
    values = dict(pairs)
    common, *objects = sections = [Section(line) for _ in range(3)]
    for name, value in pairs:
        section, key = common, name
        if name.startswith(("SAT1_", "SAT2_")):
            section, key = objects[int(name[3]) - 1], name[5:]
        if key.endswith(("_UNIT", "_FRACTION")) or not (value or key in COVARIANCE_TERMS):
            continue
        # Older exports cut their dates to the second, and give the decimals in a field apart.
        if (decimals := values.get(f"{name}_FRACTION")) and re.search(r":\d\d:\d\d$", value):
            value = f"{value}.{decimals}"
        if value and (unit := values.get(f"{name}_UNIT")) and not value.endswith("]"):
            value = f"{value} [{unit}]"
        if key.startswith("COMMENT"):  # its text may repeat its name, or be the bare value
            if key != "COMMENT" and "=" not in value:
                value = f"{key.removeprefix('COMMENT_')} = {value}"
            key = "COMMENT"
        if fault := section.put(source, Entry(key, value, line)):
            common.fault = common.fault or fault
    common.entries.setdefault(_VERSION, Entry(_VERSION, "", line))
    for k, section in enumerate(objects, 1):
        section.entries.setdefault("OBJECT", Entry("OBJECT", f"OBJECT{k}", line))
    return sections
