"""No pass is lost, and none is made up."""

import by_brute_force as brute
import numpy as np
import pytest
from by_brute_force import START, assert_same_passes, positions, seen_from

import fastprop as fp
from fastprop._visibility import search
from fastprop.kernels.chebyshev.lane_roots import NODES_X, find_roots
from fastprop.kernels.simd.jit import kernel
from fastprop.kernels.simd.memory import load_wide

SITE = fp.Station("Munich", 48, 11, 600, min_elevation_deg=10)
ROOFS = [(0, 5), (40, 5), (40.01, 50), (70, 50), (70.01, 2), (180, 25), (200, -3), (300, 12)]
SITES = [
    SITE,
    fp.Station("north pole", 90, 0),
    fp.Station("south pole", -90, 139, 2835, min_elevation_deg=30),
    fp.Station("date line", -17, 180, min_elevation_deg=5),
    fp.Station("peak", 20, -155, 4200, min_elevation_deg=-4),
    fp.Station("zenith", 0, 300, min_elevation_deg=75),
    fp.Station("town", 35, 139, 40, mask=ROOFS),
    fp.Station("valley", -60, -70, min_elevation_deg=8, mask={350: 30, 20: 0, 180: 15}),
]


def below(catalog, time_s, north_deg=0.0, **limits):
    out = fp.propagate(catalog, [time_s], start=START, method="auto")
    return fp.Station(
        "below", out.latitude_deg.item() + north_deg, out.longitude_deg.item(), **limits
    )


def test_the_reference_passes_are_found_and_no_others(data):
    catalog = fp.load(data / "reference" / "passes_objects.tle")
    ids, *expected_s = np.loadtxt(data / "reference" / "passes.csv", delimiter=",", skiprows=1).T
    order = np.lexsort((expected_s[0], ids))
    found = fp.passes(catalog, [SITE], "1d", start=START).sorted_by("id")
    assert found.id.tolist() == ids[order].tolist()
    assert (found.cut_at_start | found.cut_at_end).sum() == 37
    assert (found.cut_at_start & found.cut_at_end).sum() == 4
    for ours_s, theirs_s in zip((found.rise_s, found.set_s), expected_s, strict=True):
        for k in np.flatnonzero(abs(ours_s - theirs_s[order]) > 0.1):
            one = catalog.select(found.id[k])
            assert one.period_s > 6 * 3600
            assert abs(seen_from(SITE, positions(one, [theirs_s[order][k]]))[1] - 10) < 0.001


@pytest.mark.parametrize("seed", range(3))
def test_awkward_orbits_over_awkward_stations(seed):
    catalog = brute.awkward_orbits(seed) + fp.synthetic_catalog(6, seed)
    catalog = catalog[np.unique(catalog.ids, return_index=True)[1]]
    found = fp.passes(catalog, SITES, "26h", start=START)
    assert len(found) > 200
    assert (np.diff(found.rise_s) >= 0).all()
    assert_same_passes(found, catalog, step_s=5.0)


def test_times_azimuths_and_heights_belong_together():
    catalog = brute.awkward_orbits(7, n=6)
    found = fp.passes(catalog, SITE, "1d", start=START)
    for id in set(found.id.tolist()):
        own, one = found[found.id == id], catalog.select(id)
        for name, cut in {
            "rise": own.cut_at_start,
            "set": own.cut_at_end,
            "culmination": None,
        }.items():
            azimuth, elevation, _ = seen_from(SITE, positions(one, getattr(own, f"{name}_s"))[0])
            assert azimuth == pytest.approx(getattr(own, f"{name}_azimuth_deg"), abs=1e-3)
            expected = own.max_elevation_deg if cut is None else np.where(cut, elevation, 10)
            assert elevation == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("length_s", [1.0, 0.05])
