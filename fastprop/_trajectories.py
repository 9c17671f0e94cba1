"""Trajectories: the states of some objects at common times."""

from dataclasses import dataclass
from typing import Any

from . import _time
from ._checks import Floats
from ._geodetic import Located
from .formats import writers
from .formats.layout import Layout


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trajectories(Located):
    """`states` is (objects, times, 6) in km and km/s, and NaN once an object has ended."""

    @property
    def position_km(self) -> Floats:
        return self.states[..., :3]

    @property
    def velocity_km_s(self) -> Floats:
        return self.states[..., 3:]

    @property
    def times(self) -> _time.Dates:
        """The times as datetime64 in UTC; with start="epoch", a row of them an object."""
        return _time.tai_to_utc(_time.after(self._starts[..., None], self.times_s))

    def save(self, path: writers.Destination) -> None:
        """Write a .npz, .csv, .oem or .zarr, as the path ends. "-" is CSV on standard output."""
        writers.write(path, self._layout, [self._layout.whole(self.states, self.times_s)])

    def to_xarray(self) -> Any:
        """An xarray.Dataset that shares these arrays; `states` is (object, time, component)."""
        return writers.dataset(self._layout, self._layout.whole(self.states, self.times_s))

    @property
    def _layout(self) -> Layout:
        return Layout.at_times(self, self.times_s)
