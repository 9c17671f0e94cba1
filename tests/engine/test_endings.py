"""Each object ends on its own."""

import numpy as np
import pytest
from orbits import DAY, MU, RADIUS, by_scipy, catalog, state

import fastprop as fp

METHODS = ["gauss-jackson", "rk45", "rk4", "kepler"]


def seconds_to_100_km(perigee_km, e):
    """From the apogee, by Kepler's equation."""
    a = (RADIUS + perigee_km) / (1 - e)
    anomaly = np.arccos((1 - (RADIUS + 100) / a) / e)
    return (np.pi - anomaly + e * np.sin(anomaly)) * np.sqrt(a**3 / MU)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("perigee_km", "e"), [(-3000, 0.6), (50, 0.03), (99.99, 0.7)])
def test_a_fall_ends_when_keplers_equation_says(method, sign, perigee_km, e):
    expected = seconds_to_100_km(perigee_km, e)
    times = sign * np.array([0, expected - 1, expected + 1, 3 * expected])
    out = fp.propagate(
        catalog(state(perigee_km, e, anomaly=np.pi)), times, method=method, forces="two-body"
    )
    assert out.status[0] == fp.Status.REENTERED
    assert out.end_s[0] == pytest.approx(sign * expected, abs=0.01)
    assert np.isnan(out.states[0]).all(axis=1).tolist() == [False, False, True, True]


@pytest.mark.parametrize("method", METHODS)
def test_a_pass_just_above_the_limit_goes_on(method):
    out = fp.propagate(
        catalog(state(100.01, 0.7, anomaly=3)), [DAY], method=method, forces="two-body"
    )
    assert out.status[0] == fp.Status.OK


@pytest.mark.parametrize("method", METHODS)
def test_a_vertical_drop_ends(method):
    top, ratio = RADIUS + 2000, (RADIUS + 100) / (RADIUS + 2000)
    expected = np.sqrt(top**3 / (2 * MU)) * (
        np.sqrt(ratio * (1 - ratio)) + np.arccos(np.sqrt(ratio))
    )
    out = fp.propagate(catalog([0, 0, top, 0, 0, 0]), [DAY], method=method, forces="two-body")
    assert out.end_s[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("start", "ballistic"), [(state(160), 0.02), (state(250), 30), (state(105, 0.05), 0.05)]
)
def test_a_decay_ends_when_scipy_says(start, ballistic):
    expected = by_scipy(start, [2 * DAY], 20, ballistic=ballistic)[1]
    out = fp.propagate(catalog(start, ballistic_m2_kg=ballistic), [2 * DAY])
    assert out.end_s[0] == pytest.approx(expected, abs=0.5)


def test_a_flight_can_go_on_to_the_ground():
    objects, to_the_ground = (
        catalog(state(150), ballistic_m2_kg=0.02),
        fp.Forces(reentry_altitude_km=0),
    )
    end_s = fp.propagate(objects, [DAY], forces=to_the_ground).end_s[0]
    speed = np.linalg.norm(fp.propagate(objects, [end_s], forces=to_the_ground).velocity_km_s)
    terminal = np.sqrt(MU / RADIUS**2 / (500 * 0.02 * 1.225))
    assert speed == pytest.approx(terminal, rel=0.01)


def test_an_end_after_the_last_time_is_not_reported():
    falling = catalog(state(50, 0.03, anomaly=np.pi))
    out = fp.propagate(falling, [seconds_to_100_km(50, 0.03) - 0.1], forces="two-body")
    assert (out.status[0], np.isnan(out.end_s[0])) == (fp.Status.OK, True)


@pytest.mark.parametrize("method", METHODS)
def test_a_start_below_the_limit_is_a_status(method):
    out = fp.propagate(catalog([state(99), np.zeros(6), state(500)]), [0, 60], method=method)
    assert out.status.tolist() == [fp.Status.REENTERED, fp.Status.REENTERED, fp.Status.OK]
    assert out.end_s[:2].tolist() == [0, 0]
    assert np.isnan(out.states).all(axis=(1, 2)).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("method", "ballistic"), [(fp.RK4(step_s=3000), 0), ("gauss-jackson", 1e15), ("rk45", 1e15)]
)
def test_a_step_that_cannot_converge_ends_only_its_object(method, ballistic):
    objects = catalog([state(200), state(35786)], ballistic_m2_kg=[ballistic, 0])
    out = fp.propagate(objects, [0, DAY], method=method)
    assert out.status.tolist() == [fp.Status.NOT_CONVERGED, fp.Status.OK]
    np.testing.assert_array_equal(
        out.states[1], fp.propagate(objects[1], [0, DAY], method=method).states[0]
    )
    assert "1 met a step that could not converge" in out.summary()


def test_an_object_that_falls_before_the_start_has_a_negative_end():
    falling = catalog(state(50, 0.03, anomaly=np.pi))
    out = fp.propagate(falling, [0], start="2024-11-02", forces="two-body")
    assert out.end_s[0] == pytest.approx(seconds_to_100_km(50, 0.03) - DAY, abs=0.01)
    assert np.isnan(out.states).all()


@pytest.mark.parametrize(("ballistic", "limit_km"), [(0.02, 0), (1, 0), (0.1, 50), (100, 100)])
def test_the_integrators_agree_on_a_fall_through_dense_air(ballistic, limit_km):
    objects, forces = (
        catalog(state(180), ballistic_m2_kg=ballistic),
        fp.Forces(reentry_altitude_km=limit_km),
    )
    one, other = (fp.propagate(objects, [3 * DAY], forces=forces, method=m) for m in METHODS[:2])
    assert one.status[0] == other.status[0] == fp.Status.REENTERED
    assert one.end_s[0] == pytest.approx(other.end_s[0], abs=0.5)


def test_a_steep_band_above_an_orbit_does_not_shorten_its_step():
    cut_off = fp.Forces(density=fp.DensityTable([300, 400, 500, 501], [2e-11, 3e-12, 7e-13, 1e-30]))
    out = fp.propagate(catalog(state(480), ballistic_m2_kg=0.02), [DAY], forces=cut_off)
    assert out.status[0] == fp.Status.OK
    assert out.force_calls[0] < 2000


def test_an_object_lost_on_the_way_to_the_start_is_warned_of_by_every_call():
    launched = fp.Catalog.from_states([6628, 0, 0, 0.6, 7.9, 0], "2024-11-01T01:00", ids=[7])
    for call, span in ((fp.propagate, [7200]), (fp.ephemeris, 7200), (fp.screen, 7200)):
        with pytest.warns(fp.InputWarning, match="object 7 ends on the way .* 2024-11-01T01:00:00"):
            result = call(launched + catalog(state(500)), span, start="2024-11-01")
        assert result.status.tolist() == [fp.Status.REENTERED, fp.Status.OK]
