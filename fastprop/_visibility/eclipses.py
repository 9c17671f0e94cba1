"""eclipses: when objects are in the Earth's shadow."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.pickling import public
from fastprop._catalog.catalog import Catalog
from fastprop._forces.model import Forces
from fastprop._parallel.threads import Progress
from fastprop._propagators.defaults import DEFAULT_FORCES
from fastprop._propagators.methods import MethodChoice
from fastprop._visibility.search import Fields, Kernel, Run, Search
from fastprop._visibility.spans import Spans
from fastprop.kernels.chebyshev.windows import WindowSegments
from fastprop.kernels.visibility import shadow
from fastprop.kernels.visibility.findings import IS_CUT


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Eclipses(Spans):
    """Eclipses in order of their entry, as `eclipses` returns them. Index them as `Passes`.

    Attributes:
        id, name: The object.
        penumbra_entry_s, penumbra_exit_s: Seconds from the start between which the Earth hides
            some or all of the Sun.
        umbra_entry_s, umbra_exit_s: Those between which it hides all; NaN if it never does. An
            eclipse that reaches the umbra twice has two rows.
        cut_at_start, cut_at_end: Whether the object is already in the shadow at the start, or still
            in it when the span or the object ends. That time then stands for the entry or the exit.
        duration_s: The span that was searched, in seconds.

    Example:
        >>> longest_s = (dark.penumbra_exit_s - dark.penumbra_entry_s).max()
    """

    penumbra_entry_s: Floats
    umbra_entry_s: Floats
    umbra_exit_s: Floats
    penumbra_exit_s: Floats

    _columns = ("penumbra_entry_s", "umbra_entry_s", "umbra_exit_s", "penumbra_exit_s")

    def _summary_lines(self) -> list[tuple[str, str]]:
        return [("umbra", f"{np.isfinite(self.umbra_entry_s).sum():,} reach it")]


def eclipses(
    catalog: Catalog,
    duration_s: time.Duration,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = "auto",
    forces: Forces | str = DEFAULT_FORCES,
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
    history: str | None = None,
) -> Eclipses:
    """Find when objects enter and leave the Earth's penumbra and umbra.

    The shadow is that of radiation pressure: the cones of a spherical Earth without air.

    Args:
        catalog: The objects.
        duration_s: The span, in seconds or as text such as "1d".
        start, method, forces, threads, progress, client, history: As for `passes`.

    Returns:
        The eclipses in order of their entry, and the objects that ended.

    Example:
        >>> import fastprop as fp
        >>> dark = fp.eclipses(fp.example_catalog(), "1d")
        >>> bool((dark.penumbra_entry_s < dark.penumbra_exit_s).all())
        True
    """
    run = Run.of(catalog, duration_s, "gcrf", start, method, forces, threads, client, history)
    found, outcome = _EclipseSearch(run.options, run.span_s).run(run.columns, progress, client)
    return Eclipses(**(run.report(outcome) | _paired(found)))


def _paired(found: Fields) -> Fields:
    """A row for each span in the umbra, with its penumbra, and for each other penumbra."""
    is_umbra, entry_s, exit_s = found["_target"] == shadow.UMBRA, found["entry_s"], found["exit_s"]
    # In order of object, each umbra follows its penumbra.
    order = np.argsort(found["_object"], kind="stable")
    around = np.empty_like(order)
    around[order] = order[
        np.maximum.accumulate(np.where(is_umbra[order], 0, np.arange(len(order))))
    ]
    has_umbra = np.bincount(around[is_umbra], minlength=len(order)) > 0
    own = np.flatnonzero(~has_umbra)
    own = own[np.argsort(around[own], kind="stable")]
    return {
        "_object": found["_object"][own],
        "penumbra_entry_s": entry_s[around[own]],
        "umbra_entry_s": np.where(is_umbra, entry_s, np.nan)[own],
        "umbra_exit_s": np.where(is_umbra, exit_s, np.nan)[own],
        "penumbra_exit_s": exit_s[around[own]],
        "cut_at_end": found["is_cut"][around[own]],
    }


@dataclass(frozen=True)
class _EclipseSearch(Search):
    columns_per_row = shadow.COLUMNS

    @property
    def targets(self) -> int:
        return len((shadow.PENUMBRA, shadow.UMBRA))

    def kernel_for(self, window: WindowSegments) -> Kernel:
        return functools.partial(shadow.find_eclipses, window, self.sky(window))

    def fields(self, rows: Floats) -> Fields:
        entry_s, exit_s = rows[:, shadow.ENTRY].copy(), rows[:, shadow.EXIT].copy()
        return {"entry_s": entry_s, "exit_s": exit_s, "is_cut": rows[:, IS_CUT] > 0}
