"""Backtests of the forecast: what it sees, and how it is scored."""

import csv
import json
import pickle
from dataclasses import replace
from pathlib import Path

import made_up_weather
import numpy as np
import pytest
import test_backtest_probabilities as meetings
from sgp4.exporter import export_omm, export_tle
from test_backtest import CUTOFF, DAY, FIRST, HISTORY, SETS, element_set, sets_of
from typer.testing import CliRunner

import fastprop as fp
from fastprop._backtest import forecasts
from fastprop.cli import app

WEATHER = made_up_weather.load(made_up_weather.rows())
AHEAD = {"forecast": True, "weather": WEATHER}
STORED = Path(__file__).parent / "stored" / "backtest_version_2"


@pytest.fixture(scope="module")
def result():
    return fp.backtest(HISTORY[::-1], CUTOFF, ["1d", "3d"], **AHEAD)


def test_the_forecast_and_its_sigma_are_those_of_forecast_and_propagate(result):
    ahead = fp.forecast(HISTORY, WEATHER, start=CUTOFF).select(2)
    row = result[(result.ids == 2) & (result.horizon_s == 3 * DAY)]
    assert row.behaviour.tolist() == ahead.behaviour.tolist()
    for kind, catalog in (("forecast", ahead), ("sgp4", HISTORY.as_of(CUTOFF).select(2))):
        out = fp.propagate(
            catalog, row.lead_s, start=CUTOFF, method="auto", frame="teme", covariance=True
        )
        r, v = out.states[0, 0].reshape(2, 3)
        distance_km = np.linalg.norm(r - SETS[8 + 5].sgp4_tsince(0)[1])
        assert row.distance_km(kind) == pytest.approx([distance_km], abs=1e-4)
        along = np.cross(np.cross(r, v), r)
        variance = along @ out.covariance[0, 0, :3, :3] @ along / (along @ along)
        assert row.sigma_km[kind] == pytest.approx([np.sqrt(variance)], rel=1e-4)


def test_the_fits_run_only_on_request_and_give_what_they_give_alone(result):
    assert list(result.errors_km) == ["sgp4", "forecast"]
    alone = fp.backtest(HISTORY, CUTOFF, "1d", forces="j2+drag")
    both = fp.backtest(HISTORY, CUTOFF, "1d", forces="j2+drag", fit=True, **AHEAD)
    assert (alone.behaviour, alone.held) == (None, None)
    for kind in ("sgp4", "fitted"):
        assert both.errors_km[kind].tolist() == alone.errors_km[kind].tolist()


@pytest.mark.parametrize("run", [fp.backtest, fp.backtest_probabilities])
@pytest.mark.parametrize(("history_days", "first_day"), [(None, 4), (2, 12), (0, 13)])
def test_the_forecast_sees_its_days_and_every_objects_newest_set(
    run, history_days, first_day, monkeypatch
):
    seen = []

    def spy(catalog, *arguments, **options):
        days = (catalog.epochs - FIRST) / np.timedelta64(1, "D")
        seen.extend(zip(catalog.ids.tolist(), days.round().tolist(), strict=True))
        return fp.forecast(catalog, *arguments, **options)

    monkeypatch.setattr(forecasts, "forecast", spy)
    history = fp.Catalog.from_satrecs(sets_of(1, range(16)) + sets_of(2, [0, 1], rev_day=14.0))
    spans = ["1d"] if run is fp.backtest else ["1d", "5min"]
    run(history, "2024-10-14T02:00", *spans, history_days=history_days, **AHEAD)
    assert seen == [*((1, day) for day in range(first_day, 14)), (2, 1)]


def test_a_set_that_was_published_late_counts_from_its_epoch_as_it_does_for_sgp4(tmp_path):
    rows = []
    for satrec in sets_of(1) + sets_of(2, rev_day=14.0):
        satrec.intldesg = "24001A"
        rows.append(export_omm(satrec, "") | {"CREATION_DATE": "2024-11-01T00:00:00"})
    (tmp_path / "h.json").write_text(json.dumps(rows))
    found = fp.backtest(fp.load(tmp_path / "h.json", keep_all=True), CUTOFF, "1d", **AHEAD)
    assert found.ids.tolist() == [1, 2]
    assert found.percentile_km("forecast", 100) < 100


def test_the_weather_after_the_cutoff_does_not_reach_the_forecast(result):
    other = made_up_weather.load(made_up_weather.changed_after(made_up_weather.rows(), CUTOFF))
    again = fp.backtest(HISTORY[::-1], CUTOFF, ["1d", "3d"], forecast=True, weather=other)
    assert again.errors_km["forecast"].tolist() == result.errors_km["forecast"].tolist()


def test_the_interval_holds_errors_of_under_1_645_sigma_along_the_orbit():
    first = sets_of(1, [2], bstar=0, e=1e-5)[0]
    sigma_km = fp.UncertaintyModel.built_in().sigma_km(fp.Catalog.from_satrecs([first]), "3d")[0, 1]
    radians = [*(np.array([1.55, -1.55, 1.75, -1.75]) * sigma_km / (first.a * 6378.135)), np.pi]
    sets = []
    for id, angle in enumerate(radians, 1):
        sets += sets_of(id, [2], bstar=0, e=1e-5)
        sets += sets_of(id, [5], bstar=0, e=1e-5, angles=(1, 2, 3 + angle))
    found = fp.backtest(fp.Catalog.from_satrecs(sets), CUTOFF, "3d", **AHEAD)
    assert found.held["sgp4"].tolist() == [True, True, False, False, False]


