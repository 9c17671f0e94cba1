"""The 2-D probability, its maximum and its flag, and the checks of what goes into them."""

import numpy as np
import pytest
from made_up_events import RADIUS, SPEED, crossing, events_of, random_covariances, sphere
from scipy import integrate, optimize, special, stats

import fastprop as fp
from fastprop._catalog import covariance_checks
from fastprop._conjunctions.assess import with_probability
from fastprop._conjunctions.events import encounters_of
from fastprop._conjunctions.probability.plane import plane_of

NONE = 1e-90 * np.eye(6)  # no error to speak of; zeros would stand for an unknown one


def head_on(x, z, sigma_x, sigma_z, radius_km):
    """An event whose encounter plane is the xz plane."""
    hits = events_of([0, -RADIUS, 0, 0, SPEED, 0], [x, -RADIUS, z, 0, -SPEED, 0])
    covariance = np.diag([sigma_x**2, 1, sigma_z**2, 0, 0, 0])
    return with_probability(hits, covariance, NONE, 1000 * radius_km)


def in_radii(*lengths):
    """The same for lengths in radii of 2 µm, so that no ellipse is as wide as the Earth."""
    return head_on(*np.multiply(lengths, 2.0**-29), 2.0**-29)


def by_quadrature(x, z, sigma_x, sigma_z):
    """Over the unit circle, with the outer integral along z, the major axis."""

    def chord(angle):
        half = np.sin(angle)
        inside = special.ndtr((half - abs(x)) / sigma_x) - special.ndtr((-half - abs(x)) / sigma_x)
        return half * inside * np.exp(-(((np.cos(angle) - z) / sigma_z) ** 2) / 2)

    steps = np.array([-8, -3, -1, 0, 1, 3, 8])
    edges = np.arcsin(np.clip(abs(x) + sigma_x * steps, 0, 1))
    peaks = np.arccos(np.clip(z + sigma_z * steps, -1, 1))
    points = np.unique(np.r_[edges, np.pi - edges, peaks, np.linspace(0, np.pi, 40)].round(12))
    total = integrate.quad(chord, 0, np.pi, points=points[1:-1], epsabs=0, epsrel=1e-9, limit=900)
    return total[0] / (sigma_z * np.sqrt(2 * np.pi))


