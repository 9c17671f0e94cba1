"""screen and closest_approaches: the close approaches in a catalog, and those of one pair."""

import functools
import math
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _time
from ._catalog import Catalog, columns_of, rows_of
from ._checks import Bools, Floats, Ints
from ._columns import Columns
from ._conjunctions import Conjunctions, event_fields, once_a_pair
from ._crew import Crew, Progress
from ._errors import InputError
from ._forces import Forces
from ._lobatto import LobattoGrid
from ._methods import Method
from ._setup import Setup
from ._tracks import Tracker, find, require_room
from .kernels import broad_phase, catch
from .kernels.catch import Tracks
from .kernels.cells import cells_for
from .kernels.chords import SLABS
from .kernels.schedule import Outcome

_SLAB_NODES = 8
_SLACK = 200.0  # on the tolerance of the pieces, which leaves them within centimetres
_OBJECT_SECONDS_A_WINDOW = 6e8  # about 200 MB of pieces
_SEGMENTS_A_WINDOW = 20_000
_TRIAL_OBJECTS = 200


def screen(
    catalog: Catalog,
    duration_s: _time.Duration,
    threshold_km: float = 5.0,
    *,
    start: _time.Instant | None = None,
    primaries: ArrayLike | None = None,
    method: Method = "auto",
    forces: Forces | str = "j2+drag",
    threads: int | None = None,
    progress: Progress = False,
) -> Conjunctions:
    """Every approach of two objects within `threshold_km`, from `start` for `duration_s`.

    With `primaries`, which are ids, only the approaches in which one of those takes part. The
    method "auto" flies element sets with SGP4 and state vectors with Gauss-Jackson. The other
    options are those of `propagate`.
    """
    columns = columns_of(catalog)
    setup, span_s = _settle(columns, duration_s, start, method, forces, threads)
    threshold_km = _checks.positive(threshold_km, "threshold_km")
    primary = np.full(len(columns), primaries is None)
    if primaries is not None:
        primary[rows_of(columns.ids, primaries, "primaries")] = True
    job = _Screening.of(columns, setup, span_s, threshold_km, primary)
    with Crew(setup.threads, progress, span_s, "Screening") as crew:
        found, outcome = job.run(range(job.windows), crew)
    return _result(found, columns, setup, outcome, span_s, threshold_km)


def closest_approaches(
    catalog: Catalog,
    id1: int,
    id2: int,
    duration_s: _time.Duration,
    *,
    start: _time.Instant | None = None,
    threshold_km: float | None = None,
    segments_per_orbit: int = 16,
    nodes: int = 32,
    method: Method = "auto",
    forces: Forces | str = "j2+drag",
    threads: int | None = None,
    progress: Progress = False,
) -> Conjunctions:
    """Every local minimum of the range between two objects, by CATCH on their common grid.

    The grid has `segments_per_orbit` segments to the shorter period, each of `nodes` nodes. With
    `threshold_km`, the events are those of `screen`: the minima within it, and the flagged ends.
    """
    everything = columns_of(catalog)
    rows = np.r_[rows_of(everything.ids, id1, "id1"), rows_of(everything.ids, id2, "id2")]
    if len(rows) != 2 or rows[0] == rows[1]:
        raise InputError(
            f"id1={id1} and id2={id2} are not two objects; give two ids that each stand once in "
            "the catalog."
        )
    if start is None:
        start = f"{_time.format_utc(everything.epochs.max(), 'ns')}Z"
    columns = everything[rows]
    setup, span_s = _settle(columns, duration_s, start, method, forces, threads)
    limit_km = math.inf if threshold_km is None else _checks.positive(threshold_km, "threshold_km")
    period_s = np.fmin.reduce(columns.conics(setup.forces._earth.mu).period_s)
    grid = LobattoGrid(
        span_s,
        segments_per_orbit,
        _checks.whole(nodes, "nodes", 4, 1024),
        period_s if period_s > 0 else 5400.0,  # two unbound objects get a low orbit's
    )
    lengths_s, counts = grid._segments(columns, setup.forces._earth.mu)
    _checks.require_memory(16.0 * counts[0], f"A grid of {counts[0]:,} segments", "Ask for fewer.")
    edges = np.r_[np.arange(counts[0]) * lengths_s[0], span_s]

    def search(tracks: Tracks) -> Floats:
        own = edges[(edges >= tracks.low) & (edges <= tracks.high)]
        return find(functools.partial(catch.search_pair, tracks, own), limit_km, grid.nodes, crew)

    found = []
    with Crew(setup.threads, progress, span_s, "Screening") as crew:
        tracker = Tracker(columns, setup, span_s, 1.0, crew)
        for tracks in tracker.windows(np.r_[edges[:-1:_SEGMENTS_A_WINDOW], span_s]):
            found += crew.map(search, [tracks])
            crew.advance(tracks.high - tracks.low)
    findings = np.concatenate(found)
    if threshold_km is None:
        findings = findings[~np.isin(findings[:, catch.KIND], (catch.AT_START, catch.AT_END))]
    return _result(findings, columns, setup, tracker.outcome, span_s, limit_km)


