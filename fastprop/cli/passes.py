"""fastprop passes: when objects are above ground stations."""

import contextlib
import datetime as dt
import functools
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

import fastprop as fp
from fastprop._report.table import Table, table
from fastprop.cli._catalog_options import catalog_options
from fastprop.cli._cluster_options import Scheduler, client_of
from fastprop.cli._files import require_file
from fastprop.cli._fit_options import Fitting, fit_options
from fastprop.cli._forecast_options import Forecasting, Loader, forecast_options, loader_of
from fastprop.cli._groups import with_options
from fastprop.cli._pictures import new_picture, require_picture
from fastprop.cli._quantities import duration_option, frequency_option
from fastprop.cli._run_options import Method, Quiet, Threads, method_options
from fastprop.cli._station_options import station_options
from fastprop.cli._terminal import SHORTENED, width
from fastprop.cli.force_options import force_options, warn_if_unused


@dataclass(frozen=True)
class _Pointing:
    file: str
    number: int
    step_s: float
    frequency_hz: float | None


def _pointing_options(
    pointing: Annotated[
        str | None, typer.Option(metavar="FILE", help="A .csv of the look angles in one pass.")
    ] = None,
    number: Annotated[
        int | None,
        typer.Option(
            "--pass", min=1, metavar="N", help="That pass's place in the list.  [default: 1]"
        ),
    ] = None,
    step: Annotated[
        float | None, duration_option("--step", "Of that table.  [default: 1s]")
    ] = None,
    frequency: Annotated[
        float | None,
        frequency_option("--frequency", "Add the Doppler shift of a downlink, such as 437.8MHz."),
    ] = None,
) -> _Pointing | None:
    if pointing is not None:
        require_file(pointing, "--pointing", [".csv"])
        return _Pointing(pointing, number or 1, step or 1.0, frequency)
    for option, value in {"--pass": number, "--step": step, "--frequency": frequency}.items():
        if value is not None:
            raise fp.InputError(
                f"{option} is a setting of the pointing table; add --pointing FILE."
            )
    return None


