import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import fastprop as fp

STORED = Path(__file__).parents[1] / "stored" / "version_1"
GRID = fp.LobattoGrid(3600, 4, 3)


@pytest.mark.parametrize("extension", ["npz", "zarr"])
@pytest.mark.parametrize("when", [[60, 0, 3600], GRID, []])
def test_saved_arrays_come_back_exactly(fleet, tmp_path, extension, when):
    run = {"method": "kepler", "start": "epoch" if when is GRID else None}
    out = (fp.propagate_grid if when is GRID else fp.propagate)(fleet, when, **run)
    out.save(tmp_path / f"out.{extension}")
    again = fp.open_result(tmp_path / f"out.{extension}")
    assert type(again) is type(out)
    for name in ["start", *(name for name in vars(out) if not name.startswith("_"))]:
        assert_array_equal(getattr(again, name), getattr(out, name), name)
    assert again.summary() == out.summary()


@pytest.mark.parametrize("kind", ["steps", "grid"])
@pytest.mark.parametrize("extension", ["npz", "zarr.zip"])
def test_stored_arrays_convert_to_the_stored_csv(kind, extension, tmp_path):
    out = fp.open_result(STORED / f"{kind}.{extension}")
    out.save(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == (STORED / f"{kind}.csv").read_bytes()
    assert_allclose(fp.plot.altitude(out).lines[0].get_ydata(), 7000 - 6378.137)
    pyplot.close("all")


def test_a_stored_ephemeris_and_csv_open():
    expected = fp.open_result(STORED / "steps.npz")
    for out in (
        fp.open_result(STORED / "ephemeris.npz").at(expected.times_s),
        fp.open_result(STORED / "steps.csv"),
    ):
        assert_allclose(out.states, expected.states, rtol=0, atol=1e-6)
        for name in ("ids", "names", "status", "end_s", "times", "frame"):
            assert_array_equal(getattr(out, name), getattr(expected, name))


def test_csv_comes_back_with_each_start_and_without_a_model(tmp_path):
    epochs, names = ["2024-11-01", "2024-11-02T00:00:00.000000007"], ['=A,"B"', "Ø\nC"]
    catalog = fp.Catalog.from_elements(
        7000, 0, 50, 0, 0, true_anomaly_deg=0, epoch=epochs, ids=[5, 5], names=names
    )
    fp.propagate_to(tmp_path / "a.csv", catalog, [600.5, -60], start="epoch", method="kepler")
    out = fp.open_result(tmp_path / "a.csv")
    assert_array_equal(out.start, catalog.epochs)
    assert out.names.tolist() == names
    assert "model    unknown" in out.summary()
    out.save(tmp_path / "b.npz")
    fp.open_result(tmp_path / "b.npz").save(tmp_path / "c.csv")
    assert (tmp_path / "c.csv").read_bytes() == (tmp_path / "a.csv").read_bytes()


def test_what_auto_chose_is_not_guessed(tmp_path):
    fp.propagate_to(tmp_path / "out.npz", fp.example_catalog(), [0], method="auto")
    assert "model    sgp4" in fp.open_result(tmp_path / "out.npz").summary()
    with np.load(tmp_path / "out.npz") as archive:
        arrays = dict(archive)
    settings = json.loads(str(arrays["settings"]))
    del settings["model"]  # as in the files of release 0.2
    np.savez(tmp_path / "old.npz", **arrays | {"settings": json.dumps(settings)})
    assert "model    auto, j2+drag" in fp.open_result(tmp_path / "old.npz").summary()


def test_the_stored_screening_is_saved_again_as_it_was(tmp_path):
    hits = fp.open_result(STORED / "conjunctions.json")
    for name in ("conjunctions.json", "conjunctions.csv"):
        hits.save(tmp_path / name)
    assert len(list(tmp_path.iterdir())) == 4
    for path in tmp_path.iterdir():
        assert path.read_text() == (STORED / path.name).read_text()
    assert fp.plot.conjunctions(hits).collections
    pyplot.close("all")


@pytest.mark.parametrize("threshold_km", [100, 1e-3])
def test_a_screening_keeps_its_count_but_only_the_objects_that_it_names(tmp_path, threshold_km):
    hits = fp.screen(fp.synthetic_catalog(300), "1h", threshold_km, method="sgp4")
    hits.save(tmp_path / "hits.json")
    again = fp.open_result(tmp_path / "hits.json")
    assert again.ids.tolist() == sorted({*hits.id1, *hits.id2})
    assert (again.object_count, repr(again)) == (300, repr(hits))
    assert "objects  300" in again.summary()
    assert again.frame == ("teme" if len(hits) else "unknown")
    assert_allclose(again.miss_km, hits.miss_km, rtol=0, atol=1e-8)
    again.save(tmp_path / "hits.csv")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("grid.csv", "settings of its grid"),
        ("conjunctions.csv", "save the screening as .json"),
        ("steps.oem", "use fp.load"),
        ("absent.npz", "cannot be read"),
        ("", "no finished Zarr store"),
    ],
)
def test_other_files_get_a_way_out(name, message):
    with pytest.raises(fp.InputError, match=message):
        fp.open_result(STORED / name)


