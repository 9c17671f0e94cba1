"""What a conjunction data message says of its two objects."""

import math
from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, shown
from fastprop._base.constants import EARTH_RADIUS_KM, FRAMES
from fastprop._base.errors import InputError
from fastprop._catalog import covariance_checks
from fastprop._frames.file_frames import HELD_IN, to_held_frame
from fastprop._frames.rotations import frozen_states
from fastprop._io.read.cdm_values import CdmValues, has_value, is_source, remarks, stated_radius
from fastprop._io.read.frames import read_frames
from fastprop._io.read.identity import Identities, parse_id, read_identities, read_labels
from fastprop._io.syntax import cdm_sections as syntax
from fastprop._io.syntax.cdm_sections import Entry, Section
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.keywords import squeezed
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import OtherContent, TextFile


class Cdm(NamedTuple):
    """One message. What is per object has OBJECT1 first."""

    message_id: str
    tca: int
    objects: Identities
    frame: str  # "eme2000" or "gcrf"
    states: Floats  # (2, 6)
    covariances: Floats  # (2, 6, 6), in RTN, km and km/s
    covariance_sources: list[str]
    repaired: list[bool]
    ages_s: list[float]  # since the last observation; NaN if that is not stated
    radius_m: float
    radius_source: str
    stated_pc: float


def read_cdms(source: TextFile, radius_m: float | None) -> list[Cdm]:
    """The messages of a file. A bad one is an error, since a skipped one could be the dangerous."""
    if syntax.SIGNATURE.search(source.text):
        messages = [_read(CdmValues(source, one), radius_m) for one in syntax.cdm_sections(source)]
        if messages:
            return messages
    head = source.text.lstrip()[:200].partition("\n")[0]
    raise OtherContent(
        f"{source.name} holds no CDM: it {f'begins {shown(head)}' if head else 'is empty'}. Give "
        "a conjunction data message, as KVN with CCSDS_CDM_VERS or as XML."
    )


def _read(values: CdmValues, radius_m: float | None) -> Cdm:
    source, common = values.source, values.sections[0]
    _require_versions(values)
    objects = _objects(values)
    tca = _instant(source, values.required(common, "TCA"))
    frame, states = _states(values, objects, tca)
    _compare_miss(values, states)
    read = [_covariance(values, *pair) for pair in zip(objects, states, strict=True)]
    covariances, sources, repaired = map(list, zip(*read, strict=True))
    radius = (radius_m, "given: by the user") if radius_m else stated_radius(values)
    if radius is None:
        raise source.error(
            common.line,
            "the message has no hard-body radius. Give that of both objects together with "
            "radius_m or --radius, or add a line such as COMMENT HBR = 20 [m] before TCA.",
        )
    stated_pc = values.optional_number(common.entries.get("COLLISION_PROBABILITY"), "")
    if stated_pc < 0 or stated_pc > 1:
        raise values.bad(common.entries["COLLISION_PROBABILITY"], "give a number from 0 to 1")
    return Cdm(
        read_labels(_records(source, [common], MESSAGE_ID="MESSAGE_ID"), "MESSAGE_ID")[0],
        tca,
        _identities(source, objects),
        frame,
        states,
        np.array(covariances),
        sources,
        repaired,
        [_age_s(source, section, tca) for section in objects],
        *radius,
        stated_pc,
    )


def _require_versions(values: CdmValues) -> None:
    common = values.sections[0]
    version = common.entries["CCSDS_CDM_VERS"]
    if version.value.replace(",", ".").partition(".")[0] not in ("", "1"):
        raise values.bad(version, "fastprop reads version 1.0, of CCSDS 508.0-B-1")
    for ours in remarks(common, squeezed(syntax.VERSION_KEY)):
        if values.number(ours, "") > syntax.VERSION:
            raise values.bad(ours, "a newer fastprop wrote this. Upgrade")


def _objects(values: CdmValues) -> list[Section]:
    common, *objects = values.sections
    labels = [squeezed(section.entries["OBJECT"].value) for section in objects]
    if sorted(labels) != ["OBJECT1", "OBJECT2"]:
        raise values.source.error(
            common.line,
            f"the message has {', '.join(map(shown, labels[:4])) or 'no OBJECT'}, and needs "
            "OBJECT1 and OBJECT2. If it is cut off, fetch it again.",
        )
    for section in objects:
        centre = section.entries.get("ORBIT_CENTER")
        if centre and has_value(centre) and centre.value.upper() != "EARTH":
            raise values.bad(centre, "fastprop knows only orbits about the EARTH")
    return objects if labels[0] == "OBJECT1" else objects[::-1]


def _records(source: TextFile, sections: list[Section], **keys: str) -> Records:
    """Some keywords as the other readers take them, each under the name that those have for it."""
    entries = {
        name: [section.entries.get(key, Entry(key, "", section.line)) for section in sections]
        for name, key in keys.items()
    }
    return Records(
        source,
        [section.line for section in sections],
        {name: [entry.value for entry in column] for name, column in entries.items()},
        lines_of={name: [entry.line for entry in column] for name, column in entries.items()},
        kind="CDM",
    )


def _raise_rejected(source: TextFile) -> None:
    if source.rejected:
        raise InputError(str(source.rejected[0]))


def _instant(source: TextFile, entry: Entry) -> int:
    records = Records(source, [entry.line], {entry.key: [entry.value]})
    instant = read_epochs(records, entry.key, by_hand=True)[0]
    _raise_rejected(source)
    return int(instant)


