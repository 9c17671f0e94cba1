"""Lifetimes: where B comes from, the Sun's curves, the verdicts, the files and the command."""

import json
import pickle
from pathlib import Path

import made_up_weather
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sgp4.api import WGS72, Satrec

import fastprop as fp

DAY_S, YEAR_S = 86400.0, 365.25 * 86400
STEADY, EPOCH = fp.SpaceWeather.constant(f107=150, ap=15), "2024-11-01"
STORED = Path(__file__).parents[1] / "stored" / "lifetimes_version_1"
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def round_orbits(km, **properties):
    return fp.Catalog.from_elements(
        6378.137 + np.array(km), 0.001, 51.6, 0, 0, mean_anomaly_deg=0, epoch=EPOCH, **properties
    )


def five_objects():
    return round_orbits([380, 480, 520, 900], ballistic_m2_kg=0.02) + round_orbits([900], ids=9)


def element_set(id, rev_day, bstar, inclination=0.9):
    record = Satrec()
    motion = rev_day * 2 * np.pi / 1440
    record.sgp4init(WGS72, "i", id, 27334, bstar, 0, 0, 0.001, 0, inclination, 0, motion, 0)
    return record


def outlook_text(months=60):
    head = "TIME 10.7 CM SOLAR FLUX\nPERCENTILE\n  95.0%  50%  5.0%  95.0%  50%  5.0% \n\n"
    row = " {:.4f}   {}   200.0   150.0   100.0   15.0   15.0   15.0\n"
    return head + "".join(row.format(2024.0003 + k / 12, MONTHS[k % 12]) for k in range(months))


@pytest.fixture
def outlook(tmp_path):
    (tmp_path / "outlook.txt").write_text(outlook_text())
    return tmp_path / "outlook.txt"


@pytest.fixture(scope="module")
def life():
    return fp.lifetime(five_objects(), STEADY, "6y")


def test_the_dates_are_those_of_the_outlooks_curves_and_of_the_limits_of_b(outlook):
    found = fp.lifetime(round_orbits([420], ballistic_m2_kg=0.02), outlook, "4y")
    cases = {"early_s": (200, 0.025), "lifetime_s": (150, 0.02), "late_s": (100, 0.016)}
    for name, (flux, ballistic) in cases.items():
        air = fp.MSIS(fp.SpaceWeather.constant(flux, 15))
        forces = fp.Forces.named("full", degree=9, order=0, density=air)
        objects = round_orbits([420], ballistic_m2_kg=ballistic)
        out = fp.propagate(objects, [4 * YEAR_S], forces=forces, method="mean-elements")
        assert getattr(found, name) == pytest.approx(out.end_s, rel=0.005)


def test_verdicts_and_compliance(life):
    assert life.verdict.tolist() == ["re-enters"] * 3 + ["stays up", "unknown"]
    assert life.flag.tolist() == [""] * 4 + ["has no B"]
    assert np.isnat(life.reentry).tolist() == [False] * 3 + [True] * 2
    early, expected, late = life.early_s[1], life.lifetime_s[1], life.late_s[1]
    limits = (early - 1, early + 1, expected + 1, late + 1)
    assert [life.complies(limit)[1] for limit in limits] == ["no", "unlikely", "likely", "yes"]
    with pytest.raises(fp.InputError, match="followed for 6"):
        life.complies("25y")


def test_b_is_recovered_from_a_history_and_from_one_set():
    forces = fp.Forces.named("full", degree=4, density=fp.MSIS(STEADY))
    true = round_orbits([430], ballistic_m2_kg=0.03, ids=70)
    days = np.datetime64(EPOCH) + np.arange(0, 25, 6)
    sets = [fp.fit_element_sets(true, "2d", start=day, forces=forces) for day in days]
    for source, records in (("history", sum(sets[1:], sets[0])), ("fit", sets[-1])):
        found = fp.lifetime(fp.load(records, keep_all=True), STEADY, "1y")
        assert (found.ballistic_source[0], found.flag[0]) == (source, "")
        assert found.ballistic_m2_kg[0] == pytest.approx(0.03, rel=0.1)


def test_an_object_that_holds_its_place_or_shows_no_drag_never_plainly_stays_up():
    sets = [
        element_set(1, 1.00273, 0, 1e-3),
        element_set(2, 14.2, -1e-4),
        element_set(3, 14.2, 1e-4),
    ]
    found = fp.lifetime(fp.Catalog.from_satrecs([*sets, element_set(4, 15.6, 0)]), STEADY, "5y")
    assert found.flag.tolist() == ["may hold its place", "shows no drag", "", "shows no drag"]
    assert found.verdict.tolist() == ["unknown", "unknown", "stays up", "re-enters"]
    assert found.complies("5y")[3] == "unknown"
    assert "Give the area and the mass" in found.summary()


