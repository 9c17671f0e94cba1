"""The sieve for primaries: its bounds against the sgp4 package, and its events against none."""

import numpy as np
import pytest
from orbits import DAY, START
from sgp4.api import SatrecArray
from test_sgp4 import JD, resonant_sets, satrec

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import columns_of
from fastprop._conjunctions.search import screening as search
from fastprop._ephemeris import sieve, windows
from fastprop._propagators.sgp4 import Sgp4Propagator

pytestmark = pytest.mark.filterwarnings("ignore::fastprop.InputWarning")


def mixed_sets(n, seed):
    """Round, eccentric, decaying, rising and wild orbits, fresh and stale."""
    rng, records = np.random.default_rng(seed), []
    for number in range(1, n + 1):
        rev_day = rng.choice([rng.uniform(14.5, 16.4), rng.uniform(0.5, 15)], p=[0.7, 0.3])
        e = rng.random() ** rng.choice([0.1, 6]) * (1 - (rev_day / 16.6) ** (2 / 3))
        bstar = rng.choice([1, 1, -1]) * 10 ** rng.uniform(-5, 0)
        angles = rng.random(4) * [6.28, np.pi, 6.28, 6.28]
        records.append(satrec(rev_day, e, bstar, angles, number, rng.choice([-1, 0.3, 3, 25])))
    return records


def test_sgp4_stays_within_its_bounds_and_does_not_fail_where_it_has_any():
    records = mixed_sets(1500, 0) + resonant_sets()
    columns = columns_of(fp.Catalog.from_satrecs(records))
    sets = Sgp4Propagator.of(columns, np.full(len(columns), time.parse_instant(START)))
    edges = np.array([0, 0.1, 0.4, 1.5]) * DAY
    low, high = sets.radius_bounds(edges)
    for k in range(3):
        times = np.linspace(edges[k], edges[k + 1], 400)
        codes, r, _ = SatrecArray(records).sgp4(np.full(len(times), JD), times / DAY)
        known, radii = np.isfinite(high[:, k]), np.linalg.norm(r, axis=2)
        assert codes.any()
        assert not codes[known].any()
        assert (radii.min(axis=1) >= low[:, k])[known].all()
        assert (radii.max(axis=1) <= high[:, k])[known].all()
        assert known.mean() > 0.5
        assert np.median((high[:, k] - radii.max(axis=1))[known]) < 20


def events_of(hits, ids):
    own = np.isin(hits.id1, ids) | np.isin(hits.id2, ids)
    return np.column_stack([hits.id1, hits.id2, hits.kind, hits.tca_s, hits.miss_km])[own]


@pytest.mark.parametrize("count", [1, 5, 200])
def test_primaries_get_exactly_their_events_of_all_against_all(count, monkeypatch):
    monkeypatch.setattr(search, "_OBJECT_SECONDS_PER_WINDOW", 1)  # many windows
    objects = fp.Catalog.from_satrecs(mixed_sets(700, 1))
    everything = fp.screen(objects, 0.8 * DAY, 100, start=START)
    met = np.unique(everything.id1)
    ids = np.random.default_rng(count).choice(met, count, replace=False)
    some = fp.screen(objects, 0.8 * DAY, 100, start=START, primaries=ids)
    assert len(some) == len(events_of(everything, ids)) > 0
    np.testing.assert_array_equal(events_of(some, ids), events_of(everything, ids))
    assert np.count_nonzero(some.end_s > 0) > 3
    np.testing.assert_array_equal(some.status, everything.status)
    np.testing.assert_allclose(some.end_s, everything.end_s, atol=0.01)


def test_a_primary_that_burns_into_a_crowded_shell_meets_it(monkeypatch):
    monkeypatch.setattr(search, "_OBJECT_SECONDS_PER_WINDOW", 1)
    angles = np.random.default_rng(2).random((300, 4)) * [6.28, np.pi, 6.28, 6.28]
    shell = [satrec(14.2, 1e-3, 1e-5, own, k + 2) for k, own in enumerate(angles)]
    objects = fp.Catalog.from_satrecs([satrec(15.5, number=1), *shell])
    burn = fp.Manoeuvre(1, "2024-11-01T06:00:00", delta_v_m_s=(0, 110, 0))
    objects = objects.with_manoeuvres([burn])
    everything = fp.screen(objects, DAY, 80, start=START)

    monkeypatch.setattr(sieve, "_MOST_PRIMARIES", 0)  # by radius alone
    sizes, window = [], windows.SegmentBuffer.window
    monkeypatch.setattr(
        windows.SegmentBuffer,
        "window",
        lambda buffer, *args: sizes.append(len(buffer.rows)) or window(buffer, *args),
    )
    some = fp.screen(objects, DAY, 80, start=START, primaries=[1])
    assert len(some) > 0
    np.testing.assert_array_equal(events_of(some, [1]), events_of(everything, [1]))
    assert (sizes[0], sizes[-1]) == (1, 301)