@pytest.mark.parametrize("masked", [False, True])
def test_a_pass_of_a_second(length_s, masked):
    iss, times_s = fp.example_catalog()[0], np.arange(1800, 2200, 0.005)
    place = below(iss, 2000, north_deg=3)
    elevations = seen_from(place, positions(iss, times_s))[1][0]
    limit = np.sort(elevations)[-round(length_s / 0.005)]
    limits = {"mask": [(0, limit)]} if masked else {"min_elevation_deg": limit}
    found = fp.passes(iss, below(iss, 2000, north_deg=3, **limits), 4000, start=START)
    expected_s = times_s[elevations >= limit][[0, -1]]
    assert [*found.rise_s, *found.set_s] == pytest.approx(expected_s, abs=0.02)


def test_the_higher_of_two_culminations_counts():
    molniya = fp.Catalog.from_elements(
        26_560, 0.72, 63.4, np.arange(0, 360, 30), 270, mean_anomaly_deg=0, epoch=START
    )
    found, times_s = fp.passes(molniya, SITE, "12h"), np.arange(0, 43_200, 10.0)
    elevations = seen_from(SITE, positions(molniya, times_s))[1]
    rates, two = np.diff(elevations), 0
    for id, rise_s, top_s, set_s in zip(
        found.id, found.rise_s, found.culmination_s, found.set_s, strict=True
    ):
        within = (times_s > rise_s) & (times_s < set_s)
        two += ((rates[id, :-1] > 0) & (rates[id, 1:] < 0) & within[1:-1]).sum() == 2
        assert top_s == pytest.approx(times_s[within][elevations[id, within].argmax()], abs=10)
    assert two > 1


def test_an_object_that_stands_still_is_up_throughout_many_days():
    fixed = fp.Catalog.from_states([42_164.17, 0, 0, 0, 0, 0], START, "itrf")
    found = fp.passes(fixed, [SITE, SITES[1]], "5d", method="kepler")
    assert (found.station.tolist(), found.rise_s[0], found.set_s[0]) == (["Munich"], 0, 5 * 86400)
    assert found.cut_at_start.all()
    assert found.cut_at_end.all()


def test_a_pass_ends_with_a_re_entry():
    falling = fp.Catalog.from_states([6378 + 200, 0, 0, -0.2, 5, 5.6], START, ballistic_m2_kg=0.01)
    end_s = fp.propagate(falling, [3000]).end_s[0]
    found = fp.passes(falling, below(falling, end_s - 20, north_deg=0.5), 3000)
    assert found.set_s == pytest.approx([end_s], abs=1e-3)
    assert found.cut_at_end.tolist() == [True]
    assert found.status.tolist() == [fp.Status.REENTERED]
    assert_same_passes(found, falling)


@pytest.mark.parametrize("duration_s", [0, 60])
def test_a_burn_during_a_pass(duration_s):
    iss = fp.example_catalog()[0]
    ignition, site = np.datetime64(START[:-1]) + np.timedelta64(1950, "s"), below(iss, 2000, 2)
    burn = fp.Manoeuvre(iss.ids[0], ignition, (100, 500, 300), duration_s=duration_s)
    burning = iss.with_manoeuvres([burn])
    found, plain = (fp.passes(one, site, 4000, start=START) for one in (burning, iss))
    assert found.rise_s == pytest.approx(plain.rise_s, abs=1e-3)
    assert abs(found.set_s - plain.set_s) > 3
    assert_same_passes(found, burning, step_s=0.5)


def test_a_history_that_jumps_into_view_and_out_of_it(tmp_path):
    header = "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
    rows = (f"7,2024-11-01T{h:02}:00:00,14,.01,80,10,0,{137 * h % 360},0\n" for h in range(24))
    path = tmp_path / "sets.csv"
    path.write_text(f"{header}ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n{''.join(rows)}")
    sets = fp.load(path, keep_all=True)
    found = fp.passes(sets, SITES, "1d", start=START, history="latest")
    assert (found.rise_s.round(3) % 3600 == 0).sum() > 2
    assert (found.set_s.round(3) % 3600 == 0).sum() > 2
    assert_same_passes(found, sets, step_s=5.0, history="latest")


