"""The forces and frames together, against orbits that were measured."""

import pytest

from benchmarks.validation import DAY_S, PRECISE, SATELLITES, atmospheres, read_oem, read_sp3


@pytest.mark.parametrize(("name", "limit_m"), [("Sentinel-3A", 30), ("LAGEOS-2", 10)])
def test_unfitted_start_follows_the_precise_orbit_for_a_day(data, name, limit_m):
    file, srp_m2_kg = SATELLITES[name]
    times_s, error_m = read_sp3(data / "orbits" / file, srp_m2_kg).error_m(PRECISE, DAY_S)
    assert times_s[-1] == DAY_S
    assert error_m.max() < limit_m


def test_every_atmosphere_brings_the_space_station_nearer_its_prediction_than_none(data):
    orbit = read_oem(data / "orbits" / "iss_2023-04.oem")
    without, *others = (orbit.error_m(forces, DAY_S)[1].max() for forces in atmospheres().values())
    assert max(others) < 0.7 * without
