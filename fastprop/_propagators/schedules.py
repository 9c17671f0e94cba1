"""Building the schedules that kernels take."""

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Floats, Ints
from fastprop.kernels.schedule import OK, PADDING, Outcome, Schedule


def padded(size: int) -> Floats:
    """Room for `size` times, and the padding after them."""
    times = np.empty(size + PADDING)
    times[size:] = 0.0
    return times


def shared(times: ArrayLike, rows: Ints) -> Schedule:
    """The same times for all objects, whose states begin at `rows`."""
    buffer = padded(size := np.size(times))
    buffer[:size] = times
    return Schedule(buffer, np.zeros(len(rows), np.int64), np.full(len(rows), size), rows)


def ragged(times: Floats, counts: Ints) -> Schedule:
    """Each object's own times, one object after another, and its states likewise."""
    buffer = padded(times.size)
    buffer[: times.size] = times.ravel()
    first = np.cumsum(counts) - counts
    return Schedule(buffer, first, counts, first)


def part_of(schedule: Schedule, objects: Ints | slice) -> Schedule:
    """The schedule of some of its objects."""
    first, count, row = schedule.first[objects], schedule.count[objects], schedule.row[objects]
    return Schedule(schedule.times, first, count, row)


def note(whole: Outcome, rows: Ints, part: Outcome) -> None:
    """Enter the outcome of some objects in that of all. An earlier ending stays unless they end."""
    ended = part.status != OK
    whole.status[rows[ended]], whole.end_s[rows[ended]] = part.status[ended], part.end_s[ended]
    whole.calls[rows] += part.calls


def blank_outcome(n: int) -> Outcome:
    """The outcome of n objects to which nothing has happened: their status is OK, which is 0."""
    return Outcome(np.zeros(n, np.int8), np.zeros(n) + np.nan, np.zeros(n, np.int64))


def outcome_part(outcome: Outcome, objects: Ints | slice) -> Outcome:
    """The outcome of some of its objects: a copy for an array, and a view for a slice."""
    return Outcome(outcome.status[objects], outcome.end_s[objects], outcome.calls[objects])


def count_up_to(schedule: Schedule, direction: float, limits_s: Floats) -> Ints:
    """How many of each object's times are within its limit, in the direction of the run."""
    low, high = np.zeros_like(schedule.count), schedule.count
    while (searching := low < high).any():
        middle = (low + high) // 2
        within = direction * schedule.times[schedule.first + middle] <= limits_s
        low, high = np.where(searching & within, middle + 1, low), np.where(within, high, middle)
    return low


def after_first(schedule: Schedule, counts: Ints) -> Schedule:
    """What is left after each object's first `counts` times."""
    first, row = schedule.first + counts, schedule.row + counts
    return Schedule(schedule.times, first, schedule.count - counts, row)


def without_ended(schedule: Schedule, outcome: Outcome, states: Floats) -> Schedule:
    """The schedule with no times for the objects that have ended, whose states become NaN."""
    ended = (outcome.status != OK) & (schedule.count > 0)
    if not ended.any():
        return schedule
    for i in np.flatnonzero(ended):
        states[schedule.row[i] : schedule.row[i] + schedule.count[i]] = np.nan
    return schedule._replace(count=np.where(ended, 0, schedule.count))


def ranges(first: Ints, counts: Ints) -> Ints:
    """`counts` consecutive numbers from each of `first`, one run after another."""
    return np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
