"""backtest and Catalog.as_of, on histories whose errors are known."""

import csv
import pickle
from dataclasses import replace

import made_up_weather
import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

DAY = 86400.0
FIRST = np.datetime64("2024-10-01T00:00")
CUTOFF = "2024-10-03T02:00"  # day 2.083


def element_set(id, day, rev_day=15.0, bstar=3e-4, angles=(1.0, 2.0, 3.0), e=0.001):
    satrec, (node, perigee, anomaly) = Satrec(), angles
    epoch = (FIRST - np.datetime64("1949-12-31")) / np.timedelta64(1, "D") + day
    motion = rev_day * 2 * np.pi / 1440
    satrec.sgp4init(WGS72, "i", id, epoch, bstar, 0, 0, e, perigee, 1.2, anomaly, motion, node)
    return satrec


def sets_of(id, days=range(8), boosted_from=99, **orbit):
    """Sets that carry on the mean elements of one at day 0."""
    first, sets = element_set(id, 0, **orbit), []
    first.sgp4_tsince(0)
    axis = first.am
    for day in days:
        first.sgp4_tsince(day * 1440)
        rev_day = orbit.get("rev_day", 15.0) * (axis / first.am) ** 1.5
        rev_day -= 0.005 * (day >= boosted_from)
        angles = np.mod([first.Om, first.om, first.mm], 2 * np.pi)
        sets.append(element_set(id, day, rev_day, first.bstar, angles, first.em))
    return sets


SETS = [
    *sets_of(1),
    *sets_of(2, np.arange(8) + 0.3, rev_day=14.0),
    *sets_of(3, boosted_from=4),
    *sets_of(4, [0, 1, 2, 3]),
]
HISTORY = fp.Catalog.from_satrecs(SETS)


@pytest.fixture(scope="module")
def result():
    return fp.backtest(HISTORY, CUTOFF, ["1d", 3 * DAY], forces="j2+drag")


def test_as_of_gives_each_objects_newest_record_by_then():
    known = HISTORY[::-1].as_of("2024-10-06")
    assert known.ids.tolist() == [4, 3, 2, 1]
    assert (known.epochs - FIRST) / np.timedelta64(1, "D") == pytest.approx([3, 5, 4.3, 5])
    assert HISTORY.as_of("2024-10-01T01:00").ids.tolist() == [1, 3, 4]
    with pytest.raises(fp.InputError, match="earliest is from 2024-10-01"):
        HISTORY.as_of("2024-09-30")


def test_each_forecast_is_scored_at_the_nearest_later_set(result):
    assert result.ids.tolist() == [1, 1, 2, 2, 3, 3, 4]
    assert result.lead_s / DAY + 2 + 1 / 12 == pytest.approx([3, 5, 3.3, 5.3, 3, 5, 3])
    assert 2 + 1 / 12 - result.age_s / DAY == pytest.approx([2, 2, 1.3, 1.3, 2, 2, 2])
    assert result.unscored == 1
    assert result.manoeuvred.tolist() == [False] * 5 + [True, False]


def test_sgp4s_errors_and_decay_rate_are_those_of_the_sgp4_package(result):
    used, later = SETS[16 + 2], SETS[16 + 5]
    (_, r, v), (_, predicted, _) = later.sgp4_tsince(0), used.sgp4_tsince(3 * 1440)
    radial, normal = (x / np.linalg.norm(x) for x in (r, np.cross(r, v)))
    expected = np.array([radial, np.cross(normal, radial), normal]) @ np.subtract(predicted, r)
    assert abs(expected).min() > 1e-4
    assert result.errors_km["sgp4"][5] == pytest.approx(expected, abs=1e-5)
    axes = [(used.sgp4_tsince(minutes), used.am)[1] for minutes in (0, 1440)]
    assert result.decay_km_day[5] == pytest.approx((axes[0] - axes[1]) * 6378.135, rel=0.02)


def test_the_fitted_forecast_is_that_of_fit_and_propagate(result):
    fitted = fp.fit(HISTORY.as_of(CUTOFF), "auto", start=CUTOFF)
    position = fp.propagate(fitted.select(2), [result.lead_s[3]], frame="teme").position_km[0, 0]
    expected = np.linalg.norm(position - SETS[8 + 5].sgp4_tsince(0)[1])
    assert result.distance_km("fitted")[3] == pytest.approx(expected, abs=1e-5)
    assert expected < 3


