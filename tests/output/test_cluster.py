"""Two worker processes on loopback give the bits of one process."""

import functools
import os
import socket
import time

import dask
import distributed
import numpy as np
import psutil
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from typer.testing import CliRunner

import fastprop as fp
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import WorkerPool
from fastprop.cli import app

TIMES = [86400, 0, -3600]
GRID = fp.LobattoGrid(20_000, segments_per_orbit=4, nodes=5)


@pytest.fixture(scope="module")
def catalog(fleet):
    return fp.synthetic_catalog(1000) + fleet


def assert_same(store, result):
    xr.testing.assert_equal(xr.open_zarr(store).load(), result.to_xarray())


@pytest.mark.parametrize(
    ("call", "when"), [(fp.propagate, TIMES), (fp.propagate_grid, GRID)], ids=["times", "grid"]
)
def test_a_cluster_gives_the_bits_of_one_process(client, catalog, tmp_path, call, when):
    here, fractions = call(catalog, when), []
    there = call(catalog, when, client=client, progress=fractions.append)
    xr.testing.assert_identical(there.to_xarray(), here.to_xarray())
    assert len(fractions) > 2
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    for name in ("out.zarr", "out.npz"):
        report = fp.propagate_to(tmp_path / name, catalog, when, client=client)
        assert report.summary() == here.summary()
    assert_same(tmp_path / "out.zarr", here)
    assert_array_equal(np.load(tmp_path / "out.npz")["states"], here.states)


def test_no_objects_need_no_task(client):
    assert fp.propagate(fp.Catalog(), TIMES, client=client).states.shape == (0, 3, 6)


def test_the_command_takes_a_scheduler(client, tmp_path):
    run = ["propagate", "--synthetic", "600", "--duration", "1h", "--step", "1h"]
    run += ["--out", str(tmp_path / "out.zarr"), "--scheduler", client.scheduler.address]
    with distributed.get_task_stream(client) as stream:
        assert CliRunner().invoke(app, run).exit_code == 0
    assert stream.data
    assert_same(tmp_path / "out.zarr", fp.propagate(fp.synthetic_catalog(600), [0, 3600]))


def test_the_screen_command_takes_a_scheduler(client):
    run = ["screen", "--synthetic", "1500", "--duration", "6h", "--out", "-"]
    with distributed.get_task_stream(client) as stream:
        there = CliRunner().invoke(app, [*run, "--scheduler", client.scheduler.address]).stdout
    assert stream.data
    assert there.count("closest") > 10
    assert there == CliRunner().invoke(app, run).stdout


def test_an_interrupted_run_resumes_without_the_cluster(client, catalog, tmp_path):
    def interrupt(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.propagate_to(tmp_path / "out.zarr", catalog, GRID, client=client, progress=interrupt)
    fp.propagate_to(tmp_path / "out.zarr", catalog, GRID, resume=True)
    assert_same(tmp_path / "out.zarr", fp.propagate_grid(catalog, GRID))


def test_leaving_early_cancels_the_tasks_that_have_not_begun(client, tmp_path, wait_for):
    def task(folder, i):
        (folder / str(i)).touch()
        while i and not (folder / "go").exists():
            time.sleep(0.01)

    with WorkerPool(1) as pool:
        marking = functools.partial(task, tmp_path)
        results = dask_cluster.map_on(client, marking, range(50), pool, np.ones(50))
        next(results)
        results.close()
    wait_for(lambda: not any(client.processing().values()))
    time.sleep(0.2)  # for the workers to hear of it
    (tmp_path / "go").touch()
    assert client.submit(abs, -1).result() == 1
    assert len(list(tmp_path.glob("[0-9]*"))) <= 3


def test_a_tasks_error_reaches_the_caller(client):
    with WorkerPool(1) as pool, pytest.raises(fp.InputError, match="n is -1"):
        list(dask_cluster.map_on(client, fp.synthetic_catalog, [1, -1], pool, [1, 1]))


def test_a_worker_killed_partway_changes_nothing(client, tmp_path):
    catalog, times = fp.synthetic_catalog(3000), [0, 7 * 86400]
    victims = list(client.run(os.getpid).values())[:1]

    def kill(fraction):
        if victims:
            assert fraction < 0.5
            psutil.Process(victims.pop()).kill()

    fp.propagate_to(tmp_path / "out.zarr", catalog, times, client=client, progress=kill)
    assert not victims
    assert_same(tmp_path / "out.zarr", fp.propagate(catalog, times))


def test_a_cluster_without_workers_is_reported_and_so_is_its_loss(
    fleet, local_cluster, monkeypatch
):
    monkeypatch.setattr(dask_cluster, "_PATIENCE_S", 0.05)
    with (
        local_cluster(0) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        warned = []
        monkeypatch.setattr(
            dask_cluster, "warn", lambda text: (warned.append(text), client.close())
        )
        with pytest.raises(ConnectionError, match="scheduler was lost"):
            fp.propagate(fleet, [0], client=client)
        assert "has no workers" in warned[0]
        with pytest.raises(fp.InputError, match="client is closed"):
            fp.propagate(fleet, [0], client=client)


def test_what_is_no_client_or_no_scheduler_is_named(fleet):
    with pytest.raises(fp.InputError, match=r"give a dask\.distributed\.Client"):
        fp.propagate(fleet, [0], client=True)
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        run = CliRunner().invoke(app, ["propagate", "--duration", "0", "--scheduler", address])
    assert run.exit_code == 2
    assert f"--scheduler '{address}' cannot be reached" in run.stderr


@pytest.mark.parametrize("method", ["auto", "gauss-jackson"])
def test_screening_split_by_time_loses_and_doubles_nothing(client, catalog, method):
    twins = fp.Catalog.from_states(
        [[7000, 0, 0, 0, 6, 4.6]] * 2, catalog.epochs[0], ids=[90_001, 90_002]
    )
    docked = catalog + twins
    here, there = (fp.screen(docked, "3d", 50, method=method, client=c) for c in (None, client))
    assert len(here) > 1000
    assert there.staying_close == here.staying_close != ()
    for name in ("id1", "id2", "tca_s", "kind", "state1", "state2", "status", "end_s"):
        assert_array_equal(getattr(there, name), getattr(here, name))
