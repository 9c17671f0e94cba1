"""Where objects go: orbits in space, and tracks over the ground."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Floats
from fastprop._base.constants import EARTH_RADIUS_KM
from fastprop._base.errors import InputError
from fastprop.plot._style import axes_or_new, draw_objects
from fastprop.plot._tracks import Result, checked, tracks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def orbits(result: Result, ax: "Axes | None" = None, *, ids: ArrayLike | None = None) -> "Axes":
    """Positions in 3-D, in the result's frame and to scale with the Earth. One time gives dots.

    Args:
        result: What `propagate`, `propagate_grid` or `Ephemeris.at` returns.
        ax: Matplotlib axes made with `projection="3d"`. By default those of a new figure.
        ids: The objects to draw. By default all.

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

    Args:
        result: What `propagate`, `propagate_grid` or `Ephemeris.at` returns.
        ax: The matplotlib axes to draw on. By default those of a new figure.
        ids: The objects to draw. By default all.

    Returns:
        The axes, in degrees east and north.

    Example:
        >>> out = fp.propagate(fp.example_catalog(), range(0, 86400, 60))
        >>> ax = fp.plot.ground_track(out, ids=[45534])
    """
    places = np.stack([checked(result).longitude_deg, result.latitude_deg], axis=-1)
    tracks = tracks_of(result, places, ids)
    ax = axes_or_new(ax, (10, 4.3))
    lines = [_split_at_antimeridian(track.values) for track in tracks]
    draw_objects(ax, [track.label for track in tracks], lines)
    ax.set(xlabel="longitude (° east)", xticks=range(-180, 181, 60), xlim=(-180, 180))
    ax.set(ylabel="latitude (° north)", yticks=range(-90, 91, 30), ylim=(-90, 90), aspect="equal")
    ax.grid(alpha=0.3)
    return ax


def _split_at_antimeridian(places: Floats) -> Floats:
    """A track that runs off one edge of the map and on from the other, with a gap between."""
    after = np.flatnonzero(abs(np.diff(places[:, 0])) > 180) + 1
    turn = np.outer(np.sign(places[after - 1, 0]), [360, 0])
    detours = np.stack([places[after] + turn, turn * np.nan, places[after - 1] - turn], axis=1)
    return np.insert(places, np.repeat(after, 3), detours.reshape(-1, 2), axis=0)
