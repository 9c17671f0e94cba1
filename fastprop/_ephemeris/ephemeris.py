"""ephemeris and Ephemeris: a catalog's trajectories as polynomials, to be read at any time."""

import os
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Ints
from fastprop._base.errors import InputError
from fastprop._base.pickling import public
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.history_rules import with_histories
from fastprop._ephemeris.segments import fit_segments, likely_length_s, merge
from fastprop._forces.model import Forces
from fastprop._io.read.stored import read_ephemeris
from fastprop._io.write.states_npz import write_ephemeris
from fastprop._parallel.threads import Progress, WorkerPool, thread_count
from fastprop._propagators import schedules
from fastprop._propagators.defaults import DEFAULT_FORCES, DEFAULT_METHOD
from fastprop._propagators.initialize import InitialStates
from fastprop._propagators.methods import MethodChoice
from fastprop._propagators.options import RunOptions
from fastprop._propagators.propagation import Propagation
from fastprop._report.report import Report, record_of
from fastprop._trajectories.trajectories import Trajectories
from fastprop.kernels.chebyshev import segments as chebyshev
from fastprop.kernels.chebyshev.segments import NODES, ChebyshevSegments

_BYTES_PER_SEGMENT = 8 * (6 * NODES + 2)
_STATES_PER_TASK = 2_000_000


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ephemeris(Report):
    """Piecewise Chebyshev polynomials from 0 to `duration_s`. Make one with `ephemeris`."""

    duration_s: float
    _segments: ChebyshevSegments

    def at(self, times: Any, *, threads: int | None = None) -> Trajectories:
        """The states at some times within the span.

        Args:
            times: Seconds from the start, timedeltas or instants.
            threads: By default one a core.

        Returns:
            States in km and km/s, as from `propagate`.

        Example:
            >>> position_km = fp.ephemeris(cat, "1d").at([1234.5]).position_km
        """
        times_s = time.seconds_from(
            None if record_of(self).starts.ndim else record_of(self).starts, times
        )
        outside = (times_s < 0) | (times_s > self.duration_s)
        if outside.any():
            i = outside.argmax()
            raise InputError(
                f"times[{i}] is {float(times_s[i])} s from the start, outside this ephemeris, "
                f"which spans 0 to {self.duration_s} s. Make one with another start or duration."
            )
        n = len(self.ids)
        checks.require_memory(
            48 * n * len(times_s),
            f"The states of {n:,} objects at {len(times_s):,} times",
            "Ask for fewer times at once.",
        )
        states, step = np.empty((n, len(times_s), 6)), _STATES_PER_TASK // (len(times_s) + 1) + 1

        def evaluate(low: int) -> None:
            chebyshev.evaluate(self._segments, low, min(low + step, n), times_s, states)

        with WorkerPool(thread_count(threads)) as pool:
            pool.map(evaluate, range(0, n, step))
        report = {field.name: getattr(self, field.name) for field in fields(Report)}
        return Trajectories(states=states, times_s=times_s, **report)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a file, which is an .npz archive whatever its ending.

        Args:
            path: The file's exact name.

        Example:
            >>> fp.ephemeris(cat, "1d").save("day.npz")
        """
        write_ephemeris(path, self, self.duration_s, self._segments)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what `save` wrote. A damaged, foreign or newer file is an InputError.

        Args:
            path: The file.

        Returns:
            The ephemeris as it was saved.

        Example:
            >>> out = fp.Ephemeris.load("day.npz").at([600])
        """
        return cls(**read_ephemeris(path))

    def _plain_state(self) -> dict[str, Any]:
        return super()._plain_state() | {"_segments": self._segments._asdict()}

    @classmethod
    def _attributes(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        if version == 0:
            state["_segments"] = state.pop("_pieces")._asdict()
        state["_segments"] = ChebyshevSegments(**state["_segments"])
        return super()._attributes(state, version)


def ephemeris(
    catalog: Catalog,
    duration_s: time.Duration,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = DEFAULT_METHOD,
    forces: Forces | str = DEFAULT_FORCES,
    frame: str | None = None,
    threads: int | None = None,
    progress: Progress = False,
    history: str | None = None,
) -> Ephemeris:
    """A catalog's trajectories as polynomials, within 1 cm and 0.1 mm/s of the method.

    Args:
        catalog: The objects.
        duration_s: The span, in seconds, as a timedelta or as text such as "14d".
        start, method, forces, frame, threads, progress, history: As for `propagate`.

    Returns:
        An Ephemeris, which gives states at any time in the span.

    Example:
        >>> eph = fp.ephemeris(fp.example_catalog(), "1d")
        >>> eph.at([600, 1200]).states.shape
        (5, 2, 6)
    """
    columns = with_histories(columns_of(catalog), history)
    options = RunOptions.of(columns, start, method, forces, frame, threads)
    span_s = time.duration_s(duration_s, "duration_s")
    options.check_span(columns, 0.0, span_s, "duration_s")
    conics = columns.conics()
    lengths_s = likely_length_s(conics.period_s, conics.eccentricity)
    counts = np.ceil(span_s / lengths_s)
    checks.require_memory(
        2.2 * _BYTES_PER_SEGMENT * counts.sum(),  # the parts, and then the whole
        f"Making an ephemeris of {len(columns):,} objects over {span_s / time.DAY_S:g} days",
        "Ask for fewer objects or a shorter span.",
    )
    outcome = schedules.blank_outcome(len(columns))

    def advance(part: Propagation) -> tuple[Ints, ChebyshevSegments]:
        window = fit_segments(part, 0.0, span_s, lengths_s[part.rows], pool.stop)
        schedules.note(outcome, part.rows, window.outcome)
        return part.rows, window.segments()

    parts = []
    with WorkerPool(options.threads, progress, len(columns)) as pool:
        for propagation in InitialStates(
            columns, options, pool, np.array([span_s]), dense=True
        ).propagations(1.0):
            groups, shares = propagation.tasks(
                span_s, NODES * counts[propagation.rows], pool.threads
            )
            parts += pool.map(
                advance, [propagation[group] for group in groups], shares * len(propagation)
            )
    segments = merge(parts, len(columns))
    return Ephemeris(
        duration_s=span_s, _segments=segments, **options.report(columns, outcome, (0.0, span_s))
    )
