"""Order, dense output and invariants."""

import numpy as np
import pytest
from orbits import DAY, J2, MU, RADIUS, by_scipy, catalog, metres, seeded_states, state
from scipy.optimize import brentq

import fastprop as fp

INTEGRATORS = ["gauss-jackson", "rk45", "rk4"]


def errors_m(start, method, times):
    out = fp.propagate(catalog(start), times, method=method, forces="two-body")
    exact = fp.propagate(catalog(start), times, method="kepler")
    return metres(out.states, exact.states)[0]


@pytest.mark.parametrize(
    ("coarse", "fine", "order", "span_s"),
    [
        (fp.GaussJackson(24), fp.GaussJackson(48), 10, DAY),
        (fp.GaussJackson(84), fp.GaussJackson(105), 10, 14 * DAY),
        (fp.RK45(1e-8), fp.RK45(1e-11), 5, DAY),
        (fp.RK4(step_s=4), fp.RK4(step_s=2), 4, 3000),
    ],
    ids=["gauss-jackson, two calls", "gauss-jackson, one call", "rk45", "rk4"],
)
def test_error_falls_at_least_with_the_order_of_the_method(coarse, fine, order, span_s):
    # The median over many orbits, since rounding moves any one by as much as the finer error.
    starts = [state(700, 0.001, node=angle, argument=2 * angle) for angle in np.linspace(0, 3, 64)]
    exact = fp.propagate(catalog(starts), [span_s], method="kepler").states
    runs = [
        fp.propagate(catalog(starts), [span_s], method=method, forces="two-body")
        for method in (coarse, fine)
    ]
    big, small = (np.median(metres(run.states, exact)) for run in runs)
    few, many = (run.force_calls.sum() for run in runs)
    measured = np.log(big / small) / np.log(many / few)
    assert small > 1e-5  # well above rounding
    assert measured > order - 0.4


@pytest.mark.parametrize(
    "method", [fp.GaussJackson(40), fp.GaussJackson(), fp.RK45(1e-9), fp.RK4(30)]
)
@pytest.mark.parametrize("e", [0.001, 0.7])
def test_dense_output_is_as_accurate_as_the_steps(method, e):
    """An interpolant of too low an order would show as a ripple on the slowly growing error."""
    start = state(500, e)
    period_s = catalog(start).period_s[0]
    times = 3 * period_s + np.linspace(-300, 300, 601)
    error = errors_m(start, method, times)
    trend = np.polynomial.Polynomial.fit(times, error, 4)(times)
    assert abs(error - trend).max() < 0.1 * error.max() + 1e-6


@pytest.mark.parametrize("method", INTEGRATORS)
def test_velocity_between_steps_matches_scipy(method):
    start, times = state(400, 0.3), np.sort(np.random.default_rng(0).uniform(0, 9000, 200))
    out = fp.propagate(catalog(start), times, method=method, forces="j2")
    limit_km_s = 1e-9 if method == "gauss-jackson" else 1e-7
    assert abs(out.velocity_km_s[0] - by_scipy(start, times)[0][:, 3:]).max() < limit_km_s


@pytest.mark.parametrize(
    ("method", "limit"), [("gauss-jackson", 5e-11), ("rk45", 5e-10), ("rk4", 1e-8)]
)
def test_j2_conserves_energy_and_polar_angular_momentum(method, limit):
    out = fp.propagate(
        catalog(seeded_states(32, 5)), np.linspace(0, 14 * DAY, 50), method=method, forces="j2"
    )
    r, v = out.position_km, out.velocity_km_s
    distance = np.linalg.norm(r, axis=2)
    oblate = J2 * (RADIUS / distance) ** 2 * (1.5 * (r[..., 2] / distance) ** 2 - 0.5)
    energy = np.sum(v * v, axis=2) / 2 - MU / distance * (1 - oblate)
    momentum = np.cross(r, v)
    assert abs(energy / energy[:, :1] - 1).max() < limit
    assert np.all(np.ptp(momentum[..., 2], axis=1) < limit * np.linalg.norm(momentum[:, 0], axis=1))


@pytest.mark.parametrize("method", INTEGRATORS)
@pytest.mark.parametrize("degrees", [28.5, 98.0])
def test_j2_regresses_the_node_at_the_analytic_rate(method, degrees):
    times, inclination = np.linspace(0, 10 * DAY, 2000), np.radians(degrees)
    out = fp.propagate(catalog(state(800, 0.01, inclination)), times, method=method, forces="j2")
    r, v = out.position_km[0], out.velocity_km_s[0]
    normal = np.cross(r, v)
    rate = np.polyfit(times, np.unwrap(np.arctan2(normal[:, 0], -normal[:, 1])), 1)[0]
    a = np.mean(1 / (2 / np.linalg.norm(r, axis=1) - np.sum(v * v, axis=1) / MU))
    analytic = -1.5 * np.sqrt(MU / a**3) * J2 * (RADIUS / a) ** 2 * np.cos(inclination)
    assert rate == pytest.approx(analytic, rel=4e-3)


@pytest.mark.parametrize("e", [0, 0.5, 0.999, 1 - 1e-9, 1, 1 + 1e-9, 1.001, 3, 30])
@pytest.mark.parametrize("sign", [1, -1])
def test_kepler_solves_every_conic(e, sign):
    start, times = state(600, e, anomaly=-0.8), sign * np.array([0, 1e-3, 500, 2e4, 2e5])
    out = fp.propagate(catalog(start), times, method="kepler")
    np.testing.assert_allclose(out.states[0], by_scipy(start, times, j2=0)[0], rtol=1e-9, atol=1e-6)


def test_kepler_follows_a_hyperbola_for_years():
    e, a, t = 2.5, (RADIUS + 600) / 1.5, 3e9
    anomaly = brentq(lambda h: e * np.sinh(h) - h - np.sqrt(MU / a**3) * t, 0, 50, xtol=1e-14)
    out = fp.propagate(catalog(state(600, e)), [t], method="kepler")
    assert np.linalg.norm(out.position_km) == pytest.approx(
        a * (e * np.cosh(anomaly) - 1), rel=1e-11
    )


@pytest.mark.parametrize("method", INTEGRATORS)
def test_circular_equatorial_and_unbound_orbits_are_ordinary(method):
    starts = [state(500, 0, 0), state(35786, 0, np.pi), state(300, 1), state(300, 4, anomaly=-1.7)]
    times = [-DAY, 2 * DAY]
    out = fp.propagate(catalog(starts), times, method=method, forces="two-body")
    assert (
        metres(out.states, fp.propagate(catalog(starts), times, method="kepler").states).max() < 2
    )


def test_the_users_constants_are_the_ones_flown():
    mu, distance = 4902.8, 2000.0
    moon = fp.Forces.named("two-body", mu_km3_s2=mu, radius_km=1737.4, reentry_altitude_km=0)
    start, half_period_s = (
        [distance, 0, 0, 0, np.sqrt(mu / distance), 0],
        np.pi * np.sqrt(distance**3 / mu),
    )
    for method in ("kepler", "gauss-jackson"):
        out = fp.propagate(catalog(start), [half_period_s], method=method, forces=moon)
        assert metres(out.states, [-distance, 0, 0]) < 1e-3
    out = fp.propagate(catalog(state(500)), [DAY], forces=fp.Forces(j2=3 * J2))
    assert metres(out.states, by_scipy(state(500), [DAY], j2=3 * J2)[0]) < 0.01
