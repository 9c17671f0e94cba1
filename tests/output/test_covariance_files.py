"""Results that hold a covariance, in every format."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from oem import OrbitEphemerisMessage
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
STORED = Path(__file__).parents[1] / "stored" / "covariance"
P = np.diag([4e-4, 1e-2, 9e-4, 1e-8, 4e-10, 9e-10])
P[1, 3] = P[3, 1] = -9e-6
TIMES = np.arange(12) * 60.0
EPOCH = "2024-11-01T00:00:00Z"


def mixed():
    states = [[7000, 0, 0, 0, 4.7, 5.99], [0, 7100, 0, -4.6, 0, 5.9]]
    given = fp.Catalog.from_states(states, EPOCH, "teme", covariance=[P, P * np.nan], ids=[1, 2])
    return given + fp.example_catalog()[0]


@pytest.fixture(scope="module")
def out():
    return fp.propagate(mixed(), TIMES, start=EPOCH, covariance=True)


def assert_near(found, expected, tolerance):
    sigmas = np.sqrt(np.einsum("...ii->...i", expected))
    assert abs((found - expected) / sigmas[..., None] / sigmas[..., None, :]).max() < tolerance


@pytest.mark.parametrize("name", ["out.npz", "out.zarr", "out.csv"])
@pytest.mark.parametrize("streamed", [False, True])
def test_a_result_opens_as_it_was_saved(out, name, streamed, tmp_path):
    if streamed:
        fp.propagate_to(tmp_path / name, mixed(), TIMES, start=EPOCH, covariance=True)
    else:
        out.save(tmp_path / name)
    back = fp.open_result(tmp_path / name)
    np.testing.assert_array_equal(back.covariance, out.covariance)
    assert back.covariance_source.tolist() == ["given", "none", "assumed"]


@pytest.mark.parametrize("frame", ["teme", "itrf", "inertial", "eme2000"])
@pytest.mark.parametrize("name", ["out.npz", "out.oem", "out.csv"])
def test_a_saved_result_loads_as_ephemerides_with_their_sources(frame, name, tmp_path):
    options = {"start": EPOCH, "covariance": True}
    fp.propagate_to(tmp_path / name, mixed(), TIMES, frame=frame, **options)
    cat = fp.load(tmp_path / name, as_ephemeris=name.endswith("csv"))
    found = fp.propagate(cat, [0, 90], method="auto", frame="gcrf", **options)
    expected = fp.propagate(mixed(), [0, 90], frame="gcrf", **options)
    assert found.covariance_source.tolist() == ["given", "none", "assumed"]
    assert_near(found.covariance[0], expected.covariance[0], 1e-3)
    assert_near(found.covariance[2, 0], expected.covariance[2, 0], 1e-6)


def test_only_a_file_with_a_covariance_has_the_new_version(out, tmp_path):
    for result, version in ((out, 2), (fp.propagate(mixed(), TIMES), 1)):
        for name in ("a.npz", "a.csv", "a.oem", "a.zarr"):
            result.save(tmp_path / name)
        table, dataset = pd.read_csv(tmp_path / "a.csv"), xarray.open_zarr(tmp_path / "a.zarr")
        with np.load(tmp_path / "a.npz") as archive:
            assert (archive["format_version"], "covariance" in archive) == (version, version == 2)
        assert (dataset.format_version, "covariance" in dataset) == (version, version == 2)
        assert (set(table.format_version), "cx_x_km2" in table) == ({version}, version == 2)
        assert f"format_version {version}" in (tmp_path / "a.oem").read_text()
        assert list(table.columns[:-1]) == list(result.to_pandas().columns)


def test_tables_name_each_term(out):
    assert out.to_pandas().cx_dot_y_km2_s[0] == pytest.approx(P[3, 1])
    dataset = out.to_xarray()
    assert dataset.covariance.sel(component="vx", other_component="y")[0, 0] == pytest.approx(-9e-6)


def test_another_reader_takes_a_conforming_oem_with_a_burn(tmp_path):
    cat = mixed()[0].with_manoeuvres(fp.Manoeuvre(1, "2024-11-01T00:05:30Z", (0, 30, 0)))
    fp.propagate(cat, TIMES, covariance=True).save(tmp_path / "a.oem", conforming=True)
    read = OrbitEphemerisMessage.open(tmp_path / "a.oem").covariances
    expected = fp.propagate(cat, TIMES, frame="gcrf", covariance=True).covariance[0]
    assert {one.frame for one in read} == {"GCRF"}
    assert_near(np.array([one.matrix for one in read]), expected, 1e-10)


def test_a_cluster_gives_the_same(out, client):
    shared = fp.propagate(mixed(), TIMES, start=EPOCH, covariance=True, client=client)
    np.testing.assert_array_equal(shared.covariance, out.covariance)


def test_a_run_is_not_resumed_with_other_covariances(tmp_path):
    fp.propagate_to(tmp_path / "a.zarr", mixed(), TIMES, covariance=True)
    with pytest.raises(fp.InputError, match="differs in its covariance"):
        fp.propagate_to(
            tmp_path / "a.zarr", mixed().with_covariance(P), TIMES, covariance=True, resume=True
        )


def test_a_damaged_covariance_is_refused(out, tmp_path):
    out.save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as archive:
        np.savez(tmp_path / "b.npz", **{**archive, "covariance": out.covariance[..., :3]})
    for read in (fp.open_result, fp.load):
        with pytest.raises(fp.InputError, match=r"damaged \(covariance"):
            read(tmp_path / "b.npz")


def test_a_store_that_lost_a_chunk_of_covariances_is_refused(out, tmp_path):
    out.save(tmp_path / "a.zarr")
    (tmp_path / "a.zarr/covariance/c/0/0/0/0").unlink()
    with pytest.raises(fp.InputError, match=r"damaged \(covariance"):
        fp.open_result(tmp_path / "a.zarr")


def test_the_command_line(tmp_path):
    cat = mixed()[0].with_properties(ballistic_m2_kg=1)
    cat.to_pandas().to_csv(tmp_path / "in.csv", index=False)
    command = ["propagate", str(tmp_path / "in.csv"), "--duration", "1d", "--covariance"]
    more = ["--step", "1d", "--drag-uncertainty", "0.2", "-o", str(tmp_path / "a.npz")]
    result = CliRunner().invoke(app, [*command, *more])
    assert "1 given" in result.stderr
    expected = fp.propagate(cat.with_covariance(drag_uncertainty=0.2), [86400], covariance=True)
    assert_near(fp.open_result(tmp_path / "a.npz").covariance[:, 1:], expected.covariance, 1e-5)
    refused = CliRunner().invoke(app, [*command, "--lobatto"])
    assert "not given on a Lobatto grid" in f"{refused.stderr}{refused.exception}"


@pytest.mark.parametrize("name", ["steps.npz", "steps.zarr.zip", "steps.csv", "steps.pickle"])
def test_stored_results_open(name):
    path = STORED / name
    result = pickle.loads(path.read_bytes()) if "pickle" in name else fp.open_result(path)
    assert result.covariance_source.tolist() == ["given", "none", "assumed"]
    assert result.covariance.shape == (3, 2, 6, 6)
    assert_near(result.covariance[0, 0], P, 1e-10)


def test_stored_catalogs_open():
    pickled = pickle.loads((STORED / "catalog.pickle").read_bytes())
    assert pickled.drag_uncertainty.tolist() == [0.2] * 3
    for cat in (pickled, fp.load(STORED / "steps.oem")):
        assert_near(cat.covariance[0], P, 1e-10)
        assert not cat.has_covariance[1]
