"""Located: what results at common times and on grids have in common."""

import abc
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats
from fastprop._base.data_frames import data_frame
from fastprop._catalog.elements import Elements
from fastprop._catalog.views import STATE_NAMES, covariance_columns
from fastprop._frames.station import Station, checked_station
from fastprop._io.write import dispatch
from fastprop._io.write.layout import STATUS_NAMES, Block, DerivedColumns, Layout
from fastprop._report.report import SET_EPOCH, Report, record_of
from fastprop._trajectories.derived import ELEMENTS, GEODETIC, write_options
from fastprop._trajectories.look_angles import LookAngles, look_angles_of

_BYTES_PER_TABLE_ROW = 300  # with the copy that pandas makes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Located(Report, abc.ABC):
    """A result that has states. Its coordinates are shaped like `states[..., 0]`, and read-only."""

    states: Floats
    times_s: Floats

    _caches = ("_geodetic", "_elements")

    @property
    def latitude_deg(self) -> Floats:
        """Geodetic latitude, north positive."""
        return self._geodetic[0]

    @property
    def longitude_deg(self) -> Floats:
        """Longitude from -180 to 180, east positive."""
        return self._geodetic[1]

    @property
    def height_km(self) -> Floats:
        """Height above the WGS-84 ellipsoid."""
        return self._geodetic[2]

    @property
    def elements(self) -> Elements:
        """Osculating Keplerian elements in `frame`; for "itrf", which turns, in TEME."""
        return Elements(*self._elements)

    def look_angles(self, station: Station, *, refraction: bool = False) -> LookAngles:
        """Where a station sees each state, whether it is above the horizon or not.

        Args:
            station: The place.
            refraction: Lift the elevation as a standard atmosphere does for light.

        Returns:
            Azimuth, elevation, range, range rate, right ascension and declination.

        Example:
            >>> highest_deg = out.look_angles(fp.Station("Munich", 48.1, 11.6)).elevation_deg.max()
        """
        station, refraction = checked_station(station), checks.flag(refraction, "refraction")
        checks.require_memory(self.states.nbytes, "The look angles", "Ask for fewer states.")
        return look_angles_of(self._layout, self.states, self.times_s, station, refraction)

    def save(
        self,
        path: dispatch.Destination,
        *,
        elements: bool = False,
        geodetic: bool = False,
        conforming: bool = False,
    ) -> None:
        """Write the states, in km and km/s, to a file.

        Args:
            path: It ends in .npz, .csv, .oem or .zarr. "-" is CSV on standard output.
            elements: Add the Keplerian elements to a CSV file.
            geodetic: Add latitude, longitude and height to a CSV file.
            conforming: Keep an OEM to the letter of the standard: states in TEME are turned into
                the GCRF, and OBJECT_ID is the international designator.

        Example:
            >>> out.save("states.csv", elements=True)
        """
        options, layout = write_options(elements, geodetic, conforming), self._layout
        dispatch.write(path, layout, [self._block(layout)], options)

    def to_xarray(self) -> Any:
        """An xarray.Dataset that shares these arrays.

        `states` is (object, time, component), or on a grid (segment, node, component).
        """
        return dispatch.dataset(self._layout, self._block(self._layout))

    def to_pandas(self, *, elements: bool = False, geodetic: bool = False) -> Any:
        """The states as a table, with a row for each object and time.

        Args:
            elements: Add the Keplerian elements.
            geodetic: Add latitude, longitude and height.

        Returns:
            A pandas.DataFrame with the columns of the CSV file, in km, km/s, s and degrees.

        Example:
            >>> out.to_pandas(geodetic=True).groupby("name").height_km.min()
        """
        derived, layout = write_options(elements, geodetic).derived, self._layout
        checks.require_memory(
            _BYTES_PER_TABLE_ROW
            * (1 + len(derived) + 2 * layout.has_covariance)
            * layout.state_count,
            f"A table of {layout.state_count:,} states",
            "Ask for fewer states, or use to_xarray(), which copies none.",
        )
        owner = np.repeat(np.arange(len(self.ids)), np.diff(layout.offsets) * layout.width)
        states = self.states.reshape(-1, 6)
        times_s = np.broadcast_to(self.times_s, self.states.shape[:2]).ravel()
        ended = np.isnan(states[:, 0])
        table = {
            "id": self.ids[owner],
            "name": self.names.astype(object)[owner],
            "epoch_utc": time.tai_to_utc(time.after(layout.starts[owner], times_s)),
            "frame": np.full(len(owner), self.frame, object),
            **dict(zip(STATE_NAMES, states.T, strict=True)),
            "t_s": times_s,
            "status": np.array(STATUS_NAMES, object)[np.where(ended, self.status[owner], 0)],
            "end_s": np.where(ended, self.end_s[owner], np.nan),
        }
        if layout.grid:
            row, node = np.divmod(np.arange(len(owner)), layout.width)
            table |= {"segment": row - layout.offsets[owner], "node": node}
        for columns in derived:
            table |= dict(zip(columns.names, map(np.ravel, self._derive(columns)), strict=True))
        if (epochs := record_of(self).epochs) is not None:
            table[SET_EPOCH] = time.tai_to_utc(epochs)[owner]
        matrices, sources = self._block(layout).covariance, layout.covariance_source
        if matrices is not None and sources is not None:
            table |= covariance_columns(matrices.reshape(-1, 6, 6), sources.astype(object)[owner])
        return data_frame(table)

    def _block(self, layout: Layout) -> Block:
        return layout.whole(self.states, self.times_s)

    @property
    @abc.abstractmethod
    def _layout(self) -> Layout:
        """How the states are arranged."""

    @functools.cached_property
    def _geodetic(self) -> Floats:
        checks.require_memory(
            self.states.nbytes / 2, "Latitudes, longitudes and heights", "Ask for fewer states."
        )
        return self._derive(GEODETIC)

    @functools.cached_property
    def _elements(self) -> Floats:
        checks.require_memory(self.states.nbytes * 7 / 6, "The elements", "Ask for fewer states.")
        return self._derive(ELEMENTS)

    def _derive(self, columns: DerivedColumns) -> Floats:
        rows = slice(0, len(self.states))
        values = columns.compute(self._layout, rows, self.states, self.times_s)
        values.setflags(write=False)
        return values
