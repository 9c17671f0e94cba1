"""The accuracy limits, against the reference answers and on seeded orbits."""

import numpy as np
import pytest
from orbits import DAY, by_scipy, catalog, metres, seeded_states

import fastprop as fp

LIMITS_M = {"gauss-jackson": 0.1, "rk45": 5.0, "rk4": 100.0}
TIMES = np.array([1, 7, 14]) * DAY


@pytest.fixture(scope="module")
def reference(data):
    with np.load(data / "reference" / "states.npz") as arrays:
        return dict(arrays)


def drag_tolerance_m(with_drag, without):
    return 1 + 1e-4 * metres(with_drag, without)


@pytest.mark.parametrize("forces", ["two-body", "j2"])
@pytest.mark.parametrize("method", LIMITS_M)
def test_gravity_is_within_each_integrators_limit(reference, method, forces):
    out = fp.propagate(catalog(reference["state"]), TIMES, method=method, forces=forces)
    assert metres(out.states, reference[forces.replace("-", "_")]).max() < LIMITS_M[method]


def test_kepler_matches_the_taylor_integrator(reference):
    out = fp.propagate(catalog(reference["state"]), TIMES, method="kepler")
    assert metres(out.states, reference["two_body"]).max() < 0.002


def test_drag_and_reentry_are_within_their_tolerances(reference):
    objects = catalog(reference["state"], ballistic_m2_kg=reference["ballistic_m2_kg"])
    out, expected, reentry = (
        fp.propagate(objects, TIMES),
        reference["j2_drag"],
        reference["reentry_s"],
    )
    np.testing.assert_array_equal(np.isnan(out.states), np.isnan(expected))
    assert np.nanmax(metres(out.states, expected) / drag_tolerance_m(expected, reference["j2"])) < 1
    np.testing.assert_array_equal(out.status, np.where(reentry > 0, fp.Status.REENTERED, 0))
    np.testing.assert_allclose(out.end_s, reentry, rtol=1e-4, atol=60)


@pytest.mark.parametrize("method", LIMITS_M)
def test_two_body_limits_hold_on_seeded_orbits(method):
    objects = catalog(seeded_states(200, seed=1))
    out = fp.propagate(objects, TIMES, method=method, forces="two-body")
    exact = fp.propagate(objects, TIMES, method="kepler")
    assert metres(out.states, exact.states).max() < LIMITS_M[method]


@pytest.mark.parametrize("method", LIMITS_M)
def test_j2_limits_hold_on_seeded_orbits(method):
    objects = catalog(seeded_states(100, seed=2))
    out = fp.propagate(objects, TIMES, method=method, forces="j2")
    other = fp.RK45(2e-15) if method == "gauss-jackson" else fp.GaussJackson(250)
    tight = fp.propagate(objects, TIMES, method=other, forces="j2")
    assert metres(out.states, tight.states).max() < LIMITS_M[method]


def test_drag_limits_hold_on_seeded_orbits():
    ballistic = 10 ** np.random.default_rng(3).uniform(-3, 0, 100)
    objects = catalog(seeded_states(100, seed=3), ballistic_m2_kg=ballistic)
    out, without = fp.propagate(objects, TIMES), fp.propagate(objects, TIMES, forces="j2")
    tight = fp.propagate(objects, TIMES, method=fp.RK45(2e-15))
    assert 0 < np.count_nonzero(tight.status) < 30
    np.testing.assert_allclose(out.end_s, tight.end_s, rtol=1e-4, atol=60)
    tolerance = drag_tolerance_m(tight.states, without.states)
    assert np.nanmax(metres(out.states, tight.states) / tolerance) < 1


@pytest.mark.parametrize("start", seeded_states(4, seed=4)[:, None], ids=range(4))
def test_the_default_model_is_the_one_that_scipy_integrates(start):
    times = np.array([0.1, 0.5]) * DAY
    expected, without = (by_scipy(start[0], times, 20, ballistic=b)[0] for b in (0.02, 0))
    out = fp.propagate(catalog(start, ballistic_m2_kg=0.02), times)
    assert np.all(metres(out.states[0], expected) < 0.1 * drag_tolerance_m(expected, without))
