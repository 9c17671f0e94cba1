"""crossings: the objects that cross a telescope's field."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import erfa
import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats
from fastprop._base.errors import warn
from fastprop._base.pickling import public
from fastprop._catalog.catalog import Catalog
from fastprop._forces.model import Forces
from fastprop._frames.rotations import itrf_to_gcrf
from fastprop._frames.station import Station, axes_of, checked_station, direction_deg, limit_deg
from fastprop._parallel.threads import Progress
from fastprop._propagators.defaults import DEFAULT_FORCES
from fastprop._propagators.methods import MethodChoice
from fastprop._visibility.passes import station_tables
from fastprop._visibility.search import Fields, Kernel, Run, Search
from fastprop._visibility.spans import Spans
from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.visibility import passes as row
from fastprop.kernels.visibility.findings import IS_CUT
from fastprop.kernels.visibility.sky import SINE

_LEAST_RADIUS_DEG = 1e-4


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Crossings(Spans):
    """Crossings in order of their entry, as `crossings` returns them. Index them as `Passes`.

    Attributes:
        id, name: The object.
        entry_s, closest_s, exit_s: Seconds from the start at which it enters the field, is nearest
            to its centre, and leaves.
        separation_deg: Its least angle from the centre.
        rate_deg_s: How fast it moves against the stars then.
        ra_deg, dec_deg, elevation_deg, range_km: Where it is then, as `look_angles` has it.
        sunlit: Whether it is out of the umbra at some time in the field.
        cut_at_start, cut_at_end: Whether it is already in the field at the start, or still in it
            when the span or the object ends. That time then stands for the entry or the exit.
        station: The telescope's place. `settings` has the field.
        duration_s: The exposure, in seconds.

    Example:
        >>> streaks = found[found.sunlit].sorted_by("separation_deg")
    """

    entry_s: Floats
    closest_s: Floats
    exit_s: Floats
    separation_deg: Floats
    rate_deg_s: Floats
    ra_deg: Floats
    dec_deg: Floats
    elevation_deg: Floats
    range_km: Floats
    sunlit: Bools
    station: Station

    _columns = (
        *("entry_s", "closest_s", "exit_s", "separation_deg", "rate_deg_s"),
        *("ra_deg", "dec_deg", "elevation_deg", "range_km", "sunlit"),
    )

    def _summary_lines(self) -> list[tuple[str, str]]:
        field = "{radius_deg:g} deg around RA {ra_deg:g}, Dec {dec_deg:g}".format_map(self.settings)
        lines = [
            ("field", f"{field}, from {self.station.name}"),
            ("sunlit", f"{self.sunlit.sum():,}"),
        ]
        if below := np.count_nonzero(self.elevation_deg < 0):
            lines.append(("flagged", f"{below:,} below the horizon"))
        return lines

    def _stations(self) -> tuple[Station, ...]:
        return (self.station,)


def crossings(
    catalog: Catalog,
    station: Station,
    duration_s: time.Duration,
    *,
    ra_deg: float,
    dec_deg: float,
    radius_deg: float,
    start: time.Instant | None = None,
    method: MethodChoice = "auto",
    forces: Forces | str = DEFAULT_FORCES,
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
    history: str | None = None,
) -> Crossings:
    """Find the objects that cross a round field, which follows the stars, during an exposure.

    Args:
        catalog: The objects.
        station: Where the telescope stands. A field below its least elevation or mask gives a
            warning, and its crossings are still listed.
        duration_s: The exposure, in seconds or as text such as "5min".
        ra_deg, dec_deg: The field's centre in the ICRS, in degrees.
        radius_deg: The angle from its centre to its edge, up to 90.
        start, method, forces, threads, progress, client, history: As for `passes`.

    Returns:
        The crossings in order of their entry, and the objects that ended.

    Example:
        >>> import fastprop as fp
        >>> site = fp.Station("Munich", 48.1, 11.6, 520)
        >>> crowd = fp.synthetic_catalog(2000)
        >>> found = fp.crossings(crowd, site, "5min", ra_deg=40, dec_deg=70, radius_deg=5)
        >>> bool((found.separation_deg <= 5).all())
        True
    """
    station = checked_station(station)
    field = {
        "ra_deg": checks.number(ra_deg, "ra_deg", -360, 360),
        "dec_deg": checks.number(dec_deg, "dec_deg", -90, 90),
        "radius_deg": checks.number(radius_deg, "radius_deg", _LEAST_RADIUS_DEG, 90),
    }
    run = Run.of(catalog, duration_s, "itrf", start, method, forces, threads, client, history)
    centre = erfa.s2c(*np.radians([field["ra_deg"], field["dec_deg"]]))
    _warn_if_hidden(run, station, centre)
    search = _CrossingSearch(run.options, run.span_s, station, centre, field["radius_deg"])
    found, outcome = search.run(run.columns, progress, client)
    del found["_target"]
    return Crossings(station=station, **(run.report(outcome, **field) | found))


def _warn_if_hidden(run: Run, station: Station, centre: Floats) -> None:
    times_s = np.linspace(0, min(run.span_s, time.DAY_S), 100)
    rotations = itrf_to_gcrf(time.after(run.options.start or 0, times_s))
    azimuth, elevation = direction_deg(*(axes_of(station) @ (centre @ rotations).T))
    if (hidden := elevation < limit_deg(station, azimuth)).any():
        k = hidden.argmax()
        warn(
            f"{times_s[k]:,.0f} s after the start the field's centre is at an elevation of "
            f"{elevation[k]:.1f} deg, which {station.name} cannot see. Its crossings are listed "
            "all the same. Check the start, which is in UTC, and that ra_deg is not in hours."
        )


@dataclass(frozen=True)
class _CrossingSearch(Search):
    """A crossing is a pass, with the field's centre for the zenith and no daylight."""

    station: Station
    centre: Floats
    radius_deg: float

    columns_per_row = row.COLUMNS

    @property
    def targets(self) -> int:
        return 1

    def kernel_for(self, window: WindowSegments) -> Kernel:
        stations, masks = station_tables((replace(self.station, mask=None),), refraction=False)
        stations[0, SINE] = np.cos(np.radians(self.radius_deg))
        nights, sky = np.array([[[window.low, window.high]]]), self.sky(window, self.centre)
        return functools.partial(row.find_passes, window, stations, masks, nights, sky)

    def fields(self, rows: Floats) -> Fields:
        local = rows[:, row.TOP + 1 : row.TOP_UP + 1]  # east, north and up
        rotations = itrf_to_gcrf(time.after(self.options.start or 0, rows[:, row.TOP]))
        sight = np.einsum("nij,kj,nk->ni", rotations, axes_of(self.station), local)
        ra_deg, dec_deg = direction_deg(sight[:, 1], sight[:, 0], sight[:, 2])
        return {
            "entry_s": rows[:, row.RISE].copy(),
            "closest_s": rows[:, row.TOP].copy(),
            "exit_s": rows[:, row.SET].copy(),
            "separation_deg": np.degrees(erfa.sepp(sight, self.centre)),
            "rate_deg_s": np.degrees(rows[:, row.TOP_RATE]),
            "ra_deg": ra_deg,
            "dec_deg": dec_deg,
            "elevation_deg": direction_deg(*local.T)[1],
            "range_km": np.linalg.norm(local, axis=1),
            "sunlit": ~np.isnan(rows[:, row.VISIBLE_FROM]),
            "cut_at_end": rows[:, IS_CUT] > 0,
        }
