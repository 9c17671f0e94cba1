"""The examples in the README and the docs run, and the links between the pages hold."""

import re
import shlex
from pathlib import Path

import made_up_weather
import matplotlib.pyplot as plt
import numpy as np
import pytest
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# The same commands on less work.
SMALLER = {
    "--synthetic 1000000": "--synthetic 1000",
    "--synthetic 100000": "--synthetic 1000",
    "--synthetic 10000": "--synthetic 1000",
    "100_000": "1000",
    "--duration 3y": "--duration 20d",
    "arange(3 * 365)": "arange(20)",
}
SCHEDULER = "tcp://127.0.0.1:8786"


def examples(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def output_of(command):
    """Runs a command, and first those that it holds as "$(fastprop ...)"."""
    command = re.sub(
        r'"\$\(fastprop (.*?)\)"', lambda inner: shlex.quote(output_of(inner[1])), command
    )
    run = CliRunner().invoke(app, shlex.split(command, comments=True))
    assert run.exit_code == 0, (command, run.output, run.exception)
    return run.stdout.strip()


@pytest.fixture
def users_files(page, tmp_path, monkeypatch):
    """The files that the examples take a user to have."""
    monkeypatch.chdir(tmp_path)
    header = (
        "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
        "ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n"
    )
    rows = (
        "25544,2024-11-01T00:00:01,15.5,.001,51.6,1,2,3,.0002\n"
        "20776,2024-11-01T00:00:01,1.003,.001,13,4,5,6,0\n"
    )
    for name in ("catalog.csv", "active.csv", "active.tle.gz"):  # the content tells the format
        Path(name).write_text(header + rows)
    Path("SW-All.csv").write_text(made_up_weather.as_csv(made_up_weather.rows(months=48)))
    history = (rows.replace("11-01", f"11-0{day}") for day in range(1, 7))
    Path("history.3le").write_text(header + "".join(history))
    weeks = (
        f"{id},2024-11-{day:02}T00:00:01,13,.001,70,{-2 * day},0,{id},0\n"
        for id in range(1, 6)
        for day in range(1, 15)
    )
    Path("weeks.3le").write_text(header + "".join(weeks))
    Path("received.cdm").write_bytes((ROOT / "tests/stored/cdm_version_1/event.cdm").read_bytes())
    Path("masses.csv").write_text("id,area_m2,mass_kg\n25544,1450,454160\n")
    fp.propagate(fp.example_catalog()[0], [0], frame="gcrf").save("ours.oem")
    Path("ours.oem").rename("ours.opm")
    if "fixes.csv" in page.read_text("utf-8"):
        station, times_s = fp.load("catalog.csv")[0], list(range(0, 20_000, 100))
        out = fp.propagate(station, times_s, forces="full", frame="itrf")
        gps_times = out.times + np.timedelta64(18, "s")
        fixes = (
            f"{t},{x},{y},{z}\n" for t, (x, y, z) in zip(gps_times, out.position_km[0], strict=True)
        )
        Path("fixes.csv").write_text("utc_time,x,y,z\n" + "".join(fixes))


@pytest.mark.usefixtures("users_files")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_examples_run_in_order(page, request, capsys):
    changes, names, printed = dict(SMALLER), {"fp": fp}, None
    if SCHEDULER in page.read_text("utf-8"):
        changes[SCHEDULER] = request.getfixturevalue("client").scheduler.address
    for language, text in examples(page):
        for old, new in changes.items():
            text = text.replace(old, new)
        if language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
            plt.close("all")
        elif language == "text" and printed:
            assert text == printed
        elif language == "sh":
            for command in re.findall(r"(?:^|\.venv/bin/)fastprop (.*)", text, re.MULTILINE):
                output_of(command)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [
        name for name in fp.__all__ + fp.plot.__all__ if not re.search(rf"[`.]{name}\b", reference)
    ] == []
