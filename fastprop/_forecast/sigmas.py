"""The uncertainty of a forecast, by the rule that made it and by what its track shows.

On each axis σ² = c₀² + (c₁ t)² + (c₂ t²)², with t the age in days. Each c² is a sum of squares: a
constant, and each of the path's signs times a weight. benchmarks/forecast_uncertainty.py fits the
weights so that ±1.645 σ holds nearly 90% of the forecast's own errors.
"""

import functools
import json
from pathlib import Path

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import ECCENTRICITY
from fastprop._forecast.paths import Signs
from fastprop._forecast.rules import Rule
from fastprop._forecast.tracks import Tracks
from fastprop._uncertainty.terms import KINDS, kinds_of

WEIGHTS_FILE = Path(__file__).parents[1] / "data" / "forecast_uncertainty.json"
_ROUND_E = 0.003  # most working satellites are below it, and most debris is above
_DEEP = KINDS.index("eccentric")
_COASTING = ("low and round", "low", *KINDS[_DEEP:])
_CASES = (
    *(f"coasts, {kind}" for kind in _COASTING),
    *(rule.name.lower() for rule in list(Rule)[1:]),
)
GROUPS = tuple(f"{case}, {known}" for case in _CASES for known in ("one set", "a history"))


def groups_of(rules: Ints, tracks: Tracks) -> Ints:
    """Indices into GROUPS."""
    kinds, is_oval = kinds_of(tracks.elements), tracks.elements[:, ECCENTRICITY] > _ROUND_E
    by_orbit = np.where(kinds < _DEEP, is_oval, kinds - _DEEP + 2)
    return (
        2 * np.where(rules == Rule.COASTS, by_orbit, rules - 1 + len(_COASTING))
        + tracks.has_history
    )


def terms_of(signs: Signs) -> Floats:
    """(objects, 4): what the weights multiply."""
    return np.column_stack([np.ones(len(signs.drag_km)), *signs])


def sigma_coefficients(groups: Ints, signs: Signs) -> Floats:
    """(objects, 3 axes, 3 powers of the age)."""
    return np.linalg.norm(_weights()[groups] * terms_of(signs)[:, None, None], axis=-1)


@functools.cache
def _weights() -> Floats:
    by_group = json.loads(WEIGHTS_FILE.read_text("utf-8"))["weights"]
    return np.array([by_group[group] for group in GROUPS])
