"""What goes into a forecast, and how the other calls treat one."""

import importlib.util
import pickle

import made_up_weather
import numpy as np
import pytest
from made_up_forecasts import (
    DAY_S,
    SIGMAS,
    START,
    STEADY,
    forecast_with,
    of_every_kind,
    satrec,
    wavy,
)

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("error::fastprop.InputWarning")
TIMES_S = np.array([0, 900.0, 7200.0])


def history(days, ids=(1, 2, 3), later_bstar=2e-4):
    """Sets that follow one orbit an object, nearly."""
    records = []
    for id in ids:
        first = satrec(id, node=id)
        for day in days:
            node, anomaly = (
                id + first.nodedot * 1440 * day,
                2 + (first.mdot + first.argpdot) * 1440 * day,
            )
            angles = {"node": node % (2 * np.pi), "anomaly": anomaly % (2 * np.pi)}
            records.append(satrec(id, day, bstar=later_bstar if day > 0 else 2e-4, **angles))
    return fp.Catalog.from_satrecs(records)


def weather_file(path, later_flux=None, observed=120):
    rows = made_up_weather.rows(observed=observed)
    for row in rows:
        if later_flux and row["date"] >= np.datetime64(START[:10]):
            row.update(flux=later_flux, ap=row["ap"] and [99] * 8)
    path.write_text(made_up_weather.as_csv(rows))
    return path


def omm(*rows):
    head = "OBJECT_NAME,NORAD_CAT_ID,EPOCH,CREATION_DATE,MEAN_ANOMALY,MEAN_MOTION,ECCENTRICITY,"
    head += "INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,BSTAR\n"
    return head + "".join(f"{row},15.1,.001,53,1,2,.0001\n" for row in rows)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return of_every_kind(tmp_path_factory.mktemp("forecast"))


def test_nothing_later_than_the_start_reaches_a_forecast(tmp_path):
    burn = fp.Manoeuvre(3, "2024-11-05", (0, 0.1, 0))
    saved = []
    for sets, flux in (
        (history(range(-9, 1)), None),
        (history(range(-9, 4)), None),
        (history(range(-9, 4), later_bstar=9e-3), 190.0),
    ):
        weather = weather_file(tmp_path / "weather.csv", flux)
        fp.forecast(sets.with_manoeuvres(burn), weather, start=START).save(tmp_path / "ahead.npz")
        with np.load(tmp_path / "ahead.npz") as arrays:
            saved.append({name: array.tobytes() for name, array in arrays.items()})
    assert saved[0] == saved[1] == saved[2]


def test_a_set_that_was_made_later_is_dropped_and_a_lost_object_is_named():
    text = omm(
        "A,1,2024-10-30T00:00:00,2024-10-30T05:00:00,10",
        "A,1,2024-10-31T22:00:00,2024-11-01T03:00:00,20",
        "B,2,2024-11-01T01:00:00,,30",
    )
    with pytest.warns(fp.InputWarning, match=r"leaves out object 2 \(B\)"):
        ahead = fp.forecast(text, STEADY, start=START)
    assert ahead.epochs.tolist() == np.array(["2024-10-30"], "M8[ns]").tolist()
    assert fp.propagate(ahead, [0]).start == np.datetime64(START[:-1])
    assert fp.screen(ahead, 600).start == np.datetime64(START[:-1])
    assert fp.forecast(text, STEADY).epochs[0] == np.datetime64("2024-10-31T22:00")
    with pytest.raises(fp.InputError, match="earliest record is from 2024-10-30T05"):
        fp.forecast(text, STEADY, start="2024-10-01")


def test_a_folder_of_overlapping_files_is_one_history(tmp_path):
    sets = history(np.arange(-6, 1) - 0.1234567)
    table = sets.to_pandas()
    for name, rows in {"a": table[::2], "b": table[1::2], "c": table[::-3]}.items():
        rows.to_csv(tmp_path / f"{name}.csv")
    once = fp.forecast(table, STEADY)
    for source in (tmp_path, sorted(tmp_path.iterdir())):
        ahead = fp.forecast(source, STEADY).select([1, 2, 3])
        assert np.array_equal(*(fp.propagate(x, [3 * DAY_S]).states for x in (once, ahead)))


def test_objects_that_share_a_placeholder_id_stay_apart():
    sets = fp.Catalog.from_satrecs([satrec(99999, node=k) for k in (1, 2)], names=["ONE", "TWO"])
    with pytest.warns(fp.InputWarning, match="share the id 99999"):
        assert fp.forecast(sets, STEADY).names.tolist() == ["ONE", "TWO"]


def test_properties_and_burns_of_an_older_record_are_kept():
    burn = fp.Manoeuvre(1, "2024-11-02", (0, 0.1, 0))
    older = history([-1]).with_properties(radius_m=[1, 2, 3]).with_manoeuvres(burn)
    newer = history([0]).with_properties(radius_m=[np.nan, np.nan, 7], ballistic_m2_kg=0.01)
    ahead = fp.forecast(older + newer, STEADY)
    assert ahead.radius_m.tolist() == [1, 2, 7]
    assert ahead.manoeuvres == [burn]
    assert "not from the B given for 2" in fp.propagate(ahead, "2d").summary()


