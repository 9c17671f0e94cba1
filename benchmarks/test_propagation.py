"""Whole runs: integrator by force model, the grid, threads, the catalog's size, and screening."""

import numpy as np
import pytest

import fastprop as fp

DAY_S = 86400.0
INTEGRATORS = ["gauss-jackson", "rk45", "rk4"]


def assert_flown(result):
    """A run that ends its objects early would look fast."""
    assert np.mean(result.status == fp.Status.OK) > 0.95


@pytest.mark.parametrize("forces", ["two-body", "j2", "j2+drag", "full"])
@pytest.mark.parametrize("method", INTEGRATORS)
def test_integrator_and_forces(measure, objects, method, forces):
    options = {"method": method, "forces": forces, "threads": 1}
    assert_flown(measure(fp.propagate, objects(512), [DAY_S], **options))


@pytest.mark.parametrize("method", [*INTEGRATORS, "kepler", "sgp4"])
def test_grid_held(measure, objects, method):
    options = {"method": method, "forces": "j2", "threads": 1}
    assert_flown(measure(fp.propagate_grid, objects(256), fp.LobattoGrid(DAY_S), **options))


@pytest.mark.parametrize("segments_per_orbit", [4, 8, 16, 32])
def test_grid_streamed(measure, objects, segments_per_orbit):
    catalog, grid = objects(512), fp.LobattoGrid(14 * DAY_S, segments_per_orbit)

    def stream():
        return sum(len(block) for block in fp.iter_grid(catalog, grid, forces="j2", threads=1))

    assert measure(stream) == len(catalog)


@pytest.mark.parametrize("threads", [1, 2, 4, 8])
def test_threads(measure, objects, threads):
    assert_flown(measure(fp.propagate, objects(4096), [14 * DAY_S], threads=threads))


@pytest.mark.parametrize("n", [1, 10, 100, 1000, 10_000, 100_000, 300_000])
def test_objects(measure, objects, n):
    catalog = objects(n)
    if len(catalog) < n:
        pytest.skip("more than --max-objects")
    assert_flown(measure(fp.propagate, catalog, [DAY_S]))


@pytest.mark.parametrize("method", ["sgp4", "gauss-jackson"])
@pytest.mark.parametrize("n", [3000, 30_000])
def test_screening(measure, objects, n, method):
    assert_flown(measure(fp.screen, objects(n), 6 * 3600, method=method))


@pytest.mark.parametrize("forces", ["j2", "j2+drag", "full"])
@pytest.mark.parametrize("call", ["propagate", "state_transition_matrix"])
def test_transition_matrix(measure, objects, call, forces):
    """The matrix is to cost at most 8 propagations."""
    result = measure(getattr(fp, call), objects(512), [7 * DAY_S], forces=forces, threads=1)
    assert np.isfinite(getattr(result, "states", result)).mean() > 0.95
