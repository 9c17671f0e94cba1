"""The call itself: times, company, threads, and what it refuses."""

import datetime as dt
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from orbits import DAY, START, catalog, metres, seeded_states, state

import fastprop as fp

METHODS = ["gauss-jackson", "rk45", "rk4", "kepler", "sgp4"]
LOW = catalog(state(500), ballistic_m2_kg=0.01)


@pytest.fixture(scope="module")
def mixed():
    """Element sets of every kind, and some that re-enter."""
    objects = fp.synthetic_catalog(150, seed=7)
    return objects.with_properties(ballistic_m2_kg=np.where(objects.perigee_km < 480, 5.0, 0.02))


@pytest.mark.parametrize(
    ("method", "forces"), [*((m, "j2+drag") for m in METHODS), ("gauss-jackson", "full")]
)
def test_result_does_not_depend_on_the_rest_of_the_catalog(mixed, method, forces):
    times, options = [-3600, 0, 1234.5, DAY], {"method": method, "forces": forces, "frame": "gcrf"}
    mixed = mixed.with_properties(srp_m2_kg=0.02)
    whole = fp.propagate(mixed, times, threads=1, **options)
    assert whole.status.any() == (method not in ("kepler", "sgp4"))
    for threads, size in ((3, 150), (2, 37), (1, 1)):
        rows = np.random.default_rng(size).permutation(150)[:size]
        part = fp.propagate(mixed[rows], times, threads=threads, **options)
        for name in ("states", "status", "end_s", "force_calls", "ids"):
            assert_array_equal(getattr(part, name), getattr(whole, name)[rows])


def test_objects_without_drag_fly_alike_in_their_own_pack_and_beside_others(mixed):
    half = mixed[:12].with_properties(ballistic_m2_kg=np.tile([0.0, 0.02], 6))
    together = fp.propagate(half, [DAY], threads=1).states
    for rows in (slice(0, None, 2), slice(1, None, 2)):
        assert_array_equal(fp.propagate(half[rows], [DAY]).states, together[rows])
    with_j2 = fp.propagate(half, [DAY], forces="j2").states
    assert_allclose(together[::2], with_j2[::2], rtol=0, atol=1e-6)


@pytest.mark.parametrize("direction", [1, -1])
def test_sparse_times_give_the_states_of_dense_ones(mixed, direction):
    """A window works out only the knots that its wanted states read."""
    times = direction * np.arange(0, DAY, 61.0)
    dense = fp.propagate(mixed[:40], times).states
    for stride in (7, 30, 59, 400):
        assert_array_equal(fp.propagate(mixed[:40], times[::stride]).states, dense[:, ::stride])


@pytest.mark.parametrize("method", METHODS)
def test_a_state_does_not_depend_on_the_other_times_or_their_order(mixed, method):
    times = np.random.default_rng(0).uniform(-9000, 9000, 300).round(-1)
    assert len(np.unique(times)) < len(times)
    whole = fp.propagate(mixed[:20], times, method=method)
    for k in (0, 1, 2, 299):
        assert_array_equal(
            fp.propagate(mixed[:20], times[k], method=method).states[:, 0], whole.states[:, k]
        )


@pytest.mark.parametrize("method", METHODS[:4])
def test_the_start_comes_back_exactly_and_a_moment_later_is_near(method):
    starts = seeded_states(20, 8)
    out = fp.propagate(catalog(starts), [0, 1e-3, -1e-3], method=method)
    assert_array_equal(out.states[:, 0], starts)
    assert metres(out.states[:, 1], starts[:, :3] + 1e-3 * starts[:, 3:]).max() < 1e-5


@pytest.mark.parametrize(("method", "limit_m"), [(fp.GaussJackson(84), 0.01), ("auto", 0.05)])
def test_flying_back_returns_to_the_start(method, limit_m):
    there = fp.propagate(LOW, [DAY], method=method).states[:, 0]
    back = fp.propagate(catalog(there, ballistic_m2_kg=0.01), [-DAY], method=method)
    assert metres(back.states, state(500)) < limit_m


def test_a_state_vector_is_integrated_to_the_start():
    earlier = fp.Catalog.from_states([state(500)] * 2, ["2024-10-31T12:00", "2024-11-01T06:00"])
    expected = fp.propagate(catalog(state(500)), [0.5 * DAY + 60, -0.25 * DAY + 60]).states[0]
    assert metres(fp.propagate(earlier, [60], start=START).states[:, 0], expected).max() < 1e-3
    assert fp.propagate(earlier, []).start == np.datetime64("2024-11-01T06:00")
    own = fp.propagate(earlier, [60], start="epoch")
    assert_array_equal(own.states[0], own.states[1])
    assert_array_equal(own.times[:, 0], earlier.epochs + np.timedelta64(60, "s"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "times"), [(0, [1, 2]), (3, []), (0, [])])
def test_no_objects_and_no_times_are_ordinary(mixed, method, n, times):
    out = fp.propagate(mixed[:n], times, method=method)
    assert out.states.shape == (n, len(times), 6)
    assert out.summary().startswith(f"objects  {n}")


