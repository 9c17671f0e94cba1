"""The events as the page reads them: a typed array a column, in base 64."""

import base64
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats
from fastprop._base.constants import MU_KM3_S2
from fastprop._conjunctions.events import REPAIRED_SUFFIX, Events
from fastprop._conjunctions.files.tables import KINDS
from fastprop._conjunctions.flags import breaks_integral, ignores_thrust, lacks_covariance
from fastprop._conjunctions.probability.plane import Encounters, ellipse_of, plane_of
from fastprop._conjunctions.selection import slow_folds
from fastprop._frames.orbit_axes import in_rtn

Column = dict[str, Any]

_LABELLED = ("id1", "id2", "name1", "name2", "message_id", "behaviour1", "behaviour2")
_SOURCES = ("covariance_source1", "covariance_source2", "radius_source")


def packed_events(hits: Events) -> dict[str, Any]:
    """What is only shown or drawn has single precision; what is filtered has double."""
    notes = _notes(hits)
    bits = np.zeros(len(hits), np.uint16)
    for bit, marked in enumerate(notes.values()):
        bits[marked] |= 1 << bit
    exact = {
        "tca_ms": hits.tca.astype("datetime64[ms]").astype(np.int64),
        "miss_km": hits.miss_km,
        "speed_km_s": hits.speed_km_s,
        "pc": hits.pc,
        "max_pc": hits.max_pc,
        "stated_pc": hits.stated_pc,
        "volume_scale": hits.volume_scale,
        "deepest_after_s": None if hits.deepest_s is None else hits.deepest_s - hits.tca_s,
    }
    shown = {"age1_s": hits.age1_s, "age2_s": hits.age2_s, **_motion(hits), **_plane(hits)}
    labelled = {name: getattr(hits, name) for name in (*_LABELLED, *_SOURCES)}
    folds = slow_folds(hits)
    return {
        "count": len(hits),
        "threshold_km": hits.threshold_km if math.isfinite(hits.threshold_km) else None,
        "volume_km": hits.volume_km,
        "mu_km3_s2": MU_KM3_S2,
        "notes": list(notes),
        "columns": {
            "notes": _numbers(bits, "u2"),
            **({"fold": _numbers(folds, "u4")} if folds.any() else {}),
            **{name: _numbers(one, "f8") for name, one in exact.items() if one is not None},
            **{name: _numbers(one, "f4") for name, one in shown.items()},
            **{name: _labels(one) for name, one in labelled.items() if one is not None},
        },
    }


def _numbers(values: NDArray[Any], kind: str) -> Column:
    with np.errstate(over="ignore"):
        return {"type": kind, "data": base64.b64encode(values.astype(f"<{kind}").data).decode()}


def _labels(values: NDArray[Any]) -> Column:
    """Each distinct value once, in order and as text: an id may not fit JavaScript's numbers."""
    distinct, places = np.unique(values, return_inverse=True)
    kind = f"u{np.min_scalar_type(len(distinct)).itemsize}"
    return _numbers(places, kind) | {"labels": list(map(str, distinct.tolist()))}


def _notes(hits: Events) -> dict[str, NDArray[np.bool_]]:
    """The events that each note marks, for the notes that mark any. events.js has their words."""
    notes = {kind: hits.kind == KINDS.index(kind) for kind in ("at_start", "at_end")}
    outside = [one for one in (hits.extrapolated1, hits.extrapolated2) if one is not None]
    notes["extrapolated"] = np.any(outside, axis=0)
    if hits.pc_reliable is not None:
        *covariances, radius = (getattr(hits, name) for name in _SOURCES)
        notes["no_covariance"] = lacks_covariance(hits)
        notes["may_thrust"] = ignores_thrust(hits)
        notes["unreliable"] = breaks_integral(hits)
        notes["assumed_covariance"] = np.char.startswith(covariances, "assumed").any(axis=0)
        notes["assumed_radius"] = np.char.startswith(radius, "assumed")
        notes["repaired"] = np.char.endswith(covariances, REPAIRED_SUFFIX).any(axis=0)
    return {name: marked for name, marked in notes.items() if marked.any()}


def _motion(hits: Events) -> dict[str, Floats]:
    """The first state, and the second's offset, in the first's radial, in-track and cross-track
    axes. From these the page draws the range."""
    r, v = hits.state1[:, :3], hits.state1[:, 3:]
    own, relative = in_rtn(v, hits.state1).T, in_rtn(hits.state2[:, 3:] - v, hits.state1).T
    columns = {"r_km": np.linalg.norm(r, axis=1), "vr_km_s": own[0], "vt_km_s": own[1]}
    for k, axis in enumerate(("radial", "in_track", "cross_track")):
        columns[f"{axis}_km_s"] = relative[k]
    return columns | dict(
        zip(("radial_km", "in_track_km", "cross_track_km"), hits.miss_ric_km.T, strict=True)
    )


def _plane(hits: Events) -> dict[str, Floats]:
    """The encounter plane in the axes of its ellipse, which both point towards the miss."""
    if hits.covariance1 is None or hits.covariance2 is None or hits.radius_m is None:
        return {}
    radius_km = hits.radius_m / 1000
    events = Encounters(hits.state1, hits.state2, hits.covariance1, hits.covariance2, radius_km)
    ellipse = ellipse_of(plane_of(events), radius_km)
    return {
        "radius_km": radius_km,
        "miss_minor_km": abs(ellipse.miss_km[:, 0]),
        "miss_major_km": abs(ellipse.miss_km[:, 1]),
        "sigma_minor_km": ellipse.sigma_km[:, 0],
        "sigma_major_km": ellipse.sigma_km[:, 1],
    }
