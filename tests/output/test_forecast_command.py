"""--forecast on propagate and screen gives what the library gives, with every other option."""

import csv
import io
import re
from pathlib import Path

import made_up_weather
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastprop as fp

HEADER = (
    "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,"
    "MEAN_ANOMALY,BSTAR\n"
)
START = "2024-11-03T06:00Z"
FORECAST = f"days --forecast --space-weather SW.csv --start {START}"
DAY = "--duration 1d --step 12h"
TIMES_S = [0, 43200, 86400]


@pytest.fixture
def run(command):
    """With a folder of four days' catalogs of a shell, whose B* scatter as thrust makes them."""
    random = np.random.default_rng(1)
    nodes, anomalies = random.uniform(0, 360, (2, 60))
    Path("days").mkdir()
    for day in range(1, 5):
        rows = (
            f"{k + 1},2024-11-0{day}T00:00:00,{15.064 + random.normal(0, 1e-4):.8f},.0001,53.05,"
            f"{(nodes[k] - 4.49 * day) % 360:.4f},90,{(anomalies[k] + 26.3 * day) % 360:.4f},"
            f"{random.normal(0, 2e-3):.6f}\n"
            for k in range(60)
        )
        Path(f"days/{day}.csv").write_text(HEADER + "".join(rows))
    Path("SW.csv").write_text(made_up_weather.as_csv(made_up_weather.rows(months=6)))

    def run(line):
        done = command(line)
        assert done.exit_code == 0, done.output
        return done

    return run


@pytest.fixture
def ahead(run):
    return fp.forecast("days", "SW.csv", start=START)


def states_in(name):
    with np.load(name) as saved:
        return saved["states"]


def misses_km(done):
    return sorted(float(row["miss_km"]) for row in csv.DictReader(io.StringIO(done.stdout)))


def test_propagate_follows_the_forecast_of_a_folder_or_of_its_files(run, ahead):
    expected = fp.propagate(ahead, TIMES_S).states
    done = run(f"propagate {FORECAST} {DAY} --out a.npz")
    assert "240 read; 60 forecast" in done.stderr
    assert "warning" not in done.stderr
    assert_array_equal(states_in("a.npz"), expected)
    known = FORECAST.replace("days", "days/1.csv days/2.csv days/3.csv")
    run(f"propagate {known} {DAY} --method auto --out b.npz")
    assert_array_equal(states_in("b.npz"), expected)


def test_objects_are_chosen_after_the_forecast(run):
    options = "days/3.csv --forecast --space-weather SW.csv"
    run(f"propagate {options} {DAY} --out all.npz")
    assert "60 forecast" in run(f"propagate {options} {DAY} --id 7,3 --out two.npz").stderr
    assert_array_equal(states_in("two.npz"), states_in("all.npz")[[6, 2]])


def test_a_saved_forecast_serves_later_runs(run, ahead):
    first = run(f"screen {FORECAST} --threshold 100km --id 1,2 --save-forecast ahead.npz")
    assert "ahead.npz" in first.stderr
    for command in (f"propagate {DAY} --covariance", "screen --threshold 100km --probability -o -"):
        later = run(f"{command} ahead.npz")
        assert later.stdout == run(f"{command} {FORECAST}").stdout
        assert len(later.stdout.splitlines()) > 10
        assert "warning" not in later.stderr
    assert ahead.behaviour[0] in run("info ahead.npz").stdout


def test_screen_gives_the_librarys_events_with_a_report_and_plots(run, ahead):
    hits = fp.screen(ahead, "1d", threshold_km=100, probability=True)
    options = "--threshold 100km --probability --out - --report events.html --plot events.png"
    assert_allclose(
        misses_km(run(f"screen {FORECAST} {options}")), np.sort(hits.miss_km), atol=1e-6
    )
    assert all(Path(name).stat().st_size for name in ("events.html", "events.png"))
    id1, id2 = hits.id1[0], hits.id2[0]
    of_pair = np.sort(hits.miss_km[(hits.id1 == id1) & (hits.id2 == id2)])
    for source in (f"{FORECAST} --save-forecast ahead.npz", "ahead.npz"):
        pair = run(f"screen {source} --pair {id1} {id2} --threshold 100km --out - --plot pair.png")
        assert_allclose(misses_km(pair), of_pair, atol=1e-3)


