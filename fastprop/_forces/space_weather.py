"""SpaceWeather: the solar flux and the geomagnetic index, day by day."""

import functools
import hashlib
import zlib
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from fastprop._base.checks import Floats, Ints, number
from fastprop._base.errors import InputError, warn
from fastprop._base.pickling import Versioned, public
from fastprop._base.time import DAY_NS, Instant, tai_to_utc
from fastprop._base.time.clock import END_DAY
from fastprop._catalog.history import one_instant
from fastprop._forces.solar_cycle import low_and_high, mean_cycles
from fastprop._forces.weather_forecast import (
    INTERVALS_PER_DAY,
    MEAN_AP,
)
from fastprop._forces.weather_table import (
    AP,
    DAILY_AP,
    FLUX,
    HIGHEST_FLUX,
    MEAN_FLUX,
    ROWS,
    date_of,
    outlook_after,
    pack,
    table_of,
    unpacked,
    with_forecast,
    without_spikes,
)
from fastprop._io.read.solar_outlook import is_outlook
from fastprop._io.read.space_weather import read_space_weather
from fastprop._io.syntax.text_file import File, read_text_file

INTERVAL_NS = DAY_NS // INTERVALS_PER_DAY
_FLUX_MEASURED_NS = DAY_NS * 20 // 24
_HIGHEST_MEAN_FLUX = 280.0

Weather = TypeVar("Weather", bound="SpaceWeather")


class MsisIndices(NamedTuple):
    """The activity at n instants, as pymsis takes it."""

    f107: Floats  # observed on the day before
    f107a: Floats  # the mean of the 81 days about the day
    aps: Floats  # (n, 7): the day's; now, 3, 6 and 9 h ago; the means of 12-33 and 36-57 h ago


