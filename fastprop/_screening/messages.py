"""Events as conjunction data messages have them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fastprop._base import time
from fastprop._catalog.covariance_checks import inertial_to_rtn
from fastprop._frames.file_frames import to_held_frame
from fastprop._io.write.cdm import CdmEvent, CdmObject
from fastprop._report.report import record_of
from fastprop._screening.tables import RISK

if TYPE_CHECKING:
    from fastprop._screening.conjunctions import Conjunctions

_NOT_RELIABLE = "The encounter is too slow, long or curved for the 2-D collision probability"
_NOT_CLOSEST = "TCA is an end of the span that was screened, and no minimum of the range"


def cdm_events(hits: "Conjunctions") -> Iterator[CdmEvent]:
    """Of conjunctions that have probabilities."""
    start = record_of(hits).starts
    tai = time.after(start, hits.tca_s)
    risk = {name: getattr(hits, name) for name in RISK}
    frame = "EME2000" if hits.frame == "eme2000" else "GCRF"
    objects = zip(_objects(hits, 1, tai), _objects(hits, 2, tai), strict=True)
    for i, (date, pair) in enumerate(zip(time.format_utc(tai, "us"), objects, strict=True)):
        remarks = (
            [] if risk["pc_reliable"][i] else [_NOT_CLOSEST if hits.kind[i] else _NOT_RELIABLE]
        )
        for k, outside in enumerate((hits.extrapolated1, hits.extrapolated2), 1):
            if outside is not None and outside[i]:
                remarks.append(f"The state of OBJECT{k} is extrapolated beyond its ephemeris")
        radius = float(risk["radius_m"][i]), str(risk["radius_source"][i])
        yield CdmEvent(str(date), frame, pair, risk["pc"][i], *radius, remarks)


def _objects(hits: "Conjunctions", k: int, tai: np.ndarray) -> Iterator[CdmObject]:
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
    return map(CdmObject, ids.tolist(), names, designators, states, covariances, sources)
