"""The covariances of a modified ITC file: 21 numbers on three lines after each state."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from fastprop._base.checks import Floats, shown
from fastprop._catalog.columns import Columns
from fastprop._io.read.covariances import (
    CovarianceRows,
    axes_named,
    note_unusable,
    with_covariance_rows,
)
from fastprop._io.read.ephemerides.segment import Segment
from fastprop._io.syntax.text_file import TextFile

_TERMS = 21
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[EeDd][-+]?\d++)?", re.ASCII)


def with_itc_covariances(
    source: TextFile, one: Columns, segment: Segment, lines: Sequence[str], firsts: Sequence[int]
) -> Columns:
    """`lines` are all the file's, and `firsts` the numbers of those that begin with a time."""
    if not len(one):
        return one
    following = dict(zip(firsts, [*firsts[1:], len(lines) + 1], strict=True))
    texts = [" ".join(lines[line : following[line] - 1]).strip() for line in segment.lines.tolist()]
    if not any(texts):
        return one
    word = next((line.strip() for line in reversed(lines[: firsts[0] - 1]) if line.strip()), "")
    if not (axes := axes_named(word)):
        why = f"the header ends in {shown(word)}; end it with a line that names the axes, as UVW."
        note_unusable(source, firsts[0] - 1, one.label(0), why)
        return one
    triangles = _triangles(texts)
    *others, last = texts[-1].lstrip("+-").split() or [""]
    if source.ends_mid_line and len(last) < min(map(len, others), default=0):
        triangles[-1] = np.nan  # it lost its end, and is still a number
    whole = np.asarray(np.isfinite(triangles).all(axis=1))
    for row in np.flatnonzero(~whole).tolist():
        why = f"that of {segment.date(row)} is not {_TERMS} numbers. It is cut off or damaged."
        note_unusable(source, segment.lines[row] + 1, one.label(0), why)
    instants = segment.instants
    rows = CovarianceRows(
        segment.lines + 1, instants, np.full(len(texts), axes), instants, triangles
    )
    return with_covariance_rows(source, one, rows.take(whole))


def _triangles(texts: Sequence[str]) -> Floats:
    """NaN for a text that is not 21 numbers."""
    with contextlib.suppress(ValueError):
        values = np.loadtxt(texts, comments=None, ndmin=2)
        if values.shape == (len(texts), _TERMS):
            return values
    values = np.full((len(texts), _TERMS), np.nan)
    for row, cells in enumerate(map(str.split, texts)):
        if len(cells) == _TERMS and all(map(_NUMBER.fullmatch, cells)):
            values[row] = [float(cell.upper().replace("D", "E")) for cell in cells]
    return values
