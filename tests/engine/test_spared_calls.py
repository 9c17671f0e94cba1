"""The default Gauss-Jackson makes fewer force calls than a plain one, within the same limits."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from orbits import DAY, by_scipy, catalog, metres, seeded_states, state

import fastprop as fp

PLAIN = fp.GaussJackson(84)
TRANSFER = state(300, 0.72, anomaly=2.0)


def calls(objects, **options):
    return fp.propagate(objects, [5 * DAY], **options).force_calls


def test_a_setting_gives_a_plain_fixed_step_and_none_spares_calls():
    objects = catalog(np.array([state(700), TRANSFER]), ballistic_m2_kg=0.01)
    plain, doubled = (calls(objects, method=fp.GaussJackson(n)) for n in (84, 168))
    np.testing.assert_allclose(doubled / plain, 2, rtol=0.02)
    assert (calls(objects) / plain < [0.87, 0.25]).all()


@pytest.mark.parametrize("method", [fp.GaussJackson(), PLAIN])
def test_a_pickle_keeps_what_was_set(method):
    copy = pickle.loads(pickle.dumps(method))
    assert copy.steps_per_orbit == 84
    assert calls(catalog(TRANSFER), method=copy) == calls(catalog(TRANSFER), method=method)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_varying_step_follows_kepler_between_its_steps(sign):
    rng = np.random.default_rng(5)
    draws = zip(rng.uniform(200, 3000, 24), rng.uniform(0.3, 0.95, 24), strict=True)
    objects = catalog(np.array([state(km, e, anomaly=k) for k, (km, e) in enumerate(draws)]))
    times = sign * np.linspace(0, 6 * DAY, 2000)
    out = fp.propagate(objects, times, forces="two-body")
    exact = fp.propagate(objects, times, method="kepler")
    assert metres(out.states, exact.states).max() < 0.03
    assert 1e6 * abs(out.velocity_km_s - exact.velocity_km_s).max() < 0.03  # mm/s


@pytest.mark.parametrize("start", [state(430), state(560, 0.006), state(620, 0.05)], ids=range(3))
def test_impulses_leave_no_saw_tooth(start):
    """At 430 km an impulse is 0.6 mm/s."""
    times = np.arange(1, 300) * 31.0
    expected = by_scipy(start, times, 10, ballistic=0.03)[0]
    out = fp.propagate(catalog(start, ballistic_m2_kg=0.03), times)
    assert metres(out.states[0], expected).max() < 0.05
    assert 1e6 * abs(out.velocity_km_s[0] - expected[:, 3:]).max() < 0.05


def test_the_edge_of_the_shadow_keeps_the_step_fixed():
    forces = fp.Forces(drag=False, srp=True)
    objects = fp.Catalog.from_states([TRANSFER] * 2, "2024-09-20", srp_m2_kg=[0.02, 0.0])
    lit, dark = calls(objects, forces=forces)
    assert lit > 2 * dark


@pytest.mark.parametrize("frame", ["teme", "gcrf"])
def test_every_kind_of_stepping_gives_the_same_bits_in_any_company_and_at_any_times(frame):
    ballistic = 10 ** np.random.default_rng(6).uniform(-3, -0.5, 40) * (np.arange(40) % 7 > 0)
    objects = fp.Catalog.from_states(
        seeded_states(40, seed=6), "2024-11-01", ballistic_m2_kg=ballistic
    )
    times = np.arange(0, DAY, 47.0)
    together = fp.propagate(objects, times, frame=frame, threads=1).states
    for row in range(len(objects)):
        alone = fp.propagate(objects[row], times[row::90], frame=frame).states[0]
        assert_array_equal(alone, together[row, row::90])
