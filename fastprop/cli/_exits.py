"""How a command ends when it cannot finish: with one plain line, and no traceback."""

import contextlib
import gc
import importlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import typer

import fastprop as fp
from fastprop.cli._wording import in_options

_BAD_INPUT = 2


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which gets the same cleaning up as Ctrl-C."""


@contextlib.contextmanager
def plain_endings(options: Callable[[], list[str]]) -> Iterator[None]:
    """Runs a command, and turns what may go wrong into a message and an exit code.

    Errors and warnings name the command's `options`, not the library's arguments.
    """
    # NumPy, Numba and the kernels load while Ctrl-C still ends the process outright.
    importlib.import_module("fastprop._trajectories.propagate")
    if not gc.isenabled():  # what they have made stays, and need never be searched for cycles
        gc.freeze()
        gc.enable()
    try:
        with _plain_warnings(options), _orderly_termination():
            yield
            sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        _leave_at_once(interrupt)
    except BrokenPipeError:
        _drop_stdout()
        raise typer.Exit from None
    except fp.InputError as error:
        _fail(in_options(str(error), options()), error)
    except MemoryError as error:
        _fail("out of memory. Ask for fewer objects or times.", error)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}.", error)


def _fail(message: str, error: BaseException) -> NoReturn:
    print(f"error: {message}", *_notes(error), file=sys.stderr)
    try:
        sys.stdout.flush()
    except OSError:
        _drop_stdout()
    raise typer.Exit(_BAD_INPUT)


def _drop_stdout() -> None:
    """Python flushes stdout once more as it exits, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _leave_at_once(interrupt: KeyboardInterrupt) -> NoReturn:
    """An ordinary exit would wait for a thread that is compiling, which nothing can interrupt."""
    with contextlib.suppress(OSError):
        print("Interrupted.", *_notes(interrupt), file=sys.stderr, flush=True)
    os._exit(128 + (signal.SIGTERM if isinstance(interrupt, _Terminated) else signal.SIGINT))


def _notes(error: BaseException) -> list[str]:
    return getattr(error, "__notes__", [])


@contextlib.contextmanager
def _plain_warnings(options: Callable[[], list[str]]) -> Iterator[None]:
    def show(message: Warning | str, *_: Any) -> None:
        print(f"warning: {in_options(str(message), options())}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("default", fp.InputWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextlib.contextmanager
def _orderly_termination() -> Iterator[None]:
    """Turn Ctrl-C and SIGTERM into exceptions, so that unfinished files are removed."""

    def terminate(*_: Any) -> None:
        raise _Terminated

    previous = {}
    if threading.current_thread() is threading.main_thread():
        previous[signal.SIGTERM] = signal.signal(signal.SIGTERM, terminate)
        if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:  # as `__main__` leaves it
            previous[signal.SIGINT] = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
