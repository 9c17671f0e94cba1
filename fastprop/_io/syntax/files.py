"""From a path or an open file to the files in it: folders, gzip, compress, zip and workbooks."""

import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import ncompress

from fastprop._base.checks import shown, size_text
from fastprop._base.errors import InputError
from fastprop._io.syntax.spreadsheets import sheets_as_text

File = str | os.PathLike[str] | IO[str] | IO[bytes]

MAX_BYTES = 500_000_000
MAX_MEMBERS = 50_000
_BYTES_PER_READ = 1 << 22
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_SYSTEM_FILE = re.compile(r"(?:^|/)(?:__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)")
_HIDDEN_NAMES = ("Thumbs.db", "desktop.ini", "__MACOSX")


class Part(NamedTuple):
    """A plain file, a member of an archive or a sheet of a workbook."""

    name: str
    content: str | bytes


def holds_arrays(content: str | bytes) -> bool:
    """Whether a part is an .npz file or a zipped Zarr store, which stay packed."""
    if isinstance(content, str) or not content.startswith(_ZIP_SIGNATURES):
        return False
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        return False
    return "zarr.json" in names or (bool(names) and all(name.endswith(".npy") for name in names))


def read_parts(file: Any) -> list[Part]:
    """What a path, "-" or an open file holds: one part or more."""
    name = _name_of(file)
    try:
        content = _content(file, name)
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f'{name} cannot be decoded ({error}). Open it with mode "rb".') from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {_why_unreadable(name, error)}") from None
    parts, size = [], 0
    for part in _unpacked(name, content, in_archive=False):
        size += len(part.content)
        _require_small(size, f"{name}, unpacked,")
        parts.append(part)
    if not parts:
        raise InputError(f"{name} is an archive or a workbook with nothing in it.")
    return parts


def _unpacked(name: str, content: str | bytes, in_archive: bool) -> Iterator[Part]:
    if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
        try:
            content = _read_all(gzip.GzipFile(fileobj=io.BytesIO(content)), f"{name}, unpacked,")
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{name} is a damaged gzip file ({error}). Fetch it again.") from None
    if isinstance(content, bytes) and content.startswith(b"\x1f\x9d"):
        content = _uncompressed(name, content)
    if isinstance(content, str) or not content.startswith(_ZIP_SIGNATURES):
        yield Part(name, content)
        return
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError) as error:
        problem = f"is a damaged zip archive or Excel workbook ({error})"
        raise InputError(f"{name} {problem}. Fetch it again.") from None
    # The zipfile module never unpacks more than the size that a member states.
    _require_small(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked,")
    if "xl/workbook.xml" in archive.namelist():
        yield from map(Part._make, sheets_as_text(name, content))
    elif in_archive or holds_arrays(content):
        yield Part(name, content)
    else:
        for member in _members(name, archive):
            yield from _unpacked(*member, in_archive=True)


class _BoundedBuffer(io.BytesIO):
    """Keeps no more than the limit of a file's size, and counts all that it is given."""

    size = 0

    def write(self, chunk: Any) -> int:
        self.size += len(chunk)
        return super().write(chunk) if self.size <= MAX_BYTES else len(chunk)


def _uncompressed(name: str, content: bytes) -> bytes:
    """Of a .Z file. It has no length and no checksum, so only a reader can tell if it is whole."""
    unpacked = _BoundedBuffer()
    try:
        ncompress.decompress(content, unpacked)
    except ValueError as error:
        raise InputError(f"{name} is a damaged .Z file ({error}). Fetch it again.") from None
    _require_small(unpacked.size, f"{name}, unpacked,")
    return unpacked.getvalue()


def _members(name: str, archive: zipfile.ZipFile) -> Iterator[Part]:
    names = archive.namelist()
    if len(names) > MAX_MEMBERS:
        raise InputError(f"{name} has more than the limit of {MAX_MEMBERS:,} members. Split it.")
    if {"mimetype", "[Content_Types].xml"} & set(names):
        raise InputError(f"{name} is an office document. Save a table as .xlsx or CSV.")
    for member in archive.infolist():
        if member.filename.endswith("/") or _SYSTEM_FILE.search(member.filename):
            continue
        inner = f"{name}/{shown(member.filename)[1:-1]}"
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{inner} is packed in an unusual way. Unpack it.")  # and unbounded
        if member.flag_bits & 1:
            raise InputError(f"{inner} has a password. Unpack it.")
        try:
            with archive.open(member) as opened:
                content = _read_all(opened, inner)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
            raise InputError(f"{inner} cannot be unpacked ({error}). Fetch it again.") from None
        yield Part(inner, content)


def _name_of(file: Any) -> str:
    if isinstance(file, str) and ("\n" in file or "\r" in file):
        raise InputError(f"{shown(file)} is text, not a path; give io.StringIO(text).")
    if isinstance(file, str | os.PathLike):
        return "<stdin>" if file == "-" else os.fsdecode(file)
    if not hasattr(file, "read"):
        raise InputError(f'cannot load {shown(file)}; give a path, "-" or an open file.')
    name = getattr(file, "name", None)
    return name if isinstance(name, str) and name else "<file>"


def _content(file: Any, name: str) -> str | bytes:
    if file == "-":
        if sys.stdin is None:
            raise OSError("it is closed")
        file = getattr(sys.stdin, "buffer", sys.stdin)
    if not isinstance(file, str | os.PathLike):
        return _read_all(file, name)
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's raises for an unknown user)
    with path.open("rb") as opened:
        size = path.stat().st_size
        _require_small(size, name)
        return _read_all(opened, name, size)


def _read_all(file: Any, name: str, expected: int = 0) -> str | bytes:
    """A file of the expected size comes as one chunk, which spares a copy."""
    chunks, size = [], 0
    while chunk := file.read(max(expected - size, _BYTES_PER_READ)):
        chunks.append(chunk)
        size += len(chunk)
        _require_small(size, name)
    return "".join(chunks) if chunks and isinstance(chunks[0], str) else b"".join(chunks)


def _require_small(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {size_text(MAX_BYTES)}. Split it.")


def _why_unreadable(name: str, error: Exception) -> str:
    if re.match(r"(https?|ftp)://", name):
        return "load downloads nothing. Save the file and give its path."
    if isinstance(error, IsADirectoryError):
        return "it is a folder. Give the files in it."
    if isinstance(error, FileNotFoundError):
        return "there is no such file. Check the path."
    return f"{getattr(error, 'strerror', None) or error}.".replace("..", ".")


def folder_named(source: Any) -> Path | None:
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
    return not path.name.startswith(".") and path.name not in _HIDDEN_NAMES
