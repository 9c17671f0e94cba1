"""Orbits from simulated fixes, whose true orbit is known, and from a cubesat's real ones."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastprop as fp

FORCES = fp.Forces(rotating_atmosphere=True)
START = np.datetime64("2024-03-01T00:00:00", "ns")
HOUR = 3600


def satellite(a_km=6850, e=0.002, i_deg=97.5, ballistic=0.02):
    angles = {"raan_deg": 40, "argp_deg": 70, "mean_anomaly_deg": 10}
    return fp.Catalog.from_elements(
        a_km, e, i_deg, **angles, epoch=START, frame="gcrf", ballistic_m2_kg=ballistic, ids=7
    )


def fixes_of(truth, times_s, seed=0, sigma_m=10.0, frame="itrf", moved=None, **arguments):
    """`moved` has the metres by which some are off, by their position."""
    rng, times = np.random.default_rng(seed), START + np.asarray(times_s).astype("timedelta64[s]")
    out = fp.propagate(truth, times, forces=FORCES, frame=frame)
    noise_m = rng.normal(size=(len(times), 3)) * np.reshape(sigma_m, (-1, 1))
    for row, metres in (moved or {}).items():
        noise_m[row] += metres
    if arguments.pop("velocities", False):
        arguments["velocity_km_s"] = out.velocity_km_s[0] + rng.normal(0, 2e-5, noise_m.shape)
    if arguments.pop("stated", False):
        arguments["sigma_m"] = sigma_m
    return fp.Fixes(times, out.position_km[0] + noise_m / 1000, frame, **arguments)


def error_m(orbit, truth, later_s=0):
    when = orbit.catalog.epochs + np.timedelta64(later_s, "s")
    found = fp.propagate(orbit.catalog, when, frame="gcrf")
    real = fp.propagate(truth, when, forces=FORCES)
    return 1000 * np.linalg.norm(found.position_km - real.position_km)


def passes_s(every_h, minutes, hours=24, step_s=20):
    starts = np.arange(0, hours * HOUR + 1, every_h * HOUR)
    return (starts[:, None] + np.arange(0, 60 * minutes, step_s)).ravel()


@pytest.mark.parametrize("velocities", [False, True])
def test_the_covariance_passes_a_chi_square_test(velocities):
    truth, squares, count = satellite(), [], 25
    for seed in range(count):
        fixes = fixes_of(truth, passes_s(2, 5, 6), seed, velocities=velocities, stated=seed % 2)
        cat = fp.determine_orbit(fixes, forces=FORCES).catalog
        real = fp.propagate(truth, cat.epochs, forces=FORCES, frame="itrf").states[0, 0]
        error = fp.propagate(cat, [0]).states[0, 0] - real
        squares.append(error @ np.linalg.solve(cat.covariance[0], error))
    assert 0.005 < stats.chi2.cdf(sum(squares), 6 * count) < 0.995


@pytest.mark.parametrize(
    ("orbit", "times_s"),
    [
        ({}, passes_s(11, 1)),
        ({}, np.arange(0, 30 * HOUR, 9000)),
        ({}, np.r_[0, 8 * HOUR + np.arange(0, 600, 1), 20 * HOUR]),
        ({"e": 0, "i_deg": 0}, passes_s(6, 3)),
        ({"i_deg": 180}, passes_s(6, 3)),
        ({"a_km": 6680, "ballistic": 0.2}, passes_s(4, 5)),
        ({"a_km": 24400, "e": 0.72, "i_deg": 7}, passes_s(3, 10)),
        ({"a_km": 42164, "e": 0, "i_deg": 0.02}, passes_s(4, 10)),
    ],
)
def test_it_needs_no_first_guess_across_gaps_of_hours(orbit, times_s):
    truth = satellite(**orbit)
    found = fp.determine_orbit(fixes_of(truth, times_s), forces=FORCES)
    assert error_m(found, truth) < 35
    assert len(found.rejected) == 0


def test_outliers_are_rejected_and_listed_by_their_place_in_any_order():
    truth, rng = satellite(), np.random.default_rng(3)
    times_s = rng.permutation(passes_s(5, 8))
    rows = [times_s.argmin(), times_s.argmax(), *range(10, 30)]
    moved = {row: rng.normal(size=3) * 10 ** rng.uniform(3, 5) for row in rows}
    orbit = fp.determine_orbit(fixes_of(truth, times_s, moved=moved), forces=FORCES)
    assert orbit.rejected.tolist() == sorted(moved)
    assert_allclose(orbit.distance_m[rows], [np.linalg.norm(moved[row]) for row in rows], atol=50)
    assert error_m(orbit, truth) < 10
    assert orbit.catalog.ballistic_m2_kg[0] == pytest.approx(0.02, rel=0.02)


def test_a_receivers_zeros_and_default_date_are_rejected():
    fixes = fixes_of(satellite(), passes_s(1, 5, 3))
    cold = fp.Fixes(["1980-01-06", fixes.times[3]], [fixes.position_km[0], [0, 0, 0]])
    orbit = fp.determine_orbit(cold + fixes, forces=FORCES)
    assert orbit.rejected.tolist() == [0, 1]
    assert "impossible" in str(orbit)


def test_fixes_count_by_their_sigmas():
    truth, times_s = satellite(), np.arange(0, 3 * HOUR, 30)
    sigma_m = np.where(np.arange(len(times_s)) % 3, 300.0, 1.0)
    orbit = fp.determine_orbit(fixes_of(truth, times_s, 0, sigma_m, stated=True), forces=FORCES)
    assert error_m(orbit, truth) < 1
    assert len(orbit.rejected) == 0


def test_a_sigma_that_is_stated_too_small_does_not_shrink_the_covariance():
    fixes = fixes_of(satellite(), np.arange(0, 3 * HOUR, 30))
    small, right, large = (
        fp.determine_orbit(
            fp.Fixes(fixes.times, fixes.position_km, sigma_m=sigma_m), forces=FORCES
        ).catalog.covariance[0, 2, 2]
        for sigma_m in (0.1, 10, 40)
    )
    assert small == pytest.approx(right, rel=0.15)
    assert large == pytest.approx(16 * right, rel=0.3)


@pytest.mark.filterwarnings("ignore:.*is outside the span")
@pytest.mark.parametrize("duration_s", [0, 600])
def test_given_burns_are_flown_and_later_ones_are_kept(duration_s):
    burns = [
        fp.Manoeuvre(7, START + np.timedelta64(hours, "h"), (0.1, 1.5, -0.4), duration_s)
        for hours in (1, 7, 13)
    ]
    truth = satellite().with_manoeuvres(burns)
    fixes = fixes_of(truth, passes_s(3, 6, 12))
    orbit = fp.determine_orbit(fixes, forces=FORCES, manoeuvres=burns)
    assert (orbit.catalog.ids[0], len(orbit.catalog.manoeuvres)) == (7, 1)
    assert error_m(orbit, truth, 3 * HOUR) < 30


@pytest.mark.parametrize("hours", [3, 5.5])
def test_a_burn_that_was_not_given_is_noticed(hours):
    burn = fp.Manoeuvre(7, START + np.timedelta64(int(60 * hours), "m"), (0, 0.3, 0))
    fixes = fixes_of(satellite().with_manoeuvres(burn), np.arange(0, 6 * HOUR, 60))
    with pytest.warns(fp.InputWarning, match="burn"):
        fp.determine_orbit(fixes, forces=FORCES)


@pytest.mark.parametrize(
    ("times_s", "message"),
    [([0, 900, 1800], "too few fixes"), ([600] * 9, "too few"), (range(100), "too short")],
)
def test_too_little_is_an_error(times_s, message):
    with pytest.raises(fp.InputError, match=message):
        fp.determine_orbit(fixes_of(satellite(), times_s), forces=FORCES)


def test_a_small_part_of_a_revolution_draws_a_warning():
    with pytest.warns(fp.InputWarning, match="half a revolution"):
        fp.determine_orbit(fixes_of(satellite(), range(0, 600, 10)), forces=FORCES)


def test_fixes_in_another_frame_than_stated_are_an_error():
    fixes = fixes_of(satellite(), passes_s(1, 20, 4), frame="gcrf")
    with pytest.raises(fp.InputError, match="in the frame itrf"):
        fp.determine_orbit(fp.Fixes(fixes.times, fixes.position_km), forces=FORCES)


@pytest.mark.parametrize("frame", ["teme", "gcrf", "eme2000"])
def test_exact_fixes_in_any_frame_give_the_orbit_itself(frame):
    fixes = fixes_of(satellite(), passes_s(1, 5, 3), sigma_m=0, frame=frame)
    assert error_m(fp.determine_orbit(fixes, forces=FORCES), satellite()) < 0.05


def test_drag_that_the_arc_cannot_show_is_not_taken_as_known():
    fixes = fixes_of(satellite(ballistic=0), passes_s(1, 5, 1))
    orbit = fp.determine_orbit(fixes, forces=FORCES)
    sigma = orbit.catalog.ballistic_m2_kg[0] * orbit.catalog.drag_uncertainty[0]
    assert sigma >= orbit.ballistic_sigma_m2_kg > 0.01


def test_the_orbit_keeps_its_forces_in_files_and_pickles(tmp_path):
    forces = replace(FORCES, density=fp.DensityTable([300, 600], [4e-11, 3e-13]))
    orbit = fp.determine_orbit(fixes_of(satellite(), passes_s(1, 5, 3)), forces=forces)
    orbit.catalog.save(tmp_path / "orbit.npz")
    expected = fp.propagate(orbit.catalog, ["1d"], forces=forces).states
    for catalog in (fp.load(tmp_path / "orbit.npz"), pickle.loads(pickle.dumps(orbit)).catalog):
        assert (fp.propagate(catalog, ["1d"]).states == expected).all()
    with pytest.warns(fp.InputWarning, match="the forces"):
        orbit.catalog.save(tmp_path / "orbit.csv")
    assert len(orbit.plot().lines[0].get_xdata()) == len(orbit.fixes) == len(orbit.to_pandas())
    plt.close("all")


@pytest.mark.filterwarnings("ignore:.*left out as no fix")
def test_the_cubesats_wild_fix_is_rejected_and_its_gps_time_is_named(data):
    path, known = (data / "fixes" / f"nslsat1_2021-03-09.{ending}" for ending in ("csv", "tle"))
    with pytest.warns(fp.InputWarning, match='18.* s, or 13. km.*time_scale="GPS"'):
        fp.determine_orbit(fp.load_fixes(path), element_set=known)
    orbit = fp.determine_orbit(fp.load_fixes(path, time_scale="GPS"), element_set=known)
    assert abs(orbit.clock_offset_s) < 0.5
    assert orbit.catalog.ids[0] == 44391
    assert orbit.distance_m[orbit.rejected].max() > 1.1e6


def test_the_orbit_goes_straight_into_passes_element_sets_and_screening():
    truth, site = satellite(), fp.Station("north", 78.2, 15.4, 0)
    ours = fp.determine_orbit(fixes_of(truth, passes_s(2, 5, 12)), forces=FORCES, id=7).catalog
    start = ours.epochs[0]
    expected = fp.passes(truth, site, "6h", start=start, forces=FORCES).culmination_s
    assert len(expected) > 2
    assert_allclose(fp.passes(ours, site, "6h").culmination_s, expected, atol=0.05)
    sets = fp.fit_element_sets(ours, "6h")
    assert_allclose(fp.passes(sets, site, "6h", method="sgp4").culmination_s, expected, atol=0.5)

    # Another object crosses the true orbit an hour on, 20 m below it.
    met = fp.propagate(truth, [start + np.timedelta64(1, "h")], forces=FORCES)
    r, v = met.position_km[0, 0], met.velocity_km_s[0, 0]
    up = r / np.linalg.norm(r)
    state, known = np.r_[r - 0.02 * up, np.cross(up, v)], np.diag([1e-4] * 3 + [1e-12] * 3)
    other = fp.Catalog.from_states(state, met.times[0], "gcrf", ids=8, covariance=known)
    hits = fp.screen(ours + other, "1.2h", 1.0, start=start, probability=True)
    assert hits.tca_s == pytest.approx([HOUR], abs=0.01)
    assert hits.miss_km == pytest.approx([0.02], abs=0.005)
    assert hits.pc[0] > 1e-3
