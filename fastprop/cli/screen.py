"""fastprop screen: the close approaches in a catalog, or those of one pair."""

import functools
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

import fastprop as fp
from fastprop._report.table import Table, table
from fastprop.cli._catalog_options import id_list, objects_of, records_of, screening_catalog_options
from fastprop.cli._cluster_options import Scheduler, client_of
from fastprop.cli._fit_options import Fitting, fit_options
from fastprop.cli._forecast_options import Forecasting, Loader, forecast_options, loader_of
from fastprop.cli._groups import with_options
from fastprop.cli._pictures import new_picture, require_picture
from fastprop.cli._probability_options import MinSpeed, Ranking, probability_options, risk_marks
from fastprop.cli._quantities import distance_option, duration_option, volume_option
from fastprop.cli._report_option import ReportFile, require_report, save_report
from fastprop.cli._run_options import (
    Method,
    Nodes,
    Quiet,
    SegmentsPerOrbit,
    Threads,
    method_options,
)
from fastprop.cli._terminal import SHORTENED, width
from fastprop.cli.compile import search_compiled_aside
from fastprop.cli.force_options import force_options, warn_if_unused


@dataclass(frozen=True)
class _Search:
    """The two objects of a pair, or none, and the arguments that only its function takes."""

    pair: list[str]
    options: dict[str, Any]


def _search_options(
    threshold: Annotated[
        float | None,
        distance_option("--threshold", "The largest miss.  [default: 5km; none for --pair]"),
    ] = None,
    volume: Annotated[
        Any,
        volume_option(
            "--volume",
            "In place of --threshold: an ellipsoid's radial, in-track and cross-track semi-axes, "
            "such as 2km,25km,25km.",
        ),
    ] = None,
    primary: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Only this object's approaches; as for --id."),
    ] = None,
    pair: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="ID ID", help="Every minimum of the range of these two; as for --id."),
    ] = None,
    segments_per_orbit: SegmentsPerOrbit = None,
    nodes: Nodes = None,
) -> _Search:
    if pair and primary:
        raise fp.InputError("both --pair and --primary are given; give one of them.")
    if volume and threshold:
        raise fp.InputError("both --threshold and --volume are given; give one of them.")
    for option, value in {"--segments-per-orbit": segments_per_orbit, "--nodes": nodes}.items():
        if value is not None and not pair:
            raise fp.InputError(f"{option} is a setting of a pair's grid; add --pair ID ID.")
    options = {
        "threshold_km": threshold,
        "volume_km": volume,
        "primaries": id_list(primary, "--primary") or None,
        "segments_per_orbit": segments_per_orbit,
        "nodes": nodes,
    }
    given = {name: value for name, value in options.items() if value is not None}
    return _Search(list(pair) if pair else [], given)


