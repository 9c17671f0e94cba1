"""The numbers of a CDM in the standard's units, and its remarks."""

import functools
import math
import re
from dataclasses import dataclass

from fastprop._base.checks import shown
from fastprop._base.errors import InputError
from fastprop._io.syntax.cdm_sections import COVARIANCE_TERMS, STATE_UNITS, Entry, Section
from fastprop._io.syntax.keywords import squeezed
from fastprop._io.syntax.numerals import decimal_marks, parse_number
from fastprop._io.syntax.text_file import TextFile

_NO_VALUE = re.compile(r"(?i)(?:NAN|NULL|NONE|N/A|UNKNOWN)?\s*(?:\[.*\])?")


@dataclass
class CdmValues:
    """One message's sections, and how its numbers are read."""

    source: TextFile
    sections: list[Section]

    def required(self, section: Section, key: str) -> Entry:
        if key not in section.entries or not section.entries[key].value:
            part = section.entries["OBJECT"].value if "OBJECT" in section.entries else "the message"
            raise self.source.error(
                section.line, f"{part} has no {key}. Add it, or fetch it again."
            )
        return section.entries[key]

    def number(self, entry: Entry, unit: str) -> float:
        """In `unit`, which is the standard's. Metres and kilometres may stand for each other."""
        try:
            value, stated = parse_number(entry.value[:200], self._decimal_marks)
            value *= _factor(stated, unit)
            if not abs(value) < 1e100:
                raise ValueError("give a finite number")
        except ValueError as error:
            raise self.bad(entry, error) from None
        return value

    def optional_number(self, entry: Entry | None, unit: str) -> float:
        """NaN if there is no value."""
        return self.number(entry, unit) if entry and has_value(entry) else math.nan

    def bad(self, entry: Entry, way_out: object) -> InputError:
        return self.source.error(entry.line, f"{entry.key} is {shown(entry.value)}; {way_out}.")

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        entries = (entry for section in self.sections for entry in section.entries.values())
        numeric = STATE_UNITS.keys() | COVARIANCE_TERMS.keys()
        return decimal_marks(entry.value[:200] for entry in entries if entry.key in numeric)


def has_value(entry: Entry) -> bool:
    return not _NO_VALUE.fullmatch(entry.value[:200])


@functools.lru_cache(maxsize=256)
def _factor(stated: str, unit: str) -> float:
    if not unit and stated:
        raise ValueError("give it without a unit")
    spelled = re.sub("MET(?:ER|RE)S?", "M", squeezed(stated)).replace("SEC", "S")
    of_metres = unit.removeprefix("k")
    per_km = 1e6 if of_metres.startswith("m**2") else 1e3
    sizes = {of_metres: 1.0, f"k{of_metres}": per_km}
    for known, size in sizes.items():
        if spelled == squeezed(known):
            return size / sizes[unit]
    if stated.strip():
        raise ValueError(f"give it in {' or '.join(sizes)}")
    return 1.0


def remarks(section: Section, *names: str) -> list[Entry]:
    """A section's values under these squeezed names, as keywords or in comments."""
    entries = section.entries.values()
    found = [one for one in entries if squeezed(one.key).removeprefix("USERDEFINED") in names]
    for comment in section.comments:
        if match := re.match(r"([^=:\[(]{1,60})(?:[\[(](\w+)[\])]\s*)?[=:](.*)", comment.value):
            name, unit, value = match.groups()
            if squeezed(name) in names:
                value = f"{value.strip()} [{unit}]" if unit else value.strip()
                found.append(Entry(name.strip(), value, comment.line))
    return [entry for entry in found if has_value(entry)]


def is_source(text: str) -> bool:
    return text.startswith(("given", "assumed")) and len(text) <= 200 and text.isprintable()
