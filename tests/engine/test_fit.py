import numpy as np
import pytest
from numpy.testing import assert_array_equal
from orbits import DAY, J2, MU, RADIUS, START, catalog, metres, state
from test_sgp4 import LONG_GONE, satrec

import fastprop as fp
from fastprop._estimation import least_squares
from fastprop._estimation.offsets import Gravity, Guess
from fastprop.kernels.estimation import partials

WEEK = np.linspace(0, 7 * DAY, 1500)


def distances_km(objects, element_sets, **options):
    sgp4 = fp.propagate(element_sets, WEEK, start=START, method="sgp4")
    return metres(fp.propagate(objects, WEEK, start=START, **options).states, sgp4.states) / 1000


def assert_fit_stays_near_sgp4(objects):
    low = (objects.perigee_km > 400) & (objects.perigee_km < 1500) & (objects.eccentricity < 0.05)
    objects = objects[low & (objects.ballistic_m2_kg > 0)]
    fitted = fp.fit(objects, start=START)
    assert_array_equal(fitted.ids, objects.ids)
    assert not fitted.is_element_set.any()
    distances = distances_km(fitted, objects)
    assert np.all(np.nanpercentile(distances.max(axis=1), [50, 90]) <= [3, 6])
    assert np.nanmedian(distances_km(objects, objects).max(axis=1)) > 30
    reported = fitted.fit_residual_km / np.sqrt(np.mean(distances**2, axis=1))
    assert 1 < np.nanmedian(reported) < 1.4  # its samples crowd towards the ends


def test_synthetic_objects_stay_near_sgp4():
    assert_fit_stays_near_sgp4(fp.synthetic_catalog(300, seed=4))


def test_real_objects_stay_near_sgp4(data):
    assert_fit_stays_near_sgp4(fp.load(data / "catalogs" / "celestrak_2024-11-01.csv")[::50])


def test_with_sgp4s_own_zonal_terms_the_fit_is_ten_times_closer():
    objects, zonal = fp.example_catalog()[:3], fp.Forces(degree=4, order=0)
    fitted = fp.fit(objects, forces=zonal)
    assert distances_km(fitted, objects, forces=zonal).max() < 0.4


def test_an_object_that_does_not_converge_keeps_its_plain_start(monkeypatch):
    monkeypatch.setattr(least_squares, "_ITERATIONS", 0)
    objects = fp.example_catalog()
    fitted = fp.fit(objects, "2d")
    assert not fitted.fit_converged.any()
    assert np.all(fitted.fit_residual_km > 0)
    assert_array_equal(fp.propagate(fitted, [DAY]).states, fp.propagate(objects, [DAY]).states)


@pytest.mark.filterwarnings("ignore:the start is more than 30 days")
def test_what_cannot_be_fitted_is_kept_as_it_is():
    gone, dying = satrec(**LONG_GONE), satrec(16.2, bstar=3e-3)
    objects = catalog(state(500)) + fp.Catalog.from_satrecs([gone, satrec(), dying])
    with pytest.warns(fp.InputWarning, match="keeps its element set"):
        fitted = fp.fit(objects, "3d", start=START)
    assert fitted.is_element_set.tolist() == [False, True, False, True]
    assert fitted.fit_converged[:3].tolist() == [False, False, True]
    assert np.isnan(fitted.fit_residual_km).tolist() == [True, True, False, False]
    assert len(fp.fit(fp.Catalog())) == 0


def test_a_fit_does_not_depend_on_the_rest_of_the_catalog():
    objects = fp.synthetic_catalog(40)
    among, alone = fp.fit(objects, "1d")[7], fp.fit(objects[7], "1d")
    assert_array_equal(fp.propagate(among, [DAY]).states, fp.propagate(alone, [DAY]).states)


def test_sgp4_is_no_method_to_fit():
    with pytest.raises(fp.InputError, match="method is 'sgp4'"):
        fp.fit(fp.example_catalog(), method="sgp4")


def test_analytic_partials_agree_with_differences_of_the_integrator():
    states = np.array(
        [state(600, 0.0, 0.0), state(700, 0.02, 1.7), state(500, 0.7, 0.5, anomaly=2)]
    )
    gravity, times_s = Gravity(MU, J2 * RADIUS**2), np.linspace(0, 3 * DAY, 24)
    guess = Guess(states, np.zeros(3), np.zeros(3))

    def path(some):
        return fp.propagate(catalog(some.states), times_s, forces="j2").states

    analytic = np.empty((3, 6, 3, 24))
    partials.state_partials(states, path(guess), np.tile(times_s, (3, 1)), *gravity, analytic)
    for unknown in range(6):
        moved = guess.moved(np.tile(1e-8 * np.eye(7)[unknown], (3, 1)), gravity)
        expected = least_squares.residuals(path(guess), path(moved)) / 1e-8
        errors = abs(analytic[:, unknown] - expected).max(axis=(1, 2))
        assert np.all(errors < 0.02 * abs(expected).max(axis=(1, 2))), unknown


def test_with_radiation_pressure_a_set_gets_the_coefficient_that_goes_with_its_drag():
    sets = fp.Catalog.from_satrecs([satrec(15.2, bstar=1e-3)] * 2)
    sets = sets[0] + sets[1].with_properties(srp_m2_kg=0.123)
    fitted = fp.fit(sets, "2d", forces="full")
    assert fitted.srp_m2_kg[0] == pytest.approx(1.3 / 2.2 * fitted.ballistic_m2_kg[0], rel=0.05)
    assert fitted.srp_m2_kg[1] == 0.123
    assert fp.fit(sets[0], "2d").srp_m2_kg[0] == 0


@pytest.mark.parametrize("f107", [70, 220])
def test_an_automatic_arc_keeps_sgp4s_decay_in_steady_weather_of_any_level(f107):
    sets = fp.Catalog.from_satrecs([satrec(15.2, bstar=1e-3), satrec(14.7, bstar=3e-3)])
    forces = fp.Forces(density=fp.MSIS(fp.SpaceWeather.constant(f107=f107, ap=10)))
    fitted = fp.fit(sets, "auto", forces=forces)
    assert_array_equal(fitted.epochs, sets.epochs)
    drag_km = distances_km(fitted, sets, forces="j2").max(axis=1)
    assert np.all(distances_km(fitted, sets, forces=forces).max(axis=1) < 0.15 * drag_km)

    later = fp.fit(sets, "auto", start="2024-11-02", forces=forces)
    assert np.all(later.epochs == np.datetime64("2024-11-02"))
    ends = [fp.propagate(one, ["2024-11-03"], forces=forces).states for one in (fitted, later)]
    assert metres(*ends).max() < 20  # J2 acts about the pole of another day
