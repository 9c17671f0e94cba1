"""Who is who: arcs of one object, objects of one id, given numbers and reissued sets."""

import gzip
import json
import pickle
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from made_up_ephemerides import RATE, circle, covariance_block, iso, oem, segment
from made_up_files import tle_lines
from sgp4.api import Satrec
from sgp4.omm import initialize

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
START = iso(0) + "Z"
SET = {
    "OBJECT_NAME": "HERON",
    "OBJECT_ID": "2021-050B",
    "NORAD_CAT_ID": "48001",
    "EPOCH": "2024-02-05T23:50:00.000000",
    "MEAN_MOTION": "14.9",
    "ECCENTRICITY": "0.001",
    "INCLINATION": "63.0",
    "RA_OF_ASC_NODE": "40.0",
    "ARG_OF_PERICENTER": "10.0",
    "MEAN_ANOMALY": "20.0",
    "BSTAR": "0.0001",
}


def minutes(first, last):
    return np.arange(first, last + 1) * 60.0


def positions(catalog, times_s, start=START, frame="gcrf", **options):
    run = fp.propagate(catalog, times_s, start=start, frame=frame, method="auto", **options)
    return run.states[0, :, :3]


def table(*records):
    return "".join(",".join(row) + "\n" for row in [records[0], *(r.values() for r in records)])


def command(*words):
    line = [sys.executable, "-m", "fastprop", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True)


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (2, 1, 0)])
def test_arcs_join_in_any_order_and_the_step_between_two_is_interpolated(order):
    arcs = [oem(segment(minutes(*span))) for span in ((0, 20), (20, 40), (41, 60))]
    catalog, words = said(lambda: fp.load([arcs[k] for k in order]))
    times_s = np.arange(0, 3600, 15.0)
    assert len(catalog) == 1
    assert not words
    assert catalog.epochs[0] == np.datetime64(iso(41 * 60))
    for one in (catalog, pickle.loads(pickle.dumps(catalog))):
        assert abs(positions(one, times_s) - circle(times_s)[:, :3]).max() < 1e-6


def test_the_later_arc_counts_where_two_overlap_and_the_earlier_goes_on_after_it():
    shift = np.array([0.5, 0, 0, 0, 0, 0])
    later = oem(segment(minutes(15, 30), circle(minutes(15, 30)) + shift))
    with pytest.warns(fp.InputWarning, match=r"later one is used.* 500\.000 m"):
        catalog = fp.load(later, oem(segment(minutes(0, 50))))
    times_s = np.array([0, 899, 900, 1500, 1801, 3000.0])
    offsets = positions(catalog, times_s) - circle(times_s)[:, :3]
    assert offsets[:, 0] == pytest.approx([0, 0, 0.5, 0.5, 0, 0], abs=1e-6)
    assert len(fp.load(later, oem(segment(minutes(0, 50))), keep_all=True)) == 2


def test_a_gap_between_arcs_is_named_and_integrated():
    with pytest.warns(fp.InputWarning, match="no arc from 2024-02-06T00:10:00Z to"):
        catalog = fp.load(oem(segment(minutes(0, 20))), oem(segment(minutes(50, 70))))
    times_s = minutes(0, 70)
    found = positions(catalog, times_s, forces="two-body")
    assert abs(found - circle(times_s)[:, :3]).max() < 1e-3


def test_arcs_in_different_frames_keep_their_own_rows():
    early = oem(segment(minutes(0, 20), REF_FRAME="EME2000"))
    catalog = fp.load(early, oem(segment(minutes(20, 40))))
    for frame, times_s in (("eme2000", minutes(0, 19)), ("gcrf", minutes(20, 40))):
        assert abs(positions(catalog, times_s, frame=frame) - circle(times_s)[:, :3]).max() < 1e-6