def test_an_empty_catalog_gives_an_empty_forecast():
    for start in (None, START):
        ahead = fp.forecast(fp.Catalog(), STEADY, start=start)
        assert ahead.behaviour.shape == (0,)


def test_a_set_for_which_sgp4_fails_ends_with_its_reason():
    sets = fp.Catalog.from_satrecs([satrec(1), satrec(2, -5, rev_day=16.4, bstar=0.05)])
    out = fp.propagate(fp.forecast(sets, STEADY), TIMES_S, covariance=True)
    assert (out.status == fp.Status.OK).tolist() == [True, False]
    assert np.isfinite(out.covariance[0]).all()


def test_what_the_weather_lacks_is_named(tmp_path, monkeypatch):
    def forces(weather):
        return fp.propagate(fp.forecast(history([0]), weather), [0]).settings["forces"]["name"]

    assert forces(STEADY) == str(fp.Forces.named("full", degree=4, density=fp.MSIS(STEADY)))
    assert "NRLMSISE-00" in forces(fp.MSIS(STEADY, "00"))
    with pytest.warns(fp.InputWarning, match="no space weather"):
        assert forces(None) == str(fp.Forces.named("full", degree=4))
    with pytest.warns(fp.InputWarning, match="observed only until 2024-10-20, 12 days before"):
        forces(weather_file(tmp_path / "old.csv", observed=80))
    with pytest.raises(fp.InputError, match="weather is 150"):
        forces(150)
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.warns(fp.InputWarning, match="pymsis is not installed"):
        assert "MSIS" not in forces(STEADY)


def test_an_ephemeris_and_a_state_pass_through_and_burns_are_flown(mixed):
    assert mixed.behaviour.tolist() == ["station-keeping", "manoeuvring", "manoeuvring", "", ""]
    assert mixed.is_ephemeris.tolist() == [False, False, False, True, False]
    assert mixed.to_pandas()["behaviour"].tolist() == mixed.behaviour.tolist()
    out = fp.propagate(mixed, [DAY_S], frame="gcrf")
    assert "0 coasting; 1 station-keeping; 2 manoeuvring" in out.summary()

    forces = fp.Forces.named("full", degree=4, density=fp.MSIS(STEADY))
    state = fp.Catalog.from_states([7000, 0, 0, 0, 6, 4.6], START, "gcrf", area_m2=1, mass_kg=50)
    assert np.array_equal(out.states[4], fp.propagate(state, [DAY_S], forces=forces).states[0])
    assert np.array_equal(out.states[4], fp.propagate(mixed[4], [DAY_S]).states[0])
    fitted = fp.fit(fp.Catalog.from_satrecs([satrec(3, node=3, bstar=1e-4)]), "auto", forces=forces)
    unburnt = fp.propagate(fitted, [DAY_S], forces=forces, frame="gcrf").position_km[0]
    drift_km = 3 * 1e-4 * (DAY_S - 600)  # Hill's equations
    assert np.linalg.norm(out.position_km[2] - unburnt) == pytest.approx(drift_km, rel=0.03)


def test_an_ephemeris_goes_before_the_sets_of_its_object(mixed, tmp_path):
    fp.propagate_to(tmp_path / "own.npz", history([0], [2]), np.arange(20) * 60, method="sgp4")
    with pytest.warns(fp.InputWarning, match="an ephemeris goes before"):
        ahead = fp.forecast([history([-1, 0]), tmp_path / "own.npz"], STEADY)
    assert ahead.is_ephemeris.tolist() == [False, True, False]


def sigmas_km(out):
    r, v = out.position_km, out.velocity_km_s
    axes = np.stack([r, np.cross(np.cross(r, v), r), np.cross(r, v)], axis=2)
    axes /= np.linalg.norm(axes, axis=3, keepdims=True)
    return np.sqrt(np.einsum("ntai,ntij,ntaj->nta", axes, out.covariance[..., :3, :3], axes))


def test_the_covariance_is_the_forecasts_and_a_burn_widens_it(mixed):
    days = np.array([0, 1.0, 3.0])
    found = sigmas_km(fp.propagate(mixed[:3], days * DAY_S, covariance=True))
    stated = np.linalg.norm(SIGMAS * days[:, None, None] ** np.arange(3), axis=2)
    np.testing.assert_allclose(found[0], stated, rtol=0.01)
    drift_km = 3 * 0.05 * 1e-4 * 3 * DAY_S  # of a burn that is 5% off
    assert found[2, 2, 1] == pytest.approx(np.hypot(stated[2, 1], drift_km), rel=0.03)
    hits = fp.closest_approaches(mixed, 1, 3, "3h", probability=True)
    sources = hits.to_pandas().filter(like="covariance").select_dtypes(exclude="number")
    assert set(sources.to_numpy().ravel()) == {"assumed by the forecast"}


