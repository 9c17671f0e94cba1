"""What events say of objects that thrust, with a forecast and without."""

import csv

import numpy as np
import pytest
from made_up_sets import element_set
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

pytestmark = pytest.mark.filterwarnings("ignore:.*small beside")
WEATHER = fp.SpaceWeather.constant(f107=150, ap=15)


def scattered(count, first_id=1, spread_rev_day=0.3):
    """In many planes of one inclination. Without a spread in height, they are a shell."""
    rng = np.random.default_rng(first_id)
    motions = 15.06 + spread_rev_day * rng.uniform(-1, 1, count)
    return fp.Catalog.from_satrecs(
        [
            element_set(
                id, 0, rev_day, 3e-4, angles=(0.9 + first_id / 1000, *rng.uniform(0, 6.28, 3))
            )
            for id, rev_day in enumerate(motions, first_id)
        ]
    )


def test_events_keep_their_objects_behaviours_in_tables_files_and_messages(tmp_path):
    sets = scattered(60)
    ignition = sets.epochs.max() + np.timedelta64(10, "m")
    burning = sets[:30].with_manoeuvres(fp.Manoeuvre(sets.ids[0], ignition, (0, 0.1, 0)))
    ahead = fp.forecast(burning, WEATHER, start=sets.epochs.max())
    hits = fp.screen(ahead + sets[30:], "1h", 3000, probability=True)
    of_id = dict(zip(ahead.ids, ahead.behaviour, strict=True))
    expected = [[of_id.get(one, "") for one in ids] for ids in (hits.id1, hits.id2)]
    assert {"", "coasting", "manoeuvring"} <= {*np.ravel(expected)}

    hits.save(tmp_path / "events.json")
    hits.save(tmp_path / "events.csv")
    again = fp.open_result(tmp_path / "events.json")
    for one in hits, hits[::-1][::-1], again, hits.to_pandas():
        assert [one.behaviour1.tolist(), one.behaviour2.tolist()] == expected
    rows = list(csv.DictReader((tmp_path / "events.csv").read_text("utf-8").splitlines()))
    assert [row["behaviour2"] for row in rows] == expected[1]
    assert rows[0]["format_version"] == "3"
    count = np.equal(expected, "manoeuvring").any(axis=0).sum()
    assert f"{count} with a manoeuvring object" in again.summary()

    for events, words in (
        (again[again.id1 == sets.ids[0]], "manoeuvring, from element sets: numerical integration"),
        (again[again.behaviour1 == "coasting"], "coasting, from element sets: SGP4, shifted"),
    ):
        events[0].save(tmp_path / "event.cdm")
        assert f"OBJECT1 is forecast as {words}" in (tmp_path / "event.cdm").read_text("utf-8")
        assert fp.load_cdm(tmp_path / "event.cdm").pc == pytest.approx(events.pc[0])
    assert fp.screen(sets, "1h", 3000).behaviour1 is None


def test_a_plain_screening_is_not_sure_of_an_object_in_a_shell(tmp_path):
    catalog = scattered(40, spread_rev_day=0) + scattered(30, first_id=500)
    with pytest.warns(fp.InputWarning, match="may thrust.*fp.forecast, or --forecast") as caught:
        hits = fp.screen(catalog, "2h", 500, probability=True)
    assert len(caught) == 1
    in_shell = hits.id1 <= 40
    assert not hits.pc_reliable[in_shell].any()
    assert hits.pc_reliable[~in_shell].any()
    assert (np.char.endswith(hits.covariance_source1, "did not thrust") == in_shell).all()
    assert f"{in_shell.sum()} with an object that may thrust" in hits.summary()

    event = hits[in_shell & (hits.kind == fp.Encounter.CLOSEST)][0]
    event.save(tmp_path / "event.cdm")
    assert "An object may thrust" in (tmp_path / "event.cdm").read_text("utf-8")
    assert not fp.load_cdm(tmp_path / "event.cdm").pc_reliable[0]
    with pytest.warns(fp.InputWarning, match="may thrust"):
        pair = fp.closest_approaches(catalog, *event.id1, *event.id2, "2h", probability=True)
    assert not pair.pc_reliable.any()


def test_a_fit_does_not_lift_the_doubt_but_a_forecast_or_a_given_covariance_does():
    shell = scattered(40, spread_rev_day=0)
    with pytest.warns(fp.InputWarning, match="may thrust"):
        assert not fp.screen(fp.fit(shell, "2h"), "2h", 500, probability=True).pc_reliable.any()
    given = shell.with_covariance(np.diag([0.1, 0.1, 0.1, 1e-4, 1e-4, 1e-4]) ** 2)
    for catalog in given, fp.forecast(shell, WEATHER):
        hits = fp.screen(catalog, "2h", 500, probability=True)
        assert hits.pc_reliable.any()
        assert "thrust" not in hits.summary()


def test_the_commands_judge_a_pair_and_a_covariance_by_the_whole_catalog(tmp_path):
    scattered(40, spread_rev_day=0).save(path := tmp_path / "shell.npz")
    for command in (
        "screen --pair 1 2 --volume 9e3,2e4,2e4km --probability",
        "propagate --step 1h --covariance",
    ):
        done = CliRunner().invoke(app, [*command.split(), "--duration", "2h", str(path)])
        assert done.exit_code == 0, done.output
        assert "may thrust" in done.output
