"""The sieve by time and plane: its bounds against brute force, and its events against no sieve."""

import numpy as np
import pytest
from made_up_forecasts import forecast_with, wavy
from orbits import DAY, START
from sgp4.api import SatrecArray
from test_sgp4 import JD, resonant_sets, satrec
from test_sieve import events_of, mixed_sets

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import columns_of
from fastprop._conjunctions.search import screening as search
from fastprop._ephemeris import sieve
from fastprop._propagators.sgp4 import Sgp4Propagator
from fastprop._propagators.sources import Forecasts
from fastprop.kernels.analytic import ellipses as rows

pytestmark = pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
TURNS = np.array([2, 1, 2, 2]) * np.pi


def transfer_orbits(n, seed, first=1):
    """Deep-space orbits with low perigees, many of them near the equator, either way round."""
    rng, records = np.random.default_rng(seed), []
    for number in range(first, first + n):
        rev_day, angles = rng.uniform(0.6, 6.3), rng.random(4) * TURNS
        angles[1] = rng.choice([angles[1], 0.25 * rng.random() ** 3, np.pi - 0.1 * rng.random()])
        e = 1 - (rev_day / rng.uniform(14.2, 16)) ** (2 / 3)
        records.append(satrec(rev_day, e, 10 ** rng.uniform(-5, -2), angles, number, 2))
    return records


def used_and_allowed_km(propagator, edges_s, positions_at):
    """(objects, spans, times): the distance from the point on the ellipse, and its bound."""
    ellipse = np.moveaxis(propagator.ellipses(edges_s), 1, 0)[..., None]
    times_s = np.linspace(edges_s[:-1], edges_s[1:], 9).T
    positions = positions_at(times_s.ravel()).reshape(-1, *times_s.shape, 3)
    e, since_s = ellipse[rows.E], times_s - times_s.mean(axis=1, keepdims=True)
    mean = (ellipse[rows.ANOMALY] + ellipse[rows.RATE] * since_s) % (2 * np.pi)
    anomaly = np.full_like(mean, np.pi)
    for _ in range(14):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    major, minor = ellipse[rows.MAJOR :][:3], ellipse[rows.MINOR :][:3]
    points = np.moveaxis((np.cos(anomaly) - e) * major + np.sin(anomaly) * minor, 0, -1)
    allowed = ellipse[rows.OFF] + ellipse[rows.TURN] * np.linalg.norm(positions, axis=-1)
    radii = propagator.radius_bounds(edges_s)
    known = np.isfinite(ellipse[rows.OFF, ..., 0]) & np.isfinite(radii.highest_km)
    assert known.mean() > 0.5
    return np.linalg.norm(positions - points, axis=-1)[known], allowed[known]


def starts_of(catalog):
    return np.full(len(catalog), time.parse_instant(START))


@pytest.mark.parametrize(("low", "high"), [(0, 0.01), (3, 3.3), (9, 11)])
def test_sgp4_stays_near_its_ellipses(low, high):
    records = mixed_sets(1500, 3) + transfer_orbits(400, 4) + resonant_sets()
    sets = fp.Catalog.from_satrecs(records)
    used, allowed = used_and_allowed_km(
        Sgp4Propagator.of(columns_of(sets), starts_of(sets)),
        np.linspace(low, high, 17) * DAY,
        lambda t: SatrecArray(records).sgp4(np.full(len(t), JD), t / DAY)[1],
    )
    assert 0.5 < (used / allowed).max() <= 1
    assert np.percentile(allowed, 10) < 100


def test_a_forecast_stays_near_its_ellipses():
    records = mixed_sets(200, 5) + transfer_orbits(60, 6, 201)
    ahead = forecast_with(fp.Catalog.from_satrecs(records), lambda t: 9 * wavy(t), start=START)
    used, allowed = used_and_allowed_km(
        Forecasts().propagator(columns_of(ahead), starts_of(ahead)),
        np.linspace(1, 2, 17) * DAY,
        lambda t: fp.propagate(ahead, t).position_km,
    )
    assert 0.5 < (used / allowed).max() <= 1


def crowd():
    """Around object 1: its own plane both ways, its shell, eccentric, decaying and deep orbits."""
    rng, plane = np.random.default_rng(7), np.array([0.0, 1.7, 0.0, 3.0])
    records = [satrec(14.3, 1e-3, 1e-5, plane, 1)]
    for number in range(2, 900):
        angles, rev_day, e = rng.random(4) * TURNS, rng.normal(14.3, 0.05), 2e-3 * rng.random()
        if number < 40:
            angles[[1, 3]] = [1.7, 3.0] if number % 4 else [np.pi - 1.7, 3.0 + np.pi]
            angles[[0, 2]] = 0.0, rng.normal(0, 0.1)
        elif number < 300:
            rev_day = rng.uniform(9, 14.3)
            e = 1 - (rev_day / rng.uniform(14.3, 15.5)) ** (2 / 3)
        records.append(satrec(rev_day, e, 10 ** rng.uniform(-5, -1), angles, number))
    falling = [satrec(16.3, 1e-3, 0.01, rng.random(4) * TURNS, 900 + k) for k in range(5)]
    return fp.Catalog.from_satrecs(records + falling + transfer_orbits(300, 8, 1000))


