"""Backtests on real histories of element sets, as ratios to SGP4's error."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import fastprop as fp

from . import pages

DAY_S = 86400.0
HORIZONS_DAYS = (1, 3, 7, 12)
KINDS = {"as_came": "the weather as it came", "as_known": "the weather as known"}


class Case(NamedTuple):
    """A history, which of its objects are predicted, and from when."""

    file: str
    is_wanted: Callable[[fp.Catalog], np.ndarray]
    first_cutoff: str
    cutoffs: int
    days_apart: int

    def run(
        self,
        folder: Path,
        forces: fp.Forces,
        objects: int = 600,
        horizons_days: tuple[int, ...] = HORIZONS_DAYS,
    ) -> fp.Backtest:
        """Objects are drawn from what was known at the first cutoff."""
        history = fp.load(folder / "histories" / self.file, keep_all=True)
        cutoffs = np.datetime64(self.first_cutoff) + self.days_apart * np.arange(self.cutoffs)
        known = history.as_of(cutoffs[0])
        ids = np.random.default_rng(0).permutation(np.sort(known.ids[self.is_wanted(known)]))
        drawn = history[np.isin(history.ids, ids[:objects])]
        horizons_s = [days * DAY_S for days in horizons_days]
        return fp.backtest(drawn, cutoffs, horizons_s, forces=forces, threads=1)


def _low_and_named(word: str) -> Callable[[fp.Catalog], np.ndarray]:
    def is_wanted(sets: fp.Catalog) -> np.ndarray:
        is_low = (sets.perigee_km >= 550) & (sets.perigee_km <= 1500) & (sets.eccentricity < 0.05)
        return is_low & (np.char.find(sets.names, word) >= 0)

    return is_wanted


def _debris_of_twenty(sets: fp.Catalog) -> np.ndarray:
    return (sets.ids >= 33784) & (sets.ids <= 34696)  # the file's names are placeholders


DEBRIS = Case("debris_2025-12.3le.gz", _low_and_named("DEB"), "2025-12-02", 5, 3)
CASES = {
    "debris, December 2025": DEBRIS,
    "storm of May 2024": Case("twenty_2024.3le.gz", _debris_of_twenty, "2024-05-04", 14, 1),
    "storm of October 2024": Case("twenty_2024.3le.gz", _debris_of_twenty, "2024-10-04", 14, 1),
    "rocket bodies, spring 2026": Case(
        "bright_2026-03.3le.gz", _low_and_named("R/B"), "2026-03-17", 5, 9
    ),
}


def percentiles_km(result: fp.Backtest, kind: str, days: int) -> np.ndarray:
    """The median and the 90th percentile at one horizon."""
    rows = result[result.horizon_s == days * DAY_S]
    return np.array([rows.percentile_km(kind, percent) for percent in (50, 90)])


def ratios(result: fp.Backtest, kind: str, days: int) -> np.ndarray:
    return percentiles_km(result, kind, days) / percentiles_km(result, "sgp4", days)


def _cases_table(results: dict[str, fp.Backtest]) -> str:
    rows = []
    for name, result in results.items():
        for days in HORIZONS_DAYS:
            scored = result[result.horizon_s == days * DAY_S]
            failed = np.any([np.isinf(scored.distance_km(kind)) for kind in KINDS], axis=0)
            rows.append(
                [
                    f"{name}: {len(set(result.ids))} objects" if days == HORIZONS_DAYS[0] else "",
                    f"{days} d",
                    f"{len(scored):,} ({np.count_nonzero(failed)})",
                    "{:,.2f} / {:,.1f}".format(*percentiles_km(result, "sgp4", days)),
                    *("{:.2f} / {:.2f}".format(*ratios(result, kind, days)) for kind in KINDS),
                ]
            )
    header = ["history", "horizon", "forecasts (failed)", "SGP4, km"]
    return pages.table([*header, *(f"ratio, {label}" for label in KINDS.values())], rows)


def _figure(results: dict[str, fp.Backtest]) -> Figure:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True)
    for ax, (name, result) in zip(panels, results.items(), strict=True):
        for k, (kind, label) in enumerate({"sgp4": "SGP4", **KINDS}.items()):
            km = np.array([percentiles_km(result, kind, days) for days in HORIZONS_DAYS])
            ax.semilogy(HORIZONS_DAYS, km[:, 0], f"C{k}o-", label=f"{label}, median")
            ax.semilogy(HORIZONS_DAYS, km[:, 1], f"C{k}--", label="90th percentile")
        ax.set_title(name, size="medium")
        ax.set(xlabel="horizon (days)", xticks=HORIZONS_DAYS)
        ax.grid(alpha=0.3)
    panels[0].set_ylabel("distance to later sets (km)")
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def backtests(folder: Path, weather: fp.SpaceWeather) -> dict[str, str | Figure]:
    forces = fp.Forces.named("full", density=fp.MSIS(weather))
    results = {name: case.run(folder, forces) for name, case in CASES.items()}
    return {
        "backtests": _cases_table(results),
        "validation-backtests.png": _figure(results),
    }
