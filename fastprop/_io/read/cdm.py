"""What a conjunction data message says of its two objects."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, shown
from fastprop._base.constants import EARTH_RADIUS_KM
from fastprop._base.errors import InputError
from fastprop._catalog import covariance_checks
from fastprop._frames.file_frames import HELD_IN, held_to_gcrf, to_held_frame
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._io.read.cdm_values import CdmValues, has_value, is_source, radius_of, remarks
from fastprop._io.read.covariances import axes_named
from fastprop._io.read.frames import frame_named, read_frames
from fastprop._io.read.identity import Identities, parse_id, read_identities, read_labels
from fastprop._io.syntax import cdm_flat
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
    lead_s: float  # from CREATION_DATE to TCA; NaN if that is not stated
    objects: Identities
    frame: str  # "eme2000" or "gcrf"
    states: Floats  # (2, 6)
    covariances: Floats  # (2, 6, 6), in RTN, km and km/s; NaN for none
    covariance_sources: list[str]
    repaired: list[bool]
    ages_s: list[float]  # since the last observation; NaN if that is not stated
    radius_m: float
    radius_source: str
    stated_pc: float


def read_cdms(source: TextFile, radius_m: float | None) -> list[Cdm | InputError]:
    """The messages of a file, with an error in the place of each bad one."""
    messages: list[Cdm | InputError] = []
    try:
        for sections in _messages(source):
            try:
                messages.append(sections[0].fault or _read(CdmValues(source, sections), radius_m))
            except InputError as error:
                messages.append(_with_message_id(error, sections[0]))
        _raise_rejected(source)
    except InputError as error:  # which spoils the rest of the file
        messages.append(error)
    if messages:
        return messages
    if re.search(r"\bSAT_1_ID\b", source.text):
        raise OtherContent(
            f"{source.name} is of Space-Track's class cdm_public, which has no states and no "
            "covariances. Give the full messages, of the class cdm."
        )
    head = source.text.lstrip()[:200].partition("\n")[0]
    raise OtherContent(
        f"{source.name} holds no CDM: it {f'begins {shown(head)}' if head else 'is empty'}. Give "
        "a conjunction data message, as KVN with CCSDS_CDM_VERS, as XML, or as Space-Track's JSON "
        "or CSV."
    )


def _messages(source: TextFile) -> Iterator[list[Section]]:
    if syntax.SIGNATURE.search(source.text):
        yield from syntax.cdm_sections(source)
    elif cdm_flat.SIGNATURE.search(source.text):
        yield from cdm_flat.flat_sections(source)


def _with_message_id(error: InputError, common: Section) -> InputError:
    """A line of JSON may hold many messages."""
    entry = common.entries.get("MESSAGE_ID")
    if entry is None or entry.line != common.line:
        return error
    return InputError(f"{error} Its MESSAGE_ID is {shown(entry.value)}.")


def _read(values: CdmValues, radius_m: float | None) -> Cdm:
    source, common = values.source, values.sections[0]
    _require_versions(values)
    objects = _objects(values)
    tca = _instant(source, values.required(common, "TCA"))
    frame, states = _states(values, objects, tca)
    _compare_miss(values, states)
    read = [
        _covariance(values, section, state, frame, tca)
        for section, state in zip(objects, states, strict=True)
    ]
    covariances, sources, repaired = map(list, zip(*read, strict=True))
    return Cdm(
        read_labels(_records(source, [common], MESSAGE_ID="MESSAGE_ID"), "MESSAGE_ID")[0],
        tca,
        _lead_s(source, common, tca),
        _identities(source, objects),
        frame,
        states,
        np.array(covariances),
        sources,
        repaired,
        [_seconds_before(source, one.entries.get("TIME_LASTOB_END"), tca) for one in objects],
        *radius_of(values, radius_m),
        _stated_pc(values),
    )


def _stated_pc(values: CdmValues) -> float:
    entries = values.sections[0].entries
    entry = entries.get("COLLISION_PROBABILITY")
    if entry and "COLLISION_PERCENTILE" in entries and len(entry.value.split()) > 1:
        # Version 2.0 may give one for each percentile.
        stated = max(values.number(entry._replace(value=one), "") for one in entry.value.split())
        values.source.note(
            "percentiles", entry.line, f"{entry.key} has several values. The largest is listed."
        )
    else:
        stated = values.optional_number(entry, "")
    if entry and (stated < 0 or stated > 1):
        raise values.bad(entry, "give a number from 0 to 1")
    return stated


def _lead_s(source: TextFile, common: Section, tca: int) -> float:
    try:
        return _seconds_before(source, common.entries.get("CREATION_DATE"), tca)
    except InputError:  # no probability depends on it
        doubt = "CREATION_DATE is no date, so the message counts as its event's oldest."
        source.note("created", common.entries["CREATION_DATE"].line, doubt)
        return math.nan


def _require_versions(values: CdmValues) -> None:
    common = values.sections[0]
    version = common.entries["CCSDS_CDM_VERS"]
    if version.value.replace(",", ".").partition(".")[0] not in ("", "1", "2"):
        raise values.bad(version, "fastprop reads versions 1.0 and 2.0")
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
        first = source.rejected[0]
        source.rejected.clear()  # the next message is judged alone
        raise InputError(str(first))


def _instant(source: TextFile, entry: Entry) -> int:
    records = Records(source, [entry.line], {entry.key: [entry.value]})
    instant = read_epochs(records, entry.key, by_hand=True)[0]
    _raise_rejected(source)
    return int(instant)


def _seconds_before(source: TextFile, date: Entry | None, tca: int) -> float:
    return (tca - _instant(source, date)) / time.NS if date and has_value(date) else math.nan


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
    return held_to_gcrf(to_held_frame(states, frame, tai), HELD_IN[frame], tai)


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


def _matrix(values: CdmValues, section: Section, terms: dict[str, tuple[int, int, str]]) -> Floats:
    """(1, 6, 6) in km and km/s, with zeros for velocity terms or a whole matrix left empty."""
    filled = {key for key in terms if key in section.entries and has_value(section.entries[key])}
    has_velocity = any(terms[key][0] >= 3 for key in filled)
    matrix = np.zeros((1, 6, 6))
    for key, (i, j, unit) in terms.items():
        is_needed = (i < 3 or has_velocity) if filled else (i < 3 and key not in section.entries)
        if is_needed:
            matrix[0, i, j] = matrix[0, j, i] = values.number(values.required(section, key), unit)
    return matrix / 1e6


def _rtn_matrix(
    values: CdmValues, section: Section, state: Floats, frame: str, tca: int
) -> tuple[Floats, int]:
    """The covariance in RTN, in whichever axes the message has it, and its line."""
    entries = section.entries
    if (axes := entries.get("COV_REF_FRAME")) and axes_named(axes.value) != "rtn":
        raise values.bad(axes, "the terms from CR_R on are in RTN. Give them so")
    kind = entries.get("ALT_COV_TYPE")
    if kind is None or not has_value(kind) or ("CR_R" in entries and has_value(entries["CR_R"])):
        return _matrix(values, section, syntax.COVARIANCE_TERMS), entries["CR_R"].line
    if kind.value.upper() != "XYZ":
        raise values.bad(kind, "give the covariance in RTN, from CR_R on, or as XYZ")
    axes = values.required(section, "ALT_COV_REF_FRAME")
    if not (own_frame := frame_named(axes.value)) or own_frame == "inertial":
        raise values.bad(axes, "that is not a known frame. Give GCRF, EME2000 or ITRF")
    matrix, instants = _matrix(values, section, syntax.XYZ_TERMS), np.full(6, tca)
    to_gcrf = _in_gcrf(np.eye(6), own_frame, instants).T
    in_gcrf = state[None] if frame == "gcrf" else _in_gcrf(state[None], frame, instants[:1])
    turned = covariance_checks.inertial_to_rtn(to_gcrf @ matrix @ to_gcrf.T, in_gcrf)
    if not matrix[0, 3:].any():  # Earth-fixed axes would have made up some velocity terms
        turned[0, 3:] = turned[0, :, 3:] = 0.0
    return turned, entries["CX_X"].line


def _covariance(
    values: CdmValues, section: Section, state: Floats, frame: str, tca: int
) -> tuple[Floats, str, bool]:
    """The matrix, its source and whether it was repaired. The 2-D pc needs only the positions'."""
    matrix, line = _rtn_matrix(values, section, state, frame, tca)
    name = section.entries["OBJECT"].value
    if why := str(covariance_checks.why_unknown(matrix)[0]):
        message = f"has no covariance, only {why}. Its event is listed without a pc."
        values.source.note_object(f"no covariance: {why}", line, name, message)
        return np.full((6, 6), np.nan), f"none: the message has {why}", False

    def label(_: int) -> str:
        return f"{values.source.name} line {line}: the covariance of {name}"

    source, fault = _covariance_source(section), "" if matrix[0, 3:].any() else "are missing"
    positions, repaired = covariance_checks.checked_covariances(matrix[:, :3, :3], label)
    try:
        matrix, repaired = covariance_checks.checked_covariances(matrix, label)
    except InputError:  # as in the standard's own example
        fault = "make it not positive definite"
    if fault:
        values.source.note(
            f"{name} velocity",
            line,
            f"the velocity terms of {name}'s covariance {fault}. Those of an error in timing are "
            "assumed, which affects the Monte Carlo and the flag but not pc.",
        )
        source = f"{source}; velocity terms assumed"
        own = state.reshape(2, 3) @ orbit_axes(state[None])[0].T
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
