"""The propagator for objects whose states are known."""

from dataclasses import replace

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._catalog.columns import Columns
from fastprop._forces.thrust import Thrust
from fastprop._forces.total import ForceModel
from fastprop._frames.rotations import eme2000_to_gcrf, frozen_states
from fastprop._frames.slow_table import FrameTable
from fastprop._parallel.threads import FEW_OBJECTS, WorkerPool
from fastprop._propagators.base import Departure, Propagator
from fastprop._propagators.methods import Method


def in_axes_of_start(states: Floats, epochs: Ints, frames: np.ndarray, starts: Ints) -> Floats:
    """States in any of FRAMES, still at their epochs, in TEME frozen at each one's start."""
    biased = frames == FRAMES.index("eme2000")
    if biased.any():
        states, frames = states.copy(), frames.copy()
        states[biased], frames[biased] = eme2000_to_gcrf(states[biased]), FRAMES.index("gcrf")
    return frozen_states(states, epochs, frames, starts)


def propagator_from_states(
    method: Method,
    model: ForceModel,
    frame_table: FrameTable,
    direction: float,
    pool: WorkerPool,
    *,
    columns: Columns,
    states: Floats,
    clocks: Floats,
    axes: Floats,
    thrust: Floats | None = None,
    orbits_per_object: int = 1,
) -> Propagator:
    """The keyword arguments have a row an object. `thrust` has the parameters of that force."""
    parameters = model.parameters(columns)
    if thrust is not None:
        parameters[:, len(model.active) :][:, : thrust.shape[1]] = thrust
        model = replace(model, active=(*model.active, Thrust()))
    departure = Departure(
        model, frame_table, direction, states, parameters, clocks, axes, orbits_per_object
    )
    # On a worker, since it may have to compile, which Ctrl-C could not interrupt.
    (propagator,) = pool.map(method.propagator, [departure], brief=len(states) <= FEW_OBJECTS)
    return propagator
