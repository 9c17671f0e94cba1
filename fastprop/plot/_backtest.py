"""The errors of a backtest against the horizon or by group, and its probabilities."""

from typing import TYPE_CHECKING

import numpy as np

from fastprop._backtest.probability_result import BINS, ProbabilityBacktest
from fastprop._backtest.result import LABELS, Backtest, groups_of
from fastprop._base import checks
from fastprop._base.errors import InputError
from fastprop._base.time import DAY_S
from fastprop.plot._style import METHOD_COLOURS, axes_or_new, legend_beside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {
    "sgp4": METHOD_COLOURS["sgp4"],
    "forecast": METHOD_COLOURS["auto"],
    "fitted": "#0072b2",
    "as_came": "#009e73",
    "as_known": "#0072b2",
}


def backtest(result: Backtest, ax: "Axes | None" = None, *, by: str = "horizon") -> "Axes":
    """The median and the 90th percentile of each kind of forecast's error, on a log scale.

    Where so many forecasts failed that a percentile is infinite, a cross stands at the top.

    Args:
        result: What `fp.backtest` returns, or some of its rows.
        ax: The matplotlib axes to draw on. By default those of a new figure.
        by: "horizon", or at the longest horizon "altitude" or, with a forecast, "behaviour".

    Returns:
        The axes: km against days, or against the groups.

    Example:
        >>> ax = fp.plot.backtest(fp.backtest(history, "2024-11-01", ["1d", "3d", "7d"]))
    """
    if not isinstance(result, Backtest):
        raise InputError(f"result is a {type(result).__name__}; give what fp.backtest returns.")
    by = checks.one_of(by, "by", ("horizon", "altitude", "behaviour"))
    ax, horizons_s = axes_or_new(ax), np.unique(result.horizon_s)
    if by == "horizon" or not len(result):
        places, groups = horizons_s / DAY_S, [result[result.horizon_s == h] for h in horizons_s]
        ax.set(xlabel="horizon (days)", title=f"{len(np.unique(result.ids)):,} objects")
    else:
        bands = groups_of(result[result.horizon_s == horizons_s[-1]], by)
        places, groups = np.arange(len(bands), dtype=float), list(bands.values())
        ax.set_xticks(places, [f"{name}\n({len(group):,})" for name, group in bands.items()])
        title = f"after {horizons_s[-1] / DAY_S:.4g} days"
        label = "perigee altitude in km" if by == "altitude" else by
        ax.set(xlabel=f"{label} (forecasts)", title=title)

    for kind in result.errors_km:
        for percent, dashes, name in ((50, "-", "median"), (90, "--", "90%")):
            km = np.array([group.percentile_km(kind, percent) for group in groups])
            style = {"color": _COLOURS[kind], "linestyle": dashes, "marker": "o", "markersize": 4}
            ax.plot(places, km, label=f"{LABELS[kind]}, {name}", **style)  # type: ignore[arg-type]
            if len(failed := places[np.isinf(km)]):
                top, transform = np.full(len(failed), 0.98), ax.get_xaxis_transform()
                ax.plot(failed, top, "x", color=_COLOURS[kind], transform=transform)
    ax.set(yscale="log", ylabel="distance to the later element set (km)")
    ax.grid(alpha=0.3)
    legend_beside(ax)
    return ax


def probabilities(result: ProbabilityBacktest, ax: "Axes | None" = None) -> "Axes":
    """Observed over expected approaches in each bin of `pc`, with the 90% Poisson limits.

    Probabilities that come true lie at 1. Where none came, a triangle marks the upper limit.

    Args:
        result: What `fp.backtest_probabilities` returns, or some of its rows.
        ax: The matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes: the ratio against the bins, with both counts beside each point.

    Example:
        >>> ax = fp.plot.probabilities(fp.backtest_probabilities(history, "2024-11-01"))
    """
    if not isinstance(result, ProbabilityBacktest):
        raise InputError(
            f"result is a {type(result).__name__}; give what fp.backtest_probabilities returns."
        )
    ax, kinds = axes_or_new(ax, (9, 4.5)), result.settings["kinds"]
    ax.axhspan(0.5, 2, color="0.92", label="within a factor of 2")
    ax.axhline(1, color="0.4", linewidth=0.8)
    for k, kind in enumerate(kinds):
        bins, colour = result.bins(kind), _COLOURS[kind]
        filled = np.flatnonzero(bins["expected"])
        places = filled + 0.16 * (k - (len(kinds) - 1) / 2)
        expected, observed = bins["expected"][filled], bins["observed"][filled]
        low, high = bins["low"][filled] / expected, bins["high"][filled] / expected
        came = observed > 0
        ratios = np.where(came, observed / expected, high)
        unlisted = (result.kind == kind) & ~result.listed & ~result.co_moving
        label = f"{LABELS[kind]}\n({unlisted.sum():,} more came unlisted)"
        ax.plot(places[came], ratios[came], "o", color=colour, label=label)
        ax.plot(places[~came], ratios[~came], "v", color=colour)
        ax.vlines(places[came], low[came], high[came], color=colour)
        offset, side = ((6, 0), "left") if k == len(kinds) - 1 else ((-6, 0), "right")
        for place, ratio, count, mean in zip(places, ratios, observed, expected, strict=True):
            text = f"{count:,} of\n{mean:,.1f}"
            style = {"color": colour, "fontsize": "small", "ha": side, "va": "center"}
            ax.annotate(text, (place, ratio), offset, textcoords="offset points", **style)  # type: ignore[arg-type]
    radius_km, days = result.settings["radius_m"] / 1000, result.settings["horizon_s"] / DAY_S
    ax.set_xticks(range(len(BINS)), list(BINS))
    ax.set(xlim=(-0.5, len(BINS) - 0.5), xlabel="probability, pc")
    ax.set(yscale="log", ylabel="observed / expected")
    ax.set_title(f"approaches within {radius_km:g} km, {days:.4g} days ahead")
    ax.yaxis.set_major_formatter("{x:g}")
    legend_beside(ax)
    return ax
