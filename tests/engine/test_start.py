"""What the start, and the epochs of other objects, may and may not do to an object's states."""

import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import FK5, ICRS, CartesianRepresentation
from numpy.testing import assert_allclose, assert_array_equal
from orbits import DAY, START, catalog, state
from sgp4.api import WGS72, Satrec

import fastprop as fp

EPOCH = np.datetime64("2024-11-01T00:00:00", "ns")
HOUR = np.timedelta64(3600, "s")


def satrec(number, days_later=0.0, rev_day=15.2, bstar=1e-4):
    record = Satrec()
    epoch = 27334.0 + days_later  # 2024-11-01, counted from 1949-12-31
    n = rev_day * 2 * np.pi / 1440
    record.sgp4init(WGS72, "i", number, epoch, bstar, 0, 0, 0.001, 1.0, 0.9, 2.0, n, 3.0)
    return record


SINKER = {"rev_day": 16.43, "bstar": 4e-3}  # SGP4 has it decayed within two days


def company():
    sets = [satrec(1, **SINKER), satrec(2, 0.3), satrec(3, 6.0, rev_day=2.0)]
    vectors = [
        fp.Catalog.from_states(state(500), "2024-10-31T11:00:00.123", frame, ids=[4 + k])
        for k, frame in enumerate(["gcrf", "inertial"])
    ]
    return fp.load(fp.Catalog.from_satrecs(sets), *vectors)


@pytest.mark.parametrize(
    "options",
    [{"method": "auto"}, {}, {"forces": "full", "frame": "itrf"}, {"method": "kepler"}],
    ids=str,
)
def test_states_at_instants_are_the_same_alone_and_in_company(options):
    objects, instants = company(), EPOCH + HOUR * np.array([30, -3, 1, 0, 200])
    options = {"frame": "teme", **options}
    together = fp.propagate(objects, instants, **options)
    assert together.start == objects.epochs.max()
    assert_array_equal(together.times, instants)
    assert np.isfinite(together.states[:, 1:4]).all()
    for row in range(len(objects)):
        alone = fp.propagate(objects[row], instants, **options)
        assert_array_equal(together.states[row], alone.states[0])
        assert together.status[row] == alone.status[0]
        lead_s = (together.start - alone.start) / np.timedelta64(1, "s")
        assert_allclose(together.end_s[row] + lead_s, alone.end_s[0], atol=1e-6)


def test_instants_give_what_the_sgp4_package_does_in_memory_and_in_a_file(tmp_path):
    objects, when = company()[:3], ["2024-11-01T06:00:00"]
    _, expected, _ = satrec(1, **SINKER).sgp4_tsince(360)
    fp.propagate_to(tmp_path / "out.npz", objects, when, method="sgp4")
    for states in (
        fp.propagate(objects, when, method="sgp4").states,
        np.load(tmp_path / "out.npz")["states"],
    ):
        assert_allclose(states[0, 0, :3], expected, rtol=0, atol=1e-6)


