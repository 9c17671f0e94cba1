"""Files as people save them, several at once, and files that are not what they should be."""

import gzip
import io
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_files import (
    ELEMENTS,
    OMMS,
    as_csv,
    as_json,
    as_kvn,
    as_oem,
    as_xml,
    assert_same,
    load,
    omm,
    opm,
    state_csv,
    state_row,
    tle,
)

import fastprop as fp
from fastprop._io.syntax import files, text_file

pytestmark = pytest.mark.filterwarnings("error")
FILES = {
    "tle": tle() + tle("PLOVER", number="A0017"),
    **{write.__name__: write(OMMS) for write in (as_csv, as_json, as_kvn, as_xml)},
    "opm": as_kvn([opm(REF_FRAME="TOD", MASS="100 [kg]", DRAG_AREA="2")]),
    "opm xml": as_xml([opm()]),
    "oem": as_oem([opm(REF_FRAME="EME2000")], "COMMENT MASS=5\nCOMMENT DRAG_AREA=1\n"),
    "states": state_csv(state_row(), state_row("8", "B")),
}
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "CR LF": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "CR": lambda text: text.replace("\n", "\r"),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no last line end": str.rstrip,
    "pasted": lambda text: "```\n" + text.replace(" ", "\xa0") + "```\n",
}


@pytest.mark.parametrize("save", SAVED)
@pytest.mark.parametrize("name", FILES)
def test_the_way_of_saving_changes_nothing(name, save):
    assert_same(load(SAVED[save](FILES[name])), load(FILES[name]))


def test_a_code_page_affects_only_names_and_can_be_given():
    western, cyrillic = tle("ØRSTED").encode("cp1252"), tle("КОСМОС").encode("cp1251")
    with pytest.warns(fp.InputWarning, match="Windows-1252"):
        assert_same(load(western), load(tle("ØRSTED")))
    assert load(cyrillic, encoding="cp1251").names[0] == "КОСМОС"
    with pytest.warns(fp.InputWarning, match="not UTF-8"):
        mixed = load(tle("КОСМОС", number="00001").encode() + western)
    assert mixed.names.tolist() == ["КОСМОС", "ØRSTED"]
    with pytest.raises(fp.InputError, match="klingon"):
        load(western, encoding="klingon")


@pytest.mark.parametrize("delimiter", ";\t,")
def test_a_spreadsheets_table_gives_the_same_objects(delimiter):
    records = [
        {
            key.lower().replace("_", " "): value.replace(".", ",") if key in ELEMENTS else value
            for key, value in record.items()
        }
        for record in OMMS
    ]
    rows = as_csv(records, delimiter).replace("\n", f"{delimiter}\n{delimiter * 13}\n")
    assert_same(load(f"sep={delimiter}\nMy satellites\n\n{rows}"), load(as_csv(OMMS)))


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-02-25 20:48:19.25",
        "2024/2/25 20:48:19,25 UTC",
        "25.02.2024 20:48:19.25",
        "25/02/2024 20:48:19.25",
        "2/25/2024 8:48:19.25 PM",
        "25 Feb 2024 20:48:19.250",
        "Sunday, February 25, 2024 20:48:19.25 GMT",
        "20240225T204819.25Z",
        "2024-02-26T02:18:19.25+05:30",
    ],
)
def test_dates_may_be_spelled_in_other_ways(spelling):
    assert load(as_csv([omm(EPOCH=spelling)])).epochs[0] == np.datetime64("2024-02-25T20:48:19.25")


def test_one_clear_date_settles_the_order_of_day_and_month_for_its_column():
    records = [omm(EPOCH="01/02/2024 01:02:03.4", NORAD_CAT_ID=str(i)) for i in range(2100)]
    catalog = load(as_csv([*records, omm(EPOCH="13/02/2024 01:02:03.4")]))
    assert (catalog.epochs[:-1] == np.datetime64("2024-02-01T01:02:03.4")).all()


def test_a_leap_second_is_an_instant_of_its_own():
    first, second = (
        load(as_csv([omm(EPOCH=epoch)]))._columns.epochs[0]
        for epoch in ("2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5")
    )
    assert second - first == 10**9


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("01/02/2024 08:48:19.9", "day or the month"),
        ("2024-02-05 08:48", "to the minute"),
        ("2/25/2024 8:48", "to the minute"),
        ("2024-02-05", "to the day"),
        ("48:19.9", "only the time"),
        ("45327.366897", "count of days"),
        ("05/02/24 08:48:19.9", "two-digit year"),
    ],
)
def test_an_ambiguous_date_is_refused_with_its_cause(spelling, cause):
    with pytest.raises(fp.InputError, match=f"line 2: EPOCH is .*{cause}"):
        load(as_csv([omm(EPOCH=spelling)]))


def test_a_date_that_may_have_been_rounded_draws_a_warning():
    with pytest.warns(fp.InputWarning, match="whole seconds"):
        load(as_csv([omm(EPOCH="2024-02-05 08:48:20")]))
    with pytest.warns(fp.InputWarning, match="00:00:00"):
        load(state_csv(state_row(epoch="2024-02-05")))


