"""Where a run of rows has to be cut: at gaps, at burns, and where its step changes abruptly."""

import itertools

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import MU_KM3_S2
from fastprop._io.read.ephemerides.polynomials import jumps, seconds_of
from fastprop._io.read.ephemerides.segment import Segment, lengths
from fastprop._io.syntax.text_file import TextFile

_GAP = 2.5  # in the steps around it, so that one missing row is bridged and two are not
_WIDEST_ANGLE = 2.0  # rad of orbit in a step, beyond which no polynomial follows it
_NEW_STEP = 5.0  # a lasting change of step by this factor marks a burn, and spoils a polynomial
_CROWDED = 100.0  # as does a single step that is this much shorter than its neighbour
_SMALLEST_BURN_KM_S = 1e-5
_PLAINLY = 10.0  # how much better a jump has to explain the velocities than a smooth curve
_AROUND = 6  # rows on each side of a burn that are looked at


def smooth_parts(source: TextFile, label: str, segment: Segment) -> list[Segment]:
    """The parts within which a polynomial can follow the rows. Some may have a single row."""
    parts = segment.split(np.flatnonzero(np.diff(segment.instants) == 0) + 1)
    parts = [part for whole in parts for part in _between_gaps(source, label, whole)]
    parts = [part for whole in parts for part in _of_one_step(whole)]
    return [part for whole in parts for part in whole.split(_rows_after_burns(whole))]


def _steps_around(steps: Floats) -> tuple[Floats, Floats]:
    """For each row, the median of the three steps before it and of the three after it, or NaN."""
    padded = np.r_[[np.nan] * 3, steps, [np.nan] * 3]
    a, b, c = padded[:-2], padded[1:-1], padded[2:]
    medians = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    return medians[:-3], medians[3:]


def _between_gaps(source: TextFile, label: str, segment: Segment) -> list[Segment]:
    steps = np.diff(seconds_of(segment))
    before, after = _steps_around(steps)
    radius = lengths(segment.states[:, :3])
    angles = steps * np.sqrt(MU_KM3_S2 / np.maximum(radius[1:], radius[:-1]) ** 3)
    is_gap: Bools = (steps > _GAP * np.fmax(before[:-1], after[1:])) | (angles > _WIDEST_ANGLE)
    firsts = np.flatnonzero(is_gap) + 1
    parts = segment.split(firsts)
    if not len(firsts):
        return parts
    # A row with a gap on each side spans no time. Only the first is of use, as a start.
    if lone := [part for part in parts[1:] if len(part) == 1]:
        step_s = steps[np.searchsorted(segment.instants, lone[0].instants[0]) - 1]
        count = f"{len(lone):,} of {len(segment):,} rows {'is' if len(lone) == 1 else 'are'}"
        message = (
            f"has rows that are too far apart to interpolate, as at {lone[0].date(0)}, "
            f"{step_s:,.0f} s after the one before: {count} not used. The orbit is integrated "
            "across a gap, and need not pass through them. Give rows at even steps, "
            "ten or more an orbit."
        )
        source.note_object("sparse", lone[0].lines[0], label, message)
    if len(lone) < len(firsts):
        row = int(firsts[0])
        more = f", and {len(firsts) - 1:,} more gaps" if len(firsts) > 1 else ""
        message = (
            f"has no row from {segment.date(row - 1)} to {segment.date(row)}{more}. Nothing is "
            "interpolated across a gap: the orbit is integrated there."
        )
        source.note_object("gap", segment.lines[row], label, message)
    return [parts[0], *(part for part in parts[1:] if len(part) > 1)]


def _of_one_step(segment: Segment) -> list[Segment]:
    """Neighbouring parts share the row at which the step changes."""
    steps = np.diff(seconds_of(segment))
    before, after = _steps_around(steps)
    change, lasting = abs(np.diff(np.log(steps))), abs(np.log(after / before))[1:-1]
    abrupt = (np.minimum(change, lasting) > np.log(_NEW_STEP)) | (change > np.log(_CROWDED))
    edges = [0, *(np.flatnonzero(abrupt) + 1).tolist(), len(steps)]
    return [segment[low : high + 1] for low, high in itertools.pairwise(edges)]


def _rows_after_burns(segment: Segment) -> Ints:
    """The rows before which the velocity plainly jumps."""
    if len(segment) < 2 * _AROUND or not segment.has_velocities:
        return np.empty(0, np.int64)
    times_s, velocities = seconds_of(segment), segment.states[:, 3:]
    sizes = jumps(times_s, velocities)
    floor = max(_SMALLEST_BURN_KM_S, 3 * float(np.median(sizes)))
    peaks = (sizes[1:-1] > floor) & (sizes[1:-1] >= sizes[:-2]) & (sizes[1:-1] > sizes[2:])
    rows = np.flatnonzero(peaks) + 2
    return rows[np.array([_is_burn(times_s, velocities, row) for row in rows.tolist()], bool)]


def _is_burn(times_s: Floats, velocities: Floats, row: int) -> bool:
    """Whether a jump before a row explains its neighbours, as it does not at a perigee."""
    first = max(min(row - _AROUND, len(times_s) - 2 * _AROUND), 0)
    near = np.arange(first, first + 2 * _AROUND)
    scaled = np.interp(times_s[near], times_s[near[[0, -1]]], [-1, 1])
    smooth = np.polynomial.chebyshev.chebvander(scaled, 8)
    misfits = []
    for basis in (smooth, np.column_stack([smooth, near >= row])):
        terms = np.linalg.lstsq(basis, velocities[near])[0]
        misfits.append(np.linalg.norm(basis @ terms - velocities[near]))
    return bool(misfits[0] > _PLAINLY * misfits[1])
