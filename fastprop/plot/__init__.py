"""Plots of results. Each function draws on the matplotlib axes `ax`, or on new ones, and returns
them. `ids` picks some of a result's objects. matplotlib is imported only when one is called.
"""

from fastprop.plot._approaches import conjunctions, pair_range
from fastprop.plot._backtest import backtest, probabilities
from fastprop.plot._decay import decay
from fastprop.plot._elements import elements
from fastprop.plot._encounter import encounter_plane
from fastprop.plot._lifetime import lifetime, lifetime_by_height
from fastprop.plot._over_time import altitude, error
from fastprop.plot._passes import sky, timeline
from fastprop.plot._paths import ground_track, orbits
from fastprop.plot._residuals import residuals

__all__ = [
    "altitude",
    "backtest",
    "conjunctions",
    "decay",
    "elements",
    "encounter_plane",
    "error",
    "ground_track",
    "lifetime",
    "lifetime_by_height",
    "orbits",
    "pair_range",
    "probabilities",
    "residuals",
    "sky",
    "timeline",
]
