"""Plots of passes: their tracks on the sky, and their times by station."""

import datetime as dt
from typing import TYPE_CHECKING, Any

import numpy as np

from fastprop._base.errors import InputError
from fastprop._base.time.zones import time_zone_of
from fastprop._catalog.catalog import Catalog
from fastprop._forces.model import Forces
from fastprop._frames.station import Station, limit_deg
from fastprop._propagators.defaults import DEFAULT_FORCES
from fastprop._propagators.methods import MethodChoice
from fastprop._visibility.passes import Passes
from fastprop._visibility.tracks import track_of
from fastprop.plot._style import NAMED_UP_TO, axes_or_new, legend_beside
from fastprop.plot._tracks import as_text, label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TRACKS = 500
_POINTS = 200
_LANES = 8  # of a station's row


def sky(
    found: Passes,
    catalog: Catalog,
    ax: "Axes | None" = None,
    *,
    time_zone: str | dt.tzinfo = "UTC",
    method: MethodChoice = "auto",
    forces: Forces | str = DEFAULT_FORCES,
    history: str | None = None,
) -> "Axes":
    """One station's passes, as seen looking up: north at the top, and east on the left.

    A track is thick from when it is first visible to when it last is, and ends in an arrow.

    Args:
        found: Up to 500 passes over one station.
        catalog: The catalog in which they were found.
        ax: Polar axes to draw on; by default new ones.
        time_zone: For the legend's times of rise: a name such as "Europe/Berlin", or "local".
        method, forces, history: As they were given to `passes`.

    Returns:
        The axes.

    Example:
        >>> fp.plot.sky(found[found.visible], cat).figure.savefig("sky.png")  # doctest: +SKIP
    """
    station, zone = _only_station(_checked(found)), time_zone_of(time_zone)
    ax = axes_or_new(ax, (8, 5.5), projection="polar")
    if ax.name != "polar":
        raise InputError('ax is not polar; give figure.add_subplot(projection="polar").')
    _draw_compass(ax, station)
    few = len(found) <= NAMED_UP_TO
    for k in range(len(found)):
        one = found[k]
        shown_s = np.r_[one.visible_from_s, one.visible_until_s]
        times_s = np.linspace(one.rise_s[0], one.set_s[0], _POINTS)
        times_s = np.union1d(times_s, shown_s[np.isfinite(shown_s)])
        angles = track_of(one, catalog, times_s, method=method, forces=forces, history=history)
        way = np.column_stack([np.radians(angles.azimuth_deg), 90 - angles.elevation_deg])
        rise = one.rise[0].astype("datetime64[s]").item().replace(tzinfo=dt.UTC).astimezone(zone)
        colour = f"C{k}" if few else "C0"
        label = f"{label_of(one.id[0], one.name[0])}\n{rise:%Y-%m-%d %H:%M %Z}" if few else None
        ax.plot(*way.T, color=colour, linewidth=0.8 if few else 0.4, label=label)
        visible = (times_s >= shown_s[0]) & (times_s <= shown_s[1])
        ax.plot(*way[visible].T, color=colour, linewidth=3 if few else 1.5)
        arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 20 if few else 8}
        arrow |= {"shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tuple(way[-1]), tuple(way[-3]), arrowprops=arrow, annotation_clip=False)
    if found.visible.any():
        ax.plot([], [], color="0.3", linewidth=3, label="visible")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1.08, 1), frameon=False, fontsize="small")
    ax.set_title(f"{_count(found)} over {as_text(station.name)}")
    return ax


def timeline(
    found: Passes, ax: "Axes | None" = None, *, time_zone: str | dt.tzinfo = "UTC"
) -> "Axes":
    """A row for each station, with a bar for each pass. Up to eight objects have a lane each.

    Args:
        found: The passes.
        ax: Axes to draw on; by default new ones.
        time_zone: A name such as "Europe/Berlin", or "local".

    Returns:
        The axes.

    Example:
        >>> fp.plot.timeline(found).figure.savefig("timeline.png")  # doctest: +SKIP
    """
    from matplotlib import dates

    names, zone = [station.name for station in _checked(found).stations], time_zone_of(time_zone)
    ax = axes_or_new(ax, timeline_size(found))
    rows = np.argsort(names)[np.searchsorted(np.sort(names), found.station)]
    ids, firsts, owners = np.unique(found.id, return_index=True, return_inverse=True)
    lanes = max(min(len(ids), _LANES), 1)
    heights = rows + 0.8 * ((owners % lanes + 0.5) / lanes - 0.5)
    start, day = dates.date2num(found.start), 86400.0
    spans = start + np.column_stack([found.rise_s, found.set_s]) / day
    groups = {f"{len(ids):,} objects": np.ones(len(found), bool)}
    if len(ids) <= _LANES:
        groups = {
            label_of(id, found.name[k]): found.id == id for id, k in zip(ids, firsts, strict=True)
        }
    for k, (label, own) in enumerate(groups.items()):
        # An outline keeps a pass of minutes in sight on an axis of days.
        x, y = spans[own][:, [0, 1, 1, 0]], heights[own, None] + np.r_[-1, -1, 1, 1] * 0.3 / lanes
        ax.add_collection(_bars(np.stack([x, y], axis=-1), f"C{k}", label, len(ids) > _LANES))
    locator = dates.AutoDateLocator(tz=zone)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    ax.set_yticks(range(len(names)), list(map(as_text, names)))
    ax.set_yticks(np.arange(len(names)) + 0.5, minor=True)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(axis="y", which="minor", color="0.9")
    ax.set(xlim=(start, start + found.duration_s / day), ylim=(len(names) - 0.5, -0.5))
    ax.set(xlabel=f"time ({zone})", title=_count(found))
    if len(found):
        legend_beside(ax)
    return ax


def timeline_size(found: Passes) -> tuple[float, float]:
    return 9, min(2.5 + 0.25 * len(found.stations), 40)


def _bars(corners: Any, colour: str, label: str, is_crowd: bool) -> Any:
    from matplotlib.collections import PolyCollection

    alpha = 0.4 if is_crowd else 1.0
    return PolyCollection(corners, color=colour, linewidth=0.5, label=label, alpha=alpha)


def _draw_compass(ax: Any, station: Station) -> None:
    rim = 90 - min(station.min_elevation_deg, 0)
    ax.set_theta_zero_location("N")
    ax.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    ax.set_rgrids([30, 60], ["60°", "30°"], color="0.4")
    ax.set_rlim(0, rim)
    azimuths = np.linspace(0, 360, 1441)
    ax.fill_between(np.radians(azimuths), 90 - limit_deg(station, azimuths), rim, color="0.9")


def _count(found: Passes) -> str:
    return "1 pass" if len(found) == 1 else f"{len(found):,} passes"


def _checked(found: Any) -> Passes:
    if not isinstance(found, Passes):
        raise InputError(f"found is a {type(found).__name__}; give what fp.passes returns.")
    return found


def _only_station(found: Passes) -> Station:
    seen = [station for station in found.stations if station.name in found.station]
    if len(seen) > 1:
        raise InputError(
            f"a sky chart is for one station, and these passes are over {len(seen)}. Choose one, "
            f"as with found[found.station == {seen[0].name!r}]."
        )
    if len(found) > _MOST_TRACKS:
        raise InputError(
            f"{len(found):,} passes are too many for a sky chart, which takes {_MOST_TRACKS}. "
            "Choose fewer objects, the visible passes or a shorter span."
        )
    return (seen or found.stations)[0]