def test_foreign_arrays_are_refused(tmp_path):
    np.savez(tmp_path / "other.npz", states=np.zeros(6))
    zarr.open_group(tmp_path / "other.zarr", mode="w")
    (tmp_path / "other.json").write_text("{}")
    for path in tmp_path.iterdir():
        with pytest.raises(fp.InputError, match="no result that fastprop can open"):
            fp.open_result(path)


def test_newer_files_ask_for_an_upgrade(tmp_path):
    with np.load(STORED / "steps.npz") as archive:
        np.savez(tmp_path / "new.npz", **{**archive, "format_version": 99})
    whole = json.loads((STORED / "conjunctions.json").read_text())
    (tmp_path / "new.json").write_text(json.dumps(whole | {"format_version": 99}))
    (tmp_path / "new.csv").write_text((STORED / "steps.csv").read_text().replace(",1\n", ",99\n"))
    shutil.unpack_archive(STORED / "steps.zarr.zip", tmp_path / "new.zarr")
    zarr.open_group(tmp_path / "new.zarr", mode="r+").attrs["format_version"] = 99
    for path in tmp_path.iterdir():
        with pytest.raises(fp.InputError, match=r"version 99.* Upgrade"):
            fp.open_result(path)


@pytest.mark.parametrize("name", ["states", "ids", "status", "times_s", "start_tai_ns"])
def test_a_lost_chunk_of_a_store_is_noticed(tmp_path, name):
    shutil.unpack_archive(STORED / "steps.zarr.zip", tmp_path)
    for path in (tmp_path / name).rglob("*"):
        if path.is_file() and path.name != "zarr.json":
            path.unlink()
    with pytest.raises(fp.InputError, match="is damaged"):
        fp.open_result(tmp_path)


@settings(max_examples=60)
@given(
    name=st.sampled_from(["grid.npz", "conjunctions.json", "steps.zarr.zip"]),
    share=st.floats(0, 0.99),
)
def test_a_file_that_is_cut_short_is_an_input_error(tmp_path_factory, name, share):
    whole, path = (STORED / name).read_bytes(), tmp_path_factory.getbasetemp() / "cut"
    path.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(fp.InputError, match=r"is damaged|no result"):
        fp.open_result(path)


def test_csv_that_lacks_a_line_is_refused(tmp_path):
    lines = (STORED / "steps.csv").read_text().splitlines(keepends=True)
    (tmp_path / "cut.csv").write_text("".join(lines[:-1]))
    with pytest.raises(fp.InputError, match="lines were lost"):
        fp.open_result(tmp_path / "cut.csv")
