"""Conjunctions.save and fastprop screen."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import fastprop as fp

MU = 398600.4418
SPEED, MEETING_S = np.sqrt(MU / 7000), np.pi / (np.sqrt(MU / 7000**3) + np.sqrt(MU / 7002**3))
NAMES = ['=HYPERLINK("x")', "Ωmega, \\ Inc.\n2", "", "DOCKED", "SUNK"]
TABLES = {"events": "", "staying_close": ".staying_close", "ended": ".ended"}
CROWD = "screen --synthetic 1500 --duration 3h"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def opened(path):
    if path.suffix == ".json":
        return json.loads(path.read_text(), parse_constant=pytest.fail)
    beside = {key: path.with_stem(path.stem + part) for key, part in TABLES.items()}
    return {key: rows(one.read_text("utf-8")) for key, one in beside.items()}


@pytest.fixture(scope="module")
def planted():
    """Two circles 2 km apart, flown against each other; two docked objects; one that is too low."""
    far = [0, 42164, 0, -3.07, 0, 0]
    states = [[7000, 0, 0, 0, SPEED, 0], [-7002, 0, 0, 0, np.sqrt(MU / 7002), 0], far, far]
    return fp.Catalog.from_states(
        [*states, [6400, 0, 0, 0, 7.9, 0]], "2024-11-01", ids=[-1, 2, 3, 4, 10**14], names=NAMES
    )


@pytest.mark.parametrize("ending", [".csv", ".json"])
def test_a_file_has_the_event_and_apart_from_it_the_docked_and_the_ended(planted, tmp_path, ending):
    path = tmp_path / f"hits{ending}"
    fp.screen(planted, 2000, start="2024-11-01T00:01", method="kepler").save(path)
    (event,), (close,), (ended,) = map(opened(path).get, TABLES)
    angle = MEETING_S * SPEED / 7000
    expected = {
        **{"id1": -1, "id2": 2, "tca_s": MEETING_S - 60, "age1_s": MEETING_S, "age2_s": MEETING_S},
        **{"miss_km": 2, "radial_km": 2, "in_track_km": 0, "cross_track_km": 0},
        **{"x1_km": 7000 * np.cos(angle), "y2_km": 7002 * np.sin(angle), "z2_km": 0},
        **{"vx1_km_s": -SPEED * np.sin(angle), "speed_km_s": SPEED + np.sqrt(MU / 7002)},
    }
    assert {key: float(event[key]) for key in expected} == pytest.approx(expected, abs=1e-4)
    assert event["tca_utc"].startswith(f"2024-11-01T00:24:{MEETING_S - 24 * 60:.3f}"[:-1])
    assert (event["kind"], event["frame"], event["name2"]) == ("closest", "inertial", NAMES[1])
    assert event["name1"] == "'" * (ending == ".csv") + NAMES[0]
    assert (close["name1"], close["name2"], float(close["range_km"])) == ("", "DOCKED", 0)
    assert (int(ended["id"]), ended["status"]) == (10**14, "reentered")
    assert ended["end_utc"] == "2024-11-01T00:00:00.000000Z"


def test_flags_are_words(planted, tmp_path):
    for start, span_s, kind in ((MEETING_S + 0.1, 9, "at_start"), (0, MEETING_S - 0.1, "at_end")):
        when = np.datetime64("2024-11-01") + np.timedelta64(int(1000 * start), "ms")
        fp.screen(planted, span_s, start=when, method="kepler").save(tmp_path / "hits.csv")
        assert [event["kind"] for event in opened(tmp_path / "hits.csv")["events"]] == [kind]


def test_json_has_null_for_no_threshold_and_for_the_plane_of_a_radial_fall(tmp_path):
    states = [[9000, 0, 0, -1, 0, 0], [9000, -500, 0, 0, 6.6, 0]]
    hits = fp.closest_approaches(fp.Catalog.from_states(states), 0, 1, 200, forces="two-body")
    hits.save(tmp_path / "hits.json")
    whole = opened(tmp_path / "hits.json")
    assert (whole["threshold_km"], whole["events"][0]["cross_track_km"]) == (None, None)


@pytest.mark.parametrize("ending", [".csv", ".json"])
@pytest.mark.parametrize("count", [0, 1500])
def test_all_events_are_written_in_order_batch_after_batch(tmp_path, monkeypatch, ending, count):
    monkeypatch.setattr("fastprop._io.write.text_columns.LINES_PER_BATCH", 7)
    hits = fp.screen(fp.synthetic_catalog(count), "3h", 10)
    assert len(hits) > 14 or not count
    hits.save(tmp_path / f"hits{ending}")
    events = opened(tmp_path / f"hits{ending}")["events"]
    assert [float(event["miss_km"]) for event in events] == pytest.approx(hits.miss_km, abs=1e-9)


def test_a_failure_leaves_the_older_files_as_they_were(planted, tmp_path):
    (tmp_path / "hits.csv").write_text("older")
    (tmp_path / "hits.ended.csv").mkdir()
    hits = fp.screen(planted, 2000, method="kepler")
    with pytest.raises(fp.InputError, match="is a folder"):
        hits.save(tmp_path / "hits.csv")
    with pytest.raises(fp.InputError, match=r"one of \.csv, \.json"):
        hits.save(tmp_path / "hits.npz")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hits.csv", "hits.ended.csv"]
    assert (tmp_path / "hits.csv").read_text() == "older"


def test_without_a_file_the_command_lists_the_closest_of_a_built_in_crowd(command):
    done = command("screen --duration 2h --top 4")
    _, *listed, more = done.stdout.splitlines()
    misses = [float(line.split()[-2]) for line in listed]
    everything = rows(command("screen --duration 2h --out - --quiet").stdout)
    assert misses == pytest.approx(sorted(float(e["miss_km"]) for e in everything)[:4], abs=1e-3)
    assert more.startswith(f"The closest 4 of {len(everything)}")
    assert "objects  5,005" in done.stderr


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("--threshold 8000m --start 2024-11-02", {"threshold_km": 8, "start": "2024-11-02"}),
        (
            "--threshold 200km --primary 7,8 --primary 9",
            {"threshold_km": 200, "primaries": [7, 8, 9]},
        ),
        (
            "--method gauss-jackson --no-drag --threads 1",
            {"method": "gauss-jackson", "forces": "j2"},
        ),
    ],
)
def test_options_mean_what_the_arguments_do(command, options, arguments):
    done = command(f"{CROWD} {options} --out hits.json")
    expected = fp.screen(fp.synthetic_catalog(1500), "3h", **arguments)
    assert len(expected)
    assert done.stdout == ""
    times_s = [event["tca_s"] for event in opened(Path("hits.json"))["events"]]
    assert times_s == pytest.approx(expected.tca_s, abs=1e-6)


def test_a_pair_gets_every_minimum_from_the_whole_catalogs_newest_epoch(command):
    Path("states.csv").write_text(
        "id,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n"
        f"1,2024-11-01T00:00:00,gcrf,7000,0,0,0,{SPEED},0\n"
        f"2,2024-11-01T00:00:00,gcrf,-7002,0,0,0,{np.sqrt(MU / 7002)},0\n"
        "3,2024-11-01T00:10:00,gcrf,9000,0,0,0,7,0\n"
    )
    line = "screen states.csv --pair 2 1 --duration 2h --method kepler --nodes 16 --out -"
    times_s = [float(event["tca_s"]) for event in rows(command(line).stdout)]
    assert times_s == pytest.approx(MEETING_S * np.array([1, 3, 5]) - 600)
    assert rows(command(f"{line} --threshold 1km").stdout) == []


@pytest.mark.parametrize("options", ["", "--pair 1 2", "--id 1,2"])
def test_the_plot_is_a_picture_with_something_in_it(command, options):
    assert command(f"{CROWD} {options} --plot hits.png").exit_code == 0
    assert imread("hits.png")[..., :3].std() > 0.03
    assert [path.name for path in Path().iterdir()] == ["hits.png"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--threshold 0km", "positive distance"),
        ("--duration -1h", "positive duration"),
        ("--primary 99999", "no object has the id 99999"),
        ("--pair 1 99999", "no object has the id 99999"),
        ("--pair 1 1", "give two objects"),
        ("--pair 1 2 --primary 3", "give one of them"),
        ("--pair 1 2 --nodes 2", "nodes is 2"),
        ("--pair 1 2 --segments-per-orbit 0", "--segments-per-orbit is 0"),
        ("--nodes 8", "add --pair"),
        ("--start epoch", "one clock"),
        ("--out hits.npz", "one of .csv, .json"),
        ("--out absent/hits.csv", "cannot be written"),
        ("--plot hits.gif", "one of .png"),
        ("--scheduler ''", "it is empty"),
        ("--pair 1 2 --scheduler ''", "leave out --scheduler"),
    ],
)
def test_bad_input_gets_a_message_and_exit_code_2(command, options, message):
    done = command(f"{CROWD} {options}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