def test_a_failure_is_a_miss_and_is_not_held():
    falling = [element_set(9, 2, 16.3, 0.01), element_set(9, 5, 16.3, 0.01)]
    found = fp.backtest(fp.Catalog.from_satrecs(falling), CUTOFF, "3d", **AHEAD)
    assert found.percentile_km("forecast", 50) == np.inf
    assert "0% / 0%" in found.table()
    assert "counted as misses: 1 SGP4, 1 forecast" in found.table()


def test_the_table_and_the_plot_are_by_behaviour(result):
    errors = np.outer([1, 2, 3, 4, 10, 20, 30], [0, 1, 0])
    known = replace(
        result,
        horizon_s=np.full(7, DAY),
        behaviour=np.repeat(["coasting", "manoeuvring"], [4, 3]),
        errors_km={"sgp4": errors**2.0, "forecast": errors},
        held={"sgp4": np.arange(7) < 1, "forecast": np.arange(7) < 6},
    )
    lines = [" ".join(line.split()) for line in known.table().splitlines()]
    assert "coasting 4 4.00 / 16.0 2.00 / 4.00 0.50 / 0.25 25% / 100%" in lines
    assert "manoeuvring 3 400 / 900 20.0 / 30.0 0.05 / 0.03 0% / 67%" in lines
    assert "perigee km" in known.table(by="altitude")
    assert fp.plot.backtest(known, by="behaviour").lines[2].get_ydata().tolist() == [2, 20]


def test_version_2_opens_and_keeps_its_columns(tmp_path):
    stored = pickle.loads((STORED / "backtest.pickle").read_bytes())
    stored.save(tmp_path / "b.csv")
    then, now = (
        list(csv.DictReader(path.read_text().splitlines()))
        for path in (STORED / "backtest.csv", tmp_path / "b.csv")
    )
    assert {"behaviour", "forecast_km", "forecast_held", "sgp4_sigma_km"} < then[0].keys()
    assert [row["format_version"] for row in now] == ["2"] * 7
    assert all(old.items() <= new.items() for old, new in zip(then, now, strict=True))


def test_the_forecasts_probabilities_are_those_of_its_screening(tmp_path):
    history, cutoff = meetings.HISTORY[::-1], meetings.CUTOFF
    found = fp.backtest_probabilities(history, cutoff, **meetings.ARGUMENTS, **AHEAD)
    ahead = fp.forecast(history.as_of(cutoff), WEATHER, start=cutoff)
    hits = fp.screen(ahead, "20min", 100, start="2024-10-01T01:50", probability=True, radius_m=5000)
    hits = hits[(hits.kind == fp.Encounter.CLOSEST) & (hits.pc > 1e-8)]
    own = found[(found.kind == "forecast") & found.listed]
    assert len(hits) > 0
    assert own.tca_s - 110 * 60 == pytest.approx(hits.tca_s, abs=1)
    assert own.pc == pytest.approx(hits.pc, rel=1e-3)
    behaviours = dict(zip(ahead.ids.tolist(), ahead.behaviour.tolist(), strict=True))
    assert found.behaviour2.tolist() == [behaviours[id] for id in found.id2.tolist()]
    found.save(tmp_path / "p.json")
    assert fp.open_result(tmp_path / "p.json").table() == found.table()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weather": WEATHER}, "add forecast=True"),
        ({"history_days": 3}, "add forecast=True"),
        ({"history_days": -1, **AHEAD}, "history_days is -1"),
        ({"forces": "j2", **AHEAD}, "add fit=True"),
        ({"forecast": True, "weather": 150}, "weather is 150"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.backtest(HISTORY, CUTOFF, "1d", **arguments)


def test_a_horizon_beyond_the_forecasts_reach_is_named():
    history = fp.Catalog.from_satrecs(sets_of(1, [2, 42]))
    with pytest.warns(fp.InputWarning, match="reaches 32"):
        fp.backtest(history, CUTOFF, "40d", **AHEAD)


def test_the_command_scores_the_forecast(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("h.tle").write_text("".join("\n".join([*export_tle(s), ""]) for s in SETS))
    Path("sw.csv").write_text(made_up_weather.as_csv(made_up_weather.rows()))
    command = f"backtest h.tle --cutoff {CUTOFF} --horizon 1d --space-weather sw.csv"
    for more, code, words in (
        ("--forecast --history-days 0 --plot b.png", 0, "from one catalog, in the weather"),
        ("--forecast --probability --window 10min", 0, "from 10 d of element sets"),
        ("--forecast --fit --forces j2+drag", 0, "weather as it came"),
        ("--forecast --degree 4", 1, "would not be used"),
        ("--probability", 1, "would not be used"),
        ("--history-days 3", 1, "add --forecast"),
    ):
        run = CliRunner().invoke(app, f"{command} {more}")
        assert bool(run.exit_code) == code, run.output
        assert words in f"{run.output}{run.exception}"