def test_a_forecast_is_refused_with_the_way_out():
    sets = fp.Catalog.from_satrecs([element_set(1, 15.6, 5e-4)])
    with pytest.raises(fp.InputError, match=r"object 1 is a forecast.*Give lifetime the element"):
        fp.lifetime(fp.forecast(sets, STEADY), STEADY, "5y")


def test_past_the_weather_a_mean_cycle_is_repeated_and_named(outlook):
    objects = round_orbits([560], ballistic_m2_kg=0.015)
    with pytest.warns(fp.InputWarning, match="ends on 2028-12-2.*mean solar cycle"):
        found = fp.lifetime(objects, outlook, "100y")
    assert found.early_s[0] < 4 * YEAR_S < found.lifetime_s[0] < found.late_s[0]
    assert "mean cycles from 2028-12" in found.summary()


def test_an_outlook_goes_on_from_the_observed_days(outlook, tmp_path):
    (tmp_path / "SW.csv").write_text(made_up_weather.as_csv(made_up_weather.rows(months=48)))
    observed = fp.SpaceWeather.load(tmp_path / "SW.csv")
    joined = observed.with_outlook(outlook)
    assert repr(joined).split("predicted")[1] == repr(observed).split("predicted")[1]
    assert " to 2028-12" in repr(joined)
    assert pickle.loads(pickle.dumps(joined)) == joined
    outlook.write_text(outlook_text(months=2))
    with pytest.raises(fp.InputError, match="goes on from there"):
        observed.with_outlook(outlook)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2024.0836   FEB", "2024.0836   MAR", "line 6"),
        ("2024.0836   FEB", "2024.1670   MAR", "not the next month"),
        ("FEB   200.0", "FEB   120.0", "must fall"),
        ("95.0%  50%  5.0% \n", "5.0%  50%  95.0% \n", "has no months"),
    ],
)
def test_a_bad_outlook_is_refused(outlook, old, new, message):
    outlook.write_text(outlook_text().replace(old, new, 1))
    with pytest.raises(fp.InputError, match=message):
        fp.SpaceWeather.load(outlook)


def assert_same(a, b):
    assert a.summary("5y") == b.summary("5y")
    for name in ("ids", "lifetime_s", "early_s", "late_s", "reentry", "curves"):
        assert_array_equal(getattr(a, name), getattr(b, name))


def test_it_saves_reopens_pickles_and_goes_to_pandas(life, tmp_path):
    life.save(tmp_path / "life.json")
    assert_same(fp.open_result(tmp_path / "life.json"), life)
    assert_same(pickle.loads(pickle.dumps(life[1:3])), life[[1, 2]])
    life.save(tmp_path / "life.csv", "5y")
    header = (tmp_path / "life.csv").read_text().splitlines()[0].split(",")
    assert header == [*life.to_pandas("5y").columns, "format_version"]
    whole = json.loads((tmp_path / "life.json").read_text())
    for damage, message in (({"format_version": 2}, "version"), ({"settings": {}}, "damaged")):
        (tmp_path / "life.json").write_text(json.dumps(whole | damage))
        with pytest.raises(fp.InputError, match=message):
            fp.open_result(tmp_path / "life.json")


def test_version_1_opens():
    stored = fp.open_result(STORED / "life.json")
    assert stored.verdict.tolist() == ["re-enters", "stays up"]
    assert_same(pickle.loads((STORED / "life.pickle").read_bytes()), stored)


def test_a_cluster_gives_the_same(life, in_process_client):
    assert_same(fp.lifetime(five_objects(), STEADY, "6y", client=in_process_client), life)


def test_the_plots_show_the_courses_and_the_lifetimes(life):
    years, km = fp.plot.lifetime(life, ids=life.ids[0]).lines[0].get_data()
    assert years[-1] - years[0] == pytest.approx(life.lifetime_s[0] / YEAR_S, rel=1e-6)
    assert (km[0], km[-1]) == pytest.approx((life.perigee_km[0], 100), abs=1)
    dots = fp.plot.lifetime_by_height(life, limit_s="5y").lines[0]
    np.testing.assert_allclose(dots.get_ydata(), life.lifetime_s[:3] / YEAR_S)
    plt.close("all")


def test_the_command_makes_orbits_of_mean_heights(command, tmp_path):
    design = "lifetime --height 400km,700km --inclination 97 --area 0.035 --mass 4 --f107 150"
    run = command(f"{design} --limit 5y --duration 6y --out life.json")
    assert "yes: 1, no: 1" in run.stdout
    np.testing.assert_allclose(
        fp.open_result(tmp_path / "life.json").apogee_km, [400, 700], atol=0.1
    )
    for wrong, message in (
        ("--limit 30y --duration 6y", "longer --duration"),
        ("--space-weather SW.csv", "in one way"),
        ("--id 5", "are for files"),
    ):
        run = command(f"{design} {wrong}")
        assert (run.exit_code, message in run.stderr) == (2, True)
