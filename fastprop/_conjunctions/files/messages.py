"""Events as conjunction data messages have them."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_checks import inertial_to_rtn
from fastprop._catalog.numbering import is_catalog_number, is_designator
from fastprop._conjunctions.events import WITHOUT_THRUST, Events
from fastprop._conjunctions.files.tables import RISK
from fastprop._frames.file_frames import to_held_frame
from fastprop._io.write.cdm import CdmEvent, CdmObject
from fastprop._propagators.sources import has_source
from fastprop._report.report import record_of

_NOT_RELIABLE = "The encounter is too slow, long or curved for the 2-D collision probability"
_THRUSTS = "An object may thrust, which its covariance leaves out: the probability is not reliable"
_NOT_CLOSEST = "TCA is an end of the span that was screened, and no minimum of the range"
_SHIFTED = "SGP4, shifted along the track"
_INTEGRATED = "numerical integration, with any burns that were given"


def identity_settings(columns: Columns, in_events: Bools, follows_sources: bool) -> dict[str, Any]:
    """What a CDM has to know of the events' objects, as plain values that files keep."""
    settings: dict[str, Any] = {}
    if follows_sources and (has_file := columns.tables.astype(bool)).any():
        tabulated = columns[has_file & in_events]
        files = [PurePath(table.origin).name for table in tabulated.tables]
        objects = zip(tabulated.ids.tolist(), tabulated.names.tolist(), files, strict=True)
        settings["ephemerides"] = list(map(list, objects))
    if len(counted := columns.ids[columns.is_counted & in_events]):
        settings["counted_ids"] = counted.tolist()
    is_integrated = columns.has_behaviour & ~(has_source(columns) & follows_sources)
    if len(integrated := columns.ids[is_integrated & in_events]):
        settings["integrated_ids"] = integrated.tolist()
    return settings


def cdm_events(hits: Events) -> Iterator[CdmEvent]:
    """Of conjunctions that have probabilities."""
    start = record_of(hits).starts
    tai = time.after(start, hits.tca_s)
    risk = {name: getattr(hits, name) for name in RISK}
    frame = "EME2000" if hits.frame == "eme2000" else "GCRF"
    objects = zip(_objects(hits, 1, tai), _objects(hits, 2, tai), strict=True)
    integrated = set(hits.settings.get("integrated_ids", ()))
    for i, (date, pair) in enumerate(zip(time.format_utc(tai, "us"), objects, strict=True)):
        remarks = (
            [] if risk["pc_reliable"][i] else [_NOT_CLOSEST if hits.kind[i] else _NOT_RELIABLE]
        )
        if any(WITHOUT_THRUST in body.covariance_source for body in pair):
            remarks = [_THRUSTS, *([_NOT_CLOSEST] if hits.kind[i] else [])]
        for k, outside in enumerate((hits.extrapolated1, hits.extrapolated2), 1):
            if outside is not None and outside[i]:
                remarks.append(f"The state of OBJECT{k} is extrapolated beyond its ephemeris")
        remarks += _forecast_remarks(hits, i, integrated)
        radius = float(risk["radius_m"][i]), str(risk["radius_source"][i])
        yield CdmEvent(str(date), frame, pair, risk["pc"][i], *radius, remarks)


def _forecast_remarks(hits: Events, i: int, integrated: set[int]) -> Iterator[str]:
    for k, ids, behaviours in (1, hits.id1, hits.behaviour1), (2, hits.id2, hits.behaviour2):
        if behaviours is not None and behaviours[i]:
            how = _INTEGRATED if ids[i] in integrated else _SHIFTED
            yield f"OBJECT{k} is forecast as {behaviours[i]}, from element sets: {how}"


def _objects(hits: Events, k: int, tai: np.ndarray) -> Iterator[CdmObject]:
    ids, names, states, covariances, sources = (
        getattr(hits, f"{name}{k}")
        for name in ("id", "name", "state", "covariance", "covariance_source")
    )
    covariances = inertial_to_rtn(covariances, states)
    if hits.frame in ("teme", "inertial"):  # which the standard does not allow
        axes_epochs = tai if hits.frame == "teme" else np.full_like(tai, record_of(hits).starts)
        states = to_held_frame(states, "frozen teme", axes_epochs)
    designator_of = dict(zip(hits.ids.tolist(), hits.designators.tolist(), strict=True))
    designators = [designator_of.get(one, "") for one in ids.tolist()]
    designators = [one if is_designator(one) else "" for one in designators]
    counted = set(hits.settings.get("counted_ids", ()))
    in_satcat = [is_catalog_number(one) and one not in counted for one in ids.tolist()]
    files = _ephemeris_names(hits, k)
    return map(
        CdmObject, ids.tolist(), in_satcat, names, designators, files, states, covariances, sources
    )


def _ephemeris_names(hits: Events, k: int) -> list[str]:
    listed = hits.settings.get("ephemerides")
    # Events from CDMs, and those that earlier releases saved, do not say which object had one.
    if listed is None and (hits.message_id is not None or hits.extrapolated1 is not None):
        return ["UNKNOWN"] * len(hits)
    files = {(number, name): file for number, name, file in listed or ()}
    objects = zip(getattr(hits, f"id{k}").tolist(), getattr(hits, f"name{k}").tolist(), strict=True)
    return [files.get(one, "NONE") for one in objects]
