"""NASA CARA's conjunctions and Alfano's (2009) cases, against their published probabilities."""

import numpy as np
import pandas as pd
import pytest

import fastprop as fp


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
    rows = np.flatnonzero(expected.pc_monte_carlo > 1e-3)
    spans = expected.half_span_s[rows] if name == "alfano" else None
    sampled = hits[rows].pc_monte_carlo(half_span_s=spans)
    np.testing.assert_allclose(sampled.pc, expected.pc_monte_carlo[rows], rtol=0.1)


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
