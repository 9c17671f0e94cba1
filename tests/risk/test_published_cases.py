"""NASA CARA's conjunctions and Alfano's (2009) cases, against their published probabilities."""

import numpy as np
import pandas as pd
import pytest

import fastprop as fp
from fastprop._catalog.covariance_checks import inertial_to_rtn

LEADER_FOLLOWER = "AlfanoTestCase11.cdm"


def cases(data, name):
    folder = data / "cdm" / name
    expected = pd.read_csv(folder / "expected.csv")
    return fp.load_cdm(folder / file for file in expected.file), expected


@pytest.mark.parametrize(("name", "tolerance"), [("cara", 1e-5), ("alfano", 1e-3)])
def test_the_2d_probabilities(data, name, tolerance):
    hits, expected = cases(data, name)
    np.testing.assert_allclose(hits.pc, expected.pc_2d, rtol=tolerance)


def test_the_flag(data):
    hits, expected = cases(data, "cara")
    assert hits.pc_reliable.tolist() == (expected.assumptions_fail == 0).tolist()
    hits, expected = cases(data, "alfano")
    assert not hits.pc_reliable[abs(expected.pc_2d / expected.pc_monte_carlo - 1) > 0.03].any()


@pytest.mark.parametrize("name", ["cara", "alfano"])
def test_the_monte_carlo_of_the_likelier_cases(data, name):
    hits, expected = cases(data, name)
    rows = np.flatnonzero((expected.pc_monte_carlo > 1e-3) & (expected.file != LEADER_FOLLOWER))
    spans = expected.half_span_s[rows] if name == "alfano" else None
    sampled = hits[rows].pc_monte_carlo(half_span_s=spans)
    np.testing.assert_allclose(sampled.pc, expected.pc_monte_carlo[rows], rtol=0.1)


@pytest.mark.xfail(strict=True, reason="the published value is that of half the stated window")
def test_the_leader_and_follower_against_the_published_value(data):
    hits, expected = cases(data, "alfano")
    row = expected.file.tolist().index(LEADER_FOLLOWER)
    sampled = hits[row].pc_monte_carlo(half_span_s=expected.half_span_s[row])
    assert sampled.pc[0] == pytest.approx(expected.pc_monte_carlo[row], rel=0.1)


def test_the_leader_and_follower_against_clohessy_wiltshire(data):
    hits = fp.load_cdm(data / "cdm" / "alfano" / LEADER_FOLLOWER)
    n = np.linalg.norm(hits.state1[0, 3:]) / np.linalg.norm(hits.state1[0, :3])
    covariance = inertial_to_rtn(hits.covariance1, hits.state1)[0]
    covariance += inertial_to_rtn(hits.covariance2, hits.state2)[0]
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(6), covariance, 1_000_000)
    errors = errors[abs(errors[:, 1] + hits.miss_km[0]) < 0.1]
    x, y, z, u, v, w = errors.T[:, :, None]
    u, v, y = u / n + y, v / n - x, y + hits.miss_km[0]  # in turning axes, and per radian
    angle = n * np.linspace(-1420, 1420, 72)
    sin, cos = np.sin(angle), np.cos(angle)
    radial = (4 - 3 * cos) * x + sin * u + 2 * (1 - cos) * v
    in_track = y + 6 * (sin - angle) * x - 2 * (1 - cos) * u + (4 * sin - 3 * angle) * v
    ranges = np.sqrt(radial**2 + in_track**2 + (z * cos + w / n * sin) ** 2)
    expected = np.count_nonzero(ranges.min(axis=1) < 0.004) / 1_000_000
    assert hits.pc_monte_carlo(half_span_s=1420).pc[0] == pytest.approx(expected, rel=0.08)


def test_the_monte_carlo_finds_the_collisions_that_the_plane_misses(data):
    hits, expected = cases(data, "cara")
    rows = np.flatnonzero((expected.pc_monte_carlo > 1e-5) & (expected.pc_2d < 1e-20))
    sampled, published = hits[rows].pc_monte_carlo(tolerance=0.5), expected.pc_monte_carlo[rows]
    assert len(rows) == 2
    assert ((sampled.low < published) & (published < sampled.high)).all()


@pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
def test_the_standards_examples_agree(data):
    hits = fp.load_cdm((data / "cdm" / "formats").iterdir(), radius_m=20)
    assert hits.id2.tolist() == [30337] * 4
    np.testing.assert_allclose(hits.miss_km, 0.715, atol=1e-3)
    np.testing.assert_allclose(hits.pc, hits.pc[0], rtol=1e-3)
