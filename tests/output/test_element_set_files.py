"""Catalog.save as TLE, 3LE and OMM, and fastprop convert."""

import csv
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from ccsds_ndm.ndm_io import NdmIo
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.io import verify_checksum

import fastprop as fp
from fastprop._catalog.catalog import columns_of

OMMS = ("csv", "json", "xml", "kvn")
# After Vallado's verification cases, with a second derivative and a negative first one.
LINES = """\
0 MOLNIYA 1-83
1 21897U 92011A   06176.02341244 -.00001273  00000+0 -13525-3 0  3043
2 21897  62.1749 198.0096 7421690 253.0462  20.1561  2.01269994104880
0 SL-6 R/B(2)
1 22312U 93002D   06094.46235912  .99999999  81888-5  49949-3 0  3953
2 22312  62.1486  77.4698 0308723 267.9229  88.7392 15.95744531 98783
"""
ISS = {
    "OBJECT_NAME": "ISS",
    "OBJECT_ID": "1998-067A",
    "NORAD_CAT_ID": 25544,
    "EPOCH": "2024-11-01T12:00:00",
    "MEAN_MOTION": 15.5,
    "ECCENTRICITY": 0.001,
    "INCLINATION": 51.6,
    "RA_OF_ASC_NODE": 10,
    "ARG_OF_PERICENTER": 20,
    "MEAN_ANOMALY": 30,
    "BSTAR": 2e-4,
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("two.3le").write_text(LINES)


def iss(**changes):
    Path("iss.json").write_text(json.dumps(ISS | changes))
    return fp.load("iss.json")


def lines_of(catalog):
    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
        catalog.save("out.tle")
    one, two = Path("out.tle").read_text().splitlines()
    assert len(one) == len(two) == 69
    verify_checksum(one, two)
    return one, two


def assert_same(one, other, names=("ids", "designators", "epochs", "elements", "bookkeeping")):
    for name in names:
        np.testing.assert_array_equal(*(getattr(columns_of(x), name) for x in (one, other)), name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", [*OMMS, "npz", "3le"])
def test_published_lines_come_back_to_the_letter(ending):
    fp.load("two.3le").save(f"between.{ending}")
    fp.load(f"between.{ending}").save("back.3le")
    assert Path("back.3le").read_text() == LINES


def test_satrecs_keep_their_counters_and_rates():
    _, one, two, *_ = LINES.splitlines()
    written = lines_of(fp.Catalog.from_satrecs([Satrec.twoline2rv(one, two)]))
    assert (written[0][18:-1], written[1]) == (one[18:-1], two)


@pytest.mark.parametrize(
    ("change", "line", "column", "text"),
    [
        ({"NORAD_CAT_ID": 100000}, 1, 3, "A0000"),
        ({"NORAD_CAT_ID": 182931}, 2, 3, "J2931"),
        ({"NORAD_CAT_ID": 339999}, 1, 3, "Z9999"),
        ({"EPOCH": "2023-12-31T23:59:59.9999"}, 1, 19, "24001.00000000"),
        ({"EPOCH": "2024-12-31T18:00:00"}, 1, 19, "24366.75000000"),
        ({"EPOCH": "1957-10-04T12:00:00"}, 1, 19, "57277.50000000"),
        ({"BSTAR": 9.999996e-5}, 1, 54, " 10000-3"),
        ({"BSTAR": -0.999996}, 1, 54, "-10000+1"),
        ({"BSTAR": 1.2e-13}, 1, 54, " 00012-9"),
        ({"BSTAR": -1e-30}, 1, 54, " 00000+0"),
        ({"MEAN_MOTION_DOT": -1e-12}, 1, 34, " .00000000"),
        ({"MEAN_ANOMALY": 359.99996}, 2, 44, "  0.0000"),
        ({"RA_OF_ASC_NODE": -10.5}, 2, 18, "349.5000"),
        ({"ECCENTRICITY": 0.09999996}, 2, 27, "1000000"),
        ({"MEAN_MOTION": 9.999999996, "REV_AT_EPOCH": 123456}, 2, 53, "10.0000000023456"),
    ],
)
def test_fields_round_with_their_carries(change, line, column, text):
    assert lines_of(iss(**change))[line - 1][column - 1 :].startswith(text)


@settings(max_examples=60)
@given(st.floats(0.01, 17), st.floats(0, 0.99), st.floats(-360, 360), st.floats(-9, 9))
def test_any_set_is_exact_in_omm_and_within_half_a_digit_in_a_tle(n, e, angle, bstar):
    cat = iss(MEAN_MOTION=n, ECCENTRICITY=e, ARG_OF_PERICENTER=angle, BSTAR=bstar)
    read = Satrec.twoline2rv(*lines_of(cat))
    assert read.no_kozai * 720 / np.pi == pytest.approx(n, abs=5.1e-9)
    assert read.ecco == pytest.approx(e, abs=5.1e-8)
    assert abs((np.degrees(read.argpo) - angle + 180) % 360 - 180) < 5.1e-5
    assert read.bstar == pytest.approx(bstar, rel=5.1e-5, abs=5.1e-15)
    cat.save("out.kvn")
    assert_same(cat, fp.load("out.kvn"), ["elements"])


@pytest.mark.parametrize(
    "change",
    [
        {"NORAD_CAT_ID": 340000},
        {"NORAD_CAT_ID": 799500001},
        {"EPOCH": "2057-01-01T00:00:00"},
        {"EPOCH": "2056-12-31T23:59:59.9999"},
        {"EPOCH": "2016-12-31T23:59:60.5"},
        {"ECCENTRICITY": 0.99999999},
    ],
)
def test_what_a_tle_cannot_hold_is_refused_and_an_omm_holds_it(change):
    cat = iss(**change)
    with pytest.raises(fp.InputError, match=r"\(ISS\).*OMM"):
        cat.save("out.3le")
    assert not Path("out.3le").exists()
    for ending in OMMS:
        cat.save(f"out.{ending}")
        assert_same(cat, fp.load(f"out.{ending}"), ["ids", "epochs", "elements"])


def test_other_libraries_read_the_omms():
    cat = fp.load("two.3le")
    for ending in OMMS:
        cat.save(f"out.{ending}")
    expected = Satrec.twoline2rv(*LINES.splitlines()[1:3])
    with Path("out.csv").open() as table:
        flat = [next(omm.parse_csv(table)), json.loads(Path("out.json").read_text())[0]]
    for fields in (*flat, next(omm.parse_xml("out.xml"))):
        omm.initialize(read := Satrec(), fields)
        assert read.sgp4_tsince(1440)[1] == pytest.approx(expected.sgp4_tsince(1440)[1], abs=1e-6)
    for name in ("one.xml", "one.kvn"):
        cat[0].save(name)
        message = NdmIo().from_path(name)
        data = getattr(message, "omm", [message])[0].body.segment.data
        assert data.mean_elements.eccentricity == 0.742169
        assert data.tle_parameters.bstar.value == -1.3525e-4


@pytest.mark.parametrize("ending", ["tle", "3le", *OMMS])
def test_what_a_set_has_beside_its_orbit_is_kept_or_named(ending, recwarn):
    cat = iss(OBJECT_NAME='É <1>, "a" & b', OBJECT_ID="our first")
    cat = cat.with_properties(ballistic_m2_kg=0.02, srp_m2_kg=0.01, radius_m=3)
    cat = cat.with_covariance(np.diag([1.0, 2, 3, 1e-6, 2e-6, 3e-6]), drag_uncertainty=0.2)
    cat.save(f"out.{ending}")
    said, back = " ".join(str(one.message) for one in recwarn), fp.load(f"out.{ending}")
    words = {
        "names": "ASCII" if ending == "kvn" else "the name",
        "designators": "designator",
        "ballistic_m2_kg": "ballistic",
        "srp_m2_kg": "radiation",
        "radius_m": "radius",
        "covariance": "covariance",
        "drag_uncertainty": "drag uncertainty",
    }
    for name, word in words.items():
        assert np.array_equal(getattr(cat, name), getattr(back, name)) != (word in said), name


def test_orbits_that_are_no_plain_sets_are_refused_with_the_way_out():
    stored = Path(__file__).parents[1] / "stored"
    fp.propagate(iss(), np.arange(0, 900, 60), method="sgp4").save("table.oem")
    others = {
        "forecast": fp.load(stored / "catalog_version_1/ahead.npz"),
        "ephemeris": fp.load("table.oem"),
        "manoeuvres": iss().with_manoeuvres(fp.Manoeuvre(25544, "2024-11-02", (0, 1, 0))),
    }
    for ending in ("tle", *OMMS):
        for word, cat in others.items():
            with pytest.raises(fp.InputError, match=rf"{word}.*\.npz.*fit-tle"):
                cat.save(f"out.{ending}")
    with pytest.raises(fp.InputError, match="empty"):
        fp.Catalog().save("out.tle")


@pytest.mark.filterwarnings("error")
def test_states_are_saved_as_states():
    state = [7000.123456789012, 1 / 3, 0, 0, 5.3, 5.4]
    cat = fp.Catalog.from_states(
        state, "2024-11-01T00:00:00.123456789", "gcrf", ids=7, ballistic_m2_kg=1 / 70
    )
    cat = cat.with_covariance(np.diag([1.0, 2, 3, 1e-6, 2e-6, 3e-6])) + iss()
    cat.save("out.csv")
    back = fp.load("out.csv")
    assert_same(cat, back, ["ids", "epochs", "states", "frames", "ballistic"])
    np.testing.assert_array_equal(back.covariance, cat.covariance)
    with pytest.raises(fp.InputError, match=r"object 7 is a state vector.*\.csv"):
        cat.save("out.xml")


def test_convert_keeps_a_history_unless_told_otherwise(command):
    Path("history.json").write_text(json.dumps([ISS, ISS | {"EPOCH": "2024-11-02T12:00:00"}]))
    assert command("convert history.json").stdout.count("0 ISS\n") == 2
    assert command("convert history.json --newest -o a.txt --format 3le").exit_code == 0
    assert fp.load("a.txt", keep_all=True).epochs == [np.datetime64("2024-11-02T12")]
    refusal = command("convert history.json -o a.txt")
    assert refusal.exit_code == 2
    assert "--format tle" in refusal.stderr


def test_the_space_track_catalog_is_written_as_it_was_published(data):
    path = data / "catalogs/spacetrack_2022-01-22.3le"
    fp.load(path, keep_all=True).save("out.3le")

    def sets(file):
        lines = [line for line in Path(file).read_text().splitlines() if line[0] in "12"]
        keys = "satnum jdsatepoch jdsatepochF ndot nddot bstar elnum revnum no_kozai ecco inclo"
        keys += " nodeo argpo mo classification intldesg"
        records = map(Satrec.twoline2rv, lines[::2], lines[1::2])
        return [[getattr(record, key) for key in keys.split()] for record in records]

    assert sets("out.3le") == sets(path)


def test_the_celestrak_catalog_is_written_as_it_was_published(data):
    path = data / "catalogs/celestrak_2024-11-01.csv"
    fp.load(path, keep_all=True).save("out.csv")
    with path.open() as theirs, Path("out.csv").open() as ours:
        for one, other in zip(csv.DictReader(theirs), csv.DictReader(ours), strict=True):
            for key, cell in one.items():
                assert cell.strip() == other[key] or float(cell) == float(other[key])
