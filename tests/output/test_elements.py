"""Keplerian elements in and out."""

import csv
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sgp4.api import Satrec
from sgp4.ext import rv2coe

import fastprop as fp
from fastprop._catalog.catalog import columns_of

MU, EPOCH = 398600.4418, "2024-11-01"
NAMES = ["a_km", "e", "i_deg", "raan_deg", "argp_deg", "true_anomaly_deg", "mean_anomaly_deg"]
PLACES = ["latitude_deg", "longitude_deg", "height_km"]
ORBIT = {"a_km": 8000, "e": 0.1, "i_deg": 50, "raan_deg": 30, "argp_deg": 40}

TINY = st.one_of(st.just(0.0), st.floats(-16, -3).map(lambda power: 10**power))
ANGLE = st.one_of(st.sampled_from([0, 90, 180, 270, 360]), st.floats(-360, 360))
INCLINATION = st.one_of(TINY, TINY.map(lambda i: 180 - i), st.floats(0, 180))
NEAR_ONE = st.builds(lambda s, p: 1 + s * 10**p, st.sampled_from([-1, 1]), st.floats(-15, -2))


def states_of(catalog):
    return columns_of(catalog).states


def back_from(elements, anomaly):
    given = {name: getattr(elements, name).ravel() for name in [*NAMES[:5], anomaly]}
    return states_of(fp.Catalog.from_elements(**given))


def assert_within_1_mm(states, expected):
    assert np.linalg.norm((states - expected)[..., :3], axis=-1).max() < 1e-6
    assert np.linalg.norm((states - expected)[..., 3:], axis=-1).max() < 1e-9


def assert_same_angles(degrees, expected, atol):
    assert_allclose((np.subtract(degrees, expected) + 180) % 360, 180, rtol=0, atol=atol)


def test_elements_agree_with_vallados_in_both_directions():
    rng = np.random.default_rng(0)
    states = rng.normal(size=(400, 6)) * np.repeat([15_000, 3.5], 3)
    states = states[np.linalg.norm(states[:, :3], axis=1) > 6500]
    _, a, e, *angles = np.array([rv2coe(s[:3], s[3:], MU)[:8] for s in states]).T
    assert min((e < 1).sum(), (e > 1).sum()) > 50
    # rv2coe has no mean anomaly before a hyperbola's perigee; r · v = √(-μa) e sinh H gives one.
    radial = (states[:, :3] * states[:, 3:]).sum(axis=1)
    e_sinh, inbound = radial / np.sqrt(MU * abs(a)), (e > 1) & (radial < 0)
    angles[-1] = np.where(inbound, e_sinh - np.arcsinh(e_sinh / e), angles[-1])
    elements = fp.Catalog.from_states(states).elements
    assert_allclose([elements.a_km, elements.e], [a, e], rtol=1e-10)
    for name, angle in zip(NAMES[2:], np.degrees(angles), strict=True):
        assert_same_angles(getattr(elements, name), angle, atol=1e-7)
    *plane, true, mean = np.degrees(angles)
    for anomaly in ({"true_anomaly_deg": true}, {"mean_anomaly_deg": mean}):
        made = fp.Catalog.from_elements(a, e, *plane, **anomaly)
        assert_allclose(states_of(made), states, rtol=0, atol=1e-4)  # rv2coe takes arccosines


@settings(max_examples=400)
@given(
    perigee_km=st.floats(6500, 45_000),
    e=st.one_of(TINY, st.floats(0, 0.95), st.floats(1.01, 8), NEAR_ONE),
    i_deg=INCLINATION,
    angles=st.tuples(ANGLE, ANGLE, ANGLE),
)
def test_any_orbit_survives_a_round_trip_to_1_mm(perigee_km, e, i_deg, angles):
    node, perigee, true = angles
    if e > 0.95:
        true = true / 360 * 0.9 * np.degrees(np.arccos(-1 / max(e, 1)))
    catalog = fp.Catalog.from_elements(
        perigee_km / (1 - e), e, i_deg, node, perigee, true_anomaly_deg=true
    )
    elements = catalog.elements
    assert all(0 <= getattr(elements, name)[0] < 360 for name in NAMES[2:6])
    assert_within_1_mm(back_from(elements, "true_anomaly_deg"), states_of(catalog))
    # Just before the perigee of a very long ellipse, a mean anomaly near 360° has too few digits.
    if not (0.95 < e < 1 + 1e-14 and true < 1e-6):
        assert_within_1_mm(back_from(elements, "mean_anomaly_deg"), states_of(catalog))


