"""A forecast of the solar flux and of ap from their own past.

The weights are least-squares fits to the days from 1958 to 2019. benchmarks/weather_forecast.py
measures their skill.
"""

import numpy as np

from fastprop._base.checks import Floats

INTERVALS_PER_DAY = 8
MEAN_AP = 13.0  # since 1957
ROTATION_DAYS = 27

# An autoregression of ln F10.7 about its 81-day mean: the weight of yesterday, the day before, ...
_FLUX_WEIGHTS = np.array(
    [
        1.1393, -0.0118, -0.1013, -0.0636, -0.0558, 0.0212, -0.0186, 0.0212, -0.0123,
        0.0039, -0.0011, -0.0165, -0.0058, 0.0217, -0.0093, 0.0301, -0.0056, -0.0019,
        -0.0055, 0.0144, 0.0025, -0.0026, 0.0128, 0.0072, 0.0156, 0.0006, -0.0118,
    ]
)  # fmt: skip
_AUTOREGRESSION_DAYS = 365  # by then nothing is left of it
_MEAN_LOG_FLUX = 4.72
_LOWEST_FLUX = 66.0
_CYCLE_DAYS = 4018
_CYCLE_PRIOR_DAYS = 60.0  # draws the cycle's amplitude to zero when the record is short
_CYCLE_ONSET_DAYS = 500.0

_AP_LEVEL_DAYS = 1000.0
_AP_MONTH_WEIGHT, _AP_MONTH_DAYS = 0.26, 100.0
_AP_ROTATION_WEIGHTS = (0.24, 0.13)
_AP_LAST_WEIGHT, _AP_LAST_INTERVALS = 0.69, 8.4


def forecast_flux(past: Floats, days: int) -> Floats:
    """F10.7 for the days after `past`: the Sun's rotation at first, and its cycle in the end."""
    log_flux = np.log(past[-_CYCLE_DAYS:])
    level = log_flux[-81:].mean()
    order = len(_FLUX_WEIGHTS)
    anomaly = np.zeros(order + max(days, _AUTOREGRESSION_DAYS))
    recent = log_flux[-order:] - level
    anomaly[order - len(recent) : order] = recent
    for day in range(_AUTOREGRESSION_DAYS):
        anomaly[order + day] = anomaly[day : order + day] @ _FLUX_WEIGHTS[::-1]

    ahead = np.arange(1, days + 1)
    onset = 1 - np.exp(-ahead / _CYCLE_ONSET_DAYS)
    trend = level + onset * (_solar_cycle(log_flux, ahead) - level)
    return np.maximum(np.exp(trend + anomaly[order : order + days]), _LOWEST_FLUX)


def _solar_cycle(log_flux: Floats, ahead: np.ndarray) -> Floats:
    """A sinusoid of eleven years through the past, on the days ahead."""

    def waves(days: np.ndarray) -> Floats:
        phase = 2 * np.pi * days / _CYCLE_DAYS
        return np.column_stack([np.cos(phase), np.sin(phase)])

    design = waves(np.arange(1 - len(log_flux), 1))
    normal = design.T @ design + _CYCLE_PRIOR_DAYS * np.eye(2)
    amplitudes = np.linalg.solve(normal, design.T @ (log_flux - _MEAN_LOG_FLUX))
    return _MEAN_LOG_FLUX + waves(ahead) @ amplitudes


def forecast_ap(past: Floats, intervals: int) -> Floats:
    """ap for the 3-hour intervals after `past`: the last value fades, and storms recur.

    It works on the square root, since the air answers to a storm less than in proportion.
    """
    rotation = ROTATION_DAYS * INTERVALS_PER_DAY
    root = np.sqrt(past[-365 * INTERVALS_PER_DAY :])
    year = root.mean()
    ahead = np.arange(intervals)
    days = ahead / INTERVALS_PER_DAY
    forecast = np.sqrt(MEAN_AP) + (year - np.sqrt(MEAN_AP)) * np.exp(-days / _AP_LEVEL_DAYS)
    forecast += _AP_MONTH_WEIGHT * (root[-rotation:].mean() - year) * np.exp(-days / _AP_MONTH_DAYS)

    width = 2 * INTERVALS_PER_DAY + 1
    padded = np.r_[np.zeros(len(_AP_ROTATION_WEIGHTS) * rotation), root - year]
    smooth = np.convolve(padded, np.ones(width) / width, "same")
    for turns, weight in enumerate(_AP_ROTATION_WEIGHTS, 1):
        recurring = smooth[-turns * rotation :][:intervals]
        forecast[: len(recurring)] += weight * recurring
    persistence = _AP_LAST_WEIGHT * np.exp(-np.minimum(ahead / _AP_LAST_INTERVALS, 50))
    forecast += persistence * (root[-1] - forecast)
    return np.maximum(forecast, 0) ** 2
