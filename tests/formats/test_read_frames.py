"""Frames and time systems of files, and Keplerian elements, against astropy and closed forms."""

import numpy as np
import pytest
from astropy import coordinates
from astropy.time import Time
from astropy.utils import iers
from made_up_files import STATE, VECTOR, as_csv, as_json, as_kvn, as_oem, assert_same, load, opm

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("error::fastprop.InputWarning")
EPOCH = opm()["EPOCH"]
MU = 398600.4418


@pytest.fixture(autouse=True)
def _offline():
    with iers.conf.set_temp("auto_download", False):
        yield


def turned(origin, target):
    vectors = coordinates.CartesianRepresentation(np.reshape(VECTOR, (2, 3)).T, unit="km")
    return origin.realize_frame(vectors).transform_to(target).cartesian.xyz.value.T.ravel()


@pytest.mark.parametrize("scale", ["TDB", "TCB", "TCG", "UT1"])
def test_time_systems_agree_with_astropy(scale):
    expected = Time(EPOCH, scale=scale.lower(), precision=9).utc.datetime64
    tolerance = np.timedelta64(50_000 if scale == "UT1" else 3, "ns")
    in_heading = as_csv([opm(TIME_SYSTEM="")]).replace("EPOCH", f"epoch_{scale}")
    for text in (as_oem([opm(TIME_SYSTEM=scale)]), in_heading):
        assert abs(load(text).epochs[0] - expected) <= tolerance


@pytest.mark.parametrize("when", [EPOCH, "2015-03-01T00:00:00"])
@pytest.mark.parametrize("frame", ["TOD", "MOD", "CIRS"])
def test_axes_of_any_date_agree_with_astropy(frame, when):
    origin = {
        "TOD": coordinates.TETE(obstime=when),
        "MOD": coordinates.PrecessedGeocentric(equinox=when, obstime=when),
        "CIRS": coordinates.CIRS(obstime=when),
    }[frame]
    catalog = load(as_kvn([opm(REF_FRAME=frame, REF_FRAME_EPOCH=when)]))
    expected = turned(origin, coordinates.GCRS(obstime=when))
    np.testing.assert_allclose(catalog._columns.states[0], expected, rtol=0, atol=1e-6)
    assert (catalog.frame, catalog.epochs[0]) == ("gcrf", np.datetime64(EPOCH))


def test_teme_of_another_date_agrees_with_astropy():
    when = "2015-03-01T00:00:00"
    catalog = load(as_oem([opm(REF_FRAME="TEME", REF_FRAME_EPOCH=when)]))
    expected = turned(coordinates.TEME(obstime=when), coordinates.GCRS(obstime=when))
    np.testing.assert_allclose(catalog._columns.states[0], expected, rtol=0, atol=1e-5)


def test_the_rotating_true_of_date_frame_lacks_only_polar_motion():
    x, y = (angle.to_value("rad") for angle in iers.IERS_B.open().pm_xy(Time(EPOCH)))
    expected = np.reshape(VECTOR, (2, 3)) @ np.array([[1, 0, x], [0, 1, -y], [-x, y, 1]]).T
    catalog = load(as_kvn([opm(REF_FRAME="TDR")]))
    assert catalog.frame == "itrf"
    np.testing.assert_allclose(catalog._columns.states[0], expected.ravel(), rtol=0, atol=2e-5)


def test_other_names_of_frames():
    itrf = load(as_csv([opm(REF_FRAME="ITRF")]))
    assert_same(load(as_csv([opm(REF_FRAME="ecef")])), itrf)
    with pytest.warns(fp.InputWarning, match="GRC is read as the ITRF"):
        assert_same(load(as_kvn([opm(REF_FRAME="GRC")])), itrf)


def test_our_own_ephemeris_in_the_inertial_frame_comes_back(tmp_path):
    catalog = fp.Catalog.from_states([7000, 0, 0, 0, 5, 5.7], EPOCH, "gcrf")
    options = {"method": "kepler", "start": "2024-02-05T09:00:00"}
    with pytest.warns(fp.InputWarning, match="is in TEME"):
        fp.propagate(catalog, [864000], frame="inertial", **options).save(tmp_path / "ours.oem")
    expected = fp.propagate(catalog, [864000], frame="gcrf", **options).states[0]
    back = fp.load(tmp_path / "ours.oem")
    np.testing.assert_allclose(back._columns.states, expected, rtol=0, atol=2e-6)


def keplerian(**changes):
    """A polar orbit with its perigee at the node, which is on the y axis."""
    head = {"name": "K", "epoch": EPOCH, "frame": "gcrf", "a_km": "10000", "e": "0.2"}
    return head | {"i_deg": "90", "raan_deg": "90", "argp_deg": "0"} | changes


AT_90_DEG = [0, 0, 9600, 0, -np.sqrt(MU / 9600), 0.2 * np.sqrt(MU / 9600)]
MEAN_AT_90_DEG = str(np.degrees(np.arccos(0.2) - 0.2 * np.sqrt(0.96)))
KEYWORDS = ("SEMI_MAJOR_AXIS", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER")


@pytest.mark.parametrize("write", [as_csv, as_json])
@pytest.mark.parametrize(
    "record",
    [
        keplerian(true_anomaly_deg="90"),
        keplerian(mean_anomaly_deg=MEAN_AT_90_DEG),
        keplerian(true_anomaly_rad=str(np.pi / 2), mean_anomaly_deg=MEAN_AT_90_DEG),
        {"EPOCH": EPOCH, "REF_FRAME": "GCRF", "TRUE_ANOMALY": "90"}
        | dict(zip(KEYWORDS, ("1e7 [m]", "0.2", "90", "90", "0"), strict=True)),
    ],
)
def test_keplerian_elements_give_their_state(write, record):
    catalog = load(write([record]))
    np.testing.assert_allclose(catalog._columns.states[0], AT_90_DEG, rtol=0, atol=1e-8)
    assert catalog.frame == "gcrf"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frame": "itrf"}, "axes that do not turn"),
        ({"e": "1.5"}, "line 2"),
        ({"a_km": "1e7"}, "metres"),
        ({"a_km": "500"}, "line 2"),
        ({"mean_anomaly_deg": ""}, "anomaly is missing"),
        ({"MEAN_MOTION": "8.7"}, "no column BSTAR"),
        ({"BSTAR": "0.0001"}, "no column MEAN_MOTION"),
    ],
)
def test_impossible_keplerian_elements_are_refused(changes, message):
    with pytest.raises(fp.InputError, match=message):
        load(as_csv([keplerian(mean_anomaly_deg="0") | changes]))


def test_anomalies_that_disagree_are_named():
    with pytest.warns(fp.InputWarning, match="The true is used"):
        catalog = load(as_csv([keplerian(true_anomaly_deg="90", mean_anomaly_deg="90")]))
    np.testing.assert_allclose(catalog._columns.states[0], AT_90_DEG, rtol=0, atol=1e-8)


def test_derived_columns_beside_a_state_draw_no_warning():
    derived = "a_km e i_deg raan_deg argp_deg true_anomaly_deg mean_anomaly_deg latitude_deg"
    extra = dict.fromkeys([*derived.split(), "longitude_deg", "height_km", "t_s", "node"], "1")
    assert_same(load(as_csv([opm() | extra])), load(as_csv([opm()])))


def test_elements_in_the_columns_of_a_state_draw_a_warning():
    record = opm(**dict(zip(STATE, ["7000", "0.01", "51.6", "30", "40", "50"], strict=True)))
    with pytest.warns(fp.InputWarning, match="line 2: object .*Keplerian"):
        load(as_csv([record]))
