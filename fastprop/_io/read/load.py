"""load: a Catalog from files."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.errors import InputError, warn
from fastprop._base.lists import AND_MORE, LISTED, first_few
from fastprop._catalog.catalog import Catalog, Rejected, catalog_of, columns_of
from fastprop._catalog.columns import Columns, Kind
from fastprop._catalog.history import by_id_and_epoch
from fastprop._io.read import tle
from fastprop._io.read.detect import read_objects
from fastprop._io.read.ephemerides.arcs import with_joined_arcs
from fastprop._io.read.ephemerides.saved import read_saved
from fastprop._io.read.ephemerides.tables import as_ephemerides
from fastprop._io.read.identity import is_placeholder
from fastprop._io.read.manoeuvres import apply_manoeuvres
from fastprop._io.read.new_ids import checked_numbers, with_distinct_ids, with_given_numbers
from fastprop._io.read.precedence import with_catalog_numbers, without_replaced_sets
from fastprop._io.read.properties import apply_properties
from fastprop._io.syntax.files import (
    File,
    Part,
    files_in,
    folder_named,
    holds_arrays,
    is_store,
    read_parts,
)
from fastprop._io.syntax.spreadsheets import data_frame_as_text, is_data_frame
from fastprop._io.syntax.text_file import OtherContent, TextFile, text_file_of

if TYPE_CHECKING:
    from pandas import DataFrame


def load(
    source: "File | DataFrame | Catalog | Iterable[File | DataFrame | Catalog]",
    *more_sources: "File | DataFrame | Catalog",
    properties: "File | DataFrame | None" = None,
    strict: bool = False,
    keep_all: bool = False,
    encoding: str | None = None,
    as_ephemeris: bool = False,
    manoeuvres: "File | DataFrame | None" = None,
    opm_manoeuvres: bool = False,
    catalog_numbers: Mapping[Any, int | str] | None = None,
) -> Catalog:
    """Read element sets, state vectors and ephemerides, in the order of the files.

    The format is told from the content: TLE, OMM (CSV, JSON, XML, KVN), OPM, OEM, SP3, CPF,
    modified ITC, STK .e, a saved catalog, result or ephemeris, or a table of states, Keplerian
    elements or TLE lines. A file may be gzipped, zipped or an Excel workbook. An ephemeris goes
    before an element set of the same object, and an object's several ephemerides are joined.

    Args:
        source, more_sources: A file or a folder, "-" for standard input, an open file, a file's
            text or a TLE's lines, a pandas DataFrame, a Catalog, or a list of these.
        properties: A table of areas, masses and coefficients, matched by id or name.
        strict: Raise InputError at a bad record. By default it is skipped with an InputWarning,
            and listed in the catalog's `rejected`.
        keep_all: Keep every record of an object, not only the newest.
        encoding: The code page of files without a byte-order mark, if it is not UTF-8.
        as_ephemeris: Read the states that one file has of an object, as a CSV file may, as its
            ephemeris. By default each is a record of its own.
        manoeuvres: A table of burns to fly, with the columns id or name, time, dv_r_m_s, dv_t_m_s,
            dv_n_m_s and, for thrust arcs, duration_s.
        opm_manoeuvres: Fly the burns that an OPM lists. By default they draw a warning.
        catalog_numbers: The numbers of objects whose files lack them, as {"ours.e": 25544}. A key
            is a file, a folder or a pattern of files, or else an object's name, id or designator.

    Returns:
        The catalog.

    Example:
        >>> cat = fp.load("active.csv", properties="masses.csv")
    """
    strict, keep_all = checks.flag(strict, "strict"), checks.flag(keep_all, "keep_all")
    as_ephemeris = checks.flag(as_ephemeris, "as_ephemeris")
    opm_manoeuvres = checks.flag(opm_manoeuvres, "opm_manoeuvres")
    if not isinstance(encoding, str | None):
        raise InputError(f'encoding is {checks.shown(encoding)}; give a name such as "cp1251".')
    numbers = checked_numbers(catalog_numbers)
    sources = [one for given in (source, *more_sources) for one in _as_list(given)]
    if not sources:
        raise InputError("the list of files is empty; give at least one.")
    if all(isinstance(one, str) for one in sources) and any(map(_is_tle_line, sources)):
        sources = ["".join(f"{line.rstrip()}\n" for line in sources)]

    parts: list[Columns] = []
    files: list[str] = []  # of each part
    rejected: list[Rejected] = []

    def add_objects(file: TextFile) -> None:
        objects = read_objects(file, opm_manoeuvres)
        parts.append(as_ephemerides(file, with_distinct_ids(objects)) if as_ephemeris else objects)
        files.append(file.name)

    def add_saved(file: TextFile, place: bytes | Path) -> None:
        parts.append(read_saved(file, place))
        files.append(file.name)

    for one in sources:
        if isinstance(one, Catalog):
            parts.append(columns_of(one))
            files.append("")
            rejected += one.rejected
        else:
            rejected += _read_each(one, add_objects, encoding, strict, add_saved)
    columns = parts[0] if len(parts) == 1 else Columns.join(parts)
    columns = with_given_numbers(columns, list(zip(files, map(len, parts), strict=True)), numbers)
    columns = with_catalog_numbers(columns)
    if any(files) or not keep_all:  # catalogs that are only put together keep their ids
        columns = with_distinct_ids(columns)
    if not keep_all:
        columns = _newest(without_replaced_sets(with_joined_arcs(columns)))

    def add_table(apply: Callable[[Columns, TextFile], Columns], file: TextFile) -> None:
        nonlocal columns
        columns = apply(columns, file)

    if opm_manoeuvres and not columns.has_burns.any():
        warn("an OPM's manoeuvres are asked for, but no OPM lists one that can be flown.")
    for table, apply in ((properties, apply_properties), (manoeuvres, apply_manoeuvres)):
        if table is not None:
            rejected += _read_each(table, partial(add_table, apply), encoding, strict)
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


def _contents(source: Any) -> Iterator[tuple[str, str | bytes | Path]]:
    """A source's parts by name, a folder's one file at a time. A Zarr store is its path."""
    folder = folder_named(source)
    if folder is None:
        yield from _parts_of(source)
        return
    for path in files_in(folder):
        yield from [(str(path), path)] if is_store(path) else read_parts(path)


def _read_each(
    source: Any,
    read: Callable[[TextFile], None],
    encoding: str | None,
    strict: bool,
    read_arrays: Callable[[TextFile, bytes | Path], None] | None = None,
) -> list[Rejected]:
    """Read a source's parts, and return the skipped records. Parts of other kinds are named."""
    rejected: list[Rejected] = []
    count, others = 0, []
    for name, content in _contents(source) if read_arrays else _parts_of(source):
        count += 1
        try:
            if isinstance(content, Path) or (isinstance(content, bytes) and holds_arrays(content)):
                if read_arrays is None:
                    raise OtherContent(f"{name} is an .npz file or a Zarr store. Give a table.")
                read_arrays(file := TextFile(name, ""), content)
            else:
                read(file := text_file_of(name, content, encoding))
        except OtherContent as error:
            others.append((name, str(error)))
        else:
            rejected += _report(file, strict)
    if len(others) == count:
        rest = f" The other {count - 1:,} parts are of no use either." if count > 1 else ""
        raise InputError(others[0][1] + rest)
    if others:
        listed = first_few([name for name, _ in others], 10)
        warn(f"left out {len(others):,} of {count:,} parts: {listed}. {others[0][1]}")
    return rejected


