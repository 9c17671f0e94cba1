"""load: a Catalog from files."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fastprop._base import checks
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog, Rejected, catalog_of, columns_of
from fastprop._catalog.columns import Columns
from fastprop._io.read.detect import read_objects
from fastprop._io.read.properties import apply_properties
from fastprop._io.syntax.text_file import File, TextFile, read_text_file

_LISTED = 3


def load(
    source: File | Catalog | Iterable[File | Catalog],
    *more_sources: File | Catalog,
    properties: File | None = None,
    strict: bool = False,
    keep_all: bool = False,
    encoding: str | None = None,
) -> Catalog:
    """Read element sets and state vectors, in the order of the files.

    A source is a path, "-" for standard input, an open file, a Catalog, or a list of these. The
    format is told from the content: TLE, OMM (CSV, JSON, XML, KVN), OPM, OEM or a CSV file of
    states, each plain or gzipped.

    properties: a CSV file of areas, masses and coefficients, matched by id or name.
    strict: raise InputError at a bad record. By default it is skipped with an InputWarning, and
        listed in the catalog's `rejected`.
    keep_all: keep every record of an object, not only the newest.
    encoding: the code page of files without a byte-order mark, if it is not UTF-8.
    """
    strict, keep_all = checks.flag(strict, "strict"), checks.flag(keep_all, "keep_all")
    if not isinstance(encoding, str | None):
        raise InputError(f'encoding is {checks.shown(encoding)}; give a name such as "cp1251".')
    sources = [one for given in (source, *more_sources) for one in _as_list(given)]
    if not sources:
        raise InputError("the list of files is empty; give at least one.")

    parts: list[Columns] = []
    rejected: list[Rejected] = []
    for one in sources:
        if isinstance(one, Catalog):
            parts.append(columns_of(one))
            rejected += one.rejected
        else:
            file = read_text_file(one, encoding)
            parts.append(read_objects(file))
            rejected += _report(file, strict)
    columns = parts[0] if len(parts) == 1 else Columns.join(parts)
    if not keep_all:
        columns = _newest(columns)
    if properties is not None:
        file = read_text_file(properties, encoding)
        columns = apply_properties(columns, file)
        rejected += _report(file, strict)
    return catalog_of(columns, rejected)


def _as_list(given: Any) -> list[Any]:
    is_one = isinstance(given, str | bytes | Catalog) or hasattr(given, "read")
    return list(given) if isinstance(given, Iterable) and not is_one else [given]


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
    more = f" and {len(repeated) - _LISTED:,} more" if len(repeated) > _LISTED else ""
    warn(
        f"there are several records for {listed}{more}. Kept the newest of each and dropped "
        f"{len(columns) - len(ids):,}; keep_all=True or --keep-all keeps them all."
    )
    return columns[newest[np.argsort(first)]]
