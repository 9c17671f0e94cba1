"""Fitting objects to their arcs: which times, which models, and in which stages."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import J2
from fastprop._catalog.columns import Columns
from fastprop._estimation.least_squares import Prior, Problem
from fastprop._estimation.offsets import Gravity, Guess
from fastprop._forces.model import field_of
from fastprop._forces.total import without_small_forces
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at
from fastprop.kernels.chebyshev.segments import lobatto_fractions

SAMPLES_PER_ORBIT = 4
FAR_KM = 100.0  # from its arc, in the root mean square: a fit that far off has not converged
NO_DRAG_ABOVE_KM = 2500.0  # at perigee


@dataclass(frozen=True)
class Fitter:
    """Makes the least-squares problems of some objects, whose t = 0 are at `starts`."""

    starts: Ints
    options: RunOptions
    perigee_radius_km: Floats
    prior: Prior
    pool: WorkerPool

    def problem(self, times_s: Floats, target: Floats) -> Problem:
        """To follow (objects, times, 6) states in the axes of integration."""
        forces, earth = self.options.forces, self.options.model.earth
        full = cheap = partial(self._propagate, self.options, times_s)
        if (cheap_forces := without_small_forces(forces)) != forces:
            cheap = partial(self._propagate, replace(self.options, forces=cheap_forces), times_s)
        j2 = J2 if field_of(forces) else earth.j2
        return Problem(
            target=target,
            times_s=times_s,
            full=full,
            cheap=cheap,
            gravity=Gravity(earth.mu, j2 * earth.radius**2),
            feels_drag=forces.drag & (self.perigee_radius_km < earth.radius + NO_DRAG_ABOVE_KM),
            prior=self.prior,
        )

    def _propagate(
        self, options: RunOptions, times_s: Floats, objects: Ints, guess: Guess
    ) -> Floats:
        trial = Columns.of(objects, self.starts[objects], "inertial", **guess._asdict())
        return states_at(trial, replace(options, start=None), times_s[objects], self.pool)


def sample_times(period_s: Floats, arc_s: Floats | float, orbits: int) -> Floats:
    """(objects, times): some orbits of the arc, each sampled evenly so that its ripples cancel.

    The orbits crowd towards the ends, as Lobatto nodes do, which evens out the largest distance.
    """
    arc_s = np.broadcast_to(arc_s, period_s.shape)[:, None, None]
    orbit_s = np.minimum(period_s[:, None, None], arc_s / 2)
    phases = np.arange(SAMPLES_PER_ORBIT) / SAMPLES_PER_ORBIT
    times_s = (arc_s - orbit_s) * lobatto_fractions(orbits)[:, None] + orbit_s * phases
    return np.sort(times_s.reshape(len(period_s), -1), axis=1)
