"""Lifetimes: when some objects come down, and whether that is within a limit."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.data_frames import data_frame
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.selection import checked_index
from fastprop._io.write.atomic import new_file, target_of
from fastprop._io.write.dispatch import extension_of
from fastprop._io.write.table_csv import write_table
from fastprop._lifetime.ballistic import ASSUMED, FAILED, TYPICAL
from fastprop._report.table import WIDTH, table

FORMAT, VERSION = "fastprop lifetimes", 1
YEAR_S = 365.25 * time.DAY_S
CURVES_UP_TO = 100  # objects
# The arrays with one value an object, and their types.
COLUMNS: dict[str, Any] = {
    "ids": np.int64,
    "names": np.str_,
    "perigee_km": np.float64,
    "apogee_km": np.float64,
    "lifetime_s": np.float64,
    "early_s": np.float64,
    "late_s": np.float64,
    "ballistic_m2_kg": np.float64,
    "ballistic_source": np.str_,
    "flag": np.str_,
}
_LISTED = 20


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lifetimes(Versioned):
    """One row an object. A mask, a slice or positions pick some.

    Attributes:
        ids, names: Of the objects.
        perigee_km, apogee_km: Of the mean orbit at its epoch, above the equator's radius.
        lifetime_s: From the start to re-entry. NaN if it is still up at the end of the span.
        early_s, late_s: The same under an active Sun with a high B, and a quiet one with a low B.
        ballistic_m2_kg: The B of `lifetime_s`.
        ballistic_source: "given", "history", "fit" or "assumed".
        flag: Empty, or why the figures may not hold: "may hold its place", "shows no drag",
            "has no B" or "cannot be followed".
        start: As datetime64 in UTC.
        settings: The span, the forces with their weather, and what those leave out.
        curves: For up to 100 objects, (objects, 3, points, 3): the early, the expected and the late
            course, each as seconds, perigee and apogee. Otherwise None.

    Example:
        >>> life = fp.lifetime(fp.example_catalog(), fp.SpaceWeather.constant(), "5y")
        >>> years = life.lifetime_s / (365.25 * 86400)
    """

    ids: Ints
    names: NDArray[np.str_]
    perigee_km: Floats
    apogee_km: Floats
    lifetime_s: Floats
    early_s: Floats
    late_s: Floats
    ballistic_m2_kg: Floats
    ballistic_source: NDArray[np.str_]
    flag: NDArray[np.str_]
    start: np.datetime64
    settings: dict[str, Any]
    curves: Floats | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: ArrayLike | slice) -> Self:
        picked = checked_index(rows, len(self), "lifetimes", "to_pandas() for columns by name")
        curves = None if self.curves is None else self.curves[picked]
        return replace(
            self, curves=curves, **{name: getattr(self, name)[picked] for name in COLUMNS}
        )

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    @property
    def reentry(self) -> time.Dates:
        """The dates of `lifetime_s` in UTC; NaT where there is none."""
        return self._dates(self.lifetime_s)

    @property
    def verdict(self) -> NDArray[np.str_]:
        """Each is "re-enters" or "stays up", but "unknown" if a flagged object is still up."""
        falls = np.isfinite(self.lifetime_s)
        return np.select([falls, self.flag == ""], ["re-enters", "stays up"], "unknown")

    def complies(self, limit_s: time.Duration) -> NDArray[np.str_]:
        """Whether each object is down within a limit, if it coasts from the start on.

        Args:
            limit_s: Seconds, or text such as "5y". It must lie within the span.

        Returns:
            "yes" if even the late date is within it, "likely" if the expected one is, "unlikely"
            if only the early one is, and else "no". Where B is assumed, all but "no" is "unknown".

        Example:
            >>> life = fp.lifetime(fp.example_catalog(), fp.SpaceWeather.constant(), "5y")
            >>> in_time = life[life.complies("5y") == "yes"]
        """
        limit_s, span_s = time.duration_s(limit_s, "the limit"), self.settings["duration_s"]
        if limit_s > span_s:
            raise InputError(
                f"the limit is {limit_s / YEAR_S:.3g} years, but the objects were followed for "
                f"{span_s / YEAR_S:.3g}. Follow them for longer."
            )
        within = [dates_s <= limit_s for dates_s in (self.late_s, self.lifetime_s, self.early_s)]
        unknown = (self.flag == FAILED) | ((self.ballistic_source == ASSUMED) & within[2])
        return np.select([unknown, *within], ["unknown", "yes", "likely", "unlikely"], "no")

    def summary(self, limit_s: time.Duration | None = None, *, width: int = WIDTH) -> str:
        """The first objects to come down, the counts, and what was assumed.

        Args:
            limit_s: If given, the text also says who complies.
            width: In characters.

        Example:
            >>> life = fp.lifetime(fp.example_catalog(), fp.SpaceWeather.constant(), "5y")
            >>> text = life.summary("5y")
        """
        first = self[np.lexsort((self.perigee_km, self.lifetime_s))[:_LISTED]]
        never = np.where(first.flag == "", "stays up", "unknown")
        cells = {"id": first.ids.astype(str), "name": first.names}
        for heading, name in (("re-entry", "lifetime_s"), ("early", "early_s"), ("late", "late_s")):
            dates = first._dates(getattr(first, name))
            cells[heading] = np.where(np.isnat(dates), never, np.datetime_as_string(dates, "D"))
        years = np.char.mod("%.2f", first.lifetime_s / YEAR_S)
        cells["years"] = np.where(np.isnan(first.lifetime_s), "", years)
        cells["B"] = np.char.add(
            np.char.mod("%.3g", first.ballistic_m2_kg), np.where(first.flag == "", " ", "*")
        )
        if limit_s is not None:
            cells["complies"] = first.complies(limit_s)
        lines = table(
            cells, ("name", "re-entry", "early", "late", "complies"), ("name",), width
        ).lines
        if len(first) < len(self):
            lines.append(f"The first {len(first)} of {len(self):,}; a file or to_pandas has all.")
        return "\n".join([*lines, "", *(f"{a:<10}{b}" for a, b in self._notes(limit_s))])

    def to_pandas(self, limit_s: time.Duration | None = None) -> Any:
        """A pandas.DataFrame with a row an object, and the dates in UTC.

        Args:
            limit_s: If given, there is a column `complies`.

        Example:
            >>> life = fp.lifetime(fp.example_catalog(), fp.SpaceWeather.constant(), "1y")
            >>> frame = life.to_pandas("1y")
        """
        return data_frame(self._columns(limit_s))

    def save(self, path: str | os.PathLike[str], limit_s: time.Duration | None = None) -> None:
        """Write a file, whole or not at all.

        Args:
            path: A .json file for all of it, which `open_result` reads, or a .csv for the table.
            limit_s: If given, the table has a column `complies`.

        Example:
            >>> fp.lifetime(fp.example_catalog(), fp.SpaceWeather.constant(), "1y").save("life.csv")
        """
        if extension_of(path, (".csv", ".json")) != ".json":
            write_table(path, self._columns(limit_s), VERSION)
            return
        whole = {
            "format": FORMAT,
            "format_version": VERSION,
            "start": np.datetime_as_string(self.start, "ns", "UTC"),
            "settings": self.settings,
            "rows": {name: _plain(getattr(self, name)) for name in COLUMNS},
            "curves": None if self.curves is None else _plain(self.curves),
        }
        if limit_s is not None:
            whole["limit_s"] = time.duration_s(limit_s, "the limit")
            whole["complies"] = self.complies(limit_s).tolist()
        text = json.dumps(whole)
        with new_file(target_of(path), len(text)) as file:
            file.write(f"{text}\n".encode())

    def _dates(self, seconds: Floats) -> time.Dates:
        dates = time.tai_to_utc(
            time.after(time.instants(self.start, "start"), np.nan_to_num(seconds))
        )
        return np.where(np.isnan(seconds), np.datetime64("NaT"), dates)

    def _columns(self, limit_s: time.Duration | None) -> dict[str, NDArray[Any]]:
        own = {name: getattr(self, name) for name in COLUMNS}
        columns = {"id": own.pop("ids"), "name": own.pop("names"), "verdict": self.verdict}
        if limit_s is not None:
            columns["complies"] = self.complies(limit_s)
        limits = {"early": self._dates(self.early_s), "late": self._dates(self.late_s)}
        return columns | {"reentry": self.reentry} | limits | own

    def _notes(self, limit_s: time.Duration | None) -> Iterator[tuple[str, str]]:
        def counts(words: NDArray[np.str_]) -> str:
            found = Counter(words[words != ""].tolist()).most_common()
            return ", ".join(f"{word}: {count:,}" for word, count in found) or "none"

        forces, years = self.settings["forces"], self.settings["duration_s"] / YEAR_S
        yield "span", f"{years:.3g} years from {np.datetime_as_string(self.start, 'm', 'UTC')}"
        yield "objects", counts(self.verdict)
        if limit_s is not None:
            limit_years = time.duration_s(limit_s, "the limit") / YEAR_S
            yield "complies", f"within {limit_years:.3g} years, {counts(self.complies(limit_s))}"
        yield "B", f"in m2/kg, {counts(self.ballistic_source)}"
        if (self.flag != "").any():
            yield "flagged *", counts(self.flag)
        if (self.ballistic_source == ASSUMED).any():
            yield (
                "",
                "An assumed B is {1}, from {0} to {2}. Give the area and the mass.".format(
                    *TYPICAL
                ),
            )
        yield "model", f"mean elements, {forces['name']}"
        if left_out := self.settings["left_out"]:
            yield "", f"without {', '.join(left_out)}"
        weather, end = forces["density"]["weather"], self._dates(np.array([years * YEAR_S]))[0]
        if weather["predicted_from"] is None:
            yield "weather", f"F10.7 of {weather['f107']:g} and Ap of {weather['ap']:g} throughout"
            return
        stages = {
            "predicted": weather["predicted_from"],
            "mean cycles": weather.get("mean_cycles_from"),
        }
        used = [
            f"{name} from {day}"
            for name, day in stages.items()
            if day and np.datetime64(day) <= end
        ]
        yield "weather", ", ".join(used) or "as observed"

    def __repr__(self) -> str:
        return (
            f"<Lifetimes of {len(self):,} objects, {np.isfinite(self.lifetime_s).sum():,} re-enter>"
        )


def _plain(array: NDArray[Any]) -> list[Any]:
    """For JSON, which has no NaN."""
    return list(np.where(array == array, array, None).tolist())  # type: ignore[call-overload]
