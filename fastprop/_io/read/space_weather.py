"""CelesTrak's space weather files, as CSV and in fixed columns."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Bools, Floats, Ints, shown
from fastprop._base.errors import InputError, warn
from fastprop._base.time import DAY_NS, tai_to_utc
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.numerals import parse_number
from fastprop._io.syntax.records import Records
from fastprop._io.syntax.text_file import TextFile, numbered_lines

_AP = (*(f"AP{k}" for k in range(1, 9)), "AP_AVG")
_FLUX = ("F10.7_OBS", "F10.7_OBS_CENTER81")
_KIND = "F10.7_DATA_TYPE"
_COLUMNS = ("DATE", _KIND, *_FLUX, *_AP)
# Observed, interpolated between observations, predicted for a day, predicted for a month.
_OBSERVED, _DAILY, _MONTHLY = range(3)
_STAGE_OF_KIND = {"OBS": _OBSERVED, "INT": _OBSERVED, "PRD": _DAILY, "PRM": _MONTHLY}
_SECTIONS = {
    "OBSERVED": "OBS",
    "DAILY_PREDICTED": "PRD",
    "MONTHLY_PREDICTED": "PRM",
    "MONTHLY_FIT": "PRM",
}
_FULL_ROW = 33  # values
# A row with blanks. The decimal points tell them from a value that was lost.
_SHORT_ROW = re.compile(
    r"(?:\d+ ){5}"  # the date, the Sun's rotation and the day in it
    r"(?P<magnetic>(?:\d+ ){18}\d*\.\d+ \d+ )?"  # Kp, ap, Cp and C9
    r"(?:-?\d+ )?\d+\.\d+ (?P<qualifier>\d )?"  # the sunspots and the adjusted flux
    r"\d+\.\d+(?: \d+\.\d+){4}"
)
_NOT_MEASURED = ("2", "3", "4")  # of the flux qualifier
_HIGHEST_AP = 400
_MONTH_DAYS = 31
_LONGEST_BRIDGE_DAYS = 366  # a longer gap is more likely a wrong date
_FETCH = "Fetch the file again."

_Row = tuple[int, Sequence[str]]  # the line, and the cells of _COLUMNS


class WeatherRows(NamedTuple):
    """Rows by rising date: observed days, predicted days, then predicted months."""

    days: Ints  # from 1970-01-01
    flux: Floats
    mean_flux: Floats
    ap: Floats  # (rows, 9): eight intervals and the day's; NaN in predicted rows without them
    interpolated: Bools
    predicted: Bools


def read_space_weather(source: TextFile) -> WeatherRows:
    """The rows of either form. A damaged row is an error, and so is a missing observation."""
    in_sections = re.search(r"(?mi)^\W*BEGIN\s+OBSERVED", source.text)
    rows = list(_fixed_rows(source) if in_sections else _csv_rows(source))
    if not rows:
        raise InputError(f"{source.name} has no rows of space weather. {_FETCH}")
    lines = np.array([line for line, _ in rows])
    cells = dict(zip(_COLUMNS, zip(*(row for _, row in rows), strict=True), strict=True))

    kinds = _kinds(source, cells[_KIND], lines)
    stages = np.array([_STAGE_OF_KIND[kind] for kind in kinds])
    fluxes = [_numbers(source, name, cells[name], lines, 30, 3000) for name in _FLUX]
    values = np.column_stack([*fluxes, _ap(source, cells, lines, stages)])
    days = _days(source, cells["DATE"], lines)

    order = _by_date(source, lines, days, stages, values)
    lines, days, values, kinds = lines[order], days[order], values[order], kinds[order]
    stages = _with_early_months_as_days(source, lines, days, stages[order], values)
    _check_sequence(source, lines, days, stages)
    for note in source.notes.values():
        warn(note)
    predicted = stages > _OBSERVED
    interpolated = ~predicted & (kinds != "OBS")
    return WeatherRows(days, values[:, 0], values[:, 1], values[:, 2:], interpolated, predicted)


def _kinds(source: TextFile, cells: Sequence[str], lines: Ints) -> NDArray[np.str_]:
    """A row of no stated kind is of the next row's, and a prediction if it is the last."""
    kinds, following = [], "PRM"
    for line, cell in zip(lines[::-1].tolist(), reversed(cells), strict=True):
        if not (kind := cell.strip().upper()):
            kind = following
            taken = "observed" if _STAGE_OF_KIND[kind] == _OBSERVED else "predicted"
            source.note("kind", line, f"{_KIND} is empty. The row is taken as {taken}.")
        elif kind not in _STAGE_OF_KIND:
            raise source.error(line, f"{_KIND} is {shown(kind)}; give OBS, INT, PRD or PRM.")
        kinds.append(following := kind)
    return np.array(kinds[::-1])


