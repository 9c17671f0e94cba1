"""The forces and frames together, against orbits that were measured."""

import numpy as np
import pytest

import fastprop as fp
from benchmarks.validation_backtests import DEBRIS, percentiles_km, ratios
from benchmarks.validation_fixes import cubesat_halves, swarm_days, swarm_errors
from benchmarks.validation_forecasts import scored_groups, share_held
from benchmarks.validation_lifetimes import START, errors, fates
from benchmarks.validation_orbits import (
    DAY_S,
    PRECISE,
    SATELLITES,
    atmospheres,
    grace_errors_m,
    lageos_errors_m,
    precise_in,
    read_oem,
    read_sp3,
)


@pytest.mark.parametrize(("name", "limit_m"), [("Sentinel-3A", 30), ("LAGEOS-2", 10)])
def test_unfitted_start_follows_the_precise_orbit_for_a_day(data, name, limit_m):
    file, srp_m2_kg = SATELLITES[name]
    times_s, error_m = read_sp3(data / "orbits" / file, srp_m2_kg).error_m(PRECISE, DAY_S)
    assert times_s[-1] == DAY_S
    assert error_m.max() < limit_m


def test_tides_keep_a_days_fit_of_lageos_within_metres_for_six_more(data):
    assert lageos_errors_m(data, tides=True, relativity=True)[1] < 4
    assert lageos_errors_m(data)[1] > 13


def test_half_of_the_cubesats_fixes_predict_the_other_half(data):
    assert np.median(cubesat_halves(data)[1]) < 30


@pytest.mark.parametrize("schedule", ["always on", "5 min in 8 h"])
def test_noisy_fixes_of_swarm_give_its_precise_orbit(data, schedule):
    errors = swarm_errors(*swarm_days(data)[:2], schedule, seed=7)
    assert errors.in_arc_m < 10
    assert errors.wrongly_judged == 0
    assert errors.next_day_sigmas < 5


def test_every_atmosphere_brings_the_space_station_nearer_its_prediction_than_none(data):
    orbit = read_oem(data / "orbits" / "iss_2023-04.oem")
    without, *others = (orbit.error_m(forces, DAY_S)[1].max() for forces in atmospheres().values())
    assert max(others) < 0.7 * without


@pytest.fixture
def air(data):
    return fp.MSIS(fp.SpaceWeather.load(data / "space_weather" / "SW-All.csv.gz"))


def test_a_fit_to_14_hours_of_grace_fo_predicts_the_next_day(data, air):
    fitted, hours, error_m = grace_errors_m(data, precise_in(air))
    assert fitted.fit_converged.all()
    assert hours[-1] == 24
    assert error_m.max() < 300


def test_debris_is_predicted_better_than_by_sgp4(data, air):
    result = DEBRIS.run(data, fp.Forces.named("full", density=air), 48, (7, 12))
    assert len(result) > 200
    # The most that the median and the 90th percentile may be of SGP4's. The latter, at 12 days,
    # scatters from 0.35 to 0.63 between samples of this size.
    most = {("as_came", 7): (0.9, 0.7), ("as_came", 12): (0.5, 0.7), ("as_known", 7): (1.1, 1.0)}
    for (kind, days), limits in most.items():
        assert (ratios(result, kind, days) <= limits).all(), (kind, days)


@pytest.mark.parametrize(("history_days", "most"), [(0, (0.4, 0.3)), (10, (0.16, 0.22))])
def test_forecasts_beat_sgp4_and_know_their_errors(data, air, history_days, most):
    groups = scored_groups(data, air.weather, history_days)
    assert (ratios(groups.pop("all active"), "forecast", 7) <= most).all()
    for name, result in groups.items():
        for days in (1, 3, 7):
            ours, sgp4 = (percentiles_km(result, kind, days) for kind in ("forecast", "sgp4"))
            assert (ours <= 1.1 * sgp4 + 0.3).all(), (name, days)
            assert 0.8 <= share_held(result, "forecast", days) <= 0.98, (name, days)


def test_lifetimes_from_2017_come_true_in_the_weather_as_it_came(data, air):
    catalog, true_s = fates(data)
    rows = np.flatnonzero(true_s > 0)[::5]
    with pytest.warns(fp.InputWarning):  # of flares and old epochs
        life = fp.lifetime(catalog[rows], air, "16y", start=START)
    assert np.median(abs(errors(life, true_s[rows]))) < 0.1
