"""The messages that are updates of one event, and the trend of its probability."""

import numpy as np

from fastprop._base.checks import Ints
from fastprop._base.errors import InputError
from fastprop._conjunctions.events import Events
from fastprop._conjunctions.selection import pair_numbers

_SAME_EVENT_S = 900.0  # an update moves TCA by seconds; the next pass is half an orbit later
_STEADY = 1.1  # the factor within which a pc has not changed


def update_rows(hits: Events) -> list[Ints]:
    """The rows of each event's messages, newest first. The events are in order of time."""
    if hits.created_s is None:
        raise InputError(
            "updates are told by the CREATION_DATE of messages, and these conjunctions have none. "
            "Read them with load_cdm."
        )
    if not len(hits):
        return []
    pairs = pair_numbers(hits)
    order = np.lexsort((hits.tca_s, pairs))
    is_new = (np.diff(pairs[order]) != 0) | (np.diff(hits.tca_s[order]) > _SAME_EVENT_S)
    events = [
        rows[np.lexsort((-rows, -hits.created_s[rows]))]
        for rows in np.split(order, np.flatnonzero(is_new) + 1)
    ]
    return sorted(events, key=lambda rows: hits.tca_s[rows[0]])


def pc_trend(updates: Events) -> str:
    """Of one event's messages, newest first: how pc has changed since the one before."""
    pc, created_s = np.asarray(updates.pc), np.asarray(updates.created_s)
    earlier = np.flatnonzero(created_s < created_s[0])  # a message may have come twice
    if np.isnan(created_s).any() and len(updates) > 1:
        return "unknown"
    if not len(earlier):
        return ""
    now, before = pc[0], pc[earlier[0]]
    if np.isnan(now + before):
        return "unknown"
    if now > _STEADY * before:
        return "rising"
    return "falling" if before > _STEADY * now else "steady"
