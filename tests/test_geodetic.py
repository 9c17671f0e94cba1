"""Latitude, longitude and height, against astropy and closed forms."""

import numpy as np
import pytest
from astropy import coordinates, units
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose

import fastprop as fp

# Out of order, on both sides of the start, and across cells of the table of the sky.
TIMES = np.r_[np.random.default_rng(0).uniform(-2e5, 2e5, 20), 0, 21563, 21563]


def places(result):
    return np.stack([result.longitude_deg, result.latitude_deg, result.height_km])


def assert_within_a_metre(found, expected):
    """On the ground below each object, and in height."""
    east, north, up = found - expected
    east = ((east + 180) % 360 - 180) * np.cos(np.radians(expected[1]))
    assert np.max([111 * abs(east), 111 * abs(north), abs(up)]) < 1e-3


def by_astropy(position_km, frame, start, times_s):
    with iers.conf.set_temp("auto_download", False):
        when = Time(start) + times_s * units.s
        vector = coordinates.CartesianRepresentation(np.moveaxis(position_km, -1, 0) * units.km)
        fixed = frame(vector, obstime=when).transform_to(coordinates.ITRS(obstime=when))
    east, north, height = fixed.earth_location.to_geodetic("WGS84")
    return np.stack([east.deg, north.deg, height.to_value(units.km)])


@pytest.mark.parametrize("frame", ["teme", "gcrf", "itrf", "inertial"])
def test_a_result_in_any_frame_gives_astropys_coordinates(frame):
    catalog = fp.example_catalog()
    teme = fp.propagate(catalog, TIMES, method="sgp4")
    result = fp.propagate(catalog, TIMES, method="sgp4", frame=frame)
    states = result.states.copy()
    expected = by_astropy(teme.position_km, coordinates.TEME, teme.start, TIMES)
    assert_within_a_metre(places(result), expected)
    assert abs(result.longitude_deg).max() <= 180
    assert np.array_equal(result.states, states)


def test_objects_on_their_own_grids_from_their_own_epochs(monkeypatch):
    monkeypatch.setattr("fastprop._trajectories.geodetic._STATES_PER_BLOCK", 50)
    states = [[7000, 0, 0, 0, 5.3, 5.4], [0, 9000, 0, 0, 0, 6.7]]
    catalog = fp.Catalog.from_states(states, ["2016-12-31T20:00", "2023-05-05T05:05"], "gcrf")
    grid = fp.LobattoGrid(30_000, segments_per_orbit=2, nodes=5)
    result = fp.propagate_grid(catalog, grid, start="epoch", method="kepler")
    expected = [
        by_astropy(track.position_km, coordinates.GCRS, start, track.times_s)
        for track, start in zip(result, result.start, strict=True)
    ]
    assert_within_a_metre(places(result), np.concatenate(expected, axis=1))


def test_the_pole_is_21_km_nearer_than_the_equator_and_an_ended_object_is_nowhere():
    states = [[0, 0, 7000, 7.5, 0, 0], [0, -7000, 0, 7, 0, 0], [6400, 0, 0, 0, 7, 0]]
    result = fp.propagate(
        fp.Catalog.from_states(states, "2024-11-01", "itrf"), [0], method="kepler"
    )
    assert_allclose(result.height_km[:, 0], [7000 - 6356.752314, 7000 - 6378.137, np.nan])
    assert_allclose(result.latitude_deg[:, 0], [90, 0, np.nan], atol=1e-7)
    assert_allclose(result.longitude_deg[1:, 0], [-90, np.nan])


@pytest.mark.parametrize(("count", "times"), [(0, [0, 60]), (2, [])])
def test_an_empty_result_has_empty_coordinates(count, times):
    result = fp.propagate(fp.example_catalog()[:count], times, method="sgp4")
    assert result.latitude_deg.shape == (count, len(times))


def test_a_date_beyond_the_table_of_the_earths_orientation_warns():
    catalog = fp.Catalog.from_states([7000, 0, 0, 0, 7.5, 0], "2090-01-01", "teme")
    result = fp.propagate(catalog, [0], method="kepler")
    with pytest.warns(fp.InputWarning, match="orientation is needed on 2090-01-01"):
        assert result.latitude_deg == pytest.approx(0, abs=1e-3)
