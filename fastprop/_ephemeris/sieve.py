"""The sieve for primaries: which objects can be at a primary's distance from the Earth, and when.

Two objects are at least as far apart as their radii differ. So an object whose bounds on its radius
stay a threshold clear of every primary's, for the time of a window, needs no segments in it.
"""

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._propagators.base import BOUNDED_SPANS, RadiusBounds
from fastprop._propagators.propagation import Propagation
from fastprop.kernels.chebyshev import radii
from fastprop.kernels.chebyshev.segments import ChebyshevSegments
from fastprop.kernels.schedule import OK

_MARGIN_KM = 0.01  # for the difference between an object's own states and its segments


class Shells:
    """The radii within a threshold of some primary's."""

    def __init__(self, primaries: RadiusBounds, threshold_km: float) -> None:
        order, reach_km = np.argsort(primaries.lowest_km), threshold_km + _MARGIN_KM
        self._floors_km = primaries.lowest_km[order] - reach_km
        # The highest of the shells that begin below each floor.
        ceilings_km = np.r_[-np.inf, primaries.highest_km[order] + reach_km]
        self._ceilings_km = np.maximum.accumulate(ceilings_km)

    @classmethod
    def of(cls, segments: ChebyshevSegments, places: Ints, threshold_km: float) -> "Shells":
        """From the segments of the objects at `places`, whatever made them."""
        bounds = RadiusBounds(*np.empty((2, len(places))))
        radii.bound_radius(segments, places, *bounds)
        return cls(bounds, threshold_km)

    def reach(self, others: RadiusBounds) -> Bools:
        """Whether each of the others may enter a shell."""
        below = np.searchsorted(self._floors_km, others.highest_km, "right")
        return (self._ceilings_km[below] >= others.lowest_km) | np.isinf(others.highest_km)


class Secondaries:
    """Objects whose propagator bounds their radius, and keeps nothing from window to window."""

    def __init__(self, propagation: Propagation, edges_s: Floats) -> None:
        self.propagation, self._edges_s = propagation, edges_s
        self._bounds, self._first_window = RadiusBounds(np.zeros(0), np.zeros(0)), -1

    def near(self, shells: Shells, window: int) -> Ints:
        """Those that may meet a primary in a window, or may end in it, which has to be reported."""
        first = window - window % BOUNDED_SPANS
        if first != self._first_window:
            edges_s = self._edges_s[first : first + BOUNDED_SPANS + 1]
            self._bounds = self.propagation.propagator.radius_bounds(edges_s)
            self._first_window = first
        bounds = RadiusBounds(*(limits[:, window - first] for limits in self._bounds))
        return np.flatnonzero(shells.reach(bounds) & (self.propagation.at_start.status == OK))
