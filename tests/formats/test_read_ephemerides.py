"""Ephemerides become tables whose rows, segments and spans are those of the file."""

import re
import warnings

import made_up_ephemerides as made
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_ephemerides import START_TAI_NS, TIMES, circle, iso, oem, segment
from made_up_files import load, tle
from scipy.interpolate import BarycentricInterpolator

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("error")
ITC_NAME = "MEME_48901_KESTREL-1_0362350_Operational_1_UNCLASSIFIED.txt"
FILES = {
    "oem": (oem(), "gcrf"),
    "oem by day of year": (
        oem().replace("2024-02-05", "2024-036").replace("2024-02-06", "2024-037"),
        "gcrf",
    ),
    "oem with accelerations": (re.sub(r"(?m)^(2024.*)$", r"\1 0 0 0", oem()), "gcrf"),
    "oem with covariance": (oem() + made.covariance_block([0], [1e-6 * np.eye(6)]), "gcrf"),
    "oem xml": (made.oem_xml(), "gcrf"),
    "sp3": (made.sp3(), "itrf"),
    "sp3 of positions": (made.sp3(velocities=False), "itrf"),
    "itc": (made.itc(), "gcrf"),
    "stk": (made.stk(), "gcrf"),
    "stk in km": (made.stk("DistanceUnit Kilometers\n", scale=1), "itrf"),
    "stk of positions": (made.stk(width=3), "gcrf"),
    "cpf": (made.cpf(velocities=True), "itrf"),
    "cpf of positions": (made.cpf(), "itrf"),
}


def table(catalog, row=0):
    return catalog._columns.tables[row]


def seconds(instants):
    return ((instants - START_TAI_NS) / 1e9).tolist()


def spans(text, warning=None):
    if warning is None:
        return seconds(table(load(text)).spans)
    with pytest.warns(fp.InputWarning, match=warning):
        return spans(text)


def assert_sound(one):
    """What the interpolating kernel trusts."""
    counts = np.diff(one.offsets)
    assert (one.offsets[0], one.offsets[-1]) == (0, len(one.states))
    assert (
        (one.nodes >= 2) & (one.nodes <= np.minimum(counts, np.where(one.hermite, 8, 16)))
    ).all()
    assert (one.spans[:, 0] < one.spans[:, 1]).all()
    assert (one.spans[1:, 0] >= one.spans[:-1, 1]).all()
    for k, (start, stop) in enumerate(one.spans):
        rows = slice(*one.offsets[k : k + 2])
        assert (np.diff(one.instants[rows]) > 0).all()
        assert one.instants[rows][0] <= start < stop <= one.instants[rows][-1]
        assert np.isfinite(one.states[rows, :3]).all()
        known = np.isfinite(one.states[rows, 3:])
        assert known.all() or not (known.any() or one.hermite[k])


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_its_rows(name, tmp_path):
    text, frame = FILES[name]
    (tmp_path / ITC_NAME).write_text(text)
    catalog = fp.load(tmp_path / ITC_NAME, strict=True)
    found, expected = table(catalog), circle()
    if name == "itc":  # the frame bias, to first order, from the IERS Conventions
        bias = np.array([6.8192, -16.617, -14.6]) * np.pi / 648e6
        expected = expected + np.cross(bias, expected.reshape(-1, 2, 3)).reshape(-1, 6)
    np.testing.assert_allclose(catalog._columns.states[0], expected[0], rtol=0, atol=2e-6)
    if "positions" in name:
        expected[:, 3:] = np.nan
    assert_sound(found)
    assert (found.frame, found.nodes.tolist(), seconds(found.instants)) == (frame, [10], [*TIMES])
    np.testing.assert_allclose(found.states, expected, rtol=0, atol=2e-6)
    assert catalog.epochs[0] == np.datetime64(made.START)
    if name.startswith(("itc", "cpf")):
        assert catalog.ids[0] == 48901
    if name.startswith("cpf"):
        assert catalog.designators[0] == "2021-044C"


@pytest.mark.parametrize(
    ("method", "degree", "nodes", "hermite"),
    [("LAGRANGE", 7, 8, False), ("Hermite", 5, 3, True), ("HERMITE", 15, 8, True)],
)
def test_the_file_says_how_to_interpolate(method, degree, nodes, hermite):
    said = {"INTERPOLATION": method, "INTERPOLATION_DEGREE": degree}
    samples = f"InterpolationMethod {method}\nInterpolationSamplesM1 {nodes - 1}\n"
    for text in (oem(segment(**said)), made.oem_xml(**said), made.stk(samples)):
        assert (table(load(text)).nodes[0], table(load(text)).hermite[0]) == (nodes, hermite)


