"""Trajectories: the states of some objects at common times."""

from dataclasses import dataclass

from . import _time
from ._checks import Floats
from ._report import Report


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trajectories(Report):
    """`states` is (objects, times, 6) in km and km/s, and NaN once an object has ended."""

    states: Floats
    times_s: Floats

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
