"""Whole columns of numbers and dates as text, without a Python call for each.

A column is an array of bytes with a row for each cell. GAP fills what a short cell leaves free, and
is taken out at the end; UTF-8 never uses that byte.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._io.write.layout import Layout

TextColumn = NDArray[np.uint8]

LINES_PER_BATCH = 8192  # their cells stay in the cache
STATE_BYTES = 92  # in a line, for a low orbit
COVARIANCE_BYTES = 520  # for one matrix
_DECIMALS = (9, 9, 9, 12, 12, 12)  # 1 µm and 1 nm/s
_GAP = b"\xff"
_FOUR_DIGITS = np.frombuffer(b"".join(b"%04d" % n for n in range(10_000)), np.uint32)


def of_texts(texts: Sequence[str]) -> TextColumn:
    encoded = [text.encode() for text in texts]
    width = max(map(len, encoded))
    padded = b"".join(text.ljust(width, _GAP) for text in encoded)
    return np.frombuffer(padded, np.uint8).reshape(len(texts), width)


def of_counts(values: Ints) -> TextColumn:
    """Whole numbers that are not negative."""
    width = len(str(values.max()))
    cells = _digits(values, width)
    for place in range(width - 1):
        is_leading_zero = values < 10 ** (width - 1 - place)
        # The gap has every bit set. Arithmetic is quicker here than assigning through a mask.
        cells[:, place] |= is_leading_zero * np.uint8(_GAP[0])
    return cells


def of_numbers(values: Floats, decimals: int) -> TextColumn:
    """Numbers with a fixed count of decimals. NaN leaves its cell empty."""
    known = np.isfinite(values)
    size = np.where(known, abs(values), 0.0)
    whole = size.astype(np.int64)
    fraction = np.rint((size - whole) * 10.0**decimals).astype(np.int64)
    sign = np.where((values < 0) & (whole + fraction > 0), ord("-"), _GAP[0]).astype(np.uint8)
    whole += fraction == 10**decimals  # the carry of a fraction that rounds up to 1
    cells = side_by_side(sign[:, None], of_counts(whole), b".", _digits(fraction, decimals))
    cells[~known] = _GAP[0]
    return cells


def of_states(states: Floats, delimiter: bytes) -> list[TextColumn | bytes]:
    """The six columns, each after a delimiter."""
    columns = map(of_numbers, np.ascontiguousarray(states.T), _DECIMALS)
    return [part for column in columns for part in (delimiter, column)]


def of_instants(tai: Ints, unit: str) -> TextColumn:
    """ISO 8601 in UTC, without a zone letter."""
    distinct, places = np.unique(tai, return_inverse=True)
    texts = time.format_utc(distinct, unit)
    letters = texts.view(np.uint32).reshape(len(texts), -1)[:, : len(texts[0])]
    return letters.astype(np.uint8)[places]


def time_unit(layout: Layout) -> str:
    """Microseconds, which more programs read, if they hold every time exactly; else nanoseconds."""
    finer = (layout.starts % 1000).any() or (time.after(0, layout.times_s) % 1000).any()
    return "ns" if layout.grid or finer else "us"


def side_by_side(*columns: TextColumn | bytes) -> TextColumn:
    """Lines from columns, and from bytes that are the same in every line."""
    count = next(len(column) for column in columns if not isinstance(column, bytes))
    parts = (np.frombuffer(c, np.uint8) if isinstance(c, bytes) else c for c in columns)
    return np.hstack([np.broadcast_to(part, (count, part.shape[-1])) for part in parts])


def text_of(lines: TextColumn) -> bytes:
    return lines.tobytes().translate(None, _GAP)


def _digits(values: Ints, width: int) -> TextColumn:
    """The last `width` digits, with leading zeros."""
    groups = np.empty((len(values), math.ceil(width / 4)), np.uint32)
    for place in reversed(range(groups.shape[1])):
        rest = values // 10_000
        groups[:, place] = _FOUR_DIGITS[values - 10_000 * rest]
        values = rest
    return groups.view(np.uint8)[:, -width:]