def test_the_inertial_frame_at_instants_is_that_of_the_start():
    objects, when = company()[1:3], [EPOCH + 5 * HOUR]
    out = fp.propagate(objects, when, method="sgp4", frame="inertial")
    expected = fp.propagate(objects, when, method="sgp4", frame="inertial", start=out.start)
    assert_allclose(out.states, expected.states, rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", ["sgp4", "gauss-jackson"])
def test_a_failure_of_sgp4_at_the_start_leaves_the_times_before_it(method):
    record, start = satrec(1, **SINKER), EPOCH + 240 * HOUR
    objects = fp.Catalog.from_satrecs([record])
    out = fp.propagate(objects, [-10 * DAY + 600, 0, 600], start=start, method=method)
    from_epoch = fp.propagate(objects, [600], method=method)
    assert_allclose(out.states[0, 0], from_epoch.states[0, 0], rtol=0, atol=1e-6)
    assert np.isnan(out.states[0, 1:]).all()
    assert out.status[0] != fp.Status.OK
    assert -10 * DAY < out.end_s[0] < -5 * DAY


@pytest.mark.parametrize("times", [[0, 100 * DAY + 600], [600, 100 * DAY + 600]])
def test_a_failure_of_sgp4_at_a_start_before_the_epoch_leaves_the_later_times(times):
    objects, start = fp.Catalog.from_satrecs([satrec(1, **SINKER)]), EPOCH - 2400 * HOUR
    with pytest.warns(fp.InputWarning, match="days from the epoch"):
        out = fp.propagate(objects, times, start=start, method="sgp4")
    from_epoch = fp.propagate(objects, [600], method="sgp4")
    assert_allclose(out.states[0, 1], from_epoch.states[0, 0], rtol=0, atol=1e-6)
    assert np.isnan(out.states[0, 0]).all()
    assert out.status[0] != fp.Status.OK


@pytest.mark.parametrize(
    "run",
    [
        lambda objects, **start: fp.propagate(objects, [0], **start),
        lambda objects, **start: fp.screen(objects, 60, **start),
        lambda objects, **start: fp.closest_approaches(objects, 0, 1, 60, **start),
        lambda objects, **start: fp.propagate_grid(objects, fp.LobattoGrid(60), **start),
    ],
)
def test_a_default_start_that_is_an_outlier_is_named_with_a_better_one(run):
    usual = [satrec(k, -k / 1000, 14 + k / 1000) for k in range(50)]
    objects = fp.Catalog.from_satrecs([*usual, satrec(99, 2.5)])
    expected = r"object 99\. .* 2\.5 days .* --start 2024-11-01T00:00:00Z"
    with pytest.warns(fp.InputWarning, match=expected):
        run(objects)
    with warnings.catch_warnings(action="error"):
        run(objects, start=START)
        run(objects[:50])


@pytest.mark.parametrize("objects", [catalog(state(900)), fp.Catalog.from_satrecs(satrec(1))])
@pytest.mark.parametrize(
    "when",
    [
        {"times": ["2024-12-11T00:00:00"]},
        {"times": [40 * DAY]},
        {"times": [-40 * DAY], "start": "epoch"},
        {"times": [0], "start": "2024-12-11"},
    ],
    ids=str,
)
def test_an_old_epoch_draws_a_warning_by_every_route(objects, when):
    with pytest.warns(fp.InputWarning, match="more than 30 days from the epoch .* 40 days"):
        fp.propagate(objects, method="auto", **when)


def test_a_run_from_the_epoch_is_quiet_until_an_element_set_is_a_year_old():
    objects = fp.Catalog.from_satrecs(satrec(1, rev_day=13))
    with warnings.catch_warnings(action="error"):
        fp.propagate(objects, [0, 90 * DAY], method="sgp4")
    with pytest.warns(fp.InputWarning, match="the run goes more than 366 days"):
        fp.propagate(objects, [0, 400 * DAY], method="sgp4")


@pytest.mark.parametrize("method", ["sgp4", "kepler"])
def test_eme2000_is_the_gcrf_turned_by_the_frame_bias(method):
    objects = fp.example_catalog()[0]
    gcrf, out = (fp.propagate(objects, [900], method=method, frame=f) for f in ("gcrf", "J2000"))
    # astropy's FK5 at J2000 has the same bias, to a few milliarcseconds.
    expected = ICRS(CartesianRepresentation(gcrf.position_km[0, 0] * u.km)).transform_to(FK5())
    assert out.frame == "eme2000"
    assert_allclose(out.position_km[0, 0], expected.cartesian.xyz.value, rtol=0, atol=1e-3)
    assert 2e-4 < np.linalg.norm(out.position_km - gcrf.position_km) < 1e-3
    back = fp.Catalog.from_states(out.states[0], out.times[0], "eme2000")
    assert_allclose(fp.propagate(back, [0], frame="gcrf").states, gcrf.states, rtol=0, atol=1e-9)


def test_the_shared_cases_of_epochs(data):
    objects = fp.load(data / "cases" / "mixed_epochs.tle")
    out = fp.propagate(objects, ["2026-09-29T06:00:00"], method="sgp4")
    assert_allclose(out.position_km[1, 0], [3857.674, 3653.033, 3792.796], atol=1e-3)
    with pytest.warns(fp.InputWarning, match="more than 30 days"):
        fp.propagate(fp.load(data / "cases" / "five_years_old.tle"), ["2026-10-06"], method="sgp4")
