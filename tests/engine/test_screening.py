"""Screening against brute force, planted encounters and published conjunctions."""

import csv
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from orbits import DAY, MU, RADIUS, START, catalog, state
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from test_sgp4 import JD, LONG_GONE, satrec

import fastprop as fp
from fastprop._conjunctions.search import screening as search
from fastprop._ephemeris import segments
from fastprop.kernels.screening.spatial_grid import spatial_grid_for

pytestmark = pytest.mark.filterwarnings("ignore:the start is more than 30 days")


def minima(hits):
    """Rows of id1, id2, time and miss, in order of the pair."""
    rows = np.column_stack([hits.id1, hits.id2, hits.tca_s, hits.miss_km])
    return np.array(sorted(rows[hits.kind == fp.Encounter.CLOSEST].tolist())).reshape(-1, 4)


def brute_force(objects, span_s, threshold_km, **options):
    """The minima of every pair's range among states a second apart, refined by a parabola."""
    times = np.arange(-1, span_s + 2.0)
    r, rows = fp.propagate(objects, times, start=START, **options).position_km, []
    for i, j in itertools.combinations(range(len(objects)), 2):
        square = np.sum((r[i] - r[j]) ** 2, axis=1)
        for k in np.flatnonzero((square[1:-1] < square[:-2]) & (square[1:-1] <= square[2:])):
            a, b, c = square[k : k + 3]
            shift = (a - c) / (2 * (a - 2 * b + c))
            miss = np.sqrt(max(b - (a - c) * shift / 4, 0))
            if miss < threshold_km and 0 < times[k + 1] + shift < span_s:
                rows.append([objects.ids[i], objects.ids[j], times[k + 1] + shift, miss])
    return np.array(sorted(rows))


def planted(encounters, **options):
    """Pairs that meet, from (time, the first's state then, the second's velocity, the miss)."""
    starts = []
    for t, first, velocity, miss_km in encounters:
        aside = np.cross(np.cross(first[:3], velocity - first[3:]), velocity - first[3:])
        second = np.r_[first[:3] + miss_km * aside / np.linalg.norm(aside), velocity]
        starts += [*fp.propagate(catalog([first, second]), [-t], **options).states[:, 0]]
    return catalog(starts)


def crossing(first, degrees):
    """The velocity of a state, turned about its position."""
    axis = first[:3] / np.linalg.norm(first[:3])
    return Rotation.from_rotvec(np.radians(degrees) * axis).apply(first[3:])


def assert_found_once(hits, encounters):
    rows = minima(hits)
    for k, (t, _, _, miss_km) in enumerate(encounters):
        near = rows[(rows[:, 0] == 2 * k) & (rows[:, 1] == 2 * k + 1) & (abs(rows[:, 2] - t) < 100)]
        assert len(near) == (miss_km < hits.threshold_km), (k, t)
        assert np.all(abs(near[:, 3] - miss_km) < 2e-4)


@pytest.mark.parametrize("method", ["sgp4", "gauss-jackson", "rk45", "rk4", "kepler"])
def test_screening_agrees_with_brute_force(monkeypatch, method):
    monkeypatch.setattr(search, "_OBJECT_SECONDS_PER_WINDOW", 1)  # many windows
    objects = fp.synthetic_catalog(90, seed=len(method))
    found = minima(fp.screen(objects, 15_000, 900, method=method))
    expected = brute_force(objects, 15_000, 900, method=method)
    assert len(expected) > 100
    assert_array_equal(found[:, :2], expected[:, :2])
    assert_allclose(found[:, 2:], expected[:, 2:], rtol=0, atol=5e-3)


