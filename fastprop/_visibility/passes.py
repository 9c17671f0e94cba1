"""passes: when objects are above stations."""

import functools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats
from fastprop._base.errors import InputError
from fastprop._base.pickling import public
from fastprop._catalog.catalog import Catalog
from fastprop._forces.model import Forces
from fastprop._frames.station import (
    Station,
    axes_of,
    azimuth_deg,
    checked_station,
    direction_deg,
    mask_all_round,
    place_of,
    refracted_deg,
    refraction_deg,
)
from fastprop._io.write.dispatch import Destination, extension_of
from fastprop._io.write.event_tables import Table
from fastprop._io.write.icalendar import Entry, write_calendar
from fastprop._parallel.threads import Progress
from fastprop._propagators.defaults import DEFAULT_FORCES
from fastprop._propagators.methods import MethodChoice
from fastprop._visibility.search import Fields, Kernel, Run, Search
from fastprop._visibility.spans import Spans
from fastprop.kernels.chebyshev.segments import NODES
from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.visibility import passes as row
from fastprop.kernels.visibility import sky
from fastprop.kernels.visibility.findings import IS_CUT, TARGET

ENDINGS = (".csv", ".json", ".ics")
_TWILIGHTS_DEG = {"civil": 6.0, "nautical": 12.0, "astronomical": 18.0}


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Passes(Spans):
    """Passes in order of their rise, as `passes` returns them.

    As in any Report, `ids`, `status` and `end_s` are of all the objects that were searched. The
    arrays below have one entry a pass. Index it with a mask, a slice or positions for some of them.

    Attributes:
        id, name, station: The object, and the station's name.
        rise_s, culmination_s, set_s: Seconds from the start. The culmination is the highest point.
        rise_azimuth_deg, culmination_azimuth_deg, set_azimuth_deg: From north through east.
        max_elevation_deg, min_range_km: The extremes between the rise and the set.
        visible: Whether the object is at some time out of the umbra while the station is dark.
        visible_from_s, visible_until_s: The first and the last such time, or NaN.
        cut_at_start, cut_at_end: Whether the object is already up at the start, or still up when
            the span or the object ends. That time then stands for the rise or the set.
        stations: The stations that were searched.
        duration_s: The span that was searched, in seconds.

    Example:
        >>> best = found[found.visible].sorted_by("max_elevation_deg", descending=True)[:5]
    """

    _target: NDArray[np.int32]  # per pass: its place in `stations`
    rise_s: Floats
    culmination_s: Floats
    set_s: Floats
    rise_azimuth_deg: Floats
    culmination_azimuth_deg: Floats
    set_azimuth_deg: Floats
    max_elevation_deg: Floats
    min_range_km: Floats
    visible_from_s: Floats
    visible_until_s: Floats
    stations: tuple[Station, ...]

    _caches = (*Spans._caches, "station")
    _columns = (
        *("rise_s", "culmination_s", "set_s"),
        *("rise_azimuth_deg", "culmination_azimuth_deg", "set_azimuth_deg"),
        *("max_elevation_deg", "min_range_km", "visible", "visible_from_s", "visible_until_s"),
    )

    @functools.cached_property
    def station(self) -> NDArray[np.str_]:
        """The name of each pass's station."""
        return np.array([station.name for station in self.stations])[self._target]

    @property
    def visible(self) -> Bools:
        """Whether the object is at some time sunlit while the station is dark."""
        return ~np.isnan(self.visible_from_s)

    @property
    def rise(self) -> time.Dates:
        """The rise as datetime64 in UTC."""
        return self._dates(self.rise_s)

    @property
    def culmination(self) -> time.Dates:
        """The culmination as datetime64 in UTC."""
        return self._dates(self.culmination_s)

    @property
    def set(self) -> time.Dates:
        """The set as datetime64 in UTC."""
        return self._dates(self.set_s)

    def save(self, path: Destination) -> None:
        """Write the passes to a file.

        Args:
            path: A name that ends in .json, which `open_result` reads back, in .csv, or in .ics for
                a calendar; "-" is CSV on standard output. Beside NAME.csv goes NAME.ended.csv.
        """
        if extension_of(path, ENDINGS) == ".ics":
            write_calendar(path, len(self), self._entries())
        else:
            super().save(path)

    def _entries(self) -> Iterable[Entry]:
        rises, tops, sets = self.rise, self.culmination, self.set
        visible = self._dates(np.column_stack([self.visible_from_s, self.visible_until_s]))
        cut_at_start = self.cut_at_start
        for k in range(len(self)):
            station, top = self.stations[self._target[k]], np.datetime_as_string(tops[k], "s")
            lines = [
                f"Object {self.id[k]}",
                f"{'Already up' if cut_at_start[k] else 'Rises'} at azimuth "
                f"{self.rise_azimuth_deg[k]:.0f}°",
                f"Highest at {top}Z, at azimuth {self.culmination_azimuth_deg[k]:.0f}°",
                f"{'Still up' if self.cut_at_end[k] else 'Sets'} at azimuth "
                f"{self.set_azimuth_deg[k]:.0f}°",
                f"Least range {self.min_range_km[k]:,.0f} km",
            ]
            title = f"{self.name[k] or self.id[k]}, {self.max_elevation_deg[k]:.0f}°"
            if not np.isnat(visible[k, 0]):
                title += ", visible"
                lines.append(
                    "Visible from {}Z to {}Z".format(*np.datetime_as_string(visible[k], "s"))
                )
            place = station.name, station.latitude_deg, (station.longitude_deg + 180) % 360 - 180
            yield Entry(f"{self.id[k]} {station.name}", rises[k], sets[k], title, lines, *place)

    def _summary_lines(self) -> list[tuple[str, str]]:
        limits = sorted({station.min_elevation_deg for station in self.stations})
        limit = f"{limits[0]:g}" + (f" to {limits[-1]:g}" if limits[1:] else "")
        words = self.stations[0].name if len(self.stations) == 1 else f"{len(self.stations):,}"
        words += f", above {limit} deg" + " and a mask" * any(one.mask for one in self.stations)
        words += f", {'with' if self.settings['refraction'] else 'without'} refraction"
        dark = f"the Sun is {self.settings['twilight_deg']:g} deg or more below the horizon"
        return [("stations", words), ("visible", f"{self.visible.sum():,}: sunlit while {dark}")]

    def _stations(self) -> tuple[Station, ...]:
        return self.stations

    def _labels(self) -> Table:
        return super()._labels() | {"station": self.station}


