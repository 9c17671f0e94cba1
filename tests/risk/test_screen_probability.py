"""screen(probability=True) and its command, on encounters whose probability has a closed form."""

import csv
import json
import pickle
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
from made_up_events import RADIUS, SPEED, sphere
from made_up_sets import FIRST, element_set, steady_model
from scipy.stats import ncx2
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

ROUND = steady_model(1, 1, 1)
BY_MODEL = "assumed by the user's model"


def round_pc(miss_km, variance_km2, radius_m):
    """For an error that is the same in all directions."""
    return ncx2.cdf((radius_m / 1000) ** 2 / variance_km2, 2, miss_km**2 / variance_km2)


def crossing_sets(ids=(9, 4), node=1.0):
    """Two circular orbits, whose objects meet at the node after a minute and a half."""
    angles = [(inclination, node, 0, -0.1 % (2 * np.pi)) for inclination in (1.2, np.pi - 1.2)]
    return fp.Catalog.from_satrecs(
        element_set(id, e=0, angles=own) for id, own in zip(ids, angles, strict=True)
    )


def crossing_states(frame="gcrf"):
    """They pass 0.2 km from each other at their epoch."""
    states = [[RADIUS, 0, 0, 0, SPEED, 0], [RADIUS + 0.2, 0, 0, 0, 0, SPEED]]
    return fp.Catalog.from_states(states, FIRST, frame, ids=[9, 4], names=["OURS", "THEIRS"])


def screened(catalog, **options):
    options = {"start": "2024-09-30T23:58", "probability": True, **options}
    return fp.screen(catalog, "10min", 20, **options)


def test_pc_of_element_sets_is_that_of_the_models_errors():
    hits = screened(crossing_sets(), uncertainty=ROUND)
    assert hits.pc == pytest.approx(round_pc(hits.miss_km, 2.0, 10.0), rel=0.02)
    assert hits.pc_reliable.tolist() == [True]
    assert hits.max_pc[0] >= hits.pc[0] > 1e-9
    assert hits.covariance_source1.tolist() == hits.covariance_source2.tolist() == [BY_MODEL]
    assert hits.radius_source.tolist() == ["assumed for both"]
    pair = fp.closest_approaches(
        crossing_sets(), 4, 9, "10min", probability=True, uncertainty=ROUND
    )
    assert pair.pc == pytest.approx(hits.pc, rel=1e-4)


def test_probabilities_change_no_event_and_use_each_objects_own_age_and_radius():
    catalog = fp.synthetic_catalog(400)[np.random.default_rng(0).permutation(400)]
    catalog = catalog.with_properties(radius_m=catalog.ids % 17 + 1)
    plain, hits = (fp.screen(catalog, "6h", 60, probability=flag) for flag in (False, True))
    assert plain.pc is None
    assert len(hits) > 50
    assert np.array_equal(plain.state2, hits.state2)
    assert np.array_equal(hits.radius_m, hits.id1 % 17 + hits.id2 % 17 + 2)
    order = np.argsort(catalog.ids)
    seconds = catalog[order[np.searchsorted(catalog.ids[order], hits.id2)]]
    sigma = fp.UncertaintyModel.built_in().sigma_km(seconds, hits.age2_s)
    normal = np.cross(hits.state2[:, :3], hits.state2[:, 3:])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    across = np.einsum("ni,nij,nj->n", normal, hits.covariance2[:, :3, :3], normal)
    assert across == pytest.approx(sigma[:, 2] ** 2)


def test_of_a_history_the_set_in_force_counts():
    coefficients = np.tile([1.0, 1, 0, 0], (7, 3, 1))  # a km more with each day
    history = crossing_sets() + fp.Catalog.from_satrecs([element_set(9, day=30)])
    model = fp.UncertaintyModel(coefficients, [0] * 7)
    hits = screened(history, history="nearest", uncertainty=model)
    assert np.trace(hits.covariance2[0, :3, :3]) == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("frame", ["gcrf", "teme", "inertial"])
def test_given_covariances_are_used_and_called_given(frame):
    given = [np.diag([0.01, 0.04, 0.09, 1e-9, 1e-9, 1e-9]), sphere(0.3)]
    hits = screened(crossing_states(frame).with_covariance(given), radius_m=20)
    assert hits.covariance2[0, :3, :3] == pytest.approx(given[0][:3, :3], abs=1e-5)
    assert hits.covariance_source1.tolist() == hits.covariance_source2.tolist() == ["given"]
    hits = screened(crossing_states(frame).with_covariance(sphere(0.3)), radius_m=20)
    assert hits.pc == pytest.approx([round_pc(0.2, 0.18, 20)], rel=1e-3)


def test_a_state_without_a_covariance_is_named_and_keeps_its_event():
    catalog = crossing_states().with_covariance([sphere(0.3), np.full((6, 6), np.nan)])
    with pytest.warns(fp.InputWarning, match=r"no covariance is known for object 4 \(THEIRS\),"):
        hits = screened(catalog, uncertainty=ROUND)
    assert hits.covariance_source1.tolist() == [f"{BY_MODEL}, as for an element set"]
    assert hits.covariance_source2.tolist() == ["given"]
    assert hits.pc == pytest.approx([round_pc(0.2, 1.09, 10)], rel=0.01)


