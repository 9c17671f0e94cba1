"""The files that a command writes itself, and checks of their names before the work begins."""

import os
from collections.abc import Sequence
from pathlib import Path

import fastprop as fp


def require_file(name: str, option: str, endings: Sequence[str]) -> None:
    """Refuse a name that has another ending, or that nothing can be written to."""
    path = _path_of(name)
    if Path(name).suffix.lower() not in endings:
        raise fp.InputError(f"{option} is {name!r}; end it in one of {', '.join(endings)}.")
    if path.is_dir():
        raise fp.InputError(f"{option} is {name}, which is a folder; give the name of a file.")
    if not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise fp.InputError(f"{option} is {name}, which cannot be written. Choose another place.")


def write_whole(name: str, content: bytes) -> None:
    """An older file stays as it was until the new one is whole."""
    path = _path_of(name)
    if path.exists() and not path.is_file():  # a named pipe or a device must stay one
        path.write_bytes(content)
        return
    draft = path.with_name(f"fastprop.{os.getpid()}.partial")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        error.filename = name
        raise
    finally:
        draft.unlink(missing_ok=True)


def _path_of(name: str) -> Path:
    return Path(os.path.expanduser(name)).resolve()  # noqa: PTH111 (Path's raises for an unknown user)
