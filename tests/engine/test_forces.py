"""Each force alone, at chosen points, against a closed form or an outside implementation."""

import re

import astropy.units as u
import erfa
import numpy as np
import pymsis
import pytest
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from numpy.testing import assert_allclose
from orbits import DAY, MU, RADIUS, START, acceleration, catalog, density, metres, state
from scipy.special import sph_legendre_p_all

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import columns_of
from fastprop._forces.total import ForceModel
from fastprop._frames import slow_table
from fastprop.kernels import pack
from fastprop.kernels.forces import total
from fastprop.kernels.simd.jit import kernel
from fastprop.kernels.simd.lanes import WIDTH
from fastprop.kernels.simd.memory import aligned_zeros, load, load3, store

NOW = np.array([time.parse_instant("2024-11-01T02:34:56")])
WHEN = Time("2024-11-01T02:34:56")
AU_KM = 149_597_870.7
POINTS = np.array(
    [
        [0, 0, 6700],
        [0, 0, -6700],
        [1e-6, 0, 6900],
        [6600, 0, 0],
        [-3000, 4000, 5000],
        [3e4, -2e4, 9e3],
    ]
)


@kernel
def evaluate(rows, model):
    r, v, zero = load3(rows, pack.POSITION), load3(rows, pack.VELOCITY), load(rows, pack.ORIGIN)
    store(rows, pack.ACCELERATION, total.acceleration(zero, r, v, zero, model, rows))


def pull(settings, r, v=(0, 0, 0), ballistic=0.0, radiation=0.0):
    """The acceleration at NOW in GCRF, with next to no central gravity unless `settings` has it."""
    frame_table = slow_table.FrameTable.of_intervals(
        slow_table.intervals_at(NOW), needs_eop=True, needs_sun_moon=True
    )
    objects = fp.Catalog.from_states(
        [7000, 0, 0, 0, 7, 0], ballistic_m2_kg=ballistic, srp_m2_kg=radiation
    )
    forces = ForceModel.of(fp.Forces(**{"degree": 0, "mu_km3_s2": 1e-3, **settings}))
    model, parameters = forces.for_kernels(frame_table), forces.parameters(columns_of(objects))
    model = model._replace(earth=model.earth._replace(mu=model.earth.mu * ("degree" in settings)))
    rows, result = aligned_zeros(pack.ROWS), []
    rows[pack.PARAMETERS : pack.PARAMETERS + pack.MAX_PARAMETERS] = parameters.T
    rows[pack.FRAME_INTERVAL] = -1
    rows[pack.CLOCK : pack.CLOCK + 2] = frame_table.clocks(NOW).T
    rows[pack.AXES : pack.AXES + 9] = np.eye(3).reshape(9, 1)
    states = np.hstack([r, np.broadcast_to(v, np.shape(r))])
    for first in range(0, len(states), WIDTH):
        rows[pack.POSITION : pack.POSITION + 6] = np.resize(states[first:], (WIDTH, 6)).T
        evaluate(rows, model)
        result.append(rows[pack.ACCELERATION : pack.ACCELERATION + 3].T.copy())
    return np.concatenate(result)[: len(states)]


def body_km(name):
    earth = get_body_barycentric("earth", WHEN, "builtin")
    return (get_body_barycentric(name, WHEN, "builtin") - earth).xyz.to_value(u.km)


def density_felt(heights_km, **settings):
    r = np.outer(RADIUS + heights_km, [1, 0, 0])
    return pull(settings, r, [0, 0, 1], ballistic=1.0)[:, 2] / -500


def test_j2_is_the_models_formula():
    expected = [acceleration(r, np.zeros(3)) for r in POINTS]
    assert_allclose(pull({"degree": 2, "mu_km3_s2": MU}, POINTS), expected, rtol=2e-15, atol=1e-24)


def test_density_is_the_tables_at_and_beside_every_band_edge():
    edges = np.array(fp.DensityTable.standard().altitude_km)
    beside = np.add.outer(edges, [-2, -1e-9, 1e-9, 2]).ravel()
    heights = np.random.default_rng(0).permutation(np.r_[beside, np.linspace(1.3, 40_000, 500)])
    assert_allclose(density_felt(heights), density(heights), rtol=1e-11)
    # On an edge, the rounding of the radius picks the band. The two agree to the table's digits.
    on_edge = density_felt(edges)
    assert np.all(np.minimum(*(abs(on_edge / density(edges + d) - 1) for d in (0, -1e-12))) < 1e-11)


