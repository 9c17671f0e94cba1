"""Density: what a model of the air says of itself."""

from typing import Any, Self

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


def weather_of(density: Density) -> SpaceWeather | None:
    return density._weather()


def as_known_at(density: Density, date: str) -> Any:
    """The model with only what was known of the weather on that date."""
    return density._known_at(date)
