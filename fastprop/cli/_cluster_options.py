"""The option that moves a command's work to a Dask cluster."""

import contextlib
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import fastprop as fp

Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on the Dask cluster with this scheduler."),
]


@contextlib.contextmanager
def client_of(scheduler: str | None) -> Iterator[Any]:
    """A client of the scheduler; None without one."""
    if scheduler is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise fp.InputError(
            '--scheduler needs Dask, which is not installed. Install fastprop with its "dask" '
            'extra: pip install ".[dask]" in its source folder.'
        ) from None
    try:
        if not scheduler.strip():  # Dask would start a cluster of its own
            raise ValueError("it is empty")
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise fp.InputError(
            f"--scheduler {scheduler!r} cannot be reached ({error}). Give the address that "
            "`dask scheduler` printed, such as tcp://127.0.0.1:8786."
        ) from None
    yield client
    # Not after an error: closing waits for a scheduler that may be gone, and exiting disconnects.
    client.close()
