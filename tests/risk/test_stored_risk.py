"""Files with probabilities that an earlier fastprop wrote. Never change them."""

import json
from pathlib import Path

import numpy as np
import pytest
from made_up_events import crossing, sphere
from scipy import stats

import fastprop as fp

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize(
    ("read", "name"),
    [
        (fp.load_cdm, "cdm_version_1/event.cdm"),
        (fp.load_cdm, "cdm_version_1/event.xml"),
        (fp.open_result, "conjunctions_version_2/events.json"),
    ],
)
def test_they_open_whole(read, name):
    hits = read(STORED / name)
    np.testing.assert_allclose(hits.state2, crossing(0.1).state2, atol=1e-11)
    np.testing.assert_allclose(hits.covariance2[0], sphere(0.08), atol=1e-17)
    assert hits.pc[0] == pytest.approx(stats.ncx2.cdf(0.2**2, 2, 1.0))
    assert (hits.radius_m[0], hits.covariance_source2[0]) == (20, "assumed: by age")


def test_messages_of_which_one_lacks_a_covariance_open_whole(tmp_path):
    path = STORED / "conjunctions_version_3/messages.json"
    hits, stored = fp.open_result(path), json.loads(path.read_text("utf-8"))
    assert stored["format_version"] == 3
    assert hits.pc == pytest.approx([stats.ncx2.cdf(0.2**2, 2, 1.0), np.nan], nan_ok=True)
    assert hits.message_id[1] == "lacking"
    assert hits.covariance_source2[1].startswith("none")
    np.testing.assert_allclose(hits.covariance1, [sphere(0.06)] * 2, atol=1e-17)
    hits.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text("utf-8"))
    for event, original in zip(again["events"], stored["events"], strict=True):
        assert {key: event[key] for key in original} == pytest.approx(original)