def test_sources_of_every_kind_are_joined_in_order(tmp_path, monkeypatch):
    texts = [tle(number=f"0000{k}") for k in (5, 4, 3, 2, 1)]
    (tmp_path / "a.json").write_text(texts[0])
    (tmp_path / "b").write_bytes(gzip.compress(texts[1].encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(texts[2].encode("utf-16"))))
    paths = [str(tmp_path / "a.json"), tmp_path / "b"]
    catalog = fp.load(paths, "-", io.StringIO(texts[3]), load(texts[4]))
    assert catalog.ids.tolist() == [5, 4, 3, 2, 1]


def test_the_newest_record_of_an_object_is_kept_in_its_first_place():
    days = [("48901", 10), ("00002", 11), ("48901", 30), ("48901", 20)]
    text = "".join(tle(number=number, epoch=f"240{day}.00000000") for number, day in days)
    with pytest.warns(fp.InputWarning, match="48901.*newest.*dropped 2"):
        catalog = load(text)
    assert catalog.epochs.astype("datetime64[D]").astype(str).tolist() == [
        "2024-01-30",
        "2024-01-11",
    ]
    assert len(load(text, keep_all=True)) == 4


def test_a_long_name_is_cut():
    with pytest.warns(fp.InputWarning, match="limit of 100"):
        assert load(as_json([omm(OBJECT_NAME="x" * 10_000)])).names[0] == "x" * 100


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("<!DOCTYPE html><html><title>403 Forbidden</title>", "HTML page titled '403 Forbidden'"),
        ("No GP data found", "plain text, and begins 'No GP data found'"),
        ('{"error": "You must be logged in"}', "JSON without records.*logged in"),
        ("[]", "JSON without records"),
        ("a,b,c\n1,2,3\n", "a table"),
        ("id,area_m2,mass_kg\n1,2,3\n", "given as the properties"),
        (as_csv([omm()]).replace("BSTAR", "DRAG"), "no column BSTAR"),
        ("CCSDS_CDM_VERS = 1.0\nTCA = 2024-01-01T00:00:00\n", "CCSDS CDM"),
        (as_kvn([omm()]).replace("2.0", "9.0"), "version '9.0'"),
        (b"PK\x03\x04....", "Excel workbook"),
        (gzip.compress(tle().encode(), mtime=0)[:-9], "damaged gzip"),
        (bytes(range(14)) * 9, "binary data"),
        ("[" * 100_000, "limit of 32 levels"),
        ("<a>" * 100_000, "limit of 32 levels"),
        ('<!DOCTYPE ndm [<!ENTITY a "aaaa">]><ndm>&a;</ndm>', "entities"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_file_without_a_good_record_is_told_what_it_looks_like(content, message):
    with pytest.raises(fp.InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_BYTES", tle() * 100),
        ("MAX_BYTES", gzip.compress(b" " * 100_000, mtime=0)),
        ("MAX_LINES", tle() * 1000),
        ("MAX_REJECTED", tle() + "JUNK\n" * 2000),
    ],
    ids=["size", "unpacked size", "lines", "bad records"],
)
def test_a_file_beyond_a_limit_is_refused(monkeypatch, limit, content):
    monkeypatch.setattr(files if limit == "MAX_BYTES" else text_file, limit, 1000)
    with pytest.raises(fp.InputError, match="the limit of 1"):
        load(content)


def test_what_is_no_file_is_refused_with_the_way_out(tmp_path):
    closed = io.StringIO()
    closed.close()
    for wrong, message in [
        (tmp_path / "absent.tle", "no such file"),
        (tmp_path, "folder|denied"),
        (25544, "give a path"),
        ([], "at least one"),
        (closed, "closed"),
    ]:
        with pytest.raises(fp.InputError, match=message):
            fp.load(wrong)


SCRAPS = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',;.-+=0159eE[]{}<>/&\\\xff"),
    *(b"", b"", b"1e308", b"9" * 30, b"nan", b"EPOCH", b"META_START", "٣²".encode(), b"\\ud800"),
]
PROPERTIES = "id,name,area_m2,mass_kg,cd\n48901,KESTREL 1,4.5,260,2.2\n,PLOVER,1,20,\n"


def mutated(text, edits):
    content = text.encode()
    for place, removed, scrap in edits:
        at = place % (len(content) + 1)
        content = content[:at] + scrap + content[at + removed :]
    return content


@pytest.mark.parametrize("name", [*FILES, "properties"])
@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 2000),
            st.sampled_from([0, 1, 1, 2, 9, 70, 5000]),
            st.sampled_from(SCRAPS),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_a_mutated_file_gives_a_sound_catalog_or_an_input_error(name, edits):
    warnings.simplefilter("ignore", fp.InputWarning)
    try:
        if name == "properties":
            catalog = load(as_csv(OMMS), properties=io.BytesIO(mutated(PROPERTIES, edits)))
        else:
            catalog = load(mutated(FILES[name], edits))
    except fp.InputError as error:
        message = str(error)
    else:
        columns = catalog._columns
        has_elements = np.isfinite(columns.elements).all(axis=1)
        has_state = np.isfinite(columns.states).all(axis=1)
        assert len(catalog)
        assert (has_elements != has_state).all()
        assert np.isfinite(catalog.eccentricity).all()
        assert (catalog.ballistic_m2_kg >= 0).all()
        return
    assert message.startswith("<file>")