def passes(
    catalog: Catalog,
    stations: Station | Iterable[Station],
    duration_s: time.Duration,
    *,
    start: time.Instant | None = None,
    twilight: str | float = "civil",
    refraction: bool = False,
    method: MethodChoice = "auto",
    forces: Forces | str = DEFAULT_FORCES,
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
    history: str | None = None,
) -> Passes:
    """Find every pass of the objects over the stations.

    Args:
        catalog: The objects.
        stations: One `Station` or several, each with a name of its own.
        duration_s: The span, in seconds or as text such as "1d".
        start: The instant at which the span begins, or "now"; by default the latest epoch.
        twilight: A station is dark when the Sun's centre is so many degrees below its horizon.
            "civil" is 6, "nautical" 12 and "astronomical" 18.
        refraction: Take elevations and their limits as seen through a standard atmosphere.
        method, forces, threads, progress, history: As for `screen`.
        client: A Dask client, whose workers share the objects.

    Returns:
        The passes in order of their rise, and the objects that ended.

    Raises:
        InputError: If an argument is invalid, or the passes would not fit in memory.

    Example:
        >>> import fastprop as fp
        >>> site = fp.Station("Munich", 48.1, 11.6, 520, min_elevation_deg=10)
        >>> found = fp.passes(fp.example_catalog(), site, "1d")
        >>> bool((found.max_elevation_deg >= 10).all())
        True
    """
    sites, twilight_deg = _checked_stations(stations), checked_twilight(twilight)
    refraction = checks.flag(refraction, "refraction")
    run = Run.of(catalog, duration_s, "itrf", start, method, forces, threads, client, history)
    tables = station_tables(sites, refraction)
    heights_m = np.array([site.height_m for site in sites]) if refraction else None
    search = _PassSearch(run.options, run.span_s, *tables, twilight_deg, heights_m)
    found, outcome = search.run(run.columns, progress, client)
    report = run.report(outcome, twilight_deg=twilight_deg, refraction=refraction)
    return Passes(stations=sites, **(report | found))


