"""fit_element_sets and fastprop fit-tle. The sgp4 package judges the lines that are written."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec, jday
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

START, DAY_S = "2024-11-01", 86400.0
TIMES_S = np.linspace(0, DAY_S, 289)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(sets):
    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
        sets.save("sets.tle")
    lines = Path("sets.tle").read_text().splitlines()
    return list(map(Satrec.twoline2rv, lines[::2], lines[1::2]))


def rms_km(sets, source, start=START, times_s=TIMES_S, **run):
    truth = fp.propagate(source, times_s, start=start, frame="teme", **{"method": "auto"} | run)
    date = np.datetime64(start, "us").item()
    day, fraction = jday(*date.timetuple()[:5], date.second + date.microsecond / 1e6)
    dates = np.full(len(times_s), day), fraction + times_s / DAY_S
    positions = np.array([satrec.sgp4_array(*dates)[1] for satrec in written(sets)])
    return np.sqrt(((positions - truth.states[..., :3]) ** 2).sum(axis=2).mean(axis=1))


def as_ephemerides(orbits, seed=0):
    """Tables from the sgp4 package, which hide the sets behind them."""
    rng, rows = np.random.default_rng(seed), []
    seconds = np.arange(0, DAY_S + 1, 60)
    dates = np.datetime64(START) + seconds.astype("timedelta64[s]")
    for id, (period_min, e, i_deg, bstar) in enumerate(orbits, 1):
        perigee, anomaly, node = rng.uniform(0, 2 * np.pi, 3)
        satrec, n, i = Satrec(), 2 * np.pi / period_min, np.radians(i_deg)
        satrec.sgp4init(WGS72, "i", id, 27334.0, bstar, 0, 0, e, perigee, i, anomaly, n, node)
        _, r, v = satrec.sgp4_array(np.full(len(seconds), 2460615.5), seconds / DAY_S)
        cells = (",".join(map(repr, state)) for state in np.hstack([r, v]).tolist())
        rows += [f"{id},{date},teme,{state}\n" for date, state in zip(dates, cells, strict=True)]
    header = "id,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n"
    Path("tables.csv").write_text(header + "".join(rows))
    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
        return fp.load("tables.csv", as_ephemeris=True)


def low_orbit(**given):
    given = {"ids": 99001, "ballistic_m2_kg": 0.01} | given
    return fp.Catalog.from_states([6878, 0, 0, 0, -0.98, 7.55], START, "gcrf", **given)


HARD = {  # the period in minutes, e, i and B*
    "circular": (95, 0, 51.6, 3e-4),
    "equatorial": (100, 0, 0, 1e-4),
    "retrograde": (100, 0.001, 142, 1e-4),
    "retrograde and equatorial": (100, 0.001, 180, 0),
    "critical": (110, 0.05, 63.4349, 0),
    "rising": (92, 0.0002, 53, -0.02),
    "falling": (89.5, 0.001, 97, 1e-3),
    "geostationary": (1436.1, 0.0002, 0.02, 0),
    "geostationary and flat": (1436.1, 0, 0.003, 0),
    "transfer": (630, 0.725, 7, 1e-3),
    "Molniya": (717.7, 0.74, 63.4, 0),
    "very eccentric": (3000, 0.89, 28, 0),
    "just near the Earth": (224.95, 0.01, 55, 0),
    "just in deep space": (225.05, 0.01, 55, 0),
}


@pytest.mark.parametrize("seed", range(3))
def test_an_orbit_that_sgp4_made_is_found_again_to_a_tles_digits(seed):
    tables = as_ephemerides(HARD.values(), seed)
    sets = fp.fit_element_sets(tables)
    found_km = rms_km(sets, tables)
    # The angles' last digit, and what an expected B* may cost.
    limits_km = 0.02 + np.radians(1e-4) * sets.elements.a_km
    assert [name for name, over in zip(HARD, found_km > limits_km, strict=True) if over] == []
    np.testing.assert_allclose(sets.fit_residual_km, found_km, rtol=0.1)
    rising = written(sets)[list(HARD).index("rising")]
    assert rising.bstar == pytest.approx(-0.02, rel=1e-3)


def test_the_residual_is_that_of_the_written_set_whatever_the_company_or_the_threads():
    cat = fp.synthetic_catalog(600)
    cat = cat[cat.perigee_km > 300]
    run = {"start": "2024-11-01T01:02:03.4567", "method": "gauss-jackson"}
    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
        sets = fp.fit_element_sets(cat, **run, threads=2)
        found_km = rms_km(sets, cat, **run)
        alone = fp.fit_element_sets(cat[7], **run, threads=1)
    np.testing.assert_allclose(sets.fit_residual_km, found_km, rtol=0.1)
    assert np.median(found_km) < 0.3
    assert alone.fit_residual_km[0] == pytest.approx(sets.fit_residual_km[7], rel=1e-6)
    with pytest.warns(fp.InputWarning, match="only count the objects"):
        sets.save("sets.json")
    np.testing.assert_array_equal(fp.load("sets.json").elements.e, sets.elements.e)


def test_a_short_arc_does_not_take_the_uneven_field_for_drag():
    angles = np.arange(0, 360, 45)
    cat = fp.Catalog.from_elements(
        7180, 0.001, 98.6, angles, 0, mean_anomaly_deg=angles, epoch=START, frame="gcrf"
    )
    sets = fp.fit_element_sets(cat, "6h", forces="full")
    assert max(abs(satrec.bstar) for satrec in written(sets)) < 3e-4
    assert rms_km(sets, cat, times_s=TIMES_S + DAY_S / 4, forces="full").max() < 8


def test_a_given_bstar_is_held():
    assert written(fp.fit_element_sets(low_orbit(), bstar=1.5e-3))[0].bstar == pytest.approx(1.5e-3)


def test_a_set_that_starts_after_a_burn_follows_the_new_orbit():
    cat = low_orbit().with_manoeuvres(fp.Manoeuvre(99001, "2024-11-01T06:00Z", (0, 5, 0)))
    sets = fp.fit_element_sets(cat, start="2024-11-01T07:00")
    assert rms_km(sets, cat, "2024-11-01T07:00") < 0.3
    with pytest.warns(fp.InputWarning) as caught:
        across = fp.fit_element_sets(cat)
    assert "burn" in str(caught[0].message)
    assert "misses the arc of object 99001" in str(caught[1].message)
    assert not across.fit_converged[0]


def test_a_forecast_is_followed():
    ahead = fp.load(Path(__file__).parents[1] / "stored/catalog_version_1/ahead.npz")
    ahead = ahead[~ahead.is_ephemeris & (ahead.behaviour == "station-keeping")]
    sets = fp.fit_element_sets(ahead)
    assert sets.is_element_set.all()
    assert rms_km(sets, ahead, sets.epochs[0]).max() < 0.5


def test_the_command_forecasts_first_if_asked():
    fp.example_catalog()[:2].save("sets.csv")
    run = CliRunner().invoke(app, "fit-tle sets.csv --forecast --out ahead.3le")
    assert run.exit_code == 0, run.output
    assert len(fp.load("ahead.3le")) == 2


def test_a_fit_that_fails_is_named_and_never_written():
    states = [[6878, 0, 0, 0, 5, 5.8], [6878, 0, 0, 0, 9, 9], [6400, 0, 0, 0, 5, 5]]
    cat = fp.Catalog.from_states(states, START, "gcrf", ids=[1, 2, 3])
    with pytest.warns(fp.InputWarning) as caught:
        sets = fp.fit_element_sets(cat)
    said = " ".join(str(one.message) for one in caught)
    assert "SGP4 cannot follow object 2" in said
    assert "at its start, for object 3" in said
    assert sets.fit_converged.tolist() == sets.is_element_set.tolist() == [True, False, False]
    with pytest.raises(fp.InputError, match="object 2 has a fit that failed"):
        sets.save("sets.tle")
    with pytest.warns(fp.InputWarning, match="misses the arc"):
        kept = fp.fit_element_sets(sets[0], method="rk45", max_residual_km=1e-3)
    with pytest.raises(fp.InputError, match="failed"):
        kept.save("sets.csv")

    cat.save("states.csv")
    run = CliRunner().invoke(app, "fit-tle states.csv --residuals left.csv --format tle")
    assert (run.exit_code, len(run.stdout.splitlines())) == (0, 2)
    assert "2 failed" in run.stderr
    assert Path("left.csv").read_text().count("false") == 2
    assert CliRunner().invoke(app, "fit-tle states.csv --id 2 -o none.tle").exit_code == 2
    assert not Path("none.tle").exists()


def test_an_ephemeris_is_not_extrapolated():
    table = as_ephemerides([HARD["circular"]])
    with pytest.warns(fp.InputWarning, match="only as far as it goes.*to 2024-11-02T00:00:00"):
        assert fp.fit_element_sets(table, "5d").fit_residual_km < 0.03
    with pytest.warns(fp.InputWarning, match="nothing in the arc"):
        assert not fp.fit_element_sets(table, start="2024-11-03").fit_converged


def test_a_new_epoch_does_not_make_an_old_set_seem_surer():
    old = fp.fit_element_sets(low_orbit())
    moved = fp.fit_element_sets(old, start="2024-11-08")
    run = {"start": "2024-11-08", "method": "sgp4", "covariance": True}
    was, now = (np.trace(fp.propagate(x, [0], **run).covariance[0, 0]) for x in (old, moved))
    assert now == pytest.approx(was, rel=0.2)


@pytest.mark.parametrize(
    "bad", [{"duration_s": 1}, {"duration_s": "1y"}, {"bstar": np.nan}, {"max_residual_km": 0}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(fp.InputError, match=next(iter(bad))):
        fp.fit_element_sets(low_orbit(), **bad)


def test_a_burn_in_an_ephemeris_is_named_but_not_the_joints_of_daily_files(data):
    with pytest.warns(fp.InputWarning, match="burn"):
        fp.fit_element_sets(fp.load(data / "ephemerides/stk_impulsive_maneuver.e"), "10min")
    days = fp.load(data / "orbits/swarm_a", catalog_numbers={"L47": 39452})
    with warnings.catch_warnings(action="error"):
        sets = fp.fit_element_sets(days, "3d")
    assert rms_km(sets, days, "2018-10-02", 2.99 * TIMES_S) < 0.8


def test_starlinks_ephemeris_is_fitted_about_as_well_as_by_celestrak(data):
    table = fp.load(next(data.glob("ephemerides/MEME_48430*")))
    assert rms_km(fp.fit_element_sets(table), table, table.epochs[0]) < 1.1 * 0.483


@pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
def test_the_arc_on_which_a_peer_failed(data):
    with gzip.open(data / "fixes/hard_to_fit.csv.gz", "rt") as file:
        rows = [f"1,gcrf,{line[:23]}{line[24:]}" for line in list(file)[1:]]
    Path("hard.csv").write_text("id,frame,epoch,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s\n" + "".join(rows))
    table = fp.load("hard.csv", as_ephemeris=True)
    assert rms_km(fp.fit_element_sets(table, "3d"), table, table.epochs[0], 2.99 * TIMES_S) < 0.8