@with_options(
    forecasting=forecast_options,
    sites=station_options,
    pointing=_pointing_options,
    method=functools.partial(method_options, method="auto"),
    forces=force_options,
    fitting=fit_options,
    load=loader_of(catalog_options),
)
def passes(
    duration: Annotated[float, duration_option("--duration", "The span.")] = "1d",  # type: ignore[assignment]
    *,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Such as now or 2024-11-01T18:00:00Z.  [default: the newest epoch]"
        ),
    ] = None,
    sites: "list[fp.Station]",
    visible: Annotated[
        bool,
        typer.Option("--visible", help="Only passes that are sunlit while the station is dark."),
    ] = False,
    twilight: Annotated[
        str,
        typer.Option(
            metavar="NAME|DEG",
            help="Dark is after civil, nautical or astronomical twilight, or with the Sun so many "
            "degrees down.",
        ),
    ] = "civil",
    refraction: Annotated[
        bool, typer.Option("--refraction", help="Elevations as seen through the air.")
    ] = False,
    time_zone: Annotated[
        str,
        typer.Option(
            metavar="ZONE", help="For the list and the plots: Europe/Berlin, +05:30 or local."
        ),
    ] = "UTC",
    top: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many of the first to list.")
    ] = 20,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="All passes, as .csv, .json or .ics; - is CSV on stdout. Repeat it for several.",
        ),
    ] = None,
    plot: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A .png, .svg or .pdf: a timeline by station."),
    ] = None,
    sky: Annotated[
        str | None, typer.Option(metavar="FILE", help="Likewise a sky chart of the listed passes.")
    ] = None,
    pointing: _Pointing | None,
    load: Loader,
    forecasting: Forecasting,
    history: str | None,
    method: Method,
    forces: "fp.Forces",
    fitting: Fitting,
    threads: Threads = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find when objects rise and set at ground stations, and which passes are visible."""
    from fastprop._base.time.zones import time_zone_of
    from fastprop._visibility.passes import checked_twilight
    from fastprop._visibility.tracks import write_pointing
    from fastprop.plot._passes import timeline_size

    outs, zone = list(dict.fromkeys(out or [])), time_zone_of(time_zone)
    _require_files(outs, plot, sky, pointing)
    if sky is not None and len(sites) > 1:
        raise fp.InputError(
            f"--sky is for one station; choose it, as with --station {sites[0].name!r}."
        )
    seeing: dict[str, Any] = {"twilight": twilight, "refraction": refraction}
    with contextlib.suppress(ValueError):
        seeing["twilight"] = float(twilight)
    checked_twilight(seeing["twilight"])
    catalog, forecast_lines = forecasting.catalog(load, start, forces, threads)
    model: dict[str, Any] = {"start": start, "method": method, "forces": forces, "history": history}
    model |= forecasting.defaults(catalog)
    run = {**model, "threads": threads, "progress": not quiet}

    with client_of(scheduler) as client:
        catalog, fit_lines = fitting.apply(catalog, duration, **run, client=client)
        if not forecasting.wanted:
            warn_if_unused(forces, method, catalog, model["start"], duration)
        began = time.perf_counter()
        found = fp.passes(catalog, sites, duration, **seeing, **run, client=client)
        elapsed_s = time.perf_counter() - began
    summary, found = found.summary(), found[found.visible] if visible else found

    del model["start"]  # the passes have it
    if pointing is not None:
        if pointing.number > len(found):
            raise fp.InputError(
                f"--pointing is for pass {pointing.number}, but {len(found):,} were found. Give "
                "another --pass, or a longer --duration."
            )
        one = found[pointing.number - 1]
        write_pointing(pointing.file, one, catalog, pointing.step_s, pointing.frequency_hz, **model)
    if plot is not None:
        with new_picture(plot, timeline_size(found)) as figure:
            fp.plot.timeline(found, figure.add_subplot(), time_zone=zone)
    if sky is not None:
        with new_picture(sky, (8, 5.5)) as figure:
            ax = figure.add_subplot(projection="polar")
            fp.plot.sky(found[: top or None], catalog, ax, time_zone=zone, **model)
    for name in sorted(outs, key="-".__eq__):  # stdout comes last, as its reader may close it
        found.save(name)
    if not outs or not quiet:
        # The table is the command's data only if nothing else is.
        stream = sys.stderr if outs else sys.stdout
        lines, shortened = _listing(found, top, zone, stream.encoding)
        for line in lines:
            print(line, file=stream, flush=True)
        if shortened and not quiet:
            print(SHORTENED, file=sys.stderr)
    if not quiet:
        closing = [f"kept     the {len(found):,} visible passes"] * visible
        closing += [f"output   {'stdout' if name == '-' else name}" for name in outs]
        closing += [f"plot     {name}" for name in (plot, sky) if name is not None]
        closing += [f"pointing {pointing.file}, for pass {pointing.number}"] if pointing else []
        closing.append(f"time     {elapsed_s:.2f} s")
        print(summary, *forecast_lines, *fit_lines, *closing, sep="\n", file=sys.stderr)


def _require_files(
    outs: list[str], plot: str | None, sky: str | None, pointing: _Pointing | None
) -> None:
    from fastprop._visibility.passes import ENDINGS

    paths = [require_file(name, "--out", ENDINGS) for name in outs if name != "-"]
    paths += [require_picture(plot)] if plot is not None else []
    paths += [require_picture(sky, "--sky")] if sky is not None else []
    paths += [require_file(pointing.file, "--pointing", [".csv"])] if pointing else []
    for path in paths:
        if paths.count(path) > 1:
            raise fp.InputError(f"two outputs are both {path}; give each a name of its own.")


def _listing(found: "fp.Passes", top: int, zone: dt.tzinfo, encoding: str) -> Table:
    import numpy as np

    first = found[:top]
    if not len(first):
        return Table([], shortened=False)

    def local(dates: Any) -> list[dt.datetime]:
        rounded = (dates + np.timedelta64(500, "ms")).astype("datetime64[s]").tolist()
        return [date.replace(tzinfo=dt.UTC).astimezone(zone) for date in rounded]

    def later(dates: Any) -> list[str]:
        """The time of day, and for one that is a day or more after the rise, how many."""
        pairs = zip(local(dates), rises, strict=True)
        return [
            f"{date:%H:%M:%S}"
            + (f"+{(date.date() - rise.date()).days}d" if (date - rise).days else "")
            for date, rise in pairs
        ]

    def whole(values: Any) -> list[str]:
        return [f"{value:.0f}" for value in values.tolist()]

    rises = local(first.rise)
    marks = {
        "*": (first.visible, "visible"),
        "<": (first.cut_at_start, "up at the start"),
        ">": (first.cut_at_end, "up at the end"),
    }
    labels = {"name": [name or str(id) for id, name in zip(first.id, first.name, strict=True)]}
    if len(found.stations) > 1:
        labels["station"] = first.station.tolist()
    columns: dict[str, Iterable[str]] = {
        "#": map(str, range(1, len(first) + 1)),
        "id": first.id.astype(str),
        **labels,
        "rise": [f"{date:%m-%d %H:%M:%S}" for date in rises],
        "az": whole(first.rise_azimuth_deg),
        "highest": later(first.culmination),
        "el": whole(first.max_elevation_deg),
        "set": later(first.set),
        " az": whole(first.set_azimuth_deg),
        "": [
            "".join(mark for mark, (has, _) in marks.items() if has[k]) for k in range(len(first))
        ],
    }
    if len(labels) > 1 and width() < 100:
        del columns["highest"]
    lines, shortened = table(
        columns, (*labels, "rise", "highest", "set", ""), labels, width(), encoding
    )
    legend = [f"{mark} {words}" for mark, (has, words) in marks.items() if has.any()]
    zones = " and ".join(dict.fromkeys(f"{date:%Z}" for date in rises))
    lines.append(", ".join([f"Times in {zones}, from {rises[0]:%Y-%m-%d}", *legend]))
    if len(first) < len(found):
        lines.append(f"The first {top:,} of {len(found):,}; --top lists more, and --out saves all.")
    return Table(lines, shortened)
