"""Drag in NRLMSIS, against scipy calling pymsis at every step."""

import csv
import gzip
import tracemalloc

import erfa
import numpy as np
import pymsis
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from orbits import DAY, RADIUS, acceleration, metres, state
from scipy.integrate import solve_ivp

import fastprop as fp
from fastprop._forces import msis_table
from fastprop._propagators import cowell

ORBITS = np.array(
    [
        state(260, 0.001, 0.9),
        state(400, 0.002, 1.7, node=2.0),
        state(550, 0.001, 0.3, node=4.0),
        state(700, 0.01, 1.2, node=5.0),
        state(900, 0.001, 1.72, node=1.0),
        state(250, 0.73, 0.4),
    ]
)
BALLISTIC = np.array([0.002, 0.02, 0.05, 0.1, 0.3, 0.02])


def steady(version="2.1"):
    return fp.MSIS(fp.SpaceWeather.constant(f107=140, ap=12), version)


def objects(start="2024-05-09"):
    return fp.Catalog.from_states(ORBITS, start, ballistic_m2_kg=BALLISTIC)


def by_scipy(start, days, indices_at, version):
    start, n = np.datetime64(start, "us"), len(ORBITS)

    def rates(t, y):
        r, v = y.reshape(n, 2, 3).swapaxes(0, 1)
        now = start + np.timedelta64(int(t * 1e6), "us")
        right_ascension, latitude, height = erfa.gc2gde(RADIUS, 1 / 298.257223563, r)
        sidereal = erfa.gmst82(2440587.5, now.astype(np.int64) / 86400e6)
        f107, f107a, aps = indices_at(now)
        rho = pymsis.calculate(
            *(
                [now] * n,
                np.degrees(right_ascension - sidereal) % 360,
                np.degrees(latitude),
                height,
            ),
            *([f107] * n, [f107a] * n, [aps] * n),
            version=version,
            geomagnetic_activity=-1,
        )[:, 0]
        drag = -500 * (BALLISTIC * rho * np.linalg.norm(v, axis=1))[:, None] * v
        return np.hstack([v, [acceleration(*one) for one in zip(r, v, strict=True)] + drag]).ravel()

    solution = solve_ivp(rates, (0, days * DAY), ORBITS.ravel(), "DOP853", rtol=1e-11, atol=1e-11)
    return solution.y[:, -1].reshape(n, 6)


def shares_of_drag(start, days, air, indices_at):
    """How far fastprop is from scipy, as a share of what drag moves each object."""
    expected = by_scipy(start, days, indices_at, air.version)
    out = fp.propagate(objects(start), [days * DAY], forces=fp.Forces(density=air))
    vacuum = fp.propagate(objects(start), [days * DAY], forces="j2")
    return metres(out.states[:, 0], expected) / metres(vacuum.states[:, 0], expected)


@pytest.mark.parametrize("version", ["2.1", "00"])
def test_steady_weather_agrees_with_pymsis(version):
    shares = shares_of_drag("2021-01-03", 1, steady(version), lambda _: (140, 140, [12] * 7))
    assert shares.max() < 0.02


def indices_in(path):
    """NRLMSIS's definitions, written out again."""
    with gzip.open(path, "rt") as file:
        days = {row["DATE"]: row for row in csv.DictReader(file)}

    def day(instant):
        return days[str(instant)[:10]]

    def ap(instant):
        return float(day(instant)[f"AP{int(str(instant)[11:13]) // 3 + 1}"])

    def indices_at(now):
        past = [ap(now - np.timedelta64(3 * k, "h")) for k in range(20)]
        aps = [float(day(now)["AP_AVG"]), *past[:4], np.mean(past[4:12]), np.mean(past[12:])]
        yesterday = day(now - np.timedelta64(1, "D"))
        return float(yesterday["F10.7_OBS"]), float(day(now)["F10.7_OBS_CENTER81"]), aps

    return indices_at


@pytest.mark.parametrize("start", ["2019-12-03", "2024-05-09T12:00"], ids=["quiet", "storm"])
def test_real_weather_agrees_with_pymsis_and_with_half_the_step(data, start):
    path = data / "space_weather" / "SW-All.csv.gz"
    air = fp.MSIS(fp.SpaceWeather.load(path))
    shares = shares_of_drag(start, 3, air, indices_in(path))
    print("shares of drag", shares)
    assert shares.max() < 0.02
    assert_half_the_step_changes_little(objects(start), air)


