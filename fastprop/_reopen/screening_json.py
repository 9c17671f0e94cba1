"""Conjunctions from a screening's JSON file, which lists only the objects that it has news of."""

import math
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.constants import FRAMES
from fastprop._catalog.forecasts import BEHAVIOURS
from fastprop._conjunctions.conjunctions import Conjunctions
from fastprop._conjunctions.events import NO_COVARIANCE, ClosePair
from fastprop._conjunctions.files.tables import KINDS, OPTIONAL, RISK, STATE_KEYS, TRIANGLE, VERSION
from fastprop._io.read import stored
from fastprop._reopen.json_columns import Records, column, numbers, objects_of, place_in
from fastprop._report.report import UNKNOWN_FLAGS, RunRecord


def conjunctions_of(path: Any, whole: dict[str, Any]) -> Conjunctions:
    stored.check_version(path, whole["format_version"], VERSION)
    events, pairs, ended = (whole[key] for key in ("events", "staying_close", "ended"))
    frames = {event["frame"] for event in events}
    stored.require(len(frames) <= 1 and frames <= set(FRAMES), "frame")
    duration_s, threshold_km = float(whole["duration_s"]), whole["threshold_km"]
    stored.require(0 <= duration_s < math.inf, "duration_s")
    optional = _optional_fields(events, whole.get("optional_fields", []))
    from_messages = "message_id" in optional  # which may be of one instant, and lack epochs
    stored.require(duration_s > 0 or from_messages, "duration_s")
    volume_km = tuple(map(float, whole.get("volume_km", ())))
    in_volume = "volume_scale" in optional
    stored.require(in_volume == ("deepest_s" in optional), "optional_fields")
    is_sound = len(volume_km) == 3 * in_volume and all(0 < km < math.inf for km in volume_km)
    stored.require(is_sound, "volume_km")
    named = {pair[f"id{k}"]: pair[f"name{k}"] for pair in events + pairs for k in (1, 2)}
    objects = objects_of(named, ended)
    stored.require(whole["objects"] >= len(objects["ids"]), "objects")
    states = {
        f"state{k}": np.column_stack([numbers(events, key.format(k)) for key in STATE_KEYS])
        for k in (1, 2)
    }
    per_event: dict[str, Any] = {
        **{key: column(events, key, int) for key in ("id1", "id2")},
        **{key: column(events, key, str) for key in ("name1", "name2")},
        "tca_s": numbers(events, "tca_s"),
        **{key: numbers(events, key, may_lack=from_messages) for key in ("age1_s", "age2_s")},
        **optional,
        **states,
        "kind": np.array([place_in(KINDS, event, "kind") for event in events], np.int8),
    }
    return Conjunctions(
        **objects,
        **per_event,
        frame=frames.pop() if frames else "unknown",
        settings=stored.checked_settings(whole["settings"]),
        staying_close=tuple(ClosePair(*(pair[key] for key in ClosePair._fields)) for pair in pairs),
        duration_s=duration_s,
        threshold_km=math.inf if threshold_km is None else float(threshold_km),
        volume_km=volume_km or None,
        _record=RunRecord(np.array(time.parse_instant(whole["start_utc"])), UNKNOWN_FLAGS),
        _unlisted=int(whole["objects"]) - len(objects["ids"]),
    )


def _optional_fields(events: Records, names: list[str]) -> dict[str, Any]:
    has_all_or_none = RISK.keys() <= set(names) or RISK.keys().isdisjoint(names)
    stored.require(set(names) <= OPTIONAL.keys() and has_all_or_none, "optional_fields")
    fields: dict[str, Any] = {}
    for name in names:
        if OPTIONAL[name] is np.ndarray:
            fields[name] = matrices = np.empty((len(events), 6, 6))
            for ending, (i, j) in TRIANGLE.items():
                matrices[:, i, j] = matrices[:, j, i] = numbers(events, name + ending, True)
        elif OPTIONAL[name] is float:
            fields[name] = numbers(events, name, may_lack=name != "radius_m")
            stored.require(name == "created_s" or not (fields[name] < 0).any(), name)
        else:
            fields[name] = column(events, name, OPTIONAL[name])
    stored.require(("behaviour1" in fields) == ("behaviour2" in fields), "optional_fields")
    for name in fields.keys() & {"behaviour1", "behaviour2"}:
        stored.require(np.isin(fields[name], [*BEHAVIOURS, ""]).all(), name)
    if "pc" in fields:  # only an event without a covariance lacks these
        sources = [fields["covariance_source1"], fields["covariance_source2"]]
        known = ~np.char.startswith(sources, NO_COVARIANCE).any(axis=0)
        for name in ("pc", "max_pc", "covariance1", "covariance2"):
            stored.require(not np.isnan(fields[name][known]).any(), name)
    return fields
