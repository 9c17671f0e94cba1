"""The options that say from where objects are seen."""

from typing import Annotated, Any

import typer

import fastprop as fp


def station_options(
    station: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]LAT,LON[,M]",
            help="Degrees north and east, and metres of height, such as Munich=48.1,11.6,520; or "
            "with --stations, the name of one to keep. Repeat it for more.",
        ),
    ] = None,
    stations: Annotated[
        str | None, typer.Option(metavar="FILE", help="Stations as CSV or GeoJSON.")
    ] = None,
    min_elevation: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="For stations that have none of their own.  [default: 0]"),
    ] = None,
) -> "list[fp.Station]":
    """The stations that the options describe."""
    from fastprop._base.checks import number
    from fastprop._base.errors import warn
    from fastprop._base.lists import first_few

    if min_elevation is not None:
        number(min_elevation, "--min-elevation", -90, 90)
    if not station and stations is None:
        raise fp.InputError(
            "no station is given. Add your latitude, longitude and height in metres, as in "
            "--station 48.1,11.6,520; or --stations FILE."
        )
    listed = [] if stations is None else fp.load_stations(stations, min_elevation_deg=min_elevation)
    known = {site.name.casefold() for site in listed}
    named = {text.casefold() for text in station or ()} & known
    places = [text for text in station or () if text.casefold() not in named]
    kept = [site for site in listed if not named or site.name.casefold() in named]
    own = [site.name for site in kept if min_elevation not in (None, site.min_elevation_deg)]
    if own:
        warn(f"--min-elevation is not used for {first_few(own, 3)}: {stations} gives its own.")
    return kept + [_station(text, min_elevation, stations) for text in places]


def _station(text: str, min_elevation_deg: float | None, file: str | None) -> "fp.Station":
    name, _, place = text.replace("\N{MINUS SIGN}", "-").rpartition("=")
    try:
        numbers = [float(word.strip().rstrip("°")) for word in place.removesuffix("m").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3):
        or_name = f", or a name in {file}" if file else ""
        raise fp.InputError(
            f"--station is {text!r}; give degrees north, degrees east and metres of height, such "
            f"as 48.1,11.6,520 or Paranal=-24.63,-70.40,2635{or_name}."
        )
    limit: dict[str, Any] = {"min_elevation_deg": min_elevation_deg}
    return fp.Station(name.strip() or place, *numbers, **limit)
