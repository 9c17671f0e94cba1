"""The files of a folder."""

import os
from pathlib import Path
from typing import Any

from fastprop._base.errors import InputError
from fastprop._io.syntax.files import MAX_MEMBERS

_SYSTEM_FILES = ("Thumbs.db", "desktop.ini", "__MACOSX")


def folder_named(source: Any) -> Path | None:
    """The folder that a source names, if it does."""
    if not isinstance(source, str | os.PathLike) or source in ("", "-"):
        return None
    name = os.path.expanduser(os.fsdecode(source))  # noqa: PTH111 (Path's can raise)
    return Path(name) if os.path.isdir(name) else None  # noqa: PTH112 (as can this)


def is_store(path: Path) -> bool:
    """Whether a folder is a Zarr store, which counts as one file."""
    return os.path.isfile(path / "zarr.json")  # noqa: PTH113 (Path's can raise)


def files_in(folder: Path) -> list[Path]:
    """Its files and Zarr stores by name, with those of its folders, but none that is hidden."""
    found: list[Path] = []
    waiting, seen = [folder], set()
    while waiting:
        path = waiting.pop()
        try:
            if path.is_file() or is_store(path):
                found.append(path)
            elif path.is_dir() and path.resolve() not in seen:
                seen.add(path.resolve())
                waiting += sorted(filter(_is_visible, path.iterdir()), reverse=True)
            elif not path.exists():  # a broken link, which the reader reports
                found.append(path)
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None
        if len(found) + len(seen) > MAX_MEMBERS:
            raise InputError(
                f"{folder} has more than the limit of {MAX_MEMBERS:,} files. Split it."
            )
    if not found:
        raise InputError(f"{folder} is a folder with no file in it.")
    return found


def _is_visible(path: Path) -> bool:
    return not path.name.startswith(".") and path.name not in _SYSTEM_FILES