def test_what_cannot_be_done_as_the_file_says_is_named():
    for said, warning in [
        ({"INTERPOLATION": "SPLINE"}, "'SPLINE' is not known"),
        ({"INTERPOLATION_DEGREE": "20"}, "lowered to 15"),
        ({"INTERPOLATION": "LINEAR"}, "too coarse"),
    ]:
        assert spans(oem(segment(**said)), warning) == [[0, 2340]]


def test_useable_times_bound_the_span_but_not_the_rows():
    catalog = load(oem(segment(USEABLE_START_TIME=iso(90), USEABLE_STOP_TIME=iso(2000))))
    assert (seconds(table(catalog).spans), len(table(catalog).states)) == ([[90, 2000]], 40)
    assert seconds(catalog._columns.epochs) == [120]


def test_the_later_of_overlapping_segments_is_used():
    assert spans(oem(segment(TIMES[:25]), segment(TIMES[20:])), "overlap") == [
        [0, 1200],
        [1200, 2340],
    ]
    assert spans(oem(segment(), segment(TIMES[10:20])), "overlap") == [
        [0, 600],
        [600, 1140],
        [1140, 2340],
    ]
    assert spans(oem(segment(TIMES[20:]), segment(TIMES[:21]))) == [[0, 1200], [1200, 2340]]


def test_segments_may_differ_in_frame_and_time_system():
    from astropy import coordinates, units
    from astropy.time import Time
    from astropy.utils import iers

    when, states = Time([iso(t) for t in TIMES[20:]]), circle(TIMES[20:])
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        position = coordinates.CartesianRepresentation(states[:, :3].T * units.km)
        teme = coordinates.GCRS(position, obstime=when).transform_to(coordinates.TEME(obstime=when))
    states[:, :3] = teme.cartesian.xyz.value.T
    later = segment(TIMES[20:] + 37, states, REF_FRAME="TEME", TIME_SYSTEM="TAI")
    found = table(load(oem(segment(TIMES[:20]), later)))
    assert (found.frame, seconds(found.instants)) == ("gcrf", [*TIMES])
    np.testing.assert_allclose(found.states[:, :3], circle()[:, :3], rtol=0, atol=3e-3)


def test_a_later_segment_that_cannot_be_used_is_skipped():
    for key, value in {"CENTER_NAME": "MOON", "REF_FRAME": "RTN", "TIME_SYSTEM": "MET"}.items():
        text = oem(segment(TIMES[:20]), segment(TIMES[20:], **{key: value}))
        assert spans(text, f"{key} is '{value}'") == [[0, 1140]]


def test_a_gap_begins_a_segment_and_one_missing_row_does_not():
    assert spans(oem(segment(np.delete(TIMES, 20)))) == [[0, 2340]]
    assert spans(oem(segment(np.delete(TIMES, [20, 21]))), "gap") == [[0, 1140], [1320, 2340]]


def with_burn(times_s, burn_s, after):
    states = circle(times_s)
    phase = made.RATE * (times_s[after] - burn_s)[:, None]
    kick = np.array([0.64, -0.48, 0.6]) * 5e-4  # across the plane, where it swings harmonically
    states[after] += np.hstack([kick * np.sin(phase) / made.RATE, kick * np.cos(phase)])
    return oem(segment(times_s, states))


def test_a_burn_inside_a_segment_begins_a_new_one():
    assert spans(with_burn(TIMES, 1225, TIMES > 1225)) == [[0, 1200], [1260, 2340]]
    twice = np.insert(TIMES, 20, 1200)
    assert spans(with_burn(twice, 1200, np.arange(41) > 20)) == [[0, 1200], [1200, 2340]]
    dense = np.unique(np.r_[TIMES, 1200:1260:2])
    assert spans(oem(segment(dense))) == [[0, 1200], [1200, 1260], [1260, 2340]]


def test_a_perigee_is_no_burn():
    a, e = 24400.0, 0.72
    rate = (398600.4418 / a**3) ** 0.5
    times_s = np.arange(300) * 240.0
    anomaly = mean = rate * times_s - 1
    for _ in range(200):
        anomaly = mean + e * np.sin(anomaly)
    cos, sin, b = np.cos(anomaly), np.sin(anomaly), a * (1 - e * e) ** 0.5
    turn = rate / (1 - e * cos)
    states = np.c_[a * (cos - e), b * sin, 0 * cos, -a * sin * turn, b * cos * turn, 0 * cos]
    assert spans(oem(segment(times_s, states)), "too coarse") == [[0, times_s[-1]]]


