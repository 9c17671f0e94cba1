"""Dates of re-entry, predicted from one element set, against those that were published."""

import csv
from pathlib import Path

import numpy as np

import fastprop as fp

from . import pages

DAY = np.timedelta64(86400, "s")
_DAYS_BEFORE = (30, 7)
_STEERED = ("GOCE", "STARLINK")
_ALLOWANCE = 0.2  # of the time that is left
_LONGEST = 4  # times the time that is left


def share_late(newest: fp.Catalog, cutoff: np.datetime64, days: int, forces: fp.Forces) -> float:
    """How late the predicted re-entry is, as a share of the days left; infinite without one."""
    fitted = fp.fit(newest, "auto", forces=forces, threads=1)
    times = [cutoff, cutoff + _LONGEST * days * DAY]
    out = fp.propagate(fitted, times, forces=forces, threads=1)
    if out.status[0] != fp.Status.REENTERED:
        return np.inf
    return float((out.end_times[0] - cutoff) / (days * DAY)) - 1


def _cell(share: float) -> str:
    if np.isinf(share):
        return "**stays up**"
    text = f"{share:+z.0%}".replace("-", "−")
    return text if abs(share) <= _ALLOWANCE else f"**{text}**"


def reentries(folder: Path, weather: fp.SpaceWeather) -> dict[str, str]:
    history = fp.load(folder / "histories" / "reentries.3le.gz", keep_all=True)
    with (folder / "histories" / "reentry_dates.csv").open(encoding="utf-8") as file:
        records = sorted(
            csv.DictReader(file), key=lambda record: record["name"].startswith(_STEERED)
        )
    rows = []
    for record in records:
        sets = history[history.ids == int(record["norad"])]
        # Only the day is known: take the middle of what is left of it after the last set.
        midnight = np.datetime64(record["decay_date"], "s")
        earliest = max(midnight, sets.epochs.max().astype("datetime64[s]"))
        reentry = earliest + (midnight + DAY - earliest) // 2
        steered = ", steered" if record["name"].startswith(_STEERED) else ""
        row = [record["name"] + steered, record["decay_date"]]
        for days in _DAYS_BEFORE:
            cutoff = reentry - days * DAY
            if cutoff < sets.epochs.min():
                row += ["no set yet"] * 2
                continue
            for air in (weather, weather.known_at(cutoff)):
                forces = fp.Forces.named("full", density=fp.MSIS(air))
                row.append(_cell(share_late(sets.as_of(cutoff), cutoff, days, forces)))
        rows.append(row)
    columns = [
        f"{days} d before, {air}" for days in _DAYS_BEFORE for air in ("as it came", "as known")
    ]
    return {"re-entries": pages.table(["object", "re-entry", *columns], rows)}
