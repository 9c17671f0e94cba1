"""`history` in ephemerides, on grids and in the plots of the command line."""

from pathlib import Path

import numpy as np
import pytest

import fastprop as fp

SETS = (
    "NORAD_CAT_ID,OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
    "ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n"
    "1,ONE,2024-11-01T00:00:01,15.5,.001,51.6,1,2,3,.0002\n"
    "2,TWO,2024-11-01T01:00:01,15.1,.001,97,1,2,3,.0002\n"
    "1,ONE,2024-11-01T02:00:01,15.5,.001,51.6,1,2,90,.0002\n"
)
RUN = {"start": "2024-11-01", "method": "sgp4"}
RULES = pytest.mark.parametrize(("rule", "change_s"), [("nearest", 3601), ("latest", 7201)])


def by_hand(times_s, change_s):
    """Object 1, from each of its sets flown alone."""
    early, _, late = fp.propagate(fp.load(SETS, keep_all=True), times_s, **RUN).states
    return np.where((times_s < change_s)[:, None], early, late)


@RULES
def test_an_ephemeris_changes_sets_when_the_rule_says(rule, change_s):
    times_s = np.r_[0:10800:100.0, change_s - 0.5, change_s + 0.5]
    out = fp.ephemeris(fp.load(SETS, keep_all=True), "3h", **RUN, history=rule).at(times_s)
    assert out.ids.tolist() == [1, 2]
    assert out.states[0] == pytest.approx(by_hand(times_s, change_s), abs=1e-5)


@RULES
def test_a_grid_changes_sets_when_the_rule_says(rule, change_s, tmp_path):
    job, run = (fp.load(SETS, keep_all=True), fp.LobattoGrid("3h")), RUN | {"history": rule}
    fp.propagate_to(tmp_path / "grid.npz", *job, **run)
    saved = fp.open_result(tmp_path / "grid.npz")
    for out in (fp.propagate_grid(*job, **run), *fp.iter_grid(*job, **run), saved):
        assert out.ids.tolist() == [1, 2]
        expected = by_hand(out[0].times_s.ravel(), change_s)
        assert out[0].states.reshape(-1, 6) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("line", "plot", "ids"),
    [
        ("propagate --step 1h --reentries down.csv", "decay", [2, 1]),
        ("screen --pair 1 2", "pair_range", [1, 1, 2]),
    ],
)
def test_the_plots_of_a_command_follow_the_history(command, monkeypatch, line, plot, ids):
    Path("sets.csv").write_text(SETS)
    draw, drawn = getattr(fp.plot, plot), []
    monkeypatch.setattr(fp.plot, plot, lambda *a, **k: drawn.append((a[0], draw(*a, **k))))
    run = command(f"{line} sets.csv --duration 3h --method sgp4 --history latest --plot a.png")
    assert run.exit_code == 0, run.stderr
    assert "warning" not in run.stderr
    assert sorted(drawn[0][0].ids) == sorted(ids)
    assert drawn[0][1].lines


def test_the_command_says_what_to_do_if_there_is_no_history(command):
    run = command("propagate --duration 0 --method sgp4 --history latest")
    assert "Give a file with several sets an object." in " ".join(run.stderr.split())


@pytest.mark.parametrize(("name", "clear"), [("screen", "--earth-radius"), ("risk", "--hbr")])
def test_help_gives_the_clear_name_of_a_radius_first(command, name, clear):
    assert f"{clear}, --radius" in command(f"{name} --help").stdout
