"""Backtest: the errors of forecasts, and their table."""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._backtest.forecasts import forecast_text
from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.data_frames import data_frame
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.forecasts import BEHAVIOURS
from fastprop._io.write.table_csv import write_table
from fastprop._report.table import table

VERSION, VERSION_WITH_FORECAST = 1, 2
LABELS = {
    "sgp4": "SGP4",
    "forecast": "forecast",
    "fitted": "fitted",
    "as_came": "weather as it came",
    "as_known": "weather as known",
}
_GROUPS = {"altitude": "perigee km", "behaviour": "behaviour"}
_BAND_EDGES_KM = (400, 550, 800, 1500)
_BY_KIND = ("errors_km", "sigma_km", "held")
# The arrays with one value a row, and their names as columns.
_HEADINGS = {
    "ids": "id",
    "cutoffs": "cutoff",
    "horizon_s": "horizon_s",
    "lead_s": "lead_s",
    "age_s": "age_s",
    "perigee_km": "perigee_km",
    "eccentricity": "eccentricity",
    "decay_km_day": "decay_km_day",
    "manoeuvred": "manoeuvred",
}


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Versioned):
    """One row for each object, cutoff and horizon that was scored. A mask picks some rows.

    Attributes:
        ids: Catalog numbers.
        cutoffs: As datetime64 in UTC.
        horizon_s: The horizon that was asked for.
        lead_s: From the cutoff to the epoch of the later set, at which the row is scored.
        age_s: From the epoch of the set that was used to the cutoff.
        perigee_km, eccentricity: Of the set that was used; the first is an altitude.
        decay_km_day: How fast that set's B* lowers its semi-major axis.
        manoeuvred: Whether the semi-major axis jumps between the two sets as drag would not.
        errors_km: For each kind of forecast, (rows, 3): forecast minus later set, radial, in-track
            and cross-track; NaN where it failed. The kinds are "sgp4" and, with `MSIS`, "as_came"
            and "as_known"; with another atmosphere, "sgp4" and "fitted"; and "forecast" if that
            was asked for.
        unscored: How many forecasts of the whole run had no later set near their horizon.
        settings: The `forces` of the fits and what the `forecast` saw, as plain values.
        behaviour: As the forecast saw the object at the cutoff. It and the next two are None
            without `forecast=True`.
        sigma_km: For "sgp4" and "forecast", the in-track standard deviation that each assumes.
        held: For the same two, whether the error along the orbit is within 1.645 σ: the 90%
            interval. False where the forecast failed.

    Example:
        >>> week = result[(result.horizon_s == 7 * 86400) & ~result.manoeuvred]
        >>> week.percentile_km("as_known", 90) / week.percentile_km("sgp4", 90)
    """

    ids: Ints
    cutoffs: time.Dates
    horizon_s: Floats
    lead_s: Floats
    age_s: Floats
    perigee_km: Floats
    eccentricity: Floats
    decay_km_day: Floats
    manoeuvred: Bools
    errors_km: dict[str, Floats]
    unscored: int
    settings: dict[str, Any]
    # Older pickles lack these, and get the defaults from the class.
    behaviour: NDArray[np.str_] | None = None
    sigma_km: dict[str, Floats] | None = None
    held: dict[str, Bools] | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: ArrayLike | slice) -> Self:
        try:
            picked = np.atleast_1d(np.arange(len(self))[rows])  # type: ignore[index]
        except IndexError:
            picked = None
        if picked is None or picked.ndim != 1:
            raise InputError(
                f"a backtest of {len(self):,} rows cannot be indexed with {checks.shown(rows)}; "
                "give a mask, a slice or positions."
            )
        chosen: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                chosen[name] = value[picked]
            elif name in _BY_KIND and value is not None:
                chosen[name] = {kind: array[picked] for kind, array in value.items()}
        return replace(self, **chosen)

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def distance_km(self, kind: str) -> Floats:
        """Each row's whole error.

        Args:
            kind: A key of `errors_km`.

        Returns:
            The distances in km; infinite where the forecast failed.

        Example:
            >>> closer = result.distance_km("as_known") < result.distance_km("sgp4")
        """
        errors = self.errors_km[checks.one_of(kind, "kind of forecast", self.errors_km)]
        distance = np.linalg.norm(errors, axis=1)
        return np.where(np.isnan(distance), np.inf, distance)

    def percentile_km(self, kind: str, percent: float) -> float:
        """The least distance that so many percent of the rows stay within. Failures are misses.

        Args:
            kind: A key of `errors_km`.
            percent: From 0 to 100.

        Returns:
            The distance in km; infinite if too many failed, and NaN if there is no row.

        Example:
            >>> median_km = result.percentile_km("sgp4", 50)
        """
        distance, percent = self.distance_km(kind), checks.number(percent, "percent", 0, 100)
        if not len(distance):
            return math.nan
        return float(np.percentile(distance, percent, method="inverted_cdf"))

    def table(self, by: str | None = None) -> str:
        """The median and the 90th percentile by horizon and group, and the counts of objects.

        With a forecast it has their ratios to SGP4's, and the shares that the 90% intervals hold.

        Args:
            by: "altitude" or "behaviour"; by default the second, if there is a forecast.

        Returns:
            The text.

        Example:
            >>> print(result.table())
        """
        if by is None:
            by = "altitude" if self.behaviour is None else "behaviour"
        rows, label = [], _GROUPS[checks.one_of(by, "by", _GROUPS)]
        for horizon_s in np.unique(self.horizon_s):
            part = self[self.horizon_s == horizon_s]
            bands = groups_of(part, by)
            groups = {"all": part, **bands} if len(bands) > 1 else bands
            for k, (band, group) in enumerate(groups.items()):
                horizon = "" if k else f"{horizon_s / time.DAY_S:.4g} d"
                rows.append({"horizon": horizon, label: band, **_scores(group)})
        if not rows:
            return "no forecasts"
        columns = {heading: [row[heading] for row in rows] for heading in rows[0]}
        return "\n".join(
            [
                "Distance to the later element sets in km: median / 90th percentile",
                *table(columns, left=(label,)).lines,
                "",
                *(f"{label:<11}{text}" for label, text in self._counts().items()),
            ]
        )

    def to_pandas(self) -> Any:
        """The rows as a DataFrame, with the columns that `save` writes.

        Example:
            >>> result.to_pandas().groupby("horizon_s").sgp4_km.median()
        """
        return data_frame(self._columns())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows.

        Args:
            path: A .csv file.

        Example:
            >>> result.save("backtest.csv")
        """
        version = VERSION if self.behaviour is None else VERSION_WITH_FORECAST
        write_table(path, self._columns(), version)

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns = {heading: getattr(self, name) for name, heading in _HEADINGS.items()}
        if self.behaviour is not None:
            columns["behaviour"] = self.behaviour
        for kind, errors in self.errors_km.items():
            columns[f"{kind}_km"] = self.distance_km(kind)
            for axis, column in zip(("radial", "in_track", "cross_track"), errors.T, strict=True):
                columns[f"{kind}_{axis}_km"] = column
            if self.sigma_km and self.held and kind in self.held:
                columns[f"{kind}_sigma_km"] = self.sigma_km[kind]
                columns[f"{kind}_held"] = self.held[kind]
        return columns

    def _counts(self) -> dict[str, str]:
        def objects(rows: Bools | slice) -> str:
            return f"{len(np.unique(self.ids[rows])):,}"

        failed = [
            f"{objects(np.isinf(self.distance_km(kind)))} {LABELS[kind]}" for kind in self.errors_km
        ]
        models = {"model": self.settings["forces"]["name"]} if "forces" in self.settings else {}
        if "forecast" in self.settings:
            models["forecast"] = forecast_text(self.settings["forecast"])
            models["ratio"] = "the forecast's distances over SGP4's"
            models["held"] = "errors within the in-track 90% interval: SGP4's / the forecast's"
        return {
            "objects": objects(slice(None)),
            "cutoffs": f"{len(np.unique(self.cutoffs)):,}",
            **models,
            "failed": f"objects, counted as misses: {', '.join(failed)}",
            "manoeuvred": f"objects that seem to have, scored too: {objects(self.manoeuvred)}",
            "unscored": f"forecasts without a later set near their horizon: {self.unscored:,}",
        }

    def __repr__(self) -> str:
        return f"<Backtest of {len(self):,} forecasts: {', '.join(self.errors_km)}>"


def groups_of(result: Backtest, by: str) -> dict[str, Backtest]:
    """The rows of each behaviour, or of each band of perigee altitude in km, that has any."""
    if by == "behaviour":
        if result.behaviour is None:
            raise InputError(
                'by is "behaviour", which only a forecast tells. Backtest with forecast=True.'
            )
        groups = {name: result[result.behaviour == name] for name in BEHAVIOURS}
        return {name: group for name, group in groups.items() if len(group)}
    edges = _BAND_EDGES_KM
    between = (f"{low}-{high}" for low, high in itertools.pairwise(edges))
    names = [f"under {edges[0]}", *between, f"over {edges[-1]}"]
    bands = np.digitize(result.perigee_km, edges)
    return {names[band]: result[bands == band] for band in np.unique(bands)}


def _scores(group: Backtest) -> dict[str, str]:
    scores = {"forecasts": f"{len(group):,}"}
    for kind in group.errors_km:
        distances = (group.percentile_km(kind, percent) for percent in (50, 90))
        scores[LABELS[kind]] = " / ".join(map(_distance_text, distances))
    if group.held is not None:
        scores["ratio"] = " / ".join(_ratio_text(group, percent) for percent in (50, 90))
        scores["held"] = " / ".join(f"{held.mean():.0%}" for held in group.held.values())
    return scores


def _ratio_text(group: Backtest, percent: float) -> str:
    ours, theirs = (group.percentile_km(kind, percent) for kind in ("forecast", "sgp4"))
    return f"{ours / theirs:.2f}" if math.isfinite(ours + theirs) and theirs else "-"


def _distance_text(km: float) -> str:
    if math.isinf(km):
        return "failed"
    return f"{km:,.0f}" if km >= 100 else f"{km:.{1 if km >= 10 else 2}f}"
