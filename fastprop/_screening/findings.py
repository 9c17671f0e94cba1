"""From the rows that the kernels find to the fields of Conjunctions."""

from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._catalog.columns import Columns
from fastprop._screening.conjunctions import ClosePair
from fastprop.kernels.screening import catch


def once_a_pair(found: Floats) -> Floats:
    """The kernels' findings, with only the first of those that say that a pair stays close."""
    close = found[:, catch.KIND] == catch.STAYING_CLOSE
    rows = found[close][np.argsort(found[close, catch.TIME], kind="stable")]
    pairs = np.sort(rows[:, [catch.FIRST, catch.SECOND]].astype(np.int64), axis=1)
    firsts = np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_index=True)[1]
    return np.concatenate([found[~close], rows[firsts]])


def event_fields(found: Floats, columns: Columns, start: int) -> dict[str, Any]:
    """The arguments of Conjunctions that come from the kernels' findings."""
    found = once_a_pair(found)
    rows = found[:, [catch.FIRST, catch.SECOND]].astype(np.int64)
    states = found[:, catch.STATES :].reshape(-1, 2, 6)
    rank = np.argsort(np.argsort(columns.ids, kind="stable"))
    swap = rank[rows[:, 0]] > rank[rows[:, 1]]
    rows[swap], states[swap] = rows[swap, ::-1], states[swap, ::-1]
    order = np.lexsort((rank[rows[:, 1]], rank[rows[:, 0]], found[:, catch.TIME]))
    is_close = found[order, catch.KIND] == catch.STAYING_CLOSE
    events, close = order[~is_close], order[is_close]

    ranges_km = np.linalg.norm(states[close, 1, :3] - states[close, 0, :3], axis=1)
    staying_close = []
    for finding, range_km in zip(close, ranges_km.tolist(), strict=True):
        id1, id2 = columns.ids[rows[finding]].tolist()
        name1, name2 = columns.names[rows[finding]].tolist()
        since_s = float(found[finding, catch.TIME])
        staying_close.append(ClosePair(id1, id2, name1, name2, since_s, range_km))
    fields: dict[str, Any] = {
        "kind": found[events, catch.KIND].astype(np.int8),
        "tca_s": found[events, catch.TIME],
        "staying_close": tuple(staying_close),
    }
    for side in (0, 1):
        objects = rows[events, side]
        age_at_start_s = time.seconds_between(columns.epochs[objects], start)
        fields |= {
            f"id{side + 1}": columns.ids[objects],
            f"name{side + 1}": columns.names[objects],
            f"state{side + 1}": states[events, side],
            f"age{side + 1}_s": age_at_start_s + fields["tca_s"],
        }
    return fields