SPEED = np.sqrt(MU / 7000)


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ([0, 7000, 0, -SPEED, 0, 0], [7000, 0, 0, 0, 0, 90, 90]),
        ([0, 7000, 0, SPEED, 0, 0], [7000, 0, 180, 0, 0, 270, 270]),
        ([0, 0, 7000, 0, -SPEED, 0], [7000, 0, 90, 90, 0, 90, 90]),
        ([0, 7000, 0, -SPEED * 1.5**0.5, 0, 0], [14000, 0.5, 0, 0, 90, 0, 0]),
        ([7000, 0, 0, 0, 0, SPEED * 3**0.5], [-7000, 2, 90, 0, 0, 0, 0]),
        ([7000, 0, 0, SPEED, 0, 0], [7000, 1, *[np.nan] * 5]),
    ],
)
def test_singular_orbits_follow_the_stated_conventions(state, expected):
    elements = fp.Catalog.from_states(state).elements
    assert_allclose([getattr(elements, name)[0] for name in NAMES], expected, atol=1e-9)


def test_a_parabola_comes_back():
    state = np.array([7000, 0, 0, 0, SPEED * 2**0.5, 0])
    assert_within_1_mm(back_from(fp.Catalog.from_states(state).elements, NAMES[5]), state)


def test_an_element_set_gives_its_own_mean_elements():
    record = Satrec()
    record.sgp4init(1, "i", 7, 27333.25, 0, 0, 0, 0.3, 0.5, 1.1, 4.0, 0.03, 2.0)
    catalog = fp.Catalog.from_satrecs([record]) + fp.Catalog.from_elements(
        **ORBIT, mean_anomaly_deg=5
    )
    assert_allclose(catalog.inclination_deg, [np.degrees(1.1), 50])
    assert_allclose(catalog.raan_deg, [np.degrees(2.0), 30])
    assert_allclose(catalog.elements.mean_anomaly_deg, [np.degrees(4.0), 5])
    assert_allclose(catalog.elements.a_km, [np.cbrt(MU / (0.03 / 60) ** 2), 8000])


def test_two_body_motion_changes_only_the_anomaly_on_a_grid_and_with_the_runs_gm():
    mu = 398_000.0
    catalog = fp.Catalog.from_elements(**ORBIT, mean_anomaly_deg=10, mu_km3_s2=mu)
    run = {"method": "kepler", "forces": fp.Forces.named("two-body", mu_km3_s2=mu)}
    for out in (
        fp.propagate(catalog, [0, 500, 9000], **run),
        fp.propagate_grid(catalog, fp.LobattoGrid(9000, 2, 3), **run),
    ):
        for name, value in ORBIT.items():
            assert getattr(out.elements, name).shape == out.states.shape[:2]
            assert_allclose(getattr(out.elements, name), value, rtol=1e-10)
        expected = 10 + np.degrees(np.sqrt(mu / 8000**3) * out.times_s)
        assert_same_angles(out.elements.mean_anomaly_deg, expected, atol=1e-8)
    assert_array_equal(pickle.loads(pickle.dumps(out.elements)).e, out.elements.e)


def test_earth_fixed_states_give_the_elements_of_teme():
    catalog = fp.Catalog.from_elements(**ORBIT, mean_anomaly_deg=10, epoch=EPOCH, frame="teme")
    teme, itrf = (
        fp.propagate(catalog, [0, 40_000], method="kepler", frame=frame)
        for frame in ("teme", "ecef")
    )
    given = fp.Catalog.from_states(itrf.states[0], itrf.times, "ecef")
    for name in NAMES:
        assert_allclose(getattr(itrf.elements, name), getattr(teme.elements, name), rtol=1e-9)
        assert_allclose(getattr(given.elements, name), getattr(teme.elements, name)[0], rtol=1e-9)


