"""Whatever a file says is used, or is named."""

import functools
import json
import warnings

import numpy as np
import pytest
from made_up_files import (
    STATE,
    as_csv,
    as_json,
    as_oem,
    assert_same,
    checksummed,
    load,
    omm,
    opm,
    tle,
    tle_lines,
)
from sgp4 import model
from sgp4.api import WGS72, Satrec

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("error")
as_table = pytest.mark.parametrize("write", [as_csv, as_json])
ONE, TWO = tle_lines()


@as_table
@pytest.mark.parametrize(
    "heading", ["weight_lb", "Time zone", "dragFactor", "Area (ft²)", "GM", "A/m", "BSTAR"]
)
def test_a_column_that_looks_meaningful_is_named(write, heading):
    with pytest.warns(fp.InputWarning, match="is not used") as caught:
        assert_same(load(write([opm(**{heading: "3"})])), load(write([opm()])))
    assert heading in str(caught[0].message)


@as_table
def test_a_descriptive_column_is_passed_over(write):
    extra = dict.fromkeys(["notes", "LAUNCH_DATE", "RCS_SIZE", "REV_AT_EPOCH", "operator"], "x")
    assert_same(load(write([omm(**extra)])), load(write([omm()])))


@as_table
def test_of_two_names_for_one_thing_the_loser_is_named(write):
    with pytest.warns(fp.InputWarning, match="'inc' is not used"):
        assert_same(load(write([{"inc": "12"} | omm()])), load(write([omm()])))


@as_table
@pytest.mark.parametrize(
    "parts",
    [
        {"EPOCH": "2024-02-05 08:48:19", "EPOCH_MICROSECONDS": "38816"},
        {"EPOCH": "2024-02-05T08:48:19.038Z", "EPOCH_MICROSECONDS": "38816"},
        {"date": "2024-02-05", "time": "08:48:19.038816"},
        {"EPOCH_DATE": "5 Feb 2024", "EPOCH_TIME": "08:48:19", "nanoseconds": "38816000"},
    ],
)
def test_the_parts_of_an_epoch_are_joined(write, parts):
    record = {key: value for key, value in omm().items() if key != "EPOCH"} | parts
    assert load(write([record])).epochs[0] == np.datetime64("2024-02-05T08:48:19.038816")


@pytest.mark.parametrize("part", [{"EPOCH_MICROSECONDS": "5"}, {"time": "11:00:00"}])
def test_a_part_that_contradicts_the_epoch_is_named(part):
    with pytest.warns(fp.InputWarning, match="not used, since .*08:48:19.938816"):
        assert_same(load(as_csv([omm(**part)])), load(as_csv([omm()])))


def test_what_a_json_wrapper_states_holds_for_its_records():
    record = {key: value for key, value in opm().items() if key != "TIME_SYSTEM"}
    wrapped = json.dumps({"TIME_SYSTEM": "TAI", "states": [record]})
    assert_same(load(wrapped), load(as_json([opm(TIME_SYSTEM="TAI")])))


@pytest.mark.parametrize(
    "text",
    [
        as_csv([{"name": "KESTREL 1", "line1": ONE, "line2": TWO}]),
        as_csv([{"TLE_LINE0": "0 KESTREL 1", "TLE_LINE1": ONE, "TLE_LINE2": TWO}]),
        f'id,TLE\n48901,"{tle()}"\n',
        json.dumps({"member": [{"name": "KESTREL 1", "line1": ONE, "line2": TWO}]}),
        json.dumps([{"name": "KESTREL 1", "tle": [ONE, TWO]}]),
    ],
)
def test_tle_lines_are_read_from_cells(text):
    assert_same(load(text), load(tle()))


def test_lines_in_cells_keep_their_guards_and_their_rows_masses():
    rows = [("1", ONE, TWO.replace("97.6", "98.6")), ("2", ONE, ""), ("4", ONE, TWO)]
    text = as_csv([{"area_m2": a, "mass_kg": "8", "tle1": b, "tle2": c} for a, b, c in rows])
    with pytest.warns(fp.InputWarning, match="checksum"):
        catalog = load(text)
    assert [record.line for record in catalog.rejected] == [2, 3]
    assert catalog.ballistic_m2_kg.tolist() == [1.1]


def test_lines_and_columns_that_disagree_are_named():
    lines = {"TLE_LINE1": ONE, "TLE_LINE2": TWO}
    with pytest.warns(fp.InputWarning, match="The lines are used"):
        load(as_csv([lines | {"EPOCH": "2024-02-06T00:00:00"}]))
    with pytest.warns(fp.InputWarning, match="0.939 s from the epoch in TLE_LINE1"):
        load(as_csv([omm(EPOCH="2024-02-05T08:48:19") | lines]))


