"""Backtest: the errors of forecasts, and their table."""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.data_frames import data_frame
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._io.write.table_csv import write_table
from fastprop._report.table import table

VERSION = 1
LABELS = {
    "sgp4": "SGP4",
    "forecast": "forecast",
    "fitted": "fitted",
    "as_came": "weather as it came",
    "as_known": "weather as known",
}
_BAND_EDGES_KM = (400, 550, 800, 1500)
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
            and "as_known"; with another atmosphere, "sgp4" and "fitted".
        unscored: How many forecasts of the whole run had no later set near their horizon.
        settings: The forces as plain values, fit for JSON.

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
        errors_km = {kind: errors[picked] for kind, errors in self.errors_km.items()}
        arrays = {name: getattr(self, name)[picked] for name in _HEADINGS}
        return replace(self, **arrays, errors_km=errors_km)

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

    def table(self) -> str:
        """The median and the 90th percentile by horizon and altitude, and the counts of objects.

        Example:
            >>> print(result.table())
        """
        rows = []
        for horizon_s in np.unique(self.horizon_s):
            part = self[self.horizon_s == horizon_s]
            bands = altitude_bands(part)
            groups = {"all": part, **bands} if len(bands) > 1 else bands
            for k, (band, group) in enumerate(groups.items()):
                horizon = "" if k else f"{horizon_s / time.DAY_S:.4g} d"
                rows.append({"horizon": horizon, "perigee km": band, **_scores(group)})
        if not rows:
            return "no forecasts"
        columns = {heading: [row[heading] for row in rows] for heading in rows[0]}
        return "\n".join(
            [
                "Distance to the later element sets in km: median / 90th percentile",
                *table(columns, left=("perigee km",)).lines,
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
        write_table(path, self._columns(), VERSION)

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns = {heading: getattr(self, name) for name, heading in _HEADINGS.items()}
        for kind, errors in self.errors_km.items():
            columns[f"{kind}_km"] = self.distance_km(kind)
            for axis, column in zip(("radial", "in_track", "cross_track"), errors.T, strict=True):
                columns[f"{kind}_{axis}_km"] = column
        return columns

    def _counts(self) -> dict[str, str]:
        def objects(rows: Bools | slice) -> str:
            return f"{len(np.unique(self.ids[rows])):,}"

        failed = [
            f"{objects(np.isinf(self.distance_km(kind)))} {LABELS[kind]}" for kind in self.errors_km
        ]
        return {
            "objects": objects(slice(None)),
            "cutoffs": f"{len(np.unique(self.cutoffs)):,}",
            "model": self.settings["forces"]["name"],
            "failed": f"objects, counted as misses: {', '.join(failed)}",
            "manoeuvred": f"objects that seem to have, scored too: {objects(self.manoeuvred)}",
            "unscored": f"forecasts without a later set near their horizon: {self.unscored:,}",
        }

    def __repr__(self) -> str:
        return f"<Backtest of {len(self):,} forecasts: {', '.join(self.errors_km)}>"


def altitude_bands(result: Backtest) -> dict[str, Backtest]:
    """The rows in each band of perigee altitude that has any, under its range in km."""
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
    return scores


def _distance_text(km: float) -> str:
    if math.isinf(km):
        return "failed"
    return f"{km:,.0f}" if km >= 100 else f"{km:.{1 if km >= 10 else 2}f}"
