"""fastprop propagate: the states of a catalog at regular steps or on a Lobatto grid."""

import math
import os
import sys
import time
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

import fastprop as fp
from fastprop.cli._catalog_options import catalog_options
from fastprop.cli._cluster_options import Scheduler, client_of
from fastprop.cli._fit_options import Fitting, fit_options
from fastprop.cli._forecast_options import Forecasting, Loader, forecast_options, loader_of
from fastprop.cli._groups import with_options
from fastprop.cli._quantities import duration_option
from fastprop.cli._reentry_options import Reentries, reentry_lines, reentry_options
from fastprop.cli._run_options import (
    Frame,
    Method,
    Nodes,
    Quiet,
    SegmentsPerOrbit,
    Start,
    Threads,
    method_options,
)
from fastprop.cli.compile import compile_on_two_cores
from fastprop.cli.force_options import force_options, warn_if_unused

if TYPE_CHECKING:
    from fastprop._base.checks import Floats

Times: TypeAlias = "Floats | fp.LobattoGrid"

_MOST_STEPS = 100_000_000
_FORMATS_OF = {
    "elements": (".csv", "-"),
    "geodetic": (".csv", "-"),
    "conforming": (".oem",),
    "resume": (".zarr",),
}


def _time_options(
    duration: Annotated[
        float, duration_option("--duration", "Such as 14d or 90min; -2h goes back.", signed=True)
    ],
    step: Annotated[
        float | None, duration_option("--step", "Give states this far apart, and at the end.")
    ] = None,
    lobatto: Annotated[
        bool, typer.Option("--lobatto", help="Give states on a Gauss-Lobatto segment grid.")
    ] = False,
    segments_per_orbit: SegmentsPerOrbit = None,
    nodes: Nodes = None,
    period: Annotated[
        float | None,
        duration_option("--period", "One period for the grid.  [default: each object's own]"),
    ] = None,
) -> Times:
    """The times in seconds, or a grid."""
    import numpy as np

    settings = {"segments_per_orbit": segments_per_orbit, "nodes": nodes, "period_s": period}
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    if lobatto and step is not None:
        raise fp.InputError("both --step and --lobatto are given; give one of them.")
    if lobatto and duration <= 0:
        raise fp.InputError(f"--duration is {duration:g} s; give a positive one for --lobatto.")
    if lobatto:
        return fp.LobattoGrid(duration, **given)
    if given:
        option = next(iter(given)).removesuffix("_s").replace("_", "-")
        raise fp.InputError(f"--{option} is a setting of the grid; add --lobatto.")
    if duration == 0:
        return np.zeros(1)
    if step is None:
        raise fp.InputError("say which states to give: add --step, as in --step 60s, or --lobatto.")
    return _steps(duration, step)


def _steps(duration_s: float, step_s: float) -> "Floats":
    import numpy as np

    # The rounding of a span that holds a whole number of steps must not add a sliver.
    count = abs(duration_s) / step_s * (1 - 1e-14)
    if count > _MOST_STEPS:
        raise fp.InputError(
            f"--step of {step_s:g} s makes {count:.3g} times, and the limit is {_MOST_STEPS:,}. "
            "Give a longer step or a shorter --duration."
        )
    later = np.arange(1, math.ceil(count)) * math.copysign(step_s, duration_s)
    return np.concatenate([[0.0], later, [duration_s]])


