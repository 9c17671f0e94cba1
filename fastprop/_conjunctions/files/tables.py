"""The tables in which a screening is saved."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._catalog.covariance_checks import COMPONENTS
from fastprop._conjunctions.events import Events
from fastprop._io.write.event_tables import EventTables, Instants, Table, ended_table
from fastprop._report.report import record_of

# A file bears the lowest version that holds it. 2 adds columns; 3 adds created_s, volumes,
# behaviours, and events without a covariance or a probability.
FORMAT, VERSION = "fastprop conjunctions", 3
KINDS = ("closest", "at_start", "at_end")  # by the values of Encounter
STATE_KEYS = ("x{}_km", "y{}_km", "z{}_km", "vx{}_km_s", "vy{}_km_s", "vz{}_km_s")

# The fields that Conjunctions may lack, with their types. Those of RISK come all together.
RISK = {
    "pc": float,
    "max_pc": float,
    "pc_reliable": bool,
    "radius_m": float,
    "radius_source": str,
    "covariance_source1": str,
    "covariance_source2": str,
    "covariance1": np.ndarray,
    "covariance2": np.ndarray,
}
OPTIONAL = {
    "extrapolated1": bool,
    "extrapolated2": bool,
    "message_id": str,
    "stated_pc": float,
    **RISK,
    "created_s": float,
    "volume_scale": float,
    "deepest_s": float,
    "behaviour1": str,
    "behaviour2": str,
}
_SINCE_VERSION_3 = {"created_s", "volume_scale", "behaviour1"}
# The columns of a covariance's lower triangle, after the field's name.
TRIANGLE = {f"_{COMPONENTS[i]}_{COMPONENTS[j]}": (i, j) for i in range(6) for j in range(i + 1)}


def tables_of(hits: Events) -> EventTables:
    """All that a file of conjunctions holds."""
    run = {
        "start_utc": f"{time.format_utc(record_of(hits).starts)}Z",
        "duration_s": hits.duration_s,
        "threshold_km": hits.threshold_km if math.isfinite(hits.threshold_km) else None,
        "objects": hits.object_count,
        "settings": hits.settings,
    }
    if hits.volume_km:
        run["volume_km"] = hits.volume_km
    optional = [name for name in OPTIONAL if getattr(hits, name) is not None]
    if optional:  # which a file without events could not tell otherwise
        run["optional_fields"] = optional
    version = 2 if optional else 1
    if not _SINCE_VERSION_3.isdisjoint(optional) or (
        hits.pc is not None and np.isnan(hits.pc).any()
    ):
        version = VERSION
    others = {"staying_close": _staying_close(hits), "ended": ended_table(hits)}
    return EventTables(FORMAT, version, run, _events(hits), others)


def event_columns(hits: Events) -> dict[str, NDArray[Any]]:
    """The events as the files have them, but with dates as datetime64."""
    return {
        key: hits.tca if isinstance(column, Instants) else column
        for key, column in _events(hits).items()
    }


def _events(hits: Events) -> Table:
    radial, in_track, cross_track = hits.miss_ric_km.T
    return {
        "id1": hits.id1,
        "id2": hits.id2,
        "name1": hits.name1,
        "name2": hits.name2,
        "tca_utc": Instants(record_of(hits).starts, hits.tca_s),
        "tca_s": hits.tca_s,
        "miss_km": hits.miss_km,
        "radial_km": radial,
        "in_track_km": in_track,
        "cross_track_km": cross_track,
        "speed_km_s": hits.speed_km_s,
        "kind": np.array(KINDS)[hits.kind],
        "age1_s": hits.age1_s,
        "age2_s": hits.age2_s,
        "frame": np.full(len(hits), hits.frame),
        **{key.format(1): column for key, column in zip(STATE_KEYS, hits.state1.T, strict=True)},
        **{key.format(2): column for key, column in zip(STATE_KEYS, hits.state2.T, strict=True)},
        **_optional_columns(hits),
    }


def _optional_columns(hits: Events) -> Table:
    columns: Table = {}
    for name, kind in OPTIONAL.items():
        if (array := getattr(hits, name)) is None:
            continue
        if kind is np.ndarray:
            columns |= {name + ending: array[:, i, j] for ending, (i, j) in TRIANGLE.items()}
        else:
            columns[name] = array
    return columns


def _staying_close(hits: Events) -> Table:
    def column(key: str) -> NDArray[Any]:
        return np.array([getattr(pair, key) for pair in hits.staying_close])

    return {
        **{key: column(key) for key in ("id1", "id2", "name1", "name2")},
        "since_utc": Instants(record_of(hits).starts, column("since_s")),
        **{key: column(key) for key in ("since_s", "range_km")},
    }
