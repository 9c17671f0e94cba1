"""Lines of numbers, as every ephemeris in text has them: all at once if they are all good."""

import contextlib
import math
import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints, shown
from fastprop._io.read.ephemerides.segment import Segment
from fastprop._io.syntax.text_file import Line, TextFile

CUT_OFF = "the file seems cut off"


def read_numbers(
    source: TextFile, lines: Sequence[int], texts: Sequence[str], width: int
) -> tuple[Ints, Floats]:
    """The places of the texts that are `width` finite numbers, and those. The rest are rejected."""
    if ends_inside_number(source, lines, texts):
        lines, texts = lines[:-1], texts[:-1]
    with contextlib.suppress(ValueError):
        if texts and texts[0].strip():
            values = np.loadtxt(texts, comments=None, ndmin=2)
            if values.shape == (len(texts), width) and np.isfinite(values).all():
                return np.arange(len(texts)), values
    places, rows = [], []
    for place, text in enumerate(texts):
        row = [_number(cell) for cell in text.split()]
        if len(row) == width and all(map(math.isfinite, row)):
            places.append(place)
            rows.append(row)
        else:
            reason = f"{shown(text.strip())} is not {width} numbers. It is cut off or damaged."
            source.reject(lines[place], reason)
    return np.array(places, np.int64), np.array(rows, np.float64).reshape(-1, width)


def numbers_of_lines(source: TextFile, lines: Sequence[Line], width: int) -> tuple[Ints, Floats]:
    """As `read_numbers`, but with the line of each good row."""
    numbers = [number for number, _ in lines]
    places, values = read_numbers(source, numbers, [text for _, text in lines], width)
    return np.array(numbers, np.int64)[places], values


def _number(cell: str) -> float:
    try:
        return math.nan if "_" in cell else float(cell.upper().replace("D", "E"))
    except ValueError:
        return math.nan


def ends_inside_number(source: TextFile, lines: Sequence[int], texts: Sequence[str]) -> bool:
    """Reject a last row that ends the file with a shorter number than the rows before it have."""
    if len(texts) < 2 or not source.ends_mid_line:
        return False
    if not source.text.endswith(texts[-1].rpartition(" ")[2]):
        return False
    *earlier, last = (len(re.sub(r".*\s[^.\s]*", "", " " + text[-60:])) for text in texts[-6:])
    leeway = 0 if len(set(earlier)) == 1 else 3  # for numbers that are as long as they need be
    if last >= min(earlier) - leeway or lines[-1] <= source.text.count("\n"):
        return False
    source.reject(lines[-1], f"{CUT_OFF} inside this row. If it is whole, end the line.")
    return True


def utc_segment(
    source: TextFile, lines: Ints, days: Floats, seconds: Floats, states: Floats, frame: str
) -> Segment:
    """Rows dated by UTC days from 1970 and seconds in them. NaN marks a date that cannot be."""
    good = (days >= time.FIRST_DAY) & (days < time.END_DAY) & (days == np.floor(days))
    good &= (seconds >= 0) & (seconds < time.DAY_S + 1)
    for line in lines[~good].tolist():
        years = f"{time.FIRST_YEAR} to {time.LAST_YEAR}"
        source.reject(line, f"the row's time is no date of the years {years}. Correct it.")
    midnights = time.utc_to_tai(days[good].astype(np.int64) * time.DAY_NS)
    return Segment(lines[good], time.after(midnights, seconds[good]), states[good], frame)


def without_velocities(positions: Floats) -> Floats:
    """(n, 6) states of (n, 3) positions."""
    return np.column_stack([positions, np.full_like(positions, np.nan)])


def note_if_short(source: TextFile, segment: Segment, stop: int | None) -> None:
    """Warn if the rows end a step or more before the time that the header announces."""
    if stop is None or len(segment) < 2:
        return
    step = int(segment.instants[-1]) - int(segment.instants[-2])
    if stop - int(segment.instants.max()) >= max(0.999 * step, time.NS):
        message = (
            f"the rows end at {segment.date(-1)}, but are announced up to "
            f"{time.format_utc(stop, 'ms')} UTC: {CUT_OFF}. The rows that it has are used."
        )
        source.note("cut off", segment.lines[-1], message)


def file_stem(source: TextFile) -> str:
    """The name of the file without its folder and endings; empty for text or an open file."""
    name = PurePath(source.name).name
    return "" if name.startswith("<") else PurePath(re.sub(r"(?i)\.(gz|z)$", "", name)).stem