@with_options(
    forecasting=forecast_options,
    times=_time_options,
    method=method_options,
    forces=force_options,
    fitting=fit_options,
    decay=reentry_options,
    load=loader_of(catalog_options),
)
def propagate(
    times: Times,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            show_default=False,
            help="A .npz, .csv, .oem or .zarr. Repeat it for several.  [default: CSV on stdout]",
        ),
    ] = None,
    *,
    elements: Annotated[
        bool, typer.Option("--elements", help="Add Keplerian elements to the CSV.")
    ] = False,
    geodetic: Annotated[
        bool, typer.Option("--geodetic", help="Add latitude, longitude and height to the CSV.")
    ] = False,
    conforming: Annotated[
        bool,
        typer.Option("--conforming", help="Keep an OEM to the standard: no TEME, and designators."),
    ] = False,
    covariance: Annotated[
        bool, typer.Option("--covariance", help="Add each state's covariance, given or assumed.")
    ] = False,
    drag_uncertainty: Annotated[
        float | None,
        typer.Option(
            "--drag-uncertainty",
            metavar="SHARE",
            help="Adds to given covariances; 0.2 is a sigma of 20%.",
        ),
    ] = None,
    uncertainty: Annotated[
        str | None,
        typer.Option(
            "--uncertainty", metavar="FILE", help="The model for element sets without a covariance."
        ),
    ] = None,
    load: Loader,
    forecasting: Forecasting,
    history: str | None,
    start: Start = None,
    frame: Frame = None,
    method: Method,
    forces: "fp.Forces",
    fitting: Fitting,
    decay: Reentries,
    threads: Threads = None,
    scheduler: Scheduler = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish an interrupted run to a .zarr store.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Propagate a catalog, and write its states at regular steps or on a Lobatto grid."""
    from fastprop._forces.density import weather_of

    # A mistake in a name must not wait for a fit.
    outputs = _outputs(
        out or ["-"], elements=elements, geodetic=geodetic, conforming=conforming, resume=resume
    )
    if drag_uncertainty is not None and not covariance:
        raise fp.InputError("--drag-uncertainty adds to covariances; add --covariance.")
    catalog, forecast_lines = forecasting.catalog(load, start, forces, threads)
    if drag_uncertainty is not None:
        catalog = catalog.with_covariance(drag_uncertainty=drag_uncertainty)
    run: dict[str, Any] = {"start": start, "method": method, "forces": forces, "threads": threads}
    run |= {"history": history, **forecasting.defaults(catalog)}
    span_s = times.duration_s if isinstance(times, fp.LobattoGrid) else times[-1]
    if covariance:
        _warn_of_thrust(catalog)
    with client_of(scheduler) as client:
        if client is None:
            compile_on_two_cores(catalog, run["method"], forces, threads, progress=not quiet)
        catalog, fit_lines = fitting.apply(
            catalog, span_s, **run, progress=not quiet, client=client
        )
        if not forecasting.wanted:
            warn_if_unused(forces, run["method"], catalog, start, span_s)
        began = time.perf_counter()
        # States are streamed and not kept, so each file has a run of its own.
        reports = {
            name: fp.propagate_to(
                name,
                catalog,
                times,
                **run,
                **flags,
                frame=frame,
                # A bar would be drawn over the states.
                progress=not quiet and not (name == "-" and sys.stdout.isatty()),
                client=client,
                covariance=covariance,
                uncertainty=uncertainty,
            )
            for name, flags in outputs.items()
        }
        elapsed_s = time.perf_counter() - began
    report = next(iter(reports.values()))
    decay_lines = decay.save(report, catalog, span_s, **run, progress=not quiet)
    if weather_of(forces.density) is not None or decay_lines:
        decay_lines += reentry_lines(report)
    if not quiet:
        print(
            report.summary(),
            *forecast_lines,
            *fit_lines,
            *_closing_lines(reports, times, elapsed_s),
            *decay_lines,
            sep="\n",
            file=sys.stderr,
        )


def _warn_of_thrust(catalog: "fp.Catalog") -> None:
    from fastprop._catalog.catalog import columns_of
    from fastprop._forecast.thrusters import thrusts_unforecast, warn_of_thrust

    columns = columns_of(catalog)
    rows = (thrusts_unforecast(columns) & ~columns.has_covariance).nonzero()[0]
    warn_of_thrust(columns, rows, "it is too small")


def _outputs(names: list[str], **flags: bool) -> dict[str, dict[str, Any]]:
    """Each file once, with the flags that its format has. Standard output comes last.

    A flag that suits no file is left on all, for the library to refuse.
    """
    from fastprop._io.write.dispatch import extension_of

    formats = {name: extension_of(name) for name in sorted(names, key="-".__eq__)}
    distinct = {os.path.realpath(name): name for name in formats}.values()
    outputs: dict[str, dict[str, Any]] = {name: {} for name in distinct}
    for flag in filter(flags.get, flags):
        suited = [name for name in outputs if formats[name] in _FORMATS_OF[flag]]
        for name in suited or outputs:
            outputs[name][flag] = True
    return outputs


def _closing_lines(reports: "dict[str, fp.Report]", times: Times, elapsed_s: float) -> list[str]:
    first = next(iter(reports.values()))
    count = len(first.ids) * len(reports)
    if isinstance(times, fp.LobattoGrid):
        span_s = times.duration_s
        what = f"{times.segments_per_orbit} segments an orbit of {times.nodes} nodes"
    else:
        span_s = abs(times[-1])
        what = "1 time" if len(times) == 1 else f"{len(times):,} times"
    days = span_s / 86400
    if days:
        rate, unit = count * days / elapsed_s, "object-days"
    else:
        rate, unit = count / elapsed_s, "objects"
    rate_text = f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"
    lines = [
        f"output   {'stdout' if name == '-' else name}: {what} over {days:.4g} d"
        + (f", in {report.frame}" if report.frame != first.frame else "")
        for name, report in reports.items()
    ]
    return [*lines, f"time     {elapsed_s:.2f} s, {rate_text} {unit} a second"]
