"""The history that downloads leave, against the mock on loopback."""

import datetime as dt
import gzip
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from celestrak_mock import OMM_HEADER
from typer.testing import CliRunner

import fastprop as fp
from fastprop._download import history
from fastprop.cli import app

FIRST = dt.datetime(2026, 6, 1, 3)
STORED = Path(__file__).parent / "stored/kept_downloads_version_1"


def table(days_by_id, bstar=".2E-3"):
    rows = (
        f'"SAT, {id}",2020-001A,{FIRST + dt.timedelta(day):%Y-%m-%dT%H:%M:%S.%f},15.5,.0003,51.64,'
        f"1,2,{id},0,U,{id},999,100,{bstar},.1E-3,0"
        for id, day in days_by_id.items()
    )
    return "\r\n".join([OMM_HEADER, *rows, ""]).encode()


@pytest.fixture
def fetch(celestrak):
    """Downloads a day's sets, or a given table, as if the cached file had grown old."""

    def fetch(what):
        body = what if isinstance(what, bytes) else table(dict.fromkeys((1, 2, 3), what))
        celestrak.answer = lambda _: (200, body)
        for old in Path(os.environ["FASTPROP_CACHE_DIR"]).rglob("group-active.csv"):
            os.utime(old, (0, 0))
        path = fp.download("active")
        assert path.read_bytes() == body
        return path.with_name("group-active.kept-1")

    return fetch


def sets_of_history():
    return fp.load(fp.download("active", history=True), keep_all=True, strict=True)


def days_of(id):
    sets = sets_of_history()
    return sorted((sets.epochs[sets.ids == id] - np.datetime64(FIRST)) / np.timedelta64(1, "D"))


def test_two_weeks_are_kept_with_no_further_request(fetch, celestrak):
    for day in range(20):
        folder = fetch(day)
    assert days_of(1) == days_of(3) == list(range(5, 20))
    assert len(celestrak.requests) == 20
    assert not any(set(path.name) & set('<>:"\\|?*') for path in folder.parent.rglob("*"))


def test_the_first_history_is_the_days_catalog(celestrak):
    done = CliRunner().invoke(app, ["download", "stations", "--history"])
    assert fp.load(done.stdout.strip()).ids.tolist() == [25544, 25545, 25546]
    assert len(celestrak.requests) == 1


def test_frequent_downloads_leave_two_files_a_day(fetch):
    for eighth in range(15):
        fetch(eighth / 8)
    assert days_of(1) == [2 / 8, 6 / 8, 10 / 8, 14 / 8]  # the last before each noon and midnight


def test_the_latest_file_says_which_objects_and_which_newest_sets_count(fetch):
    fetch(table({1: 0, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0}))
    fetch(table({1: 1, 2: 0, 3: 1, 4: 900, 5: 1, 6: 1}, bstar=".3E-3"))
    fetch(table({1: 2, 2: 2, 4: 2, 5: 1, 6: 2}))
    assert [days_of(id) for id in range(1, 6)] == [[0, 1, 2], [0, 2], [], [0, 2], [0, 1]]
    lines = gzip.decompress(fp.download("active", history=True).read_bytes()).decode().split("\n")
    assert [".3E-3" in line for line in lines if "SAT, 2" in line] == [False, True]


def test_too_large_a_history_is_thinned_and_keeps_its_length(fetch, monkeypatch):
    (one,) = fetch(0).iterdir()
    monkeypatch.setattr(history, "LARGEST_BYTES", limit := 5.5 * one.stat().st_size)
    for day in range(1, 13):
        assert sum(path.stat().st_size for path in fetch(day).iterdir()) <= limit
    days = days_of(1)
    assert (len(days), days[0], days[-1]) == (5, 0, 12)
    assert np.diff(days).max() <= 4


@pytest.mark.parametrize("years", [-30, 30])
def test_a_clock_that_jumps_loses_nothing(fetch, monkeypatch, years):
    fetch(0)
    with monkeypatch.context() as patch:
        wrong = time.time() + years * 3.15e7
        patch.setattr(time, "time", lambda: wrong)
        fetch(1)
    fetch(2)
    assert days_of(1) == [0, 1, 2]