def _age_s(source: TextFile, section: Section, tca: int) -> float:
    last = section.entries.get("TIME_LASTOB_END")
    return (tca - _instant(source, last)) / time.NS if last and has_value(last) else math.nan


def _identities(source: TextFile, objects: list[Section]) -> Identities:
    """A designator that is no catalog number gives way to a derived id, as in a catalog."""
    keys = {"OBJECT_NAME": "OBJECT_NAME", "OBJECT_ID": "INTERNATIONAL_DESIGNATOR"}
    records = _records(source, objects, DESIGNATOR="OBJECT_DESIGNATOR", **keys)
    numbers = map(parse_id, records.cells["DESIGNATOR"])
    records.cells["NORAD_CAT_ID"] = ["" if one is None else str(one) for one in numbers]
    identities = read_identities(records)
    _raise_rejected(source)
    return identities


def _states(values: CdmValues, objects: list[Section], tca: int) -> tuple[str, Floats]:
    frames = read_frames(_records(values.source, objects, REF_FRAME="REF_FRAME")).tolist()
    _raise_rejected(values.source)
    common_frame = "eme2000" if set(frames) == {"eme2000"} else "gcrf"
    states = np.empty((2, 6))
    for state, section, frame in zip(states, objects, frames, strict=True):
        state[:] = [
            values.number(values.required(section, key), unit)
            for key, unit in syntax.STATE_UNITS.items()
        ]
        radius, speed = np.linalg.norm(state.reshape(2, 3), axis=1)
        if not (0.99 * EARTH_RADIUS_KM < radius < 2e6 and speed < 150):
            raise values.source.error(
                section.entries["X"].line,
                f"the state is {radius:.6g} km from the Earth's centre at {speed:.6g} km/s, which "
                "is no orbit. Give km and km/s.",
            )
        if frame != common_frame:
            state[:] = _in_gcrf(state[None], frame, np.array([tca]))[0]
        if not np.cross(state[:3], state[3:]).any():
            problem = "the velocity lies along the position, so there are no RTN axes"
            raise values.source.error(section.entries["X_DOT"].line, f"{problem}. Correct it.")
    return common_frame, states


def _in_gcrf(states: Floats, frame: str, tai: np.ndarray) -> Floats:
    states, frame = to_held_frame(states, frame, tai), HELD_IN[frame]
    if frame == "itrf":
        states = frozen_states(states, tai, np.array([FRAMES.index(frame)], np.int8), tai)
    return states if frame == "gcrf" else to_held_frame(states, "frozen teme", tai)


def _compare_miss(values: CdmValues, states: Floats) -> None:
    entry = values.sections[0].entries.get("MISS_DISTANCE")
    stated = values.optional_number(entry, "m")
    found = 1000 * float(np.linalg.norm(states[1, :3] - states[0, :3]))
    if entry and abs(found - stated) > 2 + 0.01 * found:  # messages round it to metres
        values.source.note(
            "miss",
            entry.line,
            f"MISS_DISTANCE is {stated:.6g} m, but the states are {found:.6g} m apart. The states "
            "are used; check them and their frames.",
        )


def _covariance(values: CdmValues, section: Section, state: Floats) -> tuple[Floats, str, bool]:
    """The matrix, its source and whether it was repaired. The 2-D pc needs only the positions'."""
    terms = syntax.COVARIANCE_TERMS
    of_velocity = [key for key, (i, _, _) in terms.items() if i >= 3 and key in section.entries]
    has_velocity = any(has_value(section.entries[key]) for key in of_velocity)
    matrix = np.zeros((1, 6, 6))
    for key, (i, j, unit) in terms.items():
        if i < 3 or has_velocity:
            matrix[0, i, j] = matrix[0, j, i] = values.number(values.required(section, key), unit)
    matrix /= 1e6
    line, name = section.entries["CR_R"].line, section.entries["OBJECT"].value

    def label(_: int) -> str:
        return f"{values.source.name} line {line}: the covariance of {name}"

    source, fault = _covariance_source(section), "" if matrix[0, 3:].any() else "are missing"
    positions, repaired = covariance_checks.checked_covariances(matrix[:, :3, :3], label)
    try:
        matrix, repaired = covariance_checks.checked_covariances(matrix, label)
    except InputError:  # as in the standard's own example
        fault = "make it not positive definite"
    if not positions.any():
        values.source.note(
            f"{name} zero", line, f"the covariance of {name} is zero: it is taken as exactly known."
        )
    elif fault:
        values.source.note(
            f"{name} velocity",
            line,
            f"the velocity terms of {name}'s covariance {fault}. Those of an error in timing are "
            "assumed, which affects the Monte Carlo and the flag but not pc.",
        )
        source = f"{source}; velocity terms assumed"
    if fault:
        own = state.reshape(2, 3) @ covariance_checks.rtn_axes(state[None])[0].T
        matrix = covariance_checks.with_velocity_terms(positions, own.reshape(1, 6))
    covariance_checks.check_units(matrix, state[None], label)
    return matrix[0], source, bool(repaired[0])


def _covariance_source(section: Section) -> str:
    for remark in remarks(section, "COVARIANCESOURCE"):
        if is_source(remark.value):
            return remark.value
    method = section.entries.get("COVARIANCE_METHOD")
    is_default = method is not None and method.value.upper() == "DEFAULT"
    return "assumed: the message's default" if is_default else "given: the message"
