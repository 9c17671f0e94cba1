"""`python tests/visibility/test_results_and_command.py FOLDER` writes files for tests/stored."""

import datetime as dt
import json
import pickle
import re
import shlex
import sys
from pathlib import Path

import icalendar
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from by_brute_force import START, positions, seen_from
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

STORED = Path(__file__).parents[1] / "stored" / "visibility_version_1"
SITE = fp.Station("Munich", 48, 11, 600, min_elevation_deg=10)
KINDS = ("passes", "eclipses", "crossings")
COMMAND = f"passes --station Munich=48,11,600 --min-elevation 10 --start {START}"


def results(catalog=None):
    if catalog is None:
        too_low = fp.Catalog.from_states([6400, 0, 0, 0, 7.9, 0], START, ids=7, names="LOW")
        catalog = fp.example_catalog() + too_low
    sites = [SITE, fp.Station("Town", 35, 139, 40, mask=[(0, 5), (180, 20)])]
    field = {"ra_deg": 0, "dec_deg": 89, "radius_deg": 60}
    return {
        "passes": fp.passes(catalog, sites, "5h", start=START),
        "eclipses": fp.eclipses(catalog, "5h", start=START),
        "crossings": fp.crossings(catalog, SITE, "5h", start=START, **field),
    }


def write_all(folder):
    for kind, result in results().items():
        result.save(folder / f"{kind}.json")
        (folder / f"{kind}.pickle").write_bytes(pickle.dumps(result))
    results()["passes"].save(folder / "passes.csv")


@pytest.fixture(scope="module")
def found():
    return results()


def assert_same(one, other, atol=2e-6):
    tables = [result.to_pandas().select_dtypes(exclude="datetimetz") for result in (one, other)]
    pd.testing.assert_frame_equal(*tables, atol=atol, rtol=0)
    # A file does not say which objects lack drag.
    summaries = [re.sub("no drag.*\n", "", result.summary()) for result in (one, other)]
    assert (type(one), summaries[0]) == (type(other), summaries[1])


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_comes_back_from_its_files(found, kind, tmp_path):
    for result in (found[kind], found[kind][::-2], found[kind][:0], results(fp.Catalog())[kind]):
        result.save(tmp_path / "a.json")
        result.save(tmp_path / "a.csv")
        assert_same(fp.open_result(tmp_path / "a.json"), result)
        assert_same(pickle.loads(pickle.dumps(result)), result, atol=0)
        table = pd.read_csv(tmp_path / "a.csv")
        assert list(table) == [*result.to_pandas(), "format_version"]
        assert table.id.tolist() == result.id.tolist()
    with pytest.raises(fp.InputError, match=r"save the result as \.json"):
        fp.open_result(tmp_path / "a.csv")


@pytest.mark.parametrize("kind", KINDS)
def test_stored_files_open(found, kind):
    assert len(found[kind]) > 1
    for stored in (
        fp.open_result(STORED / f"{kind}.json"),
        pickle.loads((STORED / f"{kind}.pickle").read_bytes()),
    ):
        assert_same(stored, found[kind], atol=0.05)