def _ap(source: TextFile, cells: Mapping[str, Sequence[str]], lines: Ints, stages: Ints) -> Floats:
    """Observed rows must have it. Monthly rows mostly have blanks or zeros in its place."""
    ap = np.full((len(lines), len(_AP)), np.nan)
    is_blank = np.array(
        [not "".join(row).strip() for row in zip(*map(cells.__getitem__, _AP), strict=True)]
    )
    for line in lines[is_blank & (stages == _DAILY)][:1]:
        source.note("no ap", line, "the predicted day has no ap. Its long-term mean is assumed.")
    daily = np.flatnonzero((stages == _OBSERVED) | ((stages == _DAILY) & ~is_blank))
    for k, name in enumerate(_AP):
        of_days = [cells[name][row] for row in daily.tolist()]
        ap[daily, k] = _numbers(source, name, of_days, lines[daily], 0, _HIGHEST_AP)
    for row in np.flatnonzero((stages == _MONTHLY) & ~is_blank).tolist():
        stated = np.array([_number(cells[name][row]) for name in _AP])
        if stated.any() and ((stated >= 0) & (stated <= _HIGHEST_AP)).all():
            ap[row] = stated
    return ap


def _csv_rows(source: TextFile) -> Iterator[_Row]:
    headings: list[str] = []
    places: list[int] = []
    delimiter = ","
    for number, line in numbered_lines(source.text):
        if header := re.search(r"(?i)AP1[\"' ]*([,;\t|])", line):
            delimiter = header[1]
            headings = [_plain(cell) for cell in _cells(line, delimiter)]
            while headings and not headings[-1]:
                headings.pop()
            for name in _COLUMNS:
                if (count := headings.count(_plain(name))) != 1:
                    problem = f"the header has {count} columns named {name}, and needs one."
                    raise source.error(number, f"{problem} {_FETCH}")
            places = [headings.index(_plain(name)) for name in _COLUMNS]
        elif headings and line.strip(f'{delimiter} \t"') and not line.lstrip().startswith("#"):
            cells = _cells(line, delimiter)
            if len(cells) < len(headings) or "".join(cells[len(headings) :]).strip():
                problem = f"the row has {len(cells)} cells but the header has {len(headings)}"
                raise source.error(number, f"{problem}: it is cut off or damaged. {_FETCH}")
            yield number, [cells[place] for place in places]
    if not headings:
        raise InputError(
            f"{source.name} is not a space weather file: it has neither a header with DATE and AP1 "
            "nor a line BEGIN OBSERVED. Give CelesTrak's SW-All or SW-Last5Years, .csv or .txt."
        )


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).upper()


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _fixed_rows(source: TextFile) -> Iterator[_Row]:
    """No value fills its columns, so blanks part them all, however an editor has changed those."""
    section, number = "", 0
    for number, line in numbered_lines(source.text):
        words = line.upper().split()
        if not words or words[0].startswith("#"):
            continue
        if not section:
            if words[0] == "BEGIN" and " ".join(words[1:]) in _SECTIONS:
                section = words[1]
            elif words[0] in ("BEGIN", "END") or re.match(r"\s*\d{4}\s+\d+\s+\d+\s", line):
                problem = f"{shown(line.strip())} is in no known section."
                raise source.error(number, f"{problem} {_FETCH}")
        elif words == ["END", section]:
            section = ""
        else:
            kind, has_ap, qualifier = _SECTIONS[section], True, ""
            if len(words) == _FULL_ROW:
                qualifier = words[27]
            elif short := _SHORT_ROW.fullmatch(" ".join(words)):
                has_ap, qualifier = bool(short["magnetic"]), (short["qualifier"] or "").strip()
            else:
                problem = f"the row has {len(words)} values, and a full one has {_FULL_ROW}"
                raise source.error(number, f"{problem}: it is cut off or damaged. {_FETCH}")
            if not has_ap:
                kind = "PRM"
            elif kind == "OBS" and qualifier in _NOT_MEASURED:
                kind = "INT"
            ap = words[14:23] if has_ap else [""] * len(_AP)
            yield number, ["-".join(words[:3]), kind, *words[-3:-1], *ap]
    if section:
        raise source.error(number, f"the file is cut off before END {section}. {_FETCH}")