def test_each_arc_keeps_its_covariances_where_it_counts():
    def arc(times_s, variance):
        matrices = [np.diag([variance] * 3 + [1e-10] * 3)] * len(times_s)
        return oem(segment(times_s) + covariance_block(times_s, matrices))

    catalog = fp.load(arc(minutes(10, 30), 4e-4), arc(minutes(0, 20), 1e-4))
    run = fp.propagate(
        catalog, [300, 600, 900, 1500], start=START, frame="gcrf", method="auto", covariance=True
    )
    assert run.covariance[0, :, 0, 0] == pytest.approx([1e-4, 4e-4, 4e-4, 4e-4], rel=1e-6)
    with pytest.warns(fp.InputWarning, match="has no covariance in"):
        fp.load(arc(minutes(0, 20), 1e-4), oem(segment(minutes(20, 40))))


def crossing(placeholder, names):
    """Two circles that meet at right angles 600 s in, with radii 0.2 km apart."""
    states = circle(minutes(0, 20))
    axis = circle(np.array([600.0]))[0, :3] / 7000
    turned = [np.cross(axis, v) + np.outer(v @ axis, axis) for v in np.split(states, 2, axis=1)]
    both = states, np.hstack(turned) * (1 + 0.2 / 7000)
    return [
        oem(segment(minutes(0, 20), own, OBJECT_ID=placeholder, OBJECT_NAME=name))
        for own, name in zip(both, names, strict=True)
    ]


@pytest.mark.parametrize("keep_all", [False, True])
@pytest.mark.parametrize("names", [("ONE", "TWO"), ("Satellite1", "Satellite1")])
@pytest.mark.parametrize("placeholder", ["SAT", "99999", "0", "2024-000A", "UNKNOWN"])
def test_satellites_that_share_a_placeholder_meet(placeholder, names, keep_all):
    catalog = fp.load(crossing(placeholder, names), keep_all=keep_all)
    hits = fp.screen(catalog, 1200)
    assert len(set(catalog.ids)) == 2
    assert hits.miss_km == pytest.approx([0.2], abs=1e-5)
    assert hits.tca_s == pytest.approx([600], abs=1e-3)


def test_they_also_meet_when_their_catalogs_are_added():
    one, other = map(fp.load, crossing("SAT", ("ONE", "TWO")))
    assert fp.screen(one + other, 1200).miss_km == pytest.approx([0.2], abs=1e-5)


def test_a_new_name_under_a_real_number_is_one_object_and_under_99999_two():
    for number, count in (("48001", 1), ("99999", 2)):
        first = SET | {"NORAD_CAT_ID": number, "OBJECT_ID": ""}
        assert len(fp.load(table(first, first | {"OBJECT_NAME": "EGRET"}))) == count


@pytest.fixture
def fleet(tmp_path):
    """A catalog, and an ephemeris of its entry by the sgp4 package that is 0.3 km off."""
    satrec, times_s = Satrec(), minutes(0, 100)
    unused = ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "MEAN_MOTION_DOT")
    more = dict.fromkeys((*unused, "MEAN_MOTION_DDOT"), "0") | {"CLASSIFICATION_TYPE": "U"}
    initialize(satrec, SET | more)
    states = np.array([np.ravel(satrec.sgp4_tsince(t / 60)[1:]) for t in times_s])
    states[:, 0] += 0.3 + 0.1 * np.cos(RATE * times_s)
    own = segment(times_s, states, OBJECT_ID="OPS-7", OBJECT_NAME="OURS", REF_FRAME="TEME")
    (tmp_path / "ours.oem").write_text(oem(own))
    other = SET | {"NORAD_CAT_ID": "48002", "OBJECT_ID": "2021-050C", "INCLINATION": "64.0"}
    (tmp_path / "sets.csv").write_text(table(SET, other))
    return tmp_path / "sets.csv", tmp_path / "ours.oem"


