"""Epochs that are spread over columns: a date, a time of day, and a fraction of the second."""

import re

from fastprop._base.checks import shown
from fastprop._io.syntax.keywords import EPOCH_PARTS, FRACTIONS
from fastprop._io.syntax.records import Records

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d*)?)?(?: ?[A-Za-z+-].*)?")
_SECONDS = re.compile(r"(\d:\d\d:\d\d)(?:[.,](\d*))?")
_WHOLE_NUMBER = re.compile(r"(\d+)(?:[.,]0*)?", re.ASCII)


def join_epoch_parts(records: Records) -> None:
    """Put the parts into the column EPOCH. What contradicts it is named, and not used."""
    if not any(key in records.cells for key in EPOCH_PARTS):
        return
    keys = [key for key in ("EPOCH", "EPOCH_DATE", "TIME_OF_DAY") if key in records.cells]
    if not keys:
        return
    rows = enumerate(zip(*(records.cells[key] for key in keys), strict=True))
    epochs = [_date_and_time(records, row, cells) for row, cells in rows]
    for key in records.cells.keys() & FRACTIONS:
        rows = enumerate(zip(epochs, records.cells[key], strict=True))
        epochs = [_with_fraction(records, row, key, *cells) for row, cells in rows]
    scales = (records.units.get(key, "") for key in keys)
    records.units = records.units | {"EPOCH": next(filter(None, scales), "")}
    records.cells["EPOCH"] = epochs
    for key in EPOCH_PARTS:
        records.cells.pop(key, None)


def _date_and_time(records: Records, row: int, cells: tuple[str, ...]) -> str:
    parts = [cell.strip() for cell in cells if cell.strip()]
    clocks = [part for part in parts if _TIME_OF_DAY.fullmatch(part)]
    epoch = next((part for part in parts if part not in clocks), "".join(parts[:1]))
    used = [epoch]
    date = re.sub(r"[T ]00:00:00(\.0*)?$", "", epoch)  # as spreadsheets and pandas hold a day
    if clocks and ":" not in date:
        used.append(clocks[0])
        epoch = f"{date} {clocks[0]}"
    for part in parts:
        if part not in used and part not in epoch:
            message = f"{shown(part)} is not used, since the epoch is given as {shown(epoch)}."
            records.source.note("second epoch", records.line(row, "EPOCH"), message)
    return epoch


def _with_fraction(records: Records, row: int, key: str, epoch: str, cell: str) -> str:
    seconds, number = _SECONDS.search(epoch), _WHOLE_NUMBER.fullmatch(cell.strip())
    if not cell.strip() or seconds is None:
        return epoch
    width = FRACTIONS[key]
    if number is None or len(number[1]) > width:
        records.reject_value(row, key, f"give a whole number below {10**width:,}")
        return epoch
    digits, own = number[1].zfill(width), (seconds[2] or "").rstrip("0")
    if digits.startswith(own):
        return f"{epoch[: seconds.end(1)]}.{digits}{epoch[seconds.end() :]}"
    if not own.startswith(digits):
        message = (
            f"{key} is {number[1]} and is not used, since {shown(epoch)} has its own fraction."
        )
        records.source.note("second fraction", records.line(row, key), message)
    return epoch
