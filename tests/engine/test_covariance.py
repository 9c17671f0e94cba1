"""Covariances in a catalog, and carried forward."""

import pickle

import numpy as np
import pytest
from orbits import DAY, START, catalog, state

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import columns_of
from fastprop._parallel.threads import WorkerPool
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.covariance import given_covariances

LOW = state(450, 0.002)
SIGMAS = np.array([0.02, 0.1, 0.03, 1e-4, 2e-5, 3e-5])
ROOT = SIGMAS[:, None] * (np.eye(6) + 0.3 * np.tril(np.random.default_rng(0).normal(size=(6, 6))))
P = (ROOT @ ROOT.T + (ROOT @ ROOT.T).T) / 2


def error(found, expected):
    """The largest, in units of the standard deviations."""
    sigmas = np.sqrt(np.einsum("...ii->...i", expected))
    return abs((found - expected) / sigmas[..., None] / sigmas[..., None, :]).max()


def axes_of(x, tnw=False):
    first, normal = x[3:] if tnw else x[:3], np.cross(x[:3], x[3:])
    rows = [v / np.linalg.norm(v) for v in (first, np.cross(normal, first), normal)]
    return np.kron(np.eye(2), rows)


def test_a_catalog_keeps_its_covariances():
    given = np.array([P, np.full((6, 6), np.nan), 4 * P])
    cat = catalog([LOW] * 3, covariance=given, drag_uncertainty=[0.1, 0, 0.3])
    joined = pickle.loads(pickle.dumps(cat[::-1].with_properties(srp_m2_kg=1) + catalog(LOW)))
    np.testing.assert_array_equal(joined.covariance, [*given[::-1], given[1]])
    assert joined.has_covariance.tolist() == [True, False, True, False]
    assert joined.drag_uncertainty.tolist() == [0.3, 0, 0.1, 0]
    np.testing.assert_array_equal(cat.as_of(START).covariance, given)
    assert b"CovarianceTable" not in pickle.dumps(cat)
    assert b"covariance" not in pickle.dumps(catalog(LOW))


@pytest.mark.parametrize("axes", ["rtn", "TNW"])
def test_the_axes_of_the_orbit(axes):
    angles = {"i_deg": 50, "raan_deg": 20, "argp_deg": 70, "true_anomaly_deg": 100}
    cat = fp.Catalog.from_elements(9000, 0.2, **angles, covariance=P, covariance_axes=axes)
    out = fp.propagate(cat, [0], covariance=True)
    turn = axes_of(out.states[0, 0], axes == "TNW")
    assert error(cat.covariance[0], turn.T @ P @ turn) < 1e-12
    assert error(out.covariance[0, 0], turn.T @ P @ turn) < 1e-10


def test_rtn_of_an_earth_fixed_state_is_that_of_its_orbit():
    cat = catalog([42164, 0, 0, 0, 0, 0], frame="itrf", covariance=P, covariance_axes="rtn")
    out = fp.propagate(cat, [0], frame="gcrf", covariance=True)
    turn = axes_of(out.states[0, 0])
    assert error(turn @ out.covariance[0, 0] @ turn.T, P) < 1e-9
    assert error(fp.propagate(cat, [0], covariance=True).covariance[0, 0], cat.covariance[0]) < 1e-9


