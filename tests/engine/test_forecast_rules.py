"""What the forecast makes of made-up fleets, whose futures are known in closed form."""

import numpy as np
import pytest
from made_up_forecasts import DAY_S, START, STEADY, satrec

import fastprop as fp

REV_DAY, INCLINATION, BSTAR = 15.3, 0.93, 4e-4  # at 475 km, where drag moves it 250 km in a week
WEEK_S = 7 * DAY_S


def forecast_of(records, weather=STEADY):
    return fp.forecast(fp.Catalog.from_satrecs(records), weather, start=START)


def off_km(catalog, records, **options):
    """After a week, from where the sgp4 package puts the records."""
    out = fp.propagate(catalog, [WEEK_S], start=START, method="auto", frame="teme", **options)
    true = [record.sgp4(2460615.5, 7.0)[1] for record in records]
    return np.linalg.norm(out.position_km[:, 0] - true, axis=1)


def fleet(nodes, bstar, scatter_rev_day=0.0):
    rng = np.random.default_rng(1)
    anomalies = rng.uniform(0, 6.28, len(nodes))
    motions = REV_DAY + scatter_rev_day * rng.standard_normal(len(nodes))
    bstars = bstar * rng.uniform(-1, 2, len(nodes))  # as sets between burns have them
    return [
        satrec(
            k + 1, 0, motions[k], i=INCLINATION, node=node, anomaly=anomalies[k], bstar=bstars[k]
        )
        for k, node in enumerate(nodes)
    ]


def sets_along(true, days, bstar, ahead_rad=lambda day: 0.0, faster_rev_day=lambda day: 0.0):
    """Element sets at some days, on the path of a record without drag, or ahead of it."""
    records = []
    for day in days:
        minutes = day * 1440
        record = satrec(
            true.satnum,
            day,
            true.no_kozai * 1440 / (2 * np.pi) + faster_rev_day(day),
            true.ecco,
            true.inclo,
            true.nodeo + true.nodedot * minutes,
            true.mo + (true.mdot + true.argpdot) * minutes + ahead_rad(day),
            bstar,
        )
        records.append(record)
    return records


def test_a_shell_keeps_its_mean_motion():
    nodes = np.linspace(0, 6.2, 60)
    sets, slots = fleet(nodes, BSTAR, 1e-4), fleet(nodes, 0.0)
    ahead = forecast_of(sets)
    assert (ahead.behaviour == "station-keeping").all()
    assert np.median(off_km(fp.Catalog.from_satrecs(sets), slots)) > 150
    assert off_km(ahead, slots).max() < 40


@pytest.mark.parametrize(
    ("scatter_rev_day", "spread_rad"), [(1e-4, 0.0), (1e-4, 0.3), (2e-2, 0.01)]
)
def test_a_flock_without_engines_and_a_fresh_break_up_are_not_held_up(scatter_rev_day, spread_rad):
    nodes = 1 + spread_rad * np.linspace(-1, 1, 300)
    motions = REV_DAY + scatter_rev_day * np.random.default_rng(2).standard_normal(len(nodes))
    sets = [
        satrec(k + 1, 0, motions[k], i=INCLINATION, node=node, anomaly=k, bstar=BSTAR)
        for k, node in enumerate(nodes)
    ]
    ahead = forecast_of(sets)
    assert (ahead.behaviour == "coasting").all()
    assert off_km(ahead, sets).max() < 50


def test_a_history_shows_that_an_object_only_falls_through_a_shell():
    slots = fleet(np.linspace(0, 6.2, 30), 0.0)
    days = np.arange(-10, 0.1, 0.5)
    sets = [record for slot in slots[1:] for record in sets_along(slot, days, BSTAR)]
    gain = 1.2e-4  # rev/day², which is what this B* does
    sets += sets_along(
        slots[0], days, BSTAR, lambda day: 2 * np.pi * gain * day**2, lambda day: 2 * gain * day
    )
    ahead = forecast_of(sets)
    assert ahead.select(1).behaviour[0] == "coasting"
    assert np.count_nonzero(ahead.behaviour == "station-keeping") == 29


def test_a_lone_satellite_that_keeps_to_a_line_is_forecast_on_it():
    slot = satrec(rev_day=REV_DAY)
    sets = sets_along(slot, np.arange(-10, 0.1, 0.5), BSTAR, lambda day: 3e-4 * np.sin(2 * day))
    ahead = forecast_of(sets)
    assert ahead.behaviour[0] == "station-keeping"
    assert off_km(ahead, [slot])[0] < 10 < 200 < off_km(forecast_of(sets[-1:]), [slot])[0]


def test_a_geostationary_satellite_keeps_its_longitude_and_an_abandoned_one_drifts():
    sets = [satrec(id, rev_day=1.00279, e=1e-4, i=i) for id, i in ((1, 5e-4), (2, 0.1))]
    ahead = forecast_of(sets)
    assert ahead.behaviour.tolist() == ["station-keeping", "coasting"]
    times = np.array([0, 14]) * 86164.09
    moved_deg = [
        abs(np.diff(out.longitude_deg[:, :])[:, 0])
        for out in (
            fp.propagate(catalog, times, start=START, method="auto")
            for catalog in (ahead, fp.Catalog.from_satrecs(sets))
        )
    ]
    assert moved_deg[0][0] < 0.02 < 0.2 < moved_deg[1][0]
    assert moved_deg[0][1] == pytest.approx(moved_deg[1][1], abs=1e-3)


def test_a_rising_satellite_goes_on_rising_and_is_the_less_certain_for_it():
    loss = -2e-3  # rev/day², or 1.2 km of height a day
    base = satrec(rev_day=REV_DAY)
    path = (lambda day: 2 * np.pi * loss * day**2, lambda day: 2 * loss * day)
    sets = sets_along(base, np.arange(-6, 0.1, 0.5), -17 * BSTAR, *path)
    (later,) = sets_along(base, [7.0], 0.0, *path)
    ahead = forecast_of([*sets, satrec(2, rev_day=REV_DAY, bstar=BSTAR)])
    assert ahead.behaviour.tolist() == ["manoeuvring", "coasting"]
    error_km = off_km(ahead[:1], [later])[0]
    assert error_km < 0.2 * np.linalg.norm(np.subtract(*(
        record.sgp4(2460615.5, 7.0)[1] for record in (base, later)
    )))  # fmt: skip
    covariance = fp.propagate(ahead, [WEEK_S], covariance=True).covariance[:, 0]
    sigma_km = np.sqrt(np.trace(covariance[:, :3, :3], axis1=1, axis2=2))
    assert sigma_km[0] > max(error_km, 3 * sigma_km[1])


def test_the_error_that_a_shell_shares_cancels_between_its_members_alone():
    visitor = satrec(99, rev_day=REV_DAY, i=1.7, bstar=BSTAR)
    ahead = forecast_of([*fleet(np.linspace(0, 6.2, 60), BSTAR, 1e-4), visitor])
    hits = fp.screen(ahead, "6h", 900, probability=True)
    inside = hits.id2 != 99
    assert 0 < inside.sum() < len(hits)
    np.testing.assert_array_equal(np.char.endswith(hits.covariance_source1, "shares"), inside)
    for event, share in ((hits[inside][:1], 0.15), (hits[~inside][:1], 1.0)):
        alone = fp.propagate(ahead.select(event.id1[0]), event.tca_s, covariance=True)
        assert np.trace(event.covariance1[0]) == pytest.approx(
            share * np.trace(alone.covariance[0, 0]), rel=1e-3
        )
