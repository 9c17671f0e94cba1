"""Latitude, longitude and height on the WGS-84 ellipsoid, for a result in any frame."""

from collections.abc import Iterator

import erfa
import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM, FLATTENING
from fastprop._frames import earth_orientation
from fastprop._frames.rotations import eme2000_to_gcrf
from fastprop._frames.slow_table import FrameTable, intervals_at, intervals_between
from fastprop._io.write.layout import Layout
from fastprop._propagators import schedules
from fastprop.kernels.frames import transform

PLACE_NAMES = ("latitude_deg", "longitude_deg", "height_km")
_STATES_PER_BLOCK = 500_000  # bounds the copy, and lets Ctrl-C be heard


def places_of(layout: Layout, rows: slice, states: Floats, times_s: Floats) -> Floats:
    """The places of some of a layout's rows, as in PLACE_NAMES."""
    places = np.empty((3, *states.shape[:2]))
    for part, block in itrf_blocks(layout, rows, states, times_s):
        with np.errstate(invalid="ignore"):
            east, north, height = erfa.gc2gde(EARTH_RADIUS_KM, FLATTENING, block[..., :3])
        place = np.degrees(north), np.degrees(east), height
        places[:, part] = np.where(np.isnan(block[..., 0]), np.nan, place)
    return places


def itrf_blocks(
    layout: Layout, rows: slice, states: Floats, times_s: Floats
) -> Iterator[tuple[slice, Floats]]:
    """The states of some of a layout's rows in the ITRF, a few rows at a time."""
    if not states.size:
        return
    frame, starts = layout.report.frame, layout.starts_of(rows)
    frame_table = None if frame == "itrf" else _frame_table_for(starts, times_s)
    times_s = np.broadcast_to(times_s, states.shape[:2])
    step = _STATES_PER_BLOCK // layout.width + 1
    for part in (slice(low, low + step) for low in range(0, len(states), step)):
        block = eme2000_to_gcrf(states[part]) if frame == "eme2000" else states[part].copy()
        if frame_table:
            _turn_to_itrf(block, frame, frame_table, starts[part], times_s[part])
        yield part, block


def _frame_table_for(starts: Ints, times_s: Floats) -> FrameTable:
    starts, low_s, high_s = np.unique(starts), times_s.min(), times_s.max()
    earth_orientation.warn_if_outside(*time.after([starts.min(), starts.max()], [low_s, high_s]))
    if times_s.ndim > 1:  # a grid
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
