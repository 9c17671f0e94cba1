"""The state transition matrix, against variational equations and central differences."""

import numpy as np
import pytest
from orbits import DAY, J2, MU, RADIUS, START, catalog, seeded_states, state
from scipy.integrate import solve_ivp

import fastprop as fp

AIR = 400.0, 3.725e-12, 58.515  # one band, since a Taylor method cannot cross the kinks of several
BALLISTIC = 0.02
ORBITS = np.r_[
    [state(420, 1e-3), state(800, 0, 1.7), state(35786, 0, 0), state(300, 0.72), state(500, 1.3)],
    seeded_states(5, 1, lowest_km=350),
]


def errors(found, expected):
    return np.linalg.norm(found - expected, axis=(-2, -1)) / np.linalg.norm(expected, axis=(-2, -1))


def rates(x, y, z, vx, vy, vz, ballistic, exp):
    """For symbols or for complex numbers."""
    r2 = x * x + y * y + z * z
    k, s = -1.5 * J2 * MU * RADIUS**2 * r2**-2.5, 5 * z * z / r2
    rho = AIR[1] * exp((RADIUS + AIR[0] - r2**0.5) / AIR[2])
    brake = -500 * ballistic * rho * (vx * vx + vy * vy + vz * vz) ** 0.5
    pull = k * (1 - s) - MU * r2**-1.5
    return vx, vy, vz, pull * x + brake * vx, pull * y + brake * vy, (pull + 2 * k) * z + brake * vz


def forces_with(ballistic):
    return fp.Forces.named("j2+drag", density=fp.DensityTable(*AIR)) if ballistic else "j2"


@pytest.mark.parametrize("ballistic", [0.0, BALLISTIC])
def test_a_week_agrees_with_heyokas_variational_equations(ballistic):
    hy = pytest.importorskip("heyoka")
    symbols = hy.make_vars("x", "y", "z", "vx", "vy", "vz")
    equations = list(zip(symbols, rates(*symbols, hy.par[0], hy.exp), strict=True))
    system = hy.var_ode_sys(equations, hy.var_args.vars)
    taylor = hy.taylor_adaptive(system, np.ones(6), pars=[ballistic], compact_mode=True)
    expected = []
    for start in ORBITS:
        taylor.time, taylor.state[:] = 0.0, np.r_[start, np.eye(6).ravel()]
        taylor.propagate_until(7 * DAY)
        expected.append(taylor.state[6:].reshape(6, 6).copy())
    objects = catalog(ORBITS, ballistic_m2_kg=ballistic)
    found = fp.state_transition_matrix(objects, [7 * DAY], forces=forces_with(ballistic))
    assert errors(found[:, 0], np.array(expected)).max() < 1e-5


@pytest.mark.parametrize("method", ["gauss-jackson", "rk45", "rk4"])
def test_times_of_either_sign_agree_with_scipy(method):
    def variations(t, y):  # by complex steps, which are exact
        moved = np.array(rates(*(y[:6, None] + 1e-30j * y[6:].reshape(6, 6)), BALLISTIC, np.exp))
        return np.r_[moved[:, 0].real, moved.imag.ravel() / 1e-30]

    times, first = [9000.0, -4000.0, 0.0, 60.0], np.r_[ORBITS[0], np.eye(6).ravel()]
    expected = [
        solve_ivp(variations, (0, t), first, "DOP853", rtol=1e-11, atol=1e-13).y[6:, -1]
        for t in times
    ]
    objects = catalog(ORBITS[:1], ballistic_m2_kg=BALLISTIC)
    found = fp.state_transition_matrix(objects, times, method=method, forces=forces_with(True))
    assert errors(found[0], np.reshape(expected, (-1, 6, 6))).max() < 1e-5


