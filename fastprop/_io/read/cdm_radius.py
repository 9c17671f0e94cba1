"""The hard-body radius of a CDM, which producers state in many ways."""

import contextlib
import math

from fastprop._base.errors import InputError
from fastprop._io.read.cdm_values import CdmValues, is_source, remarks
from fastprop._io.syntax.cdm_sections import Section

Radius = tuple[float, str]  # of both objects together in m, and its source

_HBR = ("HBR", "HARDBODYRADIUS", "COMBINEDHBR", "COMBINEDHARDBODYRADIUS")
_EFFECTIVE = ("EFFECTIVEHBR", "EFFECTIVEHARDBODYRADIUS")
_OPERATOR = ("OPERATORHARDBODYRADIUS", "OPERATORHBR")
_FROM_EFFECTIVE = "given: the message's EFFECTIVE_HBR"
_FROM_OPERATOR = "given: the operator's radius"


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
