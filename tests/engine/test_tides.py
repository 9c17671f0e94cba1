"""Solid tides and relativity, against closed forms."""

import pickle
from dataclasses import replace
from pathlib import Path

import erfa
import numpy as np
import pytest
from numpy.testing import assert_allclose
from orbits import MU

import fastprop as fp
from fastprop._forces.model import settings_of
from fastprop._forces.total import ForceModel
from fastprop._frames.slow_table import FrameTable

BODIES = fp.Forces(degree=4, drag=False, sun=True, moon=True)
BOTH = replace(BODIES, tides=True, relativity=True)
NEWTON = fp.Forces.named("two-body")
EINSTEIN = replace(NEWTON, relativity=True)
RADIUS_KM, LIGHT_KM_S = 6378.1363, 299_792.458
EPOCHS = np.datetime64("2024-01-03T05:00") + np.arange(20) * np.timedelta64(7919, "m")


def some_states():
    rng = np.random.default_rng(1)
    r, v = rng.normal(size=(2, len(EPOCHS), 3))
    v = np.cross(r, v) + 0.01 * r
    r, v = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (r, v))
    return 7500 * r, 7.4 * v


def added_acceleration(forces, without, r, v):
    """From the velocities two seconds to either side of the epoch."""
    cat = fp.Catalog.from_states(np.hstack([r, v]), EPOCHS, "gcrf")
    on, off = (
        fp.propagate(cat, [-2, 2], start="epoch", forces=f).velocity_km_s for f in (forces, without)
    )
    return np.diff(on - off, axis=1)[:, 0] / 4


def test_the_tide_is_that_of_an_elastic_sphere_to_a_few_percent():
    """Montenbruck and Gill, Satellite Orbits, equation 3.159."""
    r, v = some_states()
    days = (EPOCHS - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    moon, sun = erfa.moon98(erfa.DJ00, days)["p"], -erfa.epv00(erfa.DJ00, days)[0]["p"]
    expected = np.zeros_like(r)
    for body, mu in ((moon, 4902.8), (sun, 1.32712e11)):
        distance = np.linalg.norm(body, axis=1, keepdims=True)
        toward, unit = body / distance, r / 7500
        cos = (toward * unit).sum(axis=1, keepdims=True)
        size = 0.3 * mu * RADIUS_KM**5 / (2 * (distance * erfa.DAU / 1e3) ** 3 * 7500**4)
        expected += size * ((3 - 15 * cos**2) * unit + 6 * cos * toward)
    found = added_acceleration(BOTH, BODIES, r, v) - added_acceleration(EINSTEIN, NEWTON, r, v)
    errors = np.linalg.norm(found - expected, axis=1)
    assert errors.max() < 0.1 * np.linalg.norm(expected, axis=1).mean()


def test_relativity_is_schwarzschilds_term_to_a_few_percent():
    r, v = some_states()
    speed2, along = (v * v).sum(axis=1, keepdims=True), (r * v).sum(axis=1, keepdims=True)
    expected = MU / (LIGHT_KM_S**2 * 7500**3) * ((4 * MU / 7500 - speed2) * r + 4 * along * v)
    errors = added_acceleration(EINSTEIN, NEWTON, r, v) - expected
    assert abs(errors).max() < 0.03 * abs(expected).max()


def test_relativity_turns_the_node_of_lageos_as_published():
    """Lense and Thirring's 31 mas a year, and de Sitter's 17.6, for a polar orbit."""
    cat = fp.Catalog.from_elements(12270, 0, 90, 30, 0, mean_anomaly_deg=0)
    method = fp.GaussJackson(steps_per_orbit=150)
    on, off = (
        fp.propagate(cat, ["18.2625d"], forces=forces, method=method).elements.raan_deg[0, 0]
        for forces in (EINSTEIN, NEWTON)
    )
    assert (on - off) * 3.6e6 * 20 == pytest.approx(30.7 + 17.6, rel=0.03)


@pytest.mark.parametrize(("system", "more"), [("zero_tide", -4.2e-9), ("mean_tide", -1.8115e-8)])
def test_one_earth_in_another_tide_system_gives_the_same_orbit(tmp_path, system, more):
    text = (Path(fp.__file__).parent / "data" / "egm2008.gfc").read_text()
    text = text.replace("-4.84165143790815e-04", f"{-4.84165143790815e-04 + more:.14e}")
    (tmp_path / "named.gfc").write_text(text.replace("tide_free", system))
    (tmp_path / "unnamed.gfc").write_text(text.replace("tide_system", "comment"))
    named, unnamed = (replace(BOTH, gravity=tmp_path / f"{x}.gfc") for x in ("named", "unnamed"))
    cat = fp.Catalog.from_elements(7000, 0.01, 50, 30, 0, mean_anomaly_deg=0, frame="gcrf")
    free, same, other = (
        fp.propagate(cat, ["1d"], forces=forces).position_km for forces in (BOTH, named, unnamed)
    )
    assert_allclose(same, free, rtol=0, atol=2e-5)
    assert np.linalg.norm(other - free) > 2e-3
    assert "taken as tide-free" in str(unnamed)


def test_an_orbit_has_the_same_bits_in_any_company():
    cat = fp.Catalog.from_states(np.hstack(some_states()), EPOCHS, "gcrf")
    together, alone = (
        fp.propagate(objects, ["1d"], start="epoch", forces=BOTH) for objects in (cat, cat[7])
    )
    assert (together.position_km[7] == alone.position_km[0]).all()


def test_forces_that_are_off_are_in_no_kernel_and_no_stored_setting():
    table = FrameTable.of_intervals(np.array([80_000]), needs_eop=True, needs_sun_moon=True)
    model = ForceModel.of(fp.Forces.named("full")).for_kernels(table)
    assert (len(model.dated), len(model.undated)) == (3, 0)
    assert not {"tides", "relativity"} & settings_of(BODIES).keys()
    assert pickle.loads(pickle.dumps(BOTH)) == BOTH
    assert str(BOTH) == "EGM2008 4x4+moon+sun+tides+relativity"
