"""Monte Carlo against closed forms, and its independence of threads and company."""

import numpy as np
import pytest
from made_up_events import MU, RADIUS, SPEED, crossing, events_of, sphere
from scipy import stats

import fastprop as fp
from fastprop._conjunctions.assess import with_probability


def round_event(hits):
    return with_probability(hits, sphere(0.03), sphere(0.04), 20)


EXPECTED = stats.ncx2.cdf(0.4**2, 2, 1.0)  # of a round event that misses by 50 m


@pytest.mark.parametrize("sense", [1, -1])
def test_fast_encounters_have_the_closed_form_in_retrograde_equatorial_orbits_too(sense):
    sampled = round_event(crossing(0.05, [20, 90, 180], sense)).pc_monte_carlo(tolerance=0.02)
    np.testing.assert_allclose(sampled.pc, EXPECTED, rtol=0.03)
    interval = stats.binomtest(sampled.collisions[0], sampled.samples[0]).proportion_ci(
        0.95, "wilson"
    )
    assert (sampled.low[0], sampled.high[0]) == pytest.approx(tuple(interval))


def test_so_have_eccentric_orbits():
    hits = events_of([RADIUS, 0, 0, 0, 10.2, 1], [RADIUS + 0.05, 0, 0, 0, -3, 9])
    leaving = events_of([40000, 0, 0, 3, 1.5, 0], [40000, 0.05, 0, -3.5, 1.5, 1])
    for one in (hits, leaving):
        assert round_event(one).pc_monte_carlo(tolerance=0.02).pc == pytest.approx(EXPECTED, 0.03)


def test_the_window_decides_a_slow_encounter():
    """Side by side, the offset is z cos(nt): it is under R by then if |z| < R / cos(nt)."""
    state = [RADIUS, 0, 0, 0, SPEED, 0]
    covariance = np.diag([0, 0, 0.1**2, 0, 0, 0])
    hits = with_probability(events_of([state] * 2, [state] * 2), covariance, 1e-30 * covariance, 20)
    angles = np.array([0.1, 1.2])
    sampled = hits.pc_monte_carlo(half_span_s=angles / np.sqrt(MU / RADIUS**3), tolerance=0.01)
    np.testing.assert_allclose(sampled.pc, 2 * stats.norm.cdf(0.2 / np.cos(angles)) - 1, rtol=0.02)


def test_results_depend_on_the_seed_and_not_on_threads_or_other_events():
    hits = round_event(crossing([0.05, 0.15]))
    one, three = hits.pc_monte_carlo(7, threads=1), hits.pc_monte_carlo(7, threads=3)
    np.testing.assert_array_equal(one, three)
    assert hits[1].pc_monte_carlo(7).pc[0] == one.pc[1] != hits[1].pc_monte_carlo(8).pc[0]


def test_no_collision_still_gives_an_upper_bound():
    sampled = round_event(crossing(3.0)).pc_monte_carlo(max_samples=1e5)
    assert (sampled.pc[0], sampled.low[0], sampled.samples[0]) == (0, 0, 100_000)
    assert sampled.high[0] == pytest.approx(3.84e-5, rel=1e-3)


def test_an_interrupt_ends_the_run():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        round_event(crossing(3.0)).pc_monte_carlo(max_samples=10**14, progress=interrupt)


def test_an_unbound_orbit_is_named():
    hits = round_event(events_of([RADIUS, 0, 0, 0, SPEED, 0], [RADIUS, 0, 0, 0, 0, 12]))
    with pytest.warns(fp.InputWarning, match="no ellipse"):
        assert np.isnan(hits.pc_monte_carlo().pc[0])


@pytest.mark.parametrize(
    "option",
    [
        {"seed": -1},
        {"half_span_s": 0},
        {"half_span_s": [1, 2]},
        {"half_span_s": "900d"},
        {"tolerance": 0},
        {"max_samples": 1.5},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(fp.InputError, match=next(iter(option))):
        round_event(crossing(0.05)).pc_monte_carlo(**option)