def test_an_object_that_flies_with_an_entry_may_be_its_twin(fleet):
    with pytest.warns(fp.InputWarning, match=r"\(OURS\).* object 48001 .*twin"):
        fp.screen(fp.load(fleet), "1h", threshold_km=0.01)
    without_it = fp.load(fleet).select(["48002", "OURS"])
    assert "twin" not in said(lambda: fp.screen(without_it, "1h"))[1]


@pytest.mark.parametrize("key", ["ours.oem", "*.oem", "OURS", "OPS-7", None])
def test_a_given_number_makes_the_ephemeris_that_entry(fleet, key):
    numbers = {key or fleet[1]: 48001}
    catalog = fp.load(fleet, catalog_numbers=numbers)
    assert catalog.ids.tolist() == [48001, 48002]
    assert catalog.names[0] == "OURS"
    both = fp.load(fleet, catalog_numbers=numbers, keep_all=True)
    hits, words = said(lambda: fp.screen(both, "1h"))
    assert "twin" not in words
    assert not (hits.id1 == hits.id2).any()


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        ({"other.oem": 5}, "neither a file"),
        ({"sets.csv": 5}, "holds 2 objects"),
        ({"ours.oem": 1.5}, "whole number"),
        ({"ours.oem": 5, "OURS": 6}, "both 5 and 6"),
        (48001, "give a dict"),
    ],
)
def test_a_number_that_cannot_be_given_is_refused(fleet, numbers, words):
    with pytest.raises(fp.InputError, match=words):
        fp.load(fleet, catalog_numbers=numbers)


def test_the_command_line_gives_a_number(fleet):
    done = command("info", *fleet, "--catalog-number", "ours.oem=48001")
    assert re.search(r"48001.*OURS", done.stdout), done.stderr
    assert "ours.e=25544" in command("info", *fleet, "--catalog-number", "48001").stderr


def stated(hits, path):
    hits[0].save(path)
    keys = "CATALOG_NAME|EPHEMERIS_NAME"
    return re.findall(rf"(?m)^(?:{keys}) += (.*)", path.read_text())


def test_a_cdm_tells_which_ids_are_numbers_and_which_objects_had_an_ephemeris(fleet, tmp_path):
    hits = fp.screen(fp.load(fleet).select(["48001", "OURS"]), "1h", probability=True)
    hits.save(tmp_path / "hits.json")
    for one in (hits, fp.open_result(tmp_path / "hits.json"), pickle.loads(pickle.dumps(hits))):
        assert stated(one, tmp_path / "a.cdm") == ["SATCAT", "NONE", "UNKNOWN", "ours.oem"]


def test_a_count_is_no_catalog_number(tmp_path):
    hits = fp.screen(fp.synthetic_catalog(300), "2h", threshold_km=100, probability=True)
    assert stated(hits, tmp_path / "a.cdm") == ["UNKNOWN", "NONE"] * 2


def as_kvn(*records):
    head = "CCSDS_OMM_VERS = 2.0\n"
    return "".join(head + "".join(f"{k} = {v}\n" for k, v in one.items()) for one in records)


def as_xml(*records):
    def message(one):
        created, *rest = (f"<{key}>{value}</{key}>" for key, value in one.items())
        return (
            f"<omm><header>{created}</header><body><segment>{''.join(rest)}</segment></body></omm>"
        )

    return f"<ndm>{''.join(map(message, records))}</ndm>\n"


@pytest.mark.parametrize("form", [table, as_kvn, as_xml, lambda *all: json.dumps(all) + "\n"])
def test_of_two_sets_with_one_epoch_the_later_creation_date_wins(form):
    new = {"CREATION_DATE": "2024-02-06 09:00"} | SET | {"MEAN_ANOMALY": "20.5"}
    old = {"CREATION_DATE": "2024-037T03:00:00"} | SET
    right = positions(fp.load(form(new)), [0])
    assert abs(right - positions(fp.load(form(old)), [0])).max() > 10
    for files in ([form(new, old)], [form(old, new)], [form(new), table(old)]):
        every = fp.load(files, keep_all=True)
        for found in (
            positions(fp.load(files), [0]),
            positions(every.as_of("2025-01-01"), [0]),
            positions(pickle.loads(pickle.dumps(every)), [0], history="latest"),
        ):
            assert found == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("form", [table, lambda *all: json.dumps(all) + "\n"])
