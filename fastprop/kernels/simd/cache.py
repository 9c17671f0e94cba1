"""The disk cache of compiled kernels.

Numba's own cache watches only the file that defines a function, so it would serve stale code after
a change to anything that the function inlines. This one is keyed on every file of the package,
as it was at import. Once a file has changed, old and new code may be mixed, and nothing is kept.
It rests on Numba's private API; where that fails, kernels are compiled afresh, with one warning.
"""

import contextlib
import functools
import gc
import hashlib
import os
import pickle
import re
import secrets
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba

from fastprop.kernels.simd import sources

_MOST_BYTES = 50_000_000  # in a folder; all kernels for one version and processor take under 5 MB
_WAIT_S = 60.0  # for another process that is compiling the same kernel
_KERNELS = Path(__file__).parents[1]

# Each is called when a kernel is not in the cache, just before it is compiled.
compile_listeners: list[Callable[[], None]] = []
# Names of classes whose code lies outside this package, where the fingerprint cannot see a change.
# A kernel whose signature mentions one is neither loaded from disk nor saved.
uncached_types: set[str] = set()

_warned = threading.Lock()  # taken, for good, by the first warning


def attach(dispatcher: Any, name: str) -> None:
    """Give one of Numba's dispatchers this cache."""
    with _cache_is_optional():
        cache, compile_for = _DiskCache(name, dispatcher._cache), dispatcher.compile

        def compile_or_load(signature: Any) -> Any:
            with numba.core.compiler_lock.global_compiler_lock, cache.until_compiled:
                return compile_for(signature)

        dispatcher._cache, dispatcher.compile = cache, compile_or_load


def is_cold() -> bool:
    """Whether kernels can be kept, and none is yet for this version of the code."""
    with contextlib.suppress(Exception):  # as for any use of the cache
        kept = any(any(folder.glob(f"*-{_fingerprint()[:8]}-*.kernel")) for folder in _folders())
        return not kept and writable_folder() is not None
    return False


def writable_folder() -> Path | None:
    """Where new kernels go."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with _draft_in(folder) as draft:  # on Windows, `os.access` calls every folder writable
                draft.touch(exist_ok=False)
            return folder
    return None


@contextlib.contextmanager
def _draft_in(folder: Path) -> Iterator[Path]:
    """A fresh name. On Windows, `tempfile` tries names without end in a read-only folder."""
    draft = folder / f"{secrets.token_hex(8)}.partial"
    try:
        yield draft
    finally:
        _remove(draft)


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
    is_ours = uncached_types.isdisjoint(re.findall(r"\w+", repr(signature)))
    return is_ours and sources.are_unchanged()


@functools.cache
def _fingerprint() -> str:
    versions = (sys.version, numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK)
    return hashlib.sha256(repr((versions, sources.DIGEST)).encode()).hexdigest()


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
        self.until_compiled = contextlib.ExitStack()

    def __getattr__(self, attribute: str) -> Any:
        """Whatever else Numba asks of a cache is answered by its own, which keeps nothing."""
        return getattr(self._null_cache, attribute)

    def load_overload(self, *args: Any, **kwargs: Any) -> Any:
        with _cache_is_optional():
            if (compiled := self._load(*args, **kwargs)) is not None:
                return compiled
        for listener in list(compile_listeners):
            listener()
        if gc.isenabled():  # compiling makes millions of objects, and next to no garbage
            gc.disable()
            self.until_compiled.callback(gc.enable)
        with _cache_is_optional():
            self._take_turn(*args, **kwargs)
            return self._load(*args, **kwargs)
        return None

    def _take_turn(self, signature: Any, context: Any) -> None:
        """Wait for any other process that is compiling this kernel, and have the next one wait."""
        import filelock

        if _is_cacheable(signature) and (folder := writable_folder()):
            path = (folder / self._file_name(signature, context.codegen())).with_suffix(".lock")
            with contextlib.suppress(OSError, NotImplementedError):  # it only spares work
                self.until_compiled.enter_context(filelock.FileLock(path, timeout=_WAIT_S))
                self.until_compiled.callback(_remove, path)

    def save_overload(self, *args: Any, **kwargs: Any) -> None:
        with _cache_is_optional():
            self._save(*args, **kwargs)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """Short and of plain characters, as Windows requires."""
        key = repr((_fingerprint(), self._name, signature, codegen.magic_tuple()))
        digest = hashlib.sha256(key.encode()).hexdigest()[:24]
        label = re.sub(r"[^A-Za-z0-9_]", "", self._name.rpartition(".")[2])[:32]
        return f"{label}-{_fingerprint()[:8]}-{digest}.kernel"

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core import compiler

        if not _is_cacheable(signature):
            return None
        # Numba's own cache refreshes the context here, which takes half a second. That is for code
        # which calls its runtime, and kernels do not.
        for folder in _folders():
            path = folder / self._file_name(signature, context.codegen())
            try:
                stored = path.read_bytes()
            except OSError:
                continue
            checksum, payload = stored[:32], stored[32:]
            if hashlib.sha256(payload).digest() == checksum:
                with contextlib.suppress(OSError):
                    os.utime(path)  # so that it is not among the first to go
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
                with _draft_in(folder) as draft:
                    draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                    draft.replace(folder / name)
                _prune(folder)
                return


def _prune(folder: Path) -> None:
    """Remove the kernels that were used longest ago, until the rest are within the limit."""
    files = []
    for path in folder.glob("*.kernel"):
        with contextlib.suppress(OSError):  # another process has removed it
            files.append((path.stat(), path))
    total = 0
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        total += status.st_size
        if total > _MOST_BYTES:
            _remove(path)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
