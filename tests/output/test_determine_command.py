"""fastprop determine."""

import csv
from pathlib import Path

import numpy as np
import pytest

import fastprop as fp

BURN = fp.Manoeuvre(7, "2024-03-01T01:00:00Z", (0, 0.5, 0))
TRUTH = fp.Catalog.from_states(
    [6878, 0, 0, 0, 4.7, 5.99], "2024-03-01", "gcrf", ballistic_m2_kg=0.01, ids=7
).with_manoeuvres(BURN)
RUN = "determine fixes.csv --forces j2+drag --time-scale GPS --manoeuvres burns.csv"


@pytest.fixture(autouse=True)
def files(command):
    out = fp.propagate(TRUTH, np.arange(0, 9000, 60), frame="itrf")
    metres = 1000 * out.position_km[0] + np.random.default_rng(0).normal(0, 5, (150, 3))
    metres[40] += 3000
    times = out.times + np.timedelta64(18, "s")
    rows = (f"{t},{x},{y},{z}\n" for t, (x, y, z) in zip(times, metres, strict=True))
    Path("fixes.csv").write_text("utc_time,x,y,z\n" + "".join(rows))
    Path("burns.csv").write_text(f"id,time,dv_t_m_s\n7,{BURN.time},0.5\n")


def test_it_writes_the_orbit_and_lists_the_outlier(command):
    run = command(f"{RUN} --id 7 --out orbit.npz --residuals residuals.csv --plot residuals.png")
    assert run.exit_code == 0
    assert "2024-03-01T00:40:00.000Z, 5," in run.stdout
    found, real = (
        fp.propagate(x, ["2024-03-01T03:00"], frame="gcrf") for x in (fp.load("orbit.npz"), TRUTH)
    )
    assert np.linalg.norm(found.position_km - real.position_km) < 0.02
    rows = csv.DictReader(Path("residuals.csv").read_text().splitlines())
    assert [k for k, row in enumerate(rows) if row["rejected"] == "true"] == [40]
    assert Path("residuals.png").stat().st_size


@pytest.mark.parametrize(
    ("options", "message"),
    [("--id 7 --out ours.tle", "fit-tle"), ("", "id or name"), ("--id 8", "no manoeuvre")],
)
def test_a_mistake_is_named(command, options, message):
    run = command(f"{RUN} {options}")
    assert run.exit_code == 2
    assert message in run.stderr
