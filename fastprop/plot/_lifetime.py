"""Lifetimes: the course of a decay with its band, and lifetime against height."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.errors import InputError
from fastprop._catalog.selection import rows_of
from fastprop._lifetime.result import CURVES_UP_TO, YEAR_S, Lifetimes
from fastprop.plot._style import NAMED_UP_TO, axes_or_new, legend_beside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_JOINED_UP_TO = 50  # objects; more are a catalog, and no design


def lifetime(
    result: Lifetimes, ax: "Axes | None" = None, *, ids: ArrayLike | None = None
) -> "Axes":
    """Each object's perigee and apogee over the years, in a band from the early to the late course.

    Args:
        result: Of at most 100 objects.
        ax: The axes to draw on; by default new ones.
        ids: The objects to draw; by default the ten that come down first.

    Returns:
        The axes: km above the equatorial radius against the year.

    Example:
        >>> life = fp.lifetime(fp.example_catalog()[:2], fp.SpaceWeather.constant(), "10y")
        >>> ax = fp.plot.lifetime(life)
    """
    if _checked(result).curves is None:
        raise InputError(
            f"lifetimes keep their courses only for up to {CURVES_UP_TO} objects. Select some from "
            "the catalog, and call fp.lifetime for those."
        )
    first = np.lexsort((result.perigee_km, result.lifetime_s))[:NAMED_UP_TO]
    result, ax = result[first if ids is None else rows_of(result.ids, ids, "ids")], axes_or_new(ax)
    assert result.curves is not None
    first_year = 1970 + (result.start - np.datetime64(0, "s")) / np.timedelta64(1, "s") / YEAR_S
    for k, (one, curves) in enumerate(zip(result, result.curves, strict=True)):
        (early, expected, late), colour = curves.transpose(0, 2, 1), f"C{k % 10}"
        years = first_year + curves[:, :, 0] / YEAR_S
        for apsis in (1, 2):
            edge = np.r_[years[0], years[2, ::-1]], np.r_[early[apsis], late[apsis, ::-1]]
            if np.isnan(one.late_s[0]) and np.isfinite(one.early_s[0]):  # close it by the corner
                at = len(years[0])
                edge = (
                    np.insert(edge[0], at, years[2, -1]),
                    np.insert(edge[1], at, early[apsis, -1]),
                )
            ax.fill(*edge, color=colour, alpha=0.12, linewidth=0)
        perigee, _ = ax.plot(years[1], expected[1:].T, color=colour, linewidth=1)
        ending = (
            np.datetime_as_string(one.reentry[0], "D")
            if one.verdict[0] == "re-enters"
            else one.verdict[0]
        )
        flag = f", {one.flag[0]}" if one.flag[0] else ""
        perigee.set_label(f"{one.names[0] or one.ids[0]}\n{ending}{flag}".replace("$", r"\$"))
    low, high = ax.dataLim.intervaly
    scale = "log" if 0 < 30 * low < high else "linear"
    ax.set(xlabel="year", ylabel="perigee and apogee altitude (km)", yscale=scale)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.grid(alpha=0.3)
    if len(result):
        legend_beside(ax)
    return ax


def lifetime_by_height(
    result: Lifetimes, ax: "Axes | None" = None, *, limit_s: time.Duration | None = None
) -> "Axes":
    """Lifetime against the height of the perigee, with bars from the early to the late date.

    A triangle marks an object that is still up at the end of the span, and a bar that reaches it.

    Args:
        result: For a design, the same satellite at several heights.
        ax: The axes to draw on; by default new ones.
        limit_s: If given, a line is drawn there.

    Returns:
        The axes: years, on a logarithmic scale, against km.

    Example:
        >>> life = fp.lifetime(fp.example_catalog(), fp.SpaceWeather.constant(), "10y")
        >>> ax = fp.plot.lifetime_by_height(life, limit_s="5y")
    """
    from matplotlib import ticker

    result, ax = _checked(result)[np.argsort(result.perigee_km)], axes_or_new(ax)
    span, km = result.settings["duration_s"] / YEAR_S, result.perigee_km
    early, expected, late = (
        np.fmin(seconds / YEAR_S, span).clip(1 / 365.25)
        for seconds in (result.early_s, result.lifetime_s, result.late_s)
    )
    falls, few = np.isfinite(result.lifetime_s), len(result) <= _JOINED_UP_TO
    if few:
        ax.vlines(km, early, late, "C0", alpha=0.35, linewidth=5, label="early to late")
    size = 5 if few else 1.5
    for rows, style, label in (
        (falls & (result.flag == ""), "C0o", "expected"),
        (~falls & (result.flag == ""), "C0^", f"over {span:.3g} years"),
        (result.flag != "", "C7x", "flagged"),
    ):
        if rows.any():
            ax.plot(km[rows], expected[rows], style, markersize=size, label=label)
    if limit_s is not None:
        years = time.duration_s(limit_s, "limit_s") / YEAR_S
        ax.axhline(years, color="C3", linestyle="--", label=f"limit of {years:.3g} years")
    ax.set(xlabel="perigee altitude (km)", ylabel="lifetime (years)", yscale="log")
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set(major_formatter="{x:g}", minor_formatter=ticker.NullFormatter())
    if not few and falls.any():  # the orbits far above the air would squeeze the others
        ax.set_xlim(100, 1.2 * np.nanpercentile(km[falls], 99))
    ax.grid(alpha=0.3)
    if len(result):
        legend_beside(ax)
    return ax


def _checked(result: Any) -> Lifetimes:
    if not isinstance(result, Lifetimes):
        raise InputError(f"result is {checks.shown(result)}; give what fp.lifetime returns.")
    return result
