"""Which events are shown: those that are likely or fast enough, and one of a pair's slow ones."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from fastprop._base.checks import Bools, Ints
from fastprop._conjunctions.events import Events
from fastprop._report.report import record_of

SomeEvents = TypeVar("SomeEvents", bound=Events)
SLOW_KM_S = 0.05  # objects that are docked or in formation meet more slowly, at every orbit


def without_improbable(hits: SomeEvents, min_pc: float) -> SomeEvents:
    """Without the events whose pc is under so much. One that has no pc may be the worst."""
    low = np.asarray(hits.pc) < min_pc
    notes = [("left out", f"{low.sum():,} of {len(hits):,} events, with a pc under {min_pc:g}")]
    if doubtful := (low & ~np.asarray(hits.pc_reliable)).sum():
        notes.append(("flagged", f"{doubtful:,} of those left out, where the pc is not reliable"))
    return _without(hits, low, {"min_pc": min_pc}, notes)


def without_slow(hits: SomeEvents, min_speed_km_s: float) -> SomeEvents:
    """The events whose relative speed is at least so much."""
    slow = hits.speed_km_s < min_speed_km_s
    note = f"{slow.sum():,} of {len(hits):,} events, slower than {min_speed_km_s:g} km/s"
    return _without(hits, slow, {"min_speed_km_s": min_speed_km_s}, [("left out", note)])


def _without(
    hits: SomeEvents, dropped: Bools, setting: dict[str, float], notes: list[tuple[str, str]]
) -> SomeEvents:
    """The summary counts what was dropped, in the notes."""
    record = record_of(hits)
    return replace(
        hits[~dropped],
        settings=hits.settings | setting,
        _record=record._replace(notes=(*record.notes, *notes)),
    )


def pair_numbers(hits: Events) -> Ints:
    """For each event a number that those of the same two objects share, in either order."""
    pairs = np.sort(np.column_stack([hits.id1, hits.id2]), axis=1)
    return np.unique(pairs, axis=0, return_inverse=True)[1].ravel()


def slow_folds(hits: Events) -> Ints:
    """For each event 0, or a number that a pair's slow events share. Messages never fold."""
    folds = np.zeros(len(hits), np.int64)
    if hits.message_id is None and (slow := hits.speed_km_s < SLOW_KM_S).any():
        pairs = pair_numbers(hits[slow])
        folds[slow] = np.where(np.bincount(pairs)[pairs] > 1, pairs + 1, 0)
    return folds


def folded(hits: Events, order: Ints) -> tuple[Ints, Ints]:
    """`order` with only the first of each pair's slow events, and how many each row stands for."""
    folds = slow_folds(hits)[order]
    kept = folds == 0
    kept[np.unique(folds, return_index=True)[1]] = True
    return order[kept], np.where(folds == 0, 1, np.bincount(folds)[folds])[kept]
