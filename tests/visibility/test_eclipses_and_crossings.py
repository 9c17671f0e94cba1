import by_brute_force as brute
import erfa
import numpy as np
import pytest
from by_brute_force import START, assert_same_spans, positions

import fastprop as fp
from fastprop.kernels.forces.srp import shadow_function
from fastprop.kernels.simd.jit import kernel
from fastprop.kernels.simd.lanes import lane_of
from fastprop.kernels.simd.memory import like, load_wide
from fastprop.kernels.visibility.sky import vector_in

SITE = fp.Station("Munich", 48, 11, 600)


def test_eclipses_are_those_of_brute_force():
    # Planes near the terminator's, of which some graze the shadow.
    grazing = fp.Catalog.from_elements(
        7400, 0.001, 90, np.linspace(279, 281, 9), 0, mean_anomaly_deg=0, epoch=START, frame="gcrf"
    )
    times_s = np.arange(0, 26 * 3600 + 1, 4.0)
    sun, partial = brute.sun_km(times_s, "gcrf"), 0
    for catalog in (brute.awkward_orbits(1), grazing):
        found = fp.eclipses(catalog, "26h")
        assert (np.diff(found.penumbra_entry_s) >= 0).all()
        assert found.cut_at_end.tolist() == (found.penumbra_exit_s == 26 * 3600).tolist()
        some, whole = brute.shadows(positions(catalog, times_s, "gcrf"), sun)
        for id in catalog.ids:
            own = found[found.id == id]
            assert_same_spans(some[id], times_s, own.penumbra_entry_s, own.penumbra_exit_s)
            own = own[np.isfinite(own.umbra_entry_s)]
            assert_same_spans(whole[id], times_s, own.umbra_entry_s, own.umbra_exit_s)
            assert (own.penumbra_entry_s <= own.umbra_entry_s).all()
            assert (own.umbra_exit_s <= own.penumbra_exit_s).all()
        partial += np.isnan(found.umbra_entry_s).sum()
    assert partial > 3


@kernel
def light_on(r, sun, lanes):
    zero = like(0.0, load_wide(lanes, 0))
    place = vector_in(r, 0, zero)
    return lane_of(shadow_function(place, place, place, zero, vector_in(sun, 0, zero), 6378.137), 0)


def test_the_shadow_is_that_of_radiation_pressure():
    iss = fp.example_catalog()[0]
    found = fp.eclipses(iss, "4h", start=START)[1]
    edges_s = np.r_[
        found.penumbra_entry_s, found.umbra_entry_s, found.umbra_exit_s, found.penumbra_exit_s
    ]
    times_s = np.add.outer(edges_s, [-0.005, 0.005]).ravel()
    pairs = zip(positions(iss, times_s, "gcrf")[0], brute.sun_km(times_s, "gcrf"), strict=True)
    light = np.array([light_on(r.copy(), sun.copy(), np.zeros(16)) for r, sun in pairs])
    assert light[[0, 3, 4, 7]].tolist() == [1, 0, 0, 1]
    assert ((light[[1, 2, 5, 6]] > 0) & (light[[1, 2, 5, 6]] < 1)).all()


def place_in_gcrf(times_s):
    place = brute.frame_of(SITE)[0]
    states = np.tile(np.r_[place * 2, 0, 0, 0], (len(times_s), 1))  # twice, to be above the air
    epochs = np.datetime64(START[:-1]) + (1e9 * times_s).astype("timedelta64[ns]")
    fixed = fp.Catalog.from_states(states, epochs, "itrf")
    return positions(fixed, [0], "gcrf", start="epoch", method="kepler")[:, 0] / 2


@pytest.mark.parametrize(("span_s", "step_s", "radius_deg"), [(300, 0.5, 35), (100_000, 20, 20)])
def test_crossings_are_those_of_brute_force(span_s, step_s, radius_deg):
    catalog = fp.synthetic_catalog(1000 if span_s == 300 else 40)
    times_s, centre = np.arange(0, span_s + step_s, step_s), erfa.s2c(*np.radians([50, 70]))
    field = {"ra_deg": 50, "dec_deg": 70, "radius_deg": radius_deg}
    found = fp.crossings(catalog, SITE, span_s, start=START, **field)
    flown = positions(catalog, times_s, "gcrf")
    apart = np.degrees(erfa.sepp(flown - place_in_gcrf(times_s), centre))
    sun = brute.sun_km(times_s, "gcrf")
    assert len(found) > 3
    for i, id in enumerate(catalog.ids):
        own = found[found.id == id]
        assert_same_spans(apart[i] < radius_deg, times_s, own.entry_s, own.exit_s)
        for k in range(len(own)):
            within = (times_s >= own.entry_s[k]) & (times_s <= own.exit_s[k])
            assert apart[i, within].min(initial=90) > own.separation_deg[k] - 2e-4
            lit = ~brute.shadows(flown[i, within], sun[within])[1]
            assert own.sunlit[k] == lit.any() or step_s > 1


@pytest.mark.parametrize("row", range(5))
def test_an_object_is_found_in_a_field_of_arcseconds_that_is_aimed_at_it(row):
    one, times_s = fp.example_catalog()[row], np.array([99.95, 100, 100.05])
    sight = positions(one, times_s, "gcrf")[0] - place_in_gcrf(times_s)
    ra_deg, dec_deg = np.degrees(erfa.c2s(sight[1]))
    field = {"ra_deg": ra_deg, "dec_deg": dec_deg, "radius_deg": 2 / 3600}
    site = fp.Station("anywhere", 48, 11, 600, min_elevation_deg=-90)
    found = fp.crossings(one, site, 300, start=START, **field)
    assert found.closest_s == pytest.approx([100], abs=0.01)
    assert found.separation_deg < 0.1 / 3600
    rate_deg_s = np.degrees(erfa.sepp(sight[0], sight[2])) / 0.1
    assert found.rate_deg_s == pytest.approx([rate_deg_s], rel=1e-3)
    assert found.exit_s - found.entry_s == pytest.approx([4 / 3600 / rate_deg_s], rel=0.02)
    assert found.range_km == pytest.approx([np.linalg.norm(sight[1])], abs=0.05)


def test_a_field_below_the_horizon_is_pointed_out():
    with pytest.warns(fp.InputWarning, match="which Munich cannot see"):
        found = fp.crossings(
            fp.synthetic_catalog(300), SITE, 600, ra_deg=0, dec_deg=-80, radius_deg=9
        )
    assert f"{len(found)} below the horizon" in found.summary()
