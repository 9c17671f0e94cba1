"""Close approaches: the range of one pair, and all the events of a screening."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Catalog
from fastprop._conjunctions.conjunctions import Conjunctions
from fastprop._conjunctions.events import Encounter, within_words
from fastprop._conjunctions.screen import closest_approaches
from fastprop._forces.model import Forces
from fastprop._propagators.defaults import DEFAULT_FORCES
from fastprop._propagators.methods import MethodChoice
from fastprop._report.report import record_of
from fastprop._trajectories.propagate import propagate
from fastprop.plot._style import axes_or_new, time_axis
from fastprop.plot._tracks import label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE, _MARK = "#0072b2", "#d55e00"
_SAMPLES_PER_ORBIT = 64
_FEWEST_SAMPLES, _MOST_SAMPLES = 2000, 200_000
_FLOOR_KM = 1e-3  # a log scale has no zero
_FASTEST_KM_S = 16.0  # head-on in low orbit
_MARKERS = {
    Encounter.CLOSEST: ("o", None),
    Encounter.AT_START: ("<", "already inside at the start"),
    Encounter.AT_END: (">", "still closing at the end"),
}


def pair_range(
    catalog: Catalog,
    id1: int,
    id2: int,
    duration_s: time.Duration,
    ax: "Axes | None" = None,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = "auto",
    forces: Forces | str = DEFAULT_FORCES,
    history: str | None = None,
) -> "Axes":
    """The range between two objects, with every minimum marked; on a log scale if it needs one.

    It propagates the pair itself, since a minimum lasts a second.

    Args:
        catalog: A catalog that holds both objects.
        id1, id2: Their ids.
        duration_s: The span: seconds, a timedelta, or text such as "1d".
        ax: The matplotlib axes to draw on. By default those of a new figure.
        start, method, forces, history: As for `closest_approaches`.

    Returns:
        The axes: km against the time from the start, in the unit that their label names.

    Example:
        >>> ax = fp.plot.pair_range(fp.example_catalog(), 45534, 60423, "1d")
    """
    model: dict[str, Any] = {"method": method, "forces": forces, "history": history}
    hits = closest_approaches(catalog, id1, id2, duration_s, start=start, **model)
    pair = catalog[np.isin(catalog.ids, hits.ids)]
    start = f"{time.format_utc(record_of(hits).starts, 'ns')}Z"
    times_s = _times_for(hits, np.fmin.reduce(pair.period_s, initial=np.inf))
    run = propagate(pair, times_s, start=start, frame=hits.frame, **model)
    range_km = np.linalg.norm(run.position_km[1] - run.position_km[0], axis=1)

    ax = axes_or_new(ax)
    unit_s = _set_up_axes(ax, hits, " and ".join(map(label_of, hits.ids, hits.names)))
    is_log = np.fmax.reduce(range_km) > 30 * max(np.fmin.reduce(range_km), _FLOOR_KM)
    floor_km = _FLOOR_KM if is_log else 0.0
    ax.plot(times_s / unit_s, np.maximum(range_km, floor_km), color=_LINE, linewidth=0.7)
    ax.plot(hits.tca_s / unit_s, np.maximum(hits.miss_km, floor_km), ".", color=_MARK)
    ax.set(ylabel="range (km)")
    if is_log:
        _use_log_scale(ax)
    _mark_the_closest(ax, hits, unit_s, floor_km, named=False)
    _legend_below(ax)
    return ax


def conjunctions(hits: Conjunctions, ax: "Axes | None" = None) -> "Axes":
    """Every event's miss distance against its time, coloured by the relative speed.

    A miss of less than 1 m is drawn at 1 m.

    Args:
        hits: What `screen` or `closest_approaches` returns.
        ax: The matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes: km against the time from the start, with a colour bar in km/s.

    Example:
        >>> hits = fp.screen(fp.synthetic_catalog(2000), "6h", threshold_km=5)
        >>> ax = fp.plot.conjunctions(hits)
    """
    if not isinstance(hits, Conjunctions):
        raise InputError(
            f"hits is a {type(hits).__name__}; give the Conjunctions that fp.screen returns."
        )
    ax = axes_or_new(ax)
    within = within_words(hits)
    count = "1 approach" if len(hits) == 1 else f"{len(hits):,} approaches"
    unit_s = _set_up_axes(ax, hits, f"{count}{within} among {hits.object_count:,} objects")
    ax.set(ylabel="miss distance (km)")
    if not len(hits):
        ax.set_ylim(0, hits.threshold_km if within else 1)
        return ax

    times = hits.tca_s / unit_s
    miss_km = np.maximum(hits.miss_km, _FLOOR_KM)
    speeds = hits.speed_km_s
    size = float(np.clip(500 / len(hits) ** 0.5, 1, 30))
    for kind, (marker, label) in _MARKERS.items():
        own = hits.kind == kind
        if not own.any():
            continue
        style: dict[str, Any] = {"marker": marker, "label": label, "linewidths": 0}
        if kind == Encounter.CLOSEST:
            style.update(s=size, rasterized=True)  # they may be too many for a vector file
        else:
            style.update(s=30, clip_on=False)  # they lie on the frame
        dots = ax.scatter(
            times[own], miss_km[own], c=speeds[own], vmin=0, vmax=_FASTEST_KM_S, **style
        )
    beyond = "max" if speeds.max() > _FASTEST_KM_S else "neither"
    ax.figure.colorbar(dots, ax=ax, label="relative speed (km/s)", pad=0.02, extend=beyond)
    if miss_km.max() > 10 * miss_km.min():
        _use_log_scale(ax)
    _mark_the_closest(ax, hits, unit_s, _FLOOR_KM, named=True)
    _legend_below(ax)
    return ax


def _times_for(hits: Conjunctions, period_s: float) -> Floats:
    """Even samples, and more that close in on each minimum by halves."""
    wanted = _SAMPLES_PER_ORBIT * hits.duration_s / period_s
    count = int(np.clip(wanted, _FEWEST_SAMPLES, _MOST_SAMPLES))
    even_s, step_s = np.linspace(0, hits.duration_s, count, retstep=True)
    offsets_s = step_s / 2.0 ** np.arange(12)
    near_s = np.add.outer(hits.tca_s, np.concatenate([-offsets_s, [0], offsets_s])).ravel()
    return np.union1d(even_s, near_s.clip(0, hits.duration_s))


def _set_up_axes(ax: "Axes", hits: Conjunctions, title: str) -> float:
    """Set up the axes for the run's span, and return the unit of time in seconds."""
    unit_s = time_axis(ax, hits.duration_s)
    start = str(time.format_utc(record_of(hits).starts, "s")).replace("T", " ")
    ax.set_title(f"{title}\nfrom {start} UTC", fontsize="medium")
    ax.set_xlim(0, hits.duration_s / unit_s)
    ax.grid(alpha=0.3)
    return unit_s


