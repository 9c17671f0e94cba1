"""StateTable: an object's ephemeris, as the rows that its file gave."""

import functools
import hashlib
from dataclasses import dataclass, fields

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints

MAX_NODES = 16  # rows that one interpolation reads


@dataclass(frozen=True, eq=False)
class StateTable:
    """Rows in segments. Nothing is interpolated across the edge of a segment.

    A gap in a file, or a burn, begins a new segment. Instants rise strictly within a segment,
    which has two rows or more. The spans follow one another, and may touch but not overlap.
    """

    origin: str  # the file, for messages
    frame: str  # an entry of FRAMES
    instants: Ints
    states: Floats  # (rows, 6) in km and km/s; a segment without velocities has NaN for them
    offsets: Ints  # (segments + 1,): where each segment's rows begin, and where the last one's end
    spans: Ints  # (segments, 2): the instants, within its rows, between which each is to be used
    nodes: Ints  # per segment: the rows to interpolate through, from 2 to MAX_NODES and to its rows
    hermite: Bools  # per segment: whether the velocities shape the positions' polynomial

    @functools.cached_property
    def digest(self) -> bytes:
        """The same for equal tables."""
        digest = hashlib.sha256(self.frame.encode())
        for array in fields(self)[2:]:  # all but the origin and the frame
            digest.update(np.ascontiguousarray(getattr(self, array.name)).data)
        return digest.digest()

    def __repr__(self) -> str:
        return f"<StateTable {self.digest.hex()}>"
