"""Trajectories: the states of some objects at common times."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.pickling import public
from fastprop._io.write.layout import Block, Layout
from fastprop._report.report import record_of
from fastprop._trajectories.located import Located


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trajectories(Located):
    """`states` is (objects, times, 6) in km and km/s, and NaN once an object has ended.

    After a run with covariance=True, `covariance` is (objects, times, 6, 6) in the same units and
    frame, and `covariance_source` has "given", "given, repaired", "assumed" or "none" for each
    object. Otherwise both are None.
    """

    covariance: Floats | None = None
    covariance_source: NDArray[np.str_] | None = None

    @property
    def position_km(self) -> Floats:
        return self.states[..., :3]

    @property
    def velocity_km_s(self) -> Floats:
        return self.states[..., 3:]

    @property
    def times(self) -> time.Dates:
        """The times as datetime64 in UTC; with start="epoch", a row of them an object."""
        return time.tai_to_utc(time.after(record_of(self).starts[..., None], self.times_s))

    def _plain_state(self) -> dict[str, Any]:
        return {name: value for name, value in super()._plain_state().items() if value is not None}

    @property
    def _layout(self) -> Layout:
        return Layout.at_times(self, self.times_s, self.covariance_source)

    def _block(self, layout: Layout) -> Block:
        return layout.whole(self.states, self.times_s, self.covariance)