def test_earth_fixed_elements_count_their_node_from_greenwich():
    with pytest.warns(fp.InputWarning, match="longitude east of Greenwich"):
        catalog = fp.Catalog.from_elements(
            42164.17, 0, 0, 75, 0, true_anomaly_deg=0, epoch=EPOCH, frame="ecef"
        )
    out = fp.propagate(catalog, [0, 40_000], method="kepler")
    assert_allclose(out.longitude_deg, 75, atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a_km": [8000, 8e6], "ids": [4, 9]}, "object 9: a_km is 8000000; .* metres"),
        ({"a_km": 550}, "If it is an altitude"),
        ({"e": 1}, "parabola"),
        ({"e": -0.1}, "e is -0.1"),
        ({"e": 1.5}, "give a negative semi-major axis"),
        ({"a_km": -8000}, "give a positive semi-major axis"),
        ({"i_deg": 200}, "i_deg is 200"),
        ({"raan_deg": np.nan}, "raan_deg is nan"),
        ({"a_km": -8000, "e": 2, "true_anomaly_deg": 130}, "asymptotes"),
        ({"a_km": -8000, "e": 2, "true_anomaly_deg": 119.999}, "no orbit about the Earth"),
        ({"mean_anomaly_deg": 3}, "not both"),
        ({"true_anomaly_deg": None}, "give one of"),
        ({"a_km": [8000] * 2, "e": [0] * 3}, r"e has shape \(3,\)"),
        ({"area_m2": 1}, "give both area_m2 and mass_kg"),
    ],
)
def test_impossible_elements_are_named(changes, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Catalog.from_elements(**{**ORBIT, "true_anomaly_deg": 0, **changes})


@pytest.mark.parametrize("frame", ["gcrf", "itrf", "j2000"])
@pytest.mark.parametrize("when", [[0, 60, 3600], fp.LobattoGrid(3600, 4, 3)])
def test_csv_gets_elements_and_places_on_request(fleet, tmp_path, monkeypatch, frame, when):
    monkeypatch.setattr("fastprop._io.write.states_csv._STATES_PER_STRETCH", 4)
    monkeypatch.setattr("fastprop._trajectories.partition._PART_BYTES", 300)
    run = {"method": "kepler", "frame": frame}
    propagate = fp.propagate if isinstance(when, list) else fp.propagate_grid
    out = propagate(fleet, when, **run)
    out.save(tmp_path / "plain.csv")
    out.save(tmp_path / "saved.csv", elements=True, geodetic=True)
    fp.propagate_to(tmp_path / "streamed.csv", fleet, when, elements=True, geodetic=True, **run)
    plain, saved, streamed = (
        list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
        for name in ("plain", "saved", "streamed")
    )
    assert saved == streamed
    assert list(saved[0])[-11:] == [*NAMES, *PLACES, "format_version"]
    assert [{key: row[key] for key in plain[0]} for row in saved] == plain
    for name in NAMES + PLACES:
        expected = getattr(out.elements if name in NAMES else out, name).ravel()
        assert_allclose([float(row[name] or "nan") for row in saved], expected, rtol=0, atol=1e-9)


def test_the_place_does_not_depend_on_the_frame_bias(fleet):
    gcrf, eme2000 = (
        fp.propagate(fleet, [0, 60], method="kepler", frame=frame) for frame in ("gcrf", "eme2000")
    )
    for name in PLACES:
        assert_allclose(getattr(eme2000, name), getattr(gcrf, name), rtol=0, atol=1e-9)


def test_a_huge_semi_major_axis_is_written_whole(tmp_path):
    out = fp.propagate(fp.Catalog.from_states([7000, 0, 0, 0, SPEED * 2**0.5, 0]), [0])
    out.save(tmp_path / "out.csv", elements=True)
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert abs(float(row["a_km"])) > 1e15
    assert float(row["a_km"]) == out.elements.a_km[0, 0]


def test_the_command_adds_the_columns_to_csv_only(command):
    line = "propagate --duration 0 --method sgp4 --id skynet* --elements --geodetic"
    (row,) = csv.DictReader(command(line).stdout.splitlines())
    assert (row["id"], float(row["a_km"])) == ("20776", pytest.approx(42164, abs=5))
    assert float(row["height_km"]) == pytest.approx(35786, abs=100)
    refused = command(f"{line} --out x.zarr")
    assert refused.exit_code != 0
    assert "--elements" in refused.stderr


def test_the_plot_has_a_panel_an_element_and_no_line_across_a_turn():
    catalog = fp.Catalog.from_elements(**ORBIT, mean_anomaly_deg=[0, 90])
    out = fp.propagate(catalog, range(0, 20_000, 100), method="kepler")
    panels = fp.plot.elements(out, ids=[1])
    assert_allclose([panel.lines[0].get_ydata().mean() for panel in panels], [*ORBIT.values()])
    steps = np.diff(fp.plot.elements(out, which="mean_anomaly_deg").lines[0].get_ydata())
    assert (np.isnan(steps).sum(), np.nanmin(steps) > 0) == (4, True)
    with pytest.raises(fp.InputError, match="1 axes for 5 elements"):
        fp.plot.elements(out, panels[0])
    pyplot.close("all")
