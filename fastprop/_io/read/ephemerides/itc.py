"""The modified ITC format, as of Starlink's files: a state in EME2000, then its covariance."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, shown
from fastprop._catalog.columns import Columns
from fastprop._io.read import covariances
from fastprop._io.read.ephemerides import rows
from fastprop._io.read.ephemerides.segment import Segment
from fastprop._io.read.ephemerides.tables import named_object, tabulated
from fastprop._io.syntax.text_file import TextFile

SIGNATURE = re.compile(r"(?m)^ *+(?:19|20)\d{11}\.\d*+(?:[ \t]++[-+.\dEe]++){6}[ \t]*+$")
_FILE_NAME = re.compile(r"MEME_([0-9]{1,9})_([^_]*)_", re.IGNORECASE)
_STOP = re.compile(r"ephemeris_stop: *(\S+ \S+)")
_STAMP = 13  # digits of yyyydddhhmmss
_COVARIANCE_LINES = 3
_LINES_OF_HEADER = 4
_TERMS = 21
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[EeDd][-+]?\d++)?", re.ASCII)


def read_itc(source: TextFile) -> Columns:
    """The file's one object, whose number and name only the file's name gives."""
    whole = source.text.split("\n")
    lines, texts = _state_lines(source, whole)
    # The whole seconds apart from their fraction, since a float cannot hold both.
    apart = [f"{text[:_STAMP]} 0{text[_STAMP:]}" for text in texts]
    places, values = rows.read_numbers(source, lines, apart, 8)
    days, seconds = _days_and_seconds(values[:, 0])
    segment = rows.utc_segment(
        source, np.array(lines, int)[places], days, seconds + values[:, 1], values[:, 2:], "eme2000"
    )
    if stop := _STOP.search(source.text, 0, 1000):
        with contextlib.suppress(ValueError):
            rows.note_if_short(source, segment, time.parse_instant(stop[1]))
    one = tabulated(source, _object_of(source), [segment])
    return _with_covariances(source, one, segment, whole, lines)


def _object_of(source: TextFile) -> Columns:
    stem = rows.file_stem(source)
    if named := _FILE_NAME.match(stem):
        return named_object(source, named[2], number=named[1])
    message = (
        "the file's name is not like MEME_48430_NAME_..., which alone gives an ITC file's catalog "
        "number and frame. The object has no number, and EME2000 is assumed."
    )
    source.note("file name", 0, message)
    return named_object(source, stem)


def _state_lines(source: TextFile, whole: list[str]) -> tuple[list[int], list[str]]:
    """The lines of the states. Those of each one's covariance follow it."""
    lines: list[int] = []
    texts: list[str] = []
    room = _LINES_OF_HEADER
    for number, text in enumerate(map(str.strip, whole), 1):
        if text[_STAMP : _STAMP + 1] in ". " and text[:_STAMP].isdecimal() and len(text) >= _STAMP:
            lines.append(number)
            texts.append(text)
            room = _COVARIANCE_LINES
        elif text and room:
            room -= 1
        elif text.startswith("created:") and lines:
            raise source.error(number, "a second ephemeris begins here. Give each its own file.")
        elif text and (lines or text[0].isdigit()):
            source.reject(number, f"{shown(text)} does not begin with a time as yyyydddhhmmss.sss.")
            room = _COVARIANCE_LINES
    return lines, texts


def _days_and_seconds(stamps: Floats) -> tuple[Floats, Floats]:
    """Days from 1970, which are NaN for a time that does not exist, and seconds in them."""
    digits = stamps.astype(np.int64)
    years, day = (digits // 10**9 - 1970).astype("datetime64[Y]"), digits // 10**6 % 1000
    hour, minute, second = digits // 10**4 % 100, digits // 100 % 100, digits % 100
    dates = years.astype("datetime64[D]") + (day - 1)
    exists = (dates.astype("datetime64[Y]") == years) & (hour < 24) & (minute < 60)
    exists &= (second < 60) | (digits % 10**6 == 235960)
    return np.where(exists, dates.astype(np.int64), np.nan), 3600.0 * hour + 60 * minute + second


def _with_covariances(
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
    if not (axes := covariances.axes_named(word)):
        why = f"the header ends in {shown(word)}; end it with a line that names the axes, as UVW."
        covariances.note_unusable(source, firsts[0] - 1, one.label(0), why)
        return one
    triangles = _triangles(texts)
    *others, last = texts[-1].lstrip("+-").split() or [""]
    if source.ends_mid_line and len(last) < min(map(len, others), default=0):
        triangles[-1] = np.nan  # it lost its end, and is still a number
    whole = np.asarray(np.isfinite(triangles).all(axis=1))
    for row in np.flatnonzero(~whole).tolist():
        why = f"that of {segment.date(row)} is not {_TERMS} numbers. It is cut off or damaged."
        covariances.note_unusable(source, segment.lines[row] + 1, one.label(0), why)
    instants = segment.instants
    given = covariances.CovarianceRows(
        segment.lines + 1, instants, np.full(len(texts), axes), instants, triangles
    )
    return covariances.with_covariance_rows(source, one, given.take(whole))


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
