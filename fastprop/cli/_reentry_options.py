"""What `propagate` tells of decay: the dates of re-entry, and a plot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._catalog_options import objects_of, records_of
from fastprop.cli._files import require_file
from fastprop.cli._pictures import new_picture, require_picture

if TYPE_CHECKING:
    from fastprop._base.checks import Ints

_VERSION = 1
_LISTED = 20
_PLOTTED, _PLOTTED_TIMES = 10, 1500


@dataclass(frozen=True)
class Reentries:
    """The files that the options ask for."""

    tables: list[str]
    plots: list[str]

    def save(
        self, report: "fp.Report", catalog: "fp.Catalog", span_s: float, **run: Any
    ) -> list[str]:
        """Write them, and return lines for the summary. The options are those of `fp.propagate`."""
        from fastprop._io.write.table_csv import write_table

        lines = []
        for table in self.tables:
            rows = _reentered(report)
            columns = {"id": report.ids, "reentry": report.end_times, "end_s": report.end_s}
            write_table(table, {name: x[rows] for name, x in columns.items()}, _VERSION)
            line = f"re-entry {table}: {len(rows):,} of {len(report.ids):,} objects"
            if failed := (report.status == fp.Status.SGP4_FAILED).sum():
                line += f"; not the {failed:,} that failed in SGP4, as falling objects may"
            lines.append(line)
        for plot in self.plots:
            drawn = _plot_decay(plot, report, catalog, span_s, run)
            which = f": the {drawn} that end first or lie lowest" if drawn < len(report.ids) else ""
            lines.append(f"plot     {plot}{which}")
        return lines


def reentry_options(
    reentries: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A .csv for the date of every re-entry."),
    ] = None,
    plot: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A .png, .svg or .pdf of perigees and apogees."),
    ] = None,
) -> Reentries:
    """The files that the options name, if they can be written."""
    for name in reentries or ():
        require_file(name, "--reentries", [".csv"])
    for name in plot or ():
        require_picture(name)
    return Reentries(reentries or [], plot or [])


def reentry_lines(report: "fp.Report") -> list[str]:
    """A table of the first re-entries; nothing if there is none."""
    import numpy as np

    from fastprop._report.table import table
    from fastprop.cli._terminal import width

    rows = _reentered(report)
    if not len(rows):
        return []
    first = rows[:_LISTED]
    columns = {
        "id": report.ids[first].astype(str),
        "name": report.names[first],
        "re-entry (UTC)": np.datetime_as_string(report.end_times[first], "m"),
        "after days": np.char.mod("%.2f", report.end_s[first] / 86400),
    }
    lines = table(columns, ("name", "re-entry (UTC)"), ("name",), width()).lines
    if len(first) < len(rows):
        lines.append(f"The first {len(first)} of {len(rows):,}; --reentries FILE saves all.")
    return lines


def _reentered(report: "fp.Report") -> "Ints":
    """The rows of the objects that came down, earliest first."""
    import numpy as np

    rows = np.flatnonzero(np.isin(report.status, [fp.Status.REENTERED, fp.Status.SGP4_DECAYED]))
    return rows[np.argsort(report.end_times[rows], kind="stable")]


def _plot_decay(
    name: str, report: "fp.Report", catalog: "fp.Catalog", span_s: float, run: dict[str, Any]
) -> int:
    """Propagate a few objects again, since the run kept no states. Returns how many."""
    import warnings

    import numpy as np

    lives_s = np.where(report.status == fp.Status.OK, np.inf, abs(report.end_s))
    objects = objects_of(catalog, run["history"])
    rows = np.lexsort((objects.perigee_km, lives_s))[:_PLOTTED]
    last_s = np.sign(span_s) * min(abs(span_s), lives_s[rows].max(initial=0) + 60)
    run = run | {"start": "epoch" if np.ndim(report.start) else report.start}
    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):  # the run gave them
        times_s = np.linspace(0, last_s, _PLOTTED_TIMES)
        records = records_of(catalog, objects[rows], run["history"])
        result = fp.propagate(records, times_s, **run, frame="teme")
    with new_picture(name, (9, 4.8)) as figure:
        fp.plot.decay(result, figure.add_subplot())
    return len(rows)
