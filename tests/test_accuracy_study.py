import csv
import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

DAY_S = 86400.0
MU = 398600.4418
EPOCH = "2024-11-01"
RADIUS_KM = 7000.0
CIRCULAR = [RADIUS_KM, 0, 0, 0, np.sqrt(MU / RADIUS_KM), 0]
STATES = {
    "circular": CIRCULAR,
    "unbound $": [7000, 0, 0, 0, 12, 1],
    "falling": [7000, 0, 0, 0, 5, 0],
    "buried": [6400, 0, 0, 0, 7.8, 0],
}
PLOTS = ["kepler", "sgp4", "integration", "cost", "segments", "forces"]


@pytest.fixture(scope="module")
def study():
    vectors = fp.Catalog.from_states(list(STATES.values()), EPOCH, names=list(STATES))
    return fp.accuracy_study(fp.example_catalog()[0] + vectors, DAY_S)


def runs(study, **wanted):
    return study.figures[np.all([study.figures[k] == v for k, v in wanted.items()], axis=0)]


def test_error_against_kepler_is_the_distance_from_the_circle(study):
    (run,) = runs(study, experiment="kepler", name="circular", method="rk4")
    propagated = fp.propagate(
        fp.Catalog.from_states(CIRCULAR), [DAY_S], method="rk4", forces="two-body"
    )
    angle = DAY_S * np.sqrt(MU / RADIUS_KM**3)
    exact = RADIUS_KM * np.array([np.cos(angle), np.sin(angle), 0])
    expected_km = np.linalg.norm(propagated.position_km[0, 0] - exact)
    assert run["final_error_km"] == pytest.approx(expected_km, rel=1e-3)
    assert run["largest_error_km"] >= run["final_error_km"]
    assert run["force_calls"] == propagated.force_calls[0]


def test_error_against_the_tight_integration_is_that_against_scipy(study):
    def equatorial_j2(_, state):
        r = np.linalg.norm(state[:3])
        return [
            *state[3:],
            *(-MU / r**3 * (1 + 1.5 * 1082.63e-6 * (6378.137 / r) ** 2) * state[:3]),
        ]

    exact = solve_ivp(equatorial_j2, (0, DAY_S), CIRCULAR, "DOP853", rtol=1e-13, atol=1e-13).y
    propagated = fp.propagate(fp.Catalog.from_states(CIRCULAR), [DAY_S], method="rk4")
    (run,) = runs(study, experiment="integration", name="circular", method="rk4")
    expected_km = np.linalg.norm(propagated.position_km[0, 0] - exact[:3, -1])
    assert run["final_error_km"] == pytest.approx(expected_km, rel=0.01)


def test_cost_shows_the_order_of_rk4(study):
    sweep = runs(study, experiment="cost", name="circular", method="rk4")[:5]
    slope = np.polyfit(np.log(sweep["force_calls"]), np.log(sweep["largest_error_km"]), 1)[0]
    assert -5.1 < slope < -3.9  # over many orbits the drift in energy adds up to one order


@pytest.mark.parametrize("segments", [4, 8, 16, 32])
def test_segment_error_is_the_remainder_of_lobatto_interpolation(study, segments):
    (run,) = runs(study, name="circular", setting=f"segments_per_orbit={segments} nodes=6")
    remainder_km = RADIUS_KM * (np.pi / segments) ** 6 / (2**4 * 720)
    assert run["largest_error_km"] == pytest.approx(remainder_km, rel=0.1)


def test_state_vectors_are_left_out_of_the_comparisons_with_sgp4(study):
    for experiment in ("sgp4", "forces"):
        assert set(runs(study, experiment=experiment)["id"]) == {45534}
    assert np.isfinite(runs(study, name="unbound $")["largest_error_km"]).all()


def test_the_fit_comes_nearer_to_sgp4_than_the_plain_start(study):
    largest = {run["setting"]: run["largest_error_km"] for run in runs(study, experiment="forces")}
    assert largest["full, fitted"] < largest["+ turning air"] / 3
    assert largest["+ J2"] < largest["two-body"] / 10


def test_an_object_that_ends_is_compared_until_then(study):
    falling, buried = runs(study, name="falling"), runs(study, name="buried")
    assert set(falling["status"]) == set(buried["status"]) == {"REENTERED"}
    # It drops 520 km at 4.6 to 5 m/s², gravity less the centrifugal term.
    defaults = runs(study, name="falling", experiment="integration")
    assert defaults["compared_s"] == pytest.approx(470, abs=25)
    assert np.isfinite(defaults["final_error_km"]).all()
    assert np.isnan(buried["final_error_km"]).all()
    assert "fell below the re-entry altitude by the start" in study.table("kepler")


def test_saved_csv_holds_the_figures_and_a_version(study, tmp_path):
    saved = pickle.loads(pickle.dumps(study)).save(tmp_path / "new" / "folder")
    assert [path.name for path in saved] == ["accuracy.csv", *(f"{name}.png" for name in PLOTS)]
    assert sorted(saved) == sorted(saved[0].parent.iterdir())
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in saved[1:])
    rows = list(csv.DictReader(saved[0].read_text("utf-8").splitlines()))
    assert {row["format_version"] for row in rows} == {"1"}
    stored = [float(row["final_error_km"]) for row in rows]
    np.testing.assert_array_equal(stored, study.figures["final_error_km"])


def test_bad_input_names_the_way_out(study, tmp_path):
    for catalog in (fp.Catalog(), fp.synthetic_catalog(13)):
        with pytest.raises(fp.InputError, match=r"1 to 12.*--id"):
            fp.accuracy_study(catalog)
    with pytest.raises(fp.InputError, match="duration_s"):
        fp.accuracy_study(duration_s=-1)
    with pytest.raises(fp.InputError, match="choose from kepler"):
        study.table("keppler")
    (tmp_path / "file").touch()
    with pytest.raises(fp.InputError, match="another folder"):
        study.save(tmp_path / "file")


def test_command_prints_the_table_and_fills_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = ["accuracy", "--id", "20776", "--duration", "6h", "--start", "epoch"]
    ran = CliRunner().invoke(app, arguments)
    assert ran.exit_code == 0, ran.output
    assert "SKYNET 4C" in ran.stdout
    assert "STARLINK" not in ran.stdout
    assert {path.stem for path in (tmp_path / "accuracy").iterdir()} == {"accuracy", *PLOTS}

    refused = CliRunner().invoke(
        app, ["accuracy", "--out", "accuracy/accuracy.csv/below", "--out", "good"]
    )
    assert refused.exit_code == 2
    assert "no folder to write in" in refused.stderr


def test_real_element_sets_end_at_the_known_distances_from_sgp4(data):
    catalog = fp.load(data / "catalogs" / "celestrak_2024-11-01.csv")
    five = catalog.select(ids=[45534, 33773, 60382, 20776, 60423])
    five = five.with_properties(area_m2=[3.9, 0.7, 4, 10, 12], mass_kg=[260, 77, 260, 1250, 2000])
    found = runs(fp.accuracy_study(five, start="epoch"), experiment="sgp4", method="gauss-jackson")
    assert found["final_error_km"] == pytest.approx([247, 504, 106, 57, 27], abs=1)


def test_every_table_fits_80_columns_with_nothing_cut(study):
    text = study.table(PLOTS)
    assert max(map(len, text.splitlines())) <= 80
    assert all(setting in text for setting in study.figures["setting"])
