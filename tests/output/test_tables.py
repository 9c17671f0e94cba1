"""Tables for pandas, and choosing among events."""

import dataclasses
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastprop as fp


@pytest.fixture(scope="module")
def hits():
    return fp.screen(fp.synthetic_catalog(300), "3h", 100, method="sgp4")


def assert_same_table(table, path, date):
    expected = pd.read_csv(path).drop(columns="format_version")
    assert list(table) == list(expected)
    gaps = table[date] - pd.to_datetime(expected[date])
    assert gaps.abs().max() <= pd.Timedelta(1, "us")
    for name in expected.drop(columns=date):
        if expected[name].dtype.kind in "if":
            assert_allclose(table[name], expected[name], rtol=0, atol=1e-6)
        else:
            assert table[name].tolist() == expected[name].fillna("").tolist()


@pytest.mark.parametrize("on_grid", [False, True])
def test_a_table_of_states_is_the_csv_file(fleet, tmp_path, on_grid):
    if on_grid:
        out = fp.propagate_grid(fleet, fp.LobattoGrid(3600, 4, 3), method="kepler")
        assert_array_equal(out[1].to_pandas().x_km, out.to_pandas().query("id == 11").x_km)
    else:
        out = fp.propagate(fleet, [0, 60, 3600], method="kepler")
    out.save(tmp_path / "out.csv", elements=True, geodetic=True)
    table = out.to_pandas(elements=True, geodetic=True)
    assert_same_table(table, tmp_path / "out.csv", "epoch_utc")
    table.loc[:, "x_km"] = 0.0
    assert np.nanmax(out.states[..., 0]) > 0


def test_a_table_of_events_is_the_csv_file(hits, tmp_path):
    hits.save(tmp_path / "hits.csv")
    assert_same_table(hits.to_pandas(), tmp_path / "hits.csv", "tca_utc")
    assert hits[[]].to_pandas().shape == (0, hits.to_pandas().shape[1])


@pytest.mark.filterwarnings("error")
def test_a_catalogs_table_loads_again(fleet):
    for catalog in (fp.example_catalog(), fleet, fleet + fp.synthetic_catalog(4)):
        again = fp.load(catalog.to_pandas(), strict=True)
        for name in ("ids", "names", "designators", "epochs", "frame", "is_element_set"):
            assert_array_equal(getattr(again, name), getattr(catalog, name))
        for name in ("period_s", "raan_deg", "inclination_deg", "ballistic_m2_kg"):
            assert_allclose(getattr(again, name), getattr(catalog, name), rtol=1e-12)


def test_without_pandas_the_extra_is_named(fleet, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(fp.InputError, match='"pandas" extra'):
        fleet.to_pandas()


def test_events_are_indexed_like_arrays(hits):
    assert len(hits) > 10
    for index in (hits.miss_km < 70, slice(None, None, -2), [3, 1], []):
        some = hits[index]
        for name in ("id1", "name2", "kind", "tca", "state2", "age1_s", "miss_km"):
            assert_array_equal(getattr(some, name), getattr(hits, name)[index])
        assert_array_equal(some.ids, hits.ids)
    assert hits[-1].tca_s.tolist() == [hits.tca_s[-1]]
    assert [one.id1[0] for one in hits] == hits.id1.tolist()
    with pytest.raises(fp.InputError, match="the mask has 2 entries"):
        hits[[True, False]]
    with pytest.raises(fp.InputError, match="to_pandas"):
        hits["miss_km"]


def test_events_are_sorted_and_ties_keep_their_order(hits):
    assert hits.sorted_by().miss_km.tolist() == sorted(hits.miss_km)
    rows = sorted(range(len(hits)), key=lambda i: hits.name1[i], reverse=True)
    assert_array_equal(hits.sorted_by("name1", descending=True).tca_s, hits.tca_s[rows])
    by_values = hits[:3].sorted_by([1, np.nan, 2], descending=True)
    assert_array_equal(by_values.tca_s, hits.tca_s[[2, 0, 1]])
    for key in ("miss", "state1", "ids", [1, 2]):
        with pytest.raises(fp.InputError, match="give a name such as miss_km"):
            hits.sorted_by(key)


def test_a_further_array_of_the_events_is_carried_along(hits):
    @dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
    class Rated(fp.Conjunctions):
        rating: np.ndarray

    rated = Rated(**vars(hits), rating=2 * hits.tca_s).sorted_by("miss_km")[:4]
    assert_array_equal(rated.to_pandas().rating, 2 * rated.tca_s)
