import json
import warnings

import numpy as np
import pytest
import sgp4.omm
from made_up_files import OMMS, as_csv, as_json, as_kvn, as_xml, assert_same, load, omm
from sgp4.api import Satrec

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("error")
in_every_syntax = pytest.mark.parametrize("write", [as_csv, as_json, as_kvn, as_xml])


def assert_read_as_sgp4_reads(catalog, records):
    satrecs = [Satrec() for _ in records]
    unused = {"CLASSIFICATION_TYPE": "U", "ELEMENT_SET_NO": 1, "REV_AT_EPOCH": 1}
    for satrec, record in zip(satrecs, records, strict=True):
        sgp4.omm.initialize(satrec, record | unused | {"MEAN_MOTION_DDOT": 0})
    expected = fp.Catalog.from_satrecs(satrecs)
    np.testing.assert_array_equal(catalog.ids, expected.ids)
    np.testing.assert_allclose(catalog._columns.elements, expected._columns.elements, rtol=1e-14)
    assert np.abs(catalog.epochs - expected.epochs).max() < np.timedelta64(2, "us")
    assert catalog.names.tolist() == [record["OBJECT_NAME"].strip() for record in records]
    assert catalog.designators.tolist() == [record["OBJECT_ID"] for record in records]


@in_every_syntax
def test_records_agree_with_the_sgp4_package(write):
    assert_read_as_sgp4_reads(load(write(OMMS)), OMMS)


@in_every_syntax
def test_thousands_of_records_keep_their_order(write):
    ids = np.random.default_rng(0).permutation(4100) + 999_990_000
    assert load(write([omm(NORAD_CAT_ID=str(i)) for i in ids])).ids.tolist() == ids.tolist()


@in_every_syntax
def test_joined_files_are_read_whole_even_with_another_order_of_fields(write):
    backwards = [dict(reversed(record.items())) for record in OMMS[1:]]
    assert_same(load(write(OMMS[:1]) + "\ufeff" + write(backwards)), load(write(OMMS)))


@in_every_syntax
@pytest.mark.parametrize(
    "changes",
    [
        {"EPOCH": "2024-036T08:48:19.938816Z"},
        {"EPOCH": "2024-02-05T08:48:56.938816", "TIME_SYSTEM": "TAI"},
        {"MEAN_MOTION": "15.10432217 [rev/day]", "BSTAR": "2.7077D-4 [1/ER]"},
        {"INCLINATION": f"{np.radians(97.6381):.17f} [rad]"},
        {"MEAN_ELEMENT_THEORY": "SGP/SGP4", "REF_FRAME": "teme", "CENTER_NAME": "Earth"},
        {"NORAD_CAT_ID": "48901.0", "OBJECT_ID": "21044C"},
    ],
)
def test_other_spellings_give_the_same_object(write, changes):
    assert_same(load(write([omm(**changes)])), load(write([omm()])))


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, OMMS)),
        json.dumps({"count": 3, "data": OMMS}),
        json.dumps([record | {"BSTAR": float(record["BSTAR"]), "SITE": None} for record in OMMS]),
    ],
)
def test_other_shapes_of_json_give_the_same_objects(text):
    assert_same(load(text), load(as_json(OMMS)))