def _numbers(
    source: TextFile, name: str, cells: Sequence[str], lines: Ints, low: float, high: float
) -> Floats:
    value_of = {cell: _number(cell) for cell in set(cells)}
    values = np.array([value_of[cell] for cell in cells], np.float64)
    bad = ~((low <= values) & (values <= high))
    if bad.any():
        row = int(bad.argmax())
        value = shown(cells[row].strip()) if cells[row].strip() else "missing"
        problem = f"{name} is {value}; give a number from {low} to {high}"
        raise source.error(lines[row], f"{problem}, or fetch the file again.")
    return values


def _number(cell: str) -> float:
    try:
        value, unit = parse_number(cell, set())
    except ValueError:
        return np.nan
    return np.nan if unit else value


def _days(source: TextFile, cells: Sequence[str], lines: Ints) -> Ints:
    stamps = [cell.strip() if ":" in cell else f"{cell.strip()}T00:00:00" for cell in cells]
    dates = Records(TextFile(source.name, ""), lines.tolist(), {"EPOCH": stamps})
    utc = tai_to_utc(read_epochs(dates, by_hand=True)).astype(np.int64)
    bad = ~dates.good | (utc % DAY_NS != 0)
    if bad.any():
        row = int(bad.argmax())
        raise source.error(lines[row], f"DATE is {shown(cells[row])}; write it like 2024-11-01.")
    return utc // DAY_NS


def _by_date(source: TextFile, lines: Ints, days: Ints, stages: Ints, values: Floats) -> Ints:
    """The rows by date, without exact repeats, nor a month's row for a day that has its own."""
    order = np.lexsort((stages, days))
    content = np.column_stack([days, stages, np.nan_to_num(values)])[order]
    order = order[np.r_[True, np.diff(content, axis=0).any(axis=1)]]
    is_spare = (stages[order] == _MONTHLY) & np.isin(days[order], days[stages != _MONTHLY])
    for row in order[is_spare][:1]:
        message = f"the monthly row of {_date(days[row])} is not used, since that day has its own."
        source.note("spare month", lines[row], message)
    return order[~is_spare]


def _with_early_months_as_days(
    source: TextFile, lines: Ints, days: Ints, stages: Ints, values: Floats
) -> Ints:
    """The stages, where a monthly row that daily ones follow is one of those."""
    earliest_ahead = np.minimum.accumulate(stages[::-1])[::-1]
    is_early = (stages == _MONTHLY) & (earliest_ahead < _MONTHLY)
    lacks_ap = is_early & np.isnan(values[:, -1])
    for row in np.flatnonzero(lacks_ap & (earliest_ahead == _OBSERVED))[:1]:
        problem = f"{_date(days[row])} lies among the observed days, but has no ap."
        raise source.error(lines[row], f"{problem} {_FETCH}")
    for row in np.flatnonzero(lacks_ap if lacks_ap.any() else is_early)[:1]:
        assumed = ", with the long-term mean of ap" if lacks_ap[row] else ""
        message = f"{_date(days[row])} is a monthly row among daily ones. It is used for its day"
        source.note("stray month", lines[row], f"{message}{assumed}.")
    return np.where(is_early, earliest_ahead, stages)


def _check_sequence(source: TextFile, lines: Ints, days: Ints, stages: Ints) -> None:
    """Name the gaps among predictions. Any other, and a contradiction, is refused."""
    steps, later = np.diff(days), stages[1:]
    is_gap = steps > np.where(later == _MONTHLY, _MONTH_DAYS, 1)
    bridged = is_gap & (later > _OBSERVED) & (steps <= _LONGEST_BRIDGE_DAYS)
    for k in np.flatnonzero((steps == 0) | (is_gap & ~bridged) | (np.diff(stages) < 0))[:1]:
        earlier, date = _date(days[k]), _date(days[k + 1])
        if steps[k] == 0:
            problem = f"line {lines[k]} has other values for {date}. Keep one of the rows."
        elif is_gap[k] and not bridged[k]:
            problem = f"the rows between {earlier} and {date} are missing. {_FETCH}"
        else:
            problem = f"{date} is out of turn: observed rows come first, monthly last. {_FETCH}"
        raise source.error(lines[k + 1], problem)
    for k in np.flatnonzero(bridged)[:1]:
        more = f", and in {bridged.sum() - 1:,} more gaps" if bridged.sum() > 1 else ""
        gap = f"between {_date(days[k])} and {_date(days[k + 1])}{more}"
        source.note("gap", lines[k + 1], f"predictions are missing {gap}. They are interpolated.")


def _date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))
