"""Where objects go: orbits in space, and tracks over the ground."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Bools, Floats
from fastprop._base.constants import EARTH_RADIUS_KM, EARTH_RATE_RAD_S
from fastprop._base.errors import InputError, warn
from fastprop._base.lists import AND_MORE, first_few
from fastprop.plot._style import axes_or_new, draw_objects
from fastprop.plot._tracks import Result, Track, checked, plain_label, tracks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_HOP_DEG = 45.0  # beyond it, a straight line on the map is far from the track


def orbits(result: Result, ax: "Axes | None" = None, *, ids: ArrayLike | None = None) -> "Axes":
    """Positions in 3-D, in the result's frame and to scale with the Earth. One time gives dots.

    Args:
        result: What `propagate`, `propagate_grid` or `Ephemeris.at` returns.
        ax: Matplotlib axes made with `projection="3d"`. By default those of a new figure.
        ids: The objects to draw, by number, name or designator. By default all.

    Returns:
        The axes, in km.

    Example:
        >>> out = fp.propagate(fp.example_catalog(), range(0, 86400, 60))
        >>> ax = fp.plot.orbits(out)
    """
    tracks = tracks_of(result, checked(result).states[..., :3], ids)
    space: Any = axes_or_new(ax, (9, 5.5), projection="3d")
    if space.name != "3d":
        raise InputError('ax is flat; make it with figure.add_subplot(projection="3d").')

    east, south = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(0, np.pi, 13))
    globe = np.array([np.cos(east) * np.sin(south), np.sin(east) * np.sin(south), np.cos(south)])
    space.plot_wireframe(*(EARTH_RADIUS_KM * globe), color="0.6", linewidth=0.3)
    draw_objects(space, [track.label for track in tracks], [track.values for track in tracks])

    extents_km = [np.nanmax(abs(track.values), initial=0) for track in tracks]
    reach = max([EARTH_RADIUS_KM, *extents_km])
    for axis in "xyz":
        space.set(**{f"{axis}lim": (-reach, reach), f"{axis}label": f"{result.frame} {axis} (km)"})
        getattr(space, f"{axis}axis").labelpad = 10
    space.set_box_aspect((1, 1, 1), zoom=0.9)
    space.locator_params(nbins=4)
    space.tick_params(labelsize="small")
    return space


def ground_track(
    result: Result, ax: "Axes | None" = None, *, ids: ArrayLike | None = None
) -> "Axes":
    """Geodetic latitude against longitude, on a bare graticule. One time gives dots.

    Points that lie more than 45° of track apart are not joined; a note and a warning say so.

    Args:
        result, ax, ids: As for `altitude`.

    Returns:
        The axes, in degrees east and north.

    Example:
        >>> out = fp.propagate(fp.example_catalog(), range(0, 86400, 60))
        >>> ax = fp.plot.ground_track(out, ids=[45534])
    """
    columns = [checked(result).longitude_deg, result.latitude_deg, _ground_rate_deg_s(result)]
    tracks = tracks_of(result, np.stack(columns, axis=-1), ids)
    ax = axes_or_new(ax, (10, 4.3))
    lines, coarse = [], []
    for track in tracks:
        gaps = np.flatnonzero(_hops_too_far(track)) + 1
        lines.append(_split_at_antimeridian(np.insert(track.values[:, :2], gaps, np.nan, axis=0)))
        if len(gaps):
            coarse.append(track)
    draw_objects(ax, [track.label for track in tracks], lines, dotted=bool(coarse))
    if coarse:
        _say_too_coarse(ax, coarse)
    ax.set(xlabel="longitude (° east)", xticks=range(-180, 181, 60), xlim=(-180, 180))
    ax.set(ylabel="latitude (° north)", yticks=range(-90, 91, 30), ylim=(-90, 90), aspect="equal")
    ax.grid(alpha=0.3)
    return ax


def _ground_rate_deg_s(result: Result) -> Floats:
    """How fast the point under each object moves, as an angle at the Earth's centre."""
    r, v = result.states[..., :3], result.states[..., 3:]
    if result.frame != "itrf":
        v = v - np.cross([0, 0, EARTH_RATE_RAD_S], r)
    return np.degrees(np.linalg.norm(np.cross(r, v), axis=-1) / (r * r).sum(axis=-1))


def _hops_too_far(track: Track) -> Bools:
    """The rate finds whole orbits between near points, and the arc a perigee between slow ones."""
    longitude, latitude, rate = np.radians(track.values.T)
    sin, cos = np.sin(latitude), np.cos(latitude)
    cos_arc = sin[1:] * sin[:-1] + cos[1:] * cos[:-1] * np.cos(np.diff(longitude))
    swept = (rate[1:] + rate[:-1]) / 2 * np.diff(track.times_s)
    return np.maximum(np.arccos(cos_arc.clip(-1, 1)), swept) > np.radians(_LONGEST_HOP_DEG)


def _say_too_coarse(ax: "Axes", tracks: list[Track]) -> None:
    which = first_few(tracks, 1, lambda track: plain_label(track.label), rest=AND_MORE)
    note = f"too coarse to draw: points over {_LONGEST_HOP_DEG:g}° apart are not joined"
    ax.set_title(note, loc="right", fontsize="small")
    warn(
        f"the ground track of {which} is {note}. Propagate with a shorter step, such as 60 s for "
        "a low orbit."
    )


def _split_at_antimeridian(places: Floats) -> Floats:
    """A track that runs off one edge of the map and on from the other, with a gap between."""
    after = np.flatnonzero(abs(np.diff(places[:, 0])) > 180) + 1
    turn = np.outer(np.sign(places[after - 1, 0]), [360, 0])
    detours = np.stack([places[after] + turn, turn * np.nan, places[after - 1] - turn], axis=1)
    return np.insert(places, np.repeat(after, 3), detours.reshape(-1, 2), axis=0)
