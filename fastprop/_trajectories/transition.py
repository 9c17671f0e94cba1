"""state_transition_matrix: how later states depend on the state at the epoch."""

from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.columns import Columns
from fastprop._forces.model import Forces
from fastprop._frames.state_maps import maps_from_gcrf, maps_to_gcrf
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.defaults import DEFAULT_FORCES
from fastprop._propagators.methods import MethodChoice
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.neighbours import origins_of, partials_at
from fastprop._trajectories.propagate import checked_times
from fastprop._trajectories.samples import every_sample, frozen_at


def state_transition_matrix(
    catalog: Catalog,
    times: Any,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = "gauss-jackson",
    forces: Forces | str = DEFAULT_FORCES,
    frame: str | None = None,
    threads: int | None = None,
) -> Floats:
    """The derivatives of every object's state at every time by its state at its epoch.

    An element set or an ephemeris is integrated from its state at its epoch. Manoeuvres are flown.

    Args:
        catalog, times, start, forces, threads: As for `propagate`.
        method: An integrator, or "kepler".
        frame: That of the later states, as for `propagate`. The state at the epoch is in the frame
            that its object came in, as `Catalog.covariance` is.

    Returns:
        (objects, times, 6, 6), for states in km and km/s: [..., i, j] is the derivative of
        component i by component j at the epoch. It is NaN once an object has ended.

    Example:
        >>> phi = fp.state_transition_matrix(fp.example_catalog(), [86400], forces="j2")
        >>> phi.shape
        (5, 1, 6, 6)
    """
    columns = columns_of(catalog)
    options = RunOptions.of(columns, start, method, forces, frame, threads)
    if options.follows_sources:
        raise InputError(
            f"method is {options.method.name!r}, but the state transition matrix is that of the "
            'equations of motion. Give an integrator, such as "gauss-jackson", or "kepler".'
        )
    options, times_s = checked_times(columns, options, times)
    checks.require_memory(
        320 * len(columns) * len(times_s),
        f"The matrices of {len(columns):,} objects at {len(times_s):,} times",
        "Ask for fewer objects or times.",
    )
    with WorkerPool(options.threads) as pool:
        matrices = _matrices(columns, options, times_s, pool)
    if len(ended := np.flatnonzero(np.isnan(matrices[:, :, 0, 0]).any(axis=1))):
        more = f", as do {len(ended) - 1:,} more" if len(ended) > 1 else ""
        warn(
            f"{columns.label(ended[0])} ends on the way{more}, and its state transition matrix is "
            "NaN from there on. fp.propagate tells when and why."
        )
    return matrices


def _matrices(columns: Columns, options: RunOptions, times_s: Floats, pool: WorkerPool) -> Floats:
    objects, instants = every_sample(columns, options, times_s)
    origins = origins_of(columns, options, pool, np.arange(len(columns)), columns.epochs)
    frozen = frozen_at(columns, options)
    from_own = maps_to_gcrf(columns.frames, columns.epochs, frozen)
    matrices = np.empty((len(objects), 6, 6))
    for samples, _, in_gcrf in partials_at(origins, options, pool, objects, instants):
        frames = np.full(len(samples), FRAMES.index(options.frame), np.int8)
        to_frame = maps_from_gcrf(frames, instants[samples], frozen[objects[samples]])
        matrices[samples] = to_frame @ in_gcrf @ from_own[objects[samples]]
    return matrices.reshape(len(columns), len(times_s), 6, 6)