def assert_half_the_step_changes_little(catalog, air):
    forces, week = fp.Forces(density=air), [7 * DAY]
    usual = fp.propagate(catalog, week, forces=forces).states
    halved = fp.propagate(catalog, week, forces=forces, method=fp.GaussJackson(168)).states
    limit_m = 1 + 1e-3 * metres(fp.propagate(catalog, week, forces="j2").states, halved)
    print("shares of the limit", (metres(usual, halved) / limit_m).ravel())
    assert np.all(metres(usual, halved) < limit_m)


def test_it_is_smooth_enough_for_a_fixed_step():
    assert_half_the_step_changes_little(objects(), steady())


@pytest.mark.parametrize("method", ["gauss-jackson", "rk45", "rk4"])
def test_states_do_not_depend_on_company_windows_or_times(method, monkeypatch):
    mixed = objects() + objects("2024-05-02T07:00")
    options = {"forces": fp.Forces(density=steady()), "start": "epoch", "method": method}
    times_s = np.array([-2.5, 0.3, 0.31, 5]) * DAY
    together = fp.propagate(mixed, times_s, **options)
    assert_array_equal(
        fp.propagate(mixed[8], [5 * DAY], **options).states[0, 0], together.states[8, 3]
    )
    monkeypatch.setattr(cowell, "_TABLE_WINDOW_S", 3 * DAY)
    in_windows = fp.propagate(mixed, times_s, threads=1, **options)
    assert_array_equal(in_windows.states, together.states)
    assert_array_equal(in_windows.force_calls, together.force_calls)
    reference = fp.propagate(mixed, times_s, **options | {"method": fp.GaussJackson(168)})
    assert metres(together.states, reference.states).max() < 50


def test_grids_ephemerides_and_screening_have_the_same_air():
    forces, catalog = fp.Forces(density=steady()), objects()
    end = fp.propagate(catalog, [DAY], forces=forces).states[:, 0]
    grid = fp.propagate_grid(catalog, fp.LobattoGrid(DAY, 2, 4), forces=forces)
    assert_array_equal([track.states[-1, -1] for track in grid], end)
    assert (
        metres(fp.ephemeris(catalog, DAY, forces=forces).at([DAY]).states[:, 0], end).max() < 0.01
    )
    hits = fp.closest_approaches(catalog, 0, 1, DAY, forces=forces)
    there = fp.propagate(catalog[:1], hits.tca_s, forces=forces).states[0]
    assert len(hits)
    assert metres(hits.state1, there).max() < 0.01


def test_a_cluster_gives_the_same_bits_and_fits(client):
    forces, sets = fp.Forces(density=steady()), fp.example_catalog()
    here, there = (fp.fit(sets, "1d", forces=forces, client=one) for one in (None, client))
    assert_array_equal(
        fp.propagate(here, [DAY], forces=forces).states,
        fp.propagate(there, [DAY], forces=forces, client=client).states,
    )


def test_an_object_re_enters_between_windows(monkeypatch):
    sinker = fp.Catalog.from_states(state(230), "2024-05-09", ballistic_m2_kg=0.01)
    forces = fp.Forces(density=steady())
    whole = fp.propagate(sinker, [DAY, 15 * DAY, 40 * DAY], forces=forces)
    monkeypatch.setattr(cowell, "_TABLE_WINDOW_S", 3 * DAY)
    out = fp.propagate(sinker, [DAY, 15 * DAY, 40 * DAY], forces=forces)
    assert out.status[0] == fp.Status.REENTERED
    assert np.isnan(out.states[0, :, 0]).tolist() == [False, True, True]
    assert_allclose(out.end_s, whole.end_s, rtol=0)


def test_memory_does_not_grow_with_the_span(monkeypatch):
    node = msis_table.tabulate(steady(), 0, 0)[0]
    monkeypatch.setattr(msis_table, "_node", lambda *_: node)  # pymsis would take a minute
    high, forces = objects()[4].with_properties(ballistic_m2_kg=0.01), fp.Forces(density=steady())
    fp.propagate(high, [DAY], forces=forces)
    peaks = []
    for years in (1, 10):
        tracemalloc.start()
        out = fp.propagate(high, [0, years * 365 * DAY], forces=forces, frame="inertial")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert np.isfinite(out.states).all()
    assert peaks[1] < 1.2 * peaks[0]


def test_bad_settings_are_named():
    with pytest.raises(fp.InputError, match=r"weather is 'SW.csv'; give fp.SpaceWeather.load"):
        fp.MSIS("SW.csv")
    with pytest.raises(fp.InputError, match=r"unknown MSIS version '3'"):
        steady(3)