def by_central_differences(start, frame, span_s, burns=(), step=1e-3, **options):
    """Of the fourth order, through `propagate` itself."""
    steps = step * np.array([1, 1, 1, 1e-3, 1e-3, 1e-3])
    starts = np.concatenate([start + k * np.diag(steps) for k in (-2, -1, 1, 2)])
    properties = {"ballistic_m2_kg": BALLISTIC, "srp_m2_kg": 0.02, "names": "A"}
    objects = catalog(np.r_[[start], starts], frame=frame, **properties).with_manoeuvres(burns)
    ends = fp.propagate(objects[1:], [span_s], **options).states.reshape(4, 6, 6)
    expected = np.einsum("k,kji->ij", [1, -8, 8, -1], ends) / (12 * steps)
    return fp.state_transition_matrix(objects[:1], [span_s], **options)[0, 0], expected


@pytest.mark.parametrize("orbit", [0, 1, 2])
def test_a_week_with_all_forces(orbit):
    both = by_central_differences(ORBITS[orbit], "gcrf", 7 * DAY, step=0.1, forces="full")
    assert errors(*both) < 1e-5


@pytest.mark.parametrize("given", ["teme", "itrf", "eme2000", "inertial"])
@pytest.mark.parametrize("wanted", ["teme", "itrf", "gcrf", "inertial"])
def test_frames_and_a_start_after_the_epoch(given, wanted):
    options = {"frame": wanted, "start": "2024-11-01T03:00:00Z", "forces": "j2"}
    steps = np.array([1, 1, 1, 1e-3, 1e-3, 1e-3]) * 1e-2
    objects = catalog(ORBITS[1] + np.r_[np.diag(steps), -np.diag(steps)], frame=given)
    ends = fp.propagate(objects, [600], **options).states[:, 0]
    found = fp.state_transition_matrix(catalog(ORBITS[1], frame=given), [600], **options)
    assert errors(found[0, 0], (ends[:6] - ends[6:]).T / (2 * steps)) < 1e-5


def test_burns_turn_with_the_orbit():
    burns = [
        fp.Manoeuvre("A", "2024-11-01T01:00:00Z", (20, 150, -40)),
        fp.Manoeuvre("A", "2024-11-01T03:00:00Z", (60, 0, 30), "20min", "tnw"),
    ]
    found, expected = by_central_differences(ORBITS[1], "gcrf", DAY / 4, burns, forces="j2")
    assert errors(found, expected) < 1e-5
    unpowered, _ = by_central_differences(ORBITS[1], "gcrf", DAY / 4, forces="j2")
    assert errors(unpowered, expected) > 0.1


def test_a_two_body_matrix_is_symplectic():
    found = fp.state_transition_matrix(catalog(ORBITS), [3000], method="kepler")[:, 0]
    scale = np.diag([1, 1, 1, 1e3, 1e3, 1e3])
    found = scale @ found @ np.linalg.inv(scale)
    form = np.kron([[0, 1], [-1, 0]], np.eye(3))
    assert abs(found.swapaxes(1, 2) @ form @ found - form).max() < 1e-4


def test_an_object_gets_the_same_matrices_in_any_company():
    objects, times = catalog(ORBITS, ballistic_m2_kg=BALLISTIC), [5000, -100, 20]
    together = fp.state_transition_matrix(objects, times)
    assert np.array_equal(together[3], fp.state_transition_matrix(objects[3], times)[0])


def test_an_object_that_ends_is_named():
    objects = catalog([state(130), state(800)], ballistic_m2_kg=0.1)
    with pytest.warns(fp.InputWarning, match="object 0 ends on the way"):
        found = fp.state_transition_matrix(objects, [10, DAY])
    assert np.isnan(found).all(axis=(2, 3)).tolist() == [[False, True], [False, False]]


def test_sgp4_has_no_matrix_and_nothing_gives_nothing():
    with pytest.raises(fp.InputError, match="Give an integrator"):
        fp.state_transition_matrix(fp.example_catalog(), [60], method="sgp4")
    assert fp.state_transition_matrix(fp.Catalog(), [60], start=START).shape == (0, 1, 6, 6)
    assert fp.state_transition_matrix(catalog(ORBITS), []).shape == (len(ORBITS), 0, 6, 6)
