"""`pytest benchmarks` times fastprop. For a smoke test add --benchmark-disable --max-objects 64."""

import functools

import pytest

import fastprop as fp

_synthetic = functools.cache(fp.synthetic_catalog)


def pytest_addoption(parser):
    parser.addoption(
        "--max-objects", type=int, default=300_000, help="cut every benchmark's catalog to this"
    )


@pytest.fixture
def objects(request):
    """`objects(n)` is the synthetic catalog of n, or of as many as --max-objects allows."""
    return lambda n: _synthetic(min(n, request.config.getoption("max_objects")))


@pytest.fixture
def measure(benchmark, request):
    """`measure(function, ...)` times a call, after one that compiles, and returns its result."""
    benchmark.group = request.node.originalname

    def run(function, *args, **kwargs):
        return benchmark.pedantic(function, args, kwargs, rounds=3, warmup_rounds=1)

    return run
