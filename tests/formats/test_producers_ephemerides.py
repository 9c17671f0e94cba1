"""Ephemerides as their producers write them, which is not always as the standards do."""

import datetime as dt
import io
import re
import warnings
import zipfile
from decimal import Decimal

import made_up_ephemerides as made
import ncompress
import numpy as np
import pytest
from made_up_ephemerides import START_TAI_NS, TIMES, circle, date
from made_up_files import load

import fastprop as fp
from fastprop._io.syntax import files

pytestmark = pytest.mark.filterwarnings("error")
INSTANTS = START_TAI_NS + TIMES.astype(np.int64) * 10**9


def table(catalog):
    return catalog._columns.tables[0]


def labelled(label):
    return made.sp3().replace("IGS20", f"{label:5} FIT  ABC")


@pytest.mark.parametrize(
    ("frame", "labels"),
    [
        ("itrf", "IGS14 IGb08 IGc20 ITRF ITR97 IER92 WGS84 SLR08 ECF ECEF CTS PZ-90 ITRF2020"),
        ("gcrf", "GCRF ICRF J2000 EME00 EME2K eme2k EME2000"),
        ("teme", "TEME"),
    ],
)
def test_an_sp3_is_in_the_frame_of_its_label(frame, labels):
    for label in labels.split():
        found = table(load(labelled(label)))
        assert found.frame == frame, label
        # The frame bias of EME2000 is under a metre here.
        assert found.states == pytest.approx(circle(), abs=1e-3)


@pytest.mark.parametrize(("label", "named"), [("UNDEF", "'UNDEF' is not known"), ("", "no frame")])
def test_an_unknown_sp3_label_is_named(label, named):
    with pytest.warns(fp.InputWarning, match=f"line 1: .*{named}.*Earth-fixed"):
        assert table(load(labelled(label))).frame == "itrf"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (labelled("ECI"), "'ECI' is inertial"),
        (labelled("TOE"), "'TOE' is inertial"),
        (made.stk("CoordinateSystem B1950\n"), "CoordinateSystem is 'B1950'"),
        (made.oem(made.segment(REF_FRAME="ECI")), "not a known frame"),
        (made.cpf().replace("2104403 1234 ", "2104403 "), "H2 lacks a field"),
        (made.stk("TimeFormat LCLG\n"), "TimeFormat is 'LCLG'; give EpSec"),
        (made.stk("TimeFormat UTCG\n"), "is no time in the TimeFormat UTCG"),
        (made.stk("TimeFormat JDate\n"), "is no time in the TimeFormat JDate"),
    ],
    ids=range(8),
)
def test_unknown_axes_and_times_are_refused(text, message):
    with pytest.raises(fp.InputError, match=message):
        load(text)


MIDNIGHT = "2024  2  6  0  0  0.00000000"


@pytest.mark.parametrize(
    "spelling",
    [
        "2024  2  5 23 60  0.00000000",
        "2024  2  5 23 59 60.00000000",
        "2024  2  5 24  0  0.00000000",
        "2024  2  6  0  0   .00000000",
        "2024 02 06 00 00 00.",
    ],
)
@pytest.mark.parametrize(("scale", "ahead_s"), [("UTC", 0), ("GPS", 18)])
def test_an_sp3_time_is_carried_over(spelling, scale, ahead_s):
    text = made.sp3(scale=scale)
    assert MIDNIGHT in text
    found = table(load(text.replace(MIDNIGHT, spelling), strict=True))
    assert np.array_equal(found.instants, INSTANTS - ahead_s * 10**9)


def test_day_0_is_the_last_of_the_month_before():
    text = made.sp3().replace("2024  2  5", "2024  3  0").replace("2024  2  6", "2024  3  1")
    assert np.array_equal(table(load(text, strict=True)).instants, INSTANTS + 24 * 86400 * 10**9)


def test_second_60_is_a_leap_second_where_there_was_one():
    text = made.sp3().replace(MIDNIGHT, "2016 12 31 23 59 60.00000000")
    text = text.replace("2024  2  5", "2016 12 31").replace("2024  2  6", "2017  1  1")
    with warnings.catch_warnings(action="ignore"):  # the rows after it are a second late
        steps_s = np.diff(np.unique(table(load(text)).instants)) / 1e9
    assert steps_s[9:11].tolist() == [60, 61]


@pytest.mark.parametrize("time", ["2  5 23 61  0.0", "2  5 25  0  0.0", "2 30  0  0  0.0"])
def test_an_impossible_sp3_time_is_still_a_bad_record(time):
    with pytest.raises(fp.InputError, match="is no epoch"):
        load(made.sp3().replace(MIDNIGHT, f"2024  {time}"), strict=True)


def test_a_compressed_file_is_read_by_every_route(tmp_path):
    packed = ncompress.compress(made.stk().encode())
    (tmp_path / "folder").mkdir()
    (path := tmp_path / "folder" / "kestrel.e.Z").write_bytes(packed)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(path, path.name)
    for source in (path, path.parent, tmp_path / "all.zip", io.BytesIO(packed)):
        assert table(fp.load(source)).states == pytest.approx(circle(), abs=1e-9)
    assert fp.load(path).names[0] == "kestrel"