@pytest.mark.parametrize("method", ["gauss-jackson", "kepler"])
@pytest.mark.parametrize("seed", range(3))
def test_planted_encounters_are_found_once_on_every_kind_of_edge(monkeypatch, method, seed):
    monkeypatch.setattr(search, "_OBJECT_SECONDS_PER_WINDOW", 1)  # windows of 3,600 s
    random, encounters = np.random.default_rng(seed), []
    cell_km = spatial_grid_for(2 * 216, 2 * 216, 120, 5).geometry.cell_km
    times = [
        120,
        1800,
        3600,
        7200,
        3600 - 1e-7,
        3600 + 1e-7,
        0.01,
        7999.99,
        random.uniform(0, 8000),
    ]
    for t, degrees, miss_km, e in itertools.product(
        times, (180, 70, 0.05), (0, 2, 4.999, 5.001), (0.001, 0.85)
    ):
        first = state(
            random.uniform(400, 1500), e, *random.uniform(0, 3, 3), random.uniform(-0.3, 0.3)
        )
        # Turn the meeting point onto the face of a cell.
        angle = np.arccos(cell_km * np.trunc(first[0] / cell_km) / np.hypot(*first[:2]))
        turn = Rotation.from_euler("z", angle - np.arctan2(first[1], first[0]))
        first = turn.apply(first.reshape(2, 3)).ravel()
        encounters.append((t, first, crossing(first, degrees), miss_km))
    objects = planted(encounters, method=method)
    assert_found_once(fp.screen(objects, 8000, method=method), encounters)


def test_no_hit_slips_through_a_threshold_of_metres():
    """The broad phase then has only its bounds to go by."""
    random, encounters = np.random.default_rng(5), []
    for e, top_km in itertools.product((0, 0.003, 0.05, 0.7), [600] * 30 + [3000, 40_000] * 5):
        first = state(
            random.uniform(300, top_km), e, *random.uniform(0, 3, 3), random.uniform(-1, 1)
        )
        velocity = crossing(first, random.uniform(1, 180)) * random.uniform(1, 1.01 + e / 3)
        encounters.append((random.uniform(1, 600), first, velocity, 0.001))
    objects = planted(encounters, method="kepler")
    assert_found_once(fp.screen(objects, 601, 0.002, method="kepler"), encounters)


def test_paths_that_are_no_free_fall_meet_too(tmp_path):
    """One of each pair flies straight, and the other is pushed by 20 m/s²."""
    random, times_s = np.random.default_rng(6), np.arange(0, 301, 10)
    meetings_s, lines = random.uniform(5, 295, 20), []
    epochs = np.datetime64("2024-11-01T00:00:00") + times_s
    for k, t in enumerate(meetings_s):
        place, *directions = Rotation.random(4, random_state=k).apply([1, 0, 0])
        dt = (times_s - t)[:, None]
        for side, push in enumerate([0.0, 0.02 * directions[2]]):
            velocity = 7 * directions[side]
            r = 12_000 * place + velocity * dt + push * dt**2 / 2
            lines += [
                f"META_START\nOBJECT_NAME = {2 * k + side}\nOBJECT_ID = {2 * k + side + 1}",
                "CENTER_NAME = EARTH\nREF_FRAME = GCRF\nTIME_SYSTEM = UTC",
                f"START_TIME = {epochs[0]}\nSTOP_TIME = {epochs[-1]}\nMETA_STOP",
            ]
            for epoch, row in zip(epochs, np.hstack([r, velocity + push * dt]), strict=True):
                lines.append(f"{epoch} {' '.join(map(str, row))}")
    header = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2024-11-01T00:00:00\nORIGINATOR = TEST\n"
    (tmp_path / "pushed.oem").write_text(header + "\n".join(lines) + "\n")
    hits = fp.screen(fp.load(tmp_path / "pushed.oem"), 300, 0.01, start="2024-11-01")
    assert_allclose(hits.tca_s, np.sort(meetings_s), rtol=0, atol=1e-3)


@pytest.mark.parametrize("degree", [2, 8, 20, 36])
def test_few_orbits_are_integrated_twice(monkeypatch, degree):
    sampled, sample = [], segments._sample
    monkeypatch.setattr(
        segments, "_sample", lambda some, *args: sampled.append(len(some)) or sample(some, *args)
    )
    forces = fp.Forces.named("full", degree=degree)
    fp.screen(fp.synthetic_catalog(200, seed=degree), "4h", method="gauss-jackson", forces=forces)
    assert 200 <= sum(sampled) < 230


