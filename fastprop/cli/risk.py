"""fastprop risk: the probability of collision of conjunction data messages."""

import sys
from collections.abc import Iterable
from typing import Annotated

import typer

import fastprop as fp
from fastprop._report.table import table
from fastprop.cli._files import require_file
from fastprop.cli._probability_options import MinSpeed, risk_marks
from fastprop.cli._quantities import duration_option, metres_option
from fastprop.cli._report_option import ReportFile, require_report, save_report
from fastprop.cli._run_options import Quiet, Threads
from fastprop.cli._terminal import width, wrapped

_BAD_INPUT = 2
# The columns that give way to a narrow terminal, in this order.
_SPARED = ((), ("miss m",), ("miss m", "HBR m"), ("miss m", "HBR m", "stated", "max pc"))


def risk(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="CDMs (KVN, XML, JSON, CSV) or folders; - is stdin."
        ),
    ],
    *,
    radius: Annotated[
        float | None,
        metres_option(
            "--hbr",
            "--radius",
            help="The hard-body radius of both objects together.  [default: each message's]",
        ),
    ] = None,
    group: Annotated[
        bool, typer.Option("--group", help="Keep an event's updates together, newest first.")
    ] = False,
    min_speed: MinSpeed = None,
    monte_carlo: Annotated[
        bool, typer.Option("--monte-carlo", help="Sample each event too; it may take minutes.")
    ] = False,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Of the samples.  [default: 0]")
    ] = None,
    half_span: Annotated[
        float | None,
        duration_option(
            "--half-span", "Sample so long before and after.  [default: the encounter]"
        ),
    ] = None,
    max_samples: Annotated[
        float | None, typer.Option(metavar="N", help="For each event.  [default: 2e8]")
    ] = None,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="The events with their 2-D probabilities, as .csv, .json, or .cdm or .xml with "
            "{n} in the name; - is CSV on stdout. Repeat it for several files.",
        ),
    ] = None,
    report: ReportFile = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The files' code page, if it is not UTF-8.")
    ] = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Compute the probability of collision of conjunction data messages."""
    from fastprop._base import checks
    from fastprop._conjunctions.assess import RADII_M
    from fastprop._conjunctions.load_cdm import read_messages
    from fastprop._conjunctions.selection import without_slow
    from fastprop._conjunctions.updates import update_rows

    outs = list(dict.fromkeys(out or []))
    for name in outs:
        if name != "-":
            require_file(name, "--out", [".csv", ".json", ".cdm", ".xml"])
    require_report(report)
    sampling = {"seed": seed, "half_span_s": half_span, "max_samples": max_samples}
    given: dict = {name: value for name, value in sampling.items() if value is not None}
    if given and not monte_carlo:
        option = next(iter(given)).removesuffix("_s").replace("_", "-")
        raise fp.InputError(f"--{option} is a setting of the sampling; add --monte-carlo.")
    if radius is not None:
        checks.number(radius, "--hbr or --radius in metres", *RADII_M)
    hits, faults = read_messages(files, radius, encoding, strict=False)
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    if hits is None:
        raise typer.Exit(_BAD_INPUT)
    closing = [f"skipped  {len(faults):,} that could not be read"] if faults else []
    if min_speed is not None:
        count, hits = len(hits), without_slow(hits, min_speed)
        closing.append(f"left out {count - len(hits):,} of {count:,}, slower than --min-speed")
    if group and len(hits):
        hits = hits[[row for rows in update_rows(hits) for row in rows]]
    for name in sorted(outs, key="-".__eq__):  # stdout comes last, as its reader may close it
        hits.save(name)
    closing += [f"output   {'stdout' if name == '-' else name}" for name in outs]
    closing += save_report(report, hits)
    stream = sys.stderr if "-" in outs else sys.stdout
    if len(hits) and (not outs or not quiet):
        print(*_events(hits, stream.encoding, group), sep="\n", file=stream, flush=True)
    if monte_carlo and len(hits):
        sampled = hits.pc_monte_carlo(**given, threads=threads, progress=not quiet)
        print("", *_samples(sampled), sep="\n", file=stream, flush=True)
    if closing and not quiet:
        print(*closing, sep="\n", file=sys.stderr)
    if faults:
        raise typer.Exit(_BAD_INPUT)


def _probabilities(values: Iterable[float]) -> list[str]:
    return ["-" if value != value else f"{value:.2e}" for value in values]


def _events(hits: "fp.Conjunctions", encoding: str, group: bool) -> list[str]:
    import numpy as np

    from fastprop._conjunctions.files.tables import event_columns

    events = event_columns(hits)
    marks, legend = risk_marks(hits, "use --monte-carlo")
    names = ("name 1", "name 2")
    columns: dict[str, Iterable[str]] = {
        "n": map(str, range(1, len(hits) + 1)),
        "id 1": hits.id1.astype(str),
        "name 1": hits.name1,
        "id 2": hits.id2.astype(str),
        "name 2": hits.name2,
        "time (UTC)": np.datetime_as_string(hits.tca, "m"),
        "miss m": np.char.mod("%.0f", 1000 * hits.miss_km),
        "HBR m": np.char.mod("%.3g", events["radius_m"]),
        "stated": _probabilities(events["stated_pc"]),
        "pc": _probabilities(events["pc"]),
        "max pc": _probabilities(events["max_pc"]),
        "": marks,
    }
    if group:
        columns = _grouped(hits, columns)
    columns = {heading: list(cells) for heading, cells in columns.items()}
    for spared in _SPARED:
        kept = {heading: cells for heading, cells in columns.items() if heading not in spared}
        lines = table(
            kept, (*names, "time (UTC)", "created", "trend", ""), names, width(), encoding
        ).lines
        if max(map(len, lines)) <= width():
            break
    return lines + [wrapped(note) for note in legend]


def _grouped(
    hits: "fp.Conjunctions", columns: dict[str, Iterable[str]]
) -> dict[str, Iterable[str]]:
    """For messages in the order of their updates: only an event's newest names it."""
    from fastprop._base import time
    from fastprop._conjunctions.updates import pc_trend, update_rows
    from fastprop._report.report import record_of

    trends = {int(min(rows)): pc_trend(hits[rows]) for rows in update_rows(hits)}
    start, rows = record_of(hits).starts, range(len(hits))
    created = [
        str(time.format_utc(time.after(start, seconds), "s"))[5:16] if seconds == seconds else "-"
        for seconds in (() if hits.created_s is None else hits.created_s)
    ]
    grouped: dict[str, Iterable[str]] = {}
    for heading, cells in columns.items():
        grouped[heading] = cells
        if heading.startswith(("id", "name", "time")):
            grouped[heading] = [cell if row in trends else "" for row, cell in enumerate(cells)]
        if heading == "time (UTC)":
            grouped["created"] = created
        elif heading == "pc":
            grouped["trend"] = [trends.get(row, "") for row in rows]
    return grouped


def _samples(sampled: "fp.MonteCarlo") -> list[str]:
    columns: dict[str, Iterable[str]] = {
        "n": map(str, range(1, len(sampled.pc) + 1)),
        "Monte Carlo": _probabilities(sampled.pc),
        "95% from": _probabilities(sampled.low),
        "to": _probabilities(sampled.high),
        "collisions": [f"{count:,}" for count in sampled.collisions],
        "samples": [f"{count:,}" for count in sampled.samples],
        "half span s": [f"{span:,.1f}" for span in sampled.half_span_s],
    }
    return table(columns, width=width()).lines
