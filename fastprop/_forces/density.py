"""Density: what a model of the air says of itself."""

from typing import Any, Self

from fastprop._base.checks import Floats, Ints
from fastprop._base.pickling import Versioned
from fastprop._forces.space_weather import SpaceWeather


class Density(Versioned):
    """The base of the public density models. It adds no public name to them."""

    def _name(self) -> str:
        """In the summary; empty for the default."""
        return str(self)

    def _settings(self) -> Any:
        """All that bears on a result, fit for JSON."""
        raise NotImplementedError

    def _weather(self) -> SpaceWeather | None:
        """None if the air is the same on every date."""
        return None

    def _known_at(self, date: str) -> Self:
        return self

    def _for_decades(self) -> Self:
        return self

    def _by_day(self, days: Ints) -> Floats:
        """The air of some days from 1970, as kernels/mean_elements/air.py reads it."""
        raise NotImplementedError


def weather_of(density: Density) -> SpaceWeather | None:
    return density._weather()


def as_known_at(density: Density, date: str) -> Any:
    """The model with only what was known of the weather on that date."""
    return density._known_at(date)


def for_decades(density: Density) -> Any:
    """The model with weather to the end of the calendar."""
    return density._for_decades()


def air_by_day(density: Density, days: Ints) -> Floats:
    return density._by_day(days)
