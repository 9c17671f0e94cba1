"""A forecast's lead moves an object as another element set would, and its bounds hold."""

import numpy as np
import pytest
from made_up_forecasts import DAY_S, START, forecast_with, satrec, sgp4_states, wavy
from scipy.interpolate import BSpline

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import columns_of
from fastprop._propagators.leads import splines_through
from fastprop._propagators.sources import Forecasts

ORBITS = {
    "low": {},
    "eccentric": {"rev_day": 12.0, "e": 0.15},
    "molniya": {"rev_day": 2.006, "e": 0.72, "i": 1.1},
    "geostationary": {"rev_day": 1.0027, "e": 2e-4, "i": 0.002},
}
PAST_THE_END = "34.0 days past the start of the forecast"
WEEK_S = np.linspace(0, 7 * DAY_S, 300)


def flown(record, lead_s, times_s, **options):
    ahead = forecast_with(fp.Catalog.from_satrecs([record]), lead_s, **options)
    return fp.propagate(ahead, times_s).states[0]


def apart_km(one, other):
    return np.linalg.norm((one - other)[..., :3], axis=-1)


def mixed_catalog(count, seed):
    random = np.random.default_rng(seed)
    records = []
    for id in range(1, count + 1):
        angles = {"node": random.uniform(0, 6), "anomaly": random.uniform(0, 6)}
        orbit = list(ORBITS.values())[id % 4] | angles
        records.append(satrec(id, -random.uniform(0, 2), bstar=random.uniform(0, 3e-4), **orbit))
    return fp.Catalog.from_satrecs(records)


@pytest.mark.parametrize("knots", [3, 4, 33])
def test_a_spline_goes_through_its_knots_and_holds_a_parabola(knots):
    x, fine = np.arange(knots), np.linspace(0, knots - 1, 101)
    rough = np.random.default_rng(0).normal(size=knots)
    one, other = (
        BSpline(np.arange(-3, knots + 3), coefficients, 3)
        for coefficients in splines_through(np.array([rough, 1 + x + 3.0 * x**2]))
    )
    np.testing.assert_allclose(one(x), rough, atol=1e-12)
    np.testing.assert_allclose(other(fine), 1 + fine + 3 * fine**2, atol=1e-10)


@pytest.mark.parametrize("orbit", ORBITS)
def test_without_a_lead_it_is_sgp4(orbit):
    record = satrec(bstar=1e-4, **ORBITS[orbit])
    assert apart_km(flown(record, np.zeros_like, WEEK_S), sgp4_states(record, WEEK_S)).max() < 1e-4


@pytest.mark.parametrize(("rev_day", "i"), [(15.1, 0.9), (14.2, 1.72), (1.0027, 0.002)])
def test_a_steady_gain_is_another_mean_motion(rev_day, i):
    rate, orbit = 2e-4, {"e": 1e-4, "i": i}
    faster = sgp4_states(satrec(rev_day=rev_day * (1 + rate), **orbit), WEEK_S)
    record = satrec(rev_day=rev_day, **orbit)
    led = flown(record, lambda t: rate * t, WEEK_S)
    gained_km = apart_km(faster, sgp4_states(record, WEEK_S)).max()
    assert gained_km > 300
    assert apart_km(led, faster).max() < 0.004 * gained_km
    heights_km = np.linalg.norm([led[:, :3], faster[:, :3]], axis=2)
    assert abs(np.diff(heights_km, axis=0)).max() < 0.03 * (2 / 3 * rate * heights_km.mean())
    normal = np.cross(faster[:, :3], faster[:, 3:])
    across_km = np.sum(led[:, :3] * normal, axis=1) / np.linalg.norm(normal, axis=1)
    assert abs(across_km).max() < 0.03


