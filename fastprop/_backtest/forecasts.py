"""The forecast that could have been made at a cutoff."""

import os
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import catalog_of, columns_of
from fastprop._catalog.columns import UNDATED, Columns
from fastprop._catalog.history import by_id_and_epoch
from fastprop._forces.space_weather import SpaceWeather
from fastprop._forecast.forecast import forecast

_HISTORY_DAYS = 10.0


@dataclass(frozen=True)
class Forecaster:
    """What a backtest's forecasts are given, beside each object's newest set."""

    weather: Any  # as `forecast` takes it
    history_days: float

    @classmethod
    def of(cls, wanted: Any, weather: Any, history_days: Any) -> Self | None:
        """None if no forecast is wanted."""
        if not checks.flag(wanted, "forecast"):
            for name, value in {"weather": weather, "history_days": history_days}.items():
                if value is not None:
                    raise InputError(f"{name} serves the forecast; add forecast=True.")
            return None
        if isinstance(weather, str | os.PathLike):
            weather = SpaceWeather.load(weather)
        days = _HISTORY_DAYS if history_days is None else history_days
        return cls(weather, checks.number(days, "history_days", 0))

    @property
    def settings(self) -> dict[str, Any]:
        return {"history_days": self.history_days, "weather": self.weather is not None}

    def at(self, sets: Columns, newest: Ints, cutoff: int, threads: int) -> Columns:
        """A row for each of `newest`, which are all objects' newest sets at the cutoff."""
        ages_days = time.seconds_between(sets.epochs, cutoff) / time.DAY_S
        seen = (sets.epochs <= cutoff) & (ages_days < self.history_days)
        seen[newest] = True
        # As for SGP4 beside it, a set counts as known from its epoch, whatever its CREATION_DATE.
        known = sets[by_id_and_epoch(sets, np.flatnonzero(seen))]
        known = replace(known, created=np.full(len(known), UNDATED))
        start = f"{time.format_utc(cutoff, 'ns')}Z"
        ahead = columns_of(forecast(catalog_of(known), self.weather, start=start, threads=threads))
        by_id = np.argsort(ahead.ids)
        return ahead[by_id[np.searchsorted(ahead.ids, sets.ids[newest], sorter=by_id)]]


def forecast_text(settings: dict[str, Any]) -> str:
    """`Forecaster.settings` in words, for a table."""
    days = settings["history_days"]
    sets = f"{days:g} d of element sets" if days else "one catalog"
    return f"from {sets}, {'in the weather as known' if settings['weather'] else 'without weather'}"
