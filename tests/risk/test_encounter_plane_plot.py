from dataclasses import replace

import numpy as np
import pytest
from made_up_events import crossing, random_covariances, sphere
from matplotlib.figure import Figure
from scipy import integrate

import fastprop as fp
from fastprop._conjunctions.assess import with_probability


def drawn(hits):
    ax = Figure().add_subplot()
    assert fp.plot.encounter_plane(hits, ax) is ax
    return ax


def outline(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_xydata()


def centre_and_semi_axes(points):
    return (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0) / 2


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_head_on_pass_shows_the_radial_and_cross_track_errors():
    # The errors along the velocity, y, are out of the plane.
    one, two = (np.diag([x**2, 9, z**2, 1e-8, 1e-8, 1e-8]) for x, z in ((0.03, 0.08), (0.04, 0.06)))
    ax = drawn(with_probability(crossing(0.12, 180), one, two, 20))
    for count in (1, 2, 3):
        found = centre_and_semi_axes(outline(ax, f"{count}σ"))
        np.testing.assert_allclose(found, [[0, 120], [100 * count, 50 * count]], atol=1e-6)
    np.testing.assert_allclose(outline(ax, "miss: 120 m"), [[0, 0], [0, 120]], atol=1e-6)
    np.testing.assert_allclose(np.hypot(*ax.patches[-1].get_xy().T), 20)
    assert ax.get_xlabel() == "along the major axis (m)"
    assert ax.get_aspect() == 1
    assert "hard body: radius 20 m" in legend(ax)


@pytest.mark.parametrize("seed", range(4))
def test_what_is_drawn_integrates_to_the_probability_and_is_in_view(seed):
    rng = np.random.default_rng(seed)
    event = crossing(rng.uniform(0.05, 0.5), rng.uniform(10, 170))
    hits = with_probability(event, *random_covariances(rng, 2), 30)
    ax = drawn(hits)
    centre, sigma = centre_and_semi_axes(outline(ax, "1σ"))
    radius = ax.patches[-1].get_xy().max()

    def density(r, angle):
        z = (r * np.array([np.cos(angle), np.sin(angle)]) - centre) / sigma
        return r * np.exp(-z @ z / 2) / (2 * np.pi * sigma.prod())

    assert integrate.dblquad(density, 0, 2 * np.pi, 0, radius)[0] == pytest.approx(hits.pc[0])
    assert all(ax.viewLim.contains(*point) for point in [*outline(ax, "3σ"), (0, -radius)])


def test_a_long_ellipse_is_stretched_and_says_so():
    covariance = np.diag([0.1**2, 1, 20.0**2, 1e-8, 1e-8, 1e-8])
    ax = drawn(with_probability(crossing(0.2, 180), covariance, covariance, 10))
    assert ax.get_aspect() == "auto"
    assert ax.get_ylabel() == "along the minor axis (km), on another scale"


def test_the_most_probable_event_is_drawn_with_what_weakens_it():
    covariances = [sphere(0.001), sphere(0.3), sphere(0.3)]
    events = replace(crossing([0.1, 0.3, 0.9]), name1=np.array(["A", r"$\B$", "C"]))
    hits = with_probability(events, covariances, covariances, 10, "given", "assumed", "assumed")
    ax = drawn(replace(hits, pc_reliable=np.zeros(3, bool)))
    ax.figure.draw_without_rendering()  # the name is no mathematics
    assert "the most probable of 3" in ax.get_title()
    assert "miss: 300 m" in legend(ax)
    assert legend(ax)[-3:] == [
        "the 2-D pc is not reliable here",
        "a covariance is assumed",
        "the radius is assumed",
    ]
    assert "miss: 900 m" in legend(drawn(hits[2]))


def test_what_has_no_plane_is_refused():
    with pytest.raises(fp.InputError, match=r"needs covariances.*probability=True"):
        drawn(crossing(0.1))
    with pytest.raises(fp.InputError, match="no events"):
        drawn(with_probability(crossing(0.1), sphere(1), sphere(1), 10)[:0])
    with pytest.raises(fp.InputError, match="hits is a Catalog"):
        drawn(fp.example_catalog())