def test_each_row_of_a_table_has_its_own_form():
    blank = dict.fromkeys(omm() | opm(), "")
    catalog = load(as_csv([blank | omm(), blank | opm(), blank | omm(NORAD_CAT_ID="5")]))
    assert catalog.is_element_set.tolist() == [True, False, True]


def test_day_zero_is_the_last_of_the_year_before():
    assert load(tle(epoch="21000.25000000")).epochs[0] == np.datetime64("2020-12-31T06")


def test_a_bulletins_own_lines_are_no_bad_records():
    head = (
        "SB KEPS @ AMSAT  $ORB24036.N\nBID: $ORB24036.N\n\n"
        "1 AAAAAU 00  0  0 BBBBB.BBBBBBBB  .CCCCCCCC  00000-0  00000-0 0  DDDZ\n"
        "2 AAAAA EEE.EEEE FFF.FFFF GGGGGGG HHH.HHHH III.IIII JJ.JJJJJJJJKKKKKZ\n"
        "TO ALL RADIO AMATEURS BT\n\n"
    )
    sets = [tle(), tle("B", number="00002")]
    assert_same(load("".join(f"{head}{one}/EX\n" for one in sets)), load("".join(sets)))


def as_xml_oems(records, with_later=False):
    def tags(record, in_state):
        keys = [key for key in record if (key in ("EPOCH", *STATE)) == in_state]
        return "".join(f"<{key}>{record[key]}</{key}>" for key in keys)

    later = tags(opm(EPOCH="2024-02-06T00:00:00", X="7000"), True)
    later = f"<stateVector>{later}</stateVector>" if with_later else ""
    return "".join(
        f"<oem><segment>{tags(record, False)}<stateVector>{tags(record, True)}</stateVector>"
        f"{later}</segment></oem>"
        for record in records
    )


def as_kvn_oems(records, with_later=False):
    later = "2024-02-06T00:00:00 7000 0 0 0 7.5 0\n" if with_later else ""
    return "".join(as_oem([record], later=later) for record in records)


as_oems = pytest.mark.parametrize("write", [as_kvn_oems, as_xml_oems])


@as_oems
def test_later_messages_count_as_later_files(write):
    nameless = [opm(OBJECT_NAME="UNKNOWN", OBJECT_ID="UNKNOWN", X=x) for x in ("6700", "6800")]
    text = write([*nameless, opm(), opm(EPOCH="2024-02-05T20:00:00")])
    assert len(load(text, keep_all=True)) == 4
    with pytest.warns(fp.InputWarning, match=r"newest of each \(2024-02-05T20:00:00\)"):
        assert load(text).epochs[2:] == [np.datetime64("2024-02-05T20")]


@as_oems
def test_useable_times_are_heeded(write):
    warnings.filterwarnings("ignore", ".*across a gap")
    write = functools.partial(write, with_later=True)
    assert_same(load(write([opm(USEABLE_START_TIME=opm()["EPOCH"])])), load(write([opm()])))
    with pytest.warns(fp.InputWarning, match="before USEABLE_START_TIME are left out"):
        catalog = load(write([opm(USEABLE_START_TIME="2024-036T12:00:00")]))
    assert (catalog.epochs[0], catalog._columns.states[0, 0]) == (np.datetime64("2024-02-06"), 7000)
    with pytest.warns(fp.InputWarning, match="USEABLE_STOP_TIME .* does not limit"):
        load(write([opm(USEABLE_STOP_TIME="2024-02-05T12:00:00", STOP_TIME="2024-02-06T00:00:00")]))
    with pytest.raises(fp.InputError, match="no state lies"):
        load(write([opm(USEABLE_START_TIME="2025-01-01T00:00:00")]))


def test_a_comment_never_spoils_an_ephemeris():
    catalog = load(as_oem([opm()], "COMMENT Mass = 500 (kg)\nCOMMENT Drag_area = 5 m^2\n"))
    assert catalog.ballistic_m2_kg[0] == pytest.approx(0.022)
    for value in ("12 tonnes", "-1", "3 to 4 kg", "1e999"):
        with pytest.warns(fp.InputWarning, match="comment's MASS .* is not used"):
            assert len(load(as_oem([opm()], f"COMMENT MASS = {value}\n"))) == 1


