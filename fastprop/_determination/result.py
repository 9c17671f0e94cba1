"""DeterminedOrbit: an orbit with the fixes that it came from."""

import importlib
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.data_frames import data_frame
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.covariances import covariances_at_epochs
from fastprop._determination.fixes import Fixes, instants_of
from fastprop._forces.model import Forces
from fastprop._io.write.table_csv import write_table

AXES = ("radial", "in-track", "cross-track")
_VERSION = 1  # of the table of residuals
_LISTED = 5


@public
@dataclass(frozen=True, eq=False, repr=False)
class DeterminedOrbit(Versioned):
    """What `determine_orbit` found.

    Attributes:
        catalog: The object at its last accepted fix, with B, its covariance and the forces.
        fixes, forces: What it was fitted to, and under.
        residuals_m: (fixes, 3): each fix less the orbit; radial, in-track and cross-track. NaN for
            one that was never tried, as it lies in the Earth or a month from the others.
        rejected: The positions in `fixes` of those that have no part in the orbit.
        rejected_velocities: Those of the others whose position is used, but not their velocity.
        ballistic_sigma_m2_kg: The standard deviation of the fitted B; NaN without drag.
        clock_offset_s: How far the fixes' clock is ahead of UTC by the element set; else NaN.
    """

    catalog: Catalog
    fixes: Fixes
    forces: Forces
    residuals_m: Floats
    rejected: Ints
    rejected_velocities: Ints
    ballistic_sigma_m2_kg: float
    clock_offset_s: float

    @property
    def distance_m(self) -> Floats:
        """Of each fix from the orbit."""
        return np.linalg.norm(self.residuals_m, axis=1)

    @property
    def rms_m(self) -> float:
        """The root mean square of the accepted fixes' distances."""
        return float(np.sqrt(np.mean(np.delete(self.distance_m, self.rejected) ** 2)))

    def plot(self, ax: Any = None) -> Any:
        """Draw the residuals, as `fp.plot.residuals` does, and return the axes."""
        return importlib.import_module("fastprop.plot").residuals(self, ax=ax)

    def to_pandas(self) -> Any:
        """The residuals as a pandas.DataFrame, with a row a fix."""
        return data_frame(self._table())

    def save_residuals(self, path: str | os.PathLike[str]) -> None:
        """Write that table to a CSV file. `catalog.save` writes the orbit."""
        write_table(path, self._table(), _VERSION)

    def summary(self) -> str:
        """The orbit, how well it fits, and the fixes that were rejected, as lines of text."""
        columns, instants = columns_of(self.catalog), instants_of(self.fixes)
        accepted = np.delete(instants, self.rejected)
        hours = time.seconds_between(accepted.min(), accepted.max()) / 3600
        by_axis = np.sqrt(np.mean(np.delete(self.residuals_m, self.rejected, 0) ** 2, axis=0))
        axes = ", ".join(f"{axis} {rms:,.1f}" for axis, rms in zip(AXES, by_axis, strict=True))
        sigma_m = 1000 * np.sqrt(np.trace(covariances_at_epochs(columns)[0, :3, :3]))
        conic, radius = columns.conics(), self.forces.radius_km
        perigee, e = conic.perigee_radius_km[0], conic.eccentricity[0]
        heights = f"{perigee - radius:,.0f} by {perigee * (1 + e) / (1 - e) - radius:,.0f} km"
        lines = [
            ("orbit", f"{columns.label(0)}, {heights}"),
            ("epoch", f"{time.format_utc(columns.epochs[0], 'ms')}Z, known to {sigma_m:,.1f} m"),
            ("forces", str(self.forces)),
            ("fixes", f"{len(accepted):,} in {self.fixes.frame}, over {hours:,.1f} hours"),
            ("residual", f"{self.rms_m:,.1f} m RMS: {axes}"),
        ]
        if self.forces.drag:
            sigma = self.ballistic_sigma_m2_kg
            lines.append(("B", f"{columns.ballistic[0]:.3g} +- {sigma:.2g} m^2/kg"))
        if not np.isnan(self.clock_offset_s):
            lines.append(("clock", f"{self.clock_offset_s:+.1f} s by the element set"))
        count = len(self.rejected_velocities)
        also = f", and the velocities of {count:,} more" if count else ""
        lines.append(("rejected", f"{len(self.rejected):,}{also}"))
        distances_m = np.nan_to_num(self.distance_m[self.rejected], nan=np.inf)
        for k in np.argsort(-distances_m)[:_LISTED]:
            off = f"{distances_m[k]:,.0f} m off" if np.isfinite(distances_m[k]) else "impossible"
            lines.append(("", f"{time.format_utc(instants[self.rejected[k]], 'ms')}Z, {off}"))
        if len(self.rejected) > _LISTED:
            lines.append(("", f"and {len(self.rejected) - _LISTED:,} more"))
        return "\n".join(f"{label:<10}{text}" for label, text in lines)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        counts = f"{len(self.fixes):,} fixes, {len(self.rejected):,} rejected"
        return f"<DeterminedOrbit from {counts}: {self.rms_m:,.1f} m RMS>"

    def _table(self) -> dict[str, Any]:
        names = (f"{axis.replace('-', '_')}_m" for axis in AXES)
        return {
            "time_utc": self.fixes.times,
            **dict(zip(names, self.residuals_m.T, strict=True)),
            "rejected": np.isin(np.arange(len(self.fixes)), self.rejected),
            "velocity_rejected": np.isin(np.arange(len(self.fixes)), self.rejected_velocities),
        }
