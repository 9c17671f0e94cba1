"""fastprop lifetime: when objects come down, and whether that is within a limit."""

import functools
from typing import Annotated

import typer

import fastprop as fp
from fastprop.cli._catalog_options import lifetime_catalog_options
from fastprop.cli._cluster_options import Scheduler, client_of
from fastprop.cli._files import require_file
from fastprop.cli._groups import with_options
from fastprop.cli._pictures import new_picture, require_picture
from fastprop.cli._quantities import distances_option, duration_option
from fastprop.cli._run_options import Quiet, Threads
from fastprop.cli._terminal import width

_YEAR_S = 365.25 * 86400


def _weather_options(
    space_weather: Annotated[
        str | None, typer.Option(metavar="FILE", help="CelesTrak's SW-All.csv, or NASA's outlook.")
    ] = None,
    outlook: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="NASA's solar outlook, for after the observed days."),
    ] = None,
    f107: Annotated[
        float | None, typer.Option(metavar="SFU", help="A steady solar flux, in place of files.")
    ] = None,
    ap: Annotated[float | None, typer.Option(metavar="X", help="With it.  [default: 15]")] = None,
    msis: Annotated[str, typer.Option(metavar="2.1|00", help="The version of NRLMSIS.")] = "2.1",
) -> "fp.MSIS":
    """The atmosphere in the weather that the options name."""
    files = [name for name in (space_weather, outlook) if name is not None]
    if bool(files) == (f107 is not None) or (files and ap is not None):
        raise fp.InputError(
            "give the Sun's activity in one way: --space-weather FILE and perhaps --outlook FILE, "
            "or --f107 and perhaps --ap. `fastprop download space-weather` fetches a file."
        )
    if f107 is not None:
        return fp.MSIS(fp.SpaceWeather.constant(f107, 15.0 if ap is None else ap), msis)
    weather = fp.SpaceWeather.load(files[0])
    return fp.MSIS(weather.with_outlook(files[1]) if len(files) > 1 else weather, msis)


@with_options(air=_weather_options, load=lifetime_catalog_options)
def lifetime(
    load: "fp.Catalog | None",
    air: "fp.MSIS",
    height: Annotated[
        object, distances_option("--height", "In place of files: round orbits, as in 450km,500km.")
    ] = None,
    inclination: Annotated[
        float | None, typer.Option(metavar="DEG", help="Of the orbits that --height makes.")
    ] = None,
    area: Annotated[
        float | None, typer.Option(metavar="M2", help="The mean cross-section of every object.")
    ] = None,
    mass: Annotated[float | None, typer.Option(metavar="KG", help="With --area.")] = None,
    cd: Annotated[
        float | None, typer.Option(metavar="X", help="With them.  [default: 2.2]")
    ] = None,
    limit: Annotated[
        float | None, duration_option("--limit", "Such as 5y: say who is down within it.")
    ] = None,
    duration: Annotated[
        float | None, duration_option("--duration", "[default: 25y, or a longer limit]")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="[default: the newest epoch; for --height, now]"),
    ] = None,
    out: Annotated[
        list[str] | None,
        typer.Option("--out", "-o", metavar="FILE", help="A .csv or .json. Repeat it for both."),
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="A picture of perigees and apogees.")
    ] = None,
    plot_heights: Annotated[
        str | None, typer.Option(metavar="FILE", help="A picture of lifetime against height.")
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find when objects come down, with an early and a late date."""
    import numpy as np

    from fastprop._lifetime.design import round_orbits
    from fastprop._lifetime.result import CURVES_UP_TO

    for name in out or ():
        require_file(name, "--out", [".csv", ".json"])
    for name in filter(None, (plot, plot_heights)):
        require_picture(name)
    duration = duration or max(25 * _YEAR_S, limit or 0)
    if limit is not None and limit > duration:
        raise fp.InputError("--limit is longer than --duration; give a longer --duration.")
    if (load is None) == (height is None) or (height is None) != (inclination is None):
        raise fp.InputError("give either files, or --height with --inclination.")
    catalog = round_orbits(height, inclination, start or "now") if load is None else load
    if load is None:
        start = None  # "now" has gone into their epoch
    if (area, mass, cd) != (None, None, None):
        if area is None or mass is None:
            raise fp.InputError("--area and --mass go together, and --cd with them; give both.")
        catalog = catalog.with_properties(area_m2=area, mass_kg=mass, cd=cd)
    if plot is not None and len(np.unique(catalog.ids)) > CURVES_UP_TO:
        raise fp.InputError(f"--plot draws at most {CURVES_UP_TO} objects; pick some with --id.")

    with client_of(scheduler) as client:
        run = functools.partial(fp.lifetime, start=start, threads=threads, client=client)
        life = run(catalog, air, duration, progress=not quiet)
    for name in out or ():
        life.save(name, limit)
    if plot is not None:
        with new_picture(plot, (9, 4.8)) as figure:
            fp.plot.lifetime(life, figure.add_subplot())
    if plot_heights is not None:
        with new_picture(plot_heights) as figure:
            fp.plot.lifetime_by_height(life, figure.add_subplot(), limit_s=limit)
    if not (quiet and (out or plot or plot_heights)):
        print(life.summary(limit, width=width()))
