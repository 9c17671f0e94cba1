"""Perigee and apogee against the date, down to re-entry."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.constants import EARTH_RADIUS_KM, EARTH_RATE_RAD_S
from fastprop._catalog.selection import rows_matching
from fastprop._report.report import record_of
from fastprop._report.status import Status
from fastprop.plot._style import NAMED_UP_TO, axes_or_new, legend_beside
from fastprop.plot._tracks import Result, checked, tracks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def decay(result: Result, ax: "Axes | None" = None, *, ids: ArrayLike | None = None) -> "Axes":
    """Each object's perigee and apogee over the dates of a run. A cross marks its re-entry.

    They are those of the mean orbit, without the ripple that J2 adds within a revolution, so one
    state a day or fewer is enough. The scale is logarithmic if they span a factor over 30.

    Args:
        result, ax, ids: As for `altitude`.

    Returns:
        The axes: km above the equatorial radius against the date in UTC.

    Example:
        >>> out = fp.propagate(fp.example_catalog()[0], range(0, 365 * 86400, 86400))
        >>> ax = fp.plot.decay(out)
    """
    from matplotlib import dates

    tracks = tracks_of(checked(result), result.states, ids)
    rows = np.arange(len(result.ids)) if ids is None else rows_matching(result, ids, "ids")
    starts, ends = np.broadcast_to(record_of(result).starts, len(result.ids)), result.end_times
    ax, named = axes_or_new(ax), len(tracks) <= NAMED_UP_TO
    for k, (row, track) in enumerate(zip(rows, tracks, strict=True)):
        known = np.isfinite(track.values[:, 0])
        when = time.tai_to_utc(time.after(starts[row], track.times_s[known]))
        apsides_km = _mean_apsides_km(track.values[known], result)
        colour, label = f"C{k}" if named else "C0", track.label
        if result.status[row] == Status.REENTERED:
            floor_km = result.settings["forces"]["reentry_altitude_km"]
            place = int(np.searchsorted(when, ends[row]))
            when = np.insert(when, place, ends[row])
            apsides_km = np.insert(apsides_km, place, floor_km, axis=0)
            ax.plot(ends[row : row + 1], [floor_km], "x", color=colour)
            label += f"\nre-entry {np.datetime_as_string(ends[row], 'm').replace('T', ' ')}"
        perigee, _ = ax.plot(when, apsides_km, color=colour, linewidth=0.9 if named else 0.4)
        if named:
            ax.fill_between(when, *apsides_km.T, color=colour, alpha=0.2, linewidth=0)
        if named or k == 0:
            perigee.set_label(label if named else f"{len(tracks):,} objects")

    locator = dates.AutoDateLocator()
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    low, high = ax.dataLim.intervaly
    scale = "log" if 0 < 30 * low < high else "linear"
    ax.set(xlabel="date (UTC)", ylabel="perigee and apogee altitude (km)", yscale=scale)
    ax.grid(alpha=0.3)
    if tracks:
        legend_beside(ax)
    return ax


def _mean_apsides_km(states: Floats, result: Result) -> Floats:
    """(n, 2) altitudes, with the short-period terms of J2 taken out as SGP4 puts them in."""
    forces, r, v = result.settings["forces"], states[:, :3], states[:, 3:]
    if result.frame == "itrf":
        v = v + np.cross([0, 0, EARTH_RATE_RAD_S], r)
    oblate = forces["degree"] >= 2 or result.settings["method"]["name"] == "sgp4"
    mu, momentum = forces["mu_km3_s2"], np.cross(r, v)
    radius, h = np.linalg.norm(r, axis=1), np.linalg.norm(momentum, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        p = h * h / mu
        rate = np.sqrt(mu * np.maximum(2 / radius - np.sum(v * v, axis=1) / mu, 0) ** 3)
        k = oblate * forces["j2"] * EARTH_RADIUS_KM**2 / (2 * p * p)
        # sin i sin u and sin i cos u, with u the argument of latitude
        up, along = r[:, 2] / radius, np.cross(momentum, r)[:, 2] / (h * radius)
        cosine_term, zonal_term = along**2 - up**2, 1.5 * (3 * (momentum[:, 2] / h) ** 2 - 1)
        radial_speed = np.sum(r * v, axis=1) / radius + rate * k * p * 2 * up * along
        transverse_speed = h / radius - rate * k * p * (cosine_term + zonal_term)
        radius = radius * (1 + k * zonal_term) - k * p * cosine_term / 2
        p = (radius * transverse_speed) ** 2 / mu
        e = np.hypot(p / radius - 1, radial_speed * np.sqrt(p / mu))
        apsides = np.column_stack([p / (1 + e), np.where(e < 1, p / (1 - e), np.nan)])
    return apsides - forces["radius_km"]
