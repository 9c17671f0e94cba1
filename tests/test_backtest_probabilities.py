"""backtest_probabilities, on histories whose errors are drawn from a known distribution."""

import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from typer.testing import CliRunner

import fastprop as fp
from fastprop._backtest.poisson import poisson_limits
from fastprop.cli import app

CUTOFF, CUTOFF_DAY = "2024-10-01T00:00", 27303.0  # the second counts from the end of 1949
HOUR, AXIS_KM, MOTION = 3600.0, 7000.0, 0.0646822  # radians a minute
SIGMAS_KM = np.array([1.0, 8.0, 1.0])
STORED = Path(__file__).parent / "stored" / "probability_backtest_version_1"


def element_set(id, hour, e=1e-3, perigee=0.0, inclination=1.2, latitude=0.0, node=0.0, n=MOTION):
    satrec, angles = Satrec(), np.mod([perigee, latitude - perigee, node], 2 * np.pi)
    epoch = CUTOFF_DAY + hour / 24
    satrec.sgp4init(
        WGS72, "i", id, epoch, 0, 0, 0, e, angles[0], inclination, angles[1], n, angles[2]
    )
    return satrec


def moved(satrec, hour, radial=(0, 0), in_track=0.0, cross_track=(0, 0)):
    """The same orbit at another epoch, with errors in km; those that oscillate have two phases."""
    satrec.sgp4_tsince(
        (hour / 24 + CUTOFF_DAY + 2433281.5 - satrec.jdsatepoch - satrec.jdsatepochF) * 1440
    )
    e = satrec.em * np.exp(1j * satrec.om) + complex(*radial) / AXIS_KM
    turn = cross_track[1] / AXIS_KM / np.sin(satrec.im)
    latitude = satrec.om + satrec.mm + in_track / AXIS_KM - turn * np.cos(satrec.im)
    inclination = satrec.im + cross_track[0] / AXIS_KM
    return element_set(
        satrec.satnum,
        hour,
        abs(e),
        np.angle(e),
        inclination,
        latitude,
        satrec.Om + turn,
        satrec.no_kozai,
    )


def model(sigmas_km):
    coefficients = np.zeros((7, 3, 4))
    coefficients[:, :, 0] = sigmas_km
    return fp.UncertaintyModel(coefficients, np.zeros(7, int))


@pytest.fixture(scope="module")
def crowd():
    """A dense shell, whose later sets differ from the earlier ones by errors of SIGMAS_KM."""
    rng, sets = np.random.default_rng(5), []
    for id in range(1, 2501):
        perigee, latitude, node = rng.uniform(0, 2 * np.pi, 3)
        n = MOTION * (1 + rng.uniform(-0.002, 0.002))
        sets.append(element_set(id, 0, 5e-4, perigee, rng.uniform(0.8, 2.3), latitude, node, n))
        radial, in_track, cross_track = SIGMAS_KM[:, None] * rng.normal(size=(3, 2))
        sets.append(moved(sets[-1], 2, radial, in_track[0], cross_track))
    return fp.Catalog.from_satrecs(sets)


def bins_of(crowd, sigmas_km):
    return fp.backtest_probabilities(
        crowd, CUTOFF, "1h", "2h", threshold_km=50, uncertainty=model(sigmas_km)
    ).bins("sgp4")


def test_the_true_covariance_comes_true_in_every_bin(crowd):
    bins = bins_of(crowd, SIGMAS_KM)
    assert bins["expected"][2:].min() > 40
    assert (abs(bins["observed"] - bins["expected"]) < 3 * np.sqrt(bins["expected"]) + 1).all()


def test_a_covariance_that_is_too_sure_is_found_out(crowd):
    bins = bins_of(crowd, SIGMAS_KM / 5)
    assert bins["expected"][3] > 2 * bins["high"][3]
    assert bins["expected"][0] < bins["low"][0] / 20


def meeting(id, node, hour=2.0, known_off_km=0.0, later_off_km=0.0, inclinations=(1.0, 2.0)):
    """The earlier and the later sets of two objects that are at one node at an hour."""
    first, second = (
        element_set(id + k, hour, 1e-6, inclination=inclination, node=node)
        for k, inclination in enumerate(inclinations)
    )
    return [
        moved(first, 0, in_track=known_off_km),
        moved(second, 0),
        moved(first, 2, in_track=later_off_km),
        moved(second, 2),
    ]


SETS = [
    *meeting(1, 0.0),
    *meeting(3, 0.7, later_off_km=40),
    *meeting(5, 1.5, known_off_km=900),
    *meeting(7, 2.4)[:3],
    *meeting(9, 3.4, inclinations=(1.0, 1.01)),
    *meeting(11, 4.5)[1:],
    *meeting(13, 5.1, inclinations=(1.0, 1.0)),
]
HISTORY = fp.Catalog.from_satrecs(SETS)
ARGUMENTS = {"horizon_s": "110min", "duration_s": "20min", "radius_m": 5000, "threshold_km": 100}


@pytest.fixture(scope="module")
def result():
    return fp.backtest_probabilities(HISTORY, CUTOFF, **ARGUMENTS, uncertainty=model(SIGMAS_KM))


