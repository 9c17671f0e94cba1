import io

import numpy as np
import pytest
from astropy import coordinates, time
from astropy.utils import iers
from made_up_files import (
    STATE,
    STATE_HEADER,
    VECTOR,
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
)

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("error::fastprop.InputWarning")
in_every_syntax = pytest.mark.parametrize("write", [as_csv, as_json, as_kvn, as_xml, as_oem])


@in_every_syntax
@pytest.mark.parametrize(
    ("label", "frame"), [("GCRF", "gcrf"), ("TEME", "teme"), ("ITRF-93", "itrf")]
)
def test_a_state_keeps_its_numbers_and_its_frame(write, label, frame):
    catalog = load(write([opm(REF_FRAME=label)]))
    assert catalog._columns.states.tolist() == [VECTOR]
    assert catalog.epochs[0] == np.datetime64("2024-02-05T08:48:19.5")
    assert (catalog.frame, catalog.names[0]) == (frame, "KESTREL 1")
    assert (catalog.ids[0], catalog.designators[0]) == (2021_044_00003, "2021-044C")


@in_every_syntax
@pytest.mark.parametrize(
    ("system", "reading"), [("TAI", "48:56.5"), ("TT", "49:28.684Z"), ("GPS", "48:37.5")]
)
def test_time_systems_are_converted(write, system, reading):
    record = opm(TIME_SYSTEM=system, EPOCH=f"2024-02-05T08:{reading}")
    assert_same(load(write([record])), load(write([opm()])))


@pytest.mark.parametrize("frame", ["EME2000", "TOD"])
def test_other_inertial_frames_are_turned_as_astropy_turns_them(frame):
    when = time.Time("2024-02-05T08:48:19.5")
    origin, target = {
        "EME2000": (coordinates.FK5(equinox="J2000"), coordinates.ICRS()),
        "TOD": (coordinates.TETE(obstime=when), coordinates.GCRS(obstime=when)),
    }[frame]
    vectors = coordinates.CartesianRepresentation(np.reshape(VECTOR, (2, 3)).T, unit="km")
    with iers.conf.set_temp("auto_download", False):
        expected = origin.realize_frame(vectors).transform_to(target).cartesian.xyz.value.T
    catalog = load(as_kvn([opm(REF_FRAME=frame)]))
    assert catalog.frame == "gcrf"
    position, velocity = catalog._columns.states.reshape(2, 3)
    if frame == "EME2000":
        # FK5's pole and equinox are known to 10 mas only, and astropy takes other values for them.
        assert np.linalg.norm(position - expected[0]) < 1e-3
        xi, eta, alpha = np.radians(np.array([-16.617, -6.8192, -14.6]) / 3.6e6)  # IERS TN 36
        bias = np.array([[1, alpha, -xi], [-alpha, 1, -eta], [xi, eta, 1]])
        expected = np.reshape(VECTOR, (2, 3)) @ bias
    np.testing.assert_allclose(position, expected[0], rtol=0, atol=1e-7)
    np.testing.assert_allclose(velocity, expected[1], rtol=0, atol=1e-10)


@in_every_syntax
@pytest.mark.parametrize(
    ("changes", "message"),
    [({"REF_FRAME": "MCI"}, "'MCI', which is not a known frame"), ({"TIME_SYSTEM": "MET"}, "MET")],
)
def test_an_unknown_frame_or_time_system_is_an_error(write, changes, message):
    with pytest.raises(fp.InputError, match=message):
        load(write([opm(), opm(OBJECT_ID="2021-044D", **changes)]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({key: str(1000 * value) for key, value in zip(STATE, VECTOR, strict=True)}, "metres"),
        ({"X": "1.04"}, "inside the Earth"),
        ({"CENTER_NAME": "MARS"}, "about the Earth"),
        ({"TIME_SYSTEM": ""}, "TIME_SYSTEM is missing"),
        ({"REF_FRAME": "TEMEOFEPOCH"}, "REF_FRAME_EPOCH is missing"),
        ({"MASS": "0", "DRAG_AREA": "2"}, "positive mass"),
        ({"MASS": "10", "DRAG_AREA": "-2"}, "negative"),
    ],
)
def test_an_impossible_state_is_refused(changes, message):
    with pytest.raises(fp.InputError, match=message):
        load(as_kvn([opm(**changes)]))


@pytest.mark.parametrize("text", [as_kvn([opm()]), state_csv(state_row())])
def test_a_last_number_that_lost_its_digits_is_refused(text):
    assert_same(load(text.rstrip()), load(text))
    with pytest.raises(fp.InputError, match="cut off"):
        load(text[:-8])


def test_the_table_that_propagate_writes_is_read():
    rows = [state_row("-3", "'=SUM(A1)", frame="inertial"), state_row(str(2**60), '"A\nB"')]
    catalog = load(
        state_csv(*(f"{row},OK,1" for row in rows), header=f"{STATE_HEADER},status,node")
    )
    assert catalog.ids.tolist() == [-3, 2**60]
    assert catalog.names.tolist() == ["=SUM(A1)", "A B"]
    assert catalog[0].frame == "inertial"


