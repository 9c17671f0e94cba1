"""The instant t = 0 of a run, and warnings about epochs that are far from the rest of it."""

from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns
from fastprop._catalog.history_rules import epochs_in_force
from fastprop._propagators.forecasts import forecast_starts
from fastprop._propagators.sources import has_spans, spans_of

_STALE_DAYS = 30
_FARTHEST_DAYS = 366  # that an element set is taken from its epoch without a warning
_OUTLIER_S = time.DAY_S


def start_of(columns: Columns, start: Any) -> int | None:
    """The instant that a call's `start` stands for; None for each object's own epoch."""
    if start is None:
        return default_start(columns)
    if isinstance(start, str) and start.strip().lower() == "epoch":
        return None
    instants = time.instants(start, "start")
    if instants.ndim:
        raise InputError(f'start has shape {instants.shape}; give one instant, or "epoch".')
    return int(instants)


def default_start(columns: Columns) -> int:
    """The newest epoch, for which a forecast's start stands.

    A set that a fit could not follow does not move the fit's start.
    """
    if columns.has_forecast.any():
        return int(np.r_[forecast_starts(columns), columns.epochs[~columns.has_forecast]].max())
    unfitted = columns.is_element_set & columns.has_failed_fit
    epochs = columns.epochs if unfitted.all() else columns.epochs[~unfitted]
    return int(epochs.max()) if len(epochs) else time.parse_instant("2000-01-01")


def warn_if_newest_is_outlier(columns: Columns) -> None:
    """For a default start: say so if it is well after the epochs of nearly all other objects."""
    n = len(columns)
    if n < 3:  # of two, neither is the odd one
        return
    if columns.has_forecast.any() and default_start(columns) == forecast_starts(columns).max():
        return
    epochs = np.sort(columns.epochs)
    newest, usual, median = epochs[-1], epochs[-1 - max(n // 100, 1)], epochs[n // 2]
    lead_s = float(time.seconds_between(usual, newest))
    if lead_s > max(_OUTLIER_S, float(time.seconds_between(median, usual))):
        warn(
            f"the start is the newest epoch, {time.format_utc(newest, 's')}Z, that of "
            f"{columns.label(int(columns.epochs.argmax()))}. Nearly all other epochs are "
            f"{lead_s / time.DAY_S:.1f} days or more before it, and the run skips that time. To "
            f"begin with them, give --start {time.format_utc(usual, 's')}Z, or the same as start=."
        )


def warn_if_after_tables(columns: Columns, start: int, wanted: Bools) -> None:
    """For a default start: say so if the ephemeris of a wanted object has ended by then."""
    rows = np.flatnonzero(wanted & has_spans(columns)).tolist()
    if not (ended := [row for row in rows if spans_of(columns, row)[-1, 1] <= start]):
        return
    spans = spans_of(columns, ended[0])
    # Rounded up, so that the start which is offered lies within the table.
    first, last, default = time.format_utc(
        [-(-spans[0, 0] // time.NS) * time.NS, spans[-1, 1], start], "s"
    )
    more = f", as do {len(ended) - 1:,} more" if ended[1:] else ""
    warn(
        f"the default start is the newest epoch, {default}Z, but the ephemeris of "
        f"{columns.label(ended[0])} ends before it, at {last}Z{more}. None of its states would be "
        f"screened, only an extrapolation. To use them, give --start {first}Z, or the same as "
        "start=."
    )


def nearest_data(columns: Columns, instants: Ints, follows_tables: bool) -> Ints:
    """The epochs; but for a history or a table that is followed, its nearest to an instant each."""
    epochs = epochs_in_force(columns, np.arange(len(columns)), instants)
    for row in np.flatnonzero(follows_tables and has_spans(columns)).tolist():
        spans = spans_of(columns, row)
        epochs[row] = np.clip(instants[row], spans[0, 0], spans[-1, 1])
    return epochs


def warn_if_stale(columns: Columns, epochs_s: Floats, times_s: Floats, uses_start: bool) -> None:
    """Say so if objects are taken far from their epochs. Both arrays count from the start."""
    if not len(columns):
        return
    if abs(epochs_s).max() + abs(times_s).max(initial=0) <= _STALE_DAYS * time.DAY_S:
        return
    if uses_start and (abs(epochs_s) > _STALE_DAYS * time.DAY_S).any():
        _warn_of_ages("the start is", columns, abs(epochs_s), _STALE_DAYS)
    elif len(times_s):
        times_s = np.sort(times_s)
        later = np.searchsorted(times_s, epochs_s).clip(max=len(times_s) - 1)
        earlier = np.maximum(later - 1, 0)
        nearest_s = np.minimum(abs(times_s[later] - epochs_s), abs(times_s[earlier] - epochs_s))
        farthest_s = np.maximum(times_s[-1] - epochs_s, epochs_s - times_s[0])
        farthest_s[~columns.is_element_set | columns.has_history] = 0.0
        if (nearest_s > _STALE_DAYS * time.DAY_S).any():
            _warn_of_ages("every time is", columns, nearest_s, _STALE_DAYS)
        elif (farthest_s > _FARTHEST_DAYS * time.DAY_S).any():
            _warn_of_ages("the run goes", columns, farthest_s, _FARTHEST_DAYS)


def _warn_of_ages(subject: str, columns: Columns, ages_s: Floats, limit_days: int) -> None:
    days = ages_s / time.DAY_S
    warn(
        f"{subject} more than {limit_days} days from the epoch of "
        f"{np.count_nonzero(days > limit_days):,} of {len(columns):,} objects, and "
        f"{days.max():,.0f} days from that of {columns.label(int(days.argmax()))}. Expect large "
        "errors; use newer orbits or nearer times."
    )
