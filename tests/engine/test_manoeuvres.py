"""Impulses and thrust arcs, against closed forms and scipy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from orbits import DAY, MU, START, acceleration, catalog, metres, seeded_states, state
from scipy.integrate import solve_ivp

import fastprop as fp
from fastprop._report.report import record_of

INTEGRATORS = ["gauss-jackson", "rk45", "rk4"]


def at(seconds):
    return np.datetime64(START[:-1], "ns") + np.timedelta64(round(seconds * 1e9), "ns")


@pytest.mark.parametrize("method", [*INTEGRATORS, "kepler"])
def test_a_hohmann_transfer_matches_its_closed_form(method):
    low, high = 7000.0, 42164.0
    a = (low + high) / 2
    first = np.sqrt(MU / low) * (np.sqrt(high / a) - 1)
    second = np.sqrt(MU / high) * (1 - np.sqrt(low / a))
    arrival_s = 500 + np.pi * np.sqrt(a**3 / MU)
    burns = [
        fp.Manoeuvre(0, at(arrival_s), (0, 1000 * second, 0)),
        fp.Manoeuvre(0, at(500), (0, 1000 * first, 0)),
    ]
    objects = catalog([low, 0, 0, 0, np.sqrt(MU / low), 0]).with_manoeuvres(burns)
    times_s = arrival_s + np.array([0, 1000, DAY])
    out = fp.propagate(objects, times_s, method=method, forces="two-body")
    angle = 500 * np.sqrt(MU / low**3) + np.pi + (times_s - arrival_s) * np.sqrt(MU / high**3)
    expected = high * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    assert metres(out.states[0], expected).max() < (2 if method == "rk4" else 0.1)
    assert "burns    2 flown (0)" in out.summary()


def by_scipy(start, burn, ignition_s, end_s):
    def rates(t, y, on):
        r, v, spent = y[:3], y[3:], burn.spent_mass
        a = acceleration(r, v)
        if on:
            first, normal = r if burn.axes == "rtn" else v, np.cross(r, v)
            axes = np.array([first, np.cross(normal, first), normal])
            axes = axes / np.linalg.norm(axes, axis=1)[:, None]
            mass = 1 - spent * (t - ignition_s) / burn.duration_s
            scale = (-spent / np.log(1 - spent) if spent else 1) / mass / burn.duration_s / 1000
            a = a + scale * np.dot(burn.delta_v_m_s, np.eye(3) if burn.axes == "inertial" else axes)
        return np.r_[v, a]

    edges = [0, ignition_s, ignition_s + burn.duration_s, end_s]
    for k in range(3):
        options = {"rtol": 1e-13, "atol": 1e-12, "args": (k == 1,)}
        start = solve_ivp(rates, edges[k : k + 2], start, "DOP853", **options).y[:, -1]
    return start


@pytest.mark.parametrize("method", INTEGRATORS)
def test_thrust_arcs_match_scipy_after_a_day(method):
    burns = [
        fp.Manoeuvre(0, at(1234.5), (1, 20, -5), "10min"),
        fp.Manoeuvre(1, at(1234.5), (900, 0, 100), 30, "tnw", spent_mass=0.3),
        fp.Manoeuvre(2, at(1234.5), (3, -2, 1), "12h", "inertial"),
    ]
    objects = catalog([state(600, 0.01)] * 3).with_manoeuvres(burns)
    out = fp.propagate(objects, [DAY], method=method, forces="j2")
    expected = [by_scipy(state(600, 0.01), burn, 1234.5, DAY) for burn in burns]
    print("m from scipy", metres(out.states[:, 0], expected))
    assert metres(out.states[:, 0], expected).max() < 1


def test_a_burn_disturbs_no_other_object_and_nothing_before_it():
    plain, times_s = catalog(seeded_states(20, 1, 400)), [-900, 0, 3000, 4000, DAY]
    burnt = plain.with_manoeuvres(fp.Manoeuvre(7, at(4000), (0, 1, 0)))
    before, after = (fp.propagate(objects, times_s).states for objects in (plain, burnt))
    assert_array_equal(np.delete(after, 7, axis=0), np.delete(before, 7, axis=0))
    assert_array_equal(after[7, :3], before[7, :3])
    assert_allclose(
        np.linalg.norm((after - before)[7, 3].reshape(2, 3), axis=1), [0, 1e-3], atol=1e-9
    )
    assert_array_equal(
        fp.propagate(pickle.loads(pickle.dumps(burnt))[7], [DAY]).states[0, 0], after[7, 4]
    )


def test_a_burn_between_the_epoch_and_the_start_is_flown_by_every_call():
    objects = catalog(state(600), frame="gcrf").with_manoeuvres(fp.Manoeuvre(0, at(600), (5, 5, 5)))
    options = {"forces": "two-body", "start": at(7200)}
    expected = fp.propagate(objects, [300, 9000], forces="two-body").states[0]
    assert metres(fp.propagate(objects, [-6900, 1800], **options).states[0], expected).max() < 0.01
    assert metres(fp.ephemeris(objects, 1800, **options).at([1800]).states[0], expected[1]) < 0.02
    track = fp.propagate_grid(objects, fp.LobattoGrid(1800), **options)[0]
    assert metres(track.states[-1, -1], expected[1]) < 0.01


def test_a_burn_in_a_frames_axes_is_along_those():
    objects = catalog(state(600), frame="gcrf")
    burnt = objects.with_manoeuvres(fp.Manoeuvre(0, at(600), (0, 0, 10), axes="inertial"))
    change = fp.propagate(burnt, [600]).states - fp.propagate(objects, [600]).states
    assert_allclose(change[0, 0], [0, 0, 0, 0, 0, 0.01], atol=1e-9)
    (edge,) = record_of(fp.propagate(burnt, [0, 900])).edges
    assert_allclose([edge.time_s, *(edge.after - edge.before)], [600, *change[0, 0]], atol=1e-7)


def test_an_element_set_follows_sgp4_up_to_its_burn():
    sets = fp.example_catalog()[0]
    burnt = sets.with_manoeuvres(fp.Manoeuvre("STARLINK-1341*", at(3600), (0, 0.1, 0)))
    plain, out = (fp.propagate(one, [1800, 3600], method="auto") for one in (sets, burnt))
    assert metres(out.states, plain.states).max() < 1e-3
    assert np.linalg.norm((out.states - plain.states)[0, 1, 3:]) == pytest.approx(1e-4)
    with pytest.raises(fp.InputError, match='has a manoeuvre, which the method "sgp4" cannot'):
        fp.propagate(burnt, [0], method="sgp4")


def test_an_object_that_re_enters_before_its_burn_stays_down():
    burns = [fp.Manoeuvre(0, at(100), (0, -300, 0)), fp.Manoeuvre(0, at(9000), (0, 300, 0))]
    out = fp.propagate(catalog(state(300)).with_manoeuvres(burns), [200, 10_000])
    assert np.isnan(out.states[0, :, 0]).tolist() == [False, True]
    assert out.status[0] == fp.Status.REENTERED
    assert 200 < out.end_s[0] < 2500


def test_burns_that_cannot_be_flown_are_named():
    objects = catalog(state(600), ids=[5])
    with pytest.raises(fp.InputError, match=r"the manoeuvre at 2024-11-01T00:01:00Z.* 6"):
        objects.with_manoeuvres([fp.Manoeuvre(6, at(60), (0, 1, 0))])
    with pytest.raises(fp.InputError, match="overlap"):
        objects.with_manoeuvres([fp.Manoeuvre(5, at(t), (0, 1, 0), 100) for t in (60, 120)])
    with pytest.warns(fp.InputWarning, match="is before its epoch"):
        objects.with_manoeuvres([fp.Manoeuvre(5, at(-60), (0, 1, 0))])
    with pytest.warns(
        fp.InputWarning, match=r"object 5 at 2024-11-02T00:00:00Z is outside the span"
    ):
        fp.propagate(objects.with_manoeuvres([fp.Manoeuvre(5, at(DAY), (0, 1, 0))]), [60])
    with pytest.raises(fp.InputError, match="three components in m/s"):
        fp.Manoeuvre(5, at(60), (0, np.nan, 0))