def test_the_columns_of_a_file_stay(found, tmp_path):
    found["passes"].save(tmp_path / "passes.csv")
    for name in ("passes.csv", "passes.ended.csv"):
        assert list(pd.read_csv(tmp_path / name)) == list(pd.read_csv(STORED / name))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda whole: whole.update(format_version=2), "Upgrade fastprop"),
        (lambda whole: whole["events"][0].update(set_s=None), "damaged"),
        (lambda whole: whole["events"][0].update(station="Elsewhere"), "damaged"),
        (lambda whole: whole["stations"][0].update(latitude_deg=99), "damaged"),
        (lambda whole: whole["settings"].pop("refraction"), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(change, message, tmp_path):
    whole = json.loads((STORED / "passes.json").read_text())
    change(whole)
    (tmp_path / "a.json").write_text(json.dumps(whole))
    with pytest.raises(fp.InputError, match=message):
        fp.open_result(tmp_path / "a.json")


def test_indexing_and_sorting_keep_each_pass_whole(found):
    passes = found["passes"]
    expected = passes.to_pandas().sort_values("max_elevation_deg", ascending=False)
    best = passes.sorted_by("max_elevation_deg", descending=True)
    assert best.to_pandas().equals(expected.reset_index(drop=True))
    assert best[-1].rise == np.datetime64(START[:-1]) + round(
        1e9 * best.rise_s[-1]
    ) * np.timedelta64(1, "ns")
    with pytest.raises(fp.InputError, match="give a name such as id, rise_s"):
        passes.sorted_by("ids")


def test_names_stay_text_in_a_calendar(tmp_path):
    name = "A;B,C\\n\r\nEND:VEVENT\nATTENDEE:x " + "衛星" * 40
    catalog = fp.Catalog.from_states([7000, 0, 0, 0, 0, 7.6], START, names=name)
    passes = fp.passes(catalog, fp.Station(name, 89, 350), "4h")
    passes.save(tmp_path / "a.ics")
    text = (tmp_path / "a.ics").read_bytes()
    assert max(len(line.decode().encode()) for line in text.split(b"\r\n")) <= 75
    events = icalendar.Calendar.from_ical(text).walk("VEVENT")
    assert len({str(event["UID"]) for event in events}) == len(passes) > 1
    for event, rise, end in zip(events, passes.rise, passes.set, strict=True):
        assert str(event["LOCATION"]) == re.sub("[\r\n]", " ", name)
        assert "ATTENDEE" not in event
        assert event.start == rise.astype("datetime64[s]").item().replace(tzinfo=dt.UTC)
        assert event.end > end.astype("datetime64[us]").item().replace(tzinfo=dt.UTC)


def test_a_calendar_without_passes_is_valid(found, tmp_path):
    found["passes"][:0].save(tmp_path / "a.ics")
    calendar = icalendar.Calendar.from_ical((tmp_path / "a.ics").read_bytes())
    assert [part.name for part in calendar.subcomponents] == ["VTIMEZONE"]


def test_the_sky_chart_has_each_pass_where_it_is_seen(found):
    passes, catalog = found["passes"], fp.example_catalog()
    with pytest.raises(fp.InputError, match="one station"):
        fp.plot.sky(passes, catalog)
    passes = passes[passes.station == "Munich"]
    tracks = [
        line.get_xydata() for line in fp.plot.sky(passes, catalog).lines[: 2 * len(passes) : 2]
    ]
    assert np.degrees([track[0, 0] for track in tracks]) == pytest.approx(
        passes.rise_azimuth_deg, abs=0.01
    )
    assert [90 - track[:, 1].min() for track in tracks] == pytest.approx(
        passes.max_elevation_deg, abs=0.3
    )
    with pytest.raises(fp.InputError, match="with which the passes were found"):
        fp.plot.sky(passes, catalog, method="kepler")
    plt.close("all")


def test_the_timeline_has_a_bar_a_pass_in_its_stations_row(found):
    passes = found["passes"]
    bars = [
        path.vertices for one in fp.plot.timeline(passes).collections for path in one.get_paths()
    ]
    drawn = sorted((round(bar[:, 1].mean()), 86400 * np.ptp(bar[:, 0])) for bar in bars)
    expected = sorted(zip(passes.station == "Town", passes.set_s - passes.rise_s, strict=True))
    np.testing.assert_allclose(drawn, expected, atol=1e-3)
    plt.close("all")


def run(arguments, code=0):
    result = CliRunner().invoke(app, shlex.split(arguments))
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize(("zone", "hours"), [("asia/kolkata", 5.5), ("-03:00", -3), ("utc", 0)])
def test_the_list_is_in_the_time_zone(zone, hours):
    first = fp.passes(fp.example_catalog()[0], SITE, "1d", start=START)[0]
    rise = dt.datetime(2024, 11, 1) + dt.timedelta(hours=hours, seconds=round(first.rise_s[0]))
    lines = run(f"{COMMAND} --id {first.id[0]} --time-zone {zone}").stdout.splitlines()
    assert f"{rise:%m-%d %H:%M:%S}" in lines[1]
    assert max(map(len, lines)) <= 80


def test_the_command_writes_the_visible_passes_and_plots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(f"{COMMAND} --visible --twilight 12 -o a.json -o a.ics --plot a.png --sky b.svg")
    expected = fp.passes(fp.example_catalog(), SITE, "1d", start=START, twilight="nautical")
    assert_same(fp.open_result("a.json"), expected[expected.visible])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.ics", "a.json", "a.png", "b.svg"]


def test_a_station_is_chosen_from_a_file_and_keeps_its_own_limit(tmp_path):
    (tmp_path / "s.csv").write_text("name,lat,lon,height_m,min_el\nA,1,2,30,5\nB,3,4,50,6\n")
    said = run(f"passes --stations {tmp_path / 's.csv'} --station b --min-elevation 20").stderr
    assert "--min-elevation is not used for B" in said
    assert "stations B, above 6 deg" in said


def test_the_pointing_table_has_the_doppler_shift(tmp_path):
    iss, path = fp.example_catalog()[0], tmp_path / "p.csv"
    run(f"{COMMAND} --id {iss.ids[0]} --pointing {path} --pass 2 --step 10s --frequency 437.8MHz")
    table = pd.read_csv(path)
    times_s = (pd.to_datetime(table.time_utc) - pd.Timestamp(START)).dt.total_seconds().to_numpy()
    assert (times_s[1:-1] % 10 == 0).all()
    assert times_s[0] == pytest.approx(fp.passes(iss, SITE, "1d", start=START).rise_s[1])
    assert table.elevation_deg.iloc[[0, -1]].tolist() == pytest.approx([10, 10], abs=1e-4)
    early, late = (seen_from(SITE, positions(iss, times_s + s)[0])[2] for s in (-0.05, 0.05))
    expected_hz = 437.8e6 * (early - late) / 0.1 / 299_792.458
    assert table.doppler_hz.to_numpy() == pytest.approx(expected_hz, abs=0.2)
    assert table.received_hz.to_numpy() == pytest.approx(437.8e6 + expected_hz, abs=0.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("passes", "no station is given"),
        ("passes --station 48N,11E", "degrees north, degrees east"),
        ("passes --station 139,35", "swapped"),
        (f"{COMMAND} --time-zone Mars/Olympus", "--time-zone is 'Mars/Olympus'"),
        (f"{COMMAND} --twilight dusk", "--twilight is 'dusk'"),
        (f"{COMMAND} --frequency 2GHz", "add --pointing"),
        (f"{COMMAND} --pointing p.csv --frequency 437.8", "with its unit"),
        (f"{COMMAND} --pointing p.csv --pass 999", "pass 999"),
        (f"{COMMAND} --pointing p.csv --out p.csv", "two outputs"),
        (f"{COMMAND} --out a.npz", ".csv, .json, .ics"),
        (f"{COMMAND} --station 1,2 --sky a.png", "--sky is for one station"),
    ],
)
def test_bad_options_are_named_and_leave_no_file(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in run(arguments, code=2).stderr
    assert not list(tmp_path.iterdir())


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
