"""How far B* may follow an arc.

Much of what SGP4 leaves out, such as the daily swing of an orbit under the Earth's uneven field,
looks like drag for some hours. A B* that absorbs it fits the arc a little better and the next day
far worse. So the B* that fits best is drawn back towards the one that was expected.
"""

import numpy as np

from fastprop._base.checks import Bools, Floats
from fastprop._base.constants import BALLISTIC_PER_BSTAR
from fastprop._base.time import DAY_S
from fastprop._catalog.columns import BSTAR, Columns
from fastprop._estimation.arcs import NO_DRAG_ABOVE_KM
from fastprop._estimation.element_sets.problem import RADIUS_KM

_TYPICAL_BSTAR = 1e-4  # of a spacecraft
_LEAST_SIGMA = 3e-4 * BALLISTIC_PER_BSTAR
_CLEAR = 3.0  # drag that moves an orbit by this many times the residual is no chance
# What holding B* back may add to the residual of a day's arc: a share of it, and some km.
_COST_SHARE, _COST_KM = 0.02, 0.015
_FEWEST_ORBITS = 1.5  # in less, the mean motion and its change cannot be told apart


def expected_ballistic(columns: Columns) -> Floats:
    """As a B: that of the object's set, else the one that it was given, else a typical one."""
    is_high = columns.conics().perigee_radius_km > RADIUS_KM + NO_DRAG_ABOVE_KM
    given = np.where(
        np.isnan(columns.ballistic), BALLISTIC_PER_BSTAR * _TYPICAL_BSTAR, columns.ballistic
    )
    of_set = BALLISTIC_PER_BSTAR * columns.elements[:, BSTAR]
    return np.where(np.isnan(of_set), np.where(is_high, 0.0, given), of_set)


def is_too_short(arc_s: Floats, period_s: Floats) -> Bools:
    return (arc_s < _FEWEST_ORBITS * period_s) & (arc_s < DAY_S / 2)


def allowed_cost_km(residual_km: Floats, arc_s: Floats) -> Floats:
    """What holding B* back may add to a residual, which says the less the shorter its arc is."""
    return (_COST_SHARE * residual_km + _COST_KM) * np.maximum(DAY_S / arc_s, 1) ** 4


def sensible_ballistic(
    expected: Floats, best: Floats, km_per_ballistic: Floats, residual_km: Floats, arc_s: Floats
) -> Floats:
    """Between the expected B and that which fits best.

    `km_per_ballistic` is the root mean square of what a change of B does to the arc, beyond what
    the other elements can make up for. The residual is no noise that averages out, so all of it
    counts as B's uncertainty.
    """
    gap, variance = expected - best, (residual_km / km_per_ballistic) ** 2
    prior_variance = np.maximum(_LEAST_SIGMA, abs(expected)) ** 2
    prior_variance = np.maximum(prior_variance, gap**2 - _CLEAR**2 * variance)
    change = gap * variance / (variance + prior_variance)
    cost_km = allowed_cost_km(residual_km, arc_s)
    most = np.sqrt(cost_km * (2 * residual_km + cost_km)) / km_per_ballistic
    return best + np.clip(change, -most, most)
