"""An older file survives whatever stops a run, and no partial one looks whole."""

import os
import signal
import sys
import tracemalloc

import numpy as np
import pytest

import fastprop as fp
from fastprop._io.write import atomic
from fastprop._trajectories import partition

NAMES = ["out.npz", "out.csv", "out.oem", "out.zarr"]
LONG_RUN = ["propagate", "--synthetic", 3000, "--duration", "30d", "--step", "1d", "--threads", 1]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
pytestmark = pytest.mark.filterwarnings("ignore:.*only one in a file")


def contents(path):
    return {file: file.read_bytes() for file in [path, *path.rglob("*")] if file.is_file()}


@pytest.mark.parametrize("name", NAMES)
def test_an_interrupt_keeps_the_older_output_and_success_replaces_it(
    fleet, tmp_path, monkeypatch, name
):
    def interrupt(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    path = tmp_path / name
    fp.propagate_to(path, fleet, [0])
    older = contents(path)
    monkeypatch.setattr(partition, "_PART_BYTES", 1)
    with pytest.raises(KeyboardInterrupt):
        fp.propagate_to(path, fleet, [0, 60], progress=interrupt)
    assert contents(path) == older
    assert len(list(tmp_path.glob("*.partial"))) == (name == "out.zarr")  # kept, to be resumed
    fp.propagate_to(path, fleet, [0, 60])
    assert contents(path) != older
    assert list(tmp_path.iterdir()) == [path]


@posix
def test_a_kill_keeps_the_older_file_and_the_next_run_tidies_up(fleet, tmp_path, spawn, wait_for):
    (tmp_path / "out.npz").write_text("older")
    child = spawn(*LONG_RUN, "--steps-per-orbit", 1e5, "--out", "out.npz")
    wait_for(lambda: list(tmp_path.glob("*.partial")))
    fp.propagate_to(tmp_path / "out.npz", fleet, [0])
    assert list(tmp_path.glob("*.partial")), "the draft of a run that lives is left alone"
    older = contents(tmp_path / "out.npz")
    child.kill()
    child.wait()
    assert contents(tmp_path / "out.npz") == older
    fp.propagate_to(tmp_path / "out.npz", fleet, [0])
    assert [path.name for path in tmp_path.iterdir()] == ["out.npz"]


@posix
@pytest.mark.parametrize("name", NAMES)
def test_a_disk_that_fills_up_is_an_error_and_leaves_no_trace(fleet, tmp_path, name):
    import resource

    result, path = fp.propagate(fleet, np.arange(2000)), tmp_path / name
    fp.propagate_to(path, fleet, [0])
    older, limits = contents(path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(OSError, match=f"too large.*{name}'"):
            result.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(path) == older
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", [*NAMES, "{id}.oem"])
def test_what_exceeds_the_free_disk_is_refused_at_once(tmp_path, name):
    with pytest.raises(
        fp.InputError, match=r"would take [\d,.]+ [TP]B, but .* is free on its disk"
    ):
        fp.propagate_to(tmp_path / name, fp.synthetic_catalog(500_000), np.arange(2e6))
    assert not list(tmp_path.iterdir())


def test_one_object_that_exceeds_memory_is_refused(fleet):
    with pytest.raises(fp.InputError, match="even one object would take"):
        fp.propagate_to("-", fleet, fp.LobattoGrid(86400, segments_per_orbit=10**9))


@pytest.mark.parametrize("name", NAMES)
def test_memory_stays_far_below_the_size_of_the_states(tmp_path, monkeypatch, name):
    catalog, times = fp.synthetic_catalog(400), np.arange(2000)
    fp.propagate_to(tmp_path / name, catalog[:1], [0, 1])  # imports and compiles
    monkeypatch.setattr(partition, "_PART_BYTES", 2_000_000)
    tracemalloc.start()
    try:
        fp.propagate_to(tmp_path / name, catalog, times)
        assert tracemalloc.get_traced_memory()[1] < 0.5 * 400 * 2000 * 48
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("out.txt", "end it in one of .npz, .csv, .oem, .zarr"),
        ("absent/out.npz", "there is no folder"),
        ("folder.csv", "is a folder"),
        ("folder.zarr", "is no Zarr store"),
        ("s3://bucket/out.zarr", "local or mounted disk"),
        ("", "give the name of a file"),
        (None, "give the name of a file"),
    ],
)
def test_a_bad_path_is_named_and_nothing_is_touched(fleet, tmp_path, monkeypatch, path, message):
    monkeypatch.chdir(tmp_path)
    for folder in (tmp_path / "folder.csv", tmp_path / "folder.zarr"):
        folder.mkdir()
        (folder / "thesis.tex").write_text("precious")
    before = contents(tmp_path)
    with pytest.raises(fp.InputError, match=message):
        fp.propagate_to(path, fleet, [0])
    assert contents(tmp_path) == before


def test_a_rename_waits_for_a_file_that_windows_holds_open(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 2, type(tmp_path).replace

    def as_on_windows(old, new):
        if refusals:
            raise refusals.pop()
        return replace(old, new)

    monkeypatch.setattr(atomic, "_RENAME_PAUSES_S", (0, 0))
    monkeypatch.setattr(type(tmp_path), "replace", as_on_windows)
    with atomic.new_file(tmp_path / "out.csv", 3) as file:
        file.write(b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


@posix
def test_a_link_and_the_permissions_outlive_a_rewrite(fleet, tmp_path):
    real, link = tmp_path / "real", tmp_path / "LINK.CSV"
    real.touch(0o640)
    link.symlink_to(real)
    fp.propagate_to(link, fleet, [0])
    assert link.is_symlink()
    assert real.read_text().startswith("id,name,")
    assert real.stat().st_mode & 0o777 == 0o640


@posix
def test_a_named_pipe_is_written_to_and_not_replaced(fleet, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        fp.propagate_to(pipe, fleet, [0])
        assert len(reader.readlines()) == 6
    assert pipe.is_fifo()


@posix
@pytest.mark.parametrize("cause", [signal.SIGINT, signal.SIGTERM])
def test_the_command_cleans_up_at_a_signal_even_while_it_compiles(tmp_path, spawn, cause):
    child = spawn(
        *LONG_RUN,
        *("--out", "out.csv"),
        env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        # The children of a background job inherit that SIGINT is ignored.
        preexec_fn=lambda: signal.signal(cause, signal.SIG_DFL),
    )
    assert "Compiling" in child.stderr.readline()
    child.send_signal(cause)
    assert child.stderr.read() == "Interrupted.\n"
    assert child.wait() == 128 + cause
    assert not list(tmp_path.glob("out.csv*"))
