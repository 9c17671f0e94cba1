"""Running tasks on a Dask cluster."""

import collections
import contextlib
import functools
import itertools
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from fastprop._base.checks import shown
from fastprop._base.errors import InputError, import_extra, warn
from fastprop._parallel.threads import WorkerPool

Result = TypeVar("Result")

_TASKS_PER_THREAD = 3  # under way at once: no worker waits, and results do not pile up
_PATIENCE_S = 5.0  # between checks that the scheduler has a worker


def threads_on(client: Any, threads: Any) -> Any:
    """Check a call's `client`, and give its `threads`: with a client, by default one a task."""
    if client is None:
        return threads
    distributed = import_extra("distributed", "dask", "client=")
    if not isinstance(client, distributed.Client) or client.asynchronous:
        raise InputError(
            f"client is {shown(client)}; give a dask.distributed.Client that is not asynchronous."
        )
    if client.status != "running":
        raise InputError(f"client is {client.status}; give one that is connected to a scheduler.")
    return 1 if threads is None else threads


def map_on(
    client: Any,
    task: Callable[[Any], Result],
    items: Iterable[Any],
    pool: WorkerPool,
    shares: Iterable[float],
) -> Iterator[Result]:
    """The task's result for each item, in order, as `WorkerPool.map` but on the client's workers.

    The task and the items must pickle, and a task may run twice if its worker dies. Items are drawn
    only as workers have room. The pool advances by each item's share. Leaving the loop early, as
    by Ctrl-C, cancels the tasks that have not begun.
    """
    waiting = enumerate(zip(items, shares, strict=True))
    name = f"fastprop-{uuid.uuid4().hex}"
    under_way: collections.deque[tuple[Any, float]] = collections.deque()  # futures and shares
    try:
        while True:
            with _as_connection_errors():
                room = _TASKS_PER_THREAD * max(worker_threads(client), 1) - len(under_way)
                for i, (item, share) in itertools.islice(waiting, max(room, 0)):
                    # Bound here, since Dask would search a bare argument for tasks of its own.
                    future = client.submit(functools.partial(task, item), key=f"{name}-{i}")
                    under_way.append((future, share))
                if not under_way:
                    return
                future, share = under_way[0]
                result = _result(client, future)
            under_way.popleft()
            pool.advance(share)
            yield result
    finally:
        for future, _ in under_way:
            # As cancel does, but without waiting for the scheduler's answer.
            future.release()


def _result(client: Any, future: Any) -> Any:
    next_check = time.monotonic() + _PATIENCE_S
    while not future.done():
        time.sleep(0.005)
        if time.monotonic() > next_check:
            next_check += _PATIENCE_S
            if not worker_threads(client):
                warn("the Dask scheduler has no workers. Waiting for one; start it: dask worker.")
                next_check = float("inf")
    return future.result()


def worker_threads(client: Any) -> int:
    if client.status != "running":
        raise CancelledError(f"the client is {client.status}")
    return sum(client.nthreads().values())


@contextlib.contextmanager
def _as_connection_errors() -> Iterator[None]:
    distributed = import_extra("distributed", "dask", "client=")
    try:
        yield
    except distributed.KilledWorker as error:
        raise ConnectionError(
            "Dask gave up a task after several workers died of it. Give the workers more memory, "
            "and see their logs"
        ) from error
    except (CancelledError, distributed.comm.CommClosedError) as error:
        raise ConnectionError("the Dask scheduler was lost, or cancelled the tasks") from error