def test_slow_and_distant_encounters_are_found():
    encounters = [
        (t, first, np.add(first[3:], [0, 0, drift_km_s]), 1.0)
        for t, drift_km_s in ((20_000, 1e-3), (DAY / 2, 2e-4), (43_210, 1.5))
        for first in (state(35_786, 0, 0.01, 0, t), state(150_000, 0.2, 0.01, 0, t))
    ]
    assert_found_once(fp.screen(planted(encounters), DAY), encounters)


def test_primaries_get_their_share_of_all_the_events():
    objects = fp.synthetic_catalog(2500)
    everything = minima(fp.screen(objects, 3600, 40))
    for primaries in (everything[:3, 1].astype(int), objects.ids[::2], objects.ids[::5]):
        found = minima(fp.screen(objects, 3600, 40, primaries=primaries, threads=1))
        assert len(found) >= 3
        assert_array_equal(found, everything[np.isin(everything[:, :2], primaries).any(axis=1)])


def test_a_dense_catalog_loses_no_pair_that_a_tree_finds():
    objects = fp.synthetic_catalog(20_000, seed=3)
    hits = fp.screen(objects, 600, 25)
    pairs = set(zip(hits.id1.tolist(), hits.id2.tolist(), strict=True))
    r = fp.propagate(objects, np.arange(0, 601, 5), method="sgp4").position_km
    seen = {(i + 1, j + 1) for at in r.swapaxes(0, 1) for i, j in KDTree(at).query_pairs(24.999)}
    assert len(seen) > 500
    assert seen <= pairs


@pytest.mark.parametrize(("per_orbit", "nodes"), [(16, 32), (4, 8), (32, 5), (1, 64)])
@pytest.mark.parametrize(
    "other", [state(900, 0.01, 2.0), state(300, 0.9, anomaly=-2.9), state(400, 1.5, anomaly=-1)]
)
def test_a_pair_has_every_local_minimum_once(per_orbit, nodes, other):
    objects = catalog([state(2000, 0.75, 0.5, 2), other])
    hits = fp.closest_approaches(objects, 1, 0, 3 * DAY, segments_per_orbit=per_orbit, nodes=nodes)
    expected = brute_force(objects, 3 * DAY, np.inf)
    assert len(hits) == len(expected) > 0
    assert_allclose(minima(hits), expected, rtol=0, atol=0.02)


def test_a_minimum_on_a_segments_edge_is_found_once():
    """Two equal circles meet at their nodes, every eighth segment."""
    objects = catalog([state(700, 0, i, 0, 0, -np.pi / 2) for i in (0.3, 1.9)])
    period_s = objects.period_s[0]
    hits = fp.closest_approaches(objects, 0, 1, 50 * period_s, method="kepler")
    assert_allclose(hits.tca_s, (0.25 + 0.5 * np.arange(100)) * period_s, rtol=0, atol=1e-5)


def test_an_event_has_its_geometry_and_ages():
    speed = np.sqrt(MU / 7000)
    first, second = [7000, 0, 0, 0, speed, 0], [7000.3, 0.4, 0.4, 0, 0, speed]
    names, epochs = ["LOW", "HIGH"], "2024-11-01T00:10:00"
    objects = fp.Catalog.from_states([second, first], epochs, ids=[9, 4], names=names[::-1])
    hits = fp.screen(objects, 1200, start=START, forces="two-body")
    assert (hits.id1.tolist(), hits.id2.tolist(), [*hits.name1, *hits.name2]) == ([4], [9], names)
    assert abs(hits.tca[0] - np.datetime64(epochs)) < np.timedelta64(10, "us")
    assert_allclose(hits.miss_ric_km, [[0.3, 0.4, 0.4]], atol=1e-4)
    assert_allclose(hits.speed_km_s, speed * np.sqrt(2))
    assert_allclose([hits.state1[0], hits.state2[0]], [first, second], atol=1e-4)
    assert_allclose([hits.age1_s, hits.age2_s], 0, atol=1e-5)