def test_an_eccentric_orbit_that_gains_comes_down_at_its_apogee():
    record, times_s = satrec(**ORBITS["eccentric"]), np.arange(0, 7300.0, 2)
    plain, led = (
        np.linalg.norm(flown(record, lead_s, times_s)[:, :3], axis=1)
        for lead_s in (np.zeros_like, lambda t: 1e-3 * t)
    )
    sunk_km = 2 / 3 * 1e-3 * (plain.min() + plain.max()) / 2  # Kepler's third law
    assert abs(led.min() - plain.min()) < 0.1 * sunk_km
    assert plain.max() - led.max() == pytest.approx(2 * sunk_km, rel=0.06)


@pytest.mark.filterwarnings("ignore:every time is more than 30 days")
def test_beyond_its_knots_a_lead_goes_on_straight():
    record, reach_s, bend = satrec(), 32 * DAY_S, 2e-11
    before, after = [-2 * DAY_S, -1.0], [reach_s + 1, 34 * DAY_S]
    assert (
        apart_km(flown(record, lambda t: bend * t**2, before), sgp4_states(record, before)).max()
        < 1e-4
    )
    with pytest.warns(fp.InputWarning, match=PAST_THE_END):
        bent = flown(record, lambda t: bend * t**2, after)
    with pytest.warns(fp.InputWarning, match=PAST_THE_END):
        tangent = flown(record, lambda t: bend * reach_s * (2 * t - reach_s), after)
    assert apart_km(bent, tangent).max() < 1e-6


def test_the_velocity_is_the_rate_of_the_position_as_nearly_as_sgp4s():
    record = satrec()
    before, now, after = (flown(record, wavy, WEEK_S + shift_s) for shift_s in (0, 0.5, 1))
    assert abs(after[:, :3] - before[:, :3] - now[:, 3:]).max() < 2e-4


def test_states_have_the_same_bits_in_any_company_and_order():
    ahead, times_s = forecast_with(mixed_catalog(12, 1), wavy), np.linspace(-3, 20, 53) * DAY_S
    whole = fp.propagate(ahead, times_s).states
    assert np.array_equal(fp.propagate(ahead[5:8], times_s[::-7]).states, whole[5:8, ::-7])
    coarser = forecast_with(fp.Catalog.from_satrecs([satrec(99, -1)]), wavy, knots=9)
    assert np.array_equal(fp.propagate(coarser + ahead, times_s).states[1:], whole)


def test_the_bounds_on_the_radius_hold_and_are_near():
    ahead = forecast_with(mixed_catalog(40, 2), lambda t: 3 * wavy(t), start=START)
    columns, edges_s = columns_of(ahead), np.linspace(-3, 5, 17) * DAY_S
    starts = np.full(len(ahead), time.parse_instant(START))
    lowest, highest = Forecasts().propagator(columns, starts).radius_bounds(edges_s)
    times_s = np.linspace(edges_s[:-1], edges_s[1:], 300).T
    positions = fp.propagate(ahead, times_s.ravel()).position_km
    radii = np.linalg.norm(positions, axis=2).reshape(len(ahead), *times_s.shape)
    assert (lowest <= radii.min(axis=2)).all()
    assert (highest >= radii.max(axis=2)).all()
    low = ahead.period_s < 6000
    assert (highest - lowest - np.ptp(radii, axis=2))[low].max() < 60


def test_segments_follow_a_forecast():
    ahead = forecast_with(mixed_catalog(8, 3), wavy)
    options, times_s = {"start": "2024-10-29T00:00Z"}, np.linspace(0, 5 * DAY_S, 999)
    from_segments = fp.ephemeris(ahead, "5d", **options).at(times_s).states
    assert apart_km(from_segments, fp.propagate(ahead, times_s, **options).states).max() < 1e-3


@pytest.mark.parametrize("lead_s", [lambda t: 0.9 * t, lambda t: np.nan * t])
def test_a_lead_that_no_orbit_can_have_ends_its_object(lead_s):
    out = fp.propagate(forecast_with(fp.Catalog.from_satrecs([satrec()]), lead_s), [0, 600])
    assert out.status[0] != fp.Status.OK
    assert np.isnan(out.states).all()
