"""Each kernel on one thread: bare, or through the public call that does least besides."""

import numba
import numpy as np
import pytest

import fastprop as fp
from fastprop.kernels.simd import vector_math
from fastprop.kernels.simd.memory import aligned_zeros, load, store

DAY_S = 86400.0
MINUTES_S = np.arange(0, DAY_S, 60.0)


def assert_mostly_finite(result):
    assert np.isfinite(result.states).mean() > 0.95


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (vector_math.rsqrt, lambda x: x**-0.5),
        (vector_math.exp2, np.exp2),
        (numba.njit(lambda x: vector_math.sincos(x)[0]), np.sin),
    ],
    ids=["rsqrt", "exp2", "sincos"],
)
def test_vector_math(measure, function, expected):
    @numba.njit(fastmath={"contract"})
    def sweep(values, results):
        for _ in range(1000):
            for row in range(len(values)):
                store(results, row, function(load(values, row)))

    values, results = aligned_zeros(64), aligned_zeros(64)
    values[:] = np.random.default_rng(0).uniform(0.1, 3, values.shape)
    measure(sweep, values, results)
    np.testing.assert_allclose(results, expected(values), rtol=1e-12)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"drag": True},
        {"drag": True, "rotating_atmosphere": True, "ellipsoid": True},
        {"moon": True},
        {"sun": True},
        {"srp": True},
        {"degree": 4},
        {"degree": 20},
        {"degree": 70},
    ],
    ids=lambda changes: ",".join(f"{name}={value}" for name, value in changes.items()) or "j2",
)
def test_force(measure, benchmark, objects, changes):
    catalog, forces = objects(512).with_properties(srp_m2_kg=0.02), fp.Forces.named("j2", **changes)
    result = measure(fp.propagate, catalog, [DAY_S], forces=forces, threads=1)
    benchmark.extra_info["force_calls"] = int(result.force_calls.sum())
    assert_mostly_finite(result)


@pytest.mark.parametrize("method", ["gauss-jackson", "rk45", "rk4"])
def test_start_up(measure, objects, method):
    assert_mostly_finite(measure(fp.propagate, objects(8192), [1.0], method=method, threads=1))


@pytest.mark.parametrize("method", ["gauss-jackson", "rk45", "rk4", "kepler"])
def test_dense_output(measure, objects, method):
    options = {"method": method, "forces": "two-body", "frame": "inertial", "threads": 1}
    assert_mostly_finite(measure(fp.propagate, objects(256), MINUTES_S, **options))


@pytest.mark.parametrize("deep", [False, True], ids=["near-earth", "deep-space"])
def test_sgp4(measure, objects, deep):
    catalog = objects(4096)
    catalog = catalog[(catalog.period_s > 225 * 60) == deep][:256]
    assert_mostly_finite(measure(fp.propagate, catalog, MINUTES_S, method="sgp4", threads=1))


@pytest.mark.parametrize("frame", ["inertial", "teme", "gcrf", "itrf"])
def test_frame(measure, objects, frame):
    assert_mostly_finite(measure(fp.propagate, objects(256), MINUTES_S, frame=frame, threads=1))


def test_making_an_ephemeris(measure, objects):
    assert_mostly_finite(measure(fp.ephemeris, objects(256), DAY_S, threads=1).at([DAY_S]))


def test_reading_an_ephemeris(measure, objects):
    assert_mostly_finite(measure(fp.ephemeris(objects(256), DAY_S).at, MINUTES_S, threads=1))


def test_fit(measure, objects):
    assert measure(fp.fit, objects(256), threads=1).fit_converged.mean() > 0.8
