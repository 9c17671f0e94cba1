"""What element sets say of drag: the rate of decay, and the changes that it cannot explain."""

from dataclasses import replace

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import BSTAR, Columns
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at

_ORBITS = 8
# Without thrust, the semi-major axis of a low orbit changes by less than this between two sets,
# besides its decay. Higher up, the Moon and radiation pressure move it more.
_NOISE_KM, _LOW_ORBIT_KM = 0.1, 7000.0
_STORM_FACTOR = 10.0  # of the decay, over what the sets expect


def semi_major_axis_km(columns: Columns) -> Floats:
    conics = columns.conics()
    return (conics.perigee_radius_km + conics.apogee_radius_km) / 2


def decay_km_day(sets: Columns, pool: WorkerPool) -> Floats:
    """How fast B* lowers each semi-major axis at the epoch; NaN if SGP4 fails within hours.

    An orbit that sinks at the rate d runs ahead by 3 d t² / (4 a) seconds after the time t.
    """
    options = RunOptions.of(sets, "epoch", "sgp4", "j2", "teme", pool.threads)
    times_s = _ORBITS * sets.conics().period_s
    elements = sets.elements.copy()
    elements[:, BSTAR] = 0
    with_drag, without = (
        states_at(some, options, times_s[:, None], pool)[:, 0]
        for some in (sets, replace(sets, elements=elements))
    )
    velocity = without[:, 3:]
    ahead_s = np.sum((with_drag - without)[:, :3] * velocity, axis=1) / np.sum(velocity**2, axis=1)
    return 4 / 3 * semi_major_axis_km(sets) * ahead_s / times_s**2 * time.DAY_S


def manoeuvres_so_far(sets: Columns, decay: Floats) -> Ints:
    """For each set, a count that differs from an earlier one's of its object if that manoeuvred.

    A manoeuvre is a rise of the semi-major axis, or a drop far beyond the decay in km a day.
    """
    order = np.lexsort((sets.epochs, sets.ids))
    axis_km, rate = semi_major_axis_km(sets)[order], abs(decay[order])
    days = np.diff(sets.epochs[order]) / time.DAY_NS
    noise_km = _NOISE_KM * (axis_km[1:] / _LOW_ORBIT_KM) ** 2
    drag_km = _STORM_FACTOR * np.maximum(rate[1:], rate[:-1]) * days
    change_km = np.diff(axis_km)
    counts = np.zeros(len(sets), np.int64)
    counts[order[1:]] = np.cumsum((change_km > noise_km) | (change_km < -noise_km - drag_km))
    return counts
