"""Filling the table of kernels/frames/slow_table.py from pyerfa."""

import functools
from dataclasses import dataclass
from typing import Self

import erfa
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._frames import earth_orientation
from fastprop.kernels.frames.slow_table import (
    CHANNELS,
    EARTH_RATE,
    INTERVAL_S,
    MOON,
    POLE,
    SIDEREAL,
    SUN,
    TO_TEME,
)

_KEPT_INTERVALS = 500
_INTERVAL_NS = int(INTERVAL_S) * time.NS
# From values at -1, 0, 1 and 2 to the coefficients of the cubic through them.
_CUBIC = np.array([[0, 6, 0, 0], [-2, -3, 6, -1], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
# TEME moves against GCRF by 1e-11 rad for each second of UT1, so a fixed value serves it.
_NOMINAL_UT1_MINUS_TAI_NS = -35 * time.NS


@dataclass(frozen=True)
class FrameTable:
    """The table, and the number of its first interval. Those that nobody asked for are zero."""

    table: Floats
    first: int

    @classmethod
    def of_intervals(
        cls, intervals: Ints, *, needs_eop: bool = False, needs_sun_moon: bool = False
    ) -> Self:
        """A table for these intervals. The ITRF, the Sun and the Moon are filled in on request."""
        if (
            len(intervals)
            and max(len(intervals), intervals.max() - intervals.min()) <= _KEPT_INTERVALS
        ):
            return cls._kept(tuple(intervals.tolist()), needs_eop, needs_sun_moon)
        return cls._made(intervals, needs_eop, needs_sun_moon)

    @classmethod
    @functools.lru_cache(maxsize=8)
    def _kept(cls, intervals: tuple[int, ...], needs_eop: bool, needs_sun_moon: bool) -> Self:
        """For a loop of short calls, each of which would spend most of its time here."""
        return cls._made(np.array(intervals, np.int64), needs_eop, needs_sun_moon)

    @classmethod
    def _made(cls, intervals: Ints, needs_eop: bool, needs_sun_moon: bool) -> Self:
        intervals = np.unique(intervals)
        if not len(intervals):
            return cls(np.zeros((1, 4, CHANNELS)), 0)
        nodes, places = np.unique(intervals[:, None] + np.arange(-1, 3), return_inverse=True)
        # In slices, as pyerfa does not heed Ctrl-C.
        slices = np.array_split(nodes * _INTERVAL_NS, len(nodes) // 2000 + 1)
        values = np.concatenate([_sample(tai, needs_eop, needs_sun_moon) for tai in slices])
        values = values[places.reshape(-1, 4)]
        # Unwrap the sidereal angle, so that one cubic passes through its four values.
        spin = values[:, 1:2, SIDEREAL] + EARTH_RATE * INTERVAL_S * np.arange(-1, 3)
        values[..., SIDEREAL] += 2 * np.pi * np.rint((spin - values[..., SIDEREAL]) / (2 * np.pi))
        table = np.zeros((intervals[-1] - intervals[0] + 1, 4, CHANNELS))
        middle = values[:, 1:2]
        table[intervals - intervals[0]] = sum(
            _CUBIC[:, [k]] * (values[:, [k]] - middle) for k in range(4)
        )
        table[intervals - intervals[0], 0] = middle[:, 0]
        return cls(table, int(intervals[0]))

    def clocks(self, tai: Ints) -> Floats:
        """(n, 2): each instant as a row of the table and seconds into it."""
        clocks = np.empty((len(tai), 2))
        clocks[:, 0], clocks[:, 1] = tai // _INTERVAL_NS - self.first, tai % _INTERVAL_NS / time.NS
        return clocks

    def at(self, tai: Ints, channels: slice) -> Floats:
        distinct, places = (
            np.unique(tai, return_inverse=True) if len(tai) > 1 else (tai, slice(None))
        )
        row, seconds = self.clocks(distinct).T
        c = self.table[row.astype(np.int64), :, channels]
        u = seconds[:, None] / INTERVAL_S
        return (((c[:, 3] * u + c[:, 2]) * u + c[:, 1]) * u + c[:, 0])[places]

    def to_teme(self, tai: Ints) -> Floats:
        """(n, 3, 3): the rotation from GCRF to the TEME of each instant."""
        return self.at(tai, slice(TO_TEME, TO_TEME + 9)).reshape(-1, 3, 3)


def intervals_at(tai: Ints, seconds: Floats | float = 0.0) -> Ints:
    """The intervals that hold, or all but hold, any of these seconds after any of the instants."""
    if not np.any(seconds):
        return np.unique(tai // _INTERVAL_NS)
    rest = tai % _INTERVAL_NS / time.NS
    ends = np.add.outer([rest.min(initial=INTERVAL_S) - 1e-3, rest.max(initial=0) + 1e-3], seconds)
    offsets = np.unique(ends // INTERVAL_S).astype(np.int64)
    if len(tai) and tai.min() == tai.max():
        return tai[0] // _INTERVAL_NS + offsets
    intervals = np.zeros(0, np.int64)
    for start in np.unique(tai // _INTERVAL_NS):
        intervals = np.union1d(intervals, start + offsets)
    return intervals


def intervals_between(tai: Ints, low_s: Floats | float, high_s: Floats | float) -> Ints:
    """The intervals from `low_s` to `high_s` after each instant, and two more on either side."""
    if not len(tai):
        return tai
    low, high = (time.after(tai, seconds) // _INTERVAL_NS for seconds in (low_s, high_s))
    first = low.min() - 2
    size = high.max() + 4 - first
    opened, closed = (np.bincount(edge - first, minlength=size) for edge in (low - 2, high + 3))
    return first + np.flatnonzero(np.cumsum(opened - closed))


def _sample(tai: Ints, needs_eop: bool, needs_sun_moon: bool) -> Floats:
    """Every channel at some instants.

    TEME is defined by its tie to the Earth, the 1982 mean sidereal time. IAU 2006/2000A ties the
    Earth to GCRF.
    """
    values = np.zeros((len(tai), CHANNELS))
    tt = time.julian_date(tai + time.SCALE_MINUS_TAI_NS["TT"])
    ut1 = time.julian_date(tai + _NOMINAL_UT1_MINUS_TAI_NS)
    to_teme = erfa.rz(erfa.era00(*ut1) - erfa.gmst82(*ut1), erfa.c2i06a(*tt))
    values[:, TO_TEME : TO_TEME + 9] = to_teme.reshape(-1, 9)
    if needs_eop:
        ut1_minus_tai, values[:, POLE], values[:, POLE + 1] = earth_orientation.at(tai)
        values[:, SIDEREAL] = erfa.gmst82(*time.julian_date(time.after(tai, ut1_minus_tai)))
    if needs_sun_moon:
        au_km = erfa.DAU / 1e3
        # The bare ufunc does not warn after 2100, when the series slowly loses accuracy.
        values[:, SUN : SUN + 3] = -au_km * erfa.ufunc.epv00(*tt)[0]["p"]
        values[:, MOON : MOON + 3] = au_km * erfa.moon98(*tt)["p"]
    return values