def test_the_later_creation_date_wins_among_tle_lines_too(form):
    old, new = (
        dict(zip(("CREATION_DATE", "TLE_LINE1", "TLE_LINE2"), cells, strict=True))
        for cells in (
            ("2024-02-06T03:00:00", *tle_lines(e="0010000")),
            ("2024-02-06T09:00:00", *tle_lines(e="0020000")),
        )
    )
    for files in ([form(new, old)], [form(old, new)], [form(new), form(old)]):
        assert fp.load(files).eccentricity == pytest.approx([0.002])


def test_a_creation_date_that_is_none_costs_no_set():
    with pytest.warns(fp.InputWarning, match="CREATION_DATE is 'soon'"):
        assert len(fp.load(table(SET | {"CREATION_DATE": "soon"}), strict=True)) == 1


def test_a_default_start_after_the_primarys_ephemeris_offers_another():
    catalog = fp.load(oem(), table(SET | {"EPOCH": "2024-02-06T06:00:00.5"}))
    with pytest.warns(fp.InputWarning, match="ends before it.*--start 2024-02-05T23:50:00Z"):
        fp.screen(catalog, 600, primaries="KESTREL 1")
    assert not said(lambda: fp.screen(catalog, 600, primaries="KESTREL 1", start=START))[1]


def test_the_shared_cases(data):
    cases = data / "cases" / "0.2"
    arcs = fp.load(cases / "arc_2.oem", cases / "arc_1.oem")
    assert positions(arcs, [0], "2025-03-01", "eme2000")[0] == pytest.approx([6978, 0, 0], abs=1e-6)
    for keep_all in (False, True):
        pair = fp.load(cases / "same_id_a.oem", cases / "same_id_b.oem", keep_all=keep_all)
        hits = fp.screen(pair, "20min")
        assert (*hits.miss_km, *hits.tca_s) == pytest.approx((0.1, 600), abs=5e-4)
    assert fp.load(cases / "reissued_set.csv").to_pandas().mean_anomaly[0] == pytest.approx(10.05)
    ours = cases / "fit_pc.csv", cases / "oursat.e"
    with pytest.warns(fp.InputWarning, match="90002 .*twin"):
        fp.screen(fp.load(ours), "3h")
    assert fp.load(ours, catalog_numbers={"oursat.e": 90002}).names.tolist() == ["A", "oursat"]
    with pytest.warns(fp.InputWarning, match="ends before it.*--start 2024-11-01T00:00:00Z"):
        fp.screen(fp.load(cases / "future_epoch.csv", ours[1]), "3h", primaries="oursat")


@pytest.mark.parametrize(("pattern", "count"), [("swarm_a/*.gz", 4), ("gracefo_*.gz", 3)])
def test_real_arcs_give_back_their_rows(data, pattern, count):
    files, rows = sorted((data / "orbits").glob(pattern)), {}
    assert len(files) == count
    for file in files:
        text = gzip.decompress(file.read_bytes()).decode()
        for stamp, line in re.findall(r"(?m)^\* +(.*)\nP...(.{42})", text):
            *day, second = stamp.split()
            gps = np.datetime64("{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}".format(*day), "s")
            rows[gps + int(float(second)) - 18] = [float(line[k : k + 14]) for k in (0, 14, 28)]
    catalog = fp.load(files[::-1])
    times_s = (np.array(list(rows)) - min(rows)).astype(float)
    misses_km = positions(catalog, times_s, min(rows), "itrf") - np.array(list(rows.values()))
    assert len(catalog) == 1
    assert np.linalg.norm(misses_km, axis=1).max() < 1e-6
