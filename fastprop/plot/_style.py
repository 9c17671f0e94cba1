"""What all plots share: colours, new axes, the time axis, and how many objects are drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.time import DAY_S

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# From Okabe and Ito's palette, which stays distinct for the colour-blind.
METHOD_COLOURS = {
    "gauss-jackson": "#0072b2",
    "rk45": "#e69f00",
    "rk4": "#009e73",
    "sgp4": "#cc79a7",
    "kepler": "#56b4e9",
    "auto": "#d55e00",
}
NAMED_UP_TO = 10  # objects; more make a legend useless


def axes_or_new(ax: "Axes | None", size: tuple[float, float] = (8, 4.5), **options: Any) -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    # "constrained" would cut off the legend beside axes whose aspect is fixed.
    return pyplot.figure(figsize=size, layout="compressed").add_subplot(**options)


def time_axis(ax: "Axes", span_s: float) -> float:
    """Label the x axis and return its unit in seconds. Axes that have a unit already keep it."""
    units = {"time (days)": DAY_S, "time (hours)": 3600.0, "time (minutes)": 60.0}
    if ax.get_xlabel() not in units:
        fitting = (label for label, unit_s in units.items() if span_s > 3 * unit_s)
        ax.set_xlabel(next(fitting, "time (minutes)"))
    return units[ax.get_xlabel()]


def draw_objects(
    ax: "Axes", labels: Sequence[str], lines: Sequence[Floats], dotted: bool = False
) -> "list[Line2D]":
    """Draw (points, 2 or 3) lines: many as one faint crowd, or a few with a colour and a name each.

    With `dotted`, every point is marked. Returns the few.
    """
    named = []
    if len(lines) > NAMED_UP_TO:
        draw_crowd(ax, lines, "C0", f"{len(lines):,} objects")
        if dotted:
            ax.plot(*np.concatenate(lines).T, ".", markersize=2, color="C0")
    else:
        for label, line in zip(labels, lines, strict=True):
            marker = "." if dotted or len(line) == 1 else ""
            named += ax.plot(*line.T, marker=marker, linewidth=0.8, label=label)
    if len(lines):
        legend_beside(ax)
    return named


def legend_beside(ax: "Axes") -> None:
    left = 1.12 if ax.name == "3d" else 1.02  # clear of the z axis's label
    ax.legend(loc="upper left", bbox_to_anchor=(left, 1), frameon=False, fontsize="small")


def draw_crowd(ax: "Axes", lines: Sequence[Floats], colour: str, label: str) -> None:
    """Lines that show their density where they overlap, or dots if each has one point."""
    if all(len(line) == 1 for line in lines):
        ax.plot(*np.concatenate(lines).T, ".", markersize=2, color=colour, label=label)
        return
    alpha = float(np.clip(4 / len(lines) ** 0.5, 0.03, 0.8))
    for line in lines:
        ax.plot(*line.T, linewidth=0.5, color=colour, alpha=alpha)
    no_points = np.empty((lines[0].shape[1], 0))
    ax.plot(*no_points, color=colour, label=label)  # opaque, for the legend
