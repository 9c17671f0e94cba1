"""The files that earlier downloads gave, kept for two weeks and joined into one history.

A kept file is dated by its own epochs and never by the clock, so a wrong clock loses nothing.
The caller holds the cache's lock.
"""

import contextlib
import csv
import datetime as dt
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from fastprop._base.errors import warn
from fastprop._download.queries import Query
from fastprop._io.write.atomic import new_file

LARGEST_BYTES = 40_000_000  # of one query's kept files together
_SPAN = dt.timedelta(days=14)
_HOURS_APART = 12
_VERSION = 1
_DATE = "%Y-%m-%dT%H"  # no colon, which Windows forbids
_KEPT = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2})\.csv\.gz")
_DRAFT = re.compile(rf"{_KEPT.pattern}\.[0-9]+-[0-9a-f]{{6}}\.partial")


def keep(latest: Path, content: bytes) -> None:
    """Keep a copy of a new download, and remove the copies that are too old or too many."""
    folder = _folder_of(latest)
    if (date := _date_of(content)) is None:
        warn(f"{latest} has no epoch that can be read, so it is not kept for the history.")
        return
    try:
        folder.mkdir(exist_ok=True)
        packed = gzip.compress(content, compresslevel=6, mtime=0)
        with new_file(folder / f"{date:{_DATE}}.csv.gz", len(packed)) as file:
            file.write(packed)
        _prune(folder, date)
    except (OSError, ValueError) as error:  # the download itself is good
        warn(f"{latest.name} is not kept for the history in {folder}: {_reason(error)}.")


def joined(latest: Path, query: Query) -> Path:
    """One file with the latest download's sets, and the earlier ones of the same objects.

    An object that has left the group is left out, as is a set that was withdrawn for an older one.
    """
    target = latest.with_name(f"{latest.stem}.history.csv.gz")
    header, *rows = _rows(latest.read_bytes())
    id_at, epoch_at = header.index("NORAD_CAT_ID"), header.index("EPOCH")
    newest = {row[id_at]: row[epoch_at] for row in sorted(rows, key=lambda row: row[epoch_at])}
    seen: set[str] = set()

    def is_new(row: list[str]) -> bool:
        key = f"{row[id_at]} {row[epoch_at]}"
        wanted = row[epoch_at] < newest.get(row[id_at], "") and key not in seen
        seen.add(key)
        return wanted

    kept = _kept_in(_folder_of(latest))
    size_bytes = sum(path.stat().st_size for path in [latest, *kept.values()])
    with (
        new_file(target, size_bytes) as file,
        gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed,
        io.TextIOWrapper(packed, "utf-8", newline="") as text,
    ):
        writer = csv.writer(text)
        writer.writerows([header, *rows])
        for path in reversed(kept.values()):  # a set that was issued again counts as it last stood
            writer.writerows(row for row in _kept_rows(path, header, query) if is_new(row))
    return target


def _folder_of(latest: Path) -> Path:
    return latest.with_name(f"{latest.stem}.kept-{_VERSION}")


def _rows(content: bytes) -> list[list[str]]:
    """The header and the records of a table."""
    text = content.decode("utf-8-sig", "replace").strip()
    rows = list(filter(None, csv.reader(io.StringIO(text, newline=""))))
    if not rows or any(len(row) != len(rows[0]) for row in rows):
        raise ValueError("it is not a whole table")
    return rows


def _date_of(content: bytes) -> dt.datetime | None:
    """The half day in which the median epoch lies; a few stale or future sets do not move it."""
    header, *rows = _rows(content)
    epoch_at, epochs = header.index("EPOCH"), []
    for row in rows:
        with contextlib.suppress(ValueError):
            epochs.append(dt.datetime.fromisoformat(row[epoch_at][:13]))
    if not epochs:
        return None
    median = sorted(epochs)[len(epochs) // 2]
    return median.replace(hour=median.hour - median.hour % _HOURS_APART)


def _kept_in(folder: Path) -> dict[dt.datetime, Path]:
    """The files that `keep` wrote, oldest first."""
    kept = {}
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if (match := _KEPT.fullmatch(path.name)) and path.is_file() and not path.is_symlink():
            with contextlib.suppress(ValueError):
                kept[dt.datetime.fromisoformat(match[1])] = path
    return kept


def _prune(folder: Path, newest: dt.datetime) -> None:
    for path in folder.iterdir():
        if _DRAFT.fullmatch(path.name):  # of a run that was killed
            path.unlink()
    kept = _kept_in(folder)
    for date in [date for date in kept if abs(newest - date) > _SPAN]:
        kept.pop(date).unlink()
    while sum(path.stat().st_size for path in kept.values()) > LARGEST_BYTES:
        kept.pop(_least_missed(list(kept))).unlink()


def _least_missed(dates: list[dt.datetime]) -> dt.datetime:
    """The one that leaves the shortest gap, so that a thinned history keeps its length."""
    gaps = {dates[i]: dates[i + 1] - dates[i - 1] for i in range(1, len(dates) - 1)}
    return min(gaps, key=gaps.__getitem__, default=dates[0])


def _kept_rows(path: Path, columns: list[str], query: Query) -> Iterator[list[str]]:
    """A kept file's records in these columns. None, with a warning, if it is damaged."""
    try:
        header, *rows = _rows(gzip.decompress(path.read_bytes()))
        if lacking := [name for name in query.columns if name not in header]:
            raise ValueError(f"it has no column {lacking[0]}")
    except (OSError, EOFError, ValueError, zlib.error, csv.Error) as error:
        warn(f"{path} is left out of the history: {_reason(error)}. Delete it.")
        return
    if header == columns:
        yield from rows
        return
    for row in rows:
        cells = dict(zip(header, row, strict=True))
        yield [cells.get(name, "") for name in columns]


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).rstrip(".")
