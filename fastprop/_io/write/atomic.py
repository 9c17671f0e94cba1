"""Writing under a temporary name, so that only what is whole ever bears the real one."""

import contextlib
import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import psutil

from fastprop._base.checks import shown, size_text
from fastprop._base.errors import InputError

_in_use: set[Path] = set()
_RENAME_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 1.0) if os.name == "nt" else ()


def target_of(path: Any) -> Path:
    """The place that a path names, if something can be written there."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"path is {shown(path)}; give the name of a file.")
    if re.match(r"\w\w+://", str(path)):
        raise InputError(f"{path} is an address; give a path on a local or mounted disk.")
    target = Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111 (Path's can raise)
    if not target.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {target.parent}. Make it.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path} cannot be written: it is read-only there. Choose another place.")
    return target


def require_disk(target: Path, size_bytes: float) -> None:
    """Refuse, before anything is computed, what would not fit on the disk."""
    if size_bytes > (free := shutil.disk_usage(target.parent).free):
        raise InputError(
            f"{target} would take {size_text(size_bytes)}, but {size_text(free)} is free on its "
            "disk. Ask for fewer objects or times, or choose another disk."
        )


@contextlib.contextmanager
def draft_for(target: Path, keep: Callable[[Path], bool] | None = None) -> Iterator[Path]:
    """A fresh name beside the target. What bears it at the end is removed, unless `keep` says no.

    Success also clears away the drafts that killed runs have left.
    """
    draft = target.with_name(f"{_stem(target)}.{os.getpid()}-{secrets.token_hex(3)}.partial")
    _in_use.add(draft)
    try:
        yield draft
    except OSError as error:
        if error.errno:
            error.filename = str(target)
        raise
    finally:
        _in_use.discard(draft)
        if not (keep and keep(draft)):
            remove(draft)
    for other, owner in drafts_of(target).items():
        in_use = other in _in_use if owner == os.getpid() else psutil.pid_exists(owner)
        if not in_use:
            remove(other)


def drafts_of(target: Path) -> dict[Path, int]:
    """The drafts of a target, each with the id of the process that began it."""
    pattern = re.compile(rf"{re.escape(_stem(target))}\.([0-9]{{1,9}})-[0-9a-f]{{6}}\.partial")
    with contextlib.suppress(OSError):  # a folder may be open to writing but not to reading
        matches = ((path, pattern.fullmatch(path.name)) for path in target.parent.iterdir())
        return {path: int(match[1]) for path, match in matches if match}
    return {}


@contextlib.contextmanager
def new_file(target: Path, size_bytes: float) -> Iterator[IO[bytes]]:
    """A file of about this size, which takes the target's place if the block ends well."""
    if target.is_dir():
        raise InputError(f"{target} is a folder; give the name of a file.")
    if target.exists() and not target.is_file():  # a named pipe or a device must stay one
        with target.open("wb") as file:
            yield file
        return
    require_disk(target, size_bytes)
    with draft_for(target) as draft:
        with draft.open("xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        rename(draft, target)


def rename(old: Path, new: Path) -> None:
    """Windows refuses while either is open, as a virus scanner keeps a new file for a moment."""
    for pause_s in _RENAME_PAUSES_S:
        with contextlib.suppress(PermissionError):
            old.replace(new)
            return
        time.sleep(pause_s)
    old.replace(new)


def replace_folder(draft: Path, target: Path) -> None:
    """Give a folder the target's name. No system swaps two folders, so the older steps aside."""
    if not target.exists():
        rename(draft, target)
        return
    with draft_for(target) as older:
        try:
            rename(target, older)
            rename(draft, target)
        finally:
            if not target.exists():
                rename(older, target)


def remove(path: Path) -> None:
    """Remove a file or a folder, as far as that is possible."""
    shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        path.unlink()


def _stem(target: Path) -> str:
    """Short enough that the longest name which a system allows has a draft too."""
    return os.fsencode(target.name)[:200].decode(errors="ignore")
