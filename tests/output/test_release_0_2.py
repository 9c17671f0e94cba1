"""What release 0.2 stored opens whole. `release_samples.py` wrote it; never change the files."""

import csv
import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from release_samples import COVARIANCE, FLIGHTS, RATE, circle, facts, flown

import fastprop as fp

STORED = Path(__file__).parents[1] / "stored" / "release_0.2"
RECORD = json.loads(gzip.decompress((STORED / "facts.json.gz").read_bytes()))
THINGS = RECORD["things"]
pytestmark = pytest.mark.filterwarnings("ignore::fastprop.InputWarning")


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def rows_of(name):
    return list(csv.DictReader((STORED / name).read_text().splitlines()))


def assert_holds(now, then, place=""):
    """All that the release gave is still there. A later one may add attributes."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key], f"{place}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for pair in zip(now, then, strict=True):
            assert_holds(*pair, place)
    elif isinstance(then, float):
        floor = 1e-30 if "density" in place else 1e-12 if "covariance" in place else 1e-8
        assert now == pytest.approx(then, rel=1e-9, abs=floor, nan_ok=True), place
    else:
        assert now == then, place


@pytest.mark.parametrize("name", THINGS)
def test_a_pickle_keeps_every_attribute(name):
    thing = unpickled(name)
    assert_holds(facts(thing), THINGS[name])
    assert_holds(facts(pickle.loads(pickle.dumps(thing))), THINGS[name])


@pytest.mark.parametrize("name", FLIGHTS)
def test_a_pickled_catalog_flies_as_it_did(name):
    now, then = flown(unpickled(name), FLIGHTS[name]), RECORD["flights"][name]
    assert np.isfinite(now.states).all()
    assert_allclose(now.states, then["states"], rtol=0, atol=1e-5)
    if then["covariance"]:
        assert_allclose(now.covariance, then["covariance"], rtol=1e-4, atol=1e-11)


def test_a_pickled_fit_can_be_screened_and_given_a_covariance():
    fitted = unpickled("catalog_fitted") + unpickled("catalog_covariance")
    assert flown(fitted, {"covariance": True}).covariance.shape == (3, 3, 6, 6)
    assert len(fp.screen(fitted, 600, 1e5, probability=True).pc) >= 3


def test_pickled_forces_still_act():
    ring = unpickled("catalog_covariance").with_properties(ballistic_m2_kg=0.01)
    for forces in unpickled("settings"):
        if isinstance(forces, fp.Forces):
            assert_allclose(
                fp.propagate(ring, [60], forces=forces).states[0, 0], circle(60), atol=0.1
            )


@pytest.mark.parametrize(
    ("file", "name", "not_in_it"),
    [
        ("states.npz", "trajectories", ""),
        ("states.zarr.zip", "trajectories", ""),
        ("states.csv", "trajectories", "settings designators force_calls elements"),
        ("grid.npz", "grid", ""),
        ("ephemeris.npz", "ephemeris", ""),
        ("conjunctions.json", "conjunctions", "designators force_calls"),
    ],
)
def test_a_saved_result_keeps_every_attribute(file, name, not_in_it):
    then = {key: value for key, value in THINGS[name].items() if key not in not_in_it.split()}
    now = facts(fp.open_result(STORED / file))
    order = np.argsort(now["ids"])  # a screening's file does not hold the order of the objects
    for key in ("ids", "names", "status", "end_s", "end_times"):
        now[key] = [now[key][k] for k in order]
    if "tca" in then:  # and has its times to a microsecond
        then["tca"] = [f"{date[:-3]}000" for date in then["tca"]]
        then |= {key: np.round(then[key], 6).tolist() for key in ("tca_s", "age1_s", "age2_s")}
    assert_holds(now, then)


@pytest.mark.parametrize("file", ["states.npz", "states.zarr.zip", "states.csv", "states.oem"])
def test_saved_states_load_as_an_ephemeris_with_covariances(file):
    now = flown(fp.load(STORED / file, as_ephemeris=True).select(1), {"covariance": True})
    assert_allclose(now.states[0], THINGS["trajectories"]["states"][0], rtol=0, atol=1e-8)
    assert_allclose(now.covariance[0], THINGS["trajectories"]["covariance"][0], atol=1e-10)
    assert_allclose(now.covariance[0, 0], COVARIANCE, atol=1e-10)


def test_an_ephemeris_keeps_its_segments():
    for ephemeris in (unpickled("ephemeris"), fp.Ephemeris.load(STORED / "ephemeris.npz")):
        assert_allclose(ephemeris.at([123.0]).states[0, 0], circle(123), rtol=0, atol=1e-6)
    assert fp.load(STORED / "ephemeris.npz").period_s == pytest.approx([2 * np.pi / RATE])


@pytest.mark.parametrize("file", ["event.cdm", "event.xml"])
def test_a_cdm_gives_its_event(file):
    now, then = fp.load_cdm(STORED / file), THINGS["conjunctions"]
    for name in ("id1", "id2", "miss_km", "pc", "radius_m", "state1", "state2", "covariance1"):
        assert_allclose(getattr(now, name), then[name][:1], rtol=1e-6, atol=1e-9, err_msg=name)


def test_an_uncertainty_model_keeps_its_coefficients():
    assert_holds(facts(fp.UncertaintyModel.load(STORED / "model.json")), THINGS["model"])


@pytest.mark.parametrize("name", ["conjunctions", "backtest"])
def test_a_pickled_result_saves_the_tables_that_it_did(name, tmp_path):
    unpickled(name).save(tmp_path / f"{name}.csv")
    for path in STORED.glob(f"{name}*.csv"):
        then, now = rows_of(path.name), rows_of(tmp_path / path.name)
        assert len(now) == len(then) > 0
        for key in then[0].keys() - {"format_version"}:
            assert_holds(*([number_or_text(row[key]) for row in rows] for rows in (now, then)), key)


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def test_the_list_of_reentries_and_the_residuals_keep_their_columns(command, tmp_path):
    (tmp_path / "low.csv").write_text(
        "id,epoch,frame,x,y,z,vx,vy,vz\n23,2024-11-01T00:00:00,gcrf,6700,0,0,0,7.5,0\n"
    )
    command("propagate low.csv --duration 1h --step 1h --reentries reentries.csv")
    command("propagate --id 20776 --duration 1d --step 1d --fit --fit-residuals residuals.csv")
    for name, key in (("reentries.csv", "end_s"), ("residuals.csv", "residual_km")):
        (then,), (now,) = rows_of(name), rows_of(tmp_path / name)
        assert then.keys() <= now.keys()
        assert (now["id"], float(now[key])) == (then["id"], pytest.approx(float(then[key]), 0.01))