@pytest.mark.parametrize(
    ("given", "wanted"), [("gcrf", "itrf"), ("itrf", "teme"), ("inertial", "inertial")]
)
@pytest.mark.parametrize("times", [[DAY / 2, -3000], ["2024-11-01T09:00Z", "2024-11-01T20:00Z"]])
def test_it_is_the_spread_of_sigma_points_through_a_burn(given, wanted, times):
    burn = fp.Manoeuvre("A", "2024-11-01T02:00:00Z", (5, 40, 10))
    small, share, options = 0.02, 0.25, {"frame": wanted}
    offsets = np.zeros((7, 7))
    offsets[:6, :6], offsets[6, 6] = ROOT.T * small, share * small
    offsets = np.r_[offsets, -offsets]
    common = {"frame": given, "names": "A"}
    start = state(900) if given == "itrf" else LOW
    cloud = catalog(start + offsets[:, :6], ballistic_m2_kg=0.5 * (1 + offsets[:, 6]), **common)
    one = catalog(start, ballistic_m2_kg=0.5, covariance=P, drag_uncertainty=share, **common)
    ends = fp.propagate(cloud.with_manoeuvres(burn), times, **options).states
    spread = (ends[:7] - ends[7:]) / (2 * small)
    out = fp.propagate(one.with_manoeuvres(burn), times, covariance=True, **options)
    assert error(out.covariance[0], np.einsum("kti,ktj->tij", spread, spread)) < 2e-3
    assert np.array_equal(out.covariance, out.covariance.swapaxes(2, 3))
    plain = fp.propagate(one.with_manoeuvres(burn), times, **options)
    assert np.array_equal(out.states, plain.states)
    assert plain.covariance is None


def test_drag_alone_gives_its_share_of_the_displacement():
    cat = catalog(LOW, ballistic_m2_kg=0.01, covariance=np.zeros((6, 6)), drag_uncertainty=0.2)
    out, free = fp.propagate(cat, [DAY], covariance=True), fp.propagate(cat, [DAY], forces="j2")
    moved_km = np.linalg.norm((out.position_km - free.position_km)[0, 0])
    assert np.trace(out.covariance[0, 0, :3, :3]) ** 0.5 == pytest.approx(0.2 * moved_km, rel=0.01)


@pytest.mark.parametrize("method", ["auto", "gauss-jackson"])
def test_each_object_says_where_its_covariance_came_from(method):
    sets = fp.example_catalog()[:2]
    epoch = sets.epochs.max()
    cat = sets[0] + sets[1].with_covariance(P, covariance_axes="rtn")
    cat += fp.Catalog.from_states([LOW] * 2, epoch, "teme", covariance=[P, P * np.nan], ids=[1, 2])
    with pytest.warns(fp.InputWarning, match="object 2 has no covariance"):
        out = fp.propagate(cat, [0, DAY], start="epoch", method=method, covariance=True)
    assert out.covariance_source.tolist() == ["assumed", "given", "given", "none"]
    assert "2 given; 1 assumed; 1 none" in out.summary()
    assert np.isnan(out.covariance).any(axis=(1, 2, 3)).tolist() == [False, False, False, True]
    model, turn = fp.UncertaintyModel.built_in(), axes_of(out.states[0, 1])
    expected = model.covariance_rtn(sets[0], DAY, out.states[:1, 1])[0]
    assert error(turn @ out.covariance[0, 1] @ turn.T, expected) < 1e-6
    assert error(out.covariance[1, 0], cat.covariance[1]) < 1e-6
    assert np.array_equal(pickle.loads(pickle.dumps(out)).covariance, out.covariance, True)


def test_a_covariance_stays_along_the_track_that_sgp4_gives():
    cat = fp.example_catalog()[0].with_covariance(P, covariance_axes="rtn")
    out = fp.propagate(cat, [7 * DAY], method="sgp4", forces="two-body", covariance=True)
    longest = np.linalg.eigh(out.covariance[0, 0, :3, :3])[1][:, -1]
    velocity = out.velocity_km_s[0, 0]
    assert abs(longest @ velocity) / np.linalg.norm(velocity) > 0.9999


def test_pairs_in_any_order_get_what_a_run_gives():
    cat = catalog([LOW, state(900), state(700)], frame="gcrf", covariance=[P, P * np.nan, 2 * P])
    times = np.array([4000.0, -500.0, 70.0])
    with pytest.warns(fp.InputWarning):
        out = fp.propagate(cat, times, covariance=True)
    columns, objects, places = columns_of(cat), np.array([2, 0, 1, 2, 0]), [0, 2, 1, 1, 2]
    options = RunOptions.of(columns, None, "gauss-jackson", "j2+drag", None, 2)
    with WorkerPool(2) as pool:
        instants = time.after(options.start, times[places])
        found = given_covariances(columns, options, pool, objects, instants)
    assert found.given.tolist() == [True, True, False, True, True]
    np.testing.assert_allclose(found.matrices, out.covariance[objects, places], rtol=1e-12)


