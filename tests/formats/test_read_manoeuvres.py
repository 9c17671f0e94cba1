"""Manoeuvres from a table and from an OPM."""

import io
import random
import warnings

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

CAT = fp.Catalog.from_states(
    [[6900, 0, 0, 0, 4.7, 5.99], [7000, 0, 0, 0, 7.5, 0]],
    "2024-11-01",
    "gcrf",
    ids=[5, 6],
    names=["OURS", "OTHER"],
)
HEADER = "id,time,dv_r_m_s,dv_t_m_s,dv_n_m_s,duration_s\n"
TABLE = HEADER + "5,2024-11-01T01:00:00Z,0.25,1.5,-2,90\n"
BURN = fp.Manoeuvre(5, "2024-11-01T01:00:00Z", (0.25, 1.5, -2), 90)
STATE = """OBJECT_NAME OURS; OBJECT_ID 5; CENTER_NAME EARTH; REF_FRAME GCRF; TIME_SYSTEM TAI;
EPOCH 2024-11-01T00:00:37; X 6900; Y 0; Z 0; X_DOT 0; Y_DOT 4.7; Z_DOT 5.99; MASS 1000"""
BURNS = """MAN_EPOCH_IGNITION 2024-11-01T01:00:37; MAN_DURATION 0; MAN_DELTA_MASS -200;
MAN_REF_FRAME RSW; MAN_DV_1 0.001000; MAN_DV_2 0.002000; MAN_DV_3 0.003000;
MAN_EPOCH_IGNITION 2024-11-01T02:00:37; MAN_DURATION 60; MAN_DELTA_MASS -80;
MAN_REF_FRAME J2000; MAN_DV_1 0.004000; MAN_DV_2 0.005000; MAN_DV_3 0.006125"""
PAIRS = [pair.split() for pair in f"{STATE};{BURNS}".split(";")]
KVN = "CCSDS_OPM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in PAIRS)
ELEMENTS = "".join(f"<{key}>{value}</{key}>\n" for key, value in PAIRS)
XML = f'<opm version="2.0"><body><segment>\n{ELEMENTS}</segment></body></opm>\n'
OF_OPM = [
    fp.Manoeuvre(5, "2024-11-01T01:00Z", (1, 2, 3), spent_mass=0.2),
    fp.Manoeuvre(5, "2024-11-01T02:00Z", (4, 5, 6.125), 60, "eme2000", 0.1),
]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        "Plan\n\n" + TABLE.replace(",", ";").replace(".", ","),
        "Name,Ignition,Δv radial (cm/s),dv in-track [km/s],DV_C_M_S,duration (min),notes\n"
        "ours,2024-11-01 01:00:00,25,0.0015,-2,1.5,why\n",
        "id,time_tai,axes,dv1_m_s,dv2_m_s,dv3_m_s,duration_s\n"
        "5,2024-11-01T01:00:37,RIC,.25,1.5,-2,90\n",
        "id,MAN_EPOCH_IGNITION,MAN_DURATION,MAN_REF_FRAME,MAN_DV_1,MAN_DV_2,MAN_DV_3\n"
        "5,2024-11-01T01:00:00,90,RTN,0.00025,0.0015,-0.002\n",
        pd.read_csv(io.StringIO(TABLE), parse_dates=["time"]),
    ],
)
def test_a_table_is_read_however_it_is_spelled(table):
    with warnings.catch_warnings(action="error"):
        assert fp.load(CAT, manoeuvres=table).manoeuvres == [BURN]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("9,2024-11-01T02:00:00Z,0,1,0,", "no object has the id 9"),
        (",2024-11-01T02:00:00Z,0,1,0,", "names no object"),
        ("5,2024-11-01T01:01:00Z,0,1,0,", "overlap"),
        ("5,soon,0,1,0,", "time is 'soon'"),
        ("5,2024-11-01T02:00:00Z,,,,", "has no delta-v"),
        ("5,2024-11-01T02:00:00Z,0,much,0,", "dv_t_m_s is 'much'"),
        ("5,2024-11-01T02:00:00Z,1,NaN,0,", "dv_t_m_s is 'NaN'"),
        ("5,2024-11-01T02:00:00Z,0,1e9,0,", "at most"),
        ("5,2024-11-01T02:00:00Z,0,1,0,-5", "0 for an impulse"),
        ("5,2024-11-01T02:00:00Z,0,1", "cut off"),
    ],
)
def test_a_bad_row_costs_only_itself(row, reason):
    with pytest.warns(fp.InputWarning, match=f"line 3: .*{reason}"):
        cat = fp.load(CAT, manoeuvres=f"{TABLE}{row}\n")
    assert cat.manoeuvres == [BURN]
    assert len(cat.rejected) == 1
    with pytest.raises(fp.InputError, match=reason):
        fp.load(CAT, manoeuvres=f"{TABLE}{row}\n", strict=True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("dv_t_m_s", "dv_t"), "dv_t has no unit"),
        (TABLE.replace("duration_s", "duration"), "duration has no unit"),
        (TABLE.replace("dv_t_m_s", "dv_t_ft_s"), "dv_t_ft_s"),
        (TABLE.replace("dv_r_m_s,dv_t_m_s,dv_n", "dvx_m_s,dvy_m_s,dvz"), "names the axes"),
        (TABLE.replace("duration_s", "axes").replace(",90", ",GCRF"), "headings say RTN"),
        (TABLE.replace("id,", "sat,"), "which object"),
        (HEADER, "no manoeuvre"),
        ("a,b\n1,2\n", "no header"),
    ],
)
def test_a_table_that_is_in_doubt_is_refused(table, message):
    with pytest.raises(fp.InputError, match=message):
        fp.load(CAT, manoeuvres=table)


