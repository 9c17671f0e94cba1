"""Instants and durations as calls take them, against astropy's conversions."""

import dataclasses
import datetime as dt
import functools
import subprocess
import sys
import types

import numpy as np
import pytest
from astropy.time import Time, TimeDelta
from astropy.utils import iers

import fastprop as fp
from fastprop._base import time

pytestmark = pytest.mark.filterwarnings("error::fastprop.InputWarning")
START = time.instants("2026-10-01T00:00:00", "start")


@pytest.fixture(autouse=True)
def _offline():
    with iers.conf.set_temp("auto_download", False):
        yield


def tai_ns(when):
    return np.array(Time(when, precision=9).tai.isot, "datetime64[ns]").astype(np.int64)


@pytest.mark.parametrize("scale", ["utc", "tai", "tt", "tdb", "tcg", "tcb", "ut1"])
def test_a_time_in_any_scale_is_the_instant_that_astropy_says(scale):
    rng = np.random.default_rng(11)
    when = Time(rng.integers(2444000, 2460000, 40), rng.random(40), format="jd", scale=scale)
    tolerance_ns = 10**6 if scale == "ut1" else 3  # astropy takes UT1 from Bulletin B, not A
    assert abs(time.instants(when, "epoch") - tai_ns(when)).max() <= tolerance_ns
    text = f"{Time(when[0], precision=9).isot} {scale}"
    assert abs(time.parse_instant(text) - tai_ns(when[0])) <= tolerance_ns


def test_a_time_keeps_its_nanoseconds_through_a_leap_second():
    texts = ["2016-12-31T12:00:00.000000001", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"]
    for given in (Time(texts), [Time(text) for text in texts]):
        assert time.format_utc(time.instants(given, "times"), "ns").tolist() == [
            text.ljust(29, "0") for text in texts
        ]


@pytest.fixture(params=["Skyfield", "a stand-in"])
def skyfield_time(request, monkeypatch):
    """Makes a Time of a two-part Julian date in TT, which is how Skyfield holds one."""
    if request.param == "Skyfield":
        return functools.partial(pytest.importorskip("skyfield.timelib").Time, None)
    stand_in = dataclasses.make_dataclass("Time", ["whole", "tt_fraction"])
    monkeypatch.setitem(sys.modules, "skyfield.timelib", types.SimpleNamespace(Time=stand_in))
    return stand_in


def test_skyfield_times_are_instants(skyfield_time):
    fractions = (68.184 + np.array([-0.75, 0.25, 1.25])) / 86400  # TT - UTC was 68.184 s
    each = [skyfield_time(np.float64(2457754.5), fraction) for fraction in fractions]
    start = time.instants(each[0], "start")
    assert np.ndim(each[0]) == 0
    assert time.format_utc(time.instants(each[1], ""), "ns") == "2016-12-31T23:59:60.250000000"
    for given in (each, skyfield_time(np.full(3, 2457754.5), fractions)):
        assert time.seconds_from(start, given).tolist() == [0, 1, 2]


def test_public_calls_take_times_and_time_deltas():
    epoch = Time("2024-11-01T00:00:37", scale="tai")
    catalog = fp.Catalog.from_states([7000, 0, 0, 0, 7.5, 0], epoch)
    assert catalog.epochs[0] == np.datetime64("2024-11-01")
    offsets = TimeDelta([0, 90.5], format="sec")
    for times in (offsets, epoch + offsets, list(offsets), ["0", "1min30.5s"]):
        out = fp.propagate(catalog, times, start=epoch, method="kepler")
        assert out.times_s.tolist() == [0, 90.5]
    assert time.duration_s(TimeDelta(1.5, format="jd"), "duration") == 129600


def test_neither_library_is_imported():
    code = (
        "import sys; from fastprop._base import time; time.instants('now', 'start');"
        "sys.exit('astropy' in sys.modules or 'skyfield' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_now_is_the_clocks_time():
    before = dt.datetime.now(dt.UTC) - dt.timedelta(milliseconds=1)
    now = time.instants(" Now", "start")
    later = dt.datetime.now(dt.UTC) + dt.timedelta(milliseconds=1)
    assert time.instants(before, "") <= now <= time.instants(later, "")


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        ("7d", [604800]),
        (["0", "-2h", "1d"], [0, -7200, 86400]),
        ([0, "-1h30min", dt.timedelta(minutes=1)], [0, -5400, 60]),
        (["60", "120"], [60, 120]),
    ],
)
def test_times_may_be_durations_in_text(times, seconds):
    assert not time.are_instants(times)
    assert time.seconds_from(None, times).tolist() == seconds


@pytest.mark.parametrize("times", ["now", ["2024-11-01"], dt.date(2024, 1, 1), Time("2024-01-01")])
def test_instants_are_told_from_durations(times):
    assert time.are_instants(times)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["1d", "2024-11-01"], r"times\[1\] is '2024-11-01', among durations"),
        (["2024-11-01", "1d"], "only instants, or only durations"),
        ("7 fortnights", "not a date.*durations such as"),
        ("20241101", "not a date"),
        (Time("2024-01-01", scale="local"), "'local'"),
        (Time(0.0, format="jd", scale="tt"), "from 1900 to 2189"),
        (Time(np.ma.array([2.46e6, 2.46e6], mask=[0, 1]), format="jd"), "masked"),
    ],
)
def test_unclear_times_are_refused(times, message):
    with pytest.raises(fp.InputError, match=message):
        time.seconds_from(START, times)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([2461320.5], "the Julian date of 2026-10-07T00:00:00"),
        (2460000.5 + np.linspace(0, 3, 50), "the Julian date of 2023-02-25"),
        ([1791331200], "Unix time of 2026-10-07T00:00:00"),
        (61320 + np.arange(5) / 24, "modified Julian date of 2026-10-07"),
    ],
)
def test_numbers_that_look_like_dates_draw_a_warning(times, cause):
    with pytest.warns(fp.InputWarning, match=cause):
        np.testing.assert_array_equal(time.seconds_from(START, times), times)


@pytest.mark.parametrize(
    "times",
    [
        np.arange(0, 30 * 86400, 60),
        np.linspace(28 * 86400, 29 * 86400, 777),
        [28.5 * 86400],
        [17 * 3600],
        [61320.123],
        [50 * 365.25 * 86400],
        np.timedelta64(1791331200, "s"),
        [],
    ],
)
def test_ordinary_seconds_draw_no_warning(times):
    assert len(time.seconds_from(START, times)) == np.size(times)
