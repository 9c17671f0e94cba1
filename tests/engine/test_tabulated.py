"""Following an ephemeris, or one element set after another."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from orbits import DAY, START, catalog, metres, state
from scipy.interpolate import BarycentricInterpolator, KroghInterpolator
from test_manoeuvres import at
from test_start import satrec

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import catalog_of, columns_of
from fastprop._catalog.columns import Kind
from fastprop._catalog.state_table import StateTable

ORIGIN = time.parse_instant(START)
AUTO = {"method": "auto", "start": START}


def tabulated(*segments, frame="gcrf", nodes=10, hermite=False, id=1):
    """From pairs of times and states."""
    instants = [time.after(ORIGIN, times_s) for times_s, _ in segments]
    table = StateTable(
        origin="made-up.oem",
        frame=frame,
        instants=np.concatenate(instants),
        states=np.concatenate([states for _, states in segments]),
        offsets=np.cumsum([0, *map(len, instants)]),
        spans=np.array([own[[0, -1]] for own in instants]),
        nodes=np.full(len(segments), nodes),
        hermite=np.full(len(segments), hermite),
    )
    first = np.nan_to_num(table.states[0], nan=4.0)
    columns = columns_of(fp.Catalog.from_states(first, at(segments[0][0][0]), frame, ids=[id]))
    return catalog_of(columns.with_rows(0, kinds=Kind.TABULATED, tables=table))


def rows(objects, low_s, high_s, frame="gcrf", step_s=60):
    times_s = np.linspace(low_s, high_s, round((high_s - low_s) / step_s) + 1)
    return times_s, fp.propagate(objects, times_s, frame=frame).states[0]


ORBIT = catalog(state(500, 0.002), frame="gcrf", ballistic_m2_kg=0.0)


@pytest.mark.parametrize("frame", ["gcrf", "teme", "itrf", "eme2000"])
@pytest.mark.parametrize("velocities", [True, False])
def test_a_table_is_followed_at_its_rows_and_between(frame, velocities):
    times_s, states = rows(ORBIT, 0, 7200, frame)
    table = tabulated(
        (times_s, states * [1, 1, 1, *[1 if velocities else np.nan] * 3]), frame=frame
    )
    assert metres(fp.propagate(table, times_s, **AUTO).states[0], states).max() < 1e-3
    between = np.random.default_rng(1).uniform(0, 7200, 50)
    out, expected = (fp.propagate(one, between, frame="gcrf", **AUTO) for one in (table, ORBIT))
    assert_allclose(out.states, expected.states, rtol=0, atol=1e-6)
    assert "their tables for 1" in out.summary()
    assert "outside" not in out.summary()


def test_the_polynomials_are_lagranges_and_hermites():
    times_s, states = rows(ORBIT, 0, 3000, step_s=300)
    states = states + np.random.default_rng(2).normal(0, 0.01, states.shape)
    near = slice(3, 7)
    out = fp.propagate(tabulated((times_s, states), nodes=4), [1300], **AUTO)
    assert_allclose(out.states[0, 0], BarycentricInterpolator(times_s[near], states[near])(1300))
    out = fp.propagate(tabulated((times_s, states), nodes=4, hermite=True), [1300], **AUTO)
    hermite = KroghInterpolator(np.repeat(times_s[near], 2), states[near].reshape(-1, 3))
    assert_allclose(out.states[0, 0], hermite.derivatives(1300, 2).ravel())


def test_outside_its_table_an_object_is_integrated_from_the_nearest_end():
    early, (times_s, states) = rows(ORBIT, 3000, 6000), rows(ORBIT, 12_000, 15_000)
    late = times_s, states + [1, 0, 0, 0, 0, 0]  # noqa: RUF005
    table, wanted = tabulated(early, late), np.array([-500, 100, 8999, 9001, 20_000])
    out = fp.propagate(table, wanted, forces="two-body", **AUTO)
    for k, (part, end) in enumerate([(early, 0), (early, 0), (early, -1), (late, 0), (late, -1)]):
        alone = fp.Catalog.from_states(part[1][end], at(part[0][end]), "gcrf")
        expected = fp.propagate(alone, [wanted[k] - part[0][end]], method="kepler")
        assert metres(out.states[0, k], expected.states[0, 0]) < 0.01
    assert "outside  1 integrated where the ephemeris ends (1)" in out.summary()
    eph = fp.ephemeris(table, 20_000, forces="two-body", **AUTO)
    assert metres(eph.at(wanted[1:]).states, out.states[:, 1:]).max() < 0.01


def test_an_integrator_starts_from_the_first_state_and_says_so():
    times_s, states = rows(ORBIT, 0, 3600)
    states[1:, 0] += 5
    with pytest.warns(fp.InputWarning, match=r'first state of made-up.oem.*"auto" would follow'):
        out = fp.propagate(tabulated((times_s, states)), [3600])
    assert metres(out.states, fp.propagate(ORBIT, [3600]).states).max() < 1e-3


def with_burn(burn_s, delta_v):
    """An object that burns, and its table in two segments."""
    burnt = ORBIT.with_manoeuvres(fp.Manoeuvre(0, at(burn_s), delta_v))
    return burnt, tabulated(rows(ORBIT, 0, burn_s), rows(burnt, burn_s, 7200))


def planted(objects, when_s, miss_km):
    """An object that crosses the first at right angles, so that it is nearest at that time."""
    r, v = fp.propagate(objects, [when_s, 7200], frame="gcrf").states[0, 0].reshape(2, 3)
    other = np.cross(r, v) / np.linalg.norm(r)
    offset = np.cross(v, other) / np.linalg.norm(np.cross(v, other))
    return fp.Catalog.from_states(np.r_[r + miss_km * offset, other], at(when_s), "gcrf", ids=[9])


@pytest.mark.parametrize("burn_s", [3600, 3333.3])  # the first is on the edge of a slab
@pytest.mark.parametrize("lead_s", [-1, 1, -0.001, 0.01, 1000])
def test_planted_encounters_are_found_around_a_burn(burn_s, lead_s):
    burnt, table = with_burn(burn_s, (100, 200, -150))
    other = planted(burnt, burn_s + lead_s, 0.2)
    for ours in (table, burnt):
        hits = fp.screen(ours + other, 7200, 1, start=START)
        near = abs(hits.tca_s - burn_s - lead_s) < 100
        assert_allclose(hits.tca_s[near], [burn_s + lead_s], rtol=0, atol=1e-3)
        assert_allclose(hits.miss_km[near], 0.2, rtol=0, atol=1e-3)


def test_a_burn_that_turns_an_approach_round_is_its_closest_point():
    _, table = with_burn(3600, (-2, 0, 0))
    r, v = fp.propagate(ORBIT, [3600]).states[0, 0].reshape(2, 3)
    up = r / np.linalg.norm(r)
    other = fp.Catalog.from_states(np.r_[r + 0.1 * up, v - 1e-3 * up], at(3600), "gcrf", ids=[9])
    hits = fp.screen(table + other, 3700, 0.15, start=START)
    assert_allclose([*hits.tca_s, *hits.miss_km], [3600, 0.1], atol=1e-3)


def test_a_rough_table_is_screened_to_its_end_in_any_way(client):
    times_s, states = rows(ORBIT, 0, 7200)
    table = tabulated(
        (times_s, states + np.random.default_rng(3).normal(0, 0.01, states.shape)), nodes=4
    )
    wanted = np.linspace(0, 7200, 500)
    eph = fp.ephemeris(table, 7200, **AUTO)
    assert metres(eph.at(wanted).states, fp.propagate(table, wanted, **AUTO).states).max() < 0.01
    both = table + planted(ORBIT, 7000, 0.2)
    here, there = (fp.screen(both, 7200, 1, start=START, client=one) for one in (None, client))
    assert not here.status.any()
    assert abs(here.tca_s - 7000).min() < 0.01
    assert_array_equal(here.tca_s, there.tca_s)


def test_a_fit_recovers_the_state_and_the_coefficients_behind_a_table():
    truth = ORBIT.with_properties(ballistic_m2_kg=0.03, srp_m2_kg=0.05)
    times_s = np.arange(0, DAY + 1, 60)
    table = tabulated((times_s, fp.propagate(truth, times_s, forces="full").states[0]))
    fitted = fp.fit(table, "14h", forces="full")
    assert (fitted.frame, fitted.fit_converged[0]) == ("gcrf", True)
    assert_allclose([fitted.ballistic_m2_kg[0], fitted.srp_m2_kg[0]], [0.03, 0.05], rtol=0.03)
    ends = [fp.propagate(one, [2 * DAY], forces="full").states for one in (fitted, truth)]
    assert metres(*ends) < 10


def test_a_fit_takes_the_part_after_the_last_burn():
    burnt, table = with_burn(3600, (0, 1, 0))
    with pytest.warns(fp.InputWarning, match="only its part from 2024-11-01T01:00:00Z"):
        fitted = fp.fit(table, forces="j2")
    ends = [fp.propagate(one, [at(20_000)], forces="j2").states for one in (fitted, burnt)]
    assert metres(*ends) < 1


RECORDS = [satrec(1, 0), satrec(1, 1.0), satrec(2, 0.5, 14.0), satrec(1, 0.4)]


@pytest.mark.parametrize(
    ("rule", "used"), [("nearest", [0, 0, 3, 3, 1, 1]), ("latest", [0, 0, 0, 3, 3, 1])]
)
def test_a_history_is_flown_by_the_set_that_its_rule_picks(rule, used):
    sets, days = fp.Catalog.from_satrecs(RECORDS), np.array([-0.3, 0.1, 0.3, 0.6, 0.8, 1.5])
    expected = [RECORDS[k].sgp4(2460615.5, day)[1] for k, day in zip(used, days, strict=True)]
    for when in ({"times": days * DAY, "start": START}, {"times": [at(d * DAY) for d in days]}):
        out = fp.propagate(sets, **when, method="sgp4", history=rule)
        assert out.ids.tolist() == [1, 2]
        assert metres(out.states[0], expected).max() < 0.01
    integrated = fp.propagate(sets, days * DAY, start=START, history=rule, forces="two-body")
    for k, day, found in zip(used, days, integrated.states[0], strict=True):
        alone = fp.propagate(sets[k], [at(day * DAY)], method="kepler")
        assert metres(found, alone.states[0, 0]) < 0.1


def test_a_history_is_screened_by_the_set_in_force():
    sets = fp.Catalog.from_satrecs(RECORDS)
    with warnings.catch_warnings(action="ignore"):
        other = planted(sets[3], 0.2 * DAY, 0.3)  # 0.2 days after that set's own epoch
    other = catalog_of(replace(columns_of(other), epochs=time.after([ORIGIN], 0.6 * DAY)))
    hits = fp.screen(sets + other, "1d", 5, start=START, history="latest")
    k = abs(hits.tca_s - 0.6 * DAY).argmin()
    assert (hits.id1[k], hits.id2[k]) == (1, 9)
    assert hits.age1_s[k] == pytest.approx(0.2 * DAY, abs=1)


def test_an_object_never_meets_itself():
    twice = fp.Catalog.from_satrecs(
        [satrec(k, rev_day=15.2 + n / 1e4) for n, k in enumerate([1, 1, 2])]
    )
    hits = fp.screen(twice, "1d", 50)
    assert set(zip(hits.id1, hits.id2, strict=True)) == {(1, 2)}
    assert all(pair.id1 != pair.id2 for pair in hits.staying_close)
    counted = catalog(state(500)) + catalog(state(500.5))  # both have the id 0
    assert len(fp.screen(counted, "1h", 50))


def test_two_shared_sets_of_one_object_do_not_meet(data):
    sets = fp.load(data / "cases" / "two_sets_one_object.tle", keep_all=True)
    assert len(fp.screen(sets, "1d")) == 0