def test_the_standard_table_is_the_models(data):
    cells = re.findall(
        r"(?<=\|) (\d+) \| ([\d.e-]+) \| ([\d.]+) \|",
        (data.parent / "MODEL.md").read_text().split("## Period")[0],
    )
    table = fp.DensityTable.standard()
    assert sorted(tuple(map(float, row)) for row in cells) == [
        *zip(*vars(table).values(), strict=True)
    ]


def test_the_users_table_is_interpolated_in_the_logarithm():
    heights, table = np.linspace(123.4, 777.7, 50), [[123.4, 201.5, 777.7], [1e-8, 3e-10, 2e-14]]
    expected = np.exp(np.interp(heights, table[0], np.log(table[1])))
    assert_allclose(density_felt(heights, density=fp.DensityTable(*table)), expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([100, 100], [2, 1]), r"altitude_km\[1\] is 100"),
        (([100, 200], [2, 0]), r"density_kg_m3\[1\] is 0"),
        (([100, 200], [1, 2]), "densities that fall"),
        (([100, 200], [2, 1], [5]), r"scale_height_km has shape \(1,\)"),
        (([100], [2]), "two altitudes or more"),
    ],
)
def test_a_bad_table_is_named(columns, message):
    with pytest.raises(fp.InputError, match=message):
        fp.DensityTable(*columns)


def test_a_table_whose_bands_do_not_meet_draws_a_warning():
    with pytest.warns(fp.InputWarning, match="jumps by a factor of 0.1 at 400 km"):
        fp.DensityTable([0, 400], [1e-11, 1e-12], [1e9, 60])


def test_the_msis_table_follows_solar_activity_and_lies_within_msis():
    quiet, active = (fp.DensityTable.from_msis(f107, 10) for f107 in (70, 220))
    assert density(400, active) > 8 * density(400, quiet)
    noon_and_night = pymsis.calculate(
        np.datetime64("2022-03-21T12:00"), [30, 240], 0, 400, 220, 220, [[10] * 7]
    )
    assert noon_and_night[..., 0].min() < density(400, active) < noon_and_night[..., 0].max()


def test_drag_in_a_turning_atmosphere_above_the_ellipsoid():
    latitudes, v = np.radians([-90, -45, 0, 20, 63, 90]), np.array([1.0, -7, 2])
    r = erfa.gd2gce(RADIUS, 1 / 298.257223563, 1.0, latitudes, 333.0)
    wind = v - np.cross([0, 0, 7.292115e-5], r)
    expected = -500 * 0.02 * density(333.0) * np.linalg.norm(wind, axis=1)[:, None] * wind
    assert_allclose(
        pull({"rotating_atmosphere": True, "ellipsoid": True}, r, v, 0.02), expected, rtol=5e-6
    )


def potential(r, field, degree, order):
    """Of degree 2 and up, in ITRF, from scipy's Legendre functions."""
    n, m = np.mgrid[: degree + 1, : order + 1]
    distance, longitude = np.linalg.norm(r), np.arctan2(r[1], r[0])
    legendre = sph_legendre_p_all(degree, order, np.arctan2(np.hypot(*r[:2]), r[2]))[
        0, :, : order + 1
    ]
    legendre = legendre * (-1.0) ** m * np.sqrt(4 * np.pi * (2 - (m == 0)))
    waves = field._c[n, m] * np.cos(m * longitude) + field._s[n, m] * np.sin(m * longitude)
    return field.mu_km3_s2 / distance * np.sum((field.radius_km / distance) ** n * legendre * waves)


@pytest.mark.parametrize(("degree", "order"), [(2, 2), (3, 0), (8, 3), (20, 20), (70, 70)])
def test_harmonics_are_the_gradient_of_their_potential_at_the_poles_too(degree, order):
    field = fp.GravityField.egm2008()
    basis = fp.Catalog.from_states(np.c_[7000 * np.eye(3), np.eye(3)], str(WHEN), "gcrf")
    to_itrf = fp.propagate(basis, [0], frame="itrf", method="kepler").position_km[:, 0].T / 7000
    stencil = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}
    expected = [
        [
            sum(w * potential(r + k * axis, field, degree, order) for k, w in stencil.items())
            for axis in np.eye(3)
        ]
        for r in POINTS
    ]
    r = POINTS @ to_itrf
    central = -field.mu_km3_s2 * r / np.linalg.norm(r, axis=1)[:, None] ** 3
    felt = pull({"degree": degree, "order": order, "mu_km3_s2": None}, r) - central
    assert_allclose(felt @ to_itrf.T, expected, rtol=0, atol=2e-15)