@with_options(
    forecasting=forecast_options,
    search=_search_options,
    ranking=probability_options,
    method=functools.partial(method_options, method="auto"),
    forces=force_options,
    fitting=fit_options,
    load=loader_of(screening_catalog_options),
)
def screen(
    duration: Annotated[float, duration_option("--duration", "The span.")] = "1d",  # type: ignore[assignment]
    *,
    search: _Search,
    ranking: Ranking,
    min_speed: MinSpeed = None,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="All events, as .csv or .json; - is CSV on stdout. With --probability also a CDM "
            "each, as .cdm or .xml with {n} in the name. Repeat it for several files.",
        ),
    ] = None,
    plot: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A .png, .svg or .pdf of the events, or a pair's range."),
    ] = None,
    report: ReportFile = None,
    top: Annotated[
        int,
        typer.Option(
            min=0, metavar="N", help="How many of the closest, or most probable, to list."
        ),
    ] = 10,
    load: Loader,
    forecasting: Forecasting,
    history: str | None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Such as 2024-11-01T00:00:00Z.  [default: the newest epoch]"
        ),
    ] = None,
    method: Method,
    forces: "fp.Forces",
    fitting: Fitting,
    threads: Threads = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find the close approaches in a catalog, or those of one pair."""
    from fastprop._catalog.selection import rows_matching
    from fastprop._conjunctions.selection import without_slow

    outs = list(dict.fromkeys(out or []))
    for name in outs:
        if name != "-":
            ranking.require_out(name)
    if plot is not None:
        require_picture(plot)
    require_report(report)
    ranking.require_earth_radius(forces)
    if search.pair and scheduler is not None:
        raise fp.InputError("one pair is no work for a cluster; leave out --scheduler.")
    catalog, forecast_lines = forecasting.catalog(load, start, forces, threads)
    model: dict[str, Any] = {"start": start, "method": method, "forces": forces, "history": history}
    model |= forecasting.defaults(catalog)
    objects = objects_of(catalog, history)
    if search.pair:
        pair = _pair_in(objects, search.pair)
        id1, id2 = pair.ids.tolist()
        others = catalog[(catalog.ids != id1) & (catalog.ids != id2)]
        catalog = records_of(catalog, pair, history)
        if model["start"] is None:
            model["start"] = _default_start(objects)
    if primaries := search.options.get("primaries"):  # a misspelt one must not wait for a fit
        search.options["primaries"] = objects.ids[rows_matching(objects, primaries, "--primary")]
    run = {**model, "threads": threads, "progress": not quiet}
    wanted = search.options | ranking.arguments

    with client_of(scheduler) as client, search_compiled_aside(threads):
        catalog, fit_lines = fitting.apply(catalog, duration, **run, client=client)
        if not forecasting.wanted:
            warn_if_unused(forces, method, catalog, model["start"], duration)
        began = time.perf_counter()
        if search.pair:
            # Only their neighbours show whether the two hold places in a shell.
            everything = catalog + others if ranking.arguments else catalog
            hits = fp.closest_approaches(everything, id1, id2, duration, **wanted, **run)
        else:
            hits = fp.screen(catalog, duration, **wanted, **run, client=client)
        elapsed_s = time.perf_counter() - began
    if min_speed is not None:
        hits = without_slow(hits, min_speed)
    hits = ranking.apply(hits)

    for name in sorted(outs, key="-".__eq__):  # stdout comes last, as its reader may close it
        hits.save(name)
    reported = save_report(report, hits)
    if plot is not None:
        with new_picture(plot) as figure:
            if search.pair:
                fp.plot.pair_range(catalog, id1, id2, duration, figure.add_subplot(), **model)
            else:
                fp.plot.conjunctions(hits, figure.add_subplot())
    if not outs or not quiet:
        # The table is the command's data only if nothing else is.
        stream = sys.stderr if outs else sys.stdout
        lines, shortened = _closest(hits, top, stream.encoding, fold=not search.pair)
        for line in lines:
            print(line, file=stream, flush=True)
        if shortened and not quiet:
            print(SHORTENED, file=sys.stderr)
    if not quiet:
        closing = [*_written(outs, plot, len(hits)), *reported, f"time     {elapsed_s:.2f} s"]
        print(hits.summary(), *forecast_lines, *fit_lines, *closing, sep="\n", file=sys.stderr)


def _pair_in(catalog: "fp.Catalog", wanted: list[str]) -> "fp.Catalog":
    from fastprop._catalog.selection import rows_matching

    rows = []
    for text in wanted:
        found = rows_matching(catalog, [text], "--pair").tolist()
        ids = list(dict.fromkeys(catalog.ids[found].tolist()))
        if len(ids) > 1:
            listed = ", ".join(map(str, ids[:5])) + (", ..." if ids[5:] else "")
            raise fp.InputError(
                f"--pair has {text!r}, which stands for {len(ids):,} objects ({listed}). Give the "
                "id of one."
            )
        if len(found) > 1:
            raise fp.InputError(
                f"--pair has {text}, of which there are {len(found):,} records. Leave out "
                "--keep-all, or add --history nearest."
            )
        rows += found
    if rows[0] == rows[1]:
        raise fp.InputError(f"--pair is {catalog.ids[rows[0]]} twice; give two objects.")
    return catalog[rows]


def _default_start(catalog: "fp.Catalog") -> str:
    """That of the whole catalog, so that a pair's events are those that a screening finds."""
    from fastprop._base.time import format_utc
    from fastprop._catalog.catalog import columns_of
    from fastprop._propagators.start import default_start, warn_if_newest_is_outlier

    warn_if_newest_is_outlier(columns_of(catalog))
    return f"{format_utc(default_start(columns_of(catalog)), 'ns')}Z"


