"""One close approach in its encounter plane."""

from typing import TYPE_CHECKING

import numpy as np

from fastprop._base.checks import Floats
from fastprop._base.errors import InputError
from fastprop._conjunctions.conjunctions import Conjunctions
from fastprop._conjunctions.events import encounters_of
from fastprop._conjunctions.files.tables import event_columns
from fastprop._conjunctions.probability.plane import ellipse_of, plane_of
from fastprop.plot._style import axes_or_new, legend_beside
from fastprop.plot._tracks import label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ELLIPSE, _BODY = "#0072b2", "#d55e00"
_SIGMAS = {1: "-", 2: "--", 3: ":"}
_FLATTEST = 5.0  # width over height; a flatter picture is stretched to fill the axes
_LEAST_VIEW = np.array([1.0, 0.6])  # on one scale: the width and the height, as parts of the other
_METRES_UP_TO_KM = 5.0


def encounter_plane(hits: Conjunctions, ax: "Axes | None" = None) -> "Axes":
    """An event as seen along its relative velocity: the miss, its uncertainty and the hard body.

    The hard-body circle lies around the first object, at the origin. The ellipses of 1, 2 and 3
    standard deviations of both covariances together lie around the second, and hold 39%, 86% and
    99% of its likely places. `pc` is the share inside the circle. The axes are those of the
    ellipses. They have one scale, unless that would flatten the picture; then the label says so.

    Args:
        hits: Conjunctions with covariances. The most probable event is drawn; `hits[i]` picks
            another.
        ax: The matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes, in m or km as their labels say.

    Example:
        >>> hits = fp.screen(fp.synthetic_catalog(2000), "6h", probability=True)
        >>> ax = fp.plot.encounter_plane(hits)
    """
    if not isinstance(hits, Conjunctions):
        raise InputError(
            f"hits is a {type(hits).__name__}; give the Conjunctions that fp.screen returns."
        )
    encounters_of(hits, "the encounter plane")
    if not len(hits):
        raise InputError("hits has no events, so there is no encounter plane; give at least one.")
    event = hits.sorted_by("miss_km").sorted_by("pc", descending=True)[0]
    encounter = encounters_of(event, "the encounter plane")
    if not encounter.has_covariances[0]:
        raise InputError(
            "the event has no covariance, so it has no ellipses to draw; give another."
        )
    ellipse = ellipse_of(plane_of(encounter), encounter.radius_km)
    # The major axis comes first here, and both point towards the miss.
    miss, sigma = abs(ellipse.miss_km[0, ::-1]), ellipse.sigma_km[0, ::-1]
    radius = float(encounter.radius_km[0])
    reach = max(_SIGMAS) * sigma
    low, high = np.minimum(miss - reach, -radius), np.maximum(miss + reach, radius)
    size = high - low
    unit, per_km = ("m", 1000.0) if size.max() < _METRES_UP_TO_KM else ("km", 1.0)

    ax = axes_or_new(ax, (9, 4.8))
    _draw(ax, miss * per_km, sigma * per_km, radius * per_km, unit)
    ax.plot([], [], color=_BODY, label=f"hard body: radius {_rounded(1000 * radius)} m")
    is_stretched = size.max() > _FLATTEST * size.min()
    view = 1.1 * (size if is_stretched else np.maximum(size, _LEAST_VIEW * size[::-1]))
    xlim, ylim = per_km * np.column_stack([low + high - view, low + high + view]) / 2
    ax.set(xlim=xlim, ylim=ylim, aspect="auto" if is_stretched else "equal")
    ax.set_xlabel(f"along the major axis ({unit})")
    ax.set_ylabel(f"along the minor axis ({unit})" + ", on another scale" * int(is_stretched))
    ax.set_title(_title(event, len(hits)), fontsize="medium")
    ax.grid(alpha=0.3)
    for note in _notes(event):
        ax.plot([], [], " ", label=note)
    legend_beside(ax)
    return ax


def _draw(ax: "Axes", miss: Floats, sigma: Floats, radius: float, unit: str) -> None:
    angles = np.linspace(0, 2 * np.pi, 361)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    for count, style in _SIGMAS.items():
        major, minor = map(_rounded, count * sigma)
        outline = (miss + count * sigma * circle).T
        label = f"{count}σ: {major} × {minor} {unit}"
        ax.fill(*outline, color=_ELLIPSE, alpha=0.08, linewidth=0)
        ax.plot(*outline, style, color=_ELLIPSE, linewidth=1, label=label)
    label = f"miss: {_rounded(np.hypot(*miss))} {unit}"
    ax.plot([0, miss[0]], [0, miss[1]], "o-", color="0.2", markevery=[1], markersize=4, label=label)
    ax.fill(*(radius * circle).T, color=_BODY, alpha=0.4, linewidth=0)
    ax.plot(*(radius * circle).T, color=_BODY)
    ax.plot(0, 0, "+", color=_BODY, markersize=10)  # the circle may be too small to see


def _rounded(length: float) -> str:
    return f"{length:,.0f}" if length >= 100 else f"{length:.3g}"


def _title(event: Conjunctions, among: int) -> str:
    first, second = label_of(event.id1[0], event.name1[0]), label_of(event.id2[0], event.name2[0])
    when = str(event.tca[0].astype("datetime64[s]")).replace("T", " ")
    choice = f", the most probable of {among:,}" if among > 1 else ""
    return f"{first} and {second}\n{when} UTC at {event.speed_km_s[0]:.3g} km/s{choice}"


def _notes(event: Conjunctions) -> list[str]:
    """The probability, and what weakens it."""
    row = {name: column[0] for name, column in event_columns(event).items()}
    notes = [f"pc {row['pc']:.2e}, at most {row['max_pc']:.2e}"]
    if not row["pc_reliable"]:
        notes.append("the 2-D pc is not reliable here")
    assumed = sum(row[f"covariance_source{k}"].startswith("assumed") for k in (1, 2))
    if assumed:
        notes.append("both covariances are assumed" if assumed == 2 else "a covariance is assumed")
    if row["radius_source"].startswith("assumed"):
        notes.append("the radius is assumed")
    return notes
