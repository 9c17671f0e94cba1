"""What .npz, Zarr and xarray hold."""

import json
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import fastprop as fp
from fastprop._trajectories import partition

TIMES = [3600.0, 0.0, -600.0, 60.5, 60.5]
GRID = fp.LobattoGrid(5000, segments_per_orbit=4, nodes=5)
COLUMNS = ("states", "times_s", "ids", "names", "designators", "status", "end_s", "force_calls")


def result_of(catalog, when, **options):
    call = fp.propagate_grid if isinstance(when, fp.LobattoGrid) else fp.propagate
    return call(catalog, when, **options)


def read(path):
    if path.suffix == ".npz":
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)
    dataset = xr.open_dataset(path, engine="zarr")
    return {name: array.values for name, array in dataset.variables.items()} | dataset.attrs


def assert_holds(stored, result):
    for name in (*COLUMNS, "start", *["offsets"] * hasattr(result, "offsets")):
        assert_array_equal(stored[name], getattr(result, name), err_msg=name)
    assert (stored["frame"], stored["format_version"]) == (result.frame, 1)
    assert json.loads(str(stored["settings"])) == result.settings


@pytest.mark.parametrize("name", ["out.npz", "out.zarr"])
@pytest.mark.parametrize("when", [TIMES, GRID, []], ids=["times", "grid", "no times"])
def test_a_saved_result_reads_back_exactly(fleet, tmp_path, name, when):
    result = result_of(fleet, when)
    result.save(tmp_path / name)
    assert_holds(read(tmp_path / name), result)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["out.npz", "out.zarr"])
@pytest.mark.parametrize("when", [TIMES, GRID], ids=["times", "grid"])
@pytest.mark.parametrize("part_bytes", [1, 2500])
def test_streaming_in_parts_writes_the_same_bits(
    fleet, tmp_path, monkeypatch, name, when, part_bytes
):
    monkeypatch.setattr(partition, "_PART_BYTES", part_bytes)
    catalog = fleet + fp.synthetic_catalog(7)
    report, result = fp.propagate_to(tmp_path / name, catalog, when), result_of(catalog, when)
    assert_holds(read(tmp_path / name), result)
    assert report.summary() == result.summary()


@pytest.mark.parametrize("name", ["out.npz", "out.zarr"])
@pytest.mark.parametrize("when", [TIMES, [], GRID], ids=["times", "no times", "grid"])
@pytest.mark.parametrize("count", [0, 2])
def test_small_runs_stream_with_each_objects_own_start(tmp_path, name, when, count):
    states, epochs = [[7000, 0, 0, 0, 7.6, 0]] * 2, ["2020-01-01", "2021-06-01T01:02:03.5"]
    catalog = fp.Catalog.from_states(states, epochs)[:count]
    fp.propagate_to(tmp_path / name, catalog, when, start="epoch")
    assert_holds(read(tmp_path / name), result_of(catalog, when, start="epoch"))


@pytest.mark.parametrize("when", [TIMES, GRID], ids=["times", "grid"])
def test_to_xarray_gives_what_xarray_reads_from_zarr(fleet, tmp_path, when):
    result = result_of(fleet, when)
    result.save(tmp_path / "out.zarr")
    xr.testing.assert_identical(result.to_xarray(), xr.open_zarr(tmp_path / "out.zarr").load())
    assert np.shares_memory(result.to_xarray().states.values, result.states)


def test_xarray_selects_by_id_date_and_component(fleet):
    result = fp.propagate(fleet, [0, 60, 3600])
    dataset = result.to_xarray()
    assert dataset.states.dims == ("object", "time", "component")
    chosen = dataset.states.sel(object=11, time="2024-11-01T00:01:00", component="vy")
    assert (chosen.item(), chosen.names.item()) == (result.states[1, 1, 4], "KESTREL")
    meanings = dataset.status.flag_meanings.split()
    assert meanings[dataset.status.sel(object=23).item()] == "reentered"


@pytest.mark.parametrize(
    ("module", "call"),
    [("zarr", lambda out, path: out.save(path)), ("xarray", lambda out, _: out.to_xarray())],
)
def test_a_missing_extra_is_named(fleet, tmp_path, monkeypatch, module, call):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(fp.InputError, match=f'"{module}" extra'):
        call(fp.propagate(fleet, [0]), tmp_path / "out.zarr")
