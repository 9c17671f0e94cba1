"""Probabilities and the marks of extrapolation go wherever their events go."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_up_events import crossing, random_covariances

import fastprop as fp
from fastprop._conjunctions.assess import with_probability
from fastprop.cli.screen import _closest

FIELDS = (
    *("pc", "max_pc", "pc_reliable", "covariance1", "covariance2", "radius_m", "radius_source"),
    *("covariance_source1", "covariance_source2", "extrapolated1", "extrapolated2"),
)


@pytest.fixture
def hits():
    rng = np.random.default_rng(0)
    plain = replace(
        crossing([3.0, 0.1, 1.0], [90, 0.001, 120]),
        extrapolated1=np.array([True, False, False]),
        extrapolated2=np.zeros(3, bool),
    )
    covariances = random_covariances(rng, 3), random_covariances(rng, 3)
    return with_probability(plain, *covariances, [5, 10, 20], "given", "assumed: by age, roughly")


@pytest.mark.parametrize("rows", [[0, 1, 2], [2], []])
def test_indexing_pickles_and_json_keep_every_field(hits, rows, tmp_path):
    some = hits[np.array(rows, int)]
    some.save(tmp_path / "hits.json")
    for copy in (some, pickle.loads(pickle.dumps(some)), fp.open_result(tmp_path / "hits.json")):
        for name in FIELDS:
            np.testing.assert_array_equal(getattr(copy, name), getattr(hits, name)[rows])


def test_csv_and_pandas_have_all_the_digits(hits, tmp_path):
    hits.save(tmp_path / "hits.csv")
    saved = pd.read_csv(tmp_path / "hits.csv", converters={"pc": float, "covariance2_vy_z": float})
    assert set(saved.format_version) == {2}
    for table in (saved, hits.to_pandas()):
        assert table.pc.tolist() == hits.pc.tolist()
        assert table.pc_reliable.tolist() == [True, False, True]
        assert table.covariance2_vy_z.tolist() == hits.covariance2[:, 4, 2].tolist()
        assert table.covariance_source2[0] == "assumed: by age, roughly"


def test_the_summary_and_the_table_name_what_is_doubtful(hits):
    assert hits.sorted_by("pc", descending=True).radius_m.tolist() == [10, 20, 5]
    for words in ("1 with an ephemeris extra", "1 where the 2-D pc", "3 with an assumed cov"):
        assert words in hits.summary()
    lines = _closest(hits, 10, "utf-8").lines
    assert ["*" in line for line in lines] == [False, False, False, True, True, False, False]
    assert [line.split()[-1] for line in lines[1:4]] == ["!a", "a", "a"]
    assert [line[:10] for line in lines[5:]] == ["! too slow", "a with an "]


def test_without_them_files_keep_their_version_and_errors_say_how_to_get_them(tmp_path):
    plain = pickle.loads(pickle.dumps(crossing(1.0)))
    assert [getattr(plain, name) for name in FIELDS] == [None] * len(FIELDS)
    plain.save(tmp_path / "hits.json")
    assert json.loads((tmp_path / "hits.json").read_text())["format_version"] == 1
    for ask in (lambda: plain.sorted_by("pc"), plain.pc_monte_carlo):
        with pytest.raises(fp.InputError, match="probability=True"):
            ask()
