"""Forecast: what `forecast` adds to an object's record."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats
from fastprop._catalog.columns import Columns

# Stored files hold the indices.
BEHAVIOURS = ("coasting", "station-keeping", "manoeuvring")
HORIZON_DAYS = 32
ASSUMED_BY_FORECAST = "assumed by the forecast"


class StoredForces(NamedTuple):
    """A force model as plain values; see `_forces/stored.py`."""

    settings: str  # JSON
    weather: bytes


@dataclass(frozen=True, eq=False, slots=True)
class Forecast:
    """Of one object. Its lead is how far it is ahead of SGP4 along its track, in seconds."""

    start: int
    forces: StoredForces  # for whatever is integrated
    behaviour: int  # an index into BEHAVIOURS, or NO_BEHAVIOUR
    step_s: float  # between the knots of the lead, of which the first is at the set's epoch
    # The lead's cubic B-spline: a coefficient a knot, and one beyond each end. Empty without one.
    spline_s: Floats
    # (3 axes, 3 terms): sigma² = c₀² + (c₁ t)² + (c₂ t²)², in km and days from the set's epoch.
    sigmas: Floats

    def __repr__(self) -> str:
        content = repr((self.start, self.forces.settings, self.behaviour, self.step_s)).encode()
        content += self.spline_s.tobytes() + self.sigmas.tobytes()
        return f"<Forecast {hashlib.sha256(content).hexdigest()}>"


def behaviours_of(columns: Columns) -> NDArray[np.str_]:
    """Each object's entry of BEHAVIOURS; empty where it has none."""
    return np.array([*BEHAVIOURS, ""])[columns.behaviours]


def behaviour_counts(columns: Columns) -> dict[str, int]:
    codes = columns.behaviours
    return {name: int(np.count_nonzero(codes == code)) for code, name in enumerate(BEHAVIOURS)}
