"""A file's clean text, whatever its encoding and line ends, and what its readers report."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from fastprop._base.checks import require_memory, shown
from fastprop._base.errors import InputError
from fastprop._base.lists import first_few
from fastprop._catalog.catalog import Rejected
from fastprop._io.syntax.files import File, holds_arrays, read_parts

Line = tuple[int, str]  # counted from 1

MAX_LINES = 10_000_000
MAX_REJECTED = 100_000
MAX_DEPTH = 32  # of JSON and XML
_MEMORY_PER_BYTE = 15  # a cell of a few characters becomes a Python string of 60 bytes
_MEMORY_PER_TLE_BYTE = 6  # the bytes, the text and the columns: only one block is ever in cells
_TLE_LINES = re.compile(r"(?m)^1 .{60,70}\s+^2 ")
_LISTED = 5
_CHUNK_CHARACTERS = 1 << 17

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = {
    rb"PK\x03\x04": "an archive inside an archive. Unpack it once",
    rb"\xd0\xcf\x11\xe0": "an old or locked Excel workbook. Save it as a plain .xlsx",
    rb"%PDF-": "a PDF document. Give the data file itself",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "an archive, but not gzip or zip. Unpack it",
    rb"\x1f\x8b": "gzip inside gzip. Unpack it once",
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it",
}
# What word processors, web pages and the joining of files leave behind.
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}


class OtherContent(InputError):
    """A file is not damaged, but holds something else than was asked for."""


@dataclass
class TextFile:
    """One file's text, with "\\n" for every line end, and what its readers have to report."""

    name: str
    text: str
    rejected: list[Rejected] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    _objects: dict[str, tuple[str, list[str]]] = field(default_factory=dict)

    def reject(self, line: int, reason: str) -> None:
        self.rejected.append(Rejected(self.name, int(line), reason))
        if len(self.rejected) > MAX_REJECTED:
            limit = f"The file has more than the limit of {MAX_REJECTED:,} bad records."
            raise InputError(f"{min(self.rejected)} {limit}")

    def note(self, topic: str, line: int, message: str) -> None:
        """Keep a warning; a file gives one for each topic."""
        self.notes.setdefault(topic, f"{self._place(line)}: {message}")

    def note_object(self, topic: str, line: int, label: str, message: str) -> None:
        """Keep a warning about an object; a topic's warning counts and lists the later ones."""
        first, labels = self._objects.setdefault(
            topic, (f"{self._place(line)}: {label} {message}", [])
        )
        labels.append(label.removesuffix(":"))
        self.notes[topic] = first
        if len(labels) > 1:
            listed = ", ".join(dict.fromkeys(labels[1:_LISTED]))
            self.notes[topic] += f" The same holds for {len(labels) - 1:,} more, as for {listed}."

    def note_unused(self, line: int, noun: str, names: Sequence[str], advice: str) -> None:
        """Keep a warning about columns or keys that look meaningful."""
        if names and len(self.notes) < 100:
            listed = first_few(names, 20, shown)
            subject = f"{noun} {listed} is" if len(names) == 1 else f"{noun}s {listed} are"
            self.note(listed, line, f"the {subject} not used. If that matters, give {advice}.")

    def error(self, line: int, message: str) -> InputError:
        """The error for a fault that spoils the whole file."""
        return InputError(f"{self._place(line)}: {message}")

    def _place(self, line: int) -> str:
        """Line 0 stands for the file as a whole."""
        return f"{self.name} line {line}" if line else self.name

    @property
    def ends_mid_line(self) -> bool:
        return not self.text[-1:].isspace()


def read_text_file(file: File, encoding: str | None) -> TextFile:
    """The text of a path, of "-" or of an open file, where only one table or file makes sense."""
    first, *others = read_parts(file)
    if others:
        raise InputError(f"{first.name} has {others[0].name} beside it. Give a file with only one.")
    try:
        return text_file_of(*first, encoding)
    except OtherContent as error:
        raise InputError(str(error)) from None


def text_file_of(name: str, content: str | bytes, encoding: str | None) -> TextFile:
    head = content[:2000] if isinstance(content, str) else content[:2000].decode("latin-1")
    per_byte = _MEMORY_PER_TLE_BYTE if _TLE_LINES.search(head) else _MEMORY_PER_BYTE
    require_memory(per_byte * len(content), f"Reading {name}", "Split the file.")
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
    chunks = enumerate(chunk.split("\n") for chunk in text_chunks(text, "\n"))
    lines = (own[1:] if k else own for k, own in chunks)  # a later chunk begins with a line end
    return enumerate(itertools.chain.from_iterable(lines), 1)


def _decode(data: bytes, encoding: str | None, source: TextFile) -> str:
    if holds_arrays(data):
        raise OtherContent(f"{source.name} is an .npz file or a Zarr store. Give a text file.")
    for signature, kind in _BINARY.items():
        if re.match(signature, data):
            raise OtherContent(f"{source.name} looks like {kind}.")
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
        with suppress(LookupError, ValueError):  # an editor saved it anew and left the declaration
            return data.decode(declared[1].decode())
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
