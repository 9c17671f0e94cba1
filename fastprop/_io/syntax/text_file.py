"""From a path or an open file to clean text: gzip, encodings, line ends and limits on size."""

import codecs
import gzip
import io
import itertools
import os
import re
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from fastprop._base.checks import require_memory, shown, size_text
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Rejected

File = str | os.PathLike[str] | IO[str] | IO[bytes]
Line = tuple[int, str]  # counted from 1

MAX_BYTES = 500_000_000
MAX_LINES = 10_000_000
MAX_REJECTED = 100_000
MAX_DEPTH = 32  # of JSON and XML
_MEMORY_PER_BYTE = 15  # a cell of a few characters becomes a Python string of 60 bytes
_BYTES_PER_READ = 1 << 22
_CHUNK_CHARACTERS = 1 << 17

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = {
    rb"PK\x03\x04": "a zip archive, an Excel workbook or an .npz file. Unpack it, or save as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save it as CSV",
    rb"%PDF-": "a PDF document. Give the data file itself",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "an archive other than gzip. Unpack it",
    rb"\x1f\x8b": "gzip inside gzip. Unpack it once",
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it",
}
# What word processors, web pages and the joining of files leave behind.
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}


@dataclass
class TextFile:
    """One file's text, with "\\n" for every line end, and what its readers have to report."""

    name: str
    text: str
    rejected: list[Rejected] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)

    def reject(self, line: int, reason: str) -> None:
        """List a record that is skipped."""
        self.rejected.append(Rejected(self.name, int(line), reason))
        if len(self.rejected) > MAX_REJECTED:
            limit = f"The file has more than the limit of {MAX_REJECTED:,} bad records."
            raise InputError(f"{min(self.rejected)} {limit}")

    def note(self, topic: str, line: int, message: str) -> None:
        """Keep a warning; a file gives one for each topic."""
        self.notes.setdefault(topic, f"{self.name} line {line}: {message}")

    def error(self, line: int, message: str) -> InputError:
        """The error for a fault that spoils the whole file."""
        return InputError(f"{self.name} line {line}: {message}")

    @property
    def ends_mid_line(self) -> bool:
        return not self.text[-1:].isspace()


def read_text_file(file: Any, encoding: str | None) -> TextFile:
    """The text of a path, of "-" or of an open file."""
    name = _name_of(file)
    try:
        content = _content(file, name)
        if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
            content = _read_all(gzip.GzipFile(fileobj=io.BytesIO(content)), f"{name}, unpacked,")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file ({error}). Fetch it again.") from None
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f'{name} cannot be decoded ({error}). Open it with mode "rb".') from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {_why_unreadable(name, error)}") from None

    require_memory(_MEMORY_PER_BYTE * len(content), f"Reading {name}", "Split the file.")
    source = TextFile(name, "")
    text = content if isinstance(content, str) else _decode(content, encoding, source)
    source.text = _tidy(text)
    if source.text.count("\n") > MAX_LINES:
        raise InputError(f"{name} has more than the limit of {MAX_LINES:,} lines. Split it.")
    return source


def text_chunks(text: str, before: str) -> Iterator[str]:
    """The text in chunks that fit the cache, each cut before the given character."""
    start = 0
    while start < len(text):
        end = text.find(before, start + _CHUNK_CHARACTERS)
        if end < 0:
            end = len(text)
        yield text[start:end]
        start = end


def numbered_lines(text: str) -> Iterator[Line]:
    """The lines, without holding them all at once."""
    return enumerate(itertools.chain.from_iterable(_lines_by_chunk(text)), 1)


def _lines_by_chunk(text: str) -> Iterator[list[str]]:
    for k, chunk in enumerate(text_chunks(text, "\n")):
        lines = chunk.split("\n")
        yield lines if k == 0 else lines[1:]  # a later chunk begins with a line end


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
        return "fastprop downloads nothing. Save the file and give its path."
    if isinstance(error, IsADirectoryError):
        return "it is a folder. Give the files in it."
    if isinstance(error, FileNotFoundError):
        return "there is no such file. Check the path."
    return f"{getattr(error, 'strerror', None) or error}.".replace("..", ".")


def _decode(data: bytes, encoding: str | None, source: TextFile) -> str:
    for signature, kind in _BINARY.items():
        if re.match(signature, data):
            raise InputError(f"{source.name} looks like {kind}.")
    if wide := _wide_encoding(data):
        return data.decode(wide, "replace")  # a cut through a character spoils only its record
    if encoding and not data.startswith(codecs.BOM_UTF8):
        try:
            return data.decode(encoding)
        except (LookupError, ValueError) as error:
            raise InputError(
                f"{source.name} cannot be read with the encoding {shown(encoding)} ({error}). "
                "Give another, or none."
            ) from None
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if declared := re.match(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w-]+)", data):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, ValueError):  # an editor saved it anew and left the declaration
            pass
    source.note(
        "encoding",
        line,
        "the text is not UTF-8 and was read as Windows-1252. Numbers are not affected; if names "
        "look wrong, give its encoding or save it as UTF-8.",
    )
    # A stray byte, or a line from another file, should not spoil the rest of a UTF-8 file.
    valid = data.decode(errors="ignore")
    stray_bytes = len(data) - len(valid.encode())
    non_ascii_characters = len(valid) - len(valid.encode("ascii", "ignore"))
    if non_ascii_characters > 2 * stray_bytes:
        as_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return data.decode(errors="surrogateescape").translate(as_1252)
    return data.decode("cp1252", "replace")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or else by the zero bytes of ASCII text."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if head.count(0) < 0.6 * len(head) and high_bytes.count(0) > 0.4 * len(head):
            return encoding
    return None


def _tidy(text: str) -> str:
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    if not text.isascii():
        text = text.encode(errors="replace").decode()  # lone surrogates, from a text file object
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    if "\x1b" in text or "`" in text:  # a terminal's colours, and the fences of Markdown
        text = re.sub(r"(?m)\x1b\[[\d;]*m|^```\w*$", "", text)
    return text.rstrip("\x1a\0")  # DOS's end-of-file mark, and padding
