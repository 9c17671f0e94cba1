"""How kernels, and the functions that they call, are compiled."""

from collections.abc import Callable
from typing import Any

import numba

from fastprop.kernels.simd import cache, pipeline

# Kernels never allocate, so they run without reference counts. "contract" allows fused
# multiply-adds; the other fast-math flags would break the tests for NaN.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_INTERNAL = {"no_cpython_wrapper": True, "pipeline_class": pipeline.FOR_ROUTINES, **_OPTIONS}


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function that is inlined into the kernels that call it."""
    return pipeline.without_literals(numba.njit(forceinline=True, **_INTERNAL)(function))


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call."""
    return pipeline.without_literals(numba.njit(**_INTERNAL)(function))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, pipeline_class=pipeline.FOR_KERNELS, **_OPTIONS)(function)
    cache.attach(dispatcher, f"{function.__module__}.{function.__qualname__}")
    return dispatcher
