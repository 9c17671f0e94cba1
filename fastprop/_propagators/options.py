"""The arguments that every call shares, checked and with their defaults filled in."""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Ints
from fastprop._base.constants import frame_name
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns
from fastprop._forces.model import Forces, forces_of, settings_of, two_body_of
from fastprop._forces.total import ForceModel
from fastprop._frames import earth_orientation
from fastprop._parallel.threads import thread_count
from fastprop._propagators.methods import Method, method_of, method_settings
from fastprop._propagators.sources import SOURCES
from fastprop._report.report import RunRecord
from fastprop.kernels.schedule import Outcome

_STALE_DAYS = 30


@dataclass(frozen=True)
class RunOptions:
    """Settled once for a whole catalog, it gives the same results for any part of it."""

    start: int | None  # None: each object from its own epoch
    method: Method
    forces: Forces
    frame: str
    threads: int

    @classmethod
    def of(
        cls, columns: Columns, start: Any, method: Any, forces: Any, frame: Any, threads: Any
    ) -> Self:
        method, forces = method_of(method), forces_of(forces)
        if method == "kepler":
            forces = two_body_of(forces)
        if method == "sgp4" and not columns.is_element_set.all():
            raise InputError(
                f"{columns.label(int(np.argmin(columns.is_element_set)))} is a state vector, and "
                'SGP4 takes only element sets. Use the method "auto" or an integrator.'
            )
        frame = columns.frame if frame is None else frame_name(frame)
        options = cls(_start_of(columns, start), method, forces, frame, thread_count(threads))
        options._warn_if_stale(columns)
        return options

    def starts(self, columns: Columns) -> Ints:
        """Each object's t = 0."""
        return columns.epochs if self.start is None else np.full(len(columns), self.start)

    @functools.cached_property
    def model(self) -> ForceModel:
        return ForceModel.of(self.forces)

    @property
    def follows_sources(self) -> bool:
        """Whether an object that has its own source of states follows that all the way."""
        return self.method in ("sgp4", "auto")

    def check_span(self, columns: Columns, low_s: float, high_s: float, name: str) -> None:
        """Refuse a span that leaves the calendar; warn of one that leaves the Earth's tables."""
        starts = self.starts(columns)
        time.require_in_calendar(starts, low_s, high_s, name)
        if len(columns) and (self.frame == "itrf" or self.model.needs_eop):
            first, last = time.after([starts.min(), starts.max()], [min(low_s, 0), max(high_s, 0)])
            earth_orientation.warn_if_outside(first, last)

    def report(self, columns: Columns, outcome: Outcome) -> dict[str, Any]:
        """The arguments of Report, for it or for a result."""
        traits = self.model.missing_traits(columns)
        if self.follows_sources:
            for kind, source in SOURCES.items():
                traits[columns.kinds == kind] = source.trait
        starts = columns.epochs if self.start is None else np.array(self.start)
        return {
            "ids": columns.ids,
            "names": columns.names,
            "designators": columns.designators,
            "status": outcome.status,
            "end_s": outcome.end_s,
            "force_calls": outcome.calls,
            "frame": self.frame,
            "settings": {
                "method": method_settings(self.method),
                "forces": settings_of(self.forces),
            },
            "_record": RunRecord(starts, traits),
        }

    def _warn_if_stale(self, columns: Columns) -> None:
        days = abs(time.seconds_between(columns.epochs, self.starts(columns))) / time.DAY_S
        if stale := np.count_nonzero(days > _STALE_DAYS):
            warn(
                f"the start is more than {_STALE_DAYS} days from the epoch of {stale:,} of "
                f"{len(columns):,} objects, and {days.max():,.0f} days from that of "
                f"{columns.label(int(days.argmax()))}. Expect large errors; use newer orbits or a "
                "nearer start."
            )


def _start_of(columns: Columns, start: Any) -> int | None:
    if start is None:
        return int(columns.epochs.max()) if len(columns) else time.parse_instant("2000-01-01")
    if isinstance(start, str) and start.strip().lower() == "epoch":
        return None
    if np.ndim(start):
        raise InputError(f'start has shape {np.shape(start)}; give one instant, or "epoch".')
    return int(time.instants(start, "start"))
