"""What each object is predicted to do, in the form in which a forecast carries it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import BSTAR, Columns
from fastprop._catalog.forecasts import BEHAVIOURS, HORIZON_DAYS
from fastprop._forces.msis import MSIS
from fastprop._forecast.drag import Air
from fastprop._forecast.paths import Signs
from fastprop._forecast.rules import Rule, follow_rules
from fastprop._forecast.sigmas import groups_of, sigma_coefficients
from fastprop._forecast.tracks import drag_km, tracks_of
from fastprop._uncertainty.terms import mean_speed_km_s

KNOTS = 65
_BEHAVIOUR_BY_RULE = {
    Rule.COASTS: "coasting",
    Rule.COASTS_IN_FLEET: "coasting",
    Rule.IN_SHELL: "station-keeping",
    Rule.ON_OWN_LINE: "station-keeping",
    Rule.AT_LONGITUDE: "station-keeping",
    Rule.FOLLOWS_TREND: "manoeuvring",
}


class Predictions(NamedTuple):
    """A row an object."""

    behaviours: NDArray[np.int8]  # indices into BEHAVIOURS
    bstar: Floats  # replaces the set's
    step_s: Floats  # between the knots
    leads_s: Floats  # (n, KNOTS): seconds ahead of SGP4, from the set's epoch on
    groups: Ints  # of the uncertainty's weights
    signs: Signs

    @property
    def sigmas(self) -> Floats:
        """(n, 3 axes, 3 terms), as in Forecast."""
        return sigma_coefficients(self.groups, self.signs)


def predict(
    sets: Columns, newest: Ints, start: int, air: MSIS | None, coasts: Bools
) -> Predictions:
    """For the objects whose newest sets are in these rows. Those that `coast` do so in any case."""
    tracks = tracks_of(sets, newest, start)
    days = (np.maximum(tracks.age_days, 0)[:, None] + HORIZON_DAYS) * np.linspace(0, 1, KNOTS)
    rules, paths = follow_rules(
        sets[newest], tracks, Air.of(air, start, HORIZON_DAYS), days, coasts
    )

    elements = tracks.elements.copy()
    elements[:, BSTAR] = 1.0
    by_rule = np.array([BEHAVIOURS.index(_BEHAVIOUR_BY_RULE[rule]) for rule in Rule], np.int8)
    return Predictions(
        by_rule[rules],
        paths.drag_km / drag_km(elements),
        days[:, 1] * time.DAY_S,
        paths.lead_km / mean_speed_km_s(elements)[:, None],
        groups_of(rules, tracks),
        paths.signs,
    )
