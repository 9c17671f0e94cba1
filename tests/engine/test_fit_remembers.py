"""A fit keeps what was known of an object: its age, its uncertainty and its burns."""

import pickle

import meeting
import numpy as np
import pytest
from meeting import IDS, START
from numpy.testing import assert_allclose, assert_array_equal
from test_sgp4 import satrec

import fastprop as fp

DAY = 86400.0


@pytest.fixture(scope="module")
def sets():
    return meeting.element_sets()


@pytest.fixture(scope="module")
def fitted(sets):
    return fp.fit(sets, "1d", start=START)


def through_a_pickle(catalog, _):
    return pickle.loads(pickle.dumps(catalog))


def through_a_table(catalog, folder):
    catalog.to_pandas().to_csv(folder / "fitted.csv", index=False)
    return fp.load(folder / "fitted.csv")


def through_a_second_fit(catalog, _):
    return fp.fit(catalog, "1d")


@pytest.mark.parametrize("route", [through_a_pickle, through_a_table, through_a_second_fit])
def test_a_fitted_object_is_as_old_and_as_uncertain_as_its_set(sets, fitted, route, tmp_path):
    hits = fp.screen(route(fitted, tmp_path), "3h", start=START, probability=True)
    assert_allclose([hits.age1_s - hits.tca_s, hits.age2_s - hits.tca_s], [[3 * DAY], [2 * DAY]])
    expected = fp.UncertaintyModel.built_in().sigma_km(sets[0], hits.age1_s)
    assert np.trace(hits.covariance1[0, :3, :3]) == pytest.approx((expected**2).sum(), rel=0.1)
    assert hits.pc_reliable.all()


@pytest.mark.parametrize("ending", ["npz", "oem"])
def test_a_saved_run_of_a_fit_keeps_the_uncertainty(sets, fitted, ending, tmp_path):
    path, times_s = tmp_path / f"run.{ending}", np.arange(0, 10801, 60)
    fp.propagate_to(path, fitted, times_s, covariance=True)
    plain, reopened = (
        fp.screen(objects, "3h", start=START, probability=True) for objects in (sets, fp.load(path))
    )
    assert 1 / 5 < reopened.pc / plain.pc < 5
    assert reopened.covariance_source1[0].startswith("assumed")


def test_a_state_without_any_covariance_has_no_reliable_probability(sets):
    states = fp.propagate(sets, [0], start=START, method="sgp4").states[:, 0]
    with pytest.warns(fp.InputWarning, match="no covariance is known"):
        hits = fp.screen(fp.Catalog.from_states(states, START, "teme"), "3h", probability=True)
    assert hits.pc_reliable.tolist() == [False]


@pytest.mark.parametrize("arc", ["1d", "auto"])
def test_a_burn_before_the_start_is_flown_after_a_fit(sets, arc):
    burn = fp.Manoeuvre(IDS[0], "2024-11-03T00:00Z", (0, 0.1, 0))
    coasting, burning = (
        fp.propagate(fp.fit(objects, arc, start=START), [0], start=START).position_km[:, 0]
        for objects in (sets, sets.with_manoeuvres(burn))
    )
    behind_km = 3 * 1e-4 * DAY  # by Hill's equations
    assert_allclose(np.linalg.norm(burning - coasting, axis=1), [behind_km, 0, 0], atol=2.5)


def test_the_summary_names_the_forces_after_a_burn(sets):
    burning = sets.with_manoeuvres(fp.Manoeuvre(IDS[0], "2024-11-04T01:00Z", (0, 0, 0)))
    summary = fp.screen(burning, "3h", start=START).summary()
    assert "model    sgp4; after a burn gauss-jackson, j2+drag" in summary
    with pytest.warns(fp.InputWarning, match="not flown"):
        assert "model    sgp4\n" in fp.screen(burning, "10min", start=START).summary()


def test_a_fit_far_from_its_arc_keeps_its_set_and_leaves_the_default_start_alone():
    rising, usual = satrec(15.6, bstar=-2e-2), satrec()  # no drag can follow a negative B*
    sets = fp.Catalog.from_satrecs([rising, usual])
    start = sets.epochs[0] - np.timedelta64(1, "h")
    with pytest.warns(fp.InputWarning, match=r"km from its arc.*keeps its element set"):
        fitted = fp.fit(sets, "7d", start=start)
    assert fitted.is_element_set.tolist() == [True, False]
    assert fitted.fit_converged.tolist() == [False, True]
    assert fitted.fit_residual_km[0] > 100
    out = fp.propagate(fitted, [DAY], method="auto")
    assert out.start == start
    by_sgp4 = fp.propagate(sets, [DAY], start=start, method="sgp4")
    assert_array_equal(out.states[0], by_sgp4.states[0])


def test_the_published_cases(data):
    cases = data / "cases" / "0.2"
    sets, start = fp.load(cases / "fit_pc.csv"), "2024-11-04"
    plain, fitted = (
        fp.screen(objects, "6h", start=start, probability=True).pc.max()
        for objects in (sets, fp.fit(sets, "1d", start=start))
    )
    assert 1 / 5 < fitted / plain < 5
    burning = fp.load(sets, manoeuvres=cases / "zero_burn.csv")
    assert fp.fit(burning, "1d", start=start).fit_converged.all()
    with pytest.warns(fp.InputWarning, match="keeps its element set"):
        far = fp.fit(fp.load(cases / "fit_converged.csv"), "auto", forces="full")
    assert far.is_element_set.all()
    assert not far.fit_converged.any()
