"""Options whose values have a unit."""

import contextlib
import math
import re
from typing import Any

import typer

import fastprop as fp

_SPANS = ("--duration", "--fit-arc")  # a step or a period may be of any length


def duration_option(name: str, help: str, *, signed: bool = False) -> Any:
    """An option such as 14d, which a command gets in seconds. If `signed`, also 0 or -14d."""

    def parser(given: str | float) -> float:
        seconds = _signed_seconds(given) if signed else _seconds(given)
        if name in _SPANS:
            _require_within_calendar(given, seconds)
        return seconds

    return typer.Option(name, parser=parser, metavar="DURATION", help=help)


def distance_option(name: str, help: str, *other_names: str, signed: bool = False) -> Any:
    """An option such as 5km or 500m, which a command gets in km. If `signed`, also 0 or -5km."""
    parser = _signed_kilometres if signed else _kilometres
    return typer.Option(name, *other_names, parser=parser, metavar="DISTANCE", help=help)


def distances_option(name: str, help: str) -> Any:
    """An option such as 450km,500km, which a command gets as a list in km."""

    def parser(given: str) -> list[float]:
        return [_kilometres(word) for word in given.split(",")]

    return typer.Option(name, parser=parser, metavar="DISTANCES", help=help)


def volume_option(name: str, help: str) -> Any:
    """An option such as 2,25,25 or 400m,44km,51km, which a command gets as three numbers of km."""
    return typer.Option(name, parser=_semi_axes_km, metavar="R,I,C", help=help)


def _semi_axes_km(given: str) -> tuple[float, ...]:
    parts = re.split("[,x×]", given.lower())
    with contextlib.suppress(typer.BadParameter):
        if len(parts) == 3 and min(semi_axes_km := tuple(map(_kilometres, parts))) >= 1e-3:
            return semi_axes_km
    raise typer.BadParameter(
        f"{given!r}; give the radial, in-track and cross-track semi-axes, each of 1m or more, "
        "such as 2km,25km,25km."
    )


def metres_option(*names: str, help: str) -> Any:
    """An option such as 20m or 20, which a command gets in metres."""
    return typer.Option(*names, parser=_metres, metavar="METRES", help=help)


def speed_option(name: str, help: str) -> Any:
    """An option such as 50m/s or 0.05km/s, which a command gets in km/s."""
    return typer.Option(name, parser=_kilometres_a_second, metavar="SPEED", help=help)


def frequency_option(name: str, help: str) -> Any:
    """An option such as 437.8MHz, which a command gets in Hz. It must have its unit."""
    return typer.Option(name, parser=_hertz, metavar="FREQUENCY", help=help)


def _hertz(given: str) -> float:
    parts = re.fullmatch(r"(.+?) ?([kmg]?)hz", given.strip().lower())
    with contextlib.suppress(ValueError):
        if parts and 0 < float(parts[1]) < 1e20:
            return float(parts[1]) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[parts[2]]
    raise typer.BadParameter(f"{given!r}; give a frequency with its unit, such as 437.8MHz.")


def _kilometres_a_second(given: str) -> float:
    text = str(given).strip().lower()
    with contextlib.suppress(typer.BadParameter):
        if (km_s := _signed_kilometres(text.removesuffix("/s"))) >= 0:
            return km_s
    raise typer.BadParameter(f"{given!r}; give a speed such as 50m/s or 0.05km/s.")


def _metres(given: str) -> float:
    text = str(given).strip().lower()
    try:
        return 1000 * float(text[:-2]) if text.endswith("km") else float(text.removesuffix("m"))
    except ValueError:
        raise typer.BadParameter(f"{given!r}; give a length such as 20m.") from None


def _require_within_calendar(given: str | float, seconds: float) -> None:
    """Before the steps or the memory that such a span would take get the blame."""
    from fastprop._base.time import DAY_S, FIRST_YEAR, LAST_YEAR

    years = abs(seconds) / (365.25 * DAY_S)
    if years > LAST_YEAR + 1 - FIRST_YEAR:
        raise typer.BadParameter(
            f"{given!r} is {years:,.4g} years, and a run must stay within the years {FIRST_YEAR} "
            f"to {LAST_YEAR}. Give a shorter one."
        )


def _seconds(given: str | float) -> float:
    seconds = _positive_seconds(given)
    if seconds is None:
        raise typer.BadParameter(
            f"{given!r}; give a positive duration such as 60s, 5min, 1.5h or 14d."
        )
    return seconds


def _signed_seconds(given: str | float) -> float:
    text = str(given).strip()
    zero = re.fullmatch(r"-?0+(?:\.0*)? ?(?P<unit>[a-z]*)", text)
    if zero and _is_unit(zero["unit"]):
        return 0.0
    seconds = _positive_seconds(text.removeprefix("-"))
    if seconds is None:
        raise typer.BadParameter(f"{given!r}; give a duration such as 60s, 14d, 0 or -2h.")
    return -seconds if text.startswith("-") else seconds


def _is_unit(text: str) -> bool:
    return _positive_seconds(f"1{text}") is not None


def _positive_seconds(given: str | float) -> float | None:
    """None for what is no positive duration."""
    from fastprop._base.time import duration_s

    try:
        return duration_s(given, "the duration")
    except fp.InputError:
        return None


def _kilometres(given: str | float) -> float:
    if (km := _signed_kilometres(given)) <= 0:
        raise typer.BadParameter(f"{given!r}; give a positive distance such as 5km or 500m.")
    return km


def _signed_kilometres(given: str | float) -> float:
    text = str(given).strip().lower()
    in_metres = text.endswith("m") and not text.endswith("km")
    try:
        km = float(text.removesuffix("m" if in_metres else "km")) / (1000 if in_metres else 1)
    except ValueError:
        km = math.nan
    if not math.isfinite(km):
        raise typer.BadParameter(f"{given!r}; give a distance such as 5km or 500m.")
    return km
