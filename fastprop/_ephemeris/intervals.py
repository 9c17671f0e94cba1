"""Intervals: the spans of segments that are yet to be sampled, and ways to divide them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints


class Intervals(NamedTuple):
    """Spans in order of their object, then of time. Arguments have one entry a span."""

    owner: Ints
    spans: Floats

    @property
    def lengths(self) -> Floats:
        return self.spans[:, 1] - self.spans[:, 0]

    def where(self, keep: Bools) -> "Intervals":
        return Intervals(self.owner[keep], self.spans.compress(keep, axis=0))

    def split(
        self, counts: Floats, nearest_knots: Callable[[Ints, Floats], Floats] | None = None
    ) -> "Intervals":
        """Each span in equal parts; 0 drops it. A cut moves to the nearest knot inside."""
        source, k = _parts(counts)
        begins = self.spans[source, 0] + self.lengths[source] * (k / counts[source])
        if nearest_knots and len(source):
            knots = nearest_knots(self.owner[source], begins)
            inside = (knots > self.spans[source, 0]) & (knots < self.spans[source, 1])
            begins = np.where(inside, knots, begins)
        return self._from(source, k, begins)

    def grade(
        self, counts: Floats, perigees_s: Floats, rates: Floats, e: Floats, step: float
    ) -> "Intervals":
        """Each span in `counts` parts or more, which are shortest around the orbit's perigees.

        In complex time, Kepler's motion is singular at a mean anomaly `depth` off each perigee. A
        series converges as fast as its span is small against the distance to that, so equal steps
        in asinh(anomaly / depth) converge alike.
        """
        e = np.clip(e, 1e-3, 0.999)
        depth = np.arccosh(1 / e) - np.sqrt(1 - e * e)
        half = np.arcsinh(np.pi / depth)
        turns, anomaly = _divmod((self.spans.T - perigees_s) * rates + np.pi, 2 * np.pi)
        low, high = 2 * half * turns + np.arcsinh((anomaly - np.pi) / depth)
        counts = np.maximum(counts, np.ceil((high - low) / step))

        source, k = _parts(counts)
        half = half[source]
        graded = low[source] + k * ((high - low) / counts)[source]
        turns, within = _divmod(graded + half, 2 * half)
        anomaly = 2 * np.pi * turns + depth[source] * np.sinh(within - half)
        return self._from(source, k, perigees_s[source] + anomaly / rates[source])

    def _from(self, source: Ints, k: Ints, begins: Floats) -> "Intervals":
        """The parts that begin at these times, but for the first of each span, and leave no gap."""
        low, high = self.spans.take(source, axis=0).T
        begins = np.where(k == 0, low, np.clip(begins, low, high))
        ends = high.copy()
        np.copyto(ends[:-1], begins[1:], where=k[1:] > 0)
        return Intervals(self.owner[source], np.column_stack([begins, ends])).where(ends > begins)


def _divmod(x: Floats, period: Floats | float) -> tuple[Floats, Floats]:
    """NumPy's own is exact, and takes ten times as long."""
    turns = np.floor(x / period)
    return turns, x - turns * period


def _parts(counts: Floats) -> tuple[Ints, Ints]:
    """For each part: its span, and its number in that."""
    whole = counts.astype(np.int64)
    source = np.repeat(np.arange(len(whole)), whole)
    return source, np.arange(len(source)) - (np.cumsum(whole) - whole)[source]
