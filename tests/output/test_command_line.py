"""fastprop propagate and fastprop info, as a user types them."""

import csv
import io
import os
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from select import select
from typing import Annotated

import numpy as np
import pytest
import typer
from numpy.testing import assert_array_equal
from typer.main import get_command
from typer.testing import CliRunner

import fastprop as fp
from fastprop import cli
from fastprop.cli._quantities import distance_option

STATES = """id,name,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s
1,LOW,2024-01-01T00:00:00,gcrf,7000,0,0,0,7.546053290107541,0
2,AWAY,2024-01-02T00:00:00,gcrf,7000,0,0,0,12,0
3,BROKEN,2024-01-01T00:00:00,gcrf,7000,0,0,0,fast,0
"""
HOUR = "propagate --duration 1h --step 30min"


@pytest.fixture
def run(command):
    Path("states.csv").write_text(STATES)
    return command


def column(text, name):
    return [row[name] for row in csv.DictReader(io.StringIO(text))]


def test_states_go_to_stdout_and_the_summary_to_stderr(run):
    done = run(HOUR)
    assert done.exit_code == 0
    assert column(done.stdout, "id") == np.repeat(fp.example_catalog().ids, 3).astype(str).tolist()
    for line in ("objects  5", "start    2024-11-01", "gauss-jackson, j2+drag", "ended    none"):
        assert line in done.stderr
    assert re.search(r"time +[\d.]+ s, [\d,.]+ object-days a second", done.stderr)
    quiet = run(f"{HOUR} --quiet")
    assert (quiet.stdout, quiet.stderr) == (done.stdout, "")


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ("--duration 150s --step 1min", [0, 60, 120, 150]),
        ("--duration 2.1 --step 0.7", [0, 0.7, 1.4, 2.1]),
        ("--duration -1h --step 30m", [0, -1800, -3600]),
        ("--duration 1min --step 1d", [0, 60]),
        ("--duration 0", [0]),
        ("--duration -0.0min", [0]),
        ("--duration 0h1min --step 1min", [0, 60]),
    ],
)
def test_steps_run_from_the_start_to_the_very_end(run, options, times):
    assert list(map(float, column(run(f"propagate --id 45534 {options}").stdout, "t_s"))) == times


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("--start 2024-11-02T03:00+03:00 --frame GCRF", {"start": "2024-11-02", "frame": "gcrf"}),
        ("--method sgp4 --threads 1", {"method": "sgp4"}),
        ("--method kepler --start epoch", {"method": "kepler", "start": "epoch"}),
        ("--steps-per-orbit 200", {"method": fp.GaussJackson(200)}),
        ("--method rk45 --rtol 1e-6", {"method": fp.RK45(1e-6)}),
        ("--method rk4 --rk4-step 1min", {"method": fp.RK4(60)}),
        ("--method rk4 --steps-per-orbit 50", {"method": fp.RK4(steps_per_orbit=50)}),
        ("--forces j2", {"forces": "j2"}),
    ],
)
def test_options_mean_what_the_arguments_do(run, options, arguments):
    assert run(f"{HOUR} --synthetic 9 --seed 4 --out out.npz {options}").stdout == ""
    expected = fp.propagate(fp.synthetic_catalog(9, 4), [0, 1800, 3600], **arguments)
    assert_array_equal(np.load("out.npz")["states"], expected.states)


def test_lobatto_options_shape_the_grid(run):
    run("propagate --duration 1h --lobatto --period 2h --segments-per-orbit 4 --nodes 3 -o g.npz")
    assert np.load("g.npz")["times_s"] == pytest.approx(
        np.tile([[0, 900, 1800], [1800, 2700, 3600]], (5, 1))
    )


def test_ids_pick_objects_in_order_and_once(run):
    done = run("propagate --duration 0 --id 60423,45534 --id 60423 --id 20776")
    assert column(done.stdout, "id") == ["60423", "45534", "20776"]


def test_a_skipped_record_is_one_plain_warning(run):
    done = run("propagate - --duration 0 --quiet", input=STATES)
    assert column(done.stdout, "name") == ["LOW", "AWAY"]
    assert re.fullmatch(r"warning: .* line 4: .*'fast'.*\n", done.stderr)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{HOUR} absent.tle", "absent.tle cannot be read"),
        (f"{HOUR} states.csv --strict", "states.csv line 4"),
        (f"{HOUR} states.csv --synthetic 5", "give one of them"),
        (f"{HOUR} --seed 1", "add --synthetic"),
        (f"{HOUR} --id ISS", "--id is 'ISS'"),
        (f"{HOUR} --id 1", "no object has the id 1"),
        (f"{HOUR} --method euler", "choose from gauss-jackson, rk45"),
        (f"{HOUR} --rtol 1e-9", "give --method rk45"),
        (f"{HOUR} --method rk4 --rk4-step 5 --steps-per-orbit 99", "give one of them"),
        (f"{HOUR} --start yesterday", "not a date"),
        (f"{HOUR} --threads 0", "--threads is 0"),
        (f"{HOUR} --out out.xlsx", ".npz, .csv"),
        (f"{HOUR} --lobatto", "both --step and --lobatto"),
        (f"{HOUR} --period 1h", "--period is a setting of the grid"),
        (f"{HOUR} --resume", "only a run to a .zarr"),
        (f"{HOUR} --scheduler ''", "it is empty"),
        ("propagate --duration 1h", "add --step"),
        ("propagate --duration -1h --lobatto", "give a positive one"),
        ("propagate --duration 1h --lobatto states.csv", "unbound"),
        ("propagate --duration fortnight --step 1h", "'--duration': 'fortnight'"),
        ("propagate --duration 0years", "'--duration': '0years'"),
        ("propagate --duration -2x --step 1h", "'--duration': '-2x'"),
        ("propagate --duration 1h --step 0", "'--step': '0'"),
        ("propagate --duration 1000d --step 1e-3ms", "the limit is"),
    ],
)
def test_bad_input_gets_a_message_and_exit_code_2(run, line, message):
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize(
    ("text", "km"), [("5km", 5), ("500 m", 0.5), ("2.5", 2.5), ("0", None), ("5mm", None)]
)
def test_distances_come_in_km(text, km):
    app, given = typer.Typer(), []

    @app.command()
    def command(miss: Annotated[float, distance_option("--miss", "")]):
        given.append(miss)

    assert CliRunner().invoke(app, ["--miss", text]).exit_code == (0 if km else 2)
    assert given == [km] * bool(km)


