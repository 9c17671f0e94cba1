"""The Sun over decades: its mean cycle, and how far a cycle may be from what is predicted.

The figures follow the mean cycle and the 5th and 95th percentiles in NASA Marshall's outlooks.
"""

import numpy as np

from fastprop._base.checks import Floats

_YEAR_DAYS = 365.25
_CYCLE_DAYS = 11 * _YEAR_DAYS
_KNOWN_MINIMUM_DAY = 18245  # December 2019
_QUIET_FLUX, _AMPLITUDE = 70.0, 80.0
_FADING_DAYS = 500.0
# The low and the high curve: what is left of the flux above the floor, and of Ap.
_FLUX_FLOOR, _FLUX_SHARES, _AP_SHARES = 66.0, (0.33, 2.0), (0.6, 1.45)
_SPREADING_DAYS = 2.5 * _YEAR_DAYS


def mean_cycles(mean_flux: Floats, first_day: int, days: int) -> Floats:
    """F10.7 for so many days after a row of daily ones. The cycles go on from its last minimum."""
    after, minimum = first_day + len(mean_flux), _KNOWN_MINIMUM_DAY
    recent = mean_flux[-int(_CYCLE_DAYS) :]
    if len(recent) > 0.9 * _CYCLE_DAYS:
        minimum = after - int(np.argmin(recent[::-1]))
    phase = (after + np.arange(days) - minimum) / _CYCLE_DAYS % 1
    flux = _QUIET_FLUX + _AMPLITUDE * np.sin(np.pi * phase**0.74) ** 2.5
    return flux * (mean_flux[-1] / flux[0]) ** np.exp(-np.arange(days) / _FADING_DAYS)


def low_and_high(flux: Floats, ap: Floats, days_ahead: Floats) -> tuple[Floats, Floats]:
    """(2, days) of each, about a prediction that has no curves of its own."""
    spread = 1 - np.exp(-np.maximum(days_ahead, 0) / _SPREADING_DAYS)
    of_flux, of_ap = (spread * (np.c_[list(shares)] - 1) for shares in (_FLUX_SHARES, _AP_SHARES))
    return flux + of_flux * np.maximum(flux - _FLUX_FLOOR, 0), ap * (1 + of_ap)
