"""The arc that a fit chooses by itself, and what an element set's drag means in real weather.

SGP4's drag is steady, and is what the object met in the days before its epoch. So the set is
fitted in steady air, where it can be followed closely. B is then scaled by how much denser that air
is than the real air of those days. Nothing after the epoch enters.
"""

from dataclasses import replace

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.time import DAY_S, after
from fastprop._catalog.columns import BSTAR, Columns
from fastprop._estimation.arcs import NO_DRAG_ABOVE_KM
from fastprop._estimation.offsets import Gravity, dot
from fastprop._forces.atmosphere import STANDARD_TABLE
from fastprop._forces.density import weather_of
from fastprop._forces.model import Forces
from fastprop._forces.total import without_small_forces
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.methods import SGP4
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at

# Each span is the time in which drag moves the object by so many km, within these limits in days.
_ARC_KM, _ARC_DAYS = 100.0, (0.5, 8.0)
_PAST_KM, _PAST_DAYS = 45.0, (2.5, 12.0)
_WEIGHTS = np.arange(8.0, 0.0, -1.0)  # of equal parts of the past: the latest counts most
_PROBE_S = 0.25 * DAY_S
_PROBE_BALLISTIC = 0.003  # m²/kg: enough to show above rounding, and too little to move the orbit


def in_steady_air(forces: Forces) -> Forces:
    return replace(forces, density=STANDARD_TABLE)


def drag_displacement_km(sets: Columns, options: RunOptions, pool: WorkerPool) -> Floats:
    """How far SGP4's drag moves each object in its first day, if it grows as the time squared."""
    elements = sets.elements.copy()
    elements[:, BSTAR] = 0.0
    by_sgp4 = replace(options, method=SGP4, frame="teme")
    times_s = np.full((len(sets), 1), _PROBE_S)
    with_drag = states_at(sets, by_sgp4, times_s, pool)
    without = states_at(replace(sets, elements=elements), by_sgp4, times_s, pool)
    distance_km = np.linalg.norm((with_drag - without)[:, 0, :3], axis=1)
    return np.nan_to_num(distance_km * (DAY_S / _PROBE_S) ** 2, nan=np.inf)


def arcs_s(displacement_km: Floats) -> Floats:
    """Long where drag is weak, to settle the mean motion, and short where SGP4 soon errs."""
    return _span_s(displacement_km, _ARC_KM, _ARC_DAYS)


def past_s(displacement_km: Floats) -> Floats:
    """The time before its epoch whose drag an element set shows."""
    return _span_s(displacement_km, _PAST_KM, _PAST_DAYS)


def density_ratios(
    sets: Columns, states: Floats, displacement_km: Floats, options: RunOptions, pool: WorkerPool
) -> Floats:
    """What each object lost to steady air before its epoch, over what it lost to the real air."""
    forces, earth = without_small_forces(options.forces), options.model.earth
    ratios = np.ones(len(sets))
    rows = np.flatnonzero(sets.conics().perigee_radius_km < earth.radius + NO_DRAG_ABOVE_KM)
    if not len(rows) or not forces.drag or weather_of(forces.density) is None:
        return ratios
    # Whole orbits, so that an eccentric one has its share of perigees.
    period_s = sets.conics().period_s[rows]
    back_s = period_s * np.ceil(past_s(displacement_km[rows]) / period_s)
    probes = Columns.of(
        rows, sets.epochs[rows], "inertial", states=states[rows], ballistic=_PROBE_BALLISTIC
    )
    times_s = -back_s[:, None] * np.linspace(0, 1, len(_WEIGHTS) + 1)

    for force in options.model.active:
        force.check_dates(int(after(probes.epochs, -back_s).min()), int(probes.epochs.max()))

    def energy_lost(air: Forces) -> Floats:
        run = replace(options, forces=air)
        path = states_at(probes, run, times_s, pool).reshape(-1, 6)
        gravity = Gravity(run.model.earth.mu, run.model.earth.j2 * earth.radius**2)
        energy = dot(path[:, 3:], path[:, 3:]) / 2 + gravity.potential(path[:, :3])
        return (np.diff(energy.reshape(times_s.shape), axis=1) * _WEIGHTS).sum(axis=1)

    steady, real = energy_lost(in_steady_air(forces)), energy_lost(forces)
    known = (steady > 0) & (real > 0)
    ratios[rows[known]] = steady[known] / real[known]
    return ratios


def _span_s(displacement_km: Floats, wanted_km: float, limits_days: tuple[float, float]) -> Floats:
    return DAY_S * np.sqrt(wanted_km / np.maximum(displacement_km, 1e-9)).clip(*limits_days)
