"""Each object's ballistic coefficient for the years to come, with its limits and its source.

An element set shows how fast the orbit sank in the days before its epoch, and a history shows it
over months. B is what makes mean elements sink as fast in the weather of those days.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import ECCENTRICITY, Columns
from fastprop._estimation.auto_arc import past_s
from fastprop._estimation.decay import decay_km_day, manoeuvres_so_far, semi_major_axis_km
from fastprop._forecast.tracks import drag_km
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.mean_elements import mean_apsides_km
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at

SOURCES = GIVEN, HISTORY, FIT, ASSUMED = "given", "history", "fit", "assumed"
FLAGS = THRUSTS, NO_DRAG, NO_COEFFICIENT, FAILED = (
    "may hold its place",
    "shows no drag",
    "has no B",
    "cannot be followed",
)
TYPICAL = (0.004, 0.02, 0.3)  # m²/kg: the low, the middle and the high one of an unknown object

# The factor between B and each of its limits. It stands for the air's own error too.
_FACTORS = {GIVEN: 1.25, HISTORY: 1.2, FIT: 1.45}
_LEAST, _MOST = 5e-4, 20.0  # m²/kg: less than that of a ball of metal, and that of foil
_PROBE = 1e-3  # m²/kg: enough to show above rounding, and too little to move the orbit
_SET_NOISE_KM_DAY = 2e-4  # of a low orbit's decay. Sunlight hides any less
_HISTORY_DAYS = (10, 180)
_LEAST_SINKING_KM = 0.05  # over a history, on a round orbit
_QUIET_DAYS = 30  # without a manoeuvre, after which an object is taken to coast


class Coefficients(NamedTuple):
    """A row an object."""

    ballistic: Floats  # (3, objects): low, middle and high
    source: NDArray[np.str_]
    flag: NDArray[np.str_]


def coefficients_of(
    objects: Columns, sets: Columns, thrusts: Bools, options: RunOptions, pool: WorkerPool
) -> Coefficients:
    """`sets` are the objects' own, in order of id and epoch. `thrusts` is what one set suggests."""
    n, thrusts = len(objects), thrusts.copy()
    ballistic, noise = objects.ballistic.copy(), np.zeros(n)
    source = np.where(np.isnan(objects.fit_residual), GIVEN, FIT).astype("U7")
    rows = np.flatnonzero(np.isnan(ballistic) & ~np.isnan(objects.elements[:, ECCENTRICITY]))
    if len(rows):
        own = objects[rows].without_burns()
        source[rows] = FIT
        ballistic[rows], noise[rows] = _from_newest_set(own, options, pool)
        seen, manoeuvres = _from_history(own, sets, ballistic[rows], options, pool)
        thrusts[rows] = (thrusts[rows] & np.isnan(seen)) | manoeuvres
        rows, seen = rows[seen > 0], seen[seen > 0]
        source[rows], ballistic[rows], noise[rows] = HISTORY, seen, 0.0

    factor = np.select([source == name for name in _FACTORS], list(_FACTORS.values()))
    limits = np.array([(ballistic - noise) / factor, ballistic, (ballistic + noise) * factor])
    is_unreal = ((ballistic < _LEAST) | (ballistic > _MOST)) & (source != GIVEN)
    is_unseen = ~(ballistic > noise) | is_unreal
    is_assumed = (is_unseen & (source != GIVEN)) | np.isnan(ballistic)
    is_assumed |= thrusts & (source != GIVEN)
    limits[:, is_assumed], source[is_assumed] = np.c_[list(TYPICAL)], ASSUMED
    lacks = np.isnan(objects.ballistic) & ~objects.comes_from_set
    flag = np.select([thrusts, lacks, is_unseen], [THRUSTS, NO_COEFFICIENT, NO_DRAG], "")
    return Coefficients(limits, source, flag)


def _sunk_km(
    sets: Columns, ballistic: Floats | float, spans_s: Floats, options: RunOptions, pool: WorkerPool
) -> Floats:
    """(sets, spans): how far drag has lowered each orbit in the spans before its epoch."""
    probes = sets.with_rows(slice(None), ballistic=ballistic, srp=0.0)
    states = states_at(probes, options, -np.column_stack([np.zeros(len(sets)), spans_s]), pool)
    axes_km = mean_apsides_km(states, options.model).mean(axis=-1)
    return np.asarray(axes_km[:, 1:] - axes_km[:, :1])


def _from_newest_set(sets: Columns, options: RunOptions, pool: WorkerPool) -> tuple[Floats, Floats]:
    """B, and what the set's noise amounts to in it. The latest days count most."""
    spans_s = past_s(abs(drag_km(sets.elements)))[:, None] * [0.5, 1.0]
    sunk_km = _sunk_km(sets, _PROBE, spans_s, options, pool)
    km_day = np.mean(sunk_km / spans_s, axis=1) * time.DAY_S / _PROBE
    km_day[~(km_day > 1e-6)] = np.nan  # above the air
    return decay_km_day(sets, pool) / km_day, _SET_NOISE_KM_DAY / km_day


def _from_history(
    newest: Columns, sets: Columns, guess: Floats, options: RunOptions, pool: WorkerPool
) -> tuple[Floats, Bools]:
    """B for those that have long been seen to coast, else NaN; and which have lately manoeuvred."""
    ballistic = np.full(len(newest), np.nan)
    sets = sets[np.isin(sets.ids, newest.ids)]
    if len(sets) <= len(newest):
        return ballistic, np.zeros(len(newest), bool)
    last = np.searchsorted(sets.ids, newest.ids, "right") - 1
    first, burnt = _start_of_coasting(sets, last, pool)
    days = (sets.epochs[last] - sets.epochs[first]) / time.DAY_NS
    lately, axis_km = burnt & (days < _QUIET_DAYS), semi_major_axis_km(sets)
    sunk_km = axis_km[first] - axis_km[last]
    least_km = _LEAST_SINKING_KM * (1 + 100 * newest.elements[:, ECCENTRICITY])
    coasts = ~lately & (days >= _HISTORY_DAYS[0]) & (sunk_km > least_km)
    if len(rows := np.flatnonzero(coasts)):
        found = np.where(guess[rows] > _PROBE, np.minimum(guess[rows], _MOST), TYPICAL[1])
        for _ in range(6):
            model_km = _sunk_km(newest[rows], found, days[rows] * time.DAY_S, options, pool)[:, 0]
            ratio = np.where(model_km > 1e-9, sunk_km[rows] / np.fmax(model_km, 1e-9), 1e9)
            # Backward, more drag lifts the orbit into thinner air, so the ratio falls short.
            found = (found * ratio ** np.where(sunk_km[rows] > 30, 1.5, 1.0)).clip(0, 2 * _MOST)
        ballistic[rows] = np.where(abs(ratio - 1) < 0.05, found, np.nan)
    return ballistic, lately


def _start_of_coasting(sets: Columns, last: Ints, pool: WorkerPool) -> tuple[Ints, Bools]:
    """For these newest sets: the object's oldest set of use, and whether a burn precedes it."""
    counts = manoeuvres_so_far(sets, np.nan_to_num(decay_km_day(sets, pool)))
    newest = np.searchsorted(sets.ids, sets.ids, "right") - 1
    is_recent = sets.epochs[newest] - sets.epochs <= _HISTORY_DAYS[1] * time.DAY_NS
    usable = np.flatnonzero(is_recent & (counts == counts[newest]))
    first = usable[np.searchsorted(sets.ids[usable], sets.ids[last])]
    return first, (first > 0) & (sets.ids[first - 1] == sets.ids[first]) & is_recent[first - 1]
