"""The arguments that every call shares, checked and with their defaults filled in."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Ints
from fastprop._base.constants import FRAMES
from fastprop._base.errors import InputError, warn
from fastprop._catalog.columns import Columns
from fastprop._forces.model import Forces, forces_of
from fastprop._frames import earth_orientation
from fastprop._parallel.threads import thread_count
from fastprop._propagators.methods import Method, method_of
from fastprop._report.report import BY_SGP4, NO_BALLISTIC, NO_RADIATION, RunRecord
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
            forces = forces._two_body()
        if method == "sgp4" and not columns.is_element_set.all():
            raise InputError(
                f"{columns.label(int(np.argmin(columns.is_element_set)))} is a state vector, and "
                'SGP4 takes only element sets. Use the method "auto" or an integrator.'
            )
        frame = columns.frame if frame is None else checks.one_of(frame, "frame", FRAMES)
        options = cls(_start_of(columns, start), method, forces, frame, thread_count(threads))
        options._warn_if_stale(columns)
        return options

    def starts(self, columns: Columns) -> Ints:
        """Each object's t = 0."""
        return columns.epochs if self.start is None else np.full(len(columns), self.start)

    def by_sgp4(self, columns: Columns) -> Bools:
        """Which objects SGP4 flies all the way."""
        return columns.is_element_set & (self.method in ("sgp4", "auto"))

    def check_span(self, columns: Columns, low_s: float, high_s: float, name: str) -> None:
        """Refuse a span that leaves the calendar; warn of one that leaves the Earth's tables."""
        starts = self.starts(columns)
        time.require_in_calendar(starts, low_s, high_s, name)
        if len(columns) and (self.frame == "itrf" or self.forces._needs_eop):
            first, last = time.after([starts.min(), starts.max()], [min(low_s, 0), max(high_s, 0)])
            earth_orientation.warn_if_outside(first, last)

    def report(self, columns: Columns, outcome: Outcome) -> dict[str, Any]:
        """The arguments of Report, for it or for a result."""
        method, forces = self.method, self.forces
        no_ballistic = NO_BALLISTIC * (forces.drag & np.isnan(columns.ballistic_or_bstar))
        no_radiation = NO_RADIATION * (forces.srp & np.isnan(columns.srp))
        traits = np.where(self.by_sgp4(columns), BY_SGP4, no_ballistic + no_radiation)
        starts = columns.epochs if self.start is None else np.array(self.start)
        named = (
            {"name": method} if isinstance(method, str) else {"name": method.name, **vars(method)}
        )
        return {
            "ids": columns.ids,
            "names": columns.names,
            "designators": columns.designators,
            "status": outcome.status,
            "end_s": outcome.end_s,
            "force_calls": outcome.calls,
            "frame": self.frame,
            "settings": {"method": named, "forces": {"name": str(forces), **forces._as_plain()}},
            "_record": RunRecord(starts, traits.astype(np.int8)),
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