def _closest(hits: "fp.Conjunctions", top: int, encoding: str, fold: bool = True) -> Table:
    import numpy as np

    from fastprop._conjunctions.selection import folded

    notes = {
        fp.Encounter.AT_START: ("<", "inside at start"),
        fp.Encounter.AT_END: (">", "closing at end"),
    }
    rows = np.argsort(hits.miss_km if hits.pc is None else -hits.pc, kind="stable")
    rows, counts = folded(hits, rows) if fold else (rows, np.ones_like(rows))
    rows, counts = rows[:top], counts[:top]
    if not len(rows):
        return Table([], shortened=False)
    kinds = hits.kind[rows].tolist()
    marks = [notes[kind][0] if kind in notes else "" for kind in kinds]
    legend = [" ".join(note) for kind, note in notes.items() if kind in kinds]
    outside = [one[rows] for one in (hits.extrapolated1, hits.extrapolated2) if one is not None]
    if np.any(outside):
        marks = [
            mark + "*" * is_out
            for mark, is_out in zip(marks, np.any(outside, axis=0).tolist(), strict=True)
        ]
        legend.append("* extrapolated beyond an ephemeris")
    marks = [mark + "+" * (count > 1) for mark, count in zip(marks, counts.tolist(), strict=True)]
    folds = [
        f"+ {hits.id1[row]} with {hits.id2[row]} stands for {count:,} slow events; --min-speed "
        "hides them"
        for row, count in zip(rows, counts, strict=True)
        if count > 1
    ]
    names = ("name 1", "name 2")
    if hits.pc is None or hits.max_pc is None:
        last_columns = {"km/s": np.char.mod("%.4f", hits.speed_km_s[rows]).tolist()}
    else:
        doubts, risk_legend = risk_marks(hits[rows], "give its CDM to fastprop risk --monte-carlo")
        last_columns = {
            "pc": [f"{pc:.1e}" if pc == pc else "-" for pc in hits.pc[rows]],
            "max pc": [f"{pc:.1e}" if pc == pc else "-" for pc in hits.max_pc[rows]],
            "": doubts,
        }
        legend += risk_legend

    def listing(unit: Literal["ms", "s"]) -> Table:
        columns: dict[str, Iterable[str]] = {
            "id 1": hits.id1[rows].astype(str),
            "name 1": hits.name1[rows],
            "id 2": hits.id2[rows].astype(str),
            "name 2": hits.name2[rows],
            "time (UTC)": np.char.add(np.datetime_as_string(hits.tca[rows], unit), marks),
            "miss km": np.char.mod("%.3f", hits.miss_km[rows]),
            **last_columns,
        }
        return table(columns, (*names, "time (UTC)", ""), names, width(), encoding)

    lines, shortened = listing("ms")
    if shortened:  # the milliseconds give way before the names do
        lines, shortened = listing("s")
    if legend:
        lines += [", ".join(legend)] if hits.pc is None else legend
    lines += folds
    if hits.pc is not None and (unlisted := np.isnan(np.delete(hits.pc, rows)).sum()):
        lines.append(f"{unlisted:,} more have no covariance, and so no pc to rank them by.")
    if counts.sum() < len(hits):
        first = "closest" if hits.pc is None else "likeliest"
        lines.append(
            f"The {first} {counts.sum():,} of {len(hits):,}; --top lists more, and --out saves all."
        )
    return Table(lines, shortened)


def _written(outs: list[str], plot: str | None, events: int) -> Iterator[str]:
    for out in outs:
        if out.lower().endswith(".csv"):
            yield f"output   {out}, and beside it .staying_close.csv and .ended.csv"
        elif out.lower().endswith((".cdm", ".xml")):
            yield f"output   {out}, for n from 1 to {events}" if events else "output   none"
        else:
            yield f"output   {'stdout' if out == '-' else out}"
    if plot is not None:
        yield f"plot     {plot}"
