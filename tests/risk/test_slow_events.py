"""A pair that flies together does not fill the list."""

import numpy as np
import pytest
from made_up_events import RADIUS, SPEED
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app


@pytest.fixture
def screen(tmp_path):
    """Object 2 swings past 1 at 3 m/s twice an orbit. 3 and 4 cross ten minutes into the run."""
    rows = [
        [1, RADIUS, 0, 0, 0, SPEED, 0],
        [2, RADIUS, 0.2, 0, -0.2 * SPEED / RADIUS, SPEED, 0.003],
        [3, 9000, 0, 0, 0, 6.7, 0],
        [4, 9001, 0, 0, 0, 0, 7.0],
    ]
    lines = [f"2025-06-04T08:00:00,GCRF,{','.join(map(str, row))}\n" for row in rows]
    path = tmp_path / "states.csv"
    path.write_text("EPOCH,REF_FRAME,NORAD_CAT_ID,X,Y,Z,X_DOT,Y_DOT,Z_DOT\n" + "".join(lines))
    command = ["screen", str(path), "--start", "2025-06-04T07:50", "--duration", "3.5h"]
    return lambda *more: CliRunner().invoke(app, [*command, *map(str, more)])


def test_the_list_folds_them_and_every_file_keeps_them(screen, tmp_path):
    done = screen("--top", 2, "--out", tmp_path / "a.json", "--out", tmp_path / "b.csv")
    hits = fp.open_result(tmp_path / "a.json")
    assert np.bincount(hits.id1).tolist() == [0, 5, 0, 1]  # half an orbit is 48.6 minutes
    assert len((tmp_path / "b.csv").read_text().splitlines()) == 7
    assert "1 with 2 stands for 5 slow events" in done.stderr
    assert [line.split()[0] for line in screen("--top", 2).stdout.splitlines()[1:3]] == ["1", "3"]


@pytest.mark.parametrize(("speed", "left"), [("2m/s", 6), ("4m/s", 1), ("0.05", 1), ("20km/s", 0)])
def test_a_minimum_speed_leaves_them_out(screen, tmp_path, speed, left):
    done = screen("--min-speed", speed, "--out", tmp_path / "a.json")
    assert len(fp.open_result(tmp_path / "a.json")) == left
    assert f"left out {6 - left} of 6" in done.stderr


def test_a_bad_option_writes_nothing(screen, tmp_path):
    for more in (["--min-speed", "fast"], ["--out", tmp_path / "b.txt"]):
        assert screen("--out", tmp_path / "a.json", *more).exit_code == 2
    assert not (tmp_path / "a.json").exists()


def test_the_shared_docked_module_takes_one_row(data):
    done = CliRunner().invoke(app, ["screen", f"{data}/cases/0.2/docked.csv"])
    assert (done.stdout.count("STATION"), done.stdout.count("slow events")) == (1, 1)
