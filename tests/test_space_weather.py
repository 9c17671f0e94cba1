"""SpaceWeather: its files, NRLMSIS's indices, spikes, and what was known when."""

import gzip
import io
import json
import pickle
import random
import warnings

import made_up_weather as made_up
import numpy as np
import pytest
from made_up_weather import as_csv, as_fixed

import fastprop as fp
from fastprop._base.time import instants
from fastprop._forces.space_weather import msis_indices, require_dates, weather_settings

ROWS = made_up.rows()  # observed from 2024-08-01 to 11-28, predicted to 12-03, monthly to 03-01
WEATHER = made_up.load(ROWS)


def indices(weather, *dates):
    return msis_indices(weather, instants(dates, "dates"))


def run(weather, first, last):
    require_dates(weather, *instants([first, last], "dates").tolist())


def from_text(text):
    return fp.SpaceWeather.load(io.StringIO(text))


def with_row(k, **values):
    return [row | values if i == k else row for i, row in enumerate(ROWS)]


def test_the_indices_follow_the_definitions_of_nrlmsis():
    f107, f107a, aps = indices(WEATHER, "2024-08-11T07:30")
    history = [x for row in ROWS[:10] for x in row["ap"]] + ROWS[10]["ap"][:3]
    history.reverse()
    assert (f107[0], f107a[0]) == (ROWS[9]["flux"], ROWS[10]["mean"])
    daily = round(np.mean(ROWS[10]["ap"]))
    assert aps[0].tolist() == [daily, *history[:4], np.mean(history[4:12]), np.mean(history[12:20])]


def test_intervals_turn_on_the_utc_clock():
    aps = indices(WEATHER, "2024-08-11T02:59:59", "2024-08-11T03:00:00").aps
    assert aps[:, 1].tolist() == ROWS[10]["ap"][:2]


def test_months_are_interpolated_with_the_mean_ap_and_the_ends_hold():
    f107, f107a, aps = indices(WEATHER, "2025-02-15", "2030-01-01", "2020-01-01")
    assert f107a.tolist() == [132.5, 132, ROWS[0]["mean"]]
    assert f107[1:].tolist() == [127, ROWS[0]["flux"]]
    assert (aps[:2] == 13).all()


def test_both_forms_gzip_and_pickles_give_equal_weather(tmp_path):
    (tmp_path / "SW.txt.gz").write_bytes(gzip.compress(as_fixed(ROWS).encode()))
    others = [fp.SpaceWeather.load(tmp_path / "SW.txt.gz"), pickle.loads(pickle.dumps(WEATHER))]
    assert {WEATHER, *others} == {WEATHER}
    settings = json.loads(json.dumps(weather_settings(WEATHER)))
    assert all(weather_settings(other) == settings for other in others)
    assert settings["predicted_from"] == "2024-11-29"
    changed = made_up.load(with_row(3, flux=160.1))
    assert changed != WEATHER
    assert weather_settings(changed)["digest"] != settings["digest"]


def test_a_spreadsheets_copy_in_reverse_order_is_the_same_weather():
    header, *lines = as_csv(ROWS).replace(",", ";").splitlines()
    lines = [f"{x[8:10]}.{x[5:7]}.{x[:4]}{x[10:].replace('.', ',')}" for x in reversed(lines)]
    assert from_text("\r\n".join([header, *lines])) == WEATHER


def test_constant_weather_has_no_dates():
    steady = fp.SpaceWeather.constant(f107=120.25, ap=7)
    run(steady, "1950-01-01", "2150-01-01")
    assert np.column_stack(indices(steady, "2100-01-01")).tolist() == [[120.25] * 2 + [7] * 7]
    assert steady.known_at("2000-01-01") == steady
    assert weather_settings(steady)["predicted_from"] is None
    with pytest.raises(fp.InputError, match="f107 is 900"):
        fp.SpaceWeather.constant(f107=900)


def test_a_run_outside_the_dates_is_refused():
    run(WEATHER, "2024-08-01", "2025-03-02")
    with pytest.raises(fp.InputError, match=r"covers 2024-08-01 to 2025-03-01.*from 2024-07-31"):
        run(WEATHER, "2024-07-31T23:59", "2024-09-01")
    with pytest.raises(fp.InputError, match=r"until 2025-03-02\. Shorten the run"):
        run(WEATHER, "2024-09-01", "2025-03-02T00:01")