def test_nothing_after_the_cutoff_reaches_the_forecast_as_known():
    def forecasts(sets, rows):
        forces = fp.Forces(density=fp.MSIS(made_up_weather.load(rows)))
        found = fp.backtest(fp.Catalog.from_satrecs(sets), CUTOFF, "3d", forces=forces)
        _, r, v = sets[5].sgp4_tsince(0)
        radial, normal = (x / np.linalg.norm(x) for x in (r, np.cross(r, v)))
        axes = np.array([radial, np.cross(normal, radial), normal])
        return {kind: r + errors[0] @ axes for kind, errors in found.errors_km.items()}

    rows = made_up_weather.rows()
    other_sets = SETS[:3] + sets_of(1, range(3, 8), rev_day=15.01, bstar=9e-4)
    before = forecasts(SETS[:8], rows)
    after = forecasts(other_sets, made_up_weather.changed_after(rows, CUTOFF))
    assert after["as_known"] == pytest.approx(before["as_known"], abs=1e-6)
    assert after["sgp4"] == pytest.approx(before["sgp4"], abs=1e-6)
    assert np.linalg.norm(after["as_came"] - before["as_came"]) > 0.01


def test_an_object_that_falls_too_early_is_a_miss():
    falling = [element_set(9, 2, 16.3, 0.01), element_set(9, 5, 16.3, 0.01)]
    found = fp.backtest(fp.Catalog.from_satrecs(SETS[:8] + falling), CUTOFF, "3d", forces="j2+drag")
    for kind in ("sgp4", "fitted"):
        assert np.isinf(found.distance_km(kind)).tolist() == [False, True]
        assert found.percentile_km(kind, 50) < 3
        assert found.percentile_km(kind, 90) == np.inf
    assert "counted as misses: 1 SGP4, 1 fitted" in found.table()
    assert "/ failed" in found.table()
    crosses = [line for line in fp.plot.backtest(found).lines if line.get_marker() == "x"]
    assert len(crosses) == 2


def test_the_table_and_the_plot_hold_the_percentiles(result):
    errors = np.zeros((7, 3))
    errors[:, 1] = [1, 10, 2, 20, 3, 30, 4]
    known = replace(result, errors_km={"sgp4": errors})
    lines = [line.split() for line in known.table().splitlines()]
    assert ["3", "d", "all", "3", "20.0", "/", "30.0"] in lines
    assert ["550-800", "3", "3.00", "/", "4.00"] in lines
    assert fp.plot.backtest(known).lines[0].get_xydata().tolist() == [[1, 2], [3, 20]]
    assert fp.plot.backtest(known, by="altitude").lines[1].get_ydata().tolist() == [30, 20]


def test_a_result_is_saved_and_pickled_whole(result, tmp_path):
    result.save(tmp_path / "b.csv")
    rows = list(csv.DictReader((tmp_path / "b.csv").read_text().splitlines()))
    assert list(rows[0]) == [*result.to_pandas().columns, "format_version"]
    assert (rows[5]["cutoff"], rows[5]["manoeuvred"]) == ("2024-10-03T02:00:00.000000Z", "true")
    in_track = [float(row["fitted_in_track_km"]) for row in rows]
    assert in_track == pytest.approx(result.errors_km["fitted"][:, 1], rel=1e-10)
    assert pickle.loads(pickle.dumps(result)).table() == result.table()
    with pytest.raises(fp.InputError, match=r"does not end in \.csv"):
        result.save(tmp_path / "b.npz")


@pytest.mark.parametrize(
    ("history", "cutoffs", "horizons", "message"),
    [
        (HISTORY[[0, 8]], CUTOFF, "1d", "keep_all=True"),
        (HISTORY + fp.Catalog.from_states([7e3, 0, 0, 0, 7.5, 0]), CUTOFF, "1d", "no element set"),
        (HISTORY, "2025-01-01", "1d", "history runs from 2024-10-01"),
        (HISTORY, CUTOFF, [], "horizons_s is empty"),
        (HISTORY, CUTOFF, [-5], "horizons_s is -5"),
        (HISTORY, ["soon"], "1d", "not a date"),
    ],
)
def test_bad_arguments_are_refused(history, cutoffs, horizons, message):
    with pytest.raises(fp.InputError, match=message):
        fp.backtest(history, cutoffs, horizons, forces="j2+drag")


def test_a_cutoff_with_nothing_to_score_is_named():
    with pytest.warns(fp.InputWarning, match="cutoff 2024-09-01"):
        found = fp.backtest(HISTORY, ["2024-09-01", CUTOFF], "1d", forces="j2+drag")
    assert len(found) == 4


def test_the_command_chooses_cutoffs_and_horizons_that_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h.tle").write_text("".join("\n".join([*export_tle(s), ""]) for s in SETS))
    (tmp_path / "sw.csv").write_text(made_up_weather.as_csv(made_up_weather.rows()))
    command = "backtest h.tle --forces j2+drag --space-weather sw.csv -o b.csv --plot b.png"
    run = CliRunner().invoke(app, f"{command} -o again.csv")
    assert run.exit_code == 0, run.output
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "b.csv").read_text()
    assert "weather as known" in run.stdout
    rows = list(csv.DictReader((tmp_path / "b.csv").read_text().splitlines()))
    assert {float(row["horizon_s"]) / DAY for row in rows} == {1, 3}
    assert len({row["cutoff"] for row in rows}) > 1
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")