def test_a_state_vector_is_screened_against_element_sets():
    record = satrec(number=77)
    _, r, v = record.sgp4(JD, 0.02)
    own = fp.Catalog.from_states(
        np.r_[np.add(r, 0.5), crossing(np.r_[r, v], 90)], "2024-11-01T00:28:48", "teme"
    )
    in_gcrf = fp.propagate(own, [0], frame="gcrf")
    own = fp.Catalog.from_states(in_gcrf.states[0], in_gcrf.start, "gcrf", ids=[1])
    hits = fp.screen(own + fp.Catalog.from_satrecs([record]), 3000, start=START)

    def range_km(t):
        propagated = fp.propagate(own, [t], start=START, frame="teme").position_km
        return np.linalg.norm(propagated - record.sgp4(JD, t / DAY)[1])

    best = minimize_scalar(range_km, bounds=(1727, 1729), options={"xatol": 1e-6})
    assert_allclose(minima(hits), [[1, 77, best.x, best.fun]], rtol=0, atol=1e-4)
    assert "sgp4 for 1 element sets; for state vectors gauss-jackson" in hits.summary()


def test_docked_objects_are_reported_once_and_apart_from_the_events():
    hits = fp.screen(fp.Catalog.from_satrecs([satrec(number=k) for k in (3, 1, 2)]), 3 * DAY)
    assert len(hits) == 0
    assert [(*pair[:2], pair.range_km) for pair in hits.staying_close] == [
        (1, 2, 0),
        (1, 3, 0),
        (2, 3, 0),
    ]


def test_a_constant_range_makes_no_events_out_of_rounding():
    train = catalog([state(700), state(700, anomaly=2 / (RADIUS + 700))])
    hits = fp.screen(train, DAY, forces="two-body")
    assert len(hits) == 0
    assert [pair.range_km for pair in hits.staying_close] == [pytest.approx(2)]


def test_formation_flyers_have_each_of_their_minima():
    objects = catalog([state(700, 1e-3), state(700 - 0.35, 1.05e-3, 0.9001)])
    found, expected = minima(fp.screen(objects, DAY, 50)), brute_force(objects, DAY, 50)
    assert len(found) == len(expected) > 10
    assert np.all(abs(found - expected) < [1, 1, 0.5, 1e-4])


def test_pairs_inside_at_the_start_or_closing_at_the_end_are_flagged():
    ahead, behind = state(700), state(900)
    encounters = [
        (-0.2, ahead, crossing(ahead, 60), 1.0),
        (600.2, behind, crossing(behind, 60), 1.0),
    ]
    objects = planted(encounters)
    hits = fp.screen(objects, 600)
    assert hits.kind.tolist() == [fp.Encounter.AT_START, fp.Encounter.AT_END]
    assert hits.tca_s.tolist() == [0, 600]
    assert_allclose(hits.miss_km, np.hypot(1, 0.2 * hits.speed_km_s), rtol=1e-4)
    assert len(fp.closest_approaches(objects, 0, 1, 600)) == 0
    assert fp.closest_approaches(objects, 0, 1, 600, threshold_km=5).tca_s.tolist() == [0]


def test_objects_are_screened_until_they_end_and_are_listed():
    diving = state(20, 0.05, anomaly=-0.76)
    encounters = [(700, diving, crossing(diving, 40), 1.0)]
    wild = fp.Catalog.from_satrecs([satrec(number=5, **LONG_GONE)])
    hits = fp.screen(planted(encounters) + wild, DAY, start=START)
    assert_found_once(hits, encounters)
    assert hits.status.tolist() == [fp.Status.REENTERED] * 2 + [fp.Status.SGP4_DIVERGED]
    assert np.all((hits.end_s[:2] > 700) & (hits.end_s[:2] < 760))


