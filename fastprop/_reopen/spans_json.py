"""Passes, eclipses or crossings from their JSON file."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError
from fastprop._frames.station import Station
from fastprop._io.read import stored
from fastprop._reopen.json_columns import column, numbers, objects_of
from fastprop._report.event_list import EventList
from fastprop._report.report import UNKNOWN_FLAGS, RunRecord
from fastprop._visibility.crossings import Crossings
from fastprop._visibility.eclipses import Eclipses
from fastprop._visibility.passes import Passes
from fastprop._visibility.spans import VERSION, Spans, format_of

KINDS = {format_of(kind): kind for kind in (Passes, Eclipses, Crossings)}
_FLAGS = ("cut_at_end", "sunlit")
_MAY_LACK = ("visible_from_s", "visible_until_s", "umbra_entry_s", "umbra_exit_s")


def spans_of(path: Any, whole: dict[str, Any]) -> Spans:
    stored.check_version(path, whole["format_version"], VERSION)
    kind, events = KINDS[whole["format"]], whole["events"]
    objects = objects_of({event["id"]: event["name"] for event in events}, whole["ended"])
    stored.require(whole["objects"] >= len(objects["ids"]), "objects")
    stored.require(0 < whole["duration_s"] < math.inf, "duration_s")
    stored.require(whole["frame"] in FRAMES, "frame")
    try:
        stations = tuple(Station(**station) for station in whole["stations"])
    except InputError:
        raise ValueError("stations holds an impossible value") from None

    own: dict[str, Any] = {"duration_s": float(whole["duration_s"])}
    settled = {*own, *(field.name for field in fields(EventList))}
    for name in (field.name for field in fields(kind) if field.name not in settled):
        if name == "_object":
            own[name] = _places(objects["ids"].tolist(), events, "id")
        elif name == "_target":
            own[name] = _places([station.name for station in stations], events, "station")
        elif name in ("stations", "station"):
            own[name] = stations if name == "stations" else stations[0]
        elif name in _FLAGS:
            own[name] = column(events, name, bool)
        else:
            own[name] = numbers(events, name, may_lack=name in _MAY_LACK)
    result = kind(
        **objects,
        **own,
        frame=whole["frame"],
        settings=stored.checked_settings(whole["settings"]),
        _record=RunRecord(np.array(time.parse_instant(whole["start_utc"])), UNKNOWN_FLAGS),
        _unlisted=int(whole["objects"]) - len(objects["ids"]),
    )
    result.summary()  # which reads every setting
    return result


def _places(known: list[Any], events: list[dict[str, Any]], key: str) -> Any:
    places = {value: place for place, value in enumerate(known)}
    return np.array([places[event[key]] for event in events], np.int32)