def test_burns_and_ephemerides_go_first(run, ahead):
    ours = fp.Catalog.from_states([7000, 0, 0, 0, 1, 7.5], START, ids=[2], frame="gcrf")
    plan = fp.propagate(ours, np.arange(0, 86401, 120), forces="j2")
    plan.save("plan.oem")
    text = re.sub(
        "CREATION_DATE.*", "CREATION_DATE = 2024-11-02T00:00:00", Path("plan.oem").read_text()
    )
    Path("plan.oem").write_text(text)
    Path("burns.csv").write_text("id,time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n1,2024-11-03T18:00Z,0,1,0\n")
    options = f"plan.oem {FORECAST} {DAY} --frame gcrf --id 1,2"
    done = run(f"propagate {options} --manoeuvres burns.csv --out forth.npz")
    assert "left out" not in done.stderr  # though a set after the start is later than the burn
    Path("burns.csv").write_text(Path("burns.csv").read_text().replace(",1,0", ",-1,0"))
    run(f"propagate {options} --manoeuvres burns.csv --out back.npz")
    forth, back = states_in("forth.npz"), states_in("back.npz")
    assert_allclose(forth[1], plan.states[0, ::360], atol=1e-5)
    # Hill's equations: an in-track burn drifts by 3 dv t, give or take 4 dv / n.
    apart_km = np.linalg.norm(forth[0, -1, :3] - back[0, -1, :3])
    assert apart_km == pytest.approx(3 * 0.002 * 43200, abs=10)


def test_falling_objects_are_listed_or_counted_and_plotted(run):
    orbits = {98: "16.1,.0005,51,1,2,3,.005", 99: "16.3,.003,51,1,2,3,.003"}
    rows = (f"{id},2024-11-03T00:00:00,{orbit}\n" for id, orbit in orbits.items())
    Path("low.csv").write_text(HEADER + "".join(rows))
    options = "--duration 9d --step 1d --reentries dates.csv --plot low.png"
    done = run(f"propagate low.csv {FORECAST} {options}")
    listed = [row["id"] for row in csv.DictReader(io.StringIO(Path("dates.csv").read_text()))]
    failed = re.findall(r"not the (\d+) that failed in SGP4", done.stderr)
    assert set(listed) <= {"98", "99"}
    assert len(listed) + sum(map(int, failed)) == 2
    assert Path("low.png").stat().st_size


def test_a_cluster_gives_the_same(run, in_process_client):
    scheduler = f"--scheduler {in_process_client.scheduler.address}"
    line = f"screen {FORECAST} --threshold 100km --out -"
    assert misses_km(run(f"{line} {scheduler}")) == misses_km(run(line))


@pytest.mark.parametrize("name", [f"propagate {DAY}", "screen"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--forecast --fit", "leave out --fit."),
        ("--forecast --history nearest", "leave out --history."),
        ("--forecast --method gauss-jackson", "leave out --method."),
        ("--forecast --steps-per-orbit 99", "leave out --steps-per-orbit."),
        ("--forecast --forces j2+drag --no-sun", "leave out --forces and --no-sun."),
        ("--forecast --f107 100", "leave out --f107."),
        ("--save-forecast a.npz", "add --forecast."),
        ("--forecast --save-forecast a.csv", "end it in one of .npz"),
        ("--forecast --save-forecast a.npz --out ./a.npz", "give two names"),
    ],
)
def test_what_clashes_is_refused_before_any_file_is_read(command, name, options, words):
    done = command(f"{name} missing.csv {options}")
    assert done.exit_code == 2
    assert words in done.stderr