@in_every_syntax
@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("MEAN_ELEMENT_THEORY", "DSST", "'DSST'; only SGP4"),
        ("MEAN_ELEMENT_THEORY", "SGP4-XP", "'SGP4-XP'; only SGP4"),
        ("CENTER_NAME", "MOON", "about the Earth"),
        ("REF_FRAME", "GCRF", "in TEME"),
        ("ECCENTRICITY", "1.0", "below 1"),
        ("MEAN_MOTION", "-15.1", "revolutions a day"),
        ("MEAN_MOTION", "1_5", "give a number"),
        ("MEAN_ANOMALY", "nan", "give a number"),
        ("BSTAR", "1e999", "finite"),
        ("INCLINATION", "97.6 [km]", "give it in deg"),
        ("NORAD_CAT_ID", "1234567890", "up to 9 digits"),
        ("EPOCH", "2024-02-30T00:00:01.5", "EPOCH is '2024-02-30"),
    ],
)
def test_a_bad_value_is_listed_with_its_line(write, key, value, reason):
    usual = {"MEAN_ELEMENT_THEORY": "SGP4", "CENTER_NAME": "EARTH", "REF_FRAME": "TEME"}
    records = [record | usual for record in OMMS]
    records[1][key] = value
    with pytest.warns(fp.InputWarning, match=reason):
        catalog = load(write(records))
    assert catalog.ids.tolist() == [48901, 17]
    (rejected,) = catalog.rejected
    lines = write(records).splitlines()
    if write is as_json:
        assert lines[rejected.line].strip() == '"OBJECT_NAME": "HERON, DEB",'
    else:
        assert value in lines[rejected.line - 1]


@in_every_syntax
def test_a_file_cut_anywhere_in_its_last_record_is_never_misread(write):
    warnings.simplefilter("ignore", fp.InputWarning)
    text = write(OMMS)
    whole, begun = load(text), text.index("PLOVER") + 1
    for end in range(begun, len(text)):
        catalog = load(text[:end])
        assert_same(catalog, whole[: len(catalog)])
        assert len(catalog) == 3 or (len(catalog), len(catalog.rejected)) == (2, 1)


def test_a_row_that_runs_into_the_next_files_header_is_listed():
    with pytest.warns(fp.InputWarning, match="line 3: the row has 25 cells"):
        catalog = load(as_csv(OMMS[:2]).rstrip() + as_csv(OMMS[2:]))
    assert catalog.ids.tolist() == [48901, 17]


def test_lines_are_counted_right_far_into_a_table_with_quotes():
    records = [omm(NORAD_CAT_ID=str(i), OBJECT_NAME='"TWO\nLINES"') for i in range(3000)]
    with pytest.warns(fp.InputWarning, match="line 6002: BSTAR"):
        assert len(load(as_csv([*records, omm(BSTAR="x")]))) == 3000


def test_a_keyword_given_twice_is_not_guessed_at():
    with pytest.raises(fp.InputError, match="INCLINATION is given twice"):
        load(as_kvn([omm()]) + "INCLINATION = 12\n")


def test_a_stray_quote_costs_one_row():
    records = [omm(NORAD_CAT_ID=str(i), OBJECT_NAME='"A' if i in (1, 4) else "B") for i in range(6)]
    with pytest.warns(fp.InputWarning, match="quote"):
        assert load(as_csv(records)).ids.tolist() == [0, 2, 3, 5]


def test_the_celestrak_catalog_is_read_as_sgp4_reads_it(data):
    path = data / "catalogs" / "celestrak_2024-11-01.csv"
    with path.open() as file:
        assert_read_as_sgp4_reads(fp.load(path), list(sgp4.omm.parse_csv(file)))


def test_one_published_object_is_the_same_in_every_format(data):
    folder = data / "formats"
    for one, other in [
        ("omm1_st.json", "omm1_st.kvn"),
        ("omm1_st.json", "omm1_st.xml"),
        ("omm1_st.json", "omm1_ct.json"),
        ("omm1_ct.kvn", "omm1_ct.xml"),
    ]:
        assert_same(fp.load(folder / one), fp.load(folder / other))
    lines, table = (fp.load(folder / f"celestrak_stations.{end}") for end in ("tle", "csv"))
    np.testing.assert_array_equal(lines.epochs, table.epochs)
    np.testing.assert_allclose(lines._columns.elements, table._columns.elements, rtol=1e-14)


def test_every_record_of_the_published_lists_is_read(data):
    for name in ("analyst_gp.json", "stations_gp.json", "stations_omm.xml"):
        path = data / "formats" / f"celestrak_{name}"
        records = path.read_bytes().count(b"NORAD_CAT_ID") // (2 if name.endswith("xml") else 1)
        assert len(fp.load(path, strict=True)) == records
