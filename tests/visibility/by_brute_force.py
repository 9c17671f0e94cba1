"""What a station sees at every step of a fine clock, with none of the search's code."""

import erfa
import numpy as np
from scipy.interpolate import CubicSpline

import fastprop as fp

START = "2024-11-01T00:00:00Z"
_DAY, _TT_S, _UT1_S = 2460615.5, 69.184, 0.054


def frame_of(site):
    """Its place in km, and its east, north and up."""
    lat, lon = np.radians([site.latitude_deg, site.longitude_deg])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    return erfa.gd2gc(1, lon, lat, site.height_m) / 1000, np.array([east, np.cross(up, east), up])


def seen_from(site, itrf_km):
    """Azimuth, elevation and range."""
    place, axes = frame_of(site)
    east, north, up = np.moveaxis((itrf_km - place) @ axes.T, -1, 0)
    level = np.hypot(east, north)
    angles = np.degrees([np.arctan2(east, north), np.arctan2(up, level)])
    return angles[0] % 360, angles[1], np.hypot(level, up)


def positions(catalog, times_s, frame="itrf", **run):
    run = {"method": "auto", "start": START} | run
    return fp.propagate(catalog, times_s, frame=frame, **run).position_km


def sun_km(times_s, frame="itrf"):
    knots_s = np.arange(-1200, max(times_s) + 1800, 600.0)
    tt = (knots_s + _TT_S) / 86400
    sun = -erfa.epv00(_DAY, tt)[0]["p"] * erfa.DAU / 1000
    if frame == "itrf":
        sun = erfa.rxp(erfa.c2t06a(_DAY, tt, _DAY, (knots_s + _UT1_S) / 86400, 0, 0), sun)
    return CubicSpline(knots_s, sun)(times_s)


def shadows(r, sun):
    """Whether the Earth hides some of the Sun, and whether all."""
    apart = erfa.sepp(-r, sun - r)
    of_sun = np.arcsin(695_700 / np.linalg.norm(sun - r, axis=-1))
    of_earth = np.arcsin(6378.137 / np.linalg.norm(r, axis=-1))
    return apart < of_earth + of_sun, apart < of_earth - of_sun


def assert_same_spans(inside, times_s, begins_s, ends_s, slack_s=0.01):
    """Every sample is in a span if and only if it is `inside`, but for those at an edge."""
    edges_s = np.column_stack([begins_s, ends_s]).ravel()
    assert (np.diff(edges_s) > 0).all()
    before, after = (np.searchsorted(edges_s, times_s + s) for s in (-slack_s, slack_s))
    wrong = (before == after) & ((before % 2 == 1) != inside)
    assert not wrong.any(), times_s[wrong]
    runs = np.count_nonzero(np.diff(np.r_[0, inside]) == 1)
    brief = np.count_nonzero(np.diff(edges_s) < times_s[1] - times_s[0] + 2 * slack_s)
    assert abs(len(begins_s) - runs) <= brief


def assert_same_passes(found, catalog, step_s=1.0, **run):
    times_s = np.arange(0, found.duration_s + step_s / 2, step_s)
    flown = positions(catalog, times_s, **run)
    for site in found.stations:
        azimuths, elevations, ranges = seen_from(site, flown)
        limits = np.interp(azimuths, *np.transpose(site.mask or [(0, -90)]), period=360)
        up = elevations >= np.maximum(limits, site.min_elevation_deg)
        for i, id in enumerate(found.ids):
            own = found[(found.id == id) & (found.station == site.name)]
            assert_same_spans(up[i], times_s, own.rise_s, own.set_s)
            for k in range(len(own)):
                within = (times_s > own.rise_s[k]) & (times_s < own.set_s[k])
                assert elevations[i, within].max(initial=-90) < own.max_elevation_deg[k] + 1e-3
                assert ranges[i, within].min(initial=np.inf) > own.min_range_km[k] - 2e-3
                if within.sum() > 2:
                    assert ranges[i, within].min() < own.min_range_km[k] + 9 * step_s


def awkward_orbits(seed, n=12):
    """From low and round to very eccentric, geostationary and retrograde."""
    random = np.random.default_rng(seed)
    perigee_km = 6378 + random.choice([250, 400, 800, 1500, 20_000, 35_786], n)
    e = random.choice([0.001, 0.02, 0.3, 0.72], n)
    angles = random.uniform(0, 360, (3, n))
    inclinations = random.choice([0.05, 28, 63.4, 90, 98, 140], n)
    return fp.Catalog.from_elements(
        perigee_km / (1 - e),
        e,
        inclinations,
        *angles[:2],
        mean_anomaly_deg=angles[2],
        epoch=START,
        frame="gcrf",
    )
