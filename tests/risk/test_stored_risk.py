"""Files with probabilities that an earlier fastprop wrote. Never change them."""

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
