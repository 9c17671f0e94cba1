"""Keplerian elements against time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError
from fastprop.plot._style import draw_objects, time_axis
from fastprop.plot._tracks import Result, Track, checked, tracks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "a_km": "semi-major\naxis (km)",
    "e": "eccentricity",
    "i_deg": "inclination (°)",
    "raan_deg": "ascending\nnode (°)",
    "argp_deg": "argument of\nperigee (°)",
    "true_anomaly_deg": "true\nanomaly (°)",
    "mean_anomaly_deg": "mean\nanomaly (°)",
}


def elements(
    result: Result,
    ax: "Axes | Sequence[Axes] | None" = None,
    *,
    ids: ArrayLike | None = None,
    which: str | Sequence[str] = ("a_km", "e", "i_deg", "raan_deg", "argp_deg"),
) -> Any:
    """Osculating elements against time, in a panel each.

    Args:
        result: What `propagate`, `propagate_grid` or `Ephemeris.at` returns.
        ax: The matplotlib axes to draw on, one an element. By default those of a new figure.
        ids: The objects to draw. By default all.
        which: One attribute of `Elements`, or several.

    Returns:
        An array of the axes, or just the axes if `which` is one name.

    Example:
        >>> out = fp.propagate(fp.example_catalog(), range(0, 86400, 300))
        >>> panels = fp.plot.elements(out, ids=[45534])
    """
    names = [checks.one_of(name, "element", _LABELS) for name in np.ravel(which).tolist()]
    if not names:
        raise InputError(f"which is empty; choose from {', '.join(_LABELS)}.")
    values = checked(result).elements
    all_tracks = [tracks_of(result, getattr(values, name), ids) for name in names]
    panels = _new_panels(len(names)) if ax is None else np.ravel(np.array(ax, object))
    if len(panels) != len(names):
        raise InputError(
            f"ax has {len(panels)} axes for {len(names)} elements; give one for each, or choose "
            'as in which="a_km".'
        )
    unit_s = time_axis(panels[-1], abs(result.times_s).max(initial=0))
    for panel, name, tracks in zip(panels, names, all_tracks, strict=True):
        lines = [_line(track, name.endswith("_deg")) / [unit_s, 1] for track in tracks]
        draw_objects(panel, [track.label for track in tracks], lines)
        if panel is not panels[0] and panel.get_legend():
            panel.get_legend().remove()
        panel.set_ylabel(_LABELS[name])
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.grid(alpha=0.3)
    frame = "teme" if result.frame == "itrf" else result.frame
    panels[0].set_title(f"osculating elements in {frame}")
    return panels[0] if isinstance(which, str) else panels


def _new_panels(count: int) -> Any:
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(9, max(1.7 * count, 4.5)), layout="constrained")
    panels = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    figure.align_ylabels(panels)
    return panels


def _line(track: Track, is_angle: bool) -> Floats:
    """(points, 2), with a gap wherever an angle passes from one turn to the next."""
    line = np.column_stack([track.times_s, track.values])
    in_one_turn = is_angle and not ((track.values < 0) | (track.values > 360)).any()
    wraps = np.flatnonzero(in_one_turn & (abs(np.diff(track.values)) > 180)) + 1
    return np.insert(line, wraps, np.nan, axis=0)
