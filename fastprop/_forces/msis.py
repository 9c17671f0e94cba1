"""MSIS: an atmosphere that follows the Sun and the space weather."""

import os
from dataclasses import dataclass, replace
from typing import Any, Self

from fastprop._base import checks
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError, import_extra
from fastprop._base.pickling import public
from fastprop._base.time import DAY_NS
from fastprop._forces.density import Density
from fastprop._forces.smooth_air import msis_rows
from fastprop._forces.space_weather import SpaceWeather, for_decades, msis_indices, weather_settings

_VERSIONS = {"2.1": "2.1", "00": "00", "0": "00"}
_NAMES = {"2.1": "NRLMSIS 2.1", "00": "NRLMSISE-00"}


@public
@dataclass(frozen=True)
class MSIS(Density):
    """Density by height, latitude, local time, season and activity, for `Forces(density=...)`.

    It needs the "msis" extra. Heights count from the WGS-84 ellipsoid, whatever `Forces.ellipsoid`
    says. The model runs in its storm-time mode, on the three-hourly history of ap.

    Args:
        weather: The solar flux and the geomagnetic index.
        version: "2.1" for NRLMSIS 2.1, whose licence allows only academic, non-commercial use, or
            "00" for NRLMSISE-00, which has no such limit.

    Example:
        >>> weather = fp.SpaceWeather.load("SW-All.csv")
        >>> forces = fp.Forces.named("full", density=fp.MSIS(weather))
    """

    weather: SpaceWeather
    version: str = "2.1"

    def __post_init__(self) -> None:
        if not isinstance(self.weather, SpaceWeather):
            raise InputError(
                f"weather is {checks.shown(self.weather)}; give fp.SpaceWeather.load(path) or "
                "fp.SpaceWeather.constant(f107=, ap=)."
            )
        version = checks.one_of(str(self.version), "MSIS version", _VERSIONS)
        object.__setattr__(self, "version", _VERSIONS[version])
        import_extra("pymsis", "msis", "An atmosphere from NRLMSIS")

    def _settings(self) -> Any:
        return {"model": str(self), "weather": weather_settings(self.weather)}

    def _weather(self) -> SpaceWeather:
        return self.weather

    def _known_at(self, date: str) -> Self:
        return replace(self, weather=self.weather.known_at(date))

    def _for_decades(self) -> Self:
        return replace(self, weather=for_decades(self.weather))

    def _by_day(self, days: Ints) -> Floats:
        now = msis_indices(self.weather, days * DAY_NS + DAY_NS // 2)
        yesterday = msis_indices(self.weather, days * DAY_NS - DAY_NS // 2)
        ap = 0.6 * now.aps[:, 0] + 0.4 * yesterday.aps[:, 0]  # the air follows a storm with a lag
        return msis_rows(self.version, days, now.f107, now.f107a, ap)

    def __str__(self) -> str:
        return _NAMES[self.version]


def checked_weather(weather: Any) -> SpaceWeather | MSIS:
    """What a call was given as its `weather`, with a path read."""
    if isinstance(weather, str | os.PathLike):
        return SpaceWeather.load(weather)
    if not isinstance(weather, SpaceWeather | MSIS):
        raise InputError(
            f"weather is {checks.shown(weather)}; give a SpaceWeather, the path of one, or an MSIS."
        )
    return weather