def test_a_record_that_replaces_one_of_another_name_names_both():
    ours = as_oem([opm(OBJECT_NAME="OURS", OBJECT_ID="48901", EPOCH="2024-02-05T20:00:00")])
    with pytest.warns(fp.InputWarning, match="'OURS' replaces 'KESTREL 1' as object 48901"):
        assert fp.load(tle(), ours).names.tolist() == ["OURS"]


ROUTES = {
    "tle": lambda lines: fp.load(lines),
    "cells": lambda lines: load(as_json([{"line1": lines[0], "line2": lines[1]}])),
    "Satrec": lambda lines: fp.Catalog.from_satrecs([Satrec.twoline2rv(*lines)]),
    "Python Satrec": lambda lines: fp.Catalog.from_satrecs([model.Satrec.twoline2rv(*lines)]),
}


@pytest.mark.parametrize("route", ROUTES)
def test_ephemeris_types_have_one_guard(route):
    def read(kind, deep):
        two = checksummed(TWO[:68].replace("15.104", " 2.004")) if deep else TWO
        return ROUTES[route]([tle_lines(kind=kind)[0], two])

    for kind, deep in ((0, False), (0, True), (2, False), (3, True)):
        assert len(read(kind, deep)) == 1
    for kind, deep in ((1, False), (2, True), (3, False)):
        with pytest.warns(fp.InputWarning, match=f"object 48901 has ephemeris type {kind}"):
            read(kind, deep)
    for kind, theory in ((4, "SGP4-XP"), (6, "another theory")):
        with pytest.raises(fp.InputError, match=theory):
            read(kind, False)


def satrec(mode="i", n=0.065, inclination=np.pi, anomaly=0.0):
    record = Satrec()
    record.sgp4init(WGS72, mode, 7, 27333.25, 0, 0, 0, 0.001, 0, inclination, anomaly, n, 0)
    return record


def test_satrecs_are_held_to_the_mode_and_the_ranges():
    with pytest.warns(fp.InputWarning, match=r"satrecs\[1\], object 7 is in the AFSPC"):
        fp.Catalog.from_satrecs([satrec(), satrec("a")])
    with pytest.warns(fp.InputWarning, match="mo that is not within 360 degrees"):
        fp.Catalog.from_satrecs([satrec(anomaly=130.0)])
    for wrong, message in (({"n": 15.5}, "no_kozai is 15.5"), ({"inclination": 51.6}, "inclo is")):
        with pytest.raises(fp.InputError, match=message):
            fp.Catalog.from_satrecs([satrec(**wrong)])


def test_the_shared_cases_are_read_rightly(data):
    warnings.filterwarnings("ignore", ".*tdb.oem.*too coarse")
    cases = data / "cases"
    for name, epoch in {
        "epoch_microseconds.json": "2026-10-06T12:44:07.877472",
        "tle_lines_in_cells.csv": "2026-10-06T12:44:07.877472",
        "amsat_bulletin.txt": "2026-10-06T12:44:07.877472",
        "day_zero.tle": "2016-12-31T12:00",
        "mass_in_comment.oem": "2024-11-01",
        "tdb.oem": "2026-09-30T23:58:50.8176",
    }.items():
        (found,) = fp.load(cases / name).epochs
        assert abs(found - np.datetime64(epoch)) < np.timedelta64(100 if "tdb" in name else 1, "us")
    stations = fp.load(data / "formats/celestrak_stations.csv")
    assert_same(fp.load(cases / "omm.xlsx"), stations[:3])
    heavier = fp.load(stations, properties=cases / "drag_coefficient_heading.csv")
    assert heavier.select([25544]).ballistic_m2_kg[0] == pytest.approx(0.009667, abs=1e-6)
    with pytest.raises(fp.InputError, match="decimal mark"):
        fp.load(stations, properties=cases / "mixed_decimal_marks.csv")
    with pytest.raises(fp.InputError, match="SGP4-XP"):
        fp.load(cases / "sgp4_xp.tle")
    with pytest.warns(fp.InputWarning, match="FAR BOOSTER.* type 2"):
        fp.load(cases / "type_2_deep_space.tle", keep_all=True)
    with pytest.warns(fp.InputWarning, match="newest"):
        assert fp.load(cases / "old_then_new.oem").epochs[0] == np.datetime64("2024-11-05")
    with pytest.warns(fp.InputWarning, match="'SAT' replaces 'VANGUARD 1'"):
        fp.load(tle("VANGUARD 1", number="00005"), cases / "object_id_5.oem")
    assert len(fp.load(cases / "four_oems.xml", keep_all=True)) == 4
    with warnings.catch_warnings(action="ignore"):
        assert len(fp.load(cases / "four_oems.xml")) == 3
