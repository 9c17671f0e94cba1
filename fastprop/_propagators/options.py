"""The arguments that every call shares, checked and with their defaults filled in."""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import frame_name
from fastprop._catalog.columns import Columns
from fastprop._forces.model import Forces, settings_of
from fastprop._forces.total import ForceModel
from fastprop._frames import earth_orientation
from fastprop._parallel.threads import thread_count
from fastprop._propagators.forecasts import method_and_forces, warn_if_past_horizon
from fastprop._propagators.leg_checks import (
    burns_flown,
    leg_notes,
    warn_of_late_burns,
    warn_of_unfollowed_tables,
)
from fastprop._propagators.methods import Method
from fastprop._propagators.notes import (
    covariance_notes,
    fitted_notes,
    forecast_notes,
    sources_text,
    unfitted_notes,
    weather_notes,
)
from fastprop._propagators.sources import has_source, has_spans, has_state_vector
from fastprop._propagators.start import (
    nearest_data,
    start_of,
    warn_if_newest_is_outlier,
    warn_if_stale,
)
from fastprop._report.report import Edge, RunRecord
from fastprop._uncertainty.model import UncertaintyModel
from fastprop.kernels.schedule import Outcome


@dataclass(frozen=True)
class RunOptions:
    """Settled once for a whole catalog, it gives the same results for any part of it."""

    start: int | None  # None: each object from its own epoch
    method: Method
    forces: Forces
    frame: str
    threads: int
    is_default_start: bool = False
    # The run's times, if each object goes to them from its own epoch. `start` then only dates them.
    instants: Ints | None = None
    # The objects come in runs of this many neighbouring orbits, which take the step of the first.
    orbits_per_object: int = 1
    # If the run gives covariances: the model for the element sets that were given none.
    uncertainty: UncertaintyModel | None = None

    @classmethod
    def of(
        cls, columns: Columns, start: Any, method: Any, forces: Any, frame: Any, threads: Any
    ) -> Self:
        method, forces = method_and_forces(columns, method, forces)
        forces = method.forces_used(forces)
        method.check(columns)
        frame = columns.frame if frame is None else frame_name(frame)
        first = start_of(columns, start)
        return cls(first, method, forces, frame, thread_count(threads), start is None)

    def starts(self, columns: Columns) -> Ints:
        """Each object's t = 0."""
        return columns.epochs if self.start is None else np.full(len(columns), self.start)

    @functools.cached_property
    def model(self) -> ForceModel:
        return ForceModel.of(self.forces)

    @property
    def follows_sources(self) -> bool:
        """Whether an object that has its own source of states follows that all the way."""
        return self.method.follows_sources

    def followed(self, columns: Columns) -> Bools:
        """The objects that follow their own source, as far as it goes and up to a burn."""
        return has_source(columns) & self.follows_sources

    def in_legs(self, columns: Columns) -> Bools:
        """The objects whose trajectories come in legs."""
        in_legs = columns.has_burns | columns.has_history
        return in_legs | has_spans(columns) if self.follows_sources else in_legs

    def check_span(self, columns: Columns, low_s: float, high_s: float, name: str) -> None:
        """Check a run that gives states all the way between two times."""
        self.check_times(columns, np.array([low_s, high_s]), name)

    def check_times(self, columns: Columns, times_s: Floats, name: str) -> None:
        """Refuse times that leave the calendar, and warn of those that are far from the data."""
        starts, low_s, high_s = self.starts(columns), times_s.min(initial=0), times_s.max(initial=0)
        time.require_in_calendar(starts, low_s, high_s, name)
        uses_start = self.instants is None
        if self.is_default_start and uses_start:
            warn_if_newest_is_outlier(columns)
        nearest = nearest_data(
            columns, time.after(starts, times_s[0] if len(times_s) else 0), self.follows_sources
        )
        warn_if_stale(columns, time.seconds_between(starts, nearest), times_s, uses_start)
        warn_if_past_horizon(columns, time.after(starts, high_s))
        if not self.follows_sources:
            warn_of_unfollowed_tables(columns)
        if columns.has_burns.any():
            warn_of_late_burns(columns, time.after(starts, high_s))
        self.check_force_dates(columns, low_s, high_s)
        needs_eop = self.model.needs_eop and self.method.reads_frame_table
        if len(columns) and (self.frame == "itrf" or needs_eop):
            first, last = time.after([starts.min(), starts.max()], [low_s, high_s])
            earth_orientation.warn_if_outside(first, last)

    def check_force_dates(self, columns: Columns, low_s: float, high_s: float) -> None:
        """For all the way that objects are integrated, which for a state begins at its epoch."""
        if not any(force.has_dates for force in self.model.active):
            return
        integrated = ~self.followed(columns) & ~self.in_legs(columns)  # each leg checks its own
        if not integrated.any():
            return
        starts, epochs = self.starts(columns)[integrated], columns.epochs[integrated]
        if self.instants is not None:
            needed = np.r_[epochs, self.instants]
        else:
            ends = time.after([starts.min(), starts.max()], [low_s, high_s])
            needed = np.r_[epochs[has_state_vector(columns)[integrated]], ends]
        for force in self.model.active:
            force.check_dates(int(needed.min()), int(needed.max()))

    def report(
        self, columns: Columns, outcome: Outcome, times_s: ArrayLike, edges: tuple[Edge, ...] = ()
    ) -> dict[str, Any]:
        """The arguments of Report, for a run to these times or between them."""
        missing = self.model.missing_parameters(columns)
        settings: dict[str, Any] = {
            "method": self.method.settings(),
            "forces": settings_of(self.forces),
        }
        if (followed := self.followed(columns)).any():
            lasts = time.after(self.starts(columns), np.max(times_s, initial=0))
            has_burnt = followed & (burns_flown(columns, lasts) > 0)
            missing[followed & ~has_burnt] = 0
            integrator = f"{self.method.without_sources().name}, {self.forces}"
            settings["model"] = sources_text(columns, bool(has_burnt.any()), integrator)
        starts = columns.epochs if self.start is None else np.array(self.start)
        notes = weather_notes(self.forces) if self.method.uses_forces else []
        if not self.follows_sources:
            notes += unfitted_notes(columns)
        notes += fitted_notes(columns) + forecast_notes(columns, self.follows_sources)
        if self.in_legs(columns).any() and np.size(times_s):
            firsts, lasts = (
                time.after(self.starts(columns), t) for t in (np.min(times_s), np.max(times_s))
            )
            notes += leg_notes(columns, self.follows_sources, firsts, lasts)
        if self.uncertainty is not None:
            notes += covariance_notes(columns, self.follows_sources)
        has_repeats = len(columns) > 1 and not np.diff(np.sort(columns.ids)).all()
        epochs = columns.known_epochs if has_repeats else None
        return {
            "ids": columns.ids,
            "names": columns.names,
            "designators": columns.designators,
            "status": outcome.status,
            "end_s": outcome.end_s,
            "force_calls": outcome.calls,
            "frame": self.frame,
            "settings": settings,
            "_record": RunRecord(starts, missing, tuple(notes), epochs, edges),
        }