def checked_twilight(twilight: Any) -> float:
    if isinstance(twilight, str) and twilight.strip().lower() in _TWILIGHTS_DEG:
        return _TWILIGHTS_DEG[twilight.strip().lower()]
    try:
        return checks.number(twilight, "twilight", 0, 90)
    except InputError:
        raise InputError(
            f"twilight is {checks.shown(twilight)}; give {', '.join(_TWILIGHTS_DEG)}, or how many "
            "degrees the Sun must be below the horizon, from 0 to 90."
        ) from None


def _checked_stations(stations: Any) -> tuple[Station, ...]:
    if isinstance(stations, str) or not isinstance(stations, Iterable):
        return (checked_station(stations, "stations"),)
    sites = tuple(checked_station(one, f"stations[{k}]") for k, one in enumerate(stations))
    if not sites:
        raise InputError("stations is empty; give one Station or more.")
    name, count = Counter(site.name for site in sites).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} stations are called {checks.shown(name)}, so their passes could not be told "
            "apart. Give each a name of its own."
        )
    return sites


def station_tables(stations: tuple[Station, ...], refraction: bool) -> tuple[Floats, Floats]:
    """The kernel's rows of stations, and its table of masks. Their elevations are geometric."""
    rows, masks, points = np.zeros((len(stations), sky.STATION_COLUMNS)), [np.zeros((0, 2))], 0
    for station, own in zip(stations, rows, strict=True):
        least = station.min_elevation_deg
        own[sky.PLACE : sky.SINE] = np.r_[place_of(station), axes_of(station).ravel()]
        own[sky.MASK_FIRST] = points
        if station.mask:
            mask = mask_all_round(station)
            least = max(least, mask[:, 1].min())
            if refraction:  # which bends the lines between the points
                between = np.setdiff1d(np.arange(mask[0, 0], mask[-1, 0], 0.5), mask[:, 0])
                mask = np.r_[mask, np.column_stack([between, np.interp(between, *mask.T)])]
                mask = mask[np.argsort(mask[:, 0], kind="stable")]
                mask[:, 1] -= refraction_deg(mask[:, 1], station.height_m)
            masks.append(np.radians(mask))
            points += len(mask)
        own[sky.MASK_END] = points
        least -= refraction * float(refraction_deg(least, station.height_m))
        own[sky.SINE] = np.sin(np.radians(max(least, -90.0)))
    return rows, np.concatenate(masks)


@dataclass(frozen=True)
class _PassSearch(Search):
    stations: Floats
    masks: Floats
    twilight_deg: float
    heights_m: Floats | None  # for refraction

    columns_per_row = row.COLUMNS

    @property
    def targets(self) -> int:
        return len(self.stations)

    def kernel_for(self, window: WindowSegments) -> Kernel:
        heavens, nights = self.sky(window), np.empty((self.targets, sky.MOST_SPANS, 2))
        sine = -np.sin(np.radians(self.twilight_deg))
        sky.find_nights(heavens, window.high, self.stations, sine, nights, np.empty((2, NODES)))
        return functools.partial(
            row.find_passes, window, self.stations, self.masks, nights, heavens
        )

    def fields(self, rows: Floats) -> Fields:
        found: Fields = {}
        for name, at in {"rise": row.RISE, "set": row.SET}.items():
            found[f"{name}_s"] = rows[:, at].copy()
            found[f"{name}_azimuth_deg"] = azimuth_deg(rows[:, at + 1], rows[:, at + 2])
        found["culmination_s"] = rows[:, row.TOP].copy()
        local = rows[:, row.TOP + 1 : row.TOP_UP + 1]  # east, north and up
        found["culmination_azimuth_deg"], highest = direction_deg(*local.T)
        if self.heights_m is not None:
            highest = refracted_deg(highest, self.heights_m[rows[:, TARGET].astype(np.int64)])
        return found | {
            "max_elevation_deg": highest,
            "min_range_km": rows[:, row.LEAST_RANGE].copy(),
            "visible_from_s": rows[:, row.VISIBLE_FROM].copy(),
            "visible_until_s": rows[:, row.VISIBLE_UNTIL].copy(),
            "cut_at_end": rows[:, IS_CUT] > 0,
        }
