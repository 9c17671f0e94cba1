"""The study's plots: a figure an experiment, with a panel an object."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from fastprop._catalog.catalog import Catalog
from fastprop._study.trials import EXPERIMENTS, FIT_FAILED, Trial
from fastprop.plot._over_time import error_line
from fastprop.plot._style import METHOD_COLOURS, time_axis
from fastprop.plot._tracks import Track, label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ENVELOPE = "Lines follow the largest value at the grid's nodes in each of 200 intervals."
_CAPTIONS = {
    "kepler": f"Each integrator at its default settings. {_ENVELOPE}",
    "sgp4": "This is a difference between two models, not an error of integration: SGP4 has "
    "forces of its own, and takes its drag from B*. It is so much larger than the integrators' "
    "own error that their lines lie on one another.",
    "integration": "The integrators' own error at their default settings, against Gauss-Jackson "
    f"with an eighth of its step. {_ENVELOPE}",
    "cost": "Lower left is better. A ring marks the default setting. The reference is "
    "Gauss-Jackson with an eighth of its default step, whose own error sets a floor. "
    "Gauss-Jackson has two branches, since its longer steps take two force calls each.",
    "segments": "The polynomial through the N nodes of each segment, against the integrator's own "
    "states halfway between them. Points are labelled with δ, the segments an orbit. A ring "
    "marks the default. Cost is the number of nodes, each of which takes 56 bytes.",
    "forces": "Each force joins those before it, up to the full model. A force that SGP4 lacks "
    f"can add to the distance. The fit matches SGP4, not the truth. {_ENVELOPE}",
}
_COLUMNS = 3
# A style for each added force, and for the two fits.
_FORCE_STYLES = [
    {"color": "#bbbbbb", "linewidth": 1.5},
    {"color": "#88ccee", "linewidth": 4.5},
    {"color": "#332288", "linewidth": 1.5},
    {"color": "#ddcc77", "linewidth": 4.5},
    {"color": "#117733", "linewidth": 3.2},
    {"color": "#cc6677", "linewidth": 2.2},
    {"color": "#44aa99", "linewidth": 1.4},
    {"color": "#882255", "linewidth": 0.8},
    {"color": "black", "linewidth": 1.5},
    {"color": "#ee3377", "linewidth": 1.2},
]
_LEGEND: dict[str, Any] = {"loc": "upper left", "frameon": False, "borderaxespad": 0}
_RING: dict[str, Any] = {"marker": "o", "markersize": 10, "fillstyle": "none", "color": "black"}


def figure(
    experiment: str, catalog: Catalog, trials: list[Trial], duration_s: float, span: str
) -> "Figure":
    from matplotlib.figure import Figure

    # The place after the last panel holds the legend and the caption.
    places = len(catalog) + 1
    columns = 2 if places in (2, 4) else _COLUMNS
    rows = math.ceil(places / columns)
    sheet = Figure(figsize=(4.2 * columns, 0.5 + 3.2 * rows), layout="constrained")
    sheet.suptitle(f"{EXPERIMENTS[experiment]}\n{span}")
    entries: dict[str, Any] = {}
    for row in range(len(catalog)):
        ax = sheet.add_subplot(rows, columns, row + 1)
        ax.set_title(label_of(catalog.ids[row], catalog.names[row]), fontsize="medium")
        _panel(ax, experiment, [trial for trial in trials if trial.row == row], duration_s)
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))

    key = sheet.add_subplot(rows, columns, places)
    key.set_axis_off()
    key.legend(entries.values(), list(entries), ncols=1 + len(entries) // 6, **_LEGEND)
    key.text(0.02, 0, textwrap.fill(_CAPTIONS[experiment], 48), va="bottom", fontsize=9)
    return sheet


def _panel(ax: "Axes", experiment: str, trials: list[Trial], duration_s: float) -> None:
    if not any(trial.largest_error_km > 0 for trial in trials):
        reason = (trials[0].ending or "no error") if trials else "a state vector: no SGP4"
        ax.text(0.5, 0.5, textwrap.fill(reason, 36), ha="center", va="center", color="0.3")
        ax.set(xticks=[], yticks=[])
        return
    if experiment == "cost":
        _against_force_calls(ax, trials)
    elif experiment == "segments":
        _against_nodes(ax, trials)
    else:
        _against_time(ax, trials, duration_s, experiment)
    ax.set_yscale("log")
    ax.grid(alpha=0.3)
    endings = [trial.ending for trial in trials if trial.ending and trial.default]
    if endings:
        ax.set_title(f"{ax.get_title()}\n{textwrap.fill(endings[0], 48)}", fontsize="medium")


def _against_time(ax: "Axes", trials: list[Trial], duration_s: float, experiment: str) -> None:
    unit_s = time_axis(ax, duration_s)
    in_km = experiment in ("sgp4", "forces")
    for place, trial in enumerate(trials):
        if trial.setting.endswith(FIT_FAILED):
            corner = 0.98, 0.02 + 0.07 * (len(trials) - 1 - place)
            ax.annotate(trial.setting, corner, xycoords="axes fraction", ha="right", fontsize=9)
            continue
        error = trial.error_km * (1 if in_km else 1000)
        line = error_line(Track("", trial.times_s, error), unit_s)
        ax.plot(*line.T, **_style(trial, place))
    ax.set(xlim=(0, duration_s / unit_s), ylabel="distance (km)" if in_km else "error (m)")


def _style(trial: Trial, place: int) -> dict[str, Any]:
    """Where lines coincide, each is thinner than the one before, so that all show."""
    if trial.experiment == "forces":
        return {"label": trial.setting, **_FORCE_STYLES[place]}
    width = (4.5, 2.5, 1)[place] if trial.experiment == "sgp4" else 1.5
    return {"label": trial.method, "color": METHOD_COLOURS[trial.method], "linewidth": width}


def _against_force_calls(ax: "Axes", trials: list[Trial]) -> None:
    for method in dict.fromkeys(trial.method for trial in trials):
        own = [trial for trial in trials if trial.method == method]
        _curve(ax, own, [t.force_calls for t in own], color=METHOD_COLOURS[method], label=method)
    ax.set_xlabel("force calls")


def _against_nodes(ax: "Axes", trials: list[Trial]) -> None:
    counts = dict.fromkeys(trial.grid.nodes for trial in trials)
    for nodes, colour in zip(counts, ("#332288", "#aa4499", "#999933"), strict=True):
        own = [trial for trial in trials if trial.grid.nodes == nodes]
        _curve(ax, own, [trial.nodes for trial in own], color=colour, label=f"N = {nodes}")
        for trial in own:
            point = trial.nodes, 1000 * trial.largest_error_km
            label = str(trial.grid.segments_per_orbit)
            offset = (4, -13 if nodes > 8 else 5)
            ax.annotate(label, point, offset, textcoords="offset points", fontsize=8, color=colour)
    ax.set_xlabel("nodes in the span")
    ax.margins(0.1)


def _curve(ax: "Axes", trials: list[Trial], costs: list[int], **style: Any) -> None:
    errors_m = np.array([1000 * trial.largest_error_km for trial in trials])
    errors_m[errors_m == 0] = np.nan  # a log scale has no zero
    # Where the cost falls a new branch begins, and a NaN breaks the line.
    branches = np.flatnonzero(np.diff(costs) < 0) + 1
    x, y = np.insert([costs, errors_m], branches, np.nan, axis=1)
    ax.loglog(x, y, "o-", markersize=4, **style)
    for trial, cost, error_m in zip(trials, costs, errors_m, strict=True):
        if trial.default:
            ax.plot(cost, error_m, **_RING)
    ax.set_ylabel("largest error (m)")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
