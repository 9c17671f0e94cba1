"""Checks of an output file's name, before the work begins."""

import os
from collections.abc import Sequence
from pathlib import Path

import fastprop as fp


def require_file(name: str, option: str, endings: Sequence[str]) -> Path:
    """The path that an option names, if it has one of the endings and can be written to."""
    path = Path(os.path.expanduser(name)).resolve()  # noqa: PTH111 (Path's raises for an unknown user)
    if Path(name).suffix.lower() not in endings:
        raise fp.InputError(f"{option} is {name!r}; end it in one of {', '.join(endings)}.")
    if path.is_dir():
        raise fp.InputError(f"{option} is {name}, which is a folder; give the name of a file.")
    if not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise fp.InputError(f"{option} is {name}, which cannot be written. Choose another place.")
    return path