def test_a_coarse_table_is_named_with_its_error():
    times_s = np.arange(40) * 600.0
    with pytest.warns(fp.InputWarning, match="too coarse") as caught:
        load(oem(segment(times_s)))
    stated_m = float(re.search(r"missed by ([\d,]+) m", str(caught[0].message))[1].replace(",", ""))
    others = np.delete(times_s[:11], 5)
    miss = BarycentricInterpolator(others, circle(others))(3000.0) - circle(times_s)[5]
    assert stated_m == pytest.approx(np.linalg.norm(miss[:3]) * 1e3, abs=1)


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (lambda row: row.replace("2024", "2025"), "line 29: the time 2025.* is out of order"),
        (lambda row: row.replace("00:10:00", "00:09:00"), "line 29: .* is repeated"),
        (lambda row: row[:50], "line 29: the state has 2 numbers"),
        (lambda row: row.replace(".", "x", 2), "line 29: EPOCH is"),
        (lambda row: "x" + row, "line 29: .* is damaged"),
        (lambda row: row[:23] + " 1 2 3 4 5 6", "line 29: .* no orbit"),
    ],
)
def test_a_bad_row_costs_only_itself(edit, warning):
    lines = oem().split("\n")
    lines[28] = edit(lines[28])
    text = "\n".join(lines)
    with pytest.warns(fp.InputWarning, match=warning):
        assert seconds(table(load(text)).instants) == [*np.delete(TIMES, 20)]
    with pytest.raises(fp.InputError, match=warning):
        load(text, strict=True)


