"""Tables of fixes, as receivers and people save them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastprop as fp

# Over the equator at 90° east, and over the north pole: 500 km above WGS-84.
POSITIONS_KM = [[0, 6878.137, 0], [0, 0, 6856.752314]]
TIMES = np.array(["2021-03-09T12:00:00", "2021-03-09T12:00:10.5"], "datetime64[ns]")
UTC = ("2021-03-09 12:00:00", "2021-03-09 12:00:10.5")
GPS = ("2021-03-09 12:00:18", "2021-03-09 12:00:28.5")
KM, METRES = ("0,6878.137,0", "0,0,6856.752314"), ("0,6878137,0", "0,0,6856752.314")


def load(header, *columns, **options):
    rows = (",".join(cells) for cells in zip(*columns, strict=True))
    return fp.load_fixes(io.StringIO("\n".join([header, *rows, ""])), **options)


@pytest.mark.parametrize(
    ("header", "times", "positions"),
    [
        ("time,x,y,z", UTC, KM),
        ("time,x,y,z", UTC, METRES),
        ("utc_time,ecef_pos_x,ecef_pos_y,ecef_pos_z", UTC, METRES),
        ("Time (UTC),X ECEF [km],Y ECEF [km],Z ECEF [km]", UTC, KM),
        ("time,x,y,z", (f"{UTC[0]}.000.000", f"{UTC[1]}00.000"), KM),
        ("gps_time,x_m,y_m,z_m", GPS, METRES),
        ("gps_week,tow,x_m,y_m,z_m", ("2148,216018", "2148,216028.5"), METRES),
        ("unix_time,x_m,y_m,z_m", ("1615291200", "1615291210.5"), METRES),
        ("date,time,x,y,z", [cell.replace(" ", ",") for cell in UTC], KM),
        ("timestamp,lat,lon,alt", UTC, ("0,90,500", "90,0,500")),
        ("timestamp,latitude_deg,longitude_deg,height", UTC, ("0,90,5e5", "90,0,5e5")),
    ],
)
def test_headings_and_units(header, times, positions):
    fixes = load(header, times, positions)
    assert (fixes.times == TIMES).all()
    assert_allclose(fixes.position_km, POSITIONS_KM, atol=1e-6)
    assert (fixes.frame, fixes.velocity_km_s, fixes.sigma_m) == ("itrf", None, None)


@pytest.mark.parametrize("label", ["", "Z", " UTC", "+00:00"])
@pytest.mark.parametrize("heading", ["utc_time", "time", "gps_time"])
def test_time_scale_replaces_whatever_the_file_says(heading, label):
    times = [cell + label for cell in GPS]
    assert (load(f"{heading},x,y,z", times, KM, time_scale="gps").times == TIMES).all()
    assert (fp.Fixes(times, POSITIONS_KM, time_scale="GPS").times == TIMES).all()


@pytest.mark.parametrize("velocity", ["7600,0,0", "7.6,0,0"])
def test_velocities_and_sigmas(velocity):
    fixes = load("time,x,y,z,vx,vy,vz,sigma_km", UTC, METRES, (velocity, ",,"), ("0.01", "0.02"))
    assert_allclose(fixes.velocity_km_s, [[7.6, 0, 0], [np.nan] * 3])
    assert_allclose(fixes.sigma_m, [10, 20])


@pytest.mark.parametrize("qualities", [("3", "2"), ("1", "0"), ("3D", "NO FIX"), ("true", "false")])
def test_rows_without_a_fix_are_left_out_and_listed(qualities):
    with pytest.warns(fp.InputWarning, match="left out as no fix"):
        fixes = load("time,x,y,z,fix_type", UTC, (KM[0], ",,"), qualities)
    assert (len(fixes), [row.line for row in fixes.skipped]) == (1, [3])
    chosen = load("time,x,y,z,fix_type", UTC, KM, qualities, quality=qualities[1])
    assert chosen.times.tolist() == TIMES[1:].tolist()


def test_a_bad_row_is_skipped_or_stops_a_strict_load():
    table = "time,x,y,z", UTC, (KM[0], "0,oops,1")
    with pytest.warns(fp.InputWarning, match="line 3: Y is 'oops'"):
        assert len(load(*table)) == 1
    with pytest.raises(fp.InputError, match="line 3"):
        load(*table, strict=True)


def test_a_data_frame_is_read_like_a_file():
    table = pd.DataFrame(POSITIONS_KM, pd.Index(TIMES, name="time"), ["x", "y", "z"])
    fixes = fp.load_fixes(table)
    assert (fixes.times == TIMES).all()
    assert (fixes.position_km == POSITIONS_KM).all()


def test_the_frame_comes_from_the_headings():
    assert load("time,r_gcrf_x,r_gcrf_y,r_gcrf_z", UTC, KM).frame == "gcrf"
    assert load("time,eci_x,eci_y,eci_z", UTC, KM, frame="teme").frame == "teme"


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("time,eci_x,eci_y,eci_z", KM, "ECI, which is not one known frame"),
        ("time,x_km,y_km,z_km", METRES, "no orbit"),
        ("time,x_m,y_m,z_m", KM, "no orbit"),
        ("time,x,y,q", KM, "position are not all there"),
        ("t,x,y,z", KM, "no column has the time"),
        ("a,b,c,d", KM, "no header"),
    ],
)
def test_a_table_that_cannot_be_read_is_an_error(header, cells, message):
    with pytest.raises(fp.InputError, match=message):
        load(header, UTC, cells)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"position_km": np.multiply(POSITIONS_KM, 1000)}, "not metres"),
        ({"position_km": [[7000, 0, 0], [np.nan, 0, 0]]}, r"position_km\[1\]"),
        ({"position_km": POSITIONS_KM[:1]}, "shape"),
        ({"velocity_km_s": [[7600, 0, 0]] * 2}, "not m/s"),
        ({"sigma_m": 0}, "positive"),
        ({"times": [0, 10]}, "not a date"),
        ({"time_scale": "local"}, "unknown time_scale"),
    ],
)
def test_bad_arrays_are_an_error(changes, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Fixes(**{"times": TIMES, "position_km": POSITIONS_KM} | changes)