def random_ellipses(seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        minor = 10 ** rng.uniform(-3, 4)
        major = minor * 10 ** rng.uniform(0, 4)
        angle, sigmas = rng.uniform(0, 2 * np.pi), rng.choice([0.3, 2, 6, 20]) * rng.random()
        edge = rng.choice([rng.random(), 1.0])
        x, z = (edge + sigmas * minor) * np.cos(angle), (edge + sigmas * major) * np.sin(angle)
        yield x, z, minor, major


def test_pc_is_scipys_integral_for_thin_ellipses_far_tails_and_any_radius():
    for case in random_ellipses(0, 300):
        assert in_radii(*case).pc[0] == pytest.approx(by_quadrature(*case), rel=1e-6, abs=0)


@pytest.mark.parametrize("radius_km", [1e-6, 0.01, 0.3, 30])
def test_pc_of_a_round_error_is_the_noncentral_chi_squared(radius_km):
    miss = np.array([0, 0.05, 0.3, 1, radius_km])
    hits = with_probability(crossing(miss), sphere(0.06), sphere(0.08), 1000 * radius_km)
    expected = stats.ncx2.cdf((radius_km / 0.1) ** 2, 2, (miss / 0.1) ** 2)
    np.testing.assert_allclose(hits.pc, expected, rtol=1e-7)


def test_many_events_are_each_computed_and_checked():
    miss = np.linspace(0, 0.5, 5000)
    covariances = np.tile(sphere(0.1), (5000, 1, 1))
    hits = with_probability(crossing(miss), covariances, NONE, 10)
    np.testing.assert_allclose(hits.pc, stats.ncx2.cdf(0.01, 2, (miss / 0.1) ** 2), rtol=1e-7)
    covariances[4999, 0, 1] = covariances[4999, 1, 0] = 1
    with pytest.raises(fp.InputError, match=r"covariance1\[4999\]"):
        with_probability(crossing(miss), covariances, NONE, 10)


def test_max_pc_is_the_maximum_over_the_scale():
    for x, z, minor, major in random_ellipses(1, 40):

        def loss(log_scale, x=x, z=z, minor=minor, major=major):
            return -in_radii(x, z, *np.exp(log_scale) * np.array([minor, major])).pc[0]

        expected = 1.0
        if np.hypot(x, z) > 1:
            start = min(np.arange(-12.0, 8), key=loss)
            expected = -optimize.minimize_scalar(loss, bounds=(start - 1, start + 1)).fun
        assert in_radii(x, z, minor, major).max_pc[0] == pytest.approx(expected, rel=1e-5)


def test_max_pc_of_a_small_circle_has_its_closed_form():
    hits = with_probability(crossing(2.0), sphere(0.01), NONE, 1.0)
    assert hits.pc[0] == 0
    assert hits.max_pc[0] == pytest.approx((0.001 / 2) ** 2 / np.e, rel=1e-6)


def test_singular_covariances_have_their_limits():
    assert with_probability(crossing([0, 0.009, 0.011]), NONE, NONE, 10).pc == pytest.approx(
        [1, 1, 0]
    )
    line = head_on(0.6, 0.5, 0, 2, 1.0)
    assert line.pc[0] == pytest.approx(stats.norm.cdf(0.15) - stats.norm.cdf(-0.65), rel=1e-6)


def test_the_plane_is_normal_to_the_velocity_and_refines_the_time():
    hits = events_of([RADIUS, 0, 0, 0, SPEED, 0], [RADIUS + 0.3, 5, 0.4, 0, -SPEED, 0])
    hits = with_probability(hits, np.diag([1, 9, 4, 0, 0, 0]), NONE, 10)
    plane = plane_of(encounters_of(hits, "the encounter plane"))
    np.testing.assert_allclose(plane.miss_km, [[0.5, 0]], atol=1e-12)
    assert plane.covariance_km2[0, 0, 0] == pytest.approx(0.36 + 4 * 0.64)
    np.testing.assert_allclose(np.linalg.eigvalsh(plane.covariance_km2[0]), [1, 4])


def test_slow_and_curved_encounters_are_flagged():
    hits = with_probability(crossing(0.1, [90, 170, 5, 0.001, 0]), sphere(0.1), sphere(0.1), 10)
    assert hits.pc_reliable.tolist() == [True, True, True, False, False]
    assert np.isfinite(hits.pc).all()
    # 40 km along the track, an orbit lies 114 m under its tangent.
    late = events_of([RADIUS, 0, 0, 0, SPEED, 0], [RADIUS, 40, 40, 0, 0, SPEED])
    for radial_km, reliable in ((0.02, False), (2.0, True)):
        covariance = np.diag([radial_km**2, 40**2, 0.02**2, 0, 0, 0])
        assert with_probability(late, covariance, NONE, 10).pc_reliable[0] == reliable


def changed(i, j, value, both=True):
    matrix = np.eye(6)
    matrix[i, j] = value
    if both:
        matrix[j, i] = value
    return matrix


@pytest.mark.parametrize(
    ("covariance", "radius_m", "words"),
    [
        (changed(1, 0, 0.5, both=False), 1, r"covariance2\[0\], of object 2, is not symmetric"),
        (changed(1, 0, 1.2), 1, "not positive definite.* -0.2,"),
        (changed(2, 2, -1), 1, r"variance at \[2, 2\] is -1"),
        (changed(2, 3, np.nan), 1, "holds nan"),
        (np.eye(3), 1, r"shape \(3, 3\); give \(1, 6, 6\)"),
        (np.eye(6), 0, r"radius_m\[0\] is 0"),
        (np.eye(6), [1, 2], "one for each of the 1 events"),
    ],
)
def test_bad_input_is_named(covariance, radius_m, words):
    with pytest.raises(fp.InputError, match=words):
        with_probability(crossing(1), NONE, covariance, radius_m)


def test_rounding_is_repaired_and_flagged_and_leaves_the_positions_alone():
    given = np.array([changed(3, 1, 1.0005), np.eye(6)])
    hits = with_probability(crossing([1, 1]), given, NONE, 10)
    assert hits.covariance_source1.tolist() == ["given, repaired", "given"]
    assert np.linalg.eigvalsh(hits.covariance1).min() > -1e-14
    np.testing.assert_allclose(hits.covariance1, given, atol=1e-3)
    np.testing.assert_allclose(hits.covariance1[:, :3, :3], given[:, :3, :3], atol=1e-12)
    assert "1 with a covariance that was repaired" in hits.summary()


def test_square_metres_are_noticed():
    states = crossing(1).state1
    with pytest.raises(fp.InputError, match="million times too large"):
        covariance_checks.check_units(1e6 * sphere(3)[None], states, str)
    with pytest.warns(fp.InputWarning, match="50 km or more"):
        covariance_checks.check_units(1e6 * sphere(0.05)[None], states, str)


def test_rtn_axes_are_radial_in_track_and_cross_track():
    state = np.array([[0, RADIUS, 0, 0, 1, SPEED]])  # R is y, T is z and N is x
    inertial = covariance_checks.rtn_to_inertial(np.diag([1.0, 2, 3, 4, 5, 6])[None], state)
    np.testing.assert_allclose(inertial[0], np.diag([3, 1, 2, 6, 4, 5]))
    rng = np.random.default_rng(0)
    states, given = rng.normal(size=(9, 6)), random_covariances(rng, 9)
    there = covariance_checks.inertial_to_rtn(given, states)
    np.testing.assert_allclose(covariance_checks.rtn_to_inertial(there, states), given, atol=1e-15)
