"""The table of days in which space weather is kept: packed, mended and continued."""

import zlib
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastprop._base.checks import Floats
from fastprop._base.errors import InputError
from fastprop._base.time import DAY_NS
from fastprop._forces.weather_forecast import (
    INTERVALS_PER_DAY,
    forecast_ap,
    forecast_flux,
)
from fastprop._io.read.solar_outlook import read_outlook
from fastprop._io.syntax.text_file import TextFile

HIGHEST_FLUX = 400.0  # the Sun has passed this only in bursts
_SPIKE_RATIO = 1.3  # to the median of five days
_HALF_WINDOW_DAYS = 40
_FORECAST_DAYS = 36525
_OUTLOOK_LAG_DAYS = 181  # an outlook begins six months before it is made, since it is smoothed
# The rows of a table of days.
FLUX, MEAN_FLUX, AP, DAILY_AP, ROWS = 0, 1, slice(2, 10), 10, 11


def date_of(day: int) -> str:
    return str(np.datetime64(day, "D"))


def pack(table: Floats) -> bytes:
    return zlib.compress(np.rint(table * 10).astype("<i2").tobytes(), 3)


def unpacked(packed: bytes, rows: int) -> Floats:
    return np.frombuffer(zlib.decompress(packed), "<i2").reshape(rows, -1) / 10


def table_of(flux: Floats, ap: Floats | float) -> Floats:
    table = np.empty((ROWS, len(flux)))
    table[: AP.start], table[AP.start :] = flux, ap
    return table


def without_spikes(
    flux: Floats, first_day: int, name: str
) -> tuple[Floats, tuple[tuple[int, float], ...]]:
    """The observed flux with its bursts interpolated, and their days and values."""
    if not len(flux):
        return flux, ()
    median = np.median(sliding_window_view(np.pad(flux, 2, "reflect"), 5), axis=1)
    is_spike = flux > np.minimum(_SPIKE_RATIO * median, HIGHEST_FLUX)
    if is_spike.all():
        raise InputError(f"{name} has no F10.7 up to {HIGHEST_FLUX:g}; give solar flux units.")
    days = first_day + np.arange(len(flux))
    spikes = tuple(zip(days[is_spike].tolist(), flux[is_spike].tolist(), strict=True))
    return np.interp(days, days[~is_spike], flux[~is_spike]), spikes


def with_forecast(original: Floats, flux: Floats, ap: Floats) -> Floats:
    """A table that goes on from the known flux and ap. Means of known values stay as published."""
    days = len(flux) + _FORECAST_DAYS
    half = _HALF_WINDOW_DAYS
    table = np.empty((ROWS, days))
    all_flux = np.r_[flux, forecast_flux(flux, _FORECAST_DAYS + half)]
    table[FLUX] = all_flux[:days]
    windows = sliding_window_view(np.pad(all_flux, (half, 0), "reflect"), 2 * half + 1)
    table[MEAN_FLUX] = windows.mean(axis=1)
    settled = max(len(flux) - half, 0)
    table[MEAN_FLUX, :settled] = original[MEAN_FLUX, :settled]

    all_ap = np.r_[ap, forecast_ap(ap, days * INTERVALS_PER_DAY - len(ap))]
    table[AP] = all_ap.reshape(days, INTERVALS_PER_DAY).T
    table[DAILY_AP] = table[AP].mean(axis=0)
    whole_days = len(ap) // INTERVALS_PER_DAY
    table[DAILY_AP, :whole_days] = original[DAILY_AP, :whole_days]
    return table


def outlook_after(observed: Floats, first_day: int | None, source: TextFile) -> dict[str, Any]:
    """The fields of weather that has a table of observed days, if any, and then an outlook."""
    outlook = read_outlook(source)
    begins, ends = int(outlook.days[0]) - 14, int(outlook.days[-1]) + 14
    first_day = begins if first_day is None else first_day
    after = first_day + observed.shape[1]
    if not begins <= after < ends:
        raise InputError(
            f"{source.name} covers {date_of(begins)} to {date_of(ends)}, but the observed weather "
            f"ends on {date_of(after - 1)}. Give an outlook that goes on from there."
        )
    days = np.arange(after, ends)
    flux, ap = ([np.interp(days, outlook.days, curve) for curve in x] for x in outlook[1:])
    return {
        "_packed": pack(np.hstack([observed, table_of(flux[1], ap[1])])),
        "_curves": pack(np.array([*flux[::2], *ap[::2]])),
        "_first_day": first_day,
        "_observed_until_ns": after * DAY_NS,
        "_issued_ns": max(after, begins + _OUTLOOK_LAG_DAYS) * DAY_NS,
        "_name": source.name,
    }