def test_what_is_not_flown_is_named():
    with pytest.warns(fp.InputWarning, match="'thrust_n' is not used"):
        fp.load(CAT, manoeuvres=TABLE.replace("duration_s", "thrust_n"))
    with pytest.warns(fp.InputWarning, match="before its epoch"):
        assert not fp.load(CAT, manoeuvres=TABLE.replace("11-01", "10-01")).manoeuvres
    with pytest.warns(fp.InputWarning, match="no OPM lists"):
        fp.load(CAT, opm_manoeuvres=True)


@pytest.mark.parametrize("text", [KVN, XML])
def test_an_opms_are_flown_only_on_request(text):
    with warnings.catch_warnings(action="error"):
        assert fp.load(text, opm_manoeuvres=True).manoeuvres == OF_OPM
    with pytest.warns(fp.InputWarning, match="not flown.*--opm-manoeuvres"):
        assert fp.load(text).manoeuvres == []


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (KVN.replace("J2000", "ITRF"), "axes are 'ITRF'"),
        (KVN.replace("-80", "80"), "negative"),
        (KVN.replace("-80", "-900"), "800 kg"),
        (KVN.replace("MAN_DV_2 = 0.005000\n", ""), "lacks MAN_DV_2"),
        (KVN.replace("MAN_EPOCH_IGNITION = 2024-11-01T02:00:37\n", ""), "lacks MAN_EPOCH"),
        (KVN[:-3], "cut off"),
    ],
)
def test_a_bad_manoeuvre_of_an_opm_costs_only_itself(text, reason):
    with pytest.warns(fp.InputWarning, match=reason):
        assert fp.load(text, opm_manoeuvres=True).manoeuvres == OF_OPM[:1]


def test_the_command_flies_both_kinds(tmp_path):
    (opm := tmp_path / "ours.opm").write_text(KVN)
    (table := tmp_path / "burns.csv").write_text(TABLE.replace("T01", "T03"))
    files = [str(opm), "--opm-manoeuvres", "--manoeuvres", str(table)]
    run = CliRunner().invoke(app, ["propagate", *files, "--duration", "4h", "--step", "4h"])
    burns = [*OF_OPM, fp.Manoeuvre(5, "2024-11-01T03:00Z", BURN.delta_v_m_s, 90)]
    expected = fp.propagate(CAT[0].with_manoeuvres(burns), "4h").states[0, -1, 0]
    assert pd.read_csv(io.StringIO(run.stdout)).x_km[1] == pytest.approx(expected, abs=1e-6)
    assert "4 5 6.125" in CliRunner().invoke(app, ["info", *files]).stdout


@pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
@pytest.mark.parametrize("text", [TABLE + "6,2024-11-01T02:00:00Z,0,1,0,\n", KVN, XML])
def test_a_mutated_file_gives_sound_burns_or_an_input_error(text):
    chance, read = random.Random(13), 0
    for _ in range(200):
        at = chance.randrange(len(text))
        new = chance.choice(["", *'9-.,; x"\n\0é', "e999", "e15", "nan"])
        file = io.BytesIO((text[:at] + new + text[at + chance.choice([0, 1, 9, 999]) :]).encode())
        try:
            is_table = text.startswith(HEADER)
            cat = fp.load(CAT, manoeuvres=file) if is_table else fp.load(file, opm_manoeuvres=True)
        except fp.InputError:
            continue
        read += len(cat.manoeuvres)
        assert all(np.isfinite([*x.delta_v_m_s, x.duration_s]).all() for x in cat.manoeuvres)
    assert read > 40


@pytest.mark.parametrize("name", ["opm_example.kvn", "opm_example.xml"])
@pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
def test_the_standards_example_is_read(data, name):
    """Its epoch is six years after its burns, which are then left out."""
    text = (data / "formats" / name).read_text()
    with pytest.warns(fp.InputWarning, match="before its epoch"):
        assert not fp.load(text, opm_manoeuvres=True).manoeuvres
    arc, impulse = fp.load(text.replace("2006-06", "2000-06"), opm_manoeuvres=True).manoeuvres
    assert (arc.duration_s, arc.axes, impulse.axes) == (132.6, "eme2000", "rtn")
    assert arc.spent_mass == pytest.approx(18.418 / 1913)
    assert impulse.delta_v_m_s == pytest.approx((1.015, -1.873, 0))


@pytest.mark.parametrize(
    "table",
    [
        HEADER + "5,2024-11-01 01:30,,1.5,,\n",
        "id,time,dv_t_m_s\n5,2024-11-01T01:30Z,1.5\n",
        "id;date;time;dv in-track (m/s);dv radial (m/s)\n5;1 Nov 2024;1:30 AM;1,5; \n",
        "id,time,axes,dv2_m_s\n5,2024-11-01T03:30+02:00,RTN,1.5\n",
        pd.DataFrame({"id": [5], "time": "2024-11-01 01:30", "dv_r_m_s": np.nan, "dv_t_m_s": 1.5}),
    ],
)
def test_a_plan_may_leave_out_seconds_and_axes(table):
    with warnings.catch_warnings(action="error"):
        burns = fp.load(CAT, manoeuvres=table, strict=True).manoeuvres
    assert burns == [fp.Manoeuvre(5, "2024-11-01T01:30:00Z", (0, 1.5, 0))]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,Ignition,dV in-track (m/s)\n5,2024-11-01 01:30,x\n", r"dV in-track \(m/s\) is 'x'"),
        ("id,Ignition,dv_t_m_s\n5,noon,1\n", "Ignition is 'noon'"),
        ("id,time,dv_t_m_s,radial_m_s\n5,2024-11-01 01:30,1,2\n", "'radial_m_s' is not known"),
        ("id,time,dv_t_m_s,dvx_m_s\n5,2024-11-01 01:30,1,2\n", "dv_t_m_s, dvx_m_s mix"),
    ],
)
def test_a_fault_is_named_by_the_tables_own_heading(table, message):
    with pytest.raises(fp.InputError, match=message):
        fp.load(CAT, manoeuvres=table)


@pytest.mark.parametrize(("name", "count"), [("burn_minute.csv", 1), ("burn_blank.csv", 2)])
def test_the_reported_tables_are_flown(data, name, count):
    one = fp.Catalog.from_states([[6900, 0, 0, 0, 4.7, 5.99]], "2024-11-01", "gcrf", ids=[90001])
    burns = fp.load(one, manoeuvres=data / "cases" / "0.2" / name, strict=True).manoeuvres
    assert len(burns) == count
    assert burns[0] == fp.Manoeuvre(90001, "2024-11-04T01:00:00Z", (0, 0.5, 0))