def test_info_describes_objects_and_lists_skipped_records(run):
    Path("areas.csv").write_text("id,area_m2,mass_kg,cd\n1,3,100,2\n")
    text = run("info states.csv --properties areas.csv").stdout
    for line in (
        r"objects +2 \(2 state vectors\)",
        r"epochs +2024-01-01T00:00:00Z to 2024-01-02T00:00:00Z",
        r"orbits +1 low, 1 unbound",
        r"skipped +1 bad record\n +states.csv line 4",
        # 7000 km less the Earth's radius; 2 pi sqrt(7000^3 / mu); 2 * 3 / 100
        r"1 +LOW +2024-01-01T00:00:00 +621.9 +621.9 +97.14 +0.06\n",
    ):
        assert re.search(line, text), line


def test_info_lists_all_objects_only_when_asked(run):
    assert run("info --synthetic 50").stdout.count("SYNTHETIC") == 20
    assert run("info --synthetic 50 --all").stdout.count("SYNTHETIC") == 50
    assert run("info --synthetic 0").stdout.startswith("objects  0\n")


def test_version_comes_from_the_installed_package(run, monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", {"fastprop": "9.8.7"}.get)
    assert run("--version").stdout == "fastprop 9.8.7\n"


def test_a_closed_pipe_ends_quietly(spawn):
    child = spawn("propagate", "--duration", "1d", "--step", "1s", "--quiet")
    assert child.stdout.readline().startswith("id,name,")
    child.stdout.close()
    assert (child.stderr.read(), child.wait()) == ("", 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(spawn):
    screen, terminal = os.openpty()
    child = spawn(*HOUR.split(), "--out", "out.npz", stderr=terminal, env={"TERM": "xterm"})
    shown = b""
    while b"a second" not in shown and (child.poll() is None or select([screen], [], [], 0)[0]):
        if select([screen], [], [], 0.1)[0]:
            shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert re.search(rb"Propagating.*100%", shown)


def started(way, arguments, preamble):
    """A fresh process that runs `preamble`, and then starts as the script or as the module does."""
    root = Path(fp.__file__).parents[1]
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    module, function = project["scripts"]["fastprop"].split(":")
    start = {
        "script": f"from {module} import {function}; {function}()",
        "module": "import runpy; runpy.run_module('fastprop', run_name='__main__')",
    }[way]
    line = [sys.executable, "-c", f"{preamble}\n{start}", *arguments.split()]
    return subprocess.run(line, cwd=root, capture_output=True, text=True)


def ctrl_c_at(event, subject, handler="default_int_handler"):
    """Code that sends Ctrl-C when the process imports or opens the subject."""
    return f"""if True:
        import signal, sys
        signal.signal(signal.SIGINT, signal.{handler})
        sys.addaudithook(
            lambda event, details: event == {event!r} and str(details[0]).endswith({subject!r})
            and signal.raise_signal(signal.SIGINT)
        )"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("way", ["script", "module"])
@pytest.mark.parametrize("library", ["typer", "numpy", "numba"])
def test_ctrl_c_during_the_imports_ends_the_command_without_a_word(way, library):
    done = started(way, HOUR, ctrl_c_at("import", library))
    assert (done.returncode, done.stderr) == (-signal.SIGINT, "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("handler", "ending"), [("default_int_handler", (130, "Interrupted.\n")), ("SIG_IGN", (0, ""))]
)
def test_a_running_command_takes_ctrl_c_itself_unless_it_was_ignored(tmp_path, handler, ending):
    path = tmp_path / "states.csv"
    path.write_text(STATES[: STATES.index("3,BROKEN")])
    done = started("script", f"info {path}", ctrl_c_at("open", path.name, handler))
    assert (done.returncode, done.stderr) == ending


@pytest.mark.parametrize(
    "arguments",
    ["--version", "--help", *(f"{name} --help" for name in get_command(cli.app).commands)],
)
def test_help_and_version_load_no_numerical_library(arguments):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = started("script", arguments, report)
    loaded = set(done.stderr.split())
    assert done.returncode == 0
    assert "fastprop" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "matplotlib"}


def test_a_table_shows_names_whole_and_aligns_wide_characters(run):
    Path("names.csv").write_text(STATES.replace("LOW", "天宫").replace("AWAY", "[b]AB"), "utf-8")
    text = run("info names.csv").stdout
    assert " 1  天宫   2024-01-01" in text  # each of the two takes two places
    assert " 2  [b]AB  2024-01-02" in text


def test_commands_reach_for_no_private_name_of_the_package():
    """The import contract sees imports, but not attributes."""
    for source in Path(cli.__file__).parent.glob("*.py"):
        assert set(re.findall(r"\bfp\.(\w+)", source.read_text())) <= set(fp.__all__), source.name