@pytest.mark.parametrize(
    "header",
    [
        "ID,Name,Epoch (TAI),Frame,X [m],Y [m],Z [m],VX (m/s),VY (m/s),VZ (m/s)",
        "id,name,epoch,frame,x,y,z,vx,vy,vz\n,,TAI,,m,m,m,m/s,m/s,m/s",
    ],
)
def test_units_come_from_the_header(header):
    row = state_row(epoch="2024-02-05T08:48:56.5", vector=[1000 * x for x in VECTOR])
    assert_same(load(state_csv(row, header=header)), load(state_csv(state_row())))


def test_a_table_without_a_frame_is_not_guessed_at():
    with pytest.raises(fp.InputError, match="no column for REF_FRAME"):
        load(state_csv(state_row(), header=STATE_HEADER.replace("frame", "remark")))


def test_an_object_without_a_number_has_one_id_in_every_file():
    from_table = load(state_csv(state_row("", "My Sat"), state_row("", "Other"))).ids
    from_message = load(as_kvn([opm(OBJECT_ID="UNKNOWN", OBJECT_NAME="MY  SAT")])).ids
    assert from_table[0] == from_message[0] != from_table[1]
    assert (from_table >= 10**14).all()
    assert load(as_kvn([opm(OBJECT_ID="48901")])).ids[0] == 48901


def test_nameless_states_stay_apart():
    rows = [state_row("", "", vector=[7000 + k, 0, 0, 0, 7.5, 0]) for k in range(3)]
    assert len(set(load(state_csv(*rows)).ids)) == 3


@pytest.mark.parametrize("write", [as_csv, as_kvn, as_xml])
@pytest.mark.parametrize("record", [opm, omm])
def test_a_records_own_mass_and_areas_set_its_coefficients(write, record):
    parts = {"MASS": "200", "DRAG_AREA": "4", "DRAG_COEFF": "2.5", "SOLAR_RAD_AREA": "10"}
    catalog = load(write([record(**parts)]))
    assert catalog.ballistic_m2_kg[0] == pytest.approx(2.5 * 4 / 200)
    assert catalog.srp_m2_kg[0] == pytest.approx(1.3 * 10 / 200)


def test_manoeuvres_draw_a_warning():
    with pytest.warns(fp.InputWarning, match="not flown"):
        load(as_kvn([opm(MAN_EPOCH_IGNITION="2024-02-06T00:00:00")]))


def test_an_ephemeris_starts_from_the_first_state_of_each_object():
    segments = [opm(), opm(OBJECT_ID="2021-044D", X="7000"), opm(EPOCH="2024-03-01T00:00:00")]
    text = as_oem(segments, "COMMENT MASS=500.0\nCOMMENT DRAG_AREA=5\nCOMMENT DRAG_COEFF=2.0\n")
    text += "COVARIANCE_START\nEPOCH = 2024-03-01T00:00:00\n1.0\n-1.0 3.0\n0 0 1\n0 0 0 0\n"
    text += "0 0 0 0 0\n0 0 0 0 0 0\nCOVARIANCE_STOP\n"
    with pytest.warns(fp.InputWarning, match="lone state at 2024-03-01"):
        catalog = load(text)
    assert catalog._columns.states[:, 0].tolist() == [VECTOR[0], 7000]
    assert (catalog.epochs == np.datetime64("2024-02-05T08:48:19.5")).all()
    np.testing.assert_allclose(catalog.ballistic_m2_kg, 0.02)


def test_an_xml_ephemeris_never_mixes_two_states():
    later = "".join(f"<{key}>{value}</{key}>" for key, value in opm(X="7000").items())
    text = as_xml([opm()]).replace("opm", "oem").replace("<EPOCH>", "<stateVector><EPOCH>")
    text = text.replace("</Z_DOT>", f"</Z_DOT></stateVector><stateVector>{later}</stateVector>")
    with pytest.warns(fp.InputWarning, match="is repeated, 344.006 km away"):
        assert_same(load(text), load(as_oem([opm()])))
    with pytest.raises(fp.InputError, match="X is missing"):
        load(text.replace(f"<X>{VECTOR[0]}</X>", ""))


def test_element_sets_and_states_mix_in_one_file():
    catalog = fp.load(io.StringIO(as_xml([omm(), opm(), omm(NORAD_CAT_ID="5")])))
    assert catalog.is_element_set.tolist() == [True, False, True]


def test_published_messages_are_read_with_their_spacecraft(data):
    with pytest.warns(fp.InputWarning, match="not flown"):
        kvn, xml, iss = (
            fp.load(data / name)
            for name in (
                "formats/opm_example.kvn",
                "formats/opm_example.xml",
                "orbits/iss_2023-04.oem",
            )
        )
    assert_same(kvn, xml)
    assert kvn.eccentricity[0] == pytest.approx(0.020842611, abs=1e-6)  # as the message states it
    assert kvn.ballistic_m2_kg[0] == pytest.approx(2.3 * 10 / 1913)
    assert (iss.designators[0], iss.epochs[0]) == ("1998-067A", np.datetime64("2023-04-17T12"))
    assert iss.ballistic_m2_kg[0] == pytest.approx(2.35 * 1450.15 / 454160)
