"""Mean elements against integration and closed forms."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from orbits import DAY, MU, RADIUS, catalog, metres, seeded_states, state

import fastprop as fp
from fastprop._forces import smooth_air

MEAN = {"method": "mean-elements"}
YEAR = 365.25 * DAY
AWKWARD = np.array(
    [
        state(600, inclination=0.0),
        state(600, inclination=np.pi),
        state(800, 0.01, inclination=1.107),
        state(700, 0.05, inclination=1.71, anomaly=1.0),
        state(400, 0.7, anomaly=3.0),
        state(35786, inclination=0.01),
    ]
)


def vectors(states):
    """Of the eccentricity, and the pole."""
    r, v = states[:, :3], states[:, 3:]
    momentum = np.cross(r, v)
    e = np.cross(v, momentum) / MU - r / np.linalg.norm(r, axis=1)[:, None]
    return np.hstack([e, momentum / np.linalg.norm(momentum, axis=1)[:, None]])


@pytest.mark.parametrize("sign", [1, -1])
def test_without_forces_it_is_keplers_orbit(sign):
    objects, times = catalog(seeded_states(40, seed=1)), sign * np.array([0, 100, DAY, 30.3 * DAY])
    out = fp.propagate(objects, times, forces="two-body", **MEAN)
    assert metres(out.states, fp.propagate(objects, times, method="kepler").states).max() < 1


def test_states_are_osculating_from_the_start_on():
    objects, times = catalog(np.r_[AWKWARD, seeded_states(30, seed=2)]), np.arange(0, 6000, 500)
    off_m = metres(*(fp.propagate(objects, times, forces="j2", **m).states for m in (MEAN, {})))
    assert off_m[:, 0].max() < 0.01
    assert off_m.max() < 300  # the short-period terms are 10 km


@pytest.mark.parametrize(
    "changes",
    [{"degree": 9, "order": 0}, {"moon": True, "sun": True}, {"srp": True}],
    ids=["zonals", "bodies", "radiation"],
)
def test_each_force_changes_the_orbit_as_in_an_integration(changes):
    objects = fp.Catalog.from_states(AWKWARD, "2024-01-01", srp_m2_kg=0.5)
    forces = fp.Forces.named("j2", **changes)
    mean, true, without = (
        vectors(fp.propagate(objects, [60 * DAY], **options).states[:, 0])
        for options in ({"forces": forces, **MEAN}, {"forces": forces}, {"forces": "j2"})
    )
    effect = np.linalg.norm(true - without, axis=1)
    assert effect.max() > 2e-3
    assert (np.linalg.norm(mean - true, axis=1) < 0.1 * effect + 1.5e-4).all()


def test_a_circle_decays_as_in_the_closed_form_for_exponential_air():
    scale_km, density, ballistic, top_km = 50.0, 4e-12, 0.01, 420.0
    air = fp.DensityTable([400], [density], [scale_km])
    forces = fp.Forces(degree=0, density=air)
    out = fp.propagate(
        catalog(state(top_km), ballistic_m2_kg=ballistic), [9 * YEAR], forces=forces, **MEAN
    )
    km = np.linspace(100, top_km, 4000)  # da/dt = -B rho sqrt(mu a)
    sinking = (
        1e3 * ballistic * density * np.exp((400 - km) / scale_km) * np.sqrt(MU * (RADIUS + km))
    )
    assert out.status[0] == fp.Status.REENTERED
    assert out.end_s[0] == pytest.approx(np.trapezoid(1 / sinking, km), rel=0.003)


@pytest.mark.parametrize("weather", [None, fp.SpaceWeather.constant(f107=170, ap=20)])
def test_lifetimes_are_those_of_gauss_jackson(weather):
    tilts = (0.0, 0.9, 1.107, 1.70)
    starts = [state(350 + 25 * k, 0.002 * k, inclination=tilts[k % 4], node=k) for k in range(8)]
    objects = fp.Catalog.from_states(
        starts, "2024-01-01", ballistic_m2_kg=0.03 * 2.0 ** np.arange(8)
    )
    air = {"density": fp.MSIS(weather)} if weather else {}
    forces = fp.Forces(rotating_atmosphere=True, **air)
    mean, true = (fp.propagate(objects, [0.5 * YEAR], forces=forces, **m).end_s for m in (MEAN, {}))
    assert (np.percentile(abs(mean / true - 1), [50, 100]) < [0.02, 0.06]).all()


def test_states_are_the_same_bits_in_any_company_and_at_any_times():
    ballistic = 10 ** np.random.default_rng(3).uniform(-3, 0, 40)
    epochs = np.datetime64("2024-01-01") + np.arange(40) * np.timedelta64(31, "h")
    objects = fp.Catalog.from_states(seeded_states(40, seed=3), epochs, ballistic_m2_kg=ballistic)
    run = {"start": "epoch", "forces": fp.Forces.named("full", degree=4, order=0), **MEAN}
    times = np.arange(0, 200 * DAY, 0.37 * DAY)
    together = fp.propagate(objects, times, **run)
    assert 0 < np.count_nonzero(together.status) < 30
    for row in range(len(objects)):
        alone = fp.propagate(objects[row], times[::-50], **run)
        assert_array_equal(alone.states[0], together.states[row, ::-50])
        assert_array_equal(alone.end_s[0], together.end_s[row])


def test_an_orbit_that_cannot_be_averaged_ends_with_that_status():
    objects = catalog(np.array([state(500, 0.96), state(500, 1.2), state(900)]))
    out = fp.propagate(objects, [DAY], forces="j2", **MEAN)
    assert out.status.tolist() == [fp.Status.NOT_CONVERGED] * 2 + [fp.Status.OK]


def test_what_is_left_out_is_named():
    forces = fp.Forces.named("full", tides=True, relativity=True)
    with pytest.warns(fp.InputWarning, match="tesseral.*above degree 9.*tides.*relativity"):
        out = fp.propagate(fp.example_catalog(), ["1y"], forces=forces, **MEAN)
    assert "mean-elements, EGM2008 9x0+drag+moon+sun+srp" in out.summary()


@pytest.mark.parametrize("call", [fp.screen, fp.fit, fp.eclipses, fp.fit_element_sets])
def test_whatever_needs_the_place_along_the_orbit_refuses_it(call):
    with pytest.raises(fp.InputError, match="loses the place along the orbit"):
        call(fp.example_catalog(), "1d", **MEAN)


def test_a_burn_is_flown():
    start = fp.Catalog.from_states(state(400), "2024-01-01", ids=7, ballistic_m2_kg=0.1)
    boosted = start.with_manoeuvres(fp.Manoeuvre(7, "2024-01-05", (0, 20, 0)))
    mean, true = (fp.propagate(boosted, [YEAR], **m).end_s[0] for m in (MEAN, {}))
    assert mean == pytest.approx(true, rel=0.03)
    assert mean > 1.3 * fp.propagate(start, [YEAR], **MEAN).end_s[0]


def test_the_table_of_the_air_is_kept_on_disk_and_made_again_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTPROP_CACHE_DIR", str(tmp_path))
    table = smooth_air._table.__wrapped__
    row = mock.Mock(return_value=np.arange(smooth_air.air.COLUMNS, dtype=float))
    monkeypatch.setattr(smooth_air, "_row", row)
    made = table("2.1")
    assert_array_equal(table("2.1"), made)
    assert row.call_count == len(made)
    (path,) = (tmp_path / "air").iterdir()
    path.write_bytes(path.read_bytes()[:-900])
    assert_array_equal(table("2.1"), made)
    assert row.call_count == 2 * len(made)
