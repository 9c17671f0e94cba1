"""The way of a pass across the sky, for pointing tables and charts."""

import math
import warnings
from typing import Any

import erfa
import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError, InputWarning
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._io.write.table_csv import write_table
from fastprop._report.report import record_of
from fastprop._trajectories.look_angles import LookAngles
from fastprop._trajectories.propagate import propagate
from fastprop._visibility.passes import Passes

_POINTING_VERSION = 1
_SAME_DEG = 0.01  # between the highest elevation of a pass and that of its track
_BYTES_PER_LINE = 500


def track_of(one: Passes, catalog: Catalog, times_s: Floats, **run: Any) -> LookAngles:
    """The look angles in one pass. `run` has the method, forces and history that found it."""
    (station,) = (site for site in one.stations if site.name == one.station[0])
    records = catalog[columns_of(catalog).ids == one.id[0]]
    start = f"{time.format_utc(record_of(one).starts, 'ns')}Z"
    if len(records):
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
            # A hair inside, for a pass may end where the object does, or where its state jumps.
            inside_s = np.minimum(np.r_[one.culmination_s, times_s], one.set_s[0] - 1e-6)
            out = propagate(records, inside_s, start=start, frame="itrf", **run)
            angles = out.look_angles(station, refraction=one.settings["refraction"])
        errors_deg = np.nan_to_num(abs(angles.elevation_deg[:, 0] - one.max_elevation_deg), nan=180)
        if errors_deg.min() < _SAME_DEG:
            return LookAngles(*(values[errors_deg.argmin(), 1:] for values in angles))
    raise InputError(
        f"this catalog does not give object {one.id[0]} its pass at "
        f"{np.datetime_as_string(one.rise[0], 's')}Z. Give the catalog, and any method, forces or "
        "history, with which the passes were found."
    )


def write_pointing(
    path: Any, one: Passes, catalog: Catalog, step_s: float, frequency_hz: float | None, **run: Any
) -> None:
    """A line at the rise, at each whole step of the UTC clock, and at the set."""
    rise_s, set_s = float(one.rise_s[0]), float(one.set_s[0])
    lines = math.ceil((set_s - rise_s) / step_s)
    checks.require_memory(
        _BYTES_PER_LINE * lines, f"A table of {lines:,} lines", "Take a longer step."
    )
    of_day_s = (one.rise[0] - one.rise[0].astype("datetime64[D]")) / np.timedelta64(1, "s")
    steps_s = rise_s + (-of_day_s % step_s) + step_s * np.arange(lines + 1)
    times_s = np.r_[rise_s, steps_s[(steps_s > rise_s + 1e-3) & (steps_s < set_s - 1e-3)], set_s]
    angles = track_of(one, catalog, times_s, **run)
    instants = time.after(record_of(one).starts, times_s)
    columns = {
        "id": np.full(len(times_s), one.id[0]),
        "time_utc": time.tai_to_utc((instants + 500) // 1000 * 1000),
        **{name: values.round(7) for name, values in angles._asdict().items()},
    }
    if frequency_hz is not None:
        shift_hz = (-frequency_hz * angles.range_rate_km_s / (erfa.CMPS / 1000)).round(2)
        columns |= {"doppler_hz": shift_hz, "received_hz": frequency_hz + shift_hz}
    write_table(path, columns, _POINTING_VERSION)