@pytest.mark.parametrize(
    "times",
    [
        np.array([60, 3600], np.float32),
        np.array([[60, 0], [3600, 0]])[:, 0],
        range(60, 3601, 3540),
        [dt.timedelta(minutes=1), dt.timedelta(hours=1)],
        np.array([1, 60], "timedelta64[m]"),
        np.array(["2024-11-01T00:01", "2024-11-01T01:00"], "datetime64[m]"),
        ["2024-11-01T00:01:00Z", "2024-11-01T02:00:00+01:00"],
        [dt.datetime(2024, 11, 1, 0, 1), dt.datetime(2024, 11, 1, 1, tzinfo=dt.UTC)],
    ],
)
def test_times_may_come_in_any_form(times):
    assert_array_equal(fp.propagate(LOW, times).states, fp.propagate(LOW, [60.0, 3600.0]).states)


def test_a_leap_second_counts():
    objects = fp.Catalog.from_states(state(500), "2016-12-31T23:59:00Z")
    out = fp.propagate(objects, ["2016-12-31T23:59:60.5Z", "2017-01-01", "2017-01-01T00:00:37 TAI"])
    assert out.times_s.tolist() == [60.5, 61, 61]
    assert out.times[1] == np.datetime64("2017-01-01")


def test_float32_and_strided_states_are_read_as_they_are():
    single = np.asfortranarray(seeded_states(5, 9).astype(np.float32))
    assert_array_equal(fp.propagate(catalog(single[::2]), [0]).states[:, 0], single[::2])


def test_calls_from_several_threads_agree(mixed):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: fp.propagate(mixed, [DAY]).states, range(8)))
    for states in results:
        assert_array_equal(states, fp.propagate(mixed, [DAY], threads=1).states)


def test_catalogs_and_results_pickle(mixed):
    out = pickle.loads(pickle.dumps(fp.propagate(pickle.loads(pickle.dumps(mixed)), [600])))
    assert_array_equal(out.states, fp.propagate(mixed, [600]).states)


def test_progress_rises_to_one_and_an_error_in_it_stops_the_run():
    objects, fractions = fp.synthetic_catalog(2000), []
    fp.propagate(objects, [-DAY, DAY], progress=fractions.append)
    assert len(fractions) > 4
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)

    def interrupt(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.propagate(objects, [DAY], progress=interrupt)


def test_the_summary_counts_objects_without_drag():
    objects = catalog([state(500)] * 2) + LOW
    assert "no drag  2 with no ballistic coefficient" in fp.propagate(objects, [1]).summary()
    assert "no drag" not in fp.propagate(objects, [1], forces="j2").summary()


def test_a_start_far_from_an_epoch_draws_a_warning():
    with pytest.warns(fp.InputWarning, match=r"more than 30 days .* 1 of 1 objects, and 31 days"):
        fp.propagate(LOW, [0], start="2024-12-02")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [0, np.nan]}, r"times\[1\] is nan"),
        ({"times": [np.inf]}, r"times\[0\] is inf"),
        ({"times": [[1, 2]]}, r"shape \(1, 2\)"),
        ({"times": [[1], [1, 2]]}, "unequal length"),
        ({"times": [1j]}, "not an array of real numbers"),
        ({"times": [1.7e12]}, "not a timestamp"),
        ({"times": ["soon"]}, r"times\[0\] is 'soon'"),
        ({"times": np.array([1], "timedelta64[M]")}, "fixed length"),
        ({"times": np.array(["NaT"], "datetime64[s]")}, "NaT"),
        ({"times": [START], "start": "epoch"}, "its own start"),
        ({"start": "2024-13-01"}, "'2024-13-01', which is not a date"),
        ({"start": "2024-11-01T23:59:60"}, "no leap second"),
        ({"start": 5}, "start is 5"),
        ({"method": "euler"}, "'euler'; choose from gauss-jackson, rk45, rk4, kepler, sgp4"),
        ({"method": "sgp4"}, "object 0 is a state vector"),
        ({"forces": "j3"}, "'j3'; choose from two-body, j2, j2.drag, full"),
        ({"frame": "lvlh"}, "'lvlh'; choose from teme, gcrf, itrf, inertial"),
        ({"threads": 0}, "threads is 0"),
        ({"catalog": state(500)}, "give a Catalog"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.propagate(**{"catalog": LOW, "times": [60], **arguments})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fp.RK4(step_s=0), "step_s is 0"),
        (lambda: fp.RK4(step_s=np.nan), "step_s is nan"),
        (lambda: fp.RK4(step_s=5, steps_per_orbit=100), "give one of them"),
        (lambda: fp.RK45(rtol=-1), "rtol is -1"),
        (lambda: fp.GaussJackson(steps_per_orbit=0), "steps_per_orbit is 0"),
        (lambda: fp.Forces(degree=71), "degree is 71"),
        (lambda: fp.Forces(degree=4, order=5), "order is 5"),
        (lambda: fp.Forces(degree=4, j2=1e-3), "has its own"),
        (lambda: fp.Forces(drag="no"), "drag is 'no'"),
        (lambda: fp.Forces(mu_km3_s2=3.986e14), "mu_km3_s2 is"),
        (lambda: fp.Forces(radius_km=6378137), "radius_km is 6378137"),
    ],
)
def test_a_bad_setting_is_named(make, message):
    with pytest.raises(fp.InputError, match=message):
        make()


def test_a_result_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(fp.InputError, match=r"would take 4\.8 TB.*propagate_to"):
        fp.propagate(fp.synthetic_catalog(100_000), np.arange(1e6))
