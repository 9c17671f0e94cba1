"""Trial: one run of the accuracy study, held against what was expected of it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.time import DAY_S
from fastprop._propagators.methods import method_of
from fastprop._report.status import Status
from fastprop._trajectories.lobatto import GridTrajectories, LobattoGrid

# Each experiment's title. The names are those of the plots' files and of the CSV's first column.
EXPERIMENTS = {
    "kepler": "Two-body: error against Kepler's solution",
    "sgp4": "J2 + drag: distance to SGP4",
    "integration": "J2 + drag: error against a much tighter integration",
    "cost": "J2 + drag: error against cost, over each integrator's settings",
    "segments": "Error and cost of the polynomial through each segment's nodes",
    "forces": "Distance to SGP4 as each force, and then the fit, is added",
}
FIT_FAILED = "fit failed"  # ends the setting of a run that kept its plain start


@dataclass(frozen=True, eq=False)
class Trial:
    """Errors count for as long as both runs have the object, which is up to `compared_s`."""

    experiment: str
    row: int  # of the object in the study's catalog
    method: str
    setting: str
    grid: LobattoGrid
    default: bool  # whether the method's and the grid's settings are
    final_error_km: float
    largest_error_km: float
    compared_s: float
    status: Status  # of the run that ended first
    force_calls: int
    nodes: int
    run_time_s: float
    times_s: Floats
    error_km: Floats

    @classmethod
    def of(
        cls,
        experiment: str,
        row: int,
        setting: str,
        run: GridTrajectories,
        run_time_s: float,
        expected: GridTrajectories,
        times_s: Floats,
        error_km: Floats,
    ) -> Self:
        known = np.isfinite(error_km)
        times_s, error_km = times_s[known], error_km[known]
        final_km = largest_km = compared_s = np.nan
        if known.any():
            final_km, largest_km, compared_s = error_km[-1], error_km.max(), times_s[-1]
        first_to_end = min(
            run[0], expected[0], key=lambda track: np.nan_to_num(track.end_s, nan=np.inf)
        )
        settings = run.settings["method"]
        name = settings["name"]
        usual = LobattoGrid(run.grid.duration_s, period_s=run.grid.period_s)
        return cls(
            experiment,
            row,
            name,
            setting,
            run.grid,
            default=settings == method_of(name).settings() and run.grid == usual,
            final_error_km=float(final_km),
            largest_error_km=float(largest_km),
            compared_s=float(compared_s),
            status=first_to_end.status,
            force_calls=int(run.force_calls[0]),
            nodes=run.times_s.size,
            run_time_s=run_time_s,
            times_s=times_s,
            error_km=error_km,
        )

    @property
    def ending(self) -> str:
        """Why the comparison stops short, in words; empty if it does not."""
        if self.status == Status.OK:
            return ""
        days = self.compared_s / DAY_S
        when = "by the start" if np.isnan(days) else f"at {days:.3g} d"
        return f"{self.status.reason} {when}"

    def without_curve(self) -> Self:
        return replace(self, times_s=np.empty(0), error_km=np.empty(0))