def test_integrating_element_sets_is_not_what_the_model_describes():
    with pytest.warns(fp.InputWarning, match="those of SGP4"):
        screened(crossing_sets(), method="gauss-jackson")


@pytest.mark.parametrize(
    ("heading", "value"), [("radius_m", 2), ("Radius (cm)", 200), ("HBR", 2), ("hbr_km", 0.002)]
)
def test_radii_come_from_a_properties_file(tmp_path, heading, value):
    (tmp_path / "p.csv").write_text(f"id,{heading}\n9,{value}\n")
    catalog = fp.load(crossing_sets(), properties=tmp_path / "p.csv")
    hits = screened(pickle.loads(pickle.dumps(catalog)), default_radius_m=0.5)
    assert hits.radius_m == pytest.approx([2.5])
    assert hits.radius_source.tolist() == ["assumed for object 1"]


def test_a_radius_survives_a_table_and_a_bad_one_is_named(tmp_path):
    table = crossing_sets().with_properties(radius_m=[3, np.nan]).to_pandas()
    assert fp.load(table).radius_m == pytest.approx([3, np.nan], nan_ok=True)
    with pytest.raises(fp.InputError, match="object 4: radius_m is -1"):
        crossing_sets().with_properties(radius_m=[1, -1])
    (tmp_path / "p.csv").write_text("id,radius_m,ballistic_m2_kg\n9,0,0.5\n")
    with pytest.warns(fp.InputWarning, match="line 2: a radius of 0 m is not used"):
        assert fp.load(crossing_sets(), properties=tmp_path / "p.csv").ballistic_m2_kg[0] == 0.5


def test_no_events_have_empty_probabilities():
    with warnings.catch_warnings(action="error"):
        assert screened(crossing_sets()[0] + fp.example_catalog()[:0]).pc.shape == (0,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probability": "yes"}, "give True or False"),
        ({"probability": False, "radius_m": 5}, "add probability=True"),
        ({"radius_m": 0}, "radius_m is 0"),
        ({"radius_m": 5, "default_radius_m": 1}, "would not be used"),
        ({"uncertainty": 0.5}, "give an UncertaintyModel"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(fp.InputError, match=message):
        screened(crossing_sets(), **options)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Two like encounters, of which that of 7 and 8 has ten times the radius."""
    monkeypatch.chdir(tmp_path)
    catalog = crossing_sets((1, 2)) + crossing_sets((7, 8), node=2.0)
    catalog.with_properties(radius_m=[1, 1, 10, 10]).to_pandas().to_csv("sets.csv", index=False)
    steady_model(5, 5, 5).save("model.json")
    line = "screen sets.csv --duration 10min --threshold 20km "
    return lambda options: CliRunner().invoke(app, shlex.split(line + options))


def test_the_command_ranks_and_writes_a_message_for_each_event(command):
    run = command("--probability --uncertainty model.json --out 'event_{n}.cdm'")
    assert run.exit_code == 0, run.output
    events = fp.load_cdm(["event_1.cdm", "event_2.cdm"])
    assert events.id1.tolist() == [7, 1]
    assert events.pc == pytest.approx(round_pc(events.miss_km, 50, np.array([20, 2])), rel=0.01)
    assert [line.split()[0] for line in command("--probability").stdout.splitlines()[1:3]] == [
        "7",
        "1",
    ]


def test_min_pc_says_how_many_it_left_out(command):
    run = command("--probability --uncertainty model.json --min-pc 5e-7 --out kept.json")
    assert "left out 1 of 2 events, with a pc under 5e-07" in run.stderr
    kept = fp.open_result("kept.json")
    assert (kept.id1.tolist(), kept.settings["min_pc"]) == ([7], 5e-7)


def test_files_have_the_new_columns_and_version_only_with_probability(command):
    for options, version in (("", 1), ("--probability", 2)):
        command(f"{options} --out events.csv")
        command(f"{options} --out events.json")
        row = next(csv.DictReader(Path("events.csv").read_text().splitlines()))
        assert ("pc" in row, row["format_version"]) == (version == 2, str(version))
        assert json.loads(Path("events.json").read_text())["format_version"] == version


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--min-pc 1e-6", "add --probability"),
        ("--out 'e_{n}.cdm'", "add --probability"),
        ("--probability --out e.cdm", "'e_{n}.cdm'"),
        ("--probability --min-pc 2", "--min-pc is 2"),
        ("--probability --hbr 0", "--hbr in metres is 0"),
        ("--probability --radius 20m", "The hard-body radius is --hbr"),
        ("--probability --uncertainty sets.csv", "sets.csv line 1: this is not JSON"),
    ],
)
def test_the_command_refuses_before_it_works(command, options, message):
    run = command(options)
    assert (run.exit_code, message in run.stderr) == (2, True), run.stderr
