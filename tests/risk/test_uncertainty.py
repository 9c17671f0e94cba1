"""The uncertainty model for element sets: its formula, its covariances, its fit and its file."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from made_up_sets import element_set, noisy_history, steady_model
from sgp4.api import Satrec
from typer.testing import CliRunner

import fastprop as fp
from benchmarks import uncertainty
from fastprop.cli import app

DAY = 86400.0
STORED = Path(__file__).parents[1] / "stored" / "uncertainty_version_1" / "model.json"


def at_age(catalog, age_s):
    return fp.propagate(catalog, [age_s], start="epoch", method="sgp4").states[:, 0]


def axes_of(state):
    r, normal = state[:3], np.cross(state[:3], state[3:])
    return np.array([axis / np.linalg.norm(axis) for axis in (r, np.cross(normal, r), normal)])


def test_sigma_follows_the_stated_formula_before_and_after_the_epoch():
    coefficients = np.tile([[1.0, 2, 3, 4], [0.5, 0, 0, 0], [0.1, 1, 0, 0]], (7, 1, 1))
    model, sets = fp.UncertaintyModel(coefficients, [0] * 7), [element_set(1), element_set(2)]
    sigma = model.sigma_km(fp.Catalog.from_satrecs(sets), [2 * DAY, -2 * DAY])
    assert sigma == pytest.approx(np.tile([161**0.5, 0.5, 4.01**0.5], (2, 1)))


def test_each_kind_of_orbit_has_its_own_coefficients():
    orbits = [(15.8, 0), (15.3, 0), (14.6, 0), (13, 0), (2.006, 0.7), (2.006, 0), (1.003, 0)]
    sets = [element_set(id, rev_day=n, e=e) for id, (n, e) in enumerate(orbits)]
    coefficients = np.zeros((7, 3, 4))
    coefficients[:, :, 0] = np.arange(1, 8)[:, None]
    sigma = fp.UncertaintyModel(coefficients, [0] * 7).sigma_km(fp.Catalog.from_satrecs(sets), 0)
    assert sigma[:, 1].tolist() == [1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(("rev_day", "e", "bstar"), [(15.3, 0.001, 3e-4), (13, 0.08, -1e-3)])
def test_the_term_of_decay_is_how_far_bstar_moves_the_object(rev_day, e, bstar):
    sets = [element_set(1, 0, rev_day, bstar, e), element_set(2, 0, rev_day, 0, e)]
    leads = []
    for minutes in 1440 * (3 + np.arange(-4, 5) / 9 / rev_day):  # once round the orbit
        with_drag, without = (np.array(one.sgp4_tsince(minutes)[1]) for one in sets)
        leads.append(np.linalg.norm(with_drag - without))
    coefficients = np.tile([1e-6, 0, 0, 1], (7, 3, 1))
    sigma = fp.UncertaintyModel(coefficients, [0] * 7).sigma_km(fp.Catalog.from_satrecs(sets), "3d")
    assert sigma[0, 1] == pytest.approx(np.mean(leads), rel=0.02)


@pytest.mark.parametrize("e", [0.0, 0.6])
def test_an_error_in_track_has_the_velocity_of_an_object_that_is_early(e):
    catalog = fp.Catalog.from_satrecs([element_set(1, rev_day=3, e=e, angles=(1, 1, 1, 0.5))])
    state, later = at_age(catalog, 29 * DAY)[0], at_age(catalog, 29 * DAY + 0.1)[0]
    shift = ((later - state).reshape(2, 3) @ axes_of(state).T).ravel()
    covariance = steady_model(1e-3, 10, 1e-3).covariance_rtn(catalog, "29d", [state])[0]
    assert covariance[1] / covariance[1, 1] == pytest.approx(shift / shift[1], rel=0.01, abs=2e-4)
    assert covariance[1, 3] / covariance[1, 1] == pytest.approx(shift[3] / shift[1], rel=0.01)


def test_covariances_are_positive_definite_for_any_orbit_and_age():
    rng, catalog = np.random.default_rng(5), fp.synthetic_catalog(2000)
    ages_s = rng.choice([-1, 0, 1], 2000) * 10 ** rng.uniform(0, 7.5, 2000)
    covariances = fp.UncertaintyModel.built_in().covariance_rtn(catalog, ages_s, at_age(catalog, 0))
    assert np.array_equal(covariances, covariances.swapaxes(1, 2))
    assert np.isfinite(np.linalg.cholesky(covariances)).all()


def test_a_fit_finds_the_error_that_a_history_was_given():
    history = noisy_history(2.0, seed=1)
    model = fp.fit_uncertainty(history)
    for age in ("1d", "3d", "7d"):  # both sets of a pair err
        assert model.sigma_km(history[0], age)[0, 1] == pytest.approx(2 * 2**0.5, rel=0.1)
    assert np.flatnonzero(model.samples).tolist() == [3]
    assert np.array_equal(model.coefficients[:3], fp.UncertaintyModel.built_in().coefficients[:3])


def test_objects_that_manoeuvre_count_only_if_that_is_asked_for():
    history = noisy_history(1.0, seed=2) + noisy_history(1.0, seed=3, first_id=100, boost=0.01)
    quiet, all_ = (fp.fit_uncertainty(history, manoeuvring=flag) for flag in (False, True))
    assert quiet.sigma_km(history[0], "7d")[0, 1] == pytest.approx(2**0.5, rel=0.15)
    assert all_.sigma_km(history[0], "7d")[0, 1] > 50


def test_a_short_history_is_refused_and_a_thin_kind_of_orbit_is_named():
    thin = noisy_history(1.0, seed=4, objects=2, days=8, first_id=100, rev_day=15.3)
    with pytest.raises(fp.InputError, match="a fit needs 200"):
        fp.fit_uncertainty(thin)
    with pytest.warns(fp.InputWarning, match="perigee 400-550 km"):
        fp.fit_uncertainty(noisy_history(1.0, seed=4, objects=10) + thin)


def test_backtest_saves_the_model(tmp_path):
    noisy_history(2.0, seed=1, objects=20).to_pandas().to_csv(tmp_path / "h.csv", index=False)
    words = f"backtest {tmp_path}/h.csv --forces j2+drag --horizon 1d --cutoff 2024-10-05"
    run = CliRunner().invoke(app, [*words.split(), "--save-uncertainty", f"{tmp_path}/m.json"])
    assert run.exit_code == 0, run.output
    model = fp.UncertaintyModel.load(tmp_path / "m.json")
    assert model.coefficients[3, 1, 0] == pytest.approx(2 * 2**0.5, rel=0.15)
    assert model.table() in run.stdout


@pytest.mark.parametrize("days", [1, 3, 7])
def test_the_built_in_interval_holds_on_a_history_that_it_was_not_fitted_to(data, days):
    """Scored by the sgp4 package alone, on all the objects, whether they manoeuvre or not."""
    lines = gzip.decompress((data / "histories/bright_2026-03.3le.gz").read_bytes()).decode()
    lines, by_object = [line for line in lines.splitlines() if line[:2] in ("1 ", "2 ")], {}
    for satrec in map(Satrec.twoline2rv, lines[::2], lines[1::2]):
        by_object.setdefault(satrec.satnum, []).append(satrec)
    used, ages_days, errors = [], [], []
    for sets in by_object.values():
        epochs = np.array([one.jdsatepoch + one.jdsatepochF for one in sets])
        for k in range(0, len(sets), 10):
            later = abs(epochs - epochs[k] - days).argmin()
            if abs((age := epochs[later] - epochs[k]) - days) < 0.5:
                truth = np.ravel(sets[later].sgp4_tsince(0)[1:])
                errors.append(axes_of(truth)[1] @ (sets[k].sgp4_tsince(age * 1440)[1] - truth[:3]))
                used.append(sets[k])
                ages_days.append(age)
    model, catalog = fp.UncertaintyModel.built_in(), fp.Catalog.from_satrecs(used)
    sigma = model.sigma_km(catalog, DAY * np.array(ages_days))[:, 1]
    assert len(errors) > 1000
    assert 0.8 <= np.mean(np.abs(errors) <= 1.645 * sigma) <= 0.98


def test_the_script_reproduces_the_built_in_model(data):
    assert "bright_2026-03" not in uncertainty.FITTED_TO
    histories = (uncertainty.misses_in(data / "histories", name) for name in uncertainty.FITTED_TO)
    with pytest.warns(fp.InputWarning, match="eccentric"):
        fitted = uncertainty.model_of(histories)
    catalog, built_in = fp.synthetic_catalog(500), fp.UncertaintyModel.built_in()
    assert fitted.sigma_km(catalog, "3d") == pytest.approx(built_in.sigma_km(catalog, "3d"), 0.05)


def test_a_model_survives_its_file_and_a_pickle(tmp_path):
    model = fp.UncertaintyModel(np.random.default_rng(6).uniform(0.1, 9, (7, 3, 4)), np.arange(7))
    model.save(tmp_path / "m.json")
    for copy in (fp.UncertaintyModel.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(model))):
        assert np.array_equal(copy.coefficients, model.coefficients)
        assert copy.samples.tolist() == list(range(7))


def test_a_file_of_version_1_opens():
    model = fp.UncertaintyModel.load(STORED)
    assert model.coefficients.ravel().tolist() == [k / 8 for k in range(1, 85)]
    assert model.samples.tolist() == [0, 200, 400, 600, 800, 1000, 1200]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "Upgrade fastprop"),
        ("uncertainty model", "result", "is no uncertainty model"),
        ('"km": 0.125', '"km": 0', "perigee under 400 km, radial, km is 0"),
        ('"km": 0.125', '"km": NaN', "km is nan"),
        ('"km": 0.125', '"km": "0.125"', "give a finite number"),
        ('"km": 0.125', '"km": 1' + "0" * 5000, "km is inf"),
        ('"km": 0.125', '"km": 0.125, "km": 1', "'km' twice"),
        ('"km": 0.125', '"m": 125', "unknown key 'm'"),
        ('"km": 0.125,', "", "lacks 'km'"),
        ('"km": 0.125,', '"km": 0.125', "line 9: this is not JSON"),
        ('"km": 0.125', '"km": ' + "[" * 100_000, "is no uncertainty model"),
    ],
    ids=range(11),
)
def test_a_damaged_file_is_named(tmp_path, old, new, message):
    (tmp_path / "m.json").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(fp.InputError, match=message):
        fp.UncertaintyModel.load(tmp_path / "m.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_opens(tmp_path, encoding):
    text = json.dumps(json.loads(STORED.read_text()), sort_keys=True, indent="\t")
    (tmp_path / "m.json").write_text(text, encoding, newline="\r\n")
    expected = fp.UncertaintyModel.load(STORED).coefficients
    assert np.array_equal(fp.UncertaintyModel.load(tmp_path / "m.json").coefficients, expected)


def test_a_mutated_file_gives_a_model_or_a_clear_error(tmp_path):
    rng, refused = np.random.default_rng(7), 0
    for _ in range(300):
        content = bytearray(STORED.read_bytes())
        at = rng.integers(len(content))
        content[at : at + rng.integers(30)] = rng.bytes(rng.integers(3))
        (tmp_path / "m.json").write_bytes(content)
        try:
            assert np.isfinite(fp.UncertaintyModel.load(tmp_path / "m.json").coefficients).all()
        except fp.InputError:
            refused += 1
    assert refused > 200


def test_bad_arguments_are_named():
    model, sets = fp.UncertaintyModel.built_in(), fp.synthetic_catalog(3)
    state = fp.Catalog.from_states([[7000, 0, 0, 0, 7.5, 0]], ids=[8])
    for call, message in (
        (lambda: model.sigma_km(state, "1d"), "object 8 is no element set"),
        (lambda: model.sigma_km(sets, [1, 2]), "age_s has 2 values"),
        (lambda: model.sigma_km(sets, "2024-11-01"), "age_s is '2024-11-01'"),
        (lambda: model.sigma_km(sets, np.nan), "age_s"),
        (lambda: model.covariance_rtn(sets, 0, np.ones((2, 6))), r"give \(3, 6\)"),
        (lambda: model.covariance_rtn(sets, 0, np.full((3, 6), np.nan)), "no orbit"),
        (lambda: fp.UncertaintyModel(-model.coefficients, model.samples), "coefficients"),
    ):
        with pytest.raises(fp.InputError, match=message):
            call()
