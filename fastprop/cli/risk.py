"""fastprop risk: the probability of collision of conjunction data messages."""

import sys
from collections.abc import Iterable
from typing import Annotated

import typer

import fastprop as fp
from fastprop._report.table import table
from fastprop.cli._files import require_file
from fastprop.cli._probability_options import risk_marks
from fastprop.cli._quantities import duration_option, metres_option
from fastprop.cli._report_option import ReportFile, require_report, save_report
from fastprop.cli._run_options import Quiet, Threads
from fastprop.cli._terminal import width, wrapped


def risk(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="CDMs, as KVN or XML; - is stdin.")
    ],
    *,
    radius: Annotated[
        float | None,
        metres_option(
            "--radius",
            "--hbr",
            help="The hard-body radius of both objects together.  [default: each message's]",
        ),
    ] = None,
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
        str | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="The events with their 2-D probabilities, as .csv, .json, or .cdm or .xml with "
            "{n} in the name; - is CSV on stdout.",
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
    from fastprop._screening.assess import RADII_M

    if out is not None and out != "-":
        require_file(out, "--out", [".csv", ".json", ".cdm", ".xml"])
    require_report(report)
    sampling = {"seed": seed, "half_span_s": half_span, "max_samples": max_samples}
    given: dict = {name: value for name, value in sampling.items() if value is not None}
    if given and not monte_carlo:
        option = next(iter(given)).removesuffix("_s").replace("_", "-")
        raise fp.InputError(f"--{option} is a setting of the sampling; add --monte-carlo.")
    if radius is not None:
        checks.number(radius, "--radius in metres", *RADII_M)
    hits = fp.load_cdm(files, radius_m=radius, encoding=encoding)
    if out is not None:
        hits.save(out)
    reported = save_report(report, hits)
    stream = sys.stderr if out == "-" else sys.stdout
    if out is None or not quiet:
        print(*_events(hits, stream.encoding), sep="\n", file=stream, flush=True)
    if monte_carlo:
        sampled = hits.pc_monte_carlo(**given, threads=threads, progress=not quiet)
        print("", *_samples(sampled), sep="\n", file=stream, flush=True)
    if out is not None and not quiet:
        print(f"output   {'stdout' if out == '-' else out}", file=sys.stderr)
    if reported and not quiet:
        print(*reported, file=sys.stderr)


def _probabilities(values: Iterable[float]) -> list[str]:
    return ["-" if value != value else f"{value:.2e}" for value in values]


def _events(hits: "fp.Conjunctions", encoding: str) -> list[str]:
    import numpy as np

    from fastprop._screening.tables import event_columns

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
    columns = {heading: list(cells) for heading, cells in columns.items()}
    for spared in ((), ("miss m",), ("miss m", "HBR m"), ("miss m", "HBR m", "stated", "max pc")):
        kept = {heading: cells for heading, cells in columns.items() if heading not in spared}
        lines = table(kept, (*names, "time (UTC)", ""), names, width(), encoding).lines
        if max(map(len, lines)) <= width():
            break
    return lines + [wrapped(note) for note in legend]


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
