"""Screening volumes against a brute-force search of states on a fine grid."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from orbits import MU, START, catalog
from scipy.spatial.transform import Rotation

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("ignore:.*(small beside|looks like Keplerian)")
TWO_BODY = {"method": "kepler", "start": START}
RADIUS_KM = 7000.0
CIRCULAR = np.array([RADIUS_KM, 0, 0, 0, (MU / RADIUS_KM) ** 0.5, 0])


def scales(owner, other, volume_km):
    radial = owner[:, :3] / np.linalg.norm(owner[:, :3], axis=1, keepdims=True)
    cross = np.cross(owner[:, :3], owner[:, 3:])
    cross /= np.linalg.norm(cross, axis=1, keepdims=True)
    offset = (other - owner)[:, :3]
    parts = [(offset * axis).sum(axis=1) for axis in (radial, np.cross(cross, radial), cross)]
    return np.linalg.norm(np.transpose(parts) / volume_km, axis=1)


def brute_force(objects, times_s, volume_km, owners, **run):
    """Between each two maxima of a range: the ids, when it is least, and the least scale."""
    states, rows = fp.propagate(objects, times_s, **run).states, []
    for i, j in itertools.combinations(range(len(objects)), 2):
        both = [scales(states[a], states[b], volume_km) for a, b in ((i, j), (j, i)) if a in owners]
        if not both:
            continue
        scale, range_km = (
            np.min(both, axis=0),
            np.linalg.norm((states[i] - states[j])[:, :3], axis=1),
        )
        peaks = 1 + np.flatnonzero(
            (range_km[1:-1] > range_km[:-2]) & (range_km[1:-1] > range_km[2:])
        )
        for low, high in itertools.pairwise([0, *peaks, len(times_s) - 1]):
            own = slice(low, high + 1)
            if scale[own].min() <= 1:
                tca_s = times_s[own][range_km[own].argmin()]
                rows.append([*objects.ids[[i, j]], tca_s, scale[own].min()])
    return np.array(sorted(rows)).reshape(-1, 4)


def assert_same(hits, expected, step_s, scale_error):
    rows = np.column_stack([hits.id1, hits.id2, hits.tca_s, hits.volume_scale])
    rows = np.array(sorted(rows.tolist()))
    assert_array_equal(rows[:, :2], expected[:, :2])
    assert_allclose(rows[:, 2], expected[:, 2], rtol=0, atol=step_s)
    assert_allclose(rows[:, 3], expected[:, 3], rtol=0, atol=scale_error)


def crossers(seed, count=24, at_s=3.0):
    """They pass one point at about one time, in all directions, and some climb steeply."""
    rng = np.random.default_rng(seed)
    turns = Rotation.from_rotvec(np.outer(rng.uniform(0, 2 * np.pi, count), [1, 0, 0]))
    velocities = turns.apply(CIRCULAR[3:]) + rng.normal(0, [0.7, 0.05, 0.05], (count, 3))
    positions = CIRCULAR[:3] + rng.normal(0, [2, 12, 12], (count, 3))
    meeting = catalog(np.hstack([positions, velocities]))
    return catalog(fp.propagate(meeting, [-at_s], **TWO_BODY).states[:, 0])


def neighbours(seed, count=10):
    rng = np.random.default_rng(seed)
    return catalog(CIRCULAR + rng.normal(0, [0.5, 8, 3, 2e-3, 3e-4, 4e-3], (count, 6)))


@pytest.mark.parametrize("volume_km", [(2, 25, 25), (1, 40, 6), (20, 3, 9), (12, 12, 12)])
@pytest.mark.parametrize("owners", [range(24), [0, 5, 9, 11, 20, 23]], ids=["all", "primaries"])
def test_fast_encounters_are_those_of_brute_force(volume_km, owners):
    objects, times_s = crossers(seed=volume_km[0]), np.linspace(0, 6, 3001)
    primaries = objects.ids[list(owners)]
    hits = fp.screen(objects, 6, volume_km=volume_km, primaries=primaries, **TWO_BODY)
    assert_same(hits, brute_force(objects, times_s, volume_km, owners, **TWO_BODY), 0.002, 2e-3)


@pytest.mark.parametrize("volume_km", [(2, 25, 25), (0.4, 44, 3), (6, 2, 9), (8, 8, 8)])
@pytest.mark.parametrize("owners", [range(10), [0, 3, 9]], ids=["all", "primaries"])
def test_slow_encounters_are_those_of_brute_force(volume_km, owners):
    objects, times_s = neighbours(seed=volume_km[1]), np.arange(0, 12_001, 1.0)
    primaries = objects.ids[list(owners)]
    hits = fp.screen(objects, 12_000, volume_km=volume_km, primaries=primaries, **TWO_BODY)
    expected = brute_force(objects, times_s, volume_km, owners, **TWO_BODY)
    assert_same(hits, expected, 1, 0.008 / min(volume_km))  # a step at 8 m/s
    assert {*hits.kind} == {*fp.Encounter} or len(owners) == 3


def test_burns_hide_nothing():
    objects, times_s, volume_km = neighbours(seed=1, count=6), np.arange(0, 6001, 0.5), (1, 20, 5)
    burns = [
        fp.Manoeuvre(
            one, np.datetime64(START.rstrip("Z")) + np.timedelta64(500 * k, "s"), (3, -1, 4)
        )
        for k, one in enumerate(objects.ids.tolist(), 1)
    ]
    objects, run = objects.with_manoeuvres(burns), {"start": START, "method": "auto"}
    hits = fp.screen(objects, 6000, volume_km=volume_km, **run)
    assert_same(hits, brute_force(objects, times_s, volume_km, range(6), **run), 0.5, 5e-3)


def test_an_approach_counts_though_its_least_range_lies_outside():
    objects, volume_km = crossers(seed=1), (1, 40, 6)
    hits = fp.screen(objects, 6, volume_km=volume_km, **TWO_BODY)
    states = hits.state1, hits.state2
    assert (np.minimum(scales(*states, volume_km), scales(*states[::-1], volume_km)) > 1).any()
    for event in hits:
        pair = objects.select(ids=[*event.id1, *event.id2])
        states = fp.propagate(pair, event.deepest_s, **TWO_BODY).states
        least = min(scales(*states, volume_km), scales(*states[::-1], volume_km))
        assert event.volume_scale == pytest.approx(least, abs=1e-4)


def test_a_pair_has_the_events_that_a_screening_gives_it():
    objects, run = neighbours(seed=25)[:2], {"volume_km": (2, 60, 25), **TWO_BODY}
    pair = fp.closest_approaches(objects, *objects.ids, 12_000, **run)
    expected = brute_force(objects, np.arange(12_001.0), (2, 60, 25), (0, 1), **TWO_BODY)
    assert_same(pair, expected, 1, 5e-3)


def test_a_pair_at_a_constant_range_stays_close_only_inside():
    ahead = Rotation.from_rotvec([0, 0, 10 / RADIUS_KM]).apply(CIRCULAR.reshape(2, 3)).ravel()
    objects = catalog([CIRCULAR, CIRCULAR, ahead])
    for volume_km, pairs in ((1, 11, 1), 3), ((20, 9, 20), 1):
        hits = fp.screen(objects, 3000, volume_km=volume_km, **TWO_BODY)
        assert (len(hits), len(hits.staying_close)) == (0, pairs)


@pytest.mark.parametrize(
    "volume_km", [5, (2, 25), (2, 0, 3), (2, np.nan, 3), (1, np.inf, 1), "2,3,4"]
)
def test_a_volume_is_three_positive_lengths(volume_km):
    with pytest.raises(fp.InputError, match="volume_km"):
        fp.screen(neighbours(0), 60, volume_km=volume_km)


def test_a_threshold_beside_a_volume_is_refused_even_if_it_is_the_default():
    with pytest.raises(fp.InputError, match="both threshold_km and volume_km"):
        fp.screen(neighbours(0), 60, 5.0, volume_km=(2, 25, 25))


@pytest.mark.parametrize("reach", [{"volume_km": (2, 25, 25)}, {"probability": True}])
def test_a_reach_that_is_small_beside_the_errors_is_named_even_without_events(reach, tmp_path):
    far_apart = neighbours(0)[:1] + catalog([-CIRCULAR], ids=[77])
    vague = far_apart.with_covariance(np.diag([0.3, 40, 0.4, 0, 0, 0]) ** 2, covariance_axes="rtn")
    with pytest.warns(fp.InputWarning, match=r"small beside .* 0.42 x 57 x 0.57 km"):
        hits = fp.screen(vague, 0.01, **reach, **TWO_BODY)
    hits.save(tmp_path / "none.json")
    assert not len(hits)
    assert "small beside" in fp.open_result(tmp_path / "none.json").summary()
    assert "small beside" not in fp.screen(vague, 0.01, volume_km=(1, 60, 1), **TWO_BODY).summary()


def test_a_stored_screening_of_a_volume_opens_whole(tmp_path):
    stored = fp.open_result(Path(__file__).parents[1] / "stored/conjunctions_version_3/volume.json")
    stored.save(tmp_path / "again.json")
    expected = brute_force(neighbours(25)[:3], np.arange(3001.0), (2, 25, 25), range(3), **TWO_BODY)
    for hits in stored, fp.open_result(tmp_path / "again.json"):
        assert_same(hits, expected, 1, 5e-3)
        assert hits.volume_km == (2, 25, 25)
        assert "in a volume of 2 x 25 x 25 km" in hits.summary()
        assert {"volume_scale", "deepest_s"} < {*hits.to_pandas()}
