"""Epochs as files spell them, in one column or several. What could be two instants is refused."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints, shown
from fastprop._io.syntax.keywords import EPOCH_PARTS, FRACTIONS
from fastprop._io.syntax.records import Records

_PLAIN = re.compile(r"(?:19|20)\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?Z?", re.ASCII)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH_NAME = rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]{{0,6}}\.?"
_DAY = r"(?P<day>\d\d?)(?:ST|ND|RD|TH)?"
_SCALES = "|".join(time.TIME_SCALES)
_CLOCK = (
    r"(?:(?:[T_-]|,? (?:AT )?)(?P<hour>\d\d?)(?P<colon>[:.]?)(?P<minute>\d\d)"
    r"(?:(?P=colon)(?P<second>\d\d(?:[.,]\d*)?))?(?: ?(?P<half>[AP])\.?M\.?)?)?"
    rf" ?(?P<zone>Z|GMT|{_SCALES})?"
    r"(?P<offset>(?<=[\d CT])[+-]\d\d(?::?\d\d)?)?"
    rf"(?: (?P<scale>{_SCALES}))?"
)
_SPELLINGS = [
    rf"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?{date}{_CLOCK}"
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})[-/:](?P<day_of_year>\d{3})",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})",
        rf"{_DAY}\.?[-/ ]?{_MONTH_NAME}[-/ ]?(?P<year>\d{{4}})",
        rf"{_MONTH_NAME} {_DAY},? (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH_NAME}[-/ ]{_DAY}",
    )
]
_OTHER_NAMES = {"TDT": "TT", "BDT": "BEIDOU", "GPST": "GPS"}
_WAY_OUT = "Write it like 2024-11-01T12:34:56.789"
_SPREADSHEET = "Use the original file, or import the column as text"
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d*)?)?(?: ?[A-Za-z+-].*)?")
_SECONDS = re.compile(r"(\d:\d\d:\d\d)(?:[.,](\d*))?")
_WHOLE_NUMBER = re.compile(r"(\d+)(?:[.,]0*)?", re.ASCII)


def read_epochs(
    records: Records, key: str = "EPOCH", *, by_hand: bool = False, planned: bool = False
) -> Ints:
    """A column of instants, each in its record's time system.

    States are often typed `by_hand`, with round epochs. An element set's epoch is never round.
    A `planned` time, as of a burn, is chosen and not measured, so it may end with its minute.
    """
    cells = records.text(key)
    epochs = np.zeros(len(records), np.int64)
    for scale, rows in _rows_by_scale(records).items():
        texts = cells if len(rows) == len(cells) else [cells[row] for row in rows]
        if (plain := _plain_instants(texts, scale)) is not None:
            epochs[rows] = plain
            continue
        orders = _day_month_orders(texts)
        for row in rows:
            if records.good[row] and (key == "EPOCH" or cells[row].strip()):
                try:
                    iso, doubt = _as_iso(cells[row], scale, orders, by_hand, planned)
                    epochs[row] = time.parse_instant(iso, scale)
                except ValueError as error:
                    records.reject_value(row, key, error)
                    continue
                if doubt:
                    message = f"{key} is {shown(cells[row])}, {doubt}"
                    records.source.note(doubt, records.line(row, key), message)
    return epochs


def scale_named(word: str) -> str:
    word = word.strip().upper()
    return _OTHER_NAMES.get(word, word)


def _rows_by_scale(records: Records) -> dict[str, list[int]]:
    heading = records.units.get("EPOCH", "")
    by_scale: dict[str, list[int]] = {}
    for word, rows in records.words("TIME_SYSTEM").items():
        scale = scale_named(word) or heading or "UTC"
        if scale in time.TIME_SCALES and heading in ("", scale):
            by_scale.setdefault(scale, []).extend(rows)
            continue
        row = next((row for row in rows if records.good[row]), None)
        if row is not None:
            if scale in time.TIME_SCALES:
                way_out = f"but the heading of the epochs says {heading}. Correct one of them."
            else:
                way_out = f"which cannot be read. Give {', '.join(time.TIME_SCALES)}."
            line = records.line(row, "TIME_SYSTEM")
            raise records.source.error(line, f"TIME_SYSTEM is {shown(word)}, {way_out}")
    return {scale: sorted(rows) for scale, rows in by_scale.items()}


def _plain_instants(texts: Sequence[str], scale: str) -> Ints | None:
    """All at once, if all are spelled as the providers spell them."""
    if all(map(_PLAIN.fullmatch, texts)):
        with contextlib.suppress(ValueError):  # a leap second, or a day that does not exist
            dates = np.array([text.removesuffix("Z") for text in texts], "datetime64[ns]")
            return time.to_tai(dates.astype(np.int64), scale)
    return None


def _day_month_orders(texts: Sequence[str]) -> set[str]:
    """The orders that dates such as 25/12/2024 prove for their column."""
    pairs = set(re.findall(r"(?m)^ *(\d\d?)[-/](\d\d?)[-/]\d{4}", "\n".join(texts)))
    orders = set()
    for first, other in pairs:
        if int(other) <= 12 < int(first):
            orders.add("day first")
        elif int(first) <= 12 < int(other):
            orders.add("month first")
    return orders


def _as_iso(
    cell: str, scale: str, orders: set[str], by_hand: bool, planned: bool
) -> tuple[str, str]:
    """The ISO 8601 spelling, and what is doubtful about it. ValueError gives the reason."""
    text = " ".join(cell[:100].upper().split()).removeprefix("'")
    text = re.sub(r"(?<=:\d\d\.\d{3})\.(\d{3})(?:\.(\d{3}))?$", r"\1\2", text)  # 47.951.538
    matches = (re.fullmatch(spelling, text, re.ASCII) for spelling in _SPELLINGS)
    if not (match := next(filter(None, matches), None)):
        raise ValueError(_why_no_date(text))
    part = match.groupdict("")
    hour, minute = int(part["hour"] or 0), int(part["minute"] or 0)
    doubt = ""
    if part["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(f"there is no such hour. {_WAY_OUT}")
        hour %= 12
        if part["half"] == "P":
            hour += 12
    if planned and part["colon"] == ":":
        part["second"] = part["second"] or "00"
    if not part["second"]:
        if hour or minute or not by_hand:
            cut = "minute" if part["minute"] else "day"
            raise ValueError(
                f"it has no seconds, as when a spreadsheet cuts a time to the {cut}, and a second "
                f"is 7 km of orbit. {_SPREADSHEET}; if the time is exact, write its seconds"
            )
        doubt = "which is taken as 00:00:00 exactly. Write the seconds to confirm it."
    elif not by_hand and len(part["second"]) == 2 and not _PLAIN.fullmatch(text):
        doubt = f"in whole seconds. If a spreadsheet rounded it, it is km off. {_SPREADSHEET}."

    # In CCSDS messages a final Z only ends the time, whatever the time system.
    zone = {"Z": "", "GMT": "UTC"}.get(part["zone"], part["zone"])
    zone = zone or part["scale"]
    if (part["offset"] and scale != "UTC") or (zone and scale not in ("UTC", zone)):
        raise ValueError(f"its time zone or scale contradicts the time system, {scale}")
    clock = f"{hour:02}:{minute:02}:{part['second'] or '00'}"
    return f"{part['year']}-{_day_in_year(part, orders)}T{clock}{part['offset'] or zone}", doubt


def _day_in_year(part: dict[str, str], orders: set[str]) -> str:
    if "day_of_year" in part:
        return part["day_of_year"]
    if "first" not in part:
        month = _MONTHS.index(part["month"]) + 1 if part["month"].isalpha() else int(part["month"])
        return f"{month:02}-{int(part['day']):02}"
    first, other = int(part["first"]), int(part["other"])
    if first != other and max(first, other) <= 12 and len(orders) != 1:
        raise ValueError(f"it is ambiguous whether the day or the month comes first. {_WAY_OUT}")
    day_first = first > 12 or (other <= 12 and "day first" in orders)
    return f"{other:02}-{first:02}" if day_first else f"{first:02}-{other:02}"


def _why_no_date(text: str) -> str:
    if not text:
        return "give a date and time"
    if re.fullmatch(r"\d\d?:\d\d(:\d\d)?([.,]\d*)?", text):
        return f"it has no date, as when a spreadsheet shows only the time. {_SPREADSHEET}"
    if re.fullmatch(r"[\d.,]+(E\+?\d+)?", text):
        return f"a plain number, such as a spreadsheet's count of days, is ambiguous. {_WAY_OUT}"
    if re.match(r"\d\d?[-/. ]\w+[-/. ]\d\d\b", text):
        return f"a date with a two-digit year is ambiguous. {_WAY_OUT}"
    return f"that is not a date and time. {_WAY_OUT}"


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
