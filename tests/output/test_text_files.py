"""What CSV and OEM hold, as other programs read them."""

import csv
import io

import numpy as np
import oem
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastprop as fp
from fastprop._io.write import text_columns
from fastprop._trajectories import partition

GRID = fp.LobattoGrid(5000, segments_per_orbit=4, nodes=5)
STATE = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
ORBIT = [7000, 0, 0, 0, 5.3, 5.4]
MIDNIGHT = np.datetime64("2024-11-01", "ns")


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def states_of(rows):
    return np.array([[float(row[key] or "nan") for key in STATE] for row in rows])


def assert_same_states(actual, expected):
    assert_allclose(actual[..., :3], expected[..., :3], rtol=0, atol=6e-10)
    assert_allclose(actual[..., 3:], expected[..., 3:], rtol=0, atol=6e-13)


def oem_states(path):
    states = oem.OrbitEphemerisMessage.open(path).states
    return [state.epoch.isot for state in states], np.array([state.vector for state in states])


@given(st.lists(st.floats(-1e15, 1e15) | st.floats(-10, 10), min_size=1), st.sampled_from([6, 12]))
def test_numbers_come_within_half_a_last_digit(values, decimals):
    values = [*values, 0.9999999999999, -1e-30, -99.9999999999999]
    lines = text_columns.side_by_side(text_columns.of_numbers(np.array(values), decimals), b"\n")
    texts = text_columns.text_of(lines).decode().split()
    assert_allclose(np.array(texts, float), values, rtol=3e-16, atol=0.5001 * 10.0**-decimals)
    assert texts[-3:] == [f"{whole}.{'0' * decimals}" for whole in (1, 0, -100)]


def test_csv_has_a_line_for_each_object_and_time_and_shows_endings(fleet, tmp_path):
    result = fp.propagate(fleet, [3600, 0, 60.25])
    result.save(tmp_path / "out.csv")
    rows = rows_of(tmp_path / "out.csv")
    assert list(rows[0])[:10] == ["id", "name", "epoch_utc", "frame", *STATE]
    assert_same_states(states_of(rows).reshape(5, 3, 6), result.states)
    falling = [(row["id"], row["epoch_utc"], row["t_s"], row["status"]) for row in rows[6:9]]
    assert falling == [
        ("23", "2024-11-01T01:00:00.000000Z", "3600.000000", "reentered"),
        ("23", "2024-11-01T00:00:00.000000Z", "0.000000", "ok"),
        ("23", "2024-11-01T00:01:00.250000Z", "60.250000", "ok"),
    ]
    assert float(rows[6]["end_s"]) == pytest.approx(result.end_s[2], abs=1e-6)
    assert {(row["frame"], row["format_version"]) for row in rows} == {("gcrf", "1")}


def test_csv_of_a_grid_numbers_segments_and_nodes(fleet, tmp_path):
    result = fp.propagate_grid(fleet, GRID)
    result.save(tmp_path / "out.csv")
    rows = rows_of(tmp_path / "out.csv")
    assert_same_states(states_of(rows), result.states.reshape(-1, 6))
    places = [(track.id, *place) for track in result for place in np.ndindex(track.times_s.shape)]
    assert [(int(row["id"]), int(row["segment"]), int(row["node"])) for row in rows] == places
    dates = np.array([row["epoch_utc"][:-1] for row in rows], "datetime64[ns]")
    assert_allclose((dates - MIDNIGHT).astype(float) / 1e9, result.times_s.ravel(), 0, 1e-9)


@pytest.mark.filterwarnings("ignore:.*only one in a file")
@pytest.mark.parametrize("extension", ["csv", "oem"])
@pytest.mark.parametrize("when", [np.arange(0, 3600, 300), GRID], ids=["times", "grid"])
def test_text_does_not_depend_on_parts_and_batches(fleet, tmp_path, monkeypatch, extension, when):
    paths = tmp_path / f"whole.{extension}", tmp_path / f"parts.{extension}"
    (fp.propagate_grid if when is GRID else fp.propagate)(fleet, when).save(paths[0])
    monkeypatch.setattr(partition, "_PART_BYTES", 1500)
    monkeypatch.setattr(text_columns, "LINES_PER_BATCH", 7)
    fp.propagate_to(paths[1], fleet, when)
    whole, parts = (
        [line for line in path.read_text().split("\n") if "CREATION" not in line] for path in paths
    )
    assert parts == whole


@pytest.mark.filterwarnings("ignore:.*only one in a file")
@pytest.mark.parametrize("name", ["out.csv", "out.oem"])
@pytest.mark.parametrize("frame", ["teme", "gcrf", "itrf", "inertial"])
def test_a_run_goes_on_from_its_own_file(tmp_path, name, frame):
    catalog = fp.example_catalog()
    options = {"frame": frame, "method": "kepler"}
    fp.propagate_to(tmp_path / name, catalog, [0], **options)
    loaded = fp.load(tmp_path / name, strict=True)
    assert_array_equal(loaded.ids, catalog.ids)
    assert_array_equal(loaded.names, catalog.names)
    again, straight = (fp.propagate(one, [600], **options).states for one in (loaded, catalog))
    assert_allclose(again, straight, rtol=0, atol=1e-6)