def test_egm2008_has_its_published_constants():
    field = fp.GravityField.egm2008()
    assert (field.mu_km3_s2, field.radius_km, field.degree) == (398600.4415, 6378.1363, 70)
    assert -np.sqrt(5) * field._c[2, 0] == pytest.approx(1.08262617e-3, rel=1e-8)


@pytest.mark.parametrize(("name", "mu"), [("moon", 4902.8), ("sun", 1.3271244e11)])
def test_a_third_body_pulls_from_where_astropy_has_it(name, mu):
    body = body_km(name)
    gap = body - POINTS
    expected = mu * (
        gap / np.linalg.norm(gap, axis=1)[:, None] ** 3 - body / np.linalg.norm(body) ** 3
    )
    error = np.linalg.norm(pull({name: True}, POINTS) - expected, axis=1)
    assert np.all(error < 1e-5 * np.linalg.norm(expected, axis=1))


def in_view(r, sun):
    """The share of rays to the Sun's disc that clear the Earth."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, 400)] * 2)
    across = np.linalg.svd([sun - r])[2][1:]
    rays = sun - r + 695_700 * np.c_[x[x * x + y * y < 1], y[x * x + y * y < 1]] @ across
    rays /= np.linalg.norm(rays, axis=1)[:, None]
    return np.mean((rays @ r > 0) | (r @ r - (rays @ r) ** 2 > RADIUS**2))


@pytest.mark.parametrize("behind_km", [-7000, 3000, 42_000, 1.6e6])
def test_radiation_pressure_fades_across_the_shadows_edge(behind_km):
    sun = body_km("sun")
    away, side = -sun / np.linalg.norm(sun), np.linalg.svd([sun])[2][1]
    offsets = np.r_[0, 500, RADIUS + np.linspace(-1.3, 1.3, 12) * abs(behind_km) * 0.0047]
    r = behind_km * away + np.outer(offsets, side)
    r = r[np.linalg.norm(r, axis=1) > RADIUS]
    shares = np.array([in_view(point, sun) for point in r])
    assert behind_km < 0 or np.count_nonzero((shares > 0.02) & (shares < 0.98)) >= 4
    full = 4.56e-9 * 0.03 * AU_KM**2 * (r - sun) / np.linalg.norm(r - sun, axis=1)[:, None] ** 3
    felt = pull({"srp": True}, r, radiation=0.03)
    assert_allclose(felt, shares[:, None] * full, rtol=0, atol=1.5e-3 * np.linalg.norm(full[0]))


@pytest.mark.parametrize("method", [fp.RK45(1e-14), fp.RK4(step_s=1)])
def test_every_integrator_flies_the_full_model_alike(method):
    objects = catalog([state(450), state(600, 0.7), state(35786, 0, 0.3)], area_m2=5, mass_kg=100)
    one, other = (
        fp.propagate(objects, [DAY], forces="full", method=m) for m in (method, "gauss-jackson")
    )
    assert metres(one.states, other.states).max() < 0.1


def assert_halving_moves_little(objects):
    def fly(method, **changes):
        model = fp.Forces.named("full", **changes)
        return fp.propagate(objects, [14 * DAY], start=START, method=method, forces=model).states

    plain = fly(fp.GaussJackson())
    halved = fly(fp.GaussJackson(2 * fp.GaussJackson().steps_per_orbit))
    ratio = metres(plain, halved) / (
        1 + 1e-3 * metres(plain, fly("gauss-jackson", srp=False, drag=False))
    )
    assert np.nanpercentile(ratio, 99) < 1


def test_halving_the_step_moves_a_full_flight_little():
    assert_halving_moves_little(fp.synthetic_catalog(48, seed=5).with_properties(srp_m2_kg=0.05))


def test_halving_the_step_moves_a_sample_of_the_catalog_little(data):
    objects = fp.load(data / "catalogs" / "celestrak_2024-11-01.csv")[::130]
    assert_halving_moves_little(
        objects.with_properties(srp_m2_kg=0.01 + objects.ballistic_m2_kg / 2)
    )


def test_the_summary_counts_objects_without_a_radiation_coefficient():
    objects = catalog(state(500)) + catalog(state(500), srp_m2_kg=0.01)
    assert (
        "no srp   1 with no radiation coefficient"
        in fp.propagate(objects, [1], forces="full").summary()
    )
