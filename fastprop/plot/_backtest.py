"""The errors of a backtest against the horizon or the altitude."""

from typing import TYPE_CHECKING

import numpy as np

from fastprop._backtest.result import LABELS, Backtest, altitude_bands
from fastprop._base import checks
from fastprop._base.errors import InputError
from fastprop._base.time import DAY_S
from fastprop.plot._style import METHOD_COLOURS, axes_or_new, legend_beside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {
    "sgp4": METHOD_COLOURS["sgp4"],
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
        by: "horizon", or "altitude" for the bands of perigee at the longest horizon.

    Returns:
        The axes: km against days, or against the bands.

    Example:
        >>> ax = fp.plot.backtest(fp.backtest(history, "2024-11-01", ["1d", "3d", "7d"]))
    """
    if not isinstance(result, Backtest):
        raise InputError(f"result is a {type(result).__name__}; give what fp.backtest returns.")
    by = checks.one_of(by, "by", ("horizon", "altitude"))
    ax, horizons_s = axes_or_new(ax), np.unique(result.horizon_s)
    if by == "horizon" or not len(result):
        places, groups = horizons_s / DAY_S, [result[result.horizon_s == h] for h in horizons_s]
        ax.set(xlabel="horizon (days)", title=f"{len(np.unique(result.ids)):,} objects")
    else:
        bands = altitude_bands(result[result.horizon_s == horizons_s[-1]])
        places, groups = np.arange(len(bands), dtype=float), list(bands.values())
        ax.set_xticks(places, [f"{name}\n({len(group):,})" for name, group in bands.items()])
        title = f"after {horizons_s[-1] / DAY_S:.4g} days"
        ax.set(xlabel="perigee altitude in km (forecasts)", title=title)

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
