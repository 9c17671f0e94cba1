"""Zip archives, Excel workbooks, DataFrames, and text that is given as a string."""

import datetime as dt
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from made_up_files import (
    ELEMENTS,
    OMMS,
    as_csv,
    as_kvn,
    assert_same,
    load,
    opm,
    state_csv,
    state_row,
    tle,
    tle_lines,
)

import fastprop as fp
from fastprop._io.syntax import files, spreadsheets

pytestmark = pytest.mark.filterwarnings("error")


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def rows_of(records):
    return [list(records[0]), *(list(record.values()) for record in records)]


def test_an_archive_gives_what_its_files_give():
    one, two = tle(number="00001"), as_kvn([opm()])
    members = {"a/": "", "a/1.tle": one, "2.gz": gzip.compress(two.encode()), "__MACOSX/._1": "\0"}
    members["3.xlsx"] = workbook(data=rows_of(OMMS))
    assert_same(load(zipped(members)), load(one) + load(two) + load(as_csv(OMMS)))


def test_members_and_sheets_of_another_kind_are_named():
    with pytest.warns(fp.InputWarning, match="2 of 3 parts: <file>/README, <file>/a.pdf"):
        assert len(load(zipped({"README": "Hello", "a.pdf": "%PDF-1.4", "b": tle()}))) == 1
    with pytest.warns(fp.InputWarning, match="sheet 'about'"):
        assert len(load(workbook(about=[["Our fleet"]], data=rows_of(OMMS)))) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({}), "nothing in it"),
        (zipped({"a": "Hello"}), "<file>/a holds no orbit"),
        (zipped({"a.zip": zipped({"a": tle()})}), "archive inside an archive"),
        (zipped({"a": tle(), "b": tle(kind=4)}), "<file>/b line 2: .*SGP4-XP"),
        (zipped({"states.npy": ""}), "open_result"),
        (zipped({"xl/workbook.xml": "<"}), "damaged Excel workbook"),
        (zipped({"a": tle()})[:-30], "damaged zip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_archive_that_cannot_be_used_is_refused(content, message):
    with pytest.raises(fp.InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (files, "MAX_BYTES", zipped({"a": " " * 600, "b": " " * 600})),
        (files, "MAX_BYTES", zipped(dict.fromkeys("ab", gzip.compress(b" " * 600)))),
        (files, "MAX_MEMBERS", zipped(dict.fromkeys(map(str, range(1001)), ""))),
        (spreadsheets, "MAX_CELLS", workbook(wide=[[1] * 50, *[[1]] * 50])),
    ],
    ids=["size", "gzip in zip", "members", "cells"],
)
def test_what_unpacks_beyond_a_limit_is_refused(monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(fp.InputError, match="the limit of 1"):
        load(content)


def test_a_damaged_archive_is_read_rightly_or_refused():
    rng, whole, refused = np.random.default_rng(3), zipped({"a.tle": tle()}), 0
    for at, byte in enumerate(rng.integers(0, 256, len(whole))):
        try:
            catalog = load(whole[:at] + bytes([byte]) + whole[at + 1 :])
        except (fp.InputError, fp.InputWarning):
            refused += 1
        else:
            assert_same(catalog, load(tle()))
    assert refused > len(whole) / 2


def test_a_workbooks_numbers_and_dates_keep_their_digits():
    typed = [
        record
        | {key: float(record[key]) for key in ELEMENTS}
        | {"EPOCH": dt.datetime.fromisoformat(record["EPOCH"])}
        for record in OMMS
    ]
    catalog, table = load(workbook(data=[["Title"], [], *rows_of(typed)])), load(as_csv(OMMS))
    np.testing.assert_array_equal(catalog._columns.elements, table._columns.elements)
    assert abs(catalog.epochs - table.epochs).max() <= np.timedelta64(1, "us")


def test_a_workbook_may_hold_pasted_lines_or_properties():
    masses = io.BytesIO(workbook(masses=[["id", "area_m2", "mass_kg"], [48901, 1.125, 450]]))
    catalog = load(
        workbook(pasted=[[line] for line in tle("A, B").splitlines()]), properties=masses
    )
    assert catalog.names[0] == "A, B"
    assert catalog.ballistic_m2_kg[0] == pytest.approx(0.0055)


def test_text_and_lines_are_read_as_a_file_of_them():
    for given in (tle(), tle().splitlines(), tle().splitlines(keepends=True)):
        assert_same(fp.load(given), load(tle()))
    assert_same(fp.load(*tle_lines()), load(tle("")))


def test_a_data_frame_is_read_as_its_csv_file():
    pandas = pytest.importorskip("pandas")
    for text, epoch in ((as_csv(OMMS), "EPOCH"), (state_csv(state_row()), "epoch_utc")):
        table = pandas.read_csv(io.StringIO(text))
        assert_same(fp.load(table), load(text))
        table[epoch] = pandas.to_datetime(table[epoch], utc=True).dt.tz_convert("Asia/Tokyo")
        before = table.copy()
        assert_same(fp.load(table), load(text))
        assert_same(fp.load([table.set_index([table.columns[0], epoch])]), load(text))
        assert table.equals(before)