DAMAGE = {
    "empty": lambda _: b"",
    "cut": lambda packed: packed[:-20],
    "changed": lambda packed: packed[:50] + bytes(8) + packed[58:],
    "not gzip": lambda _: b"text",
    "another table": lambda _: gzip.compress(b"a,b\n1,2\n"),
    "a short row": lambda packed: gzip.compress(gzip.decompress(packed)[:-40]),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_file_is_named_and_left_out(fetch, kind):
    for day in range(3):
        path = fetch(day) / "2026-06-02T00.csv.gz"
    path.write_bytes(DAMAGE[kind](path.read_bytes()))
    with pytest.warns(fp.InputWarning, match=r"2026-06-02T00\.csv\.gz is left out"):
        assert days_of(1) == [0, 2]


def test_columns_may_change_their_order(fetch):
    rows = (line.split(b",") for line in table({1: 0}).replace(b", ", b" ").splitlines())
    fetch(b"".join(b",".join(row[::-1]) + b"\n" for row in rows))
    fetch(1)
    assert days_of(1) == [0, 1]


def test_only_its_own_files_are_removed(fetch):
    folder = fetch(0)
    others = ["notes.txt", "2020-01-01.csv.gz", "2020-13-45T00.csv.gz", "2020-01-01T00.csv.gz.bak"]
    for name in [*others, "2026-05-30T00.csv.gz.12345-abcdef.partial"]:
        (folder / name).write_text("text")
    (folder / "2020-01-02T00.csv.gz").mkdir()
    fetch(30)
    expected = {*others, "2020-01-02T00.csv.gz", "2026-07-01T00.csv.gz"}
    assert {path.name for path in folder.iterdir()} == expected
    assert days_of(1) == [30]


def test_a_download_that_cannot_be_kept_is_still_given(fetch):
    shutil.rmtree(folder := fetch(0))
    folder.write_text("in the way")
    with pytest.warns(fp.InputWarning, match="not kept for the history"):
        fetch(1)
    with pytest.warns(fp.InputWarning, match="no epoch that can be read"):
        fetch(table({1: 0}).replace(b"2026-06", b"June"))
    assert folder.read_text() == "in the way"


def test_an_interruption_leaves_the_older_history_whole(fetch, monkeypatch):
    fetch(0)
    path = fp.download("active", history=True)
    before, folder = path.read_bytes(), fetch(1)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(history, "_kept_rows", interrupt)
        with pytest.raises(KeyboardInterrupt):
            fp.download("active", history=True)
    assert path.read_bytes() == before
    assert not list(folder.parent.rglob("*.partial"))
    assert days_of(1) == [0, 1]


def test_processes_at_the_same_time_share_one_download_and_one_history(fetch, celestrak):
    os.utime(fetch(0).with_name("group-active.csv"), (0, 0))
    celestrak.answer = lambda _: (200, table({1: 1}))
    code = "import gzip, fastprop as fp\nfor _ in range(20):\n"
    code += " text = gzip.decompress(fp.download('active', history=True).read_bytes())\n"
    code += " assert len(text.splitlines()) == 3"
    children = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [child.wait() for child in children] == [0, 0]
    assert len(celestrak.requests) == 2


def test_files_kept_in_version_1_are_read(fetch):
    shutil.copytree(STORED, fetch(2), dirs_exist_ok=True)
    assert days_of(1) == [0, 2]


def test_bad_requests_for_a_history_are_refused(fetch, celestrak):
    done = CliRunner().invoke(app, ["download", "space-weather", "--history"])
    assert (done.exit_code, "leave out --history" in done.stderr) == (2, True)
    with pytest.raises(fp.InputError, match="history"):
        fp.download("active", history="nearest")
    assert celestrak.requests == []
    fetch(0).with_name("group-active.csv").write_text("")
    with pytest.raises(fp.InputError, match=r"group-active\.csv.* delete it"):
        fp.download("active", history=True)
