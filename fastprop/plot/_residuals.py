"""The residuals of a determined orbit."""

from typing import TYPE_CHECKING

import numpy as np

from fastprop._base import time
from fastprop._base.errors import InputError
from fastprop._determination.fixes import instants_of
from fastprop._determination.result import AXES, DeterminedOrbit
from fastprop.plot._style import axes_or_new, legend_beside, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#0072b2", "#e69f00", "#009e73")


def residuals(orbit: DeterminedOrbit, *, ax: "Axes | None" = None) -> "Axes":
    """Each fix less the orbit, along the orbit's three axes, against time.

    A rejected fix is a cross at its largest residual, or at the edge if that is off the scale.

    Args:
        orbit: From `determine_orbit`.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes.

    Example:
        >>> fp.plot.residuals(orbit)  # doctest: +SKIP
    """
    if not isinstance(orbit, DeterminedOrbit):
        raise InputError(f"orbit is a {type(orbit).__name__}; give the result of determine_orbit.")
    ax = axes_or_new(ax)
    accepted = np.delete(np.arange(len(orbit.fixes)), orbit.rejected)
    rejected = orbit.rejected[~np.isnan(orbit.distance_m[orbit.rejected])]
    instants = instants_of(orbit.fixes)
    first = instants[np.r_[accepted, rejected]].min()
    times_s = time.seconds_between(first, instants)
    times = times_s / time_axis(ax, times_s[accepted].max())
    size = 2 if len(accepted) > 300 else 5
    for axis, colour, metres in zip(AXES, _COLOURS, orbit.residuals_m[accepted].T, strict=True):
        ax.plot(times[accepted], metres, ".", markersize=size, color=colour, label=axis)
    if len(rejected):
        far_m, edge_m = orbit.residuals_m[rejected], 1.5 * abs(orbit.residuals_m[accepted]).max()
        largest_m = far_m[np.arange(len(far_m)), abs(far_m).argmax(axis=1)].clip(-edge_m, edge_m)
        ax.plot(times[rejected], largest_m, "x", color="black", label=f"{len(rejected):,} rejected")
    ax.set_ylabel("fix less orbit (m)")
    ax.set_title(f"{orbit.rms_m:,.1f} m RMS, from {time.format_utc(first, 's')}Z")
    ax.grid(alpha=0.3)
    legend_beside(ax)
    return ax
