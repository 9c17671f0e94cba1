"""Latitude, longitude and height on the WGS-84 ellipsoid, for a result in any frame."""

import abc
import functools
from dataclasses import dataclass

import erfa
import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM, FLATTENING
from fastprop._frames import earth_orientation
from fastprop._frames.slow_table import FrameTable, intervals_at, intervals_between
from fastprop._io.write.layout import Layout
from fastprop._propagators import schedules
from fastprop._report.report import Report
from fastprop.kernels.frames import transform

_STATES_PER_BLOCK = 500_000  # bounds the copy, and lets Ctrl-C be heard


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Located(Report, abc.ABC):
    """A result that has states. Its coordinates are shaped like `states[..., 0]`, and read-only."""

    states: Floats
    times_s: Floats

    _caches = ("_geodetic",)

    @property
    def latitude_deg(self) -> Floats:
        """Geodetic latitude, north positive."""
        return self._geodetic[0]

    @property
    def longitude_deg(self) -> Floats:
        """Longitude from -180 to 180, east positive."""
        return self._geodetic[1]

    @property
    def height_km(self) -> Floats:
        """Height above the WGS-84 ellipsoid."""
        return self._geodetic[2]

    @property
    @abc.abstractmethod
    def _layout(self) -> Layout:
        """How the states are arranged."""

    @functools.cached_property
    def _geodetic(self) -> Floats:
        checks.require_memory(
            self.states.nbytes / 2, "Latitudes, longitudes and heights", "Ask for fewer states."
        )
        places = np.empty((3, *self.states.shape[:2]))
        if places.size:
            _locate(self._layout, self.states, self.times_s, places)
        places.setflags(write=False)
        return places


def _locate(layout: Layout, states: Floats, times_s: Floats, places: Floats) -> None:
    frame, starts = layout.report.frame, np.repeat(layout.starts, np.diff(layout.offsets))
    frame_table = None if frame == "itrf" else _frame_table_for(layout, times_s)
    times_s = np.broadcast_to(times_s, states.shape[:2])
    step = _STATES_PER_BLOCK // layout.width + 1
    for rows in (slice(low, low + step) for low in range(0, len(states), step)):
        block = states[rows].copy()
        if frame_table:
            _turn_to_itrf(block, frame, frame_table, starts[rows], times_s[rows])
        with np.errstate(invalid="ignore"):
            east, north, height = erfa.gc2gde(EARTH_RADIUS_KM, FLATTENING, block[..., :3])
        place = np.degrees(north), np.degrees(east), height
        places[:, rows] = np.where(np.isnan(block[..., 0]), np.nan, place)


def _frame_table_for(layout: Layout, times_s: Floats) -> FrameTable:
    starts, low_s, high_s = layout.starts, times_s.min(), times_s.max()
    earth_orientation.warn_if_outside(*time.after([starts.min(), starts.max()], [low_s, high_s]))
    if layout.grid:
        return FrameTable.of_intervals(intervals_between(starts, 0.0, high_s), needs_eop=True)
    return FrameTable.of_intervals(intervals_at(starts, np.r_[0.0, times_s]), needs_eop=True)


def _turn_to_itrf(
    states: Floats, frame: str, frame_table: FrameTable, starts: Ints, times_s: Floats
) -> None:
    """In place. Each row of states has its own start and times."""
    # The GCRF is a frozen frame whose axes are its own.
    axes = (
        frame_table.to_teme(starts)
        if frame == "inertial"
        else np.tile(np.eye(3), (len(starts), 1, 1))
    )
    transform.reframe(
        transform.TEME if frame == "teme" else transform.FROZEN,
        transform.ITRF,
        frame_table.table,
        frame_table.clocks(starts),
        axes.reshape(-1, 9),
        schedules.ragged(times_s, np.full(len(starts), times_s.shape[1])),
        states.reshape(-1, 6),
        np.zeros(transform.SPARE_SHAPE),
    )