def with_a_burn(objects):
    return objects.with_manoeuvres([fp.Manoeuvre(1, "2024-11-01T06:00:00", (20, 10, 300))])


def with_a_state(objects):
    """In the GCRF, whose axes are a third of a degree from SGP4's."""
    return fp.Catalog.from_states([7170, 0, 0, 0, 1, 7.39], START, "gcrf", ids=1) + objects[1:]


@pytest.mark.parametrize(
    ("change", "primaries", "reach"),
    [
        (None, [1], {"threshold_km": 60}),
        (None, [1, 50, 400, 900, 1001, 1002], {"threshold_km": 30}),
        (None, [1, 500], {"volume_km": (15, 90, 60)}),
        (with_a_burn, [1], {"threshold_km": 60}),
        (with_a_state, [1], {"threshold_km": 60}),
        (lambda objects: forecast_with(objects, wavy, start=START), [1], {"threshold_km": 60}),
    ],
)
def test_the_events_are_those_without_it(change, primaries, reach, monkeypatch):
    monkeypatch.setattr(search, "_OBJECT_SECONDS_PER_WINDOW", 2e7)
    objects, kept, near = change(crowd()) if change else crowd(), [], sieve.Paths.reach
    monkeypatch.setattr(sieve.Paths, "reach", lambda *all: kept.append(near(*all)) or kept[-1])
    sieved = fp.screen(objects, DAY, start=START, primaries=primaries, **reach)
    assert 0 < np.concatenate(kept).mean() < 0.3

    monkeypatch.setattr(sieve, "_MOST_PRIMARIES", 0)
    plain = fp.screen(objects, DAY, start=START, primaries=primaries, **reach)
    assert len(plain) > 20
    np.testing.assert_array_equal(events_of(sieved, primaries), events_of(plain, primaries))
    assert sieved.staying_close == plain.staying_close
    assert np.count_nonzero(plain.end_s > 0) > 0
    np.testing.assert_array_equal(sieved.end_s, plain.end_s)


@pytest.mark.parametrize("frame", ["teme", "gcrf"])
def test_the_chords_lose_no_graze_of_an_exact_ellipse(frame, monkeypatch):
    """Each ellipse is made to pass just inside the threshold, with no room in its own bound."""
    rng, n, threshold_km, span_s = np.random.default_rng(9), 400, 2.0, 0.3 * DAY
    objects = with_a_burn(crowd()[:n])
    if frame == "gcrf":
        objects = with_a_burn(with_a_state(crowd()[:n]))
    times_s = np.r_[rng.uniform(0, span_s, n - 41), 21600 + rng.uniform(-60, 60, 40)]
    target = fp.propagate(objects[0], times_s, start=START, method="auto", frame="teme")
    aside, ahead = rng.normal(size=(2, n - 1, 3))
    perigees = target.position_km[0] + 1.99 * aside / np.linalg.norm(aside, axis=1)[:, None]
    e = 0.9 * rng.random((n - 1, 1)) ** 3
    major, minor = perigees / (1 - e), np.cross(perigees, ahead)
    a = np.linalg.norm(major, axis=1, keepdims=True)
    minor *= a * np.sqrt(1 - e * e) / np.linalg.norm(minor, axis=1, keepdims=True)
    rate = np.sqrt(398600 / a**3)

    def planted(_, edges_s):
        ellipses = np.zeros((n - 1, rows.ELLIPSE_ROWS, 16))
        ellipses[:, : rows.E + 1] = np.hstack([major, minor, e])[..., None]
        ellipses[:, rows.ANOMALY] = rate * ((edges_s[1:] + edges_s[:-1]) / 2 - times_s[:, None])
        ellipses[:, rows.RATE] = rate
        return ellipses

    kept, near = [], sieve.Paths.reach
    monkeypatch.setattr(Sgp4Propagator, "ellipses", planted)
    monkeypatch.setattr(
        sieve.Paths,
        "reach",
        lambda paths, others, pool, some: (
            kept.append(near(paths, others, pool, np.arange(n - 1))) or np.zeros(len(some), bool)
        ),
    )
    fp.screen(objects, span_s, threshold_km, start=START, primaries=[1], threads=1)
    assert len(kept) == 1
    assert kept[0].all()
