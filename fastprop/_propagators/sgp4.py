"""SGP4 for any element set: near-Earth on the lanes, deep space by the sgp4 package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import ECCENTRICITY, MEAN_ANOMALY, MEAN_MOTION, Columns
from fastprop._propagators import schedules
from fastprop.kernels.analytic import sgp4
from fastprop.kernels.analytic.sgp4_init import DEEP_SPACE_PERIOD_MIN, RADIUS_KM
from fastprop.kernels.schedule import (
    OK,
    SGP4_DECAYED,
    SGP4_DIVERGED,
    SGP4_FAILED,
    Outcome,
    Schedule,
)

Data = tuple[NDArray[Any], ...]

KINK_EVERY_S = 43_200.0  # the step of the integrator for the 12-hour and 24-hour resonances

_DAYS_FROM_1950_TO_1970 = 7306  # the package counts from 1949-12-31
_DECAYED = 6  # the package's code
_SLICE = 100_000  # the package holds the GIL, so no call of it may take long
_ZOOM, _ZOOMS = 16, 7


def data_of(columns: Columns, starts: Ints) -> Data:
    """What `propagate` needs of each element set."""
    epochs = time.tai_to_utc(columns.epochs).astype(np.int64) / time.DAY_NS
    ages_s = time.seconds_between(columns.epochs, starts)
    satrecs = np.full(len(columns), None)
    return columns.elements.copy(), ages_s, epochs + _DAYS_FROM_1950_TO_1970, satrecs


def first_kink_s(data: Data) -> Floats:
    """When a resonant element set has a kink, as it has every KINK_EVERY_S; NaN for others."""
    period_min, e = 2 * np.pi / data[0][:, MEAN_MOTION], data[0][:, ECCENTRICITY]
    resonant = ((period_min > 1190) & (period_min < 1810)) | (
        (abs(period_min - 720) < 45) & (e >= 0.5)
    )
    return np.where(resonant, -data[1], np.nan)


def steps_per_s(data: Data) -> Floats:
    """A stand-in for the sgp4 package's work, which keeps its objects in tasks of their own."""
    return np.where(data[0][:, MEAN_MOTION] <= 2 * np.pi / DEEP_SPACE_PERIOD_MIN, 0.2, 0.0)


def mean_orbits(data: Data) -> tuple[Floats, Floats, Floats]:
    """The time of a perigee, the mean motion in rad/s, and the eccentricity."""
    elements, ages_s = data[:2]
    rates = elements[:, MEAN_MOTION] / 60
    return -ages_s - elements[:, MEAN_ANOMALY] / rates, rates, elements[:, ECCENTRICITY]


def propagate(data: Data, schedule: Schedule, states: Floats, outcome: Outcome, stop: Any) -> None:
    """Fill in the states. An object ends before its first failure, where SGP4 last works."""
    _fly_to_first_failure(data, schedule, states, outcome, stop)
    ended = np.flatnonzero((schedule.count > 0) & (outcome.status != OK) & (outcome.end_s != 0))
    if not len(ended):
        return
    bad, good = outcome.end_s[ended], np.zeros(len(ended))
    for k, i in enumerate(ended):
        times = schedule.times[schedule.first[i] :][: schedule.count[i]]
        good[k] = np.r_[0.0, times][np.argmax(times == bad[k])]

    data = tuple(column[ended] for column in data)
    for _ in range(_ZOOMS):
        times = np.linspace(good, bad, _ZOOM + 1, axis=1)
        closer = schedules.ragged(times[:, 1:], np.full(len(ended), _ZOOM))
        found = schedules.blank_outcome(len(ended))
        _fly_to_first_failure(data, closer, np.empty((times.size, 6)), found, stop)
        bad = found.end_s
        good = times[np.arange(len(ended)), np.argmax(times[:, 1:] == bad[:, None], axis=1)]
    outcome.status[ended], outcome.end_s[ended] = found.status, good


def _fly_to_first_failure(
    data: Data, schedule: Schedule, states: Floats, outcome: Outcome, stop: Any
) -> None:
    elements, ages_s, epochs, satrecs = data
    sgp4.propagate(elements, ages_s, schedule, states, outcome, stop)
    deep = np.flatnonzero(outcome.status == sgp4.DEEP_SPACE)
    outcome.status[deep] = OK
    for i in deep.tolist():
        if satrecs[i] is None:
            n, e, inclination, node, perigee, anomaly, bstar = elements[i].tolist()
            satrecs[i] = Satrec()
            # The catalog number stays out of it: the package refuses long ones.
            satrecs[i].sgp4init(
                WGS72, "i", 0, epochs[i], bstar, 0.0, 0.0, e, perigee, inclination, anomaly, n, node
            )
    # In bunches, so that NumPy's work is not repeated for every object with a few times.
    bunches = np.cumsum(schedule.count[deep]) // _SLICE
    for bunch in np.split(deep, np.flatnonzero(np.diff(bunches)) + 1) if len(deep) else ():
        _fly_deep(bunch, data, schedule, states, outcome, stop)


def _fly_deep(
    objects: Ints, data: Data, schedule: Schedule, states: Floats, outcome: Outcome, stop: Any
) -> None:
    satrecs, counts = data[3][objects].tolist(), schedule.count[objects]
    ends = np.cumsum(counts)
    owner = np.repeat(np.arange(len(objects)), counts)
    index = np.arange(ends[-1]) - (ends - counts)[owner]
    times = schedule.times[schedule.first[objects][owner] + index]
    facts = np.array([(s.jdsatepoch, s.jdsatepochF, s.a * (1 + s.ecco)) for s in satrecs])
    days, fractions = (
        facts[owner, 0],
        facts[owner, 1] + (times + data[1][objects][owner]) / time.DAY_S,
    )

    answers = []
    for satrec, low, high in zip(satrecs, (ends - counts).tolist(), ends.tolist(), strict=True):
        for first in range(low, high, _SLICE):
            last = min(first + _SLICE, high)
            answers.append(satrec.sgp4_array(days[first:last], fractions[first:last]))
            if stop[0]:
                return
    codes, r, v = (np.concatenate(parts) for parts in zip(*answers, strict=True))

    limit = sgp4.WILD_APOGEES * RADIUS_KM * facts[owner, 2]
    r2, v2 = (np.einsum("ij,ij->i", part, part) for part in (r, v))
    failed = np.flatnonzero((codes != 0) | ~((r2 < limit * limit) & (v2 < sgp4.WILD_KM_S**2)))
    for k in failed[np.unique(owner[failed], return_index=True)[1]]:
        i = objects[owner[k]]
        outcome.status[i] = {0: SGP4_DIVERGED, _DECAYED: SGP4_DECAYED}.get(codes[k], SGP4_FAILED)
        outcome.end_s[i] = times[k]
        r[k : ends[owner[k]]] = v[k : ends[owner[k]]] = np.nan
    states[schedule.row[objects][owner] + index] = np.hstack([r, v])