def _report(file: TextFile, strict: bool) -> list[Rejected]:
    """Raise or warn for what the readers found in a file, and return its skipped records."""
    rejected = sorted(file.rejected)
    if rejected and strict:
        raise InputError(str(rejected[0]))
    if len(rejected) == 1:
        warn(f"{rejected[0]} Skipped; strict=True or --strict stops here.")
    elif rejected:
        listed = first_few(rejected, LISTED, between="\n  ", rest="\n  ...")
        warn(
            f"{file.name}: {len(rejected):,} bad records were skipped, and are listed in the "
            f"catalog's `rejected`; strict=True or --strict stops at the first.\n  {listed}"
        )
    for note in file.notes.values():
        warn(note)
    return rejected


def _newest(columns: Columns) -> Columns:
    """Each object's newest record, in the place of its first."""
    ids, first, counts = np.unique(columns.ids, return_index=True, return_counts=True)
    if len(ids) == len(columns):
        return columns
    newest = by_id_and_epoch(columns, np.arange(len(columns)))[np.cumsum(counts) - 1]
    repeated = newest[counts > 1]
    listed = first_few(repeated.tolist(), LISTED, columns.label, rest=AND_MORE)
    dates = ", ".join(time.format_utc(columns.epochs[repeated[:LISTED]], "s"))
    are_states = ((counts > 2) & (columns.kinds[newest] == Kind.STATE_VECTOR)).any()
    warn(
        f"there are several records for {listed}. Kept the newest of each ({dates}) and "
        f"dropped {len(columns) - len(ids):,}; keep_all=True or --keep-all keeps them all."
        + (" as_ephemeris=True follows a file's states as an ephemeris." if are_states else "")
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
    listed = first_few(list(pairs), LISTED, between="; ", rest=AND_MORE)
    return f" {listed}. If they are two objects, give two ids."
