"""What each object is predicted to do. So far every one coasts, as SGP4 has it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import BSTAR, Columns
from fastprop._catalog.forecasts import HORIZON_DAYS
from fastprop._forces.space_weather import SpaceWeather
from fastprop._uncertainty.model import UncertaintyModel
from fastprop._uncertainty.terms import kinds_of, terms_of

KNOTS = 33


class Predictions(NamedTuple):
    """A row an object."""

    behaviours: NDArray[np.int8]  # indices into BEHAVIOURS
    bstar: Floats  # replaces the set's
    step_s: Floats  # between the knots
    leads_s: Floats  # (n, KNOTS): seconds ahead of SGP4, from the set's epoch on
    sigmas: Floats  # (n, 3 axes, 3 terms), as in Forecast


def predict(
    sets: Columns, newest: Ints, start: int, weather: SpaceWeather | None, coasts: Bools
) -> Predictions:
    """For the objects whose newest sets are in these rows."""
    elements, n = sets.elements[newest], len(newest)
    reach_s = time.seconds_between(sets.epochs[newest], start) + HORIZON_DAYS * time.DAY_S
    at_a_day = terms_of(elements, np.full(n, time.DAY_S))
    parts = UncertaintyModel.built_in().coefficients[kinds_of(elements)] * at_a_day
    sigmas = parts[:, :, :3].copy()
    for axis, power in enumerate((1, 2, 1)):  # of the age, in the term of the decay
        sigmas[:, axis, power] = np.hypot(sigmas[:, axis, power], parts[:, axis, 3])
    return Predictions(
        np.zeros(n, np.int8),
        elements[:, BSTAR],
        reach_s / (KNOTS - 1),
        np.zeros((n, KNOTS)),
        sigmas,
    )