def test_an_object_that_has_ended_has_no_covariance():
    out = fp.propagate(
        catalog(state(130), ballistic_m2_kg=0.1, covariance=P), [9, DAY], covariance=True
    )
    assert np.isnan(out.covariance[0]).all(axis=(1, 2)).tolist() == [False, True]


def test_a_covariance_that_ends_before_its_object_is_named():
    cat = fp.example_catalog()[0].with_properties(ballistic_m2_kg=300).with_covariance(P)
    with pytest.warns(fp.InputWarning, match="end before it does"):
        out = fp.propagate(cat, [0, 5 * DAY], method="sgp4", covariance=True)
    assert np.isnan(out.covariance[0, :, 0, 0]).tolist() == [False, True]


def test_a_fit_keeps_a_covariance_at_its_own_instant():
    cat = fp.example_catalog()[0].with_covariance(P, covariance_axes="rtn")
    fitted = fp.fit(cat, "3h", start=cat.epochs[0] + np.timedelta64(1, "h"))
    out = fp.propagate(fitted, [-3600], covariance=True)
    turn = axes_of(out.states[0, 0])
    assert error(turn @ out.covariance[0, 0] @ turn.T, P) < 1e-6
    assert np.isnan(fitted.covariance).all()


def test_a_radial_fall_has_a_covariance():
    cat = catalog([0, 0, 9000, 0, 0, 0], covariance=np.diag(SIGMAS**2), covariance_axes="rtn")
    out = fp.propagate(cat, [10], forces="two-body", covariance=True)
    assert out.covariance[0, 0, 2, 2] == pytest.approx(0.02**2 + (10 * 1e-4) ** 2, rel=1e-3)


def changed(i, j, value):
    matrix = P.copy()
    matrix[i, j] = value
    return matrix


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"covariance": P[:3, :3]}, r"shape \(3, 3\)"),
        ({"covariance": changed(0, 1, 1e-3)}, "object 0 is not symmetric"),
        ({"covariance": changed(1, 1, 1e-9)}, "not positive definite"),
        ({"covariance": changed(2, 2, np.nan)}, r"nan at \[2, 2\]"),
        ({"covariance": P * 1e10}, "Check its units"),
        ({"covariance": P, "covariance_axes": "lvlh"}, "covariance_axes 'lvlh'"),
        ({"covariance_axes": "rtn"}, "there is no covariance"),
        ({"drag_uncertainty": 20}, "0.2 for 20%"),
        ({"drag_uncertainty": [0.1, 0.2]}, "shape"),
    ],
)
def test_bad_input_is_named_on_every_route(arguments, message):
    for route in (
        lambda: catalog(LOW, **arguments),
        lambda: catalog(LOW).with_covariance(**arguments),
        lambda: fp.Catalog.from_elements(7000, 0, 0, 0, 0, mean_anomaly_deg=0, **arguments),
    ):
        with pytest.raises(fp.InputError, match=message):
            route()


def test_rounding_is_repaired_and_flagged():
    rounded = np.vectorize(lambda x: float(f"{x:.4e}"))(ROOT[:, :3] @ ROOT[:, :3].T)
    with pytest.warns(fp.InputWarning, match="was repaired"):
        out = fp.propagate(catalog(LOW, covariance=rounded), [0], covariance=True)
    assert out.covariance_source.tolist() == ["given, repaired"]
    assert error(out.covariance[0, 0], rounded) < 1e-3


def test_a_run_with_nothing_to_carry_is_refused():
    with pytest.raises(fp.InputError, match="object 0 has no covariance"):
        fp.propagate(catalog(LOW), [0], covariance=True)
    with pytest.raises(fp.InputError, match="no covariance is asked for"):
        fp.propagate(catalog(LOW), [0], uncertainty=fp.UncertaintyModel.built_in())
