"""How kernels are compiled, and the disk cache that keeps them.

Numba's own cache watches only the file that defines a function, so it would serve stale code after
a change to anything that the function inlines. This one is keyed on every file of the package.
It rests on Numba's private API; where that fails, kernels are compiled afresh, with one warning.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba

# Kernels never allocate, so they run without reference counts. "contract" allows fused
# multiply-adds; the other fast-math flags would break the tests for NaN.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}

_KERNELS = Path(__file__).parents[1]

# Each is called when a kernel is not in the cache, just before it is compiled.
compile_listeners: list[Callable[[], None]] = []
# Names of classes whose code lies outside this package, where the fingerprint cannot see a change.
# A kernel whose signature mentions one is neither loaded from disk nor saved.
uncached_types: set[str] = set()

_warned = threading.Lock()  # taken, for good, by the first warning


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function that is inlined into the kernels that call it."""
    return numba.njit(forceinline=True, **_INTERNAL)(function)


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call."""
    return numba.njit(**_INTERNAL)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    with _cache_is_optional():
        name = f"{function.__module__}.{function.__qualname__}"
        dispatcher._cache = _DiskCache(name, dispatcher._cache)
    return dispatcher


@contextlib.contextmanager
def _cache_is_optional() -> Iterator[None]:
    """Go on without the cache if Numba's private API fails, which it may do in any way."""
    try:
        yield
    except Exception as error:
        if _warned.acquire(blocking=False):
            warnings.warn(
                f"fastprop's kernel cache does not work with Numba {numba.__version__} "
                f"({type(error).__name__}: {error}). Results are the same, but each run compiles "
                "afresh. Upgrade fastprop, or install an earlier Numba.",
                RuntimeWarning,
                stacklevel=1,
            )


def _is_cacheable(signature: Any) -> bool:
    return uncached_types.isdisjoint(re.findall(r"\w+", repr(signature)))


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
    from numba.misc.appdirs import user_cache_dir

    return [_KERNELS / "__pycache__", Path(user_cache_dir("fastprop", False))]


class _DiskCache:
    """One file a signature and processor, put in place by a rename, so processes cannot clash."""

    def __init__(self, name: str, null_cache: Any) -> None:
        self._name, self._null_cache = name, null_cache

    def __getattr__(self, attribute: str) -> Any:
        """Whatever else Numba asks of a cache is answered by its own, which keeps nothing."""
        return getattr(self._null_cache, attribute)

    def load_overload(self, *args: Any, **kwargs: Any) -> Any:
        with _cache_is_optional():
            if (compiled := self._load(*args, **kwargs)) is not None:
                return compiled
        for listener in list(compile_listeners):
            listener()
        return None

    def save_overload(self, *args: Any, **kwargs: Any) -> None:
        with _cache_is_optional():
            self._save(*args, **kwargs)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = repr((_fingerprint(), signature, codegen.magic_tuple()))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core import compiler

        if not _is_cacheable(signature):
            return None
        context.refresh()
        for folder in _folders():
            try:
                stored = (folder / self._file_name(signature, context.codegen())).read_bytes()
            except OSError:
                continue
            checksum, payload = stored[:32], stored[32:]
            if hashlib.sha256(payload).digest() == checksum:
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def _save(self, signature: Any, result: Any) -> None:
        from numba.core import serialize

        if result.library.has_dynamic_globals or not _is_cacheable(signature):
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
