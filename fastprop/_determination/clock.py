"""The fixes' clock, checked against an element set."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import warn
from fastprop._catalog.columns import Columns
from fastprop._estimation.offsets import dot
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_of_samples

_SET_ERROR_S = 3.0  # along the track, of a set that is some days old
_SAME_ORBIT_KM = 100.0  # across the track


def clock_offset_s(element_set: Columns, instants: Ints, states: Floats, pool: WorkerPool) -> float:
    """How far the clock of some states in the GCRF is ahead of UTC, if the set is right.

    It warns of an offset that the set's own error does not explain.
    """
    options = RunOptions.of(element_set, "epoch", "sgp4", "two-body", "gcrf", 1)
    ages_s = time.seconds_between(element_set.epochs[0], instants)
    owners = np.zeros(len(instants), np.int64)
    of_set = states_of_samples(element_set.without_burns(), options, pool, owners, ages_s)[0]
    label, days = f"the element set of {element_set.label(0)}", abs(ages_s).min() / time.DAY_S
    if np.isnan(of_set).any():
        warn(f"SGP4 fails for {label} during the fixes, so their clock is not checked.")
        return np.nan
    radial, in_track, across = np.einsum("nij,nj->in", orbit_axes(of_set), states[:, :3])
    radius = np.sqrt(dot(of_set[:, :3], of_set[:, :3]))
    rate = np.linalg.norm(np.cross(of_set[:, :3], of_set[:, 3:]), axis=1) / radius**2
    offset_s = float(np.median(-np.arctan2(in_track, radial) / rate))
    aside_km = np.median(np.hypot(np.hypot(radial, in_track) - radius, across))
    if aside_km > _SAME_ORBIT_KM:
        warn(
            f"the fixes are {aside_km:,.0f} km to the side of {label}, so their clock is not "
            "checked. Is it the same object, and are the times in UTC and not in a local time?"
        )
        return np.nan
    if abs(offset_s) > _SET_ERROR_S:
        distance_km = abs(offset_s) * np.median(rate * radius)
        warn(
            f"the fixes are {abs(offset_s):.1f} s, or {distance_km:,.0f} km, "
            f"{'behind' if offset_s > 0 else 'ahead of'} {label}, whose epoch is {days:.1f} days "
            f"from them. {_cause(offset_s, int(instants[0]))}"
        )
    return offset_s


def _cause(offset_s: float, instant: int) -> str:
    tai_less_utc_ns = instant - int(time.tai_to_utc(instant).astype(np.int64))
    for scale in ("GPS", "TAI", "TT"):
        ahead_s = (tai_less_utc_ns + time.SCALE_MINUS_TAI_NS[scale]) / time.NS
        known = f"{scale} time is {ahead_s:.0f} s ahead of UTC, so their times are probably"
        if abs(offset_s - ahead_s) <= _SET_ERROR_S:
            return f'{known} {scale} time. Give time_scale="{scale}" or --time-scale {scale}.'
        if abs(offset_s + ahead_s) <= _SET_ERROR_S:
            return f'{known} in UTC already. Give time_scale="UTC" or --time-scale UTC.'
    return "Either their clock is off, or the set is too old or from before a burn."