def test_a_given_covariance_goes_first_and_an_unused_model_is_named():
    sigmas = np.array([0.01, 0.02, 0.03, 1e-5, 1e-5, 1e-5])
    given = {"covariance": np.diag(sigmas**2), "covariance_axes": "rtn"}
    ahead = forecast_with(history([0]), wavy)
    for known in (
        forecast_with(history([0]).with_covariance(**given), wavy),
        ahead.with_covariance(**given),
    ):
        out = fp.propagate(known, [0], covariance=True)
        np.testing.assert_allclose(sigmas_km(out)[:, 0], [sigmas[:3]] * 3, rtol=1e-6)
    model = fp.UncertaintyModel.built_in()
    with pytest.warns(fp.InputWarning, match="not used for the 3 objects"):
        fp.propagate(ahead, [0], covariance=True, uncertainty=model)
    with pytest.warns(fp.InputWarning, match="not used for the 3 objects"):
        fp.screen(ahead, 600, probability=True, uncertainty=model)


def test_every_call_follows_a_forecast_by_default(mixed, tmp_path):
    def assert_follows(times_s, states):
        expected = fp.propagate(mixed, times_s, method="auto").states
        np.testing.assert_allclose(states, expected, rtol=0, atol=1e-4)

    assert_follows(TIMES_S, fp.propagate(mixed, TIMES_S).states)
    assert_follows(TIMES_S, fp.ephemeris(mixed, 7200).at(TIMES_S).states)
    fp.propagate_to(tmp_path / "out.npz", mixed, TIMES_S)
    assert_follows(TIMES_S, fp.open_result(tmp_path / "out.npz").states)
    grid = fp.LobattoGrid(7200, segments_per_orbit=1, nodes=2, period_s=7200)
    for out in (fp.propagate_grid(mixed, grid), next(iter(fp.iter_grid(mixed, grid)))):
        assert_follows([0, 7200], out.states)
    hits = fp.closest_approaches(mixed, 1, 5, "3h")
    pair = fp.propagate(mixed.select([1, 5]), hits.tca_s).position_km
    np.testing.assert_allclose(hits.miss_km, np.linalg.norm(pair[0] - pair[1], axis=1), atol=1e-4)


def test_a_method_or_forces_that_leave_the_forecast_are_named(mixed):
    followed = fp.propagate(mixed[:2], TIMES_S).states
    with pytest.warns(fp.InputWarning, match='"gauss-jackson" only starts from the forecast of 2'):
        fallen = fp.propagate(mixed[:2], TIMES_S, method="gauss-jackson").states
    np.testing.assert_allclose(fallen[:, 0], followed[:, 0], atol=1e-9)
    assert abs(fallen - followed).max() > 0.01
    with pytest.warns(fp.InputWarning, match=r"\(j2\+drag\) do not move the 2 objects"):
        assert np.array_equal(fp.propagate(mixed[:2], TIMES_S, forces="j2+drag").states, followed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ahead: fp.forecast(ahead, STEADY), "from a forecast already"),
        (fp.fit, "needs no fit"),
        (lambda ahead: fp.propagate(ahead, [0], method="sgp4"), "is a forecast, and SGP4"),
        (
            lambda ahead: ahead.with_manoeuvres(fp.Manoeuvre(1, "2024-11-02", (0, 1, 0))),
            "Give the manoeuvres first",
        ),
    ],
)
def test_what_makes_no_sense_for_a_forecast_is_refused(mixed, call, message):
    with pytest.raises(fp.InputError, match=message):
        call(mixed)


def test_forecasts_join_unless_their_forces_conflict(mixed):
    stormy = fp.SpaceWeather.constant(f107=250, ap=50)
    other, plain = forecast_with(history([0], [7]), wavy, stormy), history([-1], [8])
    joined = fp.propagate(mixed + other + plain, TIMES_S)
    alone = [fp.propagate(x, TIMES_S, start=START, method="auto") for x in (mixed, other, plain)]
    assert np.array_equal(joined.states, np.concatenate([out.states for out in alone]))
    burning = history([0], [9]).with_manoeuvres(fp.Manoeuvre(9, "2024-11-01T01:00", (0, 1, 0)))
    with pytest.raises(fp.InputError, match="different forces or weather"):
        fp.propagate(mixed + forecast_with(burning, wavy, stormy), TIMES_S)


def test_a_forecast_is_the_same_after_pickling_and_on_a_cluster(mixed, client):
    here = fp.propagate(mixed, TIMES_S, covariance=True)
    data = pickle.dumps(mixed)
    assert b"fastprop._" not in data
    there = fp.propagate(pickle.loads(data), TIMES_S, covariance=True, client=client)
    assert np.array_equal(here.states, there.states)
    assert np.array_equal(here.covariance, there.covariance)


def test_primaries_lose_no_event_of_a_forecast():
    ahead = forecast_with(fp.synthetic_catalog(400), lambda t: 5 * wavy(t))
    every, primaries = fp.screen(ahead, "12h", 100), ahead.ids[:40]
    wanted = every[np.isin(every.id1, primaries) | np.isin(every.id2, primaries)]
    some = fp.screen(ahead, "12h", 100, primaries=primaries)
    assert len(wanted) > 20
    np.testing.assert_allclose(np.sort(some.tca_s), np.sort(wanted.tca_s), atol=1e-3)
