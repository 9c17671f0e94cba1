"""Segment: the rows of an ephemeris as a reader hands them over, and the checks of single rows."""

import bisect
import itertools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.checks import MAX_SPEED_KM_S
from fastprop._catalog.elements import MAX_RADIUS_KM
from fastprop._io.read.states import LOWEST_RADIUS_KM
from fastprop._io.syntax.text_file import TextFile

DEFAULT_NODES = 10
_SAME_PLACE_KM = 1e-3


@dataclass(frozen=True)
class Segment:
    """Rows that a file gives as one run. They may yet hold faults, gaps and burns."""

    lines: Ints  # of each row; 0 where the file has no lines
    instants: Ints
    states: Floats  # (rows, 6) in km and km/s; NaN for velocities that the file lacks
    frame: str  # a key of HELD_IN
    axes_epoch: int | None = None  # of a frame of date, if it is not each row's own
    start: int | None = None  # of the useable span
    stop: int | None = None
    nodes: int = DEFAULT_NODES
    hermite: bool = False

    def __len__(self) -> int:
        return len(self.instants)

    def __getitem__(self, rows: Any) -> Self:
        return replace(
            self, lines=self.lines[rows], instants=self.instants[rows], states=self.states[rows]
        )

    @property
    def has_velocities(self) -> bool:
        return not np.isnan(self.states[:, 3:]).any()

    @property
    def span(self) -> tuple[int, int]:
        """From when to when it is to be used; reversed if that is never."""
        first, last = int(self.instants[0]), int(self.instants[-1])
        return (
            first if self.start is None else max(first, self.start),
            last if self.stop is None else min(last, self.stop),
        )

    def date(self, row: int) -> str:
        return f"{time.format_utc(self.instants[row], 'ms')} UTC"

    def without_copies(self) -> Self:
        """Without rows that repeat the one before, as a grid's do where its segments meet."""
        differs = (np.diff(self.instants) != 0) | (abs(np.diff(self.states, axis=0)) > 1e-7).any(1)
        return self[np.r_[True, differs]]

    def split(self, firsts: Ints) -> list[Self]:
        """The parts of it, of which a new one begins at each of these rows."""
        edges = np.unique(np.r_[0, firsts, len(self)]).astype(int).tolist()
        return [self[low:high] for low, high in itertools.pairwise(edges)]


def lengths(vectors: Floats) -> Floats:
    """Of (n, 3) vectors."""
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def sound_rows(source: TextFile, segment: Segment) -> Segment:
    """The possible states, in order of time. Two share a time only on either side of a burn."""
    with np.errstate(all="ignore"):
        radius, speed = lengths(segment.states[:, :3]), lengths(segment.states[:, 3:])
    possible = (radius >= LOWEST_RADIUS_KM) & (radius < MAX_RADIUS_KM) & ~(speed >= MAX_SPEED_KM_S)
    for row in np.flatnonzero(~possible).tolist():
        moving = "" if np.isnan(speed[row]) else f" at {speed[row]:.4g} km/s"
        place = f"the state is {radius[row]:.4g} km from Earth's centre{moving}"
        source.reject(segment.lines[row], f"{place}, which is no orbit. Check it and its units.")
    if not possible.all():
        segment = segment[possible]
    if (np.diff(segment.instants) > 0).all():
        return segment
    in_order = _longest_rising(segment.instants)
    for row in np.flatnonzero(~in_order).tolist():
        reason = f"the time {segment.date(row)} is out of order. Correct it, or sort the rows."
        source.reject(segment.lines[row], reason)
    return _without_repeats(source, segment[in_order])


def _longest_rising(instants: Ints) -> Bools:
    """The most rows that are in order, so that one wrong date costs one row. Early rows win."""
    heads: list[int] = []  # for each length, minus the latest time at which such a run can begin
    run_lengths = np.zeros(len(instants), int)
    for row, instant in reversed(list(enumerate(instants.tolist()))):
        place = bisect.bisect_right(heads, -instant)
        heads[place : place + 1] = [-instant]
        run_lengths[row] = place + 1
    kept, wanted, last = np.zeros(len(instants), bool), len(heads), instants.min()
    for row in range(len(instants)):
        if run_lengths[row] == wanted and instants[row] >= last:
            kept[row], wanted, last = True, wanted - 1, instants[row]
    return kept


def _without_repeats(source: TextFile, segment: Segment) -> Segment:
    kept = np.ones(len(segment), bool)
    for row in (np.flatnonzero(np.diff(segment.instants) == 0) + 1).tolist():
        if kept[row - 1]:
            earlier = segment.states[row - 1]
        change = np.nan_to_num(segment.states[row] - earlier)
        if (distance_km := np.linalg.norm(change[:3])) > _SAME_PLACE_KM:
            kept[row] = False
            reason = f"the time {segment.date(row)} is repeated, {distance_km:,.3f} km away"
            source.reject(segment.lines[row], f"{reason}. Keep one of the two rows.")
        elif not change[3:].any():
            kept[row] = False
            message = f"the row of {segment.date(row)} is repeated, and is used once."
            source.note("repeated row", segment.lines[row], message)
    return segment[kept]
