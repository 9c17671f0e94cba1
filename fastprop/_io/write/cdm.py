"""CCSDS conjunction data messages (508.0-B-1), as KVN or XML: one file an event."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.errors import InputError, warn
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._io.syntax.cdm_sections import COVARIANCE_TERMS, STATE_UNITS, VERSION, VERSION_KEY
from fastprop._io.write.atomic import draft_for, new_file, rename, require_disk, target_of
from fastprop._io.write.ccsds_text import XML_DECLARATION, Item, in_ascii, kvn_text, xml_text
from fastprop._io.write.dispatch import Destination

EXTENSIONS = (".cdm", ".xml")
_NUMBER_FIELD = "{n}"
_FILE_BYTES = 8192
_MAX_VALUE = 200  # characters; the standard allows 254 in a line


class CdmObject(NamedTuple):
    id: int
    in_satcat: bool  # whether the id is a catalog number
    name: str
    designator: str
    ephemeris_name: str
    state: Floats
    covariance: Floats  # in RTN, km and km/s
    covariance_source: str


class CdmEvent(NamedTuple):
    tca_utc: str
    frame: str
    objects: tuple[CdmObject, CdmObject]
    pc: float
    radius_m: float
    radius_source: str
    remarks: list[str]


def write_cdms(path: Destination, count: int, events: Iterable[CdmEvent]) -> None:
    """{n} in the file's name counts the events from 1. No file appears before all are whole."""
    name = Path(path).name
    if count > 1 and _NUMBER_FIELD not in name:
        example = Path(path).with_stem(f"{Path(path).stem}_{_NUMBER_FIELD}")
        raise InputError(
            f"{path} is one name, but a CDM holds one event and there are {count:,}. Put {{n}} in "
            f"the name, as in {example}."
        )
    if not count:
        warn(f"there are no events, so nothing was written to {path}.")
        return
    text_of = _xml if name.lower().endswith(".xml") else _kvn
    created = f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%S}"
    texts = (text_of(_items(event, created)).encode() for event in events)

    def numbered(n: int) -> Path:
        return Path(path).with_name(name.replace(_NUMBER_FIELD, str(n)))

    targets = [target_of(numbered(n)) for n in range(1, count + 1)]
    if count == 1:
        with new_file(targets[0], _FILE_BYTES) as file:
            file.writelines(texts)
    else:
        _write_all(targets, texts)
    if _NUMBER_FIELD in name and os.path.lexists(numbered(count + 1).expanduser()):
        warn(f"{numbered(count + 1)} is left from before: there are {count:,} events now.")


def _write_all(targets: list[Path], texts: Iterator[bytes]) -> None:
    for target in targets:
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is no plain file; choose another name.")
    require_disk(targets[0], _FILE_BYTES * len(targets))
    with draft_for(targets[0]) as folder:
        folder.mkdir()
        for n, text in enumerate(texts):
            (folder / str(n)).write_bytes(text)
        for n, target in enumerate(targets):
            rename(folder / str(n), target)


def _items(event: CdmEvent, created: str) -> list[Item]:
    one, two = event.objects
    position, velocity = (
        1000 * (two.state - one.state).reshape(2, 3) @ orbit_axes(one.state[None])[0].T
    )
    stamps = [re.sub(r"[-:]", "", date) for date in (event.tca_utc, created)]
    header = [
        _comment(f"{VERSION_KEY} = {VERSION}"),
        _text("CREATION_DATE", created),
        _text("ORIGINATOR", "fastprop"),
        _text("MESSAGE_ID", f"{one.id}_conj_{two.id}_{'_'.join(stamps)}"),
    ]
    relative_state = [
        _number(f"RELATIVE_{name}_{axis}", value, unit)
        for name, vector, unit in (("POSITION", position, "m"), ("VELOCITY", velocity, "m/s"))
        for axis, value in zip("RTN", vector, strict=True)
    ]
    relative = [
        _comment(f"HBR = {event.radius_m!r} [m]"),
        _comment(f"HBR_SOURCE = {event.radius_source}"),
        *map(_comment, event.remarks),
        _text("TCA", event.tca_utc),
        _number("MISS_DISTANCE", np.linalg.norm(position), "m"),
        _number("RELATIVE_SPEED", np.linalg.norm(velocity), "m/s"),
        ("relativeStateVector", relative_state),
    ]
    if not np.isnan(event.pc):
        relative.append(_number("COLLISION_PROBABILITY", event.pc, ""))
        relative.append(_text("COLLISION_PROBABILITY_METHOD", "FOSTER-1992"))
    segments = [_segment(k, body, event.frame) for k, body in enumerate(event.objects, 1)]
    return [("header", header), ("body", [("relativeMetadataData", relative), *segments])]


def _segment(k: int, body: CdmObject, frame: str) -> Item:
    is_assumed = body.covariance_source.startswith("assumed")
    metadata = [
        _text("OBJECT", f"OBJECT{k}"),
        _text("OBJECT_DESIGNATOR", str(body.id)),
        _text("CATALOG_NAME", "SATCAT" if body.in_satcat else "UNKNOWN"),
        _text("OBJECT_NAME", body.name),
        _text("INTERNATIONAL_DESIGNATOR", body.designator),
        _text("EPHEMERIS_NAME", body.ephemeris_name),
        _text("COVARIANCE_METHOD", "DEFAULT" if is_assumed else "CALCULATED"),
        _text("MANEUVERABLE", "N/A"),
        _text("REF_FRAME", frame),
    ]
    state = [_number(key, body.state[i], unit) for i, (key, unit) in enumerate(STATE_UNITS.items())]
    covariance = [_comment(f"COVARIANCE_SOURCE = {body.covariance_source}")] + [
        _number(key, 1e6 * body.covariance[i, j], unit)
        for key, (i, j, unit) in COVARIANCE_TERMS.items()
    ]
    data = [("stateVector", state), ("covarianceMatrix", covariance)]
    return "segment", [("metadata", metadata), ("data", data)]


def _number(key: str, value: Any, unit: str) -> Item:
    return key, f"{value:.15E}", unit  # the standard allows 16 digits


def _text(key: str, value: str) -> Item:
    """In printable ASCII on one line, which is all that the standard allows."""
    plain = in_ascii(" ".join(value.split()))
    return key, plain[:_MAX_VALUE] or "UNKNOWN", ""


def _comment(text: str) -> Item:
    return _text("COMMENT", text)


def _kvn(items: list[Item]) -> str:
    return kvn_text("CDM", "1.0", items)


def _xml(items: list[Item]) -> str:
    return XML_DECLARATION + xml_text("CDM", "1.0", items)
