"""Lobatto grids and ephemerides."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from orbits import DAY, START, catalog, metres, seeded_states, state

import fastprop as fp
from fastprop._trajectories import grid as _grid

METHODS = ["gauss-jackson", "rk45", "rk4", "kepler", "sgp4"]


@pytest.mark.parametrize(("per_orbit", "nodes"), [(16, 32), (4, 5), (32, 2)])
def test_nodes_are_where_the_model_puts_them(per_orbit, nodes):
    track = fp.propagate_grid(fp.example_catalog(), fp.LobattoGrid(DAY, per_orbit, nodes))[0]
    gamma = DAY / 15.06 / per_orbit
    edges = np.r_[np.arange(0, DAY, gamma), DAY][:, None]
    a, b = edges[:-1], edges[1:]
    expected = (a + b) / 2 - (b - a) / 2 * np.cos(np.pi * np.arange(nodes) / (nodes - 1))
    assert_allclose(track.times_s, expected, rtol=0, atol=1e-9)
    assert_allclose(
        track.times_s.ravel()[[nodes - 1, nodes, 2 * nodes - 1]], [gamma, gamma, 2 * gamma]
    )
    assert track.times_s[-1, -1] == DAY
    assert_array_equal(track.states[1:, 0], track.states[:-1, -1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("frame", ["teme", "itrf"])
def test_grid_states_are_those_of_propagate(method, frame):
    objects = fp.example_catalog()
    result = fp.propagate_grid(objects, fp.LobattoGrid(DAY), method=method, frame=frame)
    assert [track.id for track in result] == objects.ids.tolist()
    for i, track in enumerate(result):
        alone = fp.propagate(objects[i], track.times_s.ravel()[::7], method=method, frame=frame)
        assert_allclose(track.states.reshape(-1, 6)[::7], alone.states[0], rtol=0, atol=1e-9)


def test_a_whole_number_of_segments_leaves_no_sliver():
    for period_s in np.random.default_rng(0).uniform(5000, 9000, 30):
        grid = fp.LobattoGrid(3 * period_s, 7, 4, period_s=period_s)
        assert fp.propagate_grid(catalog(state(500)), grid, method="kepler")[0].times_s.shape == (
            21,
            4,
        )


def test_an_unbound_object_needs_a_period():
    objects = catalog([state(500), state(500, 1.2)], names=["BOUND", "LEAVING"])
    for call in (fp.propagate_grid, fp.iter_grid):
        with pytest.raises(fp.InputError, match=r"object 1 \(LEAVING\) .* unbound.*period_s="):
            call(objects, fp.LobattoGrid(DAY))
    result = fp.propagate_grid(objects, fp.LobattoGrid(DAY, period_s=5400))
    assert_array_equal(result[0].times_s, result[-1].times_s)


def test_an_object_that_ends_is_nan_from_then_on():
    track = fp.propagate_grid(catalog(state(150), ballistic_m2_kg=0.05), fp.LobattoGrid(DAY))[0]
    assert track.status == fp.Status.REENTERED
    assert_array_equal(np.isnan(track.states[..., 0]), track.times_s > track.end_s)


@pytest.mark.parametrize("keep", [True, False])
def test_blocks_are_the_whole_in_parts_whether_or_not_they_are_kept(monkeypatch, keep):
    monkeypatch.setattr(_grid, "_BLOCK_BYTES", 1e6)
    monkeypatch.setattr(_grid, "OBJECTS_PER_BLOCK", 70)
    objects, grid = fp.synthetic_catalog(100) + catalog(state(500)), fp.LobattoGrid(7200)
    blocks = fp.iter_grid(objects, grid, method="auto")
    # A view of a block must keep its memory from being used again.
    parts = [(b.ids, b.states[:] if keep else b.states.copy()) for b in blocks]
    assert len(parts) > 3
    assert max(states.nbytes for _, states in parts) <= 1e6
    ids, states = map(np.concatenate, zip(*parts, strict=True))
    assert_array_equal(ids, objects.ids)
    assert_array_equal(states, fp.propagate_grid(objects, grid, method="auto").states)


def test_no_objects_make_an_empty_grid_and_an_empty_ephemeris():
    assert len(fp.propagate_grid(fp.Catalog(), fp.LobattoGrid(DAY))) == 0
    assert list(fp.iter_grid(fp.Catalog(), fp.LobattoGrid(DAY))) == []
    assert fp.ephemeris(fp.Catalog(), DAY).at([5]).states.shape == (0, 1, 6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"duration_s": 0}, "duration_s is 0"),
        ({"nodes": 1}, "nodes is 1"),
        ({"segments_per_orbit": 2.5}, "segments_per_orbit is 2.5"),
        ({"period_s": -1}, "period_s is -1"),
        ({"period_s": 1e-6}, r"would take .*iter_grid"),
    ],
)
def test_a_bad_grid_is_named(settings, message):
    with pytest.raises(fp.InputError, match=message):
        fp.propagate_grid(fp.example_catalog(), fp.LobattoGrid(**{"duration_s": DAY, **settings}))


def assert_ephemeris_matches(objects, span_s, **options):
    times = np.r_[0, span_s, np.random.default_rng(1).uniform(0, span_s, 1500)]
    read = fp.ephemeris(objects, span_s, start=START, **options).at(times)
    flown = fp.propagate(objects, times, start=START, **options)
    assert_array_equal(read.status, flown.status)
    assert_array_equal(np.isnan(read.states), np.isnan(flown.states))
    assert np.nanmax(metres(read.states, flown.states)) < 0.01
    assert np.nanmax(np.linalg.norm(read.velocity_km_s - flown.velocity_km_s, axis=2)) < 1e-7
    return read


@pytest.mark.parametrize("method", METHODS)
def test_an_ephemeris_is_within_a_centimetre_of_its_method(method):
    assert_ephemeris_matches(fp.synthetic_catalog(200, seed=2), 2 * DAY, method=method)


def test_an_ephemeris_follows_sharp_perigees_escapes_and_reentries():
    starts = np.vstack([seeded_states(30, 6), state(140), state(300, 2, anomaly=-1.5), state(50)])
    read = assert_ephemeris_matches(catalog(starts, ballistic_m2_kg=0.03), DAY, frame="itrf")
    assert read.status[-3:].tolist() == [fp.Status.REENTERED, fp.Status.OK, fp.Status.REENTERED]


@pytest.mark.parametrize("method", ["sgp4", "gauss-jackson"])
def test_an_ephemeris_of_real_objects_is_within_a_centimetre(data, method):
    objects = fp.load(data / "catalogs" / "celestrak_2024-11-01.csv")[::20]
    assert_ephemeris_matches(objects, 2 * DAY, method=method)


@pytest.mark.parametrize("outside", [-1e-6, 3600.001, "2024-11-02"])
def test_an_ephemeris_does_not_extrapolate(outside):
    with pytest.raises(fp.InputError, match=r"times\[0\] is .* spans 0 to 3600"):
        fp.ephemeris(fp.example_catalog(), "1h").at([outside])
