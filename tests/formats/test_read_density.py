"""DensityTable.load."""

import io

import numpy as np
import pytest

import fastprop as fp

HEADER = "altitude_km,density_kg_m3,scale_height_km\n"


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}200,2.5e-10,70.6\n1000,3e-15,268\n".encode(),
        "Quiet Sun\r\nAltitude (km);Density (kg/m³);Scale height (km)\r\n"
        "200;2,5E-10;70,6\r\n;;\r\n1000;3E-15;268\r\n".encode("utf-16"),
        b"scale_height_m\trho_g_cm3\theight_m\n268000\t3e-18\t1000000\n70600\t2.5D-13\t200000",
    ],
    ids=["plain", "spreadsheet", "other units and order"],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, content):
    (tmp_path / "air.csv").write_bytes(content)
    table = fp.DensityTable.load(tmp_path / "air.csv")
    found = [table.altitude_km, table.density_kg_m3, table.scale_height_km]
    np.testing.assert_allclose(found, [[200, 1000], [2.5e-10, 3e-15], [70.6, 268]])


def test_without_scale_heights_bands_meet_and_an_unknown_column_is_named():
    text = f"altitude_km,density_kg_m3,H\n100,1e-7,1\n150,{1e-7 / np.e**2},1\n"
    with pytest.warns(fp.InputWarning, match="the column 'H' is not used"):
        assert fp.DensityTable.load(io.StringIO(text)).scale_height_km == pytest.approx([25, 25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("200,2e-10\n300,2e-11\n", "no header of a density table"),
        (HEADER, "too few rows"),
        (f"{HEADER}200,2e-10,37\n300,thin,53\n", "line 3: DENSITY is 'thin'"),
        (f"{HEADER}200,2e-10,37\n300,0.00,53\n", "line 3: DENSITY is '0.00'"),
        (f"{HEADER}200,2e-10,37\n300,2e-11,\n", "line 3: SCALE_HEIGHT is missing"),
        (f"{HEADER}200,2e-10,37\n300,2e-1", "line 3: the row has 2 cells"),
        (f"{HEADER}200,2e-10,37\n200,2e-11,53\n", "line 3: line 2 is for 200 km too"),
        (f"{HEADER}200000,2e-10,37\n", "line 2: .* give km"),
        ("altitude,density\n200,2e-10\n300,2e-1", "line 3: .* no less than below"),
        ("altitude,density,format_version\n200,2e-10,2\n", "a newer fastprop"),
    ],
)
def test_any_fault_is_an_error_that_names_its_place(text, message):
    with pytest.raises(fp.InputError, match=message):
        fp.DensityTable.load(io.StringIO(text))
