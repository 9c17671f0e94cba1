"""A saved catalog is read back exactly, by this release and by later ones."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import fastprop as fp
from fastprop._catalog.catalog import columns_of
from fastprop.cli import app

sys.path.append(str(Path(__file__).parents[1] / "engine"))
from made_up_forecasts import of_every_kind

STORED = Path(__file__).parents[1] / "stored" / "catalog_version_1"
TIMES_S = [0, 900.0, 7200.0]


@pytest.fixture(scope="module")
def ahead(tmp_path_factory):
    return of_every_kind(tmp_path_factory.mktemp("forecast"))


def contents(catalog):
    columns = columns_of(catalog).by_name()
    return {
        name: repr(column.tolist()) if column.dtype == object else (column.dtype, column.tobytes())
        for name, column in columns.items()
    }


def test_a_catalog_comes_back_exactly(ahead, tmp_path):
    for catalog in (ahead, ahead[:1], ahead[3:], fp.example_catalog(), fp.Catalog()):
        catalog.save(tmp_path / "saved.npz")
        assert contents(fp.load(tmp_path / "saved.npz")) == contents(catalog)
    ahead.save(tmp_path / "saved.npz")
    before, after = (
        fp.propagate(x, TIMES_S, covariance=True) for x in (ahead, fp.load(tmp_path / "saved.npz"))
    )
    assert np.array_equal(before.states, after.states)
    assert np.array_equal(before.covariance, after.covariance)
    assert before.settings == after.settings


def test_the_stored_file_and_pickle_give_what_they_gave():
    expected = fp.open_result(STORED / "states.npz")
    for catalog in (
        fp.load(STORED / "ahead.npz"),
        pickle.loads((STORED / "ahead.pickle").read_bytes()),
    ):
        out = fp.propagate(catalog, expected.times_s, covariance=True)
        assert catalog.behaviour.tolist() == ["station-keeping", *["manoeuvring"] * 2, "", ""]
        np.testing.assert_allclose(out.states, expected.states, rtol=0, atol=1e-4)
        np.testing.assert_allclose(out.covariance, expected.covariance, rtol=1e-3, atol=1e-6)


def rewritten(path, name, change):
    with np.load(STORED / "ahead.npz") as archive:
        arrays = dict(archive)
    arrays[name] = change(arrays[name])
    np.savez(path, **{key: array for key, array in arrays.items() if array is not None})
    return path


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("format_version", lambda x: x + 1, "version 2.*Upgrade"),
        ("kinds", lambda x: x + 1, "damaged"),
        ("forecasts.rows", lambda x: None, "damaged"),
        ("forecasts.step_s", lambda x: 0 * x, "damaged"),
        ("forecasts.spline_s.sizes", lambda x: x[::-1], "damaged"),
        ("forecasts.sigmas", lambda x: x * np.nan, "damaged"),
        ("tables.nodes", lambda x: x + 50, "damaged"),
        ("tables.offsets", lambda x: x * 2, "damaged"),
        ("burns.rows", lambda x: x + 9, "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, name, change, message):
    with pytest.raises(fp.InputError, match=message):
        fp.load(rewritten(tmp_path / "bad.npz", name, change))


def test_other_ways_out_and_in_say_what_they_cannot_do(ahead, tmp_path):
    with pytest.raises(fp.InputError, match=r"end it in one of .*\.npz"):
        ahead.save(tmp_path / "ahead.txt")
    with pytest.raises(fp.InputError, match=r"fp\.load"):
        fp.open_result(STORED / "ahead.npz")
    with pytest.warns(fp.InputWarning, match="only the element sets or states behind it"):
        fp.load(ahead[:2].to_pandas())


def test_info_counts_the_behaviours():
    run = CliRunner().invoke(app, ["info", str(STORED / "ahead.npz")])
    assert "2 forecasts" in run.output
    assert "1 station-keeping, 2 manoeuvring" in run.output
