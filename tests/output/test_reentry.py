"""Space weather on the command line, the dates of re-entry, and the plot of decay."""

import csv
import json
from pathlib import Path

import made_up_weather
import numpy as np
import pytest

import fastprop as fp

DAY = 86400.0
SETS = (
    "NORAD_CAT_ID,OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
    "ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n"
    "1,HIGH,2024-10-01T00:00:01,14.5,.01,98,1,2,3,.0002\n"
    "2,LOW,2024-10-01T00:00:01,16.0,.001,51.6,1,2,3,.002\n"
    "3,LOWER,2024-10-01T00:00:01,16.1,.001,30,1,2,3,.002\n"
)
RUN = "propagate sets.csv --duration 30d --step 10d -o out.npz"


@pytest.fixture
def files(command):
    Path("sets.csv").write_text(SETS)
    Path("sw.txt").write_text(made_up_weather.as_fixed(made_up_weather.rows()))


@pytest.mark.usefixtures("files")
def test_the_command_gives_the_dates_that_the_library_does(command):
    run = command(f"{RUN} --fit --space-weather sw.txt --msis 00 --reentries r.csv --plot d.svg")
    assert run.exit_code == 0, run.output
    forces = fp.Forces(density=fp.MSIS(fp.SpaceWeather.load("sw.txt"), "00"))
    out = fp.propagate(fp.fit(fp.load("sets.csv"), "auto", forces=forces), "30d", forces=forces)
    assert np.isnat(out.end_times).tolist() == [True, False, False]
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [(row["id"], row["format_version"]) for row in rows] == [("3", "1"), ("2", "1")]
    for row, k in zip(rows, (2, 1), strict=True):
        date = np.datetime64("2024-10-01T00:00:01") + np.timedelta64(int(out.end_s[k]), "s")
        assert row["reentry"].startswith(str(date))
        assert str(date)[:16] in run.stderr
        assert str(date)[:16].replace("T", " ") in Path("d.svg").read_text()


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--space-weather sw.txt --f107 100", "both --space-weather and --f107"),
        ("--space-weather sw.txt --density air.csv", "both --space-weather and --density"),
        ("--space-weather sw.txt --no-drag", "--space-weather is a setting of drag"),
        ("--space-weather sw.txt --msis 3", "choose from 2.1, 00"),
        ("--space-weather sw.txt --duration 1y", "needs it until 2025-10-01"),
        ("--space-weather sets.csv", "not a space weather file"),
        ("--msis 00", "add --space-weather"),
        ("--fit --plot decay.txt", "--plot is"),
        ("--fit --reentries dates.txt", "--reentries is"),
        ("--fit -o out.txt", "format of out.txt"),
    ],
)
def test_a_mistake_is_refused_before_any_fit(command, monkeypatch, options, message):
    monkeypatch.setattr(fp, "fit", lambda *_, **__: pytest.fail("the fit began"))
    run = command(f"{RUN} {options}")
    assert run.exit_code == 2
    assert message in " ".join(run.stderr.split())


@pytest.mark.usefixtures("files")
def test_an_arc_that_is_given_is_used_with_weather_too(command):
    run = command(f"{RUN} --id 1 --fit --fit-arc 2d --space-weather sw.txt --fit-residuals f.csv")
    assert "converged on 2 d of SGP4" in run.stderr
    header = "id,converged,residual_km,ballistic_m2_kg,format_version\n"
    assert Path("f.csv").read_text().startswith(header)
    assert "2024-11-29" in json.dumps(fp.open_result("out.npz").settings)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("frame", ["teme", "itrf"])
def test_the_plot_shows_the_mean_orbit_without_the_ripple_of_j2(frame):
    high = fp.load("sets.csv").select(1)
    out = fp.propagate(high, np.arange(0, 6000, 100), method="sgp4", frame=frame)
    assert np.ptp(out.elements.a_km) > 15
    perigee, apogee = (line.get_ydata() for line in fp.plot.decay(out).lines)
    assert max(np.ptp(perigee), np.ptp(apogee)) < 1
    assert perigee[0] == pytest.approx(high.perigee_km[0], abs=5)
    assert apogee[0] == pytest.approx(high.apogee_km[0], abs=5)


@pytest.mark.usefixtures("files")
def test_the_plot_ends_at_a_cross_on_the_date_of_re_entry():
    out = fp.propagate(fp.load("sets.csv"), np.arange(60) * DAY, start="epoch")
    cross, perigee, _ = fp.plot.decay(out, ids="LOWER").lines
    assert (cross.get_xdata()[0], cross.get_ydata()[0]) == (out.end_times[2], 100)
    assert (perigee.get_xdata()[-1], perigee.get_ydata()[-1]) == (out.end_times[2], 100)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("run", [RUN, "screen sets.csv --duration 1h"])
def test_the_fit_runs_on_the_cluster(command, client, monkeypatch, run):
    fit, clients = fp.fit, []

    def watched_fit(*arguments, **options):
        clients.append(options["client"].scheduler.address)
        return fit(*arguments, **options)

    monkeypatch.setattr(fp, "fit", watched_fit)
    done = command(f"{run} --fit --space-weather sw.txt --scheduler {client.scheduler.address}")
    assert "3 of 3 element sets converged on their own arcs" in done.stderr
    assert clients == [client.scheduler.address]
