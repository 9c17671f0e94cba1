"""Operators' ephemerides: loading them, and screening them beside the sets that they replace."""

import numpy as np
import pytest

import fastprop as fp

STEPS_S = np.arange(0, 3 * 86400 + 1, 60)


@pytest.fixture
def fleet(objects):
    """A catalog's low orbits, a thirtieth of it, and the rest."""
    catalog = objects(30_000)
    low = np.flatnonzero((catalog.perigee_km > 450) & (catalog.apogee_km < 2000))
    is_ours = np.isin(np.arange(len(catalog)), low[: len(catalog) // 30])
    return catalog[is_ours], catalog[~is_ours]


def test_loading_ephemerides(measure, fleet, tmp_path):
    ours = fleet[0][:100]
    fp.propagate_to(tmp_path / "{id}.oem", ours, STEPS_S, method="sgp4", conforming=True)
    assert measure(fp.load, tmp_path).is_ephemeris.sum() == len(ours)


@pytest.mark.parametrize("against", ["primaries", "all"])
@pytest.mark.parametrize("kind", ["element sets", "ephemerides"])
def test_screening_a_fleet(measure, fleet, tmp_path, kind, against):
    ours, others = fleet
    start = (ours + others).epochs.max()
    if kind == "ephemerides":
        fp.propagate_to(tmp_path / "a.npz", ours, STEPS_S, start=start, method="sgp4", frame="gcrf")
        ours = fp.load(tmp_path / "a.npz")
    primaries = ours.ids if against == "primaries" else None
    hits = measure(fp.screen, ours + others, "6h", start=start, primaries=primaries)
    assert np.mean(hits.status == fp.Status.OK) > 0.95