def test_a_leap_second_is_written_as_such(tmp_path):
    result = fp.propagate(fp.Catalog.from_states(ORBIT, "2016-12-31T23:59:59", "gcrf"), [0, 1, 2])
    result.save(tmp_path / "out.csv")
    result.save(tmp_path / "out.oem")
    expected = ["2016-12-31T23:59:59", "2016-12-31T23:59:60", "2017-01-01T00:00:00"]
    assert [row["epoch_utc"][:19] for row in rows_of(tmp_path / "out.csv")] == expected
    assert [epoch[:19] for epoch in oem_states(tmp_path / "out.oem")[0]] == expected


@pytest.mark.parametrize(
    ("name", "in_csv", "in_oem"),
    [
        ("=SUM(A1)", "'=SUM(A1)", "=SUM(A1)"),
        ("\t@cmd", "'@cmd", "@cmd"),
        ('A, "B"', 'A, "B"', 'A, "B"'),
        ("A\nMETA_STOP\r\x1b", "A\nMETA_STOP  ", "A META_STOP ?"),
        ("Ørsted é", "Ørsted é", "?rsted e"),
        ("", "", "UNKNOWN"),
    ],
)
def test_a_name_stays_text(tmp_path, name, in_csv, in_oem):
    result = fp.propagate(fp.Catalog.from_states(ORBIT, names=[name]), [0, 60])
    result.save(tmp_path / "out.csv")
    result.save(tmp_path / "out.oem")
    assert [row["name"] for row in rows_of(tmp_path / "out.csv")] == [in_csv] * 2
    (segment,) = oem.OrbitEphemerisMessage.open(tmp_path / "out.oem")
    assert segment.metadata["OBJECT_NAME"] == in_oem


def test_a_dash_is_standard_output_even_if_that_takes_only_text(fleet, tmp_path, monkeypatch):
    result = fp.propagate(fleet, [0, 60])
    result.save(tmp_path / "out.csv")
    monkeypatch.setattr("sys.stdout", printed := io.StringIO())
    result.save("-")
    assert printed.getvalue() == (tmp_path / "out.csv").read_text()


def test_oem_sorts_times_and_drops_repeats(fleet, tmp_path):
    result = fp.propagate(fleet.select(ids=[11]), [60, -60, 0, 60])
    result.save(tmp_path / "out.oem")
    epochs, states = oem_states(tmp_path / "out.oem")
    assert [epoch[11:19] for epoch in epochs] == ["23:59:00", "00:00:00", "00:01:00"]
    assert_same_states(states, result.states[0, [1, 2, 0]])


def test_oem_of_a_grid_has_each_shared_node_once(fleet, tmp_path):
    result = fp.propagate_grid(fleet.select(ids=[11]), GRID)
    result.save(tmp_path / "out.oem")
    expected = np.vstack([result.states[0, 0], result.states[:, 1:].reshape(-1, 6)])
    assert_same_states(oem_states(tmp_path / "out.oem")[1], expected)


def test_one_oem_for_several_objects_warns_and_tells_of_every_ending(fleet, tmp_path):
    with pytest.warns(fp.InputWarning, match=r"out_\{id\}.oem"):
        fp.propagate_to(tmp_path / "out.oem", fleet, [0, 60, 3600])
    text = (tmp_path / "out.oem").read_text()
    assert "nan" not in text.lower()
    for ended in (7, 23, 5):
        assert text.count(f"Object {ended} fell below the re-entry altitude, at 2024-11-01") == 1
    assert fp.load(tmp_path / "out.oem").ids.tolist() == [11, 23, 900001]


def test_id_in_the_name_gives_each_object_its_own_oem(fleet, tmp_path):
    result = fp.propagate(fleet, [0, 60, 3600])
    with pytest.warns(fp.InputWarning, match=r"2 objects that have no state. Object 7 .* Object 5"):
        result.save(tmp_path / "s{id}.oem")
    assert {path.name for path in tmp_path.iterdir()} == {"s11.oem", "s23.oem", "s900001.oem"}
    assert_same_states(oem_states(tmp_path / "s900001.oem")[1], result.states[3])
    assert_same_states(oem_states(tmp_path / "s23.oem")[1], result.states[2, :2])


def test_oem_refuses_what_it_cannot_hold(fleet, tmp_path):
    with pytest.raises(fp.InputError, match=r"needs a state.*Object 7 fell"):
        fp.propagate_to(tmp_path / "out.oem", fleet[:1], [0])
    with pytest.raises(fp.InputError, match="several objects have the id 11"):
        fp.propagate_to(tmp_path / "{id}.oem", fleet[[1, 1]], [0])
    assert not list(tmp_path.iterdir())


def test_lines_of_ended_objects_load_as_one_note_and_no_bad_records(fleet, tmp_path):
    fp.propagate_to(tmp_path / "all.csv", fleet, [0, 3600])
    with pytest.warns(fp.InputWarning, match="line 2: the object had ended") as notes:
        loaded = fp.load(tmp_path / "all.csv", strict=True, keep_all=True)
    assert (len(notes), loaded.rejected) == (1, [])
    assert loaded.ids.tolist() == [11, 11, 23, 900001, 900001]

    fp.propagate_to(tmp_path / "sunk.csv", fleet[0], [0])
    with pytest.raises(fp.InputError, match="its objects had all ended"):
        fp.load(tmp_path / "sunk.csv")
