"""Frames against astropy."""

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates
from astropy.time import Time
from astropy.utils import iers
from orbits import DAY, metres, state

import fastprop as fp

FRAMES = {"teme": coordinates.TEME, "gcrf": coordinates.GCRS, "itrf": coordinates.ITRS}
EPOCH = "2016-12-30T17:03:00"  # the spans below hold a leap second


@pytest.fixture(autouse=True)
def offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def by_astropy(states, source, target, when):
    r, v = np.transpose(states)[:3] * u.km, np.transpose(states)[3:] * u.km / u.s
    point = coordinates.CartesianRepresentation(
        r, differentials=coordinates.CartesianDifferential(v)
    )
    moved = FRAMES[source](point, obstime=when).transform_to(FRAMES[target](obstime=when))
    return np.r_[moved.cartesian.xyz.to_value(u.km), moved.velocity.d_xyz.to_value(u.km / u.s)].T


def assert_close(states, expected):
    assert metres(states, expected).max() < 0.05
    assert abs(states - expected)[..., 3:].max() < 2e-7


@pytest.mark.parametrize("source", FRAMES)
@pytest.mark.parametrize("target", FRAMES)
def test_a_state_comes_in_and_goes_out_as_astropy_turns_it(source, target):
    objects = fp.Catalog.from_states(state(800, 0.1, 1.4), EPOCH, source)
    out = fp.propagate(objects, [0], frame=target)
    assert_close(out.states[0, 0], by_astropy(state(800, 0.1, 1.4), source, target, Time(EPOCH)))
    assert fp.propagate(objects, [0]).frame == source


@pytest.mark.parametrize("method", ["gauss-jackson", "sgp4"])
@pytest.mark.parametrize("target", ["gcrf", "itrf"])
def test_results_are_turned_to_the_date_of_each_time(method, target):
    objects, times = fp.example_catalog()[0], np.random.default_rng(0).uniform(-9, 14, 40) * DAY
    teme = fp.propagate(objects, times, method=method).states[0]
    out = fp.propagate(objects, times, method=method, frame=target)
    assert_close(out.states[0], by_astropy(teme, "teme", target, Time("2024-11-01") + times * u.s))


def test_inertial_axes_are_teme_frozen_at_the_start():
    objects, times = fp.Catalog.from_states(state(800), EPOCH), np.array([0, 3, 14]) * DAY
    frozen, gcrf = (fp.propagate(objects, times, frame=f).states[0] for f in ("inertial", "gcrf"))
    assert_close(gcrf, by_astropy(frozen, "teme", "gcrf", Time(EPOCH)))


@pytest.mark.parametrize("frame", ["teme", "itrf"])
def test_a_state_of_another_date_is_brought_into_the_axes_of_the_start(frame):
    first = fp.Catalog.from_states(state(800), EPOCH, "gcrf")
    later = fp.propagate(first, [3 * DAY], method="kepler", frame=frame)
    again = fp.Catalog.from_states(later.states[0], later.times[0], frame)
    assert (
        metres(
            fp.propagate(again, [0], start=EPOCH, method="kepler", frame="gcrf").states, state(800)
        )
        < 0.01
    )


def test_each_object_may_have_axes_of_its_own():
    objects = fp.Catalog.from_states([state(800)] * 2, ["2005-03-01", EPOCH], "teme")
    both = fp.propagate(objects, [DAY], start="epoch", frame="itrf", forces="full")
    for i in range(2):
        alone = fp.propagate(objects[i], [DAY], frame="itrf", forces="full")
        np.testing.assert_array_equal(both.states[i], alone.states[0])


def test_dates_beyond_the_earths_table_draw_a_warning():
    with pytest.warns(fp.InputWarning, match="orientation is needed on 2150-01-01"):
        out = fp.propagate(fp.Catalog.from_states(state(800), "2150-01-01"), [60], frame="itrf")
    assert np.isfinite(out.states).all()
