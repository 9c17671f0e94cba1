"""The numbers of a CDM in the standard's units, its remarks, and its hard-body radius."""

import contextlib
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
Radius = tuple[float, str]  # of both objects together in m, and its source

# Producers state the radius in many ways.
_HBR = ("HBR", "HARDBODYRADIUS", "COMBINEDHBR", "COMBINEDHARDBODYRADIUS")
_EFFECTIVE = ("EFFECTIVEHBR", "EFFECTIVEHARDBODYRADIUS")
_OPERATOR = ("OPERATORHARDBODYRADIUS", "OPERATORHBR")
_FROM_EFFECTIVE = "given: the message's EFFECTIVE_HBR"
_FROM_OPERATOR = "given: the operator's radius"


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


def radius_of(values: CdmValues, radius_m: float | None) -> Radius:
    """The user's radius, or the best that the message has. An operator's is used or named."""
    radius = (radius_m, "given: by the user") if radius_m else _stated(values)
    if radius is None:
        raise values.source.error(
            values.sections[0].line,
            "the message has no hard-body radius of both objects together. Give it with "
            "radius_m or --radius, or add a line such as COMMENT HBR = 20 [m] before TCA.",
        )
    if not radius[1].startswith(_FROM_OPERATOR):
        _name_unused(values, *radius)
    return radius


def _stated(values: CdmValues) -> Radius | None:
    common, *objects = values.sections
    if radius := _radius(values, common, *_HBR):
        sources = [one.value for one in remarks(common, "HBRSOURCE") if is_source(one.value)]
        return radius, sources[0] if sources else "given: the message's HBR"
    if radius := max(_radius(values, section, *_EFFECTIVE) for section in values.sections):
        return radius, _FROM_EFFECTIVE
    own = [_radius(values, section, *_HBR) for section in objects]
    if all(own):
        return sum(own), "given: the sum of the objects' HBR"
    volumes = [_radius(values, section, "EXCLUSIONVOLUMERADIUS") for section in objects]
    radii = [hbr or volume for hbr, volume in zip(own, volumes, strict=True)]
    if by_operator := _by_operator(values, radii):
        return by_operator
    if all(radii):
        return sum(radii), "given: the sum of the exclusion volumes' radii"
    areas = [values.optional_number(one.entries.get("AREA_PC"), "m**2") for one in objects]
    circles = [math.sqrt(area / math.pi) if area > 0 else 0.0 for area in areas]
    if all(radii := [known or circle for known, circle in zip(radii, circles, strict=True)]):
        values.source.note(
            "AREA_PC",
            common.line,
            f"the message has no hard-body radius, so {sum(radii):.3g} m is assumed from circles "
            "of its AREA_PC. Radar areas are often too small; radius_m or --radius gives another.",
        )
        return sum(radii), "assumed: circles of the objects' AREA_PC"
    return None


def _by_operator(values: CdmValues, other_radii: list[float]) -> Radius | None:
    """A lone operator's radius stands for both objects, unless the other alone is as large."""
    common, first, second = (_radius(values, one, *_OPERATOR) for one in values.sections)
    if first and second:
        return first + second, f"{_FROM_OPERATOR} of each object, summed"
    if not (radius := first or second or common):
        return None
    other = other_radii[0 if second else 1]
    if other >= radius:
        return radius + other, f"{_FROM_OPERATOR}, plus the other object's {other:g} m"
    return radius, _FROM_OPERATOR


def _name_unused(values: CdmValues, used_m: float, source: str) -> None:
    for section in values.sections:
        for entry in remarks(section, *_OPERATOR, *_EFFECTIVE):
            with contextlib.suppress(InputError):  # one that is no number is named too
                stated = values.number(entry, "m")
                # An effective radius is made from the operator's.
                if stated in (0, used_m) or (source == _FROM_EFFECTIVE and stated < used_m):
                    continue
            values.source.note(
                f"unused {entry.key} {entry.value[:50]}",
                entry.line,
                f"{entry.key} = {entry.value[:50]} is not used. The radius is {used_m:g} m "
                f"({source}); radius_m or --radius gives another.",
            )


def _radius(values: CdmValues, section: Section, *names: str) -> float:
    """Zero if the section states none."""
    radii = {values.number(entry, "m"): entry for entry in remarks(section, *names)}
    for radius, entry in radii.items():
        if len(radii) > 1:
            others = " and ".join(f"{other:g} m" for other in list(radii)[:3])
            raise values.bad(entry, f"the message gives {others}. Keep one")
        if radius and not 1e-6 <= radius <= 1e5:
            raise values.bad(entry, "give a radius from 1e-6 to 100000 m")
    return next(iter(radii), 0.0)
