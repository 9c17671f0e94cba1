"""Orbits from fixes, against later fixes and against a precise orbit."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import fastprop as fp

from . import pages
from .validation_orbits import Orbit, read_sp3

NOISE_M, OUTLIER_SHARE = 10.0, 0.01
# Hours between the times at which the receiver is switched on, and for how many minutes it is.
SCHEDULES = {"always on": (24, 1440), "10 min in 3 h": (3, 10), "5 min in 8 h": (8, 5)}


class Errors(NamedTuple):
    """Of a day's fit. A distance in sigmas is Mahalanobis's, and is 1.5 in a right covariance."""

    in_arc_m: float  # root mean square, gaps included
    at_epoch_sigmas: float
    next_day_m: float  # the largest
    next_day_sigmas: float  # the largest
    wrongly_judged: int  # outliers that were kept, and other fixes that were not


def cubesat_halves(folder: Path) -> tuple[fp.DeterminedOrbit, np.ndarray]:
    """The orbit from the first half of the fixes, and its distance in m from each of the others."""
    with warnings.catch_warnings(
        action="ignore", category=fp.InputWarning
    ):  # of rows without a fix
        fixes = fp.load_fixes(folder / "fixes" / "nslsat1_2021-03-09.csv", time_scale="GPS")
    orbit, later = fp.determine_orbit(fixes[: len(fixes) // 2]), fixes[len(fixes) // 2 :]
    apart_km = fp.propagate(orbit.catalog, later.times).position_km[0] - later.position_km
    return orbit, 1000 * np.linalg.norm(apart_km, axis=1)


def swarm_days(folder: Path) -> list[Orbit]:
    return [read_sp3(path) for path in sorted((folder / "orbits" / "swarm_a").glob("*.sp3.gz"))]


def swarm_errors(day: Orbit, next_day: Orbit, schedule: str, seed: int) -> Errors:
    """From positions alone, with noise, and with outliers of 300 m to 300 km."""
    every_h, on_min = SCHEDULES[schedule]
    to_end_s = (day.times[-1] - day.times) / np.timedelta64(1, "s")
    rows = np.flatnonzero(to_end_s % (3600 * every_h) < 60 * on_min)
    rng = np.random.default_rng(seed)
    noise_m = rng.normal(0, NOISE_M, (len(rows), 3))
    outliers = rng.choice(len(rows), round(OUTLIER_SHARE * len(rows)), replace=False)
    sizes_m = 300 * 1000 ** rng.random(len(outliers))
    noise_m[outliers] *= (sizes_m / np.linalg.norm(noise_m[outliers], axis=1))[:, None]
    fixes = fp.Fixes(day.times[rows], day.position_km[rows] + noise_m / 1000, sigma_m=NOISE_M)
    orbit = fp.determine_orbit(fixes)

    in_arc = fp.propagate(orbit.catalog, day.times[rows[0] :]).position_km[0]
    times = np.r_[day.times[-1], next_day.times[1::30]]
    ahead = fp.propagate(orbit.catalog, times, covariance=True)
    apart_km = ahead.position_km[0] - np.vstack([day.position_km[-1], next_day.position_km[1::30]])
    assert ahead.covariance is not None
    scaled = np.linalg.solve(ahead.covariance[0, :, :3, :3], apart_km[..., None])[..., 0]
    sigmas = np.sqrt((scaled * apart_km).sum(axis=1))
    return Errors(
        in_arc_m=1000 * np.sqrt(3 * np.mean((in_arc - day.position_km[rows[0] :]) ** 2)),
        at_epoch_sigmas=sigmas[0],
        next_day_m=1000 * np.linalg.norm(apart_km, axis=1).max(),
        next_day_sigmas=sigmas.max(),
        wrongly_judged=len(np.setxor1d(outliers, orbit.rejected)),
    )


def fixes(folder: Path, _: fp.SpaceWeather) -> dict[str, str | Figure]:
    orbit, later_m = cubesat_halves(folder)
    header = ["fixes fitted", "rejected", "median distance in the arc", "from the later half"]
    medians = (f"{np.median(metres):.0f} m" for metres in (orbit.distance_m, later_m))
    cubesat = pages.table(header, [[f"{len(orbit.fixes)}", f"{len(orbit.rejected)}", *medians]])

    days, rows = swarm_days(folder), []
    for schedule in SCHEDULES:
        errors = [swarm_errors(days[k], days[k + 1], schedule, k) for k in range(len(days) - 1)]
        cells = zip(zip(*errors, strict=True), (".1f", ".1f", ",.0f", ".1f", "d"), strict=True)
        rows.append([schedule, *(" / ".join(format(x, how) for x in xs) for xs, how in cells)])
    header = ["receiver", "in the arc, m RMS", "at its end, sigmas", "next day, largest, m"]
    header += ["next day, largest, sigmas", "fixes judged wrongly"]
    figure = Figure((8, 3.6), layout="constrained")
    orbit.plot(figure.add_subplot())
    return {"cubesat": cubesat, "swarm": pages.table(header, rows), "residuals.png": figure}
