"""The sieves for primaries: which objects cannot meet one in a window, and need no segments in it.

By radius: two objects are at least as far apart as their radii differ, so an object's bounds on its
radius have to come within the threshold of a primary's. By time and plane: an object stays near an
ellipse, so a primary has to come near that ellipse just as the object passes there.
"""

import functools
import math

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.base import BOUNDED_SPANS, Propagator, RadiusBounds
from fastprop._propagators.propagation import Propagation
from fastprop.kernels.analytic import ellipses
from fastprop.kernels.chebyshev import radii
from fastprop.kernels.chebyshev.segments import ChebyshevSegments
from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.schedule import OK

_MARGIN_KM = 0.01  # for the difference between an object's own states and its segments
_STEP_S = 150.0  # over which a low orbit is within 25 km of its chord
_AXES_RAD_S = 1e-10  # precession and nutation turn TEME slower than this
# With more primaries nearly every object comes near one, and fewer objects are not worth a kernel.
_MOST_PRIMARIES, _LEAST_OBJECTS = 64, 200
_OBJECTS_PER_TASK = 2000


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


class Paths:
    """The primaries' paths through a window, as chords."""

    def __init__(self, window: WindowSegments, places: Ints, threshold_km: float) -> None:
        self.edges_s = np.linspace(window.low, window.high, BOUNDED_SPANS + 1)
        span_s = (window.high - window.low) / BOUNDED_SPANS
        steps = math.ceil(span_s / _STEP_S)
        self._step_s, self._reach_km = span_s / steps, threshold_km + _MARGIN_KM
        places = places[np.diff(window.segments.first)[places] > 0]
        times_s = np.linspace(self.edges_s[:-1], self.edges_s[1:], steps + 1).T.copy()
        self._steps = np.empty((len(places), steps + 1, ellipses.STEP_ROWS, BOUNDED_SPANS))
        ellipses.primary_steps(window.segments, window.curvature, places, times_s, self._steps)

    def reach(self, others: Propagation, pool: WorkerPool, objects: Ints) -> Bools:
        """Whether each of some objects may come within the threshold of a primary."""
        # The paths go into the axes that the others have in the middle of the window.
        steps, position = self._steps.copy(), slice(ellipses.BEGIN, ellipses.BEGIN + 3)
        steps[:, :, position] = others.rotation(self.edges_s.mean()) @ steps[:, :, position]
        turn = _AXES_RAD_S * np.ptp(self.edges_s)
        reach_km = self._reach_km + turn * steps[:, :, ellipses.RADIUS].max(initial=0.0)
        tasks = pool.threads * math.ceil(len(objects) / (pool.threads * _OBJECTS_PER_TASK))
        test = functools.partial(self._may_meet, others.propagator, steps, reach_km)
        return np.concatenate(pool.map(test, np.array_split(objects, tasks)))

    def _may_meet(self, others: Propagator, steps: Floats, reach_km: float, objects: Ints) -> Bools:
        near = np.ones(len(objects), bool)
        if (rows := others.take(objects).ellipses(self.edges_s)) is not None:
            ellipses.may_meet(rows, steps, self._step_s, reach_km, near)
        return near


class Secondaries:
    """Objects whose propagator bounds their radius, and keeps nothing from window to window."""

    def __init__(self, propagation: Propagation, edges_s: Floats) -> None:
        self.propagation, self._edges_s = propagation, edges_s
        self._bounds, self._first_window = RadiusBounds(np.zeros(0), np.zeros(0)), -1

    def near(
        self, number: int, window: WindowSegments, places: Ints, reach_km: float, pool: WorkerPool
    ) -> Ints:
        """Those that may meet a primary in a window, or may end in it, which has to be reported.

        The window has this `number` among the edges, and holds the primaries at `places`.
        """
        bounds = self._bounds_in(number)
        near = Shells.of(window.segments, places, reach_km).reach(bounds)
        near &= self.propagation.at_start.status == OK
        lasting = np.flatnonzero(near & np.isfinite(bounds.highest_km))
        if len(places) <= _MOST_PRIMARIES and len(lasting) >= _LEAST_OBJECTS:
            near[lasting] = Paths(window, places, reach_km).reach(self.propagation, pool, lasting)
        return np.flatnonzero(near)

    def _bounds_in(self, number: int) -> RadiusBounds:
        first = number - number % BOUNDED_SPANS
        if first != self._first_window:
            edges_s = self._edges_s[first : first + BOUNDED_SPANS + 1]
            self._bounds = self.propagation.propagator.radius_bounds(edges_s)
            self._first_window = first
        return RadiusBounds(*(limits[:, number - first] for limits in self._bounds))