@pytest.mark.parametrize(("twilight", "degrees"), [("civil", 6), ("Astronomical", 18), (0.5, 0.5)])
def test_visible_is_sunlit_while_the_station_is_dark(twilight, degrees):
    catalog, times_s = brute.awkward_orbits(4, n=20), np.arange(0, 86_401, 5.0)
    found = fp.passes(catalog, SITE, "1d", twilight=twilight)
    sun = brute.sun_km(times_s)
    shown = ~brute.shadows(positions(catalog, times_s), sun)[1] & (
        seen_from(SITE, sun)[1] < -degrees
    )
    assert 3 < found.visible.sum() < len(found) - 3
    for k, id in enumerate(found.id):
        when_s = times_s[shown[id] & (times_s >= found.rise_s[k]) & (times_s <= found.set_s[k])]
        ours_s = [found.visible_from_s[k], found.visible_until_s[k]]
        if len(when_s):
            assert ours_s == pytest.approx(when_s[[0, -1]], abs=5.1)
        else:
            assert not ours_s[1] - ours_s[0] > 5.1


@pytest.mark.parametrize("limits", [{}, {"mask": [(0, 0), (180, 6)]}])
def test_with_refraction_a_pass_rises_at_the_apparent_limit(limits):
    iss, site = fp.example_catalog()[0], fp.Station("sea", 48, 11, **limits)
    found, plain = (fp.passes(iss, site, "1d", start=START, refraction=r) for r in (True, False))
    found = found[~found.cut_at_start]
    out = fp.propagate(iss, np.r_[found.rise_s, found.culmination_s], start=START, method="sgp4")
    seen = out.look_angles(site, refraction=True)
    limit = np.interp(found.rise_azimuth_deg, *np.transpose(site.mask or [(0, 0)]), period=360)
    assert seen.elevation_deg[0] == pytest.approx(np.r_[limit, found.max_elevation_deg], abs=1e-3)
    assert (found.set_s - found.rise_s).sum() > (plain.set_s - plain.rise_s).sum() + 10


def test_threads_blocks_and_want_of_room_change_nothing(monkeypatch):
    catalog, done = fp.synthetic_catalog(60), []
    expected = fp.passes(catalog, SITES, "30h", threads=1).to_pandas()
    monkeypatch.setattr(search, "_ROWS_PER_THREAD", 60)
    monkeypatch.setattr(search, "_EVENTS_PER_ROW", 1)
    assert (
        fp.passes(catalog, SITES, "30h", threads=3, progress=done.append)
        .to_pandas()
        .equals(expected)
    )
    assert len(done) > 4
    assert done == sorted(done)
    assert done[-1] == pytest.approx(1)


def test_too_many_passes_are_refused(monkeypatch):
    monkeypatch.setattr(search, "_BYTES_PER_EVENT", 1e12)
    with pytest.raises(fp.InputError, match=r"events would take .* fewer objects or stations"):
        fp.passes(fp.example_catalog(), SITE, "30d")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stations": []}, "stations is empty"),
        ({"stations": "sites.csv"}, "fp.load_stations"),
        ({"stations": (48, 11)}, r"stations\[0\] is 48"),
        ({"stations": [SITE, SITE]}, "2 stations are called 'Munich'"),
        ({"twilight": -6}, "below the horizon, from 0 to 90"),
        ({"twilight": "dusk"}, "civil, nautical"),
        ({"refraction": "yes"}, "True or False"),
        ({"start": "epoch"}, "one clock"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.passes(fp.example_catalog(), duration_s="1h", **({"stations": SITE} | arguments))


@kernel
def roots_of(values, series, roots):
    return find_roots(load_wide(values, 0), False, series, roots)


def test_the_root_finder_parts_roots_that_all_but_touch():
    random, series, roots = np.random.default_rng(0), np.empty(16), np.empty(16)
    for _ in range(500):
        pair = random.uniform(-0.9, 0.9) + np.array([0, 10 ** random.uniform(-4, -1)])
        expected = np.sort(np.r_[pair, random.permutation(np.linspace(-0.97, 0.97, 9))[:3]])
        count = roots_of(np.prod(NODES_X[:, None] - expected, axis=1), series, roots)
        assert roots[:count] == pytest.approx(expected, abs=2e-5)