@pytest.mark.parametrize("name", ["oem", "oem xml", "sp3", "itc", "stk", "cpf of positions"])
def test_a_file_cut_anywhere_keeps_only_true_rows(name):
    text = oem(segment(STOP_TIME=iso(2340))) if name == "oem" else FILES[name][0]
    with warnings.catch_warnings(action="ignore"):
        whole = table(load(text))
    for end in range(len(text) // 2, len(text) // 2 + 220, 3):
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = table(load(text[:end]))
        assert re.search("cut off|ends inside", " ".join(str(one.message) for one in caught))
        known = ~np.isnan(found.states)
        assert len(found.states) > 15
        np.testing.assert_array_equal(found.states[known], whole.states[: len(known)][known])


def test_sp3_has_many_satellites_time_systems_flags_and_marks():
    catalog = load(made.sp3(("G01", "E12"), scale="GPS"))
    assert catalog.names.tolist() == ["G01", "E12"]
    assert seconds(table(catalog, 1).instants + 18 * 10**9) == [*TIMES]
    np.testing.assert_allclose(table(catalog, 1).states, -circle(), atol=1e-6)
    assert spans(made.sp3(flagged=[20]), "manoeuvre") == [[0, 1140], [1200, 2340]]
    assert spans(made.sp3(bad=[0, 20]), "marked as bad") == [[60, 2340]]
    assert spans(made.sp3(bad=[20, 21]), "marked as bad|gap") == [[0, 1140], [1320, 2340]]
    with pytest.raises(fp.InputError, match="time system 'XYZ'"):
        load(made.sp3(scale="XYZ"))


def test_stk_boundaries_and_refusals():
    boundaries = "BEGIN SegmentBoundaryTimes\n0\n1200\nEND SegmentBoundaryTimes\n"
    assert spans(made.stk(boundaries)) == [[0, 1200], [1200, 2340]]
    for keyword in ("CentralBody Moon", "CoordinateSystem B1950", "DistanceUnit Yards"):
        with pytest.raises(fp.InputError, match=keyword.replace(" ", " is '")):
            load(made.stk(keyword + "\n"))


@pytest.mark.parametrize(
    ("boundary", "expected"),
    [
        ("1200.000001", [[0, 1200], [1200, 2340]]),
        ("1199.999999", [[0, 1200], [1200, 2340]]),
        ("1230", [[0, 1200], [1260, 2340]]),
        ("9000", [[0, 2340]]),
    ],
)
def test_nothing_is_interpolated_across_an_stk_boundary_that_is_not_a_rows_time(boundary, expected):
    boundaries = f"BEGIN SegmentBoundaryTimes\n{boundary}\nEND SegmentBoundaryTimes\n"
    assert spans(made.stk(boundaries)) == expected


def test_stk_keywords_that_could_change_the_frame_do_not_pass_in_silence():
    misspelt = made.stk().replace("CoordinateSystem", "CoordinateSystems")
    with pytest.warns(fp.InputWarning) as caught:
        assert load(misspelt).frame == "itrf"
    said = " ".join(str(warning.message) for warning in caught)
    assert "Fixed is assumed" in said
    assert "ignored: 'coordinatesystems'" in said
    with pytest.raises(fp.InputError, match="CoordinateAxes is 'Body Satellite/A'"):
        load(made.stk("CoordinateAxes Body Satellite/A\n"))


@pytest.mark.parametrize(("old", "system"), [("Eci", "J2000"), ("Ecf", "Fixed")])
def test_old_stk_files_and_comments_at_the_ends_of_lines(old, system):
    plain = made.stk(f"CoordinateSystem {system}\n")
    older = plain.replace(f"CoordinateSystem {system}\n", "").replace("sTime", f"s{old}Time")
    for text in (older, plain.replace("\n", "  # 7 a remark\n")):
        assert load(text).frame == load(plain).frame
        np.testing.assert_array_equal(table(load(text)).states, table(load(plain)).states)


def test_a_table_of_states_is_followed_on_request():
    with pytest.warns(fp.InputWarning, match="newest.*as_ephemeris"):
        assert table(load(made.csv())) is None
    assert len(load(made.csv(), keep_all=True)) == 40
    np.testing.assert_allclose(
        table(load(made.csv(), as_ephemeris=True)).states, circle(), atol=1e-9
    )


@pytest.mark.parametrize("name", ["a.npz", "a.zarr", "a.oem", "ephemeris.npz"])
def test_our_own_files_come_back_as_tables(name, tmp_path):
    start = fp.Catalog.from_states(circle()[:1], iso(0), "gcrf", ids=[7])
    options = {"method": "kepler", "frame": "gcrf" if "oem" in name else "inertial"}
    if name.startswith("ephemeris"):
        fp.ephemeris(start, 9000, **options).save(tmp_path / name)
    else:
        fp.propagate(start, TIMES, **options).save(tmp_path / name)
    for catalog in (fp.load(tmp_path / name), fp.load(tmp_path)):
        found = table(catalog)
        assert_sound(found)
        assert (catalog.ids.tolist(), found.frame) == ([7], "gcrf")
        np.testing.assert_allclose(
            found.states, circle(np.array(seconds(found.instants))), atol=1e-5
        )


def test_a_folder_is_one_catalog(tmp_path):
    (tmp_path / "more").mkdir()
    files = {"a.oem": oem(), "more/b.sp3": made.sp3(), ".hidden": "x", "notes.txt": "Hello"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.warns(fp.InputWarning, match="left out 1 of 3 parts: .*notes.txt"):
        assert fp.load(tmp_path).names.tolist() == ["KESTREL 1", "L01"]


def test_an_ephemeris_goes_before_a_newer_element_set():
    sets = tle(epoch="24040.00000000")
    numbered = oem(segment(OBJECT_ID="1999-001A")).replace(
        "META_START", "META_START\nCOMMENT Catalog number: 48901"
    )
    for text in (oem(), oem(segment(OBJECT_ID="48901")), numbered):
        for sources in ([sets, text], [text, sets]):
            with pytest.warns(fp.InputWarning, match="ephemeris goes before .* object 48901"):
                catalog = fp.load(sources)
            assert catalog.ids.tolist() == [48901]
            assert table(catalog) is not None
        assert fp.load(sets, text, keep_all=True).ids.tolist() == [48901, 48901]
    with pytest.warns(fp.InputWarning, match="the later one is used"):
        joined = table(fp.load(oem(segment(TIMES[5:])), oem()))
    assert seconds(joined.spans) == [[0, 300], [300, 2340]]


SCRAPS = [
    "",
    " ",
    "\n",
    "-",
    "9",
    "0",
    ".",
    "e99",
    "e999",
    "nan",
    "x",
    "*",
    "<",
    "\0",
    "é",
    "²",
    "٣",
]


@pytest.mark.parametrize("name", ["oem", "oem xml", "sp3", "itc", "stk", "cpf", "cpf of positions"])
@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_a_mutated_ephemeris_gives_a_sound_table_or_an_input_error(name, seed):
    random, text = np.random.default_rng(seed), FILES[name][0]
    for _ in range(random.integers(1, 5)):
        at = random.integers(random.choice([400, len(text) + 1]))
        removed = random.choice([0, 1, 1, 1, 2, 9, 70, 900])
        text = text[:at] + SCRAPS[random.integers(len(SCRAPS))] + text[at + removed :]
    warnings.simplefilter("ignore", fp.InputWarning)
    try:
        columns = load(text)._columns
    except fp.InputError as error:
        message = str(error)
    else:
        assert np.isfinite(columns.states).all()
        for one in columns.tables[columns.is_tabulated]:
            assert_sound(one)
        return
    assert message.startswith("<file>")


def test_every_published_ephemeris_loads(data):
    rows = {"sentinel3a": 13109, "lageos2": 5040, "gracefo": 1682, "MEME": 4321, "lageos1": 582}
    rows |= {"stk_02674": 11, "stk_impulsive": 12, "iss": 5769}
    for start, count in rows.items():
        paths = [p for f in ("orbits", "ephemerides") for p in (data / f).glob(f"{start}*")]
        assert paths
        for path in paths:
            found = table(fp.load(path, strict=True))
            assert_sound(found)
            assert len(found.states) == count
    assert np.diff(found.spans)[1] / 1e9 == 734.748  # the rows of the reboost
