"""The threads of one call, its progress, and its answer to Ctrl-C."""

import functools
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent import futures
from contextlib import ExitStack
from typing import Any, Self, TypeVar

import numpy as np

from fastprop._base import cgroups, checks
from fastprop._base.checks import Floats
from fastprop.kernels.simd.cache import compile_listeners

Progress = bool | Callable[[float], object]
Result = TypeVar("Result")

FEW_OBJECTS = 1000  # one state or one step for each of so many is brief
# Set by the first call that ends well. Till then any task may have kernels to load or to compile.
_warm = threading.Event()


def thread_count(threads: Any) -> int:
    """The threads asked for; by default one for each core that this process may use."""
    if threads is not None:
        return checks.whole(threads, "threads", 1, 4096)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_limit(cgroups.ROOT, int(time.monotonic()))))


@functools.lru_cache(maxsize=1)
def _cpu_limit(root: object, second: int) -> float:
    """Read once a second, since reading it takes longer than a short propagation."""
    return cgroups.cpu_limit()


class WorkerPool:
    """Runs tasks on threads of its own, which leaves the caller's free to take an interrupt.

    Kernels watch `stop`, which is set on leaving the `with` block. Each finished task adds
    its share of `total` to the progress.
    """

    def __init__(
        self,
        threads: int,
        progress: Progress = False,
        total: float = 1.0,
        verb: str = "Propagating",
    ) -> None:
        self.threads = threads
        self.stop = np.zeros(1, np.uint8)
        self._progress = progress if callable(progress) else checks.flag(progress, "progress")
        self._total = total or 1.0
        self._done = 0.0
        self._verb = verb
        self._report: Callable[[float], object] = progress if callable(progress) else lambda _: None
        self._executor: futures.ThreadPoolExecutor | None = None
        self._exits = ExitStack()
        self._announced = False

    def __enter__(self) -> Self:
        if self._progress is True:
            compile_listeners.append(self._announce_compiling)
            self._exits.callback(compile_listeners.remove, self._announce_compiling)
            if sys.stderr.isatty() or "ipykernel" in sys.modules:
                self._show_bar()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self.stop[0] = 1
        if self._executor is not None:  # after an error, do not wait for a thread that is compiling
            self._executor.shutdown(wait=error is None, cancel_futures=True)
        if error is None:
            _warm.set()
        with self._exits:
            if error is None and self._done < self._total:
                self._report(1.0)

    def map(
        self,
        task: Callable[[Any], Result],
        items: Sequence[Any],
        shares: Floats | None = None,
        *,
        brief: bool = False,
    ) -> list[Result]:
        """The task's result for each item, in order.

        A lone task that is `brief` runs on the caller's thread, since another would cost more.
        """
        if brief and len(items) == 1 and _warm.is_set():
            result = task(items[0])
            if shares is not None:
                self.advance(shares[0])
            return [result]
        if self._executor is None:
            self._executor = futures.ThreadPoolExecutor(self.threads, "fastprop")
        started = [self._executor.submit(task, item) for item in items]
        for i, future in enumerate(started):
            # With a timeout, because on Windows an endless wait does not see Ctrl-C.
            while not futures.wait([future], 0.2).done:
                pass
            future.result()
            if shares is not None:
                self.advance(shares[i])
        return [future.result() for future in started]

    def advance(self, share: float) -> None:
        self._done += share
        self._report(min(self._done / self._total, 1.0))

    def _announce_compiling(self) -> None:
        if not self._announced:
            self._announced = True
            print("Compiling kernels for this processor; later runs reuse them.", file=sys.stderr)

    def _show_bar(self) -> None:
        from rich import console, progress  # slow to import, and seldom needed

        bar = progress.Progress(
            console=console.Console(stderr=True), transient=True, redirect_stdout=False
        )
        task = self._exits.enter_context(bar).add_task(self._verb, total=1.0)
        self._report = lambda fraction: bar.update(task, completed=fraction)