def test_each_approach_is_counted_as_what_it_was(result):
    flags = np.column_stack([result.listed, result.observed, result.scorable, result.co_moving])
    assert dict(zip(result.id1.tolist(), flags.astype(int).tolist(), strict=True)) == {
        1: [1, 1, 1, 0],
        3: [1, 0, 1, 0],
        5: [0, 1, 1, 0],
        7: [1, 0, 0, 0],
        9: [1, 1, 1, 1],
    }
    assert result.tca_s[~result.co_moving] == pytest.approx(2 * HOUR, abs=5)
    counts = {"objects": 13, "without_later_set": 1, "new_objects": 1, "staying_close": 1}
    assert result.counts == counts
    bins = result.bins("sgp4")
    assert (bins["listed"].tolist(), bins["observed"].tolist()) == ([0, 0, 0, 2], [0, 0, 0, 1])
    assert ["not", "listed", "1"] in [line.split() for line in result.table().splitlines()]


def test_the_probabilities_are_those_of_a_screening_from_the_cutoff(result):
    known = HISTORY.as_of(CUTOFF).select([1, 2])
    hits = fp.screen(
        known, "3h", 100, probability=True, radius_m=5000, uncertainty=model(SIGMAS_KM)
    )
    expected = hits.pc[abs(hits.tca_s - 2 * HOUR) < 60]
    assert result.pc[result.id1 == 1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("horizon_s", "rows"), [(2 * HOUR - 20, 1), (2 * HOUR + 20, 0)])
def test_an_approach_that_slips_over_the_windows_start_is_counted_where_it_was_listed(
    horizon_s, rows
):
    late = [moved(one, 2, in_track=-300) for one in meeting(1, 0.0)[:2]]  # by 40 s
    history = fp.Catalog.from_satrecs(meeting(1, 0.0)[:2] + late)
    found = fp.backtest_probabilities(
        history, CUTOFF, horizon_s, 600, radius_m=2e5, threshold_km=300
    )
    assert (found.listed & found.observed).tolist() == [True] * rows


@pytest.mark.parametrize(
    ("count", "limits"), [(0, (0, 2.996)), (1, (0.0513, 4.744)), (10, (5.425, 16.96))]
)
def test_poisson_limits_are_those_of_gehrels_tables(count, limits):
    assert poisson_limits(count) == pytest.approx(limits, rel=1e-3)


def test_a_result_is_saved_reopened_and_plotted(result, tmp_path):
    for name in ("p.json", "p.csv"):
        result.save(tmp_path / name)
    for again in (fp.open_result(tmp_path / "p.json"), pickle.loads(pickle.dumps(result))):
        assert again.to_pandas().equals(result.to_pandas())
        assert again.table() == result.table()
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))
    assert list(rows[0]) == [*result.to_pandas().columns, "format_version"]
    points = fp.plot.probabilities(result).lines[1].get_xydata()
    assert points.tolist() == [[3, pytest.approx(1 / result.pc[np.isin(result.id1, (1, 3))].sum())]]
    result[:0].save(tmp_path / "none.json")
    assert fp.open_result(tmp_path / "none.json").bins("sgp4")["high"] == pytest.approx(2.996, 1e-3)


def test_the_first_version_opens():
    pickled = pickle.loads((STORED / "result.pickle").read_bytes())
    for stored in (fp.open_result(STORED / "result.json"), pickled):
        assert stored.bins("sgp4")["observed"].tolist() == [0, 0, 0, 1]
        assert "13 over all cutoffs" in stored.table()


@pytest.mark.parametrize(
    ("part", "key", "value", "message"),
    [
        (None, "format_version", 2, "Upgrade"),
        ("rows", "pc", [2.0] * 5, "damaged"),
        ("rows", "observed", ["false"] * 5, "damaged"),
        ("rows", "id1", [1], "damaged"),
        ("settings", "threshold_km", 0, "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(part, key, value, message, tmp_path):
    whole = json.loads((STORED / "result.json").read_text())
    (whole[part] if part else whole)[key] = value
    (tmp_path / "p.json").write_text(json.dumps(whole))
    with pytest.raises(fp.InputError, match=message):
        fp.open_result(tmp_path / "p.json")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration_s": "2d"}, "48 h long"),
        ({"threshold_km": 1}, "inside the radius"),
        ({"radius_m": -1}, "radius_m is -1"),
        ({"horizon_s": "30d"}, "history runs from"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.backtest_probabilities(HISTORY, CUTOFF, **ARGUMENTS | arguments)


def test_the_command_tests_probabilities(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("h.tle").write_text("".join("\n".join([*export_tle(s), ""]) for s in SETS))
    command = f"backtest h.tle --cutoff {CUTOFF} --horizon 110min --window 20min --hbr 5km"
    run = CliRunner().invoke(app, f"{command} --probability -o p.json --plot p.png")
    assert run.exit_code == 0, run.output
    assert fp.open_result("p.json").table() in run.stdout
    assert "within 5 km" in run.stdout
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    for more, message in (
        ("", "add --probability"),
        ("--probability --horizon 1h", "one --horizon"),
        ("--probability --degree 4", "would not be used"),
    ):
        run = CliRunner().invoke(app, f"{command} {more}")
        assert run.exit_code != 0
        assert message in f"{run.output}{run.exception}"
