"""ProbabilityBacktest: the approaches that were expected and those that came, and their table."""

import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._backtest.forecasts import forecast_text
from fastprop._backtest.poisson import CONFIDENCE, poisson_limits
from fastprop._backtest.result import LABELS
from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.data_frames import data_frame
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.selection import checked_index
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.dispatch import extension_of
from fastprop._io.write.table_csv import write_table
from fastprop._report.table import table

FORMAT, VERSION = "fastprop probability backtest", 1
BINS = {"under 0.001": 0.0, "0.001 to 0.01": 0.001, "0.01 to 0.1": 0.01, "over 0.1": 0.1}
CO_MOVING_DEG = 1.0
NEGLIGIBLE_PC = 1e-8
# The arrays with one value a row, and their types.
COLUMNS: dict[str, Any] = {
    "kind": np.str_,
    "cutoff": "datetime64[ns]",
    "id1": np.int64,
    "id2": np.int64,
    "behaviour1": np.str_,
    "behaviour2": np.str_,
    "tca_s": np.float64,
    "miss_km": np.float64,
    "pc": np.float64,
    "listed": np.bool_,
    "observed": np.bool_,
    "scorable": np.bool_,
    "co_moving": np.bool_,
}
# No Gaussian gives a pc above this times the radius over the miss distance.
_MOST_PC = math.sqrt(2 / (math.pi * math.e))


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProbabilityBacktest(Versioned):
    """One row for each approach that a prediction listed, or that came. A mask picks some rows.

    A listed approach with a `pc` under 1e-8 has a row only if it came.

    Attributes:
        kind: The prediction that the row scores: "sgp4" or "forecast".
        cutoff: As datetime64 in UTC.
        id1, id2: The two objects; `id1` is the lower id.
        behaviour1, behaviour2: As the forecast saw them, in the rows of both kinds; or else empty.
        tca_s: From the cutoff to the closest approach: the listed one, if there is one.
        miss_km, pc: As listed, and NaN if it was not.
        listed: Whether the screening from the cutoff had it.
        observed: Whether the later sets pass within the radius, within ten minutes of that time.
        scorable: False if an object has no later set, or a listed approach has no `pc`.
        co_moving: Whether the orbits' planes lie within 1°. Such rows are not counted.
        settings: The kinds, the window, the radius and the threshold, as plain values.
        counts: Of the whole run, summed over the cutoffs: the `objects` that were screened, those
            `without_later_set`, `new_objects` that had no set by the cutoff, and the pairs that
            were `staying_close` by the later sets.

    Example:
        >>> result = fp.backtest_probabilities(history, "2024-11-01")  # doctest: +SKIP
        >>> surprises = result[result.observed & ~result.listed]  # doctest: +SKIP
    """

    kind: NDArray[np.str_]
    cutoff: time.Dates
    id1: Ints
    id2: Ints
    behaviour1: NDArray[np.str_]
    behaviour2: NDArray[np.str_]
    tca_s: Floats
    miss_km: Floats
    pc: Floats
    listed: Bools
    observed: Bools
    scorable: Bools
    co_moving: Bools
    settings: dict[str, Any]
    counts: dict[str, int]

    def __len__(self) -> int:
        return len(self.pc)

    def __getitem__(self, rows: ArrayLike | slice) -> Self:
        picked = checked_index(rows, len(self), "a backtest", "to_pandas() for columns by name")
        return replace(self, **{name: getattr(self, name)[picked] for name in COLUMNS})

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def bins(self, kind: str) -> dict[str, NDArray[Any]]:
        """Expected and observed approaches, for `pc` under 0.001, to 0.01, to 0.1, and over it.

        Args:
            kind: "sgp4", or "forecast" if that was scored.

        Returns:
            Four values each: how many were `listed`, `expected` (the sum of their `pc`) and
            `observed`, and the `low` and `high` 90% Poisson limits of the last. Only rows that are
            listed, scorable and not co-moving count.

        Example:
            >>> bins = result.bins("sgp4")  # doctest: +SKIP
            >>> bins["observed"] / bins["expected"]  # doctest: +SKIP
        """
        own = self.kind == checks.one_of(kind, "kind of prediction", self.settings["kinds"])
        counted = own & self.listed & self.scorable & ~self.co_moving
        pc = self.pc[counted]
        bins = np.digitize(pc, list(BINS.values())[1:])
        observed = np.bincount(bins[self.observed[counted]], minlength=len(BINS))
        low, high = np.transpose([poisson_limits(count) for count in observed.tolist()])
        return {
            "listed": np.bincount(bins, minlength=len(BINS)),
            "expected": np.bincount(bins, pc, len(BINS)).astype(float),
            "observed": observed,
            "low": low,
            "high": high,
        }

    def table(self) -> str:
        """Expected against observed approaches by `pc`, and the counts of what is not among them.

        Example:
            >>> print(result.table())  # doctest: +SKIP
        """
        rows = [row for kind in self.settings["kinds"] for row in self._rows(kind)]
        headings = ["", "pc", "listed", "expected", "observed", f"{CONFIDENCE:.0%} limits", "ratio"]
        columns = {heading: [row[k] for row in rows] for k, heading in enumerate(headings)}
        radius_km, hours = self.settings["radius_m"] / 1000, self.settings["duration_s"] / 3600
        days = self.settings["horizon_s"] / time.DAY_S
        return "\n".join(
            [
                f"Approaches within {radius_km:g} km, in {hours:.4g} h from {days:.4g} d after the "
                "cutoff; the ratio is observed / expected",
                *table(columns, left=("", "pc")).lines,
                "",
                *(f"{label:<11}{text}" for label, text in self._notes()),
            ]
        )

    def to_pandas(self) -> Any:
        """The rows as a DataFrame, with the columns that `save` writes.

        Example:
            >>> result.to_pandas().groupby("kind").observed.sum()  # doctest: +SKIP
        """
        return data_frame({name: getattr(self, name) for name in COLUMNS})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result.

        Args:
            path: A .json file for all of it, which `open_result` reads, or a .csv for the rows.

        Example:
            >>> result.save("probabilities.json")  # doctest: +SKIP
        """
        columns = {name: getattr(self, name) for name in COLUMNS}
        if extension_of(path, (".csv", ".json")) != ".json":
            write_table(path, columns, VERSION)
            return
        whole = {"format": FORMAT, "format_version": VERSION}
        rows = {name: _plain(column) for name, column in columns.items()}
        text = json.dumps(whole | {"settings": self.settings, "counts": self.counts, "rows": rows})
        with new_file(target_of(path), len(text)) as file:
            file.write(f"{text}\n".encode())

    def _rows(self, kind: str) -> Iterator[list[str]]:
        bins = self.bins(kind)
        for k, name in enumerate(BINS):
            listed, expected, observed, low, high = (column[k] for column in bins.values())
            yield [
                "" if k else LABELS[kind],
                name,
                f"{listed:,}",
                f"{expected:,.1f}",
                f"{observed:,}",
                f"{low:,.1f} to {high:,.1f}",
                f"{observed / expected:,.2f}" if expected else "",
            ]
        unlisted = (self.kind == kind) & ~self.listed & ~self.co_moving
        yield ["", "not listed", "", "", f"{unlisted.sum():,}", "", ""]

    def _notes(self) -> list[tuple[str, str]]:
        def by_kind(rows: Bools) -> str:
            parts = {LABELS[kind]: rows & (self.kind == kind) for kind in self.settings["kinds"]}
            return ", ".join(
                f"{own.sum():,} {label} ({np.nansum(self.pc[own]):,.1f} expected)"
                for label, own in parts.items()
            )

        counts, threshold_km = self.counts, self.settings["threshold_km"]
        most_pc = min(_MOST_PC * self.settings["radius_m"] / 1000 / threshold_km, 1)
        forecast = self.settings.get("forecast")
        return [
            ("cutoffs", f"{len(self.settings['cutoffs']):,}"),
            *([("forecast", forecast_text(forecast))] if forecast else []),
            (
                "objects",
                f"{counts['objects']:,} over all cutoffs, {counts['without_later_set']:,} without "
                f"a later set; {counts['new_objects']:,} more were not yet known",
            ),
            ("threshold", f"{threshold_km:g} km, beyond which no pc is over {most_pc:.2g}"),
            ("unscored", f"no later set, or no pc: {by_kind(~self.scorable & ~self.co_moving)}"),
            ("left out", f"planes within {CO_MOVING_DEG:g} deg: {by_kind(self.co_moving)}"),
            ("", f"pairs that stay together: {counts['staying_close']:,}"),
            ("", f"events with a pc under {NEGLIGIBLE_PC:g} that did not come"),
        ]

    def __repr__(self) -> str:
        kinds = ", ".join(self.settings["kinds"])
        return f"<ProbabilityBacktest of {len(self):,} approaches: {kinds}>"


def _plain(column: NDArray[Any]) -> list[Any]:
    """For JSON, which has no dates and no NaN."""
    if column.dtype.kind == "M":
        return np.datetime_as_string(column, "ns", "UTC").tolist()
    return [value if value == value else None for value in column.tolist()]
