"""Passes against sgp4-predict and Skyfield, and the crossings of a telescope's field."""

import contextlib
import datetime as dt
import importlib.util
import warnings
from functools import partial

import numpy as np
import sgp4_predict

import fastprop as fp

from .element_sets import omm_records, satrecs
from .race import DAY_S, Bench, Row, duration, figure

_SITE = fp.Station("48 N, 11 E", 48, 11, 600, min_elevation_deg=10)
_NETWORK = 36  # made-up stations, if no file gives any
_SKYFIELD_SHARE = 20  # it takes one object in so many


def passes(bench: Bench) -> list[Row]:
    sets = bench.catalog[bench.catalog.is_element_set]
    catalog = bench.sample(sets, 2000)
    rows = [_against_sgp4_predict(bench, catalog, sites) for sites in ([_SITE], _network(bench))]
    if importlib.util.find_spec("skyfield"):
        rows.append(_against_skyfield(bench, catalog))
    field = {"ra_deg": 50, "dec_deg": 60, "radius_deg": 1}
    search = partial(fp.crossings, sets, _SITE, 300, start=bench.start, threads=1, **field)
    (lap,) = bench.race({"fastprop": search}).values()
    task = f"`crossings`, {len(sets):,} objects, a field of 1° radius, 5 minutes, one thread"
    return [*rows, Row(task, duration(lap.seconds), "", np.nan, f"crossings: {len(lap.result)}")]


def _network(bench: Bench) -> list[fp.Station]:
    if bench.stations:
        with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
            return fp.load_stations(bench.stations, min_elevation_deg=10)
    latitudes = np.linspace(-75, 80, _NETWORK)
    return [
        fp.Station(str(k), latitude, 137.5 * k % 360, min_elevation_deg=10)
        for k, latitude in enumerate(latitudes)
    ]


def _against_sgp4_predict(bench: Bench, catalog: fp.Catalog, sites: list[fp.Station]) -> Row:
    start = bench.start.astype("datetime64[us]").item().replace(tzinfo=dt.UTC)
    day = sgp4_predict.Interval(start, start + dt.timedelta(days=1))
    options = {
        "skip_leading_partial": False,
        "clamp_to_interval": True,
        "max_transit_duration": dt.timedelta(days=2),
    }
    places = [
        sgp4_predict.GeodeticPoint(site.latitude_deg, site.longitude_deg, site.height_m)
        for site in sites
    ]
    elements = [sgp4_predict.Elements.from_dict(record) for record in omm_records(catalog)]

    def theirs() -> int:
        count = 0
        for one in elements:
            with contextlib.suppress(ValueError, RuntimeError):  # as for an object that decays
                predictor = sgp4_predict.Predictor(one)
                for site, place in zip(sites, places, strict=True):
                    found = predictor.transits_iter(place, day, site.min_elevation_deg, **options)
                    count += len(list(found))
        return count

    ours = partial(fp.passes, catalog, sites, DAY_S, start=bench.start, threads=1)
    we, they = bench.race({"fastprop": ours, "sgp4-predict": theirs}).values()
    stations = "one station" if len(sites) == 1 else f"{len(sites)} stations"
    return Row(
        f"{len(catalog):,} objects, {stations}, a day, above 10°, one thread",
        duration(we.seconds),
        f"sgp4-predict, rises and sets alone: {duration(they.seconds)}",
        they.seconds / we.seconds,
        f"{len(we.result):,} passes; sgp4-predict {they.result:,}",
    )


def _against_skyfield(bench: Bench, catalog: fp.Catalog) -> Row:
    from skyfield.api import EarthSatellite, load, wgs84

    scale = load.timescale()
    start = scale.from_datetime(bench.start.astype("datetime64[us]").item().replace(tzinfo=dt.UTC))
    place = wgs84.latlon(_SITE.latitude_deg, _SITE.longitude_deg, _SITE.height_m)
    some = [EarthSatellite.from_satrec(one, scale) for one in satrecs(catalog[::_SKYFIELD_SHARE])]
    we, they = bench.race(
        {
            "fastprop": partial(fp.passes, catalog, _SITE, DAY_S, start=bench.start, threads=1),
            "Skyfield": lambda: [one.find_events(place, start, start + 1, 10) for one in some],
        }
    ).values()
    ours_s, theirs_s = we.seconds / len(catalog), they.seconds / len(some)
    return Row(
        "the same with one station",
        f"{figure(1e6 * ours_s, 3)} µs an object",
        f"Skyfield: {duration(theirs_s)}",
        theirs_s / ours_s,
    )
