"""Fits the weights of a forecast's uncertainty to its own errors, and writes them into the package.

python -m benchmarks.forecast_uncertainty ../shared/data

It sees only objects with even ids, and early cutoffs. docs/validation.md reports on the others.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import catalog_of, columns_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.history import nearest_rows, newest_rows
from fastprop._forecast import sigmas
from fastprop._forecast.predictions import predict
from fastprop._forecast.tracks import mean_anomaly_to
from fastprop._frames.orbit_axes import in_rtn
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.defaults import DEFAULT_FORCES
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at
from fastprop._uncertainty.terms import mean_speed_km_s

# The first cutoff, the days to the others, and the weight of each error. The small histories count
# for more, since they bring other weather.
HISTORIES = {
    "active_2026-06": ("2026-06-09", (0, 2, 4, 6), 1),
    "debris_2025-12": ("2025-12-08", (0, 3, 6), 1),
    "bright_2026-03": ("2026-03-25", range(0, 36, 9), 2),
    "twenty_2024": ("2024-01-13", range(0, 345, 15), 8),
}
HORIZONS_DAYS = (0.25, 1, 2, 3, 5, 7, 10)
# A little under 90%: the errors have heavy tails, and a Gaussian that held 90% of them would be too
# wide for the bulk, which decides the probabilities.
HELD = (0.87, 1.645)  # the share of the errors, and the σ that hold it
# Whatever leaves a shell is soon so far above or below it that no Gaussian holds both it and those
# that stay. Across the track, only those that stay can meet anything that was foreseen.
HELD_ACROSS_SHELL = (0.68, 1.0)
# Later sets share SGP4's periodic errors, and so cannot show them. Precise orbits do.
LEAST_KM = (0.1, 0.25, 0.12)
# The weights that may differ from zero: by power of the age, for the constant and the three signs.
USED = np.array([[1, 0, 1, 0], [1, 1, 1, 1], [1, 1, 1, 1]], bool)
MOST = (1e4, 3.0, 3.0, 3.0)  # so that a sign which was always small in a group gets no wild weight
STIFFNESS = 2e-4  # holds a weight near its first guess where the errors say little of it
LEAST_ERRORS = 150


class Errors(NamedTuple):
    groups: np.ndarray
    terms: np.ndarray
    age_days: np.ndarray
    km: np.ndarray  # radial, along the curve of the orbit, and cross-track
    weights: np.ndarray


def states(columns: Columns, start: str, times_s: np.ndarray) -> np.ndarray:
    options = RunOptions.of(columns, start, "auto", DEFAULT_FORCES, "teme", 1)
    with WorkerPool(1) as pool:
        return states_at(columns, options, times_s[:, None], pool)[:, 0]


def errors_at(
    sets: Columns, cutoff: str, weather: fp.SpaceWeather, history_days: int, weight: float
) -> Iterator[Errors]:
    """Of the forecast from one cutoff, at all horizons."""
    start = int(time.instants(cutoff, "cutoff"))
    recent = sets[(sets.epochs <= start) & (sets.epochs > start - 10 * time.DAY_NS)]
    recent = recent if history_days else recent[newest_rows(recent, start)]
    newest, air = newest_rows(recent, start), fp.MSIS(weather.known_at(cutoff))
    found = predict(recent, newest, start, air, np.zeros(len(newest), bool))
    ahead = columns_of(fp.forecast(catalog_of(recent), weather, start=cutoff))
    assert np.array_equal(ahead.ids, recent.ids[newest])
    for days in HORIZONS_DAYS:
        tolerance_ns = int(min(days, 0.5) * time.DAY_NS)
        later = nearest_rows(sets, ahead.ids, int(start + days * time.DAY_NS), tolerance_ns)
        rows = np.flatnonzero((later >= 0) & (ahead.ids % 2 == 0) & (sets.epochs[later] > start))
        truth, own = sets[later[rows]], ahead[rows]
        true = states(truth, "epoch", np.zeros(len(rows)))
        times_s, lead_s = time.seconds_between(start, truth.epochs), np.zeros(len(rows))
        for _ in range(3):
            there = states(own, cutoff, np.maximum(times_s + np.nan_to_num(lead_s), 0))
            lead_s += mean_anomaly_to(true[:, :3], there) / (own.elements[:, 0] / 60)
        km = in_rtn(true[:, :3] - there[:, :3], there)
        km[:, 1] = lead_s * mean_speed_km_s(own.elements)
        km[np.isnan(km)] = 1e4  # a failure is a miss
        age_days = time.seconds_between(own.epochs, truth.epochs) / time.DAY_S
        terms = sigmas.terms_of(found.signs)[rows]
        yield Errors(found.groups[rows], terms, age_days, km, np.full(len(rows), weight))


def fitted(errors: Errors, axis: int, held: float, held_sigmas: float) -> np.ndarray:
    """(powers, terms), by a quantile regression of the logarithm of the error."""
    parts = errors.age_days[:, None, None] ** np.arange(3)[:, None] * errors.terms[:, None]
    squares, least = parts[:, USED] ** 2, LEAST_KM[axis] ** 2
    wanted = np.log(abs(errors.km[:, axis]) / held_sigmas + 1e-6)
    share = errors.weights / errors.weights.sum()

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        each = squares * np.exp(2 * logs)
        variance = least + each.sum(axis=1)
        excess = (wanted - np.log(variance) / 2) / 0.05  # the corner is rounded off
        pinball = 0.05 * (np.logaddexp(0, excess) - (1 - held) * excess)
        pull = share * ((1 - held) - (1 + np.tanh(excess / 2)) / 2) / variance
        gone = logs - guess
        return share @ pinball + STIFFNESS * gone @ gone, pull @ each + 2 * STIFFNESS * gone

    # The search begins where each term alone would explain a typical error.
    shown = squares.any(axis=0)
    guess = np.array(
        [np.median(wanted[x > 0] - np.log(x[x > 0]) / 2) if x.any() else 0.0 for x in squares.T]
    )
    most = np.log(np.broadcast_to(MOST, USED.shape)[USED])
    bounds = [(-15.0, high) for high in most]
    logs = minimize(loss, np.minimum(guess, most), jac=True, method="L-BFGS-B", bounds=bounds).x
    weights = np.zeros(USED.shape)
    weights[USED] = np.exp(logs) * shown
    weights[0, 0] = np.hypot(weights[0, 0], LEAST_KM[axis])
    return weights


def weights_of(errors: Errors) -> dict[str, list]:
    """A group with too few errors is fitted together with its twin."""
    by_group = {}
    for index, name in enumerate(sigmas.GROUPS):
        rows = errors.groups == index
        if rows.sum() < LEAST_ERRORS:
            rows = errors.groups // 2 == index // 2
        own = Errors(*(column[rows] for column in errors))
        across = HELD_ACROSS_SHELL if name.startswith("in_shell") else HELD
        weights = [fitted(own, axis, *held) for axis, held in enumerate((across, HELD, across))]
        by_group[name] = [
            [[float(f"{round(x, 4):.2g}") for x in row] for row in axis] for axis in weights
        ]
        print(f"{name:<36}{rows.sum():>7,} errors, in track {by_group[name][1]}")
    return by_group


def main(folder: Path) -> None:
    weather, parts = fp.SpaceWeather.load(folder / "space_weather" / "SW-All.csv.gz"), []
    for name, (first, steps, weight) in HISTORIES.items():
        sets = columns_of(fp.load(folder / "histories" / f"{name}.3le.gz", keep_all=True))
        for cutoff in (np.datetime64(first) + np.array(steps)).astype(str).tolist():
            for history_days in (0, 10):
                parts += errors_at(sets, cutoff, weather, history_days, weight)
    write(Errors(*map(np.concatenate, zip(*parts, strict=True))))


def write(errors: Errors) -> None:
    lines = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in weights_of(errors).items())
    sigmas.WEIGHTS_FILE.write_text(f'{{"weights": {{\n{lines}\n}}}}\n', "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
