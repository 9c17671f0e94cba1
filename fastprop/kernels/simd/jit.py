"""How kernels are compiled, and the disk cache that keeps them.

Numba's own cache watches only the file that defines a function, so it would serve stale code after
a change to anything that the function inlines. This one is keyed on every file of the package.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import user_cache_dir

# Kernels never allocate, so they run without reference counts. "contract" allows fused
# multiply-adds; the other fast-math flags would break the tests for NaN.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}

_KERNELS = Path(__file__).parents[1]

# Each is called when a kernel is not in the cache, just before it is compiled.
compile_listeners: list[Callable[[], None]] = []


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function that is inlined into the kernels that call it."""
    return numba.njit(forceinline=True, **_INTERNAL)(function)


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call."""
    return numba.njit(**_INTERNAL)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = _DiskCache(f"{function.__module__}.{function.__qualname__}")
    return dispatcher


@functools.cache
def _fingerprint() -> str:
    versions = (sys.version, numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(repr(versions).encode())
    for source in sorted(_KERNELS.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _folders() -> list[Path]:
    """Where compiled kernels may be kept, best first."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "fastprop"]
    return [_KERNELS / "__pycache__", Path(user_cache_dir("fastprop", False))]


class _DiskCache(caching.NullCache):
    """One file a signature and processor, put in place by a rename, so processes cannot clash."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = repr((_fingerprint(), signature, codegen.magic_tuple()))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in _folders():
            try:
                stored = (folder / self._file_name(signature, context.codegen())).read_bytes()
            except OSError:
                continue
            checksum, payload = stored[:32], stored[32:]
            if hashlib.sha256(payload).digest() == checksum:
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        for listener in list(compile_listeners):
            listener()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        name = self._file_name(result.signature.args, result.codegen)
        payload = serialize.dumps(result._reduce())
        for folder in _folders():
            with contextlib.suppress(OSError):  # a read-only folder: try the next, or do without
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    draft = Path(scratch, name)
                    draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                    draft.replace(folder / name)
                return