def _settle(
    columns: Columns, duration_s: Any, start: Any, method: Any, forces: Any, threads: Any
) -> tuple[Setup, float]:
    # Ranges and speeds are to be those of axes that do not turn.
    frame = "teme" if columns.frame == "itrf" else None
    setup = Setup.of(columns, start, method, forces, frame, threads)
    if setup.start is None:
        raise InputError(
            'start is "epoch", but objects can only meet on one clock. Give an instant.'
        )
    span_s = _time.duration_s(duration_s, "duration_s")
    setup.check_span(columns, 0.0, span_s, "duration_s")
    return setup, span_s


def _result(
    found: Floats,
    columns: Columns,
    setup: Setup,
    outcome: Outcome,
    span_s: float,
    threshold_km: float,
) -> Conjunctions:
    events = event_fields(found, columns, int(setup.start or 0))
    return Conjunctions(
        duration_s=span_s, threshold_km=threshold_km, **events, **setup.report(columns, outcome)
    )


@dataclass(frozen=True)
class _Screening:
    """A run cut into slabs, blocks of SLABS slabs, and windows of whole blocks."""

    columns: Columns
    setup: Setup
    span_s: float
    threshold_km: float
    primary: Bools
    slab_s: float
    window_s: float

    @classmethod
    def of(
        cls, columns: Columns, setup: Setup, span_s: float, threshold_km: float, primary: Bools
    ) -> "_Screening":
        # Longer slabs mean fewer sorts, but larger cells with more pairs in each.
        n = max(len(columns), 1)
        slab_s = float(np.clip(round(60 * (27_000 / n) ** 0.33), 10, 120))
        blocks = 2 * np.clip(round(_OBJECT_SECONDS_A_WINDOW / (2 * n * SLABS * slab_s)), 1, 50)
        return cls(columns, setup, span_s, threshold_km, primary, slab_s, blocks * SLABS * slab_s)

    @property
    def windows(self) -> int:
        return math.ceil(self.span_s / self.window_s)

    def run(self, windows: range, crew: Crew) -> tuple[Floats, Outcome]:
        """The findings in some consecutive windows, and the objects' outcome after the last."""
        tracker = Tracker(self.columns, self.setup, self.span_s, _SLACK, crew)
        edges = np.minimum(np.arange(windows.start, windows.stop + 1) * self.window_s, self.span_s)
        members, workspaces = np.arange(len(self.columns)), threading.local()
        found, events = [np.empty((0, catch.COLUMNS))], 0

        def block(tracks: Tracks, low_s: float) -> Floats:
            if not hasattr(workspaces, "own"):
                workspaces.own = self._workspace(len(members))
            return self._block(tracks, members, self.primary, workspaces.own, crew, low_s)

        for tracks in tracker.windows(edges):
            lows = np.arange(tracks.low, tracks.high, SLABS * self.slab_s)
            if tracks.low == edges[0]:
                crew.map(functools.partial(self._refuse_a_flood, crew), [tracks])
            shares = np.diff(np.r_[lows, tracks.high])
            new = np.concatenate(crew.map(functools.partial(block, tracks), lows.tolist(), shares))
            found.append(once_a_pair(new))
            events += int(np.count_nonzero(new[:, catch.KIND] == catch.CLOSEST))
            require_room(events * self.span_s / (tracks.high - edges[0]), self.threshold_km)
            del tracks  # before the next are made
        return np.concatenate(found), tracker.outcome

    def _workspace(self, n: int) -> tuple[Any, ...]:
        return cells_for(n, self.slab_s, self.threshold_km), broad_phase.pair_room(n)

    def _block(
        self,
        tracks: Tracks,
        members: Ints,
        primary: Bools,
        workspace: Any,
        crew: Crew,
        low_s: float,
    ) -> Floats:
        edges = np.minimum(low_s + self.slab_s * np.arange(SLABS + 2), tracks.high)

        search = functools.partial(
            broad_phase.screen_slabs, tracks, members, primary, edges, *workspace
        )
        return once_a_pair(find(search, self.threshold_km, _SLAB_NODES, crew))

    def _refuse_a_flood(self, crew: Crew, tracks: Tracks) -> None:
        """Foresee from a few objects a threshold that would keep even one block busy for hours."""
        n, primaries = len(self.primary), np.count_nonzero(self.primary)
        if n <= _TRIAL_OBJECTS:
            return
        few = np.random.default_rng(0).choice(n, _TRIAL_OBJECTS, replace=False)
        workspace = self._workspace(len(few))
        found = self._block(tracks, few, np.ones(len(few), bool), workspace, crew, tracks.low)
        events = np.count_nonzero(found[:, catch.KIND] != catch.STAYING_CLOSE)
        passes = np.count_nonzero(found[:, catch.KIND] == catch.CLOSEST)
        if events >= 30:  # fewer say too little
            pairs = primaries * (2 * n - primaries - 1) / (len(few) * (len(few) - 1))
            blocks = max(self.span_s / (SLABS * self.slab_s) - 1, 0)
            require_room(pairs * (events + passes * blocks), self.threshold_km)