def test_a_spike_is_replaced_and_named_only_to_the_run_that_meets_it():
    weather = made_up.load(with_row(30, flux=707.6))
    between = (ROWS[29]["flux"] + ROWS[31]["flux"]) / 2
    assert indices(weather, "2024-09-01T12:00").f107[0] == pytest.approx(between, abs=0.051)
    with pytest.warns(fp.InputWarning, match=r"2024-08-31 \(707.6 by"):
        run(weather, "2024-08-25", "2024-09-05")
    with warnings.catch_warnings(action="error"):
        run(weather, "2024-08-05", "2024-08-31T23:00")
        run(weather, "2024-09-02", "2024-10-01")
    assert indices(weather.known_at("2024-08-31T21:00"), "2024-09-01").f107[0] < 200


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (as_csv(ROWS[:5] + ROWS[7:]), "line 7: the rows between 2024-08-05 and 2024-08-08 are"),
        (as_fixed(with_row(127, date="2027-03-01")), "between 2025-02-01 and 2027-03-01"),
        (as_csv([*ROWS, ROWS[2] | {"flux": 99}]), "line 4 has other values for 2024-08-03"),
        (as_csv(with_row(2, flux=-1)), "line 4: F10.7_OBS is '-1'"),
        (as_csv(with_row(2, ap=None)), "line 4: AP1 is missing"),
        (as_csv(with_row(2, date="soon")), "line 4: DATE is 'soon'"),
        (as_csv(with_row(2, kind="PRD")), "2024-08-04 is out of turn"),
        (as_csv(ROWS)[:-30], "line 129: the row has .* cut off"),
        (as_fixed(ROWS).partition("END OBS")[0], "cut off before END OBSERVED"),
        (as_csv(ROWS).replace("F10.7_OBS,", "FLUX,"), "0 columns named F10.7_OBS"),
        (made_up.HEADER, "has no rows"),
        ("id,x,y\n1,2,3\n", "is not a space weather file"),
    ],
    ids=range(12),
)
def test_a_damaged_file_is_refused_with_its_line(text, message):
    with pytest.raises(fp.InputError, match=message):
        from_text(text)


@pytest.mark.parametrize("form", [as_csv, as_fixed])
def test_a_mutated_file_is_refused_or_changes_one_row_at_most(form):
    rows = made_up.rows(observed=12, predicted=2, months=0)
    text, chance, refused = form(rows), random.Random(12), 0
    dates = [f"{row['date']}T12:00" for row in rows]
    expected = indices(from_text(text), *dates)
    for _ in range(300):
        at = chance.randrange(len(text))
        mutated = text[:at] + chance.choice(["", *'9-.,; x"\n\0é']) + text[at + 1 :]
        try:
            found = indices(from_text(mutated), *dates)
        except fp.InputError:
            refused += 1
            continue
        assert np.count_nonzero(found.f107 != expected.f107) <= 2  # the first day's holds before it
        assert np.count_nonzero(found.f107a != expected.f107a) <= 1
        assert np.count_nonzero(found.aps[:, 1] != expected.aps[:, 1]) <= 1
    assert refused > 50


@pytest.mark.parametrize(
    "instant",
    ["2024-08-02T00:00", "2024-10-10T19:59", "2024-10-10T20:00", "2024-10-11T02:59", "2024-11-28"],
)
def test_known_at_uses_nothing_later(instant):
    known = WEATHER.known_at(instant)
    later = made_up.changed_after(ROWS, instant)
    assert made_up.load(later) != WEATHER
    assert made_up.load(later).known_at(instant) == known
    assert made_up.load(later[:120]).known_at(instant) == known
    assert WEATHER.known_at("2024-11-28T12:00").known_at(instant) == known
    assert known.known_at("2030-01-01") == known


def test_known_at_keeps_what_was_known():
    known, noon = WEATHER.known_at("2024-10-10T21:00"), "2024-10-09T12:00"
    assert np.array_equal(indices(known, noon).aps, indices(WEATHER, noon).aps)
    assert indices(known, "2024-10-11").f107[0] == ROWS[70]["flux"]
    assert indices(known, "2024-10-10T20:00").aps[0, 1] == ROWS[70]["ap"][6]
    assert WEATHER.known_at("2024-11-30") == WEATHER  # its own predictions were made by then
    with pytest.raises(fp.InputError, match="no observation by 2024-08-01"):
        WEATHER.known_at("2024-08-01T12:00")


@pytest.mark.parametrize("form", [as_csv, as_fixed])
def test_an_interpolated_flux_is_not_known_before_the_next_measured_one(form):
    one, other = (made_up.load(with_row(70, kind="INT", flux=x), form) for x in (150, 160))
    assert one.known_at("2024-10-11") == other.known_at("2024-10-11")
    assert one.known_at("2024-10-12") != other.known_at("2024-10-12")


