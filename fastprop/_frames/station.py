"""Station: a place on the ground, what it can see, and how the air bends that."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import erfa
import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks
from fastprop._base.checks import Floats
from fastprop._base.constants import EARTH_RADIUS_KM, FLATTENING
from fastprop._base.errors import InputError, warn
from fastprop._base.pickling import Versioned, public

_LOWEST_M, _HIGHEST_M = -500.0, 9000.0  # the shore of the Dead Sea, and Everest
_SCALE_HEIGHT_M = 9100.0  # of the air's pressure


@public
@dataclass(frozen=True)
class Station(Versioned):
    """A place on the ground from which objects are seen.

    Args:
        name: What results call it.
        latitude_deg: Geodetic, on WGS-84, north positive.
        longitude_deg: East positive, from -180 to 360.
        height_m: Above the ellipsoid, in metres.
        min_elevation_deg: The least elevation at which an object is up. By default it is 0, or the
            lowest of the mask.
        mask: The horizon, as pairs of an azimuth and an elevation in degrees. Straight lines join
            them, round through north. An object has to clear the least elevation too.

    Example:
        >>> site = fp.Station("Munich", 48.1, 11.6, 520, min_elevation_deg=10)
    """

    name: str
    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0
    _: KW_ONLY
    min_elevation_deg: float = None  # type: ignore[assignment]
    mask: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(
                f"a station's name is {checks.shown(self.name)}; give its name first, as in "
                'fp.Station("Munich", 48.1, 11.6, 520).'
            )
        try:
            vars(self).update(self._checked())
        except InputError as error:
            raise InputError(f"station {checks.shown(self.name)}: {error}") from None
        if 0 < self.height_m < _HIGHEST_M / 1000 and self.height_m % 0.5:
            warn(
                f"station {checks.shown(self.name)}: height_m is {self.height_m:g}, which looks "
                f"like kilometres, but is taken as metres. If it is in km, give "
                f"{1000 * self.height_m:g}; if not, round it."
            )

    def _checked(self) -> dict[str, Any]:
        latitude = checks.number(self.latitude_deg, "latitude_deg")
        if abs(latitude) > 90:
            raise InputError(
                f"latitude_deg is {latitude:g}; give degrees from -90 to 90. Are the latitude and "
                "the longitude swapped?"
            )
        height = checks.number(self.height_m, "height_m")
        if not _LOWEST_M <= height <= _HIGHEST_M:
            raise InputError(
                f"height_m is {height:,.10g}, where there is no ground. Give metres above the "
                f"ellipsoid, from {_LOWEST_M:g} to {_HIGHEST_M:,g}: not feet, nor a distance from "
                "the Earth's centre."
            )
        mask = None if self.mask is None else _checked_mask(self.mask)
        least = self.min_elevation_deg
        if least is None:
            least = min(elevation for _, elevation in mask) if mask else 0.0
        return {
            "name": self.name.strip("\0"),  # which NumPy's strings drop
            "latitude_deg": latitude,
            "longitude_deg": checks.number(self.longitude_deg, "longitude_deg", -180, 360),
            "height_m": height,
            "min_elevation_deg": checks.number(least, "min_elevation_deg", -90, 90),
            "mask": mask,
        }


def _checked_mask(mask: Any) -> tuple[tuple[float, ...], ...]:
    points = checks.floats(list(mask.items()) if isinstance(mask, Mapping) else mask, "mask")
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError(
            f"mask has shape {points.shape}; give pairs of an azimuth and an elevation in degrees, "
            "such as [(0, 5), (90, 12), (200, 3)]."
        )
    for azimuth, elevation in points.tolist():
        checks.number(azimuth, "an azimuth of the mask", 0, 360)
        checks.number(elevation, "an elevation of the mask", -90, 90)
    return tuple(map(tuple, points[np.argsort(points[:, 0], kind="stable")].tolist()))


def checked_station(station: Any, name: str = "station") -> Station:
    if not isinstance(station, Station):
        raise InputError(
            f"{name} is {checks.shown(station)}; give a Station, such as "
            'fp.Station("Munich", 48.1, 11.6, 520) or one from fp.load_stations.'
        )
    return station


def place_of(station: Station) -> Floats:
    """Its position in the ITRF, km."""
    longitude, latitude = np.radians([station.longitude_deg, station.latitude_deg])
    return erfa.gd2gce(EARTH_RADIUS_KM, FLATTENING, longitude, latitude, station.height_m / 1000)


def axes_of(station: Station) -> Floats:
    """East, north and up in the ITRF, a row each."""
    longitude, latitude = np.radians([station.longitude_deg, station.latitude_deg])
    return erfa.rx(np.pi / 2 - latitude, erfa.rz(np.pi / 2 + longitude, np.eye(3)))


def limit_deg(station: Station, azimuth_deg: ArrayLike) -> Floats:
    """The elevation above which the station sees, at some azimuths from 0 to 360."""
    points = mask_all_round(station) if station.mask else np.array([[0.0, -90.0]])
    return np.maximum(np.interp(np.asarray(azimuth_deg), *points.T), station.min_elevation_deg)


def mask_all_round(station: Station) -> Floats:
    """The points of its mask, repeated so that they reach beyond a turn either side of north."""
    turns = [np.array(station.mask) + np.array([360.0 * turn, 0.0]) for turn in range(-2, 3)]
    return np.concatenate(turns)


def azimuth_deg(east: Floats, north: Floats) -> Floats:
    """From north through east, from 0 to 360."""
    return 180.0 + np.degrees(np.arctan2(-east, -north))


def direction_deg(east: Floats, north: Floats, up: Floats) -> tuple[Floats, Floats]:
    """Azimuth and elevation; or from y, x and z, right ascension and declination."""
    return azimuth_deg(east, north), np.degrees(np.arctan2(up, np.sqrt(east**2 + north**2)))


def refraction_deg(apparent_deg: ArrayLike, height_m: ArrayLike) -> Floats:
    """How much the air lifts what is seen at an elevation, by Bennett's formula for light.

    The air is at 10 °C, and 1,010 hPa at sea level. Below -1° the value at -1° holds.
    """
    seen = np.maximum(apparent_deg, -1.0)
    minutes = np.maximum(1 / np.tan(np.radians(seen + 7.31 / (seen + 4.4))), 0.0)
    return minutes / 60 * np.exp(-np.asarray(height_m) / _SCALE_HEIGHT_M)


def refracted_deg(elevation_deg: Floats, height_m: ArrayLike) -> Floats:
    """The apparent elevation of a geometric one."""
    apparent = elevation_deg
    for _ in range(12):  # each gains a factor of three or more
        apparent = elevation_deg + refraction_deg(apparent, height_m)
    return apparent