@public
@dataclass(frozen=True, init=False, repr=False)
class SpaceWeather(Versioned):
    """The solar flux F10.7 and the geomagnetic index ap over time, for `MSIS`.

    Make one with `load` or `constant`. Two are equal if their contents are.

    Example:
        >>> weather = fp.SpaceWeather.constant(f107=180, ap=12)
    """

    # Times are UTC: days or nanoseconds from 1970.
    _steady: tuple[float, float] | None = None
    _packed: bytes = b""  # the table in tenths, as compressed little-endian int16
    _first_day: int = 0
    _observed_until_ns: int = 0
    _issued_ns: int | None = None  # when the predictions were surely made; None without any
    _spikes: tuple[tuple[int, float], ...] = ()  # the day, and the flux that was replaced
    _interpolated_days: tuple[int, ...] = ()
    # An outlook's low and high flux, and then Ap, for the table's last days. Packed likewise.
    _curves: bytes = b""
    _cycles_from_day: int | None = None  # from which on the table has mean cycles
    _name: str = field(default="", compare=False)

    _caches = ("_table",)

    def __init__(self) -> None:
        raise InputError("use SpaceWeather.load(path) or SpaceWeather.constant(f107=, ap=).")

    @classmethod
    def _of(cls, **fields: Any) -> Self:
        weather = object.__new__(cls)
        vars(weather).update(fields)
        return weather

    @classmethod
    def load(cls, path: File) -> Self:
        """Read CelesTrak's space weather: observed days, then predicted days and months.

        NASA's solar outlook is read too. Its middle curve is the weather, and `lifetime` also takes
        the low and the high one.

        The flux between monthly rows is interpolated. Where they have no ap, 13 is assumed, the
        mean since 1957. A gap among the predictions is bridged, with a warning. A flux that is over
        400, or 1.3 times the median of five days, is a flare's burst: it is interpolated from its
        neighbours, with a warning if a run uses it.

        Args:
            path: SW-All or SW-Last5Years, as CSV or in fixed columns, or an outlook; also as .gz.

        Returns:
            The weather from the first row's date to the last's.

        Example:
            >>> weather = fp.SpaceWeather.load("SW-All.csv")
        """
        source = read_text_file(path, None)
        if is_outlook(source):
            return cls._of(**outlook_after(np.zeros((ROWS, 0)), None, source))
        rows = read_space_weather(source)
        first_day = int(rows.days[0])
        days = np.arange(first_day, rows.days[-1] + 1)
        table = np.empty((ROWS, len(days)))
        flux, spikes = without_spikes(rows.flux[~rows.predicted], first_day, source.name)
        table[FLUX] = np.interp(days, rows.days, np.r_[flux, rows.flux[rows.predicted]])
        table[MEAN_FLUX] = np.interp(days, rows.days, rows.mean_flux)
        # Between two rows that have an ap it is interpolated; a NaN on either side leaves the mean.
        table[AP.start :] = np.nan_to_num(np.interp(days, rows.days, rows.ap[:, -1]), nan=MEAN_AP)
        table[AP.start :, rows.days - first_day] = np.nan_to_num(rows.ap, nan=MEAN_AP).T
        observed_until_ns = (first_day + len(flux)) * DAY_NS
        return cls._of(
            _packed=pack(table),
            _first_day=first_day,
            _observed_until_ns=observed_until_ns,
            # A file is made in the course of its first predicted day.
            _issued_ns=observed_until_ns + DAY_NS if rows.predicted.any() else None,
            _spikes=spikes,
            _interpolated_days=tuple(rows.days[rows.interpolated].tolist()),
            _name=source.name,
        )

    @classmethod
    def constant(cls, f107: float = 150.0, ap: float = 15.0) -> Self:
        """The same activity at all times.

        Args:
            f107: The solar flux at 10.7 cm and its 81-day mean, in solar flux units.
            ap: The geomagnetic index.

        Returns:
            Weather without a first or a last date.

        Example:
            >>> quiet = fp.SpaceWeather.constant(f107=70, ap=4)
        """
        return cls._of(_steady=(number(f107, "f107", 50, HIGHEST_FLUX), number(ap, "ap", 0, 400)))

    def with_outlook(self, path: File) -> Self:
        """The observed weather, and then NASA's solar outlook in place of any other prediction.

        Args:
            path: An outlook, as for `load`. It must begin by the last observed day.

        Returns:
            Weather up to the outlook's last month.

        Example:
            >>> weather = fp.SpaceWeather.load("SW-All.csv")
            >>> weather = weather.with_outlook("mar2026f10-prd.txt")  # doctest: +SKIP
        """
        source, until_day = read_text_file(path, None), self._observed_until_ns // DAY_NS
        if self._steady or until_day <= self._first_day:
            raise InputError(f"{self!r} has no observed days. Read {source.name} alone, with load.")
        observed = self._table[:, : until_day - self._first_day]
        changes = outlook_after(observed, self._first_day, source)
        return _changed(self, **changes | {"_name": f"{self._name} with {source.name}"})

    def known_at(self, instant: Instant) -> Self:
        """The weather as it was known at an instant, and a forecast from there for 100 years.

        A day's flux is known from 20:00 UTC, and an ap when its three hours are over. Means that
        reach past the instant are taken over the forecast, which follows from the past alone. If
        the file's own predictions were made before the instant, they are kept instead.

        Args:
            instant: An ISO string, a datetime or a datetime64.

        Returns:
            Weather that depends on nothing later than the instant.

        Example:
            >>> then = fp.SpaceWeather.load("SW-All.csv").known_at("2024-11-01")
        """
        now_ns = int(_utc_ns(one_instant(instant, "instant")))
        if self._steady or (self._issued_ns is not None and now_ns >= self._issued_ns):
            return self
        if self._curves and self._observed_until_ns <= self._first_day * DAY_NS:
            raise InputError(
                f"{self._name} is an outlook that was made after {date_of(now_ns // DAY_NS)}. Give "
                "an earlier one, or SW-All.csv."
            )
        until_ns = min(now_ns, self._observed_until_ns)
        first_day = self._first_day
        last_flux_day = (until_ns - _FLUX_MEASURED_NS) // DAY_NS
        while last_flux_day in self._interpolated_days:  # it was filled in from a later day
            last_flux_day -= 1
        if last_flux_day < first_day:
            raise InputError(
                f"{self._name} has no observation by {date_of(now_ns // DAY_NS)}: it begins on "
                f"{date_of(first_day)}. Give a later instant, or SW-All.csv, which begins in 1957."
            )

        measured = self._table[FLUX, : last_flux_day - first_day + 1].copy()
        for day, value in self._spikes:
            if day <= last_flux_day:
                measured[day - first_day] = value
        flux, spikes = without_spikes(measured, first_day, self._name)
        ap = self._table[AP].T.ravel()[: until_ns // INTERVAL_NS - first_day * INTERVALS_PER_DAY]
        return self._of(
            _packed=pack(with_forecast(self._table, flux, ap)),
            _first_day=first_day,
            _observed_until_ns=until_ns,
            _issued_ns=until_ns,
            _spikes=spikes,
            _interpolated_days=tuple(d for d in self._interpolated_days if d < last_flux_day),
            _name=self._name,
        )

    @functools.cached_property
    def _table(self) -> Floats:
        return unpacked(self._packed, ROWS)

    @property
    def _last_day(self) -> int:
        return self._first_day + self._table.shape[1] - 1

    def __repr__(self) -> str:
        if self._steady:
            return f"SpaceWeather.constant(f107={self._steady[0]:g}, ap={self._steady[1]:g})"
        return (
            f"<SpaceWeather from {date_of(self._first_day)} to {date_of(self._last_day)}, "
            f"predicted from {date_of(self._observed_until_ns // DAY_NS)}>"
        )


def msis_indices(weather: SpaceWeather, tai: Ints) -> MsisIndices:
    """The indices at a 1-D array of instants. Outside the weather's dates the nearest hold."""
    if weather._steady:
        f107, ap = weather._steady
        return MsisIndices(
            np.full(len(tai), f107), np.full(len(tai), f107), np.full((len(tai), 7), ap)
        )
    table = weather._table
    last = table.shape[1] - 1
    interval = _utc_ns(tai) // INTERVAL_NS - weather._first_day * INTERVALS_PER_DAY
    day = interval // INTERVALS_PER_DAY
    today = day.clip(0, last)
    earlier = (interval[:, None] - np.arange(20)).clip(0, (last + 1) * INTERVALS_PER_DAY - 1)
    history = table[AP][earlier % INTERVALS_PER_DAY, earlier // INTERVALS_PER_DAY]
    means = history[:, 4:12].mean(axis=1), history[:, 12:].mean(axis=1)
    aps = np.column_stack([table[DAILY_AP, today], history[:, :4], *means])
    return MsisIndices(table[FLUX, (day - 1).clip(0, last)], table[MEAN_FLUX, today], aps)


def require_dates(weather: SpaceWeather, first_tai: int, last_tai: int) -> None:
    """Refuse a run that leaves the weather's dates, and name the spikes that it meets."""
    if weather._steady:
        return
    first, last = sorted(int(_utc_ns(tai)) for tai in (first_tai, last_tai))
    first_day, last_day = first // DAY_NS, last // DAY_NS
    covered = (
        f"the space weather of {weather._name} covers {date_of(weather._first_day)} to "
        f"{date_of(weather._last_day)}, but the run"
    )
    steady = "or steady activity (SpaceWeather.constant, or --f107 and --ap)"
    if first_day < weather._first_day:
        raise InputError(
            f"{covered} needs it from {date_of(first_day)}, for its start or an object's epoch. "
            f"Give CelesTrak's SW-All.csv, which begins in 1957, {steady}."
        )
    if last > (weather._last_day + 1) * DAY_NS:
        raise InputError(
            f"{covered} needs it until {date_of(last_day)}. Shorten the run, or give a newer file "
            f"from CelesTrak {steady}."
        )
    if weather._cycles_from_day is not None and last_day >= weather._cycles_from_day:
        end = date_of(weather._cycles_from_day - 1)
        warn(
            f"the space weather of {weather._name} ends on {end}. "
            "From there on, a mean solar cycle is repeated."
        )
    offset = max(first_day - 1 - weather._first_day, 0)
    used = weather._table[[FLUX, MEAN_FLUX], offset : last_day - weather._first_day + 1]
    if used.max() > HIGHEST_FLUX:
        day = weather._first_day + offset + int(used.max(axis=0).argmax())
        raise InputError(
            f"{weather._name} has a predicted or mean F10.7 of {used.max():g} on {date_of(day)}, "
            f"and NRLMSIS holds up to {HIGHEST_FLUX:g}. Correct it, or fetch the file again."
        )
    spikes = [
        f"{date_of(day)} ({value:g} by {weather._table[FLUX, day - weather._first_day]:g})"
        for day, value in weather._spikes
        if first_day <= day + 1 <= last_day
    ]
    if spikes:
        warn(
            f"{weather._name}: a flare's burst in F10.7 is replaced from the days around it on "
            f"{', '.join(spikes)}."
        )


@functools.lru_cache(maxsize=4)
def for_decades(weather: SpaceWeather) -> SpaceWeather:
    """With mean solar cycles after its last day, to the end of the calendar."""
    if weather._steady or weather._last_day >= END_DAY:
        return weather
    table = weather._table
    flux = mean_cycles(table[MEAN_FLUX], weather._first_day, int(END_DAY) - weather._last_day)
    packed = pack(np.hstack([table, table_of(flux, MEAN_AP)]))
    return _changed(weather, _packed=packed, _curves=b"", _cycles_from_day=weather._last_day + 1)


@functools.lru_cache(maxsize=4)
def quiet_and_active(weather: SpaceWeather) -> tuple[SpaceWeather, SpaceWeather]:
    """`for_decades`, with the Sun's low and high curve wherever the weather is not observed."""
    whole = for_decades(weather)
    if weather._steady:
        return whole, whole
    table, first = whole._table, weather._observed_until_ns // DAY_NS - weather._first_day
    ahead = table[:, first:]
    fluxes, aps = low_and_high(
        ahead[MEAN_FLUX], ahead[DAILY_AP], np.arange(ahead.shape[1], dtype=float)
    )
    if weather._curves:
        own = unpacked(weather._curves, 4)
        fluxes[:, : own.shape[1]], aps[:, : own.shape[1]] = own[:2], own[2:]
    curves = []
    for flux, ap in zip(fluxes.clip(max=_HIGHEST_MEAN_FLUX), aps, strict=True):
        curve = table_of(flux, ap)
        curve[FLUX] = np.minimum(flux * ahead[FLUX] / ahead[MEAN_FLUX], HIGHEST_FLUX)
        curves.append(_changed(whole, _packed=pack(np.hstack([table[:, :first], curve]))))
    return curves[0], curves[1]


def weather_settings(weather: SpaceWeather) -> dict[str, Any]:
    """What a result records of its weather. Equal weathers give equal settings."""
    if weather._steady:
        f107, ap = weather._steady
        digest = hashlib.sha256(repr(weather._steady).encode())
        return {"f107": f107, "ap": ap, "predicted_from": None, "digest": digest.hexdigest()[:16]}
    digest = hashlib.sha256(str(weather._first_day).encode() + zlib.decompress(weather._packed))
    cycles = weather._cycles_from_day
    return {
        **({} if cycles is None else {"mean_cycles_from": date_of(cycles)}),
        "first_date": date_of(weather._first_day),
        "last_date": date_of(weather._last_day),
        "predicted_from": date_of(weather._observed_until_ns // DAY_NS),
        "digest": digest.hexdigest()[:16],
    }


def plain_weather(weather: SpaceWeather) -> tuple[dict[str, Any], bytes]:
    """Its values fit for JSON, and its packed table. A path is no part of them."""
    names = "steady", "first_day", "observed_until_ns", "issued_ns", "spikes", "interpolated_days"
    return {name: getattr(weather, f"_{name}") for name in names}, weather._packed


def restored_weather(plain: dict[str, Any], packed: bytes) -> SpaceWeather:
    """The inverse of `plain_weather`, after JSON has made lists of its tuples."""
    values = {f"_{name}": tuple(v) if isinstance(v, list) else v for name, v in plain.items()}
    values["_spikes"] = tuple(map(tuple, plain["spikes"]))
    return SpaceWeather._of(**values, _packed=packed, _name="the forecast")


def _changed(weather: Weather, **changes: Any) -> Weather:
    return weather._of(
        **{own.name: getattr(weather, own.name) for own in fields(weather)} | changes
    )


def _utc_ns(tai: Ints | int) -> Ints:
    return tai_to_utc(tai).astype(np.int64)
