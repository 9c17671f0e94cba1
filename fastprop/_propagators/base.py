"""Propagator: a source of states for some objects."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._forces.total import ForceModel
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels.schedule import NOT_CONVERGED, Outcome, Schedule
from fastprop.kernels.simd.arrays import StopFlag
from fastprop.kernels.simd.lanes import WIDTH

Rows = Ints | slice
BOUNDED_SPANS = WIDTH  # the most that `radius_bounds` takes at once


class RadiusBounds(NamedTuple):
    """On distances from the Earth's centre. Where nothing is known they are 0 and infinity."""

    lowest_km: Floats
    highest_km: Floats


class Breakpoints(NamedTuple):
    """Times at which a trajectory is not smooth, in order of their object, then of time."""

    objects: Ints
    times_s: Floats


class Perigees(NamedTuple):
    """Per object: its perigees, where they are known before it is propagated."""

    time_s: Floats  # of any one of them
    mean_motion: Floats  # rad/s
    e: Floats


class Coverage(NamedTuple):
    """The spans in which a source knows some objects, in order of their object, then of time."""

    columns: Columns  # a row a span, from which the source makes its propagator
    owners: Ints
    spans: Ints  # (spans, 2) instants


@dataclass(frozen=True)
class Departure:
    """State vectors that are to leave t = 0 in one direction. Each array has a row an object."""

    forces: ForceModel
    frame_table: FrameTable
    direction: float
    states: Floats  # in TEME frozen at the run's start
    parameters: Floats  # of the forces
    clocks: Floats  # t = 0 in the frame table
    axes: Floats  # the rotation from the GCRF to those of the states
    neighbours: int  # they come in runs of so many orbits, which take the step of the first


class Propagator(Protocol):
    """Some objects that leave t = 0 in one direction. A subclass inherits the defaults."""

    # The axes of its states: "teme" is TEME of date, and "inertial" TEME frozen at t = 0.
    frame: str = "inertial"
    # Whether its velocity is the rate of its position. SGP4's can be 1 m/s off.
    exact_velocity: bool = True
    # The status of an object whose states are too rough to be an orbit.
    divergence: int = NOT_CONVERGED
    # Whether its states can jump at a breakpoint. They are then those of the later side.
    jumps: bool = False
    # Whether it is made of polynomials, which may meet roughly; see `nearest_knots`.
    has_knots: bool = False
    # Whether it has `radius_bounds`, and can skip any part of the span.
    bounds_radius: bool = False
    # Over a longer span than this, every task has to make the same tables anew.
    tables_kept_s: float = math.inf

    def take(self, rows: Rows) -> Self:
        """Some of its objects as they stand: a copy for an array, and a view for a slice."""

    def sample(self, schedule: Schedule, states: Floats, outcome: Outcome, stop: StopFlag) -> None:
        """Write the states of a schedule, which must not go back before the last one's end.

        An object that ends gets NaN from there on, and its status and end in `outcome`.
        """

    def steps_per_s(self) -> Floats | float:
        """Each object's work for a second of the span, in steps of an integrator.

        Threads share the objects by it, and by the states that are asked for.
        """
        return 0.0

    def in_frame(self, frame: str) -> Self:
        """The same objects with their states in that frame, if that spares a pass over them."""
        return self

    def drag_spacing(self) -> Floats | float:
        """The steps between each object's calls of drag. A pack calls it if any lane needs it."""
        return 1

    def radius_bounds(self, edges_s: Floats) -> RadiusBounds:
        """If it `bounds_radius`: proven (objects, spans) bounds between some ascending edges.

        They are finite only where the object cannot end.
        """
        raise TypeError(f"{type(self).__name__} has no bounds on its radius.")

    def ellipses(self, edges_s: Floats) -> Floats | None:
        """If it has any: those near which its objects provably stay, in its own frame.

        They are for the BOUNDED_SPANS between the edges, as kernels/analytic/ellipses.py has them.
        """
        return None

    def breakpoints(self, low_s: float, high_s: float) -> Breakpoints:
        """Those strictly between two times. No polynomial is fitted across one."""
        return Breakpoints(np.zeros(0, np.int64), np.zeros(0))

    def perigees(self) -> Perigees | None:
        """A hint of where polynomials have to be short."""
        return None

    def nearest_knots(self, objects: Ints, times_s: Floats) -> Floats:
        """For a time of each of some objects, the nearest at which two of its polynomials meet."""
        return times_s
