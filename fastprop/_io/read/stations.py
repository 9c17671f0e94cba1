"""load_stations: ground stations from CSV or GeoJSON."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from fastprop._base import checks
from fastprop._base.errors import InputError, warn
from fastprop._base.lists import first_few
from fastprop._frames.station import Station
from fastprop._io.syntax.delimited import read_tables
from fastprop._io.syntax.files import File
from fastprop._io.syntax.keywords import OF_STATIONS, unit_factor
from fastprop._io.syntax.text_file import TextFile, read_text_file

_ARGUMENTS = {
    "STATION": "name",
    "LATITUDE": "latitude_deg",
    "LONGITUDE": "longitude_deg",
    "STATION_HEIGHT": "height_m",
    "MIN_ELEVATION": "min_elevation_deg",
    "MASK": "mask",
}

Described = Iterator[tuple[str, dict[str, Any]]]  # a place in the file, and arguments of Station


def load_stations(
    path: File, *, min_elevation_deg: float | None = None, encoding: str | None = None
) -> list[Station]:
    """Read ground stations. A bad one is an error, since its passes would go missing.

    Args:
        path: A CSV file with the columns name, latitude_deg, longitude_deg and perhaps height_m,
            min_elevation_deg and mask; or GeoJSON points with such properties.
        min_elevation_deg: For the stations to which the file gives none.
        encoding: The file's code page, if it is not UTF-8.

    Returns:
        The stations, in the file's order.

    Example:
        >>> sites = fp.load_stations("network.geojson", min_elevation_deg=5)  # doctest: +SKIP
    """
    if min_elevation_deg is not None:
        checks.number(min_elevation_deg, "min_elevation_deg", -90, 90)
    source = read_text_file(path, encoding)
    is_json = source.text.lstrip().startswith(("{", "["))
    stations: list[Station] = []
    without_height = []
    for place, given in (_features if is_json else _rows)(source):
        given.setdefault("name", f"station {len(stations) + 1}")
        given.setdefault("min_elevation_deg", min_elevation_deg)
        try:
            stations.append(Station(**given))
        except InputError as error:
            raise InputError(f"{source.name} {place}: {error}") from None
        if "height_m" not in given:
            without_height.append(stations[-1].name)
    if not stations:
        raise InputError(
            f"{source.name} holds no stations. Give GeoJSON points, or a CSV file with the columns "
            "name, latitude_deg, longitude_deg and height_m."
        )
    for note in source.notes.values():
        warn(note)
    if without_height:
        warn(
            f"{source.name} gives no height for {first_few(without_height, 3)}, so 0 m is assumed. "
            "Each kilometre of height moves the rise of a low orbit by about 0.4 s."
        )
    return stations


def _rows(source: TextFile) -> Described:
    for table in read_tables(source, OF_STATIONS):
        table.require_format(1)
        numbers = {key: table.numbers(key) for key in ("LATITUDE", "LONGITUDE")}
        numbers |= {key: table.numbers(key, False) for key in ("STATION_HEIGHT", "MIN_ELEVATION")}
        if source.rejected:
            raise InputError(str(min(source.rejected)))
        for row, line in enumerate(table.lines):
            given: dict[str, Any] = {key: values[row] for key, values in numbers.items()}
            given = {key: value for key, value in given.items() if not math.isnan(value)}
            if name := table.text("STATION")[row].strip():
                given["STATION"] = name
            if mask := table.text("MASK")[row].strip():
                given["MASK"] = _mask(mask, f"{source.name} line {line}")
            yield f"line {line}", {_ARGUMENTS[key]: value for key, value in given.items()}


def _mask(text: str, place: str) -> list[tuple[float, float]]:
    try:
        pairs = (word.split(":") for word in re.split(r"[\s;]+|,\s", text) if word)
        return [(float(azimuth), float(elevation)) for azimuth, elevation in pairs]
    except ValueError:
        raise InputError(
            f"{place}: mask is {checks.shown(text)}; give azimuth:elevation pairs in degrees, such "
            "as 0:5 90:12.5 200:3."
        ) from None


def _features(source: TextFile) -> Described:
    try:
        whole = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is not valid JSON ({error}). Save it again.") from None
    features = whole.get("features", [whole]) if isinstance(whole, dict) else whole
    for number, feature in enumerate(features if isinstance(features, list) else [features], 1):
        place = f"feature {number}"
        match feature.get("geometry", feature) if isinstance(feature, dict) else None:
            case {"type": "Point", "coordinates": [longitude, latitude, *height]}:
                given = _properties(source, feature.get("properties"), place)
                given |= {"latitude_deg": latitude, "longitude_deg": longitude}
                yield place, given | ({"height_m": height[0]} if height else {})
            case _:
                raise InputError(
                    f"{source.name} {place} is no GeoJSON Point. Give each station as one, with "
                    "the coordinates [longitude, latitude, height in m]."
                )


def _properties(source: TextFile, properties: Any, place: str) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in properties.items() if isinstance(properties, dict) else ():
        known = OF_STATIONS.field_named(name)
        if known is None and OF_STATIONS.looks_meaningful(name):
            source.note_unused(0, "key", [name], OF_STATIONS.advice)
        if known is None or known.key not in _ARGUMENTS or value in (None, ""):
            continue
        if known.key == "STATION":
            value = str(value)
        elif known.key == "MASK" and isinstance(value, str):
            value = _mask(value, f"{source.name} {place}")
        elif known.unit and type(value) in (int, float):
            value *= unit_factor(known.key, known.unit)
        given.setdefault(_ARGUMENTS[known.key], value)
    return given