def test_decaying_element_sets_agree_with_brute_force(monkeypatch):
    monkeypatch.setattr(search, "_OBJECT_SECONDS_PER_WINDOW", 1)
    angles = np.random.default_rng(0).uniform(0, 3, (25, 4))
    objects = fp.Catalog.from_satrecs(
        [satrec(16.3, 1e-3, 5e-3, a, k) for k, a in enumerate(angles)]
    )
    hits = fp.screen(objects, DAY, 300, start=START)
    assert np.count_nonzero(hits.status) > 15
    expected = brute_force(objects, DAY, 300, method="sgp4")
    assert len(expected) > 10
    assert_allclose(minima(hits), expected, rtol=0, atol=5e-3)


@pytest.mark.parametrize("extra_s", [3e-11, 1e-8, 1e-3, 0.999, 1.0, 1.001])
def test_a_sliver_beyond_the_last_window_changes_nothing(extra_s):
    plain, longer = (
        fp.screen(fp.example_catalog(), 2 * DAY + extra, 1e5) for extra in (0, extra_s)
    )
    assert_array_equal(longer.kind, plain.kind)
    assert_allclose(longer.speed_km_s, plain.speed_km_s, rtol=0, atol=1e-4 + 0.02 * extra_s)


def test_the_briefest_span_finds_only_who_is_inside():
    hits = fp.screen(fp.example_catalog(), 1e-9, 1e5)
    assert len(hits) == 10
    assert fp.Encounter.CLOSEST not in hits.kind


@pytest.mark.parametrize("n", [0, 1])
def test_fewer_than_two_objects_have_no_events(n):
    assert len(fp.screen(fp.synthetic_catalog(n), DAY)) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"threshold_km": 0}, "threshold_km is 0"),
        ({"threshold_km": np.nan}, "threshold_km is nan"),
        ({"duration_s": -5}, "duration_s is -5"),
        ({"primaries": [1, 77_777]}, "primaries: no object has the id 77777"),
        ({"start": "epoch"}, "one clock"),
        (
            {"threshold_km": 1e5},
            r"events within threshold_km=100000 would take .* Lower the threshold",
        ),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.screen(**{"catalog": fp.synthetic_catalog(20_000), "duration_s": DAY, **arguments})


def test_a_pair_is_two_objects():
    with pytest.raises(fp.InputError, match="id1=1 and id2=1 are not two objects"):
        fp.closest_approaches(fp.synthetic_catalog(3), 1, 1, DAY)


def test_the_catalog_has_the_reference_events_and_no_others(data):
    hits = fp.screen(fp.load(data / "catalogs" / "celestrak_2024-11-01.csv"), "6h", start=START)
    rows = np.column_stack([hits.id1, hits.id2, hits.tca_s, hits.miss_km])
    found = np.array(sorted(rows[hits.speed_km_s >= 0.05].tolist()))
    path = data / "reference" / "conjunctions_2024-11-01_6h.csv"
    expected = np.array(sorted(np.loadtxt(path, delimiter=",", skiprows=1).tolist()))
    assert_array_equal(found[:, :2], expected[:, :2])
    assert_allclose(found[:, 2:], expected[:, 2:4], rtol=0, atol=1e-3)
    assert np.all(np.diff(hits.tca_s) >= 0)


def test_the_published_conjunctions_match(data):
    with (data / "socrates" / "expected.csv").open() as file:
        published = list(csv.DictReader(file))
    assert len(published) == 10
    for row in published:
        objects = fp.load(data / "socrates" / f"{row['id1']}_{row['id2']}.csv")
        tca = np.datetime64(row["tca_utc"].removesuffix("Z"))
        start = tca.astype("datetime64[D]")
        for hits in (
            fp.screen(objects, DAY, start=start),
            fp.closest_approaches(objects, *objects.ids, DAY, start=start),
        ):
            nearest = hits.miss_km.argmin()
            assert abs(hits.tca[nearest] - tca) < np.timedelta64(2, "ms")
            assert hits.miss_km[nearest] == pytest.approx(float(row["miss_km"]), abs=1.5e-3)
