"""The skill of the forecast of `known_at`: python -m benchmarks.weather_forecast SW-All.csv"""

import sys

import numpy as np

import fastprop as fp
from fastprop._base.time import instants
from fastprop._forces.space_weather import msis_indices
from fastprop._forces.weather_forecast import forecast_ap, forecast_flux

DAYS_AHEAD = np.array([1, 3, 7, 12, 365, 1461])
PERIODS = {"fitted to": ("1970", "2020"), "not fitted to": ("2020", "2026")}


def main(path: str) -> None:
    """Print root mean square errors of the forecast, the last value and the last 81 days' mean."""
    weather = fp.SpaceWeather.load(path)
    times = np.arange("1958-01-01", "2026-06-01", 3, "datetime64[h]")
    indices = msis_indices(weather, instants(times, "times"))
    flux, ap, days = indices.f107[8::8], indices.aps[:, 1], times[::8]
    log_flux, root_ap = np.log(flux), np.sqrt(ap).reshape(-1, 8).mean(axis=1)[:-1]
    print("days ahead", *DAYS_AHEAD)
    for period, years in PERIODS.items():
        cutoffs = np.arange(*np.searchsorted(days, np.array(years, "datetime64[h]")), 11)
        ahead, span = cutoffs[:, None] + DAYS_AHEAD - 1, DAYS_AHEAD[-1]
        of_flux = np.log([forecast_flux(flux[:k], span) for k in cutoffs])
        of_ap = np.sqrt([forecast_ap(ap[: 8 * k], 8 * span) for k in cutoffs])
        for name, series, forecast in (
            ("ln F10.7", log_flux, of_flux),
            ("sqrt ap", root_ap, of_ap.reshape(len(cutoffs), -1, 8).mean(axis=2)),
        ):
            came = np.ma.array(series.take(ahead, mode="clip"), mask=ahead >= len(series))
            for method, values in {
                "forecast": forecast[:, DAYS_AHEAD - 1],
                "last day": series[cutoffs - 1, None],
                "81 days": np.array([[series[k - 81 : k].mean()] for k in cutoffs]),
            }.items():
                errors = np.sqrt(np.square(came - values).mean(axis=0))
                print(f"{period:<14}{name:<9}{method:<9}", *(f"{x:.3f}" for x in errors))


if __name__ == "__main__":
    main(sys.argv[1])