def test_the_forecast_stays_sensible_for_decades():
    known = WEATHER.known_at("2024-10-10")
    run(known, "2024-10-10", "2100-01-01")
    f107, f107a, aps = indices(known, *np.arange("2024-10-10", "2060", 10, "datetime64[D]"))
    assert 65 < min(f107.min(), f107a.min()) < max(f107.max(), f107a.max()) < 250
    assert 3 < aps.min() < aps.max() < 40


@pytest.fixture(scope="module")
def real(data):
    return fp.SpaceWeather.load(data / "space_weather" / "SW-All.csv.gz")


def test_the_storm_of_may_2024_is_as_published_in_both_files(real, data):
    recent = fp.SpaceWeather.load(data / "space_weather" / "SW-Last5Years.txt.gz")
    for weather in (real, recent):
        with warnings.catch_warnings(action="error"):
            run(weather, "2024-04-01", "2024-07-01")
        f107, _, aps = indices(weather, "2024-05-11T01:00")
        assert (f107[0], *aps[0, :5]) == (223.4, 271, 400, 300, 300, 179)
    assert len(pickle.dumps(real)) < 300_000


def test_the_forecast_beats_persistence_in_years_that_it_was_not_fitted_to(real):
    errors = []
    for day in np.arange("2021-01-01", "2026-01-01", 53, "datetime64[D]"):
        now, *came = np.log(indices(real, *day + np.arange(13)).f107)
        forecast = np.log(indices(real.known_at(day), *day + np.arange(1, 13)).f107)
        errors.append([forecast - came, now - np.array(came)])
    ours, persistence = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert ours < 0.85 * persistence


def test_a_blank_qualifier_is_no_damage_but_a_lost_value_is():
    text = as_fixed(ROWS)
    with warnings.catch_warnings(action="error"):
        assert from_text(text.replace("111.1 0 ", "111.1   ")) == WEATHER
    for lost in (" 113.3", " 10", " 0.5"):
        with pytest.raises(fp.InputError, match=r"line 6: .*damaged"):
            from_text(text.replace(lost, "", 1))
    with pytest.warns(fp.InputWarning, match="line 5: F10.7_DATA_TYPE is empty.*observed"):
        assert made_up.load(with_row(3, kind="")) == WEATHER


@pytest.mark.parametrize("form", [as_csv, as_fixed])
def test_monthly_rows_that_have_an_ap_give_it(form):
    full = [row | {"ap": row["ap"] or [22] * 8} for row in ROWS]
    with warnings.catch_warnings(action="error"):
        assert (indices(made_up.load(full, form), "2025-01-15").aps == 22).all()


@pytest.mark.parametrize("form", [as_csv, as_fixed])
def test_a_gap_among_predictions_is_bridged(form):
    with pytest.warns(fp.InputWarning, match="between 2025-01-01 and 2025-03-01.*interpolated"):
        weather = made_up.load(ROWS[:126] + ROWS[127:], form)
    assert indices(weather, "2025-02-01").f107a[0] == pytest.approx(134 - 2 * 31 / 59, abs=0.051)
    with pytest.warns(fp.InputWarning, match="between 2024-11-30 and 2024-12-02"):
        weather = made_up.load(ROWS[:122] + ROWS[123:], form)
    between = (ROWS[121]["flux"] + ROWS[123]["flux"]) / 2
    assert indices(weather, "2024-12-02").f107[0] == pytest.approx(between, abs=0.051)


@pytest.mark.parametrize("form", [as_csv, as_fixed])
def test_a_monthly_row_among_daily_ones_spoils_nothing(form):
    with pytest.warns(fp.InputWarning, match="2024-12-01 is a monthly row among daily ones"):
        assert made_up.load(with_row(122, kind="PRM"), form) == WEATHER
    with pytest.warns(fp.InputWarning, match="with the long-term mean of ap"):
        weather = made_up.load(with_row(122, kind="PRM", ap=None), form)
    assert indices(weather, "2024-12-01T12:00").aps[0, 0] == 13
    with pytest.warns(fp.InputWarning, match="monthly row of 2024-12-01 is not used"):
        assert made_up.load([*ROWS, ROWS[-1] | {"date": ROWS[122]["date"]}], form) == WEATHER


@pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
@pytest.mark.parametrize(
    "name", ["blank_qualifier.txt", "full_monthly_rows.txt", "skipped_month.txt", "stray_prm.csv"]
)
def test_the_reported_files_load(data, name):
    weather = fp.SpaceWeather.load(data / "cases" / "0.2" / f"weather_{name}")
    assert (indices(weather, "2025-03-25", "2025-05-15").f107 == 150).all()