def _use_log_scale(ax: "Axes") -> None:
    """With plain numbers at the ticks, and more of them if there are few decades."""
    from matplotlib import ticker

    ax.set_yscale("log")
    low, high = ax.dataLim.intervaly
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    ax.yaxis.set_major_formatter("{x:,g}")
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())


def _mark_the_closest(
    ax: "Axes", hits: Conjunctions, unit_s: float, floor_km: float, named: bool
) -> None:
    if not len(hits):
        return
    i = int(hits.miss_km.argmin())
    miss_km = hits.miss_km[i]
    when = str(hits.tca[i].astype("datetime64[s]")).replace("T", " ")
    label = f"closest: {miss_km:,.3f} km at {hits.speed_km_s[i]:.3g} km/s, {when} UTC"
    if named:
        label += f"\n{label_of(hits.id1[i], hits.name1[i])} and "
        label += label_of(hits.id2[i], hits.name2[i])
    place = hits.tca_s[i] / unit_s, max(miss_km, floor_km)
    ax.plot(*place, "o", color=_MARK, markersize=10, fillstyle="none", clip_on=False, label=label)


def _legend_below(ax: "Axes") -> None:
    if ax.get_legend_handles_labels()[0]:
        # At a fixed distance, which clears the axis's label in a figure of any height.
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 4.5,
        }
        ax.legend(**place, frameon=False, fontsize="small")
