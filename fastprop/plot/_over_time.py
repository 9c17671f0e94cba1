"""Error and altitude against time."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Floats
from fastprop._base.constants import EARTH_RADIUS_KM
from fastprop._base.errors import InputError
from fastprop.plot import _style
from fastprop.plot._tracks import Result, Track, checked, tracks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 2, 1, 2)), (0, (3, 1, 1, 1, 1, 1)))
_ERROR_BINS = 200  # each holds a low orbit's whole period in two weeks
_ALTITUDE_BINS = 2000  # more than the pixels
_PEAKS_TOLD_APART = 100


def error(
    result: Result, expected: Result, ax: "Axes | None" = None, *, ids: ArrayLike | None = None
) -> "Axes":
    """The distance between two results for the same objects and times, on a log scale.

    The colour is that of `result`'s method, so several calls on one `ax` compare methods. Of a
    long series, the line follows the largest distance in each of 200 intervals.

    Args:
        result: What `propagate`, `propagate_grid` or `Ephemeris.at` returns.
        expected: The same objects from the same start, at the same times and in the same frame.
        ax, ids: As for `altitude`.

    Returns:
        The axes: km against the time from the start, in the unit that their label names.

    Example:
        >>> cat, times = fp.example_catalog(), range(0, 86400, 600)
        >>> exact = fp.propagate(cat, times, method="kepler")
        >>> ax = fp.plot.error(fp.propagate(cat, times, forces="two-body"), exact)
    """
    _require_alike(checked(result), checked(expected, "expected"))
    distance_km = np.linalg.norm(result.states[..., :3] - expected.states[..., :3], axis=-1)
    tracks = tracks_of(result, distance_km, ids)
    method = result.settings["method"]["name"]
    colour = _style.METHOD_COLOURS.get(method, "C0")
    ax = _style.axes_or_new(ax)
    unit_s = _style.time_axis(ax, abs(result.times_s).max(initial=0))
    lines = [error_line(track, unit_s) for track in tracks]
    if len(tracks) > len(_DASHES):
        _style.draw_crowd(ax, lines, colour, f"{method}, {len(tracks):,} objects")
    else:
        for track, line, dashes in zip(tracks, lines, _DASHES, strict=False):
            label = f"{method}, {track.label}" if len(tracks) > 1 else method
            marker = "." if len(line) < 20 else ""
            ax.plot(*line.T, color=colour, linestyle=dashes, marker=marker, label=label)
    ax.set(yscale="log", ylabel=f"distance to {expected.settings['method']['name']} (km)")
    ax.grid(alpha=0.3)
    if tracks:
        _style.legend_beside(ax)
    return ax


def altitude(result: Result, ax: "Axes | None" = None, *, ids: ArrayLike | None = None) -> "Axes":
    """Altitude above the equatorial radius, on a log scale if it spans a factor over 30.

    Where there are too many orbits to tell apart, a band spans the lowest and the highest.

    Args:
        result: What `propagate`, `propagate_grid` or `Ephemeris.at` returns.
        ax: The matplotlib axes to draw on. By default those of a new figure.
        ids: The objects to draw, by number, name or designator. By default all.

    Returns:
        The axes: km against the time from the start, in the unit that their label names.

    Example:
        >>> out = fp.propagate(fp.example_catalog(), range(0, 86400, 60))
        >>> ax = fp.plot.altitude(out)
    """
    radius_km = np.linalg.norm(checked(result).states[..., :3], axis=-1)
    tracks = tracks_of(result, radius_km - EARTH_RADIUS_KM, ids)
    ax = _style.axes_or_new(ax)
    unit_s = _style.time_axis(ax, abs(result.times_s).max(initial=0))
    shapes = [_altitude_shape(track) / [unit_s, 1] for track in tracks]
    for line in _style.draw_objects(ax, [track.label for track in tracks], shapes):
        outline = np.asarray(line.get_xydata())
        if len(outline) > 2 and np.array_equal(outline[0], outline[-1]):
            ax.fill(*outline.T, color=line.get_color(), alpha=0.25, linewidth=0)
    low, high = ax.dataLim.intervaly
    ax.set(ylabel="altitude (km)", yscale="log" if 0 < 30 * low < high else "linear")
    ax.grid(alpha=0.3)
    return ax


def _altitude_shape(track: Track) -> Floats:
    """The (points, 2) line itself, or the closed outline of its band."""
    slopes = np.diff(track.values)
    directions = np.sign(slopes[abs(slopes) > 1e-6])
    peaks = int(np.count_nonzero(np.diff(directions) < 0))
    if peaks <= _PEAKS_TOLD_APART:
        return _extremes(track, _ALTITUDE_BINS, np.fmin, np.fmax)
    # J2 gives a round orbit two peaks, so that a bin of three holds a whole one.
    low, high = (_extremes(track, peaks // 3, kind) for kind in (np.fmin, np.fmax))
    low[0, 0] = high[0, 0] = track.times_s[np.isfinite(track.values)][0]
    return np.vstack([high, low[::-1], high[:1]])


def error_line(track: Track, unit_s: float) -> Floats:
    """The (points, 2) upper edge of a distance, without the zeros that a log scale cannot show."""
    line = _extremes(track, _ERROR_BINS, np.fmax) / [unit_s, 1]
    # What rounding leaves at the start would stretch the scale over a dozen decades.
    times, distance_km = line.T
    floor_km = np.where(times == 0, 1e-6, 0)
    distance_km[distance_km <= floor_km] = np.nan
    return np.column_stack([times, distance_km])


def _extremes(track: Track, bins: int, *kinds: np.ufunc) -> Floats:
    """A long series cut down to the extremes in each of so many equal intervals."""
    known = np.isfinite(track.values)
    times_s, values = track.times_s[known], track.values[known]
    if len(times_s) <= len(kinds) * bins:
        return np.column_stack([times_s, values])
    edges = np.linspace(times_s[0], times_s[-1], bins, endpoint=False)
    firsts = np.unique(np.searchsorted(times_s, edges))
    lasts = np.append(firsts[1:], len(times_s)) - 1
    extremes = np.column_stack([kind.reduceat(values, firsts) for kind in kinds])
    return np.column_stack([np.repeat(times_s[lasts], len(kinds)), extremes.ravel()])


def _require_alike(result: Result, expected: Result) -> None:
    for name in ("ids", "start", "times_s", "frame"):
        if not np.array_equal(getattr(result, name), getattr(expected, name)):
            raise InputError(
                f"result and expected differ in their {name}; propagate the same objects from one "
                "start to the same times, in one frame."
            )
