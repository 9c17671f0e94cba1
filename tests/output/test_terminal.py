"""What the commands print fits 80 columns, survives any encoding and names the options."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from fastprop._report.table import table
from fastprop.cli._wording import in_options

LONG = "A NAME FAR LONGER THAN ANY CATALOG ALLOWS, ENDING IN 77"
PAIR = f"""id,name,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s
270000001,КОСМОС 2251,2024-11-01T00:00:00,gcrf,6878.137,0,0,0,4.7,5.99
270000002,"{LONG}",2024-11-01T00:00:00,gcrf,6879.137,0,0,0,5.99,4.7
"""
HOUR = "propagate --duration 1h --step 30min"


@pytest.fixture
def run(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    Path("pair.csv").write_text(PAIR, "utf-8")
    return command


@pytest.mark.parametrize("line", ["info pair.csv", "screen pair.csv", "info --synthetic 500"])
def test_tables_fit_80_columns(run, line):
    assert 60 < max(map(cell_len, run(line).stdout.splitlines())) <= 80


@pytest.mark.parametrize("name", ["info", "screen"])
def test_a_shortened_name_keeps_its_ends_and_a_wide_terminal_has_it_whole(run, monkeypatch, name):
    assert re.search(r"(?s) A NA[^\n]*~[^\n]* 77 .*shortened", run(f"{name} pair.csv").output)
    monkeypatch.setenv("COLUMNS", "200")
    assert LONG in run(f"{name} pair.csv").stdout


@given(st.lists(st.text(max_size=90), min_size=1, max_size=4), st.sampled_from(["ascii", "utf-8"]))
def test_any_names_leave_the_numbers_whole_and_in_line(names, encoding):
    columns = {"a": names, "b": names[::-1], "km": ["12345.678"] * len(names)}
    lines = table(columns, "ab", "ab", 40, encoding).lines
    assert len("\n".join(lines).encode(encoding).splitlines()) == 1 + len(names)
    assert all(line.endswith(" 12345.678") and cell_len(line) <= 40 for line in lines[1:])


@pytest.mark.parametrize(("name", "encoding"), [("info", "cp1252"), ("screen", "ascii")])
def test_a_name_that_the_encoding_lacks_is_replaced(run, spawn, name, encoding):
    child = spawn(name, "pair.csv", env={"PYTHONIOENCODING": encoding, "COLUMNS": "200"})
    printed, _ = child.communicate()
    assert (child.returncode, "?????? 2251" in printed) == (0, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("propagate --duration 1000000d --step 1s", "'--duration': '1000000d' is 2,738 years"),
        ("screen --duration 1000000d", "'--duration': '1000000d' is 2,738 years"),
        ("propagate --duration 90000d --step 1000d", "error: --duration reaches"),
        ("screen --duration 90000d", "error: --duration reaches"),
        ("screen --duration 90000d", "1900 to 2189. Shorten it"),
        (f"{HOUR} --fit --fit-arc 90000d", "error: --fit-arc reaches"),
        ("screen --primary 99999", "error: --primary"),
        ("screen --pair 45534 99999", "error: --pair"),
        ("screen --start epoch", "error: --start is"),
        ("info --synthetic -1", "error: --synthetic is -1"),
        (f"{HOUR} --id 1", "error: --id"),
        (f"{HOUR} --method euler", "unknown --method 'euler'"),
        (f"{HOUR} --method rk4 --rk4-step 1d", "--rk4-step in seconds is 86400"),
        (f"{HOUR} --steps-per-orbit 1", "--steps-per-orbit is 1"),
        (f"{HOUR} --mu 0", "--mu in km^3/s^2 is 0"),
        (f"{HOUR} --reentry-altitude -9000000m", "--reentry-altitude in km is -9000"),
        ("accuracy --synthetic 50", "Choose them with --id."),
    ],
)
def test_errors_name_the_option(run, line, words):
    done = run(line)
    assert done.exit_code == 2
    assert words in done.stderr
    assert not re.search(r"[a-z]_[a-z]|\w=", done.stderr)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Skipped; strict=True or --strict stops here.", "Skipped; --strict stops here."),
        ("as in LobattoGrid(duration_s, period_s=5400).", "as in --period 5400."),
        ('Give start="epoch".', "Give --start epoch."),
        ("start line 3: period_s is 'x' in runs/start=5/a.csv", None),
        ("threshold_km is no option of this command", None),
    ],
)
def test_advice_names_options_and_the_users_own_words_stay(message, expected):
    assert in_options(message, ["--strict", "--period", "--start"]) == (expected or message)


def test_info_and_propagate_count_the_same_objects_without_drag(run):
    header = (
        "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
        "ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n"
    )
    bstars = [1e-4, 0, -1e-4, -2e-4]
    rows = [
        f"{i},2024-11-01T00:00:00,15,.001,51,1,2,3,{bstar}\n" for i, bstar in enumerate(bstars, 1)
    ]
    Path("sets.csv").write_text(header + "".join(rows))
    assert "(it is 0 for 1), 2 without\n" in run("info sets.csv").stdout
    assert "no drag  2 " in run("propagate sets.csv --duration 0").stderr


def test_a_primary_may_be_named(run):
    by_name = run("screen pair.csv --primary 'космос*' --out -").stdout
    assert "270000002" in by_name
    assert by_name == run("screen pair.csv --primary 270000001 --out -").stdout


@pytest.mark.parametrize("line", ["info wide.csv", "info pair.csv --properties wide.csv"])
def test_a_table_that_is_too_wide_is_refused_for_that(run, line):
    header, row, _ = PAIR.splitlines()
    Path("wide.csv").write_text(f"# title\n{'x,' * 991}{header}\n{'0,' * 991}{row}\n", "utf-8")
    assert "wide.csv line 2: the table has more than 1,000 columns" in run(line).stderr


def test_a_missing_frame_column_is_named(run):
    Path("bare.csv").write_text(PAIR.replace("frame,", "").replace("gcrf,", ""), "utf-8")
    assert "Add a column named frame" in run("info bare.csv").stderr
