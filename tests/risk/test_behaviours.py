"""What events say of objects that thrust, with a forecast and without."""

import csv

import numpy as np
import pytest
from made_up_sets import element_set

import fastprop as fp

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
