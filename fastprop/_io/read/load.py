"""load: a Catalog from files."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog, Rejected, catalog_of, columns_of
from fastprop._catalog.columns import Columns
from fastprop._io.read import tle
from fastprop._io.read.detect import read_objects
from fastprop._io.read.identity import is_placeholder
from fastprop._io.read.properties import apply_properties
from fastprop._io.syntax.files import File, Part, read_parts
from fastprop._io.syntax.spreadsheets import data_frame_as_text, is_data_frame
from fastprop._io.syntax.text_file import OtherContent, TextFile, text_file_of

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED = 3


def load(
    source: "File | DataFrame | Catalog | Iterable[File | DataFrame | Catalog]",
    *more_sources: "File | DataFrame | Catalog",
    properties: "File | DataFrame | None" = None,
    strict: bool = False,
    keep_all: bool = False,
    encoding: str | None = None,
) -> Catalog:
    """Read element sets and state vectors, in the order of the files.

    The format is told from the content: TLE, OMM (CSV, JSON, XML, KVN), OPM, OEM, or a table of
    states, Keplerian elements or TLE lines. A file may be gzipped, zipped or an Excel workbook.

    Args:
        source, more_sources: A path, "-" for standard input, an open file, a file's text or a
            TLE's lines, a pandas DataFrame, a Catalog, or a list of these.
        properties: A table of areas, masses and coefficients, matched by id or name.
        strict: Raise InputError at a bad record. By default it is skipped with an InputWarning,
            and listed in the catalog's `rejected`.
        keep_all: Keep every record of an object, not only the newest.
        encoding: The code page of files without a byte-order mark, if it is not UTF-8.

    Returns:
        The catalog.

    Example:
        >>> cat = fp.load("active.csv", properties="masses.csv")
    """
    strict, keep_all = checks.flag(strict, "strict"), checks.flag(keep_all, "keep_all")
    if not isinstance(encoding, str | None):
        raise InputError(f'encoding is {checks.shown(encoding)}; give a name such as "cp1251".')
    sources = [one for given in (source, *more_sources) for one in _as_list(given)]
    if not sources:
        raise InputError("the list of files is empty; give at least one.")
    if all(isinstance(one, str) for one in sources) and any(map(_is_tle_line, sources)):
        sources = ["".join(f"{line.rstrip()}\n" for line in sources)]

    parts: list[Columns] = []
    rejected: list[Rejected] = []

    def add_objects(file: TextFile) -> None:
        parts.append(read_objects(file))

    for one in sources:
        if isinstance(one, Catalog):
            parts.append(columns_of(one))
            rejected += one.rejected
        else:
            rejected += _read_each(one, add_objects, encoding, strict)
    columns = parts[0] if len(parts) == 1 else Columns.join(parts)
    if not keep_all:
        columns = _newest(columns)

    def add_properties(file: TextFile) -> None:
        nonlocal columns
        columns = apply_properties(columns, file)

    if properties is not None:
        rejected += _read_each(properties, add_properties, encoding, strict)
    return catalog_of(columns, rejected)


def _as_list(given: Any) -> list[Any]:
    is_one = isinstance(given, str | bytes | Catalog) or is_data_frame(given)
    is_many = isinstance(given, Iterable) and not is_one and not hasattr(given, "read")
    return list(given) if is_many else [given]


def _is_tle_line(text: str) -> bool:
    return len(text) > 50 and "\n" not in text.strip() and bool(tle.SIGNATURE.match(text))


def _parts_of(source: Any) -> list[Part]:
    if is_data_frame(source):
        return [Part("<DataFrame>", data_frame_as_text(source))]
    if isinstance(source, str) and ("\n" in source or "\r" in source):
        return [Part("<text>", source)]
    return read_parts(source)


def _read_each(
    source: Any, read: Callable[[TextFile], None], encoding: str | None, strict: bool
) -> list[Rejected]:
    """Read a source's parts, and return the skipped records. Parts of other kinds are named."""
    rejected: list[Rejected] = []
    parts, others = _parts_of(source), []
    for part in parts:
        try:
            file = text_file_of(*part, encoding)
            read(file)
        except OtherContent as error:
            others.append((part.name, str(error)))
        else:
            rejected += _report(file, strict)
    if len(others) == len(parts):
        rest = f" The other {len(parts) - 1:,} parts are of no use either." if parts[1:] else ""
        raise InputError(others[0][1] + rest)
    if others:
        listed = ", ".join(name for name, _ in others[:10]) + (", ..." if others[10:] else "")
        warn(f"left out {len(others):,} of {len(parts):,} parts: {listed}. {others[0][1]}")
    return rejected


def _report(file: TextFile, strict: bool) -> list[Rejected]:
    """Raise or warn for what the readers found in a file, and return its skipped records."""
    rejected = sorted(file.rejected)
    if rejected and strict:
        raise InputError(str(rejected[0]))
    if len(rejected) == 1:
        warn(f"{rejected[0]} Skipped; strict=True or --strict stops here.")
    elif rejected:
        listed = "".join(f"\n  {record}" for record in rejected[:_LISTED])
        if len(rejected) > _LISTED:
            listed += "\n  ..."
        warn(
            f"{file.name}: {len(rejected):,} bad records were skipped, and are listed in the "
            f"catalog's `rejected`; strict=True or --strict stops at the first.{listed}"
        )
    for note in file.notes.values():
        warn(note)
    return rejected


def _newest(columns: Columns) -> Columns:
    """Each object's newest record, in the place of its first. Of equals, the last one read."""
    ids, first, counts = np.unique(columns.ids, return_index=True, return_counts=True)
    if len(ids) == len(columns):
        return columns
    by_id_and_epoch = np.lexsort((columns.epochs, columns.ids))
    newest = by_id_and_epoch[np.cumsum(counts) - 1]
    repeated = newest[counts > 1]
    listed = ", ".join(map(columns.label, repeated[:_LISTED].tolist()))
    dates = ", ".join(time.format_utc(columns.epochs[repeated[:_LISTED]], "s"))
    more = f" and {len(repeated) - _LISTED:,} more" if len(repeated) > _LISTED else ""
    warn(
        f"there are several records for {listed}{more}. Kept the newest of each ({dates}) and "
        f"dropped {len(columns) - len(ids):,}; keep_all=True or --keep-all keeps them all."
        + _other_names(columns, newest[np.searchsorted(ids, columns.ids)])
    )
    return columns[newest[np.argsort(first)]]


def _other_names(columns: Columns, winners: checks.Ints) -> str:
    """A sentence on the records that yield to one of another name, and may be other objects."""
    pairs: dict[str, None] = {}
    for labels in (columns.names, columns.designators):
        rows = np.flatnonzero(labels != labels[winners])
        _, firsts = np.unique(labels[rows] + columns.ids[rows].astype(str), return_index=True)
        for row in np.sort(rows[firsts]).tolist():
            old, new = str(labels[row]), str(labels[winners[row]])
            if not is_placeholder(old) and not is_placeholder(new) and old.upper() != new.upper():
                pairs[f"{new!r} replaces {old!r} as object {columns.ids[row]}"] = None
    if not pairs:
        return ""
    more = f" and {len(pairs) - _LISTED:,} more" if len(pairs) > _LISTED else ""
    return f" {'; '.join(list(pairs)[:_LISTED])}{more}. If they are two objects, give two ids."