def test_a_compressed_file_that_is_cut_anywhere_is_noticed():
    packed = ncompress.compress(made.sp3(codes=("L01", "L02")).encode())
    for size in [*range(2, len(packed) - 100, 97), *range(len(packed) - 100, len(packed) - 30)]:
        with pytest.raises(fp.InputError):
            fp.load(io.BytesIO(packed[:size]), strict=True)


def test_a_damaged_or_huge_compressed_file_is_refused(monkeypatch):
    with pytest.raises(fp.InputError, match=r"damaged \.Z file"):
        fp.load(io.BytesIO(b"\x1f\x9d\x90" + b"\xff" * 50))
    monkeypatch.setattr(files, "MAX_BYTES", 100_000)
    with pytest.raises(fp.InputError, match="unpacked, is larger than the limit"):
        fp.load(io.BytesIO(ncompress.compress(b" " * 1_000_000)))


def gregorian(t):
    return f"{date(t).day} {date(t):%b %Y %H:%M:%S.%f}"


def modified_julian(t):
    return Decimal((date(t) - dt.datetime(1858, 11, 17)) // dt.timedelta(milliseconds=1)) / 86400000


STAMPS = {
    "EpMin": lambda t: t / 60,
    "EpHr": lambda t: t / 3600,
    "EpDay": lambda t: t / 86400,
    "UTCG": gregorian,
    "utcg": lambda t: f'"{gregorian(t)}"',
    "TAIG": lambda t: gregorian(t + 37),
    "GPSG": lambda t: gregorian(t + 18),
    "TDTG": lambda t: gregorian(t + 69.184),
    "ISO-YMD": made.iso,
    "ISO-YD": lambda t: f"{date(t):%Y-%jT%H:%M:%S}",
    "UTCJ": lambda t: f"{date(t):%j/%y %H:%M:%S}",
    "UTCJFOUR": lambda t: f"{date(t):%j/%Y %H:%M:%S}",
    "ModJDate": modified_julian,
    "JDate": lambda t: f"{modified_julian(t) + Decimal('2400000.5'):.22e}",
    "JED": lambda t: modified_julian(t + 69.184) + Decimal("2400000.5"),
}


@pytest.mark.parametrize("name", STAMPS)
def test_stk_rows_and_boundaries_are_in_the_time_format(name):
    boundary = "BEGIN SegmentBoundaryTimes\n1.2e+03\nEND SegmentBoundaryTimes\n"
    text = made.stk(f"TimeFormat {name}\n{boundary}")
    text = re.sub(r"(?m)^\d\S+", lambda t: str(STAMPS[name](float(t[0]))), text)
    if not name.startswith("Ep"):
        text = re.sub("ScenarioEpoch.*\n", "", text)
    found = table(load(text, strict=True))
    assert np.array_equal(np.unique(found.instants), INSTANTS)
    assert ((found.spans - START_TAI_NS) / 1e9).tolist() == [[0, 1200], [1200, 2340]]
    assert found.states[-1] == pytest.approx(circle()[-1], abs=1e-9)


@pytest.mark.parametrize(
    "epoch",
    [
        " 6 Feb 2024  1: 2: 3.500",
        '"6 Feb 2024 01:02:03.500"',
        '"06 Feb 2024 1:2:3.5" UTCG',
        "'6 Feb 2024 01:02:03.500 UTCG'",
    ],
)
def test_an_stk_epoch_may_be_padded_or_quoted(epoch):
    text = made.stk("CoordinateSystem TEME\n").replace("5 Feb 2024 23:50:00.000", epoch)
    found = table(load(text, strict=True))
    assert (found.frame, found.instants[0] - START_TAI_NS) == ("teme", 4323_500_000_000)


def test_rows_that_are_too_far_apart_are_said_to_be_unused():
    with pytest.warns(fp.InputWarning, match="2,700 s after .* 7 of 8 rows are not used"):
        load(made.oem(made.segment(np.arange(8) * 2700.0)))
    with pytest.warns(fp.InputWarning, match="1 of 41 rows is not used"):
        load(made.oem(made.segment(np.r_[TIMES, 4000.0])))


@pytest.mark.parametrize(
    ("name", "frame", "start"),
    [
        ("inertial_eme2k.sp3", "gcrf", "2025-03-01T00:00"),
        ("minute_60.sp3", "gcrf", "2025-03-01T05:50"),
        ("day_0.sp3", "gcrf", "2024-12-30T23:55"),
        ("bare_point_seconds.sp3", "gcrf", "2024-11-01T00:00"),
        ("teme.e", "teme", "2025-03-01T00:00"),
        ("padded_epoch.e", "gcrf", "2025-03-01T00:00"),
    ],
)
def test_the_reported_files_give_all_their_rows(data, name, frame, start):
    found = table(fp.load(data / "cases" / "0.2" / name, strict=True))
    rows, radius = (12, 7000) if name.startswith("bare") else (20, 6978)
    first = np.datetime64(start, "ns").astype(np.int64) + 37 * 10**9
    assert np.array_equal(found.instants, first + np.arange(rows) * 60 * 10**9)
    assert found.frame == frame
    assert found.states[0, :3] == pytest.approx([radius, 0, 0], abs=1e-3)


def test_the_reported_sparse_file_says_what_is_not_used(data):
    with pytest.warns(fp.InputWarning, match="11 of 12 rows are not used"):
        fp.load(data / "cases" / "0.2" / "sparse.oem")
